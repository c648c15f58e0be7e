//! The table of types: identity, inference variables, posture and layout.

use std::collections::HashMap;

use bumpalo::Bump;

use crate::error::FileId;
use crate::syntax::ast::Style;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Ty(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct AdtId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Class {
    Signed,
    Unsigned,
    Float,
}

/// How a machine holds a number, or any other value that fits one wasm local.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Scalar {
    pub class: Class,
    pub bits: u32,
}

impl Scalar {
    pub const fn unsigned(bits: u32) -> Self {
        Self { class: Class::Unsigned, bits }
    }

    pub fn holds(self, value: i128) -> bool {
        (self.range().0..=self.range().1).contains(&value)
    }

    pub fn range(self) -> (i128, i128) {
        match self.class {
            Class::Signed => (-(1 << (self.bits - 1)), (1 << (self.bits - 1)) - 1),
            _ => (0, (1 << self.bits) - 1),
        }
    }
}

/// What an inference variable may become.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Open {
    Integer,
    Float,
    Number,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind<'a> {
    Never,
    Bool,
    Char,
    Number(&'static str, Scalar),
    Array(Ty, u32),
    /// `()` is the empty one.
    Tuple(&'a [Ty]),
    Adt(AdtId),
    Ref {
        target: Ty,
        mutable: bool,
    },
    Slice {
        element: Ty,
        mutable: bool,
    },
    Variable(Open),
    /// A variable that has been solved. `Types::kind` never gives this.
    Solved(Ty),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Posture {
    Copy,
    Affine,
    Linear,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Field<'a> {
    /// Empty in a tuple-style variant.
    pub name: &'a str,
    pub ty: Ty,
    /// The file whose directory alone may see the field.
    pub private_to: Option<FileId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant<'a> {
    pub name: &'a str,
    pub style: Style,
    pub fields: &'a [Field<'a>],
}

/// What follows from a type's members.
#[derive(Clone, Copy)]
pub struct Facts {
    pub posture: Posture,
    /// Whether dropping a value runs any code.
    pub needs_drop: bool,
    pub size: u64,
    pub align: u64,
    /// Present if the whole value is one scalar, as a typed id or a plain enum is.
    pub scalar: Option<Scalar>,
}

/// A struct or an enum. A struct has one variant.
pub struct Adt<'a> {
    pub name: String,
    pub is_enum: bool,
    pub has_destructor: bool,
    /// The width of an enum's tag, which comes first.
    pub tag: Option<Scalar>,
    /// These two are filled in by `Program::complete`, before any value has the type.
    pub variants: &'a [Variant<'a>],
    pub facts: Facts,
}

/// In the order of the constants of `Ty`.
const NUMBERS: [(&str, Class, u32); 24] = [
    ("u8", Class::Unsigned, 8),
    ("u32", Class::Unsigned, 32),
    ("u64", Class::Unsigned, 64),
    ("usize", Class::Unsigned, 32),
    ("i32", Class::Signed, 32),
    ("i64", Class::Signed, 64),
    ("f64", Class::Float, 64),
    ("f32", Class::Float, 32),
    ("u16", Class::Unsigned, 16),
    ("i8", Class::Signed, 8),
    ("i16", Class::Signed, 16),
    ("isize", Class::Signed, 32),
    ("c_schar", Class::Signed, 8),
    ("c_short", Class::Signed, 16),
    ("c_int", Class::Signed, 32),
    ("c_long", Class::Signed, 32),
    ("c_longlong", Class::Signed, 64),
    ("c_uchar", Class::Unsigned, 8),
    ("c_ushort", Class::Unsigned, 16),
    ("c_uint", Class::Unsigned, 32),
    ("c_ulong", Class::Unsigned, 32),
    ("c_ulonglong", Class::Unsigned, 64),
    ("c_float", Class::Float, 32),
    ("c_double", Class::Float, 64),
];

