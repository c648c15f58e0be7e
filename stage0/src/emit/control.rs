//! Branches, loops, jumps and patterns.

use walrus::ValType;
use walrus::ir::{self, InstrSeqId, UnaryOp};

use super::function::{Destination, Target, Writer};
use super::place::{Address, Place, WORD};
use crate::error::Res;
use crate::syntax::ast::BinaryOp;
use crate::typed::{Arm, Binding, Expr, LocalId, LoopId, Op, Pattern, Test};
use crate::types::Ty;

/// A block that is being written, and the one to return to.
#[derive(Clone, Copy)]
pub struct OpenBlock {
    pub inner: InstrSeqId,
    outer: InstrSeqId,
}

fn binds(pattern: &Pattern) -> bool {
    pattern.binding.is_some()
        || matches!(pattern.test, Test::Members(_, inner) | Test::Or(inner) if inner.iter().any(binds))
}

impl<'a> Writer<'_, '_, 'a> {
    pub fn open_block(&mut self, result: Option<ValType>) -> OpenBlock {
        let inner = self.builder.dangling_instr_seq(result).id();
        OpenBlock { inner, outer: std::mem::replace(&mut self.block, inner) }
    }

    pub fn close_block(&mut self, block: OpenBlock) {
        self.block = block.outer;
        self.code().instr(ir::Block { seq: block.inner });
    }

    pub fn close_loop(&mut self, block: OpenBlock) {
        self.block = block.outer;
        self.code().instr(ir::Loop { seq: block.inner });
    }

    /// Pops a condition, and if it holds calls a lang item that does not return.
    pub fn panic_if(&mut self, role: &str) -> Res<()> {
        let panic = self.output.lang_function(role, self.span)?;
        self.code().if_else(None, |failed| _ = failed.call(panic).unreachable(), |_| {});
        Ok(())
    }

    pub fn jump(&mut self, target: Target) {
        self.drop_down_to(target.depth);
        self.code().br(target.label);
    }

