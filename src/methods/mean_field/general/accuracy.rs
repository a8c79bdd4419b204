//! Tolerances, limits and grid sizes of the collocation solver, and of the choice between solvers.
//! Those of the finite-volume solver are in `volumes::tuning`.

#[derive(Debug, Clone, Copy)]
pub(super) struct Accuracy {
    /// The relative error that one panel may add to the workload tail.
    pub tolerance: f64,
    /// The smallest response tail for which that tolerance holds.
    pub depth: f64,
    /// The work limit of one solve.
    pub budget: usize,
}

impl Accuracy {
    /// For the means and tails of an equilibrium.
    pub const TAILS: Self = Self { tolerance: 1e-5, depth: 1e-12, budget: BUDGET };

    /// For a stability limit, which depends on the body of the workload only.
    pub const LIMITS: Self = Self { depth: 1e-2, ..Self::TAILS };

    /// Enough to rank options, or to tell that a load is far from a limit. A search needs dozens of
    /// these, so each has a small budget.
    pub const ROUGH: Self = Self { tolerance: 1e-3, depth: 1e-2, budget: BUDGET / 10 };

    /// The relative change per iteration at which the fixed-point iteration stops.
    pub fn iteration_tolerance(&self) -> f64 {
        ITERATION_SHARE * self.tolerance
    }
}

// Work, in uses of one set of convolution weights unless stated.

/// The work limit of one solve: about ten seconds.
pub(super) const BUDGET: usize = 1_500_000_000;
/// The work after which continuation accepts a less accurate limit.
pub(super) const SOFT_BUDGET: usize = BUDGET / 50;
/// The cost of using a weight in budget units, and of computing one in uses.
pub(super) const WEIGHT_WORK: f64 = 7.0;
pub(super) const SETUP_COST: usize = 20;
/// The cost of a node besides the convolution, and of each binomial term, in budget units.
pub(super) const POINT_WORK: f64 = 60.0;
pub(super) const TERM_WORK: f64 = 5.0;
/// A stated policy takes this many times as long, with a convolution for each workload that it selects.
pub(super) const STATED_WORK: f64 = 5.0;
/// The minimum cost of a measured law with a continuous job size, in budget units.
pub(super) const MEASURED_SIZED_WORK: f64 = 15e9;

// The job size.

/// The step of the quadrature rule for a continuous job size.
pub(super) const SIZE_STEP: f64 = 0.7;
/// The factor on that step for the finer mesh, so that the comparison shows the rule's error.
pub(super) const FINER_SIZE_STEP: f64 = 0.6;
/// The breakpoints and relative tolerance of the average of a tail over the job size.
pub(super) const MAX_SIZE_BREAKS: usize = 8;
pub(super) const AVERAGE_TOLERANCE: f64 = 1e-6;

// The first mesh.

/// The minimum width of the first panel, in typical service times.
pub(super) const MIN_FIRST_PANEL: f64 = 1e-4;
/// A floor on the typical service time over the mean, which bounds the number of octaves.
pub(super) const MIN_TYPICAL: f64 = 1e-20;
/// The octaves past the last feature, from which the mass beyond the horizon is extrapolated.
pub(super) const SPARE_OCTAVES: i32 = 3;
/// The number and minimum strength of the first corners. Refinement adds others as needed.
pub(super) const MAX_FIRST_CORNERS: usize = 16;
pub(super) const MIN_FIRST_STRENGTH: f64 = 0.01;
/// The maximum horizon, relative to the time at which a power tail is truncated.
pub(super) const LAST_HORIZON_SHARE: f64 = 1e-5;
/// A feature with a larger share of the second moment is always covered.
pub(super) const NEGLIGIBLE_MOMENT: f64 = 1e-9;
/// A power tail is featureless from 100 times its last corner before 1e30 means.
pub(super) const POWER_TAIL_ONSET: f64 = 100.0;
pub(super) const MAX_CORNER_TIME: f64 = 1e30;
/// The spare octaves start at this fraction of the last feature's time, and still pass it.
pub(super) const FEATURE_SHARE: f64 = 0.25;
/// Limits on sums of corners, whose number would otherwise grow exponentially.
pub(super) const MAX_SUMMANDS: usize = 8;
pub(super) const MAX_ADDITIONS: usize = 5;
pub(super) const MAX_SUMS: usize = 100;
/// The factor on the strength of a sum, since each convolution smooths a corner.
pub(super) const SUM_WEAKENING: f64 = 0.3;
/// Times within this relative distance differ only by rounding.
pub(super) const SAME_TIME: f64 = 1e-12;
/// With more than 8 job sizes, each size times the 3 strongest jumps becomes an edge.
pub(super) const FEW_SIZES: usize = 8;
pub(super) const MAX_JUMPS: usize = 3;
pub(super) const MIN_JUMP: f64 = 0.1;

