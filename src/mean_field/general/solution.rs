//! A solved system. Every number is worked out on two meshes, and their difference sets its error.

use super::accuracy::Accuracy;
use super::mesh::points;
use super::mesh_distribution::sums_from_the_end;
use super::model::Model;
use super::refinement;
use super::response::{Response, any};
use super::solver::Solver;
use crate::error::{Error, Result};
use crate::law::piecewise_tail::TOLERANCE;
use crate::numerics::Approx;
use crate::numerics::anderson::dot;
use crate::numerics::piece::Values;
use crate::numerics::roots::root;

#[derive(Debug, Clone)]
pub(super) struct Solution {
    model: Model,
    /// On the mesh that the solver chose, and on the same with every panel divided.
    coarse: Response,
    fine: Response,
    /// For each coarse panel, the relative error of the workload's tail up to there and just beyond.
    drifts: Vec<f64>,
    /// The relative error that the two meshes share.
    noise: f64,
    depth: f64,
    /// The work of all convolutions.
    #[cfg(test)]
    pub work: usize,
}

/// The finer mesh is far more accurate on a smooth law, but only a few times so on a rough one.
const SAFETY: f64 = 3.0;

impl Solution {
    /// Checks a settled solver against a mesh with every panel cut into `parts`, and refines both
    /// until they agree well enough.
    pub fn new(mut solver: Solver, rate: f64, parts: usize) -> Result<Self> {
        loop {
            let solution = Self::checked(&solver, rate, parts)?;
            let excess = solution.excess(solver.accuracy.tolerance.max(Accuracy::TAILS.tolerance));
            if excess <= 1.0
                || solver.room() == 0
                || solver.accuracy.tolerance < 1e-8
                || solver.accuracy.depth > 1e-9
            {
                return Ok(solution);
            }
            solver.accuracy.tolerance /= (3.0 * excess).clamp(5.0, 100.0);
            solver.settle(rate)?;
        }
    }

    fn checked(solver: &Solver, rate: f64, parts: usize) -> Result<Self> {
        let (model, Accuracy { tolerance, depth, .. }) = (solver.model, solver.accuracy);
        let mut finer = solver.divided(parts);
        finer.settle(rate)?;
        let (coarse, fine) =
            (Response::new(solver, 0.3 * tolerance), Response::new(&finer, 0.03 * tolerance));
        let noise = 0.01 * tolerance
            + TOLERANCE
            + 1e-12 / finer.workload.at_zero()
            + SAFETY * finer.unsettled;
        let drifts = drifts([&coarse, &fine], model.floor(depth));
        Ok(Self {
            model: model.clone(),
            coarse,
            fine,
            drifts,
            noise,
            depth,
            #[cfg(test)]
            work: finer.work,
        })
    }

    /// The worst error over what is allowed: `goal` for the means, and ten times that for tails.
    fn excess(&self, goal: f64) -> f64 {
        let last = self
            .fine
            .sketch
            .iter()
            .rfind(|(_, tail)| *tail > 1e3 * self.depth)
            .map_or(0.0, |at| at.0);
        let relative = |number: Approx| {
            if number.value.is_finite() { number.error / number.value } else { 0.0 }
        };
        relative(self.mean())
            .max(relative(self.busy()))
            .max(0.2 * relative(self.raw_tail(last, false)))
            / goal
    }

    /// Whether a simulation would do better.
    pub fn is_vague(&self) -> bool {
        ![self.mean(), self.busy()].iter().all(|number| number.error <= 0.01 * number.value)
    }

    pub fn mean(&self) -> Approx {
        self.compared(self.coarse.mean, self.fine.mean, self.drifts[0] * self.steepness())
    }

    pub fn busy(&self) -> Approx {
        self.compared(self.coarse.busy, self.fine.busy, self.drifts[0] / SAFETY)
    }

    /// The fine value, with its difference from the coarse one and a `relative` error on top.
    fn compared(&self, coarse: Approx, fine: Approx, relative: f64) -> Approx {
        let error = SAFETY * (fine.value - coarse.value).abs()
            + (relative + self.noise * self.steepness()) * fine.value.abs();
        Approx::new(fine.value, fine.error + error)
    }

    /// The most by which a part's tail magnifies a relative error in the workload's.
    fn steepness(&self) -> f64 {
        (self.model.spare + 1) as f64
    }

    fn drift(&self, t: f64) -> f64 {
        self.drifts[self.coarse.state.workload.mesh.index_of(t)]
    }

    /// The last time at which a tail can be worked out.
    fn horizon(&self) -> f64 {
        self.fine.state.workload.mesh.horizon()
    }

    pub fn tail(&self, t: f64) -> Approx {
        let tail = self.raw_tail(t.min(self.horizon()), false);
        if t <= self.horizon() {
            resolved(tail)
        } else {
            Approx::new(0.0, tail.value.abs() + tail.error)
        }
    }

    fn raw_tail(&self, t: f64, is_before_hedges: bool) -> Approx {
        let [coarse, fine] =
            [&self.coarse, &self.fine].map(|own| own.tail(&self.model, t, is_before_hedges));
        // Below the solver's floor, the workload's error is absolute and no longer relative.
        let (drift, floor) = (self.drift(t) + self.noise, self.model.floor(self.depth));
        let level = self.model.floor(fine.value.max(1e-300)).max(floor * drift);
        // A heavy tail at t owes little to the workload's own tail near t.
        let late_share = (self.fine.state.workload.tail(0.5 * t).abs() / level).min(1.0);
        let early_drift = self.drift(0.5 * t).min(drift);
        let relative = early_drift
            + (drift - early_drift) * late_share
            + drift * floor / level
            + 0.5 * self.model.service.piecewise_tail().roughness;
        let least = self.depth
            * drift.powi(if self.model.hedge > 0.0 { 1 } else { self.model.spare as i32 + 1 });
        self.compared(coarse, fine, relative * self.steepness())
            + Approx::new(0.0, least.max(1e-100))
    }

