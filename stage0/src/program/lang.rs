//! Lang items: the parts of the prelude that the compiler knows by role. See `docs/prelude.md`.

use super::{FunctionId, InstanceId, ItemId, Program, Value};
use crate::error::{Res, Span, bail};
use crate::types::Ty;

const ROLES: &str = "drop clone handle op_eq op_cmp ordering arch os type_kind ownership thread_safety \
    string vec option result ptr mut_ptr join_handle char_methods integer_methods float_methods \
    panic panic_plain panic_assert panic_index panic_vec_index panic_division panic_cast \
    panic_float_cast panic_variant panic_stack exit print_bytes print_signed print_unsigned \
    print_bool print_char print_float print_space print_newline flush format_bytes format_signed \
    format_unsigned format_bool format_char format_float check_leaks bytes_equal bytes_compare \
    slices_equal members_equal vec_of vec_repeat vec_from_parts vec_from_c_str float_remainder \
    round_to_half half_from_bits half_to_bits";

impl<'a> Program<'a> {
    pub(super) fn bind_lang_items(&mut self, id: ItemId) -> Res<()> {
        for directive in self.items[id.0].syntax.header.directives.iter().filter(|d| d.name.text == "lang") {
            let span = directive.name.span;
            match directive.arguments {
                [role] if ROLES.split(' ').any(|known| known == *role) => {
                    if self.lang_items.insert(role, id).is_some() {
                        bail!(span, "the lang item `{role}` is bound twice");
                    }
                }
                _ => bail!(span, "unknown lang item"),
            }
        }
        Ok(())
    }

    pub(super) fn is_lang_item(&self, item: ItemId, role: &str) -> bool {
        self.lang_items.get(role) == Some(&item)
    }

    fn lang(&mut self, role: &str) -> Res<Value<'a>> {
        match self.lang_items.get(role) {
            Some(&item) => self.item_value(item),
            None => bail!(None, "the prelude lacks the lang item `{role}`"),
        }
    }

    pub fn lang_function(&mut self, role: &str) -> Res<FunctionId> {
        match self.lang(role)? {
            Value::Function(function) => Ok(function),
            _ => bail!(None, "the lang item `{role}` must be a function"),
        }
    }

    pub fn lang_instance(&mut self, role: &str, arguments: &[Value<'a>], span: Span) -> Res<InstanceId> {
        let function = self.lang_function(role)?;
        self.instantiate(function, arguments, span)
    }

    /// A type, or with `arguments` the result of a type function.
    pub fn lang_type(&mut self, role: &str, arguments: &[Ty], span: Span) -> Res<Ty> {
        let arguments: Vec<_> = arguments.iter().map(|&ty| Value::Type(self.types.settle(ty))).collect();
        let ty = match self.lang(role)? {
            Value::Type(ty) => ty,
            Value::Function(function) => self.call_type_function(function, &arguments, span)?,
            _ => bail!(None, "the lang item `{role}` must be a type"),
        };
        self.complete(ty, span)
    }

    /// The last argument that the type function with this role made `ty` from, if it did.
    pub fn lang_argument(&mut self, role: &str, ty: Ty) -> Res<Option<Ty>> {
        let function = self.lang_function(role)?;
        match self.arguments_of(function, ty) {
            Some([.., Value::Type(argument)]) => Ok(Some(*argument)),
            _ => Ok(None),
        }
    }

    /// The method of `ty` that the one-method interface with this role names.
    pub fn lang_method(&mut self, role: &str, ty: Ty) -> Res<Option<FunctionId>> {
        match self.lang_items.get(role).map(|&item| self.signatures(item)) {
            Some([signature]) => self.method(ty, signature.name.text),
            _ => bail!(None, "the lang item `{role}` must be an interface with one method"),
        }
    }
}
