//! Where two tails cross.

use super::curve::Curve;
use crate::numerics::Approx;
use crate::numerics::roots::root;

/// Each curve is compared with the other at these levels of its own, and in steps between.
const LEVELS: [f64; 11] =
    [1e-12, 1e-6, 1e-3, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999, 1.0 - 1e-6, 1.0 - 1e-12];
const STEPS_BETWEEN: usize = 8;

/// The log tail at which the search ends.
const LN_FLOOR: f64 = -691.0;

pub(super) fn crossings(one: &dyn Curve, other: &dyn Curve) -> Vec<f64> {
    let gap = |t: f64| -> Option<Approx> { Some(one.ln_tail(t).ok()?? - other.ln_tail(t).ok()??) };
    let is_clear = |gap: &Approx| gap.value.abs() > 2.0 * gap.error;
    let clear_gaps = sample_times(one, other)
        .into_iter()
        .filter_map(|t| Some((t, gap(t).filter(is_clear)?.value)));
    let clear_gaps: Vec<_> = clear_gaps.collect();
    let changes = clear_gaps.windows(2).filter(|pair| (pair[0].1 < 0.0) != (pair[1].1 < 0.0));
    changes.map(|pair| root(|t| gap(t).map_or(0.0, |gap| gap.value), pair[0], pair[1])).collect()
}

fn sample_times(one: &dyn Curve, other: &dyn Curve) -> Vec<f64> {
    let quantiles = [one, other]
        .into_iter()
        .flat_map(|curve| LEVELS.map(|level| curve.quantile(level).ok()?.value));
    let mut anchors: Vec<f64> = quantiles.flatten().filter(|&t| t > 0.0 && t.is_finite()).collect();
    anchors.sort_by(f64::total_cmp);
    let is_above_floor =
        |curve: &dyn Curve, t| matches!(curve.ln_tail(t), Ok(Some(ln)) if ln.value > LN_FLOOR);
    while let Some(&last) =
        anchors.last().filter(|&&t| t < 1e290 && is_above_floor(one, t) && is_above_floor(other, t))
    {
        anchors.push(2.0 * last);
    }
    let between = |pair: &[f64]| {
        let (start, ratio) = (pair[0], pair[1] / pair[0]);
        (0..=STEPS_BETWEEN).map(move |i| start * ratio.powf(i as f64 / STEPS_BETWEEN as f64))
    };
    anchors.windows(2).flat_map(between).collect()
}
