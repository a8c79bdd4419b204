//! Latency by simulation.

use super::Latency;
use super::curve::{Curve, Waiting};
use crate::base::{Basis, Estimate, Options, Result};
use crate::methods::simulation::experiment::Verdict;
use crate::methods::simulation::statistics::{Distribution, Moments};
use crate::methods::simulation::{FAR_METHOD, Screened, Simulated, simulate};
use crate::model::{Flow, System};
use crate::numerics::Approx;
use std::sync::Arc;

pub(super) fn solve(
    system: &System,
    options: &Options,
    screened: Screened,
) -> Result<Verdict<Latency>> {
    let verdict = simulate(system, options, screened)?;
    Ok(verdict.map(|simulated| latency_of(&Flow::of(system), simulated)))
}

fn latency_of(flow: &Flow, simulated: Simulated) -> Latency {
    let Simulated { method, summary, hedged, can_fail, types, run, warnings } = simulated;
    let label = |number: Approx| labelled(Some(number), method);
    let given = |number: Option<Approx>| labelled(number, method);
    let waiting = |waits| {
        let curve = Sampled { times: waits, moments: Moments::default(), method };
        Arc::new(move |t| curve.tail(t)) as Arc<Waiting>
    };
    let plain = Latency::new(flow, given(summary.mean), given(summary.cost));
    let fraction = |number| label(number).within(Estimate::bounds(method, None, Some(1.0)));
    let busiest = |own: Option<Approx>| Estimate {
        upper: None,
        ..own.map_or(Estimate::withheld(), fraction)
    };
    Latency {
        busiest: summary.busiest.map_or(plain.busy, busiest),
        jobs: flow.rate.map(|rate| given(summary.stay).times(rate)),
        hedged: hedged.map(label),
        failed: can_fail.then(|| label(summary.responses.endless())),
        attempts: can_fail.then(|| label(summary.attempts)),
        types: types.into_iter().map(given).collect(),
        response: Some(Arc::new(Sampled {
            times: summary.responses,
            moments: summary.moments,
            method,
        })),
        waiting: summary.waits.map(waiting),
        run: Some(run),
        warnings: warnings.into_iter().collect(),
        ..plain
    }
}

fn labelled(number: Option<Approx>, method: &'static str) -> Estimate {
    match number {
        Some(Approx::INFINITE) => {
            Estimate::new(Basis::Exact, "the tail index of the law", Approx::INFINITE)
        }
        Some(number) => Estimate::new(Basis::Simulation, method, number),
        None => Estimate::withheld(),
    }
}

struct Sampled {
    times: Distribution,
    moments: Moments,
    method: &'static str,
}

impl Sampled {
    fn method_at(&self, t: f64) -> &'static str {
        if self.times.is_far(t) { FAR_METHOD } else { self.method }
    }
}

impl Curve for Sampled {
    fn tail(&self, t: f64) -> Result<Estimate> {
        Ok(Estimate::new(Basis::Simulation, self.method_at(t), self.times.tail(t)))
    }

    fn quantile(&self, level: f64) -> Result<Estimate> {
        let time = self.times.quantile(level).map_or(0.0, |time| time.value);
        self.times.estimate_of_quantile(level, self.method_at(time))
    }

    fn moment(&self, order: usize) -> Result<Estimate> {
        Ok(labelled(self.moments.get(order), self.method))
    }

    fn variance(&self, _mean: Estimate) -> Result<Estimate> {
        Ok(labelled(self.moments.variance, self.method))
    }
}
