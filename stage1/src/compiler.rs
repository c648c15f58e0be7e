//! The self-hosted compiler as native code: finding it, and running it once.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, Result};
use wasmtime::Module;

use crate::cache::Shelf;
use crate::chain::{self, Chain, Progress};
use crate::digest::Digest;
use crate::disk::{self, FileId};
use crate::engine::{CompilerFiles, Ending, Engine, Process};
use crate::status::Status;
use crate::{console, embedded};

/// The path that the compiler is told to write to. The file exists only in memory.
const OUTPUT: &str = "<output>";

pub struct Compiler(pub Module);

/// What to ask of the compiler.
pub struct Request<'a> {
    pub arguments: Vec<String>,
    /// Where relative paths start.
    pub folder: &'a Path,
    pub variables: Vec<(&'a str, String)>,
}

pub struct Built {
    pub wasm: Vec<u8>,
    pub sources: HashSet<FileId>,
}

impl Compiler {
    /// The compiler in the file `chosen`, or else the one that the embedded sources give.
    pub fn load(engine: &Engine, chosen: Option<&Path>) -> Result<Self> {
        let Some(path) = chosen else {
            return Self::built_in(engine);
        };
        let module = engine.load(&disk::read_input(path)?).map_err(|error| {
            Status::USAGE.error(format!("cannot use `{}` as the compiler: {error:#}", path.display()))
        })?;
        Ok(Self(module))
    }

    fn built_in(engine: &Engine) -> Result<Self> {
        if let Some(compiler) = Self::cached(engine) {
            return Ok(compiler);
        }
        let _lock = engine.cache.lock(Shelf::Compilers);
        if let Some(compiler) = Self::cached(engine) {
            return Ok(compiler);
        }
        console::report("Bootstrapping the Gruel compiler; later runs start from the cache.\n");
        let options = chain::Options { use_cache: true, progress: Progress::Stderr };
        let chain = Chain::build(engine, &embedded::SOURCES, options)?;
        if let Some(mismatch) = chain.mismatch() {
            return Err(Status::INTERNAL.error(mismatch));
        }
        Self::remember(engine, embedded::SOURCES_DIGEST, &chain.stage2);
        Ok(chain.compiler)
    }

    fn cached(engine: &Engine) -> Option<Self> {
        let entry = engine.cache.find(Shelf::Compilers, &entry_name(embedded::SOURCES_DIGEST))?;
        engine.cached(entry.digest).or_else(|| engine.load(&entry.read()?).ok()).map(Self)
    }

    /// Records in the cache that the sources with this digest give `stage2`.
    pub fn remember(engine: &Engine, sources: Digest, stage2: &[u8]) {
        engine.cache.store(Shelf::Compilers, &entry_name(sources), stage2);
    }

    /// Runs a request that writes no module.
    pub fn run(&self, request: &Request) -> Result<Status> {
        self.invoke(request).map(|(status, _)| status)
    }

    /// Runs a `build` request. If the compiler refuses, it has said why and gives its status.
    pub fn build(&self, mut request: Request) -> Result<Result<Built, Status>> {
        request.arguments.extend(["-o".into(), OUTPUT.into()]);
        let (status, mut files) = self.invoke(&request)?;
        if status != Status::SUCCESS {
            return Ok(Err(status));
        }
        let wasm = files.take_written(OUTPUT).ok_or_else(|| fault("it wrote no module", ""))?;
        Ok(Ok(Built { wasm, sources: files.into_files_read() }))
    }

    fn invoke(&self, request: &Request) -> Result<(Status, CompilerFiles)> {
        let mut process = Process::new(&[&["gruel".to_string()], &request.arguments[..]].concat());
        for (name, value) in &request.variables {
            process.grant_variable(name, value);
        }
        let (ending, files) = process
            .run_compiler(&self.0, CompilerFiles::new(request.folder))
            .context("cannot start the compiler")?;
        match ending {
            Ending::Exited(status @ (Status::SUCCESS | Status::FAILURE | Status::USAGE)) => {
                Ok((status, files))
            }
            Ending::Exited(Status(status)) => Err(fault(&format!("it exited with status {status}"), "")),
            Ending::Aborted(_, backtrace) => Err(fault("it panicked", &backtrace.render(None))),
            Ending::Trapped(cause, backtrace) => Err(fault(&cause, &backtrace.render(None))),
        }
    }
}

/// The report of a bug in the compiler.
pub fn fault(cause: &str, backtrace: &str) -> anyhow::Error {
    Status::INTERNAL.error(format!(
        "internal compiler error: {cause}\n{backtrace}\
         note: this is a bug in gruel {}, not in your program; please report it with the source",
        env!("CARGO_PKG_VERSION")
    ))
}

fn entry_name(sources: Digest) -> String {
    format!("{}-{sources}", env!("CARGO_PKG_VERSION"))
}
