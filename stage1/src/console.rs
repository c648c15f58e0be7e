//! Standard output and error. Unlike `println!`, nothing here panics when a write fails.

use std::io::{self, IsTerminal, Write};
use std::{env, fmt};

use anyhow::{Context, Result};
use clap::ColorChoice;

/// Writes to standard output, at once.
pub fn print(text: impl fmt::Display) -> Result<()> {
    print_bytes(text.to_string().as_bytes())
}

pub fn print_bytes(bytes: &[u8]) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush()).context("cannot write to standard output")
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub fn report(text: impl fmt::Display) {
    let _ = io::stderr().write_all(text.to_string().as_bytes());
}

/// Whether the cursor of `stream` can be moved, to redraw a line of progress.
pub fn is_interactive(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub fn wants_color(choice: ColorChoice, stream: &impl IsTerminal) -> bool {
    match choice {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto => {
            is_interactive(stream) && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        }
    }
}

/// Keeps the first `max_lines` lines of `text`, cuts long ones short, and says what was left out.
pub fn clip(text: &str, max_lines: usize) -> String {
    const MAX_COLUMNS: usize = 200;
    let mut clipped = String::new();
    let mut lines = text.lines();
    for line in lines.by_ref().take(max_lines) {
        match line.char_indices().nth(MAX_COLUMNS) {
            Some((end, _)) => clipped.extend([&line[..end], "...\n"]),
            None => clipped.extend([line, "\n"]),
        }
    }
    match lines.count() {
        0 => clipped,
        more => format!("{clipped}... and {more} more lines\n"),
    }
}
