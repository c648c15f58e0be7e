//! Expressions of a given type. At a depth of one or less, one of a Copy type has no effect but a fault.

use super::scope::Lock;
use super::{Generator, Production};
use crate::differential::program::{Builtin, Comparison, Conversion, Expr, Kind, Mode, Operator};
use crate::differential::types::{Float, Form, Int, SOME, Type, USIZE};

/// Takes the type wanted and the depth of the operands. Gives `None` where it does not apply.
type Maker = fn(&mut Generator, &Type, usize) -> Option<Expr>;

const INTEGERS: &[Production<Maker>] = &[
    (24, Generator::arithmetic),
    (2, Generator::unary),
    (8, Generator::conversion),
    (2, Generator::measure),
    (1, Generator::guarded_division),
    (8, Generator::read),
];
const FLOATS: &[Production<Maker>] =
    &[(8, Generator::arithmetic), (1, Generator::unary), (5, Generator::conversion), (3, Generator::read)];
const BOOLS: &[Production<Maker>] = &[
    (20, Generator::compare_scalars),
    (2, Generator::compare_aggregates),
    (5, Generator::logic),
    (2, Generator::unary),
    (2, Generator::read),
];
const AGGREGATES: &[Production<Maker>] = &[(1, Generator::build), (1, Generator::read)];
/// These make any type, and may have effects.
const COMPOUNDS: &[Production<Maker>] = &[
    (10, Generator::call),
    (6, Generator::choice),
    (5, Generator::match_on_something),
    (3, Generator::block_value),
    (2, Generator::projection),
    (2, Generator::out_of_vector),
    (3, Generator::try_option),
];

const NUMERIC_OPERATORS: &[Production<Operator>] = &[
    (6, Operator::Add),
    (4, Operator::Subtract),
    (3, Operator::Multiply),
    (2, Operator::Divide),
    (2, Operator::Remainder),
];
const BITWISE_OPERATORS: &[Production<Operator>] = &[
    (3, Operator::And),
    (2, Operator::Or),
    (3, Operator::Xor),
    (2, Operator::ShiftLeft),
    (3, Operator::ShiftRight),
];
const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]
};
const EQUALITIES: [Comparison; 2] = [Comparison::Equal, Comparison::NotEqual];

impl Generator {
    pub fn expression(&mut self, ty: &Type, depth: usize) -> Expr {
        if *ty == Type::Unit {
            return self.block();
        }
        if depth == 0 || self.frame.budget == 0 {
            return self.leaf(ty);
        }
        self.frame.spend();
        let productions = match ty {
            _ if depth > 1 && self.one_in(if ty.is_scalar() { 4 } else { 2 }) => COMPOUNDS,
            Type::Int(_) => INTEGERS,
            Type::Float(_) => FLOATS,
            Type::Bool => BOOLS,
            _ => AGGREGATES,
        };
        self.weighted(productions)(self, ty, depth - 1).unwrap_or_else(|| self.leaf(ty))
    }

    /// Unlike a `bool` at the end of the budget, this is seldom a constant.
    pub fn condition(&mut self, depth: usize) -> Expr {
        if self.frame.budget > 0 { self.expression(&Type::Bool, depth) } else { self.comparison(0) }
    }

    pub fn leaf(&mut self, ty: &Type) -> Expr {
        if self.one_in(6) {
            return self.literal(ty);
        }
        self.read(ty, 0).or_else(|| self.converted_variable(ty)).unwrap_or_else(|| self.literal(ty))
    }

    pub fn literal(&mut self, ty: &Type) -> Expr {
        match *ty {
            Type::Unit => Expr::nothing(),
            Type::Bool => Expr::integer(ty, self.dice.flip().into()),
            Type::Int(int) => Expr::integer(ty, self.number(int)),
            Type::Float(float) => Expr::new(Kind::Real(self.real(float)), ty, []),
            _ => self.aggregate(ty, 0),
        }
    }

    fn read(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        if !ty.is_copy() {
            return self.dice.flip().then(|| self.move_variable(ty))?;
        }
        let route = self.route(Mode::Shared, |route| route.ty == *ty)?;
        Some(self.place(&route, depth).take())
    }

    fn converted_variable(&mut self, ty: &Type) -> Option<Expr> {
        let conversion = match ty {
            Type::Int(_) => Conversion::Truncate,
            Type::Float(_) => Conversion::Cast,
            _ => return None,
        };
        let route = self.route(Mode::Shared, |route| route.ty.int().is_some() && !route.is_indexed())?;
        Some(self.place(&route, 0).take().convert(conversion, ty))
    }

