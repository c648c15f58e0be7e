//! One function: its frame, its scopes and their drops, and the dispatch over expressions.

use std::rc::Rc;

use walrus::ir::{BinaryOp, InstrSeqId};
use walrus::{FunctionBuilder, InstrSeqBuilder, LocalFunction, ValType};

use super::place::{Address, Place};
use super::{Output, Shape, val_type};
use crate::error::{Res, Span, bail, outside};
use crate::program::{InstanceId, Role};
use crate::typed::{Body, Expr, LocalId, LoopId, Machine, Op};
use crate::types::{Class, Facts, Kind, Scalar, Ty, Types};

/// No frame may be larger, so that the stack pointer never wraps.
const MAX_FRAME: u32 = 1 << 30;

/// What engines accept in one function. Of its 7,654,321 bytes, an instruction takes fewer than 4 on average.
const MAX_PARAMS: usize = 1_000;
const MAX_LOCALS: usize = 50_000;
const MAX_INSTRUCTIONS: u64 = 1_500_000;

/// Where a value of `Shape::Memory` is to be written. Nothing else refers to that memory yet.
pub type Destination = Option<Address>;

#[derive(Clone, Copy)]
pub struct Variable {
    pub place: Place,
    /// Set while the variable holds a value, if that depends on the path.
    pub flag: Option<walrus::LocalId>,
}

/// Where a jump goes, and how many of the locals in scope outlive it.
#[derive(Clone, Copy)]
pub struct Target {
    pub label: InstrSeqId,
    pub depth: usize,
}

pub struct Writer<'o, 'p, 'a> {
    pub output: &'o mut Output<'p, 'a>,
    pub builder: FunctionBuilder,
    /// The block that instructions are added to.
    pub block: InstrSeqId,
    pub body: Rc<Body<'a>>,
    pub variables: Vec<Variable>,
    /// The locals in scope that are dropped, in order of declaration.
    pub scope: Vec<LocalId>,
    /// The targets of `break` and of `continue`.
    pub loops: Vec<(LoopId, Target, Target)>,
    pub exit: Target,
    pub result: Destination,
    pub frame: walrus::LocalId,
    /// The bytes of the frame in use here, and the most that ever are.
    pub frame_top: u32,
    frame_size: u32,
    pub span: Span,
}

pub fn write(output: &mut Output, instance: InstanceId) -> Res<LocalFunction> {
    let Some(body) = output.program.body(instance)? else { bail!(None, "an import has no body") };
    let (params, results) = output.signature(instance);
    let mut builder = FunctionBuilder::new(&mut output.module.types, &params, &results);
    let params: Vec<_> = params.into_iter().map(|ty| output.module.locals.add(ty)).collect();
    let block = builder.dangling_instr_seq(results.first().copied()).id();
    let frame = output.module.locals.add(ValType::I32);
    let unset = Variable { place: Place::Memory(Address::at(frame)), flag: None };
    let mut incoming = params.iter().copied();
    let returns_in_memory =
        matches!(output.shape(output.program.instances[instance.0].result), Shape::Memory);
    let mut writer = Writer {
        output,
        builder,
        block,
        frame,
        variables: vec![unset; body.locals.len()],
        scope: Vec::new(),
        loops: Vec::new(),
        exit: Target { label: block, depth: 0 },
        result: returns_in_memory.then(|| incoming.next()).flatten().map(Address::at),
        frame_top: 0,
        frame_size: 0,
        span: body.value.span,
        body: body.clone(),
    };
    for id in (0..body.params).map(LocalId) {
        let shape = writer.output.shape(body.locals[id.0].ty);
        writer.receive(id, shape.param().and_then(|_| incoming.next()));
    }
    writer.emit(body.value, writer.result)?;
    writer.drop_down_to(0);
    writer.wrap_in_frame()?;
    let locals = writer.output.module.locals.add(ValType::I32).index() - frame.index() + params.len();
    let is_wide = params.len() > MAX_PARAMS || locals > MAX_LOCALS;
    let function = writer.builder.local_func(params);
    if is_wide || function.size() > MAX_INSTRUCTIONS {
        outside!(body.value.span, "a function this large");
    }
    Ok(function)
}

