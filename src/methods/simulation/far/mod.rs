//! Far tails of the workload recursion, by a weighted ensemble (Huber and Kim, *Weighted-ensemble Brownian
//! dynamics simulations for protein association reactions*).
//!
//! Paths of the workloads carry weights. Those that near a late job are split, and the common ones are
//! merged, so that each decade of probability has as many paths. A split cannot reach into one long
//! service time, so those are drawn by importance sampling.
//!
//! Each module uses only those above it.
//!
//! | File | Job |
//! | --- | --- |
//! | `tuning` | tuned constants |
//! | `subset` | the servers that are followed |
//! | `inverse` | service times from exponential numbers |
//! | `hazards` | the importance sampling of those numbers |
//! | `pools` | how near a state is to a late job, and the servers that would make it so |
//! | `scheme` | what the ensembles of one run share |
//! | `jobs` | blocks of usual jobs, with parts that are drawn by importance sampling |
//! | `curve` | weighted response times, and their tails |
//! | `ensemble` | one independent ensemble |

mod curve;
mod ensemble;
mod hazards;
mod inverse;
mod jobs;
mod pools;
mod scheme;
mod subset;
mod tuning;

use super::model::Model;
use super::statistics::{Distribution, Summary};
use crate::base::{Effort, Options, Result, Statistic};
use crate::numerics::Approx;
use curve::Weighted;
use ensemble::Ensemble;
use rayon::prelude::*;
use scheme::{Laws, Scheme};
use std::ops::Range;
use subset::Subset;
use tuning::{
    BUDGET_SHARE, DOUBLINGS, ENSEMBLES, GOAL, LEAST_TAIL, MAX_ERROR, MAX_SERVERS, MIN_STEPS,
    NEAR_TAIL, PILOT_ENSEMBLES, PILOT_SHARE, PLAIN_ERROR, SETTLING, SLICE_WORK,
};

pub(crate) const METHOD: &str = "weighted ensemble on the workload recursion";

const STAGE: &str = "following the far tail";

/// The streams of the ensembles start here, apart from those of the other runs.
const FIRST_STREAM: u64 = 1 << 40;

/// The tails of a plain run's `summary`, continued to the times and levels that the `options` declare. It is
/// `None` if they reach those already, or if this method does not. `warm_up` is the jobs after which a system
/// has settled.
pub(super) fn extended(
    model: &Model,
    summary: &Summary,
    warm_up: u64,
    options: &Options,
) -> Result<Option<Distribution>> {
    let plain = &summary.responses;
    let goal = if let Effort::Precision(precision) = options.effort { precision } else { GOAL };
    if !suits(model, options) || unreached(plain, options, PLAIN_ERROR.min(2.0 * goal)).is_none() {
        return Ok(None);
    }
    let mut marks = Vec::from_iter(options.times.iter().copied().filter(|&t| t > 0.0));
    marks.sort_by(f64::total_cmp);
    let subset = Subset::of(model);
    let (laws, run) = (Laws::new(&subset), Run { plain, warm_up, marks, options });
    let by_cost = |cost: Approx| Ok(cost.value * model.rate()? / model.servers as f64);
    let busy = summary.cost.map_or_else(|| model.flow.required_load(), by_cost)?;
    let scheme = |time: f64, floor: f64| Scheme::new(&subset, &laws, busy, time, floor);
    let first = scheme(-LEAST_TAIL.ln() / decay_rate(plain, model), LEAST_TAIL)?;
    let Some(rough) = run.pilot(&first)? else { return Ok(None) };
    let (time, floor) = deepest(&rough, options);

    let is_enough = |own: &Distribution| {
        unreached(own, options, goal).is_none() && !matches!(options.effort, Effort::Jobs(_))
    };
    Ok(run
        .until(&run.fitted(scheme(time, floor)?, time), is_enough)?
        .filter(Distribution::is_extended))
}

fn suits(model: &Model, options: &Options) -> bool {
    let laws = [&model.client.service, &model.client.job_size];
    let is_whole = !model.is_infinite && model.servers <= MAX_SERVERS;
    model.suits_recursion()
        && is_whole
        && !options.is_rough
        && laws.iter().all(|law| law.tail_index().is_infinite())
}

/// The declared times and levels.
fn asked(options: &Options) -> impl Iterator<Item = Statistic> {
    options.declared().chain(options.drawn_level.map(Statistic::Quantile)).chain(options.statistic)
}

/// A far tail that is asked for, and `known` to a worse relative error than is `allowed`.
fn unreached(known: &Distribution, options: &Options, allowed: f64) -> Option<Approx> {
    let mut tails = asked(options).filter_map(|statistic| match statistic {
        Statistic::Tail(t) => Some(known.tail(t)),
        Statistic::Quantile(level) => Some(known.tail_at_level(level)),
        Statistic::Mean | Statistic::Cost => None,
    });
    tails.find(|own| own.value < NEAR_TAIL && own.error > allowed * own.value)
}

/// The mean rate at which the logarithm of the tail falls, as far as it is `known`.
fn decay_rate(known: &Distribution, model: &Model) -> f64 {
    const DECADES: i32 = 8;
    let rate = |tail: f64| Some(-tail.ln() / known.quantile(1.0 - tail)?.value);
    let rate = (1..=DECADES).rev().find_map(|decade| rate(0.1f64.powi(decade)));
    rate.filter(|rate| rate.is_finite()).unwrap_or(1.0 / model.time_scale())
}

