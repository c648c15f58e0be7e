//! The grammar of expressions, types and statements.

use nom::Parser;
use nom::multi::many_till;
use nom::sequence::{delimited, preceded, terminated};

use super::ast::*;
use super::tokens::{Parsed, TokenKind, Tokens, after, flag, name, word};
use super::{BRACES, Grammar, PARENS};

/// In the head of an `if`, `while`, `match` or `for`, a `{` usually opens the body.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Head,
    Elsewhere,
}

/// An operator and how tightly it binds.
fn binary_operator(text: &str) -> Option<(BinaryOp, u8)> {
    Some(match text {
        "*" => (BinaryOp::Mul, 9),
        "/" => (BinaryOp::Div, 9),
        "%" => (BinaryOp::Rem, 9),
        "+" => (BinaryOp::Add, 8),
        "-" => (BinaryOp::Sub, 8),
        "<<" => (BinaryOp::Shl, 7),
        ">>" => (BinaryOp::Shr, 7),
        "==" => (BinaryOp::Eq, 6),
        "!=" => (BinaryOp::Ne, 6),
        "<" => (BinaryOp::Lt, 6),
        ">" => (BinaryOp::Gt, 6),
        "<=" => (BinaryOp::Le, 6),
        ">=" => (BinaryOp::Ge, 6),
        "&" => (BinaryOp::BitAnd, 5),
        "^" => (BinaryOp::BitXor, 4),
        "|" => (BinaryOp::BitOr, 3),
        "&&" => (BinaryOp::And, 2),
        "||" => (BinaryOp::Or, 1),
        _ => return None,
    })
}

fn ends_expression(i: Tokens) -> bool {
    matches!(i.text(), ";" | "," | ")" | "]" | "}" | "=>")
}

fn opens_record(i: Tokens, position: Position) -> bool {
    let starts_with_field = name(i.rest()).is_ok_and(|(i, _)| matches!(i.text(), ":" | ","));
    i.text() == "{" && (position == Position::Elsewhere || starts_with_field)
}

impl<'a> Grammar<'a> {
    pub fn node(&self, start: Tokens<'a>, end: Tokens<'a>, kind: ExprKind<'a>) -> Parsed<'a, Expr<'a>> {
        Ok((end, self.arena.alloc(Node { kind, span: start.until(end) })))
    }

    pub fn expr(&self, i: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        self.binary(i, 0, Position::Elsewhere)
    }

    pub fn head(&self, i: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        self.binary(i, 0, Position::Head)
    }

    /// `"!" | postfix`
    pub fn ty(&self, i: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        match (i.first().kind, i.text()) {
            (_, "!") => self.node(i, i.rest(), ExprKind::Never),
            (TokenKind::Name | TokenKind::ReservedName, _) | (_, "(" | "[" | "@" | "struct") => {
                self.unary(i, Position::Head)
            }
            _ => i.expected("a type"),
        }
    }

    pub fn arguments(&self, i: Tokens<'a>) -> Parsed<'a, &'a [Expr<'a>]> {
        self.list(i, PARENS, |i| self.expr(i))
    }

    /// `unary { operator unary }`, with the operators that bind tighter than `floor`.
    fn binary(&self, start: Tokens<'a>, floor: u8, position: Position) -> Parsed<'a, Expr<'a>> {
        let (i, first) = self.unary(start, position)?;
        self.operators(start, (i, first), floor, position)
    }

    fn operators(
        &self,
        start: Tokens<'a>,
        (mut i, mut left): (Tokens<'a>, Expr<'a>),
        floor: u8,
        position: Position,
    ) -> Parsed<'a, Expr<'a>> {
        self.nested(start, || {
            while let Some((op, level)) = binary_operator(i.text()).filter(|&(_, level)| level > floor) {
                self.deepen(i)?;
                let (rest, right) = self.binary(i.rest(), level, position)?;
                (i, left) = self.node(start, rest, ExprKind::Binary(op, left, right))?;
            }
            Ok((i, left))
        })
    }

