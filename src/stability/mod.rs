//! How much load can a system carry?

use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::numerics::Approx;
use crate::system::{Cancel, System};

/// Refuses a system that is known to be overloaded, and says whether it is known to be stable.
pub(crate) fn screen(system: &System) -> Result<bool> {
    let load = system.required_load()?;
    if system.topology().is_some() {
        return Ok(false);
    }
    // Even if every copy runs to its end, each server is a stable queue below this load.
    let uncancelled = system.need() as f64 / system.send() as f64;
    let is_uncancelled = !system.is_redundant() || (system.cancel() == Cancel::Never && !system.is_hedged());
    if is_uncancelled && load >= uncancelled {
        return Err(Error::unstable(
            load,
            Estimate::new(Basis::Exact, "every copy runs to its end", Approx::rounded(uncancelled)),
        ));
    }
    Ok(load < uncancelled)
}
