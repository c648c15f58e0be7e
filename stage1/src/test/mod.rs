//! `gruel test`: finds test programs, runs them in parallel, and reports. The comments that they
//! state their expectations in are described in `docs/writing-tests.md`.

mod bless;
mod child;
mod diagnostics;
mod discover;
mod expectations;
mod judge;
mod junit;
mod progress;
mod runner;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::cli::{Global, Test};
use crate::compiler::Compiler;
use crate::disk;
use crate::engine::Engine;
use crate::status::Status;
use progress::Progress;
use runner::Runner;

struct Outcome {
    test: PathBuf,
    verdict: Verdict,
    time: Duration,
}

enum Verdict {
    Passed,
    /// It passes now that its expectations have been rewritten.
    Blessed,
    /// Why; the first line is a summary.
    Failed(String),
}

impl Outcome {
    fn failure(&self) -> Option<&str> {
        match &self.verdict {
            Verdict::Failed(why) => Some(why),
            Verdict::Passed | Verdict::Blessed => None,
        }
    }
}

pub fn run(global: &Global, options: &Test) -> Result<Status> {
    options.junit.as_deref().map(disk::protect_sources).transpose()?;
    let tests = discover::select(options)?;
    // Fill the cache now, so that no test is charged for it.
    let engine = Engine::new()?;
    Compiler::load(&engine, global.compiler.as_deref())?;
    let runner = Runner::new(global, options, &engine.cache)?;

    let mut progress = Progress::new(tests.len(), options.quiet, global.color);
    let jobs = options.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let mut outcomes = run_in_parallel(&runner, &tests, jobs, &mut progress)?;
    outcomes.sort_by(|a, b| a.test.cmp(&b.test));
    progress.finish(&outcomes)?;

    if let Some(path) = &options.junit {
        disk::create_folder(disk::folder_of(path))?;
        disk::write_output(path, junit::report(&outcomes).as_bytes())?;
    }
    let failed = outcomes.iter().any(|outcome| outcome.failure().is_some());
    Ok(if failed { Status::FAILURE } else { Status::SUCCESS })
}

fn run_in_parallel(
    runner: &Runner,
    tests: &[PathBuf],
    jobs: usize,
    progress: &mut Progress,
) -> Result<Vec<Outcome>> {
    let next = &AtomicUsize::new(0);
    thread::scope(|scope| {
        let (sender, finished) = mpsc::channel();
        for _ in 0..jobs.min(tests.len()) {
            let sender = sender.clone();
            scope.spawn(move || {
                while let Some(test) = tests.get(next.fetch_add(1, Ordering::Relaxed)) {
                    let started = Instant::now();
                    let verdict =
                        runner.verdict(test).unwrap_or_else(|error| Verdict::Failed(format!("{error:#}")));
                    if sender.send(Outcome { test: test.clone(), verdict, time: started.elapsed() }).is_err()
                    {
                        break;
                    }
                }
            });
        }
        drop(sender);
        finished.into_iter().map(|outcome| progress.record(&outcome).map(|()| outcome)).collect()
    })
}
