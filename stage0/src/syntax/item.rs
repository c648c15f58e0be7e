//! The grammar of items and of the members of types.

use nom::Parser;
use nom::combinator::cut;
use nom::multi::{many_till, many0};
use nom::sequence::{delimited, preceded, terminated};

use super::ast::*;
use super::tokens::{Parsed, TokenKind, Tokens, after, flag, name, string, word};
use super::{BRACES, Grammar, PARENS};

impl<'a> Grammar<'a> {
    /// `{ item | extern }`
    pub fn file(&self, mut i: Tokens<'a>) -> Parsed<'a, Vec<Item<'a>>> {
        let mut items = Vec::new();
        while !matches!(i.first().kind, TokenKind::End) {
            (i, _) = match i.text() {
                "link_extern" | "static_link_extern" => {
                    (|i| self.imports(i)).map(|imports| items.extend(imports)).parse(i.rest())?
                }
                _ => (|i| self.item(i)).map(|item| items.push(item)).parse(i)?,
            };
        }
        Ok((i, items))
    }

    /// `function | struct | enum | interface | derive | const`
    fn item(&self, start: Tokens<'a>) -> Parsed<'a, Item<'a>> {
        let (keyword, mut header) = self.header(start)?;
        match keyword.text() {
            "derive" if start.text() == "derive" => header.public = true,
            "fn" | "struct" | "enum" | "interface" | "const" => {}
            _ => return keyword.expected("an item"),
        }
        let (i, name) = name(keyword.rest())?;
        let (i, kind) = match keyword.text() {
            "fn" => (|i| self.function(i)).map(|f| ItemKind::Function(self.arena.alloc(f))).parse(start)?,
            "interface" => (|i| self.signatures(i)).map(ItemKind::Interface).parse(i)?,
            "derive" => preceded(word("{"), |i| self.methods(i, &[])).map(|_| ItemKind::Derive).parse(i)?,
            "const" => (after(":", |i| self.ty(i)), delimited(word("="), |i| self.expr(i), word(";")))
                .map(|(ty, value)| ItemKind::Const(ty, value))
                .parse(i)?,
            _ => (|i| self.type_body(i, keyword, header.directives)).map(ItemKind::Type).parse(i)?,
        };
        Ok((i, Item { header, name, kind }))
    }

