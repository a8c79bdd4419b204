//! Richardson extrapolation over four grid levels, each with half the cell width of the one before.

use super::cells::Cells;
use super::iteration::converge;
use super::layout::Layout;
use super::level::Level;
use super::tuning::{
    CACHED_GRIDS, MAX_IN_LAST_CELL, MAX_SCALING, MIN_RADIUS, NEARBY_TIMES, NEGLIGIBLE,
    RADIUS_GROWTH, ROUNDING, SAFETY, SAME_TAIL, SHARED_ERROR, SPARE_CELLS,
};
use super::workload::Workload;
use crate::base::Result;
use crate::methods::mean_field::general::model::Model;
use crate::methods::mean_field::general::numbers::{
    Numbers, beyond_the_tail, brackets, first_time_below,
};
use crate::methods::mean_field::general::solver::no_convergence;
use crate::model::law::IntegratedTail;
use crate::numerics::Approx;
use crate::numerics::anderson::Anderson;
use crate::numerics::moments::mean_weight;
use crate::numerics::richardson::{LEVELS, extrapolate, richardson};
use std::convert::Infallible;
use std::sync::{Arc, OnceLock};

/// The maximum number of levels that may be solved.
const MAX_LEVELS: usize = 7;
pub(in crate::methods::mean_field::general) const MAX_REFINEMENTS: usize = MAX_LEVELS - LEVELS;

/// The cells of a model. Each level is built on first use.
struct Levels {
    layout: Option<Layout>,
    cells: [OnceLock<Option<Cells>>; MAX_LEVELS],
}

impl Levels {
    fn of(model: &Model) -> Arc<Self> {
        let new = || Self { layout: Layout::new(model), cells: Default::default() };
        let Some(size) = model.size.written() else { return Arc::new(new()) };
        let Model { delay, classes, policy, .. } = model;
        let (sent, is_linear) = (Vec::from_iter(model.sent()), model.is_linear());
        let key = format!("{size} {sent:?} {delay} {classes:?} {policy:?} {is_linear}");
        let Ok(levels) =
            model.service.remembered(&key, CACHED_GRIDS, || Ok::<_, Infallible>(new()));
        levels
    }

    fn layout(&self) -> Result<&Layout> {
        self.layout.as_ref().ok_or_else(no_convergence)
    }

    fn cells(&self, model: &Model, level: usize) -> Result<&Cells> {
        let layout = self.layout()?;
        let cells = self.cells.get(level).ok_or_else(no_convergence)?;
        cells
            .get_or_init(|| Cells::new(model, layout, 1 << level))
            .as_ref()
            .ok_or_else(no_convergence)
    }

    /// Solves a `level` from 1 on, from the two before it. The second may be the first.
    fn solve(
        &self,
        model: &Model,
        rate: f64,
        level: usize,
        [coarser, before]: [&Level; 2],
        mixer: &mut Anderson,
    ) -> Result<Level> {
        let cells = self.cells(model, level)?;
        let count = if level == 1 { cells_that_matter(before) } else { Some(before.areas.len()) };
        let mut start = before.halved(&cells.edges, count.ok_or_else(no_convergence)?);
        if level > 1 {
            start
                .iter_mut()
                .zip(&coarser.workloads)
                .for_each(|(own, coarser)| own.extrapolate_from(coarser));
        }
        Ok(Level::new(
            model,
            cells,
            converge(model, cells, rate, start, (mixer, 1 << (level - 1)))?,
        ))
    }
}

#[derive(Debug, Clone)]
pub(in crate::methods::mean_field::general) struct Extrapolated {
    model: Model,
    table: Arc<IntegratedTail>,
    rate: f64,
    /// The number of the coarsest level.
    first: usize,
    levels: [Arc<Level>; LEVELS],
    /// What the iterations have learnt.
    mixer: Anderson,
    /// For each cell of the second level, the mean of a job's tail over it. It guides the searches.
    mean_tails: Vec<f64>,
}

