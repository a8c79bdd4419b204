//! Tolerances, limits and grid sizes of the finite-volume solver.

// Which models it takes.

/// With a smaller tail index, the job sizes that affect the mean span too many decades.
pub(super) const MIN_SIZE_INDEX: f64 = 2.3;
/// With more classes, a law with atoms is taken. Each speed repeats the atoms, and collocation cuts
/// at their sums: for `1@0.9,6@0.1` it took 3 times as long with 3 classes, and 16 times with 10.
pub(super) const FEW_CLASSES: usize = 3;
/// The maximum number of cells on the coarsest level, and of 4-byte weights on any.
pub(super) const MAX_CELLS: usize = 250;
pub(super) const MAX_WEIGHTS: usize = 8_000_000;
/// The same for the weights that are summed over job sizes, which take about 3 ns each.
pub(super) const MAX_ADDED_WEIGHTS: usize = 150_000_000;
/// The number of grids that a law caches, for sweeps over the delays.
pub(super) const CACHED_GRIDS: usize = 2;

// The coarsest cells of time.

/// Cells are uniform in ln(time since the last break + `OFFSET` × median), with this step.
pub(super) const LOG_STEP: f64 = 0.3;
pub(super) const OFFSET: f64 = 0.5;
/// A floor on the median over the mean, which bounds the number of cells.
pub(super) const MIN_MEDIAN: f64 = 1e-4;
/// A cell shrinks by this factor until the variation of the service tail in it is below this.
pub(super) const NARROWING: f64 = 0.7;
pub(super) const MAX_VARIATION: f64 = 0.05;
/// A floor on the tail in that variation, so that single samples are not resolved.
pub(super) const MIN_RESOLVED_TAIL: f64 = 0.02;
/// The steps in which the service tail is resolved, and the cuts in job size for each.
pub(super) const TAIL_STEPS: usize = 16;
pub(super) const SIZE_CUTS_PER_STEP: usize = 4;
/// The layout uses the job sizes of the level that cuts each cell into this many parts.
pub(super) const LAYOUT_PARTS: usize = 8;
/// The horizon, relative to the longest service time plus the delays.
pub(super) const HORIZON: f64 = 256.0;
/// A cell is stretched by up to this factor to reach a corner, of which 32 are used.
pub(super) const MAX_STRETCH: f64 = 1.3;
pub(super) const MAX_CORNER_EDGES: usize = 32;
/// From 30 mean residual times on, cells widen as t^(1/6), which equalises their errors.
pub(super) const WIDENING_ONSET: f64 = 30.0;
pub(super) const WIDENING_POWER: f64 = 1.0 / 6.0;
pub(super) const MAX_WIDENING: f64 = 8.0;
/// Times within this relative distance differ only by rounding.
pub(super) const SAME_TIME: f64 = 1e-9;

// The cells of job size.

/// Job sizes are truncated where the rest is this fraction of their second moment.
pub(super) const DROPPED_MOMENT: f64 = 1e-7;
/// The log odds of the first edge, and the maximum step in log odds and in log size.
pub(super) const FIRST_SIZE_ODDS: f64 = -5.0;
pub(super) const SIZE_ODDS_STEP: f64 = 3.0;
pub(super) const SIZE_LOG_STEP: f64 = 1.2;

// Fixed-point iteration.

/// The relative tolerance, the smallest response tail to which it applies, and the limit.
pub(super) const TOLERANCE: f64 = 3e-7;
pub(super) const DEPTH: f64 = 1e-9;
pub(super) const MAX_ITERATIONS: usize = 200;
/// The cost of a weight, a segment and a binomial term in one iteration, in budget units.
pub(super) const WEIGHT_WORK: f64 = 0.7;
pub(super) const SEGMENT_WORK: f64 = 20.0;
pub(super) const STATED_SEGMENT_WORK: f64 = 200.0;
pub(super) const BINOMIAL_TERM_WORK: f64 = 1.0;
/// Below this idle fraction the cells are too wide, or there is no fixed point.
pub(super) const MIN_IDLE: f64 = 1e-3;
/// Smaller masses are mixed linearly, and the rest in logarithms with this maximum step.
pub(super) const LINEAR_BELOW: f64 = 1e-30;
pub(super) const MAX_STEP: f64 = 1.0;
/// Finer levels drop the cells that add less than this to the mean, except the first 3.
pub(super) const NEGLIGIBLE: f64 = 1e-14;
pub(super) const SPARE_CELLS: usize = 3;
/// The horizon is too short if the last cell holds more than this fraction of the mean.
pub(super) const MAX_IN_LAST_CELL: f64 = 1e-9;

// Error estimates.

/// The safety factor on the last two changes of the extrapolation, as one may be small by chance.
pub(super) const SAFETY: f64 = 3.0;

/// Levels may cross, so a tail's error covers those at these times, scaled by at most 2.
pub(super) const NEARBY_TIMES: [f64; 2] = [0.9, 1.1];
pub(super) const MAX_SCALING: f64 = 2.0;
/// The relative error common to all levels, from the iteration and from truncation.
pub(super) const SHARED_ERROR: f64 = 3.0 * TOLERANCE + 10.0 * DROPPED_MOMENT;
/// The absolute error of a tail, from rounding in the weights.
pub(super) const ROUNDING: f64 = 1e-12;
/// The relative tolerance on the tail in the search for a quantile.
pub(super) const SAME_TAIL: f64 = 1e-9;
/// A quantile's minimum relative error, and the growth factor in the search for a larger one.
pub(super) const MIN_RADIUS: f64 = 1e-8;
pub(super) const RADIUS_GROWTH: f64 = 1.4;

// Coarsened laws, for a rough stability limit.

/// The log odds of the first bin edge, and the number of edges, which are 1 apart.
pub(super) const FIRST_ODDS: f64 = -3.0;
pub(super) const EDGES: u8 = 18;
/// The minimum share of probability and work, averaged, that one job size represents.
pub(super) const SIZE_SHARE: f64 = 0.08;
