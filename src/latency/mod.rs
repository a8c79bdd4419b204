//! How long do jobs take? This module picks the method, and holds no mathematics of its own.

mod answer;
mod crossings;
mod curve;
mod infinite;
mod simulated;

pub use answer::Latency;

use crate::error::{Error, Result};
use crate::options::{Method, Options};
use crate::stability;
use crate::system::System;

/// The response time and cost of `system`, by the best method that applies to it.
///
/// # Errors
/// [`Error::Conflict`] if the system has no load or rate, [`Error::Unstable`] if it is
/// overloaded, and [`Error::Unresolved`] if it is too near its limit to tell.
///
/// ```
/// let system = redq::System::builder().load(0.8).build()?;
/// assert_eq!(redq::latency(&system)?.mean().to_string(), "5");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn latency(system: &System) -> Result<Latency> {
    latency_with(system, &Options::default())
}

/// The same as [`latency`], with a choice of method and the settings of any simulation.
///
/// # Errors
/// Those of [`latency`] and [`Options::check`], [`Error::NoMethod`] if the options rule out every
/// method that covers the system, and [`Error::Cancelled`] if the watcher says so.
pub fn latency_with(system: &System, options: &Options) -> Result<Latency> {
    options.check()?;
    let is_known_stable = stability::screen(system)?;
    if options.method != Method::Simulate
        && let Some(latency) = infinite::solve(system)?
    {
        return Ok(latency);
    }
    if options.method == Method::Analytic {
        return Err(Error::NoMethod("no analytic method covers this system, but it can be simulated".into()));
    }
    simulated::solve(system, options, is_known_stable)
}
