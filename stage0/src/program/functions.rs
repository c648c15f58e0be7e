//! Functions, and their instances: one for each list of comptime arguments.

use std::rc::Rc;

use super::{Env, MAX_DEPTH, Meaning, Program, Role, Value};
use crate::error::{Res, Span, bail, outside};
use crate::markers::{self, Marks};
use crate::syntax::ast::{self, Target};
use crate::typed::Body;
use crate::types::Ty;

/// A type that doubles with each instantiation would exhaust time long before `MAX_DEPTH`.
const MAX_TYPE_TEXT: usize = 10_000;
/// So would instantiations that each ask for two more.
const MAX_INSTANCES: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct FunctionId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct InstanceId(pub usize);

#[derive(Clone, Copy)]
pub struct Function<'a> {
    pub decl: &'a ast::Function<'a>,
    pub env: Env<'a>,
    pub marks: Marks<'a>,
}

/// Where an instance's body comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Code<'a> {
    Source(FunctionId, &'a [Value<'a>]),
    /// Drops the value behind a reference.
    Drop(Ty),
    /// Compares the values behind two references, member by member.
    Equal(Ty),
}

#[derive(Clone)]
pub struct Instance<'a> {
    pub code: Code<'a>,
    pub params: &'a [Ty],
    pub result: Ty,
    /// Where it was first needed.
    pub origin: Span,
    depth: usize,
    body: Option<Rc<Body<'a>>>,
}

impl<'a> Program<'a> {
    pub(super) fn add_function(&mut self, decl: &'a ast::Function<'a>, env: Env<'a>) -> Res<FunctionId> {
        let marks = markers::read(decl.header.directives, Target::Function)?;
        if marks.c && decl.import.is_none() {
            outside!(decl.name.span, "an exported function");
        }
        for (at, param) in decl.params.iter().enumerate() {
            if param.name.text != "_"
                && decl.params[..at].iter().any(|other| other.name.symbol == param.name.symbol)
            {
                bail!(param.name.span, "two parameters are named `{}`", param.name);
            }
        }
        self.functions.push(Function { decl, env, marks });
        Ok(FunctionId(self.functions.len() - 1))
    }

    /// Has the function analysed, unless that must wait for comptime arguments.
    pub(super) fn require(&mut self, id: FunctionId) -> Res<()> {
        let decl = self.functions[id.0].decl;
        if !decl.is_generic() && !decl.returns_type() {
            self.instantiate(id, &[], decl.name.span)?;
        }
        Ok(())
    }

