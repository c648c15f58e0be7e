//! Writes a program as a Gruel module, whose entry is the public function `run`.

use super::evaluate::DROP_WORD;
use super::program::{
    Builtin, Comparison, Conversion, ENTRY, Expr, Function, Kind, Mode, Operator, Pattern, Program, Variable,
};
use super::types::{Declaration, Form, SOME, Type};

const EXCHANGE: &str = "fn exchange(comptime T: type, first: MutRef(T), second: MutRef(T)) {
let kept = first;
first = second;
second = kept;
}
";
const FLOAT_BITS: &str = "fn float_bits(value: f64) -> u64 {
if value == value { @bit_cast(value, u64) } else { 0 }
}
";

pub fn of(program: &Program) -> String {
    let (methods, functions): (Vec<_>, Vec<_>) =
        program.reachable().into_iter().partition(|&index| program.functions[index].is_method);
    let mut text: String = functions.iter().map(|&index| function(program, index)).collect();

    let methods_of = |ty: &Type| {
        let owned = methods.iter().filter(|&&index| program.functions[index].parameters[0].ty == *ty);
        owned.map(|&index| function(program, index)).collect::<String>()
    };
    let method_texts: Vec<_> = program.declared_types.iter().map(methods_of).collect();
    let all_methods = method_texts.concat();
    // A type's members are declared before it.
    for (ty, methods) in program.declared_types.iter().zip(&method_texts).rev() {
        let Type::Declared(declared) = ty else { unreachable!("not a declared type") };
        let name = ty.to_string();
        if !methods.is_empty() || text.contains(&name) || all_methods.contains(&name) {
            text += &declaration(&name, declared, methods);
        }
    }
    for (call, helper) in [("exchange(", EXCHANGE), ("float_bits(", FLOAT_BITS)] {
        if text.contains(call) {
            text += helper;
        }
    }
    indented(&text)
}

fn indented(text: &str) -> String {
    let mut depth = 0;
    let mut result = String::new();
    for line in text.lines() {
        depth -= usize::from(line.starts_with('}'));
        result.extend(["    ".repeat(depth).as_str(), line, "\n"]);
        depth += usize::from(line.ends_with('{'));
    }
    result
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn declaration(name: &str, declared: &Declaration, methods: &str) -> String {
    let argument = declared.variants.iter().flatten().next().unwrap();
    let spell =
        |ty: &Type| if declared.is_instance && ty == argument { "T".to_owned() } else { ty.to_string() };
    let (keyword, members) = match declared.form {
        Form::Option => return format!("const {name} = Option({argument});\n"),
        Form::Enum => {
            let variant = |(tag, members): (usize, &Vec<Type>)| {
                format!("V{tag}{}", payload(members.iter().map(spell).collect()))
            };
            ("enum", list(declared.variants.iter().enumerate().map(variant)))
        }
        Form::Struct | Form::Noisy => {
            let field = |(number, ty)| format!("m{number}: {}", spell(ty));
            ("struct", list(declared.variants[0].iter().enumerate().map(field)))
        }
    };
    let destructor = match declared.form {
        Form::Noisy => format!("fn __drop(self) {{ @dbg(\"{DROP_WORD}\", self.m0); }}\n"),
        _ => String::new(),
    };
    let body = format!("{{\n{members},\n{destructor}{methods}}}\n");
    if declared.is_instance {
        let maker = format!("fn Make{name}(comptime T: type) -> type {{\n{keyword} {body}}}\n");
        format!("{maker}const {name} = Make{name}({argument});\n")
    } else {
        format!("{keyword} {name} {body}")
    }
}

fn payload(members: Vec<String>) -> String {
    if members.is_empty() { String::new() } else { format!("({})", list(members)) }
}

/// A literal or a pattern of a tuple, struct or variant.
fn compound(ty: &Type, tag: usize, members: Vec<String>, is_reversed: bool) -> String {
    match ty.form() {
        None => payload(members),
        Some(Form::Enum) => format!("{ty}::V{tag}{}", payload(members)),
        Some(Form::Option) => {
            format!("{ty}::{}{}", if tag == SOME { "Some" } else { "None" }, payload(members))
        }
        Some(Form::Struct | Form::Noisy) => {
            let fields = members.iter().enumerate().map(|(number, member)| format!("m{number}: {member}"));
            format!("{ty} {{ {} }}", if is_reversed { list(fields.rev()) } else { list(fields) })
        }
    }
}

fn function(program: &Program, index: usize) -> String {
    let Function { parameters, body, is_generic, is_method, .. } = &program.functions[index];
    let writer = Writer { program, receiver: is_method.then(|| parameters[0].id) };
    let mut parameters: Vec<_> = parameters.iter().map(|parameter| writer.parameter(parameter)).collect();
    if *is_generic {
        parameters.insert(usize::from(*is_method), "comptime N: type".to_owned());
    }
    let name = if index == ENTRY { "pub fn run".to_owned() } else { format!("fn f{index}") };
    let result = if body.ty == Type::Unit { String::new() } else { format!(" -> {}", body.ty) };
    format!("@allow(unused_variable)\n{name}({}){result} {}\n", list(parameters), writer.braced(body))
}

fn operator(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Remainder => "%",
        Operator::And => "&",
        Operator::Or => "|",
        Operator::Xor => "^",
        Operator::ShiftLeft => "<<",
        Operator::ShiftRight => ">>",
    }
}

