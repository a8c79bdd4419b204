//! A workload on one level of cells.

use crate::numerics::sum::{sums_from_the_end, total};

/// A server's workload: the probability that it is 0, and that it lies in each cell.
#[derive(Debug, Clone)]
pub(super) struct Workload {
    pub idle: f64,
    pub masses: Vec<f64>,
}

impl Workload {
    pub fn all_idle(cells: usize) -> Self {
        Self { idle: 1.0, masses: vec![0.0; cells] }
    }

    /// For a workload that was just halved: adds a quarter of its change from the level before, which is `coarser`.
    pub fn extrapolate_from(&mut self, coarser: &Self) {
        let factor = |own: f64, before: f64| {
            if before > 0.0 { (0.75 + 0.25 * own / before).min(1.25) } else { 1.0 }
        };
        for (masses, &before) in self.masses.chunks_mut(4).zip(&coarser.masses) {
            let factor = factor(masses.iter().sum(), before);
            masses.iter_mut().for_each(|mass| *mass *= factor);
        }
        self.idle *= factor(self.idle, coarser.idle);
        self.normalise();
    }

    /// The mass from each edge on.
    pub fn tails(&self) -> Vec<f64> {
        sums_from_the_end(&self.masses, 0.0)
    }

    #[inline(always)]
    pub fn normalise(&mut self) {
        let scale = 1.0 / (self.idle + total(&self.masses));
        self.masses.iter_mut().for_each(|mass| *mass *= scale);
        self.idle *= scale;
    }

    /// Whether the relative change from this workload to the `next` is within a `tolerance`, in tails above `floor`.
    pub fn is_near(&self, next: &Self, tolerance: f64, floor: f64) -> bool {
        let (mut change, mut tail) = (0.0, floor);
        let mut cells = self.masses.iter().zip(&next.masses).rev();
        (self.idle - next.idle).abs() < tolerance * next.idle
            && cells.all(|(old, new)| {
                (change, tail) = (change + (new - old), tail + new);
                f64::abs(change) <= tolerance * tail
            })
    }
}
