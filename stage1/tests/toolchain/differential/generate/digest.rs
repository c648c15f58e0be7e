//! Code that mixes everything in a place into one `u64`, so that one line of output depends on it all.

use super::Generator;
use super::patterns::Binds;
use super::scope::Lock;
use crate::differential::program::{Conversion, Expr, Kind, Mode, Operator, Pattern, Variable};
use crate::differential::types::{Type, U64, USIZE};

const MULTIPLIER: i128 = 31;
/// A loop keeps an array in memory, so short ones are read an element at a time.
const MAX_UNROLLED: usize = 3;
const MAX_OBSERVED: usize = 2;

fn mix(digests: impl IntoIterator<Item = Expr>) -> Expr {
    let step =
        |sum: Expr, next| sum.apply_constant(Operator::Multiply, MULTIPLIER).apply(Operator::Add, next);
    digests.into_iter().reduce(step).unwrap()
}

impl Generator {
    /// Observes the variables of the innermost scope. Without this, most of what a program computes would go
    /// unseen.
    pub fn observe_scope(&mut self) -> Option<Expr> {
        let owners: Vec<_> = self.frame.owners().cloned().collect();
        let readable = owners.iter().rev().filter(|owner| !self.frame.is_locked(owner.id, Lock::AnyUse));
        let observed: Vec<_> = readable.take(MAX_OBSERVED).cloned().collect();
        self.scoped(|generator| {
            owners.iter().for_each(|owner| generator.frame.lock(owner.id, Lock::Writing));
            (!observed.is_empty()).then(|| generator.observe(&observed))
        })
    }

    /// Mixes the variables into some number that may be written, or else prints them.
    pub fn observe(&mut self, variables: &[Variable]) -> Expr {
        let digest = mix(variables.iter().map(|variable| self.digest(variable.place())));
        let Some(sink) = self.route(Mode::Exclusive, |route| route.ty.int().is_some()) else {
            return Expr::statement(Kind::Print, [digest]);
        };
        let parts = [self.place(&sink, 0), digest.convert(Conversion::Truncate, &sink.ty)];
        Expr::statement(Kind::Assign(Some(Operator::Add)), parts)
    }

    /// `place` is repeated, so it must have no effects.
    pub fn digest(&mut self, place: Expr) -> Expr {
        match place.ty.clone() {
            Type::Bool => Expr::choice(place.take(), Expr::integer(&U64, 1), Expr::integer(&U64, 0)),
            Type::Int(_) => place.take().convert(Conversion::Truncate, &U64),
            Type::Float(_) => place.take().convert(Conversion::FloatBits, &U64),
            Type::Array(element, length) if element.is_scalar() && length <= MAX_UNROLLED => mix((0..length)
                .map(|index| self.digest(place.clone().index(Expr::integer(&USIZE, index as i128))))),
            ty if ty.element().is_some() => self.digest_elements(place),
            ty if ty.is_enum() => self.digest_variant(place),
            ty => mix((0..ty.fields().len()).map(|field| self.digest(place.clone().field(field)))),
        }
    }

    fn digest_elements(&mut self, place: Expr) -> Expr {
        let sum = self.variable(&U64, Mode::Mutable);
        let repetition = self.loop_over(place, |generator, element| {
            Expr::statement(
                Kind::Assign(None),
                [sum.place(), mix([sum.read(), generator.digest(element.place())])],
            )
        });
        Expr::block([sum.declare(Expr::integer(&U64, 1)), repetition], sum.read())
    }

    fn digest_variant(&mut self, place: Expr) -> Expr {
        let ty = place.ty.clone();
        // A match would move a whole variable that is not Copy, but not the target of a reference.
        let (statements, scrutinee) = if ty.is_copy() {
            (vec![], place.take())
        } else {
            let view = self.variable(&ty, Mode::Shared);
            (vec![view.declare(place.under(Kind::Borrow(Mode::Shared)))], view.place())
        };
        let mut parts = vec![scrutinee];
        for tag in 0..ty.variant_count() {
            let members: Vec<_> = ty.members(tag).iter().map(|ty| self.binding(ty, Binds::Views)).collect();
            let digests = members.iter().map(|member| self.digest(member.place()));
            let body = mix(digests.chain([Expr::integer(&U64, tag as i128)]));
            let pattern = Pattern::Parts(tag, members.into_iter().map(Pattern::Bind).collect());
            parts.push(body.under(Kind::Arm(pattern)));
        }
        Expr::block(statements, Expr::new(Kind::Match, &U64, parts))
    }
}
