//! The tuned constants of the weighted ensemble. `benches/far_tails.rs` measures the errors, and
//! `benches/coverage.rs` how often they hold.

/// The method is tried if a tail below the first has a relative error above the second.
pub(super) const NEAR_TAIL: f64 = 1e-4;
pub(super) const PLAIN_ERROR: f64 = 0.1;

/// The relative error at which it stops.
pub(super) const GOAL: f64 = 0.05;

/// No smaller tail is followed. Below it, one minus a level has no digits.
pub(super) const LEAST_TAIL: f64 = 1e-14;

/// A tail is given down to this fraction of the depth that the paths were split for.
pub(super) const BEYOND_FLOOR: f64 = 0.01;

/// The curve ends where its relative error exceeds this, since the skew is then unknown.
pub(super) const MAX_ERROR: f64 = 0.55;

/// This fraction of a tail is added to its error, for the heavy paths that most runs never draw. Without it 92.6%
/// of the intervals held, and each that missed by much was too low.
pub(super) const UNSEEN: f64 = 0.01;

/// With more servers, the budget pays for too short a time.
pub(super) const MAX_SERVERS: usize = 1_000;

/// A few servers stand for all if at most this fraction of the jobs reaches them.
pub(super) const MAX_SHARE: f64 = 0.7;

pub(super) const ENSEMBLES: u64 = 16;
pub(super) const PILOT_ENSEMBLES: u64 = 2;

/// The paths for each factor e of probability. With 6, errors were up to twice as large on busy servers.
pub(super) const PATHS_PER_LEVEL: f64 = 12.0;

/// Between two resamplings, the workloads drain by as much as lowers the tail by this many factors e. That is
/// divided by the idle fraction, or by the least given here, since a busy system's workloads wander slowly. With
/// 0.3, errors were up to twice as large where single jobs matter.
pub(super) const STEP: f64 = 0.2;
pub(super) const MIN_IDLE: f64 = 0.05;

/// The level of an idle server. With 1, probes seldom met the busy servers that make a job late just after an
/// atom of its law, and errors there were twice as large.
pub(super) const IDLE_LEVEL: f64 = 0.2;

/// Work beyond the latest time that is asked for makes no more jobs late, and counts by this fraction.
pub(super) const BEYOND_TIME: f64 = 0.25;

/// The limit on the copies of a step.
pub(super) const MAX_COPIES: usize = 1 << 14;

/// About this many parts of a step are rare, and a twin takes at most this fraction of its path's weight.
pub(super) const RARE_PARTS: f64 = 0.2;
pub(super) const MAX_TWIN_WEIGHT: f64 = 0.5;

/// The fraction of the tilted parts whose servers are tilted too.
pub(super) const TILTED_SERVERS: f64 = 0.6;

/// Besides one probe in each path, this many for each are spread by weight.
pub(super) const BULK_PROBES: f64 = 1.0;

/// The most servers whose workloads count together as one late part.
pub(super) const MAX_LATE: usize = 16;

/// The unmeasured start lasts at least this many times as long as any response time that is reported.
pub(super) const SETTLING: f64 = 3.0;

/// The least steps of that start.
pub(super) const MIN_STEPS: u64 = 8;

/// A run may stop this many doublings short of its budget.
pub(super) const DOUBLINGS: u32 = 4;

/// The fraction of the budget that is taken, and the fraction of that which finds how deep the question is.
pub(super) const BUDGET_SHARE: f64 = 0.9;
pub(super) const PILOT_SHARE: f64 = 0.04;

/// In budget units: each draw of a path's probes and twin, each copy, and each look at a server. Then the work between two reports.
pub(super) const PATH_WORK: f64 = 125.0;
pub(super) const COPY_WORK: f64 = 7.5;
pub(super) const SERVER_WORK: f64 = 2.5;
pub(super) const SLICE_WORK: f64 = 1e8;
