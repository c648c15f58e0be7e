//! Programs compiled against an edited prelude, which the corpus cannot hold.

use crate::support::{HELLO, Project, Ran, files_named};

const ROOT: &str = "prelude/_prelude.gruel";

/// A project with a sysroot of its own at `.`, and a program that lies outside the prelude.
fn with_sysroot(program: &str) -> Project {
    Project::new().with_copies(&["prelude", "std"]).with("app/main.gruel", program)
}

/// Renames whole words in every file of the prelude. Strings that are just that word, such as the names of
/// lang items, stay.
fn rename(project: &Project, renames: &[(&str, &str)]) {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '"';
    for file in files_named(&project.path("prelude"), "gruel") {
        let name = file.to_str().unwrap();
        let mut renamed = String::new();
        for piece in project.text(name).split_inclusive(|c| !is_word(c)) {
            let word = piece.trim_end_matches(|c| !is_word(c));
            renamed += renames.iter().find(|(old, _)| *old == word).map_or(word, |(_, new)| new);
            renamed += &piece[word.len()..];
        }
        project.write(name, renamed);
    }
}

#[test]
fn clone_can_be_renamed_in_the_prelude() {
    let project = with_sysroot(
        r#"
        @derive(Dup) struct Note { text: String, tags: Vec(Option(String)), number: i32 }
        @mark(linear) struct Token { fn dup(self: Ref(Self)) -> Self { Self {} } }
        fn twice(comptime T: Dup, value: T) -> (T, T) { (value.dup(), value) }
        fn main() {
            let (copy, note) = twice(Note { text: @format("a"), tags: @vec(Option::None), number: 7 });
            @dbg(copy.text, note.text, copy.tags.len(), twice(copy.number).0);
            @dbg(@implements(u8, Dup), @implements(Token, Dup));
        }"#,
    );
    rename(&project, &[("Clone", "Dup"), ("clone", "dup")]);
    project.gruel("--sysroot . run app/main.gruel").succeeded().printed("a a 1 7\ntrue false\n");

    project.write("app/old.gruel", "@derive(Clone) struct Old {}\nfn main() { 1.clone(); }");
    project.gruel("--sysroot . check app/old.gruel").exited(1).reported("`Clone`").reported("`clone`");
}

#[test]
fn operators_and_drop_follow_their_lang_items() {
    let project = with_sysroot(
        r#"
        struct Reversed {
            n: i32,
            fn eq(self: Ref(Self), other: Self) -> bool { false }
            fn same(self: Ref(Self), other: Self) -> bool { true }
            fn rank(self: Ref(Self), other: Self) -> Place {
                if self.n > other.n { Place::Before } else { Place::Greater }
            }
        }
        fn main() {
            let (one, two) = (Reversed { n: 1 }, Reversed { n: 2 });
            @dbg(one == two, two < one, "a" < "b", @implements(Reversed, Same), @implements(Reversed, Rank));
            @dbg(@implements(String, Finish), @implements(Reversed, Finish));
        }"#,
    );
    let interfaces = [("Eq", "Same"), ("eq", "same"), ("Ord", "Rank"), ("cmp", "rank"), ("Drop", "Finish")];
    rename(&project, &interfaces);
    rename(&project, &[("Ordering", "Place"), ("Less", "Before")]);
    let ran = project.gruel("--sysroot . run app/main.gruel").succeeded();
    ran.printed("true true true true true\ntrue false\n");
}

/// Builds a sound program against a prelude with one edit, which must be refused at the prelude.
#[track_caller]
fn refused_prelude(from: &str, to: &str) -> Ran {
    let project = with_sysroot(HELLO);
    let root = project.text(ROOT);
    assert!(root.contains(from), "the prelude has no {from}");
    project.write(ROOT, root.replacen(from, to, 1));
    project.gruel("--sysroot . build app/main.gruel").exited(1).reported(ROOT).never_said("main.gruel")
}

#[test]
fn faulty_lang_items_are_reported_at_the_prelude() {
    let handle = r#"@lang("handle")"#;
    refused_prelude(handle, r#"@lang("handel")"#).reported("no lang item `handel`").reported("`handle`?");
    refused_prelude(handle, r#"@lang("clone")"#).reported("`clone` is bound twice");
    refused_prelude(handle, "").reported("lacks the lang item `handle`");
    refused_prelude(handle, r#"@lang("handle") enum Other { A }"#).reported("must be an interface");
    refused_prelude(handle, "@lang(handle)").reported("@lang");
    refused_prelude(handle, r#"@lang("handle", "drop")"#).reported("@lang");
    refused_prelude("fn handle(self: Ref(Self)) -> Self;", "").reported("exactly one method");
}
