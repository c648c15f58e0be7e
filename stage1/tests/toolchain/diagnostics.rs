//! How diagnostics reach the user. What they say is the business of the corpus.

use crate::support::{Project, Ran, on_terminal};

const ESCAPE: &str = "\x1b[";
const UNKNOWN_NAME: &str = "fn main() {\n    @dbg(missing);\n}\n";

fn refused(source: &str, options: &str) -> Ran {
    let project = Project::of(source).with("lexer.gruel", "");
    project.gruel(&format!("build main.gruel {options}")).exited(1)
}

#[test]
fn an_error_has_a_code_that_can_be_explained() {
    refused(UNKNOWN_NAME, "").reported("error[E0101]: ").reported(" --> main.gruel:2:10\n").printed("");
    Project::new().gruel("explain E0101").succeeded().showed("E0101");
    Project::new().gruel("explain E9999").exited(2).reported("E9999");
}

#[test]
fn a_misspelling_gets_a_suggestion() {
    let point = "struct Point { width: i32, fn double(self) -> i32 { self.width * 2 } }";
    for (source, suggestion) in [
        ("fn main() { let total = 1; @dbg(totl); }", "total"),
        ("fn main() { let p = Point { width: 1 }; @dbg(p.widht); }", "width"),
        ("fn main() { let p = Point { width: 1 }; @dbg(p.doubel()); }", "double"),
        ("enum Colour { Green, Red } fn main() { let _c = Colour::Gren; }", "Green"),
        ("@mark(linaer) struct Token { id: i32 } fn main() {}", "linear"),
        ("const lexer = @import(\"lexr\"); fn main() {}", "lexer"),
    ] {
        let ran = refused(&format!("{point}\n{source}"), "");
        assert!(
            ran.stderr.lines().any(|line| line.contains("did you mean") && line.contains(suggestion)),
            "{ran:?}"
        );
    }
}

#[test]
fn each_instantiation_that_led_to_an_error_is_noted() {
    let source = "fn inner(comptime T: type, x: T) -> T { x + x }
        fn outer(comptime T: type, x: T) -> T { inner(T, x) }
        fn main() { outer(bool, true); }";
    refused(source, "").reported("main.gruel:1:").reported("main.gruel:2:").reported("main.gruel:3:");
}

#[test]
fn carets_stand_under_tabs_and_wide_characters() {
    let ran = refused("fn main() {\n\t@dbg(\"日本語\",\tmissing);\n}\n", "");
    let mut lines = ran.stderr.lines().skip_while(|line| !line.contains("日本語"));
    let (quoted, carets) = (lines.next().unwrap(), lines.next().unwrap());
    let before = quoted.split("missing").next().unwrap();
    let columns: usize = before.chars().map(|c| if c.is_ascii() { 1 } else { 2 }).sum();
    assert!(!quoted.contains('\t'), "{ran:?}");
    assert_eq!(carets.find("^^^^^^^"), Some(columns), "{ran:?}");
}

#[test]
fn a_very_long_line_is_clipped_around_the_error() {
    let padding = "1 + ".repeat(1000);
    let ran =
        refused(&format!("fn main() {{ @dbg({padding}missing + {padding}1); }}"), "").reported("+ missing +");
    assert!(ran.stderr.lines().all(|line| line.len() < 300), "{ran:?}");
}

#[test]
fn colour_is_for_terminals_and_honours_no_color() {
    let project = Project::of(UNKNOWN_NAME);
    assert!(on_terminal(project.command("check main.gruel")).contains(ESCAPE));
    project.gruel("check main.gruel").never_said(ESCAPE);
    project.gruel("check main.gruel --color always").reported(ESCAPE);

    let mut no_color = project.command("check main.gruel");
    no_color.env("NO_COLOR", "1");
    for command in [no_color, project.command("check main.gruel --color never")] {
        let shown = on_terminal(command);
        assert!(shown.contains("missing") && !shown.contains(ESCAPE), "{shown}");
    }
}

#[test]
fn json_is_one_object_for_each_diagnostic() {
    let ran = refused(UNKNOWN_NAME, "--message-format json --color always").never_said(ESCAPE);
    let ran = ran.reported(r#""code":"E0101""#).reported(r#""file":"main.gruel","line":2,"column":10"#);
    assert!(
        ran.stderr.starts_with('{') && ran.stderr.ends_with("}\n") && ran.stderr.lines().count() == 1,
        "{ran:?}"
    );
}

#[test]
fn the_number_of_errors_is_capped() {
    let source: String = (0..200).map(|n| format!("fn caller{n}() {{ missing{n}(); }}\n")).collect();
    let errors = |options| {
        let ran = refused(&format!("{source}fn main() {{}}"), options);
        ran.stderr.lines().filter(|line| line.starts_with("error")).count()
    };
    assert_eq!([errors(""), errors("--error-limit 3"), errors("--error-limit 0")], [50, 3, 200]);
}
