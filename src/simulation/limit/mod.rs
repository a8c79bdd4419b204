//! The highest job rate that a system carries, by simulation.

mod held_backlog;
mod saturated;

use super::model::Model;
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::numerics::Approx;
use crate::options::Options;
use crate::system::Traffic;

/// The streams of these runs start here, apart from those of the replications that are measured.
const FIRST_STREAM: u64 = 1 << 32;

/// A simulated limit on the job rate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limit {
    pub rate: Approx,
    pub method: &'static str,
}

/// Sharpens the limit until `is_enough` says so or `budget` jobs are spent. It is `None` if the
/// system is too large for even a first estimate.
pub(super) fn estimate(
    model: &Model,
    options: &Options,
    budget: u64,
    is_enough: impl Fn(Approx) -> bool,
) -> Result<Option<Limit>> {
    if model.suits_recursion() {
        saturated::limit(model, options, budget, is_enough).map(Some)
    } else {
        held_backlog::limit(model, options, budget, is_enough)
    }
}

/// Refuses a `rate` that is above the simulated limit, or too near it to tell.
pub(super) fn require_below(model: &Model, rate: f64, options: &Options) -> Result<()> {
    // The test is repeated as the run grows, so it asks for more than one half-width.
    let is_below = |limit: Approx| rate < limit.value - 2.0 * limit.error;
    let is_above = |limit: Approx| rate > limit.value + 2.0 * limit.error;
    let is_enough = |limit: Approx| is_below(limit) || (is_above(limit) && limit.error < 0.02 * limit.value);
    let Some(Limit { rate: limit, method }) = estimate(model, options, model.budget(), is_enough)? else {
        return Ok(());
    };
    let (load, max_load) = (
        model.system.required_load()?,
        Estimate::new(Basis::Simulation, method, limit * model.load_per_rate()),
    );
    if rate < limit.value - limit.error {
        Ok(())
    } else if rate > limit.value + limit.error {
        let max_rate = Estimate::new(Basis::Simulation, method, limit);
        Err(match model.system.traffic() {
            Some(Traffic::Rate(_)) => Error::unstable_at_rate(rate, max_rate, model.load_per_rate()),
            _ => Error::unstable(load, max_load),
        })
    } else {
        let load = crate::number::Short(load);
        Err(Error::Unresolved(format!(
            "load {load} cannot be told from the stability limit, {max_load}, and may be unstable"
        )))
    }
}
