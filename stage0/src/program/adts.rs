//! Structs and enums: identity, methods, and the inference of posture.
//!
//! A type is first only a name, so that it can mention itself. `complete` resolves its fields and
//! works out its facts once a value needs them.

use std::collections::{HashMap, HashSet};

use super::{Env, FunctionId, ItemId, MAX_DEPTH, Meaning, Program, Role, Value};
use crate::error::{Res, Span, bail, outside};
use crate::markers::{self, Marks};
use crate::syntax::ast::{self, ExprKind, ItemKind, Name, Style, Target, TypeDecl};
use crate::types::{Adt, AdtId, Facts, Field, Kind, Posture, Scalar, Ty, Variant};

/// No value may be larger, so that sizes and offsets never overflow.
const MAX_SIZE: u64 = 1 << 28;

pub struct Declaration<'a> {
    syntax: &'a TypeDecl<'a>,
    env: Env<'a>,
    marks: Marks<'a>,
    anonymous: bool,
    stage: Stage,
    methods: HashMap<&'a str, Option<FunctionId>>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Named,
    Resolving,
    Resolved,
    Measuring,
    Measured,
    Complete,
}

fn check_distinct<'a>(names: impl Iterator<Item = Name<'a>>) -> Res<()> {
    let mut seen = HashSet::new();
    for name in names {
        if !seen.insert(name.symbol) {
            bail!(name.span, "`{name}` is declared twice in this type");
        }
    }
    Ok(())
}

impl<'a> Program<'a> {
    pub(super) fn add_adt(&mut self, name: String, syntax: &'a TypeDecl<'a>, env: Env<'a>) -> Res<Ty> {
        let marks = markers::read(syntax.directives, Target::Type)?;
        if marks.derives {
            outside!(syntax.span, "`@derive`");
        }
        check_distinct(syntax.methods.iter().filter(|m| m.conditions.is_empty()).map(|m| m.name))?;
        check_distinct(syntax.variants.iter().filter_map(|variant| variant.name))?;
        for variant in syntax.variants {
            check_distinct(variant.fields.iter().filter_map(|field| field.name))?;
        }
        let count = syntax.variants.len() as u64;
        let bits = [8, 16].into_iter().find(|bits| count <= 1 << bits && !marks.c).unwrap_or(32);
        let tag = (syntax.is_enum && count > 0).then_some(Scalar::unsigned(bits));
        let ty = self.types.intern(Kind::Adt(AdtId(self.declarations.len())));
        let is_enum = syntax.is_enum;
        self.types.adts.push(Adt {
            name,
            is_enum,
            has_destructor: false,
            tag,
            variants: &[],
            facts: Facts::EMPTY,
        });
        let env = Env { owner: Some(ty), ..env };
        self.declarations.push(Declaration {
            syntax,
            env,
            marks,
            anonymous: false,
            stage: Stage::Named,
            methods: HashMap::new(),
        });
        Ok(ty)
    }

    /// A plain anonymous type is identified by its shape, any other by its text and what it captures.
    pub(super) fn anonymous_type(&mut self, env: Env<'a>, syntax: &'a TypeDecl<'a>) -> Res<Ty> {
        let captured = env.entries().filter_map(|(_, meaning)| match meaning {
            Meaning::Value(value) => Some(value),
            Meaning::Local(_) => None,
        });
        if captured.clone().count() < env.entries().count() && !syntax.methods.is_empty() {
            outside!(syntax.span, "a type with methods among run-time variables");
        }
        let key = (syntax.span, captured.chain(env.owner.map(Value::Type)).collect());
        if let Some(&known) = self.anonymous_types.get(&key) {
            return Ok(known);
        }
        let id = AdtId(self.declarations.len());
        let mut ty = self.add_adt(String::new(), syntax, env)?;
        self.declarations[id.0].anonymous = true;
        self.anonymous_types.insert(key.clone(), ty);
        if syntax.methods.is_empty() && syntax.directives.is_empty() {
            self.resolve(id)?;
            ty = *self.shapes.entry(self.types.adts[id.0].variants).or_insert(ty);
            self.anonymous_types.insert(key, ty);
        }
        Ok(ty)
    }

