//! One run of a WASI command, from `_start` to how it ended.

use std::fmt;
use std::path::Path;

use anyhow::{Result, anyhow};
use wasmtime::{Instance, Linker, Module, Store, StoreLimits, StoreLimitsBuilder, Trap, WasmBacktrace};
use wasmtime_wasi::p1::{self, WasiP1Ctx};
use wasmtime_wasi::{FsPerms, WasiCtxBuilder};

use super::backtrace::Backtrace;
use super::compiler_files::{self, CompilerFiles};
use super::plain;
use crate::status::Status;

pub(super) const WASI: &str = "wasi_snapshot_preview1";
/// Gruel programs buffer their output, and export this to write it out.
const FLUSH_EXPORT: &str = "__gruel_flush";

/// What a run is granted. It starts with its arguments and the standard streams, and nothing else.
pub struct Process {
    wasi: WasiCtxBuilder,
    limits: StoreLimits,
}

pub enum Ending {
    Exited(Status),
    /// A Gruel run-time error; the program has printed its message.
    Aborted(Status, Backtrace),
    /// The engine stopped the program, which had no chance to say why.
    Trapped(String, Backtrace),
}

pub(super) struct State<Files> {
    wasi: WasiP1Ctx,
    limits: StoreLimits,
    pub files: Files,
}

type Host<Files> = (Store<State<Files>>, Linker<State<Files>>);

/// Unwinds the wasm stack from `proc_exit`.
#[derive(Debug)]
struct Exit(Status);

impl Process {
    pub fn new(arguments: &[String]) -> Self {
        let mut wasi = WasiCtxBuilder::new();
        wasi.args(arguments).inherit_stdio().allow_blocking_current_thread(true);
        Self { wasi, limits: StoreLimits::default() }
    }

    pub fn grant_variable(&mut self, name: &str, value: &str) {
        self.wasi.env(name, value);
    }

    pub fn grant_folder(&mut self, folder: &Path, name: &str) -> Result<()> {
        self.wasi.preopened_dir(folder, name, FsPerms::ReadWrite).map_err(plain)?;
        Ok(())
    }

    pub fn limit_memory(&mut self, bytes: usize) {
        self.limits = StoreLimitsBuilder::new().memory_size(bytes).build();
    }

    /// Runs a user's program, which sees only what was granted.
    pub fn run(self, module: &Module) -> Result<Ending> {
        let (mut store, linker) = self.prepare(module, ())?;
        start(&mut store, &linker, module)
    }

    /// Runs the compiler, whose file calls `files` serves.
    pub fn run_compiler(self, module: &Module, files: CompilerFiles) -> Result<(Ending, CompilerFiles)> {
        let (mut store, mut linker) = self.prepare(module, files)?;
        compiler_files::add_to_linker(&mut linker).map_err(plain)?;
        let ending = start(&mut store, &linker, module)?;
        Ok((ending, store.into_data().files))
    }

    fn prepare<F: Send>(mut self, module: &Module, files: F) -> Result<Host<F>> {
        let state = State { wasi: self.wasi.build_p1(), limits: self.limits, files };
        let mut store = Store::new(module.engine(), state);
        store.limiter(|state| &mut state.limits);

        let mut linker = Linker::new(module.engine());
        p1::add_to_linker_sync(&mut linker, |state: &mut State<F>| &mut state.wasi).map_err(plain)?;
        // The stock `proc_exit` refuses statuses above 125.
        let exit = |status: u32| -> wasmtime::Result<()> { Err(Exit(Status(status as u8)).into()) };
        linker.allow_shadowing(true).func_wrap(WASI, "proc_exit", exit).map_err(plain)?;
        Ok((store, linker))
    }
}

fn start<T>(store: &mut Store<T>, linker: &Linker<T>, module: &Module) -> Result<Ending> {
    let instance = match linker.instantiate(&mut *store, module) {
        Ok(instance) => instance,
        // A module's start function runs while it is instantiated.
        Err(error) if error.is::<Exit>() || error.is::<Trap>() => return Ok(ending_of(&error)),
        Err(error) => return Err(plain(error)),
    };
    let entry = instance
        .get_typed_func::<(), ()>(&mut *store, "_start")
        .map_err(|_| anyhow!("it is not a WASI command: it exports no `_start` function"))?;
    let Err(error) = entry.call(&mut *store, ()) else {
        return Ok(Ending::Exited(Status::SUCCESS));
    };
    if !error.is::<Exit>() {
        flush(store, instance);
    }
    Ok(ending_of(&error))
}

fn flush<T>(store: &mut Store<T>, instance: Instance) {
    if let Ok(flush) = instance.get_typed_func::<(), ()>(&mut *store, FLUSH_EXPORT) {
        // The first fault is the one to report.
        let _ = flush.call(store, ());
    }
}

fn ending_of(error: &wasmtime::Error) -> Ending {
    let backtrace = Backtrace::new(error.downcast_ref::<WasmBacktrace>().map_or(&[], WasmBacktrace::frames));
    match (error.downcast_ref::<Exit>(), error.downcast_ref::<Trap>()) {
        (Some(&Exit(status)), _) if backtrace.is_abort() => Ending::Aborted(status, backtrace),
        (Some(&Exit(status)), _) => Ending::Exited(status),
        (_, Some(Trap::StackOverflow)) => Ending::Trapped("stack overflow".into(), backtrace),
        _ => Ending::Trapped(error.root_cause().to_string(), backtrace),
    }
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "exit with status {}", self.0.0)
    }
}

impl std::error::Error for Exit {}
