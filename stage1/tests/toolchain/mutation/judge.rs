//! Feeds inputs to a compiler until each has a diagnostic or is part of a valid module.
//!
//! Starting a compiler costs far more than a small input does, so inputs are compiled many at a time, as
//! the modules of one program. Those that an error points into are taken out, and the rest are tried again.

use std::collections::BTreeSet;
use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, panic, thread};

use crate::support::{Project, checkout};

const HANG: &str = "it did not finish";
const ROOT: &str = "root.gruel";
/// A search for the input at fault splits a batch into so many, as each round that meets a hang is slow.
const PIECES: usize = 24;
/// A compile that uses this much processor time is taken to hang.
const CPU_CAP: &str = "-t 10";
/// stage0 runs in this process, where only the clock can tell that it hangs.
const STAGE0_PATIENCE: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Compiler {
    Stage0,
    Default,
    Release,
}

#[derive(Clone)]
pub struct Fault {
    pub compiler: Compiler,
    /// One, unless the fault needs several to be compiled together.
    pub inputs: Vec<usize>,
    pub report: String,
}

impl Fault {
    pub fn is_hang(&self) -> bool {
        self.report == HANG
    }

    /// What two reports of one fault have in common: their start, less what depends on the input.
    pub fn signature(&self) -> String {
        let lines = self.report.lines().filter(|line| !line.contains("prelude.")).take(5);
        lines.flat_map(str::chars).filter(|character| !character.is_ascii_digit()).collect()
    }
}

#[derive(Default)]
pub struct Verdicts {
    pub accepted: Vec<usize>,
    pub faults: Vec<Fault>,
}

enum Outcome {
    Valid,
    Refused(String),
    Faulty(String),
}

/// A folder of inputs, which are known by their numbers.
pub struct Batch {
    project: Project,
    flags: &'static str,
}

impl Batch {
    pub fn new(project: Project, inputs: &[Vec<u8>]) -> Self {
        for (number, input) in inputs.iter().enumerate() {
            fs::write(project.path(&file_name(number)), input).unwrap();
        }
        Self { project, flags: "" }
    }

    /// Gives stage2 these flags as well.
    pub fn using(self, flags: &'static str) -> Self {
        Self { flags, ..self }
    }

    pub fn judge(&self, compiler: Compiler, inputs: &[usize]) -> Verdicts {
        let mut verdicts = Verdicts::default();
        self.settle(compiler, inputs.to_vec(), &mut verdicts);
        verdicts
    }

    fn settle(&self, compiler: Compiler, mut inputs: Vec<usize>, verdicts: &mut Verdicts) {
        while !inputs.is_empty() {
            match self.compile(compiler, &inputs) {
                Outcome::Valid => return verdicts.accepted.extend(inputs),
                Outcome::Refused(_) if inputs.len() == 1 => return,
                Outcome::Refused(diagnostics) => {
                    let blamed = blamed(&diagnostics, &inputs);
                    if blamed.is_empty() {
                        return self.split(compiler, &inputs, verdicts);
                    }
                    inputs.retain(|input| !blamed.contains(input));
                }
                Outcome::Faulty(report) => {
                    let known = verdicts.faults.len();
                    if inputs.len() > 1 {
                        self.split(compiler, &inputs, verdicts);
                    }
                    if verdicts.faults.len() == known {
                        verdicts.faults.push(Fault { compiler, inputs, report });
                    }
                    return;
                }
            }
        }
    }

    fn split(&self, compiler: Compiler, inputs: &[usize], verdicts: &mut Verdicts) {
        for piece in inputs.chunks(inputs.len().div_ceil(PIECES)) {
            self.settle(compiler, piece.to_vec(), verdicts);
        }
    }

    /// A lone input is the whole program.
    fn compile(&self, compiler: Compiler, inputs: &[usize]) -> Outcome {
        let root = match inputs {
            &[input] => file_name(input),
            _ => {
                self.project.write(ROOT, root_source(inputs));
                ROOT.to_owned()
            }
        };
        match compiler {
            Compiler::Stage0 => self.compile_with_stage0(&root),
            Compiler::Default => self.compile_with_stage2(&root, "--debug"),
            Compiler::Release => self.compile_with_stage2(&root, "--release"),
        }
    }

    fn compile_with_stage2(&self, root: &str, mode: &str) -> Outcome {
        let arguments = format!("build {root} {mode} {} --error-limit 0 -o out.wasm", self.flags);
        let ran = self.project.gruel_limited(CPU_CAP, &arguments);
        match ran.status.code() {
            Some(0) => validate(&self.project.bytes("out.wasm")),
            Some(1) if ran.stderr.contains("error[E") => Outcome::Refused(ran.stderr),
            None if matches!(ran.status.signal(), Some(libc::SIGXCPU | libc::SIGKILL)) => {
                Outcome::Faulty(HANG.to_owned())
            }
            _ => {
                let start = ran.stderr.rfind("\n\n").map_or(0, |blank| blank + 2);
                Outcome::Faulty(format!("{}\n{}", ran.status, &ran.stderr[start..]))
            }
        }
    }

    fn compile_with_stage0(&self, root: &str) -> Outcome {
        let (sender, receiver) = mpsc::channel();
        let roots = [self.project.path(root)];
        thread::spawn(move || sender.send(panic::catch_unwind(|| gruel_stage0::compile(&roots, checkout()))));
        match receiver.recv_timeout(STAGE0_PATIENCE) {
            Ok(Ok(Ok(wasm))) => validate(&wasm),
            Ok(Ok(Err(error))) => Outcome::Refused(error.to_string()),
            Ok(Err(payload)) => {
                let formatted = payload.downcast_ref::<String>().map(String::as_str);
                let message = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default();
                Outcome::Faulty(format!("it panicked: {message}"))
            }
            Err(_) => Outcome::Faulty(HANG.to_owned()),
        }
    }
}

fn file_name(input: usize) -> String {
    format!("input{input}.gruel")
}

/// Line `n` imports and runs the `n`th of `inputs`.
fn root_source(inputs: &[usize]) -> String {
    let line =
        |n| format!("const input{n} = @import(\"input{n}\"); fn run{n}() {{ let _ = input{n}.main(); }}\n");
    let calls: String = inputs.iter().map(|n| format!("run{n}(); ")).collect();
    inputs.iter().map(line).collect::<String>() + &format!("fn main() {{ {calls}}}\n")
}

/// For each error, the first input that it shows a place in.
fn blamed(diagnostics: &str, inputs: &[usize]) -> BTreeSet<usize> {
    let input_at = |line: &str| {
        let mut place = line.trim_start().strip_prefix("--> ")?.rsplit('/').next()?.split(':');
        match place.next()? {
            ROOT => inputs.get(place.next()?.parse::<usize>().ok()? - 1).copied(),
            file => file.strip_prefix("input")?.strip_suffix(".gruel")?.parse().ok(),
        }
    };
    let errors = diagnostics.split("\n\n").filter(|diagnostic| diagnostic.starts_with("error"));
    errors
        .filter_map(|error| error.lines().find_map(input_at))
        .filter(|input| inputs.contains(input))
        .collect()
}

fn validate(wasm: &[u8]) -> Outcome {
    match wasmparser::validate(wasm) {
        Ok(_) => Outcome::Valid,
        Err(error) => Outcome::Faulty(format!("the module is invalid: {}", error.message())),
    }
}
