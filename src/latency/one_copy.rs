//! Latency with one copy of each job. Every server is then an M/G/1 queue, whose mean is known under
//! every discipline.

use super::Latency;
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::fork_join::{Service, SingleQueue};
use crate::numerics::Approx;
use crate::system::{Discipline, System, Topology};
use rustc_hash::FxHashMap;

/// Each distinct load of a server takes some milliseconds, so a topology with more is simulated.
const MOST_LOADS: usize = 200;

/// The exact mean and cost, or `None` if the system is not of this kind.
pub(super) fn solve(system: &System) -> Result<Option<Latency>> {
    let has_priorities = system.discipline() == Discipline::Priority && !system.is_fcfs();
    if system.send() > 1 || system.batch() > 1 || has_priorities {
        return Ok(None);
    }
    let solved =
        match (system.topology().zip(system.rate()), system.one_queue().and_then(|one| one.rate()))
        {
            (Some((topology, rate)), _) => by_type(system, topology, rate),
            (None, Some(rate)) => {
                mean(system, rate).map(|mean| Latency::new(system, mean, cost(system, 1.0)))
            }
            (None, None) => return Ok(None),
        };
    match solved {
        Err(Error::NoMethod(_)) => Ok(None),
        solved => solved.map(Some),
    }
}

/// The mean response time of a server of speed 1 with this arrival `rate`.
fn mean(system: &System, rate: f64) -> Result<Estimate> {
    let discipline = if system.is_fcfs() { Discipline::Fcfs } else { system.discipline() };
    SingleQueue::of(rate, Service::new(system.service(), 1, system.job_size())?)?
        .mean_under(discipline)
}

/// The cost, where `slowness` is the mean of 1/speed over the jobs.
fn cost(system: &System, slowness: f64) -> Estimate {
    Estimate::new(Basis::Exact, "M/G/1 queue", Approx::rounded(system.useful_work()) * slowness)
}

fn by_type(system: &System, topology: &Topology, rate: f64) -> Result<Latency> {
    let mut rates = vec![0.0; topology.speeds().len()];
    topology.types().iter().for_each(|kind| rates[kind.servers()[0]] += rate * kind.share());
    let (mut solved, mut types) = (FxHashMap::<u64, Estimate>::default(), Vec::new());
    let (mut overall, mut slowness) = (Approx::exact(0.0), 0.0);
    for kind in topology.types() {
        let (server, speed) = (kind.servers()[0], topology.speeds()[kind.servers()[0]]);
        let scaled_rate = rates[server] / speed;
        let at_unit_speed = match solved.get(&scaled_rate.to_bits()) {
            Some(&known) => known,
            None if solved.len() == MOST_LOADS => {
                return Err(Error::NoMethod("too many loads".into()));
            }
            None => *solved.entry(scaled_rate.to_bits()).or_insert(mean(system, scaled_rate)?),
        };
        let own = at_unit_speed.times(1.0 / speed);
        overall = overall + own.number().unwrap_or_default() * kind.share();
        slowness += kind.share() / speed;
        types.push(own);
    }
    let mean = Estimate::new(Basis::Exact, types[0].method, overall);
    Ok(Latency { types, ..Latency::new(system, mean, cost(system, slowness)) })
}
