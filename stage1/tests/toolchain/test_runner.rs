//! `gruel test`: every kind of expectation can pass and can fail.

use crate::support::{CommandExt, PROBE, Project, on_terminal, utf16};

const PASSING: &str = "fn main() { @dbg(1); }\n//@ stdout: 1\n";
const WRONG: &str = "fn main() {\n    missing();";
const UNUSED: &str = "fn main() {\n    let unused = 1;";

fn suite(names: &[&str]) -> Project {
    names.iter().fold(Project::new(), |project, name| project.with(&format!("tests/{name}.gruel"), PASSING))
}

/// The tests that passed, sorted.
fn passed(project: &Project, arguments: &str) -> Vec<String> {
    let ran = project.gruel(arguments).succeeded();
    let name = |line: &str| {
        Some(line.strip_prefix("ok ")?.trim().strip_prefix("tests/")?.strip_suffix(".gruel")?.into())
    };
    let mut names: Vec<String> = ran.stdout.lines().filter_map(name).collect();
    names.sort();
    names
}

#[test]
fn met_expectations_pass() {
    let sources = [
        "fn main() -> i32 { @dbg(\"  a\"); @dbg(\"\"); @dbg(2); 3 }\n//@ exit: 3\n//@ stdout:   a\n//@ stdout:\n//@ stdout: 2",
        "\u{feff}//@ stdout: 1\r\nfn main() { @dbg(1); }\r\n",
        "fn main() { @panic(\"why\"); }\n//@ exit: 101\n//@ stderr: why",
        &format!("{WRONG} //~ error: E0101\n}}"),
        &format!("{WRONG}\n    //~^ error\n}}"),
        &format!("{WRONG} //~? error\n}} //~? error"),
        "fn main() { @dbg(\"\\\"//@\"); } // Not a //@ comment.\n//@ stdout: \"//@",
        "fn other() {}\n//@ error: main",
        &format!("{UNUSED} //~ warning: unused\n}}"),
        &format!("{UNUSED}\n}}\n//@ exit: 0"),
        "pub fn other() {}\n//@ check\n//@ no-warnings",
        "fn main() { @test_preview_gate(); }\n//@ flags: --preview test_infra\n//@ stdout:",
    ];
    let project = Project::new();
    for (number, source) in sources.iter().enumerate() {
        project.write(&format!("tests/{number}.gruel"), source);
    }
    project.gruel("test").succeeded().showed(&format!("{} passed, 0 failed", sources.len()));
}

#[test]
fn unmet_expectations_fail_and_say_why() {
    for (source, why) in [
        ("fn main() {}", "the file has no expectation"),
        ("fn main() {}\n//@ stdin: input is no expectation", "the file has no expectation"),
        ("fn main() {}\n//@ stdot: 1", "line 2: `stdot` is none of"),
        ("fn main() { @dbg(\"//\"); } //@ stdout: 2\n//@ exit: 0", "needs a line to itself"),
        ("fn main() {} //~ eror", "must be followed by `error` or `warning`"),
        ("fn main() {} //~ error\n//@ exit: 0", "it would never run"),
        ("fn main() -> i32 { 1 }\n//@ stdout:", "the exit status was 1, not 0"),
        ("fn main() { @dbg(1); }\n//@ stdout:", "+1\n"),
        ("fn main() { @dbg(1); @dbg(3); }\n//@ stdout: 1\n//@ stdout: 2", " 1\n-2\n+3\n"),
        ("fn main() {}\n//@ stderr: why", "standard error does not hold `why`"),
        ("fn main() {} //~ error", "it compiled, but should have been refused"),
        ("fn main() {} //~? error", "it compiled, but should have been refused"),
        (&format!("{WRONG}\n}}\n//@ exit: 0"), "it did not compile"),
        (&format!("{WRONG}\n}} //~ error"), "line 3: no error was reported\nline 2: unexpected error"),
        (&format!("{WRONG}\n}} //~? error"), "line 2: unexpected error"),
        (&format!("{WRONG} //~ error: only in the quoted source\n}}"), "line 2: no error holding"),
        (&format!("{WRONG}\n}}\n//@ error: absent"), "no error holding `absent`"),
        (&format!("{UNUSED}\n}}\n//@ no-warnings"), "line 2: unexpected warning"),
        ("fn main() {} //~ warning", "line 1: no warning was reported"),
        ("fn main() {}\n//@ snapshot", "is missing"),
    ] {
        Project::new()
            .with("a.gruel", source)
            .gruel("test a.gruel")
            .exited(1)
            .showed("FAIL    a.gruel")
            .showed(why);
    }
}

