//! A system in the form that the engines run: finite, and with its options settled.

use super::classes::ServerClasses;
use super::replications::JobCost;
use super::tuning::{
    LOOKS_PER_COPY, MAX_FOR_INFINITY, MAX_RANKS, MAX_SERVERS_IN_BUDGET, MIN_BUDGET,
    MIN_FOR_INFINITY, MIN_SERVERS_PER_COPY, RANKS_PER_COPY, SERVERS_PER_COPY, SHARD_WORK,
    STAND_IN_WORKERS,
};
use crate::base::{Error, Result};
use crate::methods::heavy_tails::HeavyTails;
use crate::model::Feature::*;
use crate::model::{
    Arrivals, Balancer, Cancel, Client, Discipline, Eligible, Features, Fleet, Flow, Routing,
    Shards, System, Unsupported, View,
};
use crate::numerics::order::{greater, lesser};
use std::sync::Arc;

/// What each engine supports.
const EVENTS: Features = Features::ANY_CLUSTER;
const RECURSION: Features = Features::REDUNDANCY.and(Features::FLEETS).with(&[JobTypes]);
const UNCANCELLED: Features = Features::of(&[Quorum, JobSize, IdenticalCopies, CancelNever])
    .with(&[Batches, Workers, Pauses, RoundRobin, SharedServers, NonPoisson, RoundTrip])
    .with(&[UnequalSpeeds, DownServers, ReplicaSets, HotShard, Primary])
    .with(&[Hedging, HedgesOneByOne, HedgePercentile, HedgeBudget]);

/// Below this load, service times would be lost in the rounding of the clock.
const MIN_LOAD: f64 = 1e-9;

const MAX_WORKERS: usize = 1_000_000;
const MAX_PAUSES_PER_JOB: f64 = 1e4;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum EngineKind {
    Recursion,
    Uncancelled,
    Events,
}

