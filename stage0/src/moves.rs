//! Ownership: no use after a move, and no linear value lost. One forward pass over a typed body.

use crate::error::{Diagnostic, Res, Span, bail};
use crate::typed::{Arm, Body, Expr, Local, LocalId, LoopId, Op};
use crate::types::{Ty, Types};

/// What is known of a local, over all the paths that reach a point.
#[derive(Clone, Copy, Default, PartialEq)]
struct Status {
    may_hold: bool,
    moved_at: Option<Span>,
}

const HOLDING: Status = Status { may_hold: true, moved_at: None };

/// The status of each local in scope, in order of declaration, or `None` where no path leads.
type Paths = Option<Vec<Status>>;

/// Merges `other` into `paths`, and says whether that added anything.
fn join(paths: &mut Paths, other: Paths) -> bool {
    let Some(other) = other else { return false };
    let Some(known) = paths else { return paths.replace(other).is_none() };
    let mut changed = false;
    for (status, other) in known.iter_mut().zip(other) {
        let joined = Status {
            may_hold: status.may_hold || other.may_hold,
            moved_at: status.moved_at.or(other.moved_at),
        };
        changed |= std::mem::replace(status, joined) != joined;
    }
    changed
}

/// The variable that an expression makes a view of.
fn borrowed(view: Expr) -> Option<LocalId> {
    match view.op {
        Op::Borrow(place) | Op::Slice(place, ..) if let Op::Local(id) = place.root().op => Some(id),
        _ => None,
    }
}

struct Loop {
    id: LoopId,
    depth: usize,
    breaks: Paths,
    continues: Paths,
}

struct Flow<'b, 'a> {
    types: &'b Types<'a>,
    locals: &'b [Local<'a>],
    /// The locals in scope that own something that is not Copy.
    scope: Vec<LocalId>,
    paths: Paths,
    loops: Vec<Loop>,
    /// For each local, the variable that it is a view of.
    owners: Vec<Option<LocalId>>,
}

pub fn check<'a>(types: &Types<'a>, body: &Body<'a>) -> Res<()> {
    let owners = vec![None; body.locals.len()];
    let mut flow = Flow {
        types,
        locals: &body.locals,
        scope: Vec::new(),
        paths: Some(Vec::new()),
        loops: Vec::new(),
        owners,
    };
    (0..body.params).for_each(|param| flow.declare(LocalId(param)));
    flow.visit(body.value)?;
    flow.leave(0, body.value.span).map(drop)
}

impl Flow<'_, '_> {
    fn declare(&mut self, id: LocalId) {
        let local = &self.locals[id.0];
        if local.owned && !self.types.is_copy(local.ty) {
            self.hold(id);
        }
    }

    fn hold(&mut self, id: LocalId) {
        self.scope.push(id);
        self.paths.iter_mut().for_each(|paths| paths.push(HOLDING));
    }

    fn status(&mut self, id: LocalId) -> Option<&mut Status> {
        let at = self.scope.iter().rposition(|&own| own == id)?;
        Some(&mut self.paths.as_mut()?[at])
    }

    fn describe(&self, id: LocalId) -> String {
        match self.locals[id.0] {
            Local { name: "", ty, .. } => format!("this `{}`", self.types.show(ty)),
            Local { name, .. } => format!("`{name}`"),
        }
    }

    fn use_local(&mut self, id: LocalId, span: Span) -> Res<()> {
        let id = self.owners[id.0].unwrap_or(id);
        let Some(moved_at) = self.status(id).and_then(|status| status.moved_at) else { return Ok(()) };
        let error = Diagnostic::new(span, format!("{} is used after it has moved", self.describe(id)));
        Err(error.note(moved_at, "it moves here"))
    }

