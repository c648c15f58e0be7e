//! The limits on instantiation and on evaluation at compile time.

use super::{Capped, nested};
use crate::support::{MODES, Project, each};

fn evaluating(items: &str, body: &str) -> Project {
    Project::of(format!("{items}\nfn main() {{ @dbg(comptime {{ {body} }}); }}\n"))
}

#[test]
fn depth_of_instantiation() {
    let depth = "fn depth(comptime n: i32) -> i32 { comptime if n == 0 { 0 } else { 1 + depth(n - 1) } }";
    Project::of(format!("{depth} fn main() {{ @dbg(depth(255)); }}")).prints("255");
    Project::of(format!("{depth} fn main() {{ @dbg(depth(257)); }}")).is_refused("nested more than 256 deep");
}

#[test]
fn endless_types() {
    for body in [
        "struct { next: Grow((T, T)) }",
        "struct { next: Vec(Grow([T; 1])) }",
        "Grow(Option(T))",
        "struct { fn next(self) { let Next = Grow((T,)); Next {}.next(); } }",
    ] {
        let main = "fn main() { let mut all: Vec(Grow(u8)) = Vec::new(); all.pop().next(); }";
        Project::of(format!("fn Grow(comptime T: type) -> type {{ {body} }}\n{main}")).is_refused("E0006");
    }
}

#[test]
fn branching_instantiation() {
    let source = |depth| {
        Project::of(format!(
            "fn leaves(comptime depth: i32, comptime path: i64) -> i32 {{
                comptime if depth == 0 {{ 1 }} else {{
                    leaves(depth - 1, path * 2) + leaves(depth - 1, path * 2 + 1)
                }}
            }}
            fn main() {{ @dbg(leaves({depth}, 0)); }}"
        ))
    };
    source(15).compiles();
    source(16).is_refused("more than 100000 instantiations");
    source(60).is_refused("more than 100000 instantiations");
}

#[test]
fn branching_types() {
    let tree = "fn Tree(comptime depth: i32, comptime path: i64) -> type {
        comptime if depth == 0 { u8 } else {
            struct { a: Vec(Tree(depth - 1, path * 2)), b: Vec(Tree(depth - 1, path * 2 + 1)), fn f(self) {} }
        }
    }";
    evaluating(tree, "@size_of(Tree(60, 0))").is_refused("more than 100000 instantiations");
}

#[test]
fn constants_that_wait_for_later_ones() {
    let constants = |depth| {
        each(depth, |n| format!("const C{n}: i32 = C{} + 1;\n", n + 1)) + &format!("const C{depth}: i32 = 0;")
    };
    evaluating(&constants(4_000), "C0").prints("4000");
    evaluating(&constants(4_100), "C0").is_refused("more than 4096 deep");
}

#[test]
fn constants_that_use_earlier_ones() {
    let constants = each(50_000, |n| format!("const C{}: i32 = C{n} + 1;\n", n + 1));
    evaluating(&format!("const C0: i32 = 0;\n{constants}"), "C50000").prints("50000");
}

#[test]
fn constants_that_wait_inside_long_expressions() {
    let terms = " + 1".repeat(500);
    let constants = |depth| {
        each(depth, |n| format!("const C{n}: i32 = C{}{terms};\n", n + 1)) + &format!("const C{depth} = 0;")
    };
    evaluating(&constants(47), "C0").prints("23500");
    for depth in [49, 2_000] {
        evaluating(&constants(depth), "C0").is_refused("24000");
    }
}

#[test]
fn constants_that_wait_inside_functions() {
    let constants =
        each(1_000, |n| format!("const C{n}: i32 = g{n}(); fn g{n}() -> i32 {{ C{} + 1 }}\n", n + 1));
    evaluating(&(constants + "const C1000: i32 = 0;"), "C0").prints("1000");
}

#[test]
fn doubling_constants() {
    let constants =
        |leaf| format!("const C0 = {leaf};\n") + &each(64, |n| format!("const C{} = (C{n}, C{n});\n", n + 1));
    for leaf in ["1", "()"] {
        evaluating(&constants(leaf), "C64 == C64").is_refused("E0006");
    }
}

