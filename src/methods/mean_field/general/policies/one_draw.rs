//! Copies that share one service time X: identical ones, or a single one that starts first.
//!
//! The race is then decided by the starts. Let U be the time at which the others would cancel a
//! copy of length 0. A copy that meets a workload V ≤ U is served in full. Under cancel on start no
//! other is served, and under cancel on completion any other stays until U + X.
//!
//! With several classes this holds only under cancel on start, and for one needed copy.

use super::{Policy, Query, State, kept, open};
use crate::methods::mean_field::general::cavity::Crossing;
use crate::methods::mean_field::general::grid::{Grid, Size, combine};
use crate::methods::mean_field::general::mesh_distribution::MeshDistribution;
use crate::methods::mean_field::general::model::Model;
use crate::numerics::piece::{ORDER, Values};

pub(super) struct OneDraw;

impl Policy for OneDraw {
    fn crossing(&self, model: &Model, grid: &Grid, workloads: &[MeshDistribution]) -> Crossing {
        let workload = &*MeshDistribution::mixture(&model.classes, workloads);
        let tails = workload.tails();
        let late = |lag: f64| lagged_tails(workload, &tails, lag);
        let if_idle = model.served_if_idle(|t| workload.tail(t));
        let if_busy = kept(model, late);
        let cancels_on_completion = !model.cancels_on_start && model.delay.is_finite();
        let besides = cancels_on_completion.then(|| {
            let cancellation =
                MeshDistribution::with_tail(&grid.mesh, if_idle, &if_busy, model.breaks());
            overtaken(model, grid, workload, &cancellation)
        });
        Crossing { at_level: None, at_start: vec![(if_idle, if_busy)], besides }
    }

    /// The time at which the last needed copy starts, split by the class of its server.
    fn starts(&self, model: &Model, workloads: &[MeshDistribution]) -> Vec<MeshDistribution> {
        let mixture = MeshDistribution::mixture(&model.classes, workloads);
        let tails = mixture.tails();
        let hedges = lagged_tails(&mixture, &tails, model.hedge);
        let tail = open(model, |lag| lagged_tails(&mixture, &tails, lag));
        let jump = (model.hedge > 0.0).then_some(model.hedge);
        let start = MeshDistribution::with_tail(&mixture.mesh, 1.0, &tail, jump.into_iter());
        if workloads.len() == 1 {
            return vec![start];
        }
        let of_class = |own| start_in_class(model, &start, own, &mixture, [&tails, &hedges]);
        workloads.iter().map(of_class).collect()
    }

    fn late(&self, model: &Model, state: &State, query: Query) -> f64 {
        model.classes.mix(|class| {
            let kernel = model.kernel(query.size, class);
            let service_tail = |lag| (query.service_tail)(class, lag);
            state.starts[class].tail_with_service(&kernel, query.t, service_tail)
        })
    }

    fn late_on_grid(&self, model: &Model, state: &State, size: &Size) -> Option<Vec<Values>> {
        Some(model.classes.mix_on_mesh(|class| {
            let (start, service) = (&state.starts[class], &size.services[class]);
            let add = |sum: Vec<Values>, &(at, mass): &(f64, f64)| {
                combine([&sum, service.tail(at)], |[sum, service_tail]| sum + mass * service_tail)
            };
            start.atoms.iter().fold(service.tails_from_density(start), add)
        }))
    }
}

