//! Says how two modules differ, in a bounded amount of text. Either may be malformed.

mod outline;

use std::collections::{HashMap, HashSet};
use std::fmt::Write;
use std::time::Duration;

use similar::TextDiff;

use crate::console;
use outline::{Named, Outline};

const MAX_LISTED: usize = 20;
const MAX_FUNCTIONS_SHOWN: usize = 5;
const MAX_LINES_SHOWN: usize = 40;

/// A module's name, for the report, and its bytes.
pub type Side<'a> = (&'a str, &'a [u8]);

/// `None` if the modules are identical.
pub fn describe((left_name, left): Side, (right_name, right): Side) -> Option<String> {
    if left == right {
        return None;
    }
    let first = left.iter().zip(right).take_while(|(a, b)| a == b).count();
    let mut report = Report { names: [left_name, right_name], text: String::new() };
    report.line(format_args!(
        "{left_name} ({} bytes) and {right_name} ({} bytes) differ from byte {first}",
        left.len(),
        right.len()
    ));

    let (a, b) = (Outline::read(left), Outline::read(right));
    for (name, outline) in [(left_name, &a), (right_name, &b)] {
        if let Some(problem) = &outline.problem {
            report.line(format_args!("{name} is malformed: {problem}"));
        }
    }
    report.list("section", &changes(&a.sections, &b.sections));
    let functions = changes(&a.functions, &b.functions);
    report.list("function", &functions);

    let length_before_diffs = report.text.len();
    let in_both = functions.iter().filter_map(|change| Some((change.name, change.left?, change.right?)));
    for (name, left, right) in in_both.take(MAX_FUNCTIONS_SHOWN) {
        report.diff(&format!("function {name}"), left, right);
    }
    report.diff("outside functions", &a.declarations, &b.declarations);
    // Custom sections, other encodings of one number and malformed bytes do not show in the text.
    if report.text.len() == length_before_diffs {
        report.diff("bytes", &hex_dump_around(left, first), &hex_dump_around(right, first));
    }
    Some(report.text)
}

/// A unified diff of bounded length; empty if the texts are equal.
pub fn unified(left_name: &str, left: &str, right_name: &str, right: &str) -> String {
    // Past the deadline the diff is still right, though no longer the shortest.
    let diff = TextDiff::configure().timeout(Duration::from_secs(1)).diff_lines(left, right);
    console::clip(&diff.unified_diff().header(left_name, right_name).to_string(), MAX_LINES_SHOWN)
}

/// A part that the two modules do not share, as each has it.
struct Change<'a, T> {
    name: &'a str,
    left: Option<&'a T>,
    right: Option<&'a T>,
}

fn changes<'a, T: PartialEq>(left: &'a Named<T>, right: &'a Named<T>) -> Vec<Change<'a, T>> {
    let by_name = |parts: &'a Named<T>| -> HashMap<&str, &T> { parts.iter().collect() };
    let (in_left, in_right) = (by_name(left), by_name(right));
    let mut seen = HashSet::new();
    left.iter()
        .chain(right.iter())
        .filter(|&(name, _)| seen.insert(name))
        .map(|(name, _)| Change {
            name,
            left: in_left.get(name).copied(),
            right: in_right.get(name).copied(),
        })
        .filter(|change| change.left != change.right)
        .collect()
}

struct Report<'a> {
    names: [&'a str; 2],
    text: String,
}

impl Report<'_> {
    fn line(&mut self, line: std::fmt::Arguments) {
        self.text += &console::clip(&line.to_string(), 1);
    }

    fn list<T>(&mut self, kind: &str, changes: &[Change<T>]) {
        let [left_name, right_name] = self.names;
        for Change { name, left, right } in changes.iter().take(MAX_LISTED) {
            match (left, right) {
                (Some(_), Some(_)) => self.line(format_args!("{kind} {name} differs")),
                (Some(_), None) => self.line(format_args!("{kind} {name} is only in {left_name}")),
                (None, _) => self.line(format_args!("{kind} {name} is only in {right_name}")),
            }
        }
        if changes.len() > MAX_LISTED {
            self.line(format_args!("... and {} more {kind}s", changes.len() - MAX_LISTED));
        }
    }

    fn diff(&mut self, part: &str, left: &str, right: &str) {
        if left != right {
            let [left_name, right_name] = self.names.map(|name| format!("{name}: {part}"));
            self.text.push('\n');
            self.text += &unified(&left_name, left, &right_name, right);
        }
    }
}

fn hex_dump_around(bytes: &[u8], offset: usize) -> String {
    const ROW: usize = 16;
    const ROWS_SHOWN: usize = 5;
    let mut dump = String::new();
    for (row, chunk) in bytes.chunks(ROW).enumerate().skip((offset / ROW).saturating_sub(1)).take(ROWS_SHOWN)
    {
        let hex: Vec<_> = chunk.iter().map(|byte| format!("{byte:02x}")).collect();
        let text: String =
            chunk.iter().map(|&b| if b.is_ascii_graphic() { b as char } else { '.' }).collect();
        let _ = writeln!(dump, "{:08x}  {:47}  {text}", row * ROW, hex.join(" "));
    }
    dump
}
