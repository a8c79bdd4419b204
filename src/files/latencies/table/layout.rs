//! Finding the delimiter and the header in the first lines of a table.

use super::cells::{Cells, NONE};
use super::heading;
use crate::files::latencies::collector::Collector;
use crate::files::latencies::value::{Decimal, is_number};

/// A spreadsheet's errors, such as `#N/A` and `####`, are not comments.
pub(super) fn is_comment(line: &str) -> bool {
    let is_error = |rest: &str| {
        ["N/", "NV", "VALUE", "WERT", "DIV", "REF", "NUM", "NAME", "NULL", "##"]
            .iter()
            .any(|name| rest.starts_with(name))
    };
    line.trim_start().strip_prefix('#').is_some_and(|rest| !is_error(rest))
}

/// The delimiter, and whether it is in doubt.
pub(super) fn delimiter(head: &[&str], out: &Collector) -> (char, bool) {
    let data: Vec<_> = head
        .iter()
        .copied()
        .filter(|line| line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line))
        .collect();
    let is_split = |line: &&str, delimiter: char| Cells::of(line, delimiter).len() > 1;
    // Titles may hold digits too, so the later lines can decide alone.
    let splits = |delimiter: char| {
        2 * data.iter().filter(|line| is_split(line, delimiter)).count() > data.len()
            || (data.len() > 1 && data[data.len() / 2..].iter().all(|line| is_split(line, delimiter)))
    };
    if let Some(delimiter) = ['\t', ';', '|'].into_iter().find(|&delimiter| splits(delimiter)) {
        return (delimiter, false);
    }
    let singles: Vec<_> = data.iter().copied().filter(|line| is_single(line)).collect();
    let is_spaced = |line: &&&str| {
        Cells::of(line, ' ').iter().filter(|cell| is_number(cell) && !cell.ends_with(',')).count() > 1
    };
    let are_spaced = 2 * data.iter().filter(is_spaced).count() > data.len()
        && !data.iter().all(|line| line.contains(", "));
    if 2 * singles.len() <= data.len() {
        return (
            if splits(',') && !are_spaced {
                ','
            } else if splits(' ') {
                ' '
            } else {
                NONE
            },
            false,
        );
    }
    one_or_several(head, &singles, out)
}

/// The same where each of the `singles` could be one number, such as 12,5 or 1 234, or several.
fn one_or_several(head: &[&str], singles: &[&str], out: &Collector) -> (char, bool) {
    let header = head.iter().take_while(|line| !is_single(line)).last();
    let Some(delimiter) = [',', ' ']
        .into_iter()
        .find(|&delimiter| singles.iter().all(|line| Cells::of(line, delimiter).len() > 1))
    else {
        return (NONE, false);
    };
    let firsts: Vec<_> =
        singles.iter().filter_map(|line| Cells::of(line, delimiter).get(0).parse::<f64>().ok()).collect();
    let are_counted = firsts.len() > 3 && firsts.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    // "Latency, ms" is one heading, and so is "Response time".
    let names_several = header.map(|line| {
        Cells::of(line, delimiter).width() > 1 && (are_counted || (delimiter == ',' && !line.contains(", ")))
    });
    match names_several {
        Some(true) => (delimiter, false),
        None if out.notation.0 != Some(Decimal::Comma) && (are_counted || out.choice.wanted().is_some()) => {
            (delimiter, false)
        }
        _ if delimiter == ' ' => {
            (if header.is_some_and(|line| Cells::of(line, ' ').len() == 1) { NONE } else { ' ' }, false)
        }
        _ => (NONE, names_several.is_none() && out.notation.0.is_none()),
    }
}

fn is_single(line: &str) -> bool {
    is_number(Cells::of(line, NONE).get(0))
}

/// The header is the best of the rows of text before the first full row of numbers.
pub(super) fn header(rows: &[Cells], numeric: &[usize]) -> Option<usize> {
    let first_full =
        rows.iter().position(|row| numeric.iter().all(|&column| is_number(row.get(column)))).unwrap_or(0);
    // A spoilt value must not pass for a heading, and be lost.
    let is_spoilt = |cell: &str| {
        let is_marker = [
            "n/a", "na", "nan", "inf", "infinity", "null", "none", "timeout", "error", "err", "failed",
            "fail", "lost",
        ]
        .contains(&cell.to_lowercase().as_str());
        is_marker
            || (cell.starts_with(|c: char| c.is_ascii_digit() || "+-.<>".contains(c))
                && heading::likelihood(cell) < 2)
            || (cell.starts_with('#') && !is_comment(cell))
    };
    let is_text = |&index: &usize| {
        let row = &rows[index];
        row.width() > 0
            && numeric.iter().all(|&column| !is_number(row.get(column)) && !is_spoilt(row.get(column)))
    };
    let merit = |&index: &usize| {
        let cells = || numeric.iter().map(|&column| rows[index].get(column));
        (
            cells().filter(|cell| !cell.is_empty()).count().min(2),
            cells().any(|cell| heading::likelihood(cell) > 0),
        )
    };
    let best = (0..first_full).filter(is_text).max_by_key(merit)?;
    // A title can speak of latency too, and is then followed by the real header.
    let is_title =
        rows[best].get(0).split_whitespace().count() > 2 && heading::unit(rows[best].get(0)).is_none();
    let is_units = |&index: &usize| is_text(&index) && (is_title || are_units(&rows[index]));
    (best + 1..first_full).find(is_units).or(Some(best))
}

fn are_units(row: &Cells) -> bool {
    let is_unit = |cell: &str| cell.trim_matches(['(', ')', '[', ']']).parse::<crate::unit::Unit>().is_ok();
    row.iter().any(is_unit) && row.iter().all(|cell| is_unit(cell) || cell.len() < 2)
}

/// The headings of a preamble that ends in its header. A row of units joins the row above it.
pub(super) fn headings(preamble: &[Cells]) -> Vec<String> {
    let clean = |cell: &str| cell.trim_start_matches("# ").to_owned();
    match preamble {
        [.., names, units] if are_units(units) && names.width() >= units.width() => names
            .iter()
            .enumerate()
            .map(|(column, name)| clean(format!("{name} {}", units.get(column)).trim()))
            .collect(),
        _ => preamble.iter().last().into_iter().flat_map(Cells::iter).map(clean).collect(),
    }
}
