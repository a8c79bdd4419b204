//! Measuring until a goal is met.

use super::{Experiment, Measured, Refinable, Verdict, Withheld, remedy};
use crate::base::number::{Full, rounded};
use crate::base::{Effort, Options, Result, Statistic, Warning, WarningKind};
use crate::methods::simulation::long_jobs::{Allowance, MAX_MISSED, Window};
use crate::methods::simulation::replications::{Engine, Replications};
use crate::methods::simulation::statistics::{Moments, Summary, Tally, busiest, work_left_over};
use crate::methods::simulation::tuning::{
    BUDGET_PER_SHORTEST, DEFAULT_PRECISION, ENOUGH_SAMPLES, LEFT_OVER_MARGIN, MAX_LEFT_OVER,
    QUANTILE_PRECISION, STAND_IN_LEVEL, WATCHED_LEVELS,
};
use crate::numerics::Approx;

/// Replications after their warm-up. A longer measurement continues the shorter one.
struct Measuring<'a, 'b, E> {
    experiment: &'a Experiment<'a>,
    runs: &'a mut Replications<'b, E>,
    /// The jobs of each replication's warm-up.
    start: u64,
    max_jobs: u64,
    tallies: Vec<Tally>,
}

impl<E: Engine> Refinable for Measuring<'_, '_, E> {
    /// It is `None` if some replication finished no job.
    type Output = Option<(Summary, Window)>;

    fn measure(&mut self, jobs: u64) -> Result<(Self::Output, f64)> {
        let Self { experiment, runs, start, tallies, .. } = self;
        record_until(runs, *start + jobs.div_ceil(runs.count()), tallies)?;
        if tallies.iter().any(|tally| tally.jobs() == 0.0) {
            return Ok((None, 0.0));
        }
        let length = runs.jobs_each - *start;
        let (cost, busiest) = (mean_cost(tallies), busiest(tallies));
        let mut window = experiment.window(*start, length, runs.count(), cost);
        if let Some(busiest) = busiest {
            let utilisation = experiment.utilisation_of_bottleneck(cost, busiest.value);
            window.utilisation = experiment.long_jobs.after_shedding(utilisation, cost);
        }
        let summary = Summary::new(tallies, busiest, &Allowance::new(experiment.long_jobs, window));
        let shortfall = experiment.goal().map_or(0.0, |goal| experiment.precision(&summary) / goal);
        let shortfall = shortfall.max(experiment.shortfall_of_quantiles(&summary));
        Ok((Some((summary, window)), shortfall))
    }

    fn next_length(&self, jobs: u64, wanted: f64) -> Option<u64> {
        (jobs < self.max_jobs).then_some(self.max_jobs.min(wanted as u64))
    }
}