// Refinement.

/// A corner is a panel's only cut if it is this fraction of the width from both ends.
pub(super) const CENTRAL: f64 = 0.2;
/// A panel's error in an integral, relative to its last coefficients.
pub(super) const INTEGRATION_GAIN: f64 = 0.1;
/// A panel 100 times over the tolerance is split twice, if 20 cuts are left for each.
pub(super) const DOUBLE_SPLIT_EXCESS: f64 = 100.0;
pub(super) const DOUBLE_SPLIT_ROOM: usize = 20;
/// Extrapolation needs the last octave to hold less than this fraction of the whole.
pub(super) const STEADY_SHARE: f64 = 0.02;
/// The octaves added without extrapolation, and at most. It overestimates for a light tail.
pub(super) const DEFAULT_OCTAVES: f64 = 2.0;
pub(super) const MAX_OCTAVES_POWER_TAIL: f64 = 40.0;
pub(super) const MAX_OCTAVES_LIGHT_TAIL: f64 = 4.0;
/// The mesh is not refined past this many panels, or this much work for a convolution.
pub(super) const MAX_PANELS: usize = 1_000;
pub(super) const MAX_WORK: usize = 500_000;
/// A new mesh restarts the acceleration, so it needs room to grow by one panel in 10.
pub(super) const PANELS_PER_ADDED: usize = 10;
/// The change per iteration below which the mesh is refined to the full tolerance.
pub(super) const NEAR_DISTANCE: f64 = 1e-2;
/// The tolerance and tail floor until then, while the workload is still changing.
pub(super) const COARSE_TOLERANCE: f64 = 3e-3;
pub(super) const COARSE_FLOOR: f64 = 1e-3;
/// The maximum mass of the last octave, relative to the tail floor. It sets the first horizon too.
pub(super) const LAST_OCTAVE_SHARE: f64 = 1e-2;
/// The tolerance on the mass past the horizon, relative to a panel's, and its minimum floor.
pub(super) const REMAINDER_SHARE: f64 = 1e-3;
pub(super) const MIN_REMAINDER_FLOOR: f64 = 1e-6;
/// With cancel on start, an integral is cut at about this many of the law's pieces and corners.
pub(super) const MAX_CUTS: usize = 48;
/// The maximum number of bisections in integrating the mean.
pub(super) const MAX_HALVINGS: usize = 60;
/// A remainder above this multiple of the last octave is not extrapolated, and counts as error.
pub(super) const MAX_OCTAVES_LEFT: f64 = 1e4;
/// The safety factor on the change in that extrapolation, as the ratio may drift slowly.
pub(super) const RATIO_SAFETY: f64 = 100.0;

// Fixed-point iteration.

/// The iteration's tolerance relative to the mesh's, so that stopping adds little error.
const ITERATION_SHARE: f64 = 1e-4;
/// The iteration limit.
pub(super) const MAX_ITERATIONS: usize = 1_000;
/// The idle fraction below which the iteration has diverged.
pub(super) const MIN_IDLE: f64 = 1e-10;
/// The tolerance scales with the idle fraction down to this, so that it stays attainable.
pub(super) const MIN_STOPPING_IDLE: f64 = 0.01;
/// The step is limited in a weighted norm, and at any one node to this multiple of the limit.
pub(super) const POINT_STEP_FACTOR: f64 = 2.0;
/// Masses below this fraction of the utilisation are mixed linearly, as they may be noise.
pub(super) const LINEAR_BELOW: f64 = 1e-18;