impl Extrapolated {
    /// The equilibrium at which parts arrive at `rate` for each server.
    pub fn new(model: &Model, rate: f64) -> Result<Self> {
        let levels = Levels::of(model);
        let cells = levels.cells(model, 0)?;
        let idle = vec![Workload::all_idle(cells.len()); model.classes.len()];
        let coarse = converge(model, cells, rate, idle, (&mut Anderson::default(), 1))?;
        let (coarse, mut mixer) = (Level::new(model, cells, coarse), Anderson::default());
        let second = levels.solve(model, rate, 1, [&coarse, &coarse], &mut mixer)?;
        let third = levels.solve(model, rate, 2, [&coarse, &second], &mut mixer)?;
        let fine = levels.solve(model, rate, 3, [&second, &third], &mut mixer)?;
        Ok(Self {
            model: model.clone(),
            table: levels.layout()?.service.clone(),
            rate,
            first: 0,
            mean_tails: second.mean_tails(),
            levels: [coarse, second, third, fine].map(Arc::new),
            mixer,
        })
    }

    /// The solution one level finer.
    pub fn refined(&self) -> Result<Self> {
        let (mut own, [.., second, third]) = (self.clone(), &self.levels);
        let (levels, level) = (Levels::of(&self.model), self.first + LEVELS);
        own.levels[0] = Arc::new(levels.solve(
            &self.model,
            self.rate,
            level,
            [second, third],
            &mut own.mixer,
        )?);
        own.levels.rotate_left(1);
        (own.first, own.mean_tails) = (self.first + 1, own.levels[1].mean_tails());
        Ok(own)
    }

    /// Extrapolates a quantity over the levels.
    fn estimate(&self, safety: f64, number: impl Fn(&Level) -> f64) -> Approx {
        let sensitivity = self.model.late_copies() as f64;
        let values = self.levels.each_ref().map(|level| number(level));
        extrapolate(values, safety).widened_by(SHARED_ERROR * sensitivity)
    }

    /// Extrapolates a tail at `t`. Its error also covers the errors at nearby times.
    fn estimate_at(&self, t: f64, tail: impl Fn(&Level, f64) -> f64) -> Approx {
        let at = |t: f64| self.estimate(SAFETY, |level| tail(level, t));
        let here = at(t);
        let scaled =
            |other: Approx| other.error * (here.value / other.value).abs().min(MAX_SCALING);
        let nearby = NEARBY_TIMES.map(|factor| scaled(at((factor * t).min(self.horizon()))));
        Approx::new(here.value, nearby.into_iter().fold(here.error, f64::max) + ROUNDING)
    }

    /// Extrapolates a utilisation. The levels may agree by chance, so the mean's error is a floor.
    fn utilisation(&self, number: impl Fn(&Level) -> f64) -> Approx {
        let (busy, mean) = (self.estimate(SAFETY, number), self.mean());
        let by_mean = busy.value * (1.0 - busy.value) * mean.error / mean.value;
        Approx::new(busy.value, busy.error.max(by_mean))
    }

    fn edges(&self) -> &[f64] {
        &self.levels[1].edges[..=self.mean_tails.len()]
    }

    fn cell_of(&self, t: f64) -> usize {
        self.edges().partition_point(|&edge| edge <= t).clamp(1, self.mean_tails.len()) - 1
    }

    /// The value of [`raw_tail`](Numbers::raw_tail), which needs only two levels.
    fn tail_value(&self, t: f64) -> f64 {
        let [middle, fine] = [LEVELS - 2, LEVELS - 1]
            .map(|level| self.levels[level].tail(&self.model, &self.table, t, false));
        richardson(middle, fine)
    }

    /// The approximate distance from `t` over which the tail changes by `amount`.
    fn distance_for(&self, t: f64, amount: f64) -> f64 {
        let cell = self.cell_of(t);
        let [first, last] = [cell.saturating_sub(1), (cell + 1).min(self.mean_tails.len() - 1)];
        let fall = self.mean_tails[first] - self.mean_tails[last];
        let middle = |cell: usize| 0.5 * (self.edges()[cell] + self.edges()[cell + 1]);
        amount * (middle(last) - middle(first)) / fall.max(amount)
    }
}

impl Numbers for Extrapolated {
    fn model(&self) -> &Model {
        &self.model
    }