/// The part of the one needed copy's `start` that is on a class with this `own` workload, over the
/// class's share. `others` are the tails of the `mixture` for a first copy and for a hedge.
fn start_in_class(
    model: &Model,
    start: &MeshDistribution,
    own: &MeshDistribution,
    mixture: &MeshDistribution,
    others: [&[Values]; 2],
) -> MeshDistribution {
    let mesh = &own.mesh;
    let hedge_tails = lagged_tails(own, &own.tails(), model.hedge);
    let as_hedge = MeshDistribution::with_tail(mesh, 1.0, &hedge_tails, std::iter::empty());
    let parts = [&own.density[..], &as_hedge.density, others[0], others[1]];
    let density = combine(parts, |[as_first, as_hedge, first, hedge]| {
        let any_hedge = model.spare as f64 * as_hedge * first;
        (as_first * hedge + any_hedge) * hedge.powi(model.spare as i32 - 1)
    });
    // An atom is a start on an idle server, and ties take no account of speed.
    let if_idle = own.at_zero() / mixture.at_zero();
    let atoms = start.atoms.iter().map(|&(at, mass)| (at, mass * if_idle)).collect();
    MeshDistribution::new(mesh, atoms, density, start.beyond[mesh.len()])
}

/// The workload's tail at each point less `lag`, which is 1 before time 0.
fn lagged_tails(workload: &MeshDistribution, tails: &[Values], lag: f64) -> Vec<Values> {
    let mut lagged = workload.mesh.lagged(tails, lag);
    let early = workload.mesh.panels().take_while(|&(from, _)| from < lag).count();
    lagged[..early].fill([1.0; ORDER]);
    lagged
}

/// The copies with U < V ≤ t < U + X, in the form of [`Crossing::besides`]. Requires one class.
fn overtaken(
    model: &Model,
    grid: &Grid,
    workload: &MeshDistribution,
    cancellation: &MeshDistribution,
) -> Vec<Values> {
    let mesh = &grid.mesh;
    let tails = workload.tails();
    let atoms =
        cancellation.atoms.iter().map(|&(at, mass)| (at, mass * workload.tail(at))).collect();
    let density = combine([&cancellation.density, &tails], |[u, tail]| u * tail);
    // The distribution of U, where U < V.
    let before_start = MeshDistribution::new(mesh, atoms, density, 0.0);
    // The terms for U ≥ 0, and for the hedges with U < 0.
    let mut later = vec![[0.0; ORDER]; mesh.len()];
    let mut earlier = later.clone();
    let first_copies = (model.hedge > 0.0).then(|| started_before_hedge(model, workload, &tails));
    for size in &grid.sizes {
        let service = &size.services[0];
        let parts =
            [&later[..], &service.spanning(&before_start), &service.spanning(cancellation), &tails];
        later = combine(parts, |[sum, before_start, any, tail]| {
            sum + size.chance * (before_start - tail * any)
        });
        if let Some(first) = &first_copies {
            let if_busy = mesh.lagged(&service.spanning_from_density(first), -model.hedge);
            earlier = combine(
                [&earlier, &if_busy, service.tail(-model.hedge)],
                |[sum, if_busy, service_tail]| {
                    sum + size.chance
                        * model.spare as f64
                        * (if_busy + first.at_zero() * service_tail)
                },
            );
        }
    }
    let mut rates = combine([&later, &earlier, &tails], |[later, earlier, tail]| {
        later + earlier * (1.0 - tail)
    });
    for (rates, beyond) in rates.iter_mut().zip(&workload.beyond) {
        let below_panel = workload.at_zero() + (workload.beyond[0] - beyond);
        *rates = rates.map(|rate| rate / below_panel);
    }
    rates
}

/// The time by which all first copies have started, where that is before the hedges go. A hedge
/// then has U < 0.
fn started_before_hedge(
    model: &Model,
    workload: &MeshDistribution,
    tails: &[Values],
) -> MeshDistribution {
    let tail = combine([tails], |[first]| model.race().is_open(None, |turn| [first, 1.0][turn]));
    let MeshDistribution { atoms, mut density, .. } =
        MeshDistribution::with_tail(&workload.mesh, 1.0, &tail, std::iter::empty());
    density[workload.mesh.index_of(model.hedge)..].fill([0.0; ORDER]);
    MeshDistribution::new(&workload.mesh, atoms, density, 0.0)
}
