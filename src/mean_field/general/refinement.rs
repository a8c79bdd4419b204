//! Which panels fit a solution too badly, and whether its horizon is far enough.

use super::mesh::{Mesh, last_horizon, split};
use super::mesh_distribution::{MeshDistribution, last_octaves, masses, rest, sums_from_the_end};
use super::model::Model;
use crate::law::piecewise_tail::Corner;
use crate::numerics::piece::misfit;

/// The error that each panel may add to a tail, relative to that tail or to its complement.
/// Tails below `floor` times the whole density count as that large.
pub(super) fn errors(spread: &MeshDistribution, floor: f64) -> Vec<f64> {
    // A mesh that is far too coarse can give masses of either sign.
    let masses: Vec<_> = masses(&spread.mesh, &spread.density).into_iter().map(f64::abs).collect();
    let beyond = sums_from_the_end(&masses, spread.beyond[masses.len()].abs());
    let mut before = spread.at_zero().abs();
    let error = |(panel, values): (usize, _)| {
        let level = before.min(beyond[panel + 1] + floor * beyond[0]);
        before += masses[panel];
        // Integration shrinks the last terms about tenfold.
        0.1 * misfit(values) * spread.mesh.width(panel) / level.max(f64::MIN_POSITIVE)
    };
    spread.density.iter().enumerate().map(error).collect()
}

/// Cuts for the panels whose errors are above `allowed`, the worst first, and about `most` in all.
pub(super) fn cuts(
    mesh: &Mesh,
    errors: &[f64],
    allowed: f64,
    corners: &[Corner],
    most: usize,
) -> Vec<f64> {
    let mut panels: Vec<_> = (0..mesh.len()).filter(|&panel| errors[panel] > allowed).collect();
    panels.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
    let (mut cuts, is_roomy) = (Vec::new(), 20 * panels.len() < most);
    // When room is short, some is kept for the panels that will be worst next time.
    let most = if 2 * panels.len() > most { most.div_ceil(2) } else { most };
    for panel in panels {
        // Halving gains a factor of 256 at best.
        let levels = if is_roomy && errors[panel] > 100.0 * allowed { 2 } else { 1 };
        if cuts.len() < most {
            split(mesh.edges()[panel], mesh.edges()[panel + 1], corners, levels, &mut cuts);
        }
    }
    cuts
}

/// How many octaves to add, so that the last holds less than `small` of the density, and what lies
/// beyond is known to within `sure` of it.
pub(super) fn octaves(model: &Model, workload: &MeshDistribution, small: f64, sure: f64) -> i32 {
    let (mesh, whole) = (&workload.mesh, workload.beyond[0]);
    let masses = masses(mesh, &workload.density);
    let [last, second, _] = last_octaves(mesh, &masses).map(f64::abs);
    let excess = (last / small).max(rest(mesh, &masses).error / sure) / whole;
    if excess <= 1.0 || excess.is_nan() {
        return 0;
    }
    // A tail that has not begun to fall steadily gives no hint.
    let wanted = if last < 0.999 * second && last < 0.02 * whole {
        excess.ln() / (second / last).ln() + 1.0
    } else {
        2.0
    };
    let most = if model.response_index.is_finite() { 40.0 } else { 4.0 };
    wanted.min(most).min((last_horizon(model) / mesh.horizon()).log2()).max(0.0) as i32
}
