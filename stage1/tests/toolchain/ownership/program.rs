//! The random programs, and their text. Each is the body of a function whose conditions are thrown
//! with the dice `d`.

use std::fmt::{Display, Formatter, Result};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    Loud,
    /// The linear one.
    Ticket,
    Duo,
    Slot,
}

/// No two variables of a program have one name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(pub usize);

/// A name, or `_`.
#[derive(Clone, Copy)]
pub struct Binder(pub Option<Name>);

/// A variable, the target of a view, or a field of a `Duo`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub root: Name,
    pub field: Option<usize>,
}

pub enum Expr {
    New(Type),
    Move(Name),
    Duo(Box<[Expr; 2]>),
    If(Box<[Expr; 2]>),
    Block(Block, Box<Expr>),
}

pub enum Pattern {
    One(Binder),
    Two(Binder, Binder),
    OneOrTwo(Binder),
    Any,
}

pub struct Arm {
    pub pattern: Pattern,
    pub is_guarded: bool,
    pub body: Block,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

pub enum Statement {
    Let(Name, Expr),
    Unpack([Binder; 2], Expr),
    /// A view of one of the places, chosen at run time.
    Borrow {
        name: Name,
        is_exclusive: bool,
        places: [Place; 2],
    },
    Assign(Place, Expr),
    /// A call with an exclusive view, a value and a shared view.
    Store(Place, Expr, Place),
    Discard(Expr),
    Eat(Type, Expr),
    /// Eats on the right of `&&`.
    MaybeEat(Type, Expr),
    See(Place),
    SeeTemporary(Expr),
    Spend(Name),
    Block(Block),
    If(Block, Block),
    Match(Expr, Vec<Arm>),
    While(Block),
    /// Runs at least once.
    Loop(Block),
    For(Name, [Expr; 2], Block),
    Jump(Jump),
}

#[derive(Default)]
pub struct Block(pub Vec<Statement>);

impl Display for Type {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Type::Loud => "loud",
            Type::Ticket => "ticket",
            Type::Duo => "duo",
            Type::Slot => "slot",
        })
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "_v{}", self.0)
    }
}

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self.0 {
            Some(name) => write!(f, "mut {name}"),
            None => f.write_str("_"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "{}{}", self.root, self.field.map_or("", |field| [".a", ".b"][field]))
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Expr::New(ty) => write!(f, "d.new_{ty}()"),
            Expr::Move(name) => write!(f, "{name}"),
            Expr::Duo(fields) => write!(f, "Duo {{ a: {}, b: {} }}", fields[0], fields[1]),
            Expr::If(values) => write!(f, "(if d.flip() {{ {} }} else {{ {} }})", values[0], values[1]),
            Expr::Block(block, value) => write!(f, "({{\n{block}{value}\n}})"),
        }
    }
}

impl Display for Arm {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self.pattern {
            Pattern::One(only) => write!(f, "Slot::One({only})"),
            Pattern::Two(first, second) => write!(f, "Slot::Two({first}, {second})"),
            Pattern::OneOrTwo(first) => write!(f, "Slot::One({first}) | Slot::Two({first}, _)"),
            Pattern::Any => f.write_str("_"),
        }?;
        let guard = if self.is_guarded { " if d.flip()" } else { "" };
        writeln!(f, "{guard} => {{\n{}}},", self.body)
    }
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Statement::Let(name, value) => write!(f, "let mut {name} = {value}"),
            Statement::Unpack([a, b], value) => write!(f, "let Duo {{ a: {a}, b: {b} }} = {value}"),
            Statement::Borrow { name, is_exclusive, places: [one, other] } => {
                let sign = if *is_exclusive { "&mut " } else { "&" };
                write!(f, "let {name} = if d.flip() {{ {sign}{one} }} else {{ {sign}{other} }}")
            }
            Statement::Assign(place, value) => write!(f, "{place} = {value}"),
            Statement::Store(target, value, other) => write!(f, "store(&mut {target}, {value}, &{other})"),
            Statement::Discard(value) => write!(f, "let _ = {value}"),
            Statement::Eat(ty, value) => write!(f, "eat_{ty}({value})"),
            Statement::MaybeEat(ty, value) => write!(f, "d.flip() && eat_{ty}({value})"),
            Statement::See(place) => write!(f, "@dbg(\"see\", {place}.id)"),
            Statement::SeeTemporary(value) => write!(f, "@dbg(\"see\", ({{ {value} }}).id + 0)"),
            Statement::Spend(name) => write!(f, "{name}.id"),
            Statement::Block(block) => write!(f, "{{\n{block}}}"),
            Statement::If(then, otherwise) if otherwise.0.is_empty() => write!(f, "if d.flip() {{\n{then}}}"),
            Statement::If(then, otherwise) => write!(f, "if d.flip() {{\n{then}}} else {{\n{otherwise}}}"),
            Statement::Match(scrutinee, arms) => {
                writeln!(f, "match {scrutinee} {{")?;
                arms.iter().try_for_each(|arm| arm.fmt(f))?;
                f.write_str("}")
            }
            Statement::While(body) => write!(f, "while d.flip() {{\n{body}}}"),
            Statement::Loop(body) => write!(f, "loop {{\n{body}if d.flip() {{ break; }}\n}}"),
            Statement::For(name, [a, b], body) => write!(f, "for mut {name} in [{a}, {b}] {{\n{body}}}"),
            Statement::Jump(Jump::Break) => f.write_str("break"),
            Statement::Jump(Jump::Continue) => f.write_str("continue"),
            Statement::Jump(Jump::Return) => f.write_str("return"),
        }
    }
}

impl Display for Block {
    fn fmt(&self, f: &mut Formatter) -> Result {
        self.0.iter().try_for_each(|statement| writeln!(f, "{statement};"))
    }
}
