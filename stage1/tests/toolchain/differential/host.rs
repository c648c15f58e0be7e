//! Validates and runs modules in this process, with the few WASI calls that generated programs make.

use std::collections::VecDeque;
use std::sync::LazyLock;
use std::thread;
use std::time::Duration;

use wasmtime::{
    Caller, Config, Engine, Error, InstancePre, Linker, Module, OptLevel, RegallocAlgorithm, Store,
    UpdateDeadline,
};

/// A program that is found running at this many ticks was miscompiled into an endless loop. A right one needs
/// a fraction of one, and time spent waiting for a core counts as a single tick.
const MAX_TICKS: u32 = 20;
const TICK: Duration = Duration::from_millis(5);
const WASI: &str = "wasi_snapshot_preview1";

/// Each module runs for microseconds, so the time to compile it is all that counts.
static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut config = Config::new();
    config
        .cranelift_opt_level(OptLevel::None)
        .cranelift_regalloc_algorithm(RegallocAlgorithm::SinglePass)
        .parallel_compilation(false)
        .native_unwind_info(false)
        .generate_address_map(false)
        .memory_init_cow(false)
        .epoch_interruption(true);
    thread::spawn(|| {
        loop {
            thread::sleep(TICK);
            ENGINE.increment_epoch();
        }
    });
    Engine::new(&config).unwrap()
});

#[derive(Default)]
struct Process {
    input: VecDeque<u8>,
    /// Standard output and standard error, as they were written.
    output: Vec<u8>,
    status: Option<u32>,
}

pub struct Executable(InstancePre<Process>);

impl Executable {
    /// Fails if the module is not valid.
    pub fn load(wasm: &[u8]) -> Result<Self, Error> {
        let module = Module::from_binary(&ENGINE, wasm)?;
        let mut linker = Linker::new(&ENGINE);
        linker.func_wrap(WASI, "fd_read", |caller: Caller<_>, _: u32, parts: u32, _: u32, moved: u32| {
            transfer(caller, parts, moved, |process, buffer| {
                std::io::Read::read(&mut process.input, buffer).unwrap()
            })
        })?;
        linker.func_wrap(WASI, "fd_write", |caller: Caller<_>, _: u32, parts: u32, _: u32, moved: u32| {
            transfer(caller, parts, moved, |process, buffer| {
                process.output.extend_from_slice(buffer);
                buffer.len()
            })
        })?;
        linker.func_wrap(WASI, "proc_exit", |mut caller: Caller<Process>, status: u32| {
            caller.data_mut().status = Some(status);
            Err::<(), _>(Error::msg("the program exited"))
        })?;
        // It only asks whether standard output is a terminal.
        linker.func_wrap(WASI, "fd_fdstat_get", |_: u32, _: u32| 1)?;
        Ok(Self(linker.instantiate_pre(&module)?))
    }

    /// All that the program writes, followed by how it ended unless that was with status 0.
    pub fn run(&self, input: &str) -> String {
        let mut store = Store::new(&ENGINE, Process { input: input.bytes().collect(), ..Process::default() });
        let mut ticks = 0;
        store.epoch_deadline_callback(move |_| {
            ticks += 1;
            if ticks < MAX_TICKS {
                Ok(UpdateDeadline::Continue(1))
            } else {
                Err(Error::msg("an endless loop"))
            }
        });
        let result = self.0.instantiate(&mut store).and_then(|instance| {
            instance.get_typed_func::<(), ()>(&mut store, "_start")?.call(&mut store, ())
        });
        let Process { output, status, .. } = store.into_data();
        let output = String::from_utf8_lossy(&output);
        match (status, result) {
            (Some(0), _) | (None, Ok(())) => output.into_owned(),
            (Some(status), _) => format!("{output}status {status}\n"),
            (None, Err(trap)) => format!("{output}{}\n", trap.root_cause()),
        }
    }
}

/// Reads or writes the first of the buffers at `parts`, and stores the number of bytes at `moved`.
fn transfer(
    mut caller: Caller<Process>,
    parts: u32,
    moved: u32,
    work: impl FnOnce(&mut Process, &mut [u8]) -> usize,
) -> Result<u32, Error> {
    let memory = caller.get_export("memory").and_then(|export| export.into_memory()).unwrap();
    let mut words = [[0; 4]; 2];
    memory.read(&caller, parts as usize, words.as_flattened_mut())?;
    let [start, length] = words.map(|word| u32::from_le_bytes(word) as usize);
    let (bytes, process) = memory.data_and_store_mut(&mut caller);
    let buffer =
        bytes.get_mut(start..start + length).ok_or_else(|| Error::msg("a buffer is outside memory"))?;
    let count = work(process, buffer) as u32;
    memory.write(&mut caller, moved as usize, &count.to_le_bytes())?;
    Ok(0)
}
