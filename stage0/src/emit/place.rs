//! Places: finding them, with their bounds checks, and moving values in and out.

use walrus::ir::{BinaryOp, ExtendedLoad, LoadKind, MemArg, StoreKind};
use walrus::{LocalId, ValType};

use super::Shape;
use super::function::{Destination, Writer};
use crate::error::Res;
use crate::typed::{Expr, Op};
use crate::types::{Class, Kind, Scalar, Ty};

/// Larger values are copied by `memory.copy`, which is slow to start.
const MAX_UNROLLED_COPY: u32 = 96;

pub const WORD: Scalar = Scalar::unsigned(32);

/// A slice, a vector and a string all start with an address and then a length.
const LENGTH_OFFSET: u32 = 4;

#[derive(Clone, Copy)]
pub struct Address {
    base: Option<LocalId>,
    offset: u32,
}

impl Address {
    pub fn at(base: LocalId) -> Self {
        Self { base: Some(base), offset: 0 }
    }

    pub fn fixed(offset: u32) -> Self {
        Self { base: None, offset }
    }

    pub fn plus(self, offset: u32) -> Self {
        Self { offset: self.offset + offset, ..self }
    }

    fn immediate(self) -> MemArg {
        MemArg { align: 1, offset: self.offset.into() }
    }
}

#[derive(Clone, Copy)]
pub enum Place {
    /// A wasm local. It also stands for the one member of its value that has any bits.
    Register(LocalId),
    Memory(Address),
}

impl Place {
    pub fn address(self) -> Address {
        match self {
            Place::Memory(address) => address,
            Place::Register(_) => unreachable!("a place whose address is taken lives in memory"),
        }
    }

    pub fn plus(self, offset: u32) -> Self {
        match self {
            Place::Memory(address) => Place::Memory(address.plus(offset)),
            register => register,
        }
    }
}

fn access(scalar: Scalar) -> (LoadKind, StoreKind) {
    let kind =
        if scalar.class == Class::Signed { ExtendedLoad::SignExtend } else { ExtendedLoad::ZeroExtend };
    let atomic = false;
    match (scalar.class, scalar.bits) {
        (Class::Float, 32) => (LoadKind::F32, StoreKind::F32),
        (Class::Float, _) => (LoadKind::F64, StoreKind::F64),
        (_, 8) => (LoadKind::I32_8 { kind }, StoreKind::I32_8 { atomic }),
        (_, 16) => (LoadKind::I32_16 { kind }, StoreKind::I32_16 { atomic }),
        (_, 32) => (LoadKind::I32 { atomic }, StoreKind::I32 { atomic }),
        _ => (LoadKind::I64 { atomic }, StoreKind::I64 { atomic }),
    }
}

impl<'a> Writer<'_, '_, 'a> {
    pub fn place(&mut self, place: Expr<'a>) -> Res<Place> {
        let mut computed = Vec::new();
        self.compute_parts(place, &mut computed)?;
        self.locate(place, &mut computed)
    }

    /// Runs the expressions inside a place. They all come first, as they may move a vector's buffer.
    fn compute_parts(&mut self, place: Expr<'a>, computed: &mut Vec<LocalId>) -> Res<()> {
        let word = match place.op {
            Op::Temporary(id, value) => return self.initialise(id, value),
            Op::Field { base, .. } => return self.compute_parts(base, computed),
            Op::Index { base, index, .. } => self.compute_parts(base, computed).map(|()| index)?,
            Op::Deref(address) => address,
            _ => return Ok(()),
        };
        self.emit(word, None)?;
        computed.push(self.save(ValType::I32));
        Ok(())
    }

    fn locate(&mut self, place: Expr<'a>, computed: &mut Vec<LocalId>) -> Res<Place> {
        let mut next = || computed.pop().expect("`compute_parts` took the same steps");
        Ok(match place.op {
            Op::Local(id) | Op::Temporary(id, _) => self.variables[id.0].place,
            Op::Static(address) => Place::Memory(Address::fixed(address)),
            Op::Deref(_) => Place::Memory(Address::at(next())),
            Op::Field { base, variant, index } => {
                self.locate(base, computed)?.plus(self.types().offset(base.ty, variant, index))
            }
            Op::Index { base, panic, .. } => {
                let index = next();
                let sequence = self.locate(base, computed)?;
                self.code().local_get(index);
                self.push_length(sequence, base.ty);
                self.code().binop(BinaryOp::I32GeU);
                self.panic_if(panic)?;
                self.push_element_address(sequence, base.ty, index, place.ty);
                Place::Memory(Address::at(self.save(ValType::I32)))
            }
            _ => unreachable!("the checker puts values in temporaries"),
        })
    }

    fn push_length(&mut self, sequence: Place, ty: Ty) {
        match self.types().kind(ty) {
            Kind::Array(_, length) => self.push_int(length.into(), WORD),
            _ => self.load(sequence.plus(LENGTH_OFFSET), WORD),
        }
    }

