//! From the times in a file to a trace, with what a reader should know of them.

use super::Recording;
use super::fields::Column;
use super::stamp::{BILLION, Stamp};
use crate::files::Fault;
use crate::number::time;
use crate::system::Trace;
use crate::unit::Unit;

/// Times are in order if sorting moves them by less than this part of their span, on average. Values in
/// random order move by a third.
const MOST_DISORDER: f64 = 0.05;

/// A clock is too coarse if its tick is this part of the mean gap, and some times are tied.
const COARSE_TICK: f64 = 0.2;

/// Fewer arrivals than this show little of a pattern.
const FEW_ARRIVALS: usize = 100;

pub(super) struct Times<'a> {
    column: &'a Column,
    billionths: Vec<i128>,
    /// The number of lines with no time, and the first of them.
    skipped: Option<(usize, usize)>,
}

impl<'a> Times<'a> {
    pub fn new(column: &'a Column) -> Self {
        Self { column, billionths: Vec::new(), skipped: None }
    }

    pub fn add(&mut self, stamp: Option<Stamp>, line: usize) {
        match stamp {
            Some(stamp) => self.billionths.push(stamp.billionths),
            None => self.skipped.get_or_insert((0, line)).0 += 1,
        }
    }

    pub fn len(&self) -> usize {
        self.billionths.len()
    }

    pub fn finish(mut self) -> Result<Recording, Fault> {
        let mut warnings = Vec::new();
        if let Some((count, first)) = self.skipped {
            let lines = format!("{count} lines, from line {first} on, have no time of arrival");
            if count > self.len() {
                return Err(format!("{lines}, and only {} have one", self.len()));
            }
            warnings.push(format!("{lines}, and were left out"));
        }
        let disorder = self.sort();
        let gaps = || self.billionths.windows(2).map(|pair| pair[1] - pair[0]);
        let trace = Trace::from_gaps(gaps().map(in_units)).map_err(|cause| cause.to_string())?;
        if disorder > MOST_DISORDER && self.column.example.epoch_unit().is_none() {
            return Err(
                "its numbers are far from ascending, so they are no times of arrival; for a \
                        sample of the gaps between arrivals, write file: in place of trace:"
                    .into(),
            );
        } else if disorder > MOST_DISORDER {
            warnings.push(
                "its times are far from ascending, as in joined logs, and were sorted".into(),
            );
        }
        let unit = self.column.unit();
        let tick = in_units(gaps().fold(0, common_divisor));
        if tick * trace.rate() >= COARSE_TICK && gaps().any(|gap| gap == 0) {
            let [tick, gap] = [tick, 1.0 / trace.rate()].map(|own| time(own, unit.map(Unit::name)));
            warnings.push(format!(
                "its resolution of {tick} is too coarse for a mean gap of {gap}: requests that share \
                 a time arrive together, so the latency is overstated"
            ));
        }
        if self.len() < FEW_ARRIVALS {
            warnings.push(format!("it has only {} arrivals, which repeat", self.len()));
        }
        Ok(Recording { trace, unit, warnings })
    }

    /// Sorts the times, and says how far that moved them from either order, as a part of their span.
    fn sort(&mut self) -> f64 {
        let given: Vec<f64> = self.billionths.iter().map(|&time| time as f64).collect();
        self.billionths.sort_unstable();
        let sorted = || self.billionths.iter().map(|&time| time as f64);
        let distance = |(given, sorted): (&f64, f64)| (given - sorted).abs();
        let forwards: f64 = given.iter().zip(sorted()).map(distance).sum();
        let backwards: f64 = given.iter().rev().zip(sorted()).map(distance).sum();
        let span = sorted().next_back().unwrap_or(0.0) - sorted().next().unwrap_or(0.0);
        forwards.min(backwards) / (span * given.len() as f64)
    }
}

fn in_units(billionths: i128) -> f64 {
    billionths as f64 / BILLION as f64
}

fn common_divisor(mut one: i128, mut other: i128) -> i128 {
    while other != 0 {
        (one, other) = (other, one % other);
    }
    one
}
