//! A piecewise linear reconstruction of the workload's density on one level.

use super::scaled::Scaled;
use super::workload::Workload;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(super) struct Density {
    edges: Arc<[f64]>,
    /// For each cell, the density at its middle and its slope.
    lines: Vec<(f64, f64)>,
    /// The mass from each edge on.
    beyond: Vec<f64>,
}

impl Density {
    pub fn new(edges: Arc<[f64]>, workload: &Workload) -> Self {
        let mean = |(mass, ends): (&f64, &[f64])| mass / (ends[1] - ends[0]);
        let means: Vec<_> = workload.masses.iter().zip(edges.windows(2)).map(mean).collect();
        let to_next =
            |cell: usize| 2.0 * (means[cell + 1] - means[cell]) / (edges[cell + 2] - edges[cell]);
        let slope = |cell: usize| {
            limited(to_next(cell.saturating_sub(1)), to_next(cell.min(means.len() - 2)))
        };
        let lines = (0..means.len()).map(|cell| (means[cell], slope(cell))).collect();
        Self { edges, lines, beyond: workload.tails() }
    }

    /// The probability that a server has more than `t` of work, for `t` ≥ 0.
    pub fn tail(&self, t: f64) -> f64 {
        let cell = self.edges.partition_point(|&edge| edge <= t) - 1;
        let Some(&(mean, slope)) = self.lines.get(cell) else { return 0.0 };
        let (from, to) = (self.edges[cell], self.edges[cell + 1]);
        self.beyond[cell + 1] + (to - t) * (mean + 0.5 * slope * (t - from))
    }

    /// The masses of the first `count` cells, when each is cut in two at these `finer` edges.
    pub fn halved(&self, finer: &[f64], count: usize) -> Vec<f64> {
        let halves = |(&(mean, slope), edges): (&(f64, f64), &[f64])| {
            let (left, right) = (edges[1] - edges[0], edges[2] - edges[1]);
            [left * (mean - 0.5 * slope * right), right * (mean + 0.5 * slope * left)]
                .map(|own| own.max(0.0))
        };
        self.lines[..count].iter().zip(finer.windows(3).step_by(2)).flat_map(halves).collect()
    }

    /// The tail just inside both ends of each cell, less a `lag`. That is an edge if it is positive.
    pub fn tails_at_ends(&self, lag: f64) -> Vec<f64> {
        let at_edge = |edge: usize| match lag {
            0.0 => self.beyond[edge],
            _ => self.tail((self.edges[edge] - lag).max(0.0)),
        };
        let tails = Vec::from_iter((0..=self.lines.len()).map(at_edge));
        let cells = tails.windows(2).zip(self.edges.windows(2));
        cells
            .flat_map(
                |(own, ends)| {
                    if ends[0] + ends[1] < 2.0 * lag { [1.0; 2] } else { [own[0], own[1]] }
                },
            )
            .collect()
    }

    /// The probability that a copy waits, starts by `t` and ends after it.
    pub fn spanning(&self, service: Scaled, t: f64) -> f64 {
        let mut sum = 0.0;
        self.spanning_from(service, t, |_, part| sum += part);
        sum
    }

    /// For each cell, the probability that a copy starts in it and ends after `t`.
    pub fn late_from(&self, service: Scaled, t: f64) -> Vec<f64> {
        let unstarted = self.tail(t);
        let within = |ends: &[f64]| ends[0].min(unstarted) - ends[1].min(unstarted);
        let mut late = Vec::from_iter(self.beyond.windows(2).map(within));
        if service.size > 0.0 {
            self.spanning_from(service, t, |cell, part| late[cell] += part);
        }
        late
    }

    /// Passes on each cell that adds to [`spanning`](Self::spanning), and what it adds.
    #[inline(always)]
    fn spanning_from(&self, service: Scaled, t: f64, mut add: impl FnMut(usize, f64)) {
        let started = self.edges.partition_point(|&edge| edge < t).min(self.lines.len());
        let first = self.edges[1..=started].partition_point(|&end| t - end >= service.longest());
        let mut integrals = service.descending();
        let mut earlier = integrals((t - self.edges[first]).max(0.0));
        for cell in first..started {
            let (from, end, (mean, slope)) =
                (self.edges[cell], self.edges[cell + 1], self.lines[cell]);
            let (middle, to) = (0.5 * (from + end), end.min(t));
            let later = integrals(t - to);
            // The tail's integral against u − middle, by parts.
            let moment = (from - middle) * earlier.once - (to - middle) * later.once
                + (earlier.twice - later.twice);
            add(cell, mean * (earlier.once - later.once) + slope * moment);
            earlier = later;
        }
    }
}

/// Van Leer's slope limiter. It stays near the smaller slope, so that a jump is not smeared.
fn limited(before: f64, after: f64) -> f64 {
    if before * after > 0.0 { 2.0 * before * after / (before + after) } else { 0.0 }
}