// Continuation.

/// Beyond these log odds of being busy, the workload is a travelling wave.
pub(super) const WAVE_ODDS: f64 = 3.5;
/// The initial rate, as a fraction of the rate that is stable under any policy.
pub(super) const FIRST_RATE: f64 = 0.3;
/// An inner solve's tolerance relative to its caller's, so that its error is negligible.
pub(super) const INNER_SHARE: f64 = 0.01;
/// The first bracketing step, in Newton steps, so that it should pass the root.
pub(super) const OVERSHOOT: f64 = 1.5;
/// The maximum bracketing step in the log rate, and the step limit for a bracket or a fold.
pub(super) const MAX_BRACKET_STEP: f64 = 0.3;
pub(super) const MAX_SEARCH_STEPS: usize = 100;
/// The tolerance on the drift when restarting after a divergence.
pub(super) const RESTART_DRIFT: f64 = 0.1;
/// Beyond this drift the map is too nonlinear to extrapolate.
pub(super) const LINEAR_DRIFT: f64 = 1.0;
/// A cap on the convergence tolerance of a wave.
pub(super) const MAX_RESIDUAL: f64 = 5.0 * NEAR_DISTANCE;
/// A secant step is taken once the error is this fraction of the drift, or after 15 iterations.
pub(super) const STEADY_DRIFT_SHARE: f64 = 0.2;
pub(super) const MAX_ITERATIONS_AT_A_RATE: usize = 15;
/// The minimum length of a wave's leading edge in e-folds, and its maximum relative stretch.
pub(super) const MIN_EDGE: f64 = 1.5;
pub(super) const MAX_STRETCH: f64 = 0.3;
/// The range of the factor by which a noisy secant may change the slope.
pub(super) const MIN_SLOPE_FACTOR: f64 = 0.2;
pub(super) const MAX_SLOPE_FACTOR: f64 = 10.0;
/// A rate's tolerance, relative to the idle fraction on the way and to the mesh's at the end.
pub(super) const LIMIT_SHARE: f64 = 0.03;
/// An intermediate point's minimum tolerance over the mesh's. Above 1, it keeps a coarse mesh.
pub(super) const WAYPOINT_LOOSENESS: f64 = 2.0;
/// Each step is 1 plus this fraction of the log odds, as the rate levels off.
pub(super) const LIMIT_STEP_GROWTH: f64 = 0.2;
/// Past these log odds, a search that is over `SOFT_BUDGET` extrapolates at once.
pub(super) const MIN_FINAL_ODDS: f64 = 8.0;
/// The last step in the log odds, and the extrapolation's error relative to the change in it.
pub(super) const LAST_STEP: f64 = 2.0;
pub(super) const EXTRAPOLATION_ERROR: f64 = 0.3;

// Continuation with several classes, in the log odds of the slowest.

/// The range in which the rate is extrapolated. Past it the idle fraction nears `LINEAR_BELOW`.
pub(super) const FIRST_CLASS_ODDS: f64 = 5.0;
pub(super) const LAST_CLASS_ODDS: f64 = 33.0;
/// The largest ratio of successive changes in the rate that is summed as a geometric series.
pub(super) const MAX_CHANGE_RATIO: f64 = 0.9;
/// The error of that sum, relative to it. Several classes give several series, and their sum is
/// underestimated. With 1, the worst of 142 known limits was off by 0.74 of its stated error.
pub(super) const SERIES_SAFETY: f64 = 2.0;
/// A class saturates with the slowest if a step leaves less than this fraction of its idle servers.
pub(super) const SATURATING_RATIO: f64 = 0.8;

// The search for a fold, in log odds.

