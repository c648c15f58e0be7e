//! Everything outside function bodies. Items are evaluated when they are first asked for, so their
//! order is free, imports may be cyclic, and only what is reached of the prelude is analysed.

mod adts;
mod comptime;
mod fold;
mod functions;
mod lang;
mod modules;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use bumpalo::Bump;
use string_interner::{DefaultStringInterner, DefaultSymbol as Symbol};

use crate::data::Data;
use crate::error::{Diagnostic, FileId, Res, Source, Span};
use crate::syntax::ast::{ItemKind, Name};
use crate::typed::LocalId;
use crate::types::{AdtId, Ty, Types, Variant};
pub use comptime::View;
pub use functions::{Code, Function, FunctionId, Instance, InstanceId};
pub use modules::{ItemId, Role};

/// How deeply instantiations may nest.
const MAX_DEPTH: usize = 256;

/// A value known at compile time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Value<'a> {
    Bool(bool),
    /// A number without a type adapts to its use, as a literal does.
    Int(i128, Option<Ty>),
    Float {
        bits: u64,
        ty: Option<Ty>,
    },
    Char(char),
    Str(&'a str),
    Variant(Ty, usize),
    /// A constant in static data. If no type was `declared`, its numbers took their defaults.
    Data {
        address: u32,
        ty: Ty,
        declared: bool,
    },
    /// `()` is both the type and its value.
    Type(Ty),
    View(View),
    Interface(ItemId),
    Function(FunctionId),
    Module(FileId),
}

impl Value<'_> {
    /// A number keeps its declared type only while it is simply named.
    pub fn loose(self) -> Self {
        match self {
            Value::Int(value, _) => Value::Int(value, None),
            Value::Float { bits, .. } => Value::Float { bits, ty: None },
            other => other,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Local(LocalId),
    Value(Value<'a>),
}

/// The names in scope at some point of a file, beyond its items.
#[derive(Clone, Copy)]
pub struct Env<'a> {
    pub file: FileId,
    pub owner: Option<Ty>,
    innermost: Option<&'a (Symbol, Meaning<'a>, Env<'a>)>,
}

impl<'a> Env<'a> {
    pub fn new(file: FileId) -> Self {
        Self { file, owner: None, innermost: None }
    }

    pub fn with(self, arena: &'a Bump, name: Name, meaning: Meaning<'a>) -> Self {
        Self { innermost: Some(arena.alloc((name.symbol, meaning, self))), ..self }
    }

    pub fn find(self, name: Name) -> Option<Meaning<'a>> {
        self.entries().find(|entry| entry.0 == name.symbol).map(|entry| entry.1)
    }

    fn entries(self) -> impl Iterator<Item = (Symbol, Meaning<'a>)> + Clone {
        std::iter::successors(self.innermost, |entry| entry.2.innermost).map(|entry| (entry.0, entry.1))
    }
}

pub struct Program<'a> {
    pub arena: &'a Bump,
    pub sources: Vec<Source>,
    pub types: Types<'a>,
    pub data: Data<'a>,
    pub functions: Vec<Function<'a>>,
    pub instances: Vec<Instance<'a>>,
    /// The methods that a file may call, private or not, because one of its bounds asks for them.
    pub bound_methods: HashSet<(FileId, FunctionId)>,
    sysroot: PathBuf,
    names: DefaultStringInterner,
    files: Vec<modules::File>,
    files_by_path: HashMap<PathBuf, Res<FileId>>,
    /// The files named on the command line, which see each other's items.
    roots: Vec<FileId>,
    items: Vec<modules::Item<'a>>,
    lang_items: HashMap<&'a str, ItemId>,
    declarations: Vec<adts::Declaration<'a>>,
    anonymous_types: HashMap<(Span, Vec<Value<'a>>), Ty>,
    shapes: HashMap<&'a [Variant<'a>], Ty>,
    /// The calls of type functions, from arguments to result and back.
    type_calls: HashMap<(FunctionId, &'a [Value<'a>]), Ty>,
    type_arguments: HashMap<(FunctionId, Ty), &'a [Value<'a>]>,
    instances_by_code: HashMap<Code<'a>, InstanceId>,
    /// How many instantiations led to what is being analysed.
    depth: usize,
    /// How many evaluations are in progress.
    evaluations: usize,
}

impl<'a> Program<'a> {
    pub fn new(arena: &'a Bump, sysroot: &Path) -> Self {
        Self {
            arena,
            sources: Vec::new(),
            types: Types::new(arena),
            data: Data::default(),
            functions: Vec::new(),
            instances: Vec::new(),
            bound_methods: HashSet::new(),
            sysroot: sysroot.into(),
            names: DefaultStringInterner::new(),
            files: Vec::new(),
            files_by_path: HashMap::new(),
            roots: Vec::new(),
            items: Vec::new(),
            lang_items: HashMap::new(),
            declarations: Vec::new(),
            anonymous_types: HashMap::new(),
            shapes: HashMap::new(),
            type_calls: HashMap::new(),
            type_arguments: HashMap::new(),
            instances_by_code: HashMap::new(),
            depth: 0,
            evaluations: 0,
        }
    }

    /// Checks every item of the user's files and every body they reach, giving the first error of each.
    pub fn analyse(&mut self, roots: &[PathBuf]) -> Vec<Diagnostic> {
        if let Err(error) = self.load_prelude().and_then(|()| self.load_roots(roots)) {
            return vec![*error];
        }
        let mut results = Vec::new();
        let (mut items, mut types, mut instances) = (0, 0, 0);
        // The lists grow as imports are followed, types are made and functions are called.
        loop {
            self.depth = 0;
            if items < self.items.len() {
                results.extend(self.check_item(ItemId(items)));
                items += 1;
            } else if types < self.declarations.len() {
                results.push(self.check_anonymous_type(AdtId(types)));
                types += 1;
            } else if instances < self.instances.len() {
                results.push(self.body(InstanceId(instances)).map(drop));
                instances += 1;
            } else {
                break;
            }
        }
        let mut seen = HashSet::new();
        let mut errors: Vec<_> = results.into_iter().filter_map(Result::err).map(|error| *error).collect();
        errors.retain(|error| seen.insert((error.span, error.message.clone())));
        errors.sort_by_key(|error| error.span.map(|span| (span.file.0, span.start)));
        errors
    }

    /// One result for the item, or one for each method of a sound type.
    fn check_item(&mut self, id: ItemId) -> Vec<Res<()>> {
        let item = self.items[id.0].syntax;
        if self.role(item.name.span.file) != Role::User || matches!(item.kind, ItemKind::Derive) {
            return Vec::new();
        }
        match (self.check_name(item).and_then(|()| self.item_value(id)), item.kind) {
            (Ok(Value::Function(function)), ItemKind::Function(_)) => vec![self.require(function)],
            (Ok(Value::Type(ty)), ItemKind::Type(decl)) => {
                if let Err(error) = self.complete(ty, item.name.span) {
                    return vec![Err(error)];
                }
                let check = |name| self.method(ty, name)?.map_or(Ok(()), |method| self.require(method));
                decl.methods.iter().map(|method| method.name.text).map(check).collect()
            }
            (result, _) => vec![result.map(drop)],
        }
    }
}
