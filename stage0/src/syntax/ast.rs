//! The syntax tree. It lives in the arena, and a type is written as an expression.

use string_interner::DefaultSymbol as Symbol;

use crate::error::Span;

#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub symbol: Symbol,
    pub text: &'a str,
    pub span: Span,
}

impl std::fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.text)
    }
}

/// `@name(arguments)`, where each argument is a name or the text of a string.
#[derive(Clone, Copy)]
pub struct Directive<'a> {
    pub name: Name<'a>,
    pub arguments: &'a [&'a str],
}

/// What a directive stands on.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    Type,
    Function,
    Other,
}

pub struct File<'a> {
    pub items: Vec<Item<'a>>,
    /// Every list of directives, as they are checked even in code that is never analysed.
    pub directives: Vec<(Target, &'a [Directive<'a>])>,
}

/// What stands before an item or a method.
#[derive(Clone, Copy, Default)]
pub struct Header<'a> {
    pub directives: &'a [Directive<'a>],
    pub public: bool,
}

#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub header: Header<'a>,
    pub name: Name<'a>,
    pub kind: ItemKind<'a>,
}

#[derive(Clone, Copy)]
pub enum ItemKind<'a> {
    Function(&'a Function<'a>),
    Type(&'a TypeDecl<'a>),
    Interface(&'a [Function<'a>]),
    Derive,
    Const(Option<Expr<'a>>, Expr<'a>),
}

#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub header: Header<'a>,
    pub name: Name<'a>,
    pub params: &'a [Param<'a>],
    pub result: Option<Expr<'a>>,
    pub body: Option<Expr<'a>>,
    /// The module of the `link_extern` block around it.
    pub import: Option<&'a str>,
    /// The conditions of the `comptime if`s around a method.
    pub conditions: &'a [Expr<'a>],
}

impl Function<'_> {
    pub fn has_receiver(&self) -> bool {
        self.params.first().is_some_and(|param| param.name.text == "self")
    }

    pub fn is_generic(&self) -> bool {
        self.params.iter().any(|param| param.comptime)
    }

    pub fn returns_type(&self) -> bool {
        self.result.is_some_and(|ty| ty.is_named("type"))
    }
}

#[derive(Clone, Copy)]
pub struct Param<'a> {
    pub comptime: bool,
    pub name: Name<'a>,
    /// Absent for a bare `self`.
    pub ty: Option<Expr<'a>>,
}

/// A struct or an enum. A struct has one variant, which has no name.
pub struct TypeDecl<'a> {
    pub directives: &'a [Directive<'a>],
    pub is_enum: bool,
    pub variants: &'a [Variant<'a>],
    pub methods: &'a [Function<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Style {
    Unit,
    Tuple,
    Struct,
}

#[derive(Clone, Copy)]
pub struct Variant<'a> {
    pub name: Option<Name<'a>>,
    pub style: Style,
    pub fields: &'a [Field<'a>],
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub public: bool,
    pub name: Option<Name<'a>>,
    pub ty: Expr<'a>,
}

pub type Expr<'a> = &'a Node<'a>;

pub struct Node<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

impl<'a> Node<'a> {
    pub fn name(&self) -> Option<Name<'a>> {
        match self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }

    pub fn is_named(&self, text: &str) -> bool {
        self.name().is_some_and(|name| name.text == text)
    }

    /// The arguments, if this calls the intrinsic `wanted`.
    pub fn intrinsic(&self, wanted: &str) -> Option<&'a [Expr<'a>]> {
        match self.kind {
            ExprKind::Intrinsic(name, arguments) if name.text == wanted => Some(arguments),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Literal<'a> {
    Int(u64),
    Byte(u8),
    Float(f64),
    Str(&'a str),
    Char(char),
    Bool(bool),
}

#[derive(Clone, Copy)]
pub enum ExprKind<'a> {
    Literal(Literal<'a>),
    /// Also `self`, `Self` and the primitive types.
    Name(Name<'a>),
    Never,
    Type(&'a TypeDecl<'a>),
    Tuple(&'a [Expr<'a>]),
    Array(&'a [Expr<'a>]),
    Repeat(Expr<'a>, Expr<'a>),
    Record(Expr<'a>, &'a [(Name<'a>, Expr<'a>)]),
    Unary(UnaryOp, Expr<'a>),
    Binary(BinaryOp, Expr<'a>, Expr<'a>),
    Borrow {
        mutable: bool,
        place: Expr<'a>,
    },
    Field(Expr<'a>, Name<'a>),
    /// `owner::member`
    Path(Expr<'a>, Name<'a>),
    Index(Expr<'a>, Expr<'a>),
    Range(Expr<'a>, Option<Expr<'a>>, Option<Expr<'a>>),
    Call(Expr<'a>, &'a [Expr<'a>]),
    Intrinsic(Name<'a>, &'a [Expr<'a>]),
    Try(Expr<'a>),
    Let(&'a Pattern<'a>, Option<Expr<'a>>, Expr<'a>),
    Assign(Option<BinaryOp>, Expr<'a>, Expr<'a>),
    Block(&'a [Expr<'a>], Option<Expr<'a>>),
    Comptime(Expr<'a>),
    Checked(Expr<'a>),
    If {
        comptime: bool,
        condition: Expr<'a>,
        then: Expr<'a>,
        otherwise: Option<Expr<'a>>,
    },
    Match(Expr<'a>, &'a [Arm<'a>]),
    /// `while` if it has a condition.
    Loop(Option<Expr<'a>>, Expr<'a>),
    For(&'a Pattern<'a>, Expr<'a>, Expr<'a>),
    Break,
    Continue,
    Return(Option<Expr<'a>>),
    /// A construct that is parsed and then only named.
    Outside(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Not,
    Complement,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    BitAnd,
    BitXor,
    BitOr,
    Eq,
    Ne,
    Lt,
    Gt,
    Le,
    Ge,
    And,
    Or,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Gt | Self::Le | Self::Ge)
    }

    pub fn is_bitwise(self) -> bool {
        matches!(self, Self::Shl | Self::Shr | Self::BitAnd | Self::BitXor | Self::BitOr)
    }
}

#[derive(Clone, Copy)]
pub struct Arm<'a> {
    pub pattern: Pattern<'a>,
    pub guard: Option<Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub kind: PatternKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum PatternKind<'a> {
    Wildcard,
    /// `..`
    Rest,
    Bind {
        mutable: bool,
        name: Name<'a>,
    },
    Str(&'a str),
    /// Both bounds are included; a single literal is both.
    Range(Expr<'a>, Expr<'a>),
    /// A variant, whatever its payload.
    Variant(Expr<'a>),
    /// A tuple-style variant or, with no path, a tuple.
    Tuple(Option<Expr<'a>>, &'a [Pattern<'a>]),
    /// Only `..` has no name.
    Record(Expr<'a>, &'a [(Option<Name<'a>>, Pattern<'a>)]),
    Or(&'a [Pattern<'a>]),
}
