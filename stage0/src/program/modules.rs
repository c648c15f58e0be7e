//! Files, their items, and the lookup of names.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use string_interner::DefaultSymbol as Symbol;

use super::{Env, FunctionId, Meaning, Program, Value, View};
use crate::error::{Diagnostic, FileId, Res, Source, Span, bail, outside};
use crate::markers;
use crate::syntax::ast::{self, ItemKind, Name, Target};
use crate::syntax::encoding;
use crate::types::Ty;

/// The prelude's root is loaded first.
const PRELUDE: FileId = FileId(0);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ItemId(pub usize);

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Prelude,
    Std,
    User,
}

pub struct File {
    role: Role,
    /// Files with one home share their private items.
    home: PathBuf,
    types: HashMap<Symbol, ItemId>,
    /// Functions and constants.
    values: HashMap<Symbol, ItemId>,
    derives: HashMap<Symbol, ItemId>,
}

pub struct Item<'a> {
    pub syntax: &'a ast::Item<'a>,
    state: State<'a>,
}

enum State<'a> {
    Waiting,
    Evaluating,
    Done(Res<Value<'a>>),
}

/// A type and a function may share a name; which is meant depends on the use.
#[derive(Clone, Copy)]
enum Use {
    Call,
    Other,
}

impl File {
    fn find(&self, symbol: Symbol, usage: Use) -> Option<ItemId> {
        let found = match usage {
            Use::Call => self.values.get(&symbol),
            Use::Other => self.types.get(&symbol).or(self.values.get(&symbol)).or(self.derives.get(&symbol)),
        };
        found.copied()
    }
}

fn check_signatures(signatures: &[ast::Function]) -> Res<()> {
    for signature in signatures {
        if markers::read(signature.header.directives, Target::Function)?.c {
            bail!(signature.name.span, "the marker `c` does not apply to a method of an interface");
        }
    }
    Ok(())
}

impl<'a> Program<'a> {
    pub(super) fn load_prelude(&mut self) -> Res<()> {
        self.load(self.sysroot.join("prelude/_prelude.gruel"), Role::Prelude, None)?;
        // A lang item may stand in any file that the root imports.
        for id in 0..self.items.len() {
            if matches!(self.items[id].syntax.kind, ItemKind::Const(_, value) if value.intrinsic("import").is_some())
            {
                self.item_value(ItemId(id))?;
            }
        }
        Ok(())
    }

    pub(super) fn load_roots(&mut self, paths: &[PathBuf]) -> Res<()> {
        for path in paths {
            let file = self.load(path.clone(), Role::User, None)?;
            if !self.roots.contains(&file) {
                self.roots.push(file);
            }
        }
        Ok(())
    }

    pub(super) fn import(&mut self, path: &str, span: Span) -> Res<FileId> {
        if path == "std" {
            let own = self.beside(span.file, "std/_std.gruel");
            let root = if own.is_file() { own } else { self.sysroot.join("std/_std.gruel") };
            return self.load(root, Role::Std, Some(span));
        }
        let plain = self.beside(span.file, &format!("{}.gruel", path.strip_suffix(".gruel").unwrap_or(path)));
        let facade = plain.with_file_name(format!("_{}", plain.file_name().unwrap_or_default().display()));
        match [plain, facade].into_iter().find(|candidate| candidate.is_file()) {
            Some(found) => self.load(found, self.role(span.file), Some(span)),
            None => bail!(span, "there is no module `{path}` beside this file"),
        }
    }

    /// A path relative to the directory of `file`, without needless `..`.
    pub fn beside(&self, file: FileId, relative: &str) -> PathBuf {
        let mut path = self.sources[file.0].path.parent().unwrap_or(Path::new("")).to_path_buf();
        for part in Path::new(relative).components() {
            match part {
                Component::ParentDir if path.file_name().is_some() && !path.is_symlink() => drop(path.pop()),
                Component::CurDir => {}
                _ => path.push(part),
            }
        }
        path
    }

