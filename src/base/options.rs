//! How a question should be answered.

use super::budget::{Budget, DEFAULT_WORK};
use super::check;
use super::choice::choice;
use super::error::{Error, Result};
use super::estimate::{Basis, Estimate};
use super::number::{Full, rounded};
use super::rate_unit::RateUnit;
use super::warning::{Warning, WarningKind};
use super::watch::{Progress, Watch};
use rayon::prelude::*;
use std::ops::ControlFlow;
use std::sync::Arc;

choice! {
    /// Which kinds of method may be used.
    Method as "method" {
        /// An exact or mean-field result if one applies, and otherwise a simulation with any
        /// bounds.
        #[default]
        Auto = "auto",
        /// Never simulate: settle for an approximation, a conjecture or bounds.
        Analytic = "analytic",
        /// Always simulate.
        Simulate = "simulate",
    }
}

/// The maximum number of jobs that a simulation may be asked to measure.
pub(crate) const MAX_JOBS: u64 = 1_000_000_000_000;

/// Asking for a precision multiplies the budget by this.
const BUDGETS_FOR_A_PRECISION: u64 = 10;

/// Above this many jobs, the budget grows in proportion to them.
const JOBS_PER_BUDGET: f64 = 1e8;

/// The choice of method, the settings of any simulation, and a way to follow or cancel the work.
///
/// A question may take about ten seconds of two cores, counted in work and not in time. A
/// [`precision`](Self::precision) raises that tenfold. The [`jobs`](Self::jobs) that are asked for
/// come on top, and above 1e8 they raise the limit in proportion.
///
/// ```
/// use redq::{Basis, Method, Options, System};
///
/// let system = System::builder().servers(10).send(2).load(0.7).build()?;
/// let options = Options::default().method(Method::Simulate).jobs(100_000).seed(7);
/// assert_eq!(redq::latency_with(&system, &options)?.mean().basis, Basis::Simulation);
/// # Ok::<(), redq::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) effort: Effort,
    /// The one number that the precision applies to, if it is not the default ones.
    pub(crate) statistic: Option<Statistic>,
    pub(crate) times: Vec<f64>,
    pub(crate) levels: Vec<f64>,
    /// The level down to which the tail will be drawn.
    pub(crate) drawn_level: Option<f64>,
    /// The end of a transient's timeline and the width of its rows, if they were given.
    pub(crate) until: Option<f64>,
    pub(crate) step: Option<f64>,
    pub(crate) watch: Watch,
    /// A lower limit than usual on the jobs that a simulation spends on each stage.
    pub(crate) max_jobs: Option<u64>,
    /// Whether the caller has already found the load to be below the limit.
    pub(crate) is_known_stable: bool,
    /// Whether the result only guides a search, so that its error need not allow for missed jobs.
    pub(crate) is_rough: bool,
    /// The jobs that the user asked for. A simulation of up to this length is outside the budget.
    pub(crate) prepaid_jobs: u64,
    /// The unit in which messages give rates.
    pub(crate) rate_unit: RateUnit,
}

/// One number of a [`Latency`](crate::Latency).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Statistic {
    /// The mean response time.
    Mean,
    /// The mean server time of a job.
    Cost,
    /// The probability that the response time exceeds this time.
    Tail(f64),
    /// The quantile of the response time at this level.
    Quantile(f64),
}

/// How long a simulation runs.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Effort {
    #[default]
    Default,
    Precision(f64),
    Jobs(u64),
}

impl Effort {
    /// The maximum number of jobs to measure, given the usual `budget`.
    pub fn max_jobs(self, budget: u64) -> u64 {
        match self {
            Self::Jobs(jobs) => jobs,
            Self::Precision(_) => BUDGETS_FOR_A_PRECISION * budget,
            Self::Default => budget,
        }
    }

    /// The work that a whole question may take.
    fn work(self) -> f64 {
        match self {
            Self::Jobs(jobs) => DEFAULT_WORK * (jobs as f64 / JOBS_PER_BUDGET).max(1.0),
            Self::Precision(_) => BUDGETS_FOR_A_PRECISION as f64 * DEFAULT_WORK,
            Self::Default => DEFAULT_WORK,
        }
    }

