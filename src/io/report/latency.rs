//! The numbers of `redq latency` for one system.

use super::cell::Layout;
use super::{Cell, Column, Report, significant};
use crate::base::number::Full;
use crate::base::{Error, Estimate, Result};
use crate::io::parameters::Point;
use crate::io::parameters::table::{RATE, SERVERS};
use crate::methods::simulation::Run;
use crate::questions::latency::Latency;
use crate::questions::size::Objective;
use serde::{Deserialize, Serialize, Serializer};
use std::f64::consts::LOG10_E;

/// The default quantile levels.
pub(crate) const DEFAULT_LEVELS: &str = "0.5,0.9,0.99,0.999,0.9999";

/// What a row counts for towards the limit on a sweep, before its quantiles and tails. It must not grow with
/// new fields, or a sweep that was once accepted would be refused.
const FIXED_NUMBERS: usize = 4;

/// The requested times and quantile levels.
#[derive(Debug, Clone, Default)]
pub(crate) struct Questions {
    pub times: Vec<f64>,
    pub levels: Vec<f64>,
    /// The number of job types to report.
    pub types: usize,
    pub objectives: Vec<Objective>,
    /// Whether the highest rate that meets them is sought.
    pub has_max_rate: bool,
}

/// The requested numbers of a [`Latency`].
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LatencyReport {
    /// The mean response time.
    pub mean: Estimate,
    /// Its variance. Results that were saved without it have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variance: Option<Estimate>,
    /// The mean server time of a job.
    pub cost: Estimate,
    /// The utilisation: the fraction of workers that are busy.
    pub busy: Estimate,
    /// The highest utilisation of any server. Results that were saved without it have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub busiest: Option<Estimate>,
    /// The mean number of jobs in a finite system.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jobs: Option<Estimate>,
    /// The fraction of jobs that send a hedge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hedged: Option<Estimate>,
    /// The fraction of jobs that never succeed, if an attempt can fail.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failed: Option<Estimate>,
    /// The mean number of attempts of a job, if an attempt can fail.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attempts: Option<Estimate>,
    /// The times at which its tail crosses that of the first `versus` system.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crossings: Option<Vec<f64>>,
    /// The same for each further `versus` system.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub more_crossings: Vec<Option<Vec<f64>>>,
    /// The tails at each requested time.
    pub tail: Vec<TailEntry>,
    /// The quantile at each requested level.
    pub quantiles: Vec<QuantileEntry>,
    /// Each job type of a topology.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<TypeEntry>,
    /// The number of job-type columns. A system without a topology leaves them blank.
    #[serde(skip)]
    type_columns: usize,
    /// Each objective, and whether it is met.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub slo: Vec<ObjectiveEntry>,
    /// Whether the system was sized to meet them.
    #[serde(skip)]
    pub(crate) is_sized: bool,
    /// The highest rate that meets them, if that was sought.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_rate: Option<Estimate>,
    /// The size of any simulation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<Run>,
    /// Caveats about these numbers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// One [`Objective`].
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ObjectiveEntry {
    /// What it limits.
    pub name: String,
    /// The highest value that it allows.
    pub limit: f64,
    /// Whether it is met beyond the error.
    pub met: bool,
    /// If it is not, what was found instead, in words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub miss: Option<String>,
}

/// One job type.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TypeEntry {
    /// Its mean response time.
    pub mean: Estimate,
}

/// The tails at one time, where the method gives them.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TailEntry {
    /// The time.
    pub t: f64,
    /// The probability that a job takes longer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub response: Option<Estimate>,
    /// The probability that none of its copies has started by then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub waiting: Option<Estimate>,
    /// The base-10 logarithm of `response`, which stays accurate when that underflows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log10_response: Option<f64>,
}

/// One quantile.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QuantileEntry {
    /// The level.
    pub p: f64,
    /// The response time, unless the method cannot give it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub response: Option<Estimate>,
}

impl Questions {
    /// How many numbers a row counts for.
    pub fn count(&self) -> usize {
        FIXED_NUMBERS + self.types + self.levels.len() + 2 * self.times.len()
    }

    pub fn columns(&self, baselines: usize) -> Vec<Column> {
        let objectives =
            Vec::from_iter(self.objectives.iter().map(|own| (own.name(), own.limit())));
        self.layout(None, &objectives, baselines).columns
    }

