//! A rough reading of a program: its tokens, and which runs of them are types, expressions and so on.
//!
//! It is meant for mutants too, so it never fails. A wrong guess only costs a syntax error.

use std::ops::Range;

const KEYWORDS: &str = "break checked comptime comptime_unroll const continue derive else enum fn for if in \
    interface let link_extern loop match mut pub return static_link_extern struct while";
pub const PRIMITIVES: &str = "i8 i16 i32 i64 isize u8 u16 u32 u64 usize f16 f32 f64 bool char";
pub const OPERATORS: &str = "+ - * / % & | ^ << >> == != < > <= >= && ||";
/// Longest first.
const LONG_PUNCTUATION: &str = "<<= >>= ..= == != <= >= && || << >> -> => :: .. += -= *= /= %= &= |= ^=";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Name,
    Intrinsic,
    Literal,
    Operator,
    Type,
    Expression,
    Pattern,
    Statement,
    Item,
}

#[derive(Clone)]
pub struct Program {
    pub tokens: Vec<String>,
    parts: Vec<(Kind, Range<usize>)>,
}

impl Program {
    pub fn new(tokens: Vec<String>) -> Self {
        let mut reader = Reader { tokens: &tokens, parts: Vec::new() };
        reader.read_group(0, Inside::File);
        Self { parts: reader.parts, tokens }
    }

    pub fn parts(&self, wanted: Kind) -> Vec<Range<usize>> {
        self.parts.iter().filter(|(kind, _)| *kind == wanted).map(|(_, range)| range.clone()).collect()
    }
}

/// Leaves out comments. `@name` is one token.
pub fn tokenise(mut text: &str) -> Vec<String> {
    let mut tokens = Vec::new();
    loop {
        text = text.trim_start();
        let Some(first) = text.chars().next() else { return tokens };
        let length = match first {
            '/' if text.starts_with("//") => {
                text = text.split_once('\n').unwrap_or_default().1;
                continue;
            }
            '"' | '\'' => quoted_length(text, first),
            'b' if text.starts_with("b'") => 1 + quoted_length(&text[1..], '\''),
            '0'..='9' => number_length(text),
            '@' | '_' | 'a'..='z' | 'A'..='Z' => 1 + word_length(&text[1..]),
            _ => LONG_PUNCTUATION
                .split(' ')
                .find(|mark| text.starts_with(mark))
                .map_or(first.len_utf8(), str::len),
        };
        tokens.push(text[..length].to_owned());
        text = &text[length..];
    }
}

pub fn spell(tokens: &[String]) -> String {
    let spaced = |token: &String| {
        [token.as_str(), if matches!(&**token, ";" | "{" | "}") { "\n" } else { " " }].concat()
    };
    tokens.iter().map(spaced).collect()
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte == b'_' || byte.is_ascii_alphanumeric()).count()
}

fn number_length(text: &str) -> usize {
    let whole = word_length(text);
    match text.as_bytes()[whole..] {
        [b'.', b'0'..=b'9', ..] => whole + 1 + number_length(&text[whole + 1..]),
        [b'-' | b'+', b'0'..=b'9', ..] if text[..whole].ends_with('e') => {
            whole + 1 + word_length(&text[whole + 1..])
        }
        _ => whole,
    }
}

fn quoted_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    for (at, character) in text.char_indices().skip(1) {
        if character == '\n' || character == quote && !is_escaped {
            return at + 1;
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    text.len()
}

fn is_among(token: &str, words: &str) -> bool {
    words.as_bytes().split(|&byte| byte == b' ').any(|word| word == token.as_bytes())
}

fn is_name(token: &str) -> bool {
    token.starts_with(|first: char| first == '_' || first.is_ascii_alphabetic())
        && !token.contains('\'')
        && !is_among(token, KEYWORDS)
        && !is_among(token, PRIMITIVES)
}

fn is_literal(token: &str) -> bool {
    token.starts_with(|first: char| first.is_ascii_digit())
        || token.ends_with(['"', '\''])
        || matches!(token, "true" | "false")
}

/// What a pair of brackets holds.
#[derive(Clone, Copy, PartialEq)]
enum Inside {
    File,
    /// Parameters, or the body of a type.
    Declaration,
    Types,
    Block,
    Arms,
    /// Arguments, elements or the fields of a literal.
    Values,
}

struct Reader<'a> {
    tokens: &'a [String],
    parts: Vec<(Kind, Range<usize>)>,
}

