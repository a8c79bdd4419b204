//! The cavity queue on one level of cells: the workload of one server among all the others.

use super::cells::{Cells, Look, Size};
use super::finishing::{Finishing, Padded};
use super::spans::LANES;
use super::starts::Starts;
use super::stated::Selections;
use super::tuning::{LINEAR_BELOW, MIN_IDLE};
use super::workload::Workload;
use crate::methods::mean_field::general::model::Model;

/// How often the copies of a part lift a server's workload V past the levels t of each cell. As in collocation,
/// that is `E[at_level(t) · at_start(V); V ≤ t < V + X] + besides(t)`.
struct Crossing {
    count: usize,
    /// For each class, the crossings from an idle server.
    from_idle: Vec<f64>,
    /// For each job size, those from a unit probability of spanning.
    from_busy: Vec<f64>,
    /// Its mean over each cell: for each job size, once for all, or not at all if it is 1.
    at_start: Vec<Vec<f64>>,
    /// Divided by the probability that V is at most the start of the cell. It is empty if it is 0.
    besides: Vec<f64>,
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
        from_idle: vec![0.0; count * others.len()],
        from_busy: vec![0.0; count * cells.sizes.len()],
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
        let (race, others) = (model.race(), Vec::from_iter(others.iter().map(Padded::new)));
        for (index, size) in cells.sizes.iter().enumerate() {
            finishing.update(model, size, &others);
            let kept = race.kept_at(|lead| finishing.tails(cells, Look::Rival(lead)));
            if model.spares_running {
                let sent = race.sent(|age| finishing.at(model, cells, size, &others, age));
                self.at_start.push(means_on_cells(cells, size, &kept, self.count));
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
        self.at_start.push(starts.if_busy());
        if !model.cancels_on_start && model.delay.is_finite() {
            self.besides = starts.overtaken(cells);
        }
    }

    /// Adds the job size with this `index`, from `at_start` for an idle server and `at_level` on each segment.
    #[inline(always)]
    fn add(&mut self, cells: &Cells, index: usize, if_idle: f64, mut at_level: Vec<f64>) {
        let (size, from_busy) = (&cells.sizes[index], &mut self.from_busy[index * self.count..]);
        for (segment, crossings) in size.segments.iter().zip(&mut at_level) {
            *crossings *= size.chance * segment.width;
            from_busy[segment.cell] += *crossings;
        }
        for (service, from_idle) in size.services.iter().zip(self.from_idle.chunks_mut(self.count))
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
        let count = self.count;
        // The masses so far, relative to an atom of 1 at 0, and their sum. Then the same times each `at_start`.
        let mut started = vec![(vec![0.0; count + LANES], 0.0); 1 + self.at_start.len()];
        for cell in 0..count {
            let besides = self.besides.get(cell).map_or(0.0, |own| own * (1.0 + started[0].1));
            let (mut known, mut diagonal) = (self.from_idle[class * count + cell] + besides, 0.0);
            let weight =
                |place: usize| if place > 0 { self.at_start[place - 1][cell] } else { 1.0 };
            for (index, size) in cells.sizes.iter().enumerate() {
                let (spans, place) =
                    (&size.services[class].spans, (index + 1).min(self.at_start.len()));
                let (from_busy, (masses, total)) =
                    (self.from_busy[index * count + cell], &started[place]);
                known += from_busy * spans.earlier(cell, masses, *total);
                diagonal += from_busy * spans.diagonal[cell] * weight(place);
            }
            if rate * diagonal >= 1.0 {
                return None;
            }
            // Arithmetic on subnormal numbers is slow.
            let gain = rate / (1.0 - rate * diagonal);
            let mass = if rate * known > LINEAR_BELOW { known * gain } else { 0.0 };
            for (place, (masses, total)) in started.iter_mut().enumerate() {
                masses[cell] = mass * weight(place);
                *total += masses[cell];
            }
        }
        let mut masses = started.swap_remove(0).0;
        masses.truncate(count);
        Some(Workload::normalised(1.0, masses))
    }
}

/// The mean over each of the first `count` cells of some `values` on the segments of a `size`.
fn means_on_cells(cells: &Cells, size: &Size, values: &[f64], count: usize) -> Vec<f64> {
    let mut means = vec![0.0; count];
    size.segments.iter().zip(values).for_each(|(own, value)| means[own.cell] += own.width * value);
    means.iter_mut().zip(cells.edges.windows(2)).for_each(|(own, ends)| *own /= ends[1] - ends[0]);
    means
}
