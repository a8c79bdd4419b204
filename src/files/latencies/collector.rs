//! What a format reports as it reads: latencies, their unit, and all that was not a plain latency.

use super::choice::Choice;
use super::pool::{MOST_EXACT, Pool};
use super::value::Notation;
use super::{Fault, LatencyReader, Measurement};
use crate::law::{Bin, Law};
use crate::number::Full;
use crate::unit::Unit;
use indexmap::IndexMap;

/// Times and counts outside this range are damage, and their products could overflow.
const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

/// The most distinct rows in a histogram.
const MOST_ROWS: usize = 1_000_000;

pub(super) struct Collector {
    pub name: String,
    pub choice: Choice,
    pub notation: Notation,
    /// The unit that the user gave.
    given_unit: Option<Unit>,
    /// The unit of a number that has none of its own.
    unit: Option<Unit>,
    /// Whether the numbers so far had a known unit.
    had_unit: Option<bool>,
    pool: Pool,
    /// The times of requests that got no reply, for a reason that the file does not give.
    unanswered: Pool,
    /// How many there were of each kind of row that needs a remark.
    remarks: IndexMap<&'static str, f64>,
    pub warnings: Vec<String>,
    /// Why the numbers are not the latencies of single requests.
    pub objection: Option<String>,
    /// How many lie above a histogram's last bound.
    pub overflow: f64,
}

pub(super) const FAILED: &str = "failed requests, whose latencies were kept";
pub(super) const TITLE: &str = "lines above the data, taken as a title";
pub(super) const LOST: &str = "lost requests, which have no latency to keep";
pub(super) const TIMED_OUT: &str =
    "requests that timed out, whose latencies are lower bounds and were kept";

impl Collector {
    pub fn new(name: &str, reader: &LatencyReader) -> Self {
        Self {
            name: name.to_owned(),
            choice: Choice::new(reader.select.clone()),
            notation: Notation(reader.decimal),
            given_unit: reader.unit,
            unit: reader.unit,
            had_unit: None,
            pool: Pool::default(),
            unanswered: Pool::default(),
            remarks: IndexMap::new(),
            warnings: Vec::new(),
            objection: None,
            overflow: 0.0,
        }
    }

    pub fn has_given_unit(&self) -> bool {
        self.given_unit.is_some()
    }

    /// Takes the unit that the file or its format states.
    pub fn state_unit(&mut self, unit: Unit) -> Result<(), Fault> {
        self.unit = Some(unit);
        let conflict = self.given_unit.filter(|&given| given != unit);
        conflict.map_or(Ok(()), |given| Err(format!("its unit is {unit}, and --unit says {given}")))
    }

    /// Takes the unit that a format usually has, unless the user gave one. Says whether it did.
    pub fn presume_unit(&mut self, unit: Unit) -> bool {
        self.unit = self.given_unit.or(Some(unit));
        self.given_unit.is_none()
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

    /// Holds back the time in `cell`, of a request that got no reply. See `settle_unanswered`.
    pub fn unanswered(&mut self, cell: &str) -> Result<(), Fault> {
        let (value, unit) = self.notation.read(cell)?;
        let value = self.converted(value, unit)?;
        self.unanswered.add_sample(value);
        Ok(())
    }

    /// A request with no reply that ended sooner than the mean answer never reached a server. A
    /// slower one was given up on, and belongs to the tail.
    fn settle_unanswered(&mut self) {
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

    /// Adds a latency, which may come with a `unit` of its own.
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

    fn add_bin(&mut self, bin: Bin) -> Result<(), Fault> {
        if !(bin.count == 0.0 || MAGNITUDES.contains(&bin.count)) {
            return Err(format!("{} cannot be a count", Full(bin.count)));
        } else if self.pool.intervals() > MOST_ROWS {
            return Err(format!("the limit for a histogram is {MOST_ROWS} distinct rows"));
        }
        self.pool.add_bin(bin);
        Ok(())
    }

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

    /// Counts rows of a `kind` that the user should hear about.
    pub fn remark(&mut self, kind: &'static str, count: f64) {
        if count > 0.0 {
            *self.remarks.entry(kind).or_default() += count;
        }
    }

    pub fn finish(mut self, format: &'static str) -> Result<Measurement, Fault> {
        self.settle_unanswered();
        let with_objection = |fault: Fault| {
            self.objection.as_ref().map_or(fault.clone(), |why| format!("{fault}. Note that {why}"))
        };
        let selected = self.choice.settle().map_err(with_objection)?.map(str::to_owned);
        let remarks = self.remarks.iter().map(|(kind, count)| format!("{kind}: {count}"));
        self.warnings.splice(0..0, remarks.collect::<Vec<_>>());
        if self.pool.count == 0.0 {
            return Err([
                vec![format!("it holds no latencies, when read as {format}")],
                self.warnings,
            ]
            .concat()
            .join("; "));
        } else if self.pool.is_pooled() {
            self.warnings.push(format!(
                "with more than {MOST_EXACT} values, those within 0.025% of \
                each other were pooled at their mean"
            ));
        }
        Ok(Measurement {
            format,
            selected,
            has_unit: self.had_unit.unwrap_or(self.unit.is_some()),
            count: self.pool.count,
            is_histogram: self.pool.is_histogram(),
            overflow: self.overflow,
            law: Law::from_bins(self.pool.into_bins()).map_err(|fault| fault.to_string())?,
            objection: self.objection,
            warnings: self.warnings,
            name: self.name,
        })
    }
}