impl<'a> Writer<'_, '_, 'a> {
    pub fn code(&mut self) -> InstrSeqBuilder<'_> {
        self.builder.instr_seq(self.block)
    }

    pub fn types(&self) -> &Types<'a> {
        &self.output.program.types
    }

    pub fn facts(&self, ty: Ty) -> Facts {
        self.types().facts(ty)
    }

    /// Pops the top of the wasm stack into a new local.
    pub fn save(&mut self, ty: ValType) -> walrus::LocalId {
        let local = self.output.module.locals.add(ty);
        self.code().local_set(local);
        local
    }

    /// Room in the frame, until the current scope ends.
    pub fn slot(&mut self, ty: Ty) -> Address {
        let facts = self.facts(ty);
        let offset = self.frame_top.next_multiple_of(facts.align as u32);
        self.frame_top = (offset + facts.size.min(MAX_FRAME.into()) as u32).min(MAX_FRAME);
        self.frame_size = self.frame_size.max(self.frame_top);
        Address::at(self.frame).plus(offset)
    }

    /// Puts the body between the code that opens and closes the frame, whose size is known by now.
    fn wrap_in_frame(&mut self) -> Res<()> {
        let (frame, pointer, limit) = (self.frame, self.output.stack_pointer, self.output.stack_limit);
        let size = self.frame_size.next_multiple_of(16) as i32;
        if self.frame_size == MAX_FRAME {
            outside!(self.span, "a frame of {MAX_FRAME} bytes");
        }
        let body = std::mem::replace(&mut self.block, self.builder.func_body_id());
        self.code().global_get(pointer).i32_const(size).binop(BinaryOp::I32Sub).local_set(frame);
        if size == 0 {
            self.code().instr(walrus::ir::Block { seq: body });
            return Ok(());
        }
        let panic = self.output.lang_function("panic_stack", self.span)?;
        let mut code = self.code();
        code.local_get(frame).global_get(limit).binop(BinaryOp::I32LtS);
        code.if_else(None, |full| _ = full.i32_const(0).global_set(limit).call(panic), |_| {});
        code.local_get(frame).global_set(pointer).instr(walrus::ir::Block { seq: body });
        code.local_get(frame).i32_const(size).binop(BinaryOp::I32Add).global_set(pointer);
        Ok(())
    }

    fn receive(&mut self, id: LocalId, param: Option<walrus::LocalId>) {
        let ty = self.body.locals[id.0].ty;
        match (self.output.shape(ty), param) {
            (Shape::Memory, Some(address)) => {
                self.variables[id.0].place = Place::Memory(Address::at(address))
            }
            (_, Some(value)) => {
                let place = self.allocate(id);
                self.transfer(Place::Register(value), place, ty);
            }
            _ => {}
        }
        self.declare(id, true);
    }

    /// Finds a local its place.
    pub fn allocate(&mut self, id: LocalId) -> Place {
        let local = &self.body.locals[id.0];
        let (ty, facts) = (local.ty, self.facts(local.ty));
        let place = match facts.scalar {
            Some(scalar) if !local.borrowed && !facts.needs_drop => {
                Place::Register(self.output.module.locals.add(val_type(scalar)))
            }
            _ => Place::Memory(self.slot(ty)),
        };
        self.variables[id.0].place = place;
        place
    }

    /// Adds a local to the current scope, which will drop it.
    pub fn declare(&mut self, id: LocalId, holds_value: bool) {
        let local = &self.body.locals[id.0];
        if local.owned && self.facts(local.ty).needs_drop && !self.types().is_linear(local.ty) {
            self.variables[id.0].flag = local.flagged.then(|| self.output.module.locals.add(ValType::I32));
            self.scope.push(id);
        }
        self.set_flag(id, holds_value);
    }

    pub fn set_flag(&mut self, id: LocalId, holds_value: bool) {
        if let Some(flag) = self.variables[id.0].flag {
            self.code().i32_const(holds_value.into()).local_set(flag);
        }
    }

    pub fn initialise(&mut self, id: LocalId, value: Expr<'a>) -> Res<()> {
        let place = self.allocate(id);
        self.emit_to(value, place)?;
        self.declare(id, true);
        Ok(())
    }

    /// Drops the locals above `depth`, last first. They stay in scope for other paths.
    pub fn drop_down_to(&mut self, depth: usize) {
        for at in (depth..self.scope.len()).rev() {
            self.drop_local(self.scope[at]);
        }
    }

    fn drop_local(&mut self, id: LocalId) {
        let Variable { place, flag } = self.variables[id.0];
        let ty = self.body.locals[id.0].ty;
        let Some(flag) = flag else { return self.drop_place(place, ty) };
        let skip = self.open_block(None);
        self.code().local_get(flag).unop(walrus::ir::UnaryOp::I32Eqz).br_if(skip.inner);
        self.drop_place(place, ty);
        self.close_block(skip);
    }

    fn drop_place(&mut self, place: Place, ty: Ty) {
        if self.facts(ty).needs_drop && !self.types().is_linear(ty) {
            let glue = self.output.program.drop_glue(ty, self.span);
            let glue = self.output.function(glue);
            self.push_address(place.address());
            self.code().call(glue);
        }
    }

    /// Runs `inner` as a scope, which ends in its drops unless `diverges`.
    pub fn scoped(&mut self, diverges: bool, inner: impl FnOnce(&mut Self) -> Res<()>) -> Res<()> {
        let (depth, top) = (self.scope.len(), self.frame_top);
        inner(self)?;
        if !diverges {
            self.drop_down_to(depth);
        }
        self.scope.truncate(depth);
        self.frame_top = top;
        Ok(())
    }

    /// Computes a value: a scalar onto the wasm stack, anything larger into `destination`.
    pub fn emit(&mut self, expr: Expr<'a>, destination: Destination) -> Res<()> {
        let diverges = expr.ty == Ty::NEVER;
        if expr.is_scope() {
            self.scoped(diverges, |this| this.dispatch(expr, destination))?;
        } else {
            self.dispatch(expr, destination)?;
        }
        if diverges {
            self.code().unreachable();
        }
        Ok(())
    }

    pub fn emit_to(&mut self, expr: Expr<'a>, place: Place) -> Res<()> {
        match self.output.shape(expr.ty) {
            Shape::Scalar(scalar) => self.store(place, scalar, |this| this.emit(expr, None)),
            Shape::Memory => self.emit(expr, Some(place.address())),
            Shape::Nothing => self.emit(expr, None),
        }
    }

    /// Computes a value into a new place.
    pub fn spill(&mut self, expr: Expr<'a>) -> Res<Place> {
        let place = match self.output.shape(expr.ty) {
            Shape::Scalar(scalar) => Place::Register(self.output.module.locals.add(val_type(scalar))),
            _ => Place::Memory(self.slot(expr.ty)),
        };
        self.emit_to(expr, place).map(|()| place)
    }

    fn dispatch(&mut self, expr: Expr<'a>, destination: Destination) -> Res<()> {
        match expr.op {
            Op::Read(place) => self.place(place).map(|place| self.fetch(place, expr.ty, destination))?,
            Op::Move(id) => {
                self.fetch(self.variables[id.0].place, expr.ty, destination);
                self.set_flag(id, false);
            }
            Op::Borrow(place) => self.place(place).map(|place| self.push_address(place.address()))?,
            Op::Slice(base, from, to) => self.slice(expr, base, [from, to], destination)?,
            Op::Tag(inner) => self.place(inner).map(|place| self.push_tag(place, inner.ty))?,
            Op::Drop(inner) => self.place(inner).map(|place| self.drop_place(place, inner.ty))?,
            Op::Assign { place, value, drops_old } => self.assign(place, value, drops_old)?,
            Op::Int(value) => self.push_int(value, self.scalar(expr.ty)),
            Op::Float(value) if self.scalar(expr.ty).bits == 32 => drop(self.code().f32_const(value as f32)),
            Op::Float(value) => drop(self.code().f64_const(value)),
            Op::Build(variant, members) => self.build(expr.ty, variant, members, destination)?,
            Op::Repeat(element) => self.repeat(expr.ty, element, destination)?,
            Op::Unary(op, operand) => self.unary(op, operand)?,
            Op::Binary(op, left, right) => self.binary(op, left, right)?,
            Op::Convert(conversion, value) => {
                self.emit(value, None)?;
                self.convert(conversion, self.scalar(value.ty), self.scalar(expr.ty))?;
            }
            Op::Call(callee, arguments) => self.call(callee, arguments, destination)?,
            Op::Machine(machine, operands) => self.machine(machine, operands)?,
            Op::Write(target, value) => self.write_text(target, value)?,
            Op::Forget(value) => self.spill(value).map(drop)?,
            Op::Let(id, value) => self.initialise(id, value)?,
            Op::Unpack(place, pattern, locals) => {
                self.place(place).and_then(|place| self.bind_all(place, pattern, locals))?
            }
            Op::Block(statements, tail) => {
                statements.iter().try_for_each(|statement| self.emit(statement, None))?;
                tail.map_or(Ok(()), |tail| self.emit(tail, destination))?;
            }
            Op::If(condition, then, otherwise) => {
                self.branch(expr.ty, condition, [then, otherwise], destination)?
            }
            Op::Match(place, arms) => self.match_arms(expr.ty, place, arms, destination)?,
            Op::Loop(id, body) => self.repeat_forever(id, body)?,
            Op::Break(id) | Op::Continue(id) => {
                let &(_, end, start) =
                    self.loops.iter().rfind(|around| around.0 == id).expect("a jump is inside its loop");
                self.jump(if matches!(expr.op, Op::Break(_)) { end } else { start });
            }
            Op::Return(value) => {
                self.emit(value, self.result)?;
                self.jump(self.exit);
            }
            _ => unreachable!("the checker wraps every place in a use"),
        }
        Ok(())
    }

    fn assign(&mut self, target: Expr<'a>, value: Expr<'a>, drops_old: bool) -> Res<()> {
        // A value that waits in a hidden local stays there while the target is found, which may jump.
        let waiting = match value.op {
            Op::Move(id) if self.body.locals[id.0].name.is_empty() => Some(id),
            _ => None,
        };
        let value = match waiting {
            Some(id) => self.variables[id.0].place,
            None => self.spill(value)?,
        };
        let place = self.place(target)?;
        waiting.into_iter().for_each(|id| self.set_flag(id, false));
        if let Op::Local(id) = target.op {
            self.drop_local(id);
            self.set_flag(id, true);
        } else if drops_old {
            self.drop_place(place, target.ty);
        }
        self.transfer(value, place, target.ty);
        Ok(())
    }

    fn build(
        &mut self,
        ty: Ty,
        variant: usize,
        members: &[(usize, Expr<'a>)],
        destination: Destination,
    ) -> Res<()> {
        let tag = self.types().adt(ty).and_then(|adt| adt.tag);
        let (Shape::Memory, Some(address)) = (self.output.shape(ty), destination) else {
            // At most one of the members and the tag has any bits.
            members.iter().try_for_each(|member| self.emit(member.1, None))?;
            tag.into_iter().for_each(|tag| self.push_int(variant as i128, tag));
            return Ok(());
        };
        for &(index, member) in members {
            self.emit_to(member, Place::Memory(address.plus(self.types().offset(ty, variant, index))))?;
        }
        if let Some(tag) = tag {
            self.store(Place::Memory(address), tag, |this| this.push_int(variant as i128, tag));
        }
        Ok(())
    }

    fn repeat(&mut self, ty: Ty, element: Expr<'a>, destination: Destination) -> Res<()> {
        let value = self.spill(element)?;
        let (Shape::Memory, Some(start)) = (self.output.shape(ty), destination) else { return Ok(()) };
        let (size, stride) = (self.facts(ty).size as u32, self.facts(element.ty).size as i32);
        self.push_address(start);
        let cursor = self.save(ValType::I32);
        let round = self.open_block(None);
        self.transfer(value, Place::Memory(Address::at(cursor)), element.ty);
        self.code().local_get(cursor).i32_const(stride).binop(BinaryOp::I32Add).local_tee(cursor);
        self.push_address(start.plus(size));
        self.code().binop(BinaryOp::I32LtU).br_if(round.inner);
        self.close_loop(round);
        Ok(())
    }

    fn push_argument(&mut self, argument: Expr<'a>) -> Res<()> {
        let Shape::Memory = self.output.shape(argument.ty) else { return self.emit(argument, None) };
        // A callee never changes a parameter, so one that cannot change here needs no copy.
        let place = match argument.op {
            Op::Read(place) if self.is_frozen(place) => self.place(place)?,
            _ => self.spill(argument)?,
        };
        self.push_address(place.address());
        Ok(())
    }

    fn is_frozen(&self, place: Expr) -> bool {
        match place.op {
            Op::Local(id) => !self.body.locals[id.0].mutable,
            Op::Static(_) => true,
            _ => false,
        }
    }

    fn call(&mut self, callee: InstanceId, arguments: &[Expr<'a>], destination: Destination) -> Res<()> {
        let program = &self.output.program;
        let instance = &program.instances[callee.0];
        let foreign = program.imported(callee).is_some_and(|it| program.role(it.env.file) != Role::Prelude);
        if let (Shape::Memory, Some(address)) = (self.output.shape(instance.result), destination) {
            self.push_address(address);
        }
        arguments.iter().try_for_each(|argument| self.push_argument(argument))?;
        if foreign {
            self.call_lang("flush")?;
        }
        let function = self.output.function(callee);
        self.code().call(function);
        Ok(())
    }

    pub fn call_lang(&mut self, role: &str) -> Res<()> {
        let function = self.output.lang_function(role, self.span)?;
        self.code().call(function);
        Ok(())
    }

    fn write_text(&mut self, target: Option<Expr<'a>>, value: Expr<'a>) -> Res<()> {
        target.into_iter().chain([value]).try_for_each(|argument| self.push_argument(argument))?;
        let what = match self.types().kind(value.ty) {
            Kind::Bool => "bool",
            Kind::Char => "char",
            Kind::Number(_, scalar) => {
                self.widen(scalar);
                match scalar {
                    Scalar { class: Class::Signed, .. } => "signed",
                    Scalar { class: Class::Unsigned, .. } => "unsigned",
                    Scalar { class: Class::Float, bits } => {
                        self.code().i32_const(bits as i32);
                        "float"
                    }
                }
            }
            _ => "bytes",
        };
        self.call_lang(&format!("{}_{what}", if target.is_some() { "format" } else { "print" }))
    }

    fn machine(&mut self, machine: Machine, operands: &[Expr<'a>]) -> Res<()> {
        operands.iter().try_for_each(|operand| self.emit(operand, None))?;
        let (memory, heap_base) = (self.output.memory, self.output.heap_base);
        let mut code = self.code();
        match machine {
            Machine::Unary(op) => code.unop(op),
            Machine::Binary(op) => code.binop(op),
            Machine::MemorySize => code.memory_size(memory),
            Machine::MemoryGrow => code.memory_grow(memory),
            Machine::MemoryCopy => code.memory_copy(memory, memory),
            Machine::MemoryFill => code.memory_fill(memory),
            Machine::Unreachable => code.unreachable(),
            Machine::HeapBase => code.global_get(heap_base),
        };
        Ok(())
    }
}
