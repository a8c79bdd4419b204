//! How long do jobs take? This module picks the method, and holds no mathematics of its own.

mod answer;
mod crossings;
mod curve;
mod finite;
mod infinite;
mod one_copy;
mod simulated;

pub use answer::Latency;

use crate::error::{Error, Result};
use crate::options::{Method, Options};
use crate::simulation::experiment::Withheld;
use crate::stability;
use crate::system::System;

/// The response time and cost of `system`, by the best method that applies to it.
///
/// # Errors
/// [`Error::Conflict`] if the system has no load or rate, [`Error::Unstable`] if it is
/// overloaded, and [`Error::Unresolved`] if it is too near its limit to tell, or if a
/// simulation can vouch for no number and no bound is known.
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
///
/// ```
/// let system = redq::System::builder().servers(10).need(2).send(3).load(0.5).build()?;
/// let latency = redq::latency_with(&system, &redq::Options::default().precision(0.02).seed(1))?;
/// assert!(latency.mean().error < Some(0.02 * latency.mean().try_value()?));
/// # Ok::<(), redq::Error>(())
/// ```
pub fn latency_with(system: &System, options: &Options) -> Result<Latency> {
    options.run(|options| solve(system, options))
}

fn solve(system: &System, options: &Options) -> Result<Latency> {
    system.required_load()?;
    let mut passed_over = None;
    if system.servers().is_none() && options.method != Method::Simulate {
        match infinite::solve(system, &options.watch) {
            Err(Error::NoMethod(reason)) => passed_over = Some(reason),
            outcome => return outcome,
        }
    }
    let proven =
        if options.is_known_stable { Some(0.0) } else { stability::screen(system, options)? };
    let known = if options.method == Method::Simulate { None } else { analytic(system, options)? };
    match (known, options.method) {
        (Some(known), method) if method == Method::Analytic || known.response.is_some() => {
            Ok(known)
        }
        (None, Method::Analytic) => {
            let reason = passed_over.map(|reason| format!(" ({reason})")).unwrap_or_default();
            Err(Error::NoMethod(format!(
                "no analytic method covers this system, but it can be simulated{reason}"
            )))
        }
        (None, _) => {
            let mut simulated = simulated::solve(system, options, proven)??;
            simulated.warnings.extend(passed_over);
            Ok(simulated)
        }
        (Some(known), _) => match simulated::solve(system, options, proven) {
            Ok(Ok(simulated)) => Ok(simulated.informed_by(&known)),
            // What is proved stands, even if a simulation adds nothing to it.
            Ok(Err(Withheld(reason))) => Ok(Latency { warnings: vec![reason], ..known }),
            Err(Error::NoMethod(reason) | Error::Unresolved(reason)) if known.mean.is_settled() => {
                Ok(Latency { warnings: vec![reason], ..known })
            }
            Err(error) => Err(error),
        },
    }
}

/// The best formula or bound that is not a mean field.
fn analytic(system: &System, options: &Options) -> Result<Option<Latency>> {
    match finite::solve(system, &options.watch)? {
        None => one_copy::solve(system),
        found => Ok(found),
    }
}