impl Experiment<'_> {
    /// Measures the jobs that were asked for, or else on until the precision is reached or the
    /// `max_jobs` jobs are spent.
    pub(super) fn measure(
        &self,
        runs: &mut Replications<impl Engine>,
        max_jobs: u64,
    ) -> Result<Verdict<Measured>> {
        let (start, warm_up, before) = (runs.jobs_each, runs.spent, runs.states());
        let replications = runs.count();
        if (max_jobs as f64) < self.min_measured {
            return Ok(Err(self.arrivals_out_of_reach(max_jobs)));
        }
        // A run shorter than its warm-up would have a skewed mean and an unreliable interval.
        let min_jobs = (self.budget / BUDGET_PER_SHORTEST).max(self.min_measured as u64);
        let shortest = min_jobs.max(start * replications);
        let jobs = if self.goal().is_some() { shortest.min(max_jobs) } else { max_jobs };
        // A batch of half the warm-up lasts several relaxation times.
        let batches = (2 * jobs / replications / start).min(ENOUGH_SAMPLES / replications).max(1);
        let tallies = vec![self.empty_tally.clone(); (batches * replications) as usize];
        let mut measuring = Measuring { experiment: self, runs, start, max_jobs, tallies };
        let Some((mut summary, window)) = measuring.refine(jobs)? else {
            let reason = "no job finished in one replication: increase --jobs";
            return Ok(Err(Withheld::because(reason.into())));
        };
        let allowance = Allowance::new(self.long_jobs, window);
        summary.moments = Moments::new(&measuring.tallies, &summary.responses, &allowance);
        let left_over = work_left_over(&before, &runs.states(), window.length);
        Ok(self.judge(&summary, window, left_over, max_jobs).map(|warnings| Measured {
            summary,
            replications,
            warm_up,
            jobs: runs.spent - warm_up,
            warnings,
        }))
    }

    /// The relative half-width to reach, unless the jobs are fixed.
    fn goal(&self) -> Option<f64> {
        match self.options.effort {
            Effort::Jobs(_) => None,
            Effort::Precision(precision) => Some(precision),
            Effort::Default => Some(DEFAULT_PRECISION),
        }
    }

    /// The worst relative half-width among the numbers that the precision covers.
    fn precision(&self, summary: &Summary) -> f64 {
        let Options { effort, statistic, .. } = self.options;
        let main = match self.has_mean {
            _ if summary.none_succeeded() => Statistic::Cost,
            true => Statistic::Mean,
            false => Statistic::Quantile(STAND_IN_LEVEL),
        };
        let mut statistics = vec![statistic.unwrap_or(main)];
        if statistic.is_none() && *effort != Effort::Default {
            statistics.extend(self.options.declared());
        }
        worst_precision(summary, statistics)
    }

    /// A run with default options also goes on for the sake of its high quantiles. The mean of a job
    /// with many parts is precise long before those are.
    fn shortfall_of_quantiles(&self, summary: &Summary) -> f64 {
        let Options { effort: Effort::Default, statistic: None, .. } = self.options else {
            return 0.0;
        };
        worst_precision(summary, WATCHED_LEVELS.map(Statistic::Quantile)) / QUANTILE_PRECISION
    }

    /// The warnings of a finished run, or why none of its numbers can be given.
    fn judge(
        &self,
        summary: &Summary,
        window: Window,
        left_over: Approx,
        budget: u64,
    ) -> Verdict<Vec<Warning>> {
        let is_leaking = |cost: Approx| {
            left_over.value - LEFT_OVER_MARGIN * left_over.error
                > cost.error.max(MAX_LEFT_OVER * cost.value)
        };
        if summary.cost.is_some_and(is_leaking) {
            let cause = "work arrived faster than it was done, so the queues had not settled";
            return Err(Withheld::because(format!(
                "{cause}; increase --jobs for a longer warm-up"
            )));
        }
        let lacks_mean = summary.mean.is_none() || !self.has_mean;
        let lacks_median = summary.responses.quantile(0.5).is_none()
            && summary.responses.least_quantile(0.5).is_none();
        if summary.cost.is_none() || (lacks_mean && lacks_median) {
            return Err(Withheld::because(self.too_few("any number", summary, window, budget)));
        } else if summary.none_succeeded() {
            let message = "no simulated job succeeded, so there is no mean response time";
            return Ok(vec![WarningKind::Withheld.saying(message)]);
        } else if summary.mean.is_none() && self.has_mean {
            return Ok(vec![
                WarningKind::Withheld.saying(self.too_few("the mean", summary, window, budget)),
            ]);
        }
        let imprecise = |message| WarningKind::Imprecise.saying(message);
        Ok(Vec::from_iter(self.imprecision(summary, budget).map(imprecise)))
    }

    fn too_few(&self, withheld: &str, summary: &Summary, window: Window, budget: u64) -> String {
        let seen = |t: f64| summary.responses.seen(t);
        let is_enough = |longer: Window| {
            let allowed = MAX_MISSED / 2.0 * summary.responses.seen_mean();
            self.long_jobs.missed_work(longer) <= MAX_MISSED / 4.0
                && (!self.has_mean || Allowance::new(self.long_jobs, longer).mean(&seen) <= allowed)
        };
        format!(
            "the budget of {budget} jobs saw too few long jobs or long queues to estimate {withheld}; {}",
            remedy(window.jobs_until(is_enough))
        )
    }

    fn imprecision(&self, summary: &Summary, budget: u64) -> Option<String> {
        let reached = self.precision(summary);
        let goal = self.goal().filter(|&goal| reached > goal)?;
        let reached = match reached {
            f64::INFINITY => "with a tail probability still unobserved".into(),
            reached => format!("at a relative half-width of {}", Full(rounded(reached, 2))),
        };
        Some(format!(
            "the precision of {} was not reached: the budget of {budget} jobs ran out {reached}",
            Full(goal)
        ))
    }
}

/// The highest relative half-width of these numbers, which is infinite if one is withheld.
fn worst_precision(summary: &Summary, statistics: impl IntoIterator<Item = Statistic>) -> f64 {
    let relative =
        |number: Approx| if number.error == 0.0 { 0.0 } else { number.error / number.value };
    let numbers = statistics.into_iter().map(|statistic| summary.get(statistic));
    numbers.map(|number| number.map_or(f64::INFINITY, relative)).fold(0.0, f64::max)
}

/// Runs each replication up to `end` jobs, and shares the new ones evenly among its batches.
fn record_until(
    runs: &mut Replications<impl Engine>,
    end: u64,
    tallies: &mut [Tally],
) -> Result<()> {
    let batches = tallies.chunks_mut(runs.count() as usize);
    for (batches_left, batch) in (1..=batches.len() as u64).rev().zip(batches) {
        runs.record((end - runs.jobs_each) / batches_left, batch, "measuring", end)?;
    }
    Ok(())
}

fn mean_cost(tallies: &[Tally]) -> f64 {
    let jobs: f64 = tallies.iter().map(Tally::jobs).sum();
    tallies.iter().map(|tally| tally.cost).sum::<f64>() / jobs
}
