//! Statements: declarations, assignments, branches, loops and jumps.

use std::slice;

use super::scope::{Cursor, Lock};
use super::{Generator, Production};
use crate::differential::program::{Builtin, Comparison, ENTRY, Expr, Kind, Mode, Operator, Variable};
use crate::differential::types::{Form, SOME, Type, USIZE};

const MAX_BLOCK_DEPTH: usize = 3;

type Maker = fn(&mut Generator) -> Option<Expr>;

const SIMPLE: &[Production<Maker>] = &[
    (10, Generator::let_value),
    (2, Generator::destructure),
    (1, Generator::let_view),
    (14, Generator::assign),
    (12, Generator::update),
    (2, Generator::refill),
    (12, Generator::call_statement),
    (2, Generator::exchange),
    (10, Generator::change_vector),
    (4, Generator::print),
    (6, Generator::jump),
    (1, Generator::assertion),
    (20, Generator::unwrap_or_return),
];
/// Ways to change a place without naming it in the same way.
const WRITES: &[Production<Maker>] = &[
    (3, Generator::brief_view),
    (2, Generator::assign),
    (1, Generator::update),
    (2, Generator::call_statement),
    (1, Generator::exchange),
    (1, Generator::change_vector),
    (1, Generator::for_range),
];
const NESTING: &[Production<Maker>] = &[
    (4, |generator| Some(Expr::when(generator.condition(2), generator.block()))),
    (3, |generator| generator.choice(&Type::Unit, 2)),
    (5, |generator| generator.match_on_something(&Type::Unit, 2)),
    (2, Generator::brief_view),
    (6, Generator::interference),
    (2, Generator::bounds_test),
    (3, Generator::for_range),
    (2, Generator::for_each),
    (4, Generator::carried_state),
    (3, Generator::counted_loop),
];

impl Generator {
    pub fn statement(&mut self) -> Expr {
        self.frame.spend();
        loop {
            let nests = self.frame.block_depth < MAX_BLOCK_DEPTH && self.frame.budget > 0 && self.one_in(3);
            if let Some(statement) = self.weighted(if nests { NESTING } else { SIMPLE })(self) {
                return statement;
            }
        }
    }

    pub fn statements(&mut self, most: usize) -> Vec<Expr> {
        self.frame.block_depth += 1;
        let count = if self.frame.budget == 0 { 1 } else { self.between(1, most) };
        let mut statements: Vec<_> = (0..count).map(|_| self.statement()).collect();
        statements.extend(self.observe_scope());
        self.frame.block_depth -= 1;
        statements
    }

    pub fn block(&mut self) -> Expr {
        self.scoped(|generator| Expr::block(generator.statements(3), Expr::nothing()))
    }

    fn let_value(&mut self) -> Option<Expr> {
        let ty = self.any_type();
        let value = self.expression(&ty, 3);
        let mode = if self.one_in(4) { Mode::Immutable } else { Mode::Mutable };
        let variable = self.variable(&ty, mode);
        self.declare(&variable);
        Some(variable.declare(value))
    }

    fn assign(&mut self) -> Option<Expr> {
        let route = self.route(Mode::Exclusive, |route| !route.ty.is_slice())?;
        let value = if route.steps.is_empty() {
            self.expression(&route.ty, 3)
        } else {
            self.locked(route.root.id, Lock::Moving, |generator| generator.expression(&route.ty, 3))
        };
        Some(Expr::statement(Kind::Assign(None), [self.place(&route, 3), value]))
    }

    fn update(&mut self) -> Option<Expr> {
        let route = self.route(Mode::Exclusive, |route| matches!(route.ty, Type::Int(_) | Type::Float(_)))?;
        let (operator, value) =
            self.locked(route.root.id, Lock::Moving, |generator| generator.operation(&route.ty, 2));
        Some(Expr::statement(Kind::Assign(Some(operator)), [self.place(&route, 3), value]))
    }

    fn brief_view(&mut self) -> Option<Expr> {
        self.scoped(|generator| generator.let_view().map(|view| generator.block_using(view)))
    }

    /// A block that declares a view and uses it, after which its root is free again.
    fn block_using(&mut self, view: Expr) -> Expr {
        let mut statements = vec![view];
        statements.extend(if self.dice.flip() { self.update() } else { self.assign() });
        if self.one_in(3) {
            statements.extend(self.statements(1));
        }
        Expr::block(statements, Expr::nothing())
    }

    /// Updates a number twice, with something in between that may change it, so that a stale load shows.
    fn interference(&mut self) -> Option<Expr> {
        let route = self.route(Mode::Exclusive, |route| route.ty.int().is_some())?;
        self.locked(route.root.id, Lock::Moving, |generator| {
            let place = generator.place(&route, 0);
            let update =
                |operator, value| Expr::statement(Kind::Assign(Some(operator)), [place.clone(), value]);
            let before = update(Operator::Add, generator.leaf(&route.ty));
            generator.lock_all_in(&place);
            let between = generator.scoped(|generator| {
                generator.frame.focus = Some(route.root.id);
                if generator.one_in(3) {
                    let view = generator.let_view_of(&route, &route.ty, Mode::Exclusive);
                    return Some(generator.block_using(view));
                }
                let write = generator.weighted(WRITES)(generator)?;
                Some(Expr::block([write], Expr::nothing()))
            })?;
            Some(Expr::block([before, between], update(Operator::Xor, generator.leaf(&route.ty))))
        })
    }

