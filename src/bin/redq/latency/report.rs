//! The numbers that `redq latency` prints for one system.

use crate::failure::Failure;
use crate::output::json::Q;
use crate::output::{Cell, Column, Report};
use redq::number::{Full, rounded};
use redq::{Error, Estimate, Latency, System};
use serde::Serialize;
use std::f64::consts::LOG10_E;

/// The times and levels that were asked for.
pub struct Questions {
    pub times: Vec<f64>,
    pub levels: Vec<f64>,
}

#[derive(Clone, Serialize)]
pub struct LatencyReport {
    pub mean: Q,
    cost: Q,
    busy: Q,
    #[serde(skip_serializing_if = "Option::is_none")]
    crossings: Option<Vec<f64>>,
    tail: Vec<TailEntry>,
    pub quantiles: Vec<QuantileEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Clone, Serialize)]
struct TailEntry {
    t: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    response: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    waiting: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    log10_response: Option<f64>,
}

#[derive(Clone, Serialize)]
pub struct QuantileEntry {
    p: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub response: Option<Q>,
}

impl Questions {
    pub fn new(times: Vec<f64>, levels: Vec<f64>) -> Result<Self, Failure> {
        // Asking the simplest system applies the library's own checks before any long work.
        let probe = redq::latency(&System::builder().load(0.5).build()?)?;
        times
            .iter()
            .try_for_each(|&t| probe.tail(t).map(drop))
            .map_err(|e| Failure::from(e).in_flag("at"))?;
        levels
            .iter()
            .try_for_each(|&p| probe.quantile(p).map(drop))
            .map_err(|e| Failure::from(e).in_flag("quantiles"))?;
        Ok(Self { times, levels })
    }

    /// How many numbers a row holds.
    pub fn count(&self) -> usize {
        3 + self.levels.len() + 2 * self.times.len()
    }

    pub fn columns(&self, has_versus: bool) -> Vec<Column> {
        let mut columns = vec![Column::estimates("mean", "mean")];
        columns
            .extend(self.levels.iter().map(|&level| Column::estimates(percentile(level), percentile(level))));
        for t in self.times.iter().copied().map(Full) {
            columns.push(Column::estimates(format!("P(T>{t})"), format!("tail_{t}")));
            columns.push(Column::plain("", format!("log10_tail_{t}")).csv_only());
            columns.push(Column::estimates("", format!("waiting_{t}")).csv_only());
        }
        columns.extend([Column::estimates("cost", "cost"), Column::estimates("busy", "busy")]);
        columns.push(Column::plain("", "method").csv_only());
        columns.extend(has_versus.then(|| Column::plain("crosses at", "crossings")));
        columns
    }

    pub fn ask(&self, latency: &Latency, rival: Option<&Latency>) -> LatencyReport {
        let mut warnings = latency.warnings().to_vec();
        let mut keep = |answer: redq::Result<Estimate>| {
            let reason = answer.as_ref().err().map(Error::to_string);
            warnings.extend(reason.filter(|reason| !warnings.contains(reason)));
            answer.ok().map(Q)
        };
        let quantiles =
            self.levels.iter().map(|&p| QuantileEntry { p, response: keep(latency.quantile(p)) }).collect();
        let tail_entry = |&t: &f64| TailEntry {
            t,
            response: keep(latency.tail(t)),
            waiting: latency.waiting(t).ok().map(Q),
            log10_response: latency
                .ln_tail(t)
                .ok()
                .and_then(|ln_tail| ln_tail.value)
                .map(|ln| ln * LOG10_E + 0.0),
        };
        LatencyReport {
            mean: Q(latency.mean()),
            cost: Q(latency.cost()),
            busy: Q(latency.busy()),
            crossings: rival.and_then(|rival| latency.crossings(rival).ok()),
            tail: self.times.iter().map(tail_entry).collect(),
            quantiles,
            warnings,
        }
    }
}

/// The name of a quantile, such as p99.9.
pub fn percentile(level: f64) -> String {
    format!("p{}", Full(rounded(100.0 * level, 15)))
}

impl Report for LatencyReport {
    fn cells(&self) -> Vec<Cell> {
        let mut cells = vec![Cell::Estimate(self.mean.0)];
        cells.extend(self.quantiles.iter().map(|entry| Cell::from(entry.response.map(|q| q.0))));
        cells.extend(self.tail.iter().flat_map(TailEntry::cells));
        cells.extend([
            Cell::Estimate(self.cost.0),
            Cell::Estimate(self.busy.0),
            Cell::Text(self.mean.0.method.into()),
        ]);
        cells.push(self.crossings.clone().map_or(Cell::Blank, Cell::Numbers));
        cells
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl TailEntry {
    fn cells(&self) -> [Cell; 3] {
        let response = match (self.response, self.log10_response) {
            // The probability underflows, but its logarithm is known.
            (Some(Q(tail)), Some(log10)) if tail.value == Some(0.0) => {
                Cell::Shown(tail, format!("10^{}", Full(rounded(log10, 7))))
            }
            (response, _) => Cell::from(response.map(|q| q.0)),
        };
        [
            response,
            self.log10_response.map_or(Cell::Blank, |log10| Cell::Numbers(vec![log10])),
            Cell::from(self.waiting.map(|q| q.0)),
        ]
    }
}
