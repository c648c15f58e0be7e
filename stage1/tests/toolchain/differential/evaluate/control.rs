//! Scopes, calls, arms and loops.

use super::memory::Value;
use super::{Exit, Flow, MAX_CALL_DEPTH, Machine};
use crate::differential::program::{Expr, Kind, Variable};
use crate::differential::types::Int;

impl Machine<'_> {
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        let outer = self.memory.locals.len();
        let result = work(self);
        if result.as_ref().err().is_none_or(Exit::is_jump) {
            for local in self.memory.locals.split_off(outer).into_iter().rev().filter(|local| local.is_owner)
            {
                self.discard(local.value);
            }
        }
        result
    }

    pub fn block(&mut self, parts: &[Expr]) -> Flow {
        let (value, statements) = parts.split_last().unwrap();
        self.scoped(|machine| {
            for statement in statements {
                let unused = machine.evaluate(statement)?;
                machine.discard(unused);
            }
            machine.evaluate(value)
        })
    }

    pub fn call(&mut self, index: usize, type_argument: Option<Int>, arguments: Vec<Value>) -> Flow {
        if self.type_arguments.len() == MAX_CALL_DEPTH {
            return Err(Exit::Exhausted);
        }
        let function = &self.program.functions[index];
        self.type_arguments.push(type_argument);
        let result = self.scoped(|machine| {
            for (parameter, argument) in function.parameters.iter().zip(arguments) {
                machine.memory.declare(parameter.id, argument, true);
            }
            machine.evaluate(&function.body)
        });
        self.type_arguments.pop();
        match result {
            Err(Exit::Return(value)) => Ok(value),
            other => other,
        }
    }

    pub fn choose_arm(&mut self, scrutinee: &Expr, arms: &[Expr]) -> Flow {
        let value = self.evaluate(scrutinee)?;
        for arm in arms {
            let Kind::Arm(pattern) = &arm.kind else { continue };
            let (body, guard) = arm.parts.split_last().unwrap();
            let passes_guard = |machine: &mut Self| {
                machine.memory.bind(pattern, value.clone(), false);
                guard.first().map_or(Ok(true), |guard| machine.test(guard))
            };
            if value.matches(pattern) && self.scoped(passes_guard)? {
                return self.scoped(|machine| {
                    machine.memory.bind(pattern, value, !scrutinee.is_place());
                    machine.evaluate(body)
                });
            }
        }
        unreachable!("the match is not exhaustive")
    }

    /// Runs a loop's body once, and says whether the loop goes on.
    fn round(&mut self, binding: Option<(&Variable, Value)>, body: &Expr) -> Flow<bool> {
        let result = self.scoped(|machine| {
            if let Some((variable, value)) = binding {
                machine.memory.declare(variable.id, value, false);
            }
            machine.evaluate(body)
        });
        match result {
            Ok(_) | Err(Exit::Continue) => Ok(true),
            Err(Exit::Break) => Ok(false),
            Err(other) => Err(other),
        }
    }

    pub fn repeat(&mut self, condition: Option<&Expr>, body: &Expr) -> Flow {
        while condition.map_or(Ok(true), |condition| self.test(condition))? && self.round(None, body)? {}
        Ok(Value::Nothing)
    }

    pub fn for_range(&mut self, counter: &Variable, limits: &[Expr], body: &Expr) -> Flow {
        let limits = self.operands(limits)?;
        let [mut next, end, step] = [0, 1, 2].map(|position| limits[position].integer());
        while next < end && self.round(Some((counter, Value::Integer(next))), body)? {
            next = self.int_of(&counter.ty).wrap(next + step);
        }
        Ok(Value::Nothing)
    }

    pub fn for_each(&mut self, element: &Variable, source: &Expr, body: &Expr) -> Flow {
        let mut sequence = match self.evaluate(source)? {
            Value::View(location) => self.memory.copy(&location),
            value => value,
        };
        for value in sequence.parts().drain(..) {
            if !self.round(Some((element, value)), body)? {
                break;
            }
        }
        Ok(Value::Nothing)
    }
}
