//! The bootstrap chain: from the Gruel sources, through stage0, to a compiler that reproduces itself.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};

use crate::archive::Archive;
use crate::compiler::{Compiler, Request};
use crate::digest::Digest;
use crate::engine::Engine;
use crate::status::Status;
use crate::{console, diff, disk};

pub const COMPILER_ROOT: &str = "selfhost/main.gruel";

pub struct Chain {
    pub stage1: Vec<u8>,
    pub stage2: Vec<u8>,
    pub stage3: Vec<u8>,
    /// stage2, ready to run.
    pub compiler: Compiler,
}

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether the stages' native code goes through the cache.
    pub use_cache: bool,
    pub progress: Progress,
}

/// Where each stage is announced.
#[derive(Clone, Copy)]
pub enum Progress {
    Stdout,
    /// For a bootstrap on the way to another command, whose output must stay clean.
    Stderr,
}

impl Chain {
    pub fn build(engine: &Engine, sources: &Archive, options: Options) -> Result<Self> {
        // Every stage reads one private copy, so an edit made meanwhile cannot break the comparison.
        let copy = disk::scratch_folder()?;
        let root = copy.path();
        sources.unpack(root).context("cannot copy the sources")?;
        let native = |stage: &str, wasm: &[u8]| {
            let module = if options.use_cache { engine.load(wasm) } else { engine.compile(wasm) };
            module
                .map(Compiler)
                .map_err(|error| Status::INTERNAL.error(format!("{stage} is invalid: {error:#}")))
        };

        // The real compiler's logic, in the plain code that stage0 writes.
        let step = options.progress.start("stage1", "stage0")?;
        let stage1 = compile_with_stage0(root)?;
        let first = native("stage1", &stage1)?;
        step.finish(&stage1)?;

        // The same logic in its own optimised code: the product.
        let step = options.progress.start("stage2", "stage1")?;
        let stage2 = compile_with(&first, "stage1", root)?;
        let compiler = native("stage2", &stage2)?;
        step.finish(&stage2)?;

        // Two builds of one logic must give the same bytes, or one of them was miscompiled.
        let step = options.progress.start("stage3", "stage2")?;
        let stage3 = compile_with(&compiler, "stage2", root)?;
        step.finish(&stage3)?;

        Ok(Self { stage1, stage2, stage3, compiler })
    }

    /// What to report if the chain did not reach a fixed point.
    pub fn mismatch(&self) -> Option<String> {
        let difference = diff::describe(("stage2.wasm", &self.stage2), ("stage3.wasm", &self.stage3))?;
        Some(format!("no fixed point: stage2 and stage3 differ\n{}", difference.trim_end()))
    }
}

fn compile_with_stage0(root: &Path) -> Result<Vec<u8>> {
    gruel_stage0::compile(&[root.join(COMPILER_ROOT)], root).map_err(|error| {
        // Show paths as they are in the checkout, not in the copy.
        let diagnostic = error.to_string().replace(&format!("{}/", root.display()), "");
        console::report(format_args!("{}\n", diagnostic.trim_end()));
        Status(error.status()).error(format!("stage0 could not compile `{COMPILER_ROOT}`"))
    })
}

fn compile_with(compiler: &Compiler, stage: &str, root: &Path) -> Result<Vec<u8>> {
    let arguments = ["build", COMPILER_ROOT, "--release"].map(String::from).into();
    let built = compiler.build(Request { arguments, folder: root, variables: Vec::new() })?;
    let refused = |status: Status| status.error(format!("{stage} could not compile `{COMPILER_ROOT}`"));
    Ok(built.map_err(refused)?.wasm)
}

struct Step {
    progress: Progress,
    stage: &'static str,
    started: Instant,
}

impl Progress {
    fn start(self, stage: &'static str, builder: &str) -> Result<Step> {
        self.show(&format!("{stage}: compiling selfhost/ with {builder}\n"))?;
        Ok(Step { progress: self, stage, started: Instant::now() })
    }

    fn show(self, text: &str) -> Result<()> {
        match self {
            Self::Stdout => console::print(text)?,
            Self::Stderr => console::report(text),
        }
        Ok(())
    }
}

impl Step {
    fn finish(self, wasm: &[u8]) -> Result<()> {
        let seconds = self.started.elapsed().as_secs_f64();
        let (stage, size, digest) = (self.stage, wasm.len(), Digest::of(wasm));
        self.progress.show(&format!("{stage}: {seconds:.2} s, {size} bytes, SHA-256 {digest}\n"))
    }
}
