//! What the simulator's engines can run.

use super::{Covered, Jobs, require};
use crate::system::Discipline::{self, Fcfs, Las, Lcfs, Priority, Ps, Ros, Srpt};
use crate::system::{Operation, System, Topology};
use std::sync::Arc;

/// Every system, so nothing is refused.
/// A field belongs here only once the engines act on it.
#[derive(Debug, Clone)]
pub(crate) struct EngineInput {
    /// `None` for infinitely many.
    pub servers: Option<usize>,
    pub topology: Option<Arc<Topology>>,
    pub discipline: Discipline,
    pub jobs: Jobs,
    pub operation: Operation,
}

impl EngineInput {
    pub fn of(system: &System) -> Self {
        let System { servers, topology, traffic: _, discipline, jobs, operation } = system.clone();
        let (Fcfs | Ps | Ros | Priority | Lcfs | Las | Srpt) = discipline;
        Self { servers, topology, discipline, jobs, operation }
    }
}

/// A system that the workload recursion can run: each copy's start is known as it arrives. Its
/// values are those of [`EngineInput`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct ForRecursion;

impl ForRecursion {
    pub fn of(system: &System) -> Covered<Self> {
        let System { servers: _, topology, traffic: _, discipline, jobs, operation } =
            system.clone();
        operation.require_plain(system.servers)?;
        jobs.require_plain()?;
        require(!jobs.is_hedged(), "that hedge")?;
        match discipline.in_effect(topology.as_deref()) {
            Fcfs => Ok(Self),
            Ps | Ros | Priority | Lcfs | Las | Srpt => Err("that are not FCFS"),
        }
    }
}
