//! What the simulator's engines can run.

use super::Jobs;
use crate::system::Discipline::{self, Fcfs, Las, Lcfs, Priority, Ps, Ros, Srpt};
use crate::system::{Cancel, Copies, System, Topology};
use std::sync::Arc;

/// Poisson arrivals at servers that are chosen at random, or by job type. That is every system, so
/// nothing is refused. A field belongs here only once the engines act on it.
#[derive(Debug, Clone)]
pub(crate) struct EngineInput {
    /// `None` for infinitely many.
    pub servers: Option<usize>,
    pub topology: Option<Arc<Topology>>,
    pub discipline: Discipline,
    pub jobs: Jobs,
}

impl EngineInput {
    pub fn of(system: &System) -> Self {
        let System {
            servers,
            topology,
            need,
            send,
            batch,
            traffic: _,
            service,
            job_size,
            copies,
            cancel,
            cancel_delay,
            discipline,
            hedge_after,
        } = system.clone();
        let (Copies::Independent | Copies::Identical) = copies;
        let (Cancel::Completion | Cancel::Start | Cancel::Never) = cancel;
        let (Fcfs | Ps | Ros | Priority | Lcfs | Las | Srpt) = discipline;
        let jobs = Jobs {
            need,
            send,
            batch,
            service,
            job_size,
            copies,
            cancel,
            cancel_delay,
            hedge_after,
        };
        Self { servers, topology, discipline, jobs }
    }
}
