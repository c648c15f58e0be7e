//! Reads the `//@` and `//~` comments of a test.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::diagnostics::Severity;

pub const MARKER: &str = "//~";
const DIRECTIVE: &str = "//@";

#[derive(Default)]
pub struct Expectations {
    pub markers: Vec<Marker>,
    /// Texts of errors that may point anywhere.
    pub errors: Vec<String>,
    pub no_warnings: bool,
    pub snapshot: bool,
    pub check_only: bool,
    pub exit: Option<u8>,
    pub stdout: Option<String>,
    pub stderr: Vec<String>,

    pub helper: bool,
    pub flags: Vec<String>,
    pub arguments: Vec<String>,
    pub variables: Vec<String>,
    pub stdin: String,
    /// The folder to grant a copy of; empty for an empty folder.
    pub folder: Option<String>,
    pub memory: Option<u32>,
}

/// A `//~` comment.
pub struct Marker {
    /// The line that it is written on, from 1.
    pub written_on: usize,
    /// The line that it is about.
    pub line: usize,
    pub severity: Severity,
    pub text: String,
    /// Whether it is a `//~?`, which allows a diagnostic without requiring it.
    pub optional: bool,
}

impl Expectations {
    pub fn read(test: &Path) -> Result<Self> {
        let bytes = fs::read(test).with_context(|| format!("cannot read `{}`", test.display()))?;
        Self::parse(&decode(&bytes))
    }

    fn parse(source: &str) -> Result<Self> {
        let mut expected = Self::default();
        for (number, line) in (1..).zip(source.lines()) {
            expected.read_line(number, line).with_context(|| format!("bad expectation on line {number}"))?;
        }
        ensure!(
            !(expected.describes_a_run() && (expected.check_only || expected.expects_errors())),
            "the test expects an exit status or output, but also an error or `check`, so it would never run"
        );
        Ok(expected)
    }

    pub fn expects_anything(&self) -> bool {
        let diagnostics = !self.markers.is_empty() || !self.errors.is_empty() || self.no_warnings;
        diagnostics || self.snapshot || self.check_only || self.describes_a_run()
    }

    pub fn expects_errors(&self) -> bool {
        !self.errors.is_empty() || self.has_marker(Severity::Error)
    }

    pub fn checks_warnings(&self) -> bool {
        self.no_warnings || self.has_marker(Severity::Warning)
    }

    pub fn describes_a_run(&self) -> bool {
        self.exit.is_some() || self.stdout.is_some() || !self.stderr.is_empty()
    }

    pub fn chooses_mode(&self) -> bool {
        let modes = ["--debug", "--release", "--opt-level", "-O"];
        self.flags.iter().any(|flag| modes.iter().any(|mode| flag.starts_with(mode)))
    }

    fn has_marker(&self, severity: Severity) -> bool {
        self.markers.iter().any(|marker| marker.severity == severity)
    }

    fn read_line(&mut self, number: usize, line: &str) -> Result<()> {
        if let Some((name, value)) = directive(line) {
            return self.apply(name, value);
        }
        ensure!(!has_trailing_directive(line), "a `{DIRECTIVE}` comment needs a line to itself");
        for comment in line.split(MARKER).skip(1) {
            self.markers.push(Marker::parse(number, comment)?);
        }
        Ok(())
    }

    fn apply(&mut self, name: &str, value: &str) -> Result<()> {
        let trimmed = value.trim();
        let words = || shlex::split(value).context("a quote is not closed");
        match name {
            "stdout" => self.stdout.get_or_insert_default().extend([value, "\n"]),
            "stdin" => self.stdin.extend([value, "\n"]),
            "exit" => {
                let status = trimmed.parse().map_err(|_| anyhow!("`exit` takes a status from 0 to 255"))?;
                ensure!(self.exit.replace(status).is_none(), "`exit` is given twice");
            }
            "memory" => self.memory = Some(trimmed.parse().map_err(|_| anyhow!("`memory` takes MiB"))?),
            "stderr" | "error" | "env" if trimmed.is_empty() => bail!("`{name}` needs a value"),
            "stderr" => self.stderr.push(trimmed.into()),
            "error" => self.errors.push(trimmed.into()),
            "env" => self.variables.push(trimmed.into()),
            "flags" => self.flags.extend(words()?),
            "args" => self.arguments.extend(words()?),
            "dir" => self.folder = Some(trimmed.into()),
            "check" | "snapshot" | "no-warnings" | "helper" if !trimmed.is_empty() => {
                bail!("`{name}` takes no value")
            }
            "check" => self.check_only = true,
            "snapshot" => self.snapshot = true,
            "no-warnings" => self.no_warnings = true,
            "helper" => self.helper = true,
            _ => bail!(
                "`{name}` is none of exit, stdout, stderr, error, check, snapshot, no-warnings, stdin, args, env, \
                 dir, flags, memory and helper"
            ),
        }
        Ok(())
    }
}

impl Marker {
    /// `comment` is what follows `//~`.
    fn parse(written_on: usize, comment: &str) -> Result<Self> {
        let optional = comment.starts_with('?');
        let comment = &comment[usize::from(optional)..];
        let rest = comment.trim_start_matches('^');
        let lines_up = comment.len() - rest.len();
        ensure!(lines_up < written_on, "it points above the first line");
        let (kind, text) = rest.split_once(':').unwrap_or((rest, ""));
        let severity =
            Severity::named(kind.trim()).context("`//~` must be followed by `error` or `warning`")?;
        Ok(Self { written_on, line: written_on - lines_up, severity, text: text.trim().into(), optional })
    }
}

/// The text of a file in any encoding that the compilers accept, or whatever is legible in another.
pub fn decode(bytes: &[u8]) -> String {
    gruel_stage0::decode(bytes).unwrap_or_else(|| String::from_utf8_lossy(bytes).into())
}

/// The name and value of a `//@` comment. The value starts after one space, so output may be indented.
pub fn directive(line: &str) -> Option<(&str, &str)> {
    let comment = line.trim_start_matches([' ', '\t']).strip_prefix(DIRECTIVE)?;
    let (name, value) = comment.split_once(':').unwrap_or((comment, ""));
    Some((name.trim(), value.strip_prefix(' ').unwrap_or(value)))
}

/// Whether code comes before a `//@` that is in no string or other comment. Ignoring it would let a
/// wrong test pass.
fn has_trailing_directive(line: &str) -> bool {
    let code = line.split_once(DIRECTIVE).map(|(code, _)| code.replace("\\\\", "").replace("\\\"", ""));
    code.is_some_and(|code| {
        let mut outside_strings = code.split('"').step_by(2);
        code.matches('"').count() % 2 == 0 && !outside_strings.any(|part| part.contains("//"))
    })
}

pub fn directive_line(name: &str, value: &str) -> String {
    format!("{DIRECTIVE} {name}: {value}").trim_end().into()
}
