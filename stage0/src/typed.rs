//! The typed tree: the small language that `check` lowers every body to.
//!
//! Every node is a scope for the locals and temporaries declared directly in it, and drops them
//! when it ends. The exceptions are in `Node::is_scope`.

use crate::error::Span;
use crate::program::InstanceId;
use crate::syntax::ast::{BinaryOp, UnaryOp};
use crate::types::Ty;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LocalId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LoopId(pub usize);

pub struct Local<'a> {
    /// Empty for one that the program does not name.
    pub name: &'a str,
    pub ty: Ty,
    pub span: Span,
    pub mutable: bool,
    /// False for a value that a pattern takes apart: the bindings own it.
    pub owned: bool,
    /// Its address is taken, so it lives in memory.
    pub borrowed: bool,
    /// It holds a value on some paths only, so dropping it needs a flag.
    pub flagged: bool,
}

/// The first locals are the parameters.
pub struct Body<'a> {
    pub locals: Vec<Local<'a>>,
    pub params: usize,
    pub value: Expr<'a>,
}

pub type Expr<'a> = &'a Node<'a>;

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub op: Op<'a>,
    pub ty: Ty,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Op<'a> {
    // Places.
    Local(LocalId),
    /// Declares the local, holding the value.
    Temporary(LocalId, Expr<'a>),
    Static(u32),
    Deref(Expr<'a>),
    Field {
        base: Expr<'a>,
        variant: usize,
        index: usize,
    },
    /// An element of an array, slice, vector or string; `panic` is the lang item for a bad index.
    Index {
        base: Expr<'a>,
        index: Expr<'a>,
        panic: &'static str,
    },

    // Uses of places.
    /// Copies the bits, whatever the posture.
    Read(Expr<'a>),
    Move(LocalId),
    Borrow(Expr<'a>),
    Slice(Expr<'a>, Option<Expr<'a>>, Option<Expr<'a>>),
    Tag(Expr<'a>),
    Drop(Expr<'a>),
    Assign {
        place: Expr<'a>,
        value: Expr<'a>,
        drops_old: bool,
    },

    // Values.
    Int(i128),
    Float(f64),
    /// A variant of a struct, enum, tuple, array or slice, from its members in evaluation order.
    Build(usize, &'a [(usize, Expr<'a>)]),
    Repeat(Expr<'a>),
    Unary(UnaryOp, Expr<'a>),
    Binary(BinaryOp, Expr<'a>, Expr<'a>),
    Convert(Conversion, Expr<'a>),
    Call(InstanceId, &'a [Expr<'a>]),
    Machine(Machine, &'a [Expr<'a>]),
    /// Appends a value to a string, or else prints it. The lang item depends on its final type.
    Write(Option<Expr<'a>>, Expr<'a>),
    /// Computes a value and neither keeps nor drops it.
    Forget(Expr<'a>),

    // Control. The statements of a block have no value.
    Let(LocalId, Expr<'a>),
    /// Declares the locals of a pattern that cannot fail.
    Unpack(Expr<'a>, &'a Pattern<'a>, &'a [LocalId]),
    Block(&'a [Expr<'a>], Option<Expr<'a>>),
    If(Expr<'a>, Expr<'a>, Expr<'a>),
    Match(Expr<'a>, &'a [Arm<'a>]),
    Loop(LoopId, Expr<'a>),
    Break(LoopId),
    Continue(LoopId),
    Return(Expr<'a>),
}

impl Node<'_> {
    pub fn is_place(&self) -> bool {
        use Op::*;
        matches!(self.op, Local(_) | Temporary(..) | Static(_) | Deref(_) | Field { .. } | Index { .. })
    }

    /// The variable or temporary that holds a place, or the view that leads to it.
    pub fn root(&self) -> &Self {
        match self.op {
            Op::Field { base, .. } | Op::Index { base, .. } => base.root(),
            _ => self,
        }
    }

    /// A declaration belongs to its block, and a temporary outlives a view of it.
    pub fn is_scope(&self) -> bool {
        !matches!(self.op, Op::Let(..) | Op::Unpack(..) | Op::Borrow(_) | Op::Slice(..))
    }
}

#[derive(Clone, Copy)]
pub enum Conversion {
    /// Keeps the value, or calls this lang item if an integer does not fit.
    Value(&'static str),
    Truncate,
    Bits,
}

#[derive(Clone, Copy)]
pub enum Machine {
    Unary(walrus::ir::UnaryOp),
    Binary(walrus::ir::BinaryOp),
    MemorySize,
    MemoryGrow,
    MemoryCopy,
    MemoryFill,
    Unreachable,
    HeapBase,
}

#[derive(Clone, Copy)]
pub struct Arm<'a> {
    pub pattern: Pattern<'a>,
    pub locals: &'a [LocalId],
    pub guard: Option<Expr<'a>>,
    pub body: Expr<'a>,
}

#[derive(Clone, Copy)]
pub struct Pattern<'a> {
    pub test: Test<'a>,
    pub ty: Ty,
    pub binding: Option<Binding>,
}

#[derive(Clone, Copy)]
pub enum Binding {
    Value(LocalId),
    Reference(LocalId),
}

#[derive(Clone, Copy)]
pub enum Test<'a> {
    Any,
    Range(i128, i128),
    /// The address of a string constant.
    Bytes(u32),
    /// A variant, with a pattern for each member.
    Members(usize, &'a [Pattern<'a>]),
    Or(&'a [Pattern<'a>]),
}
