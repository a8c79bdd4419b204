//! Parses one latency in any common notation: `12.5`, `1 234,5`, `900 µs`.

use super::Fault;
use super::spelling::{is_letter, unit_named};
use crate::base::Unit;
use crate::base::choice::choice;
use crate::io::files::dates::joined_length;

/// The maximum characters of a cell kept as evidence or shown in a message.
const MAX_KEPT_CHARS: usize = 60;

choice! {
    /// The decimal mark. The other of the two may group the thousands.
    Decimal as "decimal" {
        /// `1,234.5`
        #[default]
        Point = "point",
        /// `1.234,5`
        Comma = "comma",
    }
}

/// Reads the numbers of one column, which all have the same decimal mark.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::io::files) struct Notation(pub Option<Decimal>);

const GAPS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

impl Notation {
    /// Infers the decimal mark from the unambiguous `cells`. A few stray commas do not outvote many
    /// points.
    pub fn learn<'a>(self, cells: impl Iterator<Item = &'a str>) -> Self {
        let (mut points, mut commas, mut dotted) = (0, 0, 0);
        for cell in cells {
            match parse_with_each_mark(split_unit(cell).0) {
                [Some(_), None] => points += 1,
                [None, Some(_)] => commas += 1,
                _ => dotted += usize::from(cell.contains('.')),
            }
        }
        let mark = if commas >= points + dotted { Decimal::Comma } else { Decimal::Point };
        Self(self.0.or((points + commas > 0).then_some(mark)))
    }

    /// The number in a cell, and any unit after it.
    pub fn read(&mut self, cell: &str) -> Result<(f64, Option<Unit>), Fault> {
        if let Some(value) = self.0.and_then(|mark| ungrouped(cell, mark)) {
            return Ok((value, None));
        }
        let (digits, unit) = split_unit(cell);
        if let Some(value) =
            plain(digits).filter(|_| self.0 == Some(Decimal::Point) || !digits.contains('.'))
        {
            return Ok((value, unit));
        }
        let (mark, value) = match (self.0, parse_with_each_mark(digits)) {
            (_, [None, None]) => {
                let seconds = compound_seconds(cell)
                    .ok_or_else(|| format!("{} is not a number", quoted(cell)))?;
                return Ok((seconds, Some(Unit::Seconds)));
            }
            (None, [Some(one), Some(other)]) if one == other => return Ok((one, unit)),
            (None, [Some(_), Some(_)]) if digits.contains(',') => {
                let advice =
                    "give --decimal comma for the first, or --decimal point for the second";
                return Err(format!(
                    "the comma in {} is ambiguous: it may mark decimals or thousands; {advice}",
                    quoted(cell)
                ));
            }
            (None | Some(Decimal::Point), [Some(value), _]) => (Decimal::Point, value),
            (None | Some(Decimal::Comma), [_, Some(value)]) => (Decimal::Comma, value),
            (Some(mark), _) => {
                return Err(format!(
                    "{} is not a number with a decimal {mark}, as the others are; --decimal sets \
                     the mark",
                    quoted(cell)
                ));
            }
        };
        self.0 = Some(mark);
        Ok((value, unit))
    }
}

/// Whether a cell is a number in either notation, with or without a unit, or a joined date.
pub(in crate::io::files) fn is_number(cell: &str) -> bool {
    parse_loosely(cell).is_some() || joined_length(cell) == Some(cell.len())
}

