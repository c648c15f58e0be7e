//! Patterns, and the `match` and `let` that hold them.

use super::Generator;
use super::scope::Lock;
use crate::differential::program::{Expr, Kind, Mode, Pattern, Variable};
use crate::differential::types::{Form, Type};

/// A type with a destructor cannot be taken apart.
fn has_parts(ty: &Type) -> bool {
    ty.variant_count() > 0 && ty.form() != Some(Form::Noisy)
}

fn is_testable(ty: &Type) -> bool {
    has_parts(ty) || matches!(ty, Type::Int(_) | Type::Bool)
}

/// What the bindings of a pattern are.
#[derive(Clone, Copy, PartialEq)]
pub enum Binds {
    Nothing,
    Values,
    /// Copies of Copy parts, and references to the others.
    Views,
}

impl Generator {
    pub fn destructure(&mut self) -> Option<Expr> {
        let ty = self.type_where(|ty| has_parts(ty) && !ty.is_enum())?;
        let value = self.expression(&ty, 2);
        let pattern = self.whole_variant(&ty, 0, Binds::Values);
        pattern.bindings().into_iter().for_each(|variable| self.declare(variable));
        Some(Expr::statement(Kind::Let(pattern), [value]))
    }

    pub fn match_on_something(&mut self, result: &Type, depth: usize) -> Option<Expr> {
        self.scoped(|generator| {
            let scrutinee = generator.scrutinee(depth)?;
            let ty = scrutinee.ty.clone();
            let binds = if scrutinee.is_place() { Binds::Views } else { Binds::Values };
            let mut parts = vec![scrutinee];
            let lists_variants = ty.is_enum() && generator.dice.flip();
            let tested = match ty {
                _ if lists_variants => generator.between(0, 1),
                Type::Int(_) => generator.between(1, 5),
                _ => generator.between(1, 2),
            };
            for _ in 0..tested {
                parts.push(generator.tested_arm(&ty, binds, result, depth));
            }
            for tag in 0..if lists_variants { ty.variant_count() } else { 1 } {
                let pattern =
                    if lists_variants { generator.whole_variant(&ty, tag, binds) } else { Pattern::Any };
                parts.push(generator.arm(pattern, false, result, depth));
            }
            Some(Expr::new(Kind::Match, result, parts))
        })
    }

    /// A value that the match takes, or a place that it views.
    fn scrutinee(&mut self, depth: usize) -> Option<Expr> {
        let viewed = self.route(Mode::Shared, |route| {
            has_parts(&route.ty)
                && !route.ty.is_copy()
                && (route.root.mode.is_view() || !route.steps.is_empty())
        });
        if let Some(route) = viewed.filter(|_| self.dice.flip()) {
            self.frame.lock(route.root.id, Lock::Writing);
            return Some(self.place(&route, 1));
        }
        let ty = match self.dice.below(8) {
            0 => Type::Tuple([self.type_where(is_testable)?, self.type_where(is_testable)?].into()),
            1..5 => self.type_where(Type::is_enum).or_else(|| self.type_where(is_testable))?,
            _ => self.type_where(is_testable)?,
        };
        Some(if self.dice.flip() { self.leaf(&ty) } else { self.expression(&ty, depth) })
    }

    fn tested_arm(&mut self, ty: &Type, binds: Binds, result: &Type, depth: usize) -> Expr {
        // The language does not say whether a guard is tried for each alternative, so these get none.
        if let Some(pattern) = self.one_in(4).then(|| self.binding_alternatives(ty)).flatten() {
            return self.arm(pattern, false, result, depth);
        }
        let pattern = self.test_of(ty, binds);
        let has_guard = self.one_in(3);
        self.arm(pattern, has_guard, result, depth)
    }

    fn arm(&mut self, pattern: Pattern, has_guard: bool, result: &Type, depth: usize) -> Expr {
        self.scoped(|generator| {
            pattern.bindings().into_iter().for_each(|variable| generator.declare(variable));
            let mut parts = Vec::from_iter(has_guard.then(|| generator.condition(1)));
            parts.push(match result {
                Type::Unit => Expr::block(generator.statements(1), Expr::nothing()),
                _ => generator.expression(result, depth.min(1)),
            });
            Expr::new(Kind::Arm(pattern), result, parts)
        })
    }

    pub fn binding(&mut self, ty: &Type, binds: Binds) -> Variable {
        let mode = match binds {
            Binds::Views if !ty.is_copy() => Mode::Shared,
            Binds::Values if self.one_in(3) => Mode::Mutable,
            _ => Mode::Immutable,
        };
        self.variable(ty, mode)
    }

    fn irrefutable(&mut self, ty: &Type, binds: Binds) -> Pattern {
        match self.dice.below(5) {
            0 if has_parts(ty) && !ty.is_enum() => self.whole_variant(ty, 0, binds),
            1.. if binds != Binds::Nothing => Pattern::Bind(self.binding(ty, binds)),
            _ => Pattern::Any,
        }
    }

    fn whole_variant(&mut self, ty: &Type, tag: usize, binds: Binds) -> Pattern {
        Pattern::Parts(tag, ty.members(tag).iter().map(|member| self.irrefutable(member, binds)).collect())
    }

    /// A pattern that is likely to be refutable.
    fn test_of(&mut self, ty: &Type, binds: Binds) -> Pattern {
        match *ty {
            Type::Bool => {
                let truth = self.dice.flip().into();
                Pattern::Range(truth, truth)
            }
            _ if !is_testable(ty) => self.irrefutable(ty, binds),
            _ if ty.is_copy() && self.one_in(5) => {
                Pattern::Either(vec![self.test_of(ty, Binds::Nothing), self.test_of(ty, Binds::Nothing)])
            }
            Type::Int(int) => {
                let first = self.number(int);
                let second = if self.one_in(3) { self.number(int) } else { first };
                Pattern::Range(first.min(second), first.max(second))
            }
            _ => {
                let tag = self.dice.below(ty.variant_count());
                let member = |member| match self.dice.flip() {
                    true => self.test_of(member, binds),
                    false => self.irrefutable(member, binds),
                };
                Pattern::Parts(tag, ty.members(tag).iter().map(member).collect())
            }
        }
    }

    /// Two alternatives that bind one name, perhaps to different members.
    fn binding_alternatives(&mut self, ty: &Type) -> Option<Pattern> {
        let members =
            (0..ty.variant_count()).flat_map(|tag| (0..ty.members(tag).len()).map(move |at| (tag, at)));
        let mut members: Vec<_> = members.filter(|_| ty.is_copy()).collect();
        let type_of = |(tag, at): (usize, usize)| &ty.members(tag)[at];
        let first = self.dice.pick(&members)?;
        members.retain(|&member| type_of(member) == type_of(first));
        let variable = self.variable(type_of(first), Mode::Immutable);
        let alternatives = [first, self.pick(&members)].map(|(tag, at)| {
            let mut parts: Vec<_> =
                ty.members(tag).iter().map(|ty| self.test_of(ty, Binds::Nothing)).collect();
            parts[at] = Pattern::Bind(variable.clone());
            Pattern::Parts(tag, parts)
        });
        Some(Pattern::Either(alternatives.into()))
    }
}
