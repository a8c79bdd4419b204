//! Inverting a Laplace transform with a small relative error, however small the function is.
//!
//! The contour is a hyperbola through the saddle point of e^(st) f̂(s). There the integrand is of
//! the size of the answer, so nothing cancels. The hyperbola leans left by less than 45°, along
//! which no pole on the negative axis can make the integrand grow.

use super::Approx;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The points at which a transform is evaluated in one call.
pub(crate) const NODES: usize = 32;

pub(crate) type Nodes = [Complex64; NODES];

const LEAN: f64 = 0.55;

/// The contour ends where e^(st) has fallen by e to this power.
const DECAY: f64 = 42.0;

/// f(t) for a positive f whose `transform` has poles at zero or negative reals only. The
/// transform's own relative error is `rounding`.
pub(crate) fn invert(transform: impl Fn(&Nodes) -> Nodes, t: f64, rounding: f64) -> Approx {
    // In units of 1/t the saddle lies at 1 for a simple pole, and at n for a pole of order n.
    let trials: Nodes = std::array::from_fn(|i| (1.25f64.powi(i as i32) / t).into());
    let heights =
        trials.iter().zip(transform(&trials)).map(|(s, value)| (s.re * t, s.re * t + value.re.ln()));
    let saddle = heights.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1.0, |lowest| lowest.0);
    let width = saddle.sqrt();
    let end = (1.0 + (DECAY + saddle) / (LEAN * width)).acosh();

    // The sum of the integrand and of its size over `count` points, spaced by `step` from `first`.
    let sums = |first: f64, step: f64, count: usize| {
        let mut sums = (0.0, 0.0);
        for start in (0..count).step_by(NODES) {
            let u: [f64; NODES] = std::array::from_fn(|i| first + step * (start + i) as f64);
            let st = u.map(|u| saddle + width * Complex64::new(LEAN * (1.0 - u.cosh()), u.sinh()));
            for (i, value) in transform(&st.map(|st| st / t)).into_iter().enumerate() {
                let term = st[i].exp() * value * Complex64::new(u[i].cosh(), LEAN * u[i].sinh());
                let weight = if u[i] == 0.0 { 0.5 } else { 1.0 } * width / (PI * t);
                sums = (sums.0 + weight * term.re, sums.1 + weight * term.norm());
            }
        }
        sums
    };

    // The trapezoidal rule converges geometrically here, so each halving squares its error.
    let (mut count, mut step) = (NODES, end / NODES as f64);
    let (mut sum, mut size) = sums(0.0, step, count);
    loop {
        let (coarse, between) = (sum * step, sums(0.5 * step, step, count));
        (sum, size, count, step) = (sum + between.0, size + between.1, 2 * count, 0.5 * step);
        let change = (sum * step - coarse).abs();
        if change <= 1e-8 * coarse.abs() || count >= 32 * NODES {
            let shrink = (1e4 * change / coarse.abs()).min(1.0);
            return Approx::new(sum * step, shrink * change + size * step * (rounding + 64.0 * f64::EPSILON));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poles_of_any_order_invert_at_any_time() {
        for (order, factorial) in [(1, 1.0), (2, 1.0), (6, 120.0), (13, 479_001_600.0)] {
            for t in [1e-6, 0.3, 1e9] {
                let inverse = invert(|nodes| nodes.map(|s| (s * t).powi(-order) * t), t, 0.0);
                let error = (inverse.value - 1.0 / factorial).abs();
                assert!(
                    error <= inverse.error && inverse.error * factorial < 1e-11,
                    "{order} at {t}: {inverse:?}"
                );
            }
        }
    }
}
