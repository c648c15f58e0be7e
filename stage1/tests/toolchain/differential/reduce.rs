//! Shrinks a program for as long as a subject goes wrong on it in the same way.

use std::mem::discriminant;

use super::generate::Case;
use super::program::{Expr, Input, Kind, Pattern, Program};
use super::subject::{Difference, Entry, Subject};
use super::types::Type;
use super::{evaluate, source};

const EDITS_PER_COMPILE: usize = 24;

/// Replaces a node, which is found by the index of its function and then those of parts.
struct Edit {
    path: Vec<usize>,
    replacement: Expr,
}

pub struct Failure<'a> {
    pub subject: Subject<'a>,
    pub program: Program,
    pub input: Input,
    pub difference: Difference,
}

impl Failure<'_> {
    pub fn reduce(&mut self) {
        loop {
            let before = size(&self.program);
            let mut tried = 0;
            // An edit that is kept shortens the list, so the edits after it move up to where it was.
            while let Some(edits) = edits_of(&self.program).chunks(EDITS_PER_COMPILE).nth(tried) {
                tried += usize::from(!self.try_edits(edits));
            }
            if size(&self.program) == before {
                return;
            }
        }
    }

    /// Tries each edit alone, and then ever more of the good ones together.
    fn try_edits(&mut self, edits: &[Edit]) -> bool {
        let alone = self.still_failing(edits.iter().map(|edit| applied(&self.program, &[edit])).collect());
        let mut good: Vec<&Edit> = Vec::new();
        for (position, _) in &alone {
            if !good.iter().any(|outer| edits[*position].path.starts_with(&outer.path)) {
                good.push(&edits[*position]);
            }
        }
        let together = self
            .still_failing((2..=good.len()).map(|count| applied(&self.program, &good[..count])).collect());
        let failures = alone.into_iter().chain(together).map(|(_, failure)| failure);
        failures.min_by_key(|failure| size(&failure.program)).map(|smallest| *self = smallest).is_some()
    }

    /// Those of the candidates that fail as this program does, with their positions.
    fn still_failing(&self, candidates: Vec<Program>) -> Vec<(usize, Self)> {
        let limit = size(&self.program);
        let prepare = |(position, program): (usize, Program)| {
            let is_sound = size(&program) < limit && is_well_scoped(&program);
            let run = is_sound.then(|| evaluate::run(&program, self.input))??;
            Some((position, source::of(&program), Case { program, runs: vec![run] }))
        };
        let cases: Vec<_> = candidates.into_iter().enumerate().filter_map(prepare).collect();
        let entries: Vec<_> = cases.iter().map(|(_, source, case)| Entry { case, source }).collect();
        let alike = self.subject.differences(&entries).filter(|(_, found)| is_alike(found, &self.difference));
        let failure = |(index, difference): (usize, _)| {
            let (position, _, case) = &cases[index];
            (*position, Self { program: case.program.clone(), difference, ..*self })
        };
        alike.map(failure).collect()
    }
}

fn is_alike(first: &Difference, second: &Difference) -> bool {
    // Names and positions vary, but not the words that a message starts with.
    let gist =
        |message: &str| message.chars().filter(char::is_ascii_alphanumeric).take(10).collect::<String>();
    match (first, second) {
        (Difference::NoModule(first), Difference::NoModule(second)) => gist(first) == gist(second),
        _ => discriminant(first) == discriminant(second),
    }
}

fn size(program: &Program) -> usize {
    let mut size = 0;
    for index in program.reachable() {
        program.functions[index].body.visit(&mut |expr| size += usize::from(!expr.is_nothing()));
    }
    size
}

fn applied(program: &Program, edits: &[&Edit]) -> Program {
    let mut program = program.clone();
    for Edit { path, replacement } in edits {
        let body = &mut program.functions[path[0]].body;
        *path[1..].iter().fold(body, |expr, &part| &mut expr.parts[part]) = replacement.clone();
    }
    program
}

