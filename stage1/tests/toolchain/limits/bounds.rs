//! The limits on syntax, types and functions.

use std::fs::File;

use super::{Capped, nested};
use crate::support::{HELLO, Project, each};

const NESTING: usize = 1_000;
const TOO_DEEP: &str = "more than 1000 levels deep";

/// `source` takes a depth. Each level of it counts as `cost` levels of nesting.
#[track_caller]
fn nests(cost: usize, source: impl Fn(usize) -> String) {
    Project::of(source((NESTING - 10) / cost)).compiles();
    for depth in [NESTING + 1, 200_000] {
        Project::of(source(depth)).is_refused(TOO_DEEP).reported("--> main.gruel:");
    }
}

fn expression_nests(cost: usize, open: &str, close: &str) {
    nests(cost, |depth| {
        let expression = nested(depth, open, "x", close);
        format!(
            "fn f(x: i32) -> i32 {{ x }}\nfn main() {{ let x = parse_i32(&\"1\"); let _y = {expression}; }}"
        )
    });
}

#[test]
fn nested_brackets_and_operators() {
    for (open, close) in [("(", ")"), ("f(", ")"), ("[", "]"), ("(", ",)"), ("-", ""), ("(x + ", ")")] {
        expression_nests(1, open, close);
    }
}

#[test]
fn nested_blocks() {
    for (open, close) in [
        ("{", "}"),
        ("if x > 0 {", "} else { 0 }"),
        ("match x { 0 => 0, _ => ", "}"),
        ("while x > 0 { let _s = @format(x);", "}"),
        ("for x in @range(x) {", "}"),
    ] {
        expression_nests(3, open, close);
    }
}

#[test]
fn nested_types() {
    for (open, close) in [("[", "; 1]"), ("(", ",)"), ("Option(", ")"), ("Vec(", ")")] {
        nests(3, |depth| format!("fn f(_x: {}) {{}}\nfn main() {{}}", nested(depth, open, "String", close)));
    }
}

#[test]
fn nested_patterns() {
    nests(1, |depth| {
        let (pattern, value) =
            (nested(depth, "(", "true", ",)"), nested(depth, "(", "random_u32() > 0", ",)"));
        format!("fn main() {{ @dbg(match {value} {{ {pattern} => 1, _ => 0 }}); }}")
    });
}

#[test]
fn nested_anonymous_functions() {
    nests(4, |depth| format!("fn main() {{ {} }}", nested(depth, "let f = fn() {", "", "}; f();")));
}

#[test]
fn nested_chains_count_as_one() {
    let chains = |length| nested(100, "(", "x", &format!("{})", " + x".repeat(length)));
    let source = |length| format!("fn main() {{ let x = random_u32(); @dbg({}); }}", chains(length));
    Project::of(source(198)).compiles();
    Project::of(source(201)).is_refused("a chain of more than 20000");
}

#[test]
fn size_of_the_source() {
    const MIB: usize = 1 << 20;
    Project::of(format!("{HELLO}//{}", " ".repeat(127 * MIB))).prints("hello");
    let project = Project::of("const large = @import(\"large\");\nfn main() {}");
    File::create(project.path("large.gruel")).unwrap().set_len(128 * MIB as u64).unwrap();
    project.is_refused("`large.gruel` takes the program past 128 MiB").reported("--> main.gruel:1:");
}

#[test]
fn number_of_expressions() {
    let terms = "+1".repeat(8_000);
    Project::of(each(1_000, |n| format!("const C{n} = 1{terms};\n")))
        .is_refused("more than 16000000 expressions")
        .reported("--> main.gruel:1000:1");
}

#[test]
fn number_of_items() {
    Project::of(each(2_000_001, |n| format!("fn g{n}() {{}}\n"))).is_refused("more than 2000000 items");
}

#[test]
fn size_of_a_type() {
    let sized = |ty| Project::of(format!("fn main() {{ @dbg(@size_of({ty})); }}"));
    sized("[u8; 1073741824]").prints("1073741824");
    sized("[(); 4000000000]").prints("0");
    for ty in
        ["[u8; 1073741825]", "[[u64; 65536]; 65536]", "([u8; 1073741824], u8)", "Option([u8; 1073741824])"]
    {
        sized(ty).is_refused("at most 1 GiB").reported("--> main.gruel:1:");
    }
    sized("[u8; 18446744073709551615]").is_refused("--> main.gruel:1:");
}

