//! FCFS servers with Poisson arrivals, for the formulas of latency.

use super::{Covered, Jobs, require};
use crate::system::Discipline::{self, Fcfs, Las, Lcfs, Priority, Ps, Ros, Srpt};
use crate::system::{Cancel, Copies, System, Topology};
use std::sync::Arc;

/// Infinitely many equal FCFS servers, chosen at random: the mean field.
#[derive(Debug)]
pub(crate) struct InfiniteFcfs {
    pub jobs: Jobs,
}

/// Finitely many equal FCFS servers, chosen at random, for jobs of one part.
#[derive(Debug)]
pub(crate) struct FiniteFcfs {
    pub servers: usize,
    pub jobs: Jobs,
}

/// A topology of FCFS servers, for jobs of one part.
#[derive(Debug)]
pub(crate) struct TypedFcfs {
    pub topology: Arc<Topology>,
    pub jobs: Jobs,
}

impl InfiniteFcfs {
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
        let is_covered = servers.is_none() && is_fcfs(discipline, topology.as_deref());
        require(is_covered, "that are finite or not FCFS")?;
        Ok(Self {
            jobs: Jobs {
                need,
                send,
                batch,
                service,
                job_size,
                copies,
                cancel,
                cancel_delay,
                hedge_after,
            },
        })
    }
}

impl FiniteFcfs {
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
        let servers = servers.ok_or("with infinitely many servers")?;
        require(topology.is_none(), "with a topology")?;
        require(is_fcfs(discipline, None), "that are not FCFS")?;
        require(batch == 1, "with batches")?;
        Ok(Self {
            servers,
            jobs: Jobs {
                need,
                send,
                batch,
                service,
                job_size,
                copies,
                cancel,
                cancel_delay,
                hedge_after,
            },
        })
    }
}

impl TypedFcfs {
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
        let topology = topology.ok_or("without a topology")?;
        require(is_fcfs(discipline, Some(&topology)), "that are not FCFS")?;
        require(batch == 1, "with batches")?;
        Ok(Self {
            topology,
            jobs: Jobs {
                need,
                send,
                batch,
                service,
                job_size,
                copies,
                cancel,
                cancel_delay,
                hedge_after,
            },
        })
    }
}

fn is_fcfs(discipline: Discipline, topology: Option<&Topology>) -> bool {
    match discipline.in_effect(topology) {
        Fcfs => true,
        Ps | Ros | Priority | Lcfs | Las | Srpt => false,
    }
}