/// The latest time that is asked for and can be followed, and its tail, from some `rough` tails.
fn deepest(rough: &[(f64, Approx)], options: &Options) -> (f64, f64) {
    let is_asked = |&(t, tail): &(f64, Approx)| {
        asked(options).any(|statistic| match statistic {
            Statistic::Tail(time) => t <= time,
            Statistic::Quantile(level) => tail.value >= 1.0 - level,
            Statistic::Mean | Statistic::Cost => false,
        })
    };
    let within = rough.iter().take_while(|own| is_asked(own) && own.1.value >= LEAST_TAIL);
    let (time, tail) = within.last().map_or((rough[0].0, 1.0), |own| (own.0, own.1.value));
    // The tail may drop past a level at an atom.
    let levels = options.levels.iter().map(|level| (1.0 - level).max(LEAST_TAIL));
    (time, levels.fold(tail.min(NEAR_TAIL), f64::min))
}

struct Run<'a> {
    plain: &'a Distribution,
    warm_up: u64,
    marks: Vec<f64>,
    options: &'a Options,
}

impl Run<'_> {
    /// Rough tails from a short run, if the budget pays for a longer one too.
    fn pilot(&self, scheme: &Scheme) -> Result<Option<Vec<(f64, Approx)>>> {
        let Some(most) = self.affordable_steps(scheme) else { return Ok(None) };
        let steps = (PILOT_SHARE * (most * ENSEMBLES / PILOT_ENSEMBLES) as f64) as u64 / 2 + 1;
        let mut ensembles = self.ensembles(scheme, ENSEMBLES..ENSEMBLES + PILOT_ENSEMBLES)?;
        self.advance(&mut ensembles, scheme, steps)?;
        let seen = self.advance(&mut ensembles, scheme, steps)?;
        Ok(Some(curve::tails(&seen)))
    }

    /// The `scheme`, with half its paths if the budget would leave them little more than the settling for a `time`.
    fn fitted<'a>(&self, scheme: Scheme<'a>, time: f64) -> Scheme<'a> {
        let start = self.affordable_steps(&scheme).unwrap_or(0) as f64 / 4.0 * scheme.duration();
        if start < 2.0 * SETTLING * time {
            Scheme { paths: scheme.paths / 2, ..scheme }
        } else {
            scheme
        }
    }

    /// Doubles a run until its tails are enough, or the budget is spent. Its last three quarters are measured.
    fn until(
        &self,
        scheme: &Scheme,
        is_enough: impl Fn(&Distribution) -> bool,
    ) -> Result<Option<Distribution>> {
        let Some(most) = self.affordable_steps(scheme) else { return Ok(None) };
        let mut ensembles = self.ensembles(scheme, 0..ENSEMBLES)?;
        let mut steps = most >> (DOUBLINGS + 2).min((most / MIN_STEPS).ilog2());
        self.advance(&mut ensembles, scheme, steps)?;
        let mut earlier = self.advance(&mut ensembles, scheme, steps)?;
        loop {
            let later = self.advance(&mut ensembles, scheme, 2 * steps)?;
            // The start has no long queues, and they take some time to form.
            let longest = steps as f64 * scheme.duration() / SETTLING;
            earlier.iter_mut().zip(&later).for_each(|(own, later)| own.merge(later));
            let tails = curve::tails(&earlier).into_iter();
            let is_sound = |&(t, tail): &(f64, Approx)| {
                t <= longest
                    && tail.value >= scheme.least_tail()
                    && tail.error <= MAX_ERROR * tail.value
            };
            let tails = self.plain.extended_by(tails.take_while(is_sound).collect());
            if 8 * steps > most || is_enough(&tails) {
                return Ok(Some(tails));
            }
            (earlier, steps) = (later, 2 * steps);
        }
    }

    fn ensembles<'a>(&self, scheme: &'a Scheme, streams: Range<u64>) -> Result<Vec<Ensemble<'a>>> {
        let count = (streams.end - streams.start) as f64;
        self.options.watch.spend(STAGE, count * scheme.work_to_start(self.warm_up))?;
        let new = |own| Ensemble::new(scheme, self.options.seed, FIRST_STREAM + own, self.warm_up);
        Ok(streams.into_par_iter().map(new).collect())
    }

    /// The steps that each of all the ensembles can take, unless they are too few.
    fn affordable_steps(&self, scheme: &Scheme) -> Option<u64> {
        let work = BUDGET_SHARE * self.options.watch.budget.left() / ENSEMBLES as f64;
        let by_work = (work - scheme.work_to_start(self.warm_up)) / scheme.work_of_step();
        let by_jobs = match self.options.effort {
            Effort::Jobs(jobs) => (jobs / ENSEMBLES) as f64 / scheme.jobs_in_step(),
            _ => f64::INFINITY,
        };
        Some(by_work.min(by_jobs) as u64).filter(|&steps| steps >= 4 * MIN_STEPS)
    }

    /// Takes some `steps` in each of the `ensembles`, and returns what each saw.
    fn advance(
        &self,
        ensembles: &mut [Ensemble],
        scheme: &Scheme,
        mut steps: u64,
    ) -> Result<Vec<Weighted<'_>>> {
        let mut seen = vec![Weighted::new(&self.marks); ensembles.len()];
        while steps > 0 {
            let work = ensembles.len() as f64 * scheme.work_of_step();
            let slice = steps.min((SLICE_WORK / work).ceil() as u64);
            self.options.watch.spend(STAGE, slice as f64 * work)?;
            let pairs = ensembles.par_iter_mut().zip(&mut seen);
            pairs.for_each(|(own, seen)| (0..slice).for_each(|_| own.step(seen)));
            steps -= slice;
        }
        Ok(seen)
    }
}
