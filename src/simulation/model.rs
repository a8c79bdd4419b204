//! A system in the form that the engines run: finite, and with its options settled.

use crate::error::{Error, Result};
use crate::system::{Cancel, System};

#[derive(Debug, Clone)]
pub(super) struct Model {
    pub system: System,
    pub servers: usize,
    pub need: usize,
    /// The most copies that a part sends.
    pub width: usize,
    pub batch: usize,
    /// If copies are cancelled on start, the delay before the waiting ones go.
    pub start_delay: Option<f64>,
    /// The delay between a part's end and the removal of its copies, which may be infinite.
    pub end_delay: f64,
    pub hedge_after: Option<f64>,
    /// A lower budget than usual.
    pub most_jobs: Option<u64>,
}

impl Model {
    pub fn new(system: &System) -> Self {
        let (width, batch, delay) = (system.send(), system.batch(), system.cancel_delay());
        Self {
            system: system.clone(),
            // The bias of a finite stand-in is of the order of a job's copies over the servers.
            servers: system.servers().unwrap_or((100 * width * batch).clamp(1_000, 100_000)),
            need: system.need(),
            width,
            batch,
            start_delay: (system.cancel() == Cancel::Start && system.is_redundant())
                .then_some(delay),
            end_delay: if system.cancel() == Cancel::Never { f64::INFINITY } else { delay },
            hedge_after: system.is_hedged().then_some(system.hedge_after()),
            most_jobs: None,
        }
    }

    /// The stand-in for an infinite system, with a quarter of the servers.
    pub fn quarter(&self) -> Self {
        Self { servers: self.servers / 4, ..self.clone() }
    }

    /// Jobs per unit of time.
    pub fn rate(&self) -> Result<f64> {
        let load = self.system.required_load()?;
        if load < 1e-9 {
            let cause = "service times would be lost in the rounding of the clock";
            return Err(Error::NoMethod(format!("a load below 1e-9 cannot be simulated: {cause}")));
        }
        Ok(self.system.rate().unwrap_or(load / self.load_per_rate()))
    }

    pub fn load_per_rate(&self) -> f64 {
        self.system.useful_work() / self.total_speed()
    }

    pub fn total_speed(&self) -> f64 {
        self.system.total_speed().unwrap_or(self.servers as f64)
    }

    /// The most copies in a job.
    pub fn copies(&self) -> usize {
        self.width * self.batch
    }

    /// How long a part whose copies have these `sizes` would hold idle servers.
    #[inline]
    pub fn holding_time(&self, sizes: impl Iterator<Item = f64>, scratch: &mut Vec<f64>) -> f64 {
        let delay = self.hedge_after.unwrap_or(0.0);
        let end = |(copy, size): (usize, f64)| if copy < self.need { size } else { delay + size };
        match self.system.cancel() {
            Cancel::Never => sizes.fold(0.0, f64::max),
            Cancel::Start => sizes.take(self.need).fold(0.0, f64::max),
            Cancel::Completion if self.need == 1 => {
                sizes.enumerate().map(end).fold(f64::INFINITY, f64::min)
            }
            Cancel::Completion => {
                scratch.clear();
                scratch.extend(sizes.enumerate().map(end));
                *scratch.select_nth_unstable_by(self.need - 1, f64::total_cmp).1
            }
        }
    }

    /// The number of job types. Equal servers chosen at random count as one.
    pub fn kinds(&self) -> usize {
        self.system.topology().map_or(1, |topology| topology.types().len())
    }

    pub fn suits_recursion(&self) -> bool {
        self.system.is_fcfs() && self.hedge_after.is_none()
    }

    /// Whether the order of a part's copies matters: it decides which are held back, and which of
    /// several servers that could all start a copy does so. Idle equal FCFS servers are all alike.
    pub fn needs_random_order(&self) -> bool {
        self.hedge_after.is_some()
            || (self.start_delay.is_some()
                && (self.system.topology().is_some() || !self.system.is_fcfs()))
    }

    /// Whether each part's i-th copy goes to the i-th server.
    pub fn uses_all_in_order(&self) -> bool {
        self.width == self.servers && self.system.topology().is_none() && !self.needs_random_order()
    }

    /// A time of the order of a long service, which is finite and positive for every law.
    pub fn time_scale(&self) -> f64 {
        self.system.service().time_scale()
            * self.system.job_size().time_scale()
            * self.servers as f64
            / self.total_speed()
    }

    /// The jobs that an unattended run may spend on each stage: a few seconds' work.
    pub fn budget(&self) -> u64 {
        let copies = if self.suits_recursion() { 1_000_000_000 } else { 40_000_000 };
        (copies / self.work_per_job()).max(10_000).min(self.most_jobs.unwrap_or(u64::MAX))
    }

    /// The cost of simulating a job, counted in copies.
    pub fn work_per_job(&self) -> u64 {
        let spare = self.width - self.need;
        let selection = if self.suits_recursion() { self.need.min(spare).min(64) / 8 } else { 0 };
        (1 + self.copies() * (1 + selection)) as u64
    }
}
