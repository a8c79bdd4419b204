//! Simulating an option until its target quantile is precise.

use super::Planner;
use crate::error::{Error, Result};
use crate::latency::{Latency, latency_with};
use crate::number::rounded;
use crate::options::{Effort, MAX_JOBS};
use crate::system::System;

/// The relative half-width of the target quantile, unless another is asked for.
pub(super) const PRECISION: f64 = 0.01;

/// The copies that one option may usually take. The event engine, which hedging needs, is slower.
const USUAL_COPIES: f64 = 1.6e7;
const USUAL_HEDGED_COPIES: f64 = 2.4e6;

/// A loose precision cuts the usual jobs to no less than this fraction.
const LEAST_SHARE: f64 = 0.5;

/// The first run sees about this many jobs beyond the quantile, and the budget allows for at least
/// so many.
const FIRST_LATE_JOBS: f64 = 4e3;
const FEWEST_LATE_JOBS: f64 = 300.0;

/// A shorter run would be mostly warm-up.
const FEWEST_JOBS: f64 = 1e5;

/// A run whose quantile was withheld is repeated with this many times the jobs. It may exceed the
/// usual number by as much, since an option without a quantile is ruled out.
const WITHHELD_GROWTH: f64 = 6.0;

/// After a run with this fraction of the budget, a longer one would gain too little.
const NEARLY_SPENT: f64 = 0.7;

/// The next run is this many times as long as its error calls for, and at least twice the last.
const OVERSHOOT: f64 = 1.5;
const LEAST_GROWTH: f64 = 2.0;

/// A missing quantile counts as this many times too vague.
const MISSING_EXCESS: f64 = 4.0;

/// Beside a jump of the law, the error is the histogram's, and more jobs do not shrink it. An error
/// is taken to be such if it is under this many times the goal, and this fraction of it is left.
const TOLERABLE_EXCESS: f64 = 2.0;
const NO_PROGRESS: f64 = 0.9;

/// The jobs that one option may usually take.
pub(super) fn usual_jobs(system: &System) -> f64 {
    let copies = if system.is_hedged() { USUAL_HEDGED_COPIES } else { USUAL_COPIES };
    copies / (system.send() * system.batch()) as f64
}

/// A count in few `digits`, since it is printed in a command.
fn round_count(jobs: f64, digits: usize) -> f64 {
    rounded(jobs, digits).min(MAX_JOBS as f64)
}

/// The error of a run that the budget stopped. Where formulas gave something, it is only a warning.
fn exhaustion(latency: &Result<Latency>) -> Option<Error> {
    match latency {
        Ok(latency) if latency.simulation().is_some() => None,
        Ok(latency) => {
            latency.warnings().iter().cloned().map(Error::Unresolved).find(Error::is_exhaustion)
        }
        Err(error) => Some(error.clone()).filter(Error::is_exhaustion),
    }
}

impl Planner<'_> {
    /// The latency, with the jobs that it took to find the target quantile to `precision`. `effort`
    /// is how many times the usual jobs may be spent.
    ///
    /// `Options::precision` would cover the mean too, which a heavy tail makes very slow.
    pub(super) fn precise_latency(
        self,
        system: &System,
        precision: f64,
        effort: f64,
    ) -> Result<(Latency, u64)> {
        let run = |jobs: u64| latency_with(system, &self.options.clone().jobs(jobs).known_stable());
        if let Effort::Jobs(jobs) = self.options.effort {
            return Ok((run(jobs)?, jobs));
        }
        let jobs_per_late = 1.0 / (1.0 - self.goal.level);
        let share = (PRECISION / precision).powi(2).max(LEAST_SHARE);
        let budget = effort * (share * usual_jobs(system)).max(FEWEST_LATE_JOBS * jobs_per_late);
        let first = (FIRST_LATE_JOBS * effort * jobs_per_late).min(budget);
        let mut jobs = round_count(first.max(FEWEST_JOBS), 1);
        let mut previous_excess = f64::INFINITY;
        let mut shorter = None;
        loop {
            let latency = run(jobs as u64);
            let quantile = latency.clone().and_then(|latency| latency.quantile(self.goal.level));
            if let Some(error) = exhaustion(&latency) {
                return shorter.ok_or(error);
            }
            let is_withheld = matches!(quantile, Err(Error::Unresolved(_)));
            if is_withheld && jobs < NEARLY_SPENT * WITHHELD_GROWTH * budget {
                jobs = round_count(WITHHELD_GROWTH * jobs.min(budget), 2);
                continue;
            }
            let latency = latency?;
            let quantile = quantile.ok().and_then(|quantile| quantile.number());
            let excess = quantile
                .map_or(MISSING_EXCESS, |quantile| quantile.error / (precision * quantile.value));
            let is_precise = excess <= 1.0 || excess.is_nan() || latency.simulation().is_none();
            let is_stalled = excess < TOLERABLE_EXCESS && excess > NO_PROGRESS * previous_excess;
            if is_precise || is_stalled || jobs >= NEARLY_SPENT * budget {
                return Ok((latency, jobs as u64));
            } else if excess < TOLERABLE_EXCESS {
                previous_excess = excess;
            }
            shorter = Some((latency, jobs as u64));
            let growth = (OVERSHOOT * excess * excess).max(LEAST_GROWTH);
            jobs = round_count((jobs * growth).min(budget), 2);
        }
    }
}
