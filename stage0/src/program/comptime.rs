//! The little that is evaluated at compile time: types, constants and conditions.
//! There are no loops, no variables that change, and no calls but those of type functions.

use super::{Env, Meaning, Program, Value, fold};
use crate::error::{Res, Span, bail, outside};
use crate::syntax::ast::{BinaryOp, Expr, ExprKind, Literal, Name, PatternKind, Style};
use crate::types::{Class, Kind, Open, Ty};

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
        let ty = ty.filter(|ty| !ty.is_named("type"));
        let ty = ty.map(|ty| self.complete_type(env, ty)).transpose()?;
        let simple = |ty| matches!(self.types.kind(ty), Kind::Number(..) | Kind::Bool | Kind::Char);
        match ty {
            Some(ty) if simple(ty) || ty == self.lang_type("string", &[], value.span)? => {
                let result = self.eval_for(env, value, Some(ty))?;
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
                if !scalar.holds(value) {
                    bail!(span, "{value} does not fit in `{name}`");
                }
                Ok(Value::Int(value, Some(ty)))
            }
            (Value::Float { bits, .. }, Kind::Number(_, scalar)) if scalar.class == Class::Float => {
                let narrow = f64::from(f64::from_bits(bits) as f32).to_bits();
                Ok(Value::Float { bits: if scalar.bits == 32 { narrow } else { bits }, ty: Some(ty) })
            }
            (Value::Bool(_), Kind::Bool) | (Value::Char(_), Kind::Char) => Ok(value),
            (Value::Variant(own, _), _) if own == ty => Ok(value),
            (Value::Str(_), _) if ty == self.lang_type("string", &[], span)? => Ok(value),
            (Value::Str(_) | Value::Data { .. } | Value::Type(_), _) => {
                outside!(span, "{} as a compile-time `{}`", self.show(value), self.types.show(ty))
            }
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
        self.storable(ty, expr.span)
    }

    fn storable(&self, ty: Ty, span: Span) -> Res<Ty> {
        if self.types.is_view(ty) {
            bail!(span, "a view can only be the whole type of a parameter or a local");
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

    pub fn tuple_type(&mut self, members: &[Ty], span: Span) -> Res<Ty> {
        let ty = self.types.intern(Kind::Tuple(self.arena.alloc_slice_copy(members)));
        if self.types.spelled_parts(ty).nth(MAX_TUPLE_PARTS).is_some() {
            outside!(span, "a tuple type of more than {MAX_TUPLE_PARTS} parts");
        }
        Ok(ty)
    }

    pub fn eval(&mut self, env: Env<'a>, expr: Expr<'a>) -> Res<Value<'a>> {
        self.eval_for(env, expr, None)
    }

    /// `declared` is the type of the constant that this is an operand of, if that is known.
    fn eval_for(&mut self, env: Env<'a>, expr: Expr<'a>, declared: Option<Ty>) -> Res<Value<'a>> {
        if self.evaluations == MAX_EVALUATIONS {
            outside!(expr.span, "a constant or type that is nested too deeply");
        }
        self.evaluations += 1;
        let value = self.eval_nested(env, expr, declared);
        self.evaluations -= 1;
        value
    }

    fn eval_nested(&mut self, env: Env<'a>, expr: Expr<'a>, declared: Option<Ty>) -> Res<Value<'a>> {
        let span = expr.span;
        Ok(match expr.kind {
            ExprKind::Literal(literal) => literal.into(),
            ExprKind::Name(name) => self.lookup(env, name).and_then(|found| self.known(env, found, name))?,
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
                Value::Type(ty) if let Some((at, Style::Unit)) = self.variant_named(ty, name) => {
                    Value::Variant(ty, at)
                }
                _ => outside!(span, "this path at compile time"),
            },
            ExprKind::Call(callee, arguments) => self.eval_call(env, callee, arguments, span)?,
            ExprKind::Intrinsic(name, arguments) => self.eval_intrinsic(env, name, arguments)?,
            ExprKind::Unary(op, operand) => {
                let operand = self.eval_for(env, operand, declared)?;
                fold::unary(op, operand, declared.and_then(|ty| self.types.facts(ty).scalar), span)?
            }
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                match self.eval_condition(env, left)? {
                    decided if decided == (op == BinaryOp::Or) => Value::Bool(decided),
                    _ => Value::Bool(self.eval_condition(env, right)?),
                }
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) =
                    (self.eval_for(env, left, declared)?, self.eval_for(env, right, declared)?);
                if let Value::Variant(ty, _) = left
                    && self.lang_method("op_eq", ty)?.is_some()
                {
                    outside!(span, "calling `eq` at compile time");
                }
                fold::binary(op, left, right, declared == Some(Ty::U64), span)?
            }
            ExprKind::If { condition, then, otherwise, .. } => {
                let chosen = if self.eval_condition(env, condition)? { Some(then) } else { otherwise };
                chosen.map_or(Ok(Value::Type(Ty::UNIT)), |branch| self.eval(env, branch))?.loose()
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
            Value::Type(ty) => self.storable(ty, expr.span),
            _ => outside!(expr.span, "an aggregate at compile time"),
        }
    }

    /// A variable has no value yet, but it may hide a type of the same name.
    fn known(&mut self, env: Env<'a>, meaning: Meaning<'a>, name: Name) -> Res<Value<'a>> {
        match meaning {
            Meaning::Value(value) => Ok(value),
            Meaning::Local(_) => match self.lookup(Env::new(env.file), name) {
                Ok(Meaning::Value(hidden @ (Value::Type(_) | Value::View(_) | Value::Function(_)))) => {
                    Ok(hidden)
                }
                _ => bail!(name.span, "`{name}` has no value until the program runs"),
            },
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
                env = env.with(self.arena, name, Meaning::Value(self.eval(env, value)?.loose()));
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
            ExprKind::Name(name) => {
                self.lookup_callee(env, name).and_then(|found| self.known(env, found, name))?
            }
            ExprKind::Field(base, name) => match (self.eval(env, base)?, name.text) {
                (Value::Module(module), _) => self.member(module, name, true)?,
                (Value::Str(text), "len") if arguments.is_empty() => {
                    return Ok(Value::Int(text.len() as i128, None));
                }
                (Value::Data { ty, .. }, "len") if let Kind::Array(_, length) = self.types.kind(ty) => {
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
                let values = arguments.iter().map(|argument| self.eval(env, argument).map(Value::loose));
                let arguments = values.collect::<Res<Vec<_>>>()?;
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
                    "size_of" => Value::Int(facts.size.into(), None),
                    "align_of" => Value::Int(facts.align.into(), None),
                    _ => Value::Variant(self.lang_type("ownership", &[], span)?, facts.posture as usize),
                }
            }
            ("implements", [ty, interface]) => match (self.eval_type(env, ty)?, self.eval(env, interface)?) {
                (ty, Value::Interface(interface)) => Value::Bool(self.implements(ty, interface, span)?),
                _ => bail!(interface.span, "expected an interface"),
            },
            ("cast", [value, ty]) => match (self.eval(env, value)?, self.eval_type(env, ty)?) {
                (Value::Int(value, _), ty) if self.types.openness(ty) == Some(Open::Integer) => {
                    let loose = Value::Int(value, None);
                    self.convert(loose, ty, span).and(Ok(loose))?
                }
                _ => outside!(span, "this cast at compile time"),
            },
            ("checks_heap", []) => Value::Bool(false),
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
            Value::Variant(ty, _) | Value::Data { ty, .. } => {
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