fn comparison(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Equal => "==",
        Comparison::NotEqual => "!=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    }
}

fn builtin_name(builtin: Builtin) -> &'static str {
    match builtin {
        Builtin::Exchange => "exchange",
        Builtin::Push => "push",
        Builtin::Pop => "pop",
        Builtin::Insert => "insert",
        Builtin::Remove => "remove",
        Builtin::Swap => "swap",
        Builtin::Truncate => "truncate",
        Builtin::Clone => "clone",
    }
}

fn integer(ty: &Type, value: i128) -> String {
    if *ty == Type::Bool { (value != 0).to_string() } else { value.to_string() }
}

fn field_name(owner: &Type, number: usize) -> String {
    if owner.form().is_some() { format!("m{number}") } else { number.to_string() }
}

/// Whether the text of an expression settles its type, with no help from where it stands.
fn shows_its_type(expr: &Expr) -> bool {
    match expr.kind {
        _ if expr.ty == Type::Bool || expr.ty.form().is_some() => true,
        Kind::Negate | Kind::Not | Kind::Arithmetic(_) => expr.parts.iter().any(shows_its_type),
        Kind::Integer(_) | Kind::Real(_) | Kind::Build { .. } | Kind::Repeat => false,
        Kind::Block | Kind::If | Kind::Match => false,
        _ => true,
    }
}

struct Writer<'a> {
    program: &'a Program,
    /// The variable that is `self`.
    receiver: Option<usize>,
}