impl EngineKind {
    /// Its name, as the method of an estimate.
    pub fn method(self) -> &'static str {
        match self {
            Self::Recursion => "workload recursion",
            Self::Uncancelled => "workload recursion without cancelling",
            Self::Events => "event simulation",
        }
    }

    /// The copies that it simulates in a few seconds.
    fn default_copies(self) -> u64 {
        match self {
            Self::Recursion => 1_000_000_000,
            Self::Uncancelled => 200_000_000,
            Self::Events => 40_000_000,
        }
    }

    /// The work for each of a job's [`copies_to_simulate`](Model::copies_to_simulate) with few servers,
    /// and the number of servers at which the processor's caches have doubled it.
    fn work(self) -> (f64, f64) {
        match self {
            Self::Recursion => (6.0, 50_000.0),
            Self::Uncancelled => (20.0, 50_000.0),
            Self::Events => (150.0, 8_000.0),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Model {
    pub fleet: Fleet,
    pub routing: Routing,
    pub client: Client,
    /// The effective discipline, in which equal priorities are FCFS.
    pub discipline: Discipline,
    pub features: Features,
    /// The number of job types.
    pub kinds: usize,
    pub flow: Flow,
    pub tails: HeavyTails,
    /// Whether `servers` stands in for infinitely many, or for a much larger number.
    pub is_infinite: bool,
    /// The servers that are up. The engines know of no others.
    pub servers: usize,
    /// The speeds and shards, unless any part may use any server and each has speed 1.
    pub shards: Option<Arc<Shards>>,
    /// The servers that may fill on their own, unless all are statistically alike.
    pub classes: Option<Arc<ServerClasses>>,
    pub need: usize,
    /// The maximum number of copies that a part sends.
    pub width: usize,
    /// The copies that are drawn for a part, which are more in a trial beside wider rivals.
    pub drawn: usize,
    pub batch: usize,
    /// If copies are cancelled on start, the delay before the waiting ones go.
    pub start_delay: Option<f64>,
    /// The delay between a part's end and the removal of its copies, which may be infinite.
    pub end_delay: f64,
    pub hedge_after: Option<f64>,
    /// A lower budget than usual.
    pub max_jobs: Option<u64>,
    /// Whether it is to run under a backlog, which has emptied any hedge budget.
    pub is_saturated: bool,
}

impl Model {
    pub fn new(system: &System) -> Result<Self> {
        let usual =
            |span: usize| (SERVERS_PER_COPY * span).clamp(MIN_FOR_INFINITY, MAX_FOR_INFINITY);
        Self::with_stand_in(system, usual)
    }

    /// Infinitely many servers are run as about this number, or as few as the finite-size error allows.
    pub fn with_about(system: &System, servers: usize) -> Result<Self> {
        Self::with_stand_in(system, |span| (servers / 4 * 4).max(MIN_SERVERS_PER_COPY * span))
    }

    /// Infinitely many servers are run as at least `stand_in(span)`, where a job may use `span`.
    fn with_stand_in(system: &System, stand_in: impl Fn(usize) -> usize) -> Result<Self> {
        let refusal = |unsupported: Unsupported| unsupported.by("the simulator");
        let view = EVENTS.admit(system).map_err(refusal)?;
        let View { fleet, routing, client, discipline, features } = view;
        let (start_delay, end_delay) = match client.cancel {
            Cancel::Completion | Cancel::Queued => (None, client.cancel_delay),
            Cancel::Start => {
                (client.is_redundant().then_some(client.cancel_delay), client.cancel_delay)
            }
            Cancel::Never => (None, f64::INFINITY),
        };
        let model = Self {
            fleet: fleet.clone(),
            routing: routing.clone(),
            client: client.clone(),
            discipline,
            features,
            kinds: routing.job_types().len(),
            flow: Flow::of(system),
            tails: HeavyTails::of(system).map_err(refusal)?,
            is_infinite: fleet.servers.is_none(),
            servers: 0,
            shards: None,
            classes: None,
            need: client.need,
            width: client.send,
            drawn: client.send,
            batch: client.batch,
            start_delay,
            end_delay,
            hedge_after: client.is_hedged().then_some(client.hedge_after),
            max_jobs: None,
            is_saturated: false,
        };
        Ok(model.on(if fleet.servers.is_some() { fleet.clone() } else { finite(&view, stand_in)? }))
    }

    /// The same jobs on a finite `fleet`.
    fn on(self, fleet: Fleet) -> Self {
        let Self { routing, client, discipline, features, .. } = &self;
        let view =
            View { fleet: &fleet, routing, client, discipline: *discipline, features: *features };
        let is_plain = routing.eligible == Eligible::All
            && !features.has(UnequalSpeeds)
            && !features.has(OwnDispatcher);
        let shards = (!is_plain).then(|| Arc::new(Shards::new(&fleet, &routing.eligible)));
        let uneven = shards.as_ref().filter(|_| !view.is_symmetric());
        let classes = uneven.map(|shards| Arc::new(ServerClasses::new(shards, &view)));
        Self { servers: fleet.servers_up().unwrap_or_default(), fleet, shards, classes, ..self }
    }

    /// The model with fewer servers, if they have several workers each and that at least halves them.
    /// It is run as a stand-in for infinitely many, so its errors cover every larger size.
    pub fn reduced(system: &System) -> Result<Self> {
        let full = Self::new(system)?;
        if full.fleet.workers > 1 { Self::reduced_to(system, STAND_IN_WORKERS) } else { Ok(full) }
    }

    /// The model with about this many workers `in_all`, if that at least halves its servers.
    pub fn reduced_to(system: &System, in_all: usize) -> Result<Self> {
        let full = Self::new(system)?;
        let size = |span: usize| (in_all / full.fleet.workers).max(MIN_SERVERS_PER_COPY * span);
        let is_worthwhile = |servers: usize| 2 * servers < full.servers;
        let infinite =
            is_worthwhile(size(full.copies())).then(|| System::without_server_count(system));
        let smaller = infinite.flatten().and_then(|own| Self::with_stand_in(&own, size).ok());
        Ok(smaller.filter(|own| is_worthwhile(own.servers)).unwrap_or(full))
    }

    /// Whether all servers are statistically alike, so that they fill and saturate together.
    pub fn is_symmetric(&self) -> bool {
        self.classes.is_none()
    }

    /// The stand-in for an infinite system, with a quarter of the servers.
    pub fn quarter(&self) -> Self {
        // The size of a stand-in is chosen so that a quarter keeps its proportions.
        self.clone().on(self.fleet.resized(self.servers / 4).unwrap_or_else(|| self.fleet.clone()))
    }

    /// The model for finding the limit. The pattern of the arrivals changes that only where bursts
    /// overflow a retry budget's bucket.
    pub fn saturated(&self) -> Self {
        let mut client = self.client.clone();
        if client.retry_bucket().is_none() {
            client.arrivals = Arrivals::Poisson;
        }
        Self { client, is_saturated: true, ..self.clone() }
    }

    /// Refuses what the engines cannot run.
    pub fn check(&self) -> Result<()> {
        let reason = if self.workers() > MAX_WORKERS {
            "the limit for a simulation is a million workers in all"
        } else if self.pauses_per_job() > MAX_PAUSES_PER_JOB {
            "the limit for a simulation is 10,000 pauses for each job"
        } else if self.hedge_after == Some(0.0) {
            "this needs the hedging delay as a time, and not as a percentile"
        } else {
            return Ok(());
        };
        Err(Error::NoMethod(reason.into()))
    }

    /// The workers of all servers.
    pub fn workers(&self) -> usize {
        self.servers * self.fleet.workers
    }

    pub fn balancer(&self) -> Balancer {
        self.routing.balancer.among(self.servers)
    }

    /// Whether a copy's server is chosen as it is sent, and so cannot be drawn with its job.
    pub fn is_dispatched(&self) -> bool {
        let is_blind = matches!(self.balancer(), Balancer::Random | Balancer::Primary);
        !is_blind || [SharedServers, Retries, CopyBelow].iter().any(|&own| self.features.has(own))
    }

    /// Whether every copy that reaches a server runs to its end.
    pub fn serves_every_copy(&self) -> bool {
        self.client.serves_every_copy() && self.client.timeout.is_none()
    }

    /// Whether the backlog is bounded at any traffic.
    pub fn is_bounded(&self) -> bool {
        let Self { fleet, routing, client, discipline, features, .. } = self;
        let (discipline, features) = (*discipline, *features);
        View { fleet, routing, client, discipline, features }.bounds_backlog()
    }

    /// The time after a job's arrival by which it has sent all its hedges and retries, unless a queue
    /// limit fails its attempts.
    pub fn feedback_time(&self) -> f64 {
        let timeouts = self.client.timeout.unwrap_or(0.0) * self.client.retries as f64;
        timeouts + self.client.longest_backoffs() + self.client.last_hedge()
    }

    /// Roughly the time that a server takes to serve a full queue, if queues are limited.
    pub fn full_queue(&self) -> Option<f64> {
        let places = 1.0 + self.fleet.max_queue? as f64 / self.fleet.workers as f64;
        Some(places * self.time_scale())
    }

    /// The shards, if a part may not use every server.
    pub fn replica_sets(&self) -> Option<&Arc<Shards>> {
        self.shards.as_ref().filter(|_| self.routing.eligible != Eligible::All)
    }

    /// The speed of each server, unless each is 1.
    pub fn speeds(&self) -> Option<&[f64]> {
        let unequal = self.shards.as_ref().filter(|_| self.features.has(UnequalSpeeds));
        unequal.map(|shards| &shards.speeds[..])
    }

    /// The fraction of the parts in each backlog that the event engine follows: one for each job type
    /// of a topology, or else for each class of servers.
    pub fn backlog_shares(&self) -> Vec<f64> {
        match self.backlog_classes() {
            Some(classes) => classes.shares.clone(),
            None => self.routing.job_types().iter().map(|kind| kind.0).collect(),
        }
    }

    /// The classes of servers, if each has a backlog of its own.
    pub fn backlog_classes(&self) -> Option<&ServerClasses> {
        self.classes.as_deref().filter(|_| !self.features.has(JobTypes))
    }

    /// The mean number of pauses, over all servers, between two arrivals.
    pub fn pauses_per_job(&self) -> f64 {
        let Some(pauses) = self.fleet.pauses() else { return 0.0 };
        let at_full_load =
            self.workers() as f64 / (self.time_scale() * (self.need * self.batch) as f64);
        let rate = self.rate().ok().filter(|_| !self.is_saturated).unwrap_or(at_full_load);
        self.servers as f64 / (rate * pauses.cycle())
    }

    /// Jobs per unit of time.
    pub fn rate(&self) -> Result<f64> {
        let load = self.flow.required_load()?;
        if load < MIN_LOAD {
            let cause = "service times would be lost in the rounding of the clock";
            return Err(Error::NoMethod(format!("a load below 1e-9 cannot be simulated: {cause}")));
        }
        Ok(self.flow.rate.unwrap_or(load / self.load_per_rate()))
    }

    pub fn load_per_rate(&self) -> f64 {
        self.flow.useful_work / self.total_speed()
    }

    pub fn total_speed(&self) -> f64 {
        self.fleet.total_speed().unwrap_or_default()
    }

    /// The maximum number of copies in a job.
    pub fn copies(&self) -> usize {
        self.width * self.batch
    }

    /// How long a part whose copies have these `sizes` would hold idle servers.
    #[inline(always)]
    pub fn holding_time(&self, sizes: impl Iterator<Item = f64>, scratch: &mut Vec<f64>) -> f64 {
        let delay = self.hedge_after.unwrap_or(0.0);
        let end = |(copy, size): (usize, f64)| if copy < self.need { size } else { delay + size };
        match self.client.cancel {
            Cancel::Never | Cancel::Queued => sizes.fold(0.0, greater),
            Cancel::Start => sizes.take(self.need).fold(0.0, greater),
            Cancel::Completion if self.need == 1 => {
                sizes.enumerate().map(end).fold(f64::INFINITY, lesser)
            }
            Cancel::Completion => {
                scratch.clear();
                scratch.extend(sizes.enumerate().map(end));
                *scratch.select_nth_unstable_by(self.need - 1, f64::total_cmp).1
            }
        }
    }

    pub fn suits_recursion(&self) -> bool {
        RECURSION.contains(self.features)
    }

    /// The fastest engine that can run it.
    pub fn engine(&self) -> EngineKind {
        if self.suits_recursion() { EngineKind::Recursion } else { self.single_engine() }
    }

    /// The same among those that run one replication. Only the event engine can hold a backlog.
    pub fn single_engine(&self) -> EngineKind {
        let is_uncancelled = UNCANCELLED.contains(self.features) && !self.is_saturated;
        if is_uncancelled { EngineKind::Uncancelled } else { EngineKind::Events }
    }

    /// Whether the order of a part's copies matters: it decides which are held back, and which of
    /// several servers that could all start a copy does so. Idle equal FCFS servers are all alike.
    pub fn needs_random_order(&self) -> bool {
        self.hedge_after.is_some()
            || (self.start_delay.is_some()
                && !(self.shards.is_none() && self.discipline == Discipline::Fcfs))
    }

    /// Whether each part's i-th copy goes to the i-th server.
    pub fn uses_all_in_order(&self) -> bool {
        self.width == self.servers && self.shards.is_none() && !self.needs_random_order()
    }

    /// A time of the order of a long service, which is finite and positive for every law.
    pub fn time_scale(&self) -> f64 {
        self.client.service.time_scale() * self.client.job_size.time_scale() * self.workers() as f64
            / self.total_speed()
    }

    /// A rough time in which busy servers together get through one attempt.
    pub fn time_per_attempt(&self) -> f64 {
        self.time_scale() * (self.batch * self.need) as f64 / self.workers() as f64
    }

    /// The jobs that a run with default options may spend on each stage: a few seconds' work.
    pub fn budget(&self) -> u64 {
        (self.engine().default_copies() / self.copies_to_simulate())
            .max(MIN_BUDGET)
            .min(self.max_jobs.unwrap_or(u64::MAX))
    }

    pub fn job_cost(&self) -> JobCost {
        self.job_cost_on(self.engine())
    }

    /// The cost in the event engine, which alone can stall or slow its servers.
    pub fn event_cost(&self) -> JobCost {
        self.job_cost_on(EngineKind::Events)
    }

    pub fn job_cost_on(&self, engine: EngineKind) -> JobCost {
        let (work, doubling) = engine.work();
        let work = work + if self.replica_sets().is_some() { SHARD_WORK } else { 0.0 };
        let slowdown = (1.0 + self.workers() as f64 / doubling).log2() + 1.0;
        let asked_for = if self.is_infinite { 1.0 } else { self.servers as f64 };
        JobCost {
            work: work * slowdown * self.copies_to_simulate() as f64,
            charged: (MAX_SERVERS_IN_BUDGET / asked_for).min(1.0),
        }
    }

    /// The cost of simulating a job, counted in copies.
    pub fn copies_to_simulate(&self) -> u64 {
        let spare = self.width - self.need;
        let selection = if self.suits_recursion() {
            self.need.min(spare).min(MAX_RANKS) / RANKS_PER_COPY
        } else {
            0
        };
        let looks = match self.balancer() {
            Balancer::Random | Balancer::Primary => 0,
            _ if self.replica_sets().is_some() => self.routing.max_choices,
            Balancer::RoundRobin | Balancer::Least | Balancer::Own => self.width,
            Balancer::LeastOf(draws) => self.width + draws,
        };
        let copies = 1 + self.copies() * (1 + selection + looks / LOOKS_PER_COPY);
        copies as u64 + self.pauses_per_job().min(MAX_PAUSES_PER_JOB) as u64
    }
}

/// A fleet of at least `stand_in(span)` servers, in the proportions of an infinite one. A quarter of it
/// has them too, and room for the `span` of servers that a job may use.
fn finite(view: &View, stand_in: impl Fn(usize) -> usize) -> Result<Fleet> {
    let View { fleet, routing, client, .. } = view;
    let replicas = if routing.eligible == Eligible::All { 1 } else { routing.max_choices };
    let span = client.batch * client.send.max(replicas);
    let mut units = (replicas..=MAX_FOR_INFINITY / 4).step_by(replicas);
    let servers = units.find(|&unit| fleet.resized(unit).is_some()).map(|unit| match unit {
        1 => stand_in(span),
        _ => stand_in(span).max(4 * span).next_multiple_of(4 * unit),
    });
    let reason = "infinitely many servers are simulated as at most a million, which cannot hold these \
                  replicas or these proportions of speeds: give servers";
    let resized =
        servers.filter(|&count| count <= MAX_WORKERS).and_then(|count| fleet.resized(count));
    resized.ok_or_else(|| Error::NoMethod(reason.into()))
}

/// Whether a system runs on the workload recursion, which is much the fastest engine.
pub(crate) fn suits_recursion(system: &System) -> bool {
    RECURSION.admit(system).is_ok()
}

#[test]
fn each_engine_refuses_what_it_does_not_list() {
    let base = || System::builder().servers(4).load(0.3);
    let engine = |system: &System| Model::new(system).map(|model| model.engine());
    RECURSION.assert_refuses_others(base(), |own| engine(own) == Ok(EngineKind::Recursion));
    let uncancelled = base().workers(2).cancel(Cancel::Never);
    UNCANCELLED
        .assert_refuses_others(uncancelled, |own| engine(own) == Ok(EngineKind::Uncancelled));
    EVENTS.assert_refuses_others(base(), |own| engine(own).is_ok());
}