    /// Fails if the local is linear and may still hold its value.
    fn lose(&mut self, id: LocalId, span: Span) -> Res<()> {
        if self.types.is_linear(self.locals[id.0].ty) && self.status(id).is_some_and(|status| status.may_hold)
        {
            let message = format!("{} is linear, and is not consumed on every path", self.describe(id));
            return Err(Diagnostic::new(self.locals[id.0].span, message).note(span, "it is lost here"));
        }
        Ok(())
    }

    /// Ends the current paths and the locals above `depth`, giving the paths to whoever continues them.
    fn leave(&mut self, depth: usize, span: Span) -> Res<Paths> {
        for at in depth..self.scope.len() {
            self.lose(self.scope[at], span)?;
        }
        self.paths.iter_mut().for_each(|paths| paths.truncate(depth));
        Ok(self.paths.take())
    }

    fn close(&mut self, depth: usize, span: Span) -> Res<()> {
        self.paths = self.leave(depth, span)?;
        self.scope.truncate(depth);
        Ok(())
    }

    fn visit(&mut self, expr: Expr) -> Res<()> {
        let depth = self.scope.len();
        self.step(expr)?;
        if expr.ty == Ty::NEVER {
            self.paths = None;
        }
        if expr.is_scope() && !expr.is_place() { self.close(depth, expr.span) } else { Ok(()) }
    }

