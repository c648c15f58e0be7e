//! Many of one thing, side by side.

use super::Capped;
use crate::support::{Project, each};

const MANY: usize = 20_000;

/// `body` may use `x`, which is 1, though the compiler cannot know that.
fn running(items: &str, body: &str) -> Project {
    Project::of(format!("{items}\nfn main() {{\nlet x = parse_i32(&\"1\");\n{body}\n}}\n"))
}

#[test]
fn match_of_20000_arms() {
    let arms = each(MANY, |n| format!("{n} => {},\n", 3 * n));
    running("", &format!("@dbg(match x * 12345 {{ {arms}_ => -1 }});")).prints("37035");
}

#[test]
fn arms_that_are_sparse_guarded_or_ranges() {
    let patterns: [fn(usize) -> String; 3] = [
        |n| format!("{}", n * 1009),
        |n| format!("_ if x == {n}"),
        |n| format!("{}..={}", n * 99, n * 99 + 90),
    ];
    for pattern in patterns {
        let arms = each(MANY, |n| format!("{} => @dbg({n}),\n", pattern(n)));
        running("", &format!("match x {{ {arms}_ => {{}} }}")).compiles();
    }
}

#[test]
fn arms_of_strings() {
    let arms = each(MANY, |n| format!("\"word{n}\" => {n},\n"));
    running("", &format!("@dbg(match @format(x) {{ {arms}_ => -1 }});")).compiles();
}

#[test]
fn arms_of_pairs() {
    let arms = each(MANY, |n| format!("({}, {}) => {n},\n", n / 100, n % 100));
    running("", &format!("@dbg(match (x, x) {{ {arms}_ => -1 }});")).compiles();
}

#[test]
fn match_over_40_booleans() {
    let flags = each(40, |n| format!("x == {}, ", 38 - n as i32));
    let arms = each(40, |n| format!("({}true, {}) => {n},\n", "_, ".repeat(n), "_, ".repeat(39 - n)));
    running("", &format!("@dbg(match ({flags}) {{ {arms}({}) => -1 }});", "false, ".repeat(40))).prints("37");
    running("", &format!("match ({flags}) {{ {arms} }};")).is_refused("false, false");
}

#[test]
fn conditionally_moved_variables() {
    let variables = each(5_000, |n| format!("let v{n} = @format(x);\n"));
    let moves = each(5_000, |n| format!("if x == {n} {{ sink(v{n}); }}\n"));
    running("fn sink(text: String) { @dbg(text); }", &(variables + &moves)).compiles();
}

#[test]
fn early_returns_among_variables_that_need_dropping() {
    running("", &each(5_000, |n| format!("let _v{n} = @format(x); if x == {n} {{ return; }}\n"))).compiles();
}

#[test]
fn too_many_early_returns_among_variables_that_need_dropping() {
    let body = each(9_000, |n| format!("let _v{n} = @format(x); if x == {n} {{ return; }}\n"));
    running("", &body).is_refused("E0006");
}

#[test]
fn breaks_among_variables_that_need_dropping() {
    let steps = each(2_500, |n| {
        format!("let _v{n} = @format(x); if x == {n} {{ break; }} if x == -{n} {{ continue; }}\n")
    });
    running("", &format!("loop {{ {steps} }}")).compiles();
}

#[test]
fn statements() {
    running("", &format!("let mut y = x;\n{}@dbg(y);", "y = y * 3 + x;\n".repeat(200_000))).compiles();
}

#[test]
fn loops_one_after_another() {
    let loops = "for i in @range(v.len()) { v[i] += x; }\n".repeat(5_000);
    running("", &format!("let mut v = @vec(x, x);\n{loops}@dbg(v[0]);")).compiles();
}

#[test]
fn variables_that_all_live_across_branches() {
    let variables = each(5_000, |n| format!("let mut v{n} = x + {n};\n"));
    let changes = each(5_000, |n| format!("if v{n} > x {{ v{} += 1; }}\n", (n + 1) % 5_000));
    running("", &format!("{variables}while v0 < 9 {{ {changes} }}\n@dbg(v0);")).compiles();
}

