//! The programs in `tests/`.

use std::fs;
use std::path::Path;

use crate::support::{
    CommandExt, MODES, Project, SOURCE_FOLDERS, checkout, corpus, gruel, in_parallel, stages,
};

#[test]
fn passes_in_the_default_mode() {
    gruel(checkout()).args(["test", "--quiet"]).ran().succeeded();
}

#[test]
fn passes_with_release() {
    gruel(checkout()).args(["test", "--quiet", "--release"]).ran().succeeded();
}

#[test]
fn stage1_and_stage2_write_the_same_bytes_and_diagnostics() {
    let compiled = in_parallel(&corpus(), |program| {
        MODES.map(|mode| {
            let (first, second) =
                (compile("stage1.wasm", program, mode), compile("stage2.wasm", program, mode));
            assert!(first == second, "the stages disagree on {} with {mode}", program.display());
            first.0.is_some()
        })
    });
    assert!(compiled.as_flattened().contains(&true), "no program compiled");
}

#[test]
fn the_compiler_neither_leaks_nor_frees_twice_when_it_compiles_itself() {
    let project = Project::new().with_copies(&SOURCE_FOLDERS);
    project.gruel("build selfhost/main.gruel --check-heap -o checking.wasm").succeeded();
    project.gruel("build selfhost/main.gruel --release -o out.wasm --compiler checking.wasm").succeeded();
    assert!(project.bytes("out.wasm") == fs::read(stages().join("stage2.wasm")).unwrap());
}

/// The module, if there is one, and the diagnostics.
fn compile(stage: &str, program: &Path, mode: &str) -> (Option<Vec<u8>>, String) {
    let project = Project::new();
    let mut command = project.command("build -o out.wasm --compiler");
    let ran = command.arg(stages().join(stage)).arg(program).arg(mode).ran();
    assert!(
        matches!(ran.status.code(), Some(0 | 1)),
        "{stage} failed on {}: {}",
        program.display(),
        ran.stderr
    );
    (fs::read(project.path("out.wasm")).ok(), ran.stderr)
}
