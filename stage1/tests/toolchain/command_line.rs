//! Help, version, completions and usage errors. None of them needs the compiler.

use std::{fs, io};

use crate::support::{CommandExt, Project, checkout};

const COMMANDS: [&str; 8] = ["build", "check", "run", "test", "bootstrap", "diff", "explain", "completions"];

#[test]
fn help_has_examples_for_every_command() {
    let project = Project::cold();
    let overview = project.gruel("--help").succeeded().showed("Examples:");
    for command in COMMANDS {
        assert!(overview.stdout.contains(&format!("\n  {command} ")), "{command}");
        project
            .gruel(&format!("{command} --help"))
            .succeeded()
            .showed("Example")
            .showed(&format!("  gruel {command} "));
    }
}

#[test]
fn the_docs_name_every_option() {
    let docs = ["docs/commands.md", "docs/bootstrap.md"]
        .map(|page| fs::read_to_string(checkout().join(page)).unwrap());
    for command in COMMANDS {
        let help = Project::cold().gruel(&format!("{command} --help")).succeeded().stdout;
        let words = help.split(|c: char| !c.is_alphanumeric() && c != '-');
        for option in words.filter(|word| word.starts_with("--")) {
            assert!(docs.iter().any(|page| page.contains(option)), "`{command} {option}` is not documented");
        }
    }
}

#[test]
fn version_is_the_crates() {
    Project::cold().gruel("--version").succeeded().printed(concat!(
        "gruel ",
        env!("CARGO_PKG_VERSION"),
        "\n"
    ));
}

#[test]
fn completions_know_the_commands_and_options() {
    for shell in ["bash", "zsh", "fish"] {
        Project::cold()
            .gruel(&format!("completions {shell}"))
            .succeeded()
            .showed("bootstrap")
            .showed("junit");
    }
}

#[test]
fn a_wrong_command_line_is_status_2_with_advice() {
    let project = Project::cold();
    project.gruel("").exited(2).reported("Usage:");
    project.gruel("biuld main.gruel").exited(2).reported("'build'");
    project.gruel("build main.gruel --relaese").exited(2).reported("'--release'");
    project.gruel("--release run main.gruel").exited(2).reported("'run --release'");
    project.gruel("-v").exited(2).reported("<COMMAND>");
    project.gruel("build").exited(2).reported("<FILE>");
    project.gruel("test --shard 3/2").exited(2).reported("I/N");
    project.gruel("test --timeout nan").exited(2).reported("seconds");
}

#[test]
fn a_closed_pipe_ends_any_command_quietly() {
    let project = Project::cold().with("a", "a").with("b", "b");
    for arguments in ["--help", "completions bash", "diff a b", "bootstrap"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        project.command(arguments).stdout(writer).ran().reported_nothing();
    }
}
