//! `gruel diff`.

use crate::support::{Project, Ran, patched, seed_compile};

fn compare(left: &[u8], right: &[u8]) -> Ran {
    Project::cold().with("a.wasm", left).with("b.wasm", right).gruel("diff a.wasm b.wasm").reported_nothing()
}

/// A program whose `main` calls a function of each name, which returns the number.
fn program(functions: &[(impl AsRef<str>, i32)]) -> Vec<u8> {
    let items: String =
        functions.iter().map(|(name, n)| format!("fn {}() -> i32 {{ {n} }}\n", name.as_ref())).collect();
    let calls: String = functions.iter().map(|(name, _)| format!("@dbg({}());\n", name.as_ref())).collect();
    seed_compile(&format!("{items}fn main() {{\n{calls}}}"))
}

#[test]
fn identical_files_are_silent() {
    let wasm = program(&[("one", 1)]);
    compare(&wasm, &wasm).succeeded().printed("");
    Project::cold().with("a.wasm", wasm).gruel("diff a.wasm absent.wasm").exited(2).reported("`absent.wasm`");
}

#[test]
fn functions_are_matched_by_name() {
    let left = program(&[("kept", 1), ("changed", 1111), ("removed", 3)]);
    let right = program(&[("added", 4), ("also_added", 5), ("changed", 2222), ("kept", 1)]);
    let ran = compare(&left, &right).exited(1).showed("section `code` differs").never_said("`kept`");
    let ran = ran.showed("function `removed` is only in a.wasm").showed("function `added` is only in b.wasm");
    let ran = ran.showed("--- a.wasm: function `changed`\n+++ b.wasm: function `changed`\n");
    assert!(
        ran.stdout.lines().any(|line| line.starts_with('-') && line.ends_with("i32.const 1111")),
        "{ran:?}"
    );
    assert!(
        ran.stdout.lines().any(|line| line.starts_with('+') && line.ends_with("i32.const 2222")),
        "{ran:?}"
    );
}

#[test]
fn data_and_custom_sections_are_shown() {
    let wasm = seed_compile("fn main() { @dbg(\"oats\"); }");
    let ran = compare(&wasm, &patched(&wasm, "oats", "rice")).exited(1).showed("section `data` differs");
    ran.showed("rice").never_said("`code`");

    let noted = |text: &[u8; 3]| [&wasm[..], b"\0\x08\x04note", text].concat();
    compare(&noted(b"abc"), &noted(b"xyz")).exited(1).showed("section `note` differs").showed("78 79 7a");
}

#[test]
fn the_report_is_bounded() {
    let many = |base| program(&(0..500).map(|n| (format!("number{n}"), base + n)).collect::<Vec<_>>());
    let ran = compare(&many(0), &many(1000)).exited(1).showed("and 480 more functions");
    assert!(ran.stdout.lines().count() < 300, "{ran:?}");
}

#[test]
fn malformed_modules_are_compared_too() {
    let wasm = program(&[("one", 1)]);
    compare(&wasm, b"").exited(1).showed("b.wasm is malformed");
    compare(b"left", b"right").exited(1).showed("72 69 67 68 74");
    for at in (0..wasm.len()).step_by(wasm.len() / 50) {
        compare(&wasm, &wasm[..at]).exited(1).showed(&format!("differ from byte {at}"));
        let mut flipped = wasm.clone();
        flipped[at] ^= 0xFF;
        assert!(compare(&flipped, &wasm).exited(1).showed("+++ b.wasm").stdout.len() < 64 << 10);
    }
}
