//! The numbers that `redq capacity` prints for one policy.

use crate::latency::report::{QuantileEntry, percentile};
use crate::number::{Full, rounded};
use crate::output::json::Q;
use crate::output::{Cell, Column, Report};
use redq::central_queue::Responses;
use redq::{Capacity, Error};
use serde::Serialize;

/// A table shows this many rows of the optimal policy. JSON has them all.
const DECISIONS_SHOWN: usize = 30;

#[derive(Clone, Serialize)]
pub struct CapacityReport {
    policy: &'static str,
    pub throughput: Q,
    cost: Q,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean: Option<Q>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    quantiles: Vec<QuantileEntry>,
    /// The servers of each group, numbered from 1.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    groups: Vec<Vec<usize>>,
    /// Numbers, or "inf".
    #[serde(skip_serializing_if = "Vec::is_empty")]
    thresholds: Vec<serde_json::Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    decisions: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
    #[serde(skip)]
    summary: String,
    #[serde(skip)]
    quantile_columns: usize,
}

pub fn columns(levels: &[f64]) -> Vec<Column> {
    let mut columns: Vec<_> =
        ["throughput", "cost", "mean"].map(|name| Column::estimates(name, name)).into();
    columns.extend(
        levels.iter().map(|&level| Column::estimates(percentile(level), percentile(level))),
    );
    columns.extend([
        Column::plain("using", "using"),
        Column::plain("", "method").csv_only(),
        Column::plain("optimal policy", "decisions"),
    ]);
    columns
}

impl CapacityReport {
    pub fn new(
        policy: &'static str,
        capacity: &Capacity,
        responses: Option<redq::Result<Responses>>,
        levels: &[f64],
    ) -> redq::Result<Self> {
        let mut warnings = capacity.warnings.clone();
        let responses = match responses.transpose() {
            Err(Error::NoMethod(reason)) => {
                warnings.push(reason);
                None
            }
            other => other?,
        };
        let quantiles = responses
            .iter()
            .flat_map(|responses| levels.iter().map(|&p| (p, responses.quantile(p))))
            .collect::<Vec<_>>();
        warnings.extend(
            quantiles
                .iter()
                .find_map(|(_, quantile)| quantile.as_ref().err())
                .map(Error::to_string),
        );
        warnings.extend(responses.iter().flat_map(|responses| responses.warnings().to_vec()));
        let groups = capacity
            .groups
            .iter()
            .filter(|_| policy == "upfront")
            .map(|group| group.iter().map(|server| server + 1).collect());
        let groups: Vec<Vec<_>> = groups.collect();
        Ok(Self {
            policy,
            throughput: Q(capacity.throughput),
            cost: Q(capacity.cost),
            mean: responses.map(|responses| Q(responses.mean())),
            quantiles: quantiles
                .into_iter()
                .map(|(p, quantile)| QuantileEntry { p, response: quantile.ok().map(Q) })
                .collect(),
            thresholds: capacity
                .thresholds
                .iter()
                .map(|&age| if age.is_finite() { age.into() } else { "inf".into() })
                .collect(),
            decisions: capacity.decisions.iter().map(ToString::to_string).collect(),
            summary: summary(policy, &groups, &capacity.thresholds),
            groups,
            warnings,
            quantile_columns: levels.len(),
        })
    }
}

/// The groups or times in a few words. AdaRep's are in full, so that they can be given again.
fn summary(policy: &str, groups: &[Vec<usize>], times: &[f64]) -> String {
    let is_in_order = groups.concat().is_sorted();
    let list = |items: Vec<String>, joint: &str| items.join(joint);
    if !times.is_empty() {
        let unused =
            times.iter().rev().take_while(|time| time.is_infinite() && times.len() > 16).count();
        let text = |&time: &f64| {
            if policy == "adarep" {
                Full(time).to_string()
            } else {
                Full(rounded(time, 3)).to_string()
            }
        };
        let shown = times[..(times.len() - unused).max(1)].iter().map(text);
        format!(
            "{} {}",
            if policy == "adarep" { "thresholds" } else { "copies at" },
            list(shown.collect(), ",")
        )
    } else if groups.is_empty() {
        String::new()
    } else if is_in_order {
        let runs = groups
            .chunk_by(|a, b| a.len() == b.len())
            .map(|same| format!("{} of size {}", same.len(), same[0].len()));
        format!("groups: {}", list(runs.collect(), ", "))
    } else {
        let members = |group: &Vec<usize>| list(group.iter().map(usize::to_string).collect(), "+");
        format!("groups: {}", list(groups.iter().map(members).collect(), ", "))
    }
}

impl Report for CapacityReport {
    fn cells(&self) -> Vec<Cell> {
        let mut cells: Vec<_> =
            [Some(self.throughput), Some(self.cost), self.mean].map(Cell::from).into();
        cells.extend(
            (0..self.quantile_columns)
                .map(|i| Cell::from(self.quantiles.get(i).and_then(|entry| entry.response))),
        );
        cells.push(if self.summary.is_empty() {
            Cell::Blank
        } else {
            Cell::Text(self.summary.clone())
        });
        cells.push(Cell::Text(self.throughput.0.method.into()));
        let more = self
            .decisions
            .len()
            .checked_sub(DECISIONS_SHOWN + 1)
            .map(|more| format!("and {} more, which --format json lists", more + 1));
        let lines: String = self
            .decisions
            .iter()
            .take(DECISIONS_SHOWN)
            .chain(&more)
            .map(|line| format!("\n  {line}"))
            .collect();
        cells.push(if lines.is_empty() {
            Cell::Blank
        } else {
            Cell::Note(format!("{} situations{lines}", self.decisions.len()))
        });
        cells
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
