//! `--bless`: rewrites a test's expectations to what it did.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::child::Finished;
use super::expectations::{self, Expectations, MARKER};
use super::judge::{self, Observed};
use crate::disk;
use crate::status::Status;

/// Returns whether anything changed.
pub fn rewrite(test: &Path, expected: &Expectations, observed: &Observed) -> Result<bool> {
    let snapshot_changed = expected.snapshot && rewrite_snapshot(test, &observed.compiled.stderr)?;

    let bytes = fs::read(test).with_context(|| format!("cannot read `{}`", test.display()))?;
    let source = expectations::decode(&bytes);
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    if observed.compiled.status == Status::FAILURE {
        narrow_markers(&mut lines, expected, observed);
    }
    if let Some(ran) = &observed.ran {
        describe_run(&mut lines, expected, ran);
    }
    if source.lines().eq(&lines) {
        return Ok(snapshot_changed);
    }

    let saved = str::from_utf8(&bytes).context("only a UTF-8 file can be blessed")?;
    let mark = if saved.starts_with('\u{feff}') { "\u{feff}" } else { "" };
    let newline = ["\r\n", "\r"].into_iter().find(|newline| saved.contains(newline)).unwrap_or("\n");
    disk::write_output(test, format!("{mark}{}{newline}", lines.join(newline)).as_bytes())?;
    Ok(true)
}

fn rewrite_snapshot(test: &Path, printed: &str) -> Result<bool> {
    let path = judge::snapshot_path(test);
    if fs::read_to_string(&path).is_ok_and(|snapshot| judge::difference(&snapshot, printed).is_none()) {
        return Ok(false);
    }
    disk::write_output(&path, printed.as_bytes())?;
    Ok(true)
}

/// Makes each `//~?` that was met a plain `//~` and drops the others, provided that one was met.
fn narrow_markers(lines: &mut [String], expected: &Expectations, observed: &Observed) {
    let is_met = |marker| observed.diagnostics.iter().any(|found| judge::meets(found, marker));
    if !expected.markers.iter().any(|marker| marker.optional && is_met(marker)) {
        return;
    }
    for markers in expected.markers.chunk_by(|a, b| a.written_on == b.written_on) {
        let line = &mut lines[markers[0].written_on - 1];
        let mut pieces = line.split(MARKER);
        let mut narrowed = pieces.next().unwrap_or_default().to_string();
        for (comment, marker) in pieces.zip(markers) {
            if !marker.optional || is_met(marker) {
                narrowed.extend([MARKER, comment.trim_start_matches('?')]);
            }
        }
        *line = narrowed.trim_end().into();
    }
}

fn describe_run(lines: &mut Vec<String>, expected: &Expectations, ran: &Finished) {
    let is_new = !expected.expects_anything();
    if is_new || ran.status.0 != expected.exit.unwrap_or(0) {
        replace_directives(lines, "exit", &ran.status.0.to_string());
    }
    let output_changed = match &expected.stdout {
        Some(stdout) => judge::difference(stdout, &ran.stdout).is_some(),
        None => is_new && !ran.stdout.is_empty(),
    };
    if output_changed {
        replace_directives(lines, "stdout", if ran.stdout.is_empty() { "\n" } else { &ran.stdout });
    }
}

/// Puts one directive for each line of `text` where the first old one was, or else at the end.
fn replace_directives(lines: &mut Vec<String>, name: &str, text: &str) {
    let is_old = |line: &String| expectations::directive(line).is_some_and(|(found, _)| found == name);
    let first = lines.iter().position(is_old);
    lines.retain(|line| !is_old(line));
    let ends_in_code =
        lines.last().is_some_and(|line| !line.is_empty() && expectations::directive(line).is_none());
    if first.is_none() && ends_in_code {
        lines.push(String::new());
    }
    let at = first.unwrap_or(lines.len());
    lines.splice(at..at, text.lines().map(|line| expectations::directive_line(name, line)));
}