    /// `{ "-" | "!" | "~" | "&" ["mut"] } primary { suffix }`
    fn unary(&self, start: Tokens<'a>, position: Position) -> Parsed<'a, Expr<'a>> {
        self.nested(start, || {
            let operand = |i| self.unary(i, position);
            let prefix = |op| operand.map(|operand| ExprKind::Unary(op, operand)).parse(start.rest());
            let (i, kind) = match start.text() {
                "!" if ends_expression(start.rest()) => (start.rest(), ExprKind::Never),
                "!" => prefix(UnaryOp::Not)?,
                "-" => prefix(UnaryOp::Negate)?,
                "~" => prefix(UnaryOp::Complement)?,
                "&" => (flag("mut"), operand)
                    .map(|(mutable, place)| ExprKind::Borrow { mutable, place })
                    .parse(start.rest())?,
                _ => return self.suffixes(start, self.primary(start, position)?, position),
            };
            self.node(start, i, kind)
        })
    }

    fn suffixes(
        &self,
        start: Tokens<'a>,
        (mut i, mut base): (Tokens<'a>, Expr<'a>),
        position: Position,
    ) -> Parsed<'a, Expr<'a>> {
        loop {
            let named = matches!(base.kind, ExprKind::Name(_) | ExprKind::Field(..) | ExprKind::Path(..));
            let (rest, kind) = match i.text() {
                "." if matches!(i.rest().first().kind, TokenKind::Literal(Literal::Int(_))) => {
                    (i.rest().rest(), ExprKind::Field(base, i.rest().first().name))
                }
                "." => name.map(|name| ExprKind::Field(base, name)).parse(i.rest())?,
                "::" => name.map(|name| ExprKind::Path(base, name)).parse(i.rest())?,
                "?" => (i.rest(), ExprKind::Try(base)),
                "[" => terminated(|i| self.subscript(i, base), word("]")).parse(i.rest())?,
                "(" if named => (|i| self.arguments(i)).map(|all| ExprKind::Call(base, all)).parse(i)?,
                "{" if (named || matches!(base.kind, ExprKind::Call(..))) && opens_record(i, position) => {
                    let (rest, fields) = self.list(i, BRACES, |i| self.initializer(i))?;
                    (rest, ExprKind::Record(base, fields))
                }
                _ => return Ok((i, base)),
            };
            self.deepen(i)?;
            (i, base) = self.node(start, rest, kind)?;
        }
    }

