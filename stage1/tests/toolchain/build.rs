//! `gruel build` and `gruel check`: options, paths, outputs, and faults of the compiler.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use crate::support::{CommandExt, HELLO, Project, files_below, stages};

const MOCK_BUILD: &str = "build main.gruel -o out.wasm --compiler mock.wasm";

#[test]
fn the_output_is_named_after_the_source() {
    let project = Project::new().with("src/hello.gruel", HELLO);
    project.gruel("build src/hello.gruel").succeeded().printed("").reported_nothing();
    project.gruel("run hello.wasm").printed("hello\n");
}

#[test]
fn build_may_be_left_out_and_takes_several_files() {
    let project = Project::of(HELLO).with("other.gruel", "pub fn other() {}");
    for arguments in
        ["main.gruel other.gruel -o test", "--release -o test main.gruel", "--color never main.gruel -o test"]
    {
        project.gruel(arguments).succeeded();
        project.gruel("run test").printed("hello\n");
        fs::remove_file(project.path("test")).unwrap();
    }
    project.gruel("build main.gruel other.gruel").exited(2).reported("-o");
}

#[test]
fn check_needs_no_main_and_writes_nothing() {
    let project = Project::new()
        .with("good.gruel", "pub fn one() -> i32 { 1 }")
        .with("bad.gruel", "fn f() -> i32 { true }");
    project.gruel("check good.gruel").succeeded().reported_nothing();
    project.gruel("check bad.gruel").exited(1).reported("--> bad.gruel:1:");
    project.gruel("check absent.gruel").exited(1).reported("absent.gruel");
    assert_eq!(files_below(project.root()).len(), 2);
}

#[test]
fn the_mode_has_several_spellings() {
    let project = Project::of(HELLO);
    let module = |flags: &str| {
        project.gruel(&format!("build main.gruel {flags}")).succeeded();
        project.bytes("main.wasm")
    };
    let (default, release) = (module(""), module("--release"));
    assert!(default != release);
    assert!(["--debug", "--opt-level 0", "--no-cache"].into_iter().all(|flags| module(flags) == default));
    assert!(
        ["--opt-level 1", "--opt-level=3", "-O2", "--release --release"]
            .into_iter()
            .all(|flags| module(flags) == release)
    );
    for flags in ["--debug --release", "--opt-level 4"] {
        project.gruel(&format!("build main.gruel {flags}")).exited(2);
    }
}

#[test]
fn previews_are_asked_for_by_name() {
    let project = Project::of("fn main() { @test_preview_gate(); }");
    project.gruel("build main.gruel").exited(1).reported("--preview test_infra");
    project.gruel("build main.gruel --preview test_infra").succeeded();
    project.gruel("build main.gruel --preview nonsense").exited(2).reported("nonsense").never_said("usage");
}

#[test]
fn time_passes_shows_the_phases() {
    let ran = Project::of(HELLO).gruel("build main.gruel --time-passes").succeeded();
    assert!(ran.reported("ms").stderr.lines().count() > 3);
}

#[test]
fn emit_prints_a_stage_and_writes_no_module() {
    let project = Project::of("fn main() { @dbg(4242); }");
    for stage in ["tokens", "ast", "ir", "wat"] {
        project.gruel(&format!("main.gruel --emit {stage}")).succeeded().showed("main").showed("4242");
    }
    project.gruel("main.gruel --emit ast -o main.ast").exited(2).reported("takes no `-o`");
    assert_eq!(files_below(project.root()).len(), 1);
    project.gruel("build main.gruel --emit wat -o main.wat").succeeded().printed("");
    assert!(project.text("main.wat").starts_with("(module"));
}

#[test]
fn paths_may_be_absolute_odd_or_linked() {
    let project = Project::new()
        .with(
            "my sources/données/main.gruel",
            "const lib = @import(\"../lib\");\nfn main() { @dbg(lib.name()); }",
        )
        .with("my sources/lib.gruel", "pub fn name() -> String { \"found\" }")
        .with("elsewhere/.keep", "");
    let source = project.path("my sources/données/main.gruel");
    symlink(project.path("my sources"), project.path("elsewhere/link")).unwrap();
    let output = project.path("my sources/é ü.wasm");
    for path in [&source, Path::new("../my sources/données/main.gruel"), Path::new("link/données/main.gruel")]
    {
        let mut command = project.command("build -o");
        command.arg(&output).arg(path).current_dir(project.path("elsewhere")).ran().succeeded();
        project.command("run").arg(&output).ran().printed("found\n");
        fs::remove_file(&output).unwrap();
    }
}

#[test]
fn one_file_reached_by_two_paths_is_one_module() {
    let source = r#"
        const direct = @import("lib/point");
        const linked = @import("link/point");
        const roundabout = @import("lib/../lib/point.gruel");
        fn main() { @dbg(linked.x_of(direct.origin()), roundabout.x_of(linked.origin())); }
    "#;
    let module = "pub struct Point { x: i32 }
        pub fn origin() -> Point { Point { x: 5 } }
        pub fn x_of(point: Point) -> i32 { point.x }";
    let project = Project::of(source).with("lib/point.gruel", module);
    symlink(project.path("lib"), project.path("link")).unwrap();
    project.gruel("run main.gruel").succeeded().printed("5 5\n");
}

