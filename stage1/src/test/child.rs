//! Runs one step of a test as a process of its own, which can be stopped whatever it is doing.

use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use crate::status::Status;

const MAX_OUTPUT_MIB: usize = 16;

pub struct Finished {
    pub status: Status,
    pub stdout: String,
    pub stderr: String,
}

/// `subject` names the step in the error for a limit that it passed.
pub fn run(command: &mut Command, subject: &str, timeout: Duration) -> Result<Finished> {
    let deadline = Instant::now() + timeout;
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .with_context(|| format!("cannot start {subject}"))?;
    let streams = [child.stdout.take().map(collect), child.stderr.take().map(collect)];
    // A wasm program cannot close the real pipes, so they end when the process does.
    let [Some(stdout), Some(stderr)] =
        streams.map(|stream| stream?.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok())
    else {
        child.kill().and_then(|()| child.wait())?;
        bail!("{subject} timed out after {} s", timeout.as_secs_f64());
    };

    let ending = child.wait()?;
    if stdout.len().max(stderr.len()) > MAX_OUTPUT_MIB << 20 {
        bail!("{subject} printed more than {MAX_OUTPUT_MIB} MiB");
    }
    let code = ending.code().with_context(|| format!("{subject} was ended by {ending}"))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ok(Finished { status: Status(code as u8), stdout: text(&stdout), stderr: text(&stderr) })
}

/// Reads until just past the limit and then closes the pipe, which ends a writer that goes on.
fn collect(stream: impl Read + Send + 'static) -> mpsc::Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = Vec::new();
        let _ = stream.take((MAX_OUTPUT_MIB << 20) as u64 + 1).read_to_end(&mut bytes);
        let _ = sender.send(bytes);
    });
    receiver
}
