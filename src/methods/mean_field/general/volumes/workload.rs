//! A workload on one level of cells.

use crate::numerics::sum::sums_from_the_end;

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

    /// The first `cells`, each cut in two.
    pub fn halved(&self, cells: usize) -> Self {
        let masses = self.masses[..cells].iter().flat_map(|mass| [0.5 * mass; 2]).collect();
        Self { idle: self.idle, masses }
    }

    /// The mass from each edge on.
    pub fn tails(&self) -> Vec<f64> {
        sums_from_the_end(&self.masses, 0.0)
    }

    pub fn normalised(idle: f64, mut masses: Vec<f64>) -> Self {
        let scale = 1.0 / (idle + masses.iter().sum::<f64>());
        masses.iter_mut().for_each(|mass| *mass *= scale);
        Self { idle: idle * scale, masses }
    }

    /// The largest relative change from this workload to the `next`, in tails above `floor`.
    pub fn distance(&self, next: &Self, floor: f64) -> f64 {
        let mut worst = (1.0 - self.idle / next.idle).abs();
        let (mut old_tail, mut new_tail) = (0.0, 0.0);
        for (old, new) in self.masses.iter().zip(&next.masses).rev() {
            old_tail += old;
            new_tail += new;
            worst = worst.max(f64::abs(new_tail - old_tail) / (new_tail + floor));
        }
        worst
    }
}
