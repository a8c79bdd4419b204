//! Quick estimates, for the search.

use super::Planner;
use crate::error::{Error, Result};
use crate::latency::latency_with;
use crate::mean_field::WorkloadEquation;
use crate::options::Method;
use crate::system::System;
use crate::system::views::Flow;

/// With fewer servers than this for each copy, the mean field is too far off to rank options with.
const FEW: usize = 6;

/// The search keeps this far from a stability limit, which it knows only roughly.
const MARGIN: f64 = 0.05;

/// A simulated limit already counts its error, so it needs less.
const SIMULATED_MARGIN: f64 = 0.5 * MARGIN;

/// The tail is solved down to this fraction of the target's probability.
const DEPTH: f64 = 0.1;

/// A rough simulation sees this many jobs beyond the quantile, within these lengths.
const LATE_JOBS: f64 = 2e3;
const FEWEST_JOBS: f64 = 1e5;
const MOST_JOBS: f64 = 2e6;

/// Its warm-up and its test of stability may each take this many times its jobs.
const BUDGET_PER_JOB: u64 = 5;

/// The target quantile and the busy fraction.
type Sketch = (f64, f64);

fn has_few_servers(system: &System) -> bool {
    system.servers().is_some_and(|servers| servers < FEW * system.send())
}

impl Planner<'_> {
    /// About the target quantile, or infinity if the option does not seem to be allowed.
    pub(super) fn score(self, system: &System) -> Result<f64> {
        let planner = Self { searches_by_simulation: has_few_servers(system), ..self };
        let quantile = planner.score_alone(system)?;
        Ok(if quantile.is_finite() && planner.is_safe_if_identical(system)? {
            quantile
        } else {
            f64::INFINITY
        })
    }

    pub(super) fn is_safe_if_identical(self, system: &System) -> Result<bool> {
        self.goal
            .if_identical(system)?
            .map_or(Ok(true), |identical| Ok(self.score_alone(&identical)?.is_finite()))
    }

    /// The same as [`score`](Self::score), for the system's own kind of copies only.
    pub(super) fn score_alone(self, system: &System) -> Result<f64> {
        self.options.watch.report("searching")?;
        let may_simulate = self.options.method != Method::Analytic;
        let sketch = match self.solved(system) {
            Err(Error::NoMethod(_)) if may_simulate => self.simulated(system),
            _ if may_simulate && self.searches_by_simulation => self.simulated(system),
            solved => solved,
        };
        match sketch {
            Ok((quantile, busy)) if busy <= self.goal.max_busy => Ok(quantile),
            _ => Ok(f64::INFINITY),
        }
    }

    fn solved(self, system: &System) -> Result<Sketch> {
        let unbounded =
            system.without_server_count().ok_or_else(|| Error::NoMethod(String::new()))?;
        // The solver lacks some cases with a cancel delay, and for a search the same without one
        // will do.
        let equation = WorkloadEquation::new(&unbounded).or_else(|_| {
            WorkloadEquation::new(&unbounded.to_builder().cancel_delay(0.0).build()?)
        })?;
        let equilibrium = equation.watched_by(&self.options.watch).solve_roughly(
            Flow::of(&unbounded).required_load()?,
            MARGIN,
            DEPTH * (1.0 - self.goal.level),
        )?;
        Ok((equilibrium.quantile(self.goal.level)?.most(), equilibrium.busy().most()))
    }

    fn simulated(self, system: &System) -> Result<Sketch> {
        let jobs = (LATE_JOBS / (1.0 - self.goal.level)).clamp(FEWEST_JOBS, MOST_JOBS) as u64;
        let options = self
            .options
            .clone()
            .method(Method::Simulate)
            .jobs(jobs)
            .with_most_jobs(BUDGET_PER_JOB * jobs);
        self.limit_above(system, &options, SIMULATED_MARGIN)?;
        let latency = latency_with(system, &options.known_stable().rough())?;
        let [quantile, busy] = [latency.quantile(self.goal.level)?, latency.busy()]
            .map(|estimate| estimate.value.unwrap_or(f64::INFINITY));
        Ok((quantile, busy))
    }
}
