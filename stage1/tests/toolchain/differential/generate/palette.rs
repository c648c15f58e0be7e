//! Chooses a program's types, and the numbers in it.

use std::rc::Rc;

use super::Generator;
use crate::differential::numbers;
use crate::differential::types::{Declaration, Float, Form, Int, Type, USIZE};

/// A type holds at most this many scalars.
const MAX_WEIGHT: usize = 12;
const FLOATS: [f64; 14] =
    [0.0, 0.1, 0.5, 1.0, 1.5, 2.0, 3.25, 127.5, 255.9, 65504.0, 1e-7, 2147483648.0, 4294967296.0, 1e19];

fn weight(ty: &Type) -> usize {
    match ty {
        Type::Array(element, length) => weight(element) * length,
        Type::Vec(element) => weight(element) * 2,
        _ => (0..ty.variant_count()).flat_map(|tag| ty.members(tag)).map(weight).sum::<usize>().max(1),
    }
}

impl Generator {
    /// The first three types are integers, and the last is usually a sequence.
    pub fn fill_palette(&mut self) {
        let (first, second) = (self.pick(&Int::ALL), self.pick(&Int::ALL));
        self.palette = vec![Type::Int(first), Type::Int(second), USIZE, Type::Bool];
        if self.one_in(3) {
            let float = self.weighted(&[(1, Float::F16), (3, Float::F32), (3, Float::F64)]);
            self.palette.push(Type::Float(float));
        }
        // The comptime interpreter has no heap.
        let has_vectors = self.dice.below(5) < 2;
        let wanted = self.palette.len() + self.between(2, 4);
        while self.palette.len() < wanted {
            let ty = match self.palette.len() + 1 == wanted {
                true if has_vectors => Type::Vec(self.member().into()),
                true if self.dice.flip() => Type::Array(self.member().into(), self.between(2, 5)),
                _ => self.new_aggregate(has_vectors),
            };
            if weight(&ty) <= MAX_WEIGHT && !self.palette.contains(&ty) {
                self.palette.push(ty);
            }
        }
    }

    fn new_aggregate(&mut self, has_vectors: bool) -> Type {
        let (form, variants) = match self.dice.below(if has_vectors { 15 } else { 13 }) {
            0..2 => return Type::Array(self.member().into(), self.between(1, 5)),
            2 => return Type::Tuple(self.members(2, 3).into()),
            3..6 => (Form::Struct, vec![self.members(1, 4)]),
            6..8 => (Form::Noisy, vec![[vec![self.palette[0].clone()], self.members(0, 2)].concat()]),
            8..11 => {
                let mut variants: Vec<_> = (0..self.between(1, 3)).map(|_| self.members(0, 2)).collect();
                variants.insert(self.dice.below(variants.len() + 1), self.members(1, 3));
                (Form::Enum, variants)
            }
            11..13 => (Form::Option, vec![self.members(1, 1), Vec::new()]),
            _ => return Type::Vec(self.member().into()),
        };
        let is_instance = self.one_in(4);
        Type::Declared(Rc::new(Declaration { number: self.palette.len(), form, is_instance, variants }))
    }

    fn member(&mut self) -> Type {
        if self.one_in(6) { Type::Int(self.pick(&Int::ALL)) } else { self.pick(&self.palette.clone()) }
    }

    fn members(&mut self, least: usize, greatest: usize) -> Vec<Type> {
        (0..self.between(least, greatest)).map(|_| self.member()).collect()
    }

    pub fn type_where(&mut self, test: impl Fn(&Type) -> bool) -> Option<Type> {
        let parameter = Type::Int(Int::Parameter);
        let parameters = std::iter::repeat_n(&parameter, if self.function().is_generic { 3 } else { 0 });
        let types: Vec<_> = self.palette.iter().chain(parameters).filter(|ty| test(ty)).collect();
        self.dice.pick(&types).cloned()
    }

    pub fn any_type(&mut self) -> Type {
        self.type_where(|_| true).unwrap()
    }

    pub fn aggregate_type(&mut self) -> Type {
        self.type_where(|ty| !ty.is_scalar()).unwrap()
    }

    pub fn integer_type(&mut self) -> Type {
        self.type_where(|ty| ty.int().is_some()).unwrap()
    }

    /// Mostly a small number, or one at the edge of some width.
    pub fn number(&mut self, int: Int) -> i128 {
        let nearby = self.dice.below(3) as i128 - 1;
        int.wrap(match self.dice.below(16) {
            0..7 => self.dice.below(6) as i128,
            7 => -(self.dice.below(4) as i128),
            8 | 9 => self.dice.below(70) as i128,
            10 => int.least() + nearby,
            11 | 12 => (1 << self.pick(&[7, 8, 15, 16, 31, 32])) + nearby,
            13 => (1 << self.dice.below(int.bits() as usize)) + nearby,
            _ => (0..4).fold(0, |bits, _| bits << 16 | self.dice.below(1 << 16) as i128),
        })
    }

    pub fn real(&mut self, float: Float) -> f64 {
        let size = numbers::round(float, self.pick(&FLOATS));
        let finite = if size.is_finite() { size } else { 1.0 };
        if self.one_in(4) { -finite } else { finite }
    }
}