    /// The jobs that were asked for, or 0.
    pub fn asked(self) -> u64 {
        if let Self::Jobs(jobs) = self { jobs } else { 0 }
    }
}

impl Options {
    /// Chooses which kinds of method may be used.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Fixes a simulation's result, whatever the threads and the processor. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Simulates until the 95% half-width is at most this fraction of the value, or the budget of
    /// jobs is spent. It applies to the mean, and to the [`at`](Self::at) and
    /// [`quantiles`](Self::quantiles) that were declared. The default is 0.005, for the mean alone.
    /// A method that falls short of it, simulated or not, gives a [`WarningKind::Imprecise`].
    pub fn precision(self, relative_half_width: f64) -> Self {
        Self { effort: Effort::Precision(relative_half_width), ..self }
    }

    /// Applies the [`precision`](Self::precision) of a latency to this number alone. Under a heavy
    /// tail, a quantile takes far fewer jobs than the mean.
    ///
    /// ```
    /// use redq::{Options, Statistic, System};
    ///
    /// let system = System::builder().servers(10).need(2).send(3).load(0.5).build()?;
    /// let options = Options::default().precision(0.004).precision_of(Statistic::Quantile(0.999));
    /// let far = redq::latency_with(&system, &options)?.quantile(0.999)?;
    /// assert!(far.error < Some(0.004 * far.try_value()?));
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn precision_of(self, statistic: Statistic) -> Self {
        Self { statistic: Some(statistic), ..self }
    }

    /// Measures this many jobs in total, in place of running to a precision.
    pub fn jobs(self, jobs: u64) -> Self {
        Self { effort: Effort::Jobs(jobs), ..self }
    }

    /// Declares the times at which tails will be asked for. A simulation then counts them exactly,
    /// where it would otherwise interpolate in a histogram, and records the waiting time too.
    pub fn at(self, times: impl IntoIterator<Item = f64>) -> Self {
        Self { times: times.into_iter().collect(), ..self }
    }

    /// Ends a transient's timeline at this `time`. By default it is long enough to show the outcome.
    pub fn until(self, time: f64) -> Self {
        Self { until: Some(time), ..self }
    }

    /// Sets the `width` of a row of a transient's timeline. By default it has about 20.
    pub fn step(self, width: f64) -> Self {
        Self { step: Some(width), ..self }
    }

    /// Declares the quantiles that [`precision`](Self::precision) must cover, and that a transient gives.
    pub fn quantiles(self, levels: impl IntoIterator<Item = f64>) -> Self {
        Self { levels: levels.into_iter().collect(), ..self }
    }

    /// Calls `watcher` during a long computation, from any of its threads. If it breaks, the
    /// computation ends with [`Error::Cancelled`].
    ///
    /// Calls usually come many times a second, so the watcher should be quick. It is also called if
    /// a tail or quantile of the answer needs a finer solution. Breaking then leaves a wider error.
    ///
    /// ```
    /// use redq::{Error, Options, System};
    /// use std::ops::ControlFlow;
    /// use std::time::{Duration, Instant};
    ///
    /// let deadline = Instant::now() + Duration::from_millis(20);
    /// let options = Options::default().jobs(1_000_000_000_000).watch(move |_progress| {
    ///     if Instant::now() < deadline { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    /// });
    /// let system = System::builder().servers(10).need(2).send(3).load(0.5).build()?;
    /// assert_eq!(redq::latency_with(&system, &options).unwrap_err(), Error::Cancelled);
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn watch(
        self,
        watcher: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { watch: Watch::new(Arc::new(watcher)), ..self }
    }

    /// Checks the values now. Every function that takes options does so too.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a precision, number of jobs, time or level outside its range.
    pub fn check(&self) -> Result<()> {
        match self.effort {
            Effort::Precision(precision) => {
                check::between("precision", precision, 1e-6, 0.5)?;
            }
            Effort::Jobs(jobs) if !(1_000..=MAX_JOBS).contains(&jobs) => {
                return Err(Error::invalid("jobs", jobs, "from 1000 to 1e12"));
            }
            _ => {}
        }
        match self.statistic {
            Some(Statistic::Tail(t)) => check::time(t)?,
            Some(Statistic::Quantile(level)) => check::level(level)?,
            _ => 0.0,
        };
        check::positive("until", self.until.unwrap_or(1.0))?;
        check::positive("step", self.step.unwrap_or(1.0))?;
        self.times.iter().try_for_each(|&t| check::time(t).map(drop))?;
        self.levels.iter().try_for_each(|&level| check::level(level).map(drop))
    }

