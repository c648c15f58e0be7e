//! The four things under test. Each takes many programs at once, as modules of one root file.

use std::fmt::{self, Write};
use std::panic;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::evaluate::{DROP_WORD, Run};
use super::generate::Case;
use super::host::Executable;
use super::numbers::Fault;
use super::program::Program;
use super::types::{Float, Type};
use crate::support::{CommandExt, Project, checkout, stages};

const DRIVER: &str = include_str!("driver.gruel");
const FAULT_STATUS: u32 = 101;
/// The line that comes before each program's output at compile time.
const SEPARATOR: &str = "next";

#[derive(Clone, Copy, PartialEq)]
pub enum Subject<'a> {
    Stage0 { sysroot: &'a Path },
    Debug,
    Release,
    Comptime,
}

/// How a subject differs from the evaluator.
pub enum Difference {
    /// A program was refused, the compiler crashed, or its module is not valid.
    NoModule(String),
    Behaviour {
        run: Run,
        expected: String,
        actual: String,
    },
}

/// A case with its source, which is written once for all subjects.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub case: &'a Case,
    pub source: &'a str,
}

impl Subject<'_> {
    pub fn supports(self, program: &Program) -> bool {
        match self {
            Self::Stage0 { .. } => !program.uses(|ty| *ty == Type::Float(Float::F16)),
            Self::Debug | Self::Release => true,
            Self::Comptime => !program.uses(Type::is_vec),
        }
    }

    /// The entries that go wrong, with their positions. If a batch gives no module, it is halved to find the
    /// entries at fault, but only as far as the iterator is taken.
    pub fn differences(self, entries: &[Entry]) -> impl Iterator<Item = (usize, Difference)> {
        let mut pending = Vec::from_iter((!entries.is_empty()).then_some(0..entries.len()));
        // The latest batch that failed, until one entry does so alone. Failing that, its first is blamed.
        let mut unexplained = None;
        let next_batch = move || {
            let Some(range) = pending.pop() else { return Some(vec![unexplained.take()?]) };
            let batch = &entries[range.clone()];
            match if self == Self::Comptime { interpret(batch) } else { self.execute(batch) } {
                Ok(results) => {
                    return Some(range.zip(results).filter_map(|(at, result)| Some((at, result?))).collect());
                }
                Err(message) if batch.len() == 1 => {
                    unexplained = None;
                    return Some(vec![(range.start, Difference::NoModule(message))]);
                }
                Err(message) => {
                    let message = format!("only in a batch of {} programs:\n{message}", batch.len());
                    unexplained = Some((range.start, Difference::NoModule(message)));
                }
            }
            let middle = range.start.midpoint(range.end);
            pending.extend([middle..range.end, range.start..middle]);
            Some(Vec::new())
        };
        std::iter::from_fn(next_batch).flatten()
    }

    fn execute(self, entries: &[Entry]) -> Result<Vec<Option<Difference>>, String> {
        let mut root =
            format!("{DRIVER}fn dispatch(program: u64, a: u64, b: u64, c: u64) {{\nmatch program {{\n");
        (0..entries.len()).for_each(|number| writeln!(root, "{number} => p{number}.run(a, b, c),").unwrap());
        let project = project(entries, root + "_ => {}\n}\n}\n");
        let executable = Executable::load(&self.compile(&project)?).map_err(|error| format!("{error:#}"))?;

        let compare = |number: usize, run: &Run| {
            let [a, b, c] = run.input;
            let ending = run.fault.map(|fault| format!("{}\nstatus {FAULT_STATUS}\n", fault.line()));
            let expected = run.output.clone() + &ending.unwrap_or_default();
            difference(run, expected, executable.run(&format!("{number}\n{a}\n{b}\n{c}\n")))
        };
        let first_difference =
            |(number, entry): (_, &Entry)| entry.case.runs.iter().find_map(|run| compare(number, run));
        Ok(entries.iter().enumerate().map(first_difference).collect())
    }

    fn compile(self, project: &Project) -> Result<Vec<u8>, String> {
        if let Self::Stage0 { sysroot } = self {
            let roots = [project.path("main.gruel")];
            let result = panic::catch_unwind(|| gruel_stage0::compile(&roots, sysroot));
            return result.map_err(|_| "stage0 panicked\n")?.map_err(|error| error.to_string());
        }
        let mode = if self == Self::Release { "--release" } else { "--debug --check-heap" };
        let build = compiler(project, &format!("build main.gruel -o main.wasm {mode}")).ran();
        if build.status.success() {
            Ok(project.bytes("main.wasm"))
        } else {
            Err(without_warnings(&build.stderr))
        }
    }
}

