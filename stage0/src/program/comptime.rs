//! The little that is evaluated at compile time: types, constants and conditions.
//! There are no loops, no variables that change, and no calls but those of type functions.

use std::cmp::Ordering;

use super::{Env, Meaning, Program, Value};
use crate::error::{Res, Span, bail, outside};
use crate::syntax::ast::{BinaryOp, Expr, ExprKind, Literal, Name, PatternKind, UnaryOp};
use crate::types::{Class, Kind, Open, Ty};

/// Positions in the prelude's `Arch` and `Os`.
const WASM32: usize = 6;
const WASI: usize = 4;

/// Evaluations in progress. One constant can wait for another, so the parser's bound on a tree is not enough.
const MAX_EVALUATIONS: usize = 20_000;
/// A tuple's layout is worked out from its parts each time, and pairs of pairs soon have very many.
const MAX_TUPLE_PARTS: usize = 50_000;

/// One of the built-in type functions `Ref`, `MutRef`, `Slice` and `MutSlice`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct View {
    pub slice: bool,
    pub mutable: bool,
}

impl View {
    pub fn named(name: &str) -> Option<Self> {
        let known = matches!(name, "Ref" | "MutRef" | "Slice" | "MutSlice");
        known.then(|| Self { slice: name.ends_with("Slice"), mutable: name.starts_with("Mut") })
    }

    pub fn of<'a>(self, ty: Ty) -> Kind<'a> {
        let mutable = self.mutable;
        if self.slice { Kind::Slice { element: ty, mutable } } else { Kind::Ref { target: ty, mutable } }
    }
}

impl<'a> From<Literal<'a>> for Value<'a> {
    fn from(literal: Literal<'a>) -> Self {
        match literal {
            Literal::Int(value) => Value::Int(value.into(), None),
            Literal::Byte(value) => Value::Int(value.into(), Some(Ty::U8)),
            Literal::Float(value) => Value::Float { bits: value.to_bits(), ty: None },
            Literal::Str(text) => Value::Str(text),
            Literal::Char(value) => Value::Char(value),
            Literal::Bool(value) => Value::Bool(value),
        }
    }
}

