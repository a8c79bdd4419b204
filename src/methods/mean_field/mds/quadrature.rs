//! The path of a short code, by quadrature.
//!
//! The equation is autonomous, so the time between two values of u is the integral of 1/u' between
//! them. Unlike Runge–Kutta stages, the evaluations are independent, so they vectorise.

use super::drift::Drift;
use super::path::{Builder, Path};
use super::short_code::ShortCode;
use super::tuning::{
    FIRST_STEP_SHARE, GROWTH, LASTING_SHARE, MAX_TRIES, SHRINKING, STEPS, TOLERANCE_SHARE,
    WITHIN_SHARE,
};
use crate::numerics::piece::{GAUSS_WEIGHTS, ORDER, gauss_points};
use crate::numerics::sum::across;
use crate::numerics::vector::vectorised;

/// The path, unless it cannot be found to within the `allowed_shift`.
pub(super) fn solve(drift: &Drift, allowed_shift: f64) -> Option<Path> {
    let short = drift.short.as_ref()?;
    vectorised(
        #[inline(always)]
        || step_down(drift, short, allowed_shift),
    )
    .filter(|path| path.largest_shift() <= allowed_shift)
}

#[inline(always)]
fn step_down(drift: &Drift, short: &ShortCode, allowed_shift: f64) -> Option<Path> {
    let mut builder = Builder::new(drift, TOLERANCE_SHARE * allowed_shift);
    let mut width = first_step(drift);
    for _ in 0..MAX_TRIES {
        let mut ends = [builder.last_point().1; STEPS + 1];
        for step in 0..STEPS {
            ends[step + 1] = ends[step] - width;
            width *= GROWTH;
        }
        let durations = durations(short, drift.load, &ends);
        for (step, duration) in durations.into_iter().enumerate() {
            let piece =
                builder.step_to(builder.last_point().0 + duration, drift.jet(ends[step + 1]));
            let used = (piece.lasting / LASTING_SHARE).max(piece.within / WITHIN_SHARE);
            if used > allowed_shift {
                width = SHRINKING * (ends[step] - ends[step + 1]);
                break;
            }
            builder.push(piece);
            if builder.is_straight() {
                return Some(builder.finish());
            }
        }
    }
    None
}

/// Near u = 0 the slope is ρ − 1 + ρ (m / n) u, so its reciprocal has a pole just above 0.
fn first_step(drift: &Drift) -> f64 {
    let load = drift.load;
    let to_pole = (1.0 - load) * drift.need as f64 / (load * drift.spare as f64);
    FIRST_STEP_SHARE * drift.bend_width().min(to_pole)
}

/// The time in which u falls from each of these `ends` to the next, by the eight-point Gauss rule.
#[inline(always)]
fn durations(short: &ShortCode, load: f64, ends: &[f64; STEPS + 1]) -> [f64; STEPS] {
    let mut points = [0.0; STEPS * ORDER];
    for (own, ends) in points.as_chunks_mut().0.iter_mut().zip(ends.windows(2)) {
        *own = gauss_points(ends[0], ends[1]);
    }
    let mut terms = short.gaps(&points);
    for own in terms.as_chunks_mut::<ORDER>().0 {
        for (term, weight) in own.iter_mut().zip(GAUSS_WEIGHTS) {
            *term = weight / ((1.0 - load) + load * *term);
        }
    }
    let terms = terms.as_chunks().0;
    std::array::from_fn(|step| (ends[step] - ends[step + 1]) * across(terms[step]))
}

#[cfg(test)]
mod tests {
    use super::super::stepping;
    use super::*;

    #[test]
    fn it_agrees_with_runge_kutta_on_every_short_code() {
        let codes = (2..=32).flat_map(|send| (1..send).map(move |need| (need, send)));
        for (need, send) in codes {
            for load in [1e-12, 0.05, 0.7, 0.99, 1.0 - 1e-9] {
                let drift = Drift::new(need, send, load);
                let Some(ours) = solve(&drift, 2e-12) else {
                    assert!(load > 0.99, "only rounding near load 1 may need the other method");
                    continue;
                };
                let theirs = stepping::solve(&drift, 2e-13).unwrap();
                for t in (0..60).map(|i| 1e-3 * 1.25f64.powi(i)) {
                    let u = ours.at(t);
                    let [a, b] = [&ours, &theirs].map(|path| path.error(t, u, drift.slope(u)));
                    assert!((u - theirs.at(t)).abs() <= a + b, "{need} of {send}, {load}, {t}");
                }
            }
        }
    }
}
