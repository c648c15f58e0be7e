//! The grammar of patterns.

use nom::Parser;
use nom::combinator::cut;
use nom::multi::separated_list1;

use super::ast::*;
use super::tokens::{Parsed, TokenKind, Tokens, after, flag, name, word};
use super::{BRACES, Grammar, PARENS};

fn is_binding(i: Tokens) -> bool {
    name(i).is_ok_and(|(next, _)| !matches!(next.text(), "." | "::" | "{" | "("))
}

impl<'a> Grammar<'a> {
    /// `alternative { "|" alternative }`
    pub fn pattern(&self, start: Tokens<'a>) -> Parsed<'a, Pattern<'a>> {
        let (i, all) =
            self.nested(start, || separated_list1(word("|"), cut(|i| self.alternative(i))).parse(start))?;
        let kind = match all[..] {
            [only] => only.kind,
            _ => PatternKind::Or(self.arena.alloc_slice_copy(&all)),
        };
        Ok((i, Pattern { kind, span: start.until(i) }))
    }

    fn alternative(&self, start: Tokens<'a>) -> Parsed<'a, Pattern<'a>> {
        let next = start.rest();
        let (i, kind) = match (start.first().kind, start.text()) {
            (_, "_") => (next, PatternKind::Wildcard),
            (_, "..") => (next, PatternKind::Rest),
            (_, "mut") if is_binding(next) => {
                (next.rest(), PatternKind::Bind { mutable: true, name: next.first().name })
            }
            (_, "mut") if next.text() != "mut" => return self.alternative(next),
            (_, "(") => match self.list(start, PARENS, |i| self.pattern(i))? {
                (i, [only]) if !start.ends_in_comma(i) && !matches!(only.kind, PatternKind::Rest) => {
                    (i, only.kind)
                }
                (i, elements) => (i, PatternKind::Tuple(None, elements)),
            },
            (TokenKind::Literal(Literal::Str(text)), _) => (next, PatternKind::Str(text)),
            (TokenKind::Literal(_), _) | (_, "-") => (|i| self.bound(i), after("..=", |i| self.bound(i)))
                .map(|(low, high)| PatternKind::Range(low, high.unwrap_or(low)))
                .parse(start)?,
            _ if is_binding(start) => (next, PatternKind::Bind { mutable: false, name: start.first().name }),
            (TokenKind::Name, _) | (_, "Self") => self.constructor(start)?,
            _ => return start.expected("a pattern"),
        };
        Ok((i, Pattern { kind, span: start.until(i) }))
    }

    /// `["-"] literal`
    fn bound(&self, start: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        let (i, negative) = flag("-").parse(start)?;
        let TokenKind::Literal(literal) = i.first().kind else { return i.expected("a literal") };
        let (i, bound) = self.node(i, i.rest(), ExprKind::Literal(literal))?;
        if negative { self.node(start, i, ExprKind::Unary(UnaryOp::Negate, bound)) } else { Ok((i, bound)) }
    }

    /// `owner fields | owner "::" IDENT [ "(" list(pattern) ")" | fields ]`
    fn constructor(&self, start: Tokens<'a>) -> Parsed<'a, PatternKind<'a>> {
        let (mut i, mut path) = self.node(start, start.rest(), ExprKind::Name(start.first().name))?;
        while !matches!(path.kind, ExprKind::Path(..)) && i.text() != "{" {
            let (rest, kind) = match i.text() {
                "." => name.map(|name| ExprKind::Field(path, name)).parse(i.rest())?,
                "::" => name.map(|name| ExprKind::Path(path, name)).parse(i.rest())?,
                "(" => (|i| self.arguments(i)).map(|all| ExprKind::Call(path, all)).parse(i)?,
                _ => return i.expected("::"),
            };
            (i, path) = self.node(start, rest, kind)?;
        }
        match i.text() {
            "(" => (|i| self.list(i, PARENS, |i| self.pattern(i)))
                .map(|all| PatternKind::Tuple(Some(path), all))
                .parse(i),
            "{" => (|i| self.list(i, BRACES, |i| self.field_pattern(i)))
                .map(|all| PatternKind::Record(path, all))
                .parse(i),
            _ => Ok((i, PatternKind::Variant(path))),
        }
    }

    /// `".." | ["mut"] IDENT [ ":" pattern ]`
    fn field_pattern(&self, i: Tokens<'a>) -> Parsed<'a, (Option<Name<'a>>, Pattern<'a>)> {
        if i.text() == ".." {
            return self.alternative(i).map(|(i, rest)| (i, (None, rest)));
        }
        let (i, (mutable, name, pattern)) = (flag("mut"), name, after(":", |i| self.pattern(i))).parse(i)?;
        let shorthand = Pattern { kind: PatternKind::Bind { mutable, name }, span: name.span };
        Ok((i, (Some(name), pattern.unwrap_or(shorthand))))
    }
}
