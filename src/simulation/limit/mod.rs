//! The highest job rate that a system carries, by simulation.

mod held_backlog;
mod saturated;

use super::model::Model;
use super::rarity;
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::number::Short;
use crate::numerics::Approx;
use crate::options::{Effort, Options};
use crate::system::heavy_tails::occupation_index;
use crate::system::{System, Traffic};

/// The streams of these runs start here, apart from those of the replications that are measured.
const FIRST_STREAM: u64 = 1 << 32;

/// A simulated limit on the job rate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limit {
    pub rate: Approx,
    pub method: &'static str,
    /// The jobs that were measured.
    pub jobs: u64,
}

/// Sharpens the limit until `is_enough` says so or `budget` jobs are spent. It is `None` if the
/// system is too large for even a first estimate.
pub(super) fn estimate(
    model: &Model,
    options: &Options,
    budget: u64,
    is_enough: impl Fn(Approx) -> bool,
) -> Result<Option<Limit>> {
    let needed = rarity::jobs_needed(&model.system, 1);
    let is_enough = |limit: &Limit| limit.jobs as f64 >= needed && is_enough(limit.rate);
    if model.suits_recursion() {
        saturated::limit(model, options, budget, is_enough).map(Some)
    } else {
        held_backlog::limit(model, options, budget, is_enough)
    }
}

/// The half-width on the load to which the saturated system runs, unless a precision is given.
const USUAL_ERROR: f64 = 2e-4;

/// The same for the event engine, relative to the limit.
const USUAL_EVENT_PRECISION: f64 = 0.01;

/// The highest job rate for each unit of total speed, with any warnings.
pub(crate) fn simulate_limit(system: &System, options: &Options) -> Result<(Estimate, Vec<String>)> {
    let model = Model { most_jobs: options.budget, ..Model::new(system) };
    let allowed = |limit: f64| match options.effort {
        Effort::Precision(precision) => precision * limit,
        Effort::Jobs(_) => 0.0,
        Effort::Usual if !model.suits_recursion() => USUAL_EVENT_PRECISION * limit,
        Effort::Usual if model.load_per_rate().is_finite() => USUAL_ERROR / model.load_per_rate(),
        Effort::Usual => USUAL_ERROR * limit,
    };
    let budget = match options.effort {
        Effort::Jobs(jobs) => jobs,
        Effort::Precision(_) => 10 * model.budget(),
        Effort::Usual => model.budget(),
    };
    let Some(Limit { rate, method, jobs }) =
        estimate(&model, options, budget, |limit| limit.error <= allowed(limit.value))?
    else {
        return Err(Error::NoMethod(format!(
            "simulating the limit of {} servers takes more than {budget} jobs, or too much memory",
            model.servers
        )));
    };
    let mut warnings = Vec::from_iter(
        model.stand_in_warning().into_iter().chain(rarity::warning(rarity::jobs_needed(system, 1), jobs)),
    );
    if rate.error > allowed(rate.value) && !matches!(options.effort, Effort::Jobs(_)) {
        warnings.push(format!("the precision was not reached within the budget of {budget} jobs"));
    }
    if occupation_index(system, system.least_send()) <= 2.0 {
        warnings.push("the variance of the work is infinite under this law, so the limit is probably too high and its interval too narrow".into());
    }
    Ok((Estimate::new(Basis::Simulation, method, rate / model.total_speed()), warnings))
}

/// Refuses a `rate` that is above the simulated limit, or too near it to tell. Returns a warning if
/// the system is too large to test.
pub(super) fn require_below(model: &Model, rate: f64, options: &Options) -> Result<Option<String>> {
    // The test is repeated as the run grows, so it asks for more than one half-width.
    let is_below = |limit: Approx| rate < limit.value - 2.0 * limit.error;
    let is_above = |limit: Approx| rate > limit.value + 2.0 * limit.error;
    let is_enough = |limit: Approx| is_below(limit) || (is_above(limit) && limit.error < 0.02 * limit.value);
    let Some(Limit { rate: limit, method, .. }) = estimate(model, options, model.budget(), is_enough)? else {
        return Ok(Some(
            "the budget was too small to test whether a backlog would drain; fewer servers need less".into(),
        ));
    };
    if rate < limit.value - limit.error {
        return Ok(None);
    }
    let max_rate = Estimate::new(Basis::Simulation, method, limit);
    let is_above = rate > limit.value + limit.error;
    let too_near = |name: &str, given: f64, limit: Estimate| {
        Error::Unresolved(format!(
            "{name} {} cannot be told from the stability limit, {limit}, and may be unstable",
            Short(given)
        ))
    };
    Err(match model.system.traffic() {
        Some(Traffic::Load(load)) if is_above => Error::unstable(load, max_rate.times(model.load_per_rate())),
        Some(Traffic::Load(load)) => too_near("load", load, max_rate.times(model.load_per_rate())),
        _ if is_above => Error::unstable_at_rate(rate, max_rate, model.load_per_rate()),
        _ => too_near("rate", rate, max_rate),
    })
}
