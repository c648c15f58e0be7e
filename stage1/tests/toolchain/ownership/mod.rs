//! Random programs of moves, views, branches, loops, jumps and patterns, over types that print their
//! drops. The compiler must reject those that the model rejects, and the rest must print what it says.
//!
//! `GRUEL_OWNERSHIP_PROGRAMS` sets how many are tried, and `GRUEL_OWNERSHIP_SEED` which.

mod generate;
mod model;
mod program;
mod scale;

use std::collections::BTreeSet;

use crate::dice::Dice;
use crate::support::{Project, Ran, setting};
use program::Block;

const SUPPORT: &str = include_str!("support.gruel");
const DEFAULT_PROGRAMS: u64 = 600;
const SAMPLES_PER_COMPILE: usize = 150;
/// Each accepted program is run once with each of these.
const THROWS: [u64; 4] = [1, 2, 3, 4];
/// Use after move, a lost linear value, and exclusivity: the programs have no other faults.
const CODES: [&str; 3] = ["error[E0301]", "error[E0303]", "error[E0305]"];

#[test]
fn compiler_agrees_with_the_model() {
    let wanted = setting("GRUEL_OWNERSHIP_PROGRAMS", DEFAULT_PROGRAMS);
    let mut seed = setting("GRUEL_OWNERSHIP_SEED", 1);
    let (mut accepted_count, mut rejected_count) = (0, 0);
    while ((accepted_count + rejected_count) as u64) < wanted {
        let mut dice = Dice(seed);
        let (mut accepted, mut rejected) = (Vec::new(), Vec::new());
        for _ in 0..SAMPLES_PER_COMPILE {
            let sample = generate::sample(&mut dice);
            accepted.push(sample.accepted);
            rejected.extend(sample.rejected);
        }
        assert!(!rejected.is_empty(), "seed {seed}: the model rejected nothing");
        expect_rejected(seed, &rejected);
        expect_output(seed, &accepted);
        accepted_count += accepted.len();
        rejected_count += rejected.len();
        seed += 1;
    }
    println!("{accepted_count} programs ran and {rejected_count} were rejected");
}

/// One file that holds many programs, each as a function.
struct Batch {
    source: String,
    functions: Vec<String>,
    first_lines: Vec<usize>,
}

impl Batch {
    fn new(bodies: &[impl ToString]) -> Self {
        let mut batch = Batch { source: SUPPORT.to_owned(), functions: Vec::new(), first_lines: Vec::new() };
        let mut line = SUPPORT.lines().count() + 1;
        for (number, body) in bodies.iter().enumerate() {
            let function = format!("fn program_{number}(d: MutRef(Dice)) {{\n{}}}\n", body.to_string());
            batch.first_lines.push(line);
            line += function.lines().count();
            batch.source += &function;
            batch.functions.push(function);
        }
        batch
    }

    fn give_to(&self, command: &str) -> Ran {
        let project = Project::new().with("batch.gruel", &self.source);
        project.gruel(&format!("{command} batch.gruel --error-limit 0"))
    }

    /// Each error that the compiler printed, with the number of the program that it points into.
    fn errors(&self, output: &Ran) -> Vec<(usize, String)> {
        let said = format!("\n{}", output.stderr);
        let locate = |text: &str| {
            let line: usize = text.split_once("--> batch.gruel:")?.1.split(':').next()?.parse().ok()?;
            self.first_lines.partition_point(|&first| first <= line).checked_sub(1)
        };
        let errors = said.split("\nerror").skip(1).map(|rest| format!("error{rest}"));
        errors
            .map(|text| (locate(&text).unwrap_or_else(|| panic!("outside the programs: {text}")), text))
            .collect()
    }
}

fn expect_rejected(seed: u64, bodies: &[String]) {
    let batch = Batch::new(bodies);
    let output = batch.give_to("check");
    let mut rejected = BTreeSet::new();
    for (number, error) in batch.errors(&output) {
        let is_about_ownership = CODES.iter().any(|code| error.starts_with(code));
        assert!(is_about_ownership, "seed {seed}: the wrong error\n{error}\n{}", batch.functions[number]);
        rejected.insert(number);
    }
    for (number, function) in batch.functions.iter().enumerate() {
        assert!(rejected.contains(&number), "seed {seed}: this must be rejected\n{function}");
    }
}

fn expect_output(seed: u64, programs: &[Block]) {
    let mut batch = Batch::new(programs);
    batch.source += &format!("fn main() {{\nfor state in {THROWS:?} {{\n");
    for number in 0..programs.len() {
        batch.source += &format!("{{ let mut d = Dice {{ state, made: 0 }}; program_{number}(&mut d); }}\n");
        batch.source += "@dbg(\"end\");\n";
    }
    batch.source += "}\n}\n";

    for mode in ["run --no-cache", "run --no-cache --release"] {
        let output = batch.give_to(mode);
        if !output.status.success() {
            if let Some((number, error)) = batch.errors(&output).first() {
                panic!("seed {seed}: this must be accepted\n{}\n{error}", batch.functions[*number]);
            }
            panic!("seed {seed}, {mode}: {}\n{}", output.status, output.stderr);
        }
        let mut runs = output.stdout.split_terminator("end\n");
        for state in THROWS {
            for (program, function) in programs.iter().zip(&batch.functions) {
                let expected = model::output(program, state);
                assert_eq!(runs.next(), Some(&*expected), "seed {seed}, {mode}, state {state}:\n{function}");
            }
        }
    }
}
