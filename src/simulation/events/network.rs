//! The servers of the event engine, and the life of each job, part and copy on them.

use super::disciplines::{Queue, Rng, Task, TaskId};
use super::event_list::EventList;
use super::pool::Pool;
use crate::simulation::input::Block;
use crate::simulation::model::Model;
use crate::simulation::statistics::State;
use std::collections::VecDeque;

#[derive(Debug, Default)]
struct Job {
    number: u64,
    kind: usize,
    arrival: f64,
    first_start: Option<f64>,
    parts_left: usize,
}

/// A part in slot `p` owns the copies from `p * width`.
#[derive(Debug, Default)]
struct Part {
    job: usize,
    kind: usize,
    /// Tells this part from earlier ones in its slot, and is 0 once it has gone.
    serial: u64,
    started: usize,
    finished: usize,
    /// Its copies that are at a server.
    present: usize,
    /// How long it would hold idle servers.
    work: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
enum Stage {
    Unsent,
    Waiting,
    Started,
    #[default]
    Gone,
}

#[derive(Debug, Clone, Copy, Default)]
struct Placement {
    server: u32,
    stage: Stage,
}

/// Something that happens to a part after a fixed delay. Each kind is due in the order in which it
/// was set, so a plain queue holds it.
#[derive(Debug, Clone, Copy)]
enum Timer {
    CancelWaiting,
    CancelAll,
    Hedge,
}

/// In the order in which they expire at a tie.
const TIMERS: [Timer; 3] = [Timer::CancelWaiting, Timer::CancelAll, Timer::Hedge];

/// A timer that has been set for a part.
#[derive(Debug, Clone, Copy)]
struct Timeout {
    due: f64,
    part: usize,
    serial: u64,
}

/// A job that is done.
#[derive(Debug, Clone, Copy)]
pub(in crate::simulation) struct Departure {
    /// Its place in the order of arrival, from 0.
    #[cfg_attr(not(test), expect(dead_code, reason = "tests follow single jobs"))]
    pub number: u64,
    pub kind: usize,
    pub response: f64,
    pub wait: f64,
}

/// What has happened since these were last emptied.
#[derive(Debug, Default)]
pub(in crate::simulation) struct Log {
    pub departures: Vec<Departure>,
    /// The service of the copies that have left.
    pub cost: f64,
}

/// What is present of one job type, and what has arrived since the start.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::simulation) struct Backlog {
    pub jobs: usize,
    pub parts: f64,
    pub work: f64,
    pub parts_arrived: f64,
    pub work_arrived: f64,
}

pub(super) struct Network<Q> {
    model: Model,
    now: f64,
    /// Each server's queue, and the time up to which it has been served.
    servers: Vec<(Q, f64)>,
    event_list: EventList,
    timeouts: [VecDeque<Timeout>; 3],
    jobs: Pool<Job>,
    parts: Pool<Part>,
    tasks: Vec<Task>,
    placements: Vec<Placement>,
    arrivals: u64,
    /// The source of the serial numbers of parts, and the arrival order of copies.
    counter: u64,
    rng: Rng,
    /// Scratch space for the sizes of a part's copies.
    sizes: Vec<f64>,
    pub backlogs: Vec<Backlog>,
    pub log: Log,
}

impl<Q: Queue> Network<Q> {
    pub fn new(model: &Model, rng: Rng) -> Self {
        Self {
            model: model.clone(),
            now: 0.0,
            servers: (0..model.servers).map(|_| Default::default()).collect(),
            event_list: EventList::new(model.servers),
            timeouts: Default::default(),
            jobs: Pool::default(),
            parts: Pool::default(),
            tasks: Vec::new(),
            placements: Vec::new(),
            arrivals: 0,
            counter: 0,
            rng,
            sizes: Vec::new(),
            backlogs: vec![Backlog::default(); model.kinds()],
            log: Log::default(),
        }
    }

    /// The parts that still have a copy at a server.
    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// The work that is present, given the `cost` so far.
    pub fn state(&self, cost: f64) -> State {
        let mut state = State::new(self.backlogs.len(), cost);
        let time_scale = self.model.time_scale();
        for part in self.parts.slots().iter().filter(|part| part.serial != 0) {
            state.add(part.kind, part.work, time_scale);
        }
        state
    }

