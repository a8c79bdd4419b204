//! One time of arrival. It is kept in whole billionths, since an `f64` cannot hold epoch nanoseconds.

use crate::unit::Unit;
use jiff::civil::DateTime;
use regex::{Captures, Regex};
use std::borrow::Cow;
use std::sync::LazyLock;

pub(super) const BILLION: i128 = 1_000_000_000;
const FRACTION_DIGITS: usize = 9;

/// A larger number is no time, and could overflow.
const LARGEST: f64 = 1e25;

/// The seconds since 1970 of the years 2000 to 2100.
const EPOCHS: std::ops::Range<f64> = 9.4e8..4.2e9;

/// What a date is rewritten as, before its seconds since 1970. No text has this character.
const DATE_MARK: char = '\u{1}';

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// ISO 8601 and its looser forms, or the common log format, with any zone.
static DATE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let day = r"(?:(\d{4})[-/](\d\d)[-/](\d\d)[T _]|(\d\d)/([A-Za-z]{3})/(\d{4})[: ])";
    let time = r"(\d\d?):(\d\d):(\d\d)(?:\.(\d+)|,(\d{3})(?:\b ))?";
    Regex::new(&format!(r"(?-u){day}{time}(?:Z| ?UTC| ?GMT)?(?: ?([+-])(\d\d)(?::?(\d\d))?\b)?"))
        .ok()
});

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Stamp {
    /// Of a second for a date, and of the file's unit for a number.
    pub billionths: i128,
    pub is_date: bool,
}

impl Stamp {
    /// A number, or a date that [`with_dates_marked`] has rewritten.
    pub fn parse(cell: &str) -> Option<Self> {
        let bare = cell.trim_matches(['[', ']', '(', ')', '"', '\'', ',', ';', ':', ' ']);
        let seconds = bare.strip_prefix(DATE_MARK);
        Some(Self { billionths: billionths(seconds.unwrap_or(bare))?, is_date: seconds.is_some() })
    }

    /// The unit in which this would be a time of this century.
    pub fn epoch_unit(self) -> Option<Unit> {
        let number = self.billionths as f64 / BILLION as f64;
        let units = [Unit::Seconds, Unit::Milliseconds, Unit::Microseconds, Unit::Nanoseconds];
        let is_recent = |unit: &Unit| EPOCHS.contains(&unit.convert(number, Unit::Seconds));
        if self.is_date { Some(Unit::Seconds) } else { units.into_iter().find(is_recent) }
    }
}

fn billionths(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if !whole.is_empty() && is_digits(whole) && is_digits(fraction) {
        let whole = whole.parse::<u64>().ok()?;
        return Some(i128::from(whole) * BILLION + fraction_in_billionths(fraction));
    }
    let number = text.parse::<f64>().ok().filter(|number| number.abs() < LARGEST)?;
    Some((number * BILLION as f64).round() as i128)
}

fn fraction_in_billionths(digits: &str) -> i128 {
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(FRACTION_DIGITS);
    padded.fold(0, |sum, digit| 10 * sum + i128::from(digit - b'0'))
}

/// The text with each date as one word, so that its spaces and commas divide no columns.
pub(super) fn with_dates_marked(text: &str) -> Cow<'_, str> {
    let Some(date) = DATE.as_ref().filter(|_| text.contains(':')) else { return text.into() };
    date.replace_all(text, |found: &Captures| {
        let Some(seconds) = epoch_seconds(found) else { return found[0].to_owned() };
        let fraction = found.get(10).or(found.get(11)).map_or("", |digits| digits.as_str());
        let space = if found[0].ends_with(' ') { " " } else { "" };
        format!("{DATE_MARK}{seconds}.{fraction}{space}")
    })
}

/// A date with no zone is taken as UTC.
fn epoch_seconds(found: &Captures) -> Option<i64> {
    let small = |group: usize| found.get(group)?.as_str().parse::<i8>().ok();
    let year = found.get(1).or(found.get(6))?.as_str().parse().ok()?;
    let named = |name: &str| MONTHS.iter().position(|month| month.eq_ignore_ascii_case(name));
    let month = small(2).or_else(|| Some(named(found.get(5)?.as_str())? as i8 + 1))?;
    let [day, hour, minute] = [small(3).or(small(4))?, small(7)?, small(8)?];
    let start = DateTime::new(year, month, day, hour, minute, 0, 0).ok()?;
    let since_1970 = start.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_secs();
    let [zone_hours, zone_minutes] = [13, 14].map(|group| i64::from(small(group).unwrap_or(0)));
    let sign = if found.get(12).is_some_and(|sign| sign.as_str() == "-") { -1 } else { 1 };
    Some(since_1970 + i64::from(small(9)?) - sign * 60 * (60 * zone_hours + zone_minutes))
}