#[test]
fn the_output_never_overwrites_a_source() {
    let project = Project::of(
        "const lib = @import(\"lib\");\nfn main() { @dbg(lib.one(), @embed_file(\"data.txt\")); }",
    )
    .with("lib.gruel", "pub fn one() -> i32 { 1 }")
    .with("unrelated.gruel", HELLO)
    .with("data.txt", "data");
    symlink("main.gruel", project.path("soft.wasm")).unwrap();
    fs::hard_link(project.path("lib.gruel"), project.path("hard.wasm")).unwrap();
    let contents =
        || files_below(project.root()).iter().map(|file| fs::read(file).unwrap()).collect::<Vec<_>>();
    let before = contents();
    for output in ["main.gruel", "./lib.gruel", "unrelated.gruel", "data.txt", "soft.wasm", "hard.wasm"] {
        project
            .gruel(&format!("build main.gruel -o {output}"))
            .exited(2)
            .reported("would overwrite a source");
    }
    assert_eq!(contents(), before);
}

#[test]
fn a_sysroot_replaces_the_prelude_and_std() {
    let project = Project::new()
        .with_copies(&["prelude"])
        .with("std/_std.gruel", "pub const ORIGIN = \"sysroot\";")
        .with("vendored/_std.gruel", "pub const ORIGIN = \"variable\";")
        .with("app/main.gruel", "const std = @import(\"std\");\nfn main() { @dbg(std.ORIGIN); }");
    project.gruel("run app/main.gruel").exited(1);
    project.gruel("--sysroot . run app/main.gruel").printed("sysroot\n");
    project.command("run app/main.gruel").env("GRUEL_SYSROOT", project.root()).ran().printed("sysroot\n");
    project.command("run app/main.gruel").env("GRUEL_STD_PATH", "vendored").ran().printed("variable\n");

    project.write("app/main.gruel", project.text("app/main.gruel") + "\n//@ stdout:");
    project.gruel("test app --sysroot .").showed("+sysroot");
    project.command("test app").env("GRUEL_STD_PATH", "vendored").ran().showed("+variable");
}

#[test]
fn another_stage_can_be_the_compiler() {
    let project = Project::new().with("hello.gruel", HELLO);
    project.command("run hello.gruel --compiler").arg(stages().join("stage1.wasm")).ran().printed("hello\n");
}

#[test]
fn the_compiler_is_chosen_before_or_after_the_command_or_by_a_variable() {
    let project = Project::with_mock_compiler("module");
    project.gruel("--compiler mock.wasm build main.gruel -o before").succeeded();
    project.gruel("build main.gruel -o after --compiler mock.wasm").succeeded();
    project.gruel("--compiler=mock.wasm main.gruel -o bare").succeeded();
    project.command("build main.gruel -o variable").env("GRUEL_COMPILER", "mock.wasm").ran().succeeded();
    assert_eq!(["before", "after", "bare", "variable"].map(|output| project.text(output)), ["module"; 4]);

    project.gruel("check main.gruel --compiler absent.wasm").exited(2).reported("`absent.wasm`");
    project.gruel("check main.gruel --compiler selfhost/payload").exited(2).reported("as the compiler");
}

#[test]
fn a_fault_of_the_compiler_is_status_70_with_a_backtrace() {
    let project = Project::with_mock_compiler("panic").with("out.wasm", "old");
    let fault = |arguments| project.gruel(arguments).exited(70).reported("error: internal compiler error");
    fault(MOCK_BUILD).reported("panic: lost track").reported("  in lose_track\n  in main\n");
    project.write("selfhost/payload", "overflow");
    fault(MOCK_BUILD).reported("stack overflow").reported("in descend");
    project.write("selfhost/payload", "forget");
    fault(MOCK_BUILD).reported("wrote no module");
    project.write("selfhost/payload", "not a module");
    fault("run main.gruel --compiler mock.wasm").reported("invalid module");
    assert_eq!(project.text("out.wasm"), "old");
}

#[test]
fn a_failed_compile_leaves_the_old_output() {
    let project = Project::of("fn main() { missing(); }").with("main.wasm", "old");
    project.gruel("build main.gruel").exited(1);
    assert_eq!(project.text("main.wasm"), "old");
}

#[test]
fn a_write_that_fails_names_the_path_and_leaves_the_old_output() {
    let project = Project::with_mock_compiler(&"large".repeat(10_000)).with("out.wasm", "old");
    for output in ["absent/out.wasm", "out.wasm/below", "selfhost"] {
        let ran = project.gruel(&format!("build main.gruel --compiler mock.wasm -o {output}"));
        ran.exited(1).reported(&format!("error: cannot write `{output}`"));
    }
    // A limit on the size of files stands in for a disk that fills half way through.
    let before = files_below(project.root());
    project.gruel_limited("-f 1", MOCK_BUILD).exited(1).reported("error: cannot write `out.wasm`");
    assert_eq!(project.text("out.wasm"), "old");
    assert_eq!(files_below(project.root()), before);
}

#[test]
fn a_linked_output_or_a_pipe_is_written_through() {
    let project = Project::with_mock_compiler("module").with("real.wasm", "old");
    symlink("real.wasm", project.path("out.wasm")).unwrap();
    project.gruel(MOCK_BUILD).succeeded();
    assert_eq!(project.text("real.wasm"), "module");
    project.gruel("build main.gruel --compiler mock.wasm -o /dev/fd/1").succeeded().printed("module");
    project.gruel("build main.gruel --compiler mock.wasm -o -").succeeded().printed("module");
}