    /// The markers and the destructor of a user's type are checked even if it never has a value.
    pub(super) fn check_anonymous_type(&mut self, id: AdtId) -> Res<()> {
        let Declaration { syntax, env, marks, anonymous, .. } = self.declarations[id.0];
        if !anonymous || self.role(env.file) != Role::User {
            return Ok(());
        }
        let ty = self.types.intern(Kind::Adt(id));
        let destructor = self.lang_method("drop", ty)?;
        if marks.posture.is_some() || destructor.is_some() {
            self.complete(ty, syntax.span)?;
        }
        destructor.map_or(Ok(()), |destructor| self.require(destructor))
    }

    pub fn call_type_function(&mut self, id: FunctionId, arguments: &[Value<'a>], span: Span) -> Res<Ty> {
        let arguments = &*self.arena.alloc_slice_copy(arguments);
        if let Some(&known) = self.type_calls.get(&(id, arguments)) {
            return Ok(known);
        }
        let decl = self.functions[id.0].decl;
        let Some(body) = decl.body.filter(|_| decl.returns_type() && decl.params.iter().all(|p| p.comptime))
        else {
            outside!(span, "calling `{}` at compile time", decl.name);
        };
        if arguments.len() != decl.params.len() {
            bail!(span, "`{}` takes {} arguments, not {}", decl.name, decl.params.len(), arguments.len());
        }
        let env = self.bind_arguments(id, arguments, span)?;
        self.depth += 1;
        let ty = self.eval_type(env, body);
        self.depth -= 1;
        let ty = ty.map_err(|error| {
            if error.notes.is_empty() { error.note(span, "in the type made here") } else { error }
        })?;
        if let Kind::Adt(adt) = self.types.kind(ty)
            && self.types.adts[adt.0].name.is_empty()
        {
            // Names of nested instances can double in length at each level.
            self.types.adts[adt.0].name = self.show_call(id, arguments).chars().take(200).collect();
        }
        self.type_calls.insert((id, arguments), ty);
        self.type_arguments.insert((id, ty), arguments);
        Ok(ty)
    }

    /// The arguments that a type function made `ty` from, if it did.
    pub fn arguments_of(&self, function: FunctionId, ty: Ty) -> Option<&'a [Value<'a>]> {
        self.type_arguments.get(&(function, self.types.shallow(ty))).copied()
    }

    pub fn variant_named(&self, ty: Ty, name: Name) -> Option<(usize, Style)> {
        let Kind::Adt(id) = self.types.kind(ty) else { return None };
        let mut variants = self.declarations[id.0].syntax.variants.iter().enumerate();
        variants
            .find(|(_, v)| v.name.is_some_and(|own| own.symbol == name.symbol))
            .map(|(at, v)| (at, v.style))
    }

