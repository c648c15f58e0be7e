//! Compares what a test did with what it expects. The error says how they differ.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::child::Finished;
use super::diagnostics::{Diagnostic, Severity};
use super::expectations::{Expectations, Marker};
use crate::status::Status;
use crate::{console, diff};

const MAX_LINES_QUOTED: usize = 60;

pub struct Observed {
    pub compiled: Finished,
    pub diagnostics: Vec<Diagnostic>,
    pub ran: Option<Finished>,
}

pub fn judge(test: &Path, expected: &Expectations, observed: &Observed) -> Result<()> {
    let printed = &observed.compiled.stderr;
    fail_with(diagnostic_faults(expected, observed), "the compiler printed", printed)?;
    if expected.snapshot {
        let path = snapshot_path(test);
        let Ok(snapshot) = fs::read_to_string(&path) else {
            bail!("the snapshot `{}` is missing; `--bless` writes it", path.display());
        };
        if let Some(difference) = difference(&snapshot, printed) {
            bail!("the diagnostics differ from `{}`\n{difference}", path.display());
        }
    }
    match &observed.ran {
        Some(ran) => fail_with(run_faults(expected, ran), "its standard error was", &ran.stderr),
        None => Ok(()),
    }
}

pub fn snapshot_path(test: &Path) -> PathBuf {
    test.with_extension("stderr")
}

pub fn meets(diagnostic: &Diagnostic, marker: &Marker) -> bool {
    diagnostic.severity == marker.severity
        && diagnostic.line == Some(marker.line)
        && diagnostic.text.contains(&marker.text)
}

/// A diff, unless the texts are the same but for line endings and spaces at the ends of lines.
pub fn difference(expected: &str, actual: &str) -> Option<String> {
    let tidy = |text: &str| {
        let tidied: String = text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
        if tidied == "\n" { String::new() } else { tidied }
    };
    let (expected, actual) = (tidy(expected), tidy(actual));
    (expected != actual).then(|| diff::unified("expected", &expected, "actual", &actual))
}

fn diagnostic_faults(expected: &Expectations, observed: &Observed) -> Vec<String> {
    let mut faults = Vec::new();
    let refused = observed.compiled.status != Status::SUCCESS;
    if !refused && expected.expects_errors() {
        faults.push("it compiled, but should have been refused".into());
    }
    // A snapshot holds every diagnostic, so with one the comments need not cover them all.
    let snapshot_covers = expected.snapshot && !expected.describes_a_run();
    if refused && !expected.expects_errors() && !snapshot_covers {
        return vec!["it did not compile".into()];
    }
    let errors = || observed.diagnostics.iter().filter(|found| found.severity == Severity::Error);
    if refused && errors().next().is_none() {
        faults.push("it was refused without an error".into());
    }

    for marker in expected.markers.iter().filter(|marker| !marker.optional) {
        if !observed.diagnostics.iter().any(|found| meets(found, marker)) {
            let holding =
                if marker.text.is_empty() { String::new() } else { format!(" holding `{}`", marker.text) };
            faults.push(format!("line {}: no {}{holding} was reported", marker.line, marker.severity));
        }
    }
    for text in &expected.errors {
        if !errors().any(|found| found.text.contains(text)) {
            faults.push(format!("no error holding `{text}` was reported"));
        }
    }
    for found in observed.diagnostics.iter().filter(|found| !is_allowed(found, expected)) {
        let place = found.line.map(|line| format!("line {line}: ")).unwrap_or_default();
        faults.push(format!("{place}unexpected {}", found.headline()));
    }
    faults
}

fn is_allowed(found: &Diagnostic, expected: &Expectations) -> bool {
    let allowed_anywhere = match found.severity {
        Severity::Error => expected.snapshot || expected.errors.iter().any(|text| found.text.contains(text)),
        Severity::Warning => !expected.checks_warnings(),
    };
    allowed_anywhere || expected.markers.iter().any(|marker| meets(found, marker))
}

fn run_faults(expected: &Expectations, ran: &Finished) -> Vec<String> {
    let mut faults = Vec::new();
    let status = expected.exit.unwrap_or(0);
    if ran.status.0 != status {
        faults.push(format!("the exit status was {}, not {status}", ran.status.0));
    }
    for text in expected.stderr.iter().filter(|text| !ran.stderr.contains(*text)) {
        faults.push(format!("standard error does not hold `{text}`"));
    }
    if let Some(difference) = expected.stdout.as_ref().and_then(|stdout| difference(stdout, &ran.stdout)) {
        faults.push(format!("the output differs\n{}", difference.trim_end()));
    }
    faults
}

fn fail_with(faults: Vec<String>, caption: &str, evidence: &str) -> Result<()> {
    match faults.join("\n") {
        faults if faults.is_empty() => Ok(()),
        faults if evidence.is_empty() => bail!(faults),
        faults => bail!("{faults}\n{caption}:\n{}", console::clip(evidence, MAX_LINES_QUOTED)),
    }
}
