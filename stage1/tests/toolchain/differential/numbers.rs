//! What the language's operators and casts make of numbers, and the run-time errors.

use std::cmp::Ordering;

use super::program::{Comparison, Operator};
use super::types::{Float, Int};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Division,
    Index,
    Cast,
    FloatCast,
    Assertion,
    VecIndex,
    EmptyVec,
}

impl Fault {
    /// The line that a program writes to standard error.
    pub fn line(self) -> &'static str {
        match self {
            Self::Division => "error: division by zero",
            Self::Index => "error: index out of bounds",
            Self::Cast => "error: integer cast overflow",
            Self::FloatCast => "error: float-to-integer cast overflow",
            Self::Assertion => "panic: assertion failed",
            Self::VecIndex => "panic: Vec index out of bounds",
            Self::EmptyVec => "panic: Vec::pop on empty Vec",
        }
    }
}

pub fn on_integers(operator: Operator, int: Int, left: i128, right: i128) -> Result<i128, Fault> {
    let count = right.rem_euclid(int.bits().into());
    Ok(int.wrap(match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left.wrapping_mul(right),
        Operator::Divide => left.checked_div(right).ok_or(Fault::Division)?,
        Operator::Remainder => left.checked_rem(right).ok_or(Fault::Division)?,
        Operator::And => left & right,
        Operator::Or => left | right,
        Operator::Xor => left ^ right,
        Operator::ShiftLeft => left << count,
        Operator::ShiftRight => left >> count,
    }))
}

/// An `f64` is over twice as precise as the other floats, so rounding its result gives theirs.
pub fn on_floats(operator: Operator, float: Float, left: f64, right: f64) -> f64 {
    let exact = match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
        Operator::Remainder => left % right,
        _ => unreachable!("floats have no bitwise operators"),
    };
    round(float, exact)
}

pub fn round(float: Float, value: f64) -> f64 {
    match float {
        Float::F16 => round_to_half(value),
        Float::F32 => f64::from(value as f32),
        Float::F64 => value,
    }
}

fn round_to_half(value: f64) -> f64 {
    const GREATEST: f64 = 65504.0;
    const LEAST_EXPONENT: i32 = -14;
    const FRACTION_BITS: i32 = 10;
    if !value.is_finite() {
        return value;
    }
    let exponent = (value.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i32 - (f64::MAX_EXP - 1);
    let spacing = 2f64.powi(exponent.max(LEAST_EXPONENT) - FRACTION_BITS);
    let rounded = (value / spacing).round_ties_even() * spacing;
    if rounded.abs() > GREATEST { f64::INFINITY.copysign(value) } else { rounded }
}

pub fn integer_to_float(float: Float, value: i128) -> f64 {
    // By way of an `f64`, a large integer would be rounded twice.
    if float == Float::F32 { f64::from(value as f32) } else { round(float, value as f64) }
}

pub fn float_to_integer(int: Int, value: f64) -> Result<i128, Fault> {
    let whole = value as i128;
    if !value.is_nan() && int.holds(whole) { Ok(whole) } else { Err(Fault::FloatCast) }
}

pub fn float_from_bits(float: Float, bits: i128) -> f64 {
    if float == Float::F32 { f64::from(f32::from_bits(bits as u32)) } else { f64::from_bits(bits as u64) }
}

/// `order` is `None` for values that are neither equal nor ordered.
pub fn holds(comparison: Comparison, order: Option<Ordering>) -> bool {
    match comparison {
        Comparison::Equal => order.is_some_and(Ordering::is_eq),
        Comparison::NotEqual => !order.is_some_and(Ordering::is_eq),
        Comparison::Less => order.is_some_and(Ordering::is_lt),
        Comparison::LessOrEqual => order.is_some_and(Ordering::is_le),
        Comparison::Greater => order.is_some_and(Ordering::is_gt),
        Comparison::GreaterOrEqual => order.is_some_and(Ordering::is_ge),
    }
}
