//! Places, their indexes, and views of them.

use std::rc::Rc;

use super::Generator;
use super::scope::{Lock, Route, Step};
use crate::differential::program::{Expr, Kind, Mode, Operator};
use crate::differential::types::{Type, USIZE};

impl Generator {
    /// Only the last index may have effects, so that what comes before it can be repeated in a `len()`.
    pub fn place(&mut self, route: &Route, depth: usize) -> Expr {
        let last_index = route.steps.iter().rposition(|&step| step == Step::Index);
        self.locked(route.root.id, Lock::Moving, |generator| {
            route.steps.iter().enumerate().fold(route.root.place(), |base, (position, &step)| match step {
                Step::Field(number) => base.field(number),
                Step::Index => {
                    let index =
                        generator.index_into(&base, if Some(position) == last_index { depth } else { 0 });
                    base.index(index)
                }
            })
        })
    }

    /// An index that is usually, but not always, within `sequence`.
    pub fn index_into(&mut self, sequence: &Expr, depth: usize) -> Expr {
        if let Some(cursor) = self.cursor_for(sequence).filter(|_| !self.one_in(5)) {
            return match self.dice.below(16) {
                0 => cursor.apply_constant(Operator::Add, 1),
                1 => cursor.apply_constant(Operator::Subtract, 1),
                2 | 3 => cursor.apply_constant(Operator::ShiftRight, 1),
                _ => cursor,
            };
        }
        let likely_length =
            if let Type::Array(_, length) = sequence.ty { length } else { self.between(1, 2) };
        let unbounded = |generator: &mut Self| {
            if depth > 0 {
                return generator.expression(&USIZE, depth - 1);
            }
            let route = generator.route(Mode::Shared, |route| route.ty == USIZE && !route.is_indexed());
            route.map_or(Expr::integer(&USIZE, 1), |route| generator.place(&route, 0).take())
        };
        match self.dice.below(24) {
            0 => unbounded(self),
            1 => unbounded(self).apply_constant(Operator::Remainder, likely_length as i128 + 1),
            2..5 => unbounded(self).apply_constant(Operator::And, likely_length as i128 - 1),
            5..11 => unbounded(self).apply(Operator::Remainder, sequence.clone().length()),
            11 => sequence.clone().length().apply_constant(Operator::Subtract, 1),
            _ => Expr::integer(&USIZE, self.dice.below(likely_length) as i128),
        }
    }

    fn cursor_for(&mut self, sequence: &Expr) -> Option<Expr> {
        let frame = &self.frame;
        let usable = frame.cursors.iter().filter(|cursor| !frame.is_locked(cursor.index.id, Lock::AnyUse));
        let cursors: Vec<_> = usable.filter(|cursor| sequence.root() == Some(cursor.root)).collect();
        self.dice.pick(&cursors).map(|cursor| cursor.index.read())
    }

    /// A route of which a view of `ty` can be made.
    pub fn route_to_view(&mut self, ty: &Type, mode: Mode) -> Option<Rc<Route>> {
        self.route(
            mode,
            |route| if ty.is_slice() { route.ty.element() == ty.element() } else { route.ty == *ty },
        )
    }

    /// The type of some view that can be made here.
    pub fn viewable_type(&mut self, mode: Mode) -> Option<Type> {
        let wants_aggregate = !self.one_in(4);
        let sequence = self.route(mode, |route| route.ty.element().is_some()).filter(|_| self.one_in(3));
        let route = sequence.or_else(|| self.route(mode, |route| route.ty.is_scalar() != wants_aggregate))?;
        Some(match route.ty.element() {
            Some(element) if self.dice.flip() => Type::Slice(element.clone().into()),
            _ => route.ty.clone(),
        })
    }

    /// The root must be locked against writing.
    pub fn borrow(&mut self, route: &Route, ty: &Type, mode: Mode) -> Expr {
        if !ty.is_slice() {
            return self.place(route, 1).under(Kind::Borrow(mode));
        }
        let place = self.place(route, 0);
        let mut slice = place.clone().whole_slice(mode);
        match self.dice.below(5) {
            0 => slice.parts.extend([self.index_into(&place, 1), place.length()]),
            1 => slice.parts.extend([
                Expr::integer(&USIZE, self.dice.below(2) as i128),
                self.index_into(&place, 1).apply_constant(Operator::Add, 1),
            ]),
            _ => {}
        }
        slice
    }

    pub fn let_view(&mut self) -> Option<Expr> {
        let mode = if self.one_in(3) { Mode::Shared } else { Mode::Exclusive };
        let ty = self.viewable_type(mode)?;
        let route = self.route_to_view(&ty, mode)?;
        Some(self.let_view_of(&route, &ty, mode))
    }

    /// A variable that views `first`, or either that or another place, to the end of the block.
    pub fn let_view_of(&mut self, first: &Rc<Route>, ty: &Type, mode: Mode) -> Expr {
        let elsewhere =
            self.locked(first.root.id, Lock::AnyUse, |generator| generator.route_to_view(ty, mode));
        let second = if self.one_in(3) { None } else { elsewhere.or_else(|| self.route_to_view(ty, mode)) };
        let roots = [first.root.id, second.as_ref().unwrap_or(first).root.id];
        let view = self.scoped(|generator| {
            roots.iter().for_each(|&root| generator.frame.lock(root, Lock::Writing));
            let Some(second) = second else { return generator.borrow(first, ty, mode) };
            let condition = generator.condition(1);
            let (then, otherwise) = if generator.dice.flip() { (first, &second) } else { (&second, first) };
            Expr::choice(condition, generator.borrow(then, ty, mode), generator.borrow(otherwise, ty, mode))
        });
        roots.iter().for_each(|&root| self.frame.lock(root, lock_for(mode)));
        let variable = self.variable(ty, mode);
        self.declare(&variable);
        self.frame.focus = Some(variable.id);
        variable.declare(view)
    }
}

/// What a view keeps its root from.
pub fn lock_for(mode: Mode) -> Lock {
    if mode == Mode::Exclusive { Lock::AnyUse } else { Lock::Writing }
}
