//! What a program should do, by the letter of the rules.
//!
//! One interpreter gives both answers. With dice it follows the one path that the program takes, and
//! records what is printed. Without dice it follows every path separately, and a fault on any of them
//! rejects the program. Unlike the compiler it never joins paths, and knows nothing of drop flags.

use super::program::{Arm, Binder, Block, Expr, Jump, Name, Pattern, Place, Statement, Type};
use crate::dice::Dice;

pub fn accepts(program: &Block) -> bool {
    block(World::default(), program).is_ok()
}

pub fn output(accepted: &Block, seed: u64) -> String {
    let start = World { dice: Some(Dice(seed)), ..World::default() };
    let mut ends = block(start, accepted).expect("a program that is accepted has no fault on any path");
    ends.remove(0).output
}

#[derive(Debug)]
struct Fault;

type Worlds = Result<Vec<World>, Fault>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    /// The ids of the `Loud`s in it, in the order in which they drop.
    Value {
        ids: Vec<u32>,
        is_linear: bool,
    },
    Moved,
    View {
        target: Place,
        loans: Vec<Loan>,
        is_killed: bool,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Loan {
    place: Place,
    is_exclusive: bool,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct World {
    /// Variables and operands, oldest first. An expression leaves its value on top.
    stack: Vec<(Option<Name>, Content)>,
    /// The jump that is under way.
    jump: Option<Jump>,
    dice: Option<Dice>,
    made: u32,
    output: String,
}

/// The name of the first argument of `store`; the program's own start at 1.
const ARGUMENT: Name = Name(0);

impl World {
    fn print(&mut self, line: impl FnOnce() -> String) {
        if self.dice.is_some() {
            self.output += &(line() + "\n");
        }
    }

    fn make(&mut self, ty: Type) {
        let count = match ty {
            Type::Loud | Type::Ticket => 1,
            Type::Duo => 2,
            Type::Slot => self.dice.as_mut().map_or(2, |dice| dice.below(3)),
        };
        // Paths that differ only in their ids are the same to the rules.
        let step = u32::from(self.dice.is_some());
        let mut ids = Vec::new();
        for _ in 0..count {
            self.made += step;
            ids.push(self.made);
        }
        self.stack.push((None, Content::Value { ids, is_linear: ty == Type::Ticket }));
    }

    fn push(&mut self, name: Option<Name>, ids: &[u32]) {
        self.stack.push((name, Content::Value { ids: ids.to_vec(), is_linear: false }));
    }

    fn pop(&mut self) -> Content {
        self.stack.pop().expect("an expression leaves a value").1
    }

    /// Takes the value on top apart, which ends any duty to consume it.
    fn pop_parts(&mut self) -> Vec<u32> {
        let Content::Value { ids, .. } = self.pop() else { unreachable!("an operand is a value") };
        ids
    }

    fn drop_parts(&mut self, ids: &[u32]) {
        for id in ids {
            self.print(|| format!("drop {id}"));
        }
    }

    fn drop_content(&mut self, content: Content) -> Result<(), Fault> {
        match content {
            Content::Value { is_linear: true, .. } => return Err(Fault),
            Content::Value { ids, .. } => self.drop_parts(&ids),
            Content::Moved | Content::View { .. } => {}
        }
        Ok(())
    }

    fn unwind(&mut self, depth: usize) -> Result<(), Fault> {
        while self.stack.len() > depth {
            let content = self.pop();
            self.drop_content(content)?;
        }
        Ok(())
    }

    fn variable(&mut self, name: Name) -> &mut Content {
        let mut variables = self.stack.iter_mut();
        &mut variables.find(|(known, _)| *known == Some(name)).expect("the program is well scoped").1
    }

    fn kill_views(&mut self, place: Place, is_exclusive: bool) {
        let conflicts = |loan: &Loan| {
            let are_apart = matches!((loan.place.field, place.field), (Some(a), Some(b)) if a != b);
            loan.place.root == place.root && !are_apart && (is_exclusive || loan.is_exclusive)
        };
        for (_, content) in &mut self.stack {
            if let Content::View { loans, is_killed, .. } = content {
                *is_killed |= loans.iter().any(conflicts);
            }
        }
    }

    /// Returns the place in an owning variable that `place` stands for.
    fn access(&mut self, place: Place, is_exclusive: bool) -> Result<Place, Fault> {
        self.kill_views(place, is_exclusive);
        match self.variable(place.root) {
            Content::Moved | Content::View { is_killed: true, .. } => Err(Fault),
            Content::View { target, .. } => Ok(*target),
            Content::Value { .. } => Ok(place),
        }
    }

    fn id_at(&mut self, place: Place, is_exclusive: bool) -> Result<&mut u32, Fault> {
        let target = self.access(place, is_exclusive)?;
        let Content::Value { ids, .. } = self.variable(target.root) else { unreachable!("a view dangles") };
        Ok(&mut ids[target.field.unwrap_or(0)])
    }

    fn see(&mut self, place: Place) -> Result<(), Fault> {
        let id = *self.id_at(place, false)?;
        self.print(|| format!("see {id}"));
        Ok(())
    }

    fn take(&mut self, root: Name) -> Result<(), Fault> {
        self.access(Place { root, field: None }, true)?;
        let content = std::mem::replace(self.variable(root), Content::Moved);
        self.stack.push((None, content));
        Ok(())
    }

    fn assign(&mut self, place: Place, value: Content) -> Result<(), Fault> {
        let is_view = matches!(self.variable(place.root), Content::View { .. });
        if !is_view && place.field.is_none() {
            self.kill_views(place, true);
            let old = std::mem::replace(self.variable(place.root), value);
            return self.drop_content(old);
        }
        let Content::Value { ids, .. } = value else { unreachable!("an operand is a value") };
        let old = std::mem::replace(self.id_at(place, true)?, ids[0]);
        self.drop_parts(&[old]);
        Ok(())
    }

    /// The view is of `place`, and holds the loans of all the `candidates`.
    fn borrow(
        &mut self,
        name: Name,
        place: Place,
        candidates: &[Place],
        is_exclusive: bool,
    ) -> Result<(), Fault> {
        let target = self.access(place, is_exclusive)?;
        let mut all = Vec::new();
        for &place in candidates {
            all.push(Loan { place, is_exclusive });
            if let Content::View { loans, .. } = self.variable(place.root) {
                all.extend(loans.iter());
            }
        }
        self.stack.push((Some(name), Content::View { target, loans: all, is_killed: false }));
        Ok(())
    }

    fn store(&mut self, target: Place, other: Place) -> Result<(), Fault> {
        let value = self.pop();
        self.borrow(ARGUMENT, target, &[target], true)?;
        self.access(other, false)?;
        self.assign(Place { root: ARGUMENT, field: None }, value)?;
        self.pop();
        self.see(other)
    }

    fn eat(&mut self) {
        let ids = self.pop_parts();
        self.print(|| "eat".to_owned());
        self.drop_parts(&ids);
    }

    /// The ways on after `d.flip()` gave true, and after it gave false.
    fn flip(mut self) -> (Option<World>, Option<World>) {
        match self.dice.as_mut().map(Dice::flip) {
            Some(true) => (Some(self), None),
            Some(false) => (None, Some(self)),
            None => (Some(self.clone()), Some(self)),
        }
    }
}

/// Goes on in each world where no jump is under way.
fn then(worlds: Vec<World>, mut step: impl FnMut(World) -> Worlds) -> Worlds {
    let mut after = Vec::new();
    for world in worlds {
        if world.jump.is_some() {
            after.push(world);
        } else {
            after.extend(step(world)?);
        }
    }
    after.sort();
    after.dedup();
    Ok(after)
}

fn then_do(worlds: Vec<World>, mut action: impl FnMut(&mut World) -> Result<(), Fault>) -> Worlds {
    then(worlds, |mut world| action(&mut world).map(|()| vec![world]))
}

fn either(world: World, mut step: impl FnMut(World, usize) -> Worlds) -> Worlds {
    let (first, second) = world.flip();
    let mut after = first.map_or(Ok(Vec::new()), |world| step(world, 0))?;
    after.extend(second.map_or(Ok(Vec::new()), |world| step(world, 1))?);
    Ok(after)
}

fn end_scope(mut worlds: Vec<World>, depth: usize) -> Worlds {
    worlds.iter_mut().try_for_each(|world| world.unwind(depth))?;
    Ok(worlds)
}

fn statements(world: World, block: &Block) -> Worlds {
    block.0.iter().try_fold(vec![world], |worlds, next| then(worlds, |world| statement(world, next)))
}

fn block(world: World, block: &Block) -> Worlds {
    let depth = world.stack.len();
    end_scope(statements(world, block)?, depth)
}

fn operands(world: World, [first, second]: &[Expr; 2]) -> Worlds {
    then(expr(world, first)?, |world| expr(world, second))
}

fn expr(mut world: World, value: &Expr) -> Worlds {
    match value {
        Expr::New(ty) => world.make(*ty),
        Expr::Move(name) => world.take(*name)?,
        Expr::If(values) => return either(world, |world, side| expr(world, &values[side])),
        Expr::Duo(fields) => {
            return then_do(operands(world, fields)?, |world| {
                let (b, a) = (world.pop_parts(), world.pop_parts());
                world.push(None, &[a, b].concat());
                Ok(())
            });
        }
        Expr::Block(block, tail) => {
            let depth = world.stack.len();
            return then_do(then(statements(world, block)?, |world| expr(world, tail))?, |world| {
                let value = world.pop();
                world.unwind(depth)?;
                world.stack.push((None, value));
                Ok(())
            });
        }
    }
    Ok(vec![world])
}

/// Evaluates `value`, and hands it to `action` on top of the stack.
fn with(world: World, value: &Expr, mut action: impl FnMut(&mut World)) -> Worlds {
    then_do(expr(world, value)?, |world| {
        action(world);
        Ok(())
    })
}

fn statement(mut world: World, statement: &Statement) -> Worlds {
    match statement {
        Statement::Let(name, value) => with(world, value, |world| {
            let content = world.pop();
            world.stack.push((Some(*name), content));
        }),
        Statement::Unpack(binders, value) => with(world, value, |world| {
            let ids = world.pop_parts();
            bind(world, binders, &ids);
        }),
        Statement::Borrow { name, is_exclusive, places } => either(world, |mut world, side| {
            world.borrow(*name, places[side], places, *is_exclusive).map(|()| vec![world])
        }),
        Statement::Assign(place, value) => then_do(expr(world, value)?, |world| {
            let content = world.pop();
            world.assign(*place, content)
        }),
        Statement::Store(target, value, other) => {
            then_do(expr(world, value)?, |world| world.store(*target, *other))
        }
        Statement::Discard(value) => {
            then_do(expr(world, value)?, |world| world.unwind(world.stack.len() - 1))
        }
        Statement::Eat(_, value) => with(world, value, World::eat),
        Statement::MaybeEat(_, value) => {
            either(
                world,
                |world, side| if side == 0 { with(world, value, World::eat) } else { Ok(vec![world]) },
            )
        }
        Statement::See(place) => world.see(*place).map(|()| vec![world]),
        Statement::SeeTemporary(value) => with(world, value, |world| {
            let ids = world.pop_parts();
            world.drop_parts(&ids);
            world.print(|| format!("see {}", ids[0]));
        }),
        Statement::Spend(name) => with(world, &Expr::Move(*name), |world| {
            let ids = world.pop_parts();
            world.drop_parts(&ids);
        }),
        Statement::Block(body) => block(world, body),
        Statement::If(first, second) => either(world, |world, side| block(world, [first, second][side])),
        Statement::Match(scrutinee, arms) => then(expr(world, scrutinee)?, |world| select(world, arms)),
        Statement::While(body) => repeat(world, |world| {
            either(world, |world, side| if side == 0 { block(world, body) } else { jump(world, Jump::Break) })
        }),
        Statement::Loop(body) => repeat(world, |world| {
            let leave_or_stay =
                |world, side| if side == 0 { jump(world, Jump::Break) } else { Ok(vec![world]) };
            let depth = world.stack.len();
            end_scope(then(statements(world, body)?, |world| either(world, leave_or_stay))?, depth)
        }),
        Statement::For(name, elements, body) => {
            then(operands(world, elements)?, |world| consume_each(world, *name, body))
        }
        Statement::Jump(kind) => jump(world, *kind),
    }
}

fn jump(world: World, kind: Jump) -> Worlds {
    Ok(vec![World { jump: Some(kind), ..world }])
}

fn bind(world: &mut World, binders: &[Binder], ids: &[u32]) {
    for (binder, id) in binders.iter().zip(ids) {
        world.push(binder.0, &[*id]);
    }
}

fn select(world: World, arms: &[Arm]) -> Worlds {
    let Some((arm, later)) = arms.split_first() else { return Ok(Vec::new()) };
    let mut chosen = world.clone();
    let ids = chosen.pop_parts();
    let depth = chosen.stack.len();
    let fits = match arm.pattern {
        Pattern::One(_) => ids.len() == 1,
        Pattern::Two(..) => ids.len() == 2,
        Pattern::OneOrTwo(_) => !ids.is_empty(),
        Pattern::Any => true,
    };
    match arm.pattern {
        Pattern::One(first) | Pattern::OneOrTwo(first) => bind(&mut chosen, &[first, Binder(None)], &ids),
        Pattern::Two(first, second) => bind(&mut chosen, &[first, second], &ids),
        Pattern::Any => chosen.push(None, &ids),
    }
    let run = |chosen| end_scope(statements(chosen, &arm.body)?, depth);
    let Some(dice) = &mut chosen.dice else {
        return Ok([run(chosen)?, select(world, later)?].concat());
    };
    if fits && (!arm.is_guarded || dice.flip()) {
        run(chosen)
    } else {
        select(World { dice: chosen.dice, ..world }, later)
    }
}

/// Runs rounds until every path has left the loop, or has come to a state that was seen before.
fn repeat(start: World, round: impl Fn(World) -> Worlds) -> Worlds {
    let (mut seen, mut waiting, mut after) = (Vec::new(), vec![start], Vec::new());
    while let Some(world) = waiting.pop() {
        if seen.contains(&world) {
            continue;
        }
        seen.push(world.clone());
        for world in round(world)? {
            match world.jump {
                None | Some(Jump::Continue) => waiting.push(World { jump: None, ..world }),
                Some(Jump::Break) => after.push(World { jump: None, ..world }),
                Some(Jump::Return) => after.push(world),
            }
        }
    }
    Ok(after)
}

/// The two elements are on the stack. To the rules, a `for` may make any number of rounds.
fn consume_each(mut world: World, name: Name, body: &Block) -> Worlds {
    let depth = world.stack.len() - 2;
    world.stack[depth..].reverse();
    let round = |mut world: World, element| {
        let depth = world.stack.len();
        world.stack.push((Some(name), element));
        end_scope(statements(world, body)?, depth)
    };
    repeat(world, |mut world| {
        if world.dice.is_none() {
            let element = world.stack[depth].1.clone();
            let mut done = World { jump: Some(Jump::Break), ..world.clone() };
            done.stack.truncate(depth);
            Ok([vec![done], round(world, element)?].concat())
        } else if world.stack.len() > depth {
            let element = world.pop();
            round(world, element)
        } else {
            jump(world, Jump::Break)
        }
    })
}
