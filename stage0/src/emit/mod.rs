//! Wasm output: the functions that `main` reaches, the static data, and `_start`.
//!
//! A value that is one scalar travels on the wasm stack and lives in a wasm local, unless its
//! address is taken. Any other lives in the shadow stack and is passed by address; a function
//! writes such a result through an extra first parameter.

mod control;
mod function;
mod number;
mod place;

use std::collections::HashMap;

use walrus::ir::{BinaryOp, UnaryOp, Value};
use walrus::{
    ConstExpr, DataKind, FunctionBuilder, FunctionId, FunctionKind, GlobalId, GlobalKind, MemoryId,
    ModuleConfig, ValType,
};

use crate::data::STACK_SIZE;
use crate::error::{Res, Span, bail};
use crate::program::{Function, Instance, InstanceId, Program};
use crate::types::{Class, Open, Scalar, Ty};

const PAGE_SIZE: u32 = 1 << 16;

/// The bottom of the stack is kept for reporting that the rest has run out.
const STACK_RESERVE: i32 = 1 << 16;

/// How a value of some type is held.
#[derive(Clone, Copy)]
enum Shape {
    Nothing,
    Scalar(Scalar),
    Memory,
}

fn val_type(scalar: Scalar) -> ValType {
    match (scalar.class, scalar.bits) {
        (Class::Float, 32) => ValType::F32,
        (Class::Float, _) => ValType::F64,
        (_, 64) => ValType::I64,
        _ => ValType::I32,
    }
}

impl Shape {
    /// What an expression of this shape leaves on the wasm stack.
    fn result(self) -> Option<ValType> {
        match self {
            Shape::Scalar(scalar) => Some(val_type(scalar)),
            _ => None,
        }
    }

    fn param(self) -> Option<ValType> {
        self.result().or(matches!(self, Shape::Memory).then_some(ValType::I32))
    }
}

struct Output<'p, 'a> {
    program: &'p mut Program<'a>,
    module: walrus::Module,
    memory: MemoryId,
    stack_pointer: GlobalId,
    stack_limit: GlobalId,
    heap_base: GlobalId,
    functions: HashMap<InstanceId, FunctionId>,
    /// Functions that are called but not yet written.
    pending: Vec<(InstanceId, FunctionId)>,
}

pub fn module(program: &mut Program) -> Res<Vec<u8>> {
    let constant = |value| ConstExpr::Value(Value::I32(value));
    let mut config = ModuleConfig::new();
    config.generate_producers_section(false);
    let mut module = walrus::Module::with_config(config);
    let memory = module.memories.add_local(false, false, 0, None, None);
    let [stack_pointer, stack_limit, heap_base] = [STACK_SIZE as i32, STACK_RESERVE, 0]
        .map(|value| module.globals.add_local(ValType::I32, true, false, constant(value)));
    let mut output = Output {
        program,
        module,
        memory,
        stack_pointer,
        stack_limit,
        heap_base,
        functions: HashMap::new(),
        pending: Vec::new(),
    };

    output.entry_points()?;
    while let Some((instance, id)) = output.pending.pop() {
        output.module.funcs.get_mut(id).kind = FunctionKind::Local(function::write(&mut output, instance)?);
    }

    let Output { program, mut module, .. } = output;
    let heap = program.data.end().next_multiple_of(16);
    module.globals.get_mut(heap_base).kind = GlobalKind::Local(constant(heap as i32));
    module.memories.get_mut(memory).initial = heap.div_ceil(PAGE_SIZE).into();
    for (address, bytes) in program.data.segments() {
        module.data.add(DataKind::Active { memory, offset: constant(address as i32) }, bytes.to_vec());
    }
    module.exports.add("memory", memory);
    Ok(module.emit_wasm())
}

impl Output<'_, '_> {
    /// Exports `_start`, which runs `main`, flushes and exits; and the flush alone.
    fn entry_points(&mut self) -> Res<()> {
        let main = self.program.main()?;
        let decl = self.program.functions[main.0].decl;
        let span = decl.name.span;
        if !decl.params.is_empty() {
            bail!(span, "`main` takes no parameters");
        }
        let main = self.program.instantiate(main, &[], span)?;
        let result = self.program.instances[main.0].result;
        if !matches!(result, Ty::UNIT | Ty::NEVER)
            && self.program.types.openness(result) != Some(Open::Integer)
        {
            bail!(span, "`main` returns an integer or nothing");
        }
        let (flush, exit) = (self.lang_function("flush", span)?, self.lang_function("exit", span)?);
        let mut builder = FunctionBuilder::new(&mut self.module.types, &[], &[]);
        let mut code = builder.name("_start".into()).func_body();
        code.call(self.function(main));
        match self.shape(result).result() {
            None => code.i32_const(0),
            Some(ValType::I64) => code.unop(UnaryOp::I32WrapI64),
            Some(_) => &mut code,
        };
        code.i32_const(0xFF).binop(BinaryOp::I32And).call(flush).call(exit);
        let start = builder.finish(Vec::new(), &mut self.module.funcs);
        self.module.exports.add("_start", start);
        self.module.exports.add("__gruel_flush", flush);
        Ok(())
    }

    fn shape(&self, ty: Ty) -> Shape {
        let facts = self.program.types.facts(ty);
        facts.scalar.map_or(if facts.size == 0 { Shape::Nothing } else { Shape::Memory }, Shape::Scalar)
    }

    fn signature(&self, id: InstanceId) -> (Vec<ValType>, Vec<ValType>) {
        let Instance { params, result, .. } = self.program.instances[id.0];
        let result = self.shape(result);
        let hidden = matches!(result, Shape::Memory).then_some(ValType::I32);
        let params = params.iter().filter_map(|&ty| self.shape(ty).param());
        (hidden.into_iter().chain(params).collect(), result.result().into_iter().collect())
    }

    /// The wasm function of an instance. A new one is empty until its turn in `pending`.
    fn function(&mut self, instance: InstanceId) -> FunctionId {
        if let Some(&known) = self.functions.get(&instance) {
            return known;
        }
        let (params, results) = self.signature(instance);
        let id = if let Some(Function { decl, marks, .. }) = self.program.imported(instance) {
            let ty = self.module.types.add(&params, &results);
            let field = marks.link_name.unwrap_or(decl.name.text);
            self.module.add_import_func(decl.import.unwrap_or_default(), field, ty).0
        } else {
            let id = FunctionBuilder::new(&mut self.module.types, &params, &results)
                .finish(Vec::new(), &mut self.module.funcs);
            self.pending.push((instance, id));
            id
        };
        self.module.funcs.get_mut(id).name = Some(self.program.instance_name(instance));
        self.functions.insert(instance, id);
        id
    }

    fn lang_function(&mut self, role: &str, span: Span) -> Res<FunctionId> {
        self.program.lang_instance(role, &[], span).map(|instance| self.function(instance))
    }
}