#[test]
fn huge_values_are_handled_by_loops() {
    let source = "fn pass(a: [u64; 100000000]) -> [u64; 100000000] { a }
        fn strings(a: [String; 10000000]) -> bool { a == a }
        fn main() {
            let a = pass([7; 100000000]);
            let b = a;
            for x in b { @dbg(x, a == b); }
            let mut all: Vec([String; 10000000]) = Vec::new();
            @dbg(strings(all.pop()));
        }";
    Project::of(source).compiles();
    Project::of("fn main() { let a = [(); 4000000000]; @dbg(a == a, a.len()); }").compiles();
}

/// Each `S{n}` holds two of the one before.
fn doubling(leaf: &str, count: usize) -> String {
    let levels = each(count, |n| format!("struct S{} {{ a: S{n}, b: S{n} }}\n", n + 1));
    format!(
        "struct S0 {{ {leaf} }}\n{levels}fn same(s: S{count}) -> bool {{ let t = s; t == t }}
        fn main() {{ let mut all: Vec(S{count}) = Vec::new(); @dbg(same(all.pop())); }}"
    )
}

#[test]
fn doubling_structs() {
    Project::of(doubling("n: u8", 28)).compiles();
    Project::of(doubling("text: String", 24)).compiles();
    Project::of(doubling("n: u8", 64)).is_refused("at most 1 GiB");
}

#[test]
fn doubling_structs_of_no_size() {
    Project::of(doubling("", 64)).compiles();
    Project::of(doubling("fn __drop(self) {}", 64)).compiles();
}

#[test]
fn doubling_inferred_types() {
    let source = |leaf, count, last| {
        let levels = each(count, |n| format!("let t{} = (t{n}, t{n});\n", n + 1));
        Project::of(format!("fn main() {{ let t0 = {leaf};\n{levels}{last} }}"))
    };
    source("1", 20, "@dbg(t20 == t20);").compiles();
    source("()", 64, "@dbg(t64 == t64); match t64 { (_, _) => {} }").compiles();
    source("1", 64, "").is_refused("at most 1 GiB");
    source("1", 25, "let _wrong: bool = t25;").is_refused("expected `bool`");
}

#[test]
fn types_that_hold_types() {
    let source = |depth| {
        let levels = each(depth, |n| format!("struct S{n} {{ inner: S{} }}\n", n + 1));
        Project::of(format!(
            "{levels}struct S{depth} {{ text: String }}
            fn main() {{ let mut all: Vec(S0) = Vec::new(); let _s = all.pop(); }}"
        ))
    };
    source(4_000).compiles();
    source(4_100).is_refused("more than 4096 deep");
}

#[test]
fn types_that_hold_earlier_types() {
    let levels = each(50_000, |n| format!("struct S{} {{ inner: S{n} }}\n", n + 1));
    let main = "fn main() { let mut all: Vec(S50000) = Vec::new(); let s = all.pop(); @dbg(s == s); }";
    Project::of(format!("struct S0 {{ n: i32 }}\n{levels}{main}")).compiles();
}

#[test]
fn inferred_types_that_hold_earlier_ones() {
    let source = |depth| {
        let levels = each(depth, |n| format!("let t{} = [t{n}];\n", n + 1));
        Project::of(format!("fn main() {{ let t0 = 1;\n{levels}@dbg(t{depth} == t{depth}); }}"))
    };
    source(4_000).compiles();
    source(20_000).is_refused("more than 4096 deep");
}

#[test]
fn parameters() {
    let source = |count| {
        let (parameters, arguments) =
            (each(count, |n| format!("p{n}: u32, ")), "random_u32(), ".repeat(count));
        let uses = each(count, |n| format!("@dbg(p{n}); "));
        Project::of(format!(
            "fn wide({parameters}) {{ {uses} }}\nfn main() {{ wide({arguments}); wide({arguments}); }}"
        ))
    };
    source(1_000).compiles();
    for count in [1_001, 20_000] {
        source(count).is_refused("`wide` is too large");
    }
}

