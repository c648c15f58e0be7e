//! Calls. A function is made where it is first called, with parameters that can be supplied there.

use std::mem;

use super::Generator;
use super::places::lock_for;
use super::scope::{Frame, Lock, Route};
use crate::differential::program::{Builtin, Comparison, Expr, Function, Kind, Mode, Operator, Variable};
use crate::differential::types::{Form, Int, Type, USIZE};

const MAX_FUNCTIONS: usize = 4;
/// Budgets on both sides of the inliner's limits.
const FUNCTION_SIZES: [usize; 5] = [2, 4, 6, 10, 16];
const COUNTDOWN: Type = Type::Int(Int::U8);

fn can_have_methods(ty: &Type) -> bool {
    ty.form().is_some_and(|form| form != Form::Option)
}

impl Generator {
    pub fn call(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let has_room = self.functions.len() < MAX_FUNCTIONS;
        if !has_room || self.dice.flip() {
            let known = self.call_known(ty, depth);
            if known.is_some() || !has_room {
                return known;
            }
        }
        self.call_new(ty, depth)
    }

    /// A call of any function, whatever its result.
    pub fn call_statement(&mut self) -> Option<Expr> {
        let known = self.dice.pick(&self.callable).map(|index| &self.functions[index].body.ty);
        let is_concrete = |ty: &&Type| !ty.contains(&|ty| *ty == Type::Int(Int::Parameter));
        let ty = known.filter(is_concrete).cloned().filter(|_| self.dice.flip()).unwrap_or(Type::Unit);
        if ty == Type::Unit && self.one_in(3) {
            let ty = self.aggregate_type();
            return self.call(&ty, 1).map(|value| self.let_mutable(value));
        }
        self.call(&ty, 1)
    }

    fn call_known(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let argument = ty.int().filter(|_| self.dice.flip()).or(self.integer_type().int())?;
        let itself = self.function().is_recursive.then_some(self.frame.function);
        let fits = |&index: &usize| self.functions[index].body.ty.replace(Int::Parameter, argument) == *ty;
        let candidates: Vec<_> = self.callable.iter().copied().chain(itself).filter(fits).collect();
        let function = self.dice.pick(&candidates)?;
        self.call_of(function, argument, depth)
    }

    fn call_of(&mut self, function: usize, argument: Int, depth: usize) -> Option<Expr> {
        let callee = &self.functions[function];
        let type_argument = callee.is_generic.then_some(argument);
        let result = callee.body.ty.replace(Int::Parameter, argument);
        let mut parameters = callee.parameters.clone();
        let countdown = parameters.pop_if(|_| callee.is_recursive);
        parameters
            .iter_mut()
            .for_each(|parameter| parameter.ty = parameter.ty.replace(Int::Parameter, argument));

        let mut arguments = self.arguments(&parameters, depth)?;
        arguments.extend(countdown.map(|countdown| match function == self.frame.function {
            true => countdown.read().apply_constant(Operator::Subtract, 1),
            false => Expr::integer(&COUNTDOWN, self.between(1, 3) as i128),
        }));
        Some(Expr::new(Kind::Call { function, type_argument }, &result, arguments))
    }

    /// The views are chosen first, so that no other argument moves or changes what they borrow.
    fn arguments(&mut self, parameters: &[Variable], depth: usize) -> Option<Vec<Expr>> {
        let routes: Vec<_> = self.scoped(|generator| {
            let reserve = |Variable { ty, mode, .. }: &Variable| {
                if !mode.is_view() {
                    return Some(None);
                }
                let route = generator.route_to_view(ty, *mode)?;
                generator.frame.lock(route.root.id, lock_for(*mode));
                Some(Some(route))
            };
            parameters.iter().map(reserve).collect::<Option<_>>()
        })?;
        Some(self.scoped(|generator| {
            routes.iter().flatten().for_each(|route| generator.frame.lock(route.root.id, Lock::Writing));
            let arguments = parameters.iter().zip(&routes).map(|(parameter, route)| match route {
                Some(route) => generator.borrow(route, &parameter.ty, parameter.mode),
                None => generator.expression(&parameter.ty, depth),
            });
            arguments.collect()
        }))
    }

