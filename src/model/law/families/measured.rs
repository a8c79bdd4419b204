//! A measured distribution: samples, or the bins of a histogram.

use super::Family;
use crate::base::{Error, Result, check};
use crate::numerics::random::{Random, unit};
use crate::numerics::sum::CompensatedSum;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

/// A count that is spread uniformly over an interval, which may be one point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bin {
    /// The start of the interval.
    pub from: f64,
    /// Its end, which equals the start for a value that was seen exactly.
    pub to: f64,
    /// How many values fell in it.
    pub count: f64,
}

pub(in crate::model::law) struct Measured {
    /// Ascending. Each count is a running total, up to the end of its bin.
    bins: Vec<Bin>,
    total: f64,
    moments: [f64; 2],
    fingerprint: u64,
    /// Built on the first draw.
    slots: OnceLock<Vec<Slot>>,
    is_drawn_by_inversion: bool,
}

/// One of the equally likely slots of Walker's alias method. It is shared between two bins.
#[derive(Clone, Copy)]
struct Slot {
    /// The first bin's share.
    share: f64,
    /// For each bin, the intercept and slope of the line from a place in the slot to a value.
    lines: [[f64; 2]; 2],
}

/// The maximum number of bins, or distinct samples.
const MAX_BINS: usize = 100_000_000;

impl Measured {
    pub fn new(given: impl IntoIterator<Item = Bin>) -> Result<Self> {
        let given = given.into_iter();
        let mut bins = Vec::<Bin>::with_capacity(given.size_hint().0.min(MAX_BINS));
        let mut end = 0.0;
        let mut total = 0.0;
        let mut sums = [CompensatedSum::default(); 2];
        for bin in given {
            let Bin { from, to, count } = checked(bin, end)?;
            if count > 0.0 {
                (total, end) = (total + count, to);
                sums[0].add(count * 0.5 * (from + to));
                sums[1].add(count * (from * from + from * to + to * to) / 3.0);
                bins.pop_if(|last| last.from == from && last.to == to);
                bins.push(Bin { from, to, count: total });
            }
        }
        check::count("the number of distinct values in a measured law", bins.len(), MAX_BINS)?;
        bins.shrink_to_fit();
        let mut hasher = rustc_hash::FxHasher::default();
        for bin in &bins {
            [bin.from, bin.to, bin.count].map(f64::to_bits).hash(&mut hasher);
        }
        let (moments, fingerprint) = (sums.map(|sum| sum.value() / total), hasher.finish());
        let slots = OnceLock::new();
        Ok(Self { bins, total, moments, fingerprint, slots, is_drawn_by_inversion: false })
    }

    pub fn drawn_by_inversion(self) -> Self {
        Self { is_drawn_by_inversion: true, ..self }
    }

    /// The value with this `fraction` of the count below it.
    fn inverse(&self, fraction: f64) -> f64 {
        let count = fraction * self.total;
        let index = self.bins.partition_point(|bin| bin.count < count).min(self.bins.len() - 1);
        let (bin, before) = (self.bins[index], self.count_before(index));
        bin.from + (bin.to - bin.from) * (count - before) / (bin.count - before)
    }

    /// A bootstrap resample of size `count`, by bins. It samples by inversion, so that simulations
    /// of two resamples share common random numbers.
    pub fn resampled(&self, count: usize, random: &mut Random) -> Result<Self> {
        let mut places = vec![0.0; count];
        random.fill(&mut places, unit);
        places.sort_by(f64::total_cmp);
        let bin_at = |place: f64| {
            let index = self.bins.partition_point(|bin| bin.count <= place * self.total);
            self.bins[index.min(self.bins.len() - 1)]
        };
        let drawn: Vec<_> = places.into_iter().map(bin_at).collect();
        let merged =
            drawn.chunk_by(|a, b| a == b).map(|run| Bin { count: run.len() as f64, ..run[0] });
        let slot = |bin: &Bin| Slot { share: 1.0, lines: [[bin.from, bin.to - bin.from]; 2] };
        let slots = OnceLock::from(drawn.iter().map(slot).collect::<Vec<_>>());
        Ok(Self { slots, ..Self::new(merged)? })
    }

    pub fn bin_count(&self) -> usize {
        self.bins.len()
    }

    pub fn has_bins_of(&self, other: &Self) -> bool {
        self.bins == other.bins
    }

