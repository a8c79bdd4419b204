//! Times and rates with units: `50ms` and `12000/s`.

use super::lists;
use crate::failure::Failure;
use crate::number::rounded;
use redq::Unit;

const NO_UNIT: &str = "has a unit, but the service law has none; give --unit";

/// A list of times in the unit of the `clock`. Each may have a unit of its own, and a range takes
/// one at its end, as in `10..50:10ms`.
pub fn times(text: &str, clock: Option<Unit>) -> Result<Vec<f64>, Failure> {
    let mut times = Vec::new();
    for item in text.split(',') {
        let digits = item.trim().trim_end_matches(char::is_alphabetic);
        let Ok(unit) = item.trim()[digits.len()..].parse::<Unit>() else {
            times.extend(lists::numbers(item)?);
            continue;
        };
        let clock = clock.ok_or_else(|| Failure::bad_input(format!("{item} {NO_UNIT}")))?;
        // The unit may be repeated, as in 10ms..50ms:10ms.
        let numbers = lists::numbers(&digits.replace(&item.trim()[digits.len()..], ""))?;
        times.extend(numbers.into_iter().map(|time| rounded(unit.convert(time, clock), 15)));
        super::check_size(times.len(), 1)?;
    }
    Ok(times)
}

/// A number of jobs in one unit of time, and the unit that the system's times are in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rate {
    pub jobs: f64,
    pub units: Option<[Unit; 2]>,
}

impl Rate {
    /// The rate in the system's own time.
    pub fn in_clock(self) -> f64 {
        self.units.map_or(self.jobs, |[per, clock]| clock.convert(self.jobs, per))
    }
}

/// A list of rates. With a `clock` it must end in a unit, because any default would mislead someone.
pub fn rates(text: &str, clock: Option<Unit>) -> Result<Vec<Rate>, Failure> {
    let (numbers, units) = match (text.rsplit_once('/'), clock) {
        (None, None) => (text.to_owned(), None),
        (None, Some(clock)) => {
            return Err(Failure::bad_input(format!(
                "times are in {clock}, so the rate needs a unit, as in 12000/s"
            )));
        }
        (Some(_), None) => return Err(Failure::bad_input(format!("{text} {NO_UNIT}"))),
        (Some((_, per)), Some(clock)) => {
            (text.replace(&format!("/{per}"), ""), Some([per.parse()?, clock]))
        }
    };
    Ok(lists::numbers(&numbers)?.into_iter().map(|jobs| Rate { jobs, units }).collect())
}

/// The label of an axis that shows a time.
pub fn labelled(name: &str, clock: Option<Unit>) -> String {
    clock.map_or(name.to_owned(), |clock| format!("{name} ({clock})"))
}