    fn build(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        Some(self.aggregate(ty, depth))
    }

    fn aggregate(&mut self, ty: &Type, depth: usize) -> Expr {
        let tag = self.dice.below(ty.variant_count().max(1));
        let mut members = match ty {
            Type::Array(element, _) if element.is_copy() && self.one_in(3) => {
                return Expr::new(Kind::Repeat, ty, [self.expression(element, depth)]);
            }
            Type::Array(element, length) => vec![&**element; *length],
            Type::Vec(element) => vec![&**element; self.weighted(&[(1, 0), (2, 1), (9, 2), (6, 3)])],
            _ => ty.members(tag).iter().collect(),
        };
        let is_reversed = matches!(ty.form(), Some(Form::Struct | Form::Noisy)) && self.one_in(3);
        if is_reversed {
            members.reverse();
        }
        let member =
            |member| if self.dice.flip() { self.expression(member, depth) } else { self.leaf(member) };
        let mut parts: Vec<_> = members.into_iter().map(member).collect();
        if is_reversed {
            parts.reverse();
        }
        Expr::new(Kind::Build { tag, is_reversed }, ty, parts)
    }

    fn arithmetic(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let left = self.expression(ty, depth);
        let (operator, right) = self.operation(ty, depth);
        Some(left.apply(operator, right))
    }

    /// An operator and its right operand, which is seldom a divisor of zero.
    pub fn operation(&mut self, ty: &Type, depth: usize) -> (Operator, Expr) {
        let is_integer = ty.int().is_some();
        let operators =
            if is_integer && self.dice.below(5) < 2 { BITWISE_OPERATORS } else { NUMERIC_OPERATORS };
        let operator = self.weighted(operators);
        let right = if self.dice.below(5) < 2 { self.literal(ty) } else { self.expression(ty, depth) };
        let may_fault = is_integer && matches!(operator, Operator::Divide | Operator::Remainder);
        match right.kind {
            Kind::Integer(value) if value != 0 => (operator, right),
            _ if may_fault && !self.one_in(5) => (operator, right.apply_constant(Operator::Or, 1)),
            _ => (operator, right),
        }
    }

    /// A division that would trap if it were done before its test.
    fn guarded_division(&mut self, ty: &Type, _: usize) -> Option<Expr> {
        let route = self.route(Mode::Shared, |route| route.ty == *ty && route.steps.is_empty())?;
        let (dividend, divisor) = (self.leaf(ty), self.place(&route, 0).take());
        let is_safe = divisor.clone().compare(Comparison::NotEqual, Expr::integer(ty, 0));
        let quotient = dividend.clone().apply(self.pick(&[Operator::Divide, Operator::Remainder]), divisor);
        Some(Expr::choice(is_safe, quotient, dividend))
    }

    fn unary(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let negates = match ty {
            Type::Int(int) => int.is_signed() && self.dice.flip(),
            _ => *ty != Type::Bool,
        };
        Some(self.expression(ty, depth).under(if negates { Kind::Negate } else { Kind::Not }))
    }

    /// Perhaps a type that is in no variable, so that conversions are chained.
    fn number_type(&mut self) -> Type {
        match self.dice.below(12) {
            0..3 => Type::Int(self.pick(&Int::ALL)),
            3 => Type::Float(self.pick(&[Float::F32, Float::F64])),
            _ => self.type_where(|ty| ty.is_scalar() && *ty != Type::Bool).unwrap(),
        }
    }

    fn conversion(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let from = self.number_type();
        let value = self.expression(&from, depth);
        let width = |ty: &Type| match ty {
            Type::Int(Int::Parameter) | Type::Float(Float::F16) => None,
            Type::Int(int) => Some(int.bits()),
            _ => Some(if *ty == Type::Float(Float::F32) { 32 } else { 64 }),
        };
        if from.int().is_some() && width(ty).is_some() && width(ty) == width(&from) && self.one_in(4) {
            return Some(value.convert(Conversion::BitCast, ty));
        }
        let (Some(source), Some(target)) = (from.int(), ty.int()) else {
            return Some(value.convert(Conversion::Cast, ty));
        };
        let common = source.greatest().min(target.greatest());
        Some(match self.dice.below(8) {
            0 => value.convert(Conversion::Cast, ty),
            1 => value.apply_constant(Operator::And, common).convert(Conversion::Cast, ty),
            2 => {
                let modulus = source.greatest().min(common + self.between(0, 2) as i128);
                value.apply_constant(Operator::Remainder, modulus).convert(Conversion::Cast, ty)
            }
            _ if target.holds(source.least()) && common == source.greatest() && source != Int::Parameter => {
                value.convert(Conversion::Cast, ty)
            }
            _ => value.convert(Conversion::Truncate, ty),
        })
    }