#[test]
fn code_of_one_function() {
    let source = |count| {
        Project::of(format!(
            "fn main() {{ let x = random_u32();\n{} }}",
            "@dbg(x, 1234567890, x);\n".repeat(count)
        ))
    };
    source(50_000).compiles();
    source(400_000).is_refused("`main` is too large").reported("--> main.gruel:1:4");
}

#[test]
fn work_of_checking_a_match() {
    // No pigeon may be left out and no two may share a hole: true of every value, but slow to prove.
    let source = |holes: usize| {
        let (pigeons, mut arms) = (holes + 1, String::new());
        let mut arm = |value: &str, is_tested: &dyn Fn(usize, usize) -> bool| {
            let slots = each(pigeons * holes, |n| {
                if is_tested(n / holes, n % holes) { value } else { "_" }.to_owned() + ", "
            });
            arms += &format!("({slots}) => {{}}\n");
        };
        for first in 0..pigeons {
            arm("false", &|pigeon, _| pigeon == first);
            for (second, shared) in (0..first).flat_map(|second| (0..holes).map(move |hole| (second, hole))) {
                arm("true", &|pigeon, hole| hole == shared && [first, second].contains(&pigeon));
            }
        }
        Project::of(format!(
            "fn main() {{ let b = random_u32() > 0;\nmatch ({}) {{\n{arms}}} }}",
            "b, ".repeat(pigeons * holes)
        ))
    };
    source(4).compiles();
    source(12).is_refused("too complex to check").reported("--> main.gruel:2:");
}

#[test]
fn doubling_calls_are_not_all_inlined() {
    let levels = each(200, |n| format!("fn g{}(x: u32) -> u32 {{ g{n}(g{n}(x)) }}\n", n + 1));
    Project::of(format!(
        "fn g0(x: u32) -> u32 {{ x * 3 }}\n{levels}fn main() {{ @dbg(g200(random_u32())); }}"
    ))
    .compiles();
}

#[test]
fn doubling_enums() {
    let levels = each(200, |n| format!("enum E{} {{ A(E{n}), B(E{n}) }}\n", n + 1));
    let main =
        "fn main() { let mut all: Vec(E200) = Vec::new(); match all.pop() { E200::A(_) => {} _ => {} } }";
    Project::of(format!("enum E0 {{ A(String) }}\n{levels}{main}")).compiles();
}

#[test]
fn doubling_type_arguments() {
    let levels = each(64, |n| format!("const T{} = Result(Vec(T{n}), Vec(T{n}));\n", n + 1));
    let main = "fn main() { let _all: Vec(T64) = Vec::new(); @dbg(comptime { @type_name(T64).len() }); }";
    Project::of(format!("const T0 = u8;\n{levels}{main}")).compiles();
}

#[test]
fn alternatives_are_not_multiplied_out() {
    let (value, pattern) = ("random_u32(), ".repeat(40), "1 | 3 | 5, ".repeat(40));
    Project::of(format!("fn main() {{ @dbg(match ({value}) {{ ({pattern}) => 1, _ => 0 }}); }}")).compiles();
}

#[test]
fn nested_loops_that_move() {
    let loops =
        each(300, |n| format!("let mut v{n} = \"text\"; while go() {{ sink(v{n}); v{n} = \"more\";\n"));
    let items = "fn go() -> bool { random_u32() > 0 }\nfn sink(_text: String) {}";
    Project::of(format!("{items}\nfn main() {{ {loops}{} }}", "}".repeat(300))).compiles();
}

#[test]
fn size_of_the_constants() {
    let source = |count| {
        let constants = each(count, |n| format!("const C{n}: [u64; 3000000] = [{n} + 1; 3000000];\n"));
        let uses = each(count, |n| format!("@dbg(C{n}[@cast(random_u32())]);\n"));
        Project::of(format!("{constants}fn main() {{\n{uses}}}"))
    };
    source(1).compiles();
    source(200).is_refused("E0006");
}
