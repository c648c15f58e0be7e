//! Makes mutants. Most changes put one part of the grammar in the place of another of its kind, so that
//! the result still parses and reaches the checker, or the back end.

use std::ops::Range;
use std::sync::LazyLock;

use super::tokens::{Kind, OPERATORS, PRIMITIVES, Program, spell, tokenise};
use crate::dice::Dice;

/// With their names in `fragments.txt`, and how often each is chosen.
const KINDS: [(Kind, &str, usize); 9] = [
    (Kind::Name, "name", 3),
    (Kind::Intrinsic, "intrinsic", 1),
    (Kind::Literal, "literal", 2),
    (Kind::Operator, "operator", 1),
    (Kind::Type, "type", 4),
    (Kind::Expression, "expression", 8),
    (Kind::Pattern, "pattern", 2),
    (Kind::Statement, "statement", 5),
    (Kind::Item, "item", 2),
];

const ODD_BYTES: [&[u8]; 16] = [
    b"\0",
    b"\r",
    b"\t",
    b"\"",
    b"'",
    b"\\",
    b"\\u{",
    b"\\x",
    b"//",
    b"0x",
    b"1e",
    b"\xFF\xFE",
    b"\xC3",
    b"\xEF\xBB\xBF",
    b"\xED\xA0\x80",
    b"\xF0\x9F\x8D\xB2",
];

static FRAGMENTS: LazyLock<Vec<(Kind, &str)>> = LazyLock::new(|| {
    let sections = include_str!("fragments.txt").split("\n# ").skip(1).flat_map(|section| {
        let (title, lines) = section.split_once('\n').unwrap();
        let (kind, ..) = KINDS.into_iter().find(|&(_, name, _)| name == title).unwrap();
        lines.lines().map(move |line| (kind, line))
    });
    let operators = OPERATORS.split(' ').map(|operator| (Kind::Operator, operator));
    sections.chain(operators).chain(PRIMITIVES.split(' ').map(|name| (Kind::Type, name))).collect()
});

pub struct Seed {
    pub text: String,
    pub program: Program,
}

pub struct Mutator<'a> {
    seeds: &'a [Seed],
    dice: Dice,
    /// The position of the tokens that are being changed.
    focus: usize,
}