#[test]
fn rounds_of_loops() {
    let count = |rounds| format!("let mut n = 0; while n < {rounds} {{ n += 1; }} n");
    let counter = |rounds| format!("fn count() -> i32 {{ {} }}", count(rounds));
    evaluating("", &count(1_000_000)).prints("1000000");
    evaluating(&counter(1_000_000), "count()").prints("1000000");
    evaluating("", &count(1_000_001)).is_refused("step budget of 1000000");
    evaluating(&counter(1_000_001), "count()").is_refused("step budget of 1000000");
}

#[test]
fn endless_loop_with_a_long_body() {
    let body = format!("let mut n = 0; loop {{ {} }}", "n = n + 1 - 1; ".repeat(2_000));
    evaluating("", &body).is_refused("step budget");
    evaluating(&format!("fn spin() -> i32 {{ {body} }}"), "spin()").is_refused("step budget");
}

#[test]
fn endless_loop_that_copies() {
    let body = "let mut a = [0; 100000]; loop { let b = a; a = b; }";
    evaluating("", body).is_refused("E0006");
    evaluating(&format!("fn spin() -> i32 {{ {body} }}"), "spin()").is_refused("E0006");
}

#[test]
fn endless_loop_that_compares() {
    let body = "let a = [0; 100000]; while a == a {} 0";
    evaluating("", body).is_refused("E0006");
    evaluating(&format!("fn spin() -> i32 {{ {body} }}"), "spin()").is_refused("E0006");
}

#[test]
fn endless_loop_that_prints() {
    evaluating("", "loop { @dbg(1); }").build("--capture-comptime-dbg").exited(1).reported("step budget");
}

#[test]
fn many_endless_loops() {
    let constants = each(200, |n| format!("const C{n}: i32 = {{ let mut n = 0; loop {{ n += 1; }} }};\n"));
    evaluating(&constants, "0").is_refused("step budget");
}

#[test]
fn depth_of_calls() {
    let depth = "fn depth(n: i32) -> i32 { if n == 1 { 1 } else { 1 + depth(n - 1) } }";
    evaluating(depth, "depth(256)").prints("256");
    evaluating(depth, "depth(257)").is_refused("call stack depth of 256");
}

#[test]
fn deep_calls_inside_long_expressions() {
    let depth = format!(
        "fn depth(n: i32) -> i32 {{ if n == 0 {{ 0 }} else {{ depth(n - 1){} }} }}",
        " + 1".repeat(5_000)
    );
    evaluating(&depth, "depth(200)").prints("1000000");
}

#[test]
fn branching_calls() {
    let fibonacci =
        "fn fibonacci(n: i64) -> i64 { if n < 2 { n } else { fibonacci(n - 1) + fibonacci(n - 2) } }";
    evaluating(fibonacci, "fibonacci(25)").prints("75025");
    evaluating(fibonacci, "fibonacci(90)").is_refused("step budget");
}

#[test]
fn length_of_a_range() {
    evaluating("", "@range(1000000)[999999]").prints("999999");
    evaluating("", "@range(1000001)[0]").is_refused("at most 1000000 elements");
    evaluating("", "@range(-9223372036854775807, 9223372036854775807)[0]")
        .is_refused("at most 1000000 elements");
}

#[test]
fn number_of_values() {
    evaluating("", "[7; 4000000][3999999]").prints("7");
    for array in ["[7; 16000001]", "[[7; 10000]; 10000]", "[(); 4000000000]"] {
        evaluating("", &format!("let a = {array}; 0")).is_refused("16000000 values");
        evaluating(&format!("fn make() -> i32 {{ let _a = {array}; 0 }}"), "make()")
            .is_refused("16000000 values");
    }
}

#[test]
fn length_of_a_string() {
    let doubled =
        |times| format!("let mut s = \"a\"; for _ in @range({times}) {{ s = s.concat(s); }} s.len()");
    evaluating("", &doubled(24)).prints("16777216");
    evaluating("", &doubled(27)).is_refused("100000000 operations");
    evaluating("", "let mut s = \"a\"; loop { s = @format(s, s); }").is_refused("E0006");
}

