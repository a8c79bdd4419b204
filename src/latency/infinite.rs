//! Latency with infinitely many servers.

use super::Latency;
use super::curve::Solved;
use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::mean_field::{Mds, Replication};
use crate::numerics::Approx;
use crate::numerics::tail::Tail;
use crate::system::System;
use std::sync::Arc;

/// The mean-field answer, or `None` if no mean-field model covers the system.
pub(super) fn solve(system: &System) -> Result<Option<Latency>> {
    let is_covered = system.servers().is_none() && system.is_fcfs() && system.cancels_on_completion_at_once();
    let Some(rate) = system.independent_exponential_rate().filter(|_| is_covered) else {
        return Ok(None);
    };
    let load = system.required_load()?;
    let basis = Basis::MeanField;
    Ok(Some(if system.need() == 1 {
        let tail = Replication::batched(system.send(), system.batch(), load)?;
        let solved =
            Solved { tail, basis, method: "replication in closed form (Duffy and Shneer, eq. 3)", rate };
        exponential(system, load, solved, |model, t| Approx::relative(model.ln_workload_tail(t), 1e-13))
    } else {
        let tail = Mds::batched(system.need(), system.send(), system.batch(), load)?;
        let solved = Solved { tail, basis, method: "MDS equation (Duffy and Shneer, eq. 4 and 5)", rate };
        exponential(system, load, solved, Mds::ln_workload_with_error)
    }))
}

fn exponential<T: Tail + Send + Sync + 'static>(
    system: &System,
    load: f64,
    solved: Solved<T>,
    ln_workload: fn(&T, f64) -> Approx,
) -> Latency {
    let solved = Arc::new(solved);
    let (model, copies) = (Arc::clone(&solved), (system.batch() * system.send()) as f64);
    // A job waits while all its servers are busy, and they are independent.
    let waiting = move |t: f64| -> Result<Estimate> {
        Ok(model.label((ln_workload(&model.tail, (t * model.rate).min(1e300)) * copies).exp()))
    };
    Latency {
        mean: solved.mean(),
        // A busy server finishes copies at its full rate, and only needed copies finish.
        cost: solved.label(Approx::rounded(system.useful_work())),
        busy: solved.label(Approx::exact(load)),
        waiting: Some(Arc::new(waiting)),
        response: Some(solved),
        jobs: None,
        types: Vec::new(),
        run: None,
        warnings: Vec::new(),
    }
}
