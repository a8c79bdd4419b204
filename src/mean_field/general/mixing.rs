//! Acceleration of the iteration on workloads.
//!
//! Near the limit the slow mode is a drift of the whole workload. That is nearly linear in the
//! logarithm of the density, so the steps are mixed there.

use super::mesh_distribution::MeshDistribution;
use crate::numerics::anderson::{Anderson, dot};
use crate::numerics::piece::{ORDER, WEIGHTS};
use std::array::from_fn;

/// The workload to try after `last` gave `next`, and how far beyond `next` the fixed point seems to
/// lie. It goes at most `max_step` of the way in the logarithm.
pub(super) fn mix(
    mixer: &mut Anderson,
    last: &MeshDistribution,
    next: MeshDistribution,
    max_step: f64,
) -> (MeshDistribution, f64) {
    if last.beyond[0] == 0.0 {
        return (next, 0.0);
    }
    // Unlike the logarithm, asinh takes the zeros and the rounding noise of a far tail.
    let unit = 1e-18 * next.beyond[0];
    let [point, image] =
        [last, &next].map(|spread| for_each_mass(spread, |mass, _| (mass / unit).asinh()));
    let weights = for_each_mass(&next, |mass, weight| (mass.abs() * weight).sqrt());
    let correction = mixer.correction(&point, &image, &weights);
    let weighted: Vec<_> = correction.iter().zip(&weights).map(|(a, b)| a * b).collect();
    let leap = dot(&weighted, &weighted).sqrt();
    let tamed =
        |more: f64| (more * (max_step / leap).min(1.0)).clamp(-2.0 * max_step, 2.0 * max_step);
    let mut masses =
        image.iter().zip(correction).map(|(own, more)| unit * (own + tamed(more)).sinh());
    let density = next
        .mesh
        .panels()
        .map(|(from, to)| from_fn(|_| masses.next().unwrap_or(0.0) / (to - from)))
        .collect();
    (MeshDistribution::normalised(&next.mesh, masses.next().unwrap_or(0.0), density), leap)
}

/// A function of the density at each point times its panel's width, and of the point's weight. The
/// atom comes last.
fn for_each_mass(spread: &MeshDistribution, f: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let of_panel = |panel: usize| {
        from_fn::<_, ORDER, _>(|i| {
            f(spread.density[panel][i] * spread.mesh.width(panel), WEIGHTS[i])
        })
    };
    (0..spread.mesh.len()).flat_map(of_panel).chain([f(spread.at_zero(), 1.0)]).collect()
}
