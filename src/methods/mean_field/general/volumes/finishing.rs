//! The time at which a copy would finish: a workload plus a service.

use super::cells::{Cells, Look, Lookup, Service, Size};
use super::workload::Workload;
use crate::methods::mean_field::general::kernel::scaled_tail;
use crate::methods::mean_field::general::model::Model;
use crate::numerics::vector::vectorised;

/// A workload, with the mean of its tail at each node.
pub(super) struct Waits<'a> {
    workload: &'a Workload,
    tails: Vec<f64>,
}

impl<'a> Waits<'a> {
    pub fn new(workload: &'a Workload) -> Self {
        let beyond = workload.tails();
        let means = beyond.windows(2).map(|ends| 0.5 * (ends[0] + ends[1]));
        Self { workload, tails: [beyond[0]].into_iter().chain(means).collect() }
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
    pub fn update(&mut self, model: &Model, size: &Size, workloads: &[Waits]) {
        vectorised(
            #[inline(always)]
            || self.fill(model, size, workloads),
        );
    }

    #[inline(always)]
    fn fill(&mut self, model: &Model, size: &Size, workloads: &[Waits]) {
        let cells = workloads[0].workload.masses.len();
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
    fn add(&mut self, share: f64, service: &Service, waits: &Waits) {
        let Workload { idle, masses } = waits.workload;
        let late = service.spans.at_nodes(masses).into_iter().zip(&waits.tails);
        self.if_busy.iter_mut().zip(late).for_each(|(sum, own)| *sum += share * (own.0 + own.1));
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
        workloads: &[Waits],
        age: f64,
    ) -> f64 {
        let if_idle = |class: usize| {
            let size = size.value / model.classes.speed(class);
            workloads[class].workload.idle * scaled_tail(&model.service, size, age)
        };
        model.classes.mix(if_idle) + Lookup::new(&cells.nodes, age).of(&self.if_busy)
    }
}
