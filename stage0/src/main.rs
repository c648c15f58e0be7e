//! The command line of the seed compiler.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

const USAGE: &str = "\
usage: gruel-stage0 FILE... -o OUT [--sysroot DIR]
       gruel-stage0 --check FILE... [--sysroot DIR]";

struct Options {
    roots: Vec<PathBuf>,
    /// Absent under `--check`.
    output: Option<PathBuf>,
    sysroot: PathBuf,
}

/// A reason to stop: an exit status and a message.
struct Failure(u8, String);

impl From<gruel_stage0::Error> for Failure {
    fn from(error: gruel_stage0::Error) -> Self {
        Self(error.status(), error.to_string())
    }
}

fn usage(problem: &str) -> Failure {
    Failure(2, format!("error: {problem}\n{USAGE}"))
}

fn options() -> Result<Options, Failure> {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut options =
        Options { roots: Vec::new(), output: None, sysroot: here.parent().unwrap_or(here).into() };
    let mut check = false;
    let mut arguments = std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        let flag = argument.to_string_lossy();
        let mut value =
            || arguments.next().map(PathBuf::from).ok_or_else(|| usage(&format!("`{flag}` needs a value")));
        match &*flag {
            "-o" => options.output = Some(value()?),
            "--sysroot" => options.sysroot = value()?,
            "--check" => check = true,
            "-h" | "--help" => return Err(Failure(0, USAGE.into())),
            "--preview" | "--release" | "--check-heap" => {
                return Err(Failure(3, format!("error: `{flag}` is outside the bootstrap subset")));
            }
            _ if flag.starts_with('-') => return Err(usage(&format!("unknown option `{flag}`"))),
            _ => options.roots.push(argument.into()),
        }
    }
    if options.roots.is_empty() {
        return Err(usage("no source file"));
    }
    if check == options.output.is_some() {
        return Err(usage("give either `-o OUT` or `--check`"));
    }
    Ok(options)
}

fn run() -> Result<(), Failure> {
    let Options { roots, output, sysroot } = options()?;
    let Some(output) = output else { return Ok(gruel_stage0::check(&roots, &sysroot)?) };
    std::fs::write(&output, gruel_stage0::compile(&roots, &sysroot)?)
        .map_err(|error| Failure(1, format!("error: cannot write `{}`: {error}", output.display())))
}

fn main() -> ExitCode {
    run().map_or_else(
        |Failure(status, message)| {
            eprintln!("{message}");
            status.into()
        },
        |()| ExitCode::SUCCESS,
    )
}