    pub fn branch(
        &mut self,
        ty: Ty,
        condition: Expr<'a>,
        branches: [Expr<'a>; 2],
        destination: Destination,
    ) -> Res<()> {
        self.emit(condition, None)?;
        let [consequent, alternative] = branches.map(|branch| {
            let block = self.open_block(self.output.shape(ty).result());
            let written = self.scoped(branch.ty == Ty::NEVER, |this| this.emit(branch, destination));
            self.block = block.outer;
            written.map(|()| block.inner)
        });
        self.code().instr(ir::IfElse { consequent: consequent?, alternative: alternative? });
        Ok(())
    }

    pub fn repeat_forever(&mut self, id: LoopId, body: Expr<'a>) -> Res<()> {
        let (end, start) = (self.open_block(None), self.open_block(None));
        let depth = self.scope.len();
        self.loops.push((id, Target { label: end.inner, depth }, Target { label: start.inner, depth }));
        self.emit(body, None)?;
        self.loops.pop();
        self.code().br(start.inner);
        self.close_loop(start);
        self.close_block(end);
        Ok(())
    }

    pub fn match_arms(
        &mut self,
        ty: Ty,
        scrutinee: Expr<'a>,
        arms: &[Arm<'a>],
        destination: Destination,
    ) -> Res<()> {
        let place = self.place(scrutinee)?;
        let done = self.open_block(self.output.shape(ty).result());
        for arm in arms {
            let next = self.open_block(None);
            self.test(place, &arm.pattern, next.inner)?;
            self.scoped(arm.body.ty == Ty::NEVER, |this| {
                let depth = this.scope.len();
                this.bind_all(place, &arm.pattern, arm.locals)?;
                if let Some(guard) = arm.guard {
                    // Until the guard passes, the bindings are only copies of the scrutinee's bits.
                    let bindings = this.scope.split_off(depth);
                    if let Op::Temporary(id, _) = scrutinee.op
                        && !this.body.locals[id.0].owned
                    {
                        this.scope.push(id);
                    }
                    this.emit(guard, None)?;
                    this.code().unop(UnaryOp::I32Eqz).br_if(next.inner);
                    this.scope.splice(depth.., bindings);
                }
                this.emit(arm.body, destination)
            })?;
            self.code().br(done.inner);
            self.close_block(next);
        }
        self.code().unreachable();
        self.close_block(done);
        Ok(())
    }

    /// Branches to `mismatch` unless the value in `place` matches.
    fn test(&mut self, place: Place, pattern: &Pattern<'a>, mismatch: InstrSeqId) -> Res<()> {
        match pattern.test {
            Test::Any => {}
            Test::Range(low, high) => {
                let scalar = self.scalar(pattern.ty);
                let failures = if low == high {
                    &[(BinaryOp::Ne, low)][..]
                } else {
                    &[(BinaryOp::Lt, low), (BinaryOp::Gt, high)]
                };
                for &(op, bound) in failures {
                    self.load(place, scalar);
                    self.push_int(bound, scalar);
                    self.operate(op, scalar);
                    self.code().br_if(mismatch);
                }
            }
            Test::Bytes(text) => {
                self.push_address(place.address());
                self.push_address(Address::fixed(text));
                self.call_lang("bytes_equal")?;
                self.code().unop(UnaryOp::I32Eqz).br_if(mismatch);
            }
            Test::Members(variant, members) => {
                if self.types().is_enum(pattern.ty) {
                    self.push_tag(place, pattern.ty);
                    self.code().i32_const(variant as i32).binop(ir::BinaryOp::I32Ne).br_if(mismatch);
                }
                for (index, member) in members.iter().enumerate() {
                    self.test(place.plus(self.types().offset(pattern.ty, variant, index)), member, mismatch)?;
                }
            }
            Test::Or(alternatives) => self.first_match(place, alternatives, Some(mismatch), |_, _| Ok(()))?,
        }
        Ok(())
    }

    /// Runs `then` for the first alternative that matches, or else branches to `mismatch`.
    fn first_match(
        &mut self,
        place: Place,
        alternatives: &[Pattern<'a>],
        mismatch: Option<InstrSeqId>,
        then: impl Fn(&mut Self, &Pattern<'a>) -> Res<()>,
    ) -> Res<()> {
        let matched = self.open_block(None);
        for alternative in alternatives {
            let next = self.open_block(None);
            self.test(place, alternative, next.inner)?;
            then(self, alternative)?;
            self.code().br(matched.inner);
            self.close_block(next);
        }
        self.code().br(mismatch.unwrap_or(matched.inner));
        self.close_block(matched);
        Ok(())
    }

    /// Declares the locals of a pattern that is known to match, and fills them.
    pub fn bind_all(&mut self, place: Place, pattern: &Pattern<'a>, locals: &[LocalId]) -> Res<()> {
        for &local in locals {
            self.allocate(local);
            self.declare(local, false);
        }
        self.bind(place, pattern)
    }

    fn bind(&mut self, place: Place, pattern: &Pattern<'a>) -> Res<()> {
        match (pattern.binding, pattern.test) {
            (Some(Binding::Value(id)), _) => {
                self.transfer(place, self.variables[id.0].place, pattern.ty);
                self.set_flag(id, true);
            }
            (Some(Binding::Reference(id)), _) => {
                self.store(self.variables[id.0].place, WORD, |this| this.push_address(place.address()))
            }
            (None, Test::Members(variant, members)) => {
                for (index, member) in members.iter().enumerate() {
                    self.bind(place.plus(self.types().offset(pattern.ty, variant, index)), member)?;
                }
            }
            (None, Test::Or(alternatives)) if binds(pattern) => {
                self.first_match(place, alternatives, None, |this, alternative| {
                    this.bind(place, alternative)
                })?;
            }
            _ => {}
        }
        Ok(())
    }
}
