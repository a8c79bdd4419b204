//! The event engine, for hedging, every discipline and every kind of cluster. It runs one replication.

mod disciplines;
mod event_list;
mod gauge;
mod heap;
mod network;
mod pool;
mod records;
mod servers;
mod slots;
mod timers;

pub(super) use gauge::{Gauge, Usage};
pub(super) use records::{Backlog, Log, Remains};

use super::feed::Feed;
use super::input::{Block, Source};
use super::model::Model;
use super::pauses::PauseMeter;
use super::replications::Engine;
use super::statistics::{State, Tally};
use crate::base::{Error, Result};
use crate::model::Discipline;
use disciplines::{Fcfs, Las, Lcfs, OneAtATime, Priority, Ps, Queue, Rng, Ros, Srpt};
use network::Network;

/// The state of a network with any discipline.
pub(super) trait AnyNetwork: Send {
    fn pass(&mut self, duration: f64);
    /// It fails if a caller's dispatcher has broken a rule, for this job or an earlier one.
    fn arrive(&mut self, block: &Block, step: usize, lane: usize) -> Result<()>;
    fn longest_delay(&self) -> f64;
    fn stall(&mut self, server: usize, time: f64);
    fn set_speed(&mut self, speed: f64);
    fn time(&self) -> f64;
    fn remains(&self, time: f64) -> Remains;
    fn mean_attempts(&self) -> f64;
    fn parts(&self) -> usize;
    /// The copies at the server that has the fewest.
    fn shortest_queue(&self) -> u32;
    /// The jobs present of each type.
    fn jobs(&self) -> &[usize];
    fn backlogs(&self) -> &[Backlog];
    fn state(&self, cost: f64) -> State;
    fn log(&mut self) -> &mut Log;

    /// Dispatches the job whose gap was just drawn.
    #[inline(always)]
    fn admit(&mut self, feed: &mut Feed, max_parts: usize) -> Result<()> {
        let (block, step, lane) = feed.next_job();
        self.arrive(block, step, lane)?;
        check_backlog(self.parts(), max_parts)
    }

    /// Lets this many `jobs` arrive.
    fn run(&mut self, jobs: u64, feed: &mut Feed, mean_gap: f64, max_parts: usize) -> Result<()> {
        (0..jobs).try_for_each(|_| {
            self.pass(feed.next_gap() * mean_gap);
            self.admit(feed, max_parts)
        })
    }
}

impl<Q: Queue> AnyNetwork for Network<Q> {
    #[inline(always)]
    fn pass(&mut self, duration: f64) {
        self.pass(duration);
    }

    #[inline(always)]
    fn arrive(&mut self, block: &Block, step: usize, lane: usize) -> Result<()> {
        self.arrive(block, step, lane);
        self.check()
    }

    fn longest_delay(&self) -> f64 {
        self.longest_delay()
    }

    fn stall(&mut self, server: usize, time: f64) {
        self.stall(server, time);
    }

    fn set_speed(&mut self, speed: f64) {
        self.set_speed(speed);
    }

    fn time(&self) -> f64 {
        self.time()
    }

    fn remains(&self, time: f64) -> Remains {
        self.remains(time)
    }

    fn mean_attempts(&self) -> f64 {
        self.mean_attempts()
    }

    fn parts(&self) -> usize {
        self.parts()
    }

    fn shortest_queue(&self) -> u32 {
        self.shortest_queue()
    }

    fn jobs(&self) -> &[usize] {
        &self.present
    }

    fn backlogs(&self) -> &[Backlog] {
        &self.backlogs
    }

    fn state(&self, cost: f64) -> State {
        self.state(cost)
    }

    fn log(&mut self) -> &mut Log {
        &mut self.log
    }
}

