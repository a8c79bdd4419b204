//! How long do jobs take? This module picks the method, and holds no mathematics of its own.

mod answer;
mod crossings;
mod curve;
mod infinite;

pub use answer::Latency;

use crate::error::{Error, Result};
use crate::system::System;

/// The response time and cost of `system`, by the best method that applies to it.
///
/// # Errors
/// [`Error::Conflict`] if the system has no load or rate, [`Error::Unstable`] if it is
/// overloaded, and [`Error::NoMethod`] if no method covers it.
///
/// ```
/// let system = redq::System::builder().load(0.8).build()?;
/// assert_eq!(redq::latency(&system)?.mean().to_string(), "5");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn latency(system: &System) -> Result<Latency> {
    system.required_load()?;
    infinite::solve(system)?.ok_or_else(|| {
        let covered = "infinitely many FCFS servers with independent exponential copies, cancelled at once on completion";
        Error::NoMethod(format!("no method covers this system: redq solves {covered}"))
    })
}
