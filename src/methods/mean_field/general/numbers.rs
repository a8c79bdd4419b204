//! The interface that both solvers implement, and the quantities derived from it.

use super::accuracy::MIN_RESOLVED;
use super::model::Model;
use super::response::any;
use crate::base::{Error, Result};
use crate::numerics::Approx;
use crate::numerics::logs::MIN_TAIL;
use crate::numerics::roots::root;

/// A solved equilibrium.
pub(super) trait Numbers {
    fn model(&self) -> &Model;

    /// The last time at which a tail can be computed.
    fn horizon(&self) -> f64;

    fn mean(&self) -> Approx;

    /// The mean of this power of the response time, which must be finite.
    fn moment(&self, order: usize) -> Approx;

    /// The mean utilisation of a server.
    fn busy(&self) -> Approx;

    /// The highest utilisation of a class.
    fn busiest(&self) -> Approx;

    /// The response tail with its error, even if the error exceeds the value. With
    /// `is_before_hedges`, hedges that take no time have not finished at `t`.
    fn raw_tail(&self, t: f64, is_before_hedges: bool) -> Approx;

    /// The probability that a random server has more than `t` of work.
    fn workload_tail(&self, t: f64) -> Approx;

    /// The smallest time by which a fraction `level` of jobs is done.
    fn quantile(&self, level: f64) -> Result<Approx>;

    fn tail(&self, t: f64) -> Approx {
        let tail = self.raw_tail(t.min(self.horizon()), false);
        if t <= self.horizon() {
            resolved(tail)
        } else {
            Approx::new(0.0, tail.value.abs() + tail.error)
        }
    }

    /// The probability that no copy of a job has started by `t`, unless a stated policy does not say.
    fn waiting(&self, t: f64) -> Option<Approx> {
        let model = self.model();
        // The probability if each workload tail is raised by `errors` times its error.
        let raised_by = |errors: f64| {
            let late = |t: f64| {
                let tail = if t < 0.0 { Approx::exact(1.0) } else { self.workload_tail(t) };
                (tail.value + errors * tail.error).clamp(0.0, 1.0)
            };
            let sent = model.race().turns().filter(|turn| turn.sent <= t);
            let usual =
                || Some(sent.map(|turn| late(t - turn.sent).powi(turn.count as i32)).product());
            let part: f64 =
                model.own().map_or_else(usual, |own| own.policy.waiting_tail(t, &late))?;
            Some(part.powi(model.batch as i32))
        };
        let value = raised_by(0.0)?;
        Some(resolved(Approx::new(value, (raised_by(1.0)? - value).abs().max(f64::MIN_POSITIVE))))
    }

    /// The fraction of jobs that send a hedge.
    fn hedged(&self) -> Approx {
        let Model { need, batch, hedge, cancels_on_start, .. } = *self.model();
        if !cancels_on_start {
            return resolved(self.raw_tail(hedge, true));
        }
        let late = self.workload_tail(hedge);
        let copies = need * batch;
        resolved(Approx::new(any(copies, late.value), late.error * copies as f64))
    }
}

/// The smallest time at which `tail` is at most `late`, to a relative `tolerance` in the tail. The
/// search for a bracket among the `edges` starts at the index `guess`.
pub(super) fn first_time_below(
    tail: impl Fn(f64) -> f64,
    late: f64,
    tolerance: f64,
    edges: &[f64],
    guess: usize,
) -> Option<f64> {
    let with_excess = |&t: &f64| {
        let ln_ratio = (tail(t).max(MIN_TAIL) / late).ln();
        (t, if ln_ratio.abs() > tolerance { ln_ratio } else { 0.0 })
    };
    let after = edges[guess..].iter().map(with_excess).find(|&(_, excess)| excess <= 0.0)?;
    let earlier = edges.iter().rev().filter(|&&t| t < after.0);
    let before = earlier.map(with_excess).find(|&(_, excess)| excess > 0.0);
    Some(before.map_or(0.0, |before| root(|t| with_excess(&t).1, before, after)))
}

/// Whether `tail` is above the error bar of `late` at `t − radius`, and below it at `t + radius`.
pub(super) fn brackets(tail: impl Fn(f64) -> f64, late: Approx, t: f64, radius: f64) -> bool {
    tail(t + radius) < late.value - late.error
        && (radius >= t || tail(t - radius) > late.value + late.error)
}

pub(super) fn beyond_the_tail(level: f64) -> Error {
    Error::Unresolved(format!(
        "the quantile {level} is beyond the computed range of the tail; use a lower level"
    ))
}

/// A tail that is not well above its error is reported as an upper bound.
fn resolved(tail: Approx) -> Approx {
    if tail.value > MIN_RESOLVED * tail.error {
        tail
    } else {
        Approx::new(0.0, (tail.value.abs() + tail.error).min(1.0))
    }
}