    /// Keeps alive the variables of an expression that is to be evaluated again.
    fn lock_all_in(&mut self, expr: &Expr) {
        expr.visit(&mut |inner| {
            inner.root().into_iter().for_each(|root| self.frame.lock(root, Lock::Moving))
        });
    }

    fn refill(&mut self) -> Option<Expr> {
        let variable = self.emptied_variable()?;
        Some(Expr::statement(Kind::Assign(None), [variable.place(), self.expression(&variable.ty, 1)]))
    }

    fn change_vector(&mut self) -> Option<Expr> {
        use Builtin::{Insert, Pop, Push, Remove, Swap, Truncate};
        let route = self.route(Mode::Exclusive, |route| route.ty.is_vec())?;
        let method =
            self.weighted(&[(8, Push), (2, Pop), (1, Insert), (1, Remove), (2, Swap), (1, Truncate)]);
        Some(self.vector_method(&route, method))
    }

    fn print(&mut self) -> Option<Expr> {
        let value = if self.dice.flip() {
            let route = self.route(Mode::Shared, |route| !route.is_indexed())?;
            let place = self.place(&route, 0);
            self.digest(place)
        } else {
            let ty = self.type_where(|ty| matches!(ty, Type::Int(_) | Type::Bool))?;
            self.expression(&ty, 3)
        };
        Some(Expr::statement(Kind::Print, [value]))
    }

    fn assertion(&mut self) -> Option<Expr> {
        let either = Expr::new(Kind::Or, &Type::Bool, [self.condition(1), self.condition(1)]);
        Some(Expr::statement(Kind::Assert, [either]))
    }

    fn unwrap_or_return(&mut self) -> Option<Expr> {
        let is_option = |ty: &Type| ty.form() == Some(Form::Option);
        let option = self.type_where(is_option).filter(|_| is_option(&self.function().body.ty))?;
        let payload = Expr::new(Kind::Try, &option.members(SOME)[0], [self.expression(&option, 2)]);
        Some(self.let_mutable(payload))
    }

    /// A jump is always conditional, so the code after it keeps its type.
    fn jump(&mut self) -> Option<Expr> {
        // Leaving the entry would skip what prints its variables.
        if !self.frame.can_break && self.frame.function == ENTRY && !self.one_in(12) {
            return None;
        }
        let condition = self.condition(1);
        let then = self.scoped(|generator| {
            let before = if generator.one_in(3) { generator.statements(1) } else { Vec::new() };
            let result = generator.function().body.ty.clone();
            let jump = if generator.frame.can_break && !generator.one_in(8) {
                Expr::statement(generator.pick(&[Kind::Break, Kind::Continue]), [])
            } else if result == Type::Unit {
                Expr::statement(Kind::Return, [Expr::nothing()])
            } else {
                Expr::statement(Kind::Return, [generator.expression(&result, 1)])
            };
            Expr::block(before, jump)
        });
        Some(Expr::when(condition, then))
    }

    /// The length of some sequence, for which `index` is a cursor from now on.
    fn length_for(&mut self, index: &Variable) -> Option<Expr> {
        let route = self.route(Mode::Shared, |route| route.ty.element().is_some())?;
        let length = self.place(&route, 0).length();
        self.frame.lock(route.root.id, Lock::Moving);
        self.frame.cursors.push(Cursor { index: index.clone(), root: route.root.id });
        Some(length)
    }

    /// A test that makes the bounds checks inside it needless, or nearly so.
    fn bounds_test(&mut self) -> Option<Expr> {
        self.scoped(|generator| {
            let value = generator.expression(&USIZE, 1);
            let value = if generator.dice.flip() { value.apply_constant(Operator::And, 3) } else { value };
            let index = generator.variable(&USIZE, Mode::Mutable);
            let length = generator.length_for(&index)?;
            generator.declare(&index);
            let test = match generator.dice.below(6) {
                0 => index.read().compare(Comparison::LessOrEqual, length),
                1 | 2 => length.compare(Comparison::Greater, index.read()),
                _ => index.read().compare(Comparison::Less, length),
            };
            Some(Expr::block([index.declare(value)], Expr::when(test, generator.block())))
        })
    }

    /// Makes code that runs once for each round of a loop: its body, or else its condition.
    fn repeated(&mut self, is_body: bool, work: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let could_break = std::mem::replace(&mut self.frame.can_break, is_body);
        self.frame.loop_depth += 1;
        let result = work(self);
        self.frame.loop_depth -= 1;
        self.frame.can_break = could_break;
        result
    }

