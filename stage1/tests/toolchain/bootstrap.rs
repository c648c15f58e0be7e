//! `gruel bootstrap`. Most tests use a checkout whose compiler is a mock, which is quick and can be
//! made to go wrong.

use std::fs;
use std::process::Stdio;

use sha2::{Digest, Sha256};

use crate::support::{
    CommandExt, MOCK_COMPILER, Project, SOURCE_FOLDERS, checkout, files_below, files_named, first_line,
    mock_compiler_source, patched, seed_compile, stages,
};

const OUTPUTS: [&str; 4] =
    ["build/stage1.wasm", "build/stage2.wasm", "build/stage3.wasm", "build/SHA256SUMS"];

/// Every stage writes the payload, which is the mock itself: a fixed point.
fn mock_checkout() -> Project {
    Project::cold()
        .with_copies(&["prelude", "std"])
        .with("selfhost/main.gruel", mock_compiler_source("payload"))
        .with("selfhost/payload", &*MOCK_COMPILER)
}

#[test]
fn the_real_compiler_reaches_a_fixed_point() {
    let stage = |name| fs::read(stages().join(name)).unwrap();
    assert!(stage("stage2.wasm") == stage("stage3.wasm"));
    assert!(stage("stage1.wasm") != stage("stage2.wasm"), "stage0 does not optimise, so these must differ");
}

