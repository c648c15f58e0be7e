//! Text to tokens.

use bumpalo::Bump;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while, take_while_m_n, take_while1};
use nom::character::complete::{anychar, char, none_of, one_of, satisfy};
use nom::combinator::{fail, opt, recognize};
use nom::multi::{fold_many0, many0_count};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use string_interner::DefaultStringInterner;

use super::ast::{Literal, Name};
use super::encoding::INVALID_BYTE;
use super::tokens::{Token, TokenKind};
use crate::error::{FileId, Res, Span, bail};

const KEYWORDS: &str = "_ break checked comptime comptime_unroll const continue derive else enum fn for if \
    in interface let link_extern loop match mut pub return static_link_extern struct while";

/// Keywords that stand for a value or a type, as names do.
const RESERVED_NAMES: &str = "self Self i8 i16 i32 i64 isize u8 u16 u32 u64 usize f16 f32 f64 bool char";

const LONG_PUNCTUATION: [&str; 21] = [
    "<<=", ">>=", "==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "->", "=>", "::", "+=", "-=", "*=", "/=",
    "%=", "&=", "|=", "^=",
];

pub fn lex<'a>(
    arena: &'a Bump,
    names: &mut DefaultStringInterner,
    file: FileId,
    text: &'a str,
) -> Res<Vec<Token<'a>>> {
    let offset = |rest: &str| (text.len() - rest.len()) as u32;
    let mut tokens: Vec<Token> = Vec::new();
    let mut input = if text.starts_with("#!") { text.trim_start_matches(|c| !ends_line(c)) } else { text };
    loop {
        let previous_end = offset(input);
        input = blanks(input).map_or(input, |(rest, _)| rest);
        let start = offset(input);
        let after_dot = tokens.last().is_some_and(|token| token.name.text == ".");
        let Ok((rest, kind)) = token(arena, input, after_dot) else {
            bail!(Span { file, start, end: start + 1 }, "{}", complaint(input));
        };
        let text = match &input[..input.len() - rest.len()] {
            dots if dots.len() > 2 && dots.starts_with('.') && dots.ends_with('.') => "..",
            text => text,
        };
        let span = Span { file, start, end: offset(rest) };
        tokens.push(Token {
            kind,
            name: Name { symbol: names.get_or_intern(text), text, span },
            previous_end,
        });
        if input.is_empty() {
            return Ok(tokens);
        }
        input = rest;
    }
}

fn complaint(input: &str) -> String {
    let line = input.split(ends_line).next().unwrap_or_default();
    match input.chars().next().unwrap_or_default() {
        '"' | '\'' | 'b' | INVALID_BYTE if line.contains(INVALID_BYTE) => {
            "this line is not valid UTF-8".into()
        }
        '/' => "there are no block comments: start each line with `//`".into(),
        '\u{A0}' => "a no-break space in code: use a plain one".into(),
        '\u{2018}'..='\u{201F}' => "a curly quote in code: use a straight one".into(),
        '"' => "this string has a bad escape or does not end on its line".into(),
        '\'' | 'b' => "a character or byte literal holds exactly one character or escape".into(),
        '0'..='9' => "this number is malformed or does not fit in 64 bits".into(),
        stray => format!("stray character {stray:?}"),
    }
}

fn ends_line(c: char) -> bool {
    matches!(c, '\n' | '\r')
}

fn blanks(i: &str) -> IResult<&str, usize> {
    let comment = preceded(tag("//"), take_till(ends_line));
    many0_count(take_while1(|c: char| c.is_ascii_whitespace()).or(comment)).parse(i)
}

