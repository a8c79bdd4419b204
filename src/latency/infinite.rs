//! Latency with infinitely many servers.

use super::Latency;
use super::curve::Solved;
use crate::error::Result;
use crate::estimate::Basis;
use crate::mean_field::{Mds, Replication};
use crate::numerics::Approx;
use crate::system::{Cancel, System};

/// The mean-field answer, or `None` if no mean-field model covers the system.
pub(super) fn solve(system: &System) -> Result<Option<Latency>> {
    let is_covered = system.is_fcfs() && system.cancels_at_once(Cancel::Completion);
    let Some(rate) = system.independent_exponential_rate().filter(|_| is_covered) else {
        return Ok(None);
    };
    let (need, send, batch) = (system.need(), system.send(), system.batch());
    let (load, basis) = (system.required_load()?, Basis::MeanField);
    // A job waits while all its servers are busy, and they are independent.
    let copies = (batch * send) as f64;
    Ok(Some(if need == 1 {
        let (tail, method) = (
            Replication::batched(send, batch, load)?,
            "replication in closed form (Duffy and Shneer, eq. 3)",
        );
        let ln_waiting =
            move |model: &Replication, t| Ok(Approx::relative(model.ln_workload_tail(t), 1e-13) * copies);
        Solved { tail, basis, method, rate }.into_latency(system, ln_waiting)
    } else {
        let (tail, method) =
            (Mds::batched(need, send, batch, load)?, "MDS equation (Duffy and Shneer, eq. 4 and 5)");
        Solved { tail, basis, method, rate }
            .into_latency(system, move |model, t| Ok(model.ln_workload_with_error(t) * copies))
    }))
}
