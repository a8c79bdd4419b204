//! Which moments of the response time a heavy-tailed law makes infinite. No sample can show that.
//!
//! A tail that falls like t^−α has index α, and its moments from order α on are infinite.

use super::{Cancel, Copies, System};

/// What is known of the index of a tail.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Index {
    pub least: f64,
    pub most: f64,
}

/// The index of the response time of a part that sends `width` copies.
pub(crate) fn response_index(system: &System, width: usize) -> Index {
    let own = service_index(system, width);
    // A job that arrives during a long service waits for the rest of it, whose index is one less.
    let blocked = (0.0f64).max(occupation_index(system, system.least_send()) - 1.0);
    let late = (width - system.need() + 1) as f64;

    if !system.discipline().makes_jobs_wait() {
        return Index { least: occupation_index(system, system.least_send()), most: own };
    }
    if system.servers().is_none() && system.is_fcfs() {
        // Each of the late copies must meet a long job of its own.
        let most = if system.is_hedged() { own } else { own.min(late * blocked) };
        return Index { least: own.min(late * blocked), most };
    }
    // One long job of the same type can hold all the servers that matter, unless it is cancelled
    // on start and holds just one.
    let is_one_enough = late == 1.0
        || (system.is_fcfs() && system.cancel() != Cancel::Start && !system.is_hedged());
    Index { least: blocked, most: if is_one_enough { (own - 1.0).max(0.0) } else { own } }
}

/// The index of the time for which a copy holds its server, which is that of the cost.
pub(crate) fn occupation_index(system: &System, width: usize) -> f64 {
    match system.cancel() {
        Cancel::Never => system.service().tail_index().min(system.job_size().tail_index()),
        Cancel::Start => service_index(system, system.need()),
        Cancel::Completion => service_index(system, width),
    }
}

/// The index of the time that a part takes on idle servers.
fn service_index(system: &System, width: usize) -> f64 {
    let served = if system.cancel() == Cancel::Start
        && (system.cancel_delay() == 0.0 || system.is_hedged())
    {
        system.need()
    } else {
        width
    };
    let late_draws =
        if system.copies() == Copies::Identical { 1 } else { served - system.need() + 1 };
    system.job_size().tail_index().min(system.service().tail_index() * late_draws as f64)
}
