//! The life of each job, part and copy in the event engine.
//!
//! With a round trip, the servers' clocks are set back by half of it. Requests and cancellations then
//! arrive at once, and each reply takes the whole round trip.

mod attempts;
mod hedges;
mod remains;
mod sending;

use super::disciplines::{Queue, Rng, Stage, Task, TaskId};
use super::pool::Pool;
use super::records::{Backlog, Job, Log, Part};
use super::servers::Servers;
use super::slots::Slots;
use super::timers::{Reply, Timeout, Timer, Timers};
use crate::methods::simulation::classes::Meter;
use crate::methods::simulation::client::{Departure, Sender};
use crate::methods::simulation::dispatch::Dispatching;
use crate::methods::simulation::input::Block;
use crate::methods::simulation::model::Model;
use crate::methods::simulation::statistics::State;
use crate::model::Cancel;
use crate::numerics::order::{greater, lesser};
use attempts::Retrier;
use std::ops::Range;

/// A timer goes before a completion only if it is earlier by more than rounding.
const CLEARLY_EARLIER: f64 = 1.0 + 8.0 * f64::EPSILON;

/// Where servers pause, restarting the clock visits them all, so it waits for 1e6 service times.
const LONGEST_EPOCH: f64 = 1e6;

pub(super) struct Network<Q> {
    model: Model,
    /// The time at which the clock was last restarted.
    epoch: f64,
    now: f64,
    servers: Servers<Q>,
    dispatching: Option<Dispatching>,
    timers: Timers,
    sender: Sender,
    slots: Option<Box<Slots>>,
    retrier: Option<Box<Retrier>>,
    /// The priority of each job type.
    priorities: Vec<i32>,
    jobs: Pool<Job>,
    parts: Pool<Part>,
    /// Whether a job can leave, or fail, while some of its parts are open.
    closes_parts: bool,
    /// If so, the slot and serial of each part, from `job * batch`.
    parts_of_jobs: Vec<(usize, u64)>,
    tasks: Vec<Task>,
    /// The source of the serial numbers of parts, and the arrival order of copies.
    counter: u64,
    rng: Rng,
    /// Scratch space for the sizes of a part's copies.
    sizes: Vec<f64>,
    /// The jobs present of each type.
    pub present: Vec<usize>,
    pub backlogs: Vec<Backlog>,
    pub log: Log,
}

impl<Q: Queue> Network<Q> {
    pub fn new(model: &Model, mut rng: Rng) -> Self {
        Self {
            model: model.clone(),
            epoch: 0.0,
            now: 0.0,
            servers: Servers::new(model, &mut rng),
            dispatching: Dispatching::of(model),
            timers: Timers::new(),
            sender: Sender::new(model),
            slots: Slots::of(model),
            retrier: Retrier::of(model, &mut rng),
            priorities: model.routing.job_types().iter().map(|kind| kind.1).collect(),
            jobs: Pool::default(),
            parts: Pool::default(),
            closes_parts: model.client.batch_need.is_some() || model.features.can_fail(),
            parts_of_jobs: Vec::new(),
            tasks: Vec::new(),
            counter: 0,
            rng,
            sizes: Vec::new(),
            present: vec![0; model.kinds],
            backlogs: vec![Backlog::default(); model.backlog_shares().len()],
            log: Log { meter: Meter::new(model), ..Log::default() },
        }
    }

    /// Freezes a server from the start until this `time`.
    pub fn stall(&mut self, server: usize, time: f64) {
        self.servers.stall(server, time);
        self.dispatching.iter_mut().for_each(|own| own.stall(server, time));
    }

    /// Multiplies the usual speed of all servers by `speed` from now on.
    pub fn set_speed(&mut self, speed: f64) {
        self.servers.set_speed(speed, self.now, &mut self.tasks);
        self.dispatching.iter_mut().for_each(|own| own.set_speed(speed, self.epoch + self.now));
        if let Some(gauge) = &mut self.log.gauge {
            gauge.set_speed(speed, self.epoch + self.now);
        }
    }

    /// The time since the start.
    #[inline]
    pub fn time(&self) -> f64 {
        self.epoch + self.now
    }

    /// The parts that are open or still have a copy at a server, and those of the jobs in back-off.
    pub fn parts(&self) -> usize {
        self.parts.len() + self.timers.jobs_in_backoff() * self.model.batch
    }

    pub fn shortest_queue(&self) -> u32 {
        self.servers.shortest_queue()
    }

