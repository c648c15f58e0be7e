//! The evaluator's values and variables.

use std::mem;
use std::ops::Range;

use crate::differential::program::Pattern;

#[derive(Clone, PartialEq, PartialOrd)]
pub enum Value {
    /// `()`, and what a move leaves behind.
    Nothing,
    Integer(i128),
    Real(f64),
    /// Any aggregate. All but enums have the tag 0.
    Parts {
        tag: usize,
        is_noisy: bool,
        parts: Vec<Value>,
    },
    View(Location),
}

#[derive(Clone, PartialEq, PartialOrd)]
pub struct Location {
    pub local: usize,
    pub path: Vec<usize>,
    /// For a slice, the start and end of its elements.
    pub window: Option<(usize, usize)>,
}

impl Value {
    pub fn of_bool(truth: bool) -> Self {
        Self::Integer(truth.into())
    }

    pub fn sequence(parts: Vec<Self>) -> Self {
        Self::Parts { tag: 0, is_noisy: false, parts }
    }

    pub fn integer(&self) -> i128 {
        let Self::Integer(value) = self else { unreachable!("not an integer") };
        *value
    }

    pub fn size(&self) -> usize {
        self.integer().try_into().unwrap()
    }

    pub fn tag(&self) -> usize {
        let Self::Parts { tag, .. } = self else { unreachable!("not an aggregate") };
        *tag
    }

    pub fn parts(&mut self) -> &mut Vec<Self> {
        let Self::Parts { parts, .. } = self else { unreachable!("not an aggregate") };
        parts
    }

    pub fn take(&mut self) -> Self {
        mem::replace(self, Self::Nothing)
    }

    pub fn matches(&self, pattern: &Pattern) -> bool {
        match (pattern, self) {
            (Pattern::Any | Pattern::Bind(_), _) => true,
            (Pattern::Range(low, high), _) => (*low..=*high).contains(&self.integer()),
            (Pattern::Either(alternatives), _) => alternatives.iter().any(|pattern| self.matches(pattern)),
            (Pattern::Parts(wanted, patterns), Self::Parts { tag, parts, .. }) => {
                tag == wanted && parts.iter().zip(patterns).all(|(part, pattern)| part.matches(pattern))
            }
            (Pattern::Parts(..), _) => unreachable!("not an aggregate"),
        }
    }
}

pub struct Local {
    /// `None` for a part that a pattern owns without naming it.
    pub id: Option<usize>,
    pub value: Value,
    /// If not, it is a copy that stands for a shared view, and is never dropped.
    pub is_owner: bool,
}

/// The variables of all calls in progress, oldest first.
#[derive(Default)]
pub struct Memory {
    pub locals: Vec<Local>,
}

impl Memory {
    pub fn declare(&mut self, id: usize, value: Value, is_owner: bool) {
        self.locals.push(Local { id: Some(id), value, is_owner });
    }

    pub fn bind(&mut self, pattern: &Pattern, mut value: Value, is_owner: bool) {
        match pattern {
            Pattern::Any | Pattern::Range(..) => self.locals.push(Local { id: None, value, is_owner }),
            Pattern::Bind(variable) => self.declare(variable.id, value, is_owner),
            Pattern::Either(alternatives) => {
                let first = alternatives.iter().find(|pattern| value.matches(pattern)).unwrap();
                self.bind(first, value, is_owner);
            }
            Pattern::Parts(_, patterns) => {
                for (pattern, part) in patterns.iter().zip(value.parts().drain(..)) {
                    self.bind(pattern, part, is_owner);
                }
            }
        }
    }

    /// Where a variable is or, for a view, where its target is.
    pub fn find(&self, id: usize) -> Location {
        let local = self.locals.iter().rposition(|local| local.id == Some(id)).unwrap();
        match &self.locals[local].value {
            Value::View(target) => target.clone(),
            _ => Location { local, path: Vec::new(), window: None },
        }
    }

    pub fn at(&mut self, location: &Location) -> &mut Value {
        location
            .path
            .iter()
            .fold(&mut self.locals[location.local].value, |value, &step| &mut value.parts()[step])
    }

    /// The indexes that a slice, array or vector spans in the sequence that holds its elements.
    pub fn extent(&mut self, location: &Location) -> Range<usize> {
        location.window.map_or_else(|| 0..self.at(location).parts().len(), |(start, end)| start..end)
    }

    pub fn copy(&mut self, location: &Location) -> Value {
        let whole = self.at(location);
        match location.window {
            Some((start, end)) => Value::sequence(whole.parts()[start..end].to_vec()),
            None => whole.clone(),
        }
    }
}
