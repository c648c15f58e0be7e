//! What `gruel test` prints: one redrawn line on a terminal, a line for each test elsewhere, and
//! then the failures and a summary.

use std::fmt::Write;
use std::io;
use std::time::Instant;

use anyhow::Result;
use clap::ColorChoice;
use clap::builder::styling::{AnsiColor, Style};

use super::{Outcome, Verdict};
use crate::console;

const CLEAR_LINE: &str = "\r\x1b[K";
const BAR_WIDTH: usize = 30;

pub struct Progress {
    total: usize,
    passed: usize,
    blessed: usize,
    failed: usize,
    started: Instant,
    quiet: bool,
    interactive: bool,
    colored: bool,
}

impl Progress {
    pub fn new(total: usize, quiet: bool, color: ColorChoice) -> Self {
        Self {
            total,
            passed: 0,
            blessed: 0,
            failed: 0,
            started: Instant::now(),
            quiet,
            interactive: console::is_interactive(&io::stdout()),
            colored: console::wants_color(color, &io::stdout()),
        }
    }

    pub fn record(&mut self, outcome: &Outcome) -> Result<()> {
        let (count, label, color) = match outcome.verdict {
            Verdict::Passed => (&mut self.passed, "ok     ", AnsiColor::Green),
            Verdict::Blessed => (&mut self.blessed, "blessed", AnsiColor::Yellow),
            Verdict::Failed(_) => (&mut self.failed, "FAIL   ", AnsiColor::Red),
        };
        *count += 1;

        let mut text = String::from(if self.interactive { CLEAR_LINE } else { "" });
        if !matches!(outcome.verdict, Verdict::Passed) || !(self.quiet || self.interactive) {
            writeln!(text, "{} {}", self.paint(label, color), outcome.test.display())?;
        }
        let done = self.passed + self.blessed + self.failed;
        if self.interactive && done < self.total {
            let bar = "=".repeat(done * BAR_WIDTH / self.total);
            write!(text, "[{bar:BAR_WIDTH$}] {done}/{}, {} failed", self.total, self.failed)?;
        }
        console::print(text)
    }

    pub fn finish(&self, outcomes: &[Outcome]) -> Result<()> {
        let mut text = String::new();
        for outcome in outcomes {
            if let Some(why) = outcome.failure() {
                let heading = self.paint(&format!("==== {}", outcome.test.display()), AnsiColor::Red);
                writeln!(text, "\n{heading}\n{}", why.trim_end())?;
            }
        }
        let gap = if self.failed > 0 { "\n" } else { "" };
        let blessed = if self.blessed > 0 { format!(", {} blessed", self.blessed) } else { String::new() };
        let seconds = self.started.elapsed().as_secs_f64();
        console::print(format_args!(
            "{text}{gap}{} passed, {} failed{blessed} in {seconds:.1} s\n",
            self.passed, self.failed
        ))
    }

    fn paint(&self, text: &str, color: AnsiColor) -> String {
        let style = if self.colored { color.on_default().bold() } else { Style::new() };
        format!("{style}{text}{style:#}")
    }
}
