//! `gruel`, the host of the toolchain. It makes stage1 with stage0, runs that and every later stage
//! on wasmtime, compares stages and runs tests. It knows nothing of the language.

mod archive;
mod cache;
mod chain;
mod cli;
mod commands;
mod compiler;
mod console;
mod diff;
mod digest;
mod disk;
mod embedded;
mod engine;
mod status;
mod test;

use std::process::ExitCode;
use std::thread;

use status::Status;

fn main() -> ExitCode {
    set_signals();
    tune_allocator();
    // Wasm runs on the stack of the thread that calls it, and the main thread's is too small.
    let worker =
        thread::Builder::new().name("gruel".into()).stack_size(engine::THREAD_STACK_BYTES).spawn(run);
    let status = match worker.map(thread::JoinHandle::join) {
        Ok(Ok(status)) => status,
        Ok(Err(_panic)) => fail(&compiler::fault("the host panicked", "")),
        Err(error) => fail(&anyhow::Error::new(error).context("cannot reserve a stack")),
    };
    ExitCode::from(status.0)
}

fn run() -> Status {
    commands::run(cli::Cli::from_arguments()).unwrap_or_else(|error| fail(&error))
}

fn fail(error: &anyhow::Error) -> Status {
    console::report(format_args!("error: {error:#}\n"));
    Status::of_error(error)
}

/// A closed pipe ends the process quietly, as it does other Unix tools, and a limit on file size
/// becomes an ordinary write error.
fn set_signals() {
    // SAFETY: these are the system's own dispositions, and no other thread exists yet.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// glibc grows a new thread's heap by a page at a time, with a system call for each.
fn tune_allocator() {
    // SAFETY: these only set parameters, and no other thread exists yet.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 4 << 20);
        // Setting one parameter stops glibc from raising this one by itself.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 16 << 20);
    }
}