    fn visit_all<'e>(&mut self, exprs: impl IntoIterator<Item = Expr<'e>>) -> Res<()> {
        exprs.into_iter().try_for_each(|expr| self.visit(expr))
    }

    fn step(&mut self, expr: Expr) -> Res<()> {
        match expr.op {
            Op::Int(_) | Op::Float(_) => {}
            Op::Move(id) => {
                self.use_local(id, expr.span)?;
                self.set(id, Status { may_hold: false, moved_at: Some(expr.span) });
            }
            Op::Let(id, value) => self.initialise(id, value)?,
            Op::Unpack(place, _, locals) => {
                self.visit(place)?;
                locals.iter().for_each(|&local| self.declare(local));
            }
            Op::Read(inner)
            | Op::Borrow(inner)
            | Op::Tag(inner)
            | Op::Drop(inner)
            | Op::Repeat(inner)
            | Op::Unary(_, inner)
            | Op::Convert(_, inner)
            | Op::Forget(inner) => self.visit(inner)?,
            Op::Slice(base, from, to) => self.access(base, [from, to])?,
            Op::Binary(_, left, right) => self.visit_all([left, right])?,
            Op::Write(target, value) => self.visit_all(target.into_iter().chain([value]))?,
            Op::Build(_, members) => self.visit_all(members.iter().map(|member| member.1))?,
            Op::Block(statements, tail) => self.visit_all(statements.iter().copied().chain(tail))?,
            Op::Call(_, operands) | Op::Machine(_, operands) => self.call(operands)?,
            Op::Assign { place, value, drops_old } => self.assign(place, value, drops_old)?,
            Op::If(condition, then, otherwise) => {
                self.visit(condition)?;
                let before = self.paths.clone();
                self.visit(then)?;
                let after = std::mem::replace(&mut self.paths, before);
                self.visit(otherwise)?;
                join(&mut self.paths, after);
            }
            Op::Match(place, arms) => {
                self.visit(place)?;
                self.arms(place, arms)?;
            }
            Op::Loop(id, body) => self.repeat(id, body)?,
            Op::Break(id) | Op::Continue(id) => {
                let at =
                    self.loops.iter().rposition(|around| around.id == id).expect("a jump is inside its loop");
                let paths = self.leave(self.loops[at].depth, expr.span)?;
                let Loop { breaks, continues, .. } = &mut self.loops[at];
                join(if matches!(expr.op, Op::Break(_)) { breaks } else { continues }, paths);
            }
            Op::Return(value) => {
                self.visit(value)?;
                self.leave(0, expr.span)?;
            }
            _ => self.access(expr, [None; 2])?,
        }
        Ok(())
    }

    fn set(&mut self, id: LocalId, new: Status) {
        if let Some(status) = self.status(id) {
            *status = new;
        }
    }

    fn initialise(&mut self, id: LocalId, value: Expr) -> Res<()> {
        self.visit(value)?;
        self.owners[id.0] = borrowed(value).map(|owner| self.owners[owner.0].unwrap_or(owner));
        self.declare(id);
        Ok(())
    }

    /// The expressions inside a place and the bounds of its range run first; only then is its variable used.
    fn access(&mut self, place: Expr, bounds: [Option<Expr>; 2]) -> Res<()> {
        self.compute_parts(place)?;
        self.visit_all(bounds.into_iter().flatten())?;
        if let Op::Local(id) = place.root().op { self.use_local(id, place.root().span) } else { Ok(()) }
    }

    fn compute_parts(&mut self, place: Expr) -> Res<()> {
        match place.op {
            Op::Temporary(id, value) => self.initialise(id, value),
            Op::Deref(address) => self.visit(address),
            Op::Field { base, .. } => self.compute_parts(base),
            Op::Index { base, index, .. } => self.compute_parts(base).and_then(|()| self.visit(index)),
            _ => Ok(()),
        }
    }

    /// A variable that is borrowed for a call must outlast the other arguments.
    fn call(&mut self, operands: &[Expr]) -> Res<()> {
        self.visit_all(operands.iter().copied())?;
        operands.iter().try_for_each(|view| borrowed(view).map_or(Ok(()), |id| self.use_local(id, view.span)))
    }

    fn assign(&mut self, place: Expr, value: Expr, drops_old: bool) -> Res<()> {
        self.visit(value)?;
        if let Op::Local(id) = place.op {
            self.lose(id, place.span)?;
            self.set(id, HOLDING);
        } else if drops_old && self.types.is_linear(place.ty) {
            bail!(place.span, "this would overwrite a linear `{}`", self.types.show(place.ty));
        }
        self.visit(place)
    }

    fn arms(&mut self, scrutinee: Expr, arms: &[Arm]) -> Res<()> {
        let depth = self.scope.len();
        let mut untried = self.paths.take();
        let mut finished = None;
        for arm in arms {
            self.paths = untried.clone();
            arm.locals.iter().for_each(|&local| self.declare(local));
            if let Some(guard) = arm.guard {
                self.guard(scrutinee, guard, depth)?;
                join(&mut untried, self.paths.clone());
            }
            self.visit(arm.body)?;
            self.close(depth, arm.body.span)?;
            join(&mut finished, self.paths.take());
        }
        self.paths = finished;
        Ok(())
    }

    /// The locals above `depth` are the bindings of the guard's arm.
    fn guard(&mut self, scrutinee: Expr, guard: Expr, depth: usize) -> Res<()> {
        let bound = self.scope.len();
        // The scrutinee is still whole, so a jump out of the guard loses it.
        if let Op::Temporary(id, _) = scrutinee.op {
            self.hold(id);
        }
        self.visit(guard)?;
        self.scope.truncate(bound);
        let Some(paths) = &mut self.paths else { return Ok(()) };
        paths.truncate(bound);
        match paths[depth..].iter().find_map(|status| status.moved_at) {
            Some(span) => bail!(span, "a guard cannot move what its pattern binds"),
            None => Ok(()),
        }
    }

    /// Goes round until the next round would start with nothing new.
    fn repeat(&mut self, id: LoopId, body: Expr) -> Res<()> {
        let mut entry = self.paths.clone();
        loop {
            self.loops.push(Loop { id, depth: self.scope.len(), breaks: None, continues: None });
            self.visit(body)?;
            let Loop { breaks, mut continues, .. } = self.loops.pop().expect("pushed above");
            join(&mut continues, self.paths.take());
            if !join(&mut entry, continues) {
                self.paths = breaks;
                return Ok(());
            }
            self.paths = entry.clone();
        }
    }
}