impl Writer<'_> {
    fn name(&self, id: usize) -> String {
        if self.receiver == Some(id) { "self".to_owned() } else { format!("v{id}") }
    }

    fn parameter(&self, Variable { id, ty, mode }: &Variable) -> String {
        let spelled = if self.receiver == Some(*id) { "Self".to_owned() } else { ty.to_string() };
        let prefix = if *mode == Mode::Exclusive { "Mut" } else { "" };
        if mode.is_view() && !ty.is_slice() {
            format!("{}: {prefix}Ref({spelled})", self.name(*id))
        } else {
            format!("{}: {prefix}{spelled}", self.name(*id))
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        let ty = &expr.ty;
        let all = |parts: &[Expr]| parts.iter().map(|part| self.expr(part)).collect::<Vec<_>>();
        let infix = |left, symbol, right| format!("{} {symbol} {}", self.operand(left), self.operand(right));
        match (&expr.kind, &expr.parts[..]) {
            (Kind::Nothing, _) => "{}".to_owned(),
            (Kind::Integer(value), _) => integer(ty, *value),
            (Kind::Real(value), _) => format!("{value:?}"),
            (Kind::Variable(id), _) => self.name(*id),
            (Kind::Field(number) | Kind::Project(number), [base]) => {
                format!("{}.{}", self.typed(base), field_name(&base.ty, *number))
            }
            (Kind::Index, [base, index]) => format!("{}[{}]", self.expr(base), self.index(&base.ty, index)),
            (Kind::Take, [place]) => self.expr(place),
            (Kind::Borrow(mode), [place, bounds @ ..]) => {
                let range = match bounds {
                    [start, end] => format!("[{}..{}]", self.typed(start), self.typed(end)),
                    _ if ty.is_slice() => "[..]".to_owned(),
                    _ => String::new(),
                };
                format!("&{}{}{range}", if *mode == Mode::Exclusive { "mut " } else { "" }, self.expr(place))
            }
            (&Kind::Build { tag, is_reversed }, parts) => match ty {
                Type::Array(..) => format!("[{}]", list(all(parts))),
                Type::Vec(_) if parts.is_empty() => format!("{ty}::new()"),
                Type::Vec(_) => format!("@vec({})", list(all(parts))),
                _ => compound(ty, tag, all(parts), is_reversed),
            },
            (Kind::Repeat, [element]) => {
                let Type::Array(_, length) = ty else { unreachable!("not an array") };
                format!("[{}; {length}]", self.expr(element))
            }
            (Kind::Negate, [value]) => format!("-{}", self.operand(value)),
            (Kind::Not, [value]) => {
                format!("{}{}", if *ty == Type::Bool { '!' } else { '~' }, self.operand(value))
            }
            (Kind::Arithmetic(symbol), [left, right]) => infix(left, operator(*symbol), right),
            (Kind::And, [left, right]) => infix(left, "&&", right),
            (Kind::Or, [left, right]) => infix(left, "||", right),
            (Kind::Compare(symbol), [left, right]) => {
                let is_chained = matches!(left.kind, Kind::Compare(_));
                let left = if is_chained { self.annotated(left) } else { self.typed(left) };
                format!("{left} {} {}", comparison(*symbol), self.operand(right))
            }
            (Kind::Convert(conversion), [value]) => {
                let value = self.typed(value);
                match conversion {
                    Conversion::Cast => format!("@cast({value}, {ty})"),
                    Conversion::Truncate => format!("@truncate({value}, {ty})"),
                    Conversion::BitCast => format!("@bit_cast({value}, {ty})"),
                    Conversion::FloatBits => format!("float_bits(@cast({value}, f64))"),
                }
            }
            (Kind::Tag, [value]) => format!("@tag({})", self.expr(value)),
            (Kind::Length, [place]) => format!("{}.len()", self.expr(place)),
            (Kind::Try, [option]) => format!("{}?", self.operand(option)),
            (&Kind::Call { function, type_argument }, parts) => {
                let (receiver, rest) =
                    parts.split_at(usize::from(self.program.functions[function].is_method));
                let receiver = receiver.first().map_or(String::new(), |receiver| self.receiver(receiver));
                let type_argument = type_argument.map(|int| Type::Int(int).to_string());
                format!("{receiver}f{function}({})", list(type_argument.into_iter().chain(all(rest))))
            }
            (Kind::Builtin(builtin @ Builtin::Exchange), parts) => {
                format!("{}({})", builtin_name(*builtin), list(all(parts)))
            }
            (Kind::Builtin(builtin), [receiver, rest @ ..]) => {
                format!("{}{}({})", self.receiver(receiver), builtin_name(*builtin), list(all(rest)))
            }
            _ => self.statement(expr),
        }
    }

    fn statement(&self, expr: &Expr) -> String {
        match (&expr.kind, &expr.parts[..]) {
            (Kind::Block, _) => self.braced(expr),
            (Kind::If, [condition, then, otherwise]) => {
                let rest =
                    if otherwise.is_nothing() { "" } else { &format!(" else {}", self.braced(otherwise)) };
                format!("if {} {}{rest}", self.expr(condition), self.braced(then))
            }
            (Kind::Match, [scrutinee, arms @ ..]) => {
                let arms: String = arms.iter().filter_map(|arm| self.arm(&scrutinee.ty, arm)).collect();
                format!("match {} {{\n{arms}}}", self.typed(scrutinee))
            }
            (Kind::Let(pattern), [value]) => {
                let annotation = if value.is_view() { String::new() } else { format!(": {}", value.ty) };
                format!("let {}{annotation} = {}", self.pattern(&value.ty, pattern), self.expr(value))
            }
            (Kind::Assign(symbol), [place, value]) => {
                format!("{} {}= {}", self.expr(place), symbol.map_or("", operator), self.expr(value))
            }
            (Kind::While, [condition, body]) => {
                format!("while {} {}", self.expr(condition), self.braced(body))
            }
            (Kind::Loop, [body]) => format!("loop {}", self.braced(body)),
            (Kind::ForRange(counter), [start, end, step, body]) => {
                let limits = list([self.expr(start), self.typed(end), self.expr(step)]);
                format!("for {} in @range({limits}) {}", self.name(counter.id), self.braced(body))
            }
            (Kind::ForEach(element), [source, body]) => {
                format!("for {} in {} {}", self.name(element.id), self.typed(source), self.braced(body))
            }
            (Kind::Break, _) => "break".to_owned(),
            (Kind::Continue, _) => "continue".to_owned(),
            (Kind::Return, [value]) if value.is_nothing() => "return".to_owned(),
            (Kind::Return, [value]) => format!("return {}", self.expr(value)),
            (Kind::Print, [value]) => format!("@dbg({})", self.typed(value)),
            (Kind::Assert, [condition]) => format!("@assert({})", self.expr(condition)),
            _ => unreachable!("a malformed node"),
        }
    }

    fn braced(&self, expr: &Expr) -> String {
        let parts = if let Kind::Block = expr.kind { &expr.parts } else { std::slice::from_ref(expr) };
        let mut text = "{\n".to_owned();
        for (position, part) in parts.iter().enumerate().filter(|(_, part)| !part.is_nothing()) {
            let is_value = position + 1 == parts.len();
            text += &match part.ty {
                Type::Unit => self.expr(part) + ";\n",
                _ if is_value => self.expr(part) + "\n",
                _ => self.typed(part) + ";\n",
            };
        }
        text + "}"
    }

    fn arm(&self, ty: &Type, arm: &Expr) -> Option<String> {
        let Kind::Arm(pattern) = &arm.kind else { return None };
        let (body, guard) = arm.parts.split_last()?;
        let guard = guard.first().map_or(String::new(), |guard| format!(" if {}", self.expr(guard)));
        Some(format!("{}{guard} => {},\n", self.pattern(ty, pattern), self.braced(body)))
    }

    fn pattern(&self, ty: &Type, pattern: &Pattern) -> String {
        match pattern {
            Pattern::Any => "_".to_owned(),
            Pattern::Bind(Variable { id, mode: Mode::Mutable, .. }) => format!("mut {}", self.name(*id)),
            Pattern::Bind(variable) => self.name(variable.id),
            Pattern::Range(low, high) if low == high => integer(ty, *low),
            Pattern::Range(low, high) => format!("{low}..={high}"),
            Pattern::Parts(tag, parts) => {
                let members = ty.members(*tag).iter().zip(parts).map(|(ty, part)| self.pattern(ty, part));
                compound(ty, *tag, members.collect(), false)
            }
            Pattern::Either(alternatives) => {
                alternatives.iter().map(|pattern| self.pattern(ty, pattern)).collect::<Vec<_>>().join(" | ")
            }
        }
    }

    fn operand(&self, expr: &Expr) -> String {
        match expr.kind {
            Kind::Negate | Kind::Not | Kind::Arithmetic(_) | Kind::Compare(_) | Kind::And | Kind::Or => {}
            Kind::Block | Kind::If | Kind::Match => {}
            Kind::Integer(value) if value < 0 => {}
            Kind::Real(value) if value.is_sign_negative() => {}
            _ => return self.expr(expr),
        }
        format!("({})", self.expr(expr))
    }

    /// An operand for a position that does not say which type it expects.
    fn typed(&self, expr: &Expr) -> String {
        if shows_its_type(expr) { self.operand(expr) } else { self.annotated(expr) }
    }

    fn annotated(&self, expr: &Expr) -> String {
        format!("({{ let t: {} = {}; t }})", expr.ty, self.expr(expr))
    }

    /// A constant index past the end of an array would be refused, so it is made to look like any other.
    fn index(&self, sequence: &Type, index: &Expr) -> String {
        match (sequence, &index.kind) {
            (&Type::Array(_, length), &Kind::Integer(value)) if value >= length as i128 => {
                self.annotated(index)
            }
            (_, Kind::Integer(_)) => self.expr(index),
            _ => self.typed(index),
        }
    }

    /// The receiver of a method, with its dot.
    fn receiver(&self, expr: &Expr) -> String {
        let text = if let Kind::Borrow(_) = expr.kind { self.expr(&expr.parts[0]) } else { self.typed(expr) };
        text + "."
    }
}
