//! Copies that share one service time X, so that their starts decide the race. It requires one class.
//!
//! U is the time at which the others would cancel a copy of length 0, as in collocation. Its tail jumps at 0, and at
//! one break: the hedge or the cancel delay. So each tail is taken just inside both ends of each cell.

use super::cells::{Cells, Look, Size};
use super::density::Density;
use super::workload::Workload;
use crate::methods::mean_field::general::model::Model;
use std::sync::Arc;

/// A time at which a service may start.
#[derive(Debug, Clone)]
pub(super) struct Start {
    /// Its mass at 0 and in each cell.
    pub spread: Workload,
    pub at_break: f64,
}

impl Start {
    /// From its `total` mass, and its tail at the `ends`.
    fn new(total: f64, ends: &[f64]) -> Self {
        let falls = |ends: &[f64]| {
            Vec::from_iter(ends.chunks_exact(2).map(|own| (own[0] - own[1]).max(0.0)))
        };
        let spread = Workload { idle: total - ends[0], masses: falls(ends) };
        Self { spread, at_break: falls(&ends[1..]).iter().sum() }
    }

    /// The start of the last copy that a part needs.
    pub fn of_last_needed(model: &Model, edges: &Arc<[f64]>, workload: &Workload) -> Self {
        let density = Density::new(edges.clone(), workload);
        let turns = Vec::from_iter(model.sent().map(|sent| density.tails_at_ends(sent)));
        Self::new(1.0, &model.race().open_at(None, |turn| &turns[turn]))
    }
}

/// The copies that are served in full, because their server's workload V is at most U.
pub(super) struct Starts<'a> {
    model: &'a Model,
    density: Density,
    idle: f64,
    /// Their mean number if V = 0, and at the ends of each cell.
    pub if_idle: f64,
    kept: Vec<f64>,
}

impl<'a> Starts<'a> {
    pub fn new(model: &'a Model, edges: &Arc<[f64]>, workload: &Workload) -> Self {
        let density = Density::new(edges.clone(), workload);
        let kept = model.race().kept_from(|lead| density.tails_at_ends(model.lag(lead)));
        let if_idle = model.served_if_idle(|t| density.tail(t));
        Self { model, density, idle: workload.idle, if_idle, kept }
    }

    /// Their mean number if V is in each cell.
    pub fn if_busy(&self) -> Vec<f64> {
        means(&self.kept)
    }

    /// For each cell, the crossings of the copies with U < V ≤ t < U + X, over the probability that V is at most
    /// its start.
    pub fn overtaken(&self, cells: &Cells) -> Vec<f64> {
        let ends = self.density.tails_at_ends(0.0);
        let (tails, any) = (means(&ends), Start::new(self.if_idle, &self.kept));
        // The part of U that is before V.
        let mut before = any.clone();
        before.spread.idle *= ends[0];
        before.spread.masses.iter_mut().zip(&tails).for_each(|(mass, tail)| *mass *= tail);
        before.at_break *= self.density.tail(self.model.hedge + self.model.delay);
        let first = (self.model.hedge > 0.0).then(|| self.before_hedge(cells, &ends));

        let mut crossings = vec![0.0; tails.len()];
        for size in &cells.sizes {
            let [any, before] = [&any, &before].map(|own| self.spanning(cells, size, own));
            let early = first.as_ref().map(|own| spanning_ahead(cells, size, own));
            for (cell, sum) in crossings.iter_mut().enumerate() {
                let hedges = early.as_ref().map_or(0.0, |own| self.model.spare as f64 * own[cell]);
                let tail = tails[cell];
                *sum += size.chance * (before[cell] - tail * any[cell] + (1.0 - tail) * hedges);
            }
        }
        let below = ends.iter().step_by(2).map(|tail| self.idle + (ends[0] - tail));
        crossings.iter().zip(below).map(|(own, below)| own / below).collect()
    }

    /// The time by which all first copies have started, where that is before the hedges go. A hedge then has U < 0.
    fn before_hedge(&self, cells: &Cells, ends: &[f64]) -> Workload {
        let (early, unsent) =
            (cells.nodes[1..].partition_point(|&t| t < self.model.hedge), vec![1.0; ends.len()]);
        let mut first =
            Start::new(1.0, &self.model.race().open_at(None, |turn| [ends, &unsent][turn])).spread;
        first.masses.iter_mut().skip(early).for_each(|mass| *mass = 0.0);
        first
    }

    /// The integral over each cell of the probability that a service from this `start` is in progress.
    fn spanning(&self, cells: &Cells, size: &Size, start: &Start) -> Vec<f64> {
        let time = self.model.hedge + self.model.delay;
        let last = Look::Rival(self.model.race().leads().end - 1);
        let from_break = &size.services[0].tails[cells.place(last)];
        let if_busy = size.services[0].spans.at_nodes(&start.spread.masses);
        let from_zero = &size.services[0].tails[cells.place(Look::Sent(0))];
        size.integrals(start.spread.masses.len(), |index, segment| {
            let later =
                if segment.middle > time { start.at_break * from_break[index] } else { 0.0 };
            if_busy[segment.cell + 1] + start.spread.idle * from_zero[index] + later
        })
    }
}

/// The same as [`Starts::spanning`], on the clock of a hedge.
fn spanning_ahead(cells: &Cells, size: &Size, start: &Workload) -> Vec<f64> {
    let (service, place) = (&size.services[0], cells.place(Look::Rival(-1)));
    let if_busy = service.spans.at_nodes(&start.masses);
    size.integrals(start.masses.len(), |index, _| {
        size.lookups[place][index].of(&if_busy) + start.idle * service.tails[place][index]
    })
}

/// The mean of the values at the two `ends` of each cell.
fn means(ends: &[f64]) -> Vec<f64> {
    ends.chunks_exact(2).map(|own| 0.5 * (own[0] + own[1])).collect()
}
