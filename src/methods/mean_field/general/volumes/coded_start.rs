//! The response time of several independent copies that are served at the least loaded of their servers.
//!
//! Let U be the least workload among the servers that are passed over. Given U, the served copies meet
//! independent workloads below it. It requires one class.

use super::cells::{Cells, Look, Size};
use super::spans::LANES;
use super::workload::Workload;
use crate::methods::mean_field::general::model::Model;
use crate::numerics::binomial::{any_of, at_least};
use crate::numerics::vector::vectorised;
use std::array::from_fn;

/// The law of U, at 0 and then in each cell. Zeros fill the last lane.
#[derive(Debug, Clone)]
pub(super) struct Passed {
    need: usize,
    chances: Vec<f64>,
    /// One over the probability of a workload below U.
    per_below: Vec<f64>,
}

impl Passed {
    pub fn new(model: &Model, workload: &Workload) -> Self {
        let tail = |late: f64| at_least(model.spare, [(model.need + model.spare, late), (0, 0.0)]);
        let tails = Vec::from_iter([1.0].into_iter().chain(workload.tails()).map(tail));
        let chances = padded(tails.windows(2).map(|own| own[0] - own[1]).collect());
        let per_below = below(&workload.masses).into_iter().map(|own| 1.0 / (workload.idle + own));
        Self { need: model.need, chances, per_below: per_below.collect() }
    }

    /// The probability that a part is late, from that of a copy which is late on an idle server, or after a
    /// workload in each cell.
    pub fn late(&self, if_idle: f64, if_busy: &[f64]) -> f64 {
        self.late_after(if_idle, &below(if_busy))
    }

    /// The mean of that over each segment of a `size`.
    pub fn late_on(&self, cells: &Cells, size: &Size, workload: &Workload) -> Vec<f64> {
        let (service, masses) = (&size.services[0], &workload.masses);
        let mut tails = service.tails[cells.place(Look::Sent(0))].iter();
        let mut late = Vec::new();
        for segments in size.segments_in(masses.len()).chunk_by(|a, b| a.cell == b.cell) {
            let cell = segments[0].cell;
            let mut weights = service.spans.row(cell);
            weights.push(0.5 + service.spans.diagonal.as_flattened()[cell]);
            weights.resize(masses.len(), 1.0);
            weights.iter_mut().zip(masses).for_each(|(own, mass)| *own *= mass);
            let if_busy = below(&weights);
            let tails = tails.by_ref().take(segments.len());
            late.extend(tails.map(|tail| self.late_after(workload.idle * tail, &if_busy)));
        }
        late
    }

    fn late_after(&self, if_idle: f64, if_busy: &[f64]) -> f64 {
        let [chances, per_below, if_busy] =
            [&self.chances[..], &self.per_below, if_busy].map(|own| own.as_chunks::<LANES>().0);
        let mut sums = [0.0; LANES];
        vectorised(
            #[inline(always)]
            || {
                for ((chances, per_below), if_busy) in chances.iter().zip(per_below).zip(if_busy) {
                    let late: [_; LANES] =
                        any_of(self.need, from_fn(|i| (if_idle + if_busy[i]) * per_below[i]));
                    sums = from_fn(|i| sums[i] + chances[i] * late[i]);
                }
            },
        );
        sums.iter().sum()
    }
}

/// The sum of some `masses` up to time 0, and then up to the middle of each cell.
fn below(masses: &[f64]) -> Vec<f64> {
    let mut total = 0.0;
    let to_middle = |mass: &f64| {
        total += mass;
        total - 0.5 * mass
    };
    padded([0.0].into_iter().chain(masses.iter().map(to_middle)).collect())
}

fn padded(mut values: Vec<f64>) -> Vec<f64> {
    values.resize(values.len().next_multiple_of(LANES), 0.0);
    values
}