#[test]
fn expectations_are_read_in_every_encoding() {
    let project = Project::new()
        .with("tests/wide.gruel", utf16(PASSING, u16::to_le_bytes))
        .with("tests/old_mac.gruel", PASSING.replace('\n', "\r"));
    assert_eq!(passed(&project, "test"), ["old_mac", "wide"]);
}

#[test]
fn a_leak_fails() {
    let source = "fn main() {
        let mut all: Vec(String) = Vec::new();
        all.push(@format(1, 2));
        checked { all.ptr_mut().write(String::new()) };
    }\n//@ exit: 0";
    Project::new()
        .with("tests/leak.gruel", source)
        .gruel("test")
        .exited(1)
        .showed("status was 101")
        .showed("leak");
}

#[test]
fn a_fault_of_the_compiler_is_not_an_expected_error() {
    let project = Project::with_mock_compiler("panic").with("a.gruel", "//@ error: internal");
    project.gruel("test a.gruel --compiler mock.wasm").exited(1).showed("the compiler ended with status 70");
}

#[test]
fn a_program_gets_what_its_comments_grant_and_no_more() {
    let project = Project::new().with("tests/data/note", "granted").with("tests/private", "secret");
    for (name, comments) in [
        ("input", "args: echo|stdin: one|stdin: two|stdout: one|stdout: two"),
        ("arguments", "args: arguments 'a b' --c|stdout: a b|stdout: --c"),
        ("no_variables", "args: environment|stdout:"),
        ("variables", "args: environment|env: A=b|stdout: A=b"),
        ("no_folder", "args: read data/note|exit: 1|stdout:"),
        ("folder", "args: read note|dir: data|stdout: granted"),
        ("outside", "args: read ../private|dir: data|exit: 1|stdout:"),
        ("copy", "args: write note|dir: data|exit: 0"),
        ("scratch", "args: write new|dir|exit: 0"),
    ] {
        project.write(
            &format!("tests/{name}.gruel"),
            format!("{PROBE}//@ {}\n", comments.replace('|', "\n//@ ")),
        );
    }
    project.command("test").env("MINE", "own").ran().succeeded().showed("9 passed");
    assert_eq!(project.text("tests/data/note"), "granted");
}

#[test]
fn time_memory_and_output_are_limited() {
    let hog = "fn main() { @dbg(Vec(u8)::with_capacity(100_000_000).capacity() > 0); }\n//@ stdout: true\n";
    let project = Project::new()
        .with("spin.gruel", "fn main() { loop {} }\n//@ exit: 0")
        .with("flood.gruel", "fn main() { loop { @dbg(\"more and more and more\"); } }\n//@ exit: 0")
        .with("hog.gruel", hog)
        .with("allowed.gruel", format!("{hog}//@ memory: 256"));
    project.gruel("test spin.gruel --timeout 1").exited(1).showed("timed out after 1 s");
    project.gruel("test flood.gruel").exited(1).showed("printed more than 16 MiB");
    project.gruel("test hog.gruel --max-memory 64").exited(1).showed("out of memory");
    project.gruel("test allowed.gruel --max-memory 64").succeeded();
}

#[test]
fn release_reaches_the_compiler() {
    // Only the default mode records lines.
    let project =
        Project::new().with("tests/a.gruel", "fn main() { @panic(); }\n//@ exit: 101\n//@ stderr: a.gruel:1");
    project.gruel("test").succeeded();
    project.gruel("test --release").exited(1).showed("standard error does not hold");
    project.write("tests/a.gruel", project.text("tests/a.gruel") + "\n//@ flags: --debug --check-heap");
    project.gruel("test --release").succeeded();
}

#[test]
fn tests_are_chosen_by_path_glob_filter_and_shard() {
    let project = suite(&["a/one", "a/two", "b/one", "b/deep/three", "four"]);
    assert_eq!(passed(&project, "test"), ["a/one", "a/two", "b/deep/three", "b/one", "four"]);
    assert_eq!(
        passed(&project, "test tests/a tests/four.gruel tests/a/one.gruel"),
        ["a/one", "a/two", "four"]
    );
    assert_eq!(passed(&project, "test 'tests/**/t*.gruel'"), ["a/two", "b/deep/three"]);
    assert_eq!(passed(&project, "test --filter one --jobs 1"), ["a/one", "b/one"]);
    assert_eq!(passed(&project, "test --shard 1/2"), ["a/one", "b/deep/three", "four"]);
    assert_eq!(passed(&project, "test --shard 2/2"), ["a/two", "b/one"]);
}

#[test]
fn matching_no_test_is_an_error() {
    let project = Project::cold().with("tests/a.gruel", PASSING).with("empty/notes.txt", "");
    for arguments in
        ["absent", "empty", "empty/notes.txt", "tests absent", "'tests/z*'", "--filter z", "--shard 2/2"]
    {
        project.gruel(&format!("test {arguments}")).exited(2).reported("error: no test");
    }
}

