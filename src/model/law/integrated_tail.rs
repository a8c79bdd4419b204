//! The first and second integrals of a law's tail S from 0, as a lookup table.

use super::Law;
use crate::numerics::roots::least_where;
use std::convert::Infallible;
use std::sync::Arc;

/// The table ends where the log tail falls to this, which is below the rounding of its integrals.
const LAST_LN_TAIL: f64 = -39.0;

/// Bins are merged while the tail falls by less than this fraction. The integrals stay exact at the
/// ends of a merged run.
const POOLED_FALL: f64 = 2e-4;

/// An interval is bisected until linear interpolation has this relative error. The line is then
/// shifted to match Simpson's rule, so the integrals are far more accurate.
const LINE_TOLERANCE: f64 = 2e-5;

/// Below this tail the tolerance is absolute.
const MIN_RELATIVE_TAIL: f64 = 1e-9;

/// The maximum bisection depth, which bounds the work where the density is infinite.
const MAX_HALVINGS: u32 = 40;

/// The index has 2⁷ entries for each doubling of time, over the last 40 doublings.
const INDEX_SHIFT: u32 = 52 - 7;
const INDEXED_DOUBLINGS: i32 = 40;

/// The maximum number of jumps and kinks that are listed, and the minimum size of one.
const MAX_CORNERS: usize = 8;
const MIN_JUMP: f64 = 0.01;

#[derive(Debug)]
pub(crate) struct IntegratedTail {
    /// The start of each piece. The last piece is the time after the end, and has a tail of 0.
    starts: Vec<f64>,
    pieces: Vec<LinearPiece>,
    /// For each group of times with the same leading bits, the piece that holds the first.
    index: Vec<u32>,
    first_group: u64,
    /// The times after 0 at which the tail jumps or bends most, each with the size of its fall.
    corners: Vec<(f64, f64)>,
}

/// ∫₀ᵗ S, and the integral of that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Integrals {
    pub once: f64,
    pub twice: f64,
}

/// The tail from the start of a piece on, and both integrals at that start.
#[derive(Debug, Clone, Copy, Default)]
struct LinearPiece {
    tail: f64,
    slope: f64,
    once: f64,
    twice: f64,
}

impl LinearPiece {
    /// The same line, from `width` later.
    #[inline(always)]
    fn after(self, width: f64) -> Self {
        let Self { tail, slope, once, twice } = self;
        let fall = slope * width;
        Self {
            tail: tail + fall,
            slope,
            once: once + width * (tail + 0.5 * fall),
            twice: twice + width * (once + width * (0.5 * tail + fall * (1.0 / 6.0))),
        }
    }
}

/// Collects pieces from 0 onwards.
#[derive(Default)]
struct Builder {
    starts: Vec<f64>,
    pieces: Vec<LinearPiece>,
    end: f64,
    /// The integrals at the end.
    at_end: LinearPiece,
    /// Whether the last piece stands for several lines.
    is_pooled: bool,
}

impl Builder {
    /// Adds the line from the present end up to `to`, with these tails at its ends.
    #[inline(always)]
    fn line(&mut self, to: f64, [first, last]: [f64; 2]) {
        let width = to - self.end;
        if width <= 0.0 {
            return;
        }
        let slope = if first == last { 0.0 } else { (last - first) / width };
        let piece = LinearPiece { tail: first, slope, ..self.at_end };
        if self.pieces.last().is_some_and(|pool| last > pool.tail * (1.0 - POOLED_FALL)) {
            self.is_pooled = true;
        } else {
            self.push(piece);
        }
        (self.at_end, self.end) = (piece.after(width), to);
    }

    /// Starts a `piece` at the present end. A pool before it becomes the line from the same first tail that has
    /// its integral.
    fn push(&mut self, piece: LinearPiece) {
        let pool = self.pieces.last_mut().zip(self.starts.last());
        if let Some((pool, start)) = pool.filter(|_| std::mem::take(&mut self.is_pooled)) {
            let width = self.end - start;
            pool.slope = 2.0 * ((piece.once - pool.once) / width - pool.tail) / width;
        }
        self.starts.push(self.end);
        self.pieces.push(piece);
    }

    /// Adds lines up to `to`, over which the tail of `law` is smooth and has these ends.
    fn add_smooth(&mut self, law: &Law, to: f64, [first, last]: [f64; 2], halvings: u32) {
        let middle = 0.5 * (self.end + to);
        let inner = law.tail(middle);
        let misfit = inner - 0.5 * (first + last);
        let fits = misfit.abs() <= LINE_TOLERANCE * inner.max(MIN_RELATIVE_TAIL);
        // A line can pass through the middle of an S-shaped fall, so a large fall is always halved.
        let is_gentle = first - last <= MIN_JUMP * first || first < MIN_RELATIVE_TAIL;
        if (fits && is_gentle) || halvings == MAX_HALVINGS {
            let lift = misfit * 2.0 / 3.0;
            self.line(to, [first + lift, last + lift]);
        } else {
            self.add_smooth(law, middle, [first, inner], halvings + 1);
            self.add_smooth(law, to, [inner, last], halvings + 1);
        }
    }
}

impl Law {
    /// Requires a tail that falls faster than any power.
    pub(crate) fn integrated_tail(&self) -> Arc<IntegratedTail> {
        let Ok(table) = self.remembered("", 1, || Ok::<_, Infallible>(IntegratedTail::new(self)));
        table
    }
}

