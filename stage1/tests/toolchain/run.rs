//! `gruel run`: what a program is given, what it is kept from, and how it fails.

use std::fs::File;
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::sync::LazyLock;

use crate::support::{CommandExt, PROBE, Project, Ran, first_line, seed_compile};

fn probe() -> Project {
    static MODULE: LazyLock<Vec<u8>> = LazyLock::new(|| seed_compile(PROBE));
    Project::cold().with("probe.wasm", &*MODULE)
}

#[test]
fn arguments_input_and_status_pass_through() {
    let input = "a line\n".repeat(50_000);
    let project = probe().with("input", &input);
    project.gruel("run probe.wasm -- arguments --help 'two words' é").printed("--help\ntwo words\né\n");
    project
        .command("run probe.wasm -- echo")
        .stdin(File::open(project.path("input")).unwrap())
        .ran()
        .printed(&input);
    project.gruel("run probe.wasm -- exit").exited(200).reported_nothing();
}

/// That is how the system calls a script that starts with `#!/usr/bin/env -S gruel run`.
#[test]
fn plain_arguments_need_no_separator() {
    probe().gruel("run probe.wasm arguments one two").succeeded().printed("one\ntwo\n");
}

#[test]
fn only_granted_variables_are_seen() {
    let project = probe();
    let run = |arguments| project.command(arguments).env("MINE", "own").ran().succeeded();
    run("run probe.wasm -- environment").printed("");
    run("run probe.wasm --env A=b=c --env MINE --env UNSET_ANYWHERE -- environment")
        .printed("A=b=c\nMINE=own\n");
}

#[test]
fn only_granted_folders_are_seen() {
    let project = probe().with("open/note", "granted").with("private", "secret");
    let private = project.path("private");
    symlink("../private", project.path("open/relative")).unwrap();
    symlink(&private, project.path("open/absolute")).unwrap();

    project.gruel("run probe.wasm -- read open/note").exited(1);
    project.gruel("run probe.wasm --dir open -- read open/note").printed("granted");
    project.gruel("run probe.wasm --dir open::. -- read note").printed("granted");
    project.gruel("run probe.wasm --dir open::. -- write new").succeeded();
    assert_eq!(project.text("open/new"), "written");

    for path in ["../private", "relative", "absolute", private.to_str().unwrap()] {
        for action in ["read", "write"] {
            project
                .command("run probe.wasm --dir open::. --")
                .args([action, path])
                .ran()
                .exited(1)
                .printed("");
        }
    }
    assert_eq!(project.text("private"), "secret");
    project.gruel("run probe.wasm --dir absent -- exit").exited(2).reported("`absent`");
}

#[test]
fn a_program_run_from_source_gets_none_of_the_compilers_access() {
    let project = Project::new().with("probe.gruel", PROBE).with("private", "secret");
    project.gruel("run probe.gruel -- read private").exited(1).printed("").reported_nothing();
    project
        .command("run probe.gruel -- environment")
        .env("GRUEL_STD_PATH", "absent")
        .ran()
        .succeeded()
        .printed("");
}

#[test]
fn deep_recursion_works_and_endless_recursion_is_reported() {
    let project = probe();
    project.gruel("run probe.wasm -- recurse").printed("20000\n");
    let ran =
        project.gruel("run probe.wasm -- overflow").exited(101).printed("before\n").reported("in depth");
    assert!(ran.stderr.starts_with("error: stack overflow\n") && ran.stderr.lines().count() < 30, "{ran:?}");
}

#[test]
fn memory_can_be_limited() {
    let project = probe();
    project.gruel("run probe.wasm -- allocate").printed("before\ntrue\n");
    project
        .gruel("run probe.wasm --max-memory 64 -- allocate")
        .exited(101)
        .printed("before\n")
        .reported("out of memory");
    project
        .gruel("run probe.wasm --max-memory 0")
        .exited(1)
        .reported("MiB of memory to start, and the limit is 0 MiB");
}

