//! The JUnit XML report that CI services read.

use super::Outcome;
use crate::disk;

pub fn report(outcomes: &[Outcome]) -> String {
    let failures = outcomes.iter().filter_map(Outcome::failure).count();
    let seconds: f64 = outcomes.iter().map(|outcome| outcome.time.as_secs_f64()).sum();
    let totals =
        format!(r#"tests="{}" failures="{failures}" errors="0" time="{seconds:.3}""#, outcomes.len());
    let cases: String = outcomes.iter().map(test_case).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites {totals}>
  <testsuite name="gruel" {totals}>
{cases}  </testsuite>
</testsuites>
"#
    )
}

fn test_case(outcome: &Outcome) -> String {
    let path = escape(&outcome.test.to_string_lossy());
    let folder = escape(&disk::folder_of(&outcome.test).to_string_lossy());
    let seconds = outcome.time.as_secs_f64();
    let opening =
        format!(r#"    <testcase name="{path}" classname="{folder}" file="{path}" time="{seconds:.3}""#);
    let Some(why) = outcome.failure() else {
        return format!("{opening}/>\n");
    };
    let (summary, details) = (escape(why.lines().next().unwrap_or_default()), escape(why));
    format!("{opening}>\n      <failure message=\"{summary}\">{details}</failure>\n    </testcase>\n")
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' | '\t' => escaped.push(character),
            // XML has no way at all to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.extend(character.escape_unicode()),
            _ => escaped.push(character),
        }
    }
    escaped
}
