//! Tolerances and step-size control of the MDS solver.

/// The absolute tolerance on the logarithm of the steepest tail that is built from F.
pub(super) const LN_TAIL_TOLERANCE: f64 = 8e-10;
/// A response tail is m + 1 times as steep as F, and is solved with at least this margin.
pub(super) const STEEPNESS_MARGIN: usize = 8;
/// A cap on the steepness of a job's wait, which is steeper still but soon underflows.
pub(super) const MAX_STEEPNESS: usize = 3_000;
/// The mean's integral has breakpoints this many widths from the bend.
pub(super) const BEND_WIDTHS: f64 = 8.0;
/// A solver's tolerance, as a fraction of the allowed shift.
pub(super) const TOLERANCE_SHARE: f64 = 0.7;
/// The error estimate: a safety factor on the shifts, a floor in tolerances, and rounding.
pub(super) const SHIFT_SAFETY: f64 = 2.0;
pub(super) const MIN_TOLERANCES: f64 = 8.0;
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The path is linear once its slope is within this fraction of the tolerance of −1.
pub(super) const STRAIGHT_SHARE: f64 = 0.1;
/// The initial capacity for pieces, so that a typical path is allocated once.
pub(super) const DEFAULT_PIECES: usize = 48;

// Quadrature, for short codes.

/// The first step in u, as a fraction of the bend's width or the distance to the pole of 1/u'.
pub(super) const FIRST_STEP_SHARE: f64 = 0.2;
/// One piece's shares of the allowed shift: for its global error, and for interpolation.
pub(super) const LASTING_SHARE: f64 = 0.04;
pub(super) const WITHIN_SHARE: f64 = 0.5;
/// The step's factors after a rejection, and after any other step.
pub(super) const SHRINKING: f64 = 0.7;
pub(super) const GROWTH: f64 = 1.15;
/// The steps that are integrated together, before any is checked. One at a time took 1.4 times as long, and eight
/// 1.15 times.
pub(super) const STEPS: usize = 4;
/// A path that takes more steps is limited by rounding.
pub(super) const MAX_TRIES: usize = 1_000;

// Runge–Kutta, for any code.

/// Below this tolerance rounding error dominates.
pub(super) const MIN_TOLERANCE: f64 = 2e-15;
/// A retry aims at this fraction of the allowed shift, and tightens by at most this factor.
pub(super) const RETRY_SHARE: f64 = 0.3;
pub(super) const MIN_RETRY_FACTOR: f64 = 1e-3;
/// The first step, in e-folding times of the far tail.
pub(super) const FIRST_TIME_STEP: f64 = 0.25;
/// The maximum step, as a fraction of the bend's width.
pub(super) const BEND_SHARE: f64 = 0.5;
