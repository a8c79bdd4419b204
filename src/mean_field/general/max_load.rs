//! The highest rates, from the branch of solutions.
//!
//! As the idle fraction falls to 0, the workload moves away as a wave of fixed shape, and the rate
//! tends to the one at which a large backlog neither grows nor drains. With hedging the rate may
//! first rise above that. Its peak is the highest rate at which an empty system stays calm.

use super::accuracy::Accuracy;
use super::branch::{Branch, idle_at};
use super::model::Model;
use super::solver::unsettled;
use crate::error::Result;
use crate::numerics::Approx;

/// The highest rate at which a large backlog drains.
pub(super) fn drained(model: &Model, accuracy: Accuracy) -> Result<Approx> {
    let mut branch = Branch::new(model, accuracy);
    let (far, mut odds) = (-(0.03 * accuracy.tolerance).ln() - 2.0, 0.0);
    // A long code has a long wave, which is dear to follow far.
    while odds < far && !(branch.is_over_budget() && odds > 8.0) {
        branch.rate_at(odds, (0.03 * idle_at(odds)).max(2.0 * accuracy.tolerance))?;
        odds = far.min(odds + 1.0 + 0.2 * odds);
    }
    let before = branch.rate_at(odds, 0.03 * accuracy.tolerance)?;
    let step = branch.rate_at(odds + 2.0, 0.03 * accuracy.tolerance)? - before;
    // The distance from the limit is in proportion to the idle fraction, so a sixth of that step is left.
    Ok(branch.checked()? + Approx::new(step / 2f64.exp_m1(), 0.3 * step.abs()))
}

/// The highest rate at which an empty system stays calm.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    pub rate: Approx,
    pub idle: f64,
}

/// The log odds of being busy between which a peak is looked for.
const ODDS: [f64; 2] = [-1.0, 12.0];

/// The peak, if the rate rises above the `limit` for a backlog.
pub(super) fn peak(model: &Model, accuracy: Accuracy, limit: Approx) -> Result<Option<Peak>> {
    let mut branch = Branch::new(model, accuracy);
    let (mut best, mut odds, mut approach) = ((ODDS[0], 0.0), ODDS[0], f64::NAN);
    while odds < ODDS[1] {
        let rate = branch.rate_at(odds, accuracy.tolerance.min(0.01 * idle_at(odds)))?;
        best = if rate > best.1 { (odds, rate) } else { best };
        // Once its distance from the limit falls in step with the idle fraction, the rate has no more turns.
        let before = std::mem::replace(&mut approach, (limit.value - rate) / idle_at(odds));
        let is_steady = odds > 3.0 && (approach / before - 1.0).abs() < 0.05;
        if is_steady || (odds > best.0 && best.1 > limit.value) {
            break;
        }
        odds += 0.6 + 0.1 * odds.max(0.0);
    }
    if best.1 <= limit.value + limit.error {
        return Ok(None);
    }
    let (odds, doubt) = climb(&mut branch, best, accuracy.tolerance)?;
    branch.rate_at(odds, accuracy.tolerance)?;
    Ok(Some(Peak { rate: branch.checked()? + Approx::new(0.0, doubt), idle: idle_at(odds) }))
}

/// The log odds of the peak near `best`, and how much higher the peak may be.
fn climb(branch: &mut Branch, mut best: (f64, f64), tolerance: f64) -> Result<(f64, f64)> {
    let (mut step, mut rate_at) = (0.4, |odds: f64| branch.rate_at(odds, 0.01 * tolerance));
    for _ in 0..50 {
        let (after, before) = (rate_at(best.0 + step)?, rate_at(best.0 - step)?);
        let fall = best.1 - after.min(before);
        if after.max(before) > best.1 {
            best = if after > before { (best.0 + step, after) } else { (best.0 - step, before) };
        } else if fall < tolerance * best.1 {
            return Ok((best.0, fall));
        } else {
            let top = best.0 + 0.5 * step * (after - before) / (2.0 * best.1 - after - before);
            (best, step) = ((top, rate_at(top)?), 0.15 * step);
        }
    }
    Err(unsettled())
}
