//! Several independent copies that are served at the least loaded of the chosen servers.
//!
//! The workload is the same as if they shared one service time. For the response, let U be the
//! smallest workload among the servers not used. Given U, the served copies meet independent
//! workloads below it.

use super::{OneDraw, Policy, Query, State};
use crate::methods::mean_field::general::accuracy::MAX_CUTS;
use crate::methods::mean_field::general::cavity::Crossing;
use crate::methods::mean_field::general::grid::{Grid, combine};
use crate::methods::mean_field::general::mesh_distribution::MeshDistribution;
use crate::methods::mean_field::general::model::Model;
use crate::numerics::binomial::{any_of, at_least};
use crate::numerics::piece::{self, ORDER, Values, add_times, product};
use crate::numerics::sorted_distinct;
use std::array::from_fn;

pub(super) struct CodedStart;

impl Policy for CodedStart {
    fn crossing(&self, model: &Model, grid: &Grid, workloads: &[MeshDistribution]) -> Crossing {
        OneDraw.crossing(model, grid, workloads)
    }

    fn starts(&self, model: &Model, workloads: &[MeshDistribution]) -> Vec<MeshDistribution> {
        let workload = MeshDistribution::mixture(&model.classes, workloads);
        let send = model.need + model.spare;
        let tail =
            combine([&workload.tails()], |[late]| at_least(model.spare, [(send, late), (0, 0.0)]));
        vec![MeshDistribution::with_tail(&workload.mesh, 1.0, &tail, std::iter::empty())]
    }

    fn late(&self, model: &Model, state: &State, query: Query) -> f64 {
        let workload = &state.mixture;
        // The distribution of U.
        let passed = &state.starts[0];
        // The probability of a workload below U, and of one that also makes its copy late.
        let mut below = workload.at_zero();
        let late_if_idle =
            |class: usize| state.workloads[class].at_zero() * (query.service_tail)(class, 0.0);
        let mut late = model.classes.mix(late_if_idle);
        let mut sum = passed.at_zero() * any_of(model.need, [late / below; ORDER])[0];
        for ends in cuts(model, state, query).windows(2) {
            let (from, to) = (ends[0], ends[1]);
            let width = to - from;
            let panel = workload.mesh.index_of(from);
            let density = workload.pieces.piece(panel).values_between(from, to);
            let more = piece::running(&density);
            let more_late = piece::running(&late_density(model, state, query, panel, [from, to]));
            let chances = from_fn(|i| (late + width * more_late[i]) / (below + width * more[i]));
            let weights = passed.pieces.piece(panel).values_between(from, to);
            sum += width * piece::mean(&product(&weights, &any_of(model.need, chances)));
            below += width * more[ORDER - 1];
            late += width * more_late[ORDER - 1];
        }
        // If U is past the horizon, about half of the workloads past it are below U.
        let horizon = workload.mesh.len();
        let late_past_horizon = late + 0.5 * workload.beyond[horizon];
        sum + passed.beyond[horizon] * any_of(model.need, [late_past_horizon; ORDER])[0]
    }
}

/// The density of a workload whose copy is late, on an interval of a `panel`.
fn late_density(
    model: &Model,
    state: &State,
    query: Query,
    panel: usize,
    ends: [f64; 2],
) -> Values {
    let [from, to] = ends;
    let mut sum = [0.0; ORDER];
    for (class, kernel) in model.kernels(query.size).enumerate() {
        let density = state.workloads[class].pieces.piece(panel).values_between(from, to);
        let mut tail = kernel.tails(query.t - to, to - from);
        tail.reverse();
        add_times(&mut sum, model.classes.share(class), &product(&density, &tail));
    }
    sum
}

/// Times between which the workloads' densities and the service tails at `t` less them are smooth.
fn cuts(model: &Model, state: &State, Query { t, size, .. }: Query) -> Vec<f64> {
    let piecewise_tail = model.service.piecewise_tail();
    let (mut ends, mut corners) = (Vec::new(), vec![0.0]);
    for kernel in model.kernels(size) {
        let before_t = &piecewise_tail.tail.ends()[..piecewise_tail.tail.index_of(t / kernel.size)];
        ends.extend(before_t.iter().map(|end| end * kernel.size));
        let strongest = piecewise_tail.corners.iter().take(MAX_CUTS);
        corners.extend(strongest.map(|corner| corner.at * kernel.size));
    }
    ends.sort_by(f64::total_cmp);
    let lags = ends.iter().copied().step_by(ends.len() / MAX_CUTS + 1).chain(corners);
    let inside = lags.map(|lag| t - lag).filter(|&cut| cut > 0.0);
    sorted_distinct(inside.chain(state.mixture.mesh.edges().iter().copied()))
}
