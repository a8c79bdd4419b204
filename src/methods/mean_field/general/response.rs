//! The response time that follows from the workload on one mesh.

use super::accuracy::{AVERAGE_TOLERANCE, INTEGRATION_GAIN, MAX_HALVINGS, MAX_SIZE_BREAKS};
use super::grid::{Grid, combine};
use super::kernel::Kernel;
use super::mesh::points;
use super::mesh_distribution::{MeshDistribution, masses, remainder};
use super::model::Model;
use super::policies::{self, Query, State};
use super::solver::Solver;
use crate::numerics::Approx;
use crate::numerics::logs::ln_any;
use crate::numerics::moments::weight;
use crate::numerics::piece::{self, ORDER, Values};
use std::array::from_fn;

/// An interval, and the values at its points.
type Stretch = ((f64, f64), Values);

#[derive(Debug, Clone)]
pub(super) struct Response {
    pub state: State,
    pub mean: Approx,
    pub busy: Approx,
    /// The highest utilisation of a class.
    pub busiest: Approx,
    /// The approximate tail at the start of each panel, which guides searches.
    pub edge_tails: Vec<f64>,
    /// The tail at the points of the intervals on which its integral has converged.
    pieces: Vec<Stretch>,
}

impl Response {
    pub fn new(solver: &Solver, tolerance: f64) -> Self {
        let Solver { model, workloads, grid, .. } = solver;
        let mesh = &grid.mesh;
        let state = State::new(model, workloads.clone());
        let sizes = grid.size_rule();
        let tails_on = |from: f64, to: f64| tails(model, &state, &sizes, from, to);
        let values = tails_on_grid(model, &state, grid)
            .unwrap_or_else(|| mesh.panels().map(|(from, to)| tails_on(from, to)).collect());
        let edge_tails = values.iter().map(|values| values[0]).collect();
        let (mean, pieces) = if model.response_index > 1.0 {
            let areas = masses(mesh, &values);
            let allowed = tolerance * areas.iter().sum::<f64>();
            let pieces = bisected(mesh.panels().zip(values).collect(), tails_on, allowed);
            (remainder(mesh, &areas) + area(&pieces), pieces)
        } else {
            (Approx::INFINITE, Vec::new())
        };
        let each: Vec<_> = workloads.iter().map(utilisation).collect();
        let busy_error = model.classes.mix(|class| each[class].error);
        let busy = Approx::new(state.mixture.beyond[0], busy_error);
        let higher = |a: Approx, b: &Approx| if b.value > a.value { *b } else { a };
        Self { state, mean, busy, busiest: each.iter().fold(each[0], higher), edge_tails, pieces }
    }

    /// The mean of this power of the response time, which must be finite.
    pub fn moment(&self, order: usize) -> Approx {
        let weighted = |&((from, to), tails): &Stretch| {
            ((from, to), piece::product(&tails, &points(from, to).map(|t| weight(order, t))))
        };
        let (mesh, pieces) =
            (&self.state.mixture.mesh, Vec::from_iter(self.pieces.iter().map(weighted)));
        let mut areas = vec![0.0; mesh.len()];
        pieces.iter().for_each(|own| areas[mesh.index_of(own.0.0)] += area(&[*own]).value);
        remainder(mesh, &areas) + area(&pieces)
    }

    /// The probability that a job takes longer than `t`, which lies within the mesh. With
    /// `is_before_hedges`, hedges that take no time have not finished at `t`.
    pub fn tail(&self, model: &Model, t: f64, is_before_hedges: bool) -> Approx {
        let late = |size: f64| {
            let service_tail = |class: usize, lag: f64| {
                let kernel = model.kernel(size, class);
                if is_before_hedges && lag > 0.0 { 1.0 } else { kernel.tail(nudged(t, lag)) }
            };
            let query = Query { t, size, service_tail: &service_tail };
            policies::of(model).late(model, &self.state, query)
        };
        let corners = model.service.piecewise_tail().corners.iter().take(MAX_SIZE_BREAKS);
        let times =
            corners.flat_map(|corner| model.classes.speeds().map(|speed| corner.at / speed));
        let corners: Vec<_> =
            times.flat_map(|time| model.sent().map(move |sent| (t - sent) / time)).collect();
        let part = model.size.average(late, &corners, AVERAGE_TOLERANCE);
        Approx::new(any(model.batch, part.value), model.batch as f64 * part.error)
    }
}

