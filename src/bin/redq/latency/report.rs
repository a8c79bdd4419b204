//! The numbers that `redq latency` prints for one system.

use crate::number::{Full, rounded};
use crate::output::json::Q;
use crate::output::{Cell, Column, Report};
use redq::simulation::Run;
use redq::{Error, Estimate, Latency};
use serde::Serialize;
use std::f64::consts::LOG10_E;

/// The times and levels that were asked for.
pub struct Questions {
    pub times: Vec<f64>,
    pub levels: Vec<f64>,
    /// The job types to report on.
    pub types: usize,
}

#[derive(Clone, Serialize)]
pub struct LatencyReport {
    pub mean: Q,
    cost: Q,
    pub busy: Q,
    #[serde(skip_serializing_if = "Option::is_none")]
    jobs: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hedged: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    crossings: Option<Vec<f64>>,
    tail: Vec<TailEntry>,
    pub quantiles: Vec<QuantileEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    types: Vec<TypeEntry>,
    /// The columns for types, which a system without a topology leaves blank.
    #[serde(skip)]
    type_columns: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    simulation: Option<RunEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Clone, Serialize)]
struct TypeEntry {
    mean: Q,
}

#[derive(Clone, Serialize)]
struct RunEntry {
    servers: usize,
    replications: u64,
    warm_up: u64,
    jobs: u64,
    seed: u64,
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
    pub p: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub response: Option<Q>,
}

impl Questions {
    /// How many numbers a row holds.
    pub fn count(&self) -> usize {
        4 + self.types + self.levels.len() + 2 * self.times.len()
    }

    pub fn columns(&self, has_versus: bool) -> Vec<Column> {
        let mut columns = vec![Column::estimates("mean", "mean")];
        columns.extend(
            self.levels
                .iter()
                .map(|&level| Column::estimates(percentile(level), percentile(level))),
        );
        for t in self.times.iter().copied().map(Full) {
            columns.push(Column::estimates(format!("P(T>{t})"), format!("tail_{t}")));
            columns.push(Column::plain("", format!("log10_tail_{t}")).csv_only());
            columns.push(Column::estimates(format!("P(wait>{t})"), format!("waiting_{t}")));
        }
        columns.extend([Column::estimates("cost", "cost"), Column::estimates("busy", "busy")]);
        columns.extend([
            Column::estimates("", "jobs").csv_only(),
            Column::estimates("hedged", "hedged"),
        ]);
        columns.extend((1..=self.types).map(|number| {
            Column::estimates(format!("type {number} mean"), format!("type_{number}_mean"))
        }));
        columns.extend([
            Column::plain("", "method").csv_only(),
            Column::plain("jobs run", "jobs_simulated"),
        ]);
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
        let quantiles = self
            .levels
            .iter()
            .map(|&p| QuantileEntry { p, response: keep(latency.quantile(p)) })
            .collect();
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
            jobs: latency.jobs().map(Q),
            hedged: latency.hedged().map(Q),
            types: latency.types().iter().map(|&mean| TypeEntry { mean: Q(mean) }).collect(),
            type_columns: self.types,
            simulation: latency.simulation().map(
                |Run { servers, replications, warm_up, jobs, seed, .. }| RunEntry {
                    servers,
                    replications,
                    warm_up,
                    jobs,
                    seed,
                },
            ),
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
        cells.extend(self.quantiles.iter().map(|entry| Cell::from(entry.response)));
        cells.extend(self.tail.iter().flat_map(TailEntry::cells));
        cells.extend([Some(self.cost), Some(self.busy), self.jobs, self.hedged].map(Cell::from));
        cells.extend(
            (0..self.type_columns).map(|i| Cell::from(self.types.get(i).map(|entry| entry.mean))),
        );
        cells.push(Cell::Text(self.mean.0.method.into()));
        cells.push(
            self.simulation.as_ref().map_or(Cell::Blank, |run| Cell::Text(run.jobs.to_string())),
        );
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
            (response, _) => Cell::from(response),
        };
        [
            response,
            self.log10_response.map_or(Cell::Blank, |log10| Cell::Numbers(vec![log10])),
            Cell::from(self.waiting),
        ]
    }
}
