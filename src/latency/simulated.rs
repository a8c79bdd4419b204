//! Latency by simulation.

use super::Latency;
use super::curve::{Curve, Waiting};
use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::numerics::Approx;
use crate::options::Options;
use crate::simulation::experiment::Verdict;
use crate::simulation::statistics::Distribution;
use crate::simulation::{Simulated, simulate};
use crate::system::{Cancel, System};
use std::sync::Arc;

/// `proven` is the traffic as a fraction of one that is known to be stable, if there is one.
pub(super) fn solve(
    system: &System,
    options: &Options,
    proven: Option<f64>,
) -> Result<Verdict<Latency>> {
    Ok(simulate(system, options, proven)?.map(|simulated| latency_of(system, simulated)))
}

fn latency_of(system: &System, simulated: Simulated) -> Latency {
    let Simulated { method, summary, run, warnings } = simulated;
    let label = |number: Approx| match number.value {
        f64::INFINITY => Estimate::new(Basis::Exact, "the tail index of the law", number),
        _ => Estimate::new(Basis::Simulation, method, number),
    };
    let given = |number: Option<Approx>| number.map_or(Estimate::withheld(), label);
    let types = summary.kinds.iter().filter(|_| system.topology().is_some());
    let waiting = |waits| {
        let curve = Sampled { times: waits, method };
        Arc::new(move |t| curve.tail(t)) as Arc<Waiting>
    };
    // A job then hedges exactly if it is late at the hedging delay.
    let is_late_if_hedged = system.is_hedged()
        && system.cancel() != Cancel::Start
        && system.service().tail(0.0) * system.job_size().tail(0.0) == 1.0;
    Latency {
        hedged: is_late_if_hedged.then(|| label(summary.responses.tail(system.hedge_after()))),
        types: types.copied().map(given).collect(),
        response: Some(Arc::new(Sampled { times: summary.responses, method })),
        waiting: summary.waits.map(waiting),
        run: Some(run),
        warnings,
        ..Latency::new(system, given(summary.mean), given(summary.cost))
    }
}

struct Sampled {
    times: Distribution,
    method: &'static str,
}

impl Curve for Sampled {
    fn tail(&self, t: f64) -> Result<Estimate> {
        Ok(Estimate::new(Basis::Simulation, self.method, self.times.tail(t)))
    }

    fn quantile(&self, level: f64) -> Result<Estimate> {
        Ok(Estimate::new(Basis::Simulation, self.method, self.times.checked_quantile(level)?))
    }
}