#[test]
fn more_live_variables_than_a_wasm_function_has_locals() {
    let variables = each(60_000, |n| format!("let v{n} = random_u32();\n"));
    running("", &(variables + &each(60_000, |n| format!("@dbg(v{n});\n")))).compiles();
}

#[test]
fn shadowed_variables() {
    running("", &format!("{}@dbg(x);", "let x = x + 1;\n".repeat(40_000))).compiles();
}

#[test]
fn views_that_are_all_alive() {
    let views = each(5_000, |n| format!("let s{n} = &v[..];\n"));
    let uses = each(5_000, |n| format!("@dbg(s{n}[0]);\n"));
    running("", &format!("let v = @vec(x);\n{views}{uses}")).compiles();
}

#[test]
fn fields() {
    for (ty, value) in [("i32", "x"), ("String", "@format(x)")] {
        let declaration =
            format!("@derive(Clone) struct Wide {{ {} }}", each(5_000, |n| format!("g{n}: {ty}, ")));
        let (values, names) =
            (each(5_000, |n| format!("g{n}: {value}, ")), each(5_000, |n| format!("g{n}: _v{n}, ")));
        let body = format!("let w = Wide {{ {values} }}; @dbg(w == w.clone()); let Wide {{ {names} }} = w;");
        running(&declaration, &body).compiles();
    }
}

#[test]
fn tuple_elements() {
    let body = format!("let t = ({}); let ({}) = t; @dbg(t == t);", "x, ".repeat(MANY), "_, ".repeat(MANY));
    running("", &body).compiles();
}

#[test]
fn variants() {
    for (payload, value, pattern) in [("", "", ""), ("(String)", "(@format(x))", "(_text)")] {
        let declaration = format!("enum Wide {{ {} }}", each(MANY, |n| format!("V{n}{payload}, ")));
        let arms = each(MANY, |n| format!("Wide::V{n}{pattern} => {n},\n"));
        let body = format!("let w = Wide::V7{value}; @dbg(w == Wide::V8{value}, match w {{ {arms} }});");
        running(&declaration, &body).compiles();
        running(&declaration, &format!("match Wide::V7{value} {{ Wide::V0 => {{}} }}"))
            .is_refused("Wide::V1");
    }
}

#[test]
fn methods() {
    let methods = each(MANY, |n| format!("fn m{n}(self) -> i32 {{ self.n + {n} }}\n"));
    let calls = each(MANY, |n| format!("@dbg(wide.m{n}());\n"));
    running(
        &format!("struct Wide {{ n: i32, {methods} }}"),
        &format!("let wide = Wide {{ n: x }};\n{calls}"),
    )
    .compiles();
}

#[test]
fn methods_of_an_interface() {
    let signatures = each(5_000, |n| format!("fn m{n}(self: Ref(Self)) -> i32;\n"));
    let methods = signatures.replace(';', " { self.n }");
    let items = format!(
        "interface Wide {{ {signatures} }}
        struct Thing {{ n: i32, {methods} }}
        fn last(w: Ref(Wide)) -> i32 {{ w.m4999() }}"
    );
    running(&items, "let thing = Thing { n: x }; @dbg(last(&thing));").compiles();
}

#[test]
fn items() {
    let items = each(MANY, |n| {
        format!("const C{n}: i32 = {n}; struct S{n} {{ n: i32 }} fn g{n}(s: S{n}) -> i32 {{ s.n + C{n} }}\n")
    });
    running(&items, "@dbg(g19999(S19999 { n: x }));").prints("20000");
}

#[test]
fn instances() {
    let calls = each(MANY, |n| format!("@dbg(add({n}, x));\n"));
    running("fn add(comptime n: i32, x: i32) -> i32 { x + n }", &calls).compiles();
}

#[test]
fn anonymous_functions() {
    running("", &each(5_000, |n| format!("let f = fn(n: i32) -> i32 {{ n + {n} }}; @dbg(f(x));\n")))
        .compiles();
}

#[test]
fn imports() {
    let project =
        running(&each(5_000, |n| format!("const m{n} = @import(\"m{n}\");\n")), "@dbg(m4999.N + x);");
    (0..5_000).for_each(|n| project.write(&format!("m{n}.gruel"), format!("pub const N: i32 = {n};")));
    project.prints("5000");
}

