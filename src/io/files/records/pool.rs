//! Samples and histogram rows, gathered in bounded memory.

use crate::model::law::Bin;
use rustc_hash::FxHashMap;

/// A smaller count is rounding error from subtracting densities.
const NEGLIGIBLE_COUNT: f64 = 1e-50;

/// Up to this many samples are kept exactly.
pub(super) const MAX_EXACT: usize = 1 << 20;

/// Beyond that, samples that agree in all but these last bits are pooled at their mean. That keeps
/// 12 bits, so they lie within 0.025% of each other.
const DROPPED_BITS: u32 = 40;

#[derive(Debug, Default)]
pub(in crate::io::files) struct Pool {
    samples: Vec<f64>,
    /// The count and the mean of each pool.
    pools: FxHashMap<u64, (f64, f64)>,
    /// The count of each interval, keyed by the bits of its endpoints.
    intervals: FxHashMap<[u64; 2], f64>,
    pub count: f64,
    /// The sum of the samples, without the histogram rows.
    pub sum: f64,
    /// The number of increases and decreases between consecutive samples.
    steps: [usize; 2],
}

impl Pool {
    #[inline]
    pub fn add_sample(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value;
        let before = self.samples.last().copied().unwrap_or(value);
        self.steps[0] += usize::from(value > before);
        self.steps[1] += usize::from(value < before);
        if self.samples.len() == MAX_EXACT {
            self.pool_samples();
        }
        self.samples.push(value);
    }

    pub fn add_bin(&mut self, Bin { from, to, count }: Bin) {
        self.count += count;
        *self.intervals.entry([from, to].map(f64::to_bits)).or_default() += count;
    }

    pub fn is_pooled(&self) -> bool {
        !self.pools.is_empty()
    }

    /// Whether the samples look sorted: at least 9 steps all go one way, or at least 20 do and they
    /// are three quarters of all steps.
    pub fn is_ordered(&self) -> bool {
        let [rises, falls] = self.steps;
        let (fewer, more) = (rises.min(falls), rises.max(falls));
        (fewer == 0 && more >= 9) || (more >= 20 && more >= 3 * fewer)
    }

    pub fn is_histogram(&self) -> bool {
        self.samples.is_empty() && self.pools.is_empty()
    }

    pub fn intervals(&self) -> usize {
        self.intervals.len()
    }

    fn pool_samples(&mut self) {
        for value in self.samples.drain(..) {
            let (count, mean) = self.pools.entry(value.to_bits() >> DROPPED_BITS).or_default();
            *count += 1.0;
            *mean += (value - *mean) / *count;
        }
    }

    /// Everything as ascending bins that do not overlap.
    pub fn into_bins(mut self) -> impl Iterator<Item = Bin> {
        if self.is_pooled() {
            self.pool_samples();
        }
        let point = |(count, value): (f64, f64)| Bin { from: value, to: value, count };
        let mut bins = Vec::from_iter(self.pools.into_values().map(point));
        // Samples alone need no list of bins, which would be three times their size.
        if !self.intervals.is_empty() {
            bins.extend(self.samples.drain(..).map(|value| point((1.0, value))));
        }
        self.samples.sort_unstable_by_key(|sample| sample.to_bits());
        let interval = |([from, to], count): ([u64; 2], f64)| Bin {
            from: f64::from_bits(from),
            to: f64::from_bits(to),
            count,
        };
        bins.extend(self.intervals.into_iter().map(interval));
        sort(&mut bins);
        if bins.windows(2).any(|pair| pair[1].from < pair[0].to) {
            bins = without_overlap(&bins);
        }
        self.samples.into_iter().map(move |value| point((1.0, value))).chain(bins)
    }
}

fn sort(bins: &mut [Bin]) {
    bins.sort_unstable_by(|a, b| a.from.total_cmp(&b.from).then(a.to.total_cmp(&b.to)));
}

/// Splits the bins at every endpoint, and sums the overlapping pieces.
fn without_overlap(bins: &[Bin]) -> Vec<Bin> {
    let mut cut: Vec<_> = bins.iter().filter(|bin| bin.from == bin.to).copied().collect();
    // Each endpoint, with its change to the density and to the number of open bins.
    let ends = |bin: &Bin| match bin.count / (bin.to - bin.from) {
        density if density.is_finite() => [(bin.from, density, 1), (bin.to, -density, -1)],
        _ => [(bin.from, 0.0, 0); 2],
    };
    let mut ends: Vec<_> = bins.iter().flat_map(ends).collect();
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut density, mut open) = (0.0, 0);
    for pair in ends.windows(2) {
        open += pair[0].2;
        density = if open == 0 { 0.0 } else { density + pair[0].1 };
        let count = density * (pair[1].0 - pair[0].0);
        cut.extend((count > NEGLIGIBLE_COUNT).then_some(Bin {
            from: pair[0].0,
            to: pair[1].0,
            count,
        }));
    }
    sort(&mut cut);
    cut
}
