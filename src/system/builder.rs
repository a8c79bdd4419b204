//! Building a [`System`], with every check in one place.

use super::{Cancel, Copies, Discipline, System, Topology, Traffic};
use crate::check::{self, MAX_COPIES, MAX_SERVERS};
use crate::error::{Error, Result};
use crate::law::Law;
use std::sync::Arc;

/// Collects the parts of a [`System`]. [`build`](Self::build) checks them.
#[derive(Debug, Clone)]
#[must_use]
pub struct SystemBuilder {
    draft: System,
    send: Option<usize>,
}

impl Default for SystemBuilder {
    fn default() -> Self {
        let draft = System {
            servers: None,
            topology: None,
            need: 1,
            send: 1,
            batch: 1,
            traffic: None,
            service: Law::unit_exponential(),
            job_size: Law::one(),
            copies: Copies::default(),
            cancel: Cancel::default(),
            cancel_delay: 0.0,
            discipline: Discipline::default(),
            hedge_after: 0.0,
        };
        Self { draft, send: None }
    }
}

impl System {
    /// A builder that starts from this system. Its `send` stays as it is if `need` is changed.
    pub fn to_builder(&self) -> SystemBuilder {
        let has_counts = self.topology.is_none();
        let draft = Self { servers: self.servers.filter(|_| has_counts), ..self.clone() };
        SystemBuilder { draft, send: has_counts.then_some(self.send) }
    }

    /// The same system at the same load with infinitely many servers, if there is such.
    pub(crate) fn without_server_count(&self) -> Option<Self> {
        self.to_builder()
            .infinite_servers()
            .load(self.load()?)
            .build()
            .ok()
            .filter(|system| system.servers.is_none())
    }
}

impl SystemBuilder {
    /// Sets the number of servers, each of speed 1. The default is infinitely many.
    pub fn servers(mut self, count: usize) -> Self {
        self.draft.servers = Some(count);
        self
    }

    /// Takes the mean-field limit of infinitely many servers.
    pub fn infinite_servers(mut self) -> Self {
        self.draft.servers = None;
        self
    }

    /// Sets the servers' speeds and the job types, in place of `servers` and `send`.
    pub fn topology(mut self, topology: impl Into<Arc<Topology>>) -> Self {
        self.draft.topology = Some(topology.into());
        self
    }

    /// Sets how many copies of a part must finish. The default is 1.
    #[doc(alias("quorum", "erasure code"))]
    pub fn need(mut self, copies: usize) -> Self {
        self.draft.need = copies;
        self
    }

    /// Sets how many copies a part sends, to distinct random servers. The default is `need`.
    #[doc(alias("replicas", "redundancy"))]
    pub fn send(mut self, copies: usize) -> Self {
        self.send = Some(copies);
        self
    }

    /// Sets how many parts a job has. Each is dispatched separately, and the job waits for all.
    pub fn batch(mut self, parts: usize) -> Self {
        self.draft.batch = parts;
        self
    }

    /// Sets the traffic as useful work over total speed. Redundant work is not counted.
    pub fn load(mut self, load: f64) -> Self {
        self.draft.traffic = Some(Traffic::Load(load));
        self
    }

    /// Sets the traffic as a Poisson rate of jobs, which needs finitely many servers.
    pub fn rate(mut self, rate: f64) -> Self {
        self.draft.traffic = Some(Traffic::Rate(rate));
        self
    }

    /// Sets the law of a copy's service time at speed 1. The default is `exp:1`.
    pub fn service(mut self, law: Law) -> Self {
        self.draft.service = law;
        self
    }

    /// Sets the law of a factor on service time that the copies of a part share. The default is 1.
    pub fn job_size(mut self, law: Law) -> Self {
        self.draft.job_size = law;
        self
    }

    /// Sets how the service times of a part's copies are related.
    pub fn copies(mut self, copies: Copies) -> Self {
        self.draft.copies = copies;
        self
    }

    /// Sets when spare copies are cancelled.
    pub fn cancel(mut self, cancel: Cancel) -> Self {
        self.draft.cancel = cancel;
        self
    }

    /// Sets how long a cancellation takes to arrive. The default is 0.
    pub fn cancel_delay(mut self, delay: f64) -> Self {
        self.draft.cancel_delay = delay;
        self
    }

    /// Sets the order in which a server works.
    pub fn discipline(mut self, discipline: Discipline) -> Self {
        self.draft.discipline = discipline;
        self
    }

    /// Sends `need` copies at once, and the rest after `delay` if they are still needed.
    #[doc(alias("hedged request", "speculative retry", "backup request"))]
    pub fn hedge_after(mut self, delay: f64) -> Self {
        self.draft.hedge_after = delay;
        self
    }

    /// Checks the parts and returns the system.
    ///
    /// # Errors
    /// [`Error::Invalid`] for a value outside its domain or past a limit, and [`Error::Conflict`]
    /// for values that cannot go together, such as a `need` above `send`.
    pub fn build(self) -> Result<System> {
        let (servers, send) = match self.draft.topology() {
            None => (self.draft.servers, self.send),
            Some(_) if self.draft.servers.or(self.send).is_some() => {
                return Err(Error::Conflict(
                    "a topology takes the place of servers and send".into(),
                ));
            }
            Some(topology) => (Some(topology.speeds().len()), topology.widths().max()),
        };
        let system = System { servers, send: send.unwrap_or(self.draft.need), ..self.draft };
        check_values(&system)?;
        check_counts(&system)?;
        check_traffic(&system)?;
        if system.cancel == Cancel::Never && system.cancel_delay > 0.0 {
            return Err(Error::Conflict("a cancel-delay has no meaning with cancel never".into()));
        }
        Ok(system)
    }
}

fn check_values(system: &System) -> Result<()> {
    check::count("servers", system.servers.unwrap_or(1), MAX_SERVERS)?;
    for (name, count) in [("need", system.need), ("send", system.send), ("batch", system.batch)] {
        check::count(name, count, MAX_COPIES)?;
    }
    match system.traffic {
        Some(Traffic::Load(load)) => check::positive("load", load)?,
        Some(Traffic::Rate(rate)) => check::positive("rate", rate)?,
        None => 0.0,
    };
    check::non_negative("cancel-delay", system.cancel_delay)?;
    check::non_negative("hedge-after", system.hedge_after)?;
    system.service.require_positive_mean("service")?;
    system.job_size.require_positive_mean("job-size")
}

fn check_counts(system: &System) -> Result<()> {
    let send_name = if system.topology.is_some() { "the servers of any job type" } else { "send" };
    check::ordered(("need", system.need), (send_name, system.least_send()))?;
    check::ordered(("send", system.send), ("servers", system.servers.unwrap_or(usize::MAX)))?;
    check::ordered(
        ("batch × send", system.batch * system.send),
        ("the limit on a job's copies", MAX_COPIES),
    )
}

fn check_traffic(system: &System) -> Result<()> {
    let conflict = match system.traffic {
        Some(Traffic::Rate(_)) if system.servers.is_none() => {
            "a rate needs a finite number of servers: give servers, or a load"
        }
        Some(Traffic::Load(_)) if system.useful_work().is_infinite() => {
            "a load is not defined when the service or job-size law has an infinite mean: give \
             servers and a rate"
        }
        _ => return Ok(()),
    };
    Err(Error::Conflict(conflict.into()))
}
