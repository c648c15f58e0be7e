//! Tokens as an input for nom, and the parsers of single tokens.

use nom::combinator::{cut, opt};
use nom::error::{ErrorKind, ParseError};
use nom::sequence::preceded;
use nom::{IResult, Input, Needed, Parser};

use super::ast::{Literal, Name};
use crate::error::{Diagnostic, Span};

#[derive(Clone, Copy)]
pub enum TokenKind<'a> {
    /// A keyword or punctuation, known by its text.
    Word,
    Name,
    ReservedName,
    Literal(Literal<'a>),
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: TokenKind<'a>,
    pub name: Name<'a>,
    pub previous_end: u32,
}

/// The tokens not yet parsed. The last is `End`, which no rule consumes.
#[derive(Clone, Copy)]
pub struct Tokens<'a>(pub &'a [Token<'a>]);

pub type Parsed<'a, T> = IResult<Tokens<'a>, T, Mismatch<'a>>;

impl<'a> Tokens<'a> {
    pub fn first(self) -> &'a Token<'a> {
        &self.0[0]
    }

    pub fn text(self) -> &'a str {
        self.first().name.text
    }

    pub fn rest(self) -> Self {
        if self.0.len() > 1 { self.take_from(1) } else { self }
    }

    /// The span from here up to `end`.
    pub fn until(self, end: Self) -> Span {
        Span { end: end.first().previous_end, ..self.first().name.span }
    }

    /// Whether the bracketed list from here up to `end` has a trailing comma.
    pub fn ends_in_comma(self, end: Self) -> bool {
        self.0[self.0.len() - end.0.len() - 2].name.text == ","
    }

    pub fn expected<T>(self, expected: &'static str) -> Parsed<'a, T> {
        Err(nom::Err::Error(Mismatch { found: self.first(), expected }))
    }
}

impl<'a> Input for Tokens<'a> {
    type Item = &'a Token<'a>;
    type Iter = std::slice::Iter<'a, Token<'a>>;
    type IterIndices = std::iter::Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.0.len()
    }

    fn take(&self, count: usize) -> Self {
        Self(&self.0[..count])
    }

    fn take_from(&self, count: usize) -> Self {
        Self(&self.0[count..])
    }

    fn take_split(&self, count: usize) -> (Self, Self) {
        (self.take_from(count), self.take(count))
    }

    fn position<P: Fn(Self::Item) -> bool>(&self, predicate: P) -> Option<usize> {
        self.0.iter().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.0.iter()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.0.iter().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.0.len() { Ok(count) } else { Err(Needed::new(count - self.0.len())) }
    }
}

pub struct Mismatch<'a> {
    found: &'a Token<'a>,
    /// A word, or a phrase if it holds a space.
    expected: &'static str,
}

impl Mismatch<'_> {
    pub const LESS_NESTING: &'static str = "less nesting";

    pub fn diagnostic(&self) -> Box<Diagnostic> {
        if self.expected == Self::LESS_NESTING {
            return Diagnostic::outside(self.found.name.span, "code nested this deeply".into());
        }
        let quote = if self.expected.contains(' ') { "" } else { "'" };
        let found = match self.found.kind {
            TokenKind::End => "the end of the file".into(),
            _ => format!("'{}'", self.found.name),
        };
        Diagnostic::new(
            self.found.name.span,
            format!("expected {quote}{}{quote}, found {found}", self.expected),
        )
    }
}

impl<'a> ParseError<Tokens<'a>> for Mismatch<'a> {
    fn from_error_kind(input: Tokens<'a>, _: ErrorKind) -> Self {
        Self { found: input.first(), expected: "something else" }
    }

    fn append(_: Tokens<'a>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub fn word<'a>(text: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, ()> {
    move |i| if i.text() == text { Ok((i.rest(), ())) } else { i.expected(text) }
}

/// `[ text ]`
pub fn flag<'a>(text: &'static str) -> impl Parser<Tokens<'a>, Output = bool, Error = Mismatch<'a>> {
    opt(word(text)).map(|found| found.is_some())
}

/// `[ text rule ]`
pub fn after<'a, T>(
    text: &'static str,
    rule: impl FnMut(Tokens<'a>) -> Parsed<'a, T>,
) -> impl Parser<Tokens<'a>, Output = Option<T>, Error = Mismatch<'a>> {
    opt(preceded(word(text), cut(rule)))
}

pub fn name(i: Tokens<'_>) -> Parsed<'_, Name<'_>> {
    match i.first().kind {
        TokenKind::Name => Ok((i.rest(), i.first().name)),
        _ => i.expected("a name"),
    }
}

pub fn string(i: Tokens<'_>) -> Parsed<'_, &str> {
    match i.first().kind {
        TokenKind::Literal(Literal::Str(text)) => Ok((i.rest(), text)),
        _ => i.expected("a string"),
    }
}
