//! Long flat chains. They are not nesting to a reader, but their trees are as deep as they are long.

use super::Capped;
use crate::support::{Project, each, seed_compile};

/// With the function around it, a chain of this length is just within the limit. A method call is two links.
const LONGEST: usize = 19_990;

const COUNTER: &str = "struct Counter {
    n: i32,
    fn next(self) -> Self { Counter { n: self.n + 1 } }
    fn maybe(self) -> Option(Self) { Option::Some(self) }
}\n";

/// `expression` may use `x`, which is 1, though the compiler cannot know that.
fn showing(items: &str, expression: &str) -> String {
    format!("{items}fn main() {{\nlet x = parse_i32(&\"1\");\n@dbg({expression});\n}}\n")
}

fn sum(terms: usize) -> String {
    showing("", &format!("x{}", " + x".repeat(terms - 1)))
}

fn else_ifs(count: usize) -> String {
    let branches = each(count, |n| format!("if x == {} {{ {n} }} else ", count - n));
    showing("", &format!("{branches}{{ -1 }}"))
}

fn calls(count: usize) -> String {
    showing(COUNTER, &format!("Counter {{ n: x }}{}.n", ".next()".repeat(count)))
}

#[track_caller]
fn both_compilers_print(source: &str, line: &str) {
    Project::of(source).prints(line);
    Project::new()
        .with("seed.wasm", seed_compile(source))
        .gruel("run seed.wasm")
        .printed(&format!("{line}\n"));
}

#[test]
fn sum_of_5000_terms() {
    both_compilers_print(&sum(5_000), "5000");
}

#[test]
fn chain_of_2000_else_ifs() {
    both_compilers_print(&else_ifs(2_000), "1999");
}

#[test]
fn chain_of_5000_calls() {
    both_compilers_print(&calls(5_000), "5001");
}

#[test]
fn longest_sum() {
    Project::of(sum(LONGEST)).compiles();
    Project::of(sum(20_001)).is_refused("a chain of more than 20000").reported("--> main.gruel:3:");
}

#[test]
fn longest_sum_of_literals() {
    Project::of(showing("", &format!("1{}", " + 1".repeat(LONGEST - 1)))).prints(&LONGEST.to_string());
}

#[test]
fn longest_sum_as_a_constant() {
    let constant = format!("const SUM: i32 = 1{};\n", " + 1".repeat(LONGEST - 1));
    Project::of(showing(&constant, "SUM")).prints(&LONGEST.to_string());
}

#[test]
fn longest_sum_called_at_compile_time() {
    let function = format!("fn sum(x: i32) -> i32 {{ x{} }}\n", " + x".repeat(LONGEST - 1));
    Project::of(showing(&function, "comptime { sum(1) }")).prints(&LONGEST.to_string());
}

#[test]
fn longest_sum_as_an_index() {
    Project::of(showing("", &format!("[x, 7][1{}]", " + 0".repeat(LONGEST)))).prints("7");
}

#[test]
fn longest_sum_with_a_mistake() {
    Project::of(showing("", &format!("true{}", " + x".repeat(LONGEST)))).is_refused("`bool`");
}

#[test]
fn longest_condition() {
    for operator in ["&&", "||"] {
        let tests = each(LONGEST, |n| format!(" {operator} x != {n}"));
        Project::of(showing("", &format!("if x > 0{tests} {{ 1 }} else {{ 0 }}"))).compiles();
    }
}

#[test]
fn longest_else_if() {
    Project::of(else_ifs(LONGEST)).compiles();
    Project::of(else_ifs(20_001)).is_refused("a chain of more than 20000");
}

#[test]
fn longest_else_if_let() {
    let branches = each(LONGEST, |n| format!("if let {n} = x {{ {n} }} else "));
    Project::of(showing("", &format!("{branches}{{ -1 }}"))).compiles();
}

#[test]
fn longest_else_if_at_compile_time() {
    let branches = each(LONGEST, |n| format!("if 0 == {} {{ {n} }} else ", n + 1));
    Project::of(showing("", &format!("comptime {{ {branches}{{ -1 }} }}"))).prints("-1");
    Project::of(showing("", &format!("{}{{ -1 }}", branches.replace("if", "comptime if")))).prints("-1");
}

#[test]
fn longest_chain_of_calls() {
    Project::of(calls(LONGEST / 2)).compiles();
    Project::of(calls(10_001)).is_refused("a chain of more than 20000");
}

#[test]
fn longest_chain_of_calls_at_compile_time() {
    let chain = format!("comptime {{ Counter {{ n: 0 }}{}.n }}", ".next()".repeat(LONGEST / 2));
    Project::of(showing(COUNTER, &chain)).prints(&(LONGEST / 2).to_string());
}

#[test]
fn longest_chain_of_early_returns() {
    let links = ".maybe()?".repeat(LONGEST / 3);
    let function = format!("{COUNTER}fn last(c: Counter) -> Option(i32) {{ Option::Some(c{links}.n) }}\n");
    Project::of(showing(&function, "last(Counter { n: x }).unwrap()")).compiles();
}

#[test]
fn chain_of_temporaries_that_are_dropped() {
    Project::of(showing("", &format!("@format(x){}.len()", ".clone()".repeat(5_000)))).compiles();
}

#[test]
fn longest_chain_of_fields_and_indexes() {
    let tree = "struct Tree { n: i32, children: Vec(Tree) }\n";
    let path = ".children[0]".repeat(LONGEST / 2);
    let function =
        format!("{tree}fn bump(tree: MutRef(Tree)) -> i32 {{ tree{path}.n += 1; tree{path}.n }}\n");
    Project::of(showing(&function, "{ let mut t = Tree { n: x, children: Vec::new() }; bump(&mut t) }"))
        .compiles();
}

#[test]
fn longest_or_pattern() {
    let alternatives = each(LONGEST, |n| format!(" | {}", 2 * n + 1));
    Project::of(showing("", &format!("match x {{ 0{alternatives} => 1, _ => 0 }}"))).compiles();
}

#[test]
fn chain_of_20000_functions() {
    let links = each(20_000, |n| format!("fn g{n}(x: i32) -> i32 {{ g{}(x) + 1 }}\n", n + 1));
    Project::of(showing(&(links + "fn g20000(x: i32) -> i32 { x }\n"), "g0(x)")).compiles();
}

#[test]
fn chain_of_20000_inferred_variables() {
    let links = each(20_000, |n| format!("let v{} = v{n} + 1;\n", n + 1));
    Project::of(showing("", &format!("{{ let v0 = 0;\n{links}let last: u64 = v20000; last }}")))
        .prints("20000");
}

#[test]
fn chain_of_2000_imports() {
    let project = Project::of(showing("const first = @import(\"m0\");\n", "first.depth()"));
    for n in 0..2_000 {
        let source =
            format!("const next = @import(\"m{}\");\npub fn depth() -> i32 {{ next.depth() + 1 }}", n + 1);
        project.write(&format!("m{n}.gruel"), source);
    }
    project.with("m2000.gruel", "pub fn depth() -> i32 { 0 }").prints("2000");
}