impl Ty {
    pub const UNIT: Ty = Ty(0);
    pub const NEVER: Ty = Ty(1);
    pub const BOOL: Ty = Ty(2);
    pub const CHAR: Ty = Ty(3);
    /// `Slice(u8)`
    pub const BYTES: Ty = Ty(4);
    pub const U8: Ty = Ty(5);
    pub const U32: Ty = Ty(6);
    pub const U64: Ty = Ty(7);
    pub const USIZE: Ty = Ty(8);
    pub const I32: Ty = Ty(9);
    pub const I64: Ty = Ty(10);
    pub const F64: Ty = Ty(11);
    pub const F32: Ty = Ty(12);

    pub fn primitive(name: &str) -> Option<Ty> {
        match name {
            "bool" => Some(Ty::BOOL),
            "char" => Some(Ty::CHAR),
            _ => NUMBERS.iter().position(|number| number.0 == name).map(|at| Ty(Ty::U8.0 + at as u32)),
        }
    }
}

impl Facts {
    pub const EMPTY: Facts =
        Facts { posture: Posture::Copy, needs_drop: false, size: 0, align: 1, scalar: None };

    fn of_scalar(scalar: Scalar) -> Self {
        let size = u64::from(scalar.bits / 8);
        Self { size, align: size, scalar: Some(scalar), ..Self::EMPTY }
    }

    /// Adds a member that ends at `end`.
    fn include(&mut self, member: Facts, end: u64) {
        if member.size > 0 {
            self.scalar = member.scalar.filter(|_| self.size == 0);
        }
        self.posture = self.posture.max(member.posture);
        self.needs_drop |= member.needs_drop;
        self.size = self.size.max(end);
        self.align = self.align.max(member.align);
    }
}

pub struct Types<'a> {
    arena: &'a Bump,
    kinds: Vec<Kind<'a>>,
    interned: HashMap<Kind<'a>, Ty>,
    /// What some variables become if nothing solves them, in place of `i32`.
    defaults: HashMap<Ty, Ty>,
    pub adts: Vec<Adt<'a>>,
}

impl<'a> Types<'a> {
    pub fn new(arena: &'a Bump) -> Self {
        let mut types = Self {
            arena,
            kinds: Vec::new(),
            interned: HashMap::new(),
            defaults: HashMap::new(),
            adts: Vec::new(),
        };
        let bytes = Kind::Slice { element: Ty::U8, mutable: false };
        let numbers = NUMBERS.map(|(name, class, bits)| Kind::Number(name, Scalar { class, bits }));
        for kind in [Kind::Tuple(&[]), Kind::Never, Kind::Bool, Kind::Char, bytes].into_iter().chain(numbers)
        {
            types.intern(kind);
        }
        types
    }

    pub fn intern(&mut self, kind: Kind<'a>) -> Ty {
        *self.interned.entry(kind).or_insert_with(|| {
            self.kinds.push(kind);
            Ty(self.kinds.len() as u32 - 1)
        })
    }

    pub fn reference(&mut self, target: Ty, mutable: bool) -> Ty {
        self.intern(Kind::Ref { target, mutable })
    }

    pub fn variable(&mut self, open: Open) -> Ty {
        self.kinds.push(Kind::Variable(open));
        Ty(self.kinds.len() as u32 - 1)
    }

    pub fn set_default(&mut self, variable: Ty, default: Ty) {
        self.defaults.entry(self.shallow(variable)).or_insert(default);
    }

    /// Follows solved variables.
    pub fn shallow(&self, mut ty: Ty) -> Ty {
        while let Kind::Solved(solution) = self.kinds[ty.0 as usize] {
            ty = solution;
        }
        ty
    }

