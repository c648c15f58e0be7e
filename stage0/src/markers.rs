//! The registry of markers, and what the directives on a declaration say.

use crate::error::{Res, bail};
use crate::syntax::ast::{Directive, Target};
use crate::types::Posture;

#[derive(Clone, Copy)]
enum Marker {
    Posture(Posture),
    /// It restricts only `@spawn`, which is outside the subset.
    ThreadSafety,
    C,
    Unchecked,
}

const MARKERS: [(&str, Marker, &[Target]); 8] = [
    ("copy", Marker::Posture(Posture::Copy), &[Target::Type]),
    ("affine", Marker::Posture(Posture::Affine), &[Target::Type]),
    ("linear", Marker::Posture(Posture::Linear), &[Target::Type]),
    ("unsend", Marker::ThreadSafety, &[Target::Type]),
    ("checked_send", Marker::ThreadSafety, &[Target::Type]),
    ("checked_sync", Marker::ThreadSafety, &[Target::Type]),
    ("c", Marker::C, &[Target::Type, Target::Function]),
    ("unchecked", Marker::Unchecked, &[Target::Function]),
];

#[derive(Clone, Copy, Default)]
pub struct Marks<'a> {
    pub posture: Option<Posture>,
    thread_safety: Option<&'a str>,
    pub derives: bool,
    pub c: bool,
    pub unchecked: bool,
    pub link_name: Option<&'a str>,
}

impl<'a> Marks<'a> {
    /// Says whether the marker agrees with those before it.
    fn add(&mut self, marker: Marker, name: &'a str) -> bool {
        match marker {
            Marker::Posture(posture) => return *self.posture.get_or_insert(posture) == posture,
            Marker::ThreadSafety => return *self.thread_safety.get_or_insert(name) == name,
            Marker::C => self.c = true,
            Marker::Unchecked => self.unchecked = true,
        }
        true
    }
}

pub fn read<'a>(directives: &[Directive<'a>], target: Target) -> Res<Marks<'a>> {
    let mut marks = Marks::default();
    for &Directive { name, arguments } in directives {
        match (name.text, arguments) {
            ("allow", _) | ("lang", [_]) => {}
            ("link_name", [symbol]) => marks.link_name = Some(symbol),
            ("derive", _) if target == Target::Type => marks.derives = true,
            ("derive", _) => bail!(name.span, "only a struct or an enum takes `@derive`"),
            ("mark", []) => bail!(name.span, "`@mark` needs a marker"),
            ("mark", _) => {
                for written in arguments {
                    let Some(&(_, marker, targets)) = MARKERS.iter().find(|entry| entry.0 == *written) else {
                        bail!(name.span, "unknown marker `{written}`");
                    };
                    if !targets.contains(&target) {
                        bail!(name.span, "the marker `{written}` does not apply to this kind of item");
                    }
                    if !marks.add(marker, written) {
                        bail!(name.span, "the marker `{written}` contradicts an earlier one");
                    }
                }
            }
            ("lang" | "link_name", _) => bail!(name.span, "`@{name}` takes one string"),
            _ => bail!(name.span, "unknown directive `@{name}`"),
        }
    }
    Ok(marks)
}
