//! The solution u(t) = ln F(t) of the MDS equation, for all times.

use super::drift::Drift;
use crate::error::{Error, Result};
use crate::numerics::hermite::Interpolant;
use crate::numerics::ode;
use ode_solvers::{Dop853, Vector1};

/// The error allowed in the logarithm of the steepest tail that is built from F.
const GOAL: f64 = 8e-10;

/// Below this tolerance the solver's own rounding is the larger error.
const LEAST_TOLERANCE: f64 = 2e-15;

/// The first tolerance, as a part of the allowed shift. It is meant to pass the check at once.
const FIRST_SHARE: f64 = 0.7;

/// A retry aims at this part of the allowed shift, and tightens by at most this factor.
const RETRY_SHARE: f64 = 0.3;
const LEAST_RETRY_FACTOR: f64 = 1e-3;

/// The stated error is this many times the shifts, plus at least this many tolerances once past the
/// bend, plus this rounding.
const SHIFT_SAFETY: f64 = 2.0;
const LEAST_TOLERANCES: f64 = 8.0;
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The first step, as a part of the time in which the far tail falls by an e-fold.
const FIRST_STEP_SHARE: f64 = 0.25;

/// The most of the bend's width that one step may cross.
const BEND_SHARE: f64 = 0.5;

/// The path is straight once its slope is within this part of the tolerance of −1.
const STRAIGHT_SHARE: f64 = 0.1;

/// Polynomial pieces between the solver's steps, and a straight line after the last.
#[derive(Debug, Clone)]
pub(super) struct Path {
    pieces: Vec<Interpolant>,
    /// The error within each piece, as a shift in time. The equation is autonomous, so
    /// each step's error becomes a lasting shift, and the shifts add up.
    shifts: Vec<f64>,
    /// The solver's relative tolerance.
    tolerance: f64,
    bend_width: f64,
}

impl Path {
    /// Solves accurately enough for tails that fall `steepness` times as fast as F.
    pub fn solve(drift: &Drift, steepness: usize) -> Result<Self> {
        if drift.spare() == 0 {
            return Ok(Self {
                pieces: vec![Interpolant::line(0.0, 0.0, drift.load() - 1.0)],
                shifts: vec![0.0],
                tolerance: 0.0,
                bend_width: 1.0,
            });
        }
        let allowed_shift = GOAL / steepness as f64;
        let mut tolerance = FIRST_SHARE * allowed_shift;
        // The solver's own error estimate can miss the sharp bend of a long code, so its steps
        // are checked, and taken again if need be.
        loop {
            let path = Self::solve_to(drift, tolerance.max(LEAST_TOLERANCE))?;
            let shift = path.shifts.iter().copied().fold(0.0, f64::max);
            if shift <= allowed_shift || tolerance <= LEAST_TOLERANCE {
                return Ok(path);
            }
            tolerance *= (RETRY_SHARE * allowed_shift / shift).max(LEAST_RETRY_FACTOR);
        }
    }

    fn solve_to(drift: &Drift, tolerance: f64) -> Result<Self> {
        let mut solver = solver(drift, tolerance);
        solver.integrate().map_err(|cause| {
            Error::Unresolved(format!("the MDS equation was not solved: {cause}"))
        })?;
        let steps = solver.x_out().len();
        let (mut pieces, mut shifts) = (Vec::with_capacity(steps), Vec::with_capacity(steps));
        let mut start = 0.0;
        let mut left = drift.jet(0.0);
        let mut shift = 0.0;
        for (&end, u) in solver.x_out().iter().zip(solver.y_out()).skip(1) {
            let right = drift.jet(u[0]);
            let piece = Interpolant::new(start, &left, end, &right);
            shift += piece.defect() / right[1].abs() + f64::EPSILON * (end - start);
            shifts.push(shift + piece.interpolation_error() / left[1].abs());
            pieces.push(piece);
            (start, left) = (end, right);
        }
        pieces.push(Interpolant::line(start, left[0], -1.0));
        // What is left of the bend dies out at least as fast as e^−t.
        shifts.push(shift + (left[1] + 1.0).abs());
        Ok(Self { pieces, shifts, tolerance, bend_width: drift.bend_width() })
    }