    /// `expr | [expr] ".." [expr]`
    fn subscript(&self, i: Tokens<'a>, base: Expr<'a>) -> Parsed<'a, ExprKind<'a>> {
        let bound = |i: Tokens<'a>, absent| match i.text() == absent {
            true => Ok((i, None)),
            false => self.expr(i).map(|(i, bound)| (i, Some(bound))),
        };
        match bound(i, "..")? {
            (i, Some(index)) if i.text() != ".." => Ok((i, ExprKind::Index(base, index))),
            (i, from) => bound(i.rest(), "]").map(|(i, to)| (i, ExprKind::Range(base, from, to))),
        }
    }

    /// `IDENT [ ":" expr ]`
    fn initializer(&self, start: Tokens<'a>) -> Parsed<'a, (Name<'a>, Expr<'a>)> {
        let (i, (name, value)) = (name, after(":", |i| self.expr(i))).parse(start)?;
        let shorthand = || &*self.arena.alloc(Node { kind: ExprKind::Name(name), span: name.span });
        Ok((i, (name, value.unwrap_or_else(shorthand))))
    }

    fn primary(&self, start: Tokens<'a>, position: Position) -> Parsed<'a, Expr<'a>> {
        let next = start.rest();
        let (head, block) = (|i| self.head(i), |i| self.block(i));
        let (i, kind) = match (start.first().kind, start.text()) {
            (TokenKind::Literal(literal), _) => (next, ExprKind::Literal(literal)),
            (TokenKind::Name | TokenKind::ReservedName, _) => (next, ExprKind::Name(start.first().name)),
            (_, "(") => match self.arguments(start)? {
                (i, [only]) if !start.ends_in_comma(i) => (i, only.kind),
                (i, elements) => (i, ExprKind::Tuple(elements)),
            },
            (_, "[") => self.array(start)?,
            (_, "{") => return self.block(start),
            (_, "@" | "struct" | "enum") => match self.directives(start) {
                Ok((i, directives)) if matches!(i.text(), "struct" | "enum") => {
                    (|body| self.type_body(body, i, directives)).map(ExprKind::Type).parse(i.rest())?
                }
                _ => (name, |i| self.arguments(i))
                    .map(|(name, all)| ExprKind::Intrinsic(name, all))
                    .parse(next)?,
            },
            (_, "if") => self.conditional(next, false)?,
            (_, "comptime") if next.text() == "if" => self.conditional(next.rest(), true)?,
            (_, "comptime") => block.map(ExprKind::Comptime).parse(next)?,
            (_, "checked") => block.map(ExprKind::Checked).parse(next)?,
            (_, "loop") => block.map(|body| ExprKind::Loop(None, body)).parse(next)?,
            (_, "while") if next.text() == "let" => self.while_let(next)?,
            (_, "while") => (head, block).map(|(test, body)| ExprKind::Loop(Some(test), body)).parse(next)?,
            (_, "for") => (|i| self.pattern(i), word("in"), head, block)
                .map(|(pattern, (), items, body)| ExprKind::For(self.arena.alloc(pattern), items, body))
                .parse(next)?,
            (_, "match") => (head, word("{"), many_till(|i| self.arm(i), word("}")))
                .map(|(value, (), (arms, ()))| match arms.into_iter().collect::<Option<Vec<_>>>() {
                    Some(arms) => ExprKind::Match(value, self.arena.alloc_slice_copy(&arms)),
                    None => ExprKind::Outside("`comptime_unroll`"),
                })
                .parse(next)?,
            (_, "break") => (next, ExprKind::Break),
            (_, "continue") => (next, ExprKind::Continue),
            (_, "return") if ends_expression(next) => (next, ExprKind::Return(None)),
            (_, "return") => {
                self.binary(next, 0, position).map(|(i, value)| (i, ExprKind::Return(Some(value))))?
            }
            (_, "comptime_unroll") => {
                (self.primary(next, position)?.0, ExprKind::Outside("`comptime_unroll`"))
            }
            (_, "fn") => {
                ((|i| self.params(i), block).parse(next)?.0, ExprKind::Outside("an anonymous function"))
            }
            (_, "interface") => (self.signatures(next)?.0, ExprKind::Outside("an anonymous interface")),
            _ => return start.expected("an expression"),
        };
        self.node(start, i, kind)
    }

    /// `"[" expr ";" expr "]" | "[" list(expr) "]"`
    fn array(&self, start: Tokens<'a>) -> Parsed<'a, ExprKind<'a>> {
        let mut i = start.rest();
        let mut elements = Vec::new();
        while i.text() != "]" {
            let (rest, element) = self.expr(i)?;
            if elements.is_empty() && rest.text() == ";" {
                let count = terminated(|i| self.expr(i), word("]"));
                return count.map(|count| ExprKind::Repeat(element, count)).parse(rest.rest());
            }
            elements.push(element);
            (i, ()) = if rest.text() == "]" { (rest, ()) } else { word(",")(rest)? };
        }
        Ok((i.rest(), ExprKind::Array(self.arena.alloc_slice_copy(&elements))))
    }

    /// What follows `if`: `(expr | "let" pattern "=" expr) block [ "else" (if | block) ]`
    fn conditional(&self, start: Tokens<'a>, comptime: bool) -> Parsed<'a, ExprKind<'a>> {
        let otherwise = |i: Tokens<'a>| match i.text() {
            "if" | "comptime" => self.nested(i, || self.primary(i, Position::Elsewhere)),
            _ => self.block(i),
        };
        let pattern = after("let", |i| terminated(|i| self.pattern(i), word("=")).parse(i));
        let (i, (pattern, condition, then, otherwise)) =
            (pattern, |i| self.head(i), |i| self.block(i), after("else", otherwise)).parse(start)?;
        let Some(pattern) = pattern else {
            return Ok((i, ExprKind::If { comptime, condition, then, otherwise }));
        };
        let (_, nothing) = self.node(start, i, ExprKind::Block(&[], None))?;
        Ok((i, self.two_arms(condition, pattern, then, otherwise.unwrap_or(nothing))))
    }

    /// `"let" pattern "=" expr block`, which means `loop { match expr { pattern => block; _ => break } }`
    fn while_let(&self, start: Tokens<'a>) -> Parsed<'a, ExprKind<'a>> {
        let pattern = delimited(word("let"), |i| self.pattern(i), word("="));
        let (i, (pattern, value, body)) = (pattern, |i| self.head(i), |i| self.block(i)).parse(start)?;
        let (_, body) = self.node(start, i, ExprKind::Block(self.arena.alloc([body]), None))?;
        let (_, leave) = self.node(start, i, ExprKind::Break)?;
        let (_, test) = self.node(start, i, self.two_arms(value, pattern, body, leave))?;
        Ok((i, ExprKind::Loop(None, test)))
    }

    fn two_arms(
        &self,
        value: Expr<'a>,
        pattern: Pattern<'a>,
        then: Expr<'a>,
        otherwise: Expr<'a>,
    ) -> ExprKind<'a> {
        let anything = Pattern { kind: PatternKind::Wildcard, ..pattern };
        let arms = [(pattern, then), (anything, otherwise)].map(|(pattern, body)| Arm {
            pattern,
            guard: None,
            body,
        });
        ExprKind::Match(value, self.arena.alloc(arms))
    }

    /// `pattern [ "if" expr ] "=>" statement [","]`, or an unrolled arm, which gives `None`.
    fn arm(&self, i: Tokens<'a>) -> Parsed<'a, Option<Arm<'a>>> {
        if i.text() == "comptime_unroll" {
            return (|i| self.primary(i, Position::Elsewhere), flag(",")).map(|_| None).parse(i);
        }
        let (i, (pattern, guard, ())) =
            (|i| self.pattern(i), after("if", |i| self.expr(i)), word("=>")).parse(i)?;
        let (rest, body) = if i.text() == "{" { self.block(i)? } else { self.statement(i)? };
        let (rest, comma) = flag(",").parse(rest)?;
        if !comma && rest.text() != "}" && !is_block_like(body) {
            return rest.expected(",");
        }
        Ok((rest, Some(Arm { pattern, guard, body })))
    }

    /// `"{" { statement [";"] } "}"`
    pub fn block(&self, start: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        let (mut i, ()) = word("{")(start)?;
        let mut statements = Vec::new();
        let mut tail = None;
        while i.text() != "}" {
            let (rest, statement) = match self.directives(i) {
                Ok((rest, _)) if rest.text() == "let" => self.binding(rest)?,
                _ => self.statement(i)?,
            };
            i = rest;
            match i.text() {
                ";" => {
                    statements.push(statement);
                    i = i.rest();
                }
                "}" if !matches!(statement.kind, ExprKind::Let(..)) => tail = Some(statement),
                _ if is_block_like(statement) => statements.push(statement),
                _ => return i.expected(";"),
            }
        }
        self.node(start, i.rest(), ExprKind::Block(self.arena.alloc_slice_copy(&statements), tail))
    }

    /// `"let" pattern [ ":" type ] "=" expr`
    fn binding(&self, start: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        let (i, (pattern, ty, value)) =
            (|i| self.pattern(i), after(":", |i| self.ty(i)), preceded(word("="), |i| self.expr(i)))
                .parse(start.rest())?;
        self.node(start, i, ExprKind::Let(self.arena.alloc(pattern), ty, value))
    }

    /// `expr [ ("=" | "+=" | ..) expr ]`. A leading loop, or `if` without `else`, is all of it.
    fn statement(&self, start: Tokens<'a>) -> Parsed<'a, Expr<'a>> {
        let position = Position::Elsewhere;
        let (i, target) = if matches!(start.text(), "if" | "while" | "for" | "loop" | "comptime") {
            let (i, first) = self.nested(start, || self.primary(start, position))?;
            if has_no_value(first) {
                return Ok((i, first));
            }
            let operand = self.nested(start, || self.suffixes(start, (i, first), position))?;
            self.operators(start, operand, 0, position)?
        } else {
            self.expr(start)?
        };
        let op = match i.text().strip_suffix('=') {
            Some("") => None,
            Some(text) if binary_operator(text).is_some() => binary_operator(text).map(|(op, _)| op),
            _ => return Ok((i, target)),
        };
        let (i, value) = self.expr(i.rest())?;
        self.node(start, i, ExprKind::Assign(op, target, value))
    }
}

fn is_block_like(expr: Expr) -> bool {
    use ExprKind::*;
    matches!(
        expr.kind,
        If { .. } | Match(..) | Loop(..) | For(..) | Block(..) | Outside(_) | Break | Continue | Return(_)
    )
}

/// Whether this is a loop, or a chain of `if`s with no final `else`.
fn has_no_value(expr: Expr) -> bool {
    match expr.kind {
        ExprKind::Loop(..) | ExprKind::For(..) => true,
        ExprKind::If { otherwise, .. } => otherwise.is_none_or(has_no_value),
        ExprKind::Match(_, [_, otherwise]) => {
            matches!(otherwise.body.kind, ExprKind::Block([], None)) || has_no_value(otherwise.body)
        }
        _ => false,
    }
}