    /// Handles every event in the next `duration`. At a tie, a completion goes before a timer.
    pub fn pass(&mut self, duration: f64) {
        let end = self.now + duration;
        loop {
            let (due, server) = self.event_list.earliest();
            match self.next_timeout().filter(|(_, timeout)| timeout.due < due) {
                Some((timer, timeout)) if timeout.due <= end => {
                    self.now = timeout.due;
                    self.timeouts[timer as usize].pop_front();
                    self.expire(timer, timeout.part);
                }
                None if due <= end => {
                    self.now = due;
                    self.fire(server);
                }
                _ => break,
            }
        }
        // An empty system has no time on record, so the clock can regain its precision.
        self.now = if self.parts.len() == 0 { 0.0 } else { end };
    }

    /// Dispatches the job at one step and lane of a block.
    pub fn arrive(&mut self, block: &Block, step: usize, lane: usize) {
        let kind = block.kinds[step][lane] as usize;
        let (width, batch) = (self.model.width, self.model.batch);
        let job = self.jobs.insert(Job {
            number: self.arrivals,
            kind,
            arrival: self.now,
            first_start: None,
            parts_left: batch,
        });
        self.arrivals += 1;
        self.backlogs[kind].jobs += 1;
        let priority =
            self.model.topology().map_or(0, |topology| topology.types()[kind].priority());
        for first_row in (step * batch..(step + 1) * batch).map(|part| part * width) {
            let part = self.new_part(job, kind);
            for (task, row) in self.copies_of(part).zip(first_row..) {
                let (server, size) = (block.servers[row][lane], block.times[row][lane]);
                let is_padding = server as usize >= self.model.servers;
                let stage = if is_padding { Stage::Gone } else { Stage::Unsent };
                self.placements[task] = Placement { server, stage };
                self.tasks[task] = Task { size, left: size, priority, ..Task::default() };
            }
            self.add_to_backlog(part);
            let at_once = if self.model.hedge_after.is_some() { self.model.need } else { width };
            self.send(part, at_once);
            if let Some(delay) = self.model.hedge_after {
                self.set(Timer::Hedge, part, delay);
            }
        }
    }

    fn new_part(&mut self, job: usize, kind: usize) -> usize {
        self.counter += 1;
        let part = self.parts.insert(Part { job, kind, serial: self.counter, ..Part::default() });
        let end = self.copies_of(part).end.max(self.tasks.len());
        self.tasks.resize(end, Task::default());
        self.placements.resize(end, Placement::default());
        part
    }

    fn add_to_backlog(&mut self, part: usize) {
        let real =
            self.copies_of(part).filter(|&task| self.placements[task].stage == Stage::Unsent);
        let work = self.model.holding_time(real.map(|task| self.tasks[task].size), &mut self.sizes);
        self.parts[part].work = work;
        let backlog = &mut self.backlogs[self.parts[part].kind];
        backlog.parts += 1.0;
        backlog.work += work;
        backlog.parts_arrived += 1.0;
        backlog.work_arrived += work;
    }

    fn copies_of(&self, part: usize) -> std::ops::Range<TaskId> {
        part * self.model.width..(part + 1) * self.model.width
    }

    /// Sends the unsent ones among the first `count` copies, in order. If enough start at once and
    /// cancelling takes no time, the rest are never sent.
    fn send(&mut self, part: usize, count: usize) {
        for task in self.copies_of(part).take(count) {
            if self.placements[task].stage == Stage::Unsent {
                self.counter += 1;
                self.tasks[task].ticket = self.counter;
                self.placements[task].stage = Stage::Waiting;
                self.parts[part].present += 1;
                let server = self.catch_up(task);
                self.servers[server].0.add(task, &mut self.tasks);
                self.resume(server);
            }
        }
    }

    /// Serves the server of `task` up to now, and returns it.
    fn catch_up(&mut self, task: TaskId) -> usize {
        let server = self.placements[task].server as usize;
        self.serve(server);
        server
    }

    fn serve(&mut self, server: usize) {
        let (queue, served_until) = &mut self.servers[server];
        queue.serve(self.now - std::mem::replace(served_until, self.now), &mut self.tasks);
    }

