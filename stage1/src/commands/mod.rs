//! What each command does. An `Err` has yet to be reported; a failing `Status` already has been.

mod bootstrap;
mod compile;
mod run;

use std::path::Path;

use anyhow::Result;
use clap::CommandFactory;

use crate::cli::{Cli, Command};
use crate::status::Status;
use crate::{console, diff, disk, test};

pub fn run(Cli { command, global }: Cli) -> Result<Status> {
    match command {
        Command::Build(options) => compile::build(&global, &options),
        Command::Check(options) => compile::check(&global, &options),
        Command::Explain { code } => compile::explain(&global, code),
        Command::Run(options) => run::run(&global, &options),
        Command::Test(options) => test::run(&global, &options),
        Command::Bootstrap(options) => bootstrap::bootstrap(&global, &options),
        Command::Diff { left, right } => compare(&left, &right),
        Command::Completions { shell } => print_completions(shell),
    }
}

fn compare(left: &Path, right: &Path) -> Result<Status> {
    let (a, b) = (disk::read_input(left)?, disk::read_input(right)?);
    match diff::describe((&left.to_string_lossy(), &a), (&right.to_string_lossy(), &b)) {
        Some(difference) => console::print(difference).map(|()| Status::FAILURE),
        None => Ok(Status::SUCCESS),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "gruel", &mut script);
    console::print_bytes(&script)?;
    Ok(Status::SUCCESS)
}
