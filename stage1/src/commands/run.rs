//! `gruel run`: runs a program with only what the command line grants it.

use std::env;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, bail};
use wasmtime::Module;

use super::compile;
use crate::cli::{Global, Run};
use crate::compiler::{self, Compiler};
use crate::engine::{Ending, Engine, Process};
use crate::status::Status;
use crate::{console, disk};

/// Smaller modules compile too quickly to be worth a place in the cache.
const CACHED_FROM_BYTES: usize = 256 << 10;

pub fn run(global: &Global, options: &Run) -> Result<Status> {
    let process = grants(options)?;
    let engine = Engine::new()?;
    let path = Path::new(&options.file);
    let cannot_run = || format!("cannot run `{}`", path.display());

    let from_source = !is_module(path);
    let wasm = if from_source {
        let files = std::slice::from_ref(&options.file);
        let request = compile::request("build", files, global, &options.codegen, &options.analysis)?;
        match Compiler::load(&engine, global.compiler.as_deref())?.build(request)? {
            Ok(built) => built.wasm,
            Err(status) => return Ok(status),
        }
    } else {
        disk::read_input(path)?
    };

    let use_cache = !global.no_cache && wasm.len() >= CACHED_FROM_BYTES;
    let module = match if use_cache { engine.load(&wasm) } else { engine.compile(&wasm) } {
        Err(error) if from_source => {
            return Err(compiler::fault(&format!("it wrote an invalid module: {error:#}"), ""));
        }
        module => module.with_context(cannot_run)?,
    };

    check_memory(&module, options.max_memory).with_context(cannot_run)?;
    Ok(match process.run(&module).with_context(cannot_run)? {
        Ending::Exited(status) => status,
        Ending::Aborted(status, backtrace) => {
            console::report(backtrace.render(Some(&wasm)));
            status
        }
        Ending::Trapped(cause, backtrace) => {
            console::report(format_args!("error: {cause}\n{}", backtrace.render(Some(&wasm))));
            Status::PANIC
        }
    })
}

/// The engine would refuse it too, but in terms of pages.
fn check_memory(module: &Module, limit_mib: Option<u32>) -> Result<()> {
    const PAGES_PER_MIB: u64 = 16;
    let needed = module.resources_required().max_initial_memory_size.unwrap_or(0).div_ceil(PAGES_PER_MIB);
    match limit_mib {
        Some(limit) if needed > limit.into() => {
            bail!("it needs {needed} MiB of memory to start, and the limit is {limit} MiB")
        }
        _ => Ok(()),
    }
}

fn is_module(path: &Path) -> bool {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("wasm") => true,
        Some("gruel") => false,
        // Peeking at a pipe would take bytes from the compiler.
        _ if !path.is_file() => false,
        _ => {
            let mut magic = [0; 4];
            File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok() && &magic == b"\0asm"
        }
    }
}

fn grants(options: &Run) -> Result<Process> {
    let mut process = Process::new(&[std::slice::from_ref(&options.file), &options.arguments].concat());
    for grant in &options.folders {
        let (folder, name) = grant.rsplit_once("::").unwrap_or((grant, grant));
        process
            .grant_folder(Path::new(folder), name)
            .map_err(|error| Status::USAGE.error(format!("cannot grant the folder `{folder}`: {error:#}")))?;
    }
    for grant in &options.variables {
        if let Some((name, value)) = grant.split_once('=') {
            process.grant_variable(name, value);
        } else if let Ok(value) = env::var(grant) {
            process.grant_variable(grant, &value);
        }
    }
    if let Some(mebibytes) = options.max_memory {
        process.limit_memory((mebibytes as usize).saturating_mul(1 << 20));
    }
    Ok(process)
}
