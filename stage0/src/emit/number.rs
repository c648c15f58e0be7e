//! Arithmetic and conversions. An integer narrower than 32 bits is always kept extended by its sign.

use walrus::ValType;
use walrus::ir::{BinaryOp as Binary, UnaryOp as Unary};

use super::function::Writer;
use super::place::WORD;
use super::val_type;
use crate::error::Res;
use crate::syntax::ast::{BinaryOp, UnaryOp};
use crate::typed::{Conversion, Expr, Op};
use crate::types::{Class, Scalar, Ty};

const DOUBLE: Scalar = Scalar { class: Class::Float, bits: 64 };

/// The instructions for `op` on signed and unsigned 32-bit integers, then on 64-bit ones.
fn integer_instructions(op: BinaryOp) -> [Binary; 4] {
    use Binary::*;
    match op {
        BinaryOp::Add => [I32Add, I32Add, I64Add, I64Add],
        BinaryOp::Sub => [I32Sub, I32Sub, I64Sub, I64Sub],
        BinaryOp::Mul => [I32Mul, I32Mul, I64Mul, I64Mul],
        BinaryOp::Div => [I32DivS, I32DivU, I64DivS, I64DivU],
        BinaryOp::Rem => [I32RemS, I32RemU, I64RemS, I64RemU],
        BinaryOp::Shl => [I32Shl, I32Shl, I64Shl, I64Shl],
        BinaryOp::Shr => [I32ShrS, I32ShrU, I64ShrS, I64ShrU],
        BinaryOp::BitAnd | BinaryOp::And => [I32And, I32And, I64And, I64And],
        BinaryOp::BitOr | BinaryOp::Or => [I32Or, I32Or, I64Or, I64Or],
        BinaryOp::BitXor => [I32Xor, I32Xor, I64Xor, I64Xor],
        BinaryOp::Eq => [I32Eq, I32Eq, I64Eq, I64Eq],
        BinaryOp::Ne => [I32Ne, I32Ne, I64Ne, I64Ne],
        BinaryOp::Lt => [I32LtS, I32LtU, I64LtS, I64LtU],
        BinaryOp::Gt => [I32GtS, I32GtU, I64GtS, I64GtU],
        BinaryOp::Le => [I32LeS, I32LeU, I64LeS, I64LeU],
        BinaryOp::Ge => [I32GeS, I32GeU, I64GeS, I64GeU],
    }
}

/// The instructions for `op` on `f32` and `f64`.
fn float_instructions(op: BinaryOp) -> [Binary; 2] {
    use Binary::*;
    match op {
        BinaryOp::Add => [F32Add, F64Add],
        BinaryOp::Sub => [F32Sub, F64Sub],
        BinaryOp::Mul => [F32Mul, F64Mul],
        BinaryOp::Div => [F32Div, F64Div],
        BinaryOp::Eq => [F32Eq, F64Eq],
        BinaryOp::Ne => [F32Ne, F64Ne],
        BinaryOp::Lt => [F32Lt, F64Lt],
        BinaryOp::Gt => [F32Gt, F64Gt],
        BinaryOp::Le => [F32Le, F64Le],
        BinaryOp::Ge => [F32Ge, F64Ge],
        _ => unreachable!("the other operators take integers or are calls"),
    }
}

impl<'a> Writer<'_, '_, 'a> {
    /// Only `!` reaches here without being a scalar, and code after it never runs.
    pub fn scalar(&self, ty: Ty) -> Scalar {
        self.facts(ty).scalar.unwrap_or(WORD)
    }

    pub fn push_int(&mut self, value: i128, scalar: Scalar) {
        match scalar.bits {
            64 => self.code().i64_const(value as i64),
            _ => self.code().i32_const(value as i32),
        };
    }

    fn apply(&mut self, op: Unary) {
        self.code().unop(op);
    }

    /// The bare instruction for `op`.
    pub fn operate(&mut self, op: BinaryOp, scalar: Scalar) {
        let wide = usize::from(scalar.bits == 64);
        self.code().binop(match scalar.class {
            Class::Float => float_instructions(op)[wide],
            class => integer_instructions(op)[wide * 2 + usize::from(class == Class::Unsigned)],
        });
    }

    fn operate_with(&mut self, op: BinaryOp, constant: i128, scalar: Scalar) {
        self.push_int(constant, scalar);
        self.operate(op, scalar);
    }

    /// Wraps a result to the width of its type.
    fn wrap(&mut self, scalar: Scalar) {
        match (scalar.class, scalar.bits) {
            (Class::Signed, 8) => self.apply(Unary::I32Extend8S),
            (Class::Signed, 16) => self.apply(Unary::I32Extend16S),
            (Class::Unsigned, 8 | 16) => self.operate_with(BinaryOp::BitAnd, scalar.range().1, scalar),
            _ => {}
        }
    }

    /// Converts to the 64-bit number of the same class.
    pub fn widen(&mut self, scalar: Scalar) {
        match scalar.class {
            _ if scalar.bits == 64 => {}
            Class::Signed => self.apply(Unary::I64ExtendSI32),
            Class::Unsigned => self.apply(Unary::I64ExtendUI32),
            Class::Float => self.apply(Unary::F64PromoteF32),
        }
    }

    /// Converts from the 64-bit integer, or the 64-bit float, that `widen` gives.
    fn narrow(&mut self, scalar: Scalar) {
        if scalar.bits < 64 {
            self.apply(if scalar.class == Class::Float { Unary::F32DemoteF64 } else { Unary::I32WrapI64 });
            self.wrap(scalar);
        }
    }

