//! The limit of any discipline: the rate of Poisson arrivals that holds a large backlog steady.
//!
//! Arrivals slow down when the backlog is above a target and speed up when it is below. They stay
//! Poisson over short times, which matters where some job types do not pile up. The throughput
//! nears the limit as the target grows, so the target is raised fourfold at a time.

use super::{FIRST_STREAM, Limit};
use crate::error::Result;
use crate::numerics::Approx;
use crate::numerics::interval::Student;
use crate::numerics::vector::exp;
use crate::options::Options;
use crate::simulation::crew::{Crew, Engine};
use crate::simulation::events::Events;
use crate::simulation::model::Model;
use crate::simulation::statistics::Tally;

const METHOD: &str = "throughput under a growing backlog";
const REPLICATIONS: usize = 6;

/// At each target, the backlog is replaced this many times before measuring and while measuring.
const TURNS: (u64, u64) = (8, 16);

pub(super) fn limit(
    model: &Model,
    options: &Options,
    budget: u64,
    is_enough: impl Fn(&Limit) -> bool,
) -> Result<Option<Limit>> {
    let usual_gap = model.time_scale() * (model.batch * model.need) as f64 / model.servers as f64;
    let start =
        |stream| Held::new(Events::new(model, usual_gap, options.seed, FIRST_STREAM + stream, REPLICATIONS));
    let mut crew = Crew::new((0..REPLICATIONS as u64).map(start).collect(), model.budget(), options);
    let (goal, most_parts) = (budget / REPLICATIONS as u64, crew.engines[0].events.most_parts as u64 / 3);
    let mut backlog = (8 * model.servers / model.copies()).max(100) as u64;
    let (mut previous, mut limit) = (None::<Approx>, None);
    let is_affordable = |spent: u64, backlog: u64| {
        spent + backlog * (TURNS.0 + TURNS.1) <= goal && backlog * model.batch as u64 <= most_parts
    };
    // One target gives no estimate, so the first is skipped if the second is out of reach.
    while is_affordable(crew.jobs_each, if previous.is_some() { backlog } else { 5 * backlog }) {
        let throughput = measure(&mut crew, backlog, model.batch, goal)?;
        if let Some(previous) = previous.replace(throughput) {
            // A gap to the limit that shrinks like 1/backlog is a third of the last change, and
            // one that shrinks like 1/√backlog is all of it. Both are seen.
            let change = throughput.value - previous.value;
            let noise = (5.0 * throughput.error).hypot(2.0 * previous.error) / 3.0;
            let rate = Approx::new(throughput.value + change * 2.0 / 3.0, noise + change.abs() * 2.0 / 3.0);
            limit = Some(Limit { rate, method: METHOD, jobs: backlog * TURNS.1 * REPLICATIONS as u64 });
            if limit.as_ref().is_some_and(&is_enough) {
                break;
            }
        }
        backlog *= 4;
    }
    Ok(limit)
}

fn measure(crew: &mut Crew<Held>, backlog: u64, batch: usize, goal: u64) -> Result<Approx> {
    crew.engines.iter_mut().for_each(|held| held.target = backlog as f64 * batch as f64);
    for _ in 0..TURNS.0 {
        crew.advance(backlog, "testing stability", goal)?;
        crew.engines.iter_mut().for_each(Held::recentre);
    }
    crew.advance(backlog * TURNS.1, "testing stability", goal)?;
    Ok(Student::new(REPLICATIONS).ratio(crew.engines.iter().map(|held| (held.departures, held.elapsed))))
}

/// A replication whose arrivals hold its backlog near a target.
struct Held {
    events: Events,
    target: f64,
    departures: f64,
    elapsed: f64,
}

impl Held {
    fn new(events: Events) -> Self {
        Self { events, target: 1.0, departures: 0.0, elapsed: 0.0 }
    }

    /// Makes the recent throughput the arrival rate at the target, and starts counting afresh.
    fn recentre(&mut self) {
        if self.departures > 0.25 * self.target.min(100.0) {
            self.events.mean_gap = self.elapsed / self.departures;
        }
        (self.departures, self.elapsed) = (0.0, 0.0);
    }
}

impl Engine for Held {
    fn replications(&self) -> usize {
        1
    }

    fn run(&mut self, jobs: u64, _: &mut [Tally]) -> Result<()> {
        for _ in 0..jobs {
            let excess = self.events.cluster.parts() as f64 / self.target - 1.0;
            // The cube stops a flood when the first guess at the rate was far too high.
            let gap = self.events.next_gap()
                * self.events.mean_gap
                * exp(2.0 * excess + 4.0 * excess.max(0.0).powi(3));
            self.events.cluster.pass(gap);
            self.events.admit()?;
            self.departures += self.events.collect(None) as f64;
            self.elapsed += gap;
        }
        Ok(())
    }

    fn backlogs(&mut self) -> Vec<f64> {
        self.events.backlogs()
    }
}