/// A cell's value under either decimal mark, in milliseconds if it has a unit. Used only to
/// classify columns.
pub(super) fn parse_loosely(cell: &str) -> Option<f64> {
    if !cell.bytes().any(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let (digits, unit) = split_unit(cell);
    let value = plain(digits).or_else(|| parse_with_each_mark(digits).into_iter().flatten().next());
    let in_milliseconds =
        |value: f64| unit.map_or(value, |unit| unit.convert(value, Unit::Milliseconds));
    value.map(in_milliseconds).or_else(|| Some(1e3 * compound_seconds(cell)?))
}

/// Whether a cell says that there is no value. Proxies write −1 for a request that reached no
/// server, and pgbench a word for a transaction that did not run.
pub(super) fn is_missing(cell: &str) -> bool {
    const MARKS: &str =
        "nan -nan nat n/a #n/a #nv na <na> null nil none - skipped failed serialization deadlock";
    let may_be_mark = !cell.starts_with(|c: char| c.is_ascii_digit());
    let is_minus_one = || cell.starts_with('-') && number(split_unit(cell).0) == Ok(-1.0);
    let is_mark = || MARKS.split(' ').any(|mark| cell.eq_ignore_ascii_case(mark));
    may_be_mark && (cell.is_empty() || is_mark() || is_minus_one())
}

/// Whether a cell is a number with a unit after it.
pub(super) fn has_unit(cell: &str) -> bool {
    (split_unit(cell).1.is_some() || compound_seconds(cell).is_some()) && is_number(cell)
}

/// Parses a number with either decimal mark and no thousands separators.
pub(super) fn number(text: &str) -> Result<f64, Fault> {
    plain(text)
        .or_else(|| plain(&text.replace(',', ".")))
        .ok_or_else(|| format!("{} is not a number", quoted(text)))
}

/// Text from a file, short enough for a message.
pub(in crate::io::files) fn quoted(text: &str) -> String {
    let start = shortened(text);
    format!("{start:?}{}", if start.len() < text.len() { "…" } else { "" })
}

/// Truncates text for a message.
pub(super) fn shortened(text: &str) -> String {
    text.chars().take(MAX_KEPT_CHARS).collect()
}

/// The fast path for a number with a known `mark`, and no separators or unit.
fn ungrouped(cell: &str, mark: Decimal) -> Option<f64> {
    if mark == Decimal::Point {
        return plain(cell);
    }
    let (whole, fraction) = cell.split_once(',')?;
    let mut text = arrayvec::ArrayString::<32>::new();
    [whole, ".", fraction].into_iter().try_for_each(|part| text.try_push_str(part)).ok()?;
    plain(&text)
}

/// The seconds in `1m2.5s` or `1h0m0s`, as Go and the shell write longer times.
fn compound_seconds(cell: &str) -> Option<f64> {
    let (larger, seconds) = cell.strip_suffix('s')?.split_once('m')?;
    let (hours, minutes) = larger.split_once('h').unwrap_or(("0", larger));
    let [hours, minutes] = [hours, minutes].map(|count| count.parse::<u32>().ok().map(f64::from));
    Some(
        3_600.0 * hours?
            + 60.0 * minutes?
            + number(seconds).ok().filter(|&seconds| seconds >= 0.0)?,
    )
}

fn plain(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

fn split_unit(cell: &str) -> (&str, Option<Unit>) {
    let digits = cell.trim_end_matches(is_letter);
    let unit =
        Some(&cell[digits.len()..]).filter(|letters| !letters.is_empty()).and_then(unit_named);
    let is_compound = digits.contains('m');
    unit.filter(|_| !is_compound).map_or((cell, None), |unit| (digits.trim_end(), Some(unit)))
}

/// The value with a decimal point, and with a decimal comma.
fn parse_with_each_mark(digits: &str) -> [Option<f64>; 2] {
    // A spreadsheet's apostrophe keeps a number as text.
    let digits = digits.trim_start_matches('\'').replace('−', "-");
    [('.', ','), (',', '.')].map(|(mark, separator)| {
        let (whole, fraction) = digits.split_once(mark).unwrap_or((&digits, ""));
        let groups = whole.split(|c| c == separator || GAPS.contains(&c));
        let mut later = groups.clone();
        let first = later.next()?;
        let lead = first.trim_start_matches(['-', '+']);
        let is_group = |own: &str| own.len() == 3 && own.bytes().all(|byte| byte.is_ascii_digit());
        let is_grouped = (1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && !digits.ends_with(',')
            && later.all(is_group);
        (first == whole || is_grouped).then_some(())?;
        let point = if fraction.is_empty() { "" } else { "." };
        plain(&String::from_iter(groups.chain([point, fraction])))
    })
}
