//! What was read from a latency file.

use crate::error::{Error, Result};
use crate::law::Law;
use crate::number::{Full, Short, rounded};
use crate::unit::Unit;
use crate::warning::{Warning, WarningKind};
use std::path::Path;

/// A factor that undoes the rounding in 1 − level.
const JUST_ABOVE: f64 = 1.0 + 1e-9;

/// A quantile is supported if this many values lie beyond it.
const SUPPORT: f64 = 10.0;

const QUEUEING: &str = "times measured under load already include queueing, which the plan adds \
                        again. To measure service time, send one request at a time to an otherwise \
                        idle server";

/// The latencies in a file. They are in milliseconds if the file's unit is known, and otherwise as
/// the file has them.
#[derive(Debug, Clone)]
pub struct Measurement {
    pub(super) name: String,
    pub(super) format: &'static str,
    pub(super) selected: Option<String>,
    pub(super) has_unit: bool,
    pub(super) count: f64,
    pub(super) is_histogram: bool,
    pub(super) overflow: f64,
    pub(super) law: Law,
    pub(super) objection: Option<String>,
    pub(super) warnings: Vec<String>,
}

impl Measurement {
    /// The name of the file's format.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// The column, field, metric, tag, direction or run that was read, if the format has such.
    pub fn selected(&self) -> Option<&str> {
        self.selected.as_deref()
    }

    /// Milliseconds, or `None` if the file's unit is unknown.
    pub fn unit(&self) -> Option<Unit> {
        self.has_unit.then_some(Unit::Milliseconds)
    }

    /// The number of latencies.
    pub fn count(&self) -> f64 {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.law.mean()
    }

    /// The distribution of the file's numbers, whatever they are. See [`service`](Self::service).
    pub fn distribution(&self) -> &Law {
        &self.law
    }

    /// The distribution as a law of service times.
    ///
    /// # Errors
    /// [`Error::File`] if the numbers are not the latencies of single requests, as averages over
    /// windows of time, clocks, sizes and status codes are not.
    pub fn service(&self) -> Result<Law> {
        self.objection
            .as_ref()
            .map_or(Ok(self.law.clone()), |why| Err(Error::file(Path::new(&self.name), why)))
    }

    /// What was left out or assumed in reading.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What to bear in mind in a plan that takes this as its service law, and aims for the quantile
    /// at `level`.
    pub fn cautions(&self, level: f64) -> Vec<Warning> {
        let unsupported =
            self.unsupported(&[level]).map(|reason| WarningKind::TooFewSamples.saying(reason));
        unsupported.into_iter().chain([WarningKind::IncludesQueueing.saying(QUEUEING)]).collect()
    }

    /// Says which of the quantiles at `levels` lie beyond what the samples or buckets support.
    pub fn unsupported(&self, levels: &[f64]) -> Option<String> {
        let beyond = |level: f64| (1.0 - level) * self.count * JUST_ABOVE;
        let is_unsupported = |level: &f64| beyond(*level) < SUPPORT.max(self.overflow);
        let first = levels.iter().copied().filter(is_unsupported).reduce(f64::min)?;
        let reason = match beyond(first) < self.overflow {
            true => format!("{} of its values lie above its last bucket", Short(self.overflow)),
            false => format!(
                "it has {} values, and that takes about {}",
                self.count,
                Full(rounded(SUPPORT / (1.0 - first), 2))
            ),
        };
        let source = if self.is_histogram { "buckets" } else { "samples" };
        Some(format!(
            "quantiles from {first} on lie beyond what the file's {source} support: {reason}"
        ))
    }
}