#[test]
#[cfg(target_os = "linux")]
fn a_small_address_space_is_enough() {
    probe().gruel_limited("-v 2000000", "run probe.wasm -- allocate").succeeded().printed("before\ntrue\n");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let project = probe();
    let mut command = project.command("run probe.wasm -- chatter");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(first_line(child.stdout.take()), "more");
    let ran = Ran::from(child.wait_with_output().unwrap()).reported_nothing();
    assert_eq!(ran.status.signal(), Some(libc::SIGPIPE));
}

#[test]
fn what_is_not_a_wasi_command_is_named() {
    let needy =
        "link_extern(\"elsewhere\") { @mark(unchecked) fn help(); }\nfn main() { checked { help() } }";
    let project = probe().with("text.wasm", "text").with("empty.wasm", b"\0asm\x01\0\0\0");
    project.write("cut.wasm", &project.bytes("probe.wasm")[..100]);
    project.write("needy.wasm", seed_compile(needy));
    project.gruel("run absent.wasm").exited(2).reported("`absent.wasm`");
    for (module, cause) in
        [("text", "wasm module"), ("cut", "end"), ("empty", "_start"), ("needy", "elsewhere::help")]
    {
        let ran = project.gruel(&format!("run {module}.wasm")).exited(1);
        ran.reported(&format!("error: cannot run `{module}.wasm`")).reported(cause);
    }
}

const OUT_OF_BOUNDS: &str = "struct Grid {
    cells: [i32; 4],

    fn at(self: Ref(Self), index: usize) -> i32 {
        @dbg(index);
        self.cells[index]
    }
}

fn main() -> i32 {
    let grid = Grid { cells: [1, 2, 3, 4] };
    let first = grid.at(0);
    first + grid.at(4)
}
";

#[test]
fn a_fault_gives_its_message_and_then_functions_and_lines() {
    let project = Project::new().with("grid.gruel", OUT_OF_BOUNDS);
    let expected =
        "error: index out of bounds\nbacktrace:\n  in Grid.at at grid.gruel:6\n  in main at grid.gruel:13\n";
    assert_eq!(project.gruel("run grid.gruel").exited(101).printed("0\n4\n").stderr, expected);
    project.gruel("build grid.gruel").succeeded();
    assert_eq!(project.gruel("run grid.wasm").exited(101).stderr, expected);

    let released = project.gruel("run grid.gruel --release").exited(101).never_said("prelude.");
    released.reported("error: index out of bounds\nbacktrace:\n").reported("  in main\n");
}

#[test]
fn a_panic_and_an_overflow_give_their_place() {
    let project = Project::of("const deep = @import(\"lib/deep\");\nfn main() {\n    deep.fail();\n}")
        .with("lib/deep.gruel", "pub fn fail() {\n    @panic(\"no luck\");\n}")
        .with(
            "endless.gruel",
            "fn down(n: i32) -> i32 {\n    down(n + 1) + 1\n}\nfn main() -> i32 { down(0) }",
        );
    let ran = project.gruel("run main.gruel").exited(101).reported("panic: no luck\nbacktrace:\n");
    ran.reported("fail at lib/deep.gruel:2\n  in main at main.gruel:3\n");
    project
        .gruel("run endless.gruel")
        .exited(101)
        .reported("error: stack overflow\n")
        .reported("backtrace:\n  in down at endless.gruel:1\n  in down at endless.gruel:2");
    project.gruel("run endless.gruel --release").exited(101).reported("backtrace:\n  in down (repeated)\n");
}

#[test]
fn a_long_backtrace_is_cut_short() {
    let source = "fn ping(n: i32) { if n == 0 { @panic(\"bottom\"); } pong(n - 1); }
        fn pong(n: i32) { ping(n); }
        fn main() { ping(1000); }";
    let ran = Project::cold().with("main.wasm", seed_compile(source)).gruel("run main.wasm").exited(101);
    assert!(ran.stderr.ends_with("  ...\n") && ran.stderr.lines().count() < 30, "{ran:?}");
}

#[test]
fn returning_101_is_not_a_fault() {
    let project = Project::cold().with("main.wasm", seed_compile("fn main() -> i32 { 101 }"));
    project.gruel("run main.wasm").exited(101).reported_nothing();
}
