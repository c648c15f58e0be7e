//! Patterns, and what uses them: `match`, a destructuring `let`, and `?`.

use super::{Checker, Deferred, Hint};
use crate::error::{Res, bail, outside};
use crate::syntax::ast::{self, Name, PatternKind, Style};
use crate::typed::{Arm, Binding, Expr, LocalId, Op, Pattern, Test};
use crate::types::{Kind, Ty};

/// Positions in the prelude's `Option` and `Result`.
const SUCCESS: usize = 0;
const FAILURE: usize = 1;

/// The locals that one whole pattern declares.
struct Bindings<'a> {
    /// Whether the value stays where it is, or is taken apart.
    viewed: bool,
    locals: Vec<LocalId>,
    /// The names bound on the way to the current point.
    names: Vec<(Name<'a>, bool, LocalId)>,
}

impl Bindings<'_> {
    fn new(viewed: bool) -> Self {
        Self { viewed, locals: Vec::new(), names: Vec::new() }
    }
}

fn is_rest(pattern: &ast::Pattern) -> bool {
    matches!(pattern.kind, PatternKind::Rest)
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn match_expr(
        &mut self,
        scrutinee: ast::Expr<'a>,
        arms: &[ast::Arm<'a>],
        hint: Hint,
    ) -> Res<Expr<'a>> {
        let operand = self.subject(scrutinee, None)?;
        let is_whole = !operand.is_place() || matches!(operand.op, Op::Local(_));
        let viewed = !self.is_copy(operand.ty) && (!is_whole || self.has_destructor(operand.ty));
        let place = if viewed {
            self.place_of(operand)
        } else {
            self.take(operand).map(|value| self.temporary(value, false))?
        };
        if viewed {
            self.pin(place);
        }
        if place.ty == Ty::NEVER {
            return self.take(operand);
        }

        let mut joined = None;
        let mut checked = Vec::new();
        for arm in arms {
            let outer = self.env;
            let (pattern, locals) = self.whole_pattern(&arm.pattern, place.ty, viewed)?;
            let inspected = std::mem::replace(&mut self.inspected, locals);
            let guard =
                arm.guard.map(|guard| self.conditionally(|this| this.expect(guard, Ty::BOOL))).transpose()?;
            self.inspected = inspected;
            checked.push(Arm { pattern, locals, guard, body: self.branch(arm.body, &mut joined, hint)? });
            self.env = outer;
        }
        let certain = checked.iter().filter(|arm| arm.guard.is_none()).map(|arm| arm.pattern).collect();
        self.defer(Deferred::CoveredBy(certain), place.ty);
        Ok(self.node(Op::Match(place, self.list(&checked)), joined.unwrap_or(Ty::NEVER)))
    }

    pub(super) fn unpack(&mut self, pattern: &ast::Pattern<'a>, value: Expr<'a>) -> Res<Expr<'a>> {
        let place = self.temporary(value, false);
        let (pattern, locals) = self.whole_pattern(pattern, place.ty, false)?;
        if self.can_fail(&pattern) {
            bail!(self.span, "a `let` pattern holds only names, tuples and structs; use `match`");
        }
        Ok(self.node(Op::Unpack(place, self.program.arena.alloc(pattern), locals), Ty::UNIT))
    }

    fn can_fail(&self, pattern: &Pattern) -> bool {
        match pattern.test {
            Test::Any => false,
            Test::Members(_, members) => {
                self.program.types.is_enum(pattern.ty) || members.iter().any(|member| self.can_fail(member))
            }
            _ => true,
        }
    }

    /// `operand?`
    pub(super) fn try_expr(&mut self, operand: ast::Expr<'a>) -> Res<Expr<'a>> {
        let value = self.value(operand, None)?;
        let is_option = self.program.lang_argument("option", value.ty)?.is_some();
        let role = if is_option { "option" } else { "result" };
        let Some(last_argument) = self.program.lang_argument(role, value.ty)? else {
            bail!(self.span, "`?` takes an `Option` or a `Result`, not `{}`", self.show(value.ty));
        };
        if self.program.lang_argument(role, self.result)?.is_none_or(|own| !is_option && own != last_argument)
        {
            let (from, to) = (self.show(value.ty), self.show(self.result));
            bail!(self.span, "`?` cannot pass the failure of `{from}` on as `{to}`");
        }
        let (success, payload) = self.binding_arm(value.ty, SUCCESS)?;
        let (failure, error) = self.binding_arm(value.ty, FAILURE)?;
        let leave = self.return_value(self.build(self.result, FAILURE, 0.., &error))?;
        let arms = self.list(&[Arm { body: payload[0], ..success }, Arm { body: leave, ..failure }]);
        let place = self.temporary(value, false);
        Ok(self.node(Op::Match(place, arms), payload[0].ty))
    }

    /// An arm, as yet with no body, that binds a variant's payload; and the values that take it.
    fn binding_arm(&mut self, ty: Ty, variant: usize) -> Res<(Arm<'a>, Vec<Expr<'a>>)> {
        let (mut members, mut locals, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for ty in self.program.types.members(ty, variant) {
            let local = self.hidden(ty);
            members.push(Pattern { test: Test::Any, ty, binding: Some(Binding::Value(local)) });
            locals.push(local);
            values.push(self.take(self.local(local))?);
        }
        let pattern = Pattern { test: Test::Members(variant, self.list(&members)), ty, binding: None };
        Ok((Arm { pattern, locals: self.list(&locals), guard: None, body: self.unit() }, values))
    }

    fn has_destructor(&self, ty: Ty) -> bool {
        self.program.types.adt(ty).is_some_and(|adt| adt.has_destructor)
    }

    /// Checks a pattern and brings its names into scope.
    fn whole_pattern(
        &mut self,
        pattern: &ast::Pattern<'a>,
        ty: Ty,
        viewed: bool,
    ) -> Res<(Pattern<'a>, &'a [LocalId])> {
        let mut bindings = Bindings::new(viewed);
        let pattern = self.pattern(pattern, ty, &mut bindings)?;
        for (name, mutable, local) in bindings.names {
            self.name_local(local, name, mutable);
        }
        Ok((pattern, self.list(&bindings.locals)))
    }

    fn pattern(
        &mut self,
        pattern: &ast::Pattern<'a>,
        ty: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Res<Pattern<'a>> {
        let outer = std::mem::replace(&mut self.span, pattern.span);
        let plain = |test| Pattern { test, ty, binding: None };
        let checked = match pattern.kind {
            PatternKind::Wildcard => self.unnamed(ty, bindings),
            PatternKind::Rest => bail!(pattern.span, "`..` stands once in a list of patterns"),
            PatternKind::Bind { mutable, name } => self.named(name, mutable, ty, bindings)?,
            _ if ty == Ty::NEVER => outside!(pattern.span, "a pattern that looks into a value of type `!`"),
            PatternKind::Str(text) => {
                if !self.is_text(ty)? {
                    bail!(pattern.span, "mismatched types: expected `{}`, found a string", self.show(ty));
                }
                Pattern {
                    test: Test::Bytes(self.program.data.string(text.as_bytes())),
                    ..self.unnamed(ty, bindings)
                }
            }
            PatternKind::Range(low, high) => match (self.expect(low, ty)?.op, self.expect(high, ty)?.op) {
                (Op::Int(low), Op::Int(high)) if low <= high => plain(Test::Range(low, high)),
                _ => bail!(pattern.span, "this pattern can match nothing"),
            },
            PatternKind::Or(alternatives) => plain(self.alternatives(alternatives, ty, bindings)?),
            PatternKind::Variant(path) => {
                let variant = self.opened(path, None, ty, bindings)?;
                let rest = ast::Pattern { kind: PatternKind::Rest, ..*pattern };
                plain(self.positional(variant, &[rest], ty, bindings)?)
            }
            PatternKind::Tuple(Some(path), elements) => {
                let variant = self.opened(path, Some(Style::Tuple), ty, bindings)?;
                plain(self.positional(variant, elements, ty, bindings)?)
            }
            PatternKind::Tuple(None, elements) => match self.kind(ty) {
                Kind::Tuple(_) => plain(self.positional(0, elements, ty, bindings)?),
                _ => bail!(pattern.span, "mismatched types: expected `{}`, found a tuple", self.show(ty)),
            },
            PatternKind::Record(path, fields) => {
                let variant = self.opened(path, Some(Style::Struct), ty, bindings)?;
                plain(self.by_name(variant, fields, ty, bindings)?)
            }
        };
        self.span = outer;
        Ok(checked)
    }

    /// The variant that `path` names, if a pattern with the brackets of `style` may look inside it.
    fn opened(
        &mut self,
        path: ast::Expr<'a>,
        style: Option<Style>,
        ty: Ty,
        bindings: &Bindings,
    ) -> Res<usize> {
        let (own, variant) = match style {
            Some(style) => self.constructor(path, style, Some(ty))?,
            None => self.variant_of(path, Some(ty))?,
        };
        self.unify(own, ty, self.span)?;
        if !bindings.viewed && self.has_destructor(ty) {
            bail!(self.span, "`{}` has a destructor, so it cannot be taken apart", self.show(ty));
        }
        Ok(variant)
    }

    /// A part that has no name still needs an owner, if the value is taken apart.
    fn unnamed(&mut self, ty: Ty, bindings: &mut Bindings) -> Pattern<'a> {
        let local = (!bindings.viewed && !self.is_copy(ty)).then(|| self.hidden(ty));
        bindings.locals.extend(local);
        Pattern { test: Test::Any, ty, binding: local.map(Binding::Value) }
    }

    fn named(
        &mut self,
        name: Name<'a>,
        mutable: bool,
        ty: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Res<Pattern<'a>> {
        if bindings.names.iter().any(|bound| bound.0.symbol == name.symbol) {
            bail!(name.span, "this pattern binds `{name}` twice");
        }
        let by_reference = bindings.viewed && !self.is_copy(ty);
        let own = if by_reference { self.program.types.reference(ty, false) } else { ty };
        // An earlier alternative may have declared the name.
        let earlier = bindings.locals.iter().copied().find(|local| self.locals[local.0].name == name.text);
        let local = earlier.unwrap_or_else(|| {
            let local = self.hidden(own);
            self.locals[local.0].name = name.text;
            bindings.locals.push(local);
            local
        });
        self.unify(own, self.locals[local.0].ty, name.span)?;
        bindings.names.push((name, mutable, local));
        let binding = if by_reference { Binding::Reference(local) } else { Binding::Value(local) };
        Ok(Pattern { test: Test::Any, ty, binding: Some(binding) })
    }

    fn alternatives(
        &mut self,
        alternatives: &[ast::Pattern<'a>],
        ty: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Res<Test<'a>> {
        let (names, locals) = (bindings.names.len(), bindings.locals.len());
        let mut first = None;
        let mut checked = Vec::new();
        for alternative in alternatives {
            bindings.names.truncate(names);
            checked.push(self.pattern(alternative, ty, bindings)?);
            let mut bound: Vec<_> = bindings.names.iter().map(|bound| bound.2.0).collect();
            bound.sort_unstable();
            if *first.get_or_insert_with(|| bound.clone()) != bound {
                bail!(alternative.span, "all alternatives must bind the same names");
            }
        }
        for local in &bindings.locals[locals..] {
            self.locals[local.0].flagged = true;
        }
        Ok(Test::Or(self.list(&checked)))
    }

    fn positional(
        &mut self,
        variant: usize,
        elements: &[ast::Pattern<'a>],
        ty: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Res<Test<'a>> {
        let members = self.program.types.members(ty, variant);
        let mut elements = elements.to_vec();
        if let Some(at) = elements.iter().position(is_rest) {
            let skipped = ast::Pattern { kind: PatternKind::Wildcard, ..elements[at] };
            elements.splice(at..=at, vec![skipped; (members.len() + 1).saturating_sub(elements.len())]);
        }
        if elements.len() != members.len() {
            bail!(self.span, "expected a pattern of {} parts, not {}", members.len(), elements.len());
        }
        let checked = elements.iter().zip(members).map(|(element, ty)| self.pattern(element, ty, bindings));
        let checked = checked.collect::<Res<Vec<_>>>()?;
        Ok(Test::Members(variant, self.list(&checked)))
    }

    fn by_name(
        &mut self,
        variant: usize,
        written: &[(Option<Name<'a>>, ast::Pattern<'a>)],
        ty: Ty,
        bindings: &mut Bindings<'a>,
    ) -> Res<Test<'a>> {
        let fields = self.variant(ty, variant).fields;
        let mut members = vec![None; fields.len()];
        for (name, pattern) in written {
            if let Some(name) = *name {
                let index = self.field_index(ty, fields, name)?;
                if members[index].replace(self.pattern(pattern, fields[index].ty, bindings)?).is_some() {
                    bail!(name.span, "the field `{name}` is matched twice");
                }
                continue;
            }
            for (member, field) in members.iter_mut().zip(fields) {
                if !written.iter().any(|(name, _)| name.is_some_and(|name| name.text == field.name)) {
                    if !bindings.viewed && self.is_linear(ty) && !self.may_see(field) {
                        bail!(pattern.span, "`..` cannot skip the private field `{}`", field.name);
                    }
                    *member = member.or_else(|| Some(self.unnamed(field.ty, bindings)));
                }
            }
        }
        if let Some(missing) = members.iter().position(Option::is_none) {
            bail!(self.span, "this pattern lacks the field `{}`; add it, or `..`", fields[missing].name);
        }
        Ok(Test::Members(variant, self.list(&members.into_iter().flatten().collect::<Vec<_>>())))
    }
}
