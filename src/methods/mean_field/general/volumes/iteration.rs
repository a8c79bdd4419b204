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
///
/// The slow modes are smooth and alike on all levels. So the `mixer` sees groups of this many `parts`, and brings
/// what it learnt on coarser levels.
pub(super) fn converge(
    model: &Model,
    cells: &Cells,
    rate: f64,
    start: Vec<Workload>,
    (mixer, parts): (&mut Anderson, usize),
) -> Result<Vec<Workload>> {
    let mut workloads = start;
    let mut finishing = Finishing::default();
    let floor = model.floor(DEPTH);
    let work = iteration_work(model, cells, workloads[0].masses.len());
    for round in 0..MAX_ITERATIONS {
        // The first step mostly fills in detail, which the mixer does not see.
        if round < 2 {
            mixer.interrupt();
        }
        let (next, is_limited) = limited_step(model, rate, workloads[0].idle, |rate| {
            model.spend(work)?;
            let next = vectorised(
                #[inline(always)]
                || cavity_workloads(model, cells, rate, &workloads, &mut finishing),
            );
            next.map(|next| (next[0].idle, next)).ok_or_else(no_convergence)
        })?;
        if is_limited {
            (workloads, *mixer) = (next, Anderson::default());
            continue;
        }
        // The slowest mode contracts by a factor of about 1 − idle per iteration.
        let tolerance = TOLERANCE * next.iter().map(|own| own.idle).fold(1.0, f64::min);
        let is_near = |(last, next): (&Workload, &Workload)| {
            last.is_near(next, tolerance, floor * (1.0 - next.idle))
        };
        if workloads.iter().zip(&next).all(is_near) {
            return Ok(next);
        }
        workloads = if workloads[0].idle == 1.0 {
            next
        } else {
            vectorised(
                #[inline(always)]
                || mixed(mixer, parts, &workloads, next),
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
fn mixed(
    mixer: &mut Anderson,
    parts: usize,
    last: &[Workload],
    mut next: Vec<Workload>,
) -> Vec<Workload> {
    let [mut point, mut image] = [last, &next].map(|own| in_groups(own, parts));
    let weights = Vec::from_iter(image.iter().map(|mass| mass.sqrt()));
    for masses in [&mut point, &mut image] {
        masses.iter_mut().for_each(|mass| *mass = ln(*mass + LINEAR_BELOW));
    }
    let mut factors = mixer.correction(&point, &image, &weights);
    factors.iter_mut().for_each(|step| *step = exp(step.clamp(-MAX_STEP, MAX_STEP)));
    let groups = factors.len() / next.len();
    for (workload, factors) in next.iter_mut().zip(factors.chunks(groups)) {
        for (masses, factor) in workload.masses.chunks_mut(parts).zip(factors) {
            masses.iter_mut().for_each(|mass| *mass *= factor);
        }
        workload.idle *= factors[groups - 1];
        workload.normalise();
    }
    next
}

/// Each class's masses in groups of this many `parts`, and then its idle fraction.
#[inline(always)]
fn in_groups(workloads: &[Workload], parts: usize) -> Vec<f64> {
    let mut values = Vec::new();
    for workload in workloads {
        values.extend(workload.masses.chunks(parts).map(|own| own.iter().sum::<f64>()));
        values.push(workload.idle);
    }
    values
}
