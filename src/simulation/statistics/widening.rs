//! The errors that the spread between replications does not show.

use crate::number::rounded;
use crate::numerics::Approx;
use crate::numerics::interval::norm;

/// A number with an `allowance` for missed jobs in its error. The allowance is rounded, since its last
/// bits depend on the platform's mathematical library.
pub(crate) fn with_allowance(number: Approx, allowance: f64) -> Approx {
    Approx::new(number.value, norm(number.error, rounded(allowance, 3)))
}

/// A number from a finite system, with its gap to the infinite one in its error. `quarter` is the same
/// number with a quarter of the servers.
///
/// The gap falls like 1/servers, so it is a third of the difference. Half is counted, as a margin
/// for terms of higher order.
pub(crate) fn with_finite_size(number: Approx, quarter: Approx) -> Approx {
    let sampling = norm(number.error, quarter.error / 3.0);
    Approx::new(number.value, sampling + 0.5 * (number.value - quarter.value).abs())
}