/// Outer nodes come first, as replacing them gains the most.
fn edits_of(program: &Program) -> Vec<Edit> {
    let mut nodes: Vec<_> = program
        .reachable()
        .into_iter()
        .map(|index| (vec![index], &program.functions[index].body, false))
        .collect();
    let mut edits = Vec::new();
    let mut done = 0;
    while let Some((path, expr, is_optional)) = nodes.get(done).cloned() {
        let replacements = replacements(expr, is_optional).into_iter();
        edits.extend(replacements.map(|replacement| Edit { path: path.clone(), replacement }));
        // Last to first, so that the uses of a variable can go before its declaration does.
        for (position, part) in expr.parts.iter().enumerate().rev().filter(|(_, part)| !part.is_nothing()) {
            nodes.push(([&path[..], &[position]].concat(), part, can_lose_part(expr, position)));
        }
        done += 1;
    }
    edits
}

fn can_lose_part(expr: &Expr, position: usize) -> bool {
    let (last, others) = match expr.parts.split_last() {
        Some((last, others)) => (last, others.len()),
        None => return false,
    };
    match expr.kind {
        Kind::Block => position < others,
        Kind::Match => (1..others).contains(&position) && matches!(last.kind, Kind::Arm(Pattern::Any)),
        _ => false,
    }
}

/// The simplest value of the node's type, and the nearest nodes inside it that have that type.
fn replacements(expr: &Expr, is_optional: bool) -> Vec<Expr> {
    let mut found = Vec::from_iter(is_optional.then(Expr::nothing));
    if expr.is_place() || matches!(expr.kind, Kind::Arm(_) | Kind::Borrow(_)) {
        return found;
    }
    if !is_optional && !expr.is_view() {
        found.push(simplest(&expr.ty));
    }
    if expr.ty == Type::Bool {
        found.push(Expr::integer(&expr.ty, 1));
    }
    let mut inside: Vec<_> = expr.parts.iter().collect();
    while let Some(inner) = inside.pop() {
        let stands_alone =
            !inner.is_place() && !matches!(inner.kind, Kind::Arm(_) | Kind::Let(_) | Kind::Nothing);
        if stands_alone && inner.ty == expr.ty && inner.is_view() == expr.is_view() {
            found.push(inner.clone());
        } else {
            inside.extend(&inner.parts);
        }
    }
    found
}

fn simplest(ty: &Type) -> Expr {
    let parts = match ty {
        Type::Unit => return Expr::nothing(),
        Type::Bool | Type::Int(_) => return Expr::integer(ty, 0),
        Type::Float(_) => return Expr::new(Kind::Real(0.0), ty, []),
        Type::Array(element, length) => vec![simplest(element); *length],
        Type::Vec(element) => vec![simplest(element)],
        _ => ty.members(0).iter().map(simplest).collect(),
    };
    Expr::new(Kind::Build { tag: 0, is_reversed: false }, ty, parts)
}

/// Whether every variable and every `break` is still inside what it belongs to.
fn is_well_scoped(program: &Program) -> bool {
    program.reachable().into_iter().map(|index| &program.functions[index]).all(|function| {
        let mut visible = function.parameters.iter().map(|parameter| parameter.id).collect();
        is_in_scope(&function.body, &mut visible, false)
    })
}

fn is_in_scope(expr: &Expr, visible: &mut Vec<usize>, is_in_loop: bool) -> bool {
    let outer = visible.len();
    let bound = |pattern: &Pattern| pattern.bindings().iter().map(|variable| variable.id).collect::<Vec<_>>();
    match &expr.kind {
        Kind::Variable(id) => return visible.contains(id),
        Kind::Break | Kind::Continue => return is_in_loop,
        Kind::Arm(pattern) => visible.extend(bound(pattern)),
        Kind::ForRange(variable) | Kind::ForEach(variable) => visible.push(variable.id),
        _ => {}
    }
    let is_loop = matches!(expr.kind, Kind::While | Kind::Loop | Kind::ForRange(_) | Kind::ForEach(_));
    let holds = expr.parts.iter().all(|part| is_in_scope(part, visible, is_in_loop || is_loop));
    visible.truncate(outer);
    if let Kind::Let(pattern) = &expr.kind {
        visible.extend(bound(pattern));
    }
    holds
}
