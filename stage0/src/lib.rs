//! The seed compiler: the bootstrap subset of Gruel to WebAssembly.
//!
//! `syntax` parses a file. `program` holds the items and evaluates types and constants on demand.
//! `check` types one function at a time and lowers it to the tree in `typed`, `moves` checks
//! ownership on that tree, and `emit` writes it as wasm, with its drops.

mod check;
mod data;
mod emit;
mod error;
mod markers;
mod moves;
mod program;
mod syntax;
mod typed;
mod types;

use std::path::{Path, PathBuf};

pub use error::Error;
use error::{Diagnostic, Res};
use program::Program;
pub use syntax::encoding::decode;

/// Every pass recurses over trees, whose height the parser bounds.
const THREAD_STACK: usize = 512 << 20;

/// Compiles the program in `roots` to a WASI command. `sysroot` holds `prelude/` and `std/`.
pub fn compile(roots: &[PathBuf], sysroot: &Path) -> Result<Vec<u8>, Error> {
    run(roots, sysroot, emit::module)
}

/// Analyses the program in `roots`, which needs no `main`, and writes nothing.
pub fn check(roots: &[PathBuf], sysroot: &Path) -> Result<(), Error> {
    run(roots, sysroot, |_| Ok(()))
}

fn run<T: Send>(roots: &[PathBuf], sysroot: &Path, finish: fn(&mut Program) -> Res<T>) -> Result<T, Error> {
    let work = move || {
        let arena = bumpalo::Bump::new();
        let mut program = Program::new(&arena, sysroot);
        let mut errors = program.analyse(roots);
        if errors.is_empty() {
            match finish(&mut program) {
                Ok(output) => return Ok(output),
                Err(error) => errors.push(*error),
            }
        }
        Err(Error::render(&errors, &program.sources))
    };
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(THREAD_STACK).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => {
                Err(Error::render(&[*Diagnostic::new(None, format!("cannot start a thread: {error}"))], &[]))
            }
        }
    })
}