    /// Each bin's ends, and the tail just before and after it.
    pub fn steps(&self) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        let mut tail = 1.0;
        self.bins.iter().map(move |bin| {
            let after = (self.total - bin.count) / self.total;
            ([bin.from, bin.to], [std::mem::replace(&mut tail, after), after])
        })
    }

    /// Bins whose counts add up to exactly the same running totals.
    pub fn bins(&self) -> Vec<Bin> {
        let mut bins = Vec::with_capacity(self.bins.len());
        for (index, bin) in self.bins.iter().enumerate() {
            let before = self.count_before(index);
            let count = bin.count - before;
            if count == 0.0 {
                // The count was lost in rounding the total, so any count that is lost too will do.
                bins.push(Bin { count: before * f64::EPSILON / 8.0, ..*bin });
            } else if before + count == bin.count {
                bins.push(Bin { count, ..*bin });
            } else {
                // The difference was rounded. Splitting it in two makes the second part exact.
                let bulk = 0.75 * count;
                let rest = bin.count - (before + bulk);
                bins.extend([bulk, rest].map(|count| Bin { count, ..*bin }));
            }
        }
        bins
    }

    fn count_before(&self, index: usize) -> f64 {
        index.checked_sub(1).map_or(0.0, |previous| self.bins[previous].count)
    }

    fn make_slots(&self) -> Vec<Slot> {
        let size = self.total / self.bins.len() as f64;
        let mut left: Vec<_> = self
            .bins
            .iter()
            .enumerate()
            .map(|(i, bin)| (bin.count - self.count_before(i)) / size)
            .collect();
        let line = |bin: usize, [start, end]: [f64; 2]| {
            let slope = (self.bins[bin].to - self.bins[bin].from) / (end - start).max(f64::EPSILON);
            [self.bins[bin].from - slope * start, slope]
        };
        let mut slots: Vec<_> = (0..left.len())
            .map(|bin| Slot { share: 1.0, lines: [line(bin, [0.0, 1.0]); 2] })
            .collect();
        let (mut small, mut large): (Vec<_>, Vec<_>) =
            (0..left.len()).partition(|&bin| left[bin] < 1.0);
        while let (Some(bin_index), Some(&other)) = (small.pop(), large.last()) {
            let share = left[bin_index];
            slots[bin_index] =
                Slot { share, lines: [line(bin_index, [0.0, share]), line(other, [share, 1.0])] };
            left[other] -= 1.0 - share;
            small.extend(large.pop_if(|other| left[*other] < 1.0));
        }
        slots
    }
}

#[inline(always)]
fn checked(bin: Bin, previous_end: f64) -> Result<Bin> {
    let bin = Bin {
        from: check::non_negative("a measured time", bin.from)?,
        to: check::non_negative("a measured time", bin.to)?,
        count: check::non_negative("the count of a bin", bin.count)?,
    };
    if bin.from < previous_end || bin.to < bin.from {
        let given = format!("{} to {} after {previous_end}", bin.from, bin.to);
        return Err(Error::invalid("the bins of a histogram", given, "ascending, without overlap"));
    }
    Ok(bin)
}

impl Family for Measured {
    fn ln_tail(&self, t: f64) -> f64 {
        let index = self.bins.partition_point(|bin| bin.to <= t);
        let Some(bin) = self.bins.get(index) else { return f64::NEG_INFINITY };
        let before = self.count_before(index);
        let share = |length: f64| (bin.count - before) * length / (bin.to - bin.from);
        let (below, above) = if t > bin.from {
            (before + share(t - bin.from), self.total - bin.count + share(bin.to - t))
        } else {
            (before, self.total - before)
        };
        if below < above { (-below / self.total).ln_1p() } else { (above / self.total).ln() }
    }

    fn fill(&self, random: &mut Random, out: &mut [f64]) {
        random.fill(out, unit);
        if self.is_drawn_by_inversion {
            return out.iter_mut().for_each(|value| *value = self.inverse(*value));
        }
        let slots = self.slots.get_or_init(|| self.make_slots());
        for value in out {
            let index = ((*value * slots.len() as f64) as i64 as usize).min(slots.len() - 1);
            let place = *value * slots.len() as f64 - index as f64;
            let [start, slope] = slots[index].lines[usize::from(place >= slots[index].share)];
            *value = (start + slope * place).max(0.0);
        }
    }

    fn mean(&self) -> f64 {
        self.moments[0]
    }

    fn mean_square(&self) -> f64 {
        self.moments[1]
    }

    fn corners(&self) -> Vec<f64> {
        let mut corners: Vec<_> = self.bins.iter().flat_map(|bin| [bin.from, bin.to]).collect();
        corners.dedup();
        corners
    }

    fn constant_value(&self) -> Option<f64> {
        let (first, last) = (self.bins.first()?, self.bins.last()?);
        (first.from == last.to).then_some(first.from)
    }

    fn atoms(&self) -> Option<Vec<(f64, f64)>> {
        let atom = |(index, bin): (usize, &Bin)| {
            (bin.from == bin.to)
                .then(|| (bin.from, (bin.count - self.count_before(index)) / self.total))
        };
        self.bins.iter().enumerate().map(atom).collect()
    }

    fn as_measured(&self) -> Option<&Measured> {
        Some(self)
    }
}

/// The grammar cannot write the values, so a fingerprint stands for them.
impl fmt::Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "measured({} values #{:016x})", self.total, self.fingerprint)
    }
}

impl fmt::Debug for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::law::Law;
    use crate::numerics::random::generator;
    use rand::Rng;
    use std::sync::Arc;

    #[test]
    fn the_bins_of_a_law_give_it_back() {
        let mut random = generator(0, 0);
        for decades in [1.0, 3.0, 40.0].repeat(500) {
            let bin = |i: u32| {
                let count = 10f64.powf(decades * unit(random.next_u64()));
                Bin { from: f64::from(i / 2), to: f64::from(i / 2), count }
            };
            let law = Law::from_bins((0..8).map(bin)).unwrap();
            assert_eq!(Law::from_bins(law.bins().unwrap()).unwrap(), law);
            assert_eq!(law.shifted(1.0).unwrap().bins(), None);
        }
    }

    #[test]
    fn a_shared_fingerprint_does_not_make_laws_equal() {
        let [one, other] = [1.0, 2.0].map(|to| {
            let measured = Measured::new([Bin { from: 0.0, to, count: 1.0 }]).unwrap();
            Law::single(0.0, Arc::new(Measured { fingerprint: 0, ..measured }))
        });
        assert_eq!(one.to_string(), other.to_string());
        assert_ne!(one, other);
    }
}
