//! Writes well-typed programs at random, with no regard for ownership.
//!
//! A program grows by one statement at a time. A statement that the model rejects is taken out again,
//! so accepted programs can be long, and rejected ones are wrong only in their last statement.

use super::model;
use super::program::{Arm, Binder, Block, Expr, Jump, Name, Pattern, Place, Statement, Type};
use crate::dice::Dice;

const ATTEMPTS: usize = 16;
const MAX_DEPTH: usize = 3;
/// How much likelier a view is to be picked than a variable, so that views are made through views.
const VIEW_WEIGHT: usize = 4;
const TYPES: [Type; 6] = [Type::Loud, Type::Loud, Type::Loud, Type::Ticket, Type::Duo, Type::Slot];

pub struct Sample {
    pub accepted: Block,
    /// The text of one of the programs that were rejected on the way.
    pub rejected: Option<String>,
}

pub fn sample(dice: &mut Dice) -> Sample {
    let mut writer = Writer { dice, variables: Vec::new(), names: 0, jumps: &[Jump::Return], depth: 0 };
    let mut accepted = Block::default();
    for ty in [Type::Loud, Type::Duo, Type::Slot] {
        accepted.0.push(Statement::Let(writer.declare(Kind::Owner(ty)), Expr::New(ty)));
    }
    let (mut rejected, mut rejections) = (None, 0);
    for _ in 0..ATTEMPTS {
        let known = writer.variables.len();
        accepted.0.push(writer.statement());
        if !model::accepts(&accepted) {
            rejections += 1;
            if writer.dice.below(rejections) == 0 {
                rejected = Some(accepted.to_string());
            }
            accepted.0.pop();
            writer.variables.truncate(known);
        }
    }
    Sample { accepted, rejected }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Owner(Type),
    View { is_exclusive: bool },
}

struct Writer<'a> {
    dice: &'a mut Dice,
    variables: Vec<(Name, Kind)>,
    names: usize,
    /// Those that are legal here.
    jumps: &'static [Jump],
    depth: usize,
}

