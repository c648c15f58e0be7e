//! The types that generated programs use.

use std::fmt;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Int {
    I8,
    I16,
    I32,
    I64,
    Isize,
    U8,
    U16,
    U32,
    U64,
    Usize,
    /// The type parameter of a generic function. Its values are those that fit every other type.
    Parameter,
}

impl Int {
    pub const ALL: [Self; 10] = {
        use Int::*;
        [I8, I16, I32, I64, Isize, U8, U16, U32, U64, Usize]
    };

    pub fn bits(self) -> u32 {
        match self {
            Self::Parameter => 7,
            Self::I8 | Self::U8 => 8,
            Self::I16 | Self::U16 => 16,
            Self::I32 | Self::U32 | Self::Isize | Self::Usize => 32,
            Self::I64 | Self::U64 => 64,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64 | Self::Isize)
    }

    pub fn least(self) -> i128 {
        if self.is_signed() { -(1 << (self.bits() - 1)) } else { 0 }
    }

    pub fn greatest(self) -> i128 {
        self.least() + (1 << self.bits()) - 1
    }

    pub fn holds(self, value: i128) -> bool {
        (self.least()..=self.greatest()).contains(&value)
    }

    pub fn wrap(self, value: i128) -> i128 {
        (value.wrapping_sub(self.least()) & ((1 << self.bits()) - 1)) + self.least()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Float {
    F16,
    F32,
    F64,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Type {
    Unit,
    Bool,
    Int(Int),
    Float(Float),
    Tuple(Rc<[Type]>),
    Array(Rc<Type>, usize),
    Vec(Rc<Type>),
    /// Only ever the type of a view.
    Slice(Rc<Type>),
    Declared(Rc<Declaration>),
}

pub const USIZE: Type = Type::Int(Int::Usize);
pub const U64: Type = Type::Int(Int::U64);

#[derive(PartialEq, Eq)]
pub struct Declaration {
    pub number: usize,
    pub form: Form,
    /// Whether it is written as an instance of a type function.
    pub is_instance: bool,
    /// The members of each variant. A struct has one variant.
    pub variants: Vec<Vec<Type>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Struct,
    /// A struct whose destructor prints its first field, an integer.
    Noisy,
    Enum,
    Option,
}

/// The variant of an `Option` that has the payload.
pub const SOME: usize = 0;

impl Type {
    pub fn int(&self) -> Option<Int> {
        if let Self::Int(int) = self { Some(*int) } else { None }
    }

    pub fn form(&self) -> Option<Form> {
        if let Self::Declared(declaration) = self { Some(declaration.form) } else { None }
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Bool | Self::Int(_) | Self::Float(_))
    }

    pub fn is_enum(&self) -> bool {
        matches!(self.form(), Some(Form::Enum | Form::Option))
    }

    pub fn is_vec(&self) -> bool {
        matches!(self, Self::Vec(_))
    }

    pub fn is_slice(&self) -> bool {
        matches!(self, Self::Slice(_))
    }

    pub fn is_copy(&self) -> bool {
        !self.contains(&|ty| ty.is_vec() || ty.is_slice() || ty.form() == Some(Form::Noisy))
    }

    /// Whether `test` holds for this type or for any inside it.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self)
            || self.element().is_some_and(|element| element.contains(test))
            || (0..self.variant_count()).flat_map(|tag| self.members(tag)).any(|member| member.contains(test))
    }

    pub fn element(&self) -> Option<&Self> {
        match self {
            Self::Array(element, _) | Self::Vec(element) | Self::Slice(element) => Some(element),
            _ => None,
        }
    }

    /// One for a tuple or struct, and none for a type that patterns cannot take apart.
    pub fn variant_count(&self) -> usize {
        match self {
            Self::Tuple(_) => 1,
            Self::Declared(declaration) => declaration.variants.len(),
            _ => 0,
        }
    }

    pub fn members(&self, tag: usize) -> &[Self] {
        match self {
            Self::Tuple(members) => members,
            Self::Declared(declaration) => &declaration.variants[tag],
            _ => &[],
        }
    }

    pub fn fields(&self) -> &[Self] {
        if self.is_enum() { &[] } else { self.members(0) }
    }

    /// Puts one integer type for another, except inside declared types.
    pub fn replace(&self, from: Int, to: Int) -> Self {
        match self {
            Self::Int(int) if *int == from => Self::Int(to),
            Self::Tuple(members) => Self::Tuple(members.iter().map(|ty| ty.replace(from, to)).collect()),
            Self::Array(element, length) => Self::Array(element.replace(from, to).into(), *length),
            Self::Vec(element) => Self::Vec(element.replace(from, to).into()),
            Self::Slice(element) => Self::Slice(element.replace(from, to).into()),
            _ => self.clone(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unit => write!(out, "()"),
            Self::Bool => write!(out, "bool"),
            Self::Int(Int::Parameter) => write!(out, "N"),
            Self::Int(int) => write!(out, "{}", format!("{int:?}").to_lowercase()),
            Self::Float(float) => write!(out, "{}", format!("{float:?}").to_lowercase()),
            Self::Tuple(members) => {
                write!(out, "({})", members.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Self::Array(element, length) => write!(out, "[{element}; {length}]"),
            Self::Vec(element) => write!(out, "Vec({element})"),
            Self::Slice(element) => write!(out, "Slice({element})"),
            Self::Declared(declaration) => write!(out, "T{}", declaration.number),
        }
    }
}
