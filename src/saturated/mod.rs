//! The saturated system: FCFS redundancy-d with identical exponential copies and an endless queue.
//!
//! The mean number of jobs in service there is the stability limit (Anton, Ayesta, Jonckheere and
//! Verloop, *A survey of stability results for redundancy systems*, Proposition 4).

mod chain;

use crate::check;
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::markov;
use crate::numerics::Approx;
use crate::watch::Watch;
use chain::{Chain, MOST_SERVERS};

/// The highest load, from the balance equations. The error is that of truncating the queue: about
/// 1e-7 for `send = servers − 2`, and at most 2e-4 for `send = servers − 3`, which takes seconds.
///
/// # Errors
/// [`Error::Invalid`] or [`Error::Conflict`]
/// unless `1 ≤ send ≤ servers`, and [`Error::NoMethod`] unless `send` is 1, or at least
/// `servers − 1`, or at least `servers − 3` with at most 16 servers.
///
/// ```
/// assert_eq!(redq::saturated::max_load(4, 2)?.to_string(), "0.71937");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn max_load(servers: usize, send: usize) -> Result<Estimate> {
    watched_max_load(servers, send, &Watch::default())
}

pub(crate) fn watched_max_load(servers: usize, send: usize, watch: &Watch) -> Result<Estimate> {
    check::spread(send, servers)?;
    let load = match servers - send {
        _ if send == 1 => Approx::exact(1.0),
        // The first job leaves at most one server for a second.
        others @ 0..=1 => Approx::rounded((others + 1) as f64 / servers as f64),
        2 if servers <= MOST_SERVERS => extrapolated(servers, send, 6, 1e-7, watch)?,
        3 if servers <= MOST_SERVERS => extrapolated(servers, send, 3, 2e-4, watch)?,
        _ => {
            return Err(Error::NoMethod(format!(
                "the saturated chain for {send} copies on {servers} servers is too large to solve"
            )));
        }
    };
    Ok(Estimate::new(
        Basis::Exact,
        "saturated balance equations (stability survey, Proposition 4)",
        load,
    ))
}

/// Lets `step` more jobs wait at a time. The load then converges nearly geometrically, which
/// Aitken's formula extrapolates.
fn extrapolated(
    servers: usize,
    send: usize,
    step: u16,
    tolerance: f64,
    watch: &Watch,
) -> Result<Approx> {
    let (mut loads, mut limit) = (Vec::new(), Approx::new(0.0, 1.0));
    for most_waiting in (1..=12).map(|round| round * step) {
        let chain = Chain::new(servers, send, most_waiting);
        let solved =
            markov::solve(chain.start(), |state, moves| chain.departures(state, moves), watch)?;
        loads.push(solved.mean(|in_service| in_service.len() as f64) / servers as f64);
        let [.., first, second, third] = loads[..] else { continue };
        let ratio = ((third - second) / (second - first)).abs().min(0.9);
        let rest = (third - second) * ratio / (1.0 - ratio);
        // Either the whole correction or its last change covers what is left.
        limit = Approx::new(
            third + rest,
            rest.abs().min(2.0 * (third + rest - limit.value).abs()) + 1e-9,
        );
        if limit.error <= tolerance {
            break;
        }
    }
    Ok(limit)
}
