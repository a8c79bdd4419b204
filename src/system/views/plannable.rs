//! The systems that a plan can choose the redundancy of.

use super::{Jobs, require};
use crate::system::Discipline::{Fcfs, Las, Lcfs, Priority, Ps, Ros, Srpt};
use crate::system::{Cancel, System};

const NOT_EQUAL_FCFS: &str = "a plan is for equal FCFS servers: leave out system and discipline";

const NOT_PLAIN: &str = "a plan is for random dispatch to servers of one worker that never pause, with \
                         Poisson arrivals, and it chooses the hedges itself";

/// Equal FCFS servers chosen at random, finitely many or not, with Poisson arrivals.
#[derive(Debug)]
pub(crate) struct Plannable {
    jobs: Jobs,
}

impl Plannable {
    /// The view, or a whole sentence that tells the user what to change.
    pub fn of(system: &System) -> Result<Self, &'static str> {
        let System { servers: _, topology, traffic: _, discipline, jobs, operation } =
            system.clone();
        require(topology.is_none(), NOT_EQUAL_FCFS)?;
        operation.require_plain(system.servers).and(jobs.require_plain()).or(Err(NOT_PLAIN))?;
        match discipline {
            // With one job type, all priorities are equal.
            Fcfs | Priority => Ok(Self { jobs }),
            Ps | Ros | Lcfs | Las | Srpt => Err(NOT_EQUAL_FCFS),
        }
    }

    /// Whether only the needed copies are ever served.
    pub fn wastes_no_work(&self) -> bool {
        self.jobs.cancels_at_once(Cancel::Start)
    }

    /// Whether one copy of a part is served. It then cannot matter how copies are related.
    pub fn serves_one_copy(&self) -> bool {
        self.jobs.need == 1 && self.wastes_no_work()
    }

    /// Whether the copies of a part all have the same size.
    pub fn has_identical_copies(&self) -> bool {
        self.jobs.is_identical()
    }
}
