//! What is known for equal servers chosen at random.

use super::{conjecture, is_memoryless, mean_copy, per_work, saves_nothing};
use crate::estimate::{Basis, Estimate};
use crate::fork_join;
use crate::limits::{fcfs_work_bound, mean_of_needed, mean_of_rank};
use crate::mean_field::identical_max_load;
use crate::numerics::Approx;
use crate::options::{Method, Options};
use crate::saturated;
use crate::system::{Cancel, Discipline, System};

pub(super) fn known(system: &System, options: &Options) -> Estimate {
    if let Some((method, work)) = exact_work(system, options) {
        return Estimate::new(Basis::Exact, method, per_work(system, work));
    }
    let bounds = bounds(system);
    conjecture(system).map_or(bounds, |method| {
        Estimate::new(Basis::Conjecture, method, per_work(system, mean_copy(system))).within(bounds)
    })
}

/// The mean work of a part in the saturated system, and the result that gives it.
fn exact_work(system: &System, options: &Options) -> Option<(&'static str, Approx)> {
    let (useful, all) =
        (mean_copy(system) * system.need() as f64, mean_copy(system) * system.send() as f64);
    if system.serves_every_copy() {
        Some(("every copy runs to its end", all))
    } else if system.cancels_at_once(Cancel::Start) {
        (system.is_fcfs() || system.discipline().starts_on_arrival())
            .then_some(("cancel on start wastes no work", useful))
    } else if system.is_identical()
        && system.servers() == Some(system.send())
        && system.discipline() != Discipline::Ros
        && system.cancel() != Cancel::Start
        && !system.is_hedged()
    {
        Some(("identical copies keep all servers in step", all))
    } else if system.cancels_at_once(Cancel::Completion) {
        exact_work_on_completion(system, options)
    } else {
        None
    }
}

fn exact_work_on_completion(system: &System, options: &Options) -> Option<(&'static str, Approx)> {
    let (need, send, copy) = (system.need(), system.send(), mean_copy(system));
    let is_exponential = system.exponential_rate().is_some();
    let discipline = if system.is_fcfs() { Discipline::Fcfs } else { system.discipline() };
    match discipline {
        Discipline::Fcfs if is_memoryless(system) && need == 1 => {
            Some(("stability survey, Proposition 1", copy))
        }
        Discipline::Fcfs if is_memoryless(system) => {
            Some(("exponential copies waste no work", copy * need as f64))
        }
        _ if need > 1 => None,
        Discipline::Fcfs if system.servers() == Some(send) => Some((
            "M/G/1 queue (stability survey, Proposition 8)",
            mean_of_rank(system, 1, send) * send as f64,
        )),
        Discipline::Fcfs if is_exponential && system.servers().is_none() => {
            let load = identical_max_load(send).ok()?;
            Some((load.method, copy / load.number()?))
        }
        Discipline::Fcfs if is_exponential => {
            // Past five servers, the chains for d = K − 3 take longer than a simulation of the same precision.
            let method = options.method;
            let is_worthwhile = |&servers: &usize| {
                servers <= send + 2
                    || method == Method::Analytic
                    || (method == Method::Auto && servers <= 5)
            };
            let servers = system.servers().filter(is_worthwhile)?;
            let load = saturated::watched_max_load(servers, send, &options.watch).ok()?;
            Some((load.method, copy / load.number()?))
        }
        // These results are for single Poisson arrivals.
        _ if system.batch() > 1 => None,
        Discipline::Ps | Discipline::Ros if is_memoryless(system) => {
            Some(("stability survey, Proposition 2", copy))
        }
        Discipline::Ros if is_exponential => Some(("stability survey, Proposition 6", copy)),
        Discipline::Ps if system.is_identical() => {
            Some(("stability survey, Proposition 9", copy * send as f64))
        }
        _ => None,
    }
}

/// The best bounds from the most and the least work that a part can take.
fn bounds(system: &System) -> Estimate {
    let (need, send, copy) = (system.need(), system.send(), mean_copy(system));
    let (mut most_work, mut least_work) = (vec![copy * send as f64], vec![mean_of_needed(system)]);
    let mut method = "between serving every copy and serving only the fastest";
    // A server that cannot see sizes finishes exponential copies no faster than at their rate.
    if saves_nothing(system) {
        least_work.push(copy * need as f64);
    }
    if system.cancels_at_once(Cancel::Completion) && system.is_fcfs() {
        method = if need == 1 {
            "stability survey, Propositions 3 and 8, and the fastest copy"
        } else {
            "split-merge and fork-join bounds"
        };
        most_work.extend(
            system.servers().map(|servers| mean_of_rank(system, need, send) * servers as f64),
        );
        most_work.extend((need == 1).then(|| fcfs_work_bound(system)));
        if let Some(cost) = fork_join_cost(system) {
            most_work.extend(cost.upper.map(Approx::exact));
            least_work.extend(cost.lower.map(Approx::exact));
        }
    } else if system.cancels_at_once(Cancel::Completion)
        && system.discipline() == Discipline::Ps
        && need == 1
    {
        method = "stability survey, Proposition 9, and serving every copy";
        least_work.push(mean_of_rank(system, 1, send) * send as f64);
    }
    let limits = |works: Vec<Approx>| works.into_iter().map(|work| Some(per_work(system, work)));
    Estimate::between(method, limits(most_work), limits(least_work))
}

fn fork_join_cost(system: &System) -> Option<Estimate> {
    let servers =
        system.servers().filter(|&servers| servers == system.send() && !system.is_identical())?;
    Some(
        fork_join::CancelOnCompletion::sized(
            servers,
            system.need(),
            system.service().clone(),
            system.job_size().clone(),
        )
        .ok()?
        .cost(),
    )
}
