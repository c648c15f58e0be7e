//! Type checking: one function's syntax to its typed tree.
//!
//! Expected types flow down as hints. Only numbers are inferred across the body: a literal gets a
//! variable, and the checks that need its final type wait in `Deferred`.

mod call;
mod constant;
mod control;
mod exhaustive;
mod glue;
mod intrinsic;
mod operator;
mod pattern;
mod place;
mod value;

pub use constant::constant;

use crate::error::{Diagnostic, Res, Span, bail};
use crate::program::{Code, Env, Instance, InstanceId, Meaning, Program, Value};
use crate::syntax::ast;
use crate::typed::{Body, Expr, Local, LocalId, LoopId, Node, Op, Pattern};
use crate::types::{Class, Kind, Open, Ty};

type Hint = Option<Ty>;

struct Checker<'p, 'a> {
    program: &'p mut Program<'a>,
    env: Env<'a>,
    result: Ty,
    locals: Vec<Local<'a>>,
    /// The loops around the current point, and whether a `break` leaves each.
    loops: Vec<(LoopId, bool)>,
    loop_count: usize,
    /// How many `return`s, and how many jumps of any sort, have been seen.
    returns: usize,
    jumps: usize,
    /// Whether the current block never gets past what has been checked of it.
    diverged: bool,
    /// Where a number was given its default type early, which the full compiler leaves open for longer.
    guessed: Option<Span>,
    /// The bindings of the arm whose guard is being checked.
    inspected: &'a [LocalId],
    in_checked: bool,
    in_constant: bool,
    variables: Vec<(Ty, Span)>,
    deferred: Vec<(Deferred<'a>, Ty, Span)>,
    /// The expression being checked, which new nodes point at.
    span: Span,
}

enum Deferred<'a> {
    Fits(i128),
    Signed,
    SameSizeAs(Ty),
    CoveredBy(Vec<Pattern<'a>>),
}

pub fn instance<'a>(program: &mut Program<'a>, id: InstanceId) -> Res<Body<'a>> {
    let Instance { code, params, result, origin, .. } = program.instances[id.0];
    let mut checker = Checker::new(program, Env::new(origin.file), result, origin);
    let locals: Vec<_> = params.iter().map(|&ty| checker.hidden(ty)).collect();
    let value = match code {
        Code::Drop(_) => checker.drop_glue(locals[0])?,
        Code::Equal(_) => checker.equality_glue(locals[0], locals[1])?,
        Code::Source(function, arguments) => {
            let decl = checker.program.functions[function.0].decl;
            checker.env = checker.program.bind_arguments(function, arguments, origin)?;
            for (param, &local) in decl.params.iter().filter(|param| !param.comptime).zip(&locals) {
                checker.name_local(local, param.name, false);
            }
            let Some(body) = decl.body else { bail!(decl.name.span, "`{}` has no body", decl.name) };
            checker.expect(body, result)?
        }
    };
    checker.finish()?;
    Ok(Body { locals: checker.locals, params: params.len(), value })
}

impl<'p, 'a> Checker<'p, 'a> {
    fn new(program: &'p mut Program<'a>, env: Env<'a>, result: Ty, span: Span) -> Self {
        Self {
            program,
            env,
            result,
            span,
            locals: Vec::new(),
            loops: Vec::new(),
            loop_count: 0,
            returns: 0,
            jumps: 0,
            diverged: false,
            guessed: None,
            inspected: &[],
            in_checked: false,
            in_constant: false,
            variables: Vec::new(),
            deferred: Vec::new(),
        }
    }

