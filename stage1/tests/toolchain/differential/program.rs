//! The tree of a generated program. Every node has one shape, so that walking it takes no case analysis.

use super::types::{Int, Type};

/// The arguments of a program's entry function. They come from standard input, so nothing can fold them.
pub type Input = [u64; 3];

/// The index of the function that takes an `Input`.
pub const ENTRY: usize = 0;

#[derive(Clone)]
pub struct Program {
    pub declared_types: Vec<Type>,
    pub functions: Vec<Function>,
}

impl Program {
    /// The indexes of the functions that the entry reaches.
    pub fn reachable(&self) -> Vec<usize> {
        let mut found = vec![ENTRY];
        let mut done = 0;
        while let Some(&caller) = found.get(done) {
            self.functions[caller].body.visit(&mut |expr| match expr.kind {
                Kind::Call { function, .. } if !found.contains(&function) => found.push(function),
                _ => {}
            });
            done += 1;
        }
        found
    }

    /// Whether the reachable code has a type for which `test` holds.
    pub fn uses(&self, test: impl Fn(&Type) -> bool) -> bool {
        let mut is_used = false;
        for index in self.reachable() {
            self.functions[index].body.visit(&mut |expr| is_used = is_used || expr.ty.contains(&test));
        }
        is_used
    }
}

#[derive(Clone)]
pub struct Function {
    pub parameters: Vec<Variable>,
    /// Its type is the function's result.
    pub body: Expr,
    /// Whether it takes the type `Int::Parameter`.
    pub is_generic: bool,
    /// Whether the first parameter is `self`.
    pub is_method: bool,
    /// Whether the last parameter counts down the calls that it makes of itself.
    pub is_recursive: bool,
}

#[derive(Clone)]
pub struct Variable {
    pub id: usize,
    /// For a reference, the type of its target.
    pub ty: Type,
    pub mode: Mode,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Immutable,
    Mutable,
    Shared,
    Exclusive,
}

impl Mode {
    pub fn is_view(self) -> bool {
        matches!(self, Self::Shared | Self::Exclusive)
    }
}

impl Variable {
    pub fn place(&self) -> Expr {
        Expr::new(Kind::Variable(self.id), &self.ty, [])
    }

    pub fn read(&self) -> Expr {
        self.place().take()
    }

    pub fn declare(&self, value: Expr) -> Expr {
        Expr::statement(Kind::Let(Pattern::Bind(self.clone())), [value])
    }
}

#[derive(Clone)]
pub struct Expr {
    pub kind: Kind,
    pub ty: Type,
    pub parts: Vec<Expr>,
}

/// The comments list the parts, where they are not just the operands.
#[derive(Clone)]
pub enum Kind {
    /// `()`, or a statement or arm that reduction has removed.
    Nothing,
    /// An integer or a `bool`.
    Integer(i128),
    Real(f64),

    // Places. One that is not under `Take`, `Borrow` or `Assign` is inspected.
    Variable(usize),
    Field(usize),
    Index,

    /// Copies or moves from a place.
    Take,
    /// The place, and perhaps the two bounds of a slice.
    Borrow(Mode),
    /// A Copy field of a temporary.
    Project(usize),
    /// The members or elements. A struct's may be written, and so evaluated, last to first.
    Build {
        tag: usize,
        is_reversed: bool,
    },
    Repeat,
    Negate,
    Not,
    Arithmetic(Operator),
    Compare(Comparison),
    And,
    Or,
    Convert(Conversion),
    Tag,
    Length,
    Try,
    Call {
        function: usize,
        type_argument: Option<Int>,
    },
    Builtin(Builtin),