    fn layout<'a>(
        &self,
        report: Option<&'a LatencyReport>,
        objectives: &[(String, f64)],
        baselines: usize,
    ) -> Layout<'a, LatencyReport> {
        let mut out = Layout::new(report);
        if self.has_max_rate {
            out.rate("max rate", "max_rate", |row| row.max_rate);
        }
        out.estimate("mean", "mean", |row| Some(row.mean));
        out.quantiles(&self.levels, |row, i| row.quantiles[i].response);
        for (i, t) in self.times.iter().copied().map(Full).enumerate() {
            let (heading, name) = (format_args!("P(T>{t})"), format_args!("tail_{t}"));
            out.estimate(heading, name, |row| row.tail[i].response_cell());
            let name = format_args!("log10_tail_{t}");
            out.plain("", name, |row| Cell::number(row.tail[i].log10_response));
            let (heading, name) = (format_args!("P(wait>{t})"), format_args!("waiting_{t}"));
            out.estimate(heading, name, |row| row.tail[i].waiting);
        }
        out.estimate("cost", "cost", |row| Some(row.cost));
        out.estimate("busy", "busy", |row| Some(row.busy));
        out.estimate("busiest", "busiest", |row| match row.busiest {
            Some(busiest) if busiest == row.busy => Cell::Repeated(busiest),
            busiest => busiest.into(),
        });
        out.estimate("", "variance", |row| row.variance);
        out.estimate("", "jobs", |row| row.jobs);
        out.estimate("hedged", "hedged", |row| row.hedged);
        out.estimate("failed", "failed", |row| row.failed);
        out.estimate("attempts", "attempts", |row| row.attempts);
        for n in 1..=self.types {
            let (heading, name) = (format_args!("type {n} mean"), format_args!("type_{n}_mean"));
            out.estimate(heading, name, |row| row.types.get(n - 1).map(|entry| entry.mean));
        }
        for (i, (name, limit)) in objectives.iter().enumerate() {
            let verdict = |row: &LatencyReport| if row.slo[i].met { "met" } else { "missed" };
            let heading = format_args!("{name} ≤ {}", Full(*limit));
            out.plain(heading, format_args!("slo_{name}"), |row| Cell::Text(verdict(row).into()));
        }
        out.plain("", "method", |row| Cell::Text(row.mean.method.into()));
        out.plain("jobs run", "jobs_simulated", |row| Cell::text(row.simulation.map(|s| s.jobs)));
        for baseline in 0..baselines {
            let (heading, name) = match baseline + 1 {
                1 => ("crosses at".to_owned(), "crossings".to_owned()),
                n => (format!("crosses versus {n} at"), format!("crossings_{n}")),
            };
            out.plain(heading, name, |row| {
                let mut all = [&row.crossings].into_iter().chain(&row.more_crossings);
                all.nth(baseline).cloned().flatten().map_or(Cell::Blank, Cell::Numbers)
            });
        }
        out
    }

    pub fn ask(&self, latency: &Latency, baselines: &[Option<Latency>]) -> LatencyReport {
        let mut warnings = latency.warnings().to_vec();
        let mut keep = |answer: Result<Estimate>| {
            let reason = answer.as_ref().err().map(Error::to_string);
            warnings.extend(reason.filter(|reason| !warnings.contains(reason)));
            answer.ok()
        };
        let quantile_entry = |&p: &f64| QuantileEntry { p, response: keep(latency.quantile(p)) };
        let quantiles = self.levels.iter().map(quantile_entry).collect();
        let tail_entry = |&t: &f64| TailEntry {
            t,
            response: keep(latency.tail(t)),
            waiting: latency.waiting(t).ok(),
            // Adding zero turns −0 into 0.
            log10_response: latency.ln_tail(t).ok().and_then(|ln| Some(ln.value? * LOG10_E + 0.0)),
        };
        let objective_entry = |own: &Objective| {
            let (name, limit, met) = (own.name(), own.limit(), own.is_met(latency));
            ObjectiveEntry { name, limit, met, miss: (!met).then(|| own.miss(latency)) }
        };
        let mut crossings = baselines.iter().map(|own| latency.crossings(own.as_ref()?).ok());
        LatencyReport {
            mean: latency.mean(),
            variance: Some(latency.variance()),
            cost: latency.cost(),
            busy: latency.busy(),
            busiest: Some(latency.busiest()),
            jobs: latency.jobs(),
            hedged: latency.hedged(),
            failed: latency.failed(),
            attempts: latency.attempts(),
            types: latency.types().iter().map(|&mean| TypeEntry { mean }).collect(),
            type_columns: self.types,
            slo: self.objectives.iter().map(objective_entry).collect(),
            is_sized: false,
            max_rate: None,
            simulation: latency.simulation(),
            crossings: crossings.next().flatten(),
            more_crossings: crossings.collect(),
            tail: self.times.iter().map(tail_entry).collect(),
            quantiles,
            warnings,
        }
    }
}

/// It serialises as a [`LatencyReport`] with the default quantiles.
impl Serialize for Latency {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let levels = crate::io::parameters::lists::numbers(DEFAULT_LEVELS)
            .map_err(serde::ser::Error::custom)?;
        let questions = Questions { levels, types: self.types().len(), ..Questions::default() };
        questions.ask(self, &[]).serialize(serializer)
    }
}

impl Report for LatencyReport {
    fn cells(&self) -> Vec<Cell> {
        let questions = Questions {
            times: self.tail.iter().map(|entry| entry.t).collect(),
            levels: self.quantiles.iter().map(|entry| entry.p).collect(),
            types: self.type_columns.max(self.types.len()),
            objectives: Vec::new(),
            has_max_rate: self.max_rate.is_some(),
        };
        let objectives = Vec::from_iter(self.slo.iter().map(|own| (own.name.clone(), own.limit)));
        questions.layout(Some(self), &objectives, 1 + self.more_crossings.len()).cells
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn verdict(&self, point: &Point) -> Option<String> {
        let (what, name) = match self.max_rate {
            Some(_) => ("highest rate", RATE.name),
            None => ("fewest servers", SERVERS.name),
        };
        let found = point.get(name).filter(|_| self.is_sized)?.text();
        Some(format!("The {what} shown to meet the objectives: {found}."))
    }
}

impl TailEntry {
    fn response_cell(&self) -> Cell {
        match (self.response, self.log10_response) {
            // The probability underflows, but its logarithm is known.
            (Some(tail), Some(log10)) if tail.value == Some(0.0) => {
                Cell::Shown(tail, format!("10^{}", significant(log10, 7)))
            }
            (response, _) => Cell::from(response),
        }
    }
}