    fn push_element_address(&mut self, sequence: Place, ty: Ty, index: LocalId, element: Ty) {
        match (self.types().kind(ty), sequence) {
            (Kind::Array(..), Place::Memory(address)) => self.push_address(address),
            // An array of no size may be part of a scalar, and needs no true address.
            (Kind::Array(..), Place::Register(_)) => self.push_int(0, WORD),
            _ => self.load(sequence, WORD),
        }
        let size = self.facts(element).size as i32;
        self.code().local_get(index).i32_const(size).binop(BinaryOp::I32Mul).binop(BinaryOp::I32Add);
    }

    pub fn slice(
        &mut self,
        slice: Expr<'a>,
        base: Expr<'a>,
        bounds: [Option<Expr<'a>>; 2],
        destination: Destination,
    ) -> Res<()> {
        let (Kind::Slice { element, .. }, Some(result)) = (self.types().kind(slice.ty), destination) else {
            unreachable!("a slice is written to memory");
        };
        let mut computed = Vec::new();
        self.compute_parts(base, &mut computed)?;
        match bounds[0] {
            Some(from) => self.emit(from, None)?,
            None => self.push_int(0, WORD),
        }
        let from = self.save(ValType::I32);
        let to = bounds[1].map(|to| self.emit(to, None).map(|()| self.save(ValType::I32))).transpose()?;
        let sequence = self.locate(base, &mut computed)?;
        self.push_length(sequence, base.ty);
        let length = self.save(ValType::I32);
        let to = to.unwrap_or(length);
        if bounds.iter().any(Option::is_some) {
            self.code().local_get(from).local_get(to).binop(BinaryOp::I32GtU);
            self.code().local_get(to).local_get(length).binop(BinaryOp::I32GtU).binop(BinaryOp::I32Or);
            self.panic_if("panic_index")?;
        }
        let result = Place::Memory(result);
        self.store(result, WORD, |this| this.push_element_address(sequence, base.ty, from, element));
        self.store(result.plus(LENGTH_OFFSET), WORD, |this| {
            this.code().local_get(to).local_get(from).binop(BinaryOp::I32Sub);
        });
        Ok(())
    }

    fn push_base(&mut self, address: Address) {
        match address.base {
            Some(base) => self.code().local_get(base),
            None => self.code().i32_const(0),
        };
    }

    pub fn push_address(&mut self, address: Address) {
        self.push_base(address);
        if address.offset != 0 {
            self.code().i32_const(address.offset as i32).binop(BinaryOp::I32Add);
        }
    }

    pub fn push_tag(&mut self, place: Place, ty: Ty) {
        match self.types().adt(ty).and_then(|adt| adt.tag) {
            Some(tag) => self.load(place, tag),
            None => self.push_int(0, WORD),
        }
    }

    pub fn load(&mut self, place: Place, scalar: Scalar) {
        let memory = self.output.memory;
        match place {
            Place::Register(local) => drop(self.code().local_get(local)),
            Place::Memory(address) => {
                self.push_base(address);
                self.code().load(memory, access(scalar).0, address.immediate());
            }
        }
    }

    /// Stores the scalar that `push` pushes.
    pub fn store<T>(&mut self, place: Place, scalar: Scalar, push: impl FnOnce(&mut Self) -> T) -> T {
        let memory = self.output.memory;
        if let Place::Memory(address) = place {
            self.push_base(address);
        }
        let pushed = push(self);
        match place {
            Place::Register(local) => self.code().local_set(local),
            Place::Memory(address) => self.code().store(memory, access(scalar).1, address.immediate()),
        };
        pushed
    }

    /// Gives the value in a place as `emit` would.
    pub fn fetch(&mut self, place: Place, ty: Ty, destination: Destination) {
        match (self.output.shape(ty), destination) {
            (Shape::Scalar(scalar), _) => self.load(place, scalar),
            (Shape::Memory, Some(address)) => self.transfer(place, Place::Memory(address), ty),
            _ => {}
        }
    }

    /// Copies the bits of a value.
    pub fn transfer(&mut self, from: Place, to: Place, ty: Ty) {
        let facts = self.facts(ty);
        let size = facts.size as u32;
        if let Some(scalar) = facts.scalar {
            return self.store(to, scalar, |this| this.load(from, scalar));
        }
        if size > MAX_UNROLLED_COPY {
            let memory = self.output.memory;
            self.push_address(to.address());
            self.push_address(from.address());
            self.code().i32_const(size as i32).memory_copy(memory, memory);
            return;
        }
        let mut done = 0;
        while done < size {
            let width = (1 << (size - done).ilog2()).min(8);
            let chunk = Scalar::unsigned(width * 8);
            self.store(to.plus(done), chunk, |this| this.load(from.plus(done), chunk));
            done += width;
        }
    }
}