impl Reader<'_> {
    fn token(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", String::as_str)
    }

    /// Records the run from `start` up to its closing bracket or one of `stops`, and gives its end.
    fn mark(&mut self, kind: Kind, start: usize, stops: &str) -> usize {
        let (mut end, mut depth) = (start, 0);
        while end < self.tokens.len() {
            match self.token(end) {
                token if depth == 0 && is_among(token, stops) => break,
                ")" | "]" | "}" if depth == 0 => break,
                ")" | "]" | "}" => depth -= 1,
                "(" | "[" | "{" => depth += 1,
                _ => {}
            }
            end += 1;
        }
        if end > start {
            self.parts.push((kind, start..end));
        }
        end
    }

    /// Reads from `first` to the closing bracket, and gives its position.
    fn read_group(&mut self, first: usize, inside: Inside) -> usize {
        let (mut at, mut start, mut type_end) = (first, first, 0);
        let mut next_braces = None;
        while at < self.tokens.len() {
            if inside != Inside::File && matches!(self.token(at), ")" | "]" | "}") {
                break;
            }
            if at == start {
                self.mark_element(at, inside);
            }
            type_end = type_end.max(self.mark_token(at, start, inside));
            match self.token(at) {
                "struct" | "enum" | "interface" | "derive" => next_braces = Some(Inside::Declaration),
                "match" => next_braces = Some(Inside::Arms),
                "fn" | "if" | "while" | "for" => next_braces = Some(Inside::Block),
                "{" => at = self.read_group(at + 1, next_braces.take().unwrap_or_else(|| self.braces_at(at))),
                "(" | "[" if at < type_end => at = self.read_group(at + 1, Inside::Types),
                "(" | "[" => at = self.read_group(at + 1, self.brackets_at(at, inside)),
                _ => {}
            }
            at += 1;
            if at <= self.tokens.len() && self.ends_element(at, inside) {
                match inside {
                    Inside::File => self.parts.push((Kind::Item, start..at)),
                    Inside::Block => self.parts.push((Kind::Statement, start..at)),
                    _ => {}
                }
                start = at;
            }
        }
        at
    }

    fn braces_at(&self, at: usize) -> Inside {
        let is_literal = self.token(at.wrapping_sub(1)).starts_with(|first: char| first.is_ascii_uppercase());
        if is_literal { Inside::Values } else { Inside::Block }
    }

    fn brackets_at(&self, at: usize, outside: Inside) -> Inside {
        match outside {
            _ if [1, 2].iter().any(|&back| self.token(at.wrapping_sub(back)) == "fn") => Inside::Declaration,
            Inside::Declaration | Inside::Types => Inside::Types,
            _ => Inside::Values,
        }
    }

    fn ends_element(&self, end: usize, inside: Inside) -> bool {
        let next = self.token(end);
        match self.token(end - 1) {
            ";" | "," => true,
            "}" if inside == Inside::Values => false,
            "}" => !is_among(next, "; , . = => ? else") && !is_among(next, OPERATORS),
            _ => false,
        }
    }

    fn mark_element(&mut self, at: usize, inside: Inside) {
        match inside {
            Inside::Types if !is_literal(self.token(at)) => self.mark(Kind::Type, at, ", ;"),
            Inside::Arms => self.mark(Kind::Pattern, at, "=> if"),
            Inside::Values if self.token(at + 1) != ":" => self.mark(Kind::Expression, at, ", ; .."),
            Inside::Block if !is_among(self.token(at), KEYWORDS) => self.mark(Kind::Expression, at, "; ="),
            _ => at,
        };
    }

    /// Records what this token is or begins. Gives the end of the type that follows it, or 0.
    fn mark_token(&mut self, at: usize, element: usize, inside: Inside) -> usize {
        let token = self.token(at);
        let follows_operator = is_among(self.token(at.wrapping_sub(1)), OPERATORS);
        let (kind, start, stops) = match token {
            ":" if inside == Inside::Values && self.token(element) != "let" => {
                (Kind::Expression, at + 1, ",")
            }
            ":" | "->" => return self.mark(Kind::Type, at + 1, ", ; = { fn pub"),
            "=" | "+=" | "=>" | "return" => (Kind::Expression, at + 1, ", ;"),
            "if" | "while" | "match" | "in" if self.token(at + 1) != "let" => {
                (Kind::Expression, at + 1, "{ =>")
            }
            "let" => (Kind::Pattern, at + 1, ": ="),
            _ => {
                let is_operand = follows_operator && !is_among(self.token(at + 1), "( { ::");
                let kinds = [
                    (Kind::Expression, is_operand && (is_name(token) || is_literal(token))),
                    (Kind::Literal, is_literal(token)),
                    (Kind::Name, is_name(token) && !is_literal(token)),
                    (Kind::Type, is_among(token, PRIMITIVES)),
                    (Kind::Operator, is_among(token, OPERATORS)),
                    (Kind::Intrinsic, token.starts_with('@')),
                ];
                self.parts
                    .extend(kinds.iter().filter(|(_, holds)| *holds).map(|&(kind, _)| (kind, at..at + 1)));
                return 0;
            }
        };
        self.mark(kind, start, stops);
        0
    }
}
