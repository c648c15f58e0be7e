//! Places, and the three things done with one: taking, borrowing and assigning.

use super::{Checker, Hint};
use crate::error::{Res, bail, outside};
use crate::syntax::ast::{self, BinaryOp, ExprKind, Name};
use crate::typed::{Conversion, Expr, Node, Op};
use crate::types::{Field, Kind, Open, Ty};

impl<'a> Checker<'_, 'a> {
    /// Checks an expression and takes its value. Where a reference is expected, a reference
    /// variable stands for itself and not for its target.
    pub(super) fn value(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let operand = self.operand(expr, hint)?;
        let Some(Kind::Ref { mutable: wants_mutable, .. }) = hint.map(|ty| self.kind(ty)) else {
            return self.take(operand);
        };
        let reference = match operand.op {
            Op::Deref(reference) => reference,
            _ => self.take(operand)?,
        };
        Ok(match self.kind(reference.ty) {
            Kind::Ref { target, mutable: true } if !wants_mutable => {
                let ty = self.program.types.reference(target, false);
                self.program.arena.alloc(Node { ty, ..*reference })
            }
            _ => reference,
        })
    }

    /// Checks an expression that is only looked at, giving a place.
    pub(super) fn inspect(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let operand = self.operand(expr, hint)?;
        Ok(self.place_of(operand))
    }

    /// Like `operand`, but looks through a reference.
    pub(super) fn subject(&mut self, expr: ast::Expr<'a>, hint: Hint) -> Res<Expr<'a>> {
        let operand = self.operand(expr, hint)?;
        Ok(if matches!(self.kind(operand.ty), Kind::Ref { .. }) { self.place_of(operand) } else { operand })
    }

    /// Looks through a reference, and puts any other value in a temporary.
    pub(super) fn place_of(&mut self, operand: Expr<'a>) -> Expr<'a> {
        let (op, ty) = match (operand.op, self.kind(operand.ty)) {
            (_, Kind::Ref { target, .. }) => {
                (Op::Deref(if operand.is_place() { self.read(operand) } else { operand }), target)
            }
            _ if operand.is_place() => return operand,
            (Op::Read(constant @ Node { op: Op::Static(_), .. }), _) => return constant,
            _ => return self.temporary(operand, true),
        };
        self.program.arena.alloc(Node { op, ty, span: operand.span })
    }

    pub(super) fn temporary(&mut self, value: Expr<'a>, owned: bool) -> Expr<'a> {
        let id = self.hidden(value.ty);
        self.locals[id.0].span = value.span;
        self.locals[id.0].owned = owned;
        self.program.arena.alloc(Node { op: Op::Temporary(id, value), ..*value })
    }

    /// Copies or moves from a place. A value is left as it is.
    pub(super) fn take(&mut self, operand: Expr<'a>) -> Res<Expr<'a>> {
        match operand.op {
            _ if !operand.is_place() => Ok(operand),
            Op::Temporary(_, value) => Ok(value),
            _ if self.is_copy(operand.ty) => Ok(self.spending_read(operand).unwrap_or(self.read(operand))),
            // Each use of a constant is a new value, and none owns any memory.
            Op::Static(_) => Ok(self.read(operand)),
            Op::Local(id) => {
                self.locals[id.0].flagged = true;
                Ok(self.program.arena.alloc(Node { op: Op::Move(id), ..*operand }))
            }
            _ => {
                let source = match operand.op {
                    Op::Field { .. } => "a field; destructure its owner",
                    Op::Index { .. } => "an element",
                    _ => "a reference",
                };
                let ty = self.show(operand.ty);
                bail!(operand.span, "`{ty}` is not Copy, so it cannot move out of {source}")
            }
        }
    }

    /// Taking a Copy field of an owned linear value consumes it, unless that would lose a linear field.
    fn spending_read(&mut self, place: Expr<'a>) -> Option<Expr<'a>> {
        let types = &self.program.types;
        if !types.is_linear(place.root().ty)
            || matches!(place.root().op, Op::Local(id) if self.inspected.contains(&id))
        {
            return None;
        }
        let (mut owner, mut path) = (place, Vec::new());
        while let Op::Field { base, index, .. } = owner.op {
            let mut members = types.members(base.ty, 0).into_iter().enumerate();
            if members.any(|(at, member)| at != index && types.is_linear(member)) {
                return None;
            }
            path.insert(0, index);
            owner = base;
        }
        if !matches!(owner.op, Op::Local(_) | Op::Temporary(..)) {
            return None;
        }
        let mut statements = Vec::new();
        let whole = self.take(owner).ok()?;
        let whole = self.keep_parts(&mut statements, whole);
        let field = path.iter().fold(whole, |base, &index| self.member(base, 0, index));
        let result = self.keep(&mut statements, self.read(field));
        self.drop_affine_parts(whole, &mut statements);
        Some(self.block(&statements, self.read(result)))
    }

    fn drop_affine_parts(&mut self, place: Expr<'a>, statements: &mut Vec<Expr<'a>>) {
        if !self.is_linear(place.ty) {
            return statements.push(self.drop_in_place(place));
        }
        for index in 0..self.program.types.members(place.ty, 0).len() {
            self.drop_affine_parts(self.member(place, 0, index), statements);
        }
    }

    pub(super) fn drop_in_place(&mut self, place: Expr<'a>) -> Expr<'a> {
        self.pin(place);
        self.node(Op::Drop(place), Ty::UNIT)
    }

    pub(super) fn member(&self, base: Expr<'a>, variant: usize, index: usize) -> Expr<'a> {
        self.node(Op::Field { base, variant, index }, self.program.types.members(base.ty, variant)[index])
    }

    pub(super) fn field(&mut self, base: ast::Expr<'a>, name: Name<'a>) -> Res<Expr<'a>> {
        let base = self.inspect(base, None)?;
        let index = match (self.kind(base.ty), self.program.types.adt(base.ty)) {
            (Kind::Tuple(members), _)
                if let Ok(index) = name.text.parse::<usize>()
                    && index < members.len() =>
            {
                index
            }
            (_, Some(adt)) if !adt.is_enum => self.field_index(base.ty, adt.variants[0].fields, name)?,
            _ => bail!(name.span, "`{}` has no field `{name}`", self.show(base.ty)),
        };
        let field = self.member(base, 0, index);
        // Nothing else could consume a linear temporary, so even inspecting a field spends it.
        let spends = matches!(field.root().op, Op::Temporary(..)) && self.is_copy(field.ty);
        Ok(if spends { self.spending_read(field).unwrap_or(field) } else { field })
    }

    pub(super) fn field_index(&self, owner: Ty, fields: &[Field], name: Name) -> Res<usize> {
        let Some(index) = fields.iter().position(|field| field.name == name.text) else {
            bail!(name.span, "`{}` has no field `{name}`", self.show(owner));
        };
        if !self.may_see(&fields[index]) {
            bail!(name.span, "the field `{name}` of `{}` is private to its directory", self.show(owner));
        }
        Ok(index)
    }

    pub(super) fn may_see(&self, field: &Field) -> bool {
        field.private_to.is_none_or(|file| self.program.shares_home(self.env.file, file))
    }

    /// The element type of an array, slice, vector or string.
    pub(super) fn element_type(&mut self, sequence: Expr<'a>) -> Res<Ty> {
        match self.kind(sequence.ty) {
            Kind::Array(element, _) | Kind::Slice { element, .. } => Ok(element),
            _ if sequence.ty == self.string_type()? => Ok(Ty::U8),
            _ => match self.program.lang_argument("vec", sequence.ty)? {
                Some(element) => Ok(element),
                None => bail!(sequence.span, "`{}` has no elements", self.show(sequence.ty)),
            },
        }
    }

    pub(super) fn element(&mut self, base: Expr<'a>, index: Expr<'a>) -> Res<Expr<'a>> {
        let is_vector = self.program.lang_argument("vec", base.ty)?.is_some();
        let panic = if is_vector { "panic_vec_index" } else { "panic_index" };
        let ty = self.element_type(base)?;
        Ok(self.node(Op::Index { base, index, panic }, ty))
    }

    /// `&place`, `&place[from..to]` and their mutable forms.
    pub(super) fn borrow_expr(&mut self, expr: ast::Expr<'a>, mutable: bool, hint: Hint) -> Res<Expr<'a>> {
        let (base, range) = match expr.kind {
            ExprKind::Range(base, from, to) => (base, Some([from, to])),
            _ => (expr, None),
        };
        let hint = match hint.map(|ty| self.kind(ty)) {
            Some(Kind::Ref { target, .. }) if target != Ty::NEVER => Some(target),
            _ => None,
        };
        let place = self.inspect(base, hint)?;
        if matches!(place.root().op, Op::Temporary(..)) && !self.is_view(place.root().ty) {
            if self.static_value(base)?.is_some() {
                outside!(base.span, "borrowing a constant that is not in static data");
            }
            bail!(base.span, "only a variable or a part of one can be borrowed; bind this with `let` first");
        }
        let Some([from, to]) = range else { return self.borrow(place, mutable) };
        let from = from.map(|bound| self.bound(bound)).transpose()?;
        let to = to.map(|bound| self.bound(bound)).transpose()?;
        self.slice(place, from, to, mutable)
    }

    /// A bound of a range, which may have any integer type.
    fn bound(&mut self, expr: ast::Expr<'a>) -> Res<Expr<'a>> {
        let bound = self.value(expr, expr.intrinsic("cast").map(|_| Ty::USIZE))?;
        self.require_number(bound, Open::Integer)?;
        Ok(self.node(Op::Convert(Conversion::Value("panic_index"), bound), Ty::USIZE))
    }

    pub(super) fn slice(
        &mut self,
        base: Expr<'a>,
        from: Option<Expr<'a>>,
        to: Option<Expr<'a>>,
        mutable: bool,
    ) -> Res<Expr<'a>> {
        let element = self.element_type(base)?;
        if mutable {
            let any_element = self.element(base, self.int(0, Ty::USIZE))?;
            self.require_mutable(any_element)?;
        }
        let ty = self.program.types.intern(Kind::Slice { element, mutable });
        Ok(self.node(Op::Slice(base, from, to), ty))
    }

    pub(super) fn borrow(&mut self, place: Expr<'a>, mutable: bool) -> Res<Expr<'a>> {
        if mutable {
            self.require_mutable(place)?;
        }
        self.pin(place);
        let ty = self.program.types.reference(place.ty, mutable);
        Ok(self.node(Op::Borrow(place), ty))
    }

    /// Keeps a place in memory, so that it has an address.
    pub(super) fn pin(&mut self, place: Expr<'a>) {
        if let Op::Local(id) | Op::Temporary(id, _) = place.root().op {
            self.locals[id.0].borrowed = true;
        }
    }

    fn require_mutable(&mut self, place: Expr<'a>) -> Res<()> {
        let through = match place.op {
            Op::Local(id) if !self.locals[id.0].mutable => {
                bail!(place.span, "`{}` is immutable: it is not a `let mut`", self.locals[id.0].name)
            }
            Op::Local(id) if self.inspected.contains(&id) => {
                bail!(place.span, "a guard cannot change what its pattern binds")
            }
            Op::Local(_) | Op::Temporary(..) => return Ok(()),
            Op::Index { base, .. } if base.ty == self.string_type()? => base.ty,
            Op::Index { base, .. } if self.is_view(base.ty) => base.ty,
            Op::Field { base, .. } | Op::Index { base, .. } => return self.require_mutable(base),
            Op::Deref(reference) => reference.ty,
            _ => bail!(place.span, "this cannot be changed"),
        };
        match self.kind(through) {
            Kind::Ref { mutable: true, .. } | Kind::Slice { mutable: true, .. } => Ok(()),
            _ => bail!(place.span, "nothing can be changed through a `{}`", self.show(through)),
        }
    }

    pub(super) fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        target: ast::Expr<'a>,
        value: ast::Expr<'a>,
    ) -> Res<Expr<'a>> {
        let jumps = self.jumps;
        let mut place = self.operand(target, None)?;
        let target_jumps = self.jumps > jumps;
        if self.is_view(place.ty) {
            bail!(target.span, "a view is never rebound");
        }
        self.require_mutable(place)?;
        let mut value = self.expect(value, place.ty)?;
        let mut statements = Vec::new();
        if let Some(op) = op {
            let right = self.keep(&mut statements, value);
            if !matches!(place.op, Op::Local(_)) {
                let reference = self.borrow(place, true)?;
                let reference = self.keep(&mut statements, reference);
                place = self.place_of(reference);
            }
            value = self.arithmetic(op, self.read(place), self.read(right))?;
        } else if target_jumps {
            // The value comes first, so a jump out of an index must drop it.
            let kept = self.keep(&mut statements, value);
            value = self.take(kept)?;
        }
        if self.program.types.facts(place.ty).needs_drop {
            self.pin(place);
        }
        Ok(self.block(&statements, self.node(Op::Assign { place, value, drops_old: true }, Ty::UNIT)))
    }
}