    /// The work that is present, given the `cost` so far.
    pub fn state(&self, cost: f64) -> State {
        let mut state = State::new(self.backlogs.len(), cost);
        let time_scale = self.model.time_scale();
        for part in self.parts.slots().iter().filter(|part| part.serial != 0) {
            state.add(part.backlog as usize, part.work, time_scale);
        }
        state.backlogs.extend(self.sender.level());
        if let Some(retrier) = &self.retrier {
            state.backlogs.push(self.timers.jobs_in_backoff() as f64);
            state.backlogs.extend(retrier.level());
        }
        state
    }

    /// Handles every event in the next `duration`. At a tie, a completion goes before a timer.
    pub fn pass(&mut self, duration: f64) {
        let end = self.now + duration;
        loop {
            let (due, server) = self.servers.earliest();
            let timer_due = self.timers.next_due();
            if timer_due * CLEARLY_EARLIER < due && timer_due <= end {
                let is_present = |own: &Timeout| self.parts[own.part as usize].serial == own.serial;
                if let Some(timeout) = self.timers.pop(is_present) {
                    self.now = greater(self.now, timeout.due);
                    self.expire(timeout);
                }
            } else if due <= end {
                self.now = due;
                self.fire(server);
            } else {
                break;
            }
        }
        self.now = end;
        if self.parts() == 0 {
            self.restart_clock();
        }
    }

    /// An empty system has no time on record but those of its pauses, so the clock can regain its
    /// precision.
    fn restart_clock(&mut self) {
        self.timers.clear();
        if !self.servers.do_pause() {
            self.epoch += std::mem::take(&mut self.now);
        } else if self.now > LONGEST_EPOCH * self.model.time_scale() {
            self.epoch += self.now;
            self.servers.restart_clock(std::mem::take(&mut self.now));
        }
    }

    /// Dispatches the job at one step and lane of a block.
    pub fn arrive(&mut self, block: &Block, step: usize, lane: usize) {
        let kind = block.kinds[step][lane] as usize;
        let Model { drawn, width, batch, .. } = self.model;
        let job = self.jobs.insert(Job {
            kind: kind as u32,
            arrival: self.now,
            first_start: f64::INFINITY,
            is_present: true,
            ..Job::default()
        });
        self.present[kind] += 1;
        self.begin_attempt(job);
        if let Some(retrier) = &mut self.retrier {
            retrier.remember(job, &self.model, block, step, lane);
        }
        let priority = self.priorities[kind];
        for index in 0..batch {
            let row_of_part = step * batch + index;
            let part = self.new_part(job, index, block.shards[row_of_part][lane]);
            for (task, row) in self.copies_of(part).zip(row_of_part * drawn..) {
                self.tasks[task].renew(block.servers[row][lane], block.times[row][lane], priority);
            }
            self.launch(part, block.usable(row_of_part * drawn, width, lane), kind);
        }
    }

    /// Sends the first copies of a new part, which has servers for `usable` copies.
    #[inline(always)]
    fn launch(&mut self, part: usize, usable: usize, kind: usize) {
        let sending = self.sender.begin_part(usable);
        self.parts[part].sending = sending;
        let copies = self.place(part, 0..sending.sent.into());
        if let Some(slots) = &mut self.slots {
            slots.open += 1;
            slots.count_copies(copies.len(), self.epoch + self.now);
        }
        self.send(part, copies);
        self.add_to_backlog(part, kind);
        if let Some(timeout) = self.model.client.timeout {
            self.set_deadline(part, timeout);
        }
    }

    /// Makes the part at this `index` of a job.
    #[inline(always)]
    fn new_part(&mut self, job: usize, index: usize, shard: u32) -> usize {
        self.counter += 1;
        let serial = self.counter;
        let part = self.parts.insert(Part { job: job as u32, shard, serial, ..Part::default() });
        let end = self.copies_of(part).end;
        if end > self.tasks.len() {
            self.tasks.resize(end, Task { part: part as u32, ..Task::default() });
        }
        if self.closes_parts {
            self.parts_of_jobs.resize(self.jobs.slots().len() * self.model.batch, (0, 0));
            self.parts_of_jobs[job * self.model.batch + index] = (part, serial);
        }
        part
    }

