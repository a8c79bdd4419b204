//! Weighted response times, and the tails that independent ensembles give.

use super::tuning::UNSEEN;
use crate::numerics::Approx;
use crate::numerics::interval::Student;
use rustc_hash::FxHashMap;

/// A bin is the leading bits of a time, so there are 512 for each doubling.
const WIDTH: u64 = 1 << 43;

/// A time that exceeds an edge only by the rounding of the clock belongs below it.
const SLACK: f64 = 1e-7;

#[derive(Debug, Clone)]
pub(super) struct Weighted<'a> {
    /// The times that are asked for, ascending. They are edges too.
    marks: &'a [f64],
    /// By the bits of the edge below.
    weights: FxHashMap<u64, f64>,
    /// The weight of all the paths that were probed.
    pub total: f64,
}

impl<'a> Weighted<'a> {
    pub fn new(marks: &'a [f64]) -> Self {
        Self { marks, weights: FxHashMap::default(), total: 0.0 }
    }

    pub fn add(&mut self, time: f64, weight: f64) {
        let time = time * (1.0 - SLACK);
        let marks = &self.marks[..self.marks.partition_point(|&mark| mark < time)];
        let edge =
            (time.to_bits() & !(WIDTH - 1)).max(marks.last().map_or(0, |mark| mark.to_bits()));
        *self.weights.entry(edge).or_default() += weight;
    }

    pub fn merge(&mut self, other: &Self) {
        other.weights.iter().for_each(|(&edge, own)| *self.weights.entry(edge).or_default() += own);
        self.total += other.total;
    }
}

/// The tail at each edge of a bin that was used, in ascending time, from what each ensemble has `seen`.
pub(super) fn tails(seen: &[Weighted]) -> Vec<(f64, Approx)> {
    let bins = seen.iter().flat_map(|own| own.weights.keys());
    let ends = bins.flat_map(|&edge| [edge, (edge | (WIDTH - 1)) + 1]).filter(|&edge| edge > 0);
    let marks = seen[0].marks.iter().map(|mark| mark.to_bits());
    let mut edges = Vec::from_iter(ends.chain(marks));
    edges.sort_unstable();
    edges.dedup();
    let student = Student::new(seen.len());
    let mut sums = Vec::from_iter(seen.iter().map(|own| (0.0, own.total)));
    let mut tails = Vec::new();
    for edge in edges.into_iter().rev() {
        for (sum, own) in sums.iter_mut().zip(seen) {
            sum.0 += own.weights.get(&edge).unwrap_or(&0.0);
        }
        let time = f64::from_bits(edge);
        tails.push((time, student.ratio(sums.iter().copied()).widened_by(UNSEEN)));
    }
    tails.reverse();
    tails
}
