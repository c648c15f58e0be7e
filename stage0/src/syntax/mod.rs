//! Text to tree. The whole language parses; what the subset lacks becomes `ExprKind::Outside`.

pub mod ast;
pub mod encoding;
mod expr;
mod item;
mod lexer;
mod pattern;
mod tokens;

use std::cell::{Cell, RefCell};

use bumpalo::Bump;
use nom::Parser as _;
use nom::combinator::peek;
use nom::multi::many_till;
use nom::sequence::{preceded, terminated};
use string_interner::DefaultStringInterner;

use crate::error::{FileId, Res, bail};
use tokens::{Mismatch, Parsed, Tokens, word};

pub fn parse<'a>(
    arena: &'a Bump,
    names: &mut DefaultStringInterner,
    file: FileId,
    text: &'a str,
) -> Res<ast::File<'a>> {
    let tokens = arena.alloc_slice_copy(&lexer::lex(arena, names, file, text)?);
    let grammar = Grammar { arena, depth: Cell::new(0), directives: RefCell::default() };
    match grammar.file(Tokens(tokens)) {
        Ok((_, items)) => Ok(ast::File { items, directives: grammar.directives.into_inner() }),
        Err(nom::Err::Error(mismatch) | nom::Err::Failure(mismatch)) => Err(mismatch.diagnostic()),
        Err(nom::Err::Incomplete(_)) => bail!(None, "unexpected end of file"),
    }
}

/// The rules are methods, so that each can reach the arena.
struct Grammar<'a> {
    arena: &'a Bump,
    depth: Cell<usize>,
    directives: RefCell<Vec<(ast::Target, &'a [ast::Directive<'a>])>>,
}

impl<'a> Grammar<'a> {
    /// Later passes recurse over the tree, so its height is bounded here.
    const MAX_DEPTH: usize = 12_000;

    fn deepen(&self, i: Tokens<'a>) -> Parsed<'a, ()> {
        self.depth.set(self.depth.get() + 1);
        if self.depth.get() > Self::MAX_DEPTH {
            return i.expected(Mismatch::LESS_NESTING);
        }
        Ok((i, ()))
    }

    fn nested<T>(&self, i: Tokens<'a>, rule: impl FnOnce() -> Parsed<'a, T>) -> Parsed<'a, T> {
        let depth = self.depth.get();
        self.deepen(i)?;
        let parsed = rule();
        self.depth.set(depth);
        parsed
    }

    /// `open { element "," } [ element ] close`
    fn list<T: Copy>(
        &self,
        i: Tokens<'a>,
        [open, close]: [&'static str; 2],
        element: impl FnMut(Tokens<'a>) -> Parsed<'a, T>,
    ) -> Parsed<'a, &'a [T]> {
        let separator = word(",").or(peek(word(close)));
        preceded(word(open), many_till::<_, Mismatch, _, _>(terminated(element, separator), word(close)))
            .map(|(elements, _)| &*self.arena.alloc_slice_copy(&elements))
            .parse(i)
    }
}

const PARENS: [&str; 2] = ["(", ")"];
const BRACES: [&str; 2] = ["{", "}"];
