//! The solutions at all rates, as one curve along which the idle fraction falls to 0.
//!
//! A point is found by pinning its idle fraction and solving for the rate. That works even where
//! the rate has a second solution, and however slowly a workload at that rate would settle.

use super::accuracy::{Accuracy, BUDGET};
use super::cavity::Crossing;
use super::mesh_distribution::MeshDistribution;
use super::model::Model;
use super::solver::{LITTLE, MOST_ROUNDS, Solver, unsettled};
use crate::error::Result;
use crate::numerics::Approx;
use crate::numerics::roots::root;

/// Beyond these log odds of being busy, the workload is a wave that has left 0 behind.
const WAVE_ODDS: f64 = 3.5;

/// The rate is corrected after this many rounds, even if the drift is not yet steady.
const PATIENCE: usize = 15;

pub(super) struct Branch<'a> {
    solver: Solver<'a>,
    /// The log odds that a server is busy.
    odds: f64,
    rate: f64,
    /// How fast the drift grows with the logarithm of the rate.
    slope: f64,
}

/// The idle fraction at these log odds of being busy.
pub(super) fn idle_at(odds: f64) -> f64 {
    1.0 / (1.0 + odds.exp())
}

impl<'a> Branch<'a> {
    pub fn new(model: &'a Model, accuracy: Accuracy) -> Self {
        Self {
            solver: Solver::new(model, accuracy),
            odds: 0.0,
            rate: 0.3 * model.safe_rate(),
            slope: 1.0,
        }
    }

    /// Whether so much work has been done that a rougher answer should be taken.
    pub fn is_over_budget(&self) -> bool {
        self.solver.work > BUDGET / 50
    }

    /// The present rate, with the error that a finer mesh shows.
    pub fn checked(&mut self) -> Result<Approx> {
        let (odds, tolerance) = (self.odds, self.solver.accuracy.tolerance);
        let coarse = self.rate_at(odds, 0.01 * tolerance)?;
        let fine =
            Self { solver: self.solver.divided(2), ..*self }.rate_at(odds, 0.01 * tolerance)?;
        Ok(Approx::new(fine, 3.0 * (fine - coarse).abs() + 0.1 * tolerance * fine))
    }

    /// Moves to `odds`, which should not be far, and finds the rate there to a relative `precision`.
    pub fn rate_at(&mut self, odds: f64, precision: f64) -> Result<f64> {
        (self.odds, self.solver.mixer) = (odds, Default::default());
        let is_wave = odds > WAVE_ODDS && self.solver.model.delay.is_finite();
        if is_wave { self.pin_by_stretching(precision) } else { self.pin_by_rate(precision) }
    }

    /// Takes, in each round, the rate that gives the pinned idle fraction.
    fn pin_by_rate(&mut self, precision: f64) -> Result<f64> {
        for _ in 0..MOST_ROUNDS {
            let crossing = self.solver.crossing()?;
            self.rate = self.fitting_rate(&crossing, 0.01 * precision).ok_or_else(unsettled)?;
            let next = self.solver.respond_to(&crossing, self.rate)?;
            if !self.refine(&next, precision)
                && self.solver.advance(next)? + self.solver.unsettled < precision
            {
                return Ok(self.rate);
            }
        }
        Err(unsettled())
    }

    fn fitting_rate(&mut self, crossing: &Crossing, precision: f64) -> Option<f64> {
        // Unlike the drift, this stays finite when the workload runs away.
        let excess = |rate: f64| {
            let drift =
                self.solver.respond_to(crossing, rate).map_or(f64::NAN, |next| self.drift(&next));
            if drift.is_nan() {
                1.0
            } else if drift.abs() < precision {
                0.0
            } else {
                drift.tanh()
            }
        };
        let mut near = (self.rate, excess(self.rate));
        let mut step = -1.5 * near.1 / self.slope;
        for _ in 0..100 {
            let rate = near.0 * step.clamp(-0.3, 0.3).exp();
            let far = if near.1 == 0.0 { near } else { (rate, excess(rate)) };
            if far.1 * near.1 <= 0.0 {
                let found = root(excess, near, far);
                self.learn_slope(near, far);
                return Some(found);
            }
            (near, step) = (far, 2.0 * step);
        }
        None
    }

