//! The numbers that a plan promises for one option.

use super::precision::{PRECISION, usual_jobs};
use super::{Choice, Objection, Outcome, Planner, plannable};
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::number::{Short, rounded};
use crate::numerics::Approx;
use crate::options::{Effort, Method, Options};
use crate::stability::stability_with;
use crate::system::System;
use crate::system::views::Flow;

/// The relative half-width of a simulated limit.
const LIMIT_PRECISION: f64 = 0.003;

/// The same with hedging, which needs the slower engine.
const HEDGED_LIMIT_PRECISION: f64 = 0.03;

/// With more servers than this for each copy, the limit is the mean-field one. Simulating it would
/// take long, and be less precise than the gap between the two.
const LARGE: usize = 100;

/// The numbers for identical copies are not ranked, so their errors may be this many times as
/// large.
const IDENTICAL_SLACK: f64 = 2.0;

/// A quantile is too vague to be promised if its error is this many times the one that was sought.
const VAGUE: f64 = 1.5;

/// A vague quantile gets this many times the usual jobs.
const SHARPENING_EFFORT: f64 = 10.0;

/// A busy fraction that is at the limit on paper may exceed it by this much, in relative terms.
const BUSY_ROUNDING: f64 = 1e-6;

/// The least jobs for simulating a limit: so many in all, and so many more for each server, since
/// each must build a backlog.
const LIMIT_JOBS: u64 = 400_000;
const LIMIT_JOBS_PER_SERVER: u64 = 2_000;

/// The part of an option's budget that its limit may take.
const LIMIT_SHARE: f64 = 0.7;

/// A limit may also take the usual jobs of an option over this.
const USUAL_JOBS_PER_LIMIT: u64 = 3;

/// With identical copies, long jobs make a hedged limit slow to converge.
fn limit_precision(system: &System) -> Result<f64> {
    Ok(match (system.is_hedged(), plannable(system)?.has_identical_copies()) {
        (false, _) => LIMIT_PRECISION,
        (true, false) => HEDGED_LIMIT_PRECISION,
        (true, true) => IDENTICAL_SLACK * HEDGED_LIMIT_PRECISION,
    })
}

impl Planner<'_> {
    pub(super) fn assess(self, system: &System) -> Result<Choice> {
        let precision = self.precision();
        let identical = self.goal.if_identical(system)?;
        let can_differ = !plannable(system)?.serves_one_copy();
        let mut cases = vec![(system, precision)];
        cases.extend(
            identical.iter().filter(|_| can_differ).map(|own| (own, IDENTICAL_SLACK * precision)),
        );
        let mut outcomes = self.share_out(&cases, cases.len(), |planner, &(system, precision)| {
            planner.outcome(system, precision)
        });
        let outcome = outcomes.remove(0);
        let other = outcomes.pop();
        let if_identical = other.or_else(|| identical.as_ref().map(|_| outcome.clone()));
        self.options.watch.check()?;
        let other_objection = || {
            let (kind, reason) = self.objection(if_identical.as_ref()?)?;
            Some((kind, format!("with identical copies, {reason}")))
        };
        let (objection, ruled_out) = self.objection(&outcome).or_else(other_objection).unzip();
        Ok(Choice {
            system: system.clone(),
            outcome,
            if_identical,
            gain: None,
            ruled_out,
            objection,
        })
    }

    fn precision(self) -> f64 {
        if let Effort::Precision(precision) = self.options.effort { precision } else { PRECISION }
    }

    /// Simulates an option for longer, if its quantile is too vague to be promised.
    pub(super) fn sharpen(self, choice: &mut Choice) -> Result<()> {
        let precision = self.precision();
        let is_vague = |quantile: Approx| quantile.error > VAGUE * precision * quantile.value;
        if let Ok(outcome) = &mut choice.outcome
            && outcome.jobs.is_some()
            && outcome.quantile.number().is_some_and(is_vague)
        {
            match self.measure(&choice.system, outcome.max_load, precision, SHARPENING_EFFORT) {
                Ok(longer) if longer.jobs > outcome.jobs => *outcome = longer,
                Err(error) if !error.is_exhaustion() => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    fn objection(self, outcome: &Result<Outcome>) -> Option<(Objection, String)> {
        let busy = match outcome {
            Err(Error::Unstable(_)) => {
                return Some((Objection::Overload, "it overloads the servers".into()));
            }
            Err(reason) => return Some((Objection::NoAnswer, reason.to_string())),
            Ok(outcome) => outcome.latency.busy().value?,
        };
        let reason = format!(
            "it keeps {} of the servers busy, which is above max-busy",
            Short(rounded(busy, 3))
        );
        (busy > self.goal.max_busy * (1.0 + BUSY_ROUNDING)).then_some((Objection::TooBusy, reason))
    }

    fn outcome(self, system: &System, precision: f64) -> Result<Outcome> {
        let limit = self.limit_above(system, &self.options.part(LIMIT_SHARE), 0.0)?;
        self.measure(system, limit, precision, 1.0)
    }

    /// `effort` is how many times the usual jobs may be spent.
    fn measure(
        self,
        system: &System,
        max_load: Option<Estimate>,
        precision: f64,
        effort: f64,
    ) -> Result<Outcome> {
        let (latency, jobs) = self.precise_latency(system, precision, effort)?;
        Ok(Outcome {
            quantile: latency.quantile(self.goal.level)?,
            extra_work: extra_work(system, latency.cost())?,
            max_load,
            jobs: latency.simulation().map(|_| jobs),
            latency,
        })
    }

    /// The stability limit, if the load is clear of it by its error and a relative `margin`.
    pub(super) fn limit_above(
        self,
        system: &System,
        options: &Options,
        margin: f64,
    ) -> Result<Option<Estimate>> {
        let is_large = system.servers().is_some_and(|servers| servers > LARGE * system.send());
        let unbounded = system.without_server_count().filter(|_| is_large);
        let for_a_backlog =
            LIMIT_JOBS + LIMIT_JOBS_PER_SERVER * system.servers().unwrap_or(0) as u64;
        let budget = for_a_backlog.max(usual_jobs(system) as u64 / USUAL_JOBS_PER_LIMIT);
        let options = options.clone().method(Method::Auto).with_most_jobs(budget);
        let options = options.precision(limit_precision(system)?);
        let limits = stability_with(unbounded.as_ref().unwrap_or(system), &options)?;
        // An infinite mean has a highest rate, but no load.
        let as_load = limits.max_load.zip(system.load());
        let Some((limit, traffic)) = as_load.or(limits.max_rate.zip(system.rate())) else {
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
}

/// The `cost` beyond the useful work, as a fraction of that.
fn extra_work(system: &System, cost: Estimate) -> Result<Option<Estimate>> {
    let useful_work = Flow::of(system).useful_work;
    let Some(number) = cost.number().filter(|_| useful_work.is_finite()) else { return Ok(None) };
    Ok(Some(if plannable(system)?.wastes_no_work() {
        Estimate::new(Basis::Exact, "no work is wasted", Approx::exact(0.0))
    } else {
        Estimate::new(cost.basis, cost.method, number / useful_work - 1.0)
    }))
}
