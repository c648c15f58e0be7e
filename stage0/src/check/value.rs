//! The dispatch over expressions; names, constants and literals of aggregates.

use super::{Checker, Deferred, Hint};
use crate::error::{Res, bail, outside};
use crate::program::{Meaning, Value};
use crate::syntax::ast::{self, ExprKind, Literal, Name, Style};
use crate::typed::{Expr, Op};
use crate::types::{Kind, Open, Ty, Variant};

impl<'a> Checker<'_, 'a> {
    /// Checks an expression, giving a place if it is one and a value otherwise.
    pub(super) fn operand(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let outer = std::mem::replace(&mut self.span, expr.span);
        let operand = self.dispatch(expr, hint)?;
        self.span = outer;
        self.diverged |= operand.ty == Ty::NEVER;
        Ok(operand)
    }

    fn dispatch(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        match expr.kind {
            ExprKind::Unary(..) | ExprKind::Binary(..) | ExprKind::Intrinsic(..) if self.in_constant => {
                self.evaluated(expr, hint)
            }
            ExprKind::Literal(Literal::Int(value)) => Ok(self.integer(value.into(), None, hint)),
            ExprKind::Literal(literal) => self.materialise(literal.into(), hint),
            ExprKind::Name(name) => match self.program.lookup(self.env, name)? {
                Meaning::Local(id) => Ok(self.place_of(self.local(id))),
                Meaning::Value(Value::Int(value, ty)) if self.env.find(name).is_some() => {
                    Ok(self.integer(value, ty, hint))
                }
                Meaning::Value(value) => self.materialise(value, hint),
            },
            ExprKind::Field(base, name) => match self.static_value(base)? {
                Some(Value::Module(_)) => self.evaluated(expr, hint),
                _ => self.field(base, name),
            },
            ExprKind::Index(base, index) => {
                let base = self.inspect(base, None)?;
                let index = self.expect(index, Ty::USIZE)?;
                self.element(base, index)
            }
            ExprKind::Comptime(_) => match self.program.eval(self.env, expr)? {
                Value::Int(value, ty) => Ok(self.integer(value, ty, hint)),
                value => self.materialise(value, hint),
            },
            ExprKind::Path(..) => {
                let (ty, variant) = self.constructor(expr, Style::Unit, hint)?;
                Ok(self.node(Op::Build(variant, &[]), ty))
            }
            ExprKind::Tuple(elements) => self.tuple(elements, hint),
            ExprKind::Array(elements) => {
                let element = hint.and_then(|ty| self.array_element(ty));
                self.array(elements, element)
            }
            ExprKind::Repeat(element, length) => self.repeat(element, length, hint),
            ExprKind::Record(path, fields) => self.record(path, fields, hint),
            ExprKind::Unary(op, operand) => self.unary(op, operand, hint),
            ExprKind::Binary(op, left, right) => self.binary(op, left, right, hint),
            ExprKind::Borrow { mutable, place } => self.borrow_expr(place, mutable, hint),
            ExprKind::Assign(op, target, value) => self.assignment(op, target, value),
            ExprKind::Call(callee, arguments) => self.call_expr(callee, arguments, hint),
            ExprKind::Intrinsic(name, arguments) => self.intrinsic(expr, name, arguments, hint),
            ExprKind::Try(operand) => self.try_expr(operand),
            ExprKind::Let(pattern, ty, value) => self.binding(pattern, ty, value),
            ExprKind::Block(statements, tail) => self.block_expr(statements, tail, hint),
            ExprKind::Checked(block) => {
                let outer = std::mem::replace(&mut self.in_checked, true);
                self.value(block, hint).inspect(|_| self.in_checked = outer)
            }
            ExprKind::If { comptime: true, condition, then, otherwise } => {
                let chosen =
                    if self.program.eval_condition(self.env, condition)? { Some(then) } else { otherwise };
                chosen.map_or(Ok(self.unit()), |branch| self.value(branch, hint))
            }
            ExprKind::If { condition, then, otherwise, .. } => self.if_expr(condition, then, otherwise, hint),
            ExprKind::Match(scrutinee, arms) => self.match_expr(scrutinee, arms, hint),
            ExprKind::Loop(condition, body) => self.loop_expr(condition, body),
            ExprKind::For(pattern, items, body) => self.for_expr(pattern, items, body),
            ExprKind::Break => self.loop_jump(true),
            ExprKind::Continue => self.loop_jump(false),
            ExprKind::Return(value) => {
                let value = value.map_or(Ok(self.unit()), |value| self.value(value, Some(self.result)))?;
                self.return_value(value)
            }
            ExprKind::Range(..) => {
                bail!(expr.span, "a range of elements must be borrowed with `&` or `&mut`")
            }
            ExprKind::Never | ExprKind::Type(_) => outside!(expr.span, "this use of a type as a value"),
            ExprKind::Outside(construct) => outside!(expr.span, "{construct}"),
        }
    }

    /// The value of an expression whose form shows that it is a type, a module or a constant.
    pub(super) fn static_value(&mut self, expr: ast::Expr<'a>) -> Res<Option<Value<'a>>> {
        let is_static = match expr.kind {
            ExprKind::Name(name) => matches!(self.program.lookup(self.env, name)?, Meaning::Value(_)),
            ExprKind::Field(base, _) => matches!(self.static_value(base)?, Some(Value::Module(_))),
            ExprKind::Call(callee, _) => match self.static_callee(callee)? {
                Some(Value::Function(id)) => self.program.functions[id.0].decl.returns_type(),
                callee => matches!(callee, Some(Value::View(_))),
            },
            ExprKind::Tuple(&[first, ..]) | ExprKind::Repeat(first, _) => {
                matches!(self.static_value(first)?, Some(Value::Type(_)))
            }
            ExprKind::Type(_) => true,
            _ => expr.intrinsic("import").is_some(),
        };
        is_static.then(|| self.program.eval(self.env, expr)).transpose()
    }

    /// What `f` or `module.f` names in a call.
    pub(super) fn static_callee(&mut self, callee: ast::Expr<'a>) -> Res<Option<Value<'a>>> {
        match callee.kind {
            ExprKind::Name(name) => match self.program.lookup_callee(self.env, name)? {
                Meaning::Value(value) => Ok(Some(value)),
                Meaning::Local(_) => Ok(None),
            },
            ExprKind::Field(base, name) => match self.static_value(base)? {
                Some(Value::Module(module)) => self.program.member(module, name, true).map(Some),
                _ => Ok(None),
            },
            _ => Ok(None),
        }
    }

    pub(super) fn evaluated(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let value = self.program.eval(self.env, expr)?;
        self.materialise(value, hint)
    }

    /// A compile-time value as run-time code.
    pub(super) fn materialise(&mut self, value: Value<'a>, hint: Hint) -> Res<Expr<'a>> {
        let (op, ty) = match if self.in_constant { value.loose() } else { value } {
            Value::Bool(value) => (Op::Int(value.into()), Ty::BOOL),
            Value::Char(value) => (Op::Int(u32::from(value).into()), Ty::CHAR),
            Value::Int(value, Some(ty)) => (Op::Int(value), ty),
            Value::Int(value, None) => {
                let wide = if i64::try_from(value).is_ok() { Ty::I64 } else { Ty::U64 };
                return Ok(self.integer(value, i32::try_from(value).is_err().then_some(wide), hint));
            }
            Value::Float { bits, ty } => {
                (Op::Float(f64::from_bits(bits)), ty.unwrap_or_else(|| self.number(Open::Float, hint)))
            }
            Value::Str(text) => return self.string(text.as_bytes(), hint),
            Value::Variant(ty, variant) => (Op::Build(variant, &[]), self.program.complete(ty, self.span)?),
            Value::Data { address, ty, declared } => {
                self.guessed = self.guessed.or((!declared).then_some(self.span));
                (Op::Static(address), ty)
            }
            Value::Type(Ty::UNIT) => return Ok(self.unit()),
            // The full compiler has more ways to write an alias.
            _ => outside!(self.span, "this use of {} as a value", self.program.show(value)),
        };
        Ok(self.node(op, ty))
    }

    /// An integer that takes the type its use wants, or else `default`.
    pub(super) fn integer(&mut self, value: i128, default: Option<Ty>, hint: Hint) -> Expr<'a> {
        let ty = self.number(Open::Integer, hint);
        if let Some(default) = default {
            self.program.types.set_default(ty, default);
        }
        self.defer(Deferred::Fits(value), ty);
        self.int(value, ty)
    }

    /// A string literal is a `Slice(u8)` or a `Ref(String)` where one is expected, else a `String`.
    pub(super) fn string(&mut self, text: &'a [u8], hint: Hint) -> Res<Expr<'a>> {
        let address = self.program.data.string(text);
        let hint = hint.map(|ty| self.kind(ty));
        let ty = if matches!(hint, Some(Kind::Slice { .. })) { Ty::BYTES } else { self.string_type()? };
        let place = self.node(Op::Static(address), ty);
        if matches!(hint, Some(Kind::Ref { .. })) { self.borrow(place, false) } else { Ok(self.read(place)) }
    }

    /// The type before a `::` or `{`. A bare type function takes its arguments from the hint.
    pub(super) fn owner(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Ty> {
        let ty = match self.program.eval(self.env, expr)? {
            Value::Type(ty) => ty,
            Value::Function(id) if self.program.functions[id.0].decl.returns_type() => {
                let name = self.program.functions[id.0].decl.name;
                match hint {
                    Some(ty) if self.program.arguments_of(id, ty).is_some() => ty,
                    Some(ty) => {
                        bail!(self.span, "mismatched types: expected `{}`, found `{name}(..)`", self.show(ty))
                    }
                    None => bail!(expr.span, "write the arguments of `{name}`, or annotate the type"),
                }
            }
            other => bail!(expr.span, "expected a type, found {}", self.program.show(other)),
        };
        self.program.complete(ty, expr.span)
    }

    /// The struct or variant that `path` names.
    pub(super) fn variant_of(&mut self, path: ast::Expr<'a>, hint: Hint) -> Res<(Ty, usize)> {
        let ExprKind::Path(owner, name) = path.kind else {
            let ty = self.owner(path, hint)?;
            if self.program.types.adt(ty).is_none_or(|adt| adt.is_enum) {
                bail!(path.span, "`{}` is not a struct", self.show(ty));
            }
            return Ok((ty, 0));
        };
        let ty = self.owner(owner, hint)?;
        match self.program.variant_named(ty, name) {
            Some((variant, _)) => Ok((ty, variant)),
            None => bail!(name.span, "`{}` has no variant `{name}`", self.show(ty)),
        }
    }

    /// Like `variant_of`, for a path that is followed by the brackets of `style`.
    pub(super) fn constructor(&mut self, path: ast::Expr<'a>, style: Style, hint: Hint) -> Res<(Ty, usize)> {
        let (ty, index) = self.variant_of(path, hint)?;
        let variant = self.variant(ty, index);
        let advice = match variant.style {
            own if own == style => return Ok((ty, index)),
            Style::Unit => "has no payload",
            Style::Tuple => "takes its payload in parentheses",
            Style::Struct => "takes its fields in braces",
        };
        bail!(path.span, "`{}::{}` {advice}", self.show(ty), variant.name)
    }

    pub(super) fn variant(&self, ty: Ty, index: usize) -> Variant<'a> {
        self.program.types.adt(ty).expect("only structs and enums have variants").variants[index]
    }

    fn record(
        &mut self,
        path: ast::Expr<'a>,
        initializers: &[(Name<'a>, ast::Expr<'a>)],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let (ty, variant) = self.constructor(path, Style::Struct, hint)?;
        let fields = self.variant(ty, variant).fields;
        let jumps = self.jumps;
        let (mut indexes, mut values) = (Vec::new(), Vec::new());
        for &(name, value) in initializers {
            let index = self.field_index(ty, fields, name)?;
            if indexes.contains(&index) {
                bail!(name.span, "the field `{name}` is given twice");
            }
            indexes.push(index);
            values.push(self.expect(value, fields[index].ty)?);
        }
        if let Some(missing) = (0..fields.len()).find(|index| !indexes.contains(index)) {
            bail!(path.span, "the field `{}` of `{}` is missing", fields[missing].name, self.show(ty));
        }
        self.combine(jumps, &values, |this, values| this.build(ty, variant, indexes, values))
    }

    pub(super) fn build(
        &self,
        ty: Ty,
        variant: usize,
        indexes: impl IntoIterator<Item = usize>,
        values: &[Expr<'a>],
    ) -> Expr<'a> {
        let members: Vec<_> = indexes.into_iter().zip(values.iter().copied()).collect();
        self.node(Op::Build(variant, self.list(&members)), ty)
    }

    /// A member of a tuple or array.
    fn storable(&mut self, expr: ast::Expr<'a>, expected: Hint) -> Res<Expr<'a>> {
        let value = self.expect_if_known(expr, expected)?;
        if self.is_view(value.ty) {
            bail!(expr.span, "a view cannot be stored");
        }
        Ok(value)
    }

    fn tuple(&mut self, elements: &[ast::Expr<'a>], hint: Hint) -> Res<Expr<'a>> {
        let expected = match hint.map(|ty| self.kind(ty)) {
            Some(Kind::Tuple(members)) => members,
            _ => &[],
        };
        let jumps = self.jumps;
        let values = elements
            .iter()
            .enumerate()
            .map(|(at, element)| self.storable(element, expected.get(at).copied()));
        let values = values.collect::<Res<Vec<_>>>()?;
        let members: Vec<_> = values.iter().map(|value| value.ty).collect();
        let ty = self.program.tuple_type(&members, self.span)?;
        self.combine(jumps, &values, |this, values| this.build(ty, 0, 0.., values))
    }

    fn array_element(&self, ty: Ty) -> Option<Ty> {
        match self.kind(ty) {
            Kind::Array(element, _) => Some(element),
            _ => None,
        }
    }

    pub(super) fn array(&mut self, elements: &[ast::Expr<'a>], mut element: Hint) -> Res<Expr<'a>> {
        let jumps = self.jumps;
        let mut values = Vec::new();
        for expr in elements {
            let value = self.storable(expr, element)?;
            element = element.or((value.ty != Ty::NEVER).then_some(value.ty));
            values.push(value);
        }
        let Some(element) = element.or(values.first().map(|value| value.ty)) else {
            bail!(self.span, "nothing says what the elements of this array are")
        };
        let ty = self.program.types.intern(Kind::Array(element, values.len() as u32));
        self.combine(jumps, &values, |this, values| this.build(ty, 0, 0.., values))
    }

    /// The element of `[x; n]` or `@vec_repeat(x, n)`.
    pub(super) fn repeated(&mut self, element: ast::Expr<'a>, expected: Hint) -> Res<Expr<'a>> {
        let value = self.storable(element, expected)?;
        if !self.is_copy(value.ty) {
            bail!(element.span, "`{}` is not Copy, so it cannot be repeated", self.show(value.ty));
        }
        Ok(value)
    }

    fn repeat(&mut self, element: ast::Expr<'a>, length: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let value = self.repeated(element, hint.and_then(|ty| self.array_element(ty)))?;
        let length = self.program.eval_length(self.env, length)?;
        let ty = self.program.types.intern(Kind::Array(value.ty, length));
        self.program.complete(ty, self.span)?;
        Ok(self.node(Op::Repeat(value), ty))
    }
}