impl IntegratedTail {
    fn new(law: &Law) -> Self {
        let mut builder = Builder::default();
        let corners = match law.as_measured() {
            Some(measured) => {
                largest(measured.steps().filter_map(|([from, to], [before, after])| {
                    builder.line(from, [before; 2]);
                    builder.line(to, [before, after]);
                    (from == to).then_some((from, before - after))
                }))
            }
            None => {
                let end = least_where(|t| law.ln_tail(t) <= LAST_LN_TAIL);
                let corners: Vec<_> = law.corners().into_iter().filter(|&t| t <= end).collect();
                for &to in corners.iter().chain([&end]) {
                    // A shifted corner may have rounded to either side of itself.
                    let [from, before] = [builder.end * JUST_AFTER, to / JUST_AFTER];
                    builder.add_smooth(law, to, [law.tail(from), law.tail(before)], 0);
                }
                let nearby = |t: f64| law.tail(t / NEARBY) - law.tail(t * NEARBY);
                largest(corners.into_iter().map(|t| (t, nearby(t))))
            }
        };
        builder.push(LinearPiece { tail: 0.0, slope: 0.0, ..builder.at_end });
        let Builder { starts, pieces, end, .. } = builder;
        let first_group = (end * 0.5f64.powi(INDEXED_DOUBLINGS)).to_bits() >> INDEX_SHIFT;
        let groups = first_group + 1..=(end.to_bits() >> INDEX_SHIFT) + 1;
        let place = |group: u64| {
            starts.partition_point(|&t| t <= f64::from_bits(group << INDEX_SHIFT)) as u32 - 1
        };
        let index = [0].into_iter().chain(groups.map(place)).collect();
        Self { starts, pieces, index, first_group, corners }
    }

    /// The times after 0 at which the tail jumps or bends most, and which would still count in an
    /// equal mixture of this many `laws`.
    pub fn corners(&self, laws: usize) -> impl Iterator<Item = f64> {
        let min_size = MIN_JUMP * laws as f64;
        self.corners.iter().filter(move |&&(_, size)| size >= min_size).map(|&(t, _)| t)
    }

    /// The time before which the tail is 1.
    pub fn start(&self) -> f64 {
        let is_one = |piece: &&LinearPiece| piece.tail == 1.0 && piece.slope == 0.0;
        self.starts[self.pieces.iter().take_while(is_one).count()]
    }

    /// The time from which the tail counts as 0.
    pub fn end(&self) -> f64 {
        self.starts[self.starts.len() - 1]
    }

    /// Times that split the square root of the tail into about equal `steps`. They include every
    /// atom larger than a step.
    pub fn step_times(&self, steps: usize) -> Vec<f64> {
        let time = |step: usize| {
            let tail = (step as f64 / steps as f64).powi(2);
            self.starts[self.pieces.partition_point(|piece| piece.tail > tail)]
        };
        (0..steps).map(time).collect()
    }

    /// The piece that holds `t`.
    #[inline(always)]
    fn place(&self, t: f64) -> usize {
        let group = (t.to_bits() >> INDEX_SHIFT).saturating_sub(self.first_group) as usize;
        match self.index.get(group..group + 2) {
            Some(&[first, last]) => {
                let later = &self.starts[first as usize + 1..=last as usize];
                first as usize + later.partition_point(|&start| start <= t)
            }
            _ => self.starts.len() - 1,
        }
    }

    #[inline(always)]
    fn at(&self, t: f64) -> LinearPiece {
        let place = self.place(t);
        self.pieces[place].after(t - self.starts[place])
    }

    /// [`integrals`](Self::integrals) at times that never rise. Among rare values many share a piece.
    #[inline(always)]
    pub fn descending(&self) -> impl FnMut(f64) -> Integrals {
        let (mut start, mut piece) = (f64::INFINITY, LinearPiece::default());
        #[inline(always)]
        move |t| {
            if t < start {
                let place = self.place(t);
                (start, piece) = (self.starts[place], self.pieces[place]);
            }
            let LinearPiece { once, twice, .. } = piece.after(t - start);
            Integrals { once, twice }
        }
    }

    /// About S(`t`), which is 1 before time 0.
    pub fn tail(&self, t: f64) -> f64 {
        if t < 0.0 { 1.0 } else { self.at(t + 0.0).tail }
    }

    /// Requires `t` ≥ 0.
    #[inline(always)]
    pub fn integrals(&self, t: f64) -> Integrals {
        let LinearPiece { once, twice, .. } = self.at(t);
        Integrals { once, twice }
    }
}

/// A factor of a few ulps.
const JUST_AFTER: f64 = 1.0 + 4.0 * f64::EPSILON;

/// The size of a corner is the fall of the tail within this factor of its time.
const NEARBY: f64 = 1.1;

/// The `MAX_CORNERS` largest of these corners, which are pairs of time and size.
fn largest(corners: impl Iterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let mut large: Vec<_> = corners.filter(|&(t, size)| t > 0.0 && size >= MIN_JUMP).collect();
    large.sort_by(|a, b| b.1.total_cmp(&a.1));
    large.truncate(MAX_CORNERS);
    large
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn the_integrals_end_in_the_moments() {
        let samples = (1..200_000).map(|i| -(f64::from(i) * 0.618_033_988_75).fract().ln());
        let written = ["0.5+exp:2", "1@0.9,10@0.1", "0@0.2,1+gamma:0.3:1@0.8", "uniform:1:3"];
        let laws = written.map(|text| text.parse().unwrap());
        for law in laws.into_iter().chain([Law::from_samples(samples).unwrap()]) {
            let table = IntegratedTail::new(&law);
            let end = table.end();
            assert_relative_eq!(table.integrals(2.0 * end).once, law.mean(), max_relative = 1e-8);
            let Integrals { once, twice } = table.integrals(end);
            let second_moment = 2.0 * (end * once - twice);
            assert_relative_eq!(second_moment, law.mean_square(), max_relative = 1e-7);
        }
    }
}