    fn call_new(&mut self, result: &Type, depth: usize) -> Option<Expr> {
        let is_in_generic = self.function().is_generic;
        let is_generic = is_in_generic || self.one_in(5);
        let argument = if is_generic && !is_in_generic { self.integer_type().int()? } else { Int::Parameter };
        let mut parameters = self.new_parameters();
        parameters
            .iter_mut()
            .for_each(|parameter| parameter.ty = parameter.ty.replace(argument, Int::Parameter));
        let is_method = can_have_methods(&parameters[0].ty);
        let is_recursive = self.one_in(10);
        if is_recursive {
            parameters.push(self.variable(&COUNTDOWN, Mode::Immutable));
        }
        let body = Expr::new(Kind::Nothing, &result.replace(argument, Int::Parameter), []);
        let function = self.functions.len();
        self.functions.push(Function { parameters, body, is_generic, is_method, is_recursive });

        let frame = Frame::new(function, self.pick(&FUNCTION_SIZES));
        let caller = mem::replace(&mut self.frame, frame);
        self.functions[function].body = self.function_body();
        self.frame = caller;
        self.callable.push(function);
        self.call_of(function, argument, depth)
    }

    fn new_parameters(&mut self) -> Vec<Variable> {
        self.scoped(|generator| {
            let receiver = generator.route(Mode::Exclusive, |route| can_have_methods(&route.ty));
            let receiver = receiver.filter(|_| generator.dice.flip());
            let mut parameters = Vec::new();
            if let Some(route) = receiver {
                generator.frame.lock(route.root.id, Lock::AnyUse);
                parameters.push(generator.variable(&route.ty, Mode::Exclusive));
            }
            for _ in parameters.len()..generator.between(1, 3) {
                parameters.push(generator.new_view_parameter().unwrap_or_else(|| {
                    let ty = generator.any_type();
                    generator.variable(&ty, Mode::Immutable)
                }));
            }
            parameters
        })
    }

    fn new_view_parameter(&mut self) -> Option<Variable> {
        let mode = self.weighted(&[(3, None), (1, Some(Mode::Shared)), (3, Some(Mode::Exclusive))])?;
        let ty = self.viewable_type(mode)?;
        let route = self.route_to_view(&ty, mode)?;
        self.frame.lock(route.root.id, lock_for(mode));
        Some(self.variable(&ty, mode))
    }

    fn function_body(&mut self) -> Expr {
        let Function { parameters, body, is_recursive, .. } = self.function().clone();
        let mut statements = Vec::new();
        if let Some(countdown) = parameters.last().filter(|_| is_recursive) {
            let is_done = countdown.read().compare(Comparison::Equal, Expr::integer(&COUNTDOWN, 0));
            statements.push(Expr::when(is_done, Expr::statement(Kind::Return, [self.literal(&body.ty)])));
        }
        parameters.iter().for_each(|parameter| self.declare(parameter));
        while self.frame.budget > if body.ty == Type::Unit { 0 } else { 3 } {
            statements.push(self.statement());
        }
        if is_recursive {
            statements.extend(self.call_of(self.frame.function, Int::Parameter, 1));
        }
        statements.extend(self.observe_scope());
        self.frame.budget = 3;
        let value = if body.ty == Type::Unit { Expr::nothing() } else { self.expression(&body.ty, 2) };
        Expr::block(statements, value)
    }

    pub fn exchange(&mut self) -> Option<Expr> {
        let ty = self.route(Mode::Exclusive, |route| route.ty.is_copy())?.ty.clone();
        let parameter = self.variable(&ty, Mode::Exclusive);
        Some(Expr::statement(
            Kind::Builtin(Builtin::Exchange),
            self.arguments(&[parameter.clone(), parameter], 0)?,
        ))
    }

    pub fn vector_method(&mut self, route: &Route, method: Builtin) -> Expr {
        let element = route.ty.element().unwrap();
        self.locked(route.root.id, Lock::Writing, |generator| {
            let vector = generator.place(route, 0);
            let (result, arguments) = match method {
                Builtin::Clone => (&route.ty, vec![]),
                Builtin::Pop => (element, vec![]),
                Builtin::Remove => (element, vec![generator.index_into(&vector, 1)]),
                Builtin::Push => (&Type::Unit, vec![generator.expression(element, 2)]),
                Builtin::Insert => {
                    (&Type::Unit, vec![generator.index_into(&vector, 1), generator.expression(element, 1)])
                }
                Builtin::Swap => {
                    (&Type::Unit, vec![generator.index_into(&vector, 1), generator.index_into(&vector, 1)])
                }
                Builtin::Truncate => {
                    (&Type::Unit, vec![Expr::integer(&USIZE, generator.between(1, 3) as i128)])
                }
                Builtin::Exchange => unreachable!("not a method"),
            };
            let mode = if method == Builtin::Clone { Mode::Shared } else { Mode::Exclusive };
            Expr::new(
                Kind::Builtin(method),
                result,
                [vec![vector.under(Kind::Borrow(mode))], arguments].concat(),
            )
        })
    }
}