    /// Lets a server choose what to serve after a change, and books its next event.
    fn resume(&mut self, server: usize) {
        let queue = &mut self.servers[server].0;
        let taken = queue.resume(&mut self.tasks, &mut self.rng);
        self.event_list.set(server, self.now + queue.until_event(&self.tasks).max(0.0));
        if let Some(task) = taken.filter(|&task| self.placements[task].stage == Stage::Waiting) {
            self.start(task);
        }
    }

    fn start(&mut self, task: TaskId) {
        let slot = task / self.model.width;
        self.placements[task].stage = Stage::Started;
        let part = &mut self.parts[slot];
        part.started += 1;
        if part.started == 1 {
            self.jobs[part.job].first_start.get_or_insert(self.now);
        }
        if let Some(delay) = self.model.start_delay.filter(|_| part.started == self.model.need) {
            self.set(Timer::CancelWaiting, slot, delay);
        }
    }

    fn fire(&mut self, server: usize) {
        self.serve(server);
        let Some(task) = self.servers[server].0.fire(&mut self.tasks) else {
            return self.resume(server);
        };
        let slot = task / self.model.width;
        self.parts[slot].finished += 1;
        let is_done = self.parts[slot].finished == self.model.need;
        self.withdraw(task);
        if is_done {
            self.finish_part(self.parts[slot].job);
            self.set(Timer::CancelAll, slot, self.model.end_delay);
        }
    }

    fn finish_part(&mut self, slot: usize) {
        let job = &mut self.jobs[slot];
        job.parts_left -= 1;
        if job.parts_left == 0 {
            let response = self.now - job.arrival;
            let wait = job.first_start.unwrap_or(self.now) - job.arrival;
            self.log.departures.push(Departure {
                number: job.number,
                kind: job.kind,
                response,
                wait,
            });
            self.backlogs[job.kind].jobs -= 1;
            self.jobs.release(slot);
        }
    }

    /// Takes a copy from its server, and frees its part if that was the last one.
    fn withdraw(&mut self, task: TaskId) {
        let (server, slot) = (self.catch_up(task), task / self.model.width);
        self.placements[task].stage = Stage::Gone;
        self.log.cost += self.servers[server].0.remove(task, &mut self.tasks);
        self.parts[slot].present -= 1;
        if self.parts[slot].present == 0 {
            let backlog = &mut self.backlogs[self.parts[slot].kind];
            backlog.parts -= 1.0;
            backlog.work -= self.parts[slot].work;
            self.parts[slot].serial = 0;
            self.parts.release(slot);
        }
        self.resume(server);
    }

    fn set(&mut self, timer: Timer, part: usize, delay: f64) {
        let serial = self.parts[part].serial;
        if serial != 0 && delay == 0.0 {
            self.expire(timer, part);
        } else if serial != 0 && delay.is_finite() {
            self.timeouts[timer as usize].push_back(Timeout {
                due: self.now + delay,
                part,
                serial,
            });
        }
    }

    /// The first timeout that is due. Those of parts that have gone are dropped on the way.
    fn next_timeout(&mut self) -> Option<(Timer, Timeout)> {
        let mut first: Option<(Timer, Timeout)> = None;
        for (timer, timeouts) in TIMERS.into_iter().zip(&mut self.timeouts) {
            let is_stale = |timeout: &Timeout| self.parts[timeout.part].serial != timeout.serial;
            while timeouts.front().is_some_and(is_stale) {
                timeouts.pop_front();
            }
            let Some(&timeout) = timeouts.front() else { continue };
            if first.is_none_or(|(_, first)| timeout.due < first.due) {
                first = Some((timer, timeout));
            }
        }
        first
    }

    fn expire(&mut self, timer: Timer, part: usize) {
        if let Timer::Hedge = timer {
            let Part { started, finished, .. } = self.parts[part];
            let progress = if self.model.start_delay.is_some() { started } else { finished };
            if progress < self.model.need {
                self.send(part, self.model.width);
            }
            return;
        }
        for task in self.copies_of(part) {
            match (self.placements[task].stage, timer) {
                (Stage::Unsent, _) => self.placements[task].stage = Stage::Gone,
                (Stage::Waiting, _) | (Stage::Started, Timer::CancelAll) => self.withdraw(task),
                _ => {}
            }
        }
    }
}