    /// Gives open variables their defaults and makes the checks that waited for them.
    fn finish(&mut self) -> Res<()> {
        for &(variable, span) in &self.variables {
            if self.program.types.openness(variable) == Some(Open::Number) {
                bail!(span, "nothing says what this converts to; name the type as a second argument");
            }
            self.program.types.settle(variable);
        }
        let types = &self.program.types;
        for (check, ty, span) in &self.deferred {
            match (check, types.kind(*ty)) {
                (&Deferred::Fits(value), Kind::Number(name, scalar)) if !scalar.holds(value) => {
                    return Err(self.type_error(*span, format!("{value} does not fit in `{name}`")));
                }
                (Deferred::Signed, Kind::Number(name, scalar)) if scalar.class == Class::Unsigned => {
                    bail!(*span, "`{name}` is unsigned, so it cannot be negated")
                }
                (&Deferred::SameSizeAs(other), _) if types.facts(*ty).size != types.facts(other).size => {
                    bail!(*span, "`{}` and `{}` differ in size", types.show(*ty), types.show(other))
                }
                (Deferred::CoveredBy(patterns), _) => exhaustive::check(types, *ty, patterns, *span)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Checks an expression that must have type `ty`.
    fn expect(&mut self, expr: ast::Expr<'a>, ty: Ty) -> Res<Expr<'a>> {
        let value = self.value(expr, Some(ty))?;
        self.coerce(value, ty)
    }

    fn expect_if_known(&mut self, expr: ast::Expr<'a>, ty: Hint) -> Res<Expr<'a>> {
        let value = self.value(expr, ty)?;
        ty.map_or(Ok(value), |ty| self.coerce(value, ty))
    }

    fn expect_all(&mut self, exprs: &[ast::Expr<'a>], types: &[Ty]) -> Res<Vec<Expr<'a>>> {
        exprs.iter().zip(types).map(|(expr, &ty)| self.expect(expr, ty)).collect()
    }

    fn coerce(&mut self, value: Expr<'a>, ty: Ty) -> Res<Expr<'a>> {
        if value.ty == Ty::NEVER && ty != Ty::NEVER {
            let value = if value.is_place() { self.read(value) } else { value };
            return Ok(self.node(Op::Block(self.list(&[value]), None), ty));
        }
        let mut blamed = value;
        while let Op::Block(_, Some(tail)) = blamed.op {
            blamed = tail;
        }
        self.unify(value.ty, ty, blamed.span)?;
        Ok(value)
    }

    fn unify(&mut self, found: Ty, expected: Ty, span: Span) -> Res<()> {
        if !self.program.types.unify(found, expected) {
            let (expected, found) = (self.show(expected), self.show(found));
            let message = format!("mismatched types: expected `{expected}`, found `{found}`");
            return Err(self.type_error(span, message));
        }
        Ok(())
    }

    /// An error that names a default type may be the fault of a guess, and not of the program.
    fn type_error(&self, span: Span, message: String) -> Box<Diagnostic> {
        match self.guessed {
            Some(guess) if message.contains("i32") || message.contains("f64") => {
                Diagnostic::outside(span, format!("a later use that fixes the type of a number ({message})"))
                    .note(guess, "this needs an annotation")
            }
            _ => Diagnostic::new(span, message),
        }
    }

    /// The type of a number that may be any of `open`: the hint if that suits, else a variable.
    fn number(&mut self, open: Open, hint: Hint) -> Ty {
        match hint {
            Some(ty)
                if self.program.types.openness(ty).is_some_and(|own| own == open || open == Open::Number) =>
            {
                ty
            }
            _ => {
                let variable = self.program.types.variable(open);
                self.variables.push((variable, self.span));
                variable
            }
        }
    }

    fn require_number(&mut self, value: Expr<'a>, open: Open) -> Res<()> {
        let variable = self.program.types.variable(open);
        if value.ty != Ty::NEVER && !self.program.types.unify(value.ty, variable) {
            let wanted = if open == Open::Integer { "an integer" } else { "a number" };
            bail!(value.span, "expected {wanted}, found `{}`", self.show(value.ty));
        }
        Ok(())
    }

    fn defer(&mut self, check: Deferred<'a>, ty: Ty) {
        self.deferred.push((check, ty, self.span));
    }

    fn kind(&self, ty: Ty) -> Kind<'a> {
        self.program.types.kind(ty)
    }

    fn show(&self, ty: Ty) -> String {
        self.program.types.show(ty)
    }

    fn is_copy(&self, ty: Ty) -> bool {
        self.program.types.is_copy(ty)
    }

    fn is_linear(&self, ty: Ty) -> bool {
        self.program.types.is_linear(ty)
    }

    fn is_view(&self, ty: Ty) -> bool {
        self.program.types.is_view(ty)
    }

    /// Settles a type that is needed at once, though a later use could still fix its numbers.
    fn guess(&mut self, ty: Ty) -> Ty {
        if self.program.types.spelled_parts(ty).any(|part| matches!(self.kind(part), Kind::Variable(_))) {
            self.guessed = Some(self.span);
        }
        self.program.types.settle(ty)
    }

    /// Checks code that may be passed over, so that the block around it need not diverge with it.
    fn conditionally<T>(&mut self, check: impl FnOnce(&mut Self) -> Res<T>) -> Res<T> {
        let diverged = self.diverged;
        check(self).inspect(|_| self.diverged = diverged)
    }

    fn string_type(&mut self) -> Res<Ty> {
        self.program.lang_type("string", &[], self.span)
    }

    // The rest builds nodes.

    fn node(&self, op: Op<'a>, ty: Ty) -> Expr<'a> {
        self.program.arena.alloc(Node { op, ty, span: self.span })
    }

    fn list<T: Copy>(&self, elements: &[T]) -> &'a [T] {
        self.program.arena.alloc_slice_copy(elements)
    }

    fn int(&self, value: i128, ty: Ty) -> Expr<'a> {
        self.node(Op::Int(value), ty)
    }

    fn unit(&self) -> Expr<'a> {
        self.node(Op::Block(&[], None), Ty::UNIT)
    }

    fn block(&self, statements: &[Expr<'a>], tail: Expr<'a>) -> Expr<'a> {
        self.node(Op::Block(self.list(statements), Some(tail)), tail.ty)
    }

    fn read(&self, place: Expr<'a>) -> Expr<'a> {
        self.program.arena.alloc(Node { op: Op::Read(place), ..*place })
    }

    fn local(&self, id: LocalId) -> Expr<'a> {
        self.node(Op::Local(id), self.locals[id.0].ty)
    }

    fn hidden(&mut self, ty: Ty) -> LocalId {
        self.locals.push(Local {
            name: "",
            ty,
            span: self.span,
            mutable: false,
            owned: true,
            borrowed: false,
            flagged: false,
        });
        LocalId(self.locals.len() - 1)
    }

    fn name_local(&mut self, id: LocalId, name: ast::Name<'a>, mutable: bool) {
        self.locals[id.0] = Local { name: name.text, span: name.span, mutable, ..self.locals[id.0] };
        self.env = self.env.with(self.program.arena, name, Meaning::Local(id));
    }

    /// Adds a statement that keeps `value` in a hidden local, and gives that place.
    fn keep(&mut self, statements: &mut Vec<Expr<'a>>, value: Expr<'a>) -> Expr<'a> {
        let id = self.hidden(value.ty);
        self.locals[id.0].span = value.span;
        self.locals[id.0].mutable = true;
        statements.push(self.node(Op::Let(id, value), Ty::UNIT));
        self.local(id)
    }

    /// Like `keep`, for a value whose parts get other owners.
    fn keep_parts(&mut self, statements: &mut Vec<Expr<'a>>, value: Expr<'a>) -> Expr<'a> {
        let place = self.keep(statements, value);
        self.locals.last_mut().expect("`keep` adds one").owned = false;
        place
    }

    fn call(&self, callee: InstanceId, arguments: &[Expr<'a>]) -> Expr<'a> {
        self.node(Op::Call(callee, self.list(arguments)), self.program.instances[callee.0].result)
    }

    fn call_lang(&mut self, role: &str, comptime: &[Value<'a>], arguments: &[Expr<'a>]) -> Res<Expr<'a>> {
        let callee = self.program.lang_instance(role, comptime, self.span)?;
        Ok(self.call(callee, arguments))
    }

    /// Makes a node from `operands`. If there has been a jump since the count was `jumps`, they wait
    /// in locals, so that it drops those already computed.
    fn combine(
        &mut self,
        jumps: usize,
        operands: &[Expr<'a>],
        make: impl FnOnce(&mut Self, &[Expr<'a>]) -> Expr<'a>,
    ) -> Res<Expr<'a>> {
        if self.jumps == jumps || operands.iter().all(|operand| self.is_copy(operand.ty)) {
            return Ok(make(self, operands));
        }
        let mut statements = Vec::new();
        let mut kept = Vec::new();
        for operand in operands {
            let place = self.keep(&mut statements, operand);
            kept.push(self.take(place)?);
        }
        let made = make(self, &kept);
        Ok(self.block(&statements, made))
    }
}