    pub fn kind(&self, ty: Ty) -> Kind<'a> {
        self.kinds[self.shallow(ty).0 as usize]
    }

    /// Makes two types the same by solving variables, if that is possible.
    pub fn unify(&mut self, a: Ty, b: Ty) -> bool {
        let (a, b) = (self.shallow(a), self.shallow(b));
        // The newer variable points at the older, which keeps chains short.
        let (old, new) = if a.0 < b.0 { (a, b) } else { (b, a) };
        if a == b || self.solve(new, old) || self.solve(old, new) {
            return true;
        }
        match (self.kind(a), self.kind(b)) {
            (Kind::Array(a, n), Kind::Array(b, m)) => n == m && self.unify(a, b),
            (Kind::Tuple(a), Kind::Tuple(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(&a, &b)| self.unify(a, b))
            }
            (Kind::Ref { target: a, mutable: x }, Kind::Ref { target: b, mutable: y })
            | (Kind::Slice { element: a, mutable: x }, Kind::Slice { element: b, mutable: y }) => {
                x == y && self.unify(a, b)
            }
            _ => false,
        }
    }

    fn solve(&mut self, variable: Ty, solution: Ty) -> bool {
        let fits = match (self.kind(variable), self.openness(solution)) {
            (Kind::Variable(open), Some(other)) => open == other || open == Open::Number,
            _ => false,
        };
        if fits {
            self.kinds[variable.0 as usize] = Kind::Solved(solution);
            if let Some(default) = self.defaults.remove(&variable) {
                self.set_default(solution, default);
            }
        }
        fits
    }

    /// What sort of number this is, whether or not it is known exactly.
    pub fn openness(&self, ty: Ty) -> Option<Open> {
        match self.kind(ty) {
            Kind::Variable(open) => Some(open),
            Kind::Number(_, Scalar { class: Class::Float, .. }) => Some(Open::Float),
            Kind::Number(..) => Some(Open::Integer),
            _ => None,
        }
    }

    /// Gives the variables in `ty` their defaults. Settled types are equal if their ids are.
    pub fn settle(&mut self, ty: Ty) -> Ty {
        let ty = self.shallow(ty);
        let kind = match self.kind(ty) {
            Kind::Variable(open) => {
                let usual = if open == Open::Float { Ty::F64 } else { Ty::I32 };
                let default = self.defaults.remove(&ty).unwrap_or(usual);
                self.solve(ty, default);
                return default;
            }
            Kind::Array(element, length) => Kind::Array(self.settle(element), length),
            Kind::Tuple(all) => {
                Kind::Tuple(self.arena.alloc_slice_fill_iter(all.iter().map(|&ty| self.settle(ty))))
            }
            Kind::Ref { target, mutable } => Kind::Ref { target: self.settle(target), mutable },
            Kind::Slice { element, mutable } => Kind::Slice { element: self.settle(element), mutable },
            _ => return ty,
        };
        self.intern(kind)
    }

    /// `ty` and each type that writing it out would spell.
    pub fn spelled_parts(&self, ty: Ty) -> impl Iterator<Item = Ty> {
        let mut waiting = vec![ty];
        std::iter::from_fn(move || {
            let part = waiting.pop()?;
            match self.kind(part) {
                Kind::Tuple(members) => waiting.extend(members),
                Kind::Array(element, _) => waiting.push(element),
                _ => {}
            }
            Some(part)
        })
    }

    pub fn adt(&self, ty: Ty) -> Option<&Adt<'a>> {
        match self.kind(ty) {
            Kind::Adt(id) => Some(&self.adts[id.0]),
            _ => None,
        }
    }

    /// A struct or a tuple has one.
    pub fn variant_count(&self, ty: Ty) -> usize {
        self.adt(ty).map_or(1, |adt| adt.variants.len())
    }

    pub fn is_enum(&self, ty: Ty) -> bool {
        self.adt(ty).is_some_and(|adt| adt.is_enum)
    }

    pub fn is_view(&self, ty: Ty) -> bool {
        matches!(self.kind(ty), Kind::Ref { .. } | Kind::Slice { .. })
    }

    pub fn is_copy(&self, ty: Ty) -> bool {
        self.facts(ty).posture == Posture::Copy
    }

    pub fn is_linear(&self, ty: Ty) -> bool {
        self.facts(ty).posture == Posture::Linear
    }

    /// The types of a variant's fields. A slice is an address and a length.
    pub fn members(&self, ty: Ty, variant: usize) -> Vec<Ty> {
        match self.kind(ty) {
            Kind::Tuple(members) => members.to_vec(),
            Kind::Slice { .. } => vec![Ty::USIZE; 2],
            Kind::Adt(id) => self.adts[id.0].variants[variant].fields.iter().map(|field| field.ty).collect(),
            _ => Vec::new(),
        }
    }

    /// Where a member starts: members follow the tag in the order of their declaration.
    pub fn offset(&self, ty: Ty, variant: usize, index: usize) -> u32 {
        if let Kind::Array(element, _) = self.kind(ty) {
            return (self.facts(element).size * index as u64) as u32;
        }
        // An enum is at least as aligned as its tag is wide, so this clears the tag.
        let start = if self.is_enum(ty) { self.facts(ty).align } else { 0 };
        let members = self.members(ty, variant);
        let end = members[..index]
            .iter()
            .map(|&member| self.facts(member))
            .fold(start, |end, member| end.next_multiple_of(member.align) + member.size);
        end.next_multiple_of(self.facts(members[index]).align) as u32
    }

    pub fn facts(&self, ty: Ty) -> Facts {
        match self.kind(ty) {
            Kind::Never | Kind::Array(_, 0) | Kind::Tuple([]) => Facts::EMPTY,
            Kind::Bool => Facts::of_scalar(Scalar::unsigned(8)),
            Kind::Char | Kind::Ref { .. } | Kind::Variable(_) | Kind::Solved(_) => {
                Facts::of_scalar(Scalar::unsigned(32))
            }
            Kind::Number(_, scalar) => Facts::of_scalar(scalar),
            Kind::Slice { .. } => Facts { size: 8, align: 4, ..Facts::EMPTY },
            Kind::Tuple(members) => self.record_facts(members),
            Kind::Adt(id) => self.adts[id.0].facts,
            Kind::Array(element, length) => {
                let element = self.facts(element);
                Facts {
                    size: element.size.saturating_mul(length.into()).min(1 << 40),
                    scalar: None,
                    ..element
                }
            }
        }
    }

    fn record_facts(&self, members: &[Ty]) -> Facts {
        let mut facts = Facts::EMPTY;
        for member in members.iter().map(|&member| self.facts(member)) {
            facts.include(member, facts.size.next_multiple_of(member.align) + member.size);
        }
        Facts { size: facts.size.next_multiple_of(facts.align), ..facts }
    }

    /// The facts of a struct or enum as its members give them, before its markers count.
    pub fn infer_facts(&self, ty: Ty, adt: &Adt) -> Facts {
        let payloads: Vec<_> =
            (0..adt.variants.len()).map(|at| self.record_facts(&self.members(ty, at))).collect();
        let mut facts = adt.tag.map_or(Facts::EMPTY, Facts::of_scalar);
        let align = payloads.iter().fold(facts.align, |align, payload| align.max(payload.align));
        let start = facts.size.next_multiple_of(align);
        for payload in payloads {
            facts.include(payload, start + payload.size);
        }
        if adt.has_destructor {
            facts.include(Facts { posture: Posture::Affine, needs_drop: true, ..Facts::EMPTY }, 0);
        }
        Facts { size: facts.size.next_multiple_of(facts.align), ..facts }
    }

    pub fn show(&self, ty: Ty) -> String {
        let prefix = |mutable| if mutable { "Mut" } else { "" };
        match self.kind(ty) {
            Kind::Never => "!".into(),
            Kind::Bool => "bool".into(),
            Kind::Char => "char".into(),
            Kind::Number(name, _) => name.into(),
            Kind::Array(element, length) => format!("[{}; {length}]", self.show(element)),
            Kind::Tuple([only]) => format!("({},)", self.show(*only)),
            Kind::Tuple(all) => {
                format!("({})", all.iter().map(|&ty| self.show(ty)).collect::<Vec<_>>().join(", "))
            }
            Kind::Adt(id) => self.adts[id.0].name.clone(),
            Kind::Ref { target, mutable } => format!("{}Ref({})", prefix(mutable), self.show(target)),
            Kind::Slice { element, mutable } => format!("{}Slice({})", prefix(mutable), self.show(element)),
            Kind::Variable(Open::Integer) => "{integer}".into(),
            Kind::Variable(Open::Float) => "{float}".into(),
            Kind::Variable(Open::Number) | Kind::Solved(_) => "{number}".into(),
        }
    }
}
