//! Which variables may be read, written or moved at the point reached. It judges by whole variables and
//! never revives a moved one, which is stricter than the language.

use std::mem;
use std::rc::Rc;

use super::Generator;
use crate::differential::program::{Expr, Function, Mode, Variable};
use crate::differential::types::Type;

/// What a variable is kept from, for as long as something depends on it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Lock {
    Moving,
    Writing,
    AnyUse,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Field(usize),
    Index,
}

/// A place, but for its indexes.
pub struct Route {
    pub root: Variable,
    pub steps: Vec<Step>,
    pub ty: Type,
}

impl Route {
    pub fn is_indexed(&self) -> bool {
        self.steps.contains(&Step::Index)
    }

    /// Adds this route and all that continue it.
    fn gather(self, routes: &mut Vec<Rc<Self>>) {
        let fields = self.ty.fields().iter().enumerate().map(|(number, ty)| (Step::Field(number), ty));
        for (step, ty) in fields.chain(self.ty.element().map(|ty| (Step::Index, ty))) {
            let steps = [&self.steps[..], &[step]].concat();
            Self { root: self.root.clone(), steps, ty: ty.clone() }.gather(routes);
        }
        routes.push(self.into());
    }
}

struct Binding {
    variable: Variable,
    routes: Vec<Rc<Route>>,
    loop_depth: usize,
    is_moved: bool,
}

/// A variable that has been compared with the length of a sequence.
#[derive(Clone)]
pub struct Cursor {
    pub index: Variable,
    pub root: usize,
}

/// The state of one function's body.
pub struct Frame {
    pub function: usize,
    /// How many more expressions and statements may be other than trivial.
    pub budget: usize,
    pub block_depth: usize,
    pub loop_depth: usize,
    pub can_break: bool,
    pub cursors: Vec<Cursor>,
    /// The variable that most places are to be in, where there is a choice.
    pub focus: Option<usize>,
    bindings: Vec<Binding>,
    /// How many of the bindings are outside the innermost scope.
    outer_count: usize,
    locks: Vec<(usize, Lock)>,
}

impl Frame {
    pub fn new(function: usize, budget: usize) -> Self {
        let (cursors, bindings, locks) = Default::default();
        Self {
            function,
            budget,
            block_depth: 0,
            loop_depth: 0,
            can_break: false,
            cursors,
            focus: None,
            bindings,
            outer_count: 0,
            locks,
        }
    }

    pub fn spend(&mut self) {
        self.budget = self.budget.saturating_sub(1);
    }

    /// Lasts to the end of the innermost `Generator::scoped`.
    pub fn lock(&mut self, id: usize, lock: Lock) {
        self.locks.push((id, lock));
    }

    pub fn is_locked(&self, id: usize, least: Lock) -> bool {
        self.locks.iter().any(|&(locked, lock)| locked == id && lock >= least)
    }

    /// The variables of the innermost scope that are not views, and still hold their values.
    pub fn owners(&self) -> impl Iterator<Item = &Variable> {
        let alive = self.bindings[self.outer_count..].iter().filter(|binding| !binding.is_moved);
        alive.map(|binding| &binding.variable).filter(|variable| !variable.mode.is_view())
    }

    fn allows(&self, variable: &Variable, access: Mode) -> bool {
        if access == Mode::Exclusive {
            matches!(variable.mode, Mode::Mutable | Mode::Exclusive)
                && !self.is_locked(variable.id, Lock::Writing)
        } else {
            !self.is_locked(variable.id, Lock::AnyUse)
        }
    }
}

impl Generator {
    pub fn function(&self) -> &Function {
        &self.functions[self.frame.function]
    }

    pub fn variable(&mut self, ty: &Type, mode: Mode) -> Variable {
        self.variable_count += 1;
        Variable { id: self.variable_count, ty: ty.clone(), mode }
    }

    pub fn declare(&mut self, variable: &Variable) {
        let mut routes = Vec::new();
        Route { root: variable.clone(), steps: Vec::new(), ty: variable.ty.clone() }.gather(&mut routes);
        let loop_depth = self.frame.loop_depth;
        self.frame.bindings.push(Binding { variable: variable.clone(), routes, loop_depth, is_moved: false });
    }

    pub fn let_mutable(&mut self, value: Expr) -> Expr {
        let variable = self.variable(&value.ty, Mode::Mutable);
        self.declare(&variable);
        variable.declare(value)
    }

    /// Ends the variables, locks, cursors and focus that `work` adds.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (lock_count, cursor_count) = (self.frame.locks.len(), self.frame.cursors.len());
        let outer_count = mem::replace(&mut self.frame.outer_count, self.frame.bindings.len());
        let focus = self.frame.focus;
        let result = work(self);
        self.frame.focus = focus;
        self.frame.bindings.truncate(mem::replace(&mut self.frame.outer_count, outer_count));
        self.frame.locks.truncate(lock_count);
        self.frame.cursors.truncate(cursor_count);
        result
    }

    pub fn locked<T>(&mut self, id: usize, lock: Lock, work: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|generator| {
            generator.frame.lock(id, lock);
            work(generator)
        })
    }

    /// A route that may be read, or written if `access` is exclusive. It favours recent variables, and the
    /// elements that a cursor can reach.
    pub fn route(&mut self, access: Mode, test: impl Fn(&Route) -> bool) -> Option<Rc<Route>> {
        let frame = &self.frame;
        let usable =
            frame.bindings.iter().filter(|found| !found.is_moved && frame.allows(&found.variable, access));
        let mut routes: Vec<_> =
            usable.flat_map(|binding| &binding.routes).filter(|route| test(route)).collect();
        let has_cursor = |route: &&Rc<Route>| {
            route.is_indexed() && frame.cursors.iter().any(|cursor| cursor.root == route.root.id)
        };
        if routes.iter().any(has_cursor) && self.dice.flip() {
            routes.retain(has_cursor);
        }
        let is_in_focus = |route: &&Rc<Route>| Some(route.root.id) == frame.focus;
        if routes.iter().any(is_in_focus) && self.dice.below(4) > 0 {
            routes.retain(is_in_focus);
        }
        let skipped = if routes.len() > 1 && self.dice.flip() { routes.len() / 2 } else { 0 };
        self.dice.pick(&routes[skipped..]).cloned()
    }

    pub fn move_variable(&mut self, ty: &Type) -> Option<Expr> {
        let frame = &self.frame;
        let is_movable = |&position: &usize| {
            let Binding { variable, loop_depth, is_moved, .. } = &frame.bindings[position];
            let is_free =
                !is_moved && !variable.mode.is_view() && !frame.is_locked(variable.id, Lock::Moving);
            is_free && variable.ty == *ty && *loop_depth == frame.loop_depth
        };
        let movable: Vec<_> = (0..frame.bindings.len()).filter(is_movable).collect();
        let binding = &mut self.frame.bindings[self.dice.pick(&movable)?];
        binding.is_moved = true;
        Some(binding.variable.read())
    }

    /// A variable that has perhaps been moved, and may be assigned.
    pub fn emptied_variable(&mut self) -> Option<Variable> {
        let moved =
            self.frame.bindings.iter().filter(|binding| binding.is_moved).map(|binding| &binding.variable);
        let writable: Vec<_> =
            moved.filter(|variable| self.frame.allows(variable, Mode::Exclusive)).collect();
        self.dice.pick(&writable).cloned()
    }
}