impl<'a> Mutator<'a> {
    pub fn new(seeds: &'a [Seed], seed: u64) -> Self {
        // Neighbouring states of the dice give related rolls, so they are spread out.
        Self { seeds, dice: Dice(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32)), focus: 0 }
    }

    pub fn mutant(&mut self) -> Vec<u8> {
        let seed = self.seed();
        let changes = self.choose(&[1, 1, 1, 1, 2, 2, 3, 5]);
        match self.dice.below(10) {
            0 => (0..changes).fold(seed.text.clone().into_bytes(), |bytes, _| {
                let odd =
                    if self.dice.flip() { self.choose(&ODD_BYTES) } else { &[self.dice.below(256) as u8] };
                self.garble(bytes, odd)
            }),
            1 => {
                let donor = &self.seed().program.tokens;
                let foreign = &donor[self.short_range(donor.len())];
                spell(&self.garble(seed.program.tokens.clone(), foreign)).into_bytes()
            }
            _ => {
                let mut tokens = self.change(&seed.program);
                for _ in 1..changes {
                    tokens = self.change(&Program::new(tokens));
                }
                let interprets = self.dice.below(16) == 0;
                (spell(&tokens) + if interprets { "const INTERPRETED = main();" } else { "" }).into_bytes()
            }
        }
    }

    fn choose<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.dice.below(items.len())].clone()
    }

    /// Prefers a program without errors, as its mutants get further.
    fn seed(&mut self) -> &'a Seed {
        let [first, second] = [(); 2].map(|()| &self.seeds[self.dice.below(self.seeds.len())]);
        if first.text.contains("//~") { second } else { first }
    }

    fn short_range(&mut self, length: usize) -> Range<usize> {
        let start = self.dice.below(length + 1);
        start..length.min(start + self.choose(&[1, 1, 1, 2, 3, 8]))
    }

    /// A change of bytes or of tokens that pays no heed to the grammar.
    fn garble<T: Clone>(&mut self, mut items: Vec<T>, foreign: &[T]) -> Vec<T> {
        let range = self.short_range(items.len());
        let replacement = match self.dice.below(9) {
            0 => return items[..range.start].to_vec(),
            1 | 2 => Vec::new(),
            3 => items[range.clone()].iter().rev().cloned().collect(),
            4 | 5 => items[self.short_range(items.len())].to_vec(),
            6 | 7 => [foreign, &items[range.clone()]].concat(),
            _ => foreign.to_vec(),
        };
        items.splice(range, replacement);
        items
    }

    fn change(&mut self, program: &Program) -> Vec<String> {
        let weighted: Vec<_> = KINDS.iter().flat_map(|&(kind, _, weight)| vec![kind; weight]).collect();
        let found = (0..weighted.len()).find_map(|_| {
            let kind = self.choose(&weighted);
            let parts = program.parts(kind);
            (!parts.is_empty()).then(|| (kind, self.choose(&parts)))
        });
        let Some((kind, range)) = found else { return program.tokens.clone() };
        self.focus = range.start;
        let old = &program.tokens[range.clone()];
        let is_listed = matches!(kind, Kind::Statement | Kind::Item);
        let new = match self.dice.below(10) {
            0 if is_listed => Vec::new(),
            1 if is_listed => [old, &self.sample(program, kind)].concat(),
            2 | 3 => self.sample(program, kind),
            4 => self.foreign(program, kind),
            _ => self.fragment(program, kind, old),
        };
        // Changing a type or a literal everywhere often keeps a program right.
        if matches!(kind, Kind::Type | Kind::Literal) && old.len() == 1 && self.dice.flip() {
            let replaced = |token| if token == &old[0] { &new[..] } else { std::slice::from_ref(token) };
            return program.tokens.iter().flat_map(replaced).cloned().collect();
        }
        [&program.tokens[..range.start], &new, &program.tokens[range.end..]].concat()
    }

    /// A part of `program`, or of a seed if it has none of this kind. One from just before the focus is
    /// preferred, because its names are likely to be in scope.
    fn sample(&mut self, program: &Program, kind: Kind) -> Vec<String> {
        let parts = program.parts(kind);
        if parts.is_empty() {
            let other = self.seed();
            return self.sample(&other.program, kind);
        }
        let candidates = [(); 3].map(|()| self.choose(&parts));
        let nearest = candidates.into_iter().min_by_key(|part| self.focus.wrapping_sub(part.end));
        program.tokens[nearest.unwrap()].to_vec()
    }

    /// A part of another seed, in which most names that `program` lacks give way to its own.
    fn foreign(&mut self, program: &Program, kind: Kind) -> Vec<String> {
        let donor = self.seed();
        let borrowed = Program::new(self.sample(&donor.program, kind));
        let mut tokens = borrowed.tokens.clone();
        for name in borrowed.parts(Kind::Name) {
            if kind != Kind::Item && !program.tokens.contains(&tokens[name.start]) && self.dice.below(4) > 0 {
                tokens[name.start] = self.sample(program, Kind::Name).concat();
            }
        }
        tokens
    }

    fn fragment(&mut self, program: &Program, kind: Kind, old: &[String]) -> Vec<String> {
        let choices: Vec<_> = FRAGMENTS.iter().filter(|fragment| fragment.0 == kind).collect();
        let mut pieces = self.choose(&choices).1.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (filling, rest) = match KINDS.iter().find(|(_, name, _)| piece.starts_with(name)) {
                Some(&(hole, name, _)) => (self.sample(program, hole), &piece[name.len()..]),
                None => (old.to_vec(), piece),
            };
            text += &(filling.join(" ") + rest);
        }
        tokenise(&text)
    }
}
