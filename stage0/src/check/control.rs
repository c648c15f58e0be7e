//! Blocks, `let`, branches, loops and jumps.

use super::{Checker, Hint};
use crate::error::{Res, bail, outside};
use crate::program::{Meaning, Value};
use crate::syntax::ast::{self, BinaryOp, PatternKind};
use crate::typed::{Expr, LoopId, Op};
use crate::types::{Kind, Open, Ty};

impl<'a> Checker<'_, 'a> {
    pub(super) fn block_expr(
        &mut self,
        statements: &[ast::Expr<'a>],
        tail: Option<ast::Expr<'a>>,
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let (env, diverged) = (self.env, std::mem::take(&mut self.diverged));
        let statements =
            statements.iter().map(|statement| self.statement(statement)).collect::<Res<Vec<_>>>()?;
        let tail = tail.map(|tail| self.value(tail, hint)).transpose()?;
        let ty = tail.map_or(if self.diverged { Ty::NEVER } else { Ty::UNIT }, |tail| tail.ty);
        self.env = env;
        self.diverged |= diverged;
        Ok(self.node(Op::Block(self.list(&statements), tail), ty))
    }

    fn statement(&mut self, expr: ast::Expr<'a>) -> Res<Expr<'a>> {
        self.value(expr, None).map(|value| self.discard(value))
    }

    fn discard(&mut self, value: Expr<'a>) -> Expr<'a> {
        match value.ty {
            Ty::UNIT | Ty::NEVER => value,
            ty if self.is_copy(ty) => self.node(Op::Forget(value), Ty::UNIT),
            _ => {
                let mut statements = Vec::new();
                self.keep(&mut statements, value);
                self.block(&statements, self.unit())
            }
        }
    }

    pub(super) fn binding(
        &mut self,
        pattern: &ast::Pattern<'a>,
        ty: Option<ast::Expr<'a>>,
        value: ast::Expr<'a>,
    ) -> Res<Expr<'a>> {
        if let PatternKind::Bind { name, mutable } = pattern.kind
            && let Some(alias @ (Value::Type(_) | Value::Module(_) | Value::Interface(_))) =
                self.static_value(value)?
            && !(mutable && alias == Value::Type(Ty::UNIT))
        {
            self.env = self.env.with(self.program.arena, name, Meaning::Value(alias));
            return Ok(self.unit());
        }
        let ty = ty.map(|ty| self.program.complete_type(self.env, ty)).transpose()?;
        let value = self.expect_if_known(value, ty)?;
        match pattern.kind {
            PatternKind::Wildcard => Ok(self.discard(value)),
            _ => self.declare(pattern, value),
        }
    }

    /// Binds a value to a pattern that cannot fail.
    fn declare(&mut self, pattern: &ast::Pattern<'a>, value: Expr<'a>) -> Res<Expr<'a>> {
        let id = match pattern.kind {
            PatternKind::Bind { .. } | PatternKind::Wildcard => self.hidden(value.ty),
            _ => return self.unpack(pattern, value),
        };
        if let PatternKind::Bind { mutable, name } = pattern.kind {
            self.name_local(id, name, mutable);
        }
        Ok(self.node(Op::Let(id, value), if value.ty == Ty::NEVER { Ty::NEVER } else { Ty::UNIT }))
    }

    /// Checks a branch. The first that does not diverge sets `joined`, and the rest must agree.
    pub(super) fn branch(&mut self, expr: ast::Expr<'a>, joined: &mut Hint, hint: Hint) -> Res<Expr<'a>> {
        let value = self.conditionally(|this| this.value(expr, joined.or(hint)))?;
        if value.ty == Ty::NEVER {
            return Ok(value);
        }
        self.coerce(value, *joined.get_or_insert(value.ty))
    }

    pub(super) fn if_expr(
        &mut self,
        condition: ast::Expr<'a>,
        then: ast::Expr<'a>,
        otherwise: Option<ast::Expr<'a>>,
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let condition = self.expect(condition, Ty::BOOL)?;
        let mut joined = otherwise.is_none().then_some(Ty::UNIT);
        let then = self.branch(then, &mut joined, hint)?;
        let otherwise =
            otherwise.map_or(Ok(self.unit()), |otherwise| self.branch(otherwise, &mut joined, hint))?;
        Ok(self.node(Op::If(condition, then, otherwise), joined.unwrap_or(Ty::NEVER)))
    }

    /// Repeats `body` while `condition` holds.
    fn repeat_while(
        &mut self,
        condition: Option<Expr<'a>>,
        body: impl FnOnce(&mut Self) -> Res<Expr<'a>>,
    ) -> Res<Expr<'a>> {
        let id = LoopId(self.loop_count);
        self.loop_count += 1;
        self.loops.push((id, condition.is_some()));
        let outer = self.env;
        let mut body = self.conditionally(body)?;
        self.env = outer;
        let ends = self.loops.pop().is_some_and(|(_, left)| left);
        if let Some(condition) = condition {
            body = self.node(Op::If(condition, body, self.node(Op::Break(id), Ty::NEVER)), Ty::UNIT);
        }
        Ok(self.node(Op::Loop(id, body), if ends { Ty::UNIT } else { Ty::NEVER }))
    }

    pub(super) fn loop_expr(
        &mut self,
        condition: Option<ast::Expr<'a>>,
        body: ast::Expr<'a>,
    ) -> Res<Expr<'a>> {
        let condition = condition.map(|condition| self.expect(condition, Ty::BOOL)).transpose()?;
        self.repeat_while(condition, |this| this.statement(body))
    }

    pub(super) fn loop_jump(&mut self, leaves: bool) -> Res<Expr<'a>> {
        let Some((id, left)) = self.loops.last_mut() else {
            bail!(self.span, "there is no loop around this")
        };
        *left |= leaves;
        let op = if leaves { Op::Break(*id) } else { Op::Continue(*id) };
        self.jumps += 1;
        Ok(self.node(op, Ty::NEVER))
    }

    pub(super) fn return_value(&mut self, value: Expr<'a>) -> Res<Expr<'a>> {
        self.jumps += 1;
        self.returns += 1;
        self.coerce(value, self.result).map(|value| self.node(Op::Return(value), Ty::NEVER))
    }

    pub(super) fn for_expr(
        &mut self,
        pattern: &ast::Pattern<'a>,
        items: ast::Expr<'a>,
        body: ast::Expr<'a>,
    ) -> Res<Expr<'a>> {
        let round = |this: &mut Self, item| {
            let statements = [this.declare(pattern, item)?, this.statement(body)?];
            Ok(this.block(&statements, this.unit()))
        };
        if let Some(arguments) = items.intrinsic("range") {
            let bounds = self.range_bounds(arguments)?;
            return self.count(Vec::new(), bounds, round);
        }

        let operand = self.operand(items, None)?;
        let is_array = matches!(self.kind(operand.ty), Kind::Array(..));
        let is_whole = !operand.is_place() || matches!(operand.op, Op::Local(_));
        let owns_items =
            is_array && !matches!(operand.op, Op::Static(_)) && (self.is_copy(operand.ty) || is_whole);
        if !owns_items {
            let sequence = self.place_of(operand);
            if sequence.ty == self.string_type()? {
                bail!(items.span, "a `String` has no elements to loop over; take its bytes with `&s[..]`");
            }
            return self.each_element(Vec::new(), sequence, |this, element| {
                let item =
                    if this.is_copy(element.ty) { this.read(element) } else { this.borrow(element, false)? };
                round(this, item)
            });
        }

        let mut statements = Vec::new();
        let array = self.take(operand)?;
        let array = self.keep_parts(&mut statements, array);
        self.each_element(statements, array, |this, element| {
            let returns = this.returns;
            let depth = this.loops.len() - 1;
            this.loops[depth].1 = false;
            let body = round(this, this.read(element))?;
            let breaks = std::mem::replace(&mut this.loops[depth].1, true);
            match this.is_copy(element.ty) {
                false if breaks => bail!(this.span, "`break` cannot leave a loop that consumes an array"),
                false if this.returns > returns => {
                    outside!(this.span, "returning from a loop that consumes an array")
                }
                _ => Ok(body),
            }
        })
    }

    /// The start, end and step of a `@range`.
    fn range_bounds(&mut self, arguments: &[ast::Expr<'a>]) -> Res<[Expr<'a>; 3]> {
        let ty = self.number(Open::Integer, None);
        let values = arguments.iter().map(|argument| self.expect(argument, ty)).collect::<Res<Vec<_>>>()?;
        match values[..] {
            [end] => Ok([self.int(0, ty), end, self.int(1, ty)]),
            [start, end] => Ok([start, end, self.int(1, ty)]),
            [start, end, step] => Ok([start, end, step]),
            _ => bail!(self.span, "`@range` takes one to three arguments"),
        }
    }

    /// After `statements`, runs `round` on each number from a start up to an end, by a step.
    fn count(
        &mut self,
        mut statements: Vec<Expr<'a>>,
        bounds: [Expr<'a>; 3],
        round: impl FnOnce(&mut Self, Expr<'a>) -> Res<Expr<'a>>,
    ) -> Res<Expr<'a>> {
        let [counter, end, step] = bounds.map(|bound| self.keep(&mut statements, bound));
        let repeated = self.repeat_while(Some(self.compare_scalars(BinaryOp::Lt, counter, end)), |this| {
            // The counter moves first, so that `continue` need not move it.
            let mut advance = Vec::new();
            let current = this.keep(&mut advance, this.read(counter));
            let value = this.arithmetic(BinaryOp::Add, this.read(counter), this.read(step))?;
            advance.push(this.node(Op::Assign { place: counter, value, drops_old: false }, Ty::UNIT));
            let body = round(this, this.read(current))?;
            Ok(this.block(&advance, body))
        })?;
        Ok(self.block(&statements, repeated))
    }

    /// After `statements`, runs `round` on the place of each element of a sequence.
    pub(super) fn each_element(
        &mut self,
        mut statements: Vec<Expr<'a>>,
        sequence: Expr<'a>,
        round: impl FnOnce(&mut Self, Expr<'a>) -> Res<Expr<'a>>,
    ) -> Res<Expr<'a>> {
        let slice = self.slice(sequence, None, None, false)?;
        let slice = self.keep(&mut statements, slice);
        let bounds = [self.int(0, Ty::USIZE), self.length(slice)?, self.int(1, Ty::USIZE)];
        self.count(statements, bounds, |this, index| {
            this.element(slice, index).and_then(|element| round(this, element))
        })
    }
}