    pub(crate) fn with_max_jobs(self, jobs: u64) -> Self {
        Self { max_jobs: Some(jobs), ..self }
    }

    pub(crate) fn known_stable(self) -> Self {
        Self { is_known_stable: true, ..self }
    }

    pub(crate) fn rough(self) -> Self {
        Self { is_rough: true, ..self }
    }

    /// The tails and quantiles that are to be read.
    pub(crate) fn declared(&self) -> impl Iterator<Item = Statistic> {
        let tails = self.times.iter().copied().map(Statistic::Tail);
        tails.chain(self.levels.iter().copied().map(Statistic::Quantile))
    }

    /// The numbers that a precision covers.
    pub(crate) fn statistics(&self) -> Vec<Statistic> {
        let all = || self.declared().chain([Statistic::Mean]).collect();
        self.statistic.map_or_else(all, |one| vec![one])
    }

    /// A warning if a precision was asked for, and one of the analytic `estimates` falls short of it.
    /// Simulations give their own warnings.
    pub(crate) fn precision_warning(
        &self,
        estimates: impl IntoIterator<Item = Estimate>,
    ) -> Option<Warning> {
        let Effort::Precision(precision) = self.effort else { return None };
        let analytic = estimates.into_iter().filter(|own| own.basis != Basis::Simulation);
        let worst = analytic.max_by(|a, b| a.relative_error().total_cmp(&b.relative_error()))?;
        let reached = match worst.relative_error() {
            error if error <= precision => return None,
            f64::INFINITY => "has no bound on its relative error".into(),
            error => format!("reaches only {}", Full(rounded(error, 2))),
        };
        Some(WarningKind::Imprecise.saying(format!(
            "the precision of {} was not reached: the analytic method ({}: {}) {reached}",
            Full(precision),
            worst.basis,
            worst.method
        )))
    }

    /// Runs the `work` of an entry point: the options are checked first, and whatever a cancelled
    /// computation returns is discarded.
    pub(crate) fn run<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        self.check()?;
        let options = self.begun();
        let outcome = work(&options).map_err(|error| error.with_rate_unit(self.rate_unit));
        let is_outermost = !self.watch.budget.is_begun();
        options.watch.check().and(if is_outermost {
            outcome.map_err(Error::published)
        } else {
            outcome
        })
    }

    /// The options of one question, with its budget. A question within another is cancelled along
    /// with it, and draws on its budget.
    pub(crate) fn begun(&self) -> Self {
        if self.watch.budget.is_begun() {
            return self.clone();
        }
        let watch = self.watch.begun(self.effort.work());
        Self { watch, prepaid_jobs: self.effort.asked(), ..self.clone() }
    }

    /// The same with the whole budget of a question again, and with no jobs outside it.
    pub(crate) fn with_new_budget(&self) -> Self {
        let mut options = Self { prepaid_jobs: 0, ..self.clone() };
        options.watch.budget = Budget::new(self.effort.work());
        options
    }

    /// The same with this `fraction` of the work that is left.
    pub(crate) fn part(&self, fraction: f64) -> Self {
        Self { watch: self.watch.part(fraction), ..self.clone() }
    }

    /// Does the `work` for each item. They run in groups of `at_once`, on equal parts of what the
    /// earlier ones have left.
    pub(crate) fn share_out<T: Sync, R: Send>(
        &self,
        items: &[T],
        at_once: usize,
        work: impl Fn(&T, &Self) -> R + Sync,
    ) -> Vec<R> {
        let mut results = Vec::with_capacity(items.len());
        for group in items.chunks(at_once.max(1)) {
            let parts: Vec<_> = group.iter().map(|_| self.part(1.0 / group.len() as f64)).collect();
            let pairs = group.par_iter().zip(&parts).with_max_len(1);
            results.par_extend(pairs.map(|(item, part)| work(item, part)));
        }
        results
    }
}
