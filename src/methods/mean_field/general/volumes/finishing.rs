//! The time at which a copy would finish: a workload plus a service.

use super::cells::{Cells, Look, Lookup, Service, Size};
use super::scaled::Scaled;
use super::spans::LANES;
use super::workload::Workload;
use crate::methods::mean_field::general::model::Model;

/// A workload in the form that convolution needs.
pub(super) struct Padded {
    idle: f64,
    /// The masses, with a lane of zeros after them.
    masses: Vec<f64>,
    beyond: Vec<f64>,
}

impl Padded {
    pub fn new(workload: &Workload) -> Self {
        let masses = [&workload.masses[..], &[0.0; LANES]].concat();
        Self { idle: workload.idle, masses, beyond: workload.tails() }
    }
}

/// The finishing time of a copy of one job size, given the workload of each class.
#[derive(Default)]
pub(super) struct Finishing {
    /// The probability that the server is busy and that the copy ends later: at time 0, and then
    /// its mean over each cell.
    if_busy: Vec<f64>,
    /// For each lag, the mean of F over each segment.
    tails: Vec<Vec<f64>>,
}

impl Finishing {
    #[inline(always)]
    pub fn update(&mut self, model: &Model, size: &Size, workloads: &[Padded]) {
        let cells = workloads[0].beyond.len() - 1;
        let segments = size.segments_in(cells).len();
        self.if_busy.clear();
        self.if_busy.resize(cells + 1, 0.0);
        self.tails.resize(size.lookups.len(), Vec::new());
        for tails in &mut self.tails {
            tails.clear();
            tails.resize(segments, 0.0);
        }
        for (class, (service, workload)) in size.services.iter().zip(workloads).enumerate() {
            self.add(model.classes.share(class), service, workload);
        }

        for (tails, lookups) in self.tails.iter_mut().zip(&size.lookups) {
            for (tail, lookup) in tails.iter_mut().zip(lookups) {
                *tail += lookup.of(&self.if_busy);
            }
        }
    }

    /// Adds a class with this `share` to `if_busy`, and its idle servers to `tails`.
    #[inline(always)]
    fn add(&mut self, share: f64, service: &Service, workload: &Padded) {
        let Padded { idle, masses, beyond } = workload;
        self.if_busy[0] += share * beyond[0];
        for (cell, if_busy) in self.if_busy[1..].iter_mut().enumerate() {
            let earlier = service.spans.earlier(cell, masses, beyond[0] - beyond[cell]);
            let spanning = earlier + service.spans.diagonal[cell] * masses[cell];
            *if_busy += share * (beyond[cell + 1] + 0.5 * masses[cell] + spanning);
        }
        for (tails, service_tails) in self.tails.iter_mut().zip(&service.tails) {
            for (tail, service_tail) in tails.iter_mut().zip(service_tails) {
                *tail += share * idle * service_tail;
            }
        }
    }

    pub fn tails(&self, cells: &Cells, look: Look) -> &[f64] {
        &self.tails[cells.place(look)]
    }

    /// F at one `age`.
    pub fn at(
        &self,
        model: &Model,
        cells: &Cells,
        size: &Size,
        workloads: &[Padded],
        age: f64,
    ) -> f64 {
        let if_idle = |class: usize| {
            let service =
                Scaled { table: &cells.table, size: size.value / model.classes.speed(class) };
            workloads[class].idle * service.mean_tail(age, age)
        };
        let node = cells.nodes.partition_point(|&node| node <= age).min(cells.nodes.len() - 1) - 1;
        model.classes.mix(if_idle) + Lookup::new(&cells.nodes, node, age).of(&self.if_busy)
    }
}