    /// The chance that no copy of a job has started by `t`.
    pub fn waiting(&self, t: f64) -> Approx {
        let Model { need, spare, batch, hedge, .. } = self.model;
        let hedges = if t < hedge { 0 } else { spare };
        let bound = |errors: f64| {
            let late = |t: f64| {
                let tail = self.workload_tail(t);
                (tail.value + errors * tail.error).clamp(0.0, 1.0)
            };
            (late(t).powi(need as i32) * late(t - hedge).powi(hedges as i32)).powi(batch as i32)
        };
        resolved(Approx::new(bound(0.0), (bound(1.0) - bound(0.0)).max(f64::MIN_POSITIVE)))
    }

    fn workload_tail(&self, t: f64) -> Approx {
        let tail = self.fine.state.workload.tail(t);
        let level = tail.abs() + self.model.floor(self.depth) * self.fine.busy.value;
        let error = (self.drift(t) + self.noise) * level + self.fine.busy.error;
        if t <= self.horizon() {
            Approx::new(tail, error)
        } else {
            Approx::new(0.0, tail.abs() + error)
        }
    }

    /// The fraction of jobs that send a hedge.
    pub fn hedged(&self) -> Approx {
        let Model { need, batch, hedge, cancels_on_start, .. } = self.model;
        if !cancels_on_start {
            return resolved(self.raw_tail(hedge, true));
        }
        let (late, copies) = (self.workload_tail(hedge), need * batch);
        resolved(Approx::new(any(copies, late.value), late.error * copies as f64))
    }

    /// The least time by which a fraction `level` of jobs is done.
    pub fn quantile(&self, level: f64) -> Result<Approx> {
        let late = 1.0 - level;
        let tail = |t: f64| self.fine.tail(&self.model, t.clamp(0.0, self.horizon()), false).value;
        let beyond = || {
            Error::Unresolved(format!("the quantile {level} lies beyond the tail that was solved"))
        };
        let t = self.time_of(late, tail).ok_or_else(beyond)?;
        // The interval grows until the tail at its ends is clear of the level by the tail's error.
        let error = self
            .raw_tail(t, false)
            .error
            .max(self.raw_tail(t * (1.0 - 1e-12), false).error.min(0.5 * level));
        let is_clear = |&reach: &f64| {
            tail(t + reach) < late - error && (reach >= t || tail(t - reach) > late + error)
        };
        let least =
            if t > 0.0 { t * (0.01 * error / late).min(1e-9) } else { 1e-15 * self.model.mean() };
        let mut reaches = std::iter::successors(Some(least), |reach| Some(3.0 * reach))
            .take_while(|reach| t + reach < self.horizon());
        Ok(Approx::new(t, reaches.find(is_clear).ok_or_else(beyond)?))
    }

    /// The least time at which `tail` is down to `late`.
    fn time_of(&self, late: f64, tail: impl Fn(f64) -> f64) -> Option<f64> {
        let excess = |t: f64| {
            Some((tail(t).max(1e-300) / late).ln()).filter(|ln| ln.abs() > 1e-13).unwrap_or(0.0)
        };
        let sketch = &self.fine.sketch;
        let guess = sketch.iter().position(|&(_, tail)| tail <= late)?;
        let after = (guess..sketch.len())
            .map(|i| (sketch[i].0, excess(sketch[i].0)))
            .find(|at| at.1 <= 0.0)?;
        let mut earlier =
            sketch.iter().rev().filter(|at| at.0 < after.0).map(|at| (at.0, excess(at.0)));
        Some(earlier.find(|at| at.1 > 0.0).map_or(0.0, |before| root(excess, before, after)))
    }
}

/// A tail that is lost in its error is given as below a limit.
fn resolved(tail: Approx) -> Approx {
    if tail.value > 3.0 * tail.error {
        tail
    } else {
        Approx::new(0.0, (tail.value.abs() + tail.error).min(1.0))
    }
}

fn drifts([coarse, fine]: [&Response; 2], floor: f64) -> Vec<f64> {
    let (rough, workload) = (&coarse.state.workload, &fine.state.workload);
    let level = |tail: f64| tail.abs() + floor * fine.busy.value;
    // Halving may gain little where a thin layer goes unresolved, so the fine mesh's own misfits
    // count too. Earlier ones scale a tail, and later ones are part of it. Their signs are unrelated.
    let misfits = refinement::errors(workload, floor);
    let squares = misfits
        .iter()
        .zip(&workload.beyond[1..])
        .map(|(misfit, tail)| (misfit * level(*tail)).powi(2));
    let (later, mut worst) = (sums_from_the_end(&squares.collect::<Vec<_>>(), 0.0), 0.0);
    let up_to_panel = |((from, to), tails): ((f64, f64), Values)| {
        let finer = points(from, to).map(|t| workload.tail(t));
        worst =
            tails.iter().zip(finer).map(|(a, b)| (a - b).abs() / level(b)).fold(worst, f64::max);
        let end = workload.mesh.index_of(to);
        SAFETY * worst
            + dot(&misfits[..end], &misfits[..end]).sqrt()
            + later[end].sqrt() / level(workload.beyond[end])
    };
    let drifts: Vec<_> = rough.mesh.panels().zip(rough.tails()).map(up_to_panel).collect();
    (0..drifts.len())
        .map(|panel| drifts[panel].max(drifts[(panel + 1).min(drifts.len() - 1)]))
        .collect()
}