    /// A new counter with its start and its end, which are seldom far apart.
    fn counter(&mut self, mode: Mode) -> (Variable, Expr, Expr) {
        let index = self.variable(&USIZE, mode);
        if let Some(length) = self.dice.flip().then(|| self.length_for(&index)).flatten() {
            return (index, Expr::integer(&USIZE, self.one_in(4).into()), length);
        }
        let ty = self.integer_type();
        let int = ty.int().unwrap();
        let (start, end) = if self.dice.flip() {
            let start = if int.is_signed() { self.pick(&[0, 0, -1, -2]) } else { 0 };
            (start, self.leaf(&ty).apply_constant(Operator::And, self.pick(&[3, 7])))
        } else {
            let start = self.number(int);
            (start, Expr::integer(&ty, int.greatest().min(start + self.between(1, 5) as i128)))
        };
        (self.variable(&ty, mode), Expr::integer(&ty, start), end)
    }

    fn for_range(&mut self) -> Option<Expr> {
        Some(self.scoped(|generator| {
            let (counter, start, end) = generator.counter(Mode::Immutable);
            let step = Expr::integer(&counter.ty, generator.weighted(&[(6, 1), (1, 2), (1, 3)]));
            generator.declare(&counter);
            let body = generator.repeated(true, Self::block);
            Expr::statement(Kind::ForRange(counter), [start, end, step, body])
        }))
    }

    /// A `while` or a `loop`. Its body may change the counter and the limit.
    fn counted_loop(&mut self) -> Option<Expr> {
        Some(self.scoped(|generator| {
            let (counter, start, end) = generator.counter(Mode::Mutable);
            generator.lock_all_in(&end);
            generator.declare(&counter);
            if !generator.one_in(4) {
                generator.frame.lock(counter.id, Lock::Writing);
            }
            let comparison = generator.weighted(&[(3, Comparison::Less), (1, Comparison::LessOrEqual)]);
            let mut goes_on = counter.read().compare(comparison, end);
            if generator.one_in(4) {
                let also = generator.repeated(false, |generator| generator.condition(2));
                goes_on = Expr::new(Kind::And, &Type::Bool, [goes_on, also]);
            }
            let one = Expr::integer(&counter.ty, 1);
            let advance = Expr::statement(Kind::Assign(Some(Operator::Add)), [counter.place(), one]);
            let body = generator.repeated(true, Self::block);
            let mut continues = false;
            body.visit(&mut |expr| continues |= matches!(expr.kind, Kind::Continue));
            let mut round = if continues { vec![advance, body] } else { vec![body, advance] };
            let repetition = if generator.one_in(3) {
                let stop = Expr::when(goes_on.under(Kind::Not), Expr::statement(Kind::Break, []));
                round.insert(if generator.one_in(3) && !continues { round.len() } else { 0 }, stop);
                Expr::statement(Kind::Loop, [Expr::block(round, Expr::nothing())])
            } else {
                Expr::statement(Kind::While, [goes_on, Expr::block(round, Expr::nothing())])
            };
            Expr::block([counter.declare(start), repetition], Expr::nothing())
        }))
    }

    /// A loop that gives an enum a new value in one round, and reads it in the later ones.
    fn carried_state(&mut self) -> Option<Expr> {
        let ty = self.type_where(Type::is_enum)?;
        let (state, counter) = (self.variable(&ty, Mode::Mutable), self.variable(&USIZE, Mode::Immutable));
        let declaration = state.declare(self.literal(&ty));
        let round = |generator: &mut Self| {
            generator.declare(&counter);
            let is_due = counter
                .read()
                .compare(Comparison::Equal, Expr::integer(&USIZE, generator.dice.flip().into()));
            let change = Expr::statement(Kind::Assign(None), [state.place(), generator.literal(&ty)]);
            let look = generator.observe(slice::from_ref(&state));
            Expr::block([Expr::when(is_due, change), look], generator.block())
        };
        let body = self.scoped(|generator| generator.repeated(true, round));
        let [start, end, step] = [0, 3, 1].map(|limit| Expr::integer(&USIZE, limit));
        Some(Expr::block([declaration], Expr::statement(Kind::ForRange(counter), [start, end, step, body])))
    }

    fn for_each(&mut self) -> Option<Expr> {
        let route = self.route(Mode::Shared, |route| route.ty.element().is_some())?;
        Some(self.scoped(|generator| {
            if !route.ty.is_copy() {
                generator.frame.lock(route.root.id, Lock::Writing);
            }
            let place = generator.place(&route, 0);
            generator.loop_over(place, |generator, element| {
                generator.declare(element);
                generator.repeated(true, Self::block)
            })
        }))
    }

    /// A loop over the elements of a place, which it leaves alive.
    pub fn loop_over(&mut self, place: Expr, body: impl FnOnce(&mut Self, &Variable) -> Expr) -> Expr {
        let ty = place.ty.element().unwrap();
        let element = self.variable(ty, if ty.is_copy() { Mode::Immutable } else { Mode::Shared });
        let source = match place.ty {
            Type::Array(..) if !place.ty.is_copy() => place.whole_slice(Mode::Shared),
            _ => place,
        };
        let body = body(self, &element);
        Expr::statement(Kind::ForEach(element), [source, body])
    }
}