#[test]
fn elements_of_a_table() {
    let table = format!("const TABLE = [{}];", each(500_000, |n| format!("{n}, ")));
    running(&table, "@dbg(TABLE[@cast(x * 499_999)]);").prints("499999");
}

#[test]
fn elements_of_a_literal() {
    running("", &format!("let a = [{}]; @dbg(a[@cast(x)]);", each(100_000, |n| format!("x + {n}, "))))
        .compiles();
    running("", &format!("let v = @vec({}); @dbg(v.len());", each(MANY, |n| format!("\"{n}\", "))))
        .compiles();
}

#[test]
fn arguments_to_print() {
    running("", &format!("@dbg(@format({0}), {0});", "x, \"text\", ".repeat(5_000))).compiles();
}

#[test]
fn long_tokens() {
    let (name, text) = ("n".repeat(1_000_000), "t".repeat(10_000_000));
    running(&format!("// {text}\nfn {name}() -> String {{ \"{text}\" }}"), &format!("@dbg({name}().len());"))
        .prints("10000000");
    running("", &format!("@dbg(0.{}1, {}7);", "0".repeat(1_000_000), "0".repeat(1_000_000))).prints("0.0 7");
    running(&format!("fn {name}a() {{}}"), &format!("{name}b();")).is_refused("error");
}

#[test]
fn errors_of_syntax() {
    running(&"fn broken(;\n".repeat(100_000), "").is_refused("100000 errors");
}

#[test]
fn errors_of_types_on_one_line() {
    running(&each(MANY, |n| format!("fn g{n}() -> i32 {{ true }} ")), "").is_refused("20000 errors");
}

#[test]
fn misspelt_names() {
    running(&each(MANY, |n| format!("fn function{n}() {{ functoin{n}(); }}\n")), "")
        .is_refused("did you mean");
}

#[test]
fn missing_imports() {
    running(&each(5_000, |n| format!("const m{n} = @import(\"m{n}\");\n")), "").is_refused("5000 errors");
}

#[test]
fn uses_of_moved_values() {
    let body = each(5_000, |n| format!("let v{n} = @format(x); sink(v{n}); sink(v{n});\n"));
    running("fn sink(_text: String) {}", &body).is_refused("use of moved value");
}

#[test]
fn warnings() {
    running("", &each(MANY, |n| format!("let unused{n} = x; let same = x;\n"))).compiles();
    running("", &format!("match x {{ _ => {{}} {} }}", "1 => {} ".repeat(MANY))).compiles();
}

#[test]
fn warnings_on_one_line() {
    running("", &each(100_000, |n| format!("let unused{n} = x; "))).compiles();
}

#[test]
fn early_returns_in_the_arguments_of_one_call() {
    let elements = "(@format(x), maybe(x)?), ".repeat(2_000);
    let items = format!(
        "fn maybe(x: i32) -> Option(i32) {{ Option::Some(x) }}
        fn all(x: i32) -> Option(usize) {{ Option::Some([{elements}].len()) }}"
    );
    running(&items, "@dbg(all(x).unwrap());").compiles();
}

#[test]
fn types_in_vectors() {
    let items = each(3_000, |n| format!("struct S{n} {{ text: String }}\n"));
    running(&items, &each(3_000, |n| format!("{{ let mut v = @vec(S{n} {{ text: \"\" }}); v.pop(); }}\n")))
        .compiles();
}

#[test]
fn large_values_passed_many_times() {
    let items = format!(
        "struct Wide {{ {} }}\nfn pass(w: Wide) -> Wide {{ w }}",
        each(1_000, |n| format!("m{n}: i32, "))
    );
    let body = format!("let mut w = Wide {{ {} }};\n", each(1_000, |n| format!("m{n}: x, ")));
    running(&items, &(body + &"w = pass(w); w.m999 += w.m7; @dbg(w == w);\n".repeat(5_000))).compiles();
}

#[test]
fn cycle_of_functions() {
    let items = each(MANY, |n| {
        format!("fn g{n}(x: i32) {{ if x > 0 {{ g{}(x - 1); g{}(x - 2); }} }}\n", (n + 1) % MANY, n / 2)
    });
    running(&items, "g0(x);").compiles();
}