    pub fn unary(&mut self, op: UnaryOp, operand: Expr<'a>) -> Res<()> {
        let scalar = self.scalar(operand.ty);
        self.emit(operand, None)?;
        match (op, val_type(scalar)) {
            (UnaryOp::Not, _) => self.apply(Unary::I32Eqz),
            (UnaryOp::Negate, ValType::F32) => self.apply(Unary::F32Neg),
            (UnaryOp::Negate, ValType::F64) => self.apply(Unary::F64Neg),
            (UnaryOp::Negate, _) => self.operate_with(BinaryOp::Mul, -1, scalar),
            (UnaryOp::Complement, _) => self.operate_with(BinaryOp::BitXor, -1, scalar),
        }
        self.wrap(scalar);
        Ok(())
    }

    pub fn binary(&mut self, op: BinaryOp, left: Expr<'a>, right: Expr<'a>) -> Res<()> {
        let scalar = self.scalar(left.ty);
        let is_float = scalar.class == Class::Float;
        for operand in [left, right] {
            self.emit(operand, None)?;
            if is_float && op == BinaryOp::Rem {
                self.widen(scalar);
            }
        }
        match op {
            BinaryOp::Rem if is_float => self.call_lang("float_remainder").map(|()| self.narrow(scalar))?,
            BinaryOp::Div | BinaryOp::Rem if !is_float && !matches!(right.op, Op::Int(1..)) => {
                self.divide(op, scalar)?
            }
            BinaryOp::Shl | BinaryOp::Shr if scalar.bits < 32 => {
                self.operate_with(BinaryOp::BitAnd, (scalar.bits - 1).into(), scalar);
                self.operate(op, scalar);
            }
            _ => self.operate(op, scalar),
        }
        if !op.is_comparison() {
            self.wrap(scalar);
        }
        Ok(())
    }

    /// Division that reports a zero divisor, and wraps where wasm would trap on `MIN / -1`.
    fn divide(&mut self, op: BinaryOp, scalar: Scalar) -> Res<()> {
        let ty = val_type(scalar);
        let (divisor, dividend) = (self.save(ty), self.save(ty));
        self.code().local_get(divisor);
        self.operate_with(BinaryOp::Eq, 0, scalar);
        self.panic_if("panic_division")?;
        let done = self.open_block(Some(ty));
        if scalar.class == Class::Signed && op == BinaryOp::Div {
            self.code().local_get(dividend);
            self.operate_with(BinaryOp::Mul, -1, scalar);
            self.code().local_get(divisor);
            self.operate_with(BinaryOp::Eq, -1, scalar);
            self.code().br_if(done.inner).drop();
        }
        self.code().local_get(dividend).local_get(divisor);
        self.operate(op, scalar);
        self.close_block(done);
        Ok(())
    }

    /// Converts the number on the stack.
    pub fn convert(&mut self, conversion: Conversion, from: Scalar, to: Scalar) -> Res<()> {
        if from == to {
            return Ok(());
        }
        match (conversion, from.class == Class::Float, to.class == Class::Float) {
            (Conversion::Bits, true, _) => {
                self.apply(if to.bits == 32 { Unary::I32ReinterpretF32 } else { Unary::I64ReinterpretF64 })
            }
            (Conversion::Bits, _, true) => {
                self.apply(if to.bits == 32 { Unary::F32ReinterpretI32 } else { Unary::F64ReinterpretI64 })
            }
            (_, false, true) => {
                self.widen(from);
                self.apply(match (to.bits, from.class) {
                    (32, Class::Signed) => Unary::F32ConvertSI64,
                    (32, _) => Unary::F32ConvertUI64,
                    (_, Class::Signed) => Unary::F64ConvertSI64,
                    _ => Unary::F64ConvertUI64,
                });
            }
            (_, from_float, to_float) => {
                self.widen(from);
                match conversion {
                    _ if from_float && !to_float => self.float_to_integer(to)?,
                    Conversion::Value(panic) if !from_float => self.check_fits(from, to, panic)?,
                    _ => {}
                }
                self.narrow(to);
            }
        }
        Ok(())
    }

    /// Checks the widened integer on the stack against whichever bounds of `to` it could pass.
    fn check_fits(&mut self, from: Scalar, to: Scalar, panic: &str) -> Res<()> {
        let value = self.save(ValType::I64);
        let ((from_least, from_most), (least, most)) = (from.range(), to.range());
        for (needed, op, bound) in
            [(from_least < least, BinaryOp::Lt, least), (from_most > most, BinaryOp::Gt, most)]
        {
            if needed {
                self.code().local_get(value);
                self.operate_with(op, bound, Scalar { bits: 64, ..from });
                self.panic_if(panic)?;
            }
        }
        self.code().local_get(value);
        Ok(())
    }

    /// Truncates the `f64` on the stack to a 64-bit integer that fits `to`.
    fn float_to_integer(&mut self, to: Scalar) -> Res<()> {
        self.apply(Unary::F64Trunc);
        let value = self.save(ValType::F64);
        // Both bounds are powers of two or zero, so they are exact. A NaN fails both tests.
        for (op, bound) in [(BinaryOp::Ge, to.range().0), (BinaryOp::Lt, to.range().1 + 1)] {
            self.code().local_get(value).f64_const(bound as f64);
            self.operate(op, DOUBLE);
        }
        self.code().binop(Binary::I32And).unop(Unary::I32Eqz);
        self.panic_if("panic_float_cast")?;
        self.code().local_get(value).unop(if to.class == Class::Signed {
            Unary::I64TruncSF64
        } else {
            Unary::I64TruncUF64
        });
        Ok(())
    }
}