impl Writer<'_> {
    fn statement(&mut self) -> Statement {
        loop {
            let nests = self.depth < MAX_DEPTH && self.dice.below(3 + self.depth) == 0;
            if let Some(statement) = if nests { self.compound() } else { self.simple() } {
                return statement;
            }
        }
    }

    /// Gives nothing if no variable suits the statement that was drawn.
    fn simple(&mut self) -> Option<Statement> {
        let ty = self.dice.pick(&TYPES)?;
        Some(match self.dice.below(19) {
            0..=2 if ty != Type::Ticket => self.binding(ty),
            3 => {
                let value = self.expr(Type::Duo);
                Statement::Unpack([self.binder(), self.binder()], value)
            }
            4..=7 => {
                let is_exclusive = self.dice.flip();
                let one = self.place(is_exclusive)?;
                let other = if self.dice.flip() { one } else { self.place(is_exclusive)? };
                let name = self.declare(Kind::View { is_exclusive });
                Statement::Borrow { name, is_exclusive, places: [one, other] }
            }
            8 => Statement::Assign(Place { root: self.owner(ty)?, field: None }, self.expr(ty)),
            9 => Statement::Assign(self.place(true)?, self.expr(Type::Loud)),
            10 => Statement::Store(self.place(true)?, self.expr(Type::Loud), self.place(false)?),
            11 => Statement::Discard(self.expr(ty)),
            12 => Statement::Eat(ty, self.expr(ty)),
            13 => Statement::MaybeEat(ty, self.expr(ty)),
            14 | 15 if ty == Type::Ticket => Statement::See(Place { root: self.owner(ty)?, field: None }),
            14..=16 => Statement::See(self.place(false)?),
            17 if matches!(ty, Type::Loud | Type::Ticket) => Statement::SeeTemporary(self.expr(ty)),
            _ => Statement::Spend(self.owner(Type::Ticket)?),
        })
    }

    fn compound(&mut self) -> Option<Statement> {
        const IN_LOOP: &[Jump] = &[Jump::Break, Jump::Continue, Jump::Return];
        const IN_FOR: &[Jump] = &[Jump::Continue, Jump::Return];
        Some(match self.dice.below(9) {
            0 | 1 => Statement::If(self.block(), self.block()),
            2 | 3 => {
                let mut then = self.block();
                then.0.push(Statement::Jump(self.dice.pick(self.jumps)?));
                Statement::If(then, Block::default())
            }
            4 => Statement::While(self.round(IN_LOOP)),
            5 => Statement::Loop(self.round(IN_LOOP)),
            6 => {
                let ty = self.dice.pick(&TYPES)?;
                let elements = [self.expr(ty), self.expr(ty)];
                let name = self.declare(Kind::Owner(ty));
                let mut body = self.round(IN_FOR);
                body.0.extend((ty == Type::Ticket).then_some(Statement::Spend(name)));
                self.variables.pop();
                Statement::For(name, elements, body)
            }
            7 => {
                let scrutinee = self.expr(Type::Slot);
                let mut arms: Vec<Arm> = (0..self.dice.below(3)).map(|_| self.arm()).collect();
                arms.push(Arm { pattern: Pattern::Any, is_guarded: false, body: self.block() });
                Statement::Match(scrutinee, arms)
            }
            _ => Statement::Block(self.nested(Self::with_ticket)),
        })
    }

    /// Few programs would consume a linear variable by chance alone.
    fn with_ticket(&mut self) -> Block {
        let mut statements = vec![self.binding(Type::Ticket)];
        let ticket = Name(self.names);
        statements.extend(self.statements().0);
        if self.dice.below(4) != 0 {
            statements.push(Statement::Eat(Type::Ticket, Expr::Move(ticket)));
        }
        Block(statements)
    }

    fn arm(&mut self) -> Arm {
        self.nested(|this| {
            let pattern = match this.dice.below(3) {
                0 => Pattern::One(this.binder()),
                1 => Pattern::Two(this.binder(), this.binder()),
                _ => Pattern::OneOrTwo(this.binder()),
            };
            Arm { pattern, is_guarded: this.dice.flip(), body: this.statements() }
        })
    }

    fn expr(&mut self, ty: Type) -> Expr {
        let may_nest = self.depth < MAX_DEPTH;
        match self.dice.below(10) {
            0 if may_nest => Expr::If(self.pair(ty)),
            1 if may_nest => self.nested(|this| Expr::Block(this.statements(), Box::new(this.expr(ty)))),
            2..=4 if ty == Type::Duo => Expr::Duo(self.pair(Type::Loud)),
            2..=6 => self.owner(ty).map_or(Expr::New(ty), Expr::Move),
            _ => Expr::New(ty),
        }
    }

    fn pair(&mut self, ty: Type) -> Box<[Expr; 2]> {
        self.nested(|this| Box::new([this.expr(ty), this.expr(ty)]))
    }

    fn round(&mut self, jumps: &'static [Jump]) -> Block {
        let outer = std::mem::replace(&mut self.jumps, jumps);
        let body = self.block();
        self.jumps = outer;
        body
    }

    fn block(&mut self) -> Block {
        self.nested(Self::statements)
    }

    fn statements(&mut self) -> Block {
        Block((0..self.dice.below(4)).map(|_| self.statement()).collect())
    }

    fn nested<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.variables.len();
        self.depth += 1;
        let written = write(self);
        self.depth -= 1;
        self.variables.truncate(known);
        written
    }

    fn binding(&mut self, ty: Type) -> Statement {
        let value = self.expr(ty);
        Statement::Let(self.declare(Kind::Owner(ty)), value)
    }

    fn binder(&mut self) -> Binder {
        Binder((self.dice.below(3) != 0).then(|| self.declare(Kind::Owner(Type::Loud))))
    }

    fn declare(&mut self, kind: Kind) -> Name {
        self.names += 1;
        self.variables.push((Name(self.names), kind));
        Name(self.names)
    }

    fn owner(&mut self, ty: Type) -> Option<Name> {
        let owners = self.variables.iter().filter(|(_, kind)| *kind == Kind::Owner(ty));
        let names: Vec<Name> = owners.map(|(name, _)| *name).collect();
        self.dice.pick(&names)
    }

    /// Of type `Loud`.
    fn place(&mut self, must_be_mutable: bool) -> Option<Place> {
        let mut places = Vec::new();
        for &(root, kind) in &self.variables {
            match kind {
                Kind::Owner(Type::Loud) => places.push(Place { root, field: None }),
                Kind::Owner(Type::Duo) => places.extend([0, 1].map(|at| Place { root, field: Some(at) })),
                Kind::View { is_exclusive } if is_exclusive || !must_be_mutable => {
                    places.extend([Place { root, field: None }; VIEW_WEIGHT]);
                }
                _ => {}
            }
        }
        self.dice.pick(&places)
    }
}
