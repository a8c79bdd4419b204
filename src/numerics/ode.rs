//! The settings under which `ode_solvers` can be trusted.

use ode_solvers::{Dop853, OutputType, SVector, System};

/// An autonomous equation from time 0 until `end`, or until its `solout` stops it.
///
/// This is Dop853 with sparse output. That crate's dense output can miss the last point, its Dop853
/// is right for autonomous equations only, and its stiffness test gives false alarms. Only the
/// relative error counts, because a solution may stay tiny for a long time.
pub(crate) fn solver<const N: usize, E: System<f64, SVector<f64, N>>>(
    equation: E,
    start: SVector<f64, N>,
    end: f64,
    tolerance: f64,
    [first_step, longest_step]: [f64; 2],
) -> Dop853<f64, SVector<f64, N>, E> {
    const MAX_STEPS: u32 = 100_000;
    const NO_STIFFNESS_TEST: u32 = u32::MAX;
    let (safety, beta, least_growth, most_growth) = (0.8, 0.0, 0.333, 2.0);
    Dop853::from_param(
        equation,
        0.0,
        end,
        0.0,
        start,
        tolerance,
        f64::MIN_POSITIVE,
        safety,
        beta,
        least_growth,
        most_growth,
        longest_step,
        first_step,
        MAX_STEPS,
        NO_STIFFNESS_TEST,
        OutputType::Sparse,
    )
}