    /// The statements, then the value.
    Block,
    If,
    /// The scrutinee, then the arms.
    Match,
    /// Perhaps a guard, then the body.
    Arm(Pattern),
    Let(Pattern),
    /// The place, then the value.
    Assign(Option<Operator>),
    While,
    Loop,
    /// The start, end, step and body.
    ForRange(Variable),
    ForEach(Variable),
    Break,
    Continue,
    Return,
    Print,
    Assert,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

#[derive(Clone, Copy)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy)]
pub enum Conversion {
    Cast,
    Truncate,
    BitCast,
    /// The bits of a float as an `f64`, but zero for a NaN, whose bits are up to the engine.
    FloatBits,
}

/// The generic function `exchange`, which every program declares, and the methods of `Vec`.
#[derive(Clone, Copy, PartialEq)]
pub enum Builtin {
    Exchange,
    Push,
    Pop,
    Insert,
    Remove,
    Swap,
    Truncate,
    Clone,
}

#[derive(Clone)]
pub enum Pattern {
    Any,
    Bind(Variable),
    /// Both ends are included.
    Range(i128, i128),
    Parts(usize, Vec<Pattern>),
    Either(Vec<Pattern>),
}

impl Pattern {
    pub fn bindings(&self) -> Vec<&Variable> {
        match self {
            Self::Any | Self::Range(..) => Vec::new(),
            Self::Bind(variable) => vec![variable],
            Self::Parts(_, parts) => parts.iter().flat_map(Self::bindings).collect(),
            Self::Either(alternatives) => alternatives[0].bindings(),
        }
    }
}

impl Expr {
    pub fn new(kind: Kind, ty: &Type, parts: impl Into<Vec<Self>>) -> Self {
        Self { kind, ty: ty.clone(), parts: parts.into() }
    }

    pub fn statement(kind: Kind, parts: impl Into<Vec<Self>>) -> Self {
        Self::new(kind, &Type::Unit, parts)
    }

    pub fn nothing() -> Self {
        Self::statement(Kind::Nothing, [])
    }

    pub fn integer(ty: &Type, value: i128) -> Self {
        Self::new(Kind::Integer(value), ty, [])
    }

    pub fn block(statements: impl Into<Vec<Self>>, value: Self) -> Self {
        let mut block = Self::new(Kind::Block, &value.ty, statements);
        block.parts.push(value);
        block
    }

    pub fn choice(condition: Self, then: Self, otherwise: Self) -> Self {
        Self::new(Kind::If, &then.ty.clone(), [condition, then, otherwise])
    }

    pub fn when(condition: Self, then: Self) -> Self {
        Self::choice(condition, then, Self::nothing())
    }

    /// A node of this one's type, with this one as its only part.
    pub fn under(self, kind: Kind) -> Self {
        Self::new(kind, &self.ty.clone(), [self])
    }

    pub fn take(self) -> Self {
        self.under(Kind::Take)
    }

    pub fn field(self, number: usize) -> Self {
        Self::new(Kind::Field(number), &self.ty.fields()[number].clone(), [self])
    }

    pub fn index(self, index: Self) -> Self {
        Self::new(Kind::Index, &self.ty.element().unwrap().clone(), [self, index])
    }

    pub fn whole_slice(self, mode: Mode) -> Self {
        Self::new(Kind::Borrow(mode), &Type::Slice(self.ty.element().unwrap().clone().into()), [self])
    }

    pub fn length(self) -> Self {
        Self::new(Kind::Length, &Type::Int(Int::Usize), [self])
    }

    pub fn apply(self, operator: Operator, right: Self) -> Self {
        Self::new(Kind::Arithmetic(operator), &self.ty.clone(), [self, right])
    }

    pub fn apply_constant(self, operator: Operator, value: i128) -> Self {
        let right = Self::integer(&self.ty, value);
        self.apply(operator, right)
    }

    pub fn compare(self, comparison: Comparison, right: Self) -> Self {
        Self::new(Kind::Compare(comparison), &Type::Bool, [self, right])
    }

    pub fn convert(self, conversion: Conversion, ty: &Type) -> Self {
        Self::new(Kind::Convert(conversion), ty, [self])
    }

    pub fn is_nothing(&self) -> bool {
        matches!(self.kind, Kind::Nothing)
    }

    pub fn is_place(&self) -> bool {
        matches!(self.kind, Kind::Variable(_) | Kind::Field(_) | Kind::Index)
    }

    pub fn is_view(&self) -> bool {
        match self.kind {
            Kind::Borrow(_) => true,
            Kind::If => self.parts[1].is_view(),
            _ => false,
        }
    }

    /// The variable that this names, reads or borrows a part of.
    pub fn root(&self) -> Option<usize> {
        match self.kind {
            Kind::Variable(id) => Some(id),
            Kind::Field(_) | Kind::Index | Kind::Take | Kind::Borrow(_) => self.parts[0].root(),
            _ => None,
        }
    }

    pub fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        for part in &self.parts {
            part.visit(visitor);
        }
    }
}
