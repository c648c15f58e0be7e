//! Runs a program as the language defines it, sharing nothing with either compiler.

mod control;
mod memory;

use super::numbers::{self, Fault};
use super::program::{Builtin, Conversion, ENTRY, Expr, Input, Kind, Operator, Program};
use super::types::{Form, Int, SOME, Type};
use memory::{Location, Memory, Value};

/// Past these, a run is taken never to end.
const MAX_STEPS: usize = 20_000;
const MAX_CALL_DEPTH: usize = 24;

/// What a destructor prints before its first field.
pub const DROP_WORD: &str = "drop";

#[derive(Clone)]
pub struct Run {
    pub input: Input,
    pub output: String,
    pub fault: Option<Fault>,
}

/// `None` if the run takes too long.
pub fn run(program: &Program, input: Input) -> Option<Run> {
    let (memory, output) = (Memory::default(), String::new());
    let mut machine = Machine { program, memory, output, type_arguments: Vec::new(), steps: 0 };
    let fault = match machine.call(ENTRY, None, input.map(|number| Value::Integer(number.into())).into()) {
        Ok(_) => None,
        Err(Exit::Fault(fault)) => Some(fault),
        Err(_) => return None,
    };
    Some(Run { input, output: machine.output, fault })
}

enum Exit {
    Break,
    Continue,
    Return(Value),
    Fault(Fault),
    Exhausted,
}

impl Exit {
    /// Whether it drops what it leaves behind.
    fn is_jump(&self) -> bool {
        matches!(self, Self::Break | Self::Continue | Self::Return(_))
    }
}

impl From<Fault> for Exit {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

type Flow<T = Value> = Result<T, Exit>;

fn require(holds: bool, fault: Fault) -> Flow {
    if holds { Ok(Value::Nothing) } else { Err(fault.into()) }
}

struct Machine<'a> {
    program: &'a Program,
    memory: Memory,
    output: String,
    /// One for each call in progress.
    type_arguments: Vec<Option<Int>>,
    steps: usize,
}

