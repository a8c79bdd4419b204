//! Each replication and cancellation policy's term in the workload equation, and its response time
//! given a workload.

mod coded_start;
mod independent;
mod one_draw;
mod stated;

use super::cavity::Crossing;
use super::grid::{Grid, Size};
use super::mesh_distribution::MeshDistribution;
use super::model::{Model, PolicyKind};
use crate::numerics::piece::Values;
use coded_start::CodedStart;
use independent::Independent;

use one_draw::OneDraw;

/// The policy that `model` names.
pub(super) fn of(model: &Model) -> &dyn Policy {
    match &model.policy {
        PolicyKind::Stated(own) => own,
        PolicyKind::Independent => &Independent,

        PolicyKind::OneDraw => &OneDraw,
        PolicyKind::CodedStart => &CodedStart,
    }
}

/// A time at which the response tail is wanted, for one job size.
#[derive(Clone, Copy)]
pub(super) struct Query<'a> {
    pub t: f64,
    pub size: f64,
    /// The service tail of a class at `t` less a lag.
    pub service_tail: &'a dyn Fn(usize, f64) -> f64,
}

impl Query<'_> {
    /// The probability that a copy that was `sent` at this time is unfinished at `t`.
    fn copy_tail(&self, model: &Model, workloads: &[MeshDistribution], sent: f64) -> f64 {
        let of_class = |class| {
            let kernel = model.kernel(self.size, class);
            let service_tail = |_| (self.service_tail)(class, sent);
            workloads[class].tail_with_service(&kernel, self.t - sent, service_tail)
        };
        model.classes.saturated + model.classes.mix(of_class)
    }
}

pub(super) trait Policy {
    /// The term for one server, when the others have the `workloads` of their classes.
    fn crossing(&self, model: &Model, grid: &Grid, workloads: &[MeshDistribution]) -> Crossing;

    /// The distributions that the response time is built from. The mesh is made to resolve them
    /// too.
    fn starts(&self, _: &Model, _workloads: &[MeshDistribution]) -> Vec<MeshDistribution> {
        Vec::new()
    }

    /// The probability that a part of one size takes longer than `query.t`.
    fn late(&self, model: &Model, state: &State, query: Query) -> f64;

    /// [`late`](Self::late) at every node of a grid, if its convolutions make that faster.
    fn late_on_grid(&self, _: &Model, _: &State, _: &Size) -> Option<Vec<Values>> {
        None
    }
}

/// The workloads, and the policy's [`starts`](Policy::starts) for them.
#[derive(Debug, Clone)]
pub(super) struct State {
    /// For each class.
    pub workloads: Vec<MeshDistribution>,
    /// The workload of a random server.
    pub mixture: MeshDistribution,
    starts: Vec<MeshDistribution>,
}

impl State {
    pub fn new(model: &Model, workloads: Vec<MeshDistribution>) -> Self {
        let mixture = MeshDistribution::mixture(&model.classes, &workloads).into_owned();
        Self { starts: of(model).starts(model, &workloads), mixture, workloads }
    }
}

/// The probability that a part's race is open at each point. `pending` takes the lag of a turn.
fn open(model: &Model, pending: impl Fn(f64) -> Vec<Values>) -> Vec<Values> {
    let turns = Vec::from_iter(model.sent().map(pending));
    in_panels(model.race().open_at(None, |turn| turns[turn].as_flattened()))
}

/// The mean number of a part's copies that the others have not cancelled, at each point. `pending` takes the lag
/// of a rival.
fn kept(model: &Model, pending: impl Fn(f64) -> Vec<Values>) -> Vec<Values> {
    in_panels(model.race().kept_from(|lead| pending(model.lag(lead)).into_flattened()))
}

fn in_panels(values: Vec<f64>) -> Vec<Values> {
    values.as_chunks().0.to_vec()
}
