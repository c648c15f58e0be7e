//! Operators at compile time. Integers have no type there: they are 64 bits wide, and signed unless an
//! operand or the constant's declared type needs them unsigned. What would wrap is outside the subset.

use super::Value;
use crate::error::{Res, Span, bail, outside};
use crate::syntax::ast::{BinaryOp, UnaryOp};
use crate::types::{Class, Scalar};

const SIGNED: Scalar = Scalar { class: Class::Signed, bits: 64 };

pub fn unary(op: UnaryOp, operand: Value, declared: Option<Scalar>, span: Span) -> Res<Value> {
    Ok(match (op, operand, declared) {
        (UnaryOp::Not, Value::Bool(value), _) => Value::Bool(!value),
        (UnaryOp::Negate, Value::Int(value, _), _) if SIGNED.holds(-value) => Value::Int(-value, None),
        (UnaryOp::Negate, Value::Float { bits, ty: None }, _) => {
            Value::Float { bits: bits ^ (1 << 63), ty: None }
        }
        (UnaryOp::Complement, Value::Int(value, _), Some(scalar)) if scalar.holds(value) => {
            Value::Int(if scalar.class == Class::Unsigned { scalar.range().1 - value } else { !value }, None)
        }
        _ => outside!(span, "this operation at compile time"),
    })
}

pub fn binary<'a>(
    op: BinaryOp,
    left: Value<'a>,
    right: Value<'a>,
    for_u64: bool,
    span: Span,
) -> Res<Value<'a>> {
    let order = match (left, right) {
        (Value::Int(a, _), Value::Int(b, _)) if !op.is_comparison() => {
            return arithmetic(op, a, b, for_u64, span).map(|value| Value::Int(value, None));
        }
        (Value::Int(a, _), Value::Int(b, _)) => a.cmp(&b),
        (Value::Char(a), Value::Char(b)) => a.cmp(&b),
        (Value::Str(a), Value::Str(b)) => a.cmp(b),
        (Value::Bool(_), Value::Bool(_))
        | (Value::Type(_), Value::Type(_))
        | (Value::Variant(..), Value::Variant(..))
            if matches!(op, BinaryOp::Eq | BinaryOp::Ne) =>
        {
            return Ok(Value::Bool((left == right) == (op == BinaryOp::Eq)));
        }
        _ => outside!(span, "this operation at compile time"),
    };
    Ok(Value::Bool(match op {
        BinaryOp::Eq => order.is_eq(),
        BinaryOp::Ne => order.is_ne(),
        BinaryOp::Lt => order.is_lt(),
        BinaryOp::Gt => order.is_gt(),
        BinaryOp::Le => order.is_le(),
        BinaryOp::Ge => order.is_ge(),
        _ => bail!(span, "arithmetic needs numbers"),
    }))
}

fn arithmetic(op: BinaryOp, a: i128, b: i128, for_u64: bool, span: Span) -> Res<i128> {
    let value = match op {
        BinaryOp::Div | BinaryOp::Rem if b == 0 => bail!(span, "this divides by zero"),
        BinaryOp::Shl | BinaryOp::Shr if !(0..64).contains(&b) => bail!(span, "cannot shift by {b}"),
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a.saturating_mul(b),
        BinaryOp::Div => a / b,
        BinaryOp::Rem => a % b,
        BinaryOp::Shl => a.saturating_mul(1 << b),
        BinaryOp::Shr => a >> b,
        BinaryOp::BitAnd => a & b,
        BinaryOp::BitXor => a ^ b,
        _ => a | b,
    };
    let all_in = |scalar: Scalar| [a, b, value].into_iter().all(|number| scalar.holds(number));
    let may_be_unsigned = for_u64 || !SIGNED.holds(a.max(b));
    if !(all_in(SIGNED) || may_be_unsigned && all_in(Scalar::unsigned(64))) {
        outside!(span, "arithmetic that wraps at compile time");
    }
    Ok(value)
}