/// An empty network with the model's discipline.
pub(super) fn start(model: &Model, rng: Rng) -> Box<dyn AnyNetwork> {
    match model.discipline {
        Discipline::Fcfs => Box::new(Network::<Fcfs>::new(model, rng)),
        Discipline::Ps => Box::new(Network::<Ps>::new(model, rng)),
        Discipline::Ros => Box::new(Network::<OneAtATime<Ros>>::new(model, rng)),
        Discipline::Priority => Box::new(Network::<OneAtATime<Priority>>::new(model, rng)),
        Discipline::Lcfs => Box::new(Network::<OneAtATime<Lcfs>>::new(model, rng)),
        Discipline::Las => Box::new(Network::<Las>::new(model, rng)),
        Discipline::Srpt => Box::new(Network::<OneAtATime<Srpt>>::new(model, rng)),
    }
}

/// The copies that all replications together may hold, at some 100 bytes each.
const MAX_COPIES_HELD: usize = 4_000_000;

/// Each replication may hold this many more for each worker, so that a very large system fits.
const COPIES_PER_WORKER: usize = 4;

/// The log is emptied after this many jobs, which makes that cheap for each.
const JOBS_PER_COLLECTION: u64 = 64;

/// The parts that each of the `replications` may hold.
pub(super) fn max_parts(model: &Model, replications: usize) -> usize {
    let copies = MAX_COPIES_HELD / replications + COPIES_PER_WORKER * model.workers();
    copies / model.width + model.batch
}

#[inline]
pub(super) fn check_backlog(parts: usize, limit: usize) -> Result<()> {
    if parts <= limit {
        return Ok(());
    }
    Err(Error::Unresolved(format!(
        "the backlog passed the limit of {limit} requests in one replication: the system is \
         unstable, or too near its limit to simulate"
    )))
}

/// A network of queues, and the stream of jobs that feeds it.
pub(super) struct Events {
    pub network: Box<dyn AnyNetwork>,
    pub mean_gap: f64,
    pub max_parts: usize,
    model: Model,
    feed: Feed,
    pauses: Option<PauseMeter>,
    /// The server time used since the start.
    cost: f64,
}

impl Events {
    /// One of `replications` that share the limit on memory.
    pub fn new(model: &Model, mean_gap: f64, source: Source, replications: usize) -> Self {
        Self {
            network: start(model, source.rng()),
            mean_gap,
            max_parts: max_parts(model, replications),
            model: model.clone(),
            pauses: PauseMeter::of(model, source.rng()),
            feed: Feed::new(source),
            cost: 0.0,
        }
    }

    /// The time until the next job, at rate 1.
    pub fn next_gap(&mut self) -> f64 {
        self.feed.next_gap()
    }

    /// Dispatches the job whose gap was just drawn.
    pub fn admit(&mut self) -> Result<()> {
        self.network.admit(&mut self.feed, self.max_parts)
    }

    /// Empties the log, into a tally if there is one.
    pub fn collect(&mut self, tally: Option<&mut Tally>) {
        let log = self.network.log();
        let cost = std::mem::take(&mut log.cost);
        let late_parts = std::mem::take(&mut log.late_parts);
        self.cost += cost;
        if let Some(tally) = tally {
            tally.cost += cost;
            tally.late_parts += late_parts;
            log.departures.iter().for_each(|job| job.record(tally));
        }
        log.departures.clear();
    }
}

impl Engine for Events {
    fn replications(&self) -> usize {
        1
    }

    fn run(&mut self, jobs: u64, tallies: &mut [Tally]) -> Result<()> {
        for done in (0..jobs).step_by(JOBS_PER_COLLECTION as usize) {
            let count = JOBS_PER_COLLECTION.min(jobs - done);
            self.network.run(count, &mut self.feed, self.mean_gap, self.max_parts)?;
            self.collect(tallies.first_mut());
        }
        self.network.log().meter.read(&self.model, self.mean_gap, tallies.first_mut());
        if let Some(pauses) = &mut self.pauses {
            pauses.read(self.network.time(), tallies.first_mut());
        }
        Ok(())
    }

    fn mean_attempts(&self) -> f64 {
        self.network.mean_attempts()
    }

    fn states(&mut self) -> Vec<State> {
        vec![self.network.state(self.cost)]
    }
}
