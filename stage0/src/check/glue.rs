//! The bodies of the functions that drop and compare values member by member.

use super::Checker;
use crate::error::{Res, outside};
use crate::syntax::ast::BinaryOp;
use crate::typed::{Expr, LocalId, Op};
use crate::types::{Kind, Ty};

impl<'a> Checker<'_, 'a> {
    pub(super) fn drop_glue(&mut self, param: LocalId) -> Res<Expr<'a>> {
        let place = self.place_of(self.local(param));
        if let Kind::Array(..) = self.kind(place.ty) {
            return self.each_element(Vec::new(), place, |this, element| Ok(this.drop_in_place(element)));
        }
        let mut statements = Vec::new();
        if let Some(destructor) = self.program.lang_method("drop", place.ty)? {
            let destructor = self.program.instantiate(destructor, &[], self.span)?;
            statements.push(self.call(destructor, &[self.read(self.local(param))]));
        }
        for variant in 0..self.program.types.variant_count(place.ty) {
            let mut members = self.members(place, variant);
            members.retain(|member| self.program.types.facts(member.ty).needs_drop);
            let drops: Vec<_> = members.into_iter().map(|member| self.drop_in_place(member)).collect();
            statements.extend(self.in_variant(place, variant, &drops));
        }
        Ok(self.block(&statements, self.unit()))
    }

    pub(super) fn equality_glue(&mut self, left: LocalId, right: LocalId) -> Res<Expr<'a>> {
        let (left, right) = (self.place_of(self.local(left)), self.place_of(self.local(right)));
        let mut statements = Vec::new();
        if self.program.types.is_enum(left.ty) {
            let (left, right) = (self.tag(left), self.tag(right));
            statements.push(self.fail_unless_equal(left, right)?);
        }
        for variant in 0..self.program.types.variant_count(left.ty) {
            let pairs = self.members(left, variant).into_iter().zip(self.members(right, variant));
            let tests =
                pairs.map(|(left, right)| self.fail_unless_equal(left, right)).collect::<Res<Vec<_>>>()?;
            statements.extend(self.in_variant(left, variant, &tests));
        }
        Ok(self.block(&statements, self.int(1, Ty::BOOL)))
    }

    fn fail_unless_equal(&mut self, left: Expr<'a>, right: Expr<'a>) -> Res<Expr<'a>> {
        if let Some(method) = self.operator("op_eq", left.ty)?
            && !self.program.instances[method.0].params.iter().all(|&ty| self.is_copy(ty))
        {
            outside!(self.span, "comparing a member whose `eq` consumes its argument");
        }
        let equal = self.equal(left, right)?;
        let fail = self.return_value(self.int(0, Ty::BOOL))?;
        Ok(self.node(Op::If(equal, self.unit(), fail), Ty::UNIT))
    }

    fn members(&self, place: Expr<'a>, variant: usize) -> Vec<Expr<'a>> {
        (0..self.program.types.members(place.ty, variant).len())
            .map(|index| self.member(place, variant, index))
            .collect()
    }

    /// Runs `statements`, if there are any, when `place` holds `variant`.
    fn in_variant(&mut self, place: Expr<'a>, variant: usize, statements: &[Expr<'a>]) -> Option<Expr<'a>> {
        let mut code = self.block(statements, self.unit());
        if self.program.types.is_enum(place.ty) {
            let tag = self.tag(place);
            let holds = self.compare_scalars(BinaryOp::Eq, tag, self.int(variant as i128, Ty::U32));
            code = self.node(Op::If(holds, code, self.unit()), Ty::UNIT);
        }
        (!statements.is_empty()).then_some(code)
    }
}
