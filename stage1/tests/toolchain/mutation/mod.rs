//! Mutants of the corpus, fed to stage0 and to stage2 in both modes. Each must get a diagnostic or a valid
//! module: never a trap, a panic or a hang. `docs/testing.md` describes the settings.

mod judge;
mod mutate;
mod tokens;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::{env, fs};

use crate::support::{Project, checkout, files_named, in_parallel, setting};
use judge::{Batch, Compiler, Fault};
use mutate::{Mutator, Seed};
use tokens::{Kind, Program, spell, tokenise};

const DEFAULT_INPUTS: u64 = 10_000;
const BATCH_SIZE: usize = 500;
/// Of each batch, so many inputs are programs by themselves and not modules.
const LONE_INPUTS: usize = 2;
/// A mutation in a long program is no better than one in a short one, and costs more.
const MAX_SEED_TOKENS: usize = 600;
/// These keep the compiler busy on purpose, and so would their mutants.
const SLOW_SEEDS: [&str; 3] = [
    "tests/limits",
    "tests/comptime/branching_recursion_runs_out_of_budget.gruel",
    "tests/comptime/called_functions_free_their_memory.gruel",
];
const COMPILERS: [Compiler; 3] = [Compiler::Stage0, Compiler::Default, Compiler::Release];

/// The report of the first fault with each signature.
type Reports = Mutex<BTreeMap<String, String>>;

#[test]
fn each_mutant_gets_a_diagnostic_or_a_valid_module() {
    let first = setting("GRUEL_MUTATION_SEED", 0);
    let count = setting("GRUEL_MUTATION_INPUTS", DEFAULT_INPUTS).div_ceil(BATCH_SIZE as u64);
    let (seeds, reports) = (seeds(), Reports::default());
    let accepted =
        in_parallel(&Vec::from_iter(first..first + count), |&seed| try_batch(&seeds, seed, &reports));

    let inputs = accepted.len() * BATCH_SIZE;
    let totals = [0, 1, 2].map(|compiler| accepted.iter().map(|counts| counts[compiler]).sum::<usize>());
    println!("{inputs} inputs; valid modules from {COMPILERS:?}: {totals:?}");
    let reports = Vec::from_iter(reports.into_inner().unwrap().into_values());
    assert!(reports.is_empty(), "{} faults:\n\n{}", reports.len(), reports.join("\n"));
    assert!(totals.iter().all(|&total| total * 20 > inputs), "too few mutants reach the back ends");
}

#[test]
fn a_fault_is_traced_to_its_input() {
    let inputs =
        ["fn main() {}", "fn main() { absent(); }", "fn main(", "fn other() {}", "fn main() -> u8 { 1 }"];
    let inputs = inputs.map(|text| text.as_bytes().to_vec());
    for compiler in COMPILERS {
        let verdicts = Batch::new(Project::new(), &inputs).judge(compiler, &[0, 1, 2, 3, 4]);
        assert_eq!((verdicts.accepted, verdicts.faults.len()), (vec![0, 4], 0), "{compiler:?}");
    }
    for (payload, cause) in [("panic", "lost track"), ("overflow", "stack overflow"), ("garbage", "invalid")]
    {
        let batch = Batch::new(Project::with_mock_compiler(payload), &inputs).using("--compiler mock.wasm");
        let faults = batch.judge(Compiler::Default, &[0, 1]).faults;
        assert_eq!(Vec::from_iter(faults.iter().map(|fault| &fault.inputs[..])), [[0], [1]]);
        assert!(faults[0].report.contains(cause), "{}", faults[0].report);
    }
}

fn seeds() -> Vec<Seed> {
    let folders = [Some(checkout().join("tests")), env::var_os("GRUEL_MUTATION_CORPUS").map(PathBuf::from)];
    let files = folders.iter().flatten().flat_map(|folder| files_named(folder, "gruel"));
    files
        .filter(|file| !SLOW_SEEDS.iter().any(|slow| file.starts_with(checkout().join(slow))))
        .filter_map(|file| fs::read_to_string(file).ok())
        .map(|text| Seed { program: Program::new(tokenise(&text)), text })
        .filter(|seed| (1..=MAX_SEED_TOKENS).contains(&seed.program.tokens.len()))
        .collect()
}

/// How many inputs each of `COMPILERS` accepts.
fn try_batch(seeds: &[Seed], seed: u64, reports: &Reports) -> [usize; 3] {
    let mut mutator = Mutator::new(seeds, seed);
    let inputs: Vec<_> = (0..BATCH_SIZE).map(|_| mutator.mutant()).collect();
    let batch = Batch::new(Project::new(), &inputs);
    let numbers = Vec::from_iter(0..BATCH_SIZE);
    let (lone, together) = numbers.split_at(LONE_INPUTS);

    let mut counts = [0; 3];
    for group in lone.chunks(1).chain([together]) {
        let (stage0, default) = (batch.judge(Compiler::Stage0, group), batch.judge(Compiler::Default, group));
        // The modes differ only once a program has been accepted.
        let release = batch.judge(Compiler::Release, &default.accepted);
        for &input in default.accepted.iter().filter(|input| !release.accepted.contains(input)) {
            let [default, release] =
                [Compiler::Default, Compiler::Release].map(|mode| batch.judge(mode, &[input]));
            let agree = default.accepted == release.accepted || !release.faults.is_empty();
            assert!(agree, "only one mode accepts\n{}", String::from_utf8_lossy(&inputs[input]));
        }
        for (count, verdicts) in counts.iter_mut().zip([stage0, default, release]) {
            *count += verdicts.accepted.len();
            for fault in verdicts.faults {
                reports
                    .lock()
                    .unwrap()
                    .entry(fault.signature())
                    .or_insert_with(|| report(&fault, &inputs, seed));
            }
        }
    }
    counts
}

/// Also prints it, since a long run may be cut short.
fn report(fault: &Fault, inputs: &[Vec<u8>], seed: u64) -> String {
    let shown = match fault.inputs[..] {
        [input] => reduce(fault, &inputs[input]),
        _ => format!("the inputs {:?} together\n", fault.inputs),
    };
    let report = format!("== {:?}, GRUEL_MUTATION_SEED={seed}\n{}\n{shown}", fault.compiler, fault.report);
    println!("{report}");
    report
}

/// Takes out items and statements for as long as the fault stays.
fn reduce(fault: &Fault, input: &[u8]) -> String {
    let still_fails = |tokens: &[String]| {
        let verdicts = Batch::new(Project::new(), &[spell(tokens).into_bytes()]).judge(fault.compiler, &[0]);
        verdicts.faults.first().is_some_and(|found| found.signature() == fault.signature())
    };
    let mut tokens = tokenise(&String::from_utf8_lossy(input));
    if fault.is_hang() || !still_fails(&tokens) {
        return input.escape_ascii().to_string().replace("\\n", "\n");
    }
    let mut position = 0;
    loop {
        let program = Program::new(tokens.clone());
        let mut parts = [program.parts(Kind::Item), program.parts(Kind::Statement)].concat();
        parts.sort_by_key(|part| part.start);
        let Some(part) = parts.get(position) else { return spell(&tokens) };
        let shorter = [&tokens[..part.start], &tokens[part.end..]].concat();
        if still_fails(&shorter) {
            tokens = shorter;
        } else {
            position += 1;
        }
    }
}
