//! Lists and ranges of numbers: `2,4`, `5..9` and `0.1..0.9:0.1`.

use crate::base::number::{Full, tidy};
use crate::base::{Error, Result};

/// The maximum number of values that one study may compute.
const MAX_NUMBERS: usize = 10_000_000;

/// Every integer up to this is exact in `f64`.
const MAX_WHOLE: f64 = 1e15;

/// A range includes its end if it falls short by less than this fraction of a step.
const STEP_ROUNDING: f64 = 1e-6;

/// Rejects a study that would compute more than `MAX_NUMBERS` values.
pub(crate) fn check_size(rows: usize, numbers_per_row: usize) -> Result<()> {
    if rows.saturating_mul(numbers_per_row) <= MAX_NUMBERS {
        return Ok(());
    }
    let size = format!("the sweep has {rows} rows of {numbers_per_row} numbers");
    Err(Error::Conflict(format!("{size}, and the limit is {MAX_NUMBERS} numbers")))
}

/// Every number in a comma-separated list of numbers and ranges. A range includes both ends.
pub(crate) fn numbers(text: &str) -> Result<Vec<f64>> {
    if let Ok(one) = number(text) {
        return Ok(vec![one]);
    }
    let ranges = text.split(',').map(Range::parse).collect::<Result<Vec<_>>>()?;
    let count: f64 = ranges.iter().map(|range| range.count).sum();
    if count > MAX_NUMBERS as f64 {
        let message = format!(
            "{text} has {} values, and the limit for a sweep is {MAX_NUMBERS} numbers",
            Full(count)
        );
        return Err(Error::Conflict(message));
    }
    Ok(ranges.iter().flat_map(Range::values).collect())
}

/// The same, where an item may be in percent: `40%`, or `10..50:10%`.
pub(crate) fn fractions(text: &str) -> Result<Vec<f64>> {
    with_percents(text, |item| item.ends_with('%').then(|| item.replace('%', "")))
}

/// The levels of quantiles, which may also be percentiles: `p99.9`.
pub(crate) fn levels(text: &str) -> Result<Vec<f64>> {
    const MARKS: [char; 3] = ['p', 'P', '%'];
    with_percents(text, |item| {
        (item.starts_with(['p', 'P']) || item.ends_with('%')).then(|| item.replace(MARKS, ""))
    })
}

/// `unmarked` gives the text of an item that is in percent, without the marks that say so.
fn with_percents(text: &str, unmarked: impl Fn(&str) -> Option<String>) -> Result<Vec<f64>> {
    if text.split(',').all(|item| unmarked(item.trim()).is_none()) {
        return numbers(text);
    }
    let mut all = Vec::new();
    for item in text.split(',') {
        match unmarked(item.trim()) {
            Some(percents) => all.extend(numbers(&percents)?.iter().map(|own| tidy(own / 100.0))),
            None => all.extend(numbers(item)?),
        }
        check_size(all.len(), 1)?;
    }
    Ok(all)
}

/// One number, which may be in percent.
pub(crate) fn fraction(text: &str) -> Result<f64> {
    match text.trim().strip_suffix('%') {
        Some(percent) => Ok(tidy(number(percent)? / 100.0)),
        None => number(text),
    }
}

pub(crate) fn wholes(text: &str) -> Result<Vec<usize>> {
    numbers(text)?.into_iter().map(|value| whole(value, 1.0)).collect()
}

/// Whole numbers that may be 0.
pub(crate) fn counts(text: &str) -> Result<Vec<usize>> {
    numbers(text)?.into_iter().map(|value| whole(value, 0.0)).collect()
}

pub(crate) fn one_whole(text: &str) -> Result<usize> {
    whole(number(text)?, 1.0)
}

fn whole(value: f64, least: f64) -> Result<usize> {
    if value.fract() == 0.0 && (least..=MAX_WHOLE).contains(&value) {
        return Ok(value as usize);
    }
    Err(Error::Conflict(format!("{} is not a whole number from {least} to 1e15", Full(value))))
}

pub(crate) fn number(text: &str) -> Result<f64> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| Error::Conflict(format!("{text:?} is not a finite number")))
}

struct Range {
    start: f64,
    step: f64,
    count: f64,
}

impl Range {
    fn parse(text: &str) -> Result<Self> {
        let Some((start, rest)) = text.split_once("..") else {
            return Ok(Self { start: number(text)?, step: 0.0, count: 1.0 });
        };
        let fault = |cause| Err(Error::Conflict(format!("the range {text} {cause}")));
        // Rust programmers write `..=`, and `1...5` must not be read as 1 to 0.5.
        let rest = rest.trim_start_matches('=');
        if rest.starts_with('.') && !start.starts_with('.') {
            return fault("is ambiguous: write two dots, as in 1..5 or 0..0.5:0.1");
        }
        let (end, step) =
            rest.split_once(':').map_or((rest, None), |(end, step)| (end, Some(step)));
        let (start, end) = (number(start)?, number(end)?);
        let step = match step {
            Some(step) => number(step)?,
            None if start.fract() == 0.0 && end.fract() == 0.0 => 1.0,
            None => return fault("needs a step, as in 0.1..0.9:0.1"),
        };
        if step <= 0.0 {
            fault("must have a positive step")
        } else if end < start {
            fault("is empty: it must not end before it starts")
        } else {
            Ok(Self { start, step, count: ((end - start) / step + STEP_ROUNDING).floor() + 1.0 })
        }
    }

    fn values(&self) -> impl Iterator<Item = f64> {
        let later = (1..self.count as usize).map(|i| tidy(self.start + i as f64 * self.step));
        std::iter::once(self.start).chain(later)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_both_ends_and_clean_decimals() {
        assert_eq!(numbers("0.1..0.4:0.1, 7").unwrap(), [0.1, 0.2, 0.3, 0.4, 7.0]);
        assert_eq!(numbers("5..=7,1..6:2").unwrap(), [5.0, 6.0, 7.0, 1.0, 3.0, 5.0]);
    }
}
