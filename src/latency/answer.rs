//! The answer to a latency question.

use super::crossings::crossings;
use super::curve::{Curve, Waiting};
use crate::check;
use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::simulation::Run;
use crate::system::System;
use std::fmt;
use std::sync::Arc;

/// A system's response time, waiting time and cost, as [`latency`](crate::latency()) found them.
///
/// Tails and quantiles are worked out when they are asked for, and no watcher sees that. It is quick,
/// except that an exact quantile takes some seconds for a million servers.
///
/// ```
/// let system = redq::System::builder().servers(10).send(2).load(0.7).build()?;
/// let latency = redq::latency(&system)?;
/// assert_eq!(latency.quantile(0.99)?.to_string(), "3.8664");
/// assert_eq!(latency.tail(2.0)?.to_string(), "0.14874");
/// # Ok::<(), redq::Error>(())
/// ```
#[derive(Clone)]
pub struct Latency {
    pub(super) mean: Estimate,
    pub(super) cost: Estimate,
    pub(super) busy: Estimate,
    pub(super) jobs: Option<Estimate>,
    pub(super) hedged: Option<Estimate>,
    pub(super) types: Vec<Estimate>,
    pub(super) run: Option<Run>,
    pub(super) response: Option<Arc<dyn Curve>>,
    pub(super) waiting: Option<Arc<Waiting>>,
    pub(super) warnings: Vec<String>,
}

impl Latency {
    /// An answer with no tails. The busy fraction and the number of jobs follow by Little's law.
    pub(super) fn new(system: &System, mean: Estimate, cost: Estimate) -> Self {
        let busy = match (system.rate(), system.servers()) {
            (Some(rate), Some(servers)) => cost.times(rate / servers as f64),
            _ => cost.times(1.0 / system.useful_work()).times(system.load().unwrap_or(1.0)),
        };
        let [value, lower, upper] = [busy.value, busy.lower, busy.upper]
            .map(|fraction| fraction.map(|fraction| fraction.min(1.0)));
        let (busy, jobs) =
            (Estimate { value, lower, upper, ..busy }, system.rate().map(|rate| mean.times(rate)));
        Self {
            mean,
            cost,
            busy,
            jobs,
            hedged: None,
            types: Vec::new(),
            run: None,
            response: None,
            waiting: None,
            warnings: Vec::new(),
        }
    }

    pub(super) fn with_tails(
        self,
        response: Arc<dyn Curve>,
        waiting: impl Fn(f64) -> Result<Estimate> + Send + Sync + 'static,
    ) -> Self {
        Self { response: Some(response), waiting: Some(Arc::new(waiting)), ..self }
    }

    /// This simulation, with each number replaced by the exact one or given the bounds in `known`.
    pub(super) fn informed_by(self, known: &Self) -> Self {
        let merge = |own: Estimate, known: Estimate| {
            if known.is_settled() || own.value.is_none() { known } else { own.within(known) }
        };
        Self {
            mean: merge(self.mean, known.mean),
            cost: merge(self.cost, known.cost),
            busy: merge(self.busy, known.busy),
            jobs: self.jobs.zip(known.jobs).map(|(own, known)| merge(own, known)),
            types: if known.types.is_empty() { self.types.clone() } else { known.types.clone() },
            ..self
        }
    }

    /// The mean response time, which may be infinite. It has no value if a simulation could not vouch
    /// for one, and the [`warnings`](Self::warnings) then say why.
    pub fn mean(&self) -> Estimate {
        self.mean
    }

    /// The mean server time that a job uses, over all its copies.
    pub fn cost(&self) -> Estimate {
        self.cost
    }

    /// The fraction of servers at work.
    pub fn busy(&self) -> Estimate {
        self.busy
    }

    /// The mean number of jobs present, if the servers are finitely many.
    pub fn jobs(&self) -> Option<Estimate> {
        self.jobs
    }

    /// The fraction of jobs that send a hedge, if the system hedges. A simulation gives it unless
    /// copies are cancelled on start or may take no time.
    pub fn hedged(&self) -> Option<Estimate> {
        self.hedged
    }

    /// The mean response time of each job type of a topology, in its order.
    pub fn types(&self) -> &[Estimate] {
        &self.types
    }

    /// The size of the simulation, if this is one.
    pub fn simulation(&self) -> Option<Run> {
        self.run
    }

    /// What a reader should know before relying on these numbers.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The probability that a job takes longer than `t`.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `t` is negative or not finite, and [`Error::NoMethod`] if the method
    /// gives the mean only.
    pub fn tail(&self, t: f64) -> Result<Estimate> {
        self.response()?.tail(check::time(t)?)
    }

    /// The natural logarithm of [`tail`](Self::tail), which stays right where the tail underflows.
    ///
    /// # Errors
    /// Those of [`tail`](Self::tail), and [`Error::Unresolved`] if the tail cannot be told from 0.
    pub fn ln_tail(&self, t: f64) -> Result<Estimate> {
        let label = self.tail(t)?;
        let unresolved = || Error::Unresolved(format!("the tail at {t} cannot be told from 0"));
        Ok(Estimate::new(
            label.basis,
            label.method,
            self.response()?.ln_tail(t)?.ok_or_else(unresolved)?,
        ))
    }

    /// The time within which a fraction `level` of jobs is done.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless `0 < level < 1`, [`Error::NoMethod`] if the method gives the mean
    /// only, and [`Error::Unresolved`] if the level lies beyond what the method resolves.
    pub fn quantile(&self, level: f64) -> Result<Estimate> {
        self.response()?.quantile(check::level(level)?)
    }

    /// The probability that a job waits longer than `t` before its first copy starts service.
    ///
    /// # Errors
    /// [`Error::Invalid`] if `t` is negative or not finite, and [`Error::NoMethod`] if the method
    /// does not give the waiting time. A simulation does only if
    /// [`Options::at`](crate::Options::at) declared some times.
    pub fn waiting(&self, t: f64) -> Result<Estimate> {
        let missing = || Error::NoMethod(format!("{} gives no waiting time", self.mean.method));
        self.waiting.as_ref().ok_or_else(missing)?(check::time(t)?)
    }

    /// The times at which this tail and the `other` cross, ascending.
    ///
    /// The search covers probabilities from 1 − 1e-12 down to 1e-300, as far as both methods
    /// resolve them. A crossing counts only if the tails differ by more than their errors on
    /// both sides of it.
    ///
    /// # Errors
    /// [`Error::NoMethod`] if either method gives the mean only.
    pub fn crossings(&self, other: &Self) -> Result<Vec<f64>> {
        Ok(crossings(self.response()?, other.response()?))
    }

    fn response(&self) -> Result<&dyn Curve> {
        let missing = || {
            Error::NoMethod(
                "no formula gives the tail or the quantiles of this system; simulation does".into(),
            )
        };
        self.response.as_deref().ok_or_else(missing)
    }
}

impl fmt::Debug for Latency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Latency");
        fields.field("mean", &self.mean).field("cost", &self.cost).field("busy", &self.busy);
        fields.field("warnings", &self.warnings).finish_non_exhaustive()
    }
}
