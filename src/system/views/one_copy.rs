//! Systems whose servers are independent M/G/1 queues.

use super::{Covered, require};
use crate::law::Law;
use crate::system::Discipline::{self, Fcfs, Las, Lcfs, Priority, Ps, Ros, Srpt};
use crate::system::{System, Topology, Traffic};
use std::sync::Arc;

/// Poisson arrivals of jobs with one copy, which goes to a random server or to that of its type.
#[derive(Debug)]
pub(crate) struct OneCopy {
    /// `None` for infinitely many.
    servers: Option<usize>,
    pub topology: Option<Arc<Topology>>,
    pub discipline: Discipline,
    pub service: Law,
    pub job_size: Law,
}

impl OneCopy {
    pub fn of(system: &System) -> Covered<Self> {
        // With one copy, nothing is related to it, cancelled or held back.
        let System {
            servers,
            topology,
            need: _,
            send,
            batch,
            traffic: _,
            service,
            job_size,
            copies: _,
            cancel: _,
            cancel_delay: _,
            discipline,
            hedge_after: _,
        } = system.clone();
        require(send == 1 && batch == 1, "with several copies in a job")?;
        let discipline = discipline.in_effect(topology.as_deref());
        match discipline {
            Fcfs | Ps | Ros | Lcfs | Las | Srpt => {
                Ok(Self { servers, topology, discipline, service, job_size })
            }
            Priority => Err("with priorities"),
        }
    }

    /// One of the servers of `system` alone, if that stands for them all.
    pub fn one_server(system: &System) -> Option<System> {
        let view = Self::of(system).ok().filter(|view| view.topology.is_none())?;
        let traffic = match system.traffic? {
            Traffic::Rate(rate) => Traffic::Rate(rate / view.servers? as f64),
            Traffic::Load(load) => Traffic::Load(load),
        };
        Some(System { servers: Some(1), traffic: Some(traffic), ..system.clone() })
    }
}