    /// u(t), which is 0 before time 0.
    pub fn at(&self, t: f64) -> f64 {
        match self.pieces.partition_point(|piece| piece.start() <= t) {
            _ if t.is_nan() => t,
            0 => 0.0,
            _ if t == f64::INFINITY => f64::NEG_INFINITY,
            after => self.pieces[after - 1].at(t).min(0.0),
        }
    }

    /// u at each of the `times`. Ascending ones are taken a piece at a time, in vectors.
    #[inline(always)]
    pub fn at_each(&self, times: &[f64], values: &mut [f64]) {
        let (Some(&first), Some(&last)) = (times.first(), times.last()) else { return };
        // Unlike `is_sorted`, this has no early exit to keep it from being vectorised.
        let ascend = times.iter().zip(&times[1..]).fold(true, |ascend, (a, b)| ascend & (a <= b));
        if !(ascend && first >= 0.0 && last.is_finite()) {
            for (value, &t) in values.iter_mut().zip(times) {
                *value = self.at(t);
            }
            return;
        }
        let mut from = 0;
        for (i, piece) in self.pieces.iter().enumerate() {
            let end = self.pieces.get(i + 1).map_or(f64::INFINITY, Interpolant::start);
            let to = from + times[from..].partition_point(|&t| t < end);
            piece.at_each(&times[from..], &mut values[from..], to - from);
            from = to;
        }
    }

    /// The error of `u`, the value at `t`, where the slope is `slope`.
    pub fn error(&self, t: f64, u: f64, slope: f64) -> f64 {
        let index = self.pieces.partition_point(|piece| piece.start() <= t).max(1) - 1;
        // The first piece is exact at time 0.
        let reached = self.pieces.get(1).map_or(1.0, |second| (t / second.start()).min(1.0));
        // Early on, the checks of the few steps so far may all be small by chance.
        let floor = LEAST_TOLERANCES * self.tolerance * (u.abs() / self.bend_width).min(1.0);
        SHIFT_SAFETY * self.shifts[index] * reached * slope.abs() + floor + ROUNDING * u.abs()
    }

    /// The time from which the path is a straight line.
    pub fn straight_from(&self) -> f64 {
        self.pieces[self.pieces.len() - 1].start()
    }
}

struct Equation<'a> {
    drift: &'a Drift,
    /// The path is straight once its slope is this near to −1.
    straight_within: f64,
}

impl ode_solvers::System<f64, Vector1<f64>> for Equation<'_> {
    #[inline]
    fn system(&self, _: f64, u: &Vector1<f64>, slope: &mut Vector1<f64>) {
        slope[0] = self.drift.slope(u[0]);
    }

    fn solout(&mut self, _: f64, u: &Vector1<f64>, slope: &Vector1<f64>) -> bool {
        slope[0] + 1.0 <= self.straight_within * u[0].abs().min(1.0)
    }
}

fn solver(drift: &Drift, tolerance: f64) -> Dop853<f64, Vector1<f64>, Equation<'_>> {
    const NO_END: f64 = 1e9;
    let first_step =
        (FIRST_STEP_SHARE / (drift.spare() + 1) as f64).min(BEND_SHARE * drift.bend_width());
    // At a light load the bend of a long code is slight, and a long step would pass it unseen.
    let longest_step = if drift.short().is_some() {
        NO_END
    } else {
        BEND_SHARE * drift.bend_width() / (1.0 - drift.load())
    };
    let equation = Equation { drift, straight_within: STRAIGHT_SHARE * tolerance };
    ode::solver(equation, Vector1::new(0.0), NO_END, tolerance, [first_step, longest_step])
}
