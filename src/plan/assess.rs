//! The numbers that a plan promises for one option.

use super::{Choice, Outcome, Planner};
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::latency::{Latency, latency_with};
use crate::number::{Short, rounded};
use crate::numerics::Approx;
use crate::options::{Effort, Method, Options};
use crate::stability::stability_with;
use crate::system::{Cancel, System};

/// The half-width of the target quantile, unless another is asked for.
const PRECISION: f64 = 0.01;

/// With more servers than this for each copy, the limit is the mean-field one. Simulating it would
/// take long, and be less precise than the gap between the two.
const LARGE: usize = 100;

/// A run whose quantile was withheld is repeated with this many times the jobs. It may exceed the usual
/// number by as much, since an option without a quantile is ruled out.
const WITHHELD_PATIENCE: f64 = 6.0;

/// The jobs that one option may usually take. The event engine, which hedging needs, is ten times slower.
fn usual_jobs(system: &System) -> f64 {
    (if system.is_hedged() { 2.4e6 } else { 1.6e7 }) / (system.send() * system.batch()) as f64
}

/// The relative half-width of a simulated limit. With identical copies, long jobs make it dear to sharpen.
fn limit_precision(system: &System) -> f64 {
    match (system.is_hedged(), system.is_identical()) {
        (false, _) => 0.003,
        (true, false) => 0.03,
        (true, true) => 0.06,
    }
}