impl Machine<'_> {
    fn evaluate(&mut self, expr: &Expr) -> Flow {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Err(Exit::Exhausted);
        }
        Ok(match (&expr.kind, &expr.parts[..]) {
            (Kind::Nothing, _) => Value::Nothing,
            (Kind::Integer(value), _) => Value::Integer(*value),
            (Kind::Real(value), _) => Value::Real(*value),
            (Kind::Variable(_) | Kind::Field(_) | Kind::Index, _) => {
                let (location, _) = self.locate(expr, &[])?;
                self.memory.copy(&location)
            }
            (Kind::Take, [place]) if place.ty.is_copy() => self.evaluate(place)?,
            (Kind::Take, [place]) => {
                let (location, _) = self.locate(place, &[])?;
                self.memory.at(&location).take()
            }
            (Kind::Borrow(_), [place, bounds @ ..]) => Value::View(self.borrow(place, bounds)?),
            (Kind::Length, [place]) => {
                let (location, _) = self.locate(place, &[])?;
                Value::Integer(self.memory.extent(&location).len() as i128)
            }
            (Kind::Assign(operator), [place, value]) => self.assign(*operator, place, value)?,
            (&Kind::Build { tag, is_reversed }, members) => {
                let mut parts;
                if is_reversed {
                    parts = self.operands(members.iter().rev())?;
                    parts.reverse();
                } else {
                    parts = self.operands(members)?;
                }
                Value::Parts { tag, is_noisy: expr.ty.form() == Some(Form::Noisy), parts }
            }
            (Kind::And, [left, right]) => Value::of_bool(self.test(left)? && self.test(right)?),
            (Kind::Or, [left, right]) => Value::of_bool(self.test(left)? || self.test(right)?),
            (Kind::Block, parts) => self.block(parts)?,
            (Kind::If, [condition, then, otherwise]) => {
                let branch = if self.test(condition)? { then } else { otherwise };
                self.evaluate(branch)?
            }
            (Kind::Match, [scrutinee, arms @ ..]) => self.choose_arm(scrutinee, arms)?,
            (Kind::While, [condition, body]) => self.repeat(Some(condition), body)?,
            (Kind::Loop, [body]) => self.repeat(None, body)?,
            (Kind::ForRange(counter), [limits @ .., body]) => self.for_range(counter, limits, body)?,
            (Kind::ForEach(element), [source, body]) => self.for_each(element, source, body)?,
            (_, parts) => {
                let operands = self.operands(parts)?;
                self.operate(expr, operands)?
            }
        })
    }

    /// Finishes a node whose parts are all evaluated first, in order.
    fn operate(&mut self, expr: &Expr, mut operands: Vec<Value>) -> Flow {
        Ok(match (&expr.kind, &mut operands[..]) {
            (Kind::Project(field), [whole]) => {
                let part = whole.parts()[*field].clone();
                self.discard(whole.take());
                part
            }
            (Kind::Repeat, [element]) => {
                let Type::Array(_, length) = expr.ty else { unreachable!("not an array") };
                Value::sequence(vec![element.take(); length])
            }
            (Kind::Negate, [Value::Real(value)]) => Value::Real(-*value),
            (Kind::Negate, [value]) => Value::Integer(self.int_of(&expr.ty).wrap(-value.integer())),
            (Kind::Not, [value]) if expr.ty == Type::Bool => Value::of_bool(value.integer() == 0),
            (Kind::Not, [value]) => Value::Integer(self.int_of(&expr.ty).wrap(!value.integer())),
            (Kind::Arithmetic(operator), [left, right]) => {
                self.arithmetic(*operator, &expr.ty, left, right)?
            }
            (Kind::Compare(comparison), [left, right]) => {
                Value::of_bool(numbers::holds(*comparison, Value::partial_cmp(left, right)))
            }
            (Kind::Convert(conversion), [value]) => self.convert(*conversion, value, &expr.ty)?,
            (Kind::Tag, [value]) => Value::Integer(value.tag() as i128),
            (Kind::Try, [option]) if option.tag() == SOME => option.parts()[0].take(),
            (Kind::Try | Kind::Return, [value]) => return Err(Exit::Return(value.take())),
            (Kind::Break, _) => return Err(Exit::Break),
            (Kind::Continue, _) => return Err(Exit::Continue),
            (Kind::Call { function, type_argument }, _) => {
                self.call(*function, type_argument.map(|int| self.resolve(int)), operands)?
            }
            (Kind::Builtin(builtin), [Value::View(receiver), arguments @ ..]) => {
                self.builtin(*builtin, receiver, arguments)?
            }
            (Kind::Let(pattern), [value]) => {
                self.memory.bind(pattern, value.take(), true);
                Value::Nothing
            }
            (Kind::Print, [value]) => {
                self.output += &match expr.parts[0].ty {
                    Type::Bool => format!("{}\n", value.integer() != 0),
                    _ => format!("{}\n", value.integer()),
                };
                Value::Nothing
            }
            (Kind::Assert, [condition]) => require(condition.integer() != 0, Fault::Assertion)?,
            _ => unreachable!("a malformed node"),
        })
    }

    fn test(&mut self, condition: &Expr) -> Flow<bool> {
        Ok(self.evaluate(condition)?.integer() != 0)
    }

    /// A jump out of one operand drops those before it.
    fn operands<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Flow<Vec<Value>> {
        let mut values = Vec::new();
        for expr in exprs {
            match self.evaluate(expr) {
                Ok(value) => values.push(value),
                Err(exit) => {
                    if exit.is_jump() {
                        values.into_iter().rev().for_each(|value| self.discard(value));
                    }
                    return Err(exit);
                }
            }
        }
        Ok(values)
    }

    fn discard(&mut self, value: Value) {
        if let Value::Parts { is_noisy, parts, .. } = value {
            if is_noisy {
                self.output += &format!("{DROP_WORD} {}\n", parts[0].integer());
            }
            parts.into_iter().for_each(|part| self.discard(part));
        }
    }

    fn resolve(&self, int: Int) -> Int {
        if int == Int::Parameter { self.type_arguments.last().unwrap().unwrap() } else { int }
    }

    fn int_of(&self, ty: &Type) -> Int {
        self.resolve(ty.int().unwrap())
    }

    fn arithmetic(&self, operator: Operator, ty: &Type, left: &Value, right: &Value) -> Flow {
        Ok(match (ty, left, right) {
            (&Type::Float(float), &Value::Real(left), &Value::Real(right)) => {
                Value::Real(numbers::on_floats(operator, float, left, right))
            }
            _ => Value::Integer(numbers::on_integers(
                operator,
                self.int_of(ty),
                left.integer(),
                right.integer(),
            )?),
        })
    }

    fn convert(&self, conversion: Conversion, value: &Value, ty: &Type) -> Flow {
        Ok(match (conversion, value, ty) {
            (Conversion::FloatBits, Value::Real(value), _) => {
                Value::Integer(if value.is_nan() { 0 } else { value.to_bits().into() })
            }
            (_, &Value::Real(value), &Type::Float(float)) => Value::Real(numbers::round(float, value)),
            (_, &Value::Real(value), _) => Value::Integer(numbers::float_to_integer(self.int_of(ty), value)?),
            (Conversion::BitCast, _, &Type::Float(float)) => {
                Value::Real(numbers::float_from_bits(float, value.integer()))
            }
            (_, _, &Type::Float(float)) => Value::Real(numbers::integer_to_float(float, value.integer())),
            (Conversion::Cast, ..) if !self.int_of(ty).holds(value.integer()) => {
                return Err(Fault::Cast.into());
            }
            _ => Value::Integer(self.int_of(ty).wrap(value.integer())),
        })
    }

    /// Evaluates the indexes of a place and then `bounds`, and only then follows the place.
    fn locate(&mut self, place: &Expr, bounds: &[Expr]) -> Flow<(Location, Vec<Value>)> {
        let mut steps = Vec::new();
        let mut base = place;
        while let Some(inner) = base.parts.first() {
            steps.insert(0, base);
            base = inner;
        }
        let indexes = steps.iter().filter_map(|step| step.parts.get(1));
        let mut values = self.operands(indexes.chain(bounds))?.into_iter();

        let mut location = self.memory.find(base.root().unwrap());
        for step in steps {
            let member = if let Kind::Field(number) = step.kind {
                number
            } else {
                let fault = if step.parts[0].ty.is_vec() { Fault::VecIndex } else { Fault::Index };
                self.memory.extent(&location).nth(values.next().unwrap().size()).ok_or(fault)?
            };
            location.path.push(member);
            location.window = None;
        }
        Ok((location, values.collect()))
    }

    fn borrow(&mut self, place: &Expr, bounds: &[Expr]) -> Flow<Location> {
        let (mut location, bounds) = self.locate(place, bounds)?;
        if let [start, end] = &bounds[..] {
            let extent = self.memory.extent(&location);
            require(start <= end && end.size() <= extent.len(), Fault::Index)?;
            location.window = Some((extent.start + start.size(), extent.start + end.size()));
        }
        Ok(location)
    }

    fn assign(&mut self, operator: Option<Operator>, place: &Expr, value: &Expr) -> Flow {
        let mut value = self.evaluate(value)?;
        let location = match self.locate(place, &[]) {
            Ok((location, _)) => location,
            Err(exit) => {
                if exit.is_jump() {
                    self.discard(value);
                }
                return Err(exit);
            }
        };
        let old = self.memory.at(&location).take();
        if let Some(operator) = operator {
            value = self.arithmetic(operator, &place.ty, &old, &value)?;
        }
        self.discard(old);
        *self.memory.at(&location) = value;
        Ok(Value::Nothing)
    }

    fn builtin(&mut self, builtin: Builtin, receiver: &Location, arguments: &mut [Value]) -> Flow {
        if let (Builtin::Exchange, [Value::View(other)]) = (builtin, &*arguments) {
            let first = self.memory.at(receiver).take();
            *self.memory.at(receiver) = std::mem::replace(self.memory.at(other), first);
            return Ok(Value::Nothing);
        }
        let elements = self.memory.at(receiver).parts();
        match (builtin, arguments) {
            (Builtin::Clone, []) => return Ok(Value::sequence(elements.clone())),
            (Builtin::Pop, []) => return Ok(elements.pop().ok_or(Fault::EmptyVec)?),
            (Builtin::Push, [item]) => elements.push(item.take()),
            (Builtin::Insert, [index, item]) => {
                require(index.size() <= elements.len(), Fault::VecIndex)?;
                elements.insert(index.size(), item.take());
            }
            (Builtin::Remove, [index]) => {
                require(index.size() < elements.len(), Fault::VecIndex)?;
                return Ok(elements.remove(index.size()));
            }
            (Builtin::Swap, [first, second]) => {
                require(first.size().max(second.size()) < elements.len(), Fault::VecIndex)?;
                elements.swap(first.size(), second.size());
            }
            (Builtin::Truncate, [length]) => {
                let removed = elements.split_off(length.size().min(elements.len()));
                self.discard(Value::sequence(removed));
            }
            _ => unreachable!("a malformed call"),
        }
        Ok(Value::Nothing)
    }
}
