//! The command line.

use std::env;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};

pub const COMPILER_VARIABLE: &str = "GRUEL_COMPILER";
pub const SYSROOT_VARIABLE: &str = "GRUEL_SYSROOT";
/// The only variable that the compiler itself sees.
pub const STD_PATH_VARIABLE: &str = "GRUEL_STD_PATH";

/// The Gruel toolchain: compiles Gruel to WebAssembly, and runs and tests it.
#[derive(Parser)]
#[command(
    name = "gruel",
    version,
    args_override_self = true,
    after_help = "Examples:
  gruel run hello.gruel                 Compile a program and run it
  gruel build main.gruel --release      Write an optimised main.wasm
  gruel main.gruel -o app.wasm          `build` may be left out
  gruel test tests/ --filter parser     Run some tests
  gruel explain E0301                   Read about an error"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub struct Global {
    /// Compile with this module in place of the built-in stage2 [env: GRUEL_COMPILER]
    #[arg(long, global = true, value_name = "X.wasm")]
    pub compiler: Option<PathBuf>,
    /// Read DIR/prelude and DIR/std in place of the built-in ones [env: GRUEL_SYSROOT]
    #[arg(long, global = true, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub sysroot: Option<PathBuf>,
    /// When to colour the output; `auto` honours NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
    /// Keep the native code of a program, or of the stages of `bootstrap`, out of the cache
    #[arg(long, global = true)]
    pub no_cache: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program to a WASI module
    #[command(after_help = "Examples:
  gruel build main.gruel                       Write main.wasm
  gruel build main.gruel --release -o app.wasm
  gruel build main.gruel --emit wat            Print the module as text")]
    Build(Build),
    /// Report errors and warnings without writing anything; needs no `main`
    #[command(after_help = "Examples:
  gruel check src/parser.gruel
  gruel check main.gruel --message-format json")]
    Check(Check),
    /// Run a Gruel program or a WASI module, with stdio and nothing else unless granted
    #[command(after_help = "Examples:
  gruel run hello.gruel
  gruel run count.gruel --release --dir . -- notes.txt
  gruel run app.wasm --dir /srv/data::data --env LANG=C")]
    Run(Run),
    /// Run test programs, whose expectations are comments in them
    #[command(after_help = "Expectations:
  //@ exit: 3            The exit status
  //@ stdout: LINE       The next line of output
  //@ stdin: LINE        The next line of input
  //@ stderr: TEXT       Standard error holds this
  //~ error: TEXT        An error that holds TEXT points at this line; also `//~ warning`
  //@ snapshot           The compiler prints what NAME.stderr holds
  //@ helper             This file is not a test

Examples:
  gruel test                                   Everything in tests/
  gruel test 'tests/**/vec_*.gruel' --release
  gruel test --shard 2/4 --junit report.xml
  gruel test tests/new.gruel --bless           Expect what it does now")]
    Test(Test),
    /// Build the compiler from source, check that it reproduces itself, and run the corpus
    #[command(after_help = "Examples:
  gruel bootstrap                              Write build/stage{1,2,3}.wasm and build/SHA256SUMS
  gruel bootstrap --verify downloaded.wasm     Is this what the sources give?")]
    Bootstrap(Bootstrap),
    /// Show which sections and functions of two modules differ; status 0 if none, else 1
    #[command(after_help = "Example:\n  gruel diff build/stage2.wasm build/stage3.wasm")]
    Diff {
        #[arg(value_name = "A.wasm")]
        left: PathBuf,
        #[arg(value_name = "B.wasm")]
        right: PathBuf,
    },
    /// Explain a diagnostic's code, with an example and its fix
    #[command(after_help = "Example:\n  gruel explain E0301")]
    Explain { code: String },
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  gruel completions bash > ~/.local/share/bash-completion/completions/gruel"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Build {
    /// The program's root, and any further files
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<String>,
    /// Where to write the module; `-` is standard output [default: the source's name with .wasm, in the current folder]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Print a stage of the compilation in place of writing a module
    #[arg(long, value_name = "STAGE")]
    pub emit: Option<Emit>,
    #[command(flatten)]
    pub codegen: Codegen,
    #[command(flatten)]
    pub analysis: Analysis,
}

#[derive(Args)]
pub struct Check {
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<String>,
    #[command(flatten)]
    pub codegen: Codegen,
    #[command(flatten)]
    pub analysis: Analysis,
}

#[derive(Args)]
pub struct Run {
    /// A Gruel source file or a WASI module
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: String,
    /// Let the program read and write below a folder, which it sees as NAME if that is given
    #[arg(long = "dir", value_name = "DIR[::NAME]", value_hint = ValueHint::DirPath)]
    pub folders: Vec<String>,
    /// Set a variable for the program; without a value, pass on your own
    #[arg(long = "env", value_name = "NAME[=VALUE]")]
    pub variables: Vec<String>,
    /// Limit the program's memory
    #[arg(long, value_name = "MIB")]
    pub max_memory: Option<u32>,
    #[command(flatten)]
    pub codegen: Codegen,
    #[command(flatten)]
    pub analysis: Analysis,
    /// The program's arguments; put `--` first if any of them starts with `-`
    #[arg(value_name = "ARGS")]
    pub arguments: Vec<String>,
}