    /// Finds a method or associated function whose conditions hold.
    pub fn method(&mut self, ty: Ty, name: &'a str) -> Res<Option<FunctionId>> {
        let Kind::Adt(id) = self.types.kind(ty) else { return Ok(None) };
        let Declaration { syntax, env, ref methods, .. } = self.declarations[id.0];
        if let Some(&known) = methods.get(name) {
            return Ok(known);
        }
        let mut found = None;
        'candidates: for decl in syntax.methods.iter().filter(|decl| decl.name.text == name) {
            for condition in decl.conditions {
                if !self.eval_condition(env, condition)? {
                    continue 'candidates;
                }
            }
            found = Some(self.add_function(decl, env)?);
        }
        self.declarations[id.0].methods.insert(name, found);
        Ok(found)
    }

    pub(super) fn signatures(&self, interface: ItemId) -> &'a [ast::Function<'a>] {
        match self.items[interface.0].syntax.kind {
            ItemKind::Interface(signatures) => signatures,
            _ => &[],
        }
    }

    pub(super) fn implements(&mut self, ty: Ty, interface: ItemId, span: Span) -> Res<bool> {
        self.complete(ty, span)?;
        let posture = self.types.facts(ty).posture;
        if self.is_lang_item(interface, "drop") {
            return Ok(posture == Posture::Affine);
        }
        if self.is_lang_item(interface, "clone") && posture != Posture::Affine {
            return Ok(posture == Posture::Copy);
        }
        for wanted in self.signatures(interface) {
            let Some(method) = self.method(ty, wanted.name.text)? else { return Ok(false) };
            let method = self.functions[method.0];
            let env = Env { owner: Some(ty), ..Env::new(wanted.name.span.file) };
            if method.decl.is_generic()
                || !method.decl.has_receiver()
                || method.marks.unchecked
                    != markers::read(wanted.header.directives, Target::Function)?.unchecked
                || self.signature(method.decl, method.env)? != self.signature(wanted, env)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn complete_type(&mut self, env: Env<'a>, expr: ast::Expr<'a>) -> Res<Ty> {
        let ty = self.eval_type(env, expr)?;
        self.complete(ty, expr.span)
    }

    /// Makes `ty`, and all that a value of it can lead to, ready for `Types::facts`.
    pub fn complete(&mut self, ty: Ty, span: Span) -> Res<Ty> {
        let mut reached = Vec::new();
        self.reach(ty, &mut reached, &mut HashSet::new(), 0)?;
        for &(ty, _) in &reached {
            self.measure(ty)?;
        }
        // A vector is linear if its element is, which can go round a cycle of types.
        while let Some(id) = self.newly_linear(&reached)? {
            self.types.adts[id.0].facts.posture = Posture::Linear;
        }
        for &(ty, id) in &reached {
            self.check_posture(ty, id)?;
        }
        for &(_, id) in &reached {
            self.declarations[id.0].stage = Stage::Complete;
        }
        if self.types.facts(ty).size > MAX_SIZE {
            outside!(span, "a type of more than {MAX_SIZE} bytes");
        }
        Ok(ty)
    }

    /// The types held directly in a value of `ty`.
    fn parts(&self, ty: Ty) -> Vec<Ty> {
        match self.types.kind(ty) {
            Kind::Array(element, _) => vec![element],
            Kind::Tuple(members) => members.to_vec(),
            Kind::Adt(id) => {
                self.types.adts[id.0].variants.iter().flat_map(|v| v.fields).map(|f| f.ty).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Lists the incomplete structs and enums that `ty` leads to, resolving their fields.
    fn reach(
        &mut self,
        ty: Ty,
        reached: &mut Vec<(Ty, AdtId)>,
        seen: &mut HashSet<AdtId>,
        depth: usize,
    ) -> Res<()> {
        match self.types.kind(ty) {
            Kind::Ref { target: inner, .. } | Kind::Slice { element: inner, .. } => {
                self.reach(inner, reached, seen, depth)
            }
            Kind::Adt(id) if self.declarations[id.0].stage == Stage::Complete || !seen.insert(id) => Ok(()),
            Kind::Adt(id) => {
                let Declaration { syntax, anonymous, .. } = self.declarations[id.0];
                if depth > MAX_DEPTH {
                    bail!(syntax.span, "instantiations nest more than {MAX_DEPTH} deep");
                }
                self.resolve(id)?;
                reached.push((ty, id));
                let mut inner = self.parts(ty).into_iter().chain(self.lang_argument("vec", ty)?);
                inner.try_for_each(|part| self.reach(part, reached, seen, depth + usize::from(anonymous)))
            }
            _ => self.parts(ty).into_iter().try_for_each(|part| self.reach(part, reached, seen, depth)),
        }
    }

    fn resolve(&mut self, id: AdtId) -> Res<()> {
        let Declaration { syntax, stage, .. } = self.declarations[id.0];
        match stage {
            Stage::Named => self.declarations[id.0].stage = Stage::Resolving,
            Stage::Resolving => outside!(syntax.span, "a type whose fields depend on its own layout"),
            _ => return Ok(()),
        }
        let variants: Res<Vec<_>> =
            syntax.variants.iter().map(|variant| self.resolve_variant(id, variant)).collect();
        self.declarations[id.0].stage = if variants.is_ok() { Stage::Resolved } else { Stage::Named };
        self.types.adts[id.0].variants = self.arena.alloc_slice_copy(&variants?);
        Ok(())
    }

    fn resolve_variant(&mut self, id: AdtId, variant: &ast::Variant<'a>) -> Res<Variant<'a>> {
        let Declaration { syntax, env, anonymous, .. } = self.declarations[id.0];
        let all_public = syntax.is_enum || anonymous && self.role(env.file) != Role::Prelude;
        let text = |name: Option<Name<'a>>| name.map_or("", |name| name.text);
        let mut fields = Vec::new();
        for field in variant.fields {
            let ty = self.member_type(env, field.ty)?;
            fields.push(Field {
                name: text(field.name),
                ty,
                private_to: (!all_public && !field.public).then_some(env.file),
            });
        }
        Ok(Variant {
            name: text(variant.name),
            style: variant.style,
            fields: self.arena.alloc_slice_copy(&fields),
        })
    }

    /// Works out facts from the members up.
    fn measure(&mut self, ty: Ty) -> Res<()> {
        let Kind::Adt(id) = self.types.kind(ty) else {
            return self.parts(ty).into_iter().try_for_each(|part| self.measure(part));
        };
        let Declaration { syntax, stage, marks, .. } = self.declarations[id.0];
        match stage {
            Stage::Measuring => {
                bail!(syntax.span, "`{}` contains itself, so it has no size", self.types.show(ty))
            }
            Stage::Measured | Stage::Complete => return Ok(()),
            _ => self.types.adts[id.0].has_destructor = self.has_destructor(ty)?,
        }
        self.declarations[id.0].stage = Stage::Measuring;
        let measured = self.parts(ty).into_iter().try_for_each(|part| self.measure(part));
        self.declarations[id.0].stage = if measured.is_ok() { Stage::Measured } else { Stage::Resolved };
        let facts = measured.map(|()| self.types.infer_facts(ty, &self.types.adts[id.0]))?;
        let posture = facts.posture.max(marks.posture.unwrap_or(Posture::Copy));
        self.types.adts[id.0].facts = Facts { posture, size: facts.size.min(MAX_SIZE * 2), ..facts };
        Ok(())
    }

    fn has_destructor(&mut self, ty: Ty) -> Res<bool> {
        let Some(destructor) = self.lang_method("drop", ty)? else { return Ok(false) };
        let function = self.functions[destructor.0];
        let decl = function.decl;
        let plain_self = matches!(decl.params, [only] if only.ty.is_none_or(|ty| ty.is_named("Self")));
        let returns_value = decl.result.is_some_and(|ty| !matches!(ty.kind, ExprKind::Tuple([])));
        if !decl.has_receiver() || !plain_self || returns_value || function.marks.unchecked {
            bail!(decl.name.span, "a destructor is written exactly `fn {}(self)`", decl.name);
        }
        Ok(true)
    }

    fn newly_linear(&mut self, reached: &[(Ty, AdtId)]) -> Res<Option<AdtId>> {
        for &(ty, id) in reached {
            let mut inner = self.parts(ty).into_iter().chain(self.lang_argument("vec", ty)?);
            if !self.types.is_linear(ty) && inner.any(|part| self.types.is_linear(part)) {
                return Ok(Some(id));
            }
        }
        Ok(None)
    }

    fn check_posture(&mut self, ty: Ty, id: AdtId) -> Res<()> {
        let Declaration { syntax, marks, .. } = self.declarations[id.0];
        let Adt { facts, has_destructor, .. } = self.types.adts[id.0];
        if marks.posture.is_some_and(|marked| marked < facts.posture) {
            let actual = if facts.posture == Posture::Linear { "linear" } else { "affine" };
            bail!(syntax.span, "`{}` is {actual} by its members, against its marker", self.types.show(ty));
        }
        if has_destructor && facts.posture == Posture::Linear && self.lang_argument("vec", ty)?.is_none() {
            bail!(syntax.span, "`{}` is linear, so its destructor could never run", self.types.show(ty));
        }
        Ok(())
    }
}