    fn load(&mut self, path: PathBuf, role: Role, span: Option<Span>) -> Res<FileId> {
        let unreadable = |error| Diagnostic::new(span, format!("cannot read `{}`: {error}", path.display()));
        let real = path.canonicalize().map_err(unreadable)?;
        if let Some(known) = self.files_by_path.get(&real) {
            return known.clone();
        }
        let Some(text) = encoding::for_lexer(&std::fs::read(&real).map_err(unreadable)?) else {
            bail!(span, "`{}` is a binary file, not source text", path.display());
        };
        let mut home = real.parent().unwrap_or(&real).to_path_buf();
        let stem = real.file_stem().unwrap_or_default().to_string_lossy();
        // The roots of the prelude and of `std` lie inside their directories.
        home.extend(stem.strip_prefix('_').filter(|&folder| !matches!(folder, "std" | "prelude")));

        let file = FileId(self.files.len());
        self.sources.push(Source { path, text: text.replace('\r', "\n") });
        let [types, values, derives] = Default::default();
        self.files.push(File { role, home, types, values, derives });
        let loaded = self.declare_all(file, self.arena.alloc_str(&text)).map(|()| file);
        self.files_by_path.insert(real, loaded.clone());
        loaded
    }

    fn declare_all(&mut self, file: FileId, text: &'a str) -> Res<()> {
        let syntax = crate::syntax::parse(self.arena, &mut self.names, file, text)?;
        for (target, directives) in syntax.directives {
            let lang = directives.iter().find(|directive| directive.name.text == "lang");
            if let Some(lang) = lang.filter(|_| self.role(file) != Role::Prelude) {
                bail!(lang.name.span, "`@lang` belongs to the prelude alone");
            }
            markers::read(directives, target)?;
        }
        syntax.items.into_iter().try_for_each(|item| self.declare(self.arena.alloc(item)))
    }

    fn declare(&mut self, syntax: &'a ast::Item<'a>) -> Res<()> {
        let (id, name) = (ItemId(self.items.len()), syntax.name);
        let file = &mut self.files[name.span.file.0];
        let earlier = match syntax.kind {
            ItemKind::Type(_) | ItemKind::Interface(_) => file.types.insert(name.symbol, id),
            ItemKind::Function(_) | ItemKind::Const(..) => file.values.insert(name.symbol, id),
            ItemKind::Derive => file.derives.insert(name.symbol, id),
        };
        if let Some(earlier) = earlier {
            let error = Diagnostic::new(name.span, format!("`{name}` is defined twice"));
            return Err(error.note(self.items[earlier.0].syntax.name.span, "first defined here"));
        }
        self.items.push(Item { syntax, state: State::Waiting });
        self.bind_lang_items(id)
    }

    pub(super) fn check_name(&mut self, item: &ast::Item) -> Res<()> {
        let name = item.name;
        let taken = self.prelude_item(name.symbol, Use::Other).map(|id| self.item_value(id)).transpose()?;
        let is_prelude_type = matches!(taken, Some(Value::Type(_) | Value::Interface(_)));
        let is_own_type = self.files[name.span.file.0].types.contains_key(&name.symbol);
        let clashes = match item.kind {
            ItemKind::Type(_) | ItemKind::Interface(_) => is_prelude_type,
            // One lookup serves types and values, so it cannot tell which of these is meant.
            _ if is_prelude_type || Ty::primitive(name.text).is_some() => {
                outside!(name.span, "a function or constant with the name of a built-in type")
            }
            ItemKind::Const(..) if is_own_type => outside!(name.span, "a constant with the name of a type"),
            _ => matches!(taken, Some(Value::Function(_))),
        };
        if clashes {
            bail!(name.span, "the prelude already defines `{name}`");
        }
        Ok(())
    }

