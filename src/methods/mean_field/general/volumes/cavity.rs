//! The cavity queue on one level of cells: the workload of one server among all the others.

use super::cells::{Cells, Look, Size};
use super::finishing::{Finishing, Waits};
use super::spans::{LANES, Lanes, in_blocks};
use super::starts::Starts;
use super::stated::Selections;
use super::tuning::{LINEAR_BELOW, MIN_IDLE};
use super::workload::Workload;
use crate::methods::mean_field::general::model::Model;
use std::array::from_fn;

/// How often the copies of a part lift a server's workload V past the levels t of each cell. As in collocation,
/// that is `E[at_level(t) · at_start(V); V ≤ t < V + X] + besides(t)`.
struct Crossing {
    count: usize,
    /// For each class, the crossings from an idle server. These lists are all in blocks of cells.
    from_idle: Vec<Lanes>,
    /// For each job size, those from a unit probability of spanning.
    from_busy: Vec<Lanes>,
    /// Its mean over each cell: for each job size, once for all, or not at all if it is 1.
    at_start: Vec<Vec<Lanes>>,
    /// Divided by the probability that V is at most the start of the cell. It is empty if it is 0.
    besides: Vec<Lanes>,
}

/// The workload of one server of each class among `others`. `None` if a class is nearly saturated.
#[inline(always)]
pub(super) fn cavity_workloads(
    model: &Model,
    cells: &Cells,
    rate: f64,
    others: &[Workload],
    finishing: &mut Finishing,
) -> Option<Vec<Workload>> {
    let count = others[0].masses.len();
    let mut crossing = Crossing {
        count,
        from_idle: vec![[0.0; LANES]; count.div_ceil(LANES) * others.len()],
        from_busy: vec![[0.0; LANES]; count.div_ceil(LANES) * cells.sizes.len()],
        at_start: Vec::new(),
        besides: Vec::new(),
    };
    if let Some(own) = model.own() {
        let stated = Selections::new(own, &cells.edges, &others[0]);
        for (index, size) in cells.sizes.iter().enumerate() {
            crossing.add(cells, index, 1.0, stated.copies_on(cells, size));
        }
    } else if model.is_decided_by_starts() {
        crossing.add_starts(model, cells, &others[0]);
    } else {
        crossing.add_ends(model, cells, others, finishing);
    }
    let mut workloads = Vec::new();
    for class in 0..others.len() {
        let workload = crossing.balanced(cells, class, rate);
        workloads.push(workload.filter(|workload| workload.idle > MIN_IDLE)?);
    }
    Some(workloads)
}

impl Crossing {
    /// The term of a race that the copies' ends decide.
    #[inline(always)]
    fn add_ends(
        &mut self,
        model: &Model,
        cells: &Cells,
        others: &[Workload],
        finishing: &mut Finishing,
    ) {
        let (race, others) = (model.race(), Vec::from_iter(others.iter().map(Waits::new)));
        for (index, size) in cells.sizes.iter().enumerate() {
            finishing.update(model, size, &others);
            let kept = race.kept_at(|lead| finishing.tails(cells, Look::Rival(lead)));
            if model.spares_running {
                let sent = race.sent(|age| finishing.at(model, cells, size, &others, age));
                self.at_start.push(in_blocks(&means_on_cells(cells, size, &kept, self.count)));
                self.add(cells, index, sent, vec![1.0; kept.len()]);
            } else {
                self.add(cells, index, 1.0, kept);
            }
        }
    }

    /// The term of one that their starts decide.
    fn add_starts(&mut self, model: &Model, cells: &Cells, others: &Workload) {
        let starts = Starts::new(model, &cells.edges, others);
        for (index, size) in cells.sizes.iter().enumerate() {
            self.add(cells, index, starts.if_idle, vec![1.0; size.segments_in(self.count).len()]);
        }
        self.at_start.push(in_blocks(&starts.if_busy()));
        if !model.cancels_on_start && model.delay.is_finite() {
            self.besides = in_blocks(&starts.overtaken(cells));
        }
    }

    /// Adds the job size with this `index`, from `at_start` for an idle server and `at_level` on each segment.
    #[inline(always)]
    fn add(&mut self, cells: &Cells, index: usize, if_idle: f64, mut at_level: Vec<f64>) {
        let (size, blocks) = (&cells.sizes[index], self.count.div_ceil(LANES));
        let from_busy = self.from_busy[index * blocks..].as_flattened_mut();
        for (segment, crossings) in size.segments.iter().zip(&mut at_level) {
            *crossings *= size.chance * segment.width;
            from_busy[segment.cell] += *crossings;
        }
        for (service, from_idle) in
            size.services.iter().zip(self.from_idle.as_flattened_mut().chunks_mut(blocks * LANES))
        {
            let tails = &service.tails[cells.place(Look::Sent(0))];
            for ((segment, tail), crossings) in size.segments.iter().zip(tails).zip(&at_level) {
                from_idle[segment.cell] += if_idle * crossings * tail;
            }
        }
    }

