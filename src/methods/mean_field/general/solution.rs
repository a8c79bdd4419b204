//! A collocation solution. Every result is computed on two meshes, whose difference estimates its
//! error.

use super::accuracy::{
    Accuracy, CHECKED_TAIL, COARSE_MEAN_SHARE, FINE_MEAN_SHARE, FIRST_RADIUS, FIRST_RADIUS_AT_ZERO,
    MAX_ERROR, MAX_TIGHTENING, MIN_TAIL_ERROR, MIN_TIGHTENING, MIN_TOLERANCE, RADIUS_GROWTH,
    ROUGH_DEPTH, ROUNDING, SAFETY, SAME_TAIL, SAME_TIME, SHARED_ERROR, TAIL_WEIGHT,
};
use super::mesh::points;
use super::mesh_distribution::{MeshDistribution, min_idle};
use super::model::Model;
use super::numbers::{Numbers, beyond_the_tail, brackets, first_time_below};
use super::refinement;
use super::response::Response;
use super::solver::Solver;
use crate::base::Result;
use crate::model::law::piecewise_tail::TOLERANCE;
use crate::numerics::Approx;
use crate::numerics::logs::MIN_TAIL;
use crate::numerics::piece::Values;
use crate::numerics::sum::dot;
use crate::numerics::sum::sums_from_the_end;

#[derive(Debug, Clone)]
pub(super) struct Solution {
    model: Model,
    /// On the mesh that the solver chose, and on the same with every panel divided.
    coarse: Response,
    fine: Response,
    /// For each coarse panel, the largest relative error of a class's workload tail up to there and
    /// just beyond.
    mesh_errors: Vec<f64>,
    /// The relative error that the two meshes share.
    shared_error: f64,
    depth: f64,
    /// The work of all convolutions.
    #[cfg(test)]
    pub work: usize,
}

impl Solution {
    /// Checks a converged solver against a mesh with every panel cut into `parts`, and refines both
    /// until they agree to the tolerance.
    pub fn new(mut solver: Solver, rate: f64, parts: usize) -> Result<Self> {
        loop {
            let solution = Self::on_two_meshes(&solver, rate, parts)?;
            let Accuracy { tolerance, depth, .. } = solver.accuracy;
            let excess = solution.worst_error() / tolerance.max(Accuracy::TAILS.tolerance);
            let cannot_refine = solver.panels_left() == 0 || tolerance < MIN_TOLERANCE;
            let is_rough = depth > ROUGH_DEPTH;
            if excess <= 1.0 || cannot_refine || is_rough {
                return Ok(solution);
            }
            solver.accuracy.tolerance /= (SAFETY * excess).clamp(MIN_TIGHTENING, MAX_TIGHTENING);
            solver.converge(rate)?;
        }
    }

    fn on_two_meshes(solver: &Solver, rate: f64, parts: usize) -> Result<Self> {
        let Accuracy { tolerance, depth, .. } = solver.accuracy;
        let mut finer = solver.divided(parts)?;
        finer.converge(rate)?;
        let coarse = Response::new(solver, COARSE_MEAN_SHARE * tolerance);
        let fine = Response::new(&finer, FINE_MEAN_SHARE * tolerance);
        let shared_error = SHARED_ERROR * tolerance
            + TOLERANCE
            + ROUNDING / min_idle(&finer.workloads)
            + SAFETY * finer.iteration_error;
        let pairs = solver.workloads.iter().zip(&finer.workloads);
        let floor = solver.model.floor(depth);
        let errors = pairs.map(|(rough, workload)| mesh_errors(rough, workload, floor));
        Ok(Self {
            model: solver.model.clone(),
            mesh_errors: refinement::largest(errors),
            coarse,
            fine,
            shared_error,
            depth,
            #[cfg(test)]
            work: finer.work,
        })
    }

    /// The largest relative error of the means, and the weighted error of a far tail.
    fn worst_error(&self) -> f64 {
        let deep = self.fine.edge_tails.iter().rposition(|&tail| tail > CHECKED_TAIL * self.depth);
        let deep_tail = self.raw_tail(self.starts()[deep.unwrap_or(0)], false);
        let relative = |number: Approx| {
            if number.value.is_finite() { number.error / number.value } else { 0.0 }
        };
        relative(self.mean()).max(relative(self.busy())).max(TAIL_WEIGHT * relative(deep_tail))
    }

    /// Whether the means are accurate enough to be given in place of a simulation's.
    pub fn is_accurate(&self) -> bool {
        let means = [self.mean(), self.busy(), self.busiest()];
        means.iter().all(|number| number.error <= MAX_ERROR * number.value)
    }

    /// The fine value, with its difference from the coarse one and a `relative` error on top.
    fn compared(&self, coarse: Approx, fine: Approx, relative: f64) -> Approx {
        let error = SAFETY * (fine.value - coarse.value).abs()
            + (relative + self.shared_error * self.sensitivity()) * fine.value.abs();
        Approx::new(fine.value, fine.error + error)
    }

    /// The condition number of a part's tail with respect to the workload's tail.
    fn sensitivity(&self) -> f64 {
        self.model.late_copies() as f64
    }

    /// The start of each fine panel.
    fn starts(&self) -> &[f64] {
        &self.fine.state.mixture.mesh.edges()[..self.fine.edge_tails.len()]
    }

    fn mesh_error(&self, t: f64) -> f64 {
        self.mesh_errors[self.coarse.state.mixture.mesh.index_of(t)]
    }
}

