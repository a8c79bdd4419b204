//! The description of a redundant system, which every question starts from.

mod builder;
mod choices;
pub(crate) mod heavy_tails;
mod topology;

pub use builder::SystemBuilder;
pub use choices::{Cancel, Copies, Discipline};
pub use topology::{JobType, Topology};

use crate::error::{Error, Result};
use crate::law::Law;
use std::sync::Arc;

/// Servers, the jobs that arrive at them, and the way those jobs are copied and cancelled.
///
/// A job has `batch` parts. Each part sends `send` copies to distinct servers, and is done when
/// `need` of them finish. A `System` is valid once built.
///
/// ```
/// let system = redq::System::builder().servers(30).send(2).load(0.6).build()?;
/// assert_eq!(system.rate(), Some(18.0));
/// # Ok::<(), redq::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct System {
    servers: Option<usize>,
    topology: Option<Arc<Topology>>,
    need: usize,
    send: usize,
    batch: usize,
    traffic: Option<Traffic>,
    service: Law,
    job_size: Law,
    copies: Copies,
    cancel: Cancel,
    cancel_delay: f64,
    discipline: Discipline,
    hedge_after: f64,
}

/// How fast jobs arrive, in the terms that it was given.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Traffic {
    /// Useful work as a fraction of the total speed.
    Load(f64),
    /// Jobs per unit of time.
    Rate(f64),
}

impl System {
    /// Starts from infinitely many FCFS servers, exponential service with mean 1 and one copy.
    pub fn builder() -> SystemBuilder {
        SystemBuilder::default()
    }

    /// The number of servers, or `None` for infinitely many.
    pub fn servers(&self) -> Option<usize> {
        self.servers
    }

    /// The speeds and job types, unless the servers are equal and chosen at random.
    pub fn topology(&self) -> Option<&Topology> {
        self.topology.as_deref()
    }

    /// The copies of a part that must finish.
    pub fn need(&self) -> usize {
        self.need
    }

    /// The copies that a part sends. In a topology, the most that any type sends.
    pub fn send(&self) -> usize {
        self.send
    }

    /// The parts of a job.
    pub fn batch(&self) -> usize {
        self.batch
    }

    /// The load or rate, whichever was given.
    pub fn traffic(&self) -> Option<Traffic> {
        self.traffic
    }

    /// The law of a copy's service time at speed 1.
    pub fn service(&self) -> &Law {
        &self.service
    }

    /// The law of the factor on service time that the copies of a part share.
    pub fn job_size(&self) -> &Law {
        &self.job_size
    }

    /// How the service times of a part's copies are related.
    pub fn copies(&self) -> Copies {
        self.copies
    }

    /// When spare copies are cancelled.
    pub fn cancel(&self) -> Cancel {
        self.cancel
    }

    /// How long a cancellation takes to arrive.
    pub fn cancel_delay(&self) -> f64 {
        self.cancel_delay
    }

    /// The order in which a server works.
    pub fn discipline(&self) -> Discipline {
        self.discipline
    }

    /// How long the spare copies are held back.
    pub fn hedge_after(&self) -> f64 {
        self.hedge_after
    }

    /// Useful work as a fraction of the total speed, if the traffic was given.
    pub fn load(&self) -> Option<f64> {
        match self.traffic? {
            Traffic::Load(load) => Some(load),
            Traffic::Rate(rate) => Some(rate * self.useful_work() / self.total_speed()?),
        }
    }

    /// Jobs per unit of time, if the traffic was given and the servers are finitely many.
    pub fn rate(&self) -> Option<f64> {
        match self.traffic? {
            Traffic::Load(load) => Some(load * self.total_speed()? / self.useful_work()),
            Traffic::Rate(rate) => Some(rate),
        }
    }

    pub(crate) fn required_load(&self) -> Result<f64> {
        self.load().ok_or_else(|| {
            Error::Conflict("latency depends on the traffic: give a load or a rate".into())
        })
    }

    pub(crate) fn total_speed(&self) -> Option<f64> {
        match self.topology() {
            Some(topology) => Some(topology.speeds().iter().sum()),
            None => self.servers.map(|count| count as f64),
        }
    }

    /// One of the servers alone, if each job has one copy on a random server. The servers are then
    /// independent M/G/1 queues.
    pub(crate) fn one_queue(&self) -> Option<Self> {
        let is_single = self.send == 1 && self.batch == 1 && self.topology.is_none();
        let traffic = match self.traffic? {
            Traffic::Rate(rate) => Traffic::Rate(rate / self.servers? as f64),
            load => load,
        };
        is_single.then(|| Self { servers: Some(1), traffic: Some(traffic), ..self.clone() })
    }

    /// The fewest copies that a part sends.
    pub(crate) fn least_send(&self) -> usize {
        self.topology().and_then(|topology| topology.widths().min()).unwrap_or(self.send)
    }

    /// Whether servers work in order of arrival, as they do if all priorities are equal.
    pub(crate) fn is_fcfs(&self) -> bool {
        let is_flat = |topology: &Topology| {
            topology.types().windows(2).all(|pair| pair[0].priority() == pair[1].priority())
        };
        self.discipline == Discipline::Fcfs
            || (self.discipline == Discipline::Priority && self.topology().is_none_or(is_flat))
    }

    /// Whether spare copies are held back.
    pub(crate) fn is_hedged(&self) -> bool {
        self.is_redundant() && self.hedge_after > 0.0
    }

    /// The mean work in a job without its redundant copies.
    pub(crate) fn useful_work(&self) -> f64 {
        (self.batch * self.need) as f64 * self.service.mean() * self.job_size.mean()
    }

    /// Whether any copy is spare. If none is, cancelling and hedging change nothing.
    pub(crate) fn is_redundant(&self) -> bool {
        self.send > self.need
    }

    /// Whether all copies go at once, and the spare ones vanish without delay at this event.
    pub(crate) fn cancels_at_once(&self, when: Cancel) -> bool {
        !self.is_redundant()
            || (self.cancel == when && self.cancel_delay == 0.0 && self.hedge_after == 0.0)
    }

    /// Whether every copy is sent and runs to its end.
    pub(crate) fn serves_every_copy(&self) -> bool {
        !self.is_redundant() || (self.cancel == Cancel::Never && !self.is_hedged())
    }

    /// Whether the copies of a part all have the same size.
    pub(crate) fn is_identical(&self) -> bool {
        self.copies == Copies::Identical || self.service.constant_value().is_some()
    }

    /// The rate of a copy's service time, job size included, if that time is exponential.
    pub(crate) fn exponential_rate(&self) -> Option<f64> {
        let scaled =
            |law: &Law, factor: &Law| Some(law.exponential_rate()? / factor.constant_value()?);
        scaled(&self.service, &self.job_size).or_else(|| scaled(&self.job_size, &self.service))
    }

    /// The rate of the service times if they are exponential and independent between copies.
    pub(crate) fn independent_exponential_rate(&self) -> Option<f64> {
        self.exponential_rate().filter(|_| !self.is_identical() || self.send == 1)
    }
}
