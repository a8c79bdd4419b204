//! Copies that start at fixed times and race until one ends, for a job of size 1.

use super::cluster::Class;
use crate::numerics::Approx;
use crate::numerics::quadrature::integrate;

/// A copy's age is this much more, in relative terms, so that 0.1 + 0.2 has passed an atom at 0.3.
pub(super) const TIE: f64 = 1e-11;

/// `count` copies with one law, which start at `start`.
#[derive(Clone, Copy)]
pub(super) struct Runner<'a> {
    pub class: &'a Class,
    pub start: f64,
    pub count: f64,
}

impl<'a> Runner<'a> {
    pub fn new(class: &'a Class, start: f64) -> Self {
        Self { class, start, count: 1.0 }
    }
}

/// The chance that no copy that started before `t` has ended by then.
fn survival(runners: &[Runner], t: f64) -> f64 {
    let started = runners.iter().filter(|runner| runner.start < t);
    started
        .map(|runner| runner.count * runner.class.law.ln_tail(t - runner.start))
        .sum::<f64>()
        .exp()
}

/// ∫ weight(t) · survival(t) dt from `from` to `to`. The weight may change only where a copy starts.
pub(super) fn integral(
    runners: &[Runner],
    weight: impl Fn(f64) -> f64,
    (from, to): (f64, f64),
    tolerance: f64,
) -> Approx {
    let marks = runners.iter().flat_map(|runner| {
        [0.0].iter().chain(&runner.class.landmarks).map(|mark| runner.start + mark)
    });
    let mut points: Vec<_> =
        marks.filter(|&t| from < t && t < to).chain([from, to]).filter(|t| t.is_finite()).collect();
    points.sort_by(f64::total_cmp);
    // Points past the end of the race add nothing.
    let alive = points.partition_point(|&t| {
        survival(runners, t) * t > 1e-25 * points[1.min(points.len() - 1)] || t <= from
    });
    let is_cut_short = alive < points.len();
    points.truncate(alive + 1);
    let value = |t: f64| weight(t) * survival(runners, t);
    if runners.iter().all(|runner| runner.class.atoms.is_some()) {
        let steps = points
            .windows(2)
            .map(|ends| Approx::rounded((ends[1] - ends[0]) * value(0.5 * (ends[0] + ends[1]))));
        return steps.sum();
    }
    let Some(&last) = points.last() else { return Approx::exact(0.0) };
    // Wide gaps are split evenly in the logarithm, for tails that fall as a power.
    let spread = |ends: &[f64]| {
        std::iter::successors(Some(ends[0]).filter(|&t| t > 0.0), |t| Some(16.0 * t))
            .take_while(|&t| t < ends[1])
            .collect::<Vec<_>>()
    };
    let points: Vec<_> = points
        .first()
        .copied()
        .into_iter()
        .chain(points.windows(2).flat_map(spread))
        .chain([last])
        .collect();
    let body = integrate(value, &points, tolerance);
    if to.is_finite() {
        return body;
    }
    let index: f64 = runners
        .iter()
        .filter(|runner| runner.start.is_finite())
        .map(|runner| runner.count * runner.class.law.tail_index())
        .sum();
    if index <= 1.0 + 4.0 * f64::EPSILON {
        Approx::INFINITE
    } else if is_cut_short && index > 1.5 {
        body
    } else {
        body + far_integral(runners, last, tolerance) * weight(f64::MAX)
    }
}

/// The integral of the survival from `from` on, by the substitution ln t = ln from + 1/x − 1.
fn far_integral(runners: &[Runner], from: f64, tolerance: f64) -> Approx {
    // Just after a very late start, rounding could make the age negative.
    let ln_age =
        |runner: &Runner, ln_t: f64| ln_t + (-runner.start * (-ln_t).exp()).max(-1.0).ln_1p();
    let ln_survival = |ln_t: f64| {
        runners
            .iter()
            .filter(|r| r.start <= from)
            .map(|r| r.count * r.class.law.ln_tail_at_ln(ln_age(r, ln_t)))
            .sum::<f64>()
    };
    let density = |x: f64| {
        let ln_t = from.ln() + 1.0 / x - 1.0;
        (ln_t + ln_survival(ln_t)).exp() / (x * x)
    };
    integrate(density, &[0.0, 0.1, 1.0], tolerance)
}
