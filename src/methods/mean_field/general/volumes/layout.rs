//! The coarsest cells of time. Finer levels divide each of them.

use super::edges::{distinct, widening};
use super::sizes::Sizes;
use super::tuning::{
    FEW_CLASSES, HORIZON, LAYOUT_PARTS, LOG_STEP, MAX_CELLS, MAX_CORNER_EDGES, MAX_STRETCH,
    MAX_VARIATION, MIN_MEDIAN, MIN_RESOLVED_TAIL, MIN_SIZE_INDEX, NARROWING, OFFSET, SAME_TIME,
    SIZE_CUTS_PER_STEP, TAIL_STEPS,
};
use crate::methods::mean_field::general::classes::Classes;
use crate::methods::mean_field::general::model::Model;
use crate::methods::mean_field::race::MAX_BINOMIAL_TERMS;
use crate::model::law::IntegratedTail;
use crate::numerics::roots::least_where;
use std::sync::Arc;

/// Whether this solver covers a model, and is the better one for it.
pub(in crate::methods::mean_field::general) fn suits(model: &Model) -> bool {
    let has_corner = || model.service.corners().last().is_some_and(|&t| t > 0.0);
    let has_many_jumps = || model.classes.len() > FEW_CLASSES && !model.service.jumps().is_empty();
    let is_rough =
        model.is_measured() || (model.size.atoms().is_none() && has_corner()) || has_many_jumps();
    (model.classes.is_uniform() || !model.is_decided_by_starts())
        && model.need * (model.need + model.spare) <= MAX_BINOMIAL_TERMS
        && model.service.tail_index().is_infinite()
        && model.size.tail_index() >= MIN_SIZE_INDEX
        && is_rough
}

#[derive(Debug)]
pub(super) struct Layout {
    pub service: Arc<IntegratedTail>,
    pub edges: Vec<f64>,
    pub sizes: Sizes,
}

impl Layout {
    /// `None` if it would take too many cells.
    pub fn new(model: &Model) -> Option<Self> {
        let service = model.service.integrated_tail();
        let sizes = Sizes::new(model, &corners(model, &service))?;
        let mut layout = Self { service, edges: Vec::new(), sizes };
        layout.edges = layout.time_edges(model)?;
        Some(layout)
    }

    /// The service times at which cells are cut into segments, on the level that cuts each cell
    /// into `parts`.
    ///
    /// A product of tails is taken as the product of their means over a segment, so the tail must
    /// fall little within one. A continuous job size smooths all but the largest corners.
    pub fn service_cuts(&self, model: &Model, parts: usize) -> Vec<f64> {
        self.with_corners(model, if matches!(self.sizes, Sizes::Values(_)) { parts } else { 0 })
    }

    /// The service times at which the cells of job size are cut, for the tail at one time. Between
    /// them the service tail must be smooth, or fall little.
    pub fn size_cuts(&self, model: &Model, parts: usize) -> Vec<f64> {
        let is_rough = model.is_measured() && matches!(self.sizes, Sizes::Cells(_));
        self.with_corners(model, if is_rough { SIZE_CUTS_PER_STEP * parts } else { 0 })
    }

    /// The law's corners at each speed, and the steps of its tail on the level that cuts each cell
    /// into `parts`.
    fn with_corners(&self, model: &Model, parts: usize) -> Vec<f64> {
        let steps = mixed_steps(&model.classes, &self.service.step_times(TAIL_STEPS * parts));
        distinct([steps, corners(model, &self.service)].concat())
    }

