//! Functions with so many variables, arms, loops or views that the checker's states span many words.

use crate::support::{Project, each};

const LOUD: &str = "struct Loud { id: i32, fn __drop(self) { @dbg(self.id); } }\nfn sink(_loud: Loud) {}\n";

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    each(count, |number| line(number) + "\n")
}

fn project(function: &str, call: &str) -> Project {
    Project::of(format!("{LOUD}{function}\nfn main() {{ {call}; }}\n"))
}

/// Moves every third variable, by a test that the compiler cannot decide.
fn conditional_moves(count: usize) -> Project {
    let variables = lines(count, |n| format!("let v{n} = Loud {{ id: {n} }};"));
    let moves = lines(count, |n| format!("if {n} % step == 0 {{ sink(v{n}); }}"));
    project(&format!("fn run(step: i32) {{\n{variables}{moves}}}"), "run(3)")
}

#[test]
fn conditionally_moved_variables_each_drop_once() {
    const COUNT: usize = 200;
    let moved = (0..COUNT).filter(|n| n % 3 == 0);
    let kept = (0..COUNT).rev().filter(|n| n % 3 != 0);
    let drops: String = moved.chain(kept).map(|n| format!("{n}\n")).collect();
    conditional_moves(COUNT).gruel("run --no-cache main.gruel").succeeded().printed(&drops);
}

/// It is not run, because the engine is slow to translate a function with so many live locals.
#[test]
fn thousands_of_conditionally_moved_variables_compile() {
    conditional_moves(5_000).gruel("build main.gruel").succeeded();
}

#[test]
fn one_arm_in_thousands_is_enough_to_move() {
    let arms = lines(20_000, |n| match n {
        12_345 => format!("{n} => sink(x),"),
        _ => format!("{n} => {{ let _own = Loud {{ id: {n} }}; }}"),
    });
    let function = format!("fn run(n: i32, x: Loud) {{\nmatch n {{\n{arms}_ => {{}}\n}}\nsink(x);\n}}");
    let checked = project(&function, "run(0, Loud { id: 0 })").gruel("check main.gruel");
    checked.exited(1).reported("use of moved value `x`").reported("12345 => sink(x)");
}

#[test]
fn move_in_the_innermost_loop_reaches_the_outermost() {
    const DEPTH: usize = 100;
    let (open, close) = ("while again {\n".repeat(DEPTH), "}\n".repeat(DEPTH));
    let function = format!(
        "fn run(again: bool) {{\nlet mut x = Loud {{ id: 0 }};\nwhile again {{\n@dbg(x.id);\n\
         {open}x = Loud {{ id: 1 }};\nsink(x);\n{close}}}\n}}"
    );
    let checked = project(&function, "run(false)").gruel("check main.gruel");
    checked.exited(1).reported("use of moved value `x`").reported("in an earlier round");
}

#[test]
fn long_chain_of_views_ends_with_its_first_link() {
    let links = lines(2_000, |_| "let rest = if skip { &rest[1..] } else { rest };".to_owned());
    let function = format!(
        "fn run(skip: bool) {{\nlet mut all = @vec(1);\nlet rest = &all[..];\n\
         {links}all.push(2);\n@dbg(rest[0]);\n}}"
    );
    let checked = project(&function, "run(false)").gruel("check main.gruel");
    checked.exited(1).reported("use of `rest` after `all` was mutably borrowed");
}