    /// The workload of a `class` that falls through each level as often. `None` if it diverges.
    #[inline(always)]
    fn balanced(&self, cells: &Cells, class: usize, rate: f64) -> Option<Workload> {
        let blocks = self.count.div_ceil(LANES);
        // The masses so far, relative to an atom of 1 at 0, and their sum. Then the same times each `at_start`.
        let mut started = vec![(vec![[0.0; LANES]; blocks], 0.0); 1 + self.at_start.len()];
        for block in 0..blocks {
            let masses = self.equations(cells, class, block, &started).solve(rate)?;
            for (place, (own, total)) in started.iter_mut().enumerate() {
                let weights = self.weights(place, block);
                own[block] = from_fn(|i| masses[i] * weights[i]);
                *total += own[block].iter().sum::<f64>();
            }
        }
        let mut workload =
            Workload { idle: 1.0, masses: started.swap_remove(0).0.into_flattened() };
        workload.masses.truncate(self.count);
        workload.normalise();
        Some(workload)
    }

    /// The `at_start` before this `place`, or 1 for the first.
    #[inline(always)]
    fn weights(&self, place: usize, block: usize) -> Lanes {
        if place > 0 { self.at_start[place - 1][block] } else { [1.0; LANES] }
    }

    #[inline(always)]
    fn equations(
        &self,
        cells: &Cells,
        class: usize,
        block: usize,
        started: &[(Vec<Lanes>, f64)],
    ) -> Block {
        let (blocks, besides) =
            (self.count.div_ceil(LANES), self.besides.get(block).unwrap_or(&[0.0; LANES]));
        let from_idle = self.from_idle[class * blocks + block];
        let mut own = Block {
            known: from_fn(|i| from_idle[i] + besides[i] * (1.0 + started[0].1)),
            columns: [*besides; LANES],
            diagonal: [0.0; LANES],
        };
        for (index, size) in cells.sizes.iter().enumerate() {
            let (spans, place) =
                (&size.services[class].spans, (index + 1).min(self.at_start.len()));
            let (from_busy, weights) =
                (self.from_busy[index * blocks + block], self.weights(place, block));
            let (before, diagonal) =
                (spans.before(block, &started[place].0, started[place].1), spans.diagonal[block]);
            own.known = from_fn(|i| own.known[i] + from_busy[i] * before[i]);
            own.diagonal = from_fn(|i| own.diagonal[i] + from_busy[i] * diagonal[i] * weights[i]);
            for ((sum, column), weight) in
                own.columns.iter_mut().zip(spans.within(block)).zip(weights)
            {
                *sum = from_fn(|i| sum[i] + from_busy[i] * f64::from(column[i]) * weight);
            }
        }
        own
    }
}

/// The crossings in a block of cells: those from earlier blocks, and those from a unit mass in each of its cells.
struct Block {
    known: Lanes,
    /// Only the entries below the diagonal count.
    columns: [Lanes; LANES],
    diagonal: Lanes,
}

impl Block {
    /// The masses that equal the crossings at this `rate`, by forward substitution. `None` if they diverge.
    #[inline(always)]
    fn solve(self, rate: f64) -> Option<Lanes> {
        let Self { mut known, columns, diagonal } = self;
        let gains: Lanes = from_fn(|i| rate / (1.0 - rate * diagonal[i]));
        let mut masses = [0.0; LANES];
        for cell in 0..LANES {
            masses[cell] = known[cell] * gains[cell];
            (cell + 1..LANES).for_each(|later| known[later] += columns[cell][later] * masses[cell]);
        }
        // Arithmetic on subnormal numbers is slow.
        let masses = from_fn(|i| if masses[i] > LINEAR_BELOW { masses[i] } else { 0.0 });
        diagonal.iter().all(|own| rate * own < 1.0).then_some(masses)
    }
}

/// The mean over each of the first `count` cells of some `values` on the segments of a `size`.
fn means_on_cells(cells: &Cells, size: &Size, values: &[f64], count: usize) -> Vec<f64> {
    let mut means = size.integrals(count, |index, _| values[index]);
    means.iter_mut().zip(cells.edges.windows(2)).for_each(|(own, ends)| *own /= ends[1] - ends[0]);
    means
}
