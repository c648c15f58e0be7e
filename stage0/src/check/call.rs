//! Calls of functions, methods and tuple-style variants, with the inference of type arguments.

use super::{Checker, Hint};
use crate::error::{Diagnostic, Res, bail, outside};
use crate::program::{Function, FunctionId, Value, View};
use crate::syntax::ast::{self, ExprKind, Name, Style};
use crate::typed::{Expr, Op};
use crate::types::{Kind, Open, Ty};

/// The type parameter that an argument for `param` reveals, and the view that it shows through.
fn revealed<'a>(param: &ast::Param<'a>) -> Option<(Name<'a>, Option<View>)> {
    match param.ty?.kind {
        ExprKind::Name(name) => Some((name, None)),
        ExprKind::Call(view, [inner]) => Some((inner.name()?, Some(View::named(view.name()?.text)?))),
        _ => None,
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn call_expr(
        &mut self,
        callee: ast::Expr<'a>,
        arguments: &[ast::Expr<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        match (self.static_callee(callee)?, callee.kind) {
            (Some(Value::Function(function)), _) => self.apply(function, None, arguments, hint),
            (None, ExprKind::Field(receiver, name)) => self.method_call(receiver, name, arguments, hint),
            (None, ExprKind::Name(name)) => {
                let receiver = self.operand(callee, None)?;
                match self.program.method(receiver.ty, "__call")? {
                    Some(method) if self.program.functions[method.0].decl.has_receiver() => {
                        self.apply(method, Some(receiver), arguments, hint)
                    }
                    _ => bail!(name.span, "`{}` has no `__call` method", self.show(receiver.ty)),
                }
            }
            (None, ExprKind::Path(owner, name)) => {
                let ty = self.owner(owner, hint)?;
                if self.program.variant_named(ty, name).is_some() {
                    return self.tuple_variant(callee, arguments, hint);
                }
                let function = self.find_method(ty, name)?;
                if self.program.functions[function.0].decl.has_receiver() {
                    bail!(name.span, "`{name}` is a method: call it on a value");
                }
                self.apply(function, None, arguments, hint)
            }
            (Some(constant), _) => outside!(callee.span, "calling {}", self.program.show(constant)),
            _ => bail!(callee.span, "this is not a function"),
        }
    }

    fn tuple_variant(
        &mut self,
        path: ast::Expr<'a>,
        arguments: &[ast::Expr<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let (ty, variant) = self.constructor(path, Style::Tuple, hint)?;
        let members = self.program.types.members(ty, variant);
        if members.len() != arguments.len() {
            bail!(self.span, "this variant takes {} values, not {}", members.len(), arguments.len());
        }
        let jumps = self.jumps;
        let values = self.expect_all(arguments, &members)?;
        self.combine(jumps, &values, |this, values| this.build(ty, variant, 0.., values))
    }

    /// The type that declares the methods of `ty`: for a primitive, one in the prelude.
    fn method_holder(&mut self, ty: Ty) -> Res<Ty> {
        match self.program.types.openness(ty) {
            Some(Open::Float) => self.program.lang_type("float_methods", &[ty], self.span),
            Some(_) => self.program.lang_type("integer_methods", &[ty], self.span),
            None if ty == Ty::CHAR => self.program.lang_type("char_methods", &[], self.span),
            None => Ok(ty),
        }
    }

    fn find_method(&mut self, ty: Ty, name: Name<'a>) -> Res<FunctionId> {
        let holder = self.method_holder(ty)?;
        let Some(id) = self.program.method(holder, name.text)? else {
            bail!(name.span, "`{}` has no method `{name}`", self.show(ty));
        };
        let Function { decl, env, .. } = self.program.functions[id.0];
        let visible = decl.header.public || self.program.shares_home(self.env.file, env.file);
        if !visible && !self.program.bound_methods.contains(&(self.env.file, id)) {
            bail!(name.span, "`{}::{name}` is private to its directory", self.show(ty));
        }
        if self.program.is_destructor(id)? {
            bail!(name.span, "a destructor cannot be called by name");
        }
        Ok(id)
    }

    fn method_call(
        &mut self,
        receiver: ast::Expr<'a>,
        name: Name<'a>,
        arguments: &[ast::Expr<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let receiver = self.subject(receiver, None)?;
        if arguments.is_empty()
            && let Some(call) = self.built_in_method(receiver, name)?
        {
            return Ok(call);
        }
        let function = self.find_method(receiver.ty, name)?;
        let decl = self.program.functions[function.0].decl;
        let on_primitive = self.program.types.adt(receiver.ty).is_none() && !decl.params.is_empty();
        if !decl.has_receiver() && !on_primitive {
            bail!(name.span, "`{name}` takes no `self`: call it as `{}::{name}(..)`", self.show(receiver.ty));
        }
        self.apply(function, Some(receiver), arguments, hint)
    }

    fn built_in_method(&mut self, receiver: Expr<'a>, name: Name<'a>) -> Res<Option<Expr<'a>>> {
        let kind = self.kind(receiver.ty);
        Ok(Some(match (name.text, kind) {
            ("len" | "is_empty", Kind::Array(..) | Kind::Slice { .. }) => {
                let length = self.length(receiver)?;
                match name.text {
                    "len" => length,
                    _ => self.node(Op::Binary(ast::BinaryOp::Eq, length, self.int(0, Ty::USIZE)), Ty::BOOL),
                }
            }
            ("ptr", Kind::Slice { element, .. }) | ("ptr_mut", Kind::Slice { element, mutable: true }) => {
                self.require_checked(name)?;
                let role = if name.text == "ptr" { "ptr" } else { "mut_ptr" };
                let ty = self.program.lang_type(role, &[element], name.span)?;
                let address = self.word_of(receiver, 0);
                self.build(ty, 0, 0.., &[address])
            }
            ("clone", _)
                if self.is_copy(receiver.ty) && self.program.method(receiver.ty, name.text)?.is_none() =>
            {
                let place = self.place_of(receiver);
                self.read(place)
            }
            _ => return Ok(None),
        }))
    }

    /// Reads the address (0) or the length (1) of a slice, or the address in a pointer.
    pub(super) fn word_of(&mut self, operand: Expr<'a>, index: usize) -> Expr<'a> {
        let place = self.place_of(operand);
        self.read(self.member(place, 0, index))
    }

    pub(super) fn length(&mut self, sequence: Expr<'a>) -> Res<Expr<'a>> {
        self.whole_slice(sequence).map(|slice| self.word_of(slice, 1))
    }

    pub(super) fn require_checked(&self, name: Name) -> Res<()> {
        if !self.in_checked {
            bail!(self.span, "`{name}` is unchecked, so it needs a `checked` block");
        }
        Ok(())
    }

    /// Passes an operand as a parameter of type `ty` asks: borrowed or taken.
    pub(super) fn pass(&mut self, operand: Expr<'a>, ty: Ty) -> Res<Expr<'a>> {
        let value = match self.kind(ty) {
            Kind::Ref { mutable, .. } => {
                let place = if mutable && !operand.is_place() {
                    self.temporary(operand, true)
                } else {
                    self.place_of(operand)
                };
                self.borrow(place, mutable)?
            }
            _ => self.take(operand)?,
        };
        self.coerce(value, ty)
    }

    fn apply(
        &mut self,
        id: FunctionId,
        receiver: Option<Expr<'a>>,
        arguments: &[ast::Expr<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let Function { decl, marks, .. } = self.program.functions[id.0];
        if decl.returns_type() {
            outside!(self.span, "this use of a type as a value");
        }
        if marks.unchecked {
            self.require_checked(decl.name)?;
        }
        let jumps = self.jumps;
        let params = &decl.params[usize::from(receiver.is_some())..];
        let run_time: Vec<_> = params.iter().filter(|param| !param.comptime).collect();
        // Each run-time argument, and its value if inference has needed that already.
        let mut pending = Vec::new();
        let mut comptime = Vec::new();
        if arguments.len() == params.len() {
            for (param, &argument) in params.iter().zip(arguments) {
                match param.comptime {
                    true => comptime.push(self.program.eval(self.env, argument)?.loose()),
                    false => pending.push((argument, None)),
                }
            }
        } else if arguments.len() == run_time.len() {
            pending.extend(arguments.iter().map(|&argument| (argument, None)));
            for param in params.iter().filter(|param| param.comptime) {
                let is_result = decl.result.is_some_and(|ty| ty.is_named(param.name.text));
                let fallback = hint.filter(|&ty| is_result && !self.is_view(ty));
                comptime.push(Value::Type(self.infer(param.name, &run_time, &mut pending, fallback)?));
            }
        } else {
            let message =
                format!("`{}` takes {} arguments, not {}", decl.name, run_time.len(), arguments.len());
            return Err(Diagnostic::new(self.span, message).note(decl.name.span, "declared here"));
        }

        let callee = self.program.instantiate(id, &comptime, self.span)?;
        let types = self.program.instances[callee.0].params;
        let mut values = Vec::from_iter(receiver.map(|receiver| self.pass(receiver, types[0])).transpose()?);
        for ((argument, value), &ty) in pending.into_iter().zip(&types[values.len()..]) {
            values.push(match value {
                Some(value) => self.coerce(value, ty)?,
                None => self.expect(argument, ty)?,
            });
        }
        self.combine(jumps, &values, |this, values| this.call(callee, values))
    }

    /// Finds the type parameter `name` from the arguments that reveal it. If they are all literals,
    /// `fallback` decides.
    fn infer(
        &mut self,
        name: Name,
        params: &[&ast::Param<'a>],
        pending: &mut [(ast::Expr<'a>, Option<Expr<'a>>)],
        fallback: Hint,
    ) -> Res<Ty> {
        let mut found = None;
        for (param, (argument, checked)) in params.iter().zip(pending) {
            let Some((_, view)) = revealed(param).filter(|(own, _)| own.symbol == name.symbol) else {
                continue;
            };
            // A view is hinted even while its target is unknown, for its own sake.
            let hint = match view {
                Some(view) => Some(self.program.types.intern(view.of(found.unwrap_or(Ty::NEVER)))),
                None => found.or(fallback),
            };
            let value = self.value(argument, hint)?;
            *checked = Some(value);
            let shown = match (view, self.kind(value.ty)) {
                (_, Kind::Never) => continue,
                (None, _) => value.ty,
                (Some(_), Kind::Ref { target: inner, .. } | Kind::Slice { element: inner, .. }) => inner,
                (Some(_), _) => bail!(argument.span, "expected a view, found `{}`", self.show(value.ty)),
            };
            self.unify(shown, *found.get_or_insert(shown), argument.span)?;
        }
        let Some(ty) = found else {
            bail!(self.span, "no argument reveals `{name}`; write the comptime arguments out")
        };
        if let (Kind::Variable(_), Some(fallback)) = (self.kind(ty), fallback) {
            self.program.types.unify(ty, fallback);
        }
        Ok(self.program.types.settle(ty))
    }
}
