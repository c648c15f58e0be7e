//! Random programs must do the same under stage0, under stage2 in both modes, and in the comptime
//! interpreter, as they do in an evaluator of this test's own. `docs/testing.md` describes the settings.

mod evaluate;
mod generate;
mod host;
mod numbers;
mod program;
mod reduce;
mod source;
mod subject;
mod types;

use std::ops::Range;
use std::sync::OnceLock;

use crate::ownership::setting;
use crate::support::in_parallel;
use reduce::Failure;
use subject::{Difference, Entry, Subject};

const DEFAULT_PROGRAMS: u64 = 800;
const PROGRAMS_PER_COMPILE: u64 = 200;

#[test]
fn every_implementation_agrees_with_the_evaluator() {
    let first = setting("GRUEL_DIFFERENTIAL_SEED", 1);
    let end = first + setting("GRUEL_DIFFERENTIAL_PROGRAMS", DEFAULT_PROGRAMS);
    let starts = (first..end).step_by(PROGRAMS_PER_COMPILE as usize);
    let batches: Vec<_> = starts.map(|start| start..end.min(start + PROGRAMS_PER_COMPILE)).collect();

    let report = OnceLock::new();
    let tallies = in_parallel(&batches, |seeds| {
        if report.get().is_some() {
            return None;
        }
        check(seeds.clone()).map_err(|(seed, failure)| report.get_or_init(|| describe(seed, *failure))).ok()
    });
    if let Some(report) = report.get() {
        panic!("{report}");
    }
    for (position, subject) in Subject::ALL.iter().enumerate() {
        let programs: usize = tallies.iter().flatten().map(|tally| tally[position]).sum();
        println!("{subject} agreed on {programs} programs");
    }
}

/// Gives how many programs each subject took, or else the first failure and its seed.
fn check(seeds: Range<u64>) -> Result<Vec<usize>, (u64, Box<Failure>)> {
    let cases: Vec<_> = seeds.clone().map(generate::case).collect();
    let sources: Vec<_> = cases.iter().map(|case| source::of(&case.program)).collect();
    let check_subject = |subject: Subject| {
        let entries =
            seeds.clone().zip(cases.iter().zip(&sources).map(|(case, source)| Entry { case, source }));
        let (seeds, entries): (Vec<_>, Vec<_>) =
            entries.filter(|(_, entry)| subject.supports(&entry.case.program)).unzip();
        let Some((position, difference)) = subject.differences(&entries).next() else {
            return Ok(entries.len());
        };
        let case = entries[position].case;
        let run = if let Difference::Behaviour { run, .. } = &difference { run } else { &case.runs[0] };
        let failure = Failure { subject, program: case.program.clone(), input: run.input, difference };
        Err((seeds[position], Box::new(failure)))
    };
    Subject::ALL.into_iter().map(check_subject).collect()
}

fn describe(seed: u64, mut failure: Failure) -> String {
    println!("seed {seed}: {} went wrong; reducing the program", failure.subject);
    failure.reduce();
    let [a, b, c] = failure.input;
    let program = format!("fn main() {{\n    run({a}, {b}, {c});\n}}\n{}", source::of(&failure.program));
    let details = match failure.difference {
        Difference::NoModule(message) => format!("-- no valid module\n{message}"),
        Difference::Behaviour { expected, actual, .. } => {
            format!("-- expected\n{expected}-- actual\n{actual}")
        }
    };
    format!("seed {seed}: {} went wrong on this program\n{program}{details}", failure.subject)
}
