//! Makes a random program from a seed. It is well typed and obeys the ownership rules by construction, and it
//! ends, because only inputs on which the evaluator finishes are kept.

mod calls;
mod digest;
mod expressions;
mod palette;
mod patterns;
mod places;
mod scope;
mod statements;

use super::evaluate::{self, Run};
use super::program::{Conversion, ENTRY, Expr, Function, Input, Kind, Mode, Program};
use super::types::{Int, Type, U64};
use crate::dice::Dice;
use scope::Frame;

const INPUTS_TRIED: usize = 5;
const MAX_CLEAN_RUNS: usize = 3;
/// Roughly how many expressions and statements the entry function has. Small ones are the cheapest to try.
const ENTRY_SIZES: &[Production<usize>] = &[(5, 8), (4, 16), (2, 28), (1, 60)];

/// A program, and what it does with a few inputs.
#[derive(Clone)]
pub struct Case {
    pub program: Program,
    pub runs: Vec<Run>,
}

pub fn case(seed: u64) -> Case {
    // Neighbouring states would begin with much the same throws.
    let mut dice = Dice(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32));
    loop {
        let mut generator = Generator::new(dice);
        let program = generator.program();
        let runs = generator.runs(&program);
        if !runs.is_empty() {
            return Case { program, runs };
        }
        dice = generator.dice;
    }
}

/// A choice with its weight.
type Production<T> = (usize, T);

struct Generator {
    dice: Dice,
    /// The few types that this program is made of, so that values of one type meet often.
    palette: Vec<Type>,
    functions: Vec<Function>,
    /// The functions whose bodies are complete.
    callable: Vec<usize>,
    variable_count: usize,
    frame: Frame,
}

impl Generator {
    fn new(dice: Dice) -> Self {
        let frame = Frame::new(ENTRY, 0);
        Self {
            dice,
            palette: Vec::new(),
            functions: Vec::new(),
            callable: Vec::new(),
            variable_count: 0,
            frame,
        }
    }

    fn program(&mut self) -> Program {
        self.fill_palette();
        let parameters: Vec<_> =
            Input::default().iter().map(|_| self.variable(&U64, Mode::Immutable)).collect();
        parameters.iter().for_each(|parameter| self.declare(parameter));
        let body = Expr::nothing();
        self.functions.push(Function {
            parameters,
            body,
            is_generic: false,
            is_method: false,
            is_recursive: false,
        });

        let mut statements = self.starting_variables();
        self.frame.budget = self.weighted(ENTRY_SIZES);
        while self.frame.budget > 0 {
            statements.push(self.statement());
        }
        statements.extend(self.show_variables());
        self.functions[ENTRY].body = Expr::block(statements, Expr::nothing());
        let declared_types = self.palette.iter().filter(|ty| ty.form().is_some()).cloned().collect();
        Program { declared_types, functions: std::mem::take(&mut self.functions) }
    }

    /// Numbers made from the input, and aggregates made from those.
    fn starting_variables(&mut self) -> Vec<Expr> {
        let mut statements = Vec::new();
        for (parameter, ty) in self.functions[ENTRY].parameters.clone().iter().zip(self.palette.clone()) {
            let value = parameter.read().convert(Conversion::Truncate, &ty);
            statements.push(self.let_mutable(value));
        }
        for ty in [self.aggregate_type(), self.palette.last().unwrap().clone()] {
            let value = self.leaf(&ty);
            statements.push(self.let_mutable(value));
        }
        statements
    }

    /// Prints every variable that is still alive.
    fn show_variables(&mut self) -> Vec<Expr> {
        let survivors = self.frame.owners().skip(Input::default().len()).cloned().collect::<Vec<_>>();
        survivors
            .iter()
            .map(|variable| Expr::statement(Kind::Print, [self.digest(variable.place())]))
            .collect()
    }

    /// A few runs that end well and at most one that faults. A fault hides the code after it, so most
    /// programs that always fault get no runs.
    fn runs(&mut self, program: &Program) -> Vec<Run> {
        let (mut runs, mut faulty) = (Vec::new(), None);
        for _ in 0..INPUTS_TRIED {
            let input = Input::default().map(|_| self.number(Int::I64) as u64);
            match evaluate::run(program, input) {
                Some(run) if run.fault.is_some() => faulty = Some(run),
                Some(run) => runs.push(run),
                None => break,
            }
        }
        runs.truncate(MAX_CLEAN_RUNS);
        if !runs.is_empty() || self.one_in(6) {
            let position = self.dice.below(runs.len() + 1);
            runs.splice(position..position, faulty);
        }
        runs
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.dice.below(odds) == 0
    }

    fn between(&mut self, least: usize, greatest: usize) -> usize {
        least + self.dice.below(greatest - least + 1)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.dice.below(items.len())].clone()
    }

    fn weighted<T: Copy>(&mut self, productions: &[Production<T>]) -> T {
        let mut throw = self.dice.below(productions.iter().map(|(weight, _)| weight).sum());
        for &(weight, production) in productions {
            if throw < weight {
                return production;
            }
            throw -= weight;
        }
        unreachable!("the throw is below the total weight")
    }
}
