//! One replication of the central queue. Times are kept as ages and remainders, so that copies
//! that end together on paper do so here, however long the run.

use super::{Action, Cluster, Job, Policy, RunningCopy, View};
use crate::error::{Error, Result};
use crate::law::{Law, Sampler};
use crate::numerics::random::{Random, generator};
use crate::options::Options;
use crate::simulation::crew::Engine;
use crate::simulation::statistics::Tally;
use crate::watch::Watch;
use std::collections::VecDeque;

const LONGEST_QUEUE: usize = 1_000_000;

/// Draws from one law, a few hundred at a time.
struct Stream {
    sampler: Sampler,
    drawn: Vec<f64>,
}

impl Stream {
    fn new(law: &Law) -> Self {
        Self { sampler: Sampler::new(law), drawn: Vec::new() }
    }

    fn next(&mut self, random: &mut Random) -> f64 {
        if self.drawn.is_empty() {
            self.drawn.resize(256, 0.0);
            self.sampler.fill(random, &mut self.drawn);
        }
        self.drawn.pop().unwrap_or(0.0)
    }
}

/// What the policy does not see of a running job.
struct Hidden {
    size: f64,
    /// The time until its first copy ends.
    left: f64,
    wait: f64,
}

pub(super) struct Replication<'a> {
    cluster: &'a Cluster,
    policy: &'a dyn Policy,
    /// The watch, if a choice is so dear that a few jobs take long.
    watch: Option<&'a Watch>,
    random: Random,
    services: Vec<Stream>,
    sizes: Stream,
    /// The gaps between arrivals, or `None` for an endless queue.
    gaps: Option<Stream>,
    until_arrival: f64,
    now: f64,
    /// The arrival times of the waiting jobs.
    queue: VecDeque<f64>,
    jobs: Vec<Job>,
    hidden: Vec<Hidden>,
    /// Emptied jobs, whose room is used again.
    spare: Vec<Job>,
    free: Vec<usize>,
    asked: Vec<usize>,
    resting: Vec<(usize, f64)>,
    /// Events nearer to each other than this happen together.
    instant: f64,
}

impl<'a> Replication<'a> {
    pub fn new(
        cluster: &'a Cluster,
        policy: &'a dyn Policy,
        gaps: Option<&Law>,
        options: &'a Options,
        stream: u64,
    ) -> Self {
        Self {
            cluster,
            policy,
            watch: (policy.effort() > 1).then_some(&options.watch),
            random: Random::new(&mut generator(options.seed, stream)),
            services: cluster.classes.iter().map(|class| Stream::new(&class.law)).collect(),
            sizes: Stream::new(&cluster.job_size),
            gaps: gaps.map(Stream::new),
            until_arrival: if gaps.is_some() { 0.0 } else { f64::INFINITY },
            now: 0.0,
            queue: VecDeque::new(),
            jobs: Vec::new(),
            hidden: Vec::new(),
            spare: Vec::new(),
            free: (0..cluster.servers()).collect(),
            asked: Vec::new(),
            resting: Vec::new(),
            instant: 1e-10 * cluster.time_scale(),
        }
    }

    fn decide(&mut self) -> Result<()> {
        self.free.sort_unstable();
        std::mem::swap(&mut self.free, &mut self.asked);
        for i in 0..self.asked.len() {
            self.watch.map_or(Ok(()), Watch::repeat)?;
            let (server, has_waiting) = (self.asked[i], self.gaps.is_none() || !self.queue.is_empty());
            match self.policy.choose(&View { free: &self.asked[i..], jobs: &self.jobs, has_waiting }) {
                Action::Start if has_waiting => {
                    let wait = self.queue.pop_front().map_or(0.0, |arrival| self.now - arrival);
                    self.hidden.push(Hidden {
                        size: self.sizes.next(&mut self.random),
                        left: f64::INFINITY,
                        wait,
                    });
                    self.jobs.push(self.spare.pop().unwrap_or(Job::UNSTARTED));
                    self.copy(self.jobs.len() - 1, server);
                }
                Action::Copy(job) if job < self.jobs.len() => self.copy(job, server),
                _ => self.free.push(server),
            }
        }
        self.asked.clear();
        Ok(())
    }

    fn copy(&mut self, job: usize, server: usize) {
        let (time, hidden) =
            (self.services[self.cluster.class_of[server]].next(&mut self.random), &mut self.hidden[job]);
        hidden.left = hidden.left.min((time * hidden.size).min(1e290));
        self.jobs[job].copies.push(RunningCopy { server, age: 0.0 });
    }

    /// Moves to the next event, and returns the time that passed.
    fn advance(&mut self) -> Result<f64> {
        let remainders = self.hidden.iter().map(|job| job.left).chain(self.resting.iter().map(|rest| rest.1));
        let step = remainders.fold(self.until_arrival, f64::min);
        if step.is_infinite() {
            return Err(Error::Unresolved("the policy leaves every server idle".into()));
        }
        self.hidden.iter_mut().for_each(|job| job.left -= step);
        self.jobs.iter_mut().flat_map(|job| &mut job.copies).for_each(|copy| copy.age += step);
        self.resting.iter_mut().for_each(|rest| rest.1 -= step);
        self.free.extend(self.resting.extract_if(.., |rest| rest.1 <= self.instant).map(|rest| rest.0));
        self.until_arrival -= step;
        self.now = if self.queue.is_empty() { 0.0 } else { self.now + step };
        if let Some(gaps) = self.gaps.as_mut().filter(|_| self.until_arrival <= 0.0) {
            self.queue.push_back(self.now);
            self.until_arrival = gaps.next(&mut self.random);
        }
        if self.queue.len() > LONGEST_QUEUE {
            return Err(Error::Unresolved(format!(
                "the queue passed {LONGEST_QUEUE} jobs: it is unstable, or too near its limit to simulate"
            )));
        }
        Ok(step)
    }

    /// Removes a job that is done, if there is one, and returns its response and wait.
    fn finish_one(&mut self) -> Option<(f64, f64)> {
        let index = self.hidden.iter().position(|job| job.left <= self.instant)?;
        let (mut job, wait) = (self.jobs.remove(index), self.hidden.remove(index).wait);
        let (response, window) =
            (wait + job.age(), if job.copies.len() > 1 { self.cluster.window } else { 0.0 });
        for RunningCopy { server, .. } in job.copies.drain(..) {
            if window > 0.0 { self.resting.push((server, window)) } else { self.free.push(server) }
        }
        self.spare.push(job);
        Some((response, wait))
    }
}

impl Engine for Replication<'_> {
    fn replications(&self) -> usize {
        1
    }

    /// With an endless queue, the time between departures stands in for the response time.
    fn run(&mut self, jobs: u64, tallies: &mut [Tally]) -> Result<()> {
        let (mut done, mut since_departure) = (0, 0.0);
        while done < jobs {
            self.decide()?;
            since_departure += self.advance()?;
            while let Some((response, wait)) = self.finish_one() {
                let gap = std::mem::take(&mut since_departure);
                tallies.iter_mut().for_each(|tally| {
                    tally.record(0, if self.gaps.is_some() { response } else { gap }, wait)
                });
                done += 1;
            }
        }
        Ok(())
    }

    /// Whole instants, so that rounding in an age cannot look like a trend.
    fn backlogs(&mut self) -> Vec<f64> {
        let ages: f64 = self.jobs.iter().map(Job::age).sum();
        vec![if self.gaps.is_some() {
            (self.queue.len() + self.jobs.len()) as f64
        } else {
            (ages / self.instant * 1e-6).round()
        }]
    }
}
