//! Constants of aggregate type: checked as expressions, then laid out in static data.

use super::Checker;
use crate::error::{Res, outside};
use crate::program::{Env, Program, Value};
use crate::syntax::ast;
use crate::typed::{Expr, Node, Op};
use crate::types::Ty;

const MAX_DATA: u64 = 1 << 30;

pub fn constant<'a>(
    program: &mut Program<'a>,
    env: Env<'a>,
    ty: Option<Ty>,
    expr: ast::Expr<'a>,
) -> Res<Value<'a>> {
    let mut checker = Checker::new(program, env, Ty::NEVER, expr.span);
    checker.in_constant = true;
    let value = checker.expect_if_known(expr, ty)?;
    checker.finish()?;
    let (declared, ty) = (ty.is_some(), program.types.settle(value.ty));
    if u64::from(program.data.end()) + program.types.facts(ty).size > MAX_DATA {
        outside!(expr.span, "more than {MAX_DATA} bytes of constants");
    }
    let mut bytes = vec![0; program.types.facts(ty).size as usize];
    write(program, value, &mut bytes)?;
    Ok(Value::Data { address: program.data.add(&bytes), ty, declared })
}

/// Writes `value` at the start of `bytes`.
fn write(program: &Program, value: Expr, bytes: &mut [u8]) -> Res<()> {
    let types = &program.types;
    let size = types.facts(value.ty).size as usize;
    match value.op {
        Op::Int(number) => bytes[..size].copy_from_slice(&number.to_le_bytes()[..size]),
        Op::Float(number) if size == 4 => bytes[..size].copy_from_slice(&(number as f32).to_le_bytes()),
        Op::Float(number) => bytes[..size].copy_from_slice(&number.to_le_bytes()),
        Op::Read(&Node { op: Op::Static(address), .. }) => {
            bytes[..size].copy_from_slice(program.data.at(address, size))
        }
        Op::Build(variant, members) => {
            let tag = types.adt(value.ty).and_then(|adt| adt.tag).map_or(0, |tag| tag.bits as usize / 8);
            bytes[..tag].copy_from_slice(&variant.to_le_bytes()[..tag]);
            for &(index, member) in members {
                write(program, member, &mut bytes[types.offset(value.ty, variant, index) as usize..])?;
            }
        }
        Op::Repeat(element) => {
            let stride = types.facts(element.ty).size.max(1) as usize;
            bytes[..size].chunks_mut(stride).try_for_each(|chunk| write(program, element, chunk))?;
        }
        _ => outside!(value.span, "computing this in a constant"),
    }
    Ok(())
}
