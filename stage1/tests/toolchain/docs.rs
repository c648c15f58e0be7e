//! The examples in `README.md` and `docs/`.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Project, checkout, files_named};

#[test]
fn examples_do_what_they_say() {
    let project = Project::new();
    for page in pages() {
        let name = page.strip_prefix(checkout()).unwrap().display();
        for (line, example) in examples(&read(&page)) {
            project.write(&format!("{name}/line_{line}.gruel"), as_test(&example));
        }
    }
    project.gruel("test --quiet .").succeeded();
}

#[test]
fn explain_prints_each_page_and_its_example_gives_that_code() {
    let pages = files_named(&checkout().join("docs/errors"), "md");
    assert!(!pages.is_empty());
    for page in pages {
        let code = page.file_stem().unwrap().to_str().unwrap();
        let text = read(&page);
        let project = Project::new();
        project.gruel(&format!("explain {code}")).succeeded().showed(text.lines().nth(2).unwrap());
        for (_, example) in examples(&text).iter().filter(|(_, example)| example.contains("//~")) {
            project.write("example.gruel", example);
            project.gruel("build example.gruel").reported(&format!("[{code}]"));
        }
    }
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in pages() {
        let text = read(&page);
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| target.ends_with(".md") && !target.contains("://")) {
            assert!(page.with_file_name(target).exists(), "{} links to {target}", page.display());
        }
    }
}

fn pages() -> Vec<PathBuf> {
    [files_named(&checkout().join("docs"), "md"), vec![checkout().join("README.md")]].concat()
}

fn read(page: &Path) -> String {
    fs::read_to_string(page).unwrap_or_else(|error| panic!("{}: {error}", page.display()))
}

/// Each block marked exactly `gruel`, with the line that it starts on.
fn examples(page: &str) -> Vec<(usize, String)> {
    let mut examples = Vec::new();
    let mut lines = (1..).zip(page.lines());
    while let Some((start, _)) = lines.find(|(_, line)| line.trim() == "```gruel") {
        let body = lines.by_ref().take_while(|(_, line)| line.trim() != "```");
        examples.push((start, body.flat_map(|(_, line)| [line, "\n"]).collect()));
    }
    examples
}

/// Adds what an example leaves unsaid: that it is only checked, or that it runs and succeeds.
fn as_test(example: &str) -> String {
    let has = |text| example.contains(text);
    if !has("fn main(") {
        format!("{example}//@ check\n")
    } else if has("//~") || has("//@ exit") || has("//@ error") || has("//@ check") {
        example.into()
    } else {
        format!("{example}//@ exit: 0\n")
    }
}
