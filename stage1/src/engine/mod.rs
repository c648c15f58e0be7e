//! The wasm engine: turns modules into native code, keeps that in the cache, and runs it.

mod backtrace;
mod compiler_files;
mod process;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZeroUsize;

use anyhow::{Result, anyhow};
use wasmtime::{Config, Module};

use crate::cache::{Cache, Shelf};
use crate::digest::Digest;

pub use compiler_files::CompilerFiles;
pub use process::{Ending, Process};

/// Pages are only committed as they are touched, so a large stack costs nothing until it is used.
const WASM_STACK_BYTES: usize = 256 << 20;
/// The stack that a thread needs in order to run wasm, with room for the host's own frames.
pub const THREAD_STACK_BYTES: usize = WASM_STACK_BYTES + (16 << 20);
const MAX_CAPTURED_FRAMES: usize = 256;

pub struct Engine {
    wasmtime: wasmtime::Engine,
    pub cache: Cache,
}

impl Engine {
    pub fn new() -> Result<Self> {
        let mut config = Config::new();
        config
            .max_wasm_stack(WASM_STACK_BYTES)
            .async_stack_size(THREAD_STACK_BYTES)
            .wasm_backtrace_max_frames(NonZeroUsize::new(MAX_CAPTURED_FRAMES))
            // `--release` marks the paths that are seldom taken.
            .wasm_branch_hinting(true)
            // Only native debuggers read this, and registering it slows every start.
            .native_unwind_info(false);
        if let Some(limit) = scarce_address_space() {
            share_malloc_arenas();
            // Check bounds in code, in place of reserving 4 GiB for each memory. One that outgrows its
            // room is copied, which needs twice as much, so it starts with half of what there is.
            let room = (limit.saturating_sub(THREAD_STACK_BYTES as u64) / 2) >> 20 << 20;
            config.memory_reservation(0).memory_reservation_for_growth(room).memory_guard_size(64 << 10);
        }
        let wasmtime = wasmtime::Engine::new(&config).map_err(plain)?;
        Ok(Self { wasmtime, cache: Cache::of_user() })
    }

    /// Validates `wasm` and compiles it to native code.
    pub fn compile(&self, wasm: &[u8]) -> Result<Module> {
        if !wasm.starts_with(b"\0asm") {
            return Err(anyhow!("it does not start as a wasm module does"));
        }
        Module::from_binary(&self.wasmtime, wasm).map_err(plain)
    }

    /// As `compile`, but through the cache.
    pub fn load(&self, wasm: &[u8]) -> Result<Module> {
        let digest = Digest::of(wasm);
        if let Some(module) = self.cached(digest) {
            return Ok(module);
        }
        let _lock = self.cache.lock(Shelf::Native);
        if let Some(module) = self.cached(digest) {
            return Ok(module);
        }
        let module = self.compile(wasm)?;
        self.cache.store(Shelf::Native, &self.entry_name(digest), &module.serialize().map_err(plain)?);
        Ok(module)
    }

    /// The native code of the module with this digest, if the cache has it.
    pub fn cached(&self, digest: Digest) -> Option<Module> {
        let entry = self.cache.find(Shelf::Native, &self.entry_name(digest))?;
        // SAFETY: the cache hands out only intact entries that this user wrote, `load` fills them
        // from `serialize`, and they are replaced by renaming, never changed in place.
        unsafe {
            Module::deserialize_open_file(&self.wasmtime, entry.file.try_clone().ok()?)
                .ok()
                // Code on a `noexec` file system cannot be mapped, but it can be read.
                .or_else(|| Module::deserialize(&self.wasmtime, entry.read()?).ok())
        }
    }

    fn entry_name(&self, digest: Digest) -> String {
        let mut settings = DefaultHasher::new();
        self.wasmtime.precompile_compatibility_hash().hash(&mut settings);
        format!("{digest}-{:016x}", settings.finish())
    }
}

/// The limit of `ulimit -v`, if it leaves too little room for the engine's usual reservations.
fn scarce_address_space() -> Option<u64> {
    const ENOUGH: libc::rlim_t = 12 << 30;
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a live `rlimit`.
    let is_known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0 };
    (is_known && limit.rlim_cur < ENOUGH).then_some(limit.rlim_cur)
}

/// glibc would otherwise reserve 64 MiB for each thread that makes native code.
fn share_malloc_arenas() {
    // SAFETY: this only sets a tunable.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 2);
    }
}

/// wasmtime has an error type of its own.
fn plain(error: wasmtime::Error) -> anyhow::Error {
    anyhow!("{error:#}")
}
