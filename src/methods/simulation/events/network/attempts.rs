//! How an attempt fails, by a timeout or by refusals, and how its job tries again.

use super::Network;
use crate::methods::simulation::client::Tokens;
use crate::methods::simulation::events::disciplines::{Queue, Rng, Stage, TaskId};
use crate::methods::simulation::events::timers::{Reply, Timeout, Timer};
use crate::methods::simulation::input::{Block, LONGEST_TIME};
use crate::methods::simulation::model::Model;
use crate::model::Copies;
use crate::model::law::Draws;
use crate::numerics::random::{Random, unit};
use rand::Rng as _;

/// What the client needs in order to send a job again.
pub(super) struct Retrier {
    /// The parts of each job, from `job * batch`.
    requests: Vec<Request>,
    /// The law of fresh service times. Identical copies have none.
    service: Option<Draws>,
    random: Random,
    tokens: Option<Tokens>,
    /// The jobs and the retries since the start.
    jobs: u64,
    retries: u64,
}

/// What stays the same in every attempt at a part.
#[derive(Debug, Clone, Copy, Default)]
struct Request {
    shard: u32,
    /// The copies for which that shard has servers.
    usable: u32,
    /// Its job size, or the one time of its identical copies.
    size: f64,
}

impl Retrier {
    pub fn of(model: &Model, rng: &mut Rng) -> Option<Box<Self>> {
        let client = Some(&model.client).filter(|client| client.retries > 0)?;
        Some(Box::new(Self {
            requests: Vec::new(),
            service: (client.copies == Copies::Independent).then(|| Draws::new(&client.service)),
            random: Random::new(rng),
            tokens: client.retry_bucket().map(|bucket| Tokens::new(bucket, model)),
            jobs: 0,
            retries: 0,
        }))
    }

    /// Credits a new `job` to the budget, and keeps its parts from one step and lane of a block.
    pub fn remember(&mut self, job: usize, model: &Model, block: &Block, step: usize, lane: usize) {
        let Model { batch, drawn, width, .. } = *model;
        self.jobs += 1;
        self.tokens.iter_mut().for_each(Tokens::deposit);
        self.requests.resize(self.requests.len().max((job + 1) * batch), Request::default());
        for (request, row) in self.requests[job * batch..][..batch].iter_mut().zip(step * batch..) {
            let sizes = match self.service {
                Some(_) => &block.sizes[row],
                None => &block.times[row * drawn],
            };
            let usable = block.usable(row * drawn, width, lane) as u32;
            *request = Request { shard: block.shards[row][lane], usable, size: sizes[lane] };
        }
    }

    pub fn level(&self) -> Option<f64> {
        self.tokens.as_ref().map(Tokens::level)
    }

    /// Whether the budget allows a retry. It is paid for.
    fn pay(&mut self) -> bool {
        let is_allowed = self.tokens.as_mut().is_none_or(Tokens::take);
        self.retries += u64::from(is_allowed);
        is_allowed
    }

    fn time_of_copy(&mut self, request: Request) -> f64 {
        let draw = self.service.as_mut().map_or(1.0, |draws| draws.next(&mut self.random));
        (draw * request.size).min(LONGEST_TIME)
    }
}

impl<Q: Queue> Network<Q> {
    /// The attempts for each job so far.
    pub fn mean_attempts(&self) -> f64 {
        let retries = |own: &Retrier| own.retries as f64 / own.jobs.max(1) as f64;
        1.0 + self.retrier.as_deref().map_or(0.0, retries)
    }

    #[inline(always)]
    pub(super) fn begin_attempt(&mut self, slot: usize) {
        let (job, batch) = (&mut self.jobs[slot], self.model.batch);
        job.parts_left = self.model.client.batch_need.unwrap_or(batch) as u32;
        job.spare_parts = batch as u32 - job.parts_left;
    }

    /// Every part has the deadline of its attempt, since any of them may be the one that is late.
    #[inline(never)]
    pub(super) fn set_deadline(&mut self, part: usize, timeout: f64) {
        let is_present = |own: &Timeout| self.parts[own.part as usize].serial == own.serial;
        self.timers.prune_deadlines(is_present);
        self.set(Timer::Deadline, part, timeout);
    }

    #[inline(never)]
    pub(super) fn time_out(&mut self, part: usize) {
        if !self.parts[part].is_closed {
            self.fail(self.parts[part].job as usize);
        }
    }

    /// Even a refusal that takes no time goes by a timer, so that no attempt ends while it is being sent.
    #[inline(never)]
    pub(super) fn refuse(&mut self, task: TaskId) {
        self.tasks[task].stage = Stage::Gone;
        self.post(task, Reply::Refused);
    }

    /// Gives up on an open part if too few of its copies are left, and on its attempt if it needs it.
    #[inline(never)]
    pub(super) fn drop_if_lost(&mut self, slot: usize) {
        let part = &self.parts[slot];
        if self.sender.most_sent(part.sending) >= self.model.need + usize::from(part.refused) {
            return;
        }
        let job = part.job as usize;
        if self.jobs[job].spare_parts == 0 {
            return self.fail(job);
        }
        self.jobs[job].spare_parts -= 1;
        self.close(slot);
    }

    /// Ends a job's attempt. The job then backs off, or else fails.
    fn fail(&mut self, job: usize) {
        self.close_open_parts(job);
        let made = usize::from(self.jobs[job].retries);
        let may_retry = made < self.model.client.retries;
        if !(may_retry && self.retrier.as_mut().is_some_and(|retrier| retrier.pay())) {
            return self.depart(job, true);
        }
        self.jobs[job].retries += 1;
        let backoff = self.model.client.backoff_after(made) * unit(self.rng.next_u64());
        self.timers.set_retry(job, self.now + backoff);
    }

    #[inline(never)]
    pub(super) fn retry(&mut self, job: usize) {
        let Some(mut retrier) = self.retrier.take() else { return };
        let kind = self.jobs[job].kind as usize;
        let priority = self.priorities[kind];
        self.begin_attempt(job);
        for index in 0..self.model.batch {
            let request = retrier.requests[job * self.model.batch + index];
            let part = self.new_part(job, index, request.shard);
            for task in self.copies_of(part) {
                self.tasks[task].renew(0, retrier.time_of_copy(request), priority);
            }
            self.launch(part, request.usable as usize, kind);
        }
        self.retrier = Some(retrier);
    }
}
