//! stage0 on the corpus. It may call any program outside its subset; otherwise it must agree with stage2,
//! which `corpus.rs` holds to what the programs state.

use std::fs;
use std::path::Path;

use crate::support::{CommandExt, Project, checkout, corpus, in_parallel, needs_only_stdout};

const OUTSIDE_SUBSET: u8 = 3;
/// The errors in these folders are the ones that stage0 must find too.
const CHECKED_BY_BOTH: [&str; 4] = ["lang_items", "linear", "moves", "posture"];

#[test]
fn agrees_with_stage2_on_the_corpus() {
    let compared = in_parallel(&corpus(), |program| compare(program));
    let count = compared.iter().filter(|&&ran| ran).count();
    assert!(count >= 150, "only {count} programs ran");
}

/// Says whether the program was run.
fn compare(program: &Path) -> bool {
    let (name, project) = (program.display(), Project::new());
    let is_valid = project.command("build -o stage2.wasm").arg(program).ran().status.success();
    let module = match gruel_stage0::compile(&[program.into()], checkout()) {
        Ok(module) => module,
        Err(error) => {
            assert!(!is_valid || error.status() == OUTSIDE_SUBSET, "stage0 refuses {name}\n{error}");
            return false;
        }
    };
    wasmparser::validate(&module).unwrap_or_else(|error| panic!("{name}: {error}"));
    let is_in = |folder| program.starts_with(checkout().join("tests/ownership").join(folder));
    assert!(is_valid || !CHECKED_BY_BOTH.into_iter().any(is_in), "stage0 accepts {name}");
    if !is_valid || !needs_only_stdout(program) {
        return false;
    }

    fs::write(project.path("stage0.wasm"), module).unwrap();
    let [seed, full] = ["stage0", "stage2"].map(|stage| {
        let ran = project.gruel(&format!("run --no-cache {stage}.wasm"));
        // A backtrace follows the message, and only stage2 gives it lines.
        (ran.status, ran.stdout, ran.stderr.lines().next().map(str::to_owned))
    });
    assert_eq!(seed, full, "{name}");
    true
}
