//! The course of a simulation: test stability, warm up, and measure until the goal is met.

use super::crew::{Crew, Engine};
use super::events::Events;
use super::limit::require_below;
use super::model::Model;
use super::rarity;
use super::recursion::Recursion;
use super::statistics::{Histogram, Summary, Tally, measure};
use crate::error::Result;
use crate::numerics::Approx;
use crate::options::{Effort, Options};
use crate::system::System;
use crate::system::heavy_tails::{occupation_index, response_index};

/// The size of a simulation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// The servers simulated. An infinite system is simulated as a large finite one.
    pub servers: usize,
    /// The independent replications that the intervals come from.
    pub replications: u64,
    /// The jobs discarded before measuring, over all replications.
    pub warm_up: u64,
    /// The jobs measured, over all replications.
    pub jobs: u64,
    /// The seed of the random numbers.
    pub seed: u64,
}

pub(crate) struct Simulated {
    pub method: &'static str,
    pub summary: Summary,
    pub run: Run,
    pub warnings: Vec<String>,
}

/// Simulates a system. Unless it `is_known_stable`, that is tested too.
pub(crate) fn simulate(system: &System, options: &Options, is_known_stable: bool) -> Result<Simulated> {
    let model = Model { most_jobs: options.budget, ..Model::new(system) };
    let rate = model.rate()?;
    let mut crew = Crew::new(engines(&model, rate, options), model.budget(), options);
    let mut warnings =
        Vec::from_iter(if is_known_stable { None } else { test_stability(&model, &mut crew, options)? });
    let needed = rarity::jobs_needed(system, if system.discipline().makes_jobs_wait() { 2 } else { 1 });
    if !warm_up(&mut crew, &model, options, model.budget())? {
        warnings.push(crew.unsettled_warning());
    }
    let warm_up = crew.jobs();
    crew.tallies = vec![empty_tally(&model, options); crew.replications() as usize];
    let has_mean = response_index(system, system.least_send()).most > 1.0;
    let mut summary = measure(&mut crew, options, (needed as u64, model.budget()), has_mean, &mut warnings)?;
    mark_infinite_moments(system, &mut summary, &mut warnings);
    warnings
        .extend(rarity::warning(needed, crew.jobs() - warm_up).into_iter().chain(model.stand_in_warning()));
    let run = Run {
        servers: model.servers,
        replications: crew.replications(),
        warm_up,
        jobs: crew.jobs() - warm_up,
        seed: options.seed,
    };
    let method = if model.suits_recursion() { "workload recursion" } else { "event simulation" };
    Ok(Simulated { method, summary, run, warnings })
}

/// Every replication pays for a warm-up, so there are many only in a long run. Their number must
/// not depend on the threads.
fn engines(model: &Model, rate: f64, options: &Options) -> Vec<Box<dyn Engine>> {
    let planned = match options.effort {
        Effort::Jobs(jobs) => jobs as f64,
        Effort::Precision(precision) => (100.0 / (precision * precision)).min(model.budget() as f64),
        Effort::Usual => 0.0,
    };
    let size = (model.servers / model.copies() + model.kinds()).max(10) as f64;
    let pairs = (planned / (1e6 * size)).clamp(1.0, 16.0) as u64;
    if model.suits_recursion() {
        return (0..2 * pairs)
            .map(|stream| Box::new(Recursion::new(model, 1.0 / rate, options.seed, stream)) as _)
            .collect();
    }
    let count = (400_000 / model.servers as u64).clamp(4, 16) / 2 * 2;
    (0..count)
        .map(|stream| Box::new(Events::new(model, 1.0 / rate, options.seed, stream, count as usize)) as _)
        .collect()
}

/// Refuses a system from which a backlog would not drain, and returns any warning.
fn test_stability(
    model: &Model,
    crew: &mut Crew<Box<dyn Engine>>,
    options: &Options,
) -> Result<Option<String>> {
    let reason = match require_below(model, model.rate()?, options) {
        Err(reason) if model.hedge_after.is_some() => reason,
        outcome => return outcome,
    };
    // Delay triggers hedges and hedges add delay, so a system that starts empty may stay calm.
    match warm_up(crew, model, options, model.budget() / 8) {
        Ok(true) => Ok(Some(format!("the run stayed calm, but a backlog may never drain ({reason})"))),
        _ => Err(reason),
    }
}

/// Runs until the empty start is forgotten, and says whether it was within the budget.
fn warm_up(crew: &mut Crew<Box<dyn Engine>>, model: &Model, options: &Options, budget: u64) -> Result<bool> {
    let asked = if let Effort::Jobs(jobs) = options.effort { jobs } else { 0 };
    let least = (8 * model.servers / model.copies()).max(256) as u64;
    crew.warm_up(least.max(asked / 50 / crew.replications()), budget.max(asked))
}

fn empty_tally(model: &Model, options: &Options) -> Tally {
    let size = model.system.job_size().constant_value();
    let atoms = model.system.service().jumps().into_iter().take(4).filter_map(|atom| Some(atom * size?));
    let marks =
        atoms.flat_map(Histogram::marks_around).chain(model.hedge_after).chain(options.times.iter().copied());
    let responses = Histogram::new(model.time_scale(), marks);
    let waits = Histogram::new(model.time_scale(), [0.0].iter().chain(&options.times).copied());
    Tally::new(model.kinds(), responses, Some(waits).filter(|_| !options.times.is_empty()))
}

fn mark_infinite_moments(system: &System, summary: &mut Summary, warnings: &mut Vec<String>) {
    let widths = system.topology().map_or(Vec::new(), |topology| topology.widths().collect());
    for (mean, width) in summary.kinds.iter_mut().zip(widths) {
        if response_index(system, width).most <= 1.0 {
            *mean = Some(Approx::INFINITE);
        }
    }
    let index = response_index(system, system.least_send());
    let verb = |order: f64| if index.most <= order { "is" } else { "may be" };
    let untrusted = "so the mean is probably too low and its interval too narrow; the quantiles are sound";
    if index.most <= 1.0 {
        summary.mean = Approx::INFINITE;
        warnings.push("the law's tail is so heavy that the mean response time is infinite".into());
    } else if index.least <= 1.0 {
        warnings.push(format!("the mean response time may be infinite under this law, {untrusted}"));
    } else if index.least <= 2.0 {
        warnings.push(format!(
            "the variance of the response time {} infinite under this law, {untrusted}",
            verb(2.0)
        ));
    } else if index.least <= 3.0 {
        warnings.push(format!("the variance of the sample mean may be infinite under this law, {untrusted}"));
    }
    if occupation_index(system, system.least_send()) <= 2.0 {
        warnings.push(
            "the variance of the cost is infinite under this law, so its interval is too narrow".into(),
        );
    }
}
