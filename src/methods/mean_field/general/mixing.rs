//! Anderson acceleration of the iteration on workloads.
//!
//! Near the limit the slow mode is a drift of the whole workload. That is nearly linear in the
//! logarithm of the density, so the steps are mixed there.

use super::accuracy::{LINEAR_BELOW, POINT_STEP_FACTOR};
use super::mesh_distribution::MeshDistribution;
use crate::numerics::anderson::Anderson;
use crate::numerics::piece::{ORDER, WEIGHTS};
use crate::numerics::sum::dot;
use std::array::from_fn;

/// The next iterate after `last` was mapped to `next`, and the estimated distance from `next` to
/// the fixed point. The step beyond `next` is at most `max_step`, in the logarithm. All classes
/// take one step together.
pub(super) fn mix(
    mixer: &mut Anderson,
    last: &[MeshDistribution],
    next: Vec<MeshDistribution>,
    max_step: f64,
) -> (Vec<MeshDistribution>, f64) {
    if last[0].beyond[0] == 0.0 {
        return (next, 0.0);
    }
    let units: Vec<_> = next.iter().map(|next| LINEAR_BELOW * next.beyond[0]).collect();
    let [point, image] = [last, &next]
        .map(|workloads| map_masses(workloads, |class, mass, _| (mass / units[class]).asinh()));
    let weights = map_masses(&next, |_, mass, weight| (mass.abs() * weight).sqrt());
    let correction = mixer.correction(&point, &image, &weights);
    let weighted: Vec<_> = correction.iter().zip(&weights).map(|(a, b)| a * b).collect();
    let norm = dot(&weighted, &weighted).sqrt();

    let damping = (max_step / norm).min(1.0);
    let longest = POINT_STEP_FACTOR * max_step;
    let mut masses = image.iter().zip(correction).map(|(value, step)| {
        let step = (step * damping).clamp(-longest, longest);
        (value + step).sinh()
    });
    let mesh = &next[0].mesh;
    let of_class = |unit: &f64| {
        let mut next_mass = || unit * masses.next().unwrap_or(0.0);
        let density =
            mesh.panels().map(|(from, to)| from_fn(|_| next_mass() / (to - from))).collect();
        MeshDistribution::normalised(mesh, next_mass(), density)
    };
    (units.iter().map(of_class).collect(), norm)
}

/// A function of the class, of the density at each point times its panel's width, and of the
/// point's weight. A class's atom comes after its density.
fn map_masses(workloads: &[MeshDistribution], f: impl Fn(usize, f64, f64) -> f64) -> Vec<f64> {
    let mut values = Vec::with_capacity(workloads.len() * (ORDER * workloads[0].mesh.len() + 1));
    for (class, workload) in workloads.iter().enumerate() {
        for ((from, to), density) in workload.mesh.panels().zip(&workload.density) {
            values.extend((0..ORDER).map(|i| f(class, density[i] * (to - from), WEIGHTS[i])));
        }
        values.push(f(class, workload.at_zero(), 1.0));
    }
    values
}