#[test]
fn the_compiler_embeds_every_library_file_and_error_page() {
    for (list, folder, extension) in [
        ("selfhost/syntax/builtin.gruel", "prelude", "gruel"),
        ("selfhost/syntax/builtin.gruel", "std", "gruel"),
        ("selfhost/driver/explain.gruel", "docs/errors", "md"),
    ] {
        let embeds = fs::read_to_string(checkout().join(list)).unwrap();
        for file in files_named(&checkout().join(folder), extension) {
            let path = file.strip_prefix(checkout()).unwrap().display();
            assert!(embeds.contains(&format!("@embed_file(\"../../{path}\")")), "{list} leaves out {path}");
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_folder_locale_time_cores_or_line_endings() {
    let project = Project::new().with_copies(&SOURCE_FOLDERS);
    for file in files_below(project.root()) {
        fs::write(&file, fs::read_to_string(&file).unwrap().replace('\n', "\r\n")).unwrap();
    }
    let variables = [("LC_ALL", "tr_TR.UTF-8"), ("TZ", "Asia/Kathmandu"), ("RAYON_NUM_THREADS", "1")];
    project.command("bootstrap --no-corpus").envs(variables).ran().succeeded().showed("this checkout");
    assert_eq!(project.text("build/SHA256SUMS"), fs::read_to_string(stages().join("SHA256SUMS")).unwrap());
}

#[test]
fn works_outside_a_checkout_from_the_embedded_sources() {
    let project = Project::new();
    project.gruel("bootstrap --no-corpus").succeeded().showed("built into this program");
    assert!(project.bytes("build/stage2.wasm") == fs::read(stages().join("stage2.wasm")).unwrap());
}

#[test]
fn shows_each_stage_and_writes_its_digest() {
    let project = mock_checkout();
    // From a folder within the checkout, too.
    let ran = project.command("bootstrap --no-corpus").current_dir(project.path("std")).ran().succeeded();
    let mut sums = String::new();
    for stage in ["stage1", "stage2", "stage3"] {
        let wasm = project.bytes(&format!("build/{stage}.wasm"));
        let digest = format!("{:x}", Sha256::digest(&wasm));
        let facts = format!(" s, {} bytes, SHA-256 {digest}", wasm.len());
        assert!(ran.stdout.lines().any(|line| line.starts_with(stage) && line.ends_with(&facts)), "{ran:?}");
        sums += &format!("{digest}  {stage}.wasm\n");
    }
    assert_eq!(project.text("build/SHA256SUMS"), sums);
}

#[test]
fn the_fixed_point_check_can_fail() {
    let project = mock_checkout();
    project.gruel("bootstrap --no-corpus").succeeded();
    let before = OUTPUTS.map(|output| project.bytes(output));

    // Now stage2 is a compiler that writes something other than itself.
    let stage2 = seed_compile(&mock_compiler_source("other"));
    let stage3 = seed_compile(&mock_compiler_source("other").replace("descend(n + 1)", "descend(n + 77)"));
    project.write("selfhost/payload", stage2);
    project.write("selfhost/other", &stage3);
    let ran = project.gruel("bootstrap").exited(1).reported("error: no fixed point").never_said("corpus");
    ran.reported("function `descend` differs").reported("i32.const 77");
    assert!(OUTPUTS.map(|output| project.bytes(output)) == before);
    assert!(project.bytes("build/mismatch/stage3.wasm") == stage3);
}

#[test]
fn ends_with_the_corpus_and_fails_with_it() {
    // Whatever the test is, the mock makes it into the payload beside it.
    let project = mock_checkout()
        .with("tests/seven.gruel", "//@ exit: 7\n")
        .with("tests/selfhost/payload", seed_compile("fn main() -> i32 { 7 }"));
    project.gruel("bootstrap").succeeded().showed("1 passed, 0 failed");
    project.write("tests/eight.gruel", "//@ exit: 8\n");
    project.gruel("bootstrap").exited(1).showed("1 passed, 1 failed");
}

#[test]
fn a_failed_or_interrupted_bootstrap_leaves_the_outputs_and_the_next_recovers() {
    let project = mock_checkout();
    project.gruel("bootstrap --no-corpus").succeeded();
    let before = OUTPUTS.map(|output| project.bytes(output));

    project.write("selfhost/main.gruel", "fn main() { missing(); }");
    project.gruel("bootstrap").exited(1).reported("--> selfhost/main.gruel:1:");
    project.write("selfhost/main.gruel", mock_compiler_source("payload"));
    for (payload, status, message) in [
        ("refuse", 1, "stage1 could not compile"),
        ("panic", 70, "internal compiler error"),
        ("not a module", 70, "stage2 is invalid"),
    ] {
        project.write("selfhost/payload", payload);
        project.gruel("bootstrap").exited(status).reported(message);
    }

    project.write("selfhost/payload", "stall");
    let mut command = project.command("bootstrap");
    let mut child =
        command.env("TMPDIR", project.root()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    assert_eq!(first_line(child.stderr.take()), "stalled");
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(OUTPUTS.map(|output| project.bytes(output)) == before);

    project.write("selfhost/payload", &*MOCK_COMPILER);
    project.gruel("bootstrap --no-corpus").succeeded();
}

#[test]
fn no_stage_is_replaced_unless_all_can_be() {
    let project = mock_checkout().with("build/stage1.wasm", "old").with("build/SHA256SUMS/blocked", "");
    project.gruel("bootstrap --no-corpus").exited(1).reported("`build/SHA256SUMS`");
    assert_eq!(project.text("build/stage1.wasm"), "old");
    assert_eq!(files_below(&project.path("build")).len(), 2);
}

#[test]
fn an_unwritable_folder_is_named() {
    let project = mock_checkout().with("file", "");
    project.gruel("bootstrap --out-dir file/build").exited(1).reported("`file/build`");
}

#[test]
fn verify_catches_a_tampered_compiler() {
    let project = mock_checkout()
        .with("honest.wasm", &*MOCK_COMPILER)
        .with("tampered.wasm", patched(&MOCK_COMPILER, "lost track", "lost truck"));
    project.gruel("bootstrap --verify honest.wasm").succeeded().showed("verified: `honest.wasm`");
    let ran = project.gruel("bootstrap --verify tampered.wasm").exited(1);
    ran.reported("`tampered.wasm` is not the compiler").reported("section `data` differs");
    project.gruel("bootstrap --verify absent.wasm").exited(2).reported("`absent.wasm`");
    assert!(!project.path("build").exists());
    assert!(files_below(project.cache()).is_empty());
}

#[test]
fn verify_accepts_the_real_stage2() {
    Project::new()
        .command("bootstrap --verify")
        .arg(stages().join("stage2.wasm"))
        .ran()
        .succeeded()
        .showed("verified");
}