/// The range of the scan.
pub(super) const FIRST_PEAK_ODDS: f64 = -1.0;
pub(super) const LAST_PEAK_ODDS: f64 = 12.0;
/// Its step, and the step's growth with the log odds. Longer steps could miss a fold.
pub(super) const SCAN_STEP: f64 = 0.6;
pub(super) const SCAN_STEP_GROWTH: f64 = 0.1;
/// Past 3, it stops once (limit − rate) / idle changes by under 5%: no fold can follow.
pub(super) const ASYMPTOTIC_ODDS: f64 = 3.0;
pub(super) const ASYMPTOTIC_CHANGE: f64 = 0.05;
/// Parabolic interpolation: the first spacing, and its factor per step.
pub(super) const FIRST_SPACING: f64 = 0.4;
pub(super) const SPACING_FACTOR: f64 = 0.15;

// Error estimates.

/// The safety factor on the difference between meshes. Rough laws gain little from bisection.
pub(super) const SAFETY: f64 = 3.0;
/// A floor on the error relative to the tolerance, for what both meshes miss.
pub(super) const SHARED_ERROR: f64 = 0.01;
/// The same floor for a rate on the branch.
pub(super) const SHARED_RATE_ERROR: f64 = 0.1;
/// The mean's quadrature tolerance on each mesh. They differ, so that its error shows too.
pub(super) const COARSE_MEAN_SHARE: f64 = 0.3;
pub(super) const FINE_MEAN_SHARE: f64 = 0.03;
/// The relative rounding error of one iteration, which the fixed point amplifies by 1 / idle.
pub(super) const ROUNDING: f64 = 1e-12;
/// Refinement also checks the tail at this multiple of the depth, with this weight.
pub(super) const CHECKED_TAIL: f64 = 1e3;
pub(super) const TAIL_WEIGHT: f64 = 0.2;
/// The range of the factor by which one refinement tightens the tolerance. A minimum of 3 left
/// errors 2.8 times as wide for `0@0.3,1@0.6,1000@0.1`, hedged after 2 at load 0.9.
pub(super) const MIN_TIGHTENING: f64 = 5.0;
pub(super) const MAX_TIGHTENING: f64 = 100.0;
/// Refinement stops at this tolerance, which is near that of the piecewise tail.
pub(super) const MIN_TOLERANCE: f64 = 1e-8;
/// A solve for no deeper tails than this is a rough one, and is not refined.
pub(super) const ROUGH_DEPTH: f64 = 1e-9;
/// A floor on a tail's absolute error, so that an underflow is never reported as exactly 0.
pub(super) const MIN_TAIL_ERROR: f64 = 1e-100;
/// The relative tolerance on the tail in the search for a quantile.
pub(super) const SAME_TAIL: f64 = 1e-13;
/// The search for a quantile's error starts at this fraction of the quantile.
pub(super) const FIRST_RADIUS: f64 = 1e-9;
/// For a quantile of 0 it starts at this multiple of the mean service time.
pub(super) const FIRST_RADIUS_AT_ZERO: f64 = 1e-15;
/// Its growth factor, and so the most by which it overestimates the error.
pub(super) const RADIUS_GROWTH: f64 = 3.0;
/// A tail is resolved if it is this many times its error.
pub(super) const MIN_RESOLVED: f64 = 3.0;

// The choice between solvers. Errors are relative.

/// Finite volumes are refined until a mean, a quantile or a tail meets these tolerances.
pub(super) const MEAN_TOLERANCE: f64 = 1e-4;
pub(super) const QUANTILE_TOLERANCE: f64 = 2.8e-4;
pub(super) const TAIL_TOLERANCE: f64 = 2e-3;
/// The tolerance for a quantile or tail beyond p99, and the tail just past p99.
pub(super) const FAR_TOLERANCE: f64 = 1e-2;
pub(super) const FAR_TAIL: f64 = 0.009_999;
/// The absolute tolerance for any probability.
pub(super) const ABSOLUTE_TOLERANCE: f64 = 2e-12;
/// A mean with a larger error is solved by collocation too.
pub(super) const ACCURATE_MEAN: f64 = 3e-4;
/// With a continuous job size collocation is slow, so it is tried only above this error.
pub(super) const WORTH_COLLOCATION: f64 = 0.05;
/// With a larger error in a mean, simulation is better.
pub(super) const MAX_ERROR: f64 = 0.01;
