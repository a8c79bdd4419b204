//! Fixed-point iteration on one grid level.

use super::cavity::cavity_workloads;
use super::cells::{Cells, Size};
use super::finishing::Finishing;
use super::tuning::{
    BINOMIAL_TERM_WORK, DEPTH, LINEAR_BELOW, MAX_ITERATIONS, MAX_STEP, SEGMENT_WORK,
    STATED_SEGMENT_WORK, TOLERANCE, WEIGHT_WORK,
};
use super::workload::Workload;
use crate::base::Result;
use crate::methods::mean_field::general::model::Model;
use crate::methods::mean_field::general::solver::{limited_step, no_convergence};
use crate::numerics::anderson::Anderson;

use crate::numerics::vector::{exp, ln, vectorised};

/// Iterates from `start` to the workloads that the classes have when all other servers have them.
/// Only as many cells are used as `start` has.
pub(super) fn converge(
    model: &Model,
    cells: &Cells,
    rate: f64,
    start: Vec<Workload>,
) -> Result<Vec<Workload>> {
    let mut workloads = start;
    let mut mixer = Anderson::default();
    let mut finishing = Finishing::default();
    let floor = model.floor(DEPTH);
    let work = iteration_work(model, cells, workloads[0].masses.len());
    for _ in 0..MAX_ITERATIONS {
        let (next, is_limited) = limited_step(model, rate, workloads[0].idle, |rate| {
            model.spend(work)?;
            let next = vectorised(
                #[inline(always)]
                || cavity_workloads(model, cells, rate, &workloads, &mut finishing),
            );
            next.map(|next| (next[0].idle, next)).ok_or_else(no_convergence)
        })?;
        if is_limited {
            (workloads, mixer) = (next, Anderson::default());
            continue;
        }
        let distance =
            |(last, next): (&Workload, &Workload)| last.distance(next, floor * (1.0 - next.idle));
        let change = workloads.iter().zip(&next).map(distance).fold(f64::NAN, f64::max);
        // The slowest mode contracts by a factor of about 1 − idle per iteration.
        if next.iter().all(|next| change < TOLERANCE * next.idle) {
            return Ok(next);
        }
        workloads = if workloads[0].idle == 1.0 {
            next
        } else {
            vectorised(
                #[inline(always)]
                || mixed(&mut mixer, &workloads, &next),
            )
        };
    }
    Err(no_convergence())
}

/// The work of one iteration on the first `count` cells, in budget units.
fn iteration_work(model: &Model, cells: &Cells, count: usize) -> f64 {
    let terms = model.need * model.spare * model.race().turn_count();
    let built_in = SEGMENT_WORK + BINOMIAL_TERM_WORK * terms as f64;
    let segment_work = model.own().map_or(built_in, |_| STATED_SEGMENT_WORK);
    let of_size = |size: &Size| {
        let weights: usize = size.services.iter().map(|service| service.spans.len()).sum();
        WEIGHT_WORK * weights as f64 + segment_work * size.segments.len() as f64
    };
    cells.sizes.iter().map(of_size).sum::<f64>() * count as f64 / cells.len() as f64
}

/// The next iterate after `last` was mapped to `next`, by Anderson acceleration in the logarithms.
#[inline(always)]
fn mixed(mixer: &mut Anderson, last: &[Workload], next: &[Workload]) -> Vec<Workload> {
    let logarithm = |mass: f64| ln(mass + LINEAR_BELOW);
    let mut image = map_masses(next, logarithm);
    let weights = map_masses(next, f64::sqrt);
    let correction = mixer.correction(&map_masses(last, logarithm), &image, &weights);
    for (value, step) in image.iter_mut().zip(correction) {
        *value = (exp(*value + step.clamp(-MAX_STEP, MAX_STEP)) - LINEAR_BELOW).max(0.0);
    }
    let count = next[0].masses.len();
    let of_class = |values: &[f64]| Workload::normalised(values[count], values[..count].to_vec());
    image.chunks(count + 1).map(of_class).collect()
}

/// A function of each class's masses, and then of its idle fraction.
#[inline(always)]
fn map_masses(workloads: &[Workload], f: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut values = Vec::with_capacity(workloads.len() * (workloads[0].masses.len() + 1));
    for workload in workloads {
        values.extend(&workload.masses);
        values.push(workload.idle);
    }
    for value in &mut values {
        *value = f(*value);
    }
    values
}
