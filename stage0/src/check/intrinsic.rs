//! Intrinsics: the public ones, and those private to the prelude.

use walrus::ir::{BinaryOp as Binary, UnaryOp as Unary};

use super::{Checker, Deferred, Hint};
use crate::error::{Res, bail, outside};
use crate::program::{Role, Value};
use crate::syntax::ast::{self, ExprKind, Literal, Name};
use crate::typed::{Conversion, Expr, Machine, Op};
use crate::types::{Kind, Open, Ty};

const CAST: Conversion = Conversion::Value("panic_cast");

/// An instruction that `@wasm` offers, with its operands and result.
fn instruction(name: &str) -> Option<(Machine, Vec<Ty>, Ty)> {
    let unary = |op, ty| (Machine::Unary(op), vec![ty], ty);
    let binary = |op, ty| (Machine::Binary(op), vec![ty; 2], ty);
    Some(match name {
        "memory.size" => (Machine::MemorySize, vec![], Ty::USIZE),
        "memory.grow" => (Machine::MemoryGrow, vec![Ty::USIZE], Ty::USIZE),
        "memory.copy" => (Machine::MemoryCopy, vec![Ty::USIZE; 3], Ty::UNIT),
        "memory.fill" => (Machine::MemoryFill, vec![Ty::USIZE, Ty::U8, Ty::USIZE], Ty::UNIT),
        "unreachable" => (Machine::Unreachable, vec![], Ty::NEVER),
        "i32.clz" => unary(Unary::I32Clz, Ty::U32),
        "i32.ctz" => unary(Unary::I32Ctz, Ty::U32),
        "i32.popcnt" => unary(Unary::I32Popcnt, Ty::U32),
        "i32.rotl" => binary(Binary::I32Rotl, Ty::U32),
        "i32.rotr" => binary(Binary::I32Rotr, Ty::U32),
        "i64.clz" => unary(Unary::I64Clz, Ty::U64),
        "i64.ctz" => unary(Unary::I64Ctz, Ty::U64),
        "i64.popcnt" => unary(Unary::I64Popcnt, Ty::U64),
        "i64.rotl" => binary(Binary::I64Rotl, Ty::U64),
        "i64.rotr" => binary(Binary::I64Rotr, Ty::U64),
        "f32.sqrt" => unary(Unary::F32Sqrt, Ty::F32),
        "f32.floor" => unary(Unary::F32Floor, Ty::F32),
        "f32.ceil" => unary(Unary::F32Ceil, Ty::F32),
        "f32.trunc" => unary(Unary::F32Trunc, Ty::F32),
        "f32.nearest" => unary(Unary::F32Nearest, Ty::F32),
        "f32.abs" => unary(Unary::F32Abs, Ty::F32),
        "f64.sqrt" => unary(Unary::F64Sqrt, Ty::F64),
        "f64.floor" => unary(Unary::F64Floor, Ty::F64),
        "f64.ceil" => unary(Unary::F64Ceil, Ty::F64),
        "f64.trunc" => unary(Unary::F64Trunc, Ty::F64),
        "f64.nearest" => unary(Unary::F64Nearest, Ty::F64),
        "f64.abs" => unary(Unary::F64Abs, Ty::F64),
        _ => return None,
    })
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn intrinsic(
        &mut self,
        expr: ast::Expr<'a>,
        name: Name<'a>,
        arguments: &[ast::Expr<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        match (name.text, arguments) {
            ("dbg", _) => self.print(arguments),
            ("format", _) => self.format(arguments),
            ("panic", []) => self.call_lang("panic_plain", &[], &[]),
            ("panic", [message]) => self.panic(message),
            ("assert", [condition, message @ ..]) if message.len() < 2 => {
                let condition = self.expect(condition, Ty::BOOL)?;
                let failure = match message {
                    [message] => self.conditionally(|this| this.panic(message))?,
                    _ => self.call_lang("panic_assert", &[], &[])?,
                };
                Ok(self.node(Op::If(condition, self.unit(), failure), Ty::UNIT))
            }
            ("cast", [value, target @ ..]) => self.conversion(CAST, value, target, hint),
            ("truncate", [value, target @ ..]) => self.conversion(Conversion::Truncate, value, target, hint),
            ("bit_cast", [value, target @ ..]) => self.conversion(Conversion::Bits, value, target, hint),
            ("tag", [value]) => match self.inspect(value, None)? {
                place if self.program.types.is_enum(place.ty) => Ok(self.tag(place)),
                place => bail!(value.span, "`@tag` takes an enum, not `{}`", self.show(place.ty)),
            },
            ("vec", [_, ..]) => {
                let element = self.vector_element(hint)?;
                let array = self.array(arguments, element)?;
                let element = self.element_type(array).map(|element| self.guess(element))?;
                if self.is_linear(element) {
                    bail!(self.span, "`@vec` takes no linear values");
                }
                let count = Value::Int(arguments.len() as i128, None);
                self.call_lang("vec_of", &[Value::Type(element), count], &[array])
            }
            ("vec_repeat", [value, count]) => {
                let value = self.vector_element(hint).and_then(|element| self.repeated(value, element))?;
                let (element, count) = (self.guess(value.ty), self.expect(count, Ty::USIZE)?);
                self.call_lang("vec_repeat", &[Value::Type(element)], &[value, count])
            }
            ("size_of" | "align_of", _) => self.evaluated(expr, Some(Ty::USIZE)),
            ("embed_file", [path]) if let ExprKind::Literal(Literal::Str(path)) = path.kind => {
                match std::fs::read(self.program.beside(self.env.file, path)) {
                    Ok(bytes) => self.string(self.list(&bytes), Some(Ty::BYTES)),
                    Err(error) => bail!(self.span, "cannot embed `{path}`: {error}"),
                }
            }
            ("parts_to_slice" | "parts_to_mut_slice" | "parts_to_vec", [pointer, counts @ ..]) => {
                self.assemble(name, pointer, counts)
            }
            ("load" | "store" | "address_of" | "forget" | "static" | "heap_base" | "wasm", _) => {
                self.private_intrinsic(name, arguments)
            }
            _ => self.evaluated(expr, hint),
        }
    }

    fn vector_element(&mut self, hint: Hint) -> Res<Hint> {
        hint.map_or(Ok(None), |ty| self.program.lang_argument("vec", ty))
    }

    fn panic(&mut self, message: ast::Expr<'a>) -> Res<Expr<'a>> {
        let message = self.inspect(message, None)?;
        if !self.is_text(message.ty)? {
            bail!(message.span, "expected a string, found `{}`", self.show(message.ty));
        }
        let bytes = self.whole_slice(message)?;
        self.call_lang("panic", &[], &[bytes])
    }

    pub(super) fn is_text(&mut self, ty: Ty) -> Res<bool> {
        let is_bytes =
            matches!(self.kind(ty), Kind::Slice { element, .. } if self.program.types.unify(element, Ty::U8));
        Ok(is_bytes || ty == self.string_type()?)
    }

    fn conversion(
        &mut self,
        conversion: Conversion,
        value: ast::Expr<'a>,
        target: &[ast::Expr<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let open = if matches!(conversion, Conversion::Truncate) { Open::Integer } else { Open::Number };
        let ty = match target {
            [] => self.number(Open::Number, hint),
            [target] => self.program.eval_type(self.env, target)?,
            _ => bail!(self.span, "a conversion takes a number and a type"),
        };
        let value = self.value(value, None)?;
        // The prelude builds `char` out of its bits.
        if self.program.role(self.env.file) == Role::Prelude
            && matches!((value.ty, ty), (Ty::CHAR, Ty::U32) | (Ty::U32, Ty::CHAR))
        {
            return Ok(self.node(Op::Convert(Conversion::Bits, value), ty));
        }
        self.require_number(value, open)?;
        if let Conversion::Bits = conversion {
            self.defer(Deferred::SameSizeAs(ty), value.ty);
        }
        let converted = self.node(Op::Convert(conversion, value), ty);
        self.require_number(converted, open).map(|()| converted)
    }

    /// Evaluates the arguments of `@dbg` or `@format`, giving text as slices.
    fn printables(
        &mut self,
        arguments: &[ast::Expr<'a>],
        statements: &mut Vec<Expr<'a>>,
    ) -> Res<Vec<Expr<'a>>> {
        let mut printables = Vec::new();
        for argument in arguments {
            let place = self.inspect(argument, None)?;
            let value = match self.kind(place.ty) {
                Kind::Bool | Kind::Char | Kind::Number(..) | Kind::Variable(_) => self.read(place),
                Kind::Never => self.coerce(place, Ty::BOOL)?,
                _ if self.is_text(place.ty)? => self.slice(place, None, None, false)?,
                _ => bail!(argument.span, "`{}` cannot be printed", self.show(place.ty)),
            };
            let kept = self.keep(statements, value);
            printables.push(self.read(kept));
        }
        Ok(printables)
    }

    fn print(&mut self, arguments: &[ast::Expr<'a>]) -> Res<Expr<'a>> {
        let mut statements = Vec::new();
        for (at, value) in self.printables(arguments, &mut statements)?.into_iter().enumerate() {
            if at > 0 {
                statements.push(self.call_lang("print_space", &[], &[])?);
            }
            statements.push(self.node(Op::Write(None, value), Ty::UNIT));
        }
        self.call_lang("print_newline", &[], &[]).map(|newline| self.block(&statements, newline))
    }

    fn format(&mut self, arguments: &[ast::Expr<'a>]) -> Res<Expr<'a>> {
        let mut statements = Vec::new();
        let printables = self.printables(arguments, &mut statements)?;
        let empty = self.string(&[], None)?;
        let text = self.keep(&mut statements, empty);
        for value in printables {
            let target = self.borrow(text, true)?;
            statements.push(self.node(Op::Write(Some(target), value), Ty::UNIT));
        }
        self.take(text).map(|text| self.block(&statements, text))
    }

    /// Makes a slice or a vector from a raw pointer.
    fn assemble(
        &mut self,
        name: Name<'a>,
        pointer: ast::Expr<'a>,
        counts: &[ast::Expr<'a>],
    ) -> Res<Expr<'a>> {
        self.require_checked(name)?;
        let pointer = self.value(pointer, None)?;
        let counts = self.expect_all(counts, &vec![Ty::USIZE; counts.len()])?;
        match (name.text, self.pointee(pointer.ty)?, &counts[..]) {
            ("parts_to_slice", Some((element, mutable @ false)), &[length])
            | ("parts_to_mut_slice", Some((element, mutable @ true)), &[length]) => {
                let ty = self.program.types.intern(Kind::Slice { element, mutable });
                let address = self.word_of(pointer, 0);
                Ok(self.build(ty, 0, 0.., &[address, length]))
            }
            ("parts_to_vec", Some((element, true)), &[length, capacity]) => {
                self.call_lang("vec_from_parts", &[Value::Type(element)], &[pointer, length, capacity])
            }
            _ => bail!(self.span, "`@{name}` does not take these arguments"),
        }
    }

    /// What a raw pointer points at, and whether it may write there.
    pub(super) fn pointee(&mut self, ty: Ty) -> Res<Option<(Ty, bool)>> {
        let shared = self.program.lang_argument("ptr", ty)?.map(|target| (target, false));
        let found = shared.or(self.program.lang_argument("mut_ptr", ty)?.map(|target| (target, true)));
        found.map(|(target, _)| self.program.complete(target, self.span)).transpose()?;
        Ok(found)
    }

    fn private_intrinsic(&mut self, name: Name<'a>, arguments: &[ast::Expr<'a>]) -> Res<Expr<'a>> {
        if self.program.role(self.env.file) != Role::Prelude {
            bail!(name.span, "only the prelude may use `@{name}`");
        }
        match (name.text, arguments) {
            ("load", [ty, address]) => {
                let (ty, address) =
                    (self.program.complete_type(self.env, ty)?, self.expect(address, Ty::USIZE)?);
                Ok(self.read(self.node(Op::Deref(address), ty)))
            }
            ("store", [address, value]) => {
                let mut statements = Vec::new();
                let (address, value) = (self.expect(address, Ty::USIZE)?, self.value(value, None)?);
                let address = self.keep(&mut statements, address);
                let place = self.node(Op::Deref(self.read(address)), value.ty);
                let store = self.node(Op::Assign { place, value, drops_old: false }, Ty::UNIT);
                Ok(self.block(&statements, store))
            }
            ("address_of", [view]) => match self.inspect(view, None)? {
                slice if self.is_view(slice.ty) => Ok(self.word_of(slice, 0)),
                place => self
                    .borrow(place, false)
                    .map(|address| self.node(Op::Convert(Conversion::Bits, address), Ty::USIZE)),
            },
            ("forget", [value]) => {
                self.value(value, None).map(|value| self.node(Op::Forget(value), Ty::UNIT))
            }
            ("static", [size]) => {
                let size = self.program.eval_length(self.env, size)?;
                let address = self.program.data.reserve(size);
                Ok(self.int(address.into(), Ty::USIZE))
            }
            ("heap_base", []) => Ok(self.node(Op::Machine(Machine::HeapBase, &[]), Ty::USIZE)),
            ("wasm", [first, operands @ ..])
                if let Value::Str(text) = self.program.eval(self.env, first)? =>
            {
                let Some((machine, params, result)) =
                    instruction(text).filter(|found| found.1.len() == operands.len())
                else {
                    outside!(first.span, "`{text}` with {} operands", operands.len());
                };
                let operands = self.expect_all(operands, &params)?;
                Ok(self.node(Op::Machine(machine, self.list(&operands)), result))
            }
            _ => bail!(self.span, "`@{name}` does not take these arguments"),
        }
    }
}