#[test]
fn modules_helpers_and_marked_folders_are_not_tests() {
    let project = suite(&["program/beside"])
        .with(
            "tests/program/main.gruel",
            "const m = @import(\"lib/m\");\nfn main() -> i32 { m.two() }\n//@ exit: 2",
        )
        .with("tests/program/lib/m.gruel", "pub fn two() -> i32 { 2 }")
        .with("tests/shared.gruel", "//@ helper")
        .with("tests/bench/slow.gruel", "fn main() {}")
        .with("tests/bench/.notests", "");
    for arguments in ["test", "test 'tests/**/*.gruel'"] {
        assert_eq!(passed(&project, arguments), ["program/beside", "program/main"]);
    }
    assert_eq!(passed(&project, "test tests/shared.gruel tests/program/main.gruel"), ["program/main"]);

    // The project's own `main.gruel` does not make modules of its tests.
    let project = project.with("main.gruel", "").with("tests/forgetful.gruel", "fn main() {}");
    for arguments in ["test", "test 'tests/*.gruel'"] {
        project.gruel(arguments).exited(1).showed("the file has no expectation");
    }
}

#[test]
fn progress_is_redrawn_on_a_terminal_and_plain_elsewhere() {
    let project = suite(&["a", "b"]);
    let shown = on_terminal(project.command("test"));
    assert!(shown.contains("] 1/2") && !shown.contains("tests/a.gruel"), "{shown}");
    project.gruel("test").showed("ok      tests/a.gruel\n").never_said("\r").never_said("\x1b");
    project.gruel("test --quiet").showed("2 passed").never_said("tests/a.gruel");
}

#[test]
fn bless_rewrites_statuses_output_and_open_markers() {
    let program = "fn main() -> i32 { @dbg(\" new\"); 4 }\n";
    let project = Project::new()
        .with("tests/new.gruel", program)
        .with(
            "tests/stale.gruel",
            format!("//@ stdout: old\n//@ stdout: older\n{program}//@ exit: 0\n").replace('\n', "\r\n"),
        )
        .with("tests/open.gruel", format!("{WRONG} //~? error\n}} //~? error\n"))
        .with("tests/right.gruel", PASSING);
    project.gruel("test --bless").succeeded().showed("1 passed, 0 failed, 3 blessed");
    assert_eq!(project.text("tests/new.gruel"), format!("{program}\n//@ exit: 4\n//@ stdout:  new\n"));
    assert_eq!(
        project.text("tests/stale.gruel"),
        format!("//@ stdout:  new\n{program}//@ exit: 4\n").replace('\n', "\r\n")
    );
    assert_eq!(project.text("tests/open.gruel"), format!("{WRONG} //~ error\n}}\n"));
    assert_eq!(project.text("tests/right.gruel"), PASSING);
    project.gruel("test").succeeded();

    // An error that nobody expected is not blessed away.
    project.write("tests/broken.gruel", format!("{WRONG}\n}}\n//@ exit: 0\n"));
    project.gruel("test --bless").exited(1).showed("it did not compile");
}

#[test]
fn a_snapshot_holds_the_whole_text() {
    let project = Project::new().with("tests/a.gruel", format!("{WRONG}\n}}\n//@ snapshot\n"));
    project.gruel("test --bless").succeeded();
    let snapshot = project.text("tests/a.stderr");
    assert!(snapshot.contains("--> a.gruel:2:5"), "{snapshot}");
    project.gruel("test").succeeded();
    project.write("tests/a.stderr", snapshot.replace(":2:5", ":2:6"));
    project.gruel("test").exited(1).showed("- --> a.gruel:2:6\n+ --> a.gruel:2:5\n");
}

#[test]
fn the_report_never_overwrites_a_test() {
    let project = suite(&["a", "b"]);
    // What the shell makes of `--junit tests/*.gruel`.
    project.gruel("test --junit tests/a.gruel tests/b.gruel").exited(2).reported("would overwrite a source");
    assert_eq!(project.text("tests/a.gruel"), PASSING);
}

#[test]
fn junit_is_escaped() {
    let project = suite(&["fine"])
        .with("tests/a&\"b\".gruel", "fn main() { @dbg(\"<]]>\\u{1B}\"); }\n//@ stdout: other");
    project.gruel("test --junit reports/junit.xml").exited(1);
    let report = project.text("reports/junit.xml");
    for text in [
        r#"<testsuite name="gruel" tests="2" failures="1""#,
        r#"<testcase name="tests/fine.gruel""#,
        r#"<testcase name="tests/a&amp;&quot;b&quot;.gruel""#,
        r#"<failure message="the output differs">"#,
        r"+&lt;]]&gt;\u{1b}",
    ] {
        assert!(report.contains(text), "{text} is not in\n{report}");
    }
}