#[derive(Args)]
pub struct Test {
    /// Files, folders or globs
    #[arg(value_name = "PATH", default_value = "tests", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// Only tests whose path holds this text
    #[arg(short = 'k', long, value_name = "TEXT")]
    pub filter: Option<String>,
    /// Compile the tests with optimisation
    #[arg(long)]
    pub release: bool,
    /// Rewrite expected statuses, output and snapshots to what happens now
    #[arg(long)]
    pub bless: bool,
    /// Write a JUnit XML report
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Run only the I-th of N equal parts, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<Shard>,
    /// How many tests run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// The time that compiling a test, and then running it, may each take
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_seconds)]
    pub timeout: Duration,
    /// The memory that each test may use
    #[arg(long, value_name = "MIB", default_value = "1024")]
    pub max_memory: u32,
    /// Print only failures and the summary
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct Bootstrap {
    /// Write nothing; say whether this compiler is exactly what the sources give through stage0
    #[arg(long, value_name = "X.wasm", conflicts_with_all = ["out_dir", "no_corpus"])]
    pub verify: Option<PathBuf>,
    /// Where to write the stages [default: build/ in the checkout, or else in the current folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out_dir: Option<PathBuf>,
    /// Stop at the fixed point
    #[arg(long)]
    pub no_corpus: bool,
}

#[derive(Args)]
pub struct Codegen {
    /// Optimise
    #[arg(long, conflicts_with_all = ["debug", "opt_level"])]
    release: bool,
    /// Compile as quickly as possible, and record lines for backtraces (the default)
    #[arg(long, conflicts_with = "opt_level")]
    debug: bool,
    /// 0 is --debug; 1, 2 and 3 are --release
    #[arg(short = 'O', long, value_name = "N", value_parser = clap::value_parser!(u8).range(0..=3))]
    opt_level: Option<u8>,
    /// Use the checking allocator, which reports leaks and double frees
    #[arg(long)]
    pub check_heap: bool,
}

#[derive(Args)]
pub struct Analysis {
    /// Enable a preview feature; may be repeated
    #[arg(long, value_name = "NAME")]
    pub preview: Vec<String>,
    /// How to print diagnostics
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// Stop reporting after this many errors; 0 for no limit
    #[arg(long, value_name = "N")]
    pub error_limit: Option<u32>,
    /// Print the time that each phase took
    #[arg(long)]
    pub time_passes: bool,
    /// Do not print what `@dbg` shows at compile time as it happens
    #[arg(long)]
    pub capture_comptime_dbg: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Emit {
    Tokens,
    Ast,
    Ir,
    Wat,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum MessageFormat {
    Human,
    Json,
}

#[derive(Clone, Copy)]
pub struct Shard {
    /// From 0.
    pub index: usize,
    pub count: usize,
}

impl Cli {
    /// Exits with the usage status if the arguments are wrong.
    pub fn from_arguments() -> Self {
        let mut arguments: Vec<OsString> = env::args_os().collect();
        if leaves_out_build(arguments.get(1..).unwrap_or_default()) {
            arguments.insert(1, "build".into());
        }
        let mut cli = Self::parse_from(arguments);
        cli.global.compiler = cli.global.compiler.or_else(|| path_in_variable(COMPILER_VARIABLE));
        cli.global.sysroot = cli.global.sysroot.or_else(|| path_in_variable(SYSROOT_VARIABLE));
        cli
    }
}

impl Test {
    /// What `gruel test --quiet FOLDER` means.
    pub fn quietly(folder: &Path) -> Self {
        #[derive(Parser)]
        struct Alone {
            #[command(flatten)]
            test: Test,
        }
        Self { paths: vec![folder.into()], ..Alone::parse_from(["test", "--quiet"]).test }
    }
}

impl Codegen {
    pub fn optimises(&self) -> bool {
        self.release || self.opt_level.is_some_and(|level| level > 0)
    }
}

/// An empty variable counts as unset.
pub fn path_in_variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Whether a file or an option of `build` stands where the command should. Any other word is left
/// to be reported as a misspelt command.
fn leaves_out_build(arguments: &[OsString]) -> bool {
    let Some((first, rest)) = arguments.split_first() else {
        return false;
    };
    let word = first.to_string_lossy();
    match word.split_once('=').map_or(&*word, |(option, _)| option) {
        "--compiler" | "--sysroot" | "--color" if !word.contains('=') => {
            leaves_out_build(rest.get(1..).unwrap_or_default())
        }
        "--compiler" | "--sysroot" | "--color" | "--no-cache" => leaves_out_build(rest),
        "-h" | "--help" | "-V" | "--version" | "help" => false,
        name if Command::has_subcommand(name) => false,
        // `gruel --release run` has a command, and is reported as an option out of place.
        "--release" | "--debug" => {
            !rest.first().is_some_and(|next| Command::has_subcommand(&next.to_string_lossy()))
        }
        option if option.starts_with('-') => !rest.is_empty(),
        _ => word.contains(['.', '/']) || Path::new(first).is_file(),
    }
}

fn parse_shard(text: &str) -> Result<Shard, &'static str> {
    let numbers = text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
    match numbers {
        Some((part, count)) if (1..=count).contains(&part) => Ok(Shard { index: part - 1, count }),
        _ => Err("expected I/N with I from 1 to N, such as 2/4"),
    }
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    const ONE_YEAR: f64 = 365.0 * 24.0 * 3600.0;
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(ONE_YEAR))),
        _ => Err("expected a positive number of seconds"),
    }
}