fn utilisation(workload: &MeshDistribution) -> Approx {
    let MeshDistribution { mesh, density, beyond, .. } = workload;
    Approx::new(beyond[0], remainder(mesh, &masses(mesh, density)).error)
}

/// `t − lag`, rounded up so that a time that should be at an atom counts as that atom.
pub(super) fn nudged(t: f64, lag: f64) -> f64 {
    if lag == 0.0 || t < lag { t - lag } else { t - lag + f64::EPSILON * t }
}

/// The probability that any of `count` parts is late.
pub(super) fn any(count: usize, late: f64) -> f64 {
    if count == 1 || late <= 0.0 { late.min(1.0) } else { ln_any(count, late.min(1.0).ln()).exp() }
}

fn tails_on_grid(model: &Model, state: &State, grid: &Grid) -> Option<Vec<Values>> {
    let mut late = vec![[0.0; ORDER]; grid.mesh.len()];
    for size in &grid.sizes {
        late = combine(
            [&late, &policies::of(model).late_on_grid(model, state, size)?],
            |[sum, late]| sum + size.chance * late,
        );
    }
    Some(combine([&late], |[late]| any(model.batch, late)))
}

/// A job's tail at the points of an interval, in a form that suits integration.
fn tails(model: &Model, state: &State, sizes: &[(f64, f64)], from: f64, to: f64) -> Values {
    let times = points(from, to);
    let mut late = [0.0; ORDER];
    for &(size, chance) in sizes {
        let of_class = |kernel: Kernel| -> Vec<_> {
            model.sent().map(|sent| (sent, kernel.tails(from - sent, to - from))).collect()
        };
        let turns: Vec<_> = model.kernels(size).map(of_class).collect();
        let at_point = |i: usize| {
            let service_tail = &|class: usize, lag: f64| {
                let turn = turns[class].iter().rfind(|(sent, _)| *sent <= lag);
                turn.map_or(1.0, |(_, tails)| tails[i])
            };
            policies::of(model).late(model, state, Query { t: times[i], size, service_tail })
        };
        piece::add_times(&mut late, chance, &from_fn(at_point));
    }
    late.map(|late| any(model.batch, late))
}

fn misfit(((from, to), values): &Stretch) -> f64 {
    INTEGRATION_GAIN * piece::misfit(values) * (to - from)
}

fn area(pieces: &[Stretch]) -> Approx {
    let sum = pieces.iter().map(|((from, to), values)| (to - from) * piece::mean(values)).sum();
    Approx::new(sum, pieces.iter().map(misfit).fold(0.0, f64::hypot))
}

/// Adaptive quadrature: the worst of the `pieces` is bisected until each error is within `allowed`.
fn bisected(
    mut pieces: Vec<Stretch>,
    values_on: impl Fn(f64, f64) -> Values,
    allowed: f64,
) -> Vec<Stretch> {
    for _ in 0..MAX_HALVINGS {
        let worst =
            (0..pieces.len()).max_by(|&a, &b| misfit(&pieces[a]).total_cmp(&misfit(&pieces[b])));
        let Some(worst) = worst.filter(|&worst| misfit(&pieces[worst]) > allowed) else { break };
        let (from, to) = pieces.swap_remove(worst).0;
        let middle = 0.5 * (from + to);
        pieces.extend(
            [(from, middle), (middle, to)].map(|(from, to)| ((from, to), values_on(from, to))),
        );
    }
    pieces
}
