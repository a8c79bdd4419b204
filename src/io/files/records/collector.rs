//! Collects what a format reads: latencies or arrival times, their unit, and counts of skipped or
//! unusual rows.

use super::Fault;
use super::choice::Choice;
use super::pool::{MAX_EXACT, Pool};
use super::stamp::Stamp;
use super::value::{Decimal, Notation};
use crate::base::Unit;
use crate::base::number::Full;
use crate::model::MAX_ARRIVALS;
use crate::model::law::Bin;
use indexmap::IndexMap;

/// Times and counts outside this range are treated as corrupt, since their products could overflow.
const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// The maximum number of distinct rows in a histogram.
pub(super) const MAX_ROWS: usize = 1_000_000;

/// The quantity to read from each request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::io::files) enum Quantity {
    Latency,
    Arrival,
}

pub(in crate::io::files) struct Collector {
    pub name: String,
    pub quantity: Quantity,
    pub(super) choice: Choice,
    pub(super) notation: Notation,
    /// The unit that the user gave.
    given_unit: Option<Unit>,
    /// The unit of numbers that have no suffix.
    pub unit: Option<Unit>,
    /// Whether the numbers so far had a known unit.
    had_unit: Option<bool>,
    pub pool: Pool,
    pub arrivals: Vec<Stamp>,
    /// The times of requests that got no reply, for a reason that the file does not give.
    unanswered: Pool,
    /// The count of each kind of row that needs a warning.
    remarks: IndexMap<&'static str, f64>,
    pub warnings: Vec<String>,
    /// Why the numbers are not per-request values, if they are not.
    pub objection: Option<String>,
    /// The count above a histogram's last finite bound.
    pub overflow: f64,
    /// A histogram's sum over its count, converted as the latencies are.
    pub stated_mean: Option<f64>,
}

pub(in crate::io::files) const NO_REQUESTS: &str =
    "this is a histogram or a summary, but a trace needs each request's arrival time";

const UNTIMED: &str = "rows skipped for having no arrival time";
pub(super) const FAILED: &str = "failed requests, whose latencies were kept";
pub(super) const TITLE: &str = "title lines skipped above the data";
pub(super) const LOST: &str = "lost requests, skipped for having no latency";
pub(super) const TIMED_OUT: &str =
    "requests that timed out, whose latencies are lower bounds and were kept";

impl Collector {
    pub fn new(name: &str, quantity: Quantity, select: Option<String>) -> Self {
        Self {
            name: name.to_owned(),
            quantity,
            choice: Choice::new(select),
            notation: Notation(None),
            given_unit: None,
            unit: None,
            had_unit: None,
            pool: Pool::default(),
            arrivals: Vec::new(),
            unanswered: Pool::default(),
            remarks: IndexMap::new(),
            warnings: Vec::new(),
            objection: None,
            overflow: 0.0,
            stated_mean: None,
        }
    }

    /// Applies `--unit` and `--decimal`.
    pub fn with_notation(self, unit: Option<Unit>, decimal: Option<Decimal>) -> Self {
        Self { given_unit: unit, unit, notation: Notation(decimal), ..self }
    }

    pub fn wants_arrivals(&self) -> bool {
        self.quantity == Quantity::Arrival
    }

    /// Returns `latency` or `arrival`, according to the quantity being read.
    pub fn pick<T>(&self, latency: T, arrival: T) -> T {
        if self.wants_arrivals() { arrival } else { latency }
    }

    pub fn has_unit(&self) -> bool {
        self.had_unit.unwrap_or(self.unit.is_some())
    }

    pub fn has_given_unit(&self) -> bool {
        self.given_unit.is_some()
    }

    /// Sets the unit that the file or its format states. It must agree with `--unit`.
    pub fn state_unit(&mut self, unit: Unit) -> Result<(), Fault> {
        self.unit = Some(unit);
        let conflict = self.given_unit.filter(|&given| given != unit);
        conflict.map_or(Ok(()), |given| {
            Err(format!("the file's unit is {unit}, but --unit says {given}"))
        })
    }

    /// Sets the unit that a heading or key names, if it names one.
    pub fn state_unit_of(&mut self, name: &str) -> Result<(), Fault> {
        super::evidence::name::unit(name).map_or(Ok(()), |unit| self.state_unit(unit))
    }

    /// Assumes a format's usual unit unless the user gave one. Returns whether it was assumed.
    pub fn presume_unit(&mut self, unit: Unit) -> bool {
        self.unit = self.given_unit.or(Some(unit));
        self.given_unit.is_none()
    }

    /// Adds the arrival time in a cell.
    pub fn arrival(&mut self, cell: &str) -> Result<(), Fault> {
        match Stamp::parse(cell, self.notation) {
            _ if self.arrivals.len() == MAX_ARRIVALS => {
                return Err(format!("the limit for a trace is {MAX_ARRIVALS} arrivals"));
            }
            Some(stamp) => self.arrivals.push(stamp),
            None => self.remark(UNTIMED, 1.0),
        }
        Ok(())
    }

