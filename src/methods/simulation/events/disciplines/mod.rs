//! The order in which one server works. A discipline is one file here, and a line in
//! [`start`](super::start).

mod fcfs;
mod las;
mod lcfs;
mod one_at_a_time;
mod priority;
mod ps;
mod ros;
mod srpt;

pub(super) use {
    fcfs::Fcfs, las::Las, lcfs::Lcfs, one_at_a_time::OneAtATime, priority::Priority, ps::Ps,
    ros::Ros, srpt::Srpt,
};

pub(super) type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// An index into the slice of all tasks.
pub(super) type TaskId = usize;

/// One copy of a part.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Task {
    /// Its service time on this server.
    pub size: f64,
    /// Its remaining service, for the disciplines that keep that up to date.
    pub left: f64,
    /// Its order of arrival at a server.
    pub ticket: u64,
    pub priority: i32,
    /// Its place in the heap that holds it, or its worker.
    pub place: u32,
    /// The copies before and after it, in a discipline that keeps a list.
    pub links: [u32; 2],
    pub server: u32,
    /// The slot of its part, which would otherwise take a division.
    pub part: u32,
    pub stage: Stage,
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) enum Stage {
    Unsent,
    /// It has a server, and goes there when its timer expires.
    HeldBack,
    Waiting,
    Started,
    #[default]
    Gone,
}

impl Task {
    /// Makes it a new copy. Its other fields are set when it reaches a server.
    #[inline(always)]
    pub fn renew(&mut self, server: u32, size: f64, priority: i32) {
        (self.server, self.size, self.priority) = (server, size, priority);
        self.stage = Stage::Unsent;
    }
}

/// The copies at one server. No method may take time in proportion to their number.
pub(super) trait Queue: Default + Send + 'static {
    /// An empty queue. Only FCFS can have more than one worker.
    fn new(_workers: usize) -> Self {
        Self::default()
    }

    fn add(&mut self, task: TaskId, tasks: &mut [Task]);

    /// Takes a copy out, finished or not, and returns the service that it had.
    fn remove(&mut self, task: TaskId, tasks: &mut [Task]) -> f64;

    /// Decides what to serve after a change, and returns any copy that it turns to.
    fn resume(&mut self, tasks: &mut [Task], rng: &mut Rng) -> Option<TaskId>;

    /// Serves for a time that does not pass the next event.
    fn serve(&mut self, elapsed: f64, tasks: &mut [Task]);

    /// The time until the next event, which is infinite for an empty queue.
    fn until_event(&self, tasks: &[Task]) -> f64;

    /// Handles the event that is due, and returns the copy that has finished, if any.
    fn fire(&mut self, tasks: &mut [Task]) -> Option<TaskId>;
}
