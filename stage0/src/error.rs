//! Source positions, diagnostics, and how they are shown.

use std::fmt::{self, Write};
use std::path::PathBuf;

use crate::syntax::encoding::INVALID_BYTE;

/// A file's number, in order of loading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(pub usize);

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub span: Option<Span>,
    pub message: String,
    /// The program may be right, but uses something that only the full compiler has.
    pub outside_subset: bool,
    pub notes: Vec<(Span, &'static str)>,
}

pub type Res<T> = Result<T, Box<Diagnostic>>;

impl Diagnostic {
    pub fn new(span: impl Into<Option<Span>>, message: String) -> Box<Self> {
        Box::new(Self { span: span.into(), message, outside_subset: false, notes: Vec::new() })
    }

    pub fn outside(span: Span, construct: String) -> Box<Self> {
        let mut diagnostic = Self::new(span, format!("{construct} is outside the bootstrap subset"));
        diagnostic.outside_subset = true;
        diagnostic
    }

    pub fn note(mut self: Box<Self>, span: Span, text: &'static str) -> Box<Self> {
        self.notes.push((span, text));
        self
    }
}

/// Returns an error in the program.
macro_rules! bail {
    ($span:expr, $($message:tt)*) => {
        return Err($crate::error::Diagnostic::new($span, format!($($message)*)))
    };
}

/// Returns the error for a construct outside the subset.
macro_rules! outside {
    ($span:expr, $($construct:tt)*) => {
        return Err($crate::error::Diagnostic::outside($span, format!($($construct)*)))
    };
}

pub(crate) use {bail, outside};

/// Why a program was not compiled. It displays as diagnostics in rustc's shape.
#[derive(Debug)]
pub struct Error {
    text: String,
    outside_subset: bool,
}

impl Error {
    pub(crate) fn render(diagnostics: &[Diagnostic], sources: &[Source]) -> Self {
        let mut text = String::new();
        for diagnostic in diagnostics {
            let _ = writeln!(text, "error: {}", diagnostic.message);
            if let Some(span) = diagnostic.span {
                text += &excerpt(&sources[span.file.0], span, "");
            }
            for &(span, note) in &diagnostic.notes {
                text += &excerpt(&sources[span.file.0], span, note);
            }
            text.push('\n');
        }
        let text = text.trim_end().replace(INVALID_BYTE, "\u{FFFD}");
        Self { text, outside_subset: diagnostics.iter().any(|d| d.outside_subset) }
    }

    /// The exit status: 1 for an error in the program, 3 for a construct outside the subset.
    pub fn status(&self) -> u8 {
        if self.outside_subset { 3 } else { 1 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}

/// The location of `span` and its first line, underlined.
fn excerpt(source: &Source, span: Span, label: &str) -> String {
    let (before, after) = source.text.split_at(span.start as usize);
    let number = before.matches('\n').count() + 1;
    let lead = before.rsplit('\n').next().unwrap_or_default();
    let rest = after.lines().next().unwrap_or_default();
    let length = span.end.saturating_sub(span.start) as usize;
    let width = rest.char_indices().take_while(|&(at, _)| at < length).count();
    let indent: String = lead.chars().map(|c| if c == '\t' { c } else { ' ' }).collect();
    let gutter = " ".repeat(number.to_string().len());
    let marks = format!("{} {label}", "^".repeat(width.max(1)));
    format!(
        "{gutter}--> {}:{number}:{}\n{gutter} |\n{number} | {lead}{rest}\n{gutter} | {indent}{}\n",
        source.path.display(),
        indent.len() + 1,
        marks.trim_end(),
    )
}