    /// `"(" STRING ")" signatures`
    fn imports(&self, i: Tokens<'a>) -> Parsed<'a, Vec<Item<'a>>> {
        let (i, module) = delimited(word("("), string, word(")")).parse(i)?;
        let (i, signatures) = self.signatures(i)?;
        let item = |signature: &Function<'a>| {
            let function = self.arena.alloc(Function { import: Some(module), ..*signature });
            let header = Header { public: true, ..function.header };
            Item { header, name: function.name, kind: ItemKind::Function(function) }
        };
        Ok((i, signatures.iter().map(item).collect()))
    }

    /// `{ "@" IDENT [ "(" list(path | STRING) ")" ] }`
    pub fn directives(&self, i: Tokens<'a>) -> Parsed<'a, &'a [Directive<'a>]> {
        let directive = |i: Tokens<'a>| {
            let (i, called) = if i.text() == "derive" { (i.rest(), i.first().name) } else { name(i)? };
            let path = |i| terminated(name, many0((word("."), name))).map(|first| first.text).parse(i);
            let (i, arguments) = match i.text() {
                "(" if called.text == "mark" => self.list(i, PARENS, |i| name.map(|it| it.text).parse(i))?,
                "(" => self.list(i, PARENS, |i| string.or(path).parse(i))?,
                _ => (i, &[][..]),
            };
            Ok((i, Directive { name: called, arguments }))
        };
        let (i, all) = many0(preceded(word("@"), cut(directive))).parse(i)?;
        let all = &*self.arena.alloc_slice_copy(&all);
        let target = match flag("pub").parse(i)?.0.text() {
            "struct" | "enum" => Some(Target::Type),
            "fn" => Some(Target::Function),
            "let" | "const" | "interface" => Some(Target::Other),
            _ => None,
        };
        self.directives.borrow_mut().extend(target.map(|target| (target, all)));
        Ok((i, all))
    }

    fn header(&self, i: Tokens<'a>) -> Parsed<'a, Header<'a>> {
        (|i| self.directives(i), flag("pub"))
            .map(|(directives, public)| Header { directives, public })
            .parse(i)
    }

    /// `header "fn" IDENT params`
    fn signature(&self, i: Tokens<'a>) -> Parsed<'a, Function<'a>> {
        let (i, (header, (), name, (params, result))) =
            (|i| self.header(i), word("fn"), name, |i| self.params(i)).parse(i)?;
        Ok((i, Function { header, name, params, result, body: None, import: None, conditions: &[] }))
    }

    /// `"{" { signature ";" } "}"`
    pub fn signatures(&self, i: Tokens<'a>) -> Parsed<'a, &'a [Function<'a>]> {
        preceded(word("{"), many_till(terminated(|i| self.signature(i), word(";")), word("}")))
            .map(|(all, ())| &*self.arena.alloc_slice_copy(&all))
            .parse(i)
    }

    fn function(&self, i: Tokens<'a>) -> Parsed<'a, Function<'a>> {
        (|i| self.signature(i), |i| self.block(i))
            .map(|(signature, body)| Function { body: Some(body), ..signature })
            .parse(i)
    }

    /// `"(" list(["comptime"] IDENT ":" type) ")" [ "->" type ]`
    pub fn params(&self, i: Tokens<'a>) -> Parsed<'a, (&'a [Param<'a>], Option<Expr<'a>>)> {
        let param = |i| {
            let (i, comptime) = flag("comptime").parse(i)?;
            let is_special = i.text() == "_" || i.text() == "self" && !comptime;
            let (rest, name) = if is_special { (i.rest(), i.first().name) } else { name(i)? };
            let (rest, ty) = after(":", |i| self.ty(i)).parse(rest)?;
            if ty.is_none() && name.text != "self" {
                return rest.expected(":");
            }
            Ok((rest, Param { comptime, name, ty }))
        };
        (|i| self.list(i, PARENS, param), after("->", |i| self.ty(i))).parse(i)
    }

    /// `"{" list(field | variant) methods`, which follows the `struct` or `enum` at `keyword`.
    pub fn type_body(
        &self,
        i: Tokens<'a>,
        keyword: Tokens<'a>,
        directives: &'a [Directive<'a>],
    ) -> Parsed<'a, &'a TypeDecl<'a>> {
        let span = keyword.until(i);
        let is_enum = keyword.text() == "enum";
        let (i, variants) = if is_enum {
            self.members(i, |i| self.variant(i))?
        } else {
            let (i, fields) = self.members(i, |i| self.field(i))?;
            (i, &self.arena.alloc([Variant { name: None, style: Style::Struct, fields }])[..])
        };
        let (i, methods) = self.methods(i, &[])?;
        let methods = self.arena.alloc_slice_copy(&methods);
        Ok((i, self.arena.alloc(TypeDecl { directives, is_enum, variants, methods, span })))
    }

    fn members<T: Copy>(
        &self,
        i: Tokens<'a>,
        member: impl Fn(Tokens<'a>) -> Parsed<'a, T>,
    ) -> Parsed<'a, &'a [T]> {
        let ends = |i: Tokens| {
            matches!(i.text(), "}" | "@" | "fn" | "comptime") || i.text() == "pub" && i.rest().text() == "fn"
        };
        let (mut i, ()) = word("{")(i)?;
        let mut members = Vec::new();
        while !ends(i) {
            let (rest, parsed) = member(i)?;
            members.push(parsed);
            (i, ()) = if ends(rest) { (rest, ()) } else { word(",")(rest)? };
        }
        Ok((i, self.arena.alloc_slice_copy(&members)))
    }

    /// `["pub"] IDENT ":" type`
    fn field(&self, i: Tokens<'a>) -> Parsed<'a, Field<'a>> {
        (flag("pub"), name, word(":"), |i| self.ty(i))
            .map(|(public, name, (), ty)| Field { public, name: Some(name), ty })
            .parse(i)
    }

    /// `IDENT [ "(" list(type) ")" | "{" list(field) "}" ]`
    fn variant(&self, i: Tokens<'a>) -> Parsed<'a, Variant<'a>> {
        let (i, name) = name(i)?;
        let unnamed = |i| self.ty(i).map(|(i, ty)| (i, Field { public: true, name: None, ty }));
        let (style, (i, fields)) = match i.text() {
            "(" => (Style::Tuple, self.list(i, PARENS, unnamed)?),
            "{" => (Style::Struct, self.list(i, BRACES, |i| self.field(i))?),
            _ => (Style::Unit, (i, &[][..])),
        };
        Ok((i, Variant { name: Some(name), style, fields }))
    }

    /// `{ function | "comptime" "if" expr "{" methods } "}"`
    fn methods(&self, mut i: Tokens<'a>, conditions: &'a [Expr<'a>]) -> Parsed<'a, Vec<Function<'a>>> {
        let mut methods = Vec::new();
        while i.text() != "}" {
            if i.text() == "comptime" {
                let (rest, condition) = delimited(word("if"), |i| self.head(i), word("{")).parse(i.rest())?;
                let conditions = self.arena.alloc_slice_copy(&[conditions, &[condition]].concat());
                let (rest, inner) = self.nested(rest, || self.methods(rest, conditions))?;
                methods.extend(inner);
                i = rest;
            } else {
                let (rest, method) = self.function(i)?;
                methods.push(Function { conditions, ..method });
                i = rest;
            }
        }
        Ok((i.rest(), methods))
    }
}
