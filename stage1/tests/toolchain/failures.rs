//! When a program runs out of something, and when a build is cut short.

use std::fs::File;
use std::os::unix::process::CommandExt as _;
use std::process::Stdio;

use crate::support::{CommandExt, HELLO, Project, files_below, first_line};

/// Each of `bodies` follows some output, in a program with 64 MiB of memory.
#[track_caller]
fn assert_each_ends_with(message: &str, items: &str, bodies: &[&str]) {
    let arms: String = (0..bodies.len()).map(|n| format!("{n} => case{n}(),")).collect();
    let cases: String = (0..).zip(bodies).map(|(n, body)| format!("fn case{n}() {{ {body} }}\n")).collect();
    let source = format!(
        "const std = @import(\"std\");\n{items}\n{cases}
        fn main() {{
            @dbg(\"a line\");
            std.io.print(\"half a line\");
            let arguments = std.process.arguments();
            match parse_i32(&arguments[1]) {{ {arms} _ => {{}} }}
        }}"
    );
    let project = Project::of(source);
    for mode in ["--debug", "--release", "--check-heap"] {
        project.gruel(&format!("build main.gruel {mode}")).succeeded();
        for (case, body) in bodies.iter().enumerate() {
            let ran = project.gruel(&format!("run main.wasm --max-memory 64 -- {case}"));
            assert!(ran.stderr.starts_with(message), "`{body}` with {mode}: {ran:?}");
            ran.exited(101).printed("a line\nhalf a line");
        }
    }
}

#[test]
fn stack_overflow() {
    let items = "
        fn frameless(n: u32) -> u32 { frameless(n + 1) ^ random_u32() }
        fn any(limit: u32) -> usize { @cast(random_u32() % limit) }
        fn framed(outer: Ref([u32; 1000])) -> u32 {
            let own = [outer[0] + 1; 1000];
            framed(&own) ^ own[any(1000)]
        }
        struct Phoenix { n: u32, fn __drop(self) { let _next = Phoenix { n: random_u32() }; } }";
    let huge = |length| format!("let mut a = [0; {length}]; a[any({length})] = 1; @dbg(a[any({length})]);");
    let (huge, vast) = (huge(3_000_000), huge(250_000_000).repeat(5));
    let bodies = [
        "@dbg(frameless(0));",
        "let first = [0; 1000]; @dbg(framed(&first));",
        "let _p = Phoenix { n: 0 };",
        &huge,
        &vast,
    ];
    assert_each_ends_with("error: stack overflow\n", items, &bodies);
}

#[test]
fn exhausted_memory() {
    let bodies = [
        "let mut v: Vec(u64) = Vec::new(); loop { v.push(1); }",
        "let mut s = \"text\"; loop { s = @format(s, s); }",
        "let mut s = \"text\"; loop { let more = s.clone(); s.push_str(more); }",
        "let mut all: Vec(Vec(u8)) = Vec::new(); loop { all.push(Vec::with_capacity(1000)); }",
        "let v = @vec_repeat(1, 10_000_000); @dbg(v.clone().len());",
    ];
    assert_each_ends_with("error: out of memory\n", "", &bodies);
}

/// In each, the number of bytes or of elements wraps around to a small one.
#[test]
fn capacity_overflow() {
    let bodies = [
        "@dbg(Vec(u64)::with_capacity(536_870_913).capacity());",
        "@dbg(Vec([u8; 65536])::with_capacity(65536).capacity());",
        "@dbg(Vec(u8)::with_capacity(4_294_967_295).capacity());",
        "@dbg(@vec_repeat(1, 1_073_741_825).len());",
        "let mut v = @vec(1, 2); v.reserve(4_294_967_295);",
        "let mut v = @vec(1, 2); v.resize(1_073_741_827, 0);",
        "let mut s = \"text\"; s.reserve(4_294_967_295);",
        "@dbg(String::with_capacity(4_294_967_290).capacity());",
    ];
    assert_each_ends_with("error: out of memory\n", "", &bodies);
}

#[test]
fn an_interrupted_build_leaves_the_old_output_and_the_next_recovers() {
    let project = Project::with_mock_compiler("stall").with("out.wasm", "old");
    let (build, before) = ("build main.gruel -o out.wasm --compiler mock.wasm", files_below(project.root()));
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        let mut command = project.command(build);
        // A shell's background job ignores SIGINT, and so would its children.
        // SAFETY: `signal` may be called between `fork` and `exec`.
        unsafe {
            command.pre_exec(move || {
                libc::signal(signal, libc::SIG_DFL);
                Ok(())
            })
        };
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        assert_eq!(first_line(child.stderr.take()), "stalled");
        // SAFETY: the child has not been waited for, so its id is still its own.
        assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
        assert!(!child.wait().unwrap().success());
        assert_eq!((project.text("out.wasm"), files_below(project.root())), ("old".into(), before.clone()));
    }
    project.write("selfhost/payload", "new");
    project.gruel(build).succeeded();
    assert_eq!(project.text("out.wasm"), "new");
}

#[test]
fn a_fault_that_only_the_back_end_finds_leaves_the_old_output() {
    let parameters: String = (0..1_001).map(|n| format!("_p{n}: i32, ")).collect();
    let source = format!("fn wide({parameters}) {{}} fn main() {{ wide({}); }}", "0, ".repeat(1_001));
    let project = Project::of(source).with("main.wasm", "old");
    project.gruel("build main.gruel").exited(1).reported("too large");
    assert_eq!(project.text("main.wasm"), "old");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let project = Project::of(HELLO);
    project
        .gruel("build main.gruel -o /dev/full")
        .exited(1)
        .reported("cannot write `/dev/full`: No space left");
    for arguments in ["build main.gruel --emit wat", "build main.gruel --emit ir", "run main.gruel"] {
        let ran =
            project.command(arguments).stdout(File::options().write(true).open("/dev/full").unwrap()).ran();
        assert!(!ran.status.success() && ran.stderr.contains("standard output"), "{arguments}: {ran:?}");
    }
}
