//! Latency with finitely many FCFS servers: product forms, single queues and fork-join.

use super::Latency;
use super::curve::{Curve, Solved};
use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::fork_join::{self, Service, SingleQueue};
use crate::mean_field::WorkloadEquation;
use crate::numerics::Approx;
use crate::product_form::{CancelOnCompletion, CancelOnStart, MAX_TOPOLOGY_SERVERS, type_means};
use crate::system::{Cancel, Copies, System, Topology};
use crate::watch::Watch;
use std::sync::Arc;

/// The best analytic answer, or `None` if there is not even a bound.
pub(super) fn solve(system: &System, watch: &Watch) -> Result<Option<Latency>> {
    let (Some(servers), Some(rate)) = (system.servers(), system.rate()) else { return Ok(None) };
    if !system.is_fcfs() || system.batch() > 1 {
        return Ok(None);
    }
    if let Some(topology) = system.topology() {
        return by_type(system, topology, rate);
    }
    if let Some(latency) = single_queue(system, servers, rate, watch)? {
        return Ok(Some(latency));
    }
    match redundancy_d(system, servers)? {
        None => fork_join(system, servers, rate),
        found => Ok(found),
    }
}

/// One copy, or copies on all servers that start and leave together.
fn single_queue(
    system: &System,
    servers: usize,
    rate: f64,
    watch: &Watch,
) -> Result<Option<Latency>> {
    let is_everywhere = system.send() == servers && !system.is_hedged();
    let (queues, draws) = if system.send() == 1 {
        (servers, 1)
    } else if is_everywhere
        && system.is_identical()
        && (system.cancel() != Cancel::Start || !system.is_redundant())
    {
        (1, 1)
    } else if is_everywhere && system.need() == 1 && system.cancels_at_once(Cancel::Completion) {
        (1, servers)
    } else {
        return Ok(None);
    };
    let service = Service::new(system.service(), draws, system.job_size())?;
    let cost = Estimate::new(Basis::Exact, "M/G/1 queue", service.mean * system.send() as f64);
    if service.mean.value == 0.0 {
        return Ok(None);
    }
    let queue = Arc::new(SingleQueue::of(rate / queues as f64, service)?);
    let latency = Latency::new(system, queue.mean(), cost);
    if queue.tail(0.0).is_ok() {
        let waits = Arc::clone(&queue);
        return Ok(Some(latency.with_tails(queue, move |t| waits.waiting(t))));
    }
    // The workload equation is less precise, but takes a law with any number of atoms.
    let one_queue =
        System::builder().service(system.service().clone()).job_size(system.job_size().clone());
    let load = rate / queues as f64 * system.service().mean() * system.job_size().mean();
    let solved = (draws == 1)
        .then(|| WorkloadEquation::new(&one_queue.build()?)?.watched_by(watch).solve(load));
    Ok(Some(match solved {
        Some(Ok(equilibrium)) => latency.with_tails_of(equilibrium.of_one_queue()),
        _ => latency,
    }))
}

impl Curve for SingleQueue {
    fn tail(&self, t: f64) -> Result<Estimate> {
        self.tail(t)
    }

    fn ln_tail(&self, t: f64) -> Result<Option<Approx>> {
        match self.exponential_decay() {
            Some(decay) => Ok(Some(decay * -t).filter(|ln_tail| ln_tail.value.is_finite())),
            None => Ok(super::curve::ln_of(self.tail(t)?)),
        }
    }

    fn quantile(&self, level: f64) -> Result<Estimate> {
        self.quantile(level)
    }
}

fn redundancy_d(system: &System, servers: usize) -> Result<Option<Latency>> {
    let (send, load, basis) = (system.send(), system.required_load()?, Basis::Exact);
    Ok(match (system.exponential_rate(), system.independent_exponential_rate()) {
        _ if system.need() > 1 => None,
        (Some(rate), _) if system.cancels_at_once(Cancel::Start) => {
            let (tail, method) = (
                CancelOnStart::new(servers, send, load)?,
                "cancel-on-start product form (Ayesta, Bodas and Verloop)",
            );
            Some(
                Solved { tail, basis, method, rate }
                    .into_latency(system, |model, t| Ok(model.ln_waiting_with_error(t))),
            )
        }
        (_, Some(rate)) if system.cancels_at_once(Cancel::Completion) => {
            let (tail, method) = (
                CancelOnCompletion::new(servers, send, load)?,
                "cancel-on-completion product form",
            );
            Some(
                Solved { tail, basis, method, rate }
                    .into_latency(system, CancelOnCompletion::ln_waiting_with_error),
            )
        }
        _ => None,
    })
}

fn fork_join(system: &System, servers: usize, rate: f64) -> Result<Option<Latency>> {
    if system.send() < servers {
        return Ok(None);
    }
    let (need, service, size) =
        (system.need(), system.service().clone(), system.job_size().clone());
    let is_independent = system.copies() == Copies::Independent;
    let (mean, cost) = if is_independent && system.cancels_at_once(Cancel::Completion) {
        let model = fork_join::CancelOnCompletion::sized(servers, need, service, size)?;
        (model.mean(rate)?, model.cost())
    } else if (is_independent || need == 1) && system.cancels_at_once(Cancel::Start) {
        let model = fork_join::CancelOnStart::sized(servers, need, service, size)?;
        (model.mean(rate)?, model.cost())
    } else {
        return Ok(None);
    };
    Ok(Some(Latency::new(system, mean, cost)))
}

fn by_type(system: &System, topology: &Topology, rate: f64) -> Result<Option<Latency>> {
    let is_covered = system.need() == 1
        && system.cancels_at_once(Cancel::Completion)
        && topology.speeds().len() <= MAX_TOPOLOGY_SERVERS;
    let Some(speed) = system.independent_exponential_rate().filter(|_| is_covered) else {
        return Ok(None);
    };
    let types: Vec<_> = type_means(topology, rate / speed)?
        .into_iter()
        .map(|mean| mean.times(1.0 / speed))
        .collect();
    let mean = types
        .iter()
        .zip(topology.types())
        .filter_map(|(mean, kind)| Some(mean.number()? * kind.share()))
        .sum();
    // Which server does the work decides its time, unless all are equally fast.
    let (slowest, fastest) = topology
        .speeds()
        .iter()
        .fold((f64::INFINITY, 0.0), |(low, high), &s| (s.min(low), s.max(high)));
    let [least, most] = [fastest, slowest].map(|own| Approx::rounded(1.0 / (speed * own)));
    let cost = match slowest == fastest {
        true => Estimate::new(Basis::Exact, "no work is wasted", least),
        false => {
            Estimate::between("the fastest and the slowest server", [Some(least)], [Some(most)])
        }
    };
    Ok(Some(Latency {
        types: types.clone(),
        ..Latency::new(system, Estimate::new(Basis::Exact, types[0].method, mean), cost)
    }))
}