    /// A part counts with its job's `kind`, or with the most loaded class of servers that it is at.
    #[inline(always)]
    fn add_to_backlog(&mut self, part: usize, kind: usize) {
        let (first, sending) = (self.copies_of(part).start, self.parts[part].sending);
        let sizes = self.tasks[first..][..sending.usable.into()].iter().map(|task| task.size);
        let work = self.model.holding_time(sizes, &mut self.sizes);
        let class = self.model.backlog_classes().and_then(|classes| {
            let sent = self.tasks[first..][..sending.sent.into()].iter();
            sent.map(|copy| classes.of_server[copy.server as usize]).min()
        });
        let part = &mut self.parts[part];
        (part.work, part.backlog) = (work, class.unwrap_or(kind as u32));
        let backlog = &mut self.backlogs[part.backlog as usize];
        backlog.parts += 1.0;
        backlog.work += work;
        backlog.parts_arrived += 1.0;
        backlog.work_arrived += work;
    }

    fn copies_of(&self, part: usize) -> Range<TaskId> {
        part * self.model.width..(part + 1) * self.model.width
    }

    /// The slot of a task's part, and its place among that part's copies.
    #[inline(always)]
    fn part_of(&self, task: TaskId) -> (usize, usize) {
        let part = self.tasks[task].part as usize;
        (part, task - part * self.model.width)
    }

    /// Lets a server choose what to serve after a change.
    #[inline(always)]
    fn resume(&mut self, server: usize) {
        let taken = self.servers.resume(server, &mut self.tasks, &mut self.rng);
        if let Some(gauge) = &mut self.log.gauge {
            let busy = self.servers.busy(server, self.model.fleet.workers);
            gauge.set_busy(server, busy, self.epoch + self.now);
        }
        if let Some(task) = taken.filter(|&task| self.tasks[task].stage == Stage::Waiting) {
            self.start(task);
        }
    }

    #[inline(always)]
    fn start(&mut self, task: TaskId) {
        let slot = self.part_of(task).0;
        self.tasks[task].stage = Stage::Started;
        let part = &mut self.parts[slot];
        part.started += 1;
        // The job of a closed part may have left its slot to another.
        if part.started == 1 && !part.is_closed {
            let first = &mut self.jobs[part.job as usize].first_start;
            *first = lesser(*first, self.now);
        }
        if self.model.start_delay.is_some() && usize::from(part.started) == self.model.need {
            self.reply(task, Reply::Started);
        }
    }

    #[inline(always)]
    fn fire(&mut self, server: usize) {
        match self.servers.fire(server, self.now, &mut self.tasks) {
            Some(task) => self.take_off(task, Reply::Finished),
            None => self.resume(server),
        }
    }

    /// Takes a copy from its server before its end.
    #[inline(never)]
    fn withdraw(&mut self, task: TaskId) {
        self.servers.catch_up(self.tasks[task].server as usize, self.now, &mut self.tasks);
        self.take_off(task, Reply::Cancelled);
    }

    /// Takes a copy from its server, which has caught up, and tells the client why.
    #[inline(always)]
    fn take_off(&mut self, task: TaskId, reason: Reply) {
        let server = self.tasks[task].server as usize;
        self.tasks[task].stage = Stage::Gone;
        let served = self.servers.remove(server, task, &mut self.tasks);
        self.log.cost += served;
        self.log.meter.count_departure(server, served);
        if let Some(gauge) = &mut self.log.gauge {
            gauge.count_departure(task, served);
        }
        self.resume(server);
        self.reply(task, reason);
    }

    #[inline(always)]
    fn reply(&mut self, task: TaskId, reply: Reply) {
        if self.model.client.round_trip == 0.0 {
            self.hear(self.part_of(task).0, task, reply);
        } else {
            self.post(task, reply);
        }
    }

    /// Sends a reply by way of a timer.
    #[inline]
    fn post(&mut self, task: TaskId, reply: Reply) {
        let ((part, copy), round_trip) = (self.part_of(task), self.model.client.round_trip);
        // At a tie, a reply goes before a hedge, however the two times were rounded.
        let due = (self.now + round_trip) / CLEARLY_EARLIER;
        let (timer, serial) = (Timer::Reply(reply), self.parts[part].serial);
        self.timers.set(Timeout { due, timer, part: part as u32, copy: copy as u16, serial });
    }

