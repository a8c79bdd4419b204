//! The description of a redundant system, which every question starts from.

mod builder;
mod choices;
mod topology;
pub(crate) mod views;

pub use builder::SystemBuilder;
pub use choices::{Cancel, Copies, Discipline};
pub use topology::{JobType, Topology};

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
#[doc(alias("cluster", "model"))]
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

    fn total_speed(&self) -> Option<f64> {
        match self.topology() {
            Some(topology) => Some(topology.speeds().iter().sum()),
            None => self.servers.map(|count| count as f64),
        }
    }

    /// The fewest copies that a part sends.
    fn least_send(&self) -> usize {
        self.topology().and_then(|topology| topology.widths().min()).unwrap_or(self.send)
    }

    /// Whether spare copies are held back.
    pub(crate) fn is_hedged(&self) -> bool {
        self.is_redundant() && self.hedge_after > 0.0
    }

    /// The mean work in a job without its redundant copies.
    fn useful_work(&self) -> f64 {
        (self.batch * self.need) as f64 * self.service.mean() * self.job_size.mean()
    }

    /// Whether any copy is spare. If none is, cancelling and hedging change nothing.
    pub(crate) fn is_redundant(&self) -> bool {
        self.send > self.need
    }
}
