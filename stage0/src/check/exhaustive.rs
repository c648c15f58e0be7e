//! Whether the patterns of a `match` cover every value, by the usual pattern matrix.

use crate::error::{Res, Span, bail};
use crate::typed::{Pattern, Test};
use crate::types::{Kind, Ty, Types};

/// The tests that one arm still has to make, the next last.
type Row<'a> = Vec<Test<'a>>;

pub fn check(types: &Types, ty: Ty, patterns: &[Pattern], span: Span) -> Res<()> {
    if patterns.is_empty() && types.variant_count(ty) == 0 {
        return Ok(());
    }
    match witness(types, &[ty], patterns.iter().map(|pattern| vec![pattern.test]).collect()) {
        Some(values) => bail!(span, "this `match` does not cover `{}`", values[0]),
        None => Ok(()),
    }
}

/// Values for `columns` that no row matches, if there are any.
fn witness(types: &Types, columns: &[Ty], mut pending: Vec<Row>) -> Option<Vec<String>> {
    if pending.iter().any(|row| row.iter().all(|test| matches!(test, Test::Any))) {
        return None;
    }
    let Some((&ty, others)) = columns.split_last() else { return Some(Vec::new()) };
    let mut rows = Vec::new();
    while let Some(mut row) = pending.pop() {
        match row.pop()? {
            Test::Or(all) => pending.extend(all.iter().map(|pattern| [&row[..], &[pattern.test]].concat())),
            head => rows.push((head, row)),
        }
    }
    // The rows that admit a value with members of these types, and the witness among those.
    let descend = |members: &[Ty], admits: &dyn Fn(Test) -> bool| {
        let opened =
            rows.iter().filter(|(head, _)| matches!(head, Test::Any) || admits(*head)).map(|(head, row)| {
                match head {
                    Test::Members(_, inner) => {
                        row.iter().copied().chain(inner.iter().map(|pattern| pattern.test)).collect()
                    }
                    _ => [&row[..], &vec![Test::Any; members.len()]].concat(),
                }
            });
        witness(types, &[others, members].concat(), opened.collect())
    };
    let with = |mut values: Vec<String>, value: String| {
        values.push(value);
        values
    };
    if rows.iter().any(|(head, _)| matches!(head, Test::Members(..))) {
        return (0..types.variant_count(ty)).find_map(|variant| {
            let members = types.members(ty, variant);
            let mut values =
                descend(&members, &|head| matches!(head, Test::Members(own, _) if own == variant))?;
            let payload = values.split_off(others.len());
            Some(with(values, show_variant(types, ty, variant, &payload)))
        });
    }
    if !rows.iter().any(|(head, _)| matches!(head, Test::Range(..))) {
        return descend(&[], &|_| false).map(|values| with(values, "_".into()));
    }
    // If any value is missed, one is missed at the start of the type or just after a range.
    let ends = rows
        .iter()
        .filter_map(|(head, _)| if let Test::Range(_, high) = head { Some(high + 1) } else { None });
    let spans = values_of(types, ty);
    let mut candidates = spans
        .iter()
        .map(|span| span.0)
        .chain(ends)
        .filter(|value| spans.iter().any(|span| (span.0..=span.1).contains(value)));
    candidates.find_map(|value| {
        let values =
            descend(&[], &|head| matches!(head, Test::Range(low, high) if (low..=high).contains(&value)))?;
        Some(with(values, if ty == Ty::BOOL { (value == 1).to_string() } else { value.to_string() }))
    })
}

fn values_of(types: &Types, ty: Ty) -> Vec<(i128, i128)> {
    match types.kind(ty) {
        Kind::Number(_, scalar) => vec![scalar.range()],
        Kind::Char => vec![(0, 0xD7FF), (0xE000, 0x10_FFFF)],
        _ => vec![(0, 1)],
    }
}

fn show_variant(types: &Types, ty: Ty, variant: usize, payload: &[String]) -> String {
    let payload = if payload.is_empty() { String::new() } else { format!("({})", payload.join(", ")) };
    match types.adt(ty) {
        Some(adt) if adt.is_enum => format!("{}::{}{payload}", adt.name, adt.variants[variant].name),
        Some(adt) => format!("{}{payload}", adt.name),
        None => payload,
    }
}