    /// The length of a sequence or the tag of an enum.
    fn measure(&mut self, ty: &Type, _: usize) -> Option<Expr> {
        let route = self.route(Mode::Shared, |route| route.ty.element().is_some() || route.ty.is_enum())?;
        let place = self.place(&route, 0);
        let number = if route.ty.is_enum() {
            Expr::new(Kind::Tag, &Type::Int(Int::U32), [place])
        } else {
            place.length()
        };
        Some(if number.ty == *ty { number } else { number.convert(Conversion::Truncate, ty) })
    }

    fn compare_scalars(&mut self, _: &Type, depth: usize) -> Option<Expr> {
        Some(self.comparison(depth))
    }

    fn comparison(&mut self, depth: usize) -> Expr {
        let route = self.route(Mode::Shared, |route| route.ty.is_scalar());
        let ty = route.map_or(USIZE, |route| route.ty.clone());
        let mut left = self.expression(&ty, depth);
        if left.parts.is_empty() {
            left = self.read(&ty, 0).unwrap_or(left);
        }
        let right = if self.dice.flip() { self.literal(&ty) } else { self.expression(&ty, depth) };
        left.compare(self.pick(if ty == Type::Bool { &EQUALITIES } else { &COMPARISONS }), right)
    }

    /// Both sides are borrowed until the comparison is made.
    fn compare_aggregates(&mut self, _: &Type, depth: usize) -> Option<Expr> {
        let is_comparable = |ty: &Type| match ty {
            Type::Vec(element) => element.is_copy(),
            _ => ty.is_copy() && !ty.is_scalar(),
        };
        let route = self.route(Mode::Shared, |route| is_comparable(&route.ty))?;
        let left = self.place(&route, 0);
        let right = self.locked(route.root.id, Lock::Writing, |generator| {
            if route.ty.is_copy() {
                return Some(generator.expression(&route.ty, depth));
            }
            generator.route_to_view(&route.ty, Mode::Shared).map(|other| generator.place(&other, 0))
        })?;
        Some(left.compare(self.pick(&EQUALITIES), right))
    }

    fn logic(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let kind = self.pick(&[Kind::And, Kind::Or]);
        Some(Expr::new(kind, ty, [self.condition(depth.max(1)), self.condition(depth.max(1))]))
    }

    pub fn choice(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        Some(Expr::choice(self.condition(depth), self.expression(ty, depth), self.expression(ty, depth)))
    }

    fn block_value(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        Some(self.scoped(|generator| Expr::block(generator.statements(2), generator.expression(ty, depth))))
    }

    fn projection(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let whole = self.type_where(|whole| whole.fields().contains(ty)).filter(|_| ty.is_copy())?;
        let field = whole.fields().iter().rposition(|field| field == ty)?;
        let temporary = self.call(&whole, depth).unwrap_or_else(|| self.aggregate(&whole, depth));
        Some(Expr::new(Kind::Project(field), ty, [temporary]))
    }

    fn out_of_vector(&mut self, ty: &Type, _: usize) -> Option<Expr> {
        if ty.is_vec() && ty.element().is_some_and(Type::is_copy) {
            let route = self.route_to_view(ty, Mode::Shared)?;
            return Some(self.vector_method(&route, Builtin::Clone));
        }
        let route = self.route_to_view(&Type::Vec(ty.clone().into()), Mode::Exclusive)?;
        let method = self.pick(&[Builtin::Pop, Builtin::Remove]);
        Some(self.vector_method(&route, method))
    }

    fn try_option(&mut self, ty: &Type, depth: usize) -> Option<Expr> {
        let is_option = |ty: &Type| ty.form() == Some(Form::Option);
        if !is_option(&self.function().body.ty) {
            return self.call(ty, depth);
        }
        let option = self.type_where(|option| is_option(option) && option.members(SOME)[0] == *ty)?;
        Some(Expr::new(Kind::Try, ty, [self.expression(&option, depth)]))
    }
}
