//! What is known for a topology.

use super::{Known, conjecture, is_memoryless, mean_copy, per_work, saves_nothing};
use crate::estimate::{Basis, Estimate};
use crate::limits::{Stage, least_loaded_stages, maximum_flow, mean_of_needed, most_loaded_server};
use crate::numerics::Approx;
use crate::system::{Cancel, Discipline, System, Topology};

pub(super) fn known(system: &System, topology: &Topology) -> Known {
    let (need, copy) = (system.need() as f64, mean_copy(system));
    let total_speed: f64 = topology.speeds().iter().sum();
    let limit = |stage: &Stage, work: Approx| {
        Some(stage.max_rate.number()? * per_work(system, work) / total_speed)
    };
    let uncancelled = most_loaded_server(topology, |_| 1.0, "every copy runs to its end");
    let (exact, stages) = exact(system, topology, &uncancelled);
    if let Some((stage, limit)) =
        exact.and_then(|stage| limit(&stage, copy).map(|limit| (stage, limit)))
    {
        let stages = stages.into_iter().map(|stage| Stage {
            max_rate: stage.max_rate.times(per_work(system, copy).value),
            ..stage
        });
        return Known {
            limit: Estimate::new(Basis::Exact, stage.max_rate.method, limit),
            bottleneck: Some(stage.bottleneck),
            stages: stages.collect(),
        };
    }
    let flow = maximum_flow(topology);

    // A type with no spare copy must run all of them.
    let compulsory = most_loaded_server(
        topology,
        |kind| f64::from(u8::from(kind.servers().len() == system.need())),
        "",
    );
    let upper = [
        limit(&flow, if saves_nothing(system) { copy * need } else { mean_of_needed(system) }),
        limit(&compulsory, copy),
    ];
    let bounds = Estimate::between(
        "between serving every copy and the maximum flow",
        [limit(&uncancelled, copy)],
        upper,
    );
    let conjectured = conjecture(system).zip(limit(&flow, copy));
    conjectured
        .map_or(bounds, |(method, limit)| {
            Estimate::new(Basis::Conjecture, method, limit).within(bounds)
        })
        .into()
}

/// The part that saturates first, if a theorem says which, and any stages that led to it.
fn exact(system: &System, topology: &Topology, uncancelled: &Stage) -> (Option<Stage>, Vec<Stage>) {
    let is_single = system.need() == 1 && system.batch() == 1;
    let (on_start, on_completion) =
        (system.cancels_at_once(Cancel::Start), system.cancels_at_once(Cancel::Completion));
    let stage = if system.serves_every_copy() {
        uncancelled.clone()
    } else if on_start && system.discipline().starts_on_arrival() {
        most_loaded_server(
            topology,
            |kind| system.need() as f64 / kind.servers().len() as f64,
            "copies start at random servers",
        )
    } else if is_single && system.is_fcfs() && on_start {
        let flow = maximum_flow(topology);
        Stage {
            max_rate: Estimate {
                method: "maximum flow: cancel on start wastes no work",
                ..flow.max_rate
            },
            ..flow
        }
    } else if is_single && system.is_fcfs() && on_completion && is_memoryless(system) {
        maximum_flow(topology)
    } else if is_single
        && on_completion
        && system.discipline() == Discipline::Ps
        && has_light_identical_copies(system)
    {
        let stages = least_loaded_stages(topology);
        return (
            stages.iter().min_by(|a, b| a.max_rate.most().total_cmp(&b.max_rate.most())).cloned(),
            stages,
        );
    } else {
        return (None, Vec::new());
    };
    (Some(stage), Vec::new())
}

/// Proposition 5 assumes a law with no atoms and a light tail.
fn has_light_identical_copies(system: &System) -> bool {
    let is_light = |law: &crate::law::Law, factor: &crate::law::Law| {
        law.is_light_and_continuous() && factor.constant_value().is_some()
    };
    system.is_identical()
        && (is_light(system.service(), system.job_size())
            || is_light(system.job_size(), system.service()))
}