    fn time_edges(&self, model: &Model) -> Option<Vec<f64>> {
        let sizes: Vec<_> = self
            .sizes
            .cells(&model.size, LAYOUT_PARTS)
            .into_iter()
            .flat_map(|cell| cell.points)
            .collect();
        let positive = || sizes.iter().filter(|&&(size, _)| size > 0.0);
        let work_tail = |t: f64| {
            positive().map(|&(size, chance)| chance * self.service.tail(t / size)).sum::<f64>()
        };
        let Model { classes, .. } = model;
        let tail = |t: f64| classes.mix(|class| work_tail(t * classes.speed(class)));
        let half = 0.5 * work_tail(0.0);
        let median = least_where(|t| work_tail(t) <= half).max(MIN_MEDIAN * model.mean_work());
        let median = median / classes.fastest();
        let residual = model.service.mean_square() * model.size.mean_square() / model.mean_work();
        let residual = residual / classes.slowest();
        let largest_size = positive().map(|&(size, _)| size).fold(0.0, f64::max);
        let longest = self.service.end() * largest_size / classes.slowest();
        let horizon = HORIZON * (longest + model.breaks().fold(0.0, f64::max));
        let lags: Vec<_> = model.lags().into_iter().filter(|lag| lag.is_finite()).collect();
        let variation = |from: f64, to: f64| {
            let at_lag = |lag: &f64| {
                let [first, last] = [from, to.next_down()].map(|t| tail((t - lag).max(0.0)));
                (first - last) / first.max(MIN_RESOLVED_TAIL).sqrt()
            };
            lags.iter().map(at_lag).fold(0.0, f64::max) * ((to - from) / (to + median)).sqrt()
        };
        let fixed = self.fixed_edges(model, &lags);
        let mut edges = vec![0.0];
        let mut from = 0.0;
        while from < horizon && edges.len() <= MAX_CELLS {
            let last_break = model.breaks().filter(|&t| t <= from).fold(0.0, f64::max);
            let step = LOG_STEP * widening((from - last_break) / residual);
            let mut width = (from - last_break + OFFSET * median) * step.exp_m1();
            let next_fixed = fixed.iter().copied().find(|&t| t > from).unwrap_or(f64::INFINITY);
            while variation(from, next_fixed.min(from + width)) > MAX_VARIATION {
                width *= NARROWING;
            }
            from = if from + MAX_STRETCH * width >= next_fixed { next_fixed } else { from + width };
            edges.push(from);
        }
        (from >= horizon && horizon.is_finite()).then_some(edges)
    }

    /// The times at which the workload's density jumps or bends most.
    fn fixed_edges(&self, model: &Model, lags: &[f64]) -> Vec<f64> {
        let size_corners = model.size.corners();
        let scaled = |&corner: &f64| size_corners.iter().map(move |size| corner * size);
        let corners = corners(model, &self.service);
        let corners = corners.iter().flat_map(scaled).filter(|&t| t > 0.0);
        let lagged = corners.flat_map(|t| lags.iter().map(move |lag| t + lag));
        let is_apart = |t: f64| model.breaks().all(|other| (t - other).abs() > SAME_TIME * t);
        let at_corners = lagged.filter(|&t| t > 0.0 && is_apart(t)).take(MAX_CORNER_EDGES);
        distinct(at_corners.chain(model.breaks()).collect())
    }
}

/// The corners of the `service` law, at each speed.
fn corners(model: &Model, service: &IntegratedTail) -> Vec<f64> {
    let at_each_speed = |corner: f64| model.classes.speeds().map(move |speed| corner / speed);
    service.corners(model.classes.allowance()).flat_map(at_each_speed).collect()
}

/// The steps of the mixture's tail, from the `steps` at speed 1. A step of one class counts for its
/// share, so their number does not grow with the classes.
fn mixed_steps(classes: &Classes, steps: &[f64]) -> Vec<f64> {
    let of_class =
        |class| steps.iter().map(move |step| (step / classes.speed(class), classes.share(class)));
    let mut all: Vec<_> = (0..classes.len()).flat_map(of_class).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut count: f64 = 0.0;
    let completes_step = |&(_, share): &(f64, f64)| {
        count = count.fract() + share;
        count >= 1.0
    };
    all.into_iter().filter(completes_step).map(|(time, _)| time).collect()
}