impl fmt::Display for Subject<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Stage0 { .. } => "stage0",
            Self::Debug => "stage2 --debug",
            Self::Release => "stage2 --release",
            Self::Comptime => "the comptime interpreter",
        })
    }
}

fn project(entries: &[Entry], mut root: String) -> Project {
    let project = Project::new();
    for (number, entry) in entries.iter().enumerate() {
        project.write(&format!("p{number}.gruel"), entry.source);
        writeln!(root, "const p{number} = @import(\"p{number}\");").unwrap();
    }
    project.with("main.gruel", root)
}

fn compiler(project: &Project, arguments: &str) -> Command {
    let chosen = std::env::var_os("GRUEL_DIFFERENTIAL_COMPILER").map(PathBuf::from);
    let module = chosen.map_or_else(|| stages().join("stage2.wasm"), |path| checkout().join(path));
    let mut command = project.command(arguments);
    command.arg("--compiler").arg(module);
    command
}

fn without_warnings(diagnostics: &str) -> String {
    diagnostics.split_inclusive("\n\n").filter(|text| !text.starts_with("warning")).collect()
}

fn difference(run: &Run, expected: String, actual: String) -> Option<Difference> {
    (expected != actual).then(|| Difference::Behaviour { run: run.clone(), expected, actual })
}

/// Makes the first run of each entry at compile time, where a fault is an error in the entry's file.
fn interpret(entries: &[Entry]) -> Result<Vec<Option<Difference>>, String> {
    let mut root = String::new();
    for (number, entry) in entries.iter().enumerate() {
        let [a, b, c] = entry.case.runs[0].input;
        let call = format!("@dbg(\"{SEPARATOR}\", {number}); p{number}.run({a}, {b}, {c});");
        writeln!(root, "fn run_{number}() {{ comptime {{ {call} }}; }}").unwrap();
    }
    let project = project(entries, root);
    let check = compiler(&project, "check main.gruel --error-limit 0").ran();

    let mut transcripts = vec![String::new(); entries.len()];
    let (mut current, mut started) = (0, 0);
    let mut lines = check.stderr.lines();
    while let Some(line) = lines.next() {
        if let Some(printed) = line.strip_prefix("comptime dbg: ") {
            match printed.strip_prefix(SEPARATOR) {
                Some(number) => (current, started) = (number.trim().parse().unwrap(), started + 1),
                None => writeln!(transcripts[current], "{printed}").unwrap(),
            }
        } else if line.starts_with("error") {
            let number =
                lines.next().and_then(|place| place.split_once("--> p")?.1.split('.').next()?.parse().ok());
            let (Some::<usize>(number), Some(fault)) = (number, comptime_fault(line)) else {
                return Err(without_warnings(&check.stderr));
            };
            writeln!(transcripts[number], "{}", fault.line()).unwrap();
        }
    }
    if started != entries.len() {
        return Err(without_warnings(&check.stderr));
    }
    let compare = |(entry, actual): (&Entry, String)| {
        let run = &entry.case.runs[0];
        // The interpreter runs no destructors.
        let lines =
            run.output.lines().filter(|line| !line.starts_with(DROP_WORD)).chain(run.fault.map(Fault::line));
        difference(run, lines.flat_map(|line| [line, "\n"]).collect(), actual)
    };
    Ok(entries.iter().zip(transcripts).map(compare).collect())
}

fn comptime_fault(message: &str) -> Option<Fault> {
    let clues = [
        ("by zero", Fault::Division),
        ("out of bounds", Fault::Index),
        ("float-to-integer cast overflow", Fault::FloatCast),
        ("integer cast overflow", Fault::Cast),
        ("assertion failed", Fault::Assertion),
    ];
    let reason = message.split_once("compile-time evaluation failed")?.1;
    clues.into_iter().find(|(clue, _)| reason.contains(clue)).map(|(_, fault)| fault)
}
