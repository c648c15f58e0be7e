//! Reads diagnostics back from the text that the compiler prints, so tests see what users see.

use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub enum Severity {
    Error,
    Warning,
}

pub struct Diagnostic {
    pub severity: Severity,
    /// The first line of the test's own file that it points at.
    pub line: Option<usize>,
    /// All that it says, without the source that it quotes, which would match by accident.
    pub text: String,
}

impl Severity {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "error" => Some(Self::Error),
            "warning" => Some(Self::Warning),
            _ => None,
        }
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Error => "error",
            Self::Warning => "warning",
        })
    }
}

impl Diagnostic {
    pub fn headline(&self) -> &str {
        self.text.lines().next().unwrap_or_default()
    }
}

pub fn parse(stderr: &str, file_name: &str) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    for line in stderr.lines().filter(|line| !quotes_source(line)) {
        if let Some(severity) = line.split_once([':', '[']).and_then(|(word, _)| Severity::named(word)) {
            diagnostics.push(Diagnostic { severity, line: None, text: String::new() });
        }
        let Some(current) = diagnostics.last_mut() else { continue };
        match line.trim_start().strip_prefix("--> ") {
            Some(place) => current.line = current.line.or_else(|| line_in(place, file_name)),
            None => current.text.extend([line, "\n"]),
        }
    }
    diagnostics
}

fn quotes_source(line: &str) -> bool {
    line.split_once(" |").is_some_and(|(gutter, _)| gutter.trim().parse::<usize>().is_ok())
}

/// The line of a place written `FILE:LINE:COLUMN`, if it is in that file.
fn line_in(place: &str, file_name: &str) -> Option<usize> {
    let numbers = place.trim_start_matches("./").strip_prefix(file_name)?.strip_prefix(':')?;
    numbers.split(':').next()?.parse().ok()
}