    /// What the client does when a reply about a part's `task` reaches it.
    #[inline(always)]
    fn hear(&mut self, slot: usize, task: TaskId, reply: Reply) {
        if let (Reply::Started, Some(delay)) = (reply, self.model.start_delay) {
            self.parts[slot].is_settled = true;
            return self.set(Timer::CancelWaiting, slot, delay);
        }
        if let Some(dispatching) = &mut self.dispatching {
            dispatching.remove_copy(self.tasks[task].server as usize);
        }
        if self.slots.is_some() && self.part_of(task).1 >= self.model.need {
            self.free_slots(slot, 1);
        }
        let part = &mut self.parts[slot];
        part.finished += u16::from(reply == Reply::Finished);
        part.present -= 1;
        if part.is_closed {
            self.release_if_empty(slot);
        } else if usize::from(part.finished) == self.model.need {
            self.close(slot);
            self.count_part(self.parts[slot].job as usize);
        } else if reply == Reply::Refused {
            part.refused += 1;
            self.drop_if_lost(slot);
        }
    }

    /// Frees the slot of a closed part, once it has heard from all its copies.
    #[inline]
    fn release_if_empty(&mut self, slot: usize) {
        let part = &mut self.parts[slot];
        if part.present > 0 {
            return;
        }
        let backlog = &mut self.backlogs[part.backlog as usize];
        backlog.parts -= 1.0;
        backlog.work -= part.work;
        part.serial = 0;
        self.parts.release(slot);
    }

    /// Cancels the copies of a part that is done, or that its job can do without.
    #[inline(always)]
    fn close(&mut self, slot: usize) {
        (self.parts[slot].is_closed, self.parts[slot].is_settled) = (true, true);
        if let Some(slots) = &mut self.slots {
            slots.open -= 1;
            self.free_slots(slot, u16::MAX);
        }
        self.release_if_empty(slot);
        let spares_running = self.model.client.cancel == Cancel::Queued;
        let timer = if spares_running { Timer::CancelWaiting } else { Timer::CancelAll };
        self.set(timer, slot, self.model.end_delay);
    }

    /// Counts a finished part of a job, which leaves if that was the last that it needs.
    #[inline(always)]
    fn count_part(&mut self, slot: usize) {
        let job = &mut self.jobs[slot];
        job.parts_left -= 1;
        if job.parts_left == 0 {
            self.depart(slot, false);
            if self.model.client.batch_need.is_some() {
                self.close_open_parts(slot);
            }
        }
    }

    #[inline(always)]
    fn depart(&mut self, slot: usize, has_failed: bool) {
        let job = &mut self.jobs[slot];
        job.is_present = false;
        let outward = 0.5 * self.model.client.round_trip;
        self.log.departures.push(Departure {
            time: self.epoch + self.now,
            kind: job.kind as usize,
            response: self.now - job.arrival,
            wait: lesser(job.first_start, self.now) - job.arrival + outward,
            has_hedged: job.has_hedged,
            retries: job.retries,
            has_failed,
        });
        self.present[job.kind as usize] -= 1;
        self.jobs.release(slot);
    }

    fn close_open_parts(&mut self, job: usize) {
        for place in job * self.model.batch..(job + 1) * self.model.batch {
            let (part, serial) = self.parts_of_jobs[place];
            if self.parts[part].serial == serial && !self.parts[part].is_closed {
                self.close(part);
            }
        }
    }

    #[inline(always)]
    fn set(&mut self, timer: Timer, part: usize, delay: f64) {
        let serial = self.parts[part].serial;
        let timeout = Timeout { due: self.now + delay, timer, part: part as u32, copy: 0, serial };
        if serial != 0 && delay == 0.0 {
            self.expire(timeout);
        } else if serial != 0 && delay.is_finite() {
            self.timers.set(timeout);
        }
    }

    #[inline(always)]
    fn expire(&mut self, Timeout { timer, part, copy, .. }: Timeout) {
        let part = part as usize;
        match timer {
            Timer::Reply(reply) => self.hear_late(part, copy, reply),
            Timer::CancelWaiting => self.cancel(part, false),
            Timer::CancelAll => self.cancel(part, true),
            Timer::Hedge => self.hedge(part),
            Timer::Send => self.send_late(part, copy),
            Timer::Deadline => self.time_out(part),
            Timer::Retry => self.retry(part),
        }
    }

    #[inline(never)]
    fn hear_late(&mut self, part: usize, copy: u16, reply: Reply) {
        self.hear(part, self.copies_of(part).start + usize::from(copy), reply);
    }

    fn cancel(&mut self, part: usize, even_if_started: bool) {
        for task in self.copies_of(part) {
            match self.tasks[task].stage {
                Stage::Unsent | Stage::HeldBack => self.tasks[task].stage = Stage::Gone,
                Stage::Waiting => self.withdraw(task),
                Stage::Started if even_if_started => self.withdraw(task),
                Stage::Started | Stage::Gone => {}
            }
        }
    }
}
