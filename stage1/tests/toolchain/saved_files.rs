//! Files as people save them. Each compiles as the clean one does, or gets a message that names the cause.

use crate::support::{HELLO, Project, checkout, utf16};

const RIGHT: &str = "// Grüße\nfn main() {\n    @dbg(\"café 🍲\", 'é'); // done\n}\n// the end\n";
/// The error is at line 4, column 18.
const WRONG: &str = "// Grüße\n\nfn main() {\n    @dbg(\"é🍲é\",  absent);\n}\n";

/// A way to save a text, which keeps its lines and columns.
type Save = fn(&str) -> Vec<u8>;

const WAYS: [(&str, Save); 10] = [
    ("a byte-order mark", |text| format!("\u{FEFF}{text}").into()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("lone CR", |text| text.replace('\n', "\r").into()),
    ("mixed line breaks", |text| text.replacen('\n', "\r\n", 1).replace("{\n", "{\r").into()),
    ("no final newline", |text| text.trim_end().into()),
    ("UTF-16LE", |text| utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes)),
    ("UTF-16BE", |text| utf16(text, u16::to_be_bytes)),
    ("a `#!` line", |text| text.replace("// Grüße", "#!/usr/bin/env -S gruel run").into()),
    ("a `#!` line after a mark", |text| {
        text.replace("// Grüße", "\u{FEFF}#!gruel").replace('\n', "\r").into()
    }),
    ("Latin-1 in a comment", |text| {
        [b"// Gr\xFC\xDFe \xE9", text.trim_start_matches("// Grüße").as_bytes()].concat()
    }),
];

/// What stage0 and stage2 make of `main.gruel`: a module, or diagnostics.
fn compiled(project: &Project) -> [Result<Vec<u8>, String>; 2] {
    let stage0 = gruel_stage0::compile(&[project.path("main.gruel")], checkout());
    let ran = project.gruel("build main.gruel");
    let stage2 =
        if ran.status.success() { Ok(project.bytes("main.wasm")) } else { Err(ran.exited(1).stderr) };
    [stage0.map_err(|error| error.to_string()), stage2]
}

#[track_caller]
fn assert_both_say(project: &Project, texts: &[&str]) {
    for outcome in compiled(project) {
        let message = outcome.map(drop).expect_err("it should not compile");
        let said = message.to_lowercase();
        assert!(
            texts.iter().all(|text| said.contains(&text.to_lowercase())),
            "expected {texts:?} in\n{message}"
        );
    }
}

#[test]
fn the_module_is_that_of_the_clean_file() {
    let clean = Project::of(RIGHT);
    clean.gruel("run main.gruel").succeeded().printed("café 🍲 é\n");
    let expected = compiled(&clean);
    assert!(expected.iter().all(Result::is_ok));
    for (way, save) in WAYS {
        assert!(compiled(&Project::of(save(RIGHT))) == expected, "with {way}");
    }
}

#[test]
fn lines_and_columns_are_those_of_the_clean_file() {
    for (_, save) in WAYS {
        let quoted = "4 |     @dbg(\"é🍲é\",  absent);\n";
        assert_both_say(&Project::of(save(WRONG)), &["main.gruel:4:18\n", quoted]);
        let importer = Project::of("const lib = @import(\"lib\");\nfn main() { lib.main(); }");
        assert_both_say(&importer.with("lib.gruel", save(WRONG)), &["lib.gruel:4:18\n", quoted]);
    }
}

#[test]
fn a_mark_takes_no_column() {
    let source = "fn main() { absent(); }";
    for contents in [format!("\u{FEFF}{source}").into_bytes(), utf16(source, u16::to_le_bytes)] {
        assert_both_say(&Project::of(contents), &["main.gruel:1:13\n"]);
    }
}

#[test]
fn a_backtrace_has_the_lines_of_the_clean_file() {
    for (_, save) in WAYS {
        let project = Project::of(save(&WRONG.replace("absent", "[1][@cast(random_u32() | 1)]")));
        project.gruel("run main.gruel").exited(101).reported("in main at main.gruel:4\n");
    }
}

#[test]
fn an_embedded_file_keeps_its_bytes() {
    let project = Project::of("fn main() { @dbg(@embed_file(\"data\").len()); }")
        .with("data", b"\xEF\xBB\xBFa\r\n\0\xFF");
    project.gruel("run main.gruel").succeeded().printed("8\n");
}

#[test]
fn what_an_editor_put_in_code_is_named() {
    for (code, cause) in [
        (&b"\"caf\xE9\""[..], "not valid UTF-8"),
        (b"'\xE9'", "not valid UTF-8"),
        (b"caf\xE9", "not valid UTF-8"),
        ("1,\u{A0}2".as_bytes(), "no-break space"),
        ("\u{201C}hello\u{201D}".as_bytes(), "curly quote"),
        ("\u{2018}h\u{2019}".as_bytes(), "curly quote"),
        (b"/* none */", "block comments"),
    ] {
        assert_both_say(
            &Project::of([b"fn main() {\n    @dbg(", code, b");\n}"].concat()),
            &[cause, "main.gruel:2:"],
        );
    }
}

#[test]
fn what_is_no_program_is_named() {
    for blank in [&b""[..], b"\xEF\xBB\xBF", b"\xFF\xFE", b"\r\n", b"#!", b"// nothing"] {
        assert_both_say(&Project::of(blank), &["no `main` function"]);
        Project::of(blank).gruel("build main.gruel").reported("`main.gruel` is empty");
    }
    let unmarked_utf16 = &utf16(HELLO, u16::to_le_bytes)[2..];
    for binary in [b"\0asm\x01\0\0\0", &b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR"[..], unmarked_utf16] {
        assert_both_say(&Project::of(binary), &["main.gruel` is a binary file"]);
    }
    assert_both_say(&Project::new(), &["cannot read", "main.gruel`", "no such file"]);
    let [stage0, stage2] = compiled(&Project::new().with("main.gruel/inside", "")).map(Result::unwrap_err);
    assert!(stage0.contains("main.gruel`: Is a directory"), "{stage0}");
    assert!(stage2.contains("`main.gruel`: it is a folder"), "{stage2}");
}

#[test]
fn a_bad_import_is_named_where_it_is_written() {
    let importer = || Project::of("fn main() {}\nconst lib = @import(\"lib\");");
    assert_both_say(&importer(), &["module `lib`", "main.gruel:2:"]);
    assert_both_say(&importer().with("lib/part.gruel", ""), &["module `lib`", "main.gruel:2:"]);
    assert_both_say(&importer().with("lib.gruel", "\0"), &["lib.gruel` is a binary file", "main.gruel:2:"]);
    assert!(compiled(&importer().with("lib.gruel", "")).iter().all(Result::is_ok));
}
