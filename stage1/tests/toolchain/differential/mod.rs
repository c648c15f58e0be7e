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
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::support::{Project, checkout, in_parallel, setting};
use generate::Case;
use reduce::Failure;
use subject::{Difference, Entry, Subject};

const DEFAULT_PROGRAMS: u64 = 800;
const PROGRAMS_PER_COMPILE: u64 = 200;

#[test]
fn every_implementation_agrees_with_the_evaluator() {
    let first = setting("GRUEL_DIFFERENTIAL_SEED", 1);
    let seeds = first..first + setting("GRUEL_DIFFERENTIAL_PROGRAMS", DEFAULT_PROGRAMS);
    let subjects =
        [Subject::Stage0 { sysroot: checkout() }, Subject::Debug, Subject::Release, Subject::Comptime];
    if let Some(report) = first_failure(seeds, &subjects) {
        panic!("{report}");
    }
}

#[test]
fn a_wrong_result_is_caught_and_reduced() {
    let sysroot = Project::new().with_copies(&["prelude", "std"]);
    let faults = "prelude/fault.gruel";
    sysroot.write(faults, sysroot.text(faults).replace("division by zero", "something else"));

    let report = first_failure(1..600, &[Subject::Stage0 { sysroot: sysroot.root() }]).unwrap();
    assert!(report.starts_with("seed "), "{report}");
    assert!(report.contains("-- expected\nerror: division by zero\n"), "{report}");
    assert!(report.contains("-- actual\nerror: something else\n"), "{report}");
    assert!(report.lines().count() < 30, "{report}");
}

/// The report of a program that goes wrong, if any does.
fn first_failure(seeds: Range<u64>, subjects: &[Subject]) -> Option<String> {
    let starts = seeds.clone().step_by(PROGRAMS_PER_COMPILE as usize);
    let batches: Vec<_> = starts.map(|start| start..seeds.end.min(start + PROGRAMS_PER_COMPILE)).collect();
    let counts: Vec<_> = subjects.iter().map(|_| AtomicUsize::new(0)).collect();
    let report = OnceLock::new();
    in_parallel(&batches, |seeds| {
        let cases: Vec<_> =
            seeds.clone().take_while(|_| report.get().is_none()).map(generate::case).collect();
        let sources: Vec<_> = cases.iter().map(|case| source::of(&case.program)).collect();
        for (&subject, count) in subjects.iter().zip(&counts) {
            let entries = cases.iter().zip(&sources).map(|(case, source)| Entry { case, source });
            let (seeds, entries): (Vec<_>, Vec<_>) =
                seeds.clone().zip(entries).filter(|(_, entry)| subject.supports(&entry.case.program)).unzip();
            if let Some((position, difference)) = subject.differences(&entries).next() {
                report.get_or_init(|| describe(seeds[position], subject, entries[position].case, difference));
                return;
            }
            count.fetch_add(entries.len(), Ordering::Relaxed);
        }
    });
    for (subject, count) in subjects.iter().zip(counts.into_iter().map(AtomicUsize::into_inner)) {
        println!("{subject} agreed on {count} programs");
        assert!(count > 0 || batches.len() < 2 || report.get().is_some(), "{subject} was given no program");
    }
    report.into_inner()
}

fn describe(seed: u64, subject: Subject, case: &Case, difference: Difference) -> String {
    println!("seed {seed}: {subject} went wrong; reducing the program");
    let run = if let Difference::Behaviour { run, .. } = &difference { run } else { &case.runs[0] };
    let mut failure = Failure { subject, program: case.program.clone(), input: run.input, difference };
    failure.reduce();
    let [a, b, c] = failure.input;
    let program = format!("fn main() {{\n    run({a}, {b}, {c});\n}}\n{}", source::of(&failure.program));
    let details = match failure.difference {
        Difference::NoModule(message) => format!("-- no valid module\n{message}"),
        Difference::Behaviour { expected, actual, .. } => {
            format!("-- expected\n{expected}-- actual\n{actual}")
        }
    };
    format!("seed {seed}: {subject} went wrong on this program\n{program}{details}")
}
