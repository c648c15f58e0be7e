//! The seed compiler through its library: what it accepts, what it refuses, and how it says so.

use std::path::{Path, PathBuf};

use gruel_stage0::{Error, check, compile};

const PROGRAM: &str = r#"
enum Shape { Dot, Named(String), Box { width: u32, height: u32 } }

fn area(shape: Ref(Shape)) -> Option(u32) {
    match shape {
        Shape::Box { width, height } if width > 0 => Option::Some(width * height),
        Shape::Dot | Shape::Named(_) | Shape::Box { .. } => Option::None,
    }
}

fn never_called() {}

fn main() {
    let shapes = @vec(Shape::Named(@format("x", 1)), Shape::Box { width: 2, height: 3 });
    for shape in shapes {
        if let Option::Some(size) = area(shape) { @dbg(size); }
    }
}
"#;

const TICKET: &str = "@mark(linear) struct Ticket { id: i32 }\n";

fn sysroot() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// Writes files into a folder of the test's own, and gives the path of the first.
fn project(test: &str, files: &[(&str, &str)]) -> [PathBuf; 1] {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("stage0").join(test);
    for (name, text) in files {
        let path = folder.join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    [folder.join(files[0].0)]
}

fn build(test: &str, source: &str) -> Result<Vec<u8>, Error> {
    compile(&project(test, &[("main.gruel", source)]), sysroot())
}

/// Each source must be refused with `status` and a message that holds its phrase.
fn assert_refused(test: &str, status: u8, cases: &[(&str, &str)]) {
    for (source, phrase) in cases {
        let error = check(&project(test, &[("main.gruel", source)]), sysroot()).expect_err(source);
        let text = error.to_string();
        let message = text.lines().next().unwrap();
        assert!(message.contains(phrase) && text.contains("main.gruel:"), "{source}\n{text}");
        assert_eq!(error.status(), status, "{source}\n{text}");
    }
}

#[test]
fn output_is_a_valid_command_that_names_what_main_reaches() {
    let module = walrus::Module::from_buffer(&build("valid", PROGRAM).unwrap()).unwrap();
    assert!(module.exports.get_func("_start").is_ok());
    assert!(module.funcs.by_name("area").is_some());
    assert!(module.funcs.by_name("prelude.abort").is_some());
    assert!(module.funcs.by_name("never_called").is_none());
}

#[test]
fn output_does_not_depend_on_the_folder() {
    assert!(build("here", PROGRAM).unwrap() == build("somewhere/else", PROGRAM).unwrap());
}

#[test]
fn each_function_reports_its_first_error_with_its_line() {
    let source = "fn one() -> u8 { true }\nfn two() { missing(); other(); }\n";
    let [path] = project("first_errors", &[("main.gruel", source)]);
    let text = check(std::slice::from_ref(&path), sysroot()).unwrap_err().to_string();
    let expected = "\
error: mismatched types: expected `u8`, found `bool`
 --> FILE:1:18
  |
1 | fn one() -> u8 { true }
  |                  ^^^^

error: nothing named `missing` is in scope
 --> FILE:2:12
  |
2 | fn two() { missing(); other(); }
  |            ^^^^^^^";
    assert_eq!(text.replace(path.to_str().unwrap(), "FILE"), expected);
}

#[test]
fn only_a_compile_needs_main() {
    let roots = project("no_main", &[("main.gruel", "fn helper() {}")]);
    assert!(check(&roots, sysroot()).is_ok());
    assert!(compile(&roots, sysroot()).unwrap_err().to_string().contains("no `main`"));
}

#[test]
fn privacy_follows_directories() {
    let with = |main| {
        let files = [
            ("main.gruel", main),
            (
                "_tools.gruel",
                r#"const inner = @import("tools/inner"); pub const open = inner.hidden; fn closed() {}"#,
            ),
            ("tools/inner.gruel", "fn hidden() {}"),
        ];
        check(&project("privacy", &files), sysroot())
    };
    assert!(with(r#"fn main() { @import("tools").open() }"#).is_ok());
    let error = with(r#"fn main() { @import("tools").closed() }"#).unwrap_err();
    assert!(error.to_string().contains("`closed` is private"));
}

#[test]
fn wrong_programs_have_status_1() {
    assert_refused(
        "wrong",
        1,
        &[
            ("fn f( {", "expected a name"),
            ("fn f() { \"open }", "does not end"),
            ("fn f() { let n = 300; let b: u8 = n; }", "300 does not fit"),
            ("fn f(o: Option(bool)) { match o { Option::Some(true) | Option::None => {} } }", "Some(false)"),
            ("fn f(n: u8) { match n { 0..=99 | 101..=255 => {} } }", "`100`"),
            ("fn f() { let n = 1; n = 2; }", "immutable"),
            ("struct S { inner: (S, u8) }", "contains itself"),
            ("const A = B; const B = A;", "in terms of itself"),
            ("@lang(\"vec\") fn f() {}", "prelude alone"),
            ("fn f(comptime n: i32) { f(n + 1) } fn g() { f(0) }", "instantiation"),
            ("struct S { fn m(comptime self) {} }", "expected a name"),
        ],
    );
}

#[test]
fn directives_are_checked_wherever_they_stand() {
    assert_refused(
        "directives",
        1,
        &[
            ("fn f(comptime T: type) { @mark(copy) let n = 1; }", "does not apply"),
            ("interface I { @mark(linear) fn m(self); }", "does not apply"),
            ("interface I { @mark(c) fn m(self); }", "does not apply"),
            ("struct S { @lang(\"drop\") fn m(self) {} }", "prelude alone"),
            ("@mark(copy) derive D {}", "expected an item"),
            ("@mark(\"copy\") struct S {}", "expected a name"),
            ("@mark(unsend, checked_send) struct S {}", "contradicts"),
            (
                "fn W(comptime T: type) -> type { @mark(copy) struct { t: T } } const X = W(String);",
                "its marker",
            ),
        ],
    );
}

#[test]
fn rest_pattern_cannot_skip_a_private_field_of_a_linear_struct() {
    let files = [
        ("main.gruel", r#"const lib = @import("lib/key"); fn f(key: lib.Key) { let lib.Key { .. } = key; }"#),
        ("lib/key.gruel", "@mark(linear) pub struct Key { id: i32 }"),
    ];
    let error = check(&project("rest", &files), sysroot()).unwrap_err();
    assert!(error.to_string().contains("cannot skip the private field `id`"), "{error}");
}

#[test]
fn ownership_is_enforced() {
    assert_refused(
        "ownership",
        1,
        &[
            ("fn take(s: String) {} fn f(s: String) { loop { take(s); } }", "after it has moved"),
            ("struct P { name: String } fn f(p: P) -> String { p.name }", "cannot move out of a field"),
            ("fn take(s: String) -> u8 { 0 } fn f(s: String) { @dbg(s, take(s)); }", "after it has moved"),
            (
                "fn all(s: String) -> [u8; 1] { [0] } fn f(s: String) { all(s)[s.len()]; }",
                "after it has moved",
            ),
            (
                &format!(
                    "{TICKET}fn f(t: Ticket) {{ match t {{ Ticket {{..}} if return => 1, u => u.id }}; }}"
                ),
                "this `Ticket` is linear",
            ),
            ("@mark(copy) struct P { name: String }", "against its marker"),
            (
                &format!("{TICKET}fn f(t: Ticket, b: bool) {{ if b {{ let Ticket {{ id }} = t; }} }}"),
                "`t` is linear",
            ),
            (
                &format!("{TICKET}struct Tree {{ kids: Vec(Tree), own: Vec(Ticket) }} fn f(t: Tree) {{}}"),
                "`t` is linear",
            ),
        ],
    );
}

#[test]
fn the_rest_of_the_language_has_status_3() {
    assert_refused(
        "outside",
        3,
        &[
            ("fn f() { let g = fn(x: i32) -> i32 { x }; }", "an anonymous function"),
            ("@derive(Clone) struct S { n: i32 }", "`@derive`"),
            ("interface I { fn m(self); } fn f(x: Ref(I)) {}", "dispatch through an interface"),
            ("fn two() -> i32 { 2 } const N = two();", "calling `two` at compile time"),
            ("fn f(x: f16) {}", "`f16`"),
            ("fn f() -> u8 { let (a, b) = return 1; a }", "a value of type `!`"),
            (
                "fn Sum(comptime T: type) -> type { interface {} } fn f(comptime T: Sum(T)) {} fn g() { f(u8) }",
                "a bound that takes arguments",
            ),
            ("fn f() { let v = @vec(1); let n: u8 = v[0]; }", "a later use"),
            ("const T = [1, 2]; fn f() -> u8 { T[0] }", "a later use"),
            ("const N: i64 = 1 << 63;", "arithmetic that wraps"),
            ("const N: i32 = 5; fn f() { let r = &N; }", "borrowing a constant"),
            ("fn f() { let T = comptime if true { u8 } else { i8 }; }", "as a value"),
            ("fn f(comptime T: type, x: T) { f((T, T), (x, x)) } fn g() { f(u8, 1) }", "instantiation"),
        ],
    );
}

#[test]
fn nesting_is_bounded() {
    let sum = |terms| format!("fn main() -> i32 {{ {}1 }}", "1 + ".repeat(terms));
    assert!(build("nesting", &sum(9_000)).is_ok());
    let parentheses = format!("fn f() {{ {} }}", "(".repeat(100_000));
    assert_refused("nesting", 3, &[(&sum(100_000), "nested"), (&parentheses, "nested")]);
}

#[test]
fn constants_and_tuples_are_bounded() {
    let terms = " + 1".repeat(500);
    let constants: String = (0..2_000).map(|n| format!("const C{n}: i32 = C{}{terms};\n", n + 1)).collect();
    let pairs: String = (0..64).map(|n| format!("let t{} = (t{n}, t{n});\n", n + 1)).collect();
    let doubling = |first| format!("fn f() {{ let t0 = {first};\n{pairs} }}");
    let cases = [(&*constants, "too deeply"), (&doubling("1"), "parts"), (&doubling("u8"), "parts")];
    assert_refused("bounds", 3, &cases);
}

#[test]
fn work_does_not_double_with_each_level() {
    let nested = format!("fn f(t: {}u8{}) {{}} fn main() {{}}", "(".repeat(100), ",)".repeat(100));
    let arm = |n| format!("({}true, ..) => {{}} ({}false, ..) => {{}}", "_, ".repeat(n), "_, ".repeat(n));
    let arms: String = (0..60).map(arm).collect();
    let wide = format!("fn main() {{ match ({}) {{ {arms} }} }}", "true, ".repeat(60));
    assert!(build("doubling", &nested).is_ok() && build("doubling", &wide).is_ok());

    let branching =
        "fn f(comptime n: i64) { comptime if n < 1 << 60 { f(n * 2); f(n * 2 + 1); } } fn g() { f(1) }";
    assert_refused("doubling", 3, &[(branching, "instantiations")]);
}

#[test]
fn a_function_that_no_engine_accepts_has_status_3() {
    let params: String = (0..1_001).map(|n| format!("p{n}: u8, ")).collect();
    let wide = format!("fn f({params}) {{}} fn main() {{ f({}) }}", "0, ".repeat(1_001));
    let long = format!("fn main() {{ {} }}", "{ let n = 1; }; ".repeat(50_001));
    for source in [wide, long] {
        assert_eq!(build("large", &source).map(drop).unwrap_err().status(), 3);
    }
}

#[test]
fn a_variable_with_no_value_can_be_an_operand() {
    let source = "fn main() { let v = @vec(1); let nothing = { loop {} }; @dbg(v != nothing); }";
    assert!(build("never", source).is_ok());
}
