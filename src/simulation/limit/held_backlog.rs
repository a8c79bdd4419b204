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
use crate::system::{Discipline, System};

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
    let is_weighed = piles_up_long_jobs(&model.system);
    let start = |stream| {
        Held::new(
            Events::new(model, usual_gap, options.seed, FIRST_STREAM + stream, REPLICATIONS),
            is_weighed,
        )
    };
    let mut crew = Crew::new((0..REPLICATIONS as u64).map(start).collect(), model.budget(), options);
    let (goal, most_parts) = (budget / REPLICATIONS as u64, crew.engines[0].events.most_parts as u64 / 3);
    // The same work is fewer jobs if they are long ones.
    let mut backlog = (8 * model.servers / model.copies()).max(if is_weighed { 400 } else { 100 }) as u64;
    let (mut previous, mut limit) = (None::<Approx>, None);
    let is_affordable = |spent: u64, backlog: u64| {
        spent + backlog * (TURNS.0 + TURNS.1) <= goal && backlog * model.batch as u64 <= most_parts
    };
    // One target gives no estimate, so the first is skipped if the second is out of reach.
    while is_affordable(crew.jobs_each, if previous.is_some() { backlog } else { 5 * backlog }) {
        let Some(throughput) = measure(&mut crew, backlog, model.batch, goal)? else { break };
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

/// Whether the jobs in a backlog have more work left than new ones. With memoryless copies they do
/// not, unless the server can see their sizes.
fn piles_up_long_jobs(system: &System) -> bool {
    match system.discipline() {
        Discipline::Srpt => true,
        Discipline::Ps | Discipline::Las => system.independent_exponential_rate().is_none(),
        _ => false,
    }
}

/// The throughput at one target, or `None` if the backlog cannot be built up within `goal` jobs.
fn measure(crew: &mut Crew<Held>, backlog: u64, batch: usize, goal: u64) -> Result<Option<Approx>> {
    crew.engines.iter_mut().for_each(|held| held.target = backlog as f64 * batch as f64);
    let turn = |crew: &mut Crew<Held>, jobs: u64| {
        crew.advance(jobs, "testing stability", goal)
            .map(|()| crew.engines.iter_mut().for_each(Held::recentre))
    };
    // If only a rare kind of job piles up, the backlog is slow to fill, and as slow to be replaced.
    let mut filling = 0;
    while crew.engines.iter().map(Held::fullness).sum::<f64>() < 0.6 * REPLICATIONS as f64 {
        turn(crew, backlog)?;
        filling += backlog;
        if crew.jobs_each + filling / 3 * (TURNS.0 + TURNS.1) > 2 * goal {
            return Ok(None);
        }
    }
    let jobs = backlog.max(filling / 3);
    (0..TURNS.0).try_for_each(|_| turn(crew, jobs))?;
    crew.advance(jobs * TURNS.1, "testing stability", goal)?;
    Ok(Some(
        Student::new(REPLICATIONS).ratio(crew.engines.iter().map(|held| (held.departures, held.elapsed))),
    ))
}

/// A replication whose arrivals hold its backlog near a target.
struct Held {
    events: Events,
    /// Whether the backlog is measured in work. A discipline that holds long jobs back would otherwise
    /// hold their number steady while their work grew without end.
    is_weighed: bool,
    target: f64,
    departures: f64,
    elapsed: f64,
}

impl Held {
    fn new(events: Events, is_weighed: bool) -> Self {
        Self { events, is_weighed, target: 1.0, departures: 0.0, elapsed: 0.0 }
    }

    /// The backlog, as a fraction of the target.
    fn fullness(&self) -> f64 {
        let work = self.events.cluster.work();
        let parts = if self.is_weighed && work.arrived > 0.0 {
            work.present / work.arrived * work.parts_arrived
        } else {
            self.events.cluster.parts() as f64
        };
        parts / self.target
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
            let excess = self.fullness() - 1.0;
            // The cube stops a flood when the first guess at the rate was far too high.
            let gap = self.events.next_gap()
                * self.events.mean_gap
                * exp((2.0 * excess + 4.0 * excess.max(0.0).powi(3)).min(8.0));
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