    /// The function's surroundings, with each comptime parameter bound to its checked argument.
    pub fn bind_arguments(&mut self, id: FunctionId, arguments: &[Value<'a>], span: Span) -> Res<Env<'a>> {
        let Function { decl, mut env, .. } = self.functions[id.0];
        if self.depth > MAX_DEPTH {
            bail!(span, "instantiations nest more than {MAX_DEPTH} deep");
        }
        if self.instances.len() + self.type_calls.len() > MAX_INSTANCES {
            outside!(span, "a program of more than {MAX_INSTANCES} functions and instantiations");
        }
        let mut params: Vec<_> = decl.params.iter().filter(|param| param.comptime).zip(arguments).collect();
        // The type of a value may be a later parameter.
        params.sort_by_key(|(_, argument)| !matches!(argument, Value::Type(_)));
        for (param, &argument) in params {
            let argument = self.check_argument(env, param, argument, span)?;
            env = env.with(self.arena, param.name, Meaning::Value(argument));
        }
        Ok(env)
    }

    fn check_argument(
        &mut self,
        env: Env<'a>,
        param: &ast::Param<'a>,
        argument: Value<'a>,
        span: Span,
    ) -> Res<Value<'a>> {
        let bound = param.ty.filter(|ty| !ty.is_named("type"));
        if let (Some(ast::ExprKind::Call(..)), Value::Type(_)) = (bound.map(|bound| bound.kind), argument) {
            outside!(span, "a bound that takes arguments");
        }
        match (bound.map(|bound| self.eval(env, bound)).transpose()?, argument) {
            (None, Value::Type(ty)) if self.types.is_view(ty) => {
                bail!(span, "a view cannot be a type argument")
            }
            (None, Value::Type(ty)) if self.types.show(ty).len() > MAX_TYPE_TEXT => {
                outside!(span, "an instantiation with a type this long")
            }
            (None, Value::Type(_)) => {}
            (Some(Value::Interface(bound)), Value::Type(ty)) if self.implements(ty, bound, span)? => {
                for signature in self.signatures(bound) {
                    let method = self.method(ty, signature.name.text)?;
                    self.bound_methods.extend(method.map(|method| (env.file, method)));
                }
            }
            (Some(Value::Type(ty)), _) => return self.convert(argument, ty, span),
            (None, Value::Interface(_)) => outside!(span, "an interface as an argument"),
            _ => bail!(span, "this argument does not suit the comptime parameter `{}`", param.name),
        }
        Ok(argument)
    }

    /// The types of the run-time parameters and of the result.
    pub(super) fn signature(&mut self, decl: &ast::Function<'a>, env: Env<'a>) -> Res<(Vec<Ty>, Ty)> {
        let mut params = Vec::new();
        for param in decl.params.iter().filter(|param| !param.comptime) {
            params.push(match (param.ty, env.owner) {
                (Some(ty), _) => self.complete_type(env, ty)?,
                (None, Some(owner)) => self.complete(owner, param.name.span)?,
                (None, None) => bail!(param.name.span, "only a method takes `self`"),
            });
        }
        let Some(written) = decl.result else { return Ok((params, Ty::UNIT)) };
        let result = self.complete_type(env, written)?;
        if self.types.is_view(result) {
            bail!(written.span, "a function cannot return a view");
        }
        Ok((params, result))
    }

    pub fn instantiate(&mut self, id: FunctionId, arguments: &[Value<'a>], span: Span) -> Res<InstanceId> {
        let code = Code::Source(id, self.arena.alloc_slice_copy(arguments));
        if let Some(&known) = self.instances_by_code.get(&code) {
            return Ok(known);
        }
        let env = self.bind_arguments(id, arguments, span)?;
        let decl = self.functions[id.0].decl;
        let (mut params, result) = self.signature(decl, env)?;
        let is_aggregate = |&ty: &Ty| ty != Ty::UNIT && self.types.facts(ty).scalar.is_none();
        if decl.import.is_some() && params.iter().chain([&result]).any(is_aggregate) {
            outside!(decl.name.span, "an import that passes an aggregate");
        }
        if self.is_destructor(id)? {
            params[0] = self.types.reference(params[0], false);
        }
        Ok(self.add_instance(code, &params, result, span))
    }

    pub fn is_destructor(&mut self, id: FunctionId) -> Res<bool> {
        let Function { decl, env, .. } = self.functions[id.0];
        let Some(owner) = env.owner.filter(|_| decl.has_receiver()) else { return Ok(false) };
        Ok(self.lang_method("drop", owner)? == Some(id))
    }

    /// The function that drops a value of type `ty`, given its address.
    pub fn drop_glue(&mut self, ty: Ty, span: Span) -> InstanceId {
        let target = self.types.settle(ty);
        let reference = self.types.reference(target, false);
        self.add_instance(Code::Drop(target), &[reference], Ty::UNIT, span)
    }

    /// The function that compares two values of a settled type, given their addresses.
    pub fn equality_glue(&mut self, ty: Ty, span: Span) -> InstanceId {
        let reference = self.types.reference(ty, false);
        self.add_instance(Code::Equal(ty), &[reference; 2], Ty::BOOL, span)
    }

    fn add_instance(&mut self, code: Code<'a>, params: &[Ty], result: Ty, origin: Span) -> InstanceId {
        let depth = if self.is_template(code) { self.depth + 1 } else { 0 };
        *self.instances_by_code.entry(code).or_insert_with(|| {
            let params = self.arena.alloc_slice_copy(params);
            self.instances.push(Instance { code, params, result, origin, depth, body: None });
            InstanceId(self.instances.len() - 1)
        })
    }

    /// Whether the same text can give other instances too.
    fn is_template(&self, code: Code) -> bool {
        match code {
            Code::Source(id, []) => self.functions[id.0].env.innermost.is_some(),
            _ => true,
        }
    }

    /// The declaration of an instance that the host supplies.
    pub fn imported(&self, id: InstanceId) -> Option<Function<'a>> {
        let Code::Source(function, _) = self.instances[id.0].code else { return None };
        Some(self.functions[function.0]).filter(|function| function.decl.import.is_some())
    }

    /// The checked body of an instance, unless it is imported.
    pub fn body(&mut self, id: InstanceId) -> Res<Option<Rc<Body<'a>>>> {
        let Instance { code, origin, depth, .. } = self.instances[id.0];
        if self.imported(id).is_none() && self.instances[id.0].body.is_none() {
            self.depth = depth;
            let body = crate::check::instance(self, id)
                .and_then(|body| crate::moves::check(&self.types, &body).map(|()| body))
                .map_err(|error| {
                    if self.is_template(code) {
                        error.note(origin, "in the instance needed here")
                    } else {
                        error
                    }
                })?;
            self.instances[id.0].body = Some(Rc::new(body));
        }
        Ok(self.instances[id.0].body.clone())
    }

    pub fn instance_name(&self, id: InstanceId) -> String {
        match self.instances[id.0].code {
            Code::Drop(ty) => format!("drop({})", self.types.show(ty)),
            Code::Equal(ty) => format!("equal({})", self.types.show(ty)),
            // A host knows a run-time error by `prelude.abort` on the stack.
            Code::Source(id, arguments) if self.role(self.functions[id.0].env.file) == Role::Prelude => {
                format!("prelude.{}", self.show_call(id, arguments).replace("::", "."))
            }
            Code::Source(id, arguments) => self.show_call(id, arguments),
        }
    }

    pub(super) fn show_call(&self, id: FunctionId, arguments: &[Value]) -> String {
        let Function { decl, env, .. } = self.functions[id.0];
        let owner = env.owner.map_or(String::new(), |owner| self.types.show(owner) + "::");
        let arguments: Vec<_> = arguments.iter().map(|&value| self.show(value)).collect();
        match arguments.is_empty() {
            true => format!("{owner}{}", decl.name),
            false => format!("{owner}{}({})", decl.name, arguments.join(", ")),
        }
    }
}