impl Planner<'_> {
    pub(super) fn assess(self, system: &System) -> Result<Choice> {
        let precision = self.precision();
        // With one copy served, it cannot matter how copies are related.
        let is_single =
            system.need() == 1 && (!system.is_redundant() || system.cancels_at_once(Cancel::Start));
        let twin = self.goal.if_identical(system)?;
        let (outcome, other) = rayon::join(
            || self.outcome(system, precision),
            || twin.as_ref().filter(|_| !is_single).map(|twin| self.outcome(twin, 2.0 * precision)),
        );
        let if_identical = other.or_else(|| twin.map(|_| outcome.clone()));
        self.options.watch.check()?;
        let other_objection =
            || Some(format!("with identical copies, {}", self.objection(if_identical.as_ref()?)?));
        let ruled_out = self.objection(&outcome).or_else(other_objection);
        Ok(Choice { system: system.clone(), outcome, if_identical, gain: None, ruled_out })
    }

    fn precision(self) -> f64 {
        if let Effort::Precision(precision) = self.options.effort { precision } else { PRECISION }
    }

    /// Simulates an option for longer, if its quantile is too vague to be promised.
    pub(super) fn sharpen(self, choice: &mut Choice) -> Result<()> {
        let is_vague = |own: &&mut Outcome| {
            own.jobs.is_some()
                && own.quantile.error
                    > own.quantile.value.map(|value| 1.5 * self.precision() * value)
        };
        if let Some(outcome) = choice.outcome.as_mut().ok().filter(is_vague) {
            *outcome = self.measure(&choice.system, outcome.max_load, self.precision(), 10.0)?;
        }
        Ok(())
    }

    fn objection(self, outcome: &Result<Outcome>) -> Option<String> {
        match outcome {
            Err(Error::Unstable(_)) => Some("it overloads the servers".into()),
            Err(reason) => Some(reason.to_string()),
            Ok(outcome) => {
                let busy = outcome
                    .latency
                    .busy()
                    .value
                    .filter(|&busy| busy > self.goal.max_busy * (1.0 + 1e-6))?;
                Some(format!(
                    "it keeps {} of the servers busy, which is above max-busy",
                    Short(rounded(busy, 3))
                ))
            }
        }
    }

    fn outcome(self, system: &System, precision: f64) -> Result<Outcome> {
        self.measure(system, self.limit_above(system, self.options, 0.0)?, precision, 1.0)
    }

    /// `patience` is how many times the usual jobs may be spent.
    fn measure(
        self,
        system: &System,
        max_load: Option<Estimate>,
        precision: f64,
        patience: f64,
    ) -> Result<Outcome> {
        let (latency, jobs) = self.precise_latency(system, precision, patience)?;
        let extra_work =
            latency.cost().number().filter(|_| system.useful_work().is_finite()).map(|cost| {
                let is_nil = !system.is_redundant() || system.cancels_at_once(Cancel::Start);
                match is_nil {
                    true => Estimate::new(Basis::Exact, "no work is wasted", Approx::exact(0.0)),
                    false => Estimate::new(
                        latency.cost().basis,
                        latency.cost().method,
                        cost / system.useful_work() - 1.0,
                    ),
                }
            });
        let jobs = latency.simulation().map(|_| jobs);
        Ok(Outcome {
            quantile: latency.quantile(self.goal.level)?,
            latency,
            extra_work,
            max_load,
            jobs,
        })
    }

    /// The stability limit, if the load is clear of it by its error and a relative `margin`.
    pub(super) fn limit_above(
        self,
        system: &System,
        options: &Options,
        margin: f64,
    ) -> Result<Option<Estimate>> {
        let is_large = system.servers() > Some(LARGE * system.send());
        let unbounded = system.without_server_count().filter(|_| is_large);
        let options = options.clone().precision(limit_precision(system));
        let enough_for_a_backlog = 400_000 + 2_000 * system.servers().unwrap_or(0) as u64;
        let options = options.with_budget(enough_for_a_backlog.max(usual_jobs(system) as u64 / 3));
        let limits =
            stability_with(unbounded.as_ref().unwrap_or(system), &options.method(Method::Auto))?;
        // An infinite mean has a highest rate, but no load.
        let Some((limit, traffic)) =
            limits.max_load.zip(system.load()).or(limits.max_rate.zip(system.rate()))
        else {
            return Err(Error::NoMethod("the stability limit is unknown".into()));
        };
        let least = limit.number().map_or(limit.least(), |number| number.value - number.error);
        if traffic < least * (1.0 - margin) {
            Ok(limits.max_load)
        } else if traffic < limit.value.unwrap_or(limit.most()) {
            Err(Error::Unresolved(format!(
                "the traffic cannot be told from its stability limit, {limit}"
            )))
        } else if limits.max_load.is_some() {
            Err(Error::unstable(traffic, limit))
        } else {
            Err(Error::unstable_at_rate(traffic, limit, f64::INFINITY))
        }
    }

    /// The latency, with the jobs that it took to find the target quantile to `precision`.
    ///
    /// [`Options::precision`] would cover the mean too, which a heavy tail makes very slow.
    fn precise_latency(
        self,
        system: &System,
        precision: f64,
        patience: f64,
    ) -> Result<(Latency, u64)> {
        let run = |jobs: u64| latency_with(system, &self.options.clone().jobs(jobs).known_stable());
        if let Effort::Jobs(jobs) = self.options.effort {
            return Ok((run(jobs)?, jobs));
        }
        let (rarity, asked) =
            (1.0 / (1.0 - self.goal.level), (PRECISION / precision).powi(2).max(0.5));
        let most = patience * (asked * usual_jobs(system)).max(300.0 * rarity);
        let (mut jobs, mut before) =
            (rounded((4e3 * patience * rarity).min(most).max(1e5), 1).min(1e12), f64::INFINITY);
        loop {
            let latency = run(jobs as u64);
            let quantile = latency
                .as_ref()
                .map_err(Error::clone)
                .and_then(|own| own.quantile(self.goal.level));
            if matches!(quantile, Err(Error::Unresolved(_)))
                && jobs < 0.7 * WITHHELD_PATIENCE * most
            {
                jobs = rounded(WITHHELD_PATIENCE * jobs.min(most), 2).min(1e12);
                continue;
            }
            let (latency, quantile) =
                (latency?, quantile.ok().and_then(|quantile| quantile.number()));
            let excess =
                quantile.map_or(4.0, |quantile| quantile.error / (precision * quantile.value));
            // Beside a jump of the law, the error is the histogram's, and more jobs do not shrink it.
            let is_stuck = excess < 2.0 && excess > 0.9 * std::mem::replace(&mut before, excess);
            if excess <= 1.0
                || excess.is_nan()
                || is_stuck
                || jobs >= 0.7 * most
                || latency.simulation().is_none()
            {
                return Ok((latency, jobs as u64));
            }
            jobs = rounded((jobs * (1.5 * excess * excess).max(2.0)).min(most), 2).min(1e12);
        }
    }
}
