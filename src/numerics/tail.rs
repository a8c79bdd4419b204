//! Quantiles and means of a continuous positive variable, from its log tail.

use super::quadrature::integrate;
use super::roots::root;
use super::{Approx, FORMULA_ROUNDING};

/// The breakpoints of the mean's integral, as log tails: 1 to rounding, the median, about p99.99,
/// and negligible.
const LN_TAIL_BREAKS: [f64; 4] = [-1e-15, -0.7, -9.0, -36.0];

/// The relative tolerance of that integral, and of those for higher moments.
pub(crate) const MEAN_TOLERANCE: f64 = 1e-11;
const MOMENT_TOLERANCE: f64 = 1e-9;

/// The relative steps for a finite-difference slope. The first over which the tail falls by
/// `MIN_FALL` times its error is used.
const SLOPE_STEPS: [f64; 3] = [1e-6, 1e-3, 1.0];
const MIN_FALL: f64 = 10.0;

/// A safety factor, as that slope may then be off by 20%.
const SLOPE_SAFETY: f64 = 1.2;

/// A quantile search stops within this fraction of the tail's error.
const ERROR_SHARE: f64 = 0.01;

/// The maximum factor between times in the search for a bracket.
const MAX_FACTOR: f64 = 1e3;

/// The distribution of a positive time, as computed by one of the methods.
pub(crate) trait Tail {
    /// `ln P(T > t)` for `t ≥ 0`.
    fn ln_tail_at(&self, t: f64) -> f64;

    /// The tail itself, which some have a quicker way to.
    fn tail_at(&self, t: f64) -> f64 {
        self.ln_tail_at(t).exp()
    }

    /// The log tail with its error estimate.
    fn ln_tail_with_error(&self, t: f64) -> Approx;

    /// The tails at many `times`, and a bound on their relative error, if that is faster than a
    /// loop.
    fn tails_with_error(&self, _times: &[f64]) -> Option<(Vec<f64>, f64)> {
        None
    }

    /// A time of the order of the median, from which searches start.
    fn typical_time(&self) -> f64;

    /// The time by which a fraction `level` is done.
    fn quantile_at(&self, level: f64) -> f64 {
        time_of_ln_tail(|t| self.ln_tail_at(t), (-level).ln_1p(), self.typical_time())
    }

    fn quantile_with_error(&self, level: f64) -> Approx {
        let t = self.quantile_at(level);
        Approx::new(t, time_error(self, t))
    }

    fn mean_with_error(&self) -> Approx {
        mean_by_quadrature(self)
    }

    /// The mean of this power of the time.
    fn moment_with_error(&self, order: usize) -> Approx {
        moment_by_quadrature(self, order)
    }
}

/// The integral of a tail that falls at least exponentially.
pub(crate) fn mean_by_quadrature(tail: &(impl Tail + ?Sized)) -> Approx {
    let time_of = |ln_tail| time_of_ln_tail(|t| tail.ln_tail_at(t), ln_tail, tail.typical_time());
    let [start, median, late, end] = LN_TAIL_BREAKS.map(time_of);
    let body = integrate(|t| tail.tail_at(t), &[start, median, late, end], MEAN_TOLERANCE);
    // The error in the mean is bounded by the error in a high quantile.
    body + Approx::new(start, time_error(tail, late))
}

/// The same for a higher moment. Its weight moves the mass out by about one e-fold for each order.
fn moment_by_quadrature(tail: &(impl Tail + ?Sized), order: usize) -> Approx {
    let time_of = |ln_tail| time_of_ln_tail(|t| tail.ln_tail_at(t), ln_tail, tail.typical_time());
    let [_, median, _, end] = LN_TAIL_BREAKS;
    let [median, end] = [median, end - 3.0 * order as f64].map(time_of);
    // Every row has a variance. In a high order, the power alone could overflow.
    let density = |t: f64| match order {
        2 => 2.0 * t * tail.tail_at(t),
        _ => order as f64 * ((order - 1) as f64 * t.ln() + tail.ln_tail_at(t)).exp(),
    };
    let points = [0.0, median, (median * end).sqrt(), end];
    let worst = points[1..].iter().map(|&t| time_error(tail, t) / t).fold(0.0, f64::max);
    integrate(density, &points, MOMENT_TOLERANCE).widened_by(order as f64 * worst)
}

/// The tail's error at `t`, converted to an error in time.
fn time_error(tail: &(impl Tail + ?Sized), t: f64) -> f64 {
    let here = tail.ln_tail_with_error(t);
    let shift = SLOPE_STEPS.into_iter().find_map(|step| {
        let fall = here.value - tail.ln_tail_at(t * (1.0 + step));
        (fall > MIN_FALL * here.error).then(|| SLOPE_SAFETY * t * step * here.error / fall)
    });
    shift.unwrap_or(t) + FORMULA_ROUNDING * t
}

/// The quantile of a tail that is costly to evaluate. The search stops at 1% of the tail's error.
pub(crate) fn quantile_within_error(
    ln_tail: impl Fn(f64) -> Approx,
    level: f64,
    typical: f64,
) -> f64 {
    let target = (-level).ln_1p();
    let snapped = |t: f64| {
        let Approx { value, error } = ln_tail(t);
        if (value - target).abs() <= ERROR_SHARE * error.min(-target) { target } else { value }
    };
    time_of_ln_tail(snapped, target, typical)
}

/// The time at which a decreasing log tail reaches the negative `target`.
fn time_of_ln_tail(ln_tail: impl Fn(f64) -> f64, target: f64, typical: f64) -> f64 {
    // The log of the cumulative hazard is nearly linear at both ends, so few steps suffice.
    let excess = |t: f64| (ln_tail(t).min(0.0) / target).abs().ln();
    let mut near = (typical, excess(typical));
    let is_late = near.1 > 0.0;
    let mut factor: f64 = if is_late { 0.5 } else { 2.0 };
    loop {
        let t = near.0 * factor;
        if t == 0.0 || !t.is_finite() {
            return t;
        }
        let far = (t, excess(t));
        if (far.1 > 0.0) != is_late {
            return root(excess, near, far);
        }
        near = far;
        factor = (factor * factor).clamp(1.0 / MAX_FACTOR, MAX_FACTOR);
    }
}
