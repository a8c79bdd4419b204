//! Latency with infinitely many servers.

use super::Latency;
use super::curve::{Curve, Solved};
use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::mean_field::{CancelOnStart, Equilibrium, Mds, Replication, WorkloadEquation};
use crate::numerics::Approx;
use crate::system::{Cancel, System};
use crate::watch::Watch;
use std::sync::Arc;

/// The mean-field answer, or [`Error::NoMethod`](crate::Error::NoMethod) with the reason for none.
pub(super) fn solve(system: &System, watch: &Watch) -> Result<Latency> {
    match exponential(system)? {
        Some(latency) => Ok(latency),
        None => {
            let equation = WorkloadEquation::new(system)?.watched_by(watch);
            Ok(Latency::of_equilibrium(system, equation.solve(system.required_load()?)?))
        }
    }
}

/// The answer of a closed form or an ODE, if one applies.
fn exponential(system: &System) -> Result<Option<Latency>> {
    let (need, send, batch) = (system.need(), system.send(), system.batch());
    let (load, basis) = (system.required_load()?, Basis::MeanField);
    // A job waits while all its servers are busy, and they are independent.
    let copies = (batch * send) as f64;
    let on_completion = system
        .independent_exponential_rate()
        .filter(|_| system.cancels_at_once(Cancel::Completion));
    let on_start =
        system.exponential_rate().filter(|_| need == 1 && system.cancels_at_once(Cancel::Start));
    Ok(match (on_completion, on_start) {
        _ if !system.is_fcfs() => None,
        (Some(rate), _) if need == 1 => {
            let (tail, method) = (
                Replication::batched(send, batch, load)?,
                "replication in closed form (Duffy and Shneer, eq. 3)",
            );
            let ln_waiting = move |model: &Replication, t| {
                Ok(Approx::relative(model.ln_workload_tail(t), 1e-13) * copies)
            };
            Some(Solved { tail, basis, method, rate }.into_latency(system, ln_waiting))
        }
        (Some(rate), _) => {
            let (tail, method) = (
                Mds::batched(need, send, batch, load)?,
                "MDS equation (Duffy and Shneer, eq. 4 and 5)",
            );
            let ln_waiting = move |model: &Mds, t| Ok(model.ln_workload_with_error(t) * copies);
            Some(Solved { tail, basis, method, rate }.into_latency(system, ln_waiting))
        }
        (None, Some(rate)) => {
            let (tail, method) =
                (CancelOnStart::batched(send, batch, load)?, "cancel on start in closed form");
            let ln_waiting =
                |model: &CancelOnStart, t| Ok(Approx::relative(model.ln_waiting(t), 1e-13));
            Some(Solved { tail, basis, method, rate }.into_latency(system, ln_waiting))
        }
        (None, None) => None,
    })
}

impl Latency {
    fn of_equilibrium(system: &System, equilibrium: Equilibrium) -> Self {
        let fragile = |limit: Estimate| {
            format!(
                "these numbers hold only while the system stays calm: the load is not below the stability limit, \
                 {limit}, so a backlog would trigger hedges and never drain"
            )
        };
        let latency = Self {
            hedged: equilibrium.hedged(),
            warnings: equilibrium.exceeded_limit().map(fragile).into_iter().collect(),
            ..Self::new(system, equilibrium.mean(), equilibrium.cost())
        };
        latency.with_tails_of(equilibrium)
    }

    pub(super) fn with_tails_of(self, equilibrium: Equilibrium) -> Self {
        let equilibrium = Arc::new(equilibrium);
        self.with_tails(equilibrium.clone(), move |t| equilibrium.waiting(t))
    }
}

impl Curve for Equilibrium {
    fn tail(&self, t: f64) -> Result<Estimate> {
        self.tail(t)
    }

    fn quantile(&self, level: f64) -> Result<Estimate> {
        self.quantile(level)
    }
}