    /// The rows whose arrival time could not be read.
    pub fn untimed(&self) -> usize {
        self.remarks.get(UNTIMED).map_or(0, |&count| count as usize)
    }

    /// Adds the latency in a cell of a table.
    pub fn cell(&mut self, cell: &str) -> Result<(), Fault> {
        let (value, unit) = self.notation.read(cell)?;
        self.sample(value, unit)
    }

    /// Adds a latency that is only known to be below the one in `cell`, as in `time<1ms`.
    pub fn cell_below(&mut self, cell: &str) -> Result<(), Fault> {
        let (bound, unit) = self.notation.read(cell)?;
        let to = self.converted(bound, unit)?;
        self.add_bin(Bin { from: 0.0, to, count: 1.0 })
    }

    /// Defers the time of a request that got no reply. See `classify_unanswered`.
    pub fn unanswered(&mut self, cell: &str) -> Result<(), Fault> {
        let (value, unit) = self.notation.read(cell)?;
        let value = self.converted(value, unit)?;
        self.unanswered.add_sample(value);
        Ok(())
    }

    /// A request with no reply that ended sooner than the mean latency is taken as lost. A slower
    /// one is taken as timed out, and belongs to the tail.
    fn classify_unanswered(&mut self) {
        let mean = self.pool.sum / self.pool.count;
        for bin in std::mem::take(&mut self.unanswered).into_bins() {
            if bin.from > mean {
                self.remark(TIMED_OUT, bin.count);
                self.pool.add_bin(bin);
            } else {
                self.remark(LOST, bin.count);
            }
        }
    }

    /// Adds a latency, with its `unit` if it has a suffix.
    #[inline]
    pub fn sample(&mut self, value: f64, unit: Option<Unit>) -> Result<(), Fault> {
        let value = self.converted(value, unit)?;
        self.pool.add_sample(value);
        Ok(())
    }

    /// Adds `count` latencies that are spread evenly between two values.
    pub fn bin(&mut self, from: f64, to: f64, count: f64) -> Result<(), Fault> {
        let (from, to) = (self.converted(from, None)?, self.converted(to, None)?);
        self.add_bin(Bin { from, to, count })
    }

    /// Records the exact `sum` of all the latencies added so far, unless it is not a valid time.
    pub fn state_sum(&mut self, sum: f64) {
        self.stated_mean = self.converted(sum / self.pool.count, None).ok();
    }

    fn add_bin(&mut self, bin: Bin) -> Result<(), Fault> {
        if !(bin.count == 0.0 || MAGNITUDES.contains(&bin.count)) {
            return Err(format!("{} is not a valid count", Full(bin.count)));
        } else if self.pool.intervals() > MAX_ROWS {
            return Err(format!("the limit for a histogram is {MAX_ROWS} distinct rows"));
        }
        self.pool.add_bin(bin);
        Ok(())
    }

    #[inline(always)]
    fn converted(&mut self, value: f64, unit: Option<Unit>) -> Result<f64, Fault> {
        let unit = unit.or(self.unit);
        if value < 0.0 {
            return Err(format!("the latency {} is negative", Full(value)));
        } else if value != 0.0 && !MAGNITUDES.contains(&value) {
            return Err(format!("the latency {} is not between 1e-30 and 1e30", Full(value)));
        } else if value != 0.0 && *self.had_unit.get_or_insert(unit.is_some()) != unit.is_some() {
            return Err(
                "some values have a unit and some have none; give --unit for those without".into(),
            );
        }
        // Adding zero turns −0 into 0.
        Ok(unit.map_or(value, |unit| unit.convert(value, Unit::Milliseconds)) + 0.0)
    }

    /// Counts rows of a `kind` that will be reported in a warning.
    pub fn remark(&mut self, kind: &'static str, count: f64) {
        if count > 0.0 {
            *self.remarks.entry(kind).or_default() += count;
        }
    }

    /// Appends to `cause` any reason why the file would be rejected even if that were fixed.
    pub fn with_objection(&self, cause: Fault) -> Fault {
        match &self.objection {
            Some(_) if self.wants_arrivals() => NO_REQUESTS.into(),
            Some(why) if !cause.contains(why) => format!("{cause}. Note that {why}"),
            _ => cause,
        }
    }

    /// Completes the warnings, and returns the name of what was selected.
    pub fn finish(&mut self) -> Result<Option<String>, Fault> {
        self.classify_unanswered();
        let selected = self.choice.resolve().map_err(|cause| self.with_objection(cause))?;
        let selected = selected.map(str::to_owned);
        let remarks = self.remarks.iter().map(|(kind, count)| format!("{kind}: {count}"));
        self.warnings.splice(0..0, remarks.collect::<Vec<_>>());
        if self.pool.is_pooled() {
            self.warnings.push(format!(
                "with more than {MAX_EXACT} values, those within 0.025% of \
                each other were pooled at their mean"
            ));
        }
        Ok(selected)
    }
}
