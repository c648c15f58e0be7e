//! Operators. Only those on scalars reach the typed tree; the rest become calls.

use super::{Checker, Deferred, Hint};
use crate::error::{Res, bail};
use crate::program::{InstanceId, Value};
use crate::syntax::ast::{self, BinaryOp, ExprKind, Literal, UnaryOp};
use crate::typed::{Expr, Op};
use crate::types::{Kind, Open, Ty};

/// The position of `Equal` in the prelude's `Ordering`, between `Less` and `Greater`.
const EQUAL: i128 = 1;

impl<'a> Checker<'_, 'a> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let value = match (op, operand.kind) {
            (UnaryOp::Not, _) => self.expect(operand, Ty::BOOL)?,
            (UnaryOp::Negate, ExprKind::Literal(Literal::Int(magnitude))) => {
                return Ok(self.integer(-i128::from(magnitude), None, hint));
            }
            _ => self.value(operand, hint)?,
        };
        match op {
            _ if value.ty == Ty::NEVER => return Ok(value),
            UnaryOp::Not => {}
            UnaryOp::Complement => self.require_number(value, Open::Integer)?,
            UnaryOp::Negate => {
                self.require_number(value, Open::Number)?;
                self.defer(Deferred::Signed, value.ty);
            }
        }
        Ok(self.node(Op::Unary(op, value), value.ty))
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        left: ast::Expr<'a>,
        right: ast::Expr<'a>,
        hint: Hint,
    ) -> Res<Expr<'a>> {
        if op.is_comparison() {
            return self.comparison(op, left, right);
        }
        if matches!(op, BinaryOp::And | BinaryOp::Or) {
            let left = self.expect(left, Ty::BOOL)?;
            let right = self.conditionally(|this| this.expect(right, Ty::BOOL))?;
            let (then, otherwise) = if op == BinaryOp::And {
                (right, self.int(0, Ty::BOOL))
            } else {
                (self.int(1, Ty::BOOL), right)
            };
            return Ok(self.node(Op::If(left, then, otherwise), Ty::BOOL));
        }
        let left = self.value(left, hint)?;
        if left.ty == Ty::NEVER {
            return self.value(right, hint).map(|_| left);
        }
        let right = self.expect(right, left.ty)?;
        self.arithmetic(op, left, right)
    }

    pub(super) fn arithmetic(&mut self, op: BinaryOp, left: Expr<'a>, right: Expr<'a>) -> Res<Expr<'a>> {
        self.require_number(left, if op.is_bitwise() { Open::Integer } else { Open::Number })?;
        Ok(self.node(Op::Binary(op, left, right), left.ty))
    }

    fn comparison(&mut self, op: BinaryOp, left: ast::Expr<'a>, right: ast::Expr<'a>) -> Res<Expr<'a>> {
        if matches!(left.kind, ExprKind::Binary(inner, ..) if inner.is_comparison()) {
            bail!(self.span, "the left side of a comparison cannot be another comparison");
        }
        let mut side = |expr, hint| -> Res<Expr<'a>> {
            let operand = self.subject(expr, hint)?;
            // Either kind of slice compares with the other.
            if self.is_view(operand.ty) { self.whole_slice(operand) } else { Ok(operand) }
        };
        let (left, right) = if matches!(left.kind, ExprKind::Literal(Literal::Str(_))) {
            let right = side(right, None)?;
            (side(left, Some(right.ty))?, right)
        } else {
            let left = side(left, None)?;
            (left, side(right, (left.ty != Ty::NEVER).then_some(left.ty))?)
        };
        if left.ty == Ty::NEVER {
            return self.take(left);
        }
        let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        // A method says for itself what it takes on the right.
        let method = self.operator(if is_equality { "op_eq" } else { "op_cmp" }, left.ty)?;
        let right =
            if method.is_some() && right.ty != Ty::NEVER { right } else { self.coerce(right, left.ty)? };
        match op {
            _ if self.is_primitive(left.ty) && (left.ty != Ty::BOOL || is_equality) => {
                Ok(self.compare_scalars(op, left, right))
            }
            BinaryOp::Eq => self.equal(left, right),
            BinaryOp::Ne => {
                self.equal(left, right).map(|equal| self.node(Op::Unary(UnaryOp::Not, equal), Ty::BOOL))
            }
            _ => {
                let ordering = self.ordering(left, right)?;
                let tag = self.tag(ordering);
                Ok(self.compare_scalars(op, tag, self.int(EQUAL, Ty::U32)))
            }
        }
    }

    fn is_primitive(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Bool | Kind::Char | Kind::Number(..) | Kind::Variable(_))
    }

    pub(super) fn compare_scalars(&self, op: BinaryOp, left: Expr<'a>, right: Expr<'a>) -> Expr<'a> {
        let [left, right] = [left, right].map(|side| if side.is_place() { self.read(side) } else { side });
        self.node(Op::Binary(op, left, right), Ty::BOOL)
    }

    pub(super) fn tag(&mut self, operand: Expr<'a>) -> Expr<'a> {
        let place = self.place_of(operand);
        self.node(Op::Tag(place), Ty::U32)
    }

    /// `left == right`, for operands of one type.
    pub(super) fn equal(&mut self, left: Expr<'a>, right: Expr<'a>) -> Res<Expr<'a>> {
        let ty = left.ty;
        if self.is_primitive(ty) {
            return Ok(self.compare_scalars(BinaryOp::Eq, left, right));
        }
        if matches!(self.kind(ty), Kind::Slice { .. } | Kind::Array(..)) || ty == self.string_type()? {
            let left = if self.is_view(ty) { left } else { self.read_if_copy(left) };
            return match self.element_type(left).map(|element| self.guess(element))? {
                Ty::U8 => self.compare_elements("bytes_equal", &[], left, right),
                element => self.compare_elements("slices_equal", &[Value::Type(element)], left, right),
            };
        }
        if let Some(method) = self.operator("op_eq", ty)? {
            return self.call_operator(method, left, right, Ty::BOOL);
        }
        if self.pointee(ty)?.is_some() {
            bail!(self.span, "pointers cannot be compared");
        }
        let (left, right) = (self.place_of(self.read_if_copy(left)), self.place_of(right));
        let (types, is_copy) = (&self.program.types, self.is_copy(ty));
        if is_copy && types.is_enum(ty) && types.facts(ty).scalar.is_some() {
            let (left, right) = (self.tag(left), self.tag(right));
            return self.equal(left, right);
        }
        if is_copy && !types.is_enum(ty) && types.members(ty, 0).len() == 1 {
            return self.equal(self.member(left, 0, 0), self.member(right, 0, 0));
        }
        let ty = self.guess(ty);
        let glue = self.program.equality_glue(ty, self.span);
        let references = [self.borrow(left, false)?, self.borrow(right, false)?];
        Ok(self.call(glue, &references))
    }

    /// A Copy value is read when it is reached, as the right side may change it.
    fn read_if_copy(&self, left: Expr<'a>) -> Expr<'a> {
        if self.is_copy(left.ty) && left.is_place() { self.read(left) } else { left }
    }

    fn ordering(&mut self, left: Expr<'a>, right: Expr<'a>) -> Res<Expr<'a>> {
        if left.ty == self.string_type()? {
            return self.compare_elements("bytes_compare", &[], left, right);
        }
        let Some(method) = self.operator("op_cmp", left.ty)? else {
            bail!(self.span, "values of `{}` have no order", self.show(left.ty));
        };
        let ordering = self.program.lang_type("ordering", &[], self.span)?;
        self.call_operator(method, left, right, ordering)
    }

    /// Gives two slices to a lang item. The left one is made last, as the right side may move its buffer.
    fn compare_elements(
        &mut self,
        role: &str,
        comptime: &[Value<'a>],
        left: Expr<'a>,
        right: Expr<'a>,
    ) -> Res<Expr<'a>> {
        let mut statements = Vec::new();
        let left = self.place_of(left);
        let left = self.borrow(left, false).map(|left| self.keep(&mut statements, left))?;
        let right = self.whole_slice(right).map(|right| self.keep(&mut statements, right))?;
        let slices = [self.whole_slice(left)?, self.read(right)];
        self.call_lang(role, comptime, &slices).map(|call| self.block(&statements, call))
    }

    pub(super) fn whole_slice(&mut self, operand: Expr<'a>) -> Res<Expr<'a>> {
        let place = self.place_of(operand);
        self.slice(place, None, None, false)
    }

    /// The method that an operator with this role calls on `ty`, unless the operator is built in.
    pub(super) fn operator(&mut self, role: &str, ty: Ty) -> Res<Option<InstanceId>> {
        let Some(method) = self.program.lang_method(role, ty)? else { return Ok(None) };
        let decl = self.program.functions[method.0].decl;
        if ty == self.string_type()? || !decl.has_receiver() || decl.is_generic() || decl.params.len() != 2 {
            return Ok(None);
        }
        self.program.instantiate(method, &[], self.span).map(Some)
    }

    fn call_operator(
        &mut self,
        callee: InstanceId,
        left: Expr<'a>,
        right: Expr<'a>,
        result: Ty,
    ) -> Res<Expr<'a>> {
        let params = self.program.instances[callee.0].params;
        let arguments = [self.pass(left, params[0])?, self.pass(right, params[1])?];
        // Any jump so far may have been in the right side.
        let call = self.combine(0, &arguments, |this, arguments| this.call(callee, arguments))?;
        self.coerce(call, result)
    }
}