fn token<'a>(arena: &'a Bump, i: &'a str, after_dot: bool) -> IResult<&'a str, TokenKind<'a>> {
    let literal = TokenKind::Literal;
    match i.as_bytes() {
        [] => Ok((i, TokenKind::End)),
        [b'/', b'*', ..] => fail().parse(i),
        [b'"', ..] => string.map(|text| literal(Literal::Str(arena.alloc_str(&text)))).parse(i),
        [b'\'', ..] => character.map(Literal::Char).map(literal).parse(i),
        [b'b', b'\'', ..] => byte.map(Literal::Byte).map(literal).parse(i),
        // In `t.0.1` the digits are field numbers.
        [b'0'..=b'9', ..] if after_dot => integer.map(literal).parse(i),
        [b'0'..=b'9', ..] => float.or(integer).map(literal).parse(i),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
            take_while1(|c: char| c.is_ascii_alphanumeric() || c == '_').map(classify).parse(i)
        }
        [b'.', ..] => dots.map(|_| TokenKind::Word).parse(i),
        _ => match LONG_PUNCTUATION.iter().find_map(|long| i.strip_prefix(long)) {
            Some(rest) => Ok((rest, TokenKind::Word)),
            None => one_of("+-*/%=!<>&|^~(){}[]:;,@?").map(|_| TokenKind::Word).parse(i),
        },
    }
}

/// `.`, `..=`, or `..`, whose dots need not touch.
fn dots(i: &str) -> IResult<&str, &str> {
    alt((tag("..="), recognize((char('.'), blanks, char('.'))), tag("."))).parse(i)
}

fn classify<'a>(text: &str) -> TokenKind<'a> {
    let is_among = |words: &str| words.split(' ').any(|word| word == text);
    match text {
        "true" | "false" => TokenKind::Literal(Literal::Bool(text == "true")),
        _ if is_among(KEYWORDS) => TokenKind::Word,
        _ if is_among(RESERVED_NAMES) => TokenKind::ReservedName,
        _ => TokenKind::Name,
    }
}

fn digits<'a>(radix: u32) -> impl Parser<&'a str, Output = &'a str, Error = nom::error::Error<&'a str>> {
    recognize((satisfy(move |c| c.is_digit(radix)), take_while(move |c: char| c.is_digit(radix) || c == '_')))
}

fn integer(i: &str) -> IResult<&str, Literal<'_>> {
    let (i, radix) =
        opt(alt((tag("0x").map(|_| 16), tag("0o").map(|_| 8), tag("0b").map(|_| 2)))).parse(i)?;
    let radix = radix.unwrap_or(10);
    digits(radix)
        .map_res(|text| u64::from_str_radix(&text.replace('_', ""), radix))
        .map(Literal::Int)
        .parse(i)
}

fn float(i: &str) -> IResult<&str, Literal<'_>> {
    let exponent = || recognize((one_of("eE"), opt(one_of("+-")), digits(10)));
    let fraction = recognize((char('.'), digits(10), opt(exponent())));
    recognize((digits(10), fraction.or(exponent())))
        .map_res(|text: &str| text.replace('_', "").parse())
        .map(Literal::Float)
        .parse(i)
}

fn hex(least: usize, most: usize) -> impl Fn(&str) -> IResult<&str, u32> {
    move |i| {
        take_while_m_n(least, most, |c: char| c.is_ascii_hexdigit())
            .map_res(|text| u32::from_str_radix(text, 16))
            .parse(i)
    }
}

fn escape(i: &str) -> IResult<&str, char> {
    let unicode = delimited(tag("u{"), hex(1, 6), char('}')).map_opt(char::from_u32);
    let simple = anychar.map_opt(|c| match c {
        'n' => Some('\n'),
        't' => Some('\t'),
        'r' => Some('\r'),
        '0' => Some('\0'),
        '\\' | '\'' | '"' => Some(c),
        _ => None,
    });
    preceded(char('\\'), unicode.or(simple)).parse(i)
}

fn string(i: &str) -> IResult<&str, String> {
    let text = fold_many0(none_of("\"\\\n\0").or(escape), String::new, |mut text, c| {
        text.push(c);
        text
    });
    delimited(char('"'), text, char('"')).parse(i)
}

fn character(i: &str) -> IResult<&str, char> {
    delimited(char('\''), none_of("'\\\n\r\0").or(escape), char('\'')).parse(i)
}

fn byte(i: &str) -> IResult<&str, u8> {
    let coded = delimited(tag("'\\x"), hex(2, 2), char('\'')).map(|code| code as u8);
    let ascii = character.map_opt(|c| c.is_ascii().then_some(c as u8));
    preceded(char('b'), coded.or(ascii)).parse(i)
}
