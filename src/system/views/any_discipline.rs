//! Servers with any discipline and Poisson arrivals, for the theorems on stability.

use super::{Covered, Jobs, require};
use crate::system::Discipline::{self, Fcfs, Las, Lcfs, Priority, Ps, Ros, Srpt};
use crate::system::{Cancel, Copies, System, Topology};
use std::sync::Arc;

/// Equal servers, chosen at random.
#[derive(Debug)]
pub(crate) struct EqualServers {
    /// `None` for infinitely many.
    pub servers: Option<usize>,
    /// Never `Priority`, since there is one job type.
    pub discipline: Discipline,
    pub jobs: Jobs,
}

/// Servers of any speeds, and job types that each use a fixed set of them.
#[derive(Debug)]
pub(crate) struct TypedServers {
    pub topology: Arc<Topology>,
    /// `Priority` only if the priorities differ.
    pub discipline: Discipline,
    pub jobs: Jobs,
}

impl EqualServers {
    pub fn of(system: &System) -> Covered<Self> {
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
        require(topology.is_none(), "with a topology")?;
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
        Ok(Self { servers, discipline: discipline.in_effect(None), jobs })
    }
}

impl TypedServers {
    pub fn of(system: &System) -> Covered<Self> {
        let System {
            servers: _,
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
        let topology = topology.ok_or("without a topology")?;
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
        Ok(Self { discipline: discipline.in_effect(Some(&topology)), topology, jobs })
    }
}