#[test]
fn strings_that_grow_a_little_at_a_time() {
    evaluating("", "let mut s = \"\"; loop { s = s.concat(\"a\"); }").is_refused("E0006");
    let grow = "fn grow() -> i32 { let mut s = \"\"; loop { s = @format(s, \"a\"); } }";
    evaluating(grow, "grow()").is_refused("E0006");
}

#[test]
fn endless_loop_that_searches_a_string() {
    let body = "let mut s = \"a\"; for _ in @range(20) { s = s.concat(s); } while !s.contains(\"b\") {} 0";
    evaluating("", body).is_refused("E0006");
}

#[test]
fn unrolling() {
    let unrolled =
        |loops: &str| Project::of(format!("fn main() {{ let mut n = random_u32(); {loops} @dbg(n); }}"));
    unrolled("comptime_unroll for i in @range(100000) { n = n * 3 + i; }").compiles();
    for body in ["n += 1;", ""] {
        unrolled(&nested(2, "comptime_unroll for _i in @range(100000) {", body, "}")).is_refused("E0006");
    }
}

#[test]
fn branching_instantiation_of_a_long_function() {
    let source = format!(
        "fn grow(comptime path: i64, comptime depth: i32) {{
            comptime if depth > 0 {{ grow(path * 2, depth - 1); grow(path * 2 + 1, depth - 1); }}
            let mut n = random_u32();
            {}
        }}
        fn main() {{ grow(0, 60); }}",
        "n = n * 3 + 1; @dbg(n);\n".repeat(200)
    );
    for mode in MODES {
        Project::of(&source).build(mode).exited(1).reported("8000000");
    }
}

#[test]
fn derives_over_many_members() {
    let derives = "@derive(std.derives.Equal) @derive(std.derives.Order) @derive(std.derives.Show)";
    let (fields, variants) =
        (each(2_000, |n| format!("m{n}: i32, ")), each(1_000, |n| format!("V{n}(i32), ")));
    for declaration in [format!("struct Wide {{ {fields} }}"), format!("enum Wide {{ {variants} }}")] {
        let body =
            "let mut all: Vec(Wide) = Vec::new(); @dbg(all[0] == all[1], all[0] < all[1], all[0].show());";
        Project::of(format!(
            "const std = @import(\"std\");\n{derives} {declaration}\nfn main() {{ {body} }}"
        ))
        .compiles();
    }
}

#[test]
fn declarations_that_need_themselves() {
    for items in [
        "interface Counter { fn count(self) -> [i32; length(One)]; }
        struct One { fn count(self) -> [i32; 1] { [1] } }
        fn length(comptime T: Counter) -> usize { 1 }",
        "interface Has { fn m(self); }
        struct S { n: i32, comptime if @implements(Self, Has) { fn m(self) {} } }",
        "fn f(comptime n: f(1)) -> type { i32 } const T = f(1);",
    ] {
        Project::of(format!("{items}\nfn main() {{}}"))
            .is_refused("error[E0006]")
            .reported("--> main.gruel:");
    }
}

#[test]
fn many_uses_of_a_large_constant() {
    let uses = each(5_000, |n| {
        format!("@dbg(TABLE[{n}], comptime {{ TABLE[{n}] }}, TABLE[@cast(random_u32())]);\n")
    });
    Project::of(format!("const TABLE = [7; 200000];\nfn main() {{\n{uses}}}")).compiles();
}

#[test]
fn longest_chains_inside_each_other() {
    let (tests, terms) = (" && x".repeat(19_990), " + 1".repeat(19_990));
    let source = format!(
        "fn first(x: bool) -> bool {{ SUM > 0{tests} }}
        const SUM: i32 = second(true){terms};
        fn second(x: bool) -> i32 {{ if x{tests} {{ 1 }} else {{ 0 }} }}
        fn main() {{ @dbg(first(true)); }}"
    );
    Project::of(source).is_refused("24000");
}