impl Numbers for Solution {
    fn model(&self) -> &Model {
        &self.model
    }

    fn horizon(&self) -> f64 {
        self.fine.state.mixture.mesh.horizon()
    }

    fn mean(&self) -> Approx {
        self.compared(self.coarse.mean, self.fine.mean, self.mesh_errors[0] * self.sensitivity())
    }

    fn moment(&self, order: usize) -> Approx {
        let [coarse, fine] = [&self.coarse, &self.fine].map(|own| own.moment(order));
        // Most of a moment comes from about this time.
        let typical = order as f64 * fine.value.abs().powf(1.0 / order as f64);
        self.compared(coarse, fine, self.mesh_error(typical) * self.sensitivity())
    }

    fn busy(&self) -> Approx {
        self.compared(self.coarse.busy, self.fine.busy, self.mesh_errors[0] / SAFETY)
    }

    fn busiest(&self) -> Approx {
        self.compared(self.coarse.busiest, self.fine.busiest, self.mesh_errors[0] / SAFETY)
    }

    fn raw_tail(&self, t: f64, is_before_hedges: bool) -> Approx {
        let model = &self.model;
        let coarse = self.coarse.tail(model, t, is_before_hedges);
        let fine = self.fine.tail(model, t, is_before_hedges);
        let error = self.mesh_error(t) + self.shared_error;
        // Below the solver's floor, the workload's error is absolute and no longer relative.
        let floor_error = model.floor(self.depth) * error;
        // The workload tail that would by itself explain this response tail.
        let level = model.floor(fine.value.max(MIN_TAIL)).max(floor_error);
        // A heavy tail at t owes little to the workload's own tail near t.
        let late_share = (self.fine.state.mixture.tail(0.5 * t).abs() / level).min(1.0);
        let early_error = self.mesh_error(0.5 * t).min(error);
        let relative = early_error
            + (error - early_error) * late_share
            + floor_error / level
            + 0.5 * model.service.piecewise_tail().roughness;
        let late_copies = if model.hedge > 0.0 { 1 } else { model.spare as i32 + 1 };
        let absolute = (self.depth * error.powi(late_copies)).max(MIN_TAIL_ERROR);
        self.compared(coarse, fine, relative * self.sensitivity()) + Approx::new(0.0, absolute)
    }

    fn workload_tail(&self, t: f64) -> Approx {
        let tail = self.fine.state.mixture.tail(t);
        let level = tail.abs() + self.model.floor(self.depth) * self.fine.busy.value;
        let error = (self.mesh_error(t) + self.shared_error) * level + self.fine.busy.error;
        if t <= self.horizon() {
            Approx::new(tail, error)
        } else {
            Approx::new(0.0, tail.abs() + error)
        }
    }

    fn quantile(&self, level: f64) -> Result<Approx> {
        let late = 1.0 - level;
        let tail = |t: f64| self.fine.tail(&self.model, t.clamp(0.0, self.horizon()), false).value;
        let beyond = || beyond_the_tail(level);
        let guess =
            self.fine.edge_tails.iter().position(|&tail| tail <= late).ok_or_else(beyond)?;
        let t = first_time_below(tail, late, SAME_TAIL, self.starts(), guess).ok_or_else(beyond)?;
        let error_before = self.raw_tail(t * (1.0 - SAME_TIME), false).error.min(0.5 * level);
        let error = self.raw_tail(t, false).error.max(error_before);

        // Widen the interval until the tail at both ends differs from the level by more than its
        // error.
        let mut radius =
            if t > 0.0 { FIRST_RADIUS * t } else { FIRST_RADIUS_AT_ZERO * self.model.mean() };
        while t + radius < self.horizon() {
            if brackets(tail, Approx::new(late, error), t, radius) {
                return Ok(Approx::new(t, radius));
            }
            radius *= RADIUS_GROWTH;
        }
        Err(beyond())
    }
}

/// For each coarse panel, the relative error of the workload's tail up to the end of the next one.
fn mesh_errors(rough: &MeshDistribution, workload: &MeshDistribution, floor: f64) -> Vec<f64> {
    let level = |tail: f64| tail.abs() + floor * workload.beyond[0];
    // Bisection may gain little where a boundary layer is unresolved, so the fine mesh's truncation
    // errors count too. Earlier ones scale a tail, and later ones are part of it. They are added in
    // quadrature.
    let misfits = refinement::errors(workload, floor);
    let squares: Vec<_> = misfits
        .iter()
        .zip(&workload.beyond[1..])
        .map(|(misfit, tail)| (misfit * level(*tail)).powi(2))
        .collect();
    let later_squares = sums_from_the_end(&squares, 0.0);
    let mut worst_difference = 0.0;
    let up_to_panel = |((from, to), tails): ((f64, f64), Values)| {
        let finer = points(from, to).map(|t| workload.tail(t));
        let differences = tails.iter().zip(finer).map(|(a, b)| (a - b).abs() / level(b));
        worst_difference = differences.fold(worst_difference, f64::max);
        let end = workload.mesh.index_of(to);
        let earlier_misfit = dot(&misfits[..end], &misfits[..end]).sqrt();
        let later_misfit = later_squares[end].sqrt() / level(workload.beyond[end]);
        SAFETY * worst_difference + earlier_misfit + later_misfit
    };
    let errors: Vec<_> = rough.mesh.panels().zip(rough.tails()).map(up_to_panel).collect();
    let last = errors.len() - 1;
    (0..=last).map(|panel| errors[panel].max(errors[(panel + 1).min(last)])).collect()
}