impl<'a> Program<'a> {
    /// The value of a `const` item. Aggregates are typed as expressions and become static data.
    pub(super) fn constant(&mut self, env: Env<'a>, ty: Option<Expr<'a>>, value: Expr<'a>) -> Res<Value<'a>> {
        let ty = ty.filter(|ty| ty.name().is_none_or(|name| name.text != "type"));
        let ty = ty.map(|ty| self.complete_type(env, ty)).transpose()?;
        let simple = |ty| matches!(self.types.kind(ty), Kind::Number(..) | Kind::Bool | Kind::Char);
        match ty {
            Some(ty) if simple(ty) || ty == self.lang_type("string", &[], value.span)? => {
                let result = self.eval(env, value)?;
                self.convert(result, ty, value.span)
            }
            Some(_) => crate::check::constant(self, env, ty, value),
            None => match self.eval(env, value) {
                Err(error) if error.outside_subset => {
                    crate::check::constant(self, env, None, value).or(Err(error))
                }
                result => result,
            },
        }
    }

    /// Gives a value the type it is declared to have.
    pub(super) fn convert(&mut self, value: Value<'a>, ty: Ty, span: Span) -> Res<Value<'a>> {
        match (value, self.types.kind(ty)) {
            (Value::Int(value, _), Kind::Number(name, scalar)) if scalar.class != Class::Float => {
                let (least, most) = scalar.range();
                if value < least || value > most {
                    bail!(span, "{value} does not fit in `{name}`");
                }
                Ok(Value::Int(value, Some(ty)))
            }
            (Value::Float { bits, .. }, _) if self.types.openness(ty) == Some(Open::Float) => {
                Ok(Value::Float { bits, ty: Some(ty) })
            }
            (Value::Bool(_), Kind::Bool) | (Value::Char(_), Kind::Char) => Ok(value),
            (Value::Variant(own, _), _) if own == ty => Ok(value),
            (Value::Str(_), _) if ty == self.lang_type("string", &[], span)? => Ok(value),
            _ => bail!(span, "expected `{}`, found {}", self.types.show(ty), self.show(value)),
        }
    }

    pub fn eval_type(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Ty> {
        match self.eval(env, expr)? {
            Value::Type(ty) => Ok(ty),
            Value::Interface(_) => outside!(expr.span, "dispatch through an interface"),
            other => bail!(expr.span, "expected a type, found {}", self.show(other)),
        }
    }

    /// A type that is stored in another, or viewed.
    pub(super) fn member_type(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Ty> {
        let ty = self.eval_type(env, expr)?;
        if self.types.is_view(ty) {
            bail!(expr.span, "a view can only be the whole type of a parameter or a local");
        }
        Ok(ty)
    }

    pub fn eval_condition(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<bool> {
        match self.eval(env, expr)? {
            Value::Bool(value) => Ok(value),
            other => bail!(expr.span, "expected `bool`, found {}", self.show(other)),
        }
    }

    pub fn eval_length(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<u32> {
        match self.eval(env, expr)? {
            Value::Int(length, _) if u32::try_from(length).is_ok() => Ok(length as u32),
            other => bail!(expr.span, "expected a length, found {}", self.show(other)),
        }
    }

    /// An argument for a comptime parameter. An integer acts as a literal there.
    pub fn eval_argument(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Value<'a>> {
        Ok(match self.eval(env, expr)? {
            Value::Int(value, _) => Value::Int(value, None),
            other => other,
        })
    }

    pub fn tuple_type(&mut self, members: &[Ty], span: Span) -> Res<Ty> {
        let ty = self.types.intern(Kind::Tuple(self.arena.alloc_slice_copy(members)));
        if self.types.spelled_parts(ty).nth(MAX_TUPLE_PARTS).is_some() {
            bail!(span, "this tuple type has more than {MAX_TUPLE_PARTS} parts");
        }
        Ok(ty)
    }

    pub fn eval(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Value<'a>> {
        if self.evaluations == MAX_EVALUATIONS {
            bail!(expr.span, "constants and types are nested too deeply here");
        }
        self.evaluations += 1;
        let value = self.eval_nested(env, expr);
        self.evaluations -= 1;
        value
    }

    fn eval_nested(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Value<'a>> {
        let span = expr.span;
        Ok(match expr.kind {
            ExprKind::Literal(literal) => literal.into(),
            ExprKind::Name(name) => known(self.lookup(env, name)?, name)?,
            ExprKind::Never => Value::Type(Ty::NEVER),
            ExprKind::Type(decl) => Value::Type(self.anonymous_type(env, decl)?),
            ExprKind::Tuple(parts) => {
                let members =
                    parts.iter().map(|part| self.part_of_type(env, part)).collect::<Res<Vec<_>>>()?;
                Value::Type(self.tuple_type(&members, span)?)
            }
            ExprKind::Repeat(element, length) => {
                let kind = Kind::Array(self.part_of_type(env, element)?, self.eval_length(env, length)?);
                Value::Type(self.types.intern(kind))
            }
            ExprKind::Field(base, name) => match self.eval(env, base)? {
                Value::Module(module) => self.member(module, name, false)?,
                _ => outside!(span, "reading a field at compile time"),
            },
            ExprKind::Path(owner, name) => match self.eval(env, owner)? {
                Value::Type(ty)
                    if let Some((at, crate::syntax::ast::Style::Unit)) = self.variant_named(ty, name) =>
                {
                    Value::Variant(ty, at)
                }
                _ => outside!(span, "this path at compile time"),
            },
            ExprKind::Call(callee, arguments) => self.eval_call(env, callee, arguments, span)?,
            ExprKind::Intrinsic(name, arguments) => self.eval_intrinsic(env, name, arguments)?,
            ExprKind::Unary(op, operand) => match (op, self.eval(env, operand)?) {
                (UnaryOp::Not, Value::Bool(value)) => Value::Bool(!value),
                (UnaryOp::Negate, Value::Int(value, ty)) => Value::Int(-value, ty),
                (UnaryOp::Negate, Value::Float { bits, ty }) => Value::Float { bits: bits ^ (1 << 63), ty },
                (UnaryOp::Complement, Value::Int(value, ty)) => Value::Int(self.complement(value, ty), ty),
                (_, other) => bail!(span, "this operator does not apply to {}", self.show(other)),
            },
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                match self.eval_condition(env, left)? {
                    decided if decided == (op == BinaryOp::Or) => Value::Bool(decided),
                    _ => Value::Bool(self.eval_condition(env, right)?),
                }
            }
            ExprKind::Binary(op, left, right) => {
                binary(op, self.eval(env, left)?, self.eval(env, right)?, span)?
            }
            ExprKind::If { condition, then, otherwise, .. } => {
                let chosen = if self.eval_condition(env, condition)? { Some(then) } else { otherwise };
                chosen.map_or(Ok(Value::Type(Ty::UNIT)), |branch| self.eval(env, branch))?
            }
            ExprKind::Comptime(block) => self.eval(env, block)?,
            ExprKind::Block(statements, tail) => self.eval_block(env, statements, tail)?,
            ExprKind::Outside(construct) => outside!(span, "{construct}"),
            _ => outside!(span, "evaluating this at compile time"),
        })
    }

    /// A member of a tuple or array, which can be evaluated only as a type.
    fn part_of_type(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Ty> {
        match self.eval(env, expr)? {
            Value::Type(_) => self.member_type(env, expr),
            _ => outside!(expr.span, "an aggregate at compile time"),
        }
    }

    fn complement(&self, value: i128, ty: Option<Ty>) -> i128 {
        match ty.map(|ty| self.types.kind(ty)) {
            Some(Kind::Number(_, scalar)) if scalar.class == Class::Unsigned => !value & scalar.range().1,
            _ => !value,
        }
    }

    fn eval_block(
        &mut self,
        mut env: Env<'a>,
        statements: &[Expr<'a>],
        tail: Option<Expr<'a>>,
    ) -> Res<Value<'a>> {
        for statement in statements {
            if let ExprKind::Let(pattern, _, value) = statement.kind
                && let PatternKind::Bind { mutable: false, name } = pattern.kind
            {
                env = env.with(self.arena, name, Meaning::Value(self.eval(env, value)?));
            } else {
                self.eval(env, statement)?;
            }
        }
        tail.map_or(Ok(Value::Type(Ty::UNIT)), |tail| self.eval(env, tail))
    }

    fn eval_call(
        &mut self,
        env: Env<'a>,
        callee: Expr<'a>,
        arguments: &[Expr<'a>],
        span: Span,
    ) -> Res<Value<'a>> {
        let callee = match callee.kind {
            ExprKind::Name(name) => known(self.lookup_callee(env, name)?, name)?,
            ExprKind::Field(base, name) => match (self.eval(env, base)?, name.text) {
                (Value::Module(module), _) => self.member(module, name, true)?,
                (Value::Str(text), "len") => return Ok(Value::Int(text.len() as i128, None)),
                (Value::Data(_, ty), "len") if let Kind::Array(_, length) = self.types.kind(ty) => {
                    return Ok(Value::Int(length.into(), None));
                }
                _ => outside!(span, "calling a method at compile time"),
            },
            _ => outside!(span, "this call at compile time"),
        };
        match (callee, arguments) {
            (Value::View(view), [argument]) => {
                let kind = view.of(self.member_type(env, argument)?);
                Ok(Value::Type(self.types.intern(kind)))
            }
            (Value::Function(function), _) => {
                let arguments = arguments
                    .iter()
                    .map(|argument| self.eval_argument(env, argument))
                    .collect::<Res<Vec<_>>>()?;
                self.call_type_function(function, &arguments, span).map(Value::Type)
            }
            _ => bail!(span, "cannot call {} with these arguments", self.show(callee)),
        }
    }

    fn eval_intrinsic(&mut self, env: Env<'a>, name: Name, arguments: &[Expr<'a>]) -> Res<Value<'a>> {
        let span = name.span;
        Ok(match (name.text, arguments) {
            ("import" | "compile_error", [argument]) => match self.eval(env, argument)? {
                Value::Str(path) if name.text == "import" => Value::Module(self.import(path, span)?),
                Value::Str(message) => bail!(span, "{message}"),
                _ => bail!(argument.span, "`@{name}` takes a string"),
            },
            ("size_of" | "align_of" | "ownership", [ty]) => {
                let ty = self.complete_type(env, ty)?;
                let facts = self.types.facts(ty);
                match name.text {
                    "size_of" => Value::Int(facts.size.into(), Some(Ty::USIZE)),
                    "align_of" => Value::Int(facts.align.into(), Some(Ty::USIZE)),
                    _ => Value::Variant(self.lang_type("ownership", &[], span)?, facts.posture as usize),
                }
            }
            ("implements", [ty, interface]) => match (self.eval_type(env, ty)?, self.eval(env, interface)?) {
                (ty, Value::Interface(interface)) => Value::Bool(self.implements(ty, interface, span)?),
                _ => bail!(interface.span, "expected an interface"),
            },
            ("cast", [value, ty]) => match (self.eval(env, value)?, self.eval_type(env, ty)?) {
                (value @ Value::Int(..), ty) if self.types.openness(ty) == Some(Open::Integer) => {
                    self.convert(value, ty, span)?
                }
                _ => outside!(span, "this cast at compile time"),
            },
            ("checks_heap", []) => Value::Bool(false),
            ("target_arch", []) => Value::Variant(self.lang_type("arch", &[], span)?, WASM32),
            ("target_os", []) => Value::Variant(self.lang_type("os", &[], span)?, WASI),
            _ => outside!(span, "this use of `@{name}`"),
        })
    }

    pub fn show(&self, value: Value) -> String {
        match value {
            Value::Bool(value) => value.to_string(),
            Value::Int(value, _) => value.to_string(),
            Value::Float { bits, .. } => format!("{:?}", f64::from_bits(bits)),
            Value::Char(value) => format!("{value:?}"),
            Value::Str(text) => format!("{text:?}"),
            Value::Variant(ty, _) | Value::Data(_, ty) => {
                format!("a constant of type `{}`", self.types.show(ty))
            }
            Value::Type(ty) => self.types.show(ty),
            Value::View(_) => "a view without its argument".into(),
            Value::Interface(_) => "an interface".into(),
            Value::Function(id) => format!("the function `{}`", self.functions[id.0].decl.name),
            Value::Module(_) => "a module".into(),
        }
    }
}

fn known<'a>(meaning: Meaning<'a>, name: Name) -> Res<Value<'a>> {
    match meaning {
        Meaning::Value(value) => Ok(value),
        Meaning::Local(_) => bail!(name.span, "`{name}` has no value until the program runs"),
    }
}

fn binary<'a>(op: BinaryOp, left: Value<'a>, right: Value<'a>, span: Span) -> Res<Value<'a>> {
    let order = match (left, right) {
        (Value::Int(a, x), Value::Int(b, y)) if !op.is_comparison() => {
            return integer_arithmetic(op, a, b, span).map(|value| Value::Int(value, x.or(y)));
        }
        (Value::Float { bits: a, ty: x }, Value::Float { bits: b, ty: y })
            if x != Some(Ty::F32) && y != Some(Ty::F32) =>
        {
            let (a, b) = (f64::from_bits(a), f64::from_bits(b));
            let value = match op {
                BinaryOp::Add => a + b,
                BinaryOp::Sub => a - b,
                BinaryOp::Mul => a * b,
                BinaryOp::Div => a / b,
                _ => outside!(span, "this float operation at compile time"),
            };
            return Ok(Value::Float { bits: value.to_bits(), ty: x.or(y) });
        }
        (Value::Int(a, _), Value::Int(b, _)) => a.cmp(&b),
        (Value::Char(a), Value::Char(b)) => a.cmp(&b),
        (Value::Str(a), Value::Str(b)) => a.cmp(b),
        (Value::Bool(_), Value::Bool(_))
        | (Value::Type(_), Value::Type(_))
        | (Value::Variant(..), Value::Variant(..))
            if matches!(op, BinaryOp::Eq | BinaryOp::Ne) =>
        {
            if left == right {
                Ordering::Equal
            } else {
                Ordering::Less
            }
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

/// Exact arithmetic. What would have to wrap is refused, so the result never depends on a width.
fn integer_arithmetic(op: BinaryOp, a: i128, b: i128, span: Span) -> Res<i128> {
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
    if value < i64::MIN.into() || value > u64::MAX.into() {
        outside!(span, "arithmetic that wraps at compile time");
    }
    Ok(value)
}
