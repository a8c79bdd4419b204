//! What the event engine keeps of each job and part, and what it reports.
//!
//! Counts and indices are narrow, since a large cluster waits mostly for its memory.

use super::gauge::Gauge;
use crate::methods::simulation::classes::Meter;
use crate::methods::simulation::client::{Departure, Sending};

#[derive(Debug, Default)]
pub(super) struct Job {
    pub kind: u32,
    pub arrival: f64,
    /// It is infinite until a copy starts.
    pub first_start: f64,
    /// The parts that its attempt still needs.
    pub parts_left: u32,
    /// The parts that its attempt can still lose.
    pub spare_parts: u32,
    pub retries: u8,
    pub has_hedged: bool,
    pub is_present: bool,
}

/// A part in slot `p` owns the copies from `p * width`.
#[derive(Debug, Default)]
pub(super) struct Part {
    pub job: u32,
    pub shard: u32,
    /// The backlog that it counts in.
    pub backlog: u32,
    /// Tells this part from earlier ones in its slot, and is 0 once it has gone.
    pub serial: u64,
    pub sending: Sending,
    pub started: u16,
    /// The copies that the client has seen finish.
    pub finished: u16,
    /// The copies that the client has seen refused.
    pub refused: u16,
    /// Its copies that are at a server, or whose replies are on their way.
    pub present: u16,
    /// Its hedges that count as in flight.
    pub slots: u16,
    /// Whether the client has seen enough of it to send no more copies.
    pub is_settled: bool,
    /// Whether the client has no more use for it.
    pub is_closed: bool,
    /// How long it would hold idle servers.
    pub work: f64,
}

/// What has happened since these were last emptied.
#[derive(Debug, Default)]
pub(in crate::methods::simulation) struct Log {
    pub departures: Vec<Departure>,
    /// The service of the copies that have left.
    pub cost: f64,
    /// The parts that were not done at the hedging delay.
    pub late_parts: u64,
    pub meter: Meter,
    pub gauge: Option<Box<Gauge>>,
}

/// What has not yet left.
#[derive(Debug, Default)]
pub(in crate::methods::simulation) struct Remains {
    /// The jobs, as if they ended now.
    pub jobs: Vec<Departure>,
    /// The arrival and the size of each copy that will run to its end, and of each that may not.
    pub sure_copies: Vec<(f64, f64)>,
    pub unsure_copies: Vec<(f64, f64)>,
}

/// What is present of one job type or at one class of servers, and what has arrived since the start.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::methods::simulation) struct Backlog {
    pub parts: f64,
    pub work: f64,
    pub parts_arrived: f64,
    pub work_arrived: f64,
}
