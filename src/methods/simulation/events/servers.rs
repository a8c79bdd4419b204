//! The servers of the event engine: their queues, their pauses, and the time of each one's next event.

use super::disciplines::{Queue, Rng, Task, TaskId};
use super::event_list::EventList;
use crate::methods::simulation::model::Model;
use crate::methods::simulation::pauses::Spells;
use crate::numerics::order::{greater, lesser};

pub(super) struct Servers<Q> {
    all: Vec<Server<Q>>,
    event_list: EventList,
    pauses: Option<Box<Spells>>,
    /// The copies at which a server refuses another.
    room: u32,
    /// The pace of a server that runs, and of one that is frozen.
    paces: [Pace; 2],
}

/// A factor on the usual speed, and its reciprocal.
#[derive(Clone, Copy)]
struct Pace {
    speed: f64,
    slowdown: f64,
}

impl Pace {
    fn of(speed: f64) -> Self {
        Self { speed, slowdown: 1.0 / speed }
    }
}

struct Server<Q> {
    queue: Q,
    copies: u32,
    served_until: f64,
    /// When it next freezes or thaws.
    switches_at: f64,
    is_frozen: bool,
}

impl<Q: Queue> Servers<Q> {
    /// All are idle, and none is frozen.
    pub fn new(model: &Model, rng: &mut Rng) -> Self {
        let mut pauses = Spells::of(model, rng).map(Box::new);
        let mut event_list = EventList::new(model.servers);
        let server = |index: usize| {
            let switches_at = pauses.as_mut().map_or(f64::INFINITY, |own| own.next(index, false));
            event_list.set(index, switches_at, index);
            let queue = Q::new(model.fleet.workers);
            Server { queue, copies: 0, served_until: 0.0, switches_at, is_frozen: false }
        };
        let all = (0..model.servers).map(server).collect();
        let room = model.fleet.max_queue.map_or(u32::MAX, |n| (n + model.fleet.workers) as u32);
        Self { all, event_list, pauses, room, paces: [1.0, 0.0].map(Pace::of) }
    }

    pub fn do_pause(&self) -> bool {
        self.pauses.is_some()
    }

    /// The time of the first event, and its server.
    #[inline(always)]
    pub fn earliest(&self) -> (f64, usize) {
        self.event_list.earliest()
    }

    #[inline(always)]
    pub fn is_full(&self, server: usize) -> bool {
        self.all[server].copies == self.room
    }

    pub fn shortest_queue(&self) -> u32 {
        self.all.iter().map(|own| own.copies).min().unwrap_or(0)
    }

    /// How many of a server's `workers` hold a copy and are not paused.
    #[inline(always)]
    pub fn busy(&self, server: usize, workers: usize) -> u32 {
        let own = &self.all[server];
        if own.is_frozen { 0 } else { own.copies.min(workers as u32) }
    }

    /// Serves up to `now`. A change to a queue must begin with this, and end with [`resume`](Self::resume).
    #[inline(always)]
    pub fn catch_up(&mut self, server: usize, now: f64, tasks: &mut [Task]) {
        let own = &mut self.all[server];
        let elapsed = now - std::mem::replace(&mut own.served_until, now);
        own.queue.serve(elapsed * self.paces[usize::from(own.is_frozen)].speed, tasks);
    }

    #[inline(always)]
    pub fn add(&mut self, server: usize, task: TaskId, tasks: &mut [Task]) {
        self.all[server].copies += 1;
        self.all[server].queue.add(task, tasks);
    }

    /// Takes a copy out, and returns the service that it had.
    #[inline(always)]
    pub fn remove(&mut self, server: usize, task: TaskId, tasks: &mut [Task]) -> f64 {
        self.all[server].copies -= 1;
        self.all[server].queue.remove(task, tasks)
    }

    /// Multiplies the usual speed of all servers by `speed` from `now` on. Pauses keep their times.
    pub fn set_speed(&mut self, speed: f64, now: f64, tasks: &mut [Task]) {
        for server in 0..self.all.len() {
            self.catch_up(server, now, tasks);
        }
        self.paces[0] = Pace::of(speed);
        (0..self.all.len()).for_each(|server| self.book(server, tasks));
    }

    /// Lets a server choose what to serve, books its next event, and returns any copy that it turns to.
    #[inline(always)]
    pub fn resume(&mut self, server: usize, tasks: &mut [Task], rng: &mut Rng) -> Option<TaskId> {
        let taken = self.all[server].queue.resume(tasks, rng);
        self.book(server, tasks);
        taken
    }

    #[inline(always)]
    fn book(&mut self, server: usize, tasks: &[Task]) {
        let own = &self.all[server];
        let slowdown = self.paces[usize::from(own.is_frozen)].slowdown;
        let due = own.served_until + greater(own.queue.until_event(tasks), 0.0) * slowdown;
        // At a speed of 0 that is infinite or NaN, and the switch comes first.
        self.event_list.set(server, lesser(due, own.switches_at), server);
    }

    /// Handles a server's event, and returns the copy that has finished, if any.
    #[inline(always)]
    pub fn fire(&mut self, server: usize, now: f64, tasks: &mut [Task]) -> Option<TaskId> {
        self.catch_up(server, now, tasks);
        let own = &mut self.all[server];
        if now < own.switches_at {
            return own.queue.fire(tasks);
        }
        own.is_frozen = !own.is_frozen;
        let spell =
            self.pauses.as_mut().map_or(f64::INFINITY, |all| all.next(server, own.is_frozen));
        own.switches_at = now + spell;
        None
    }

    /// Freezes a server from the start until this `time`.
    pub fn stall(&mut self, server: usize, time: f64) {
        (self.all[server].is_frozen, self.all[server].switches_at) = (true, time);
        self.event_list.set(server, time, server);
    }

    /// Makes `now` the time 0, when no server has a copy.
    pub fn restart_clock(&mut self, now: f64) {
        for (index, server) in self.all.iter_mut().enumerate() {
            (server.served_until, server.switches_at) = (0.0, server.switches_at - now);
            self.event_list.set(index, server.switches_at, index);
        }
    }
}
