//! A second engine: Node's WASI must agree with wasmtime.

use std::io::{self, Write};
use std::process::Command;
use std::{env, fs};

use crate::support::{
    CommandExt, HELLO, MODES, Project, Ran, SOURCE_FOLDERS, corpus, fixture, in_parallel, needs_only_stdout,
    stages,
};

#[test]
fn reproduces_stage2_from_a_copy_of_the_sources() {
    if is_absent("the fixed point under Node") {
        return;
    }
    let project = Project::new().with_copies(&SOURCE_FOLDERS);
    compile(&project, &["build", "selfhost/main.gruel", "--release", "-o", "out.wasm"]).succeeded();
    assert!(project.bytes("out.wasm") == fs::read(stages().join("stage2.wasm")).unwrap());
}

#[test]
fn the_compiler_needs_no_other_file_and_guards_sources_itself() {
    if is_absent("the compiler alone under Node") {
        return;
    }
    let project = Project::new().with("hello.gruel", HELLO);
    compile(&project, &["build", "hello.gruel", "-o", "hello.wasm"]).succeeded();
    project.gruel("run hello.wasm").printed("hello\n");

    let refused = compile(&project, &["build", "hello.gruel", "-o", "./hello.gruel"]).reported("error");
    assert!(!refused.status.success());
    assert_eq!(project.text("hello.gruel"), HELLO);
}

#[test]
fn runs_the_corpus_as_wasmtime_does() {
    if is_absent("the corpus under Node") {
        return;
    }
    let programs: Vec<_> = corpus().into_iter().filter(|path| needs_only_stdout(path)).collect();
    let compared = in_parallel(&programs, |program| {
        let project = Project::new();
        project.command("build --release -o out.wasm").arg(program).ran().succeeded();
        // Node is granted the folder too.
        let ours = project.gruel("run out.wasm --dir .");
        // How an engine's own stack overflows is up to the engine.
        if ours.stderr.contains("stack overflow") {
            return false;
        }
        // Node 20 can crash in a fast call to WASI once a memory has grown past 32 MiB, as some of these do.
        let theirs = node_with(&project, &["--no-turbo-fast-api-calls"], "wasi.mjs").arg("out.wasm").ran();
        assert!(
            (theirs.status, &theirs.stdout) == (ours.status, &ours.stdout),
            "{}\nwasmtime: {ours:?}\nNode: {theirs:?}",
            program.display()
        );
        true
    });
    assert!(compared.contains(&true), "no program was compared");
}

#[test]
fn calls_an_export_and_supplies_an_import() {
    if is_absent("exports and imports under Node") {
        return;
    }
    let source = r#"
        link_extern("host") { @mark(unchecked) fn scale(n: i32) -> i32; }
        @mark(c) fn area(width: i32, height: i32) -> i32 { checked { scale(width * height) } }
        fn main() {}
    "#;
    let project = Project::new().with("area.gruel", source);
    for mode in MODES {
        project.gruel(&format!("build area.gruel {mode}")).succeeded();
        node(&project, "embed.mjs").arg("area.wasm").ran().succeeded().printed("420\n");
    }
}

#[test]
fn calls_exports_and_supplies_imports_through_the_c_abi() {
    if is_absent("the C ABI under Node") {
        return;
    }
    let project = Project::new().with("abi.gruel", include_str!("../fixtures/abi.gruel"));
    for mode in MODES {
        project.gruel(&format!("build abi.gruel {mode}")).succeeded().reported_nothing();
        let ran = node(&project, "abi.mjs").arg("abi.wasm").ran().succeeded();
        ran.printed("imported 8 2.5 -300 1 -7 255 true\nagreed\n");
    }
}

fn compile(project: &Project, arguments: &[&str]) -> Ran {
    node(project, "wasi.mjs").arg(stages().join("stage2.wasm")).args(arguments).ran()
}

fn node(project: &Project, script: &str) -> Command {
    node_with(project, &[], script)
}

fn node_with(project: &Project, flags: &[&str], script: &str) -> Command {
    let mut command = Command::new("node");
    command.args(flags);
    // The stack, in KiB, is for the corpus's deep recursion; it fits in the usual 8 MiB of a process.
    command.current_dir(project.root()).args(["--no-warnings", "--stack-size=7000"]).arg(fixture(script));
    command
}

/// Says so, past the harness's capture of output, if a test must be skipped.
fn is_absent(test: &str) -> bool {
    if Command::new("node").arg("--version").output().is_ok() {
        return false;
    }
    assert!(env::var_os("CI").is_none(), "CI must have Node");
    io::stderr().write_all(format!("skipped, as Node is not installed: {test}\n").as_bytes()).unwrap();
    true
}
