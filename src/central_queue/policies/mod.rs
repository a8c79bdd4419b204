//! What a free server does next.

mod adarep;
mod maxrate;
mod tail_table;
mod upfront;

pub use adarep::AdaRep;
pub use maxrate::MaxRate;
pub use upfront::Upfront;

/// A rule for the free servers of a central queue.
///
/// It is asked once for each free server, lowest index first, at every completion and arrival.
/// In an exact chain it is also asked whenever a copy could have ended.
/// Each answer takes effect before the next question, so a server may copy a job that another
/// started in the same instant. `examples/custom_policy.rs` implements one.
pub trait Policy: Sync {
    /// The action of the server `view.free[0]`.
    fn choose(&self, view: &View) -> Action;

    /// How many times dearer a choice is than a glance at each job. A simulation divides its budget by this.
    fn effort(&self) -> u64 {
        1
    }
}

/// What a free server does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// Start the job at the head of the queue, or stay idle if there is none.
    Start,
    /// Copy the running job with this index, or stay idle if there is no such job.
    Copy(usize),
    /// Stay idle until it is asked again.
    Idle,
}

/// What the scheduler knows. It never knows a service time.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct View<'a> {
    /// The free servers that have not chosen yet, ascending. The first is being asked.
    pub free: &'a [usize],
    /// The running jobs, oldest first.
    pub jobs: &'a [Job],
    /// Whether a job waits in the queue.
    pub has_waiting: bool,
}

/// A running job.
#[derive(Debug, Clone, Default)]
pub struct Job {
    pub(super) copies: Vec<Replica>,
}

impl Job {
    /// Its copies, oldest first. There is at least one.
    pub fn copies(&self) -> &[Replica] {
        &self.copies
    }

    /// The time since its first copy started.
    pub fn age(&self) -> f64 {
        self.copies.first().map_or(0.0, |copy| copy.age)
    }
}

/// A running copy.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Replica {
    /// Its server, indexed from 0.
    pub server: usize,
    /// The time since it started.
    pub age: f64,
}
