//! The mean-field limit: infinitely many servers, whose queues are assumed to be independent.
//!
//! [`Mds`] and [`Replication`] follow Duffy and Shneer, *MDS coding is better than replication
//! for job completion times*. Both have independent exponential copies with mean 1, FCFS servers
//! and cancellation on completion. [`CancelOnStart`] and [`identical_max_load`] cover two more
//! exponential cases, and [`WorkloadEquation`] covers any law, and any
//! [`WorkloadPolicy`] of your own.

mod dynamic;
mod general;
mod identical;
mod mds;
mod on_start;
mod race;
mod replication;
mod shortest_queue;

pub use general::{Equilibrium, Level, Workload, WorkloadEquation, WorkloadPolicy};
pub use identical::identical_max_load;
pub use mds::Mds;
pub use on_start::CancelOnStart;
pub use replication::Replication;

pub(crate) use dynamic::{Calm, Dynamics, Limits};
pub(crate) use shortest_queue::{ShortestOfAnyLaw, ShortestQueue};

use crate::base::{Basis, Result, check};
use crate::numerics::logs::{LN_RARE, ln_any, ln_complement};

/// Below the logarithm of every positive `f64`. It replaces ln 0 in an error bound.
const LN_UNDERFLOW: f64 = -750.0;

/// The far tail of a response time: P(T > t) approaches `exp(ln_constant − rate · t)`.
#[doc(alias = "asymptotics", alias = "decay rate")]
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct FarTail {
    /// The rate of exponential decay.
    pub rate: f64,
    /// The logarithm of the constant factor, which itself overflows for long codes.
    pub ln_constant: f64,
}

fn stable_load(load: f64) -> Result<f64> {
    check::load_below_one(load, Basis::MeanField)
}

/// The error in a job's log tail that an `error` in the log tail of each of its parts causes.
fn batch_error(batch: usize, ln_part: f64, error: f64) -> f64 {
    if batch == 1 || ln_part < LN_RARE {
        return error;
    }
    let ln_slope = (batch - 1) as f64 * ln_complement(ln_part) + ln_part - ln_any(batch, ln_part);
    error * batch as f64 * ln_slope.exp()
}