    pub(super) fn item_value(&mut self, id: ItemId) -> Res<Value<'a>> {
        let item = self.items[id.0].syntax;
        match &self.items[id.0].state {
            State::Done(value) => return value.clone(),
            State::Evaluating => bail!(item.name.span, "`{}` is defined in terms of itself", item.name),
            State::Waiting => self.items[id.0].state = State::Evaluating,
        }
        let env = Env::new(item.name.span.file);
        let value = match item.kind {
            ItemKind::Function(decl) => self.add_function(decl, env).map(Value::Function),
            ItemKind::Type(decl) => self.add_adt(item.name.text.into(), decl, env).map(Value::Type),
            ItemKind::Const(ty, value) => self.constant(env, ty, value),
            ItemKind::Interface(signatures) => check_signatures(signatures).map(|()| Value::Interface(id)),
            ItemKind::Derive => Err(Diagnostic::outside(item.name.span, "a derive".into())),
        };
        self.items[id.0].state = State::Done(value.clone());
        value
    }

    pub fn role(&self, file: FileId) -> Role {
        self.files[file.0].role
    }

    /// Whether code in `user` may see what is private in `owner`.
    pub fn shares_home(&self, user: FileId, owner: FileId) -> bool {
        self.role(user) == Role::Prelude
            || self.files[user.0].home.as_os_str() == self.files[owner.0].home.as_os_str()
    }

    pub fn lookup(&mut self, env: Env<'a>, name: Name) -> Res<Meaning<'a>> {
        if let Some(meaning) = env.find(name) {
            return Ok(meaning);
        }
        if let Some(item) = self.visible_item(env.file, name, Use::Other)? {
            return self.item_value(item).map(Meaning::Value);
        }
        let primitive = if name.text == "Self" { env.owner } else { Ty::primitive(name.text) };
        match primitive.map(Value::Type).or(View::named(name.text).map(Value::View)) {
            Some(value) => Ok(Meaning::Value(value)),
            None if matches!(name.text, "f16" | "c_void" | "type") => {
                outside!(name.span, "this use of `{name}`")
            }
            None => bail!(name.span, "nothing named `{name}` is in scope"),
        }
    }

    /// Like `lookup`, but a function wins over a local or a type.
    pub fn lookup_callee(&mut self, env: Env<'a>, name: Name) -> Res<Meaning<'a>> {
        match self.visible_item(env.file, name, Use::Call)? {
            Some(item) => self.item_value(item).map(Meaning::Value),
            None => self.lookup(env, name),
        }
    }

    fn visible_item(&self, file: FileId, name: Name, usage: Use) -> Res<Option<ItemId>> {
        let find = |file: &FileId| self.files[file.0].find(name.symbol, usage);
        let neighbours = if self.roots.contains(&file) { &self.roots[..] } else { &[] };
        let mut listed = neighbours.iter().filter_map(find);
        match (find(&file), listed.next(), listed.next()) {
            (Some(own), ..) => Ok(Some(own)),
            (None, Some(_), Some(_)) => bail!(name.span, "several of the listed files define `{name}`"),
            (None, Some(item), None) => self.check_visible(item, name).map(Some),
            (None, None, _) => Ok(self.prelude_item(name.symbol, usage)),
        }
    }

    fn prelude_item(&self, symbol: Symbol, usage: Use) -> Option<ItemId> {
        self.files[PRELUDE.0].find(symbol, usage).filter(|item| self.items[item.0].syntax.header.public)
    }

    fn check_visible(&self, id: ItemId, name: Name) -> Res<ItemId> {
        let item = self.items[id.0].syntax;
        if !item.header.public && !self.shares_home(name.span.file, item.name.span.file) {
            let error = Diagnostic::new(name.span, format!("`{name}` is private to its directory"));
            return Err(error.note(item.name.span, "declared here without `pub`"));
        }
        Ok(id)
    }

    pub fn member(&mut self, module: FileId, name: Name, called: bool) -> Res<Value<'a>> {
        let file = &self.files[module.0];
        let Some(item) =
            file.find(name.symbol, Use::Call).filter(|_| called).or(file.find(name.symbol, Use::Other))
        else {
            bail!(name.span, "`{}` has no item `{name}`", self.sources[module.0].path.display());
        };
        self.item_value(self.check_visible(item, name)?)
    }

    pub fn main(&mut self) -> Res<FunctionId> {
        let symbol = self.names.get_or_intern("main");
        let found: Vec<_> =
            self.roots.iter().filter_map(|root| self.files[root.0].find(symbol, Use::Call)).collect();
        if let [_, second, ..] = found[..] {
            bail!(self.items[second.0].syntax.name.span, "a second `main` function");
        }
        match found.first().map(|&item| self.item_value(item)).transpose()? {
            Some(Value::Function(main)) => Ok(main),
            _ => bail!(None, "the program has no `main` function"),
        }
    }
}