    fn horizon(&self) -> f64 {
        self.edges()[self.mean_tails.len() - 1]
    }

    fn mean(&self) -> Approx {
        // A continuous job size smooths the law, and then the mean needs no safety factor.
        let safety = if self.model.size.atoms().is_some() { SAFETY } else { 1.0 };
        let mean = self.estimate(safety, |level| level.areas.iter().sum());
        // The levels may agree by chance at some loads, so the utilisation's relative error is a
        // floor.
        let busy = self.estimate(safety, |level| level.workload_tail(&self.model, 0.0));
        Approx::new(mean.value, mean.error.max(mean.value * busy.error / busy.value))
    }

    fn moment(&self, order: usize) -> Approx {
        let parts = |level: &Level| -> Vec<f64> {
            let cells = level.areas.iter().zip(level.edges.windows(2));
            cells.map(|(area, ends)| area * mean_weight(order, ends[0], ends[1])).collect()
        };
        let moment = self.estimate(SAFETY, |level| parts(level).iter().sum());
        // The cells were kept for the sake of the mean, so the last shows what lies beyond them.
        let coarse = parts(&self.levels[1]);
        let beyond = coarse.last().map_or(0.0, |last| last.abs() * coarse.len() as f64);
        let mean = self.mean();
        Approx::new(moment.value, moment.error.max(moment.value * mean.error / mean.value) + beyond)
    }

    fn busy(&self) -> Approx {
        self.utilisation(|level| level.workload_tail(&self.model, 0.0))
    }

    fn busiest(&self) -> Approx {
        self.utilisation(|level| level.utilisations().fold(0.0, f64::max))
    }

    fn raw_tail(&self, t: f64, is_before_hedges: bool) -> Approx {
        let tail = self.estimate_at(t, |level, time| {
            level.tail(&self.model, &self.table, time, is_before_hedges && time == t)
        });
        let dropped = self.model.size.tail(self.levels[LEVELS - 1].largest_size());
        Approx::new(tail.value.min(1.0), tail.error + dropped)
    }

    fn workload_tail(&self, t: f64) -> Approx {
        if t <= 0.0 {
            return self.busy();
        }
        let tail =
            self.estimate_at(t.min(self.horizon()), |level, t| level.workload_tail(&self.model, t));
        if t <= self.horizon() { tail } else { Approx::new(0.0, tail.value.abs() + tail.error) }
    }

    fn quantile(&self, level: f64) -> Result<Approx> {
        let late = 1.0 - level;
        let tail = |t: f64| self.tail_value(t);
        let beyond = || beyond_the_tail(level);
        let guess = self.mean_tails.iter().position(|&mean| mean <= late).ok_or_else(beyond)?;
        let t = first_time_below(tail, late, SAME_TAIL, self.edges(), guess).ok_or_else(beyond)?;
        let min_radius = MIN_RADIUS * if t > 0.0 { t } else { self.model.mean() };
        let error = self.raw_tail((t - min_radius).max(0.0), false).error;
        let first = self.distance_for(t, error).max(min_radius);
        let growing = std::iter::successors(Some(first), |radius| Some(radius * RADIUS_GROWTH));
        let radius = std::iter::once(min_radius)
            .chain(growing)
            .take_while(|radius| t + radius < self.horizon())
            .find(|&radius| brackets(tail, Approx::new(late, error), t, radius));
        Ok(Approx::new(t, radius.ok_or_else(beyond)?))
    }
}

/// The number of cells with a non-negligible contribution, or `None` if the horizon is too short.
fn cells_that_matter(level: &Level) -> Option<usize> {
    let mean: f64 = level.areas.iter().sum();
    let share = |cell: usize| {
        let classes = level.workloads.iter().zip(level.utilisations());
        classes.map(|(own, busy)| own.masses[cell] / busy).fold(level.areas[cell] / mean, f64::max)
    };
    let count = level.areas.len();
    let last = (0..count).rfind(|&cell| share(cell) > NEGLIGIBLE)?;
    (share(count - 1) < MAX_IN_LAST_CELL).then_some(count.min(last + 1 + SPARE_CELLS))
}