    /// Holds the rate while the workload's drift becomes steady, and then corrects it.
    ///
    /// A distant wave would creep to its place under [`pin_by_rate`](Self::pin_by_rate), or swing
    /// about it.
    fn pin_by_stretching(&mut self, precision: f64) -> Result<f64> {
        let (mut earlier, mut waited): (Option<(f64, f64)>, _) = (None, 0);
        for _ in 0..MOST_ROUNDS {
            let crossing = self.solver.crossing()?;
            let is_tame = |free: &MeshDistribution| self.drift(free) < self.odds;
            let Some(free) = self.solver.respond_to(&crossing, self.rate).ok().filter(is_tame)
            else {
                (self.rate, earlier) =
                    (self.fitting_rate(&crossing, 0.1).ok_or_else(unsettled)?, None);
                continue;
            };
            let drift = self.drift(&free);
            if self.refine(&free, precision) {
                continue;
            }
            // So far from the pin the map is too curved to extrapolate.
            if drift.abs() > 1.0 {
                self.solver.mixer = Default::default();
            }
            let noise =
                self.solver.advance(self.pulled_back(&free, drift))? + self.solver.unsettled;
            if noise + drift.abs() < (precision * self.slope).min(5.0 * LITTLE) {
                return Ok(self.rate * (-drift / self.slope).exp());
            }
            waited += 1;
            let news = earlier.map_or(drift, |(_, before)| drift - before).abs().min(drift.abs());
            if noise < 0.2 * news || waited == PATIENCE {
                self.correct_rate(drift, earlier.replace((self.rate, drift)));
                waited = 0;
            }
        }
        Err(unsettled())
    }

    /// By how much a workload's log odds are above the pinned ones.
    fn drift(&self, workload: &MeshDistribution) -> f64 {
        (workload.beyond[0] / workload.at_zero()).ln() - self.odds
    }

    /// Points on the way to another keep a rough mesh.
    fn refine(&mut self, next: &MeshDistribution, precision: f64) -> bool {
        let is_near = self.drift(next).abs() + self.solver.distance(next) < LITTLE;
        self.solver.refine(next, is_near && precision <= self.solver.accuracy.tolerance)
    }

    /// The `free` workload with the pinned idle fraction.
    ///
    /// Before its body the distribution grows exponentially, so the idle fraction is set by how far
    /// away the body is. That front is stretched to undo the drift, and the body moves with it.
    fn pulled_back(&self, free: &MeshDistribution, drift: f64) -> MeshDistribution {
        let level = free.at_zero().sqrt();
        let front = free.time_below(level);
        let stretch = (drift / level.ln().min(-1.5)).clamp(-0.3, 0.3);
        let source =
            |t: f64| (t / (1.0 + stretch)).min(front) + (t - front * (1.0 + stretch)).max(0.0);
        let density = free.density_on(&free.mesh, source);
        MeshDistribution::normalised(&free.mesh, free.at_zero() * drift.exp(), density)
    }

    /// A secant step, given the rate and drift of the step before.
    fn correct_rate(&mut self, drift: f64, earlier: Option<(f64, f64)>) {
        earlier.into_iter().for_each(|earlier| self.learn_slope(earlier, (self.rate, drift)));
        // With few idle servers, the rate is already near its limit.
        let most = idle_at(self.odds).sqrt();
        self.rate *= (-drift.clamp(-1.0, 1.0) / self.slope).clamp(-most, most).exp();
        self.solver.mixer.interrupt();
    }

    fn learn_slope(&mut self, one: (f64, f64), other: (f64, f64)) {
        let slope = (other.1 - one.1) / (other.0 / one.0).ln();
        if slope.is_finite() {
            self.slope = if slope > 0.0 {
                slope.clamp(0.2 * self.slope, 10.0 * self.slope)
            } else {
                0.5 * self.slope
            };
        }
    }
}
