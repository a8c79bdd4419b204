//! What the simulator's engines can run.

use super::{Covered, Jobs, require};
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

/// A system that the workload recursion can run: each copy's start is known as it arrives. Its
/// values are those of [`EngineInput`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct ForRecursion;

impl ForRecursion {
    pub fn of(system: &System) -> Covered<Self> {
        let System {
            servers: _,
            topology,
            need,
            send,
            batch: _,
            traffic: _,
            service: _,
            job_size: _,
            copies,
            cancel,
            cancel_delay: _,
            discipline,
            hedge_after,
        } = system.clone();
        let (Copies::Independent | Copies::Identical) = copies;
        let (Cancel::Completion | Cancel::Start | Cancel::Never) = cancel;
        require(send == need || hedge_after == 0.0, "that hedge")?;
        match discipline.in_effect(topology.as_deref()) {
            Fcfs => Ok(Self),
            Ps | Ros | Priority | Lcfs | Las | Srpt => Err("that are not FCFS"),
        }
    }
}
