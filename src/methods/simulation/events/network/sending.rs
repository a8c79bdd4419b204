//! How copies get their servers, and reach them.

use super::Network;
use crate::base::Result;
use crate::methods::simulation::events::disciplines::{Queue, Stage, TaskId};
use crate::methods::simulation::events::timers::{Timeout, Timer};
use std::ops::Range;

impl<Q: Queue> Network<Q> {
    /// Lets any dispatcher choose servers for these `copies` of a part, and returns those that got one.
    #[inline(always)]
    pub(super) fn place(&mut self, part: usize, copies: Range<usize>) -> Range<usize> {
        let (first, time) = (self.copies_of(part).start, self.time());
        let Some(dispatching) = self.dispatching.as_mut().filter(|_| !copies.is_empty()) else {
            return copies;
        };
        let (earlier, later) = self.tasks[first..].split_at_mut(copies.start);
        let (shard, earlier) = (self.parts[part].shard, earlier.iter().map(|own| own.server));
        let servers = dispatching.place(shard, earlier, copies.len(), time, &mut self.rng);
        later.iter_mut().zip(servers).for_each(|(own, &server)| own.server = server);
        let copies = copies.start..copies.start + servers.len();
        self.parts[part].sending.sent = copies.end as u16;
        if !dispatching.delays().is_empty() {
            self.hold_back(part);
        }
        self.book(first + copies.start..first + copies.end);
        copies
    }

    /// Sets a timer for each copy of a part that the dispatcher sends later.
    #[inline(never)]
    fn hold_back(&mut self, part: usize) {
        let (first, serial) = (self.copies_of(part).start, self.parts[part].serial);
        let Some(dispatching) = &mut self.dispatching else { return };
        dispatching.hold_back();
        for &(copy, delay) in dispatching.delays() {
            self.tasks[first + copy].stage = Stage::HeldBack;
            let (due, part, copy) = (self.now + delay, part as u32, copy as u16);
            self.timers.set(Timeout { due, timer: Timer::Send, part, copy, serial });
        }
    }

    /// Counts those of these `tasks` that go now in the servers' waits.
    #[inline(always)]
    fn book(&mut self, tasks: Range<TaskId>) {
        let time = self.time();
        let Some(dispatching) = &mut self.dispatching else { return };
        let going = tasks.filter(|&task| self.tasks[task].stage == Stage::Unsent);
        let copy = |task: TaskId| (self.tasks[task].server as usize, self.tasks[task].size);
        dispatching.book(time, going.map(copy));
    }

    /// Sends a copy that was held back, if its part still needs it.
    #[inline(never)]
    pub(super) fn send_late(&mut self, part: usize, copy: u16) {
        let task = self.copies_of(part).start + usize::from(copy);
        if !self.parts[part].is_settled {
            self.tasks[task].stage = Stage::Unsent;
            self.book(task..task + 1);
            self.deliver(part, task);
        }
    }

    /// Sends these `copies` of a part, in order, and sets the timer of its next hedge. If enough start
    /// at once and cancelling takes no time, the rest never reach a server.
    #[inline(always)]
    pub(super) fn send(&mut self, part: usize, copies: Range<usize>) {
        let first = self.copies_of(part).start;
        for task in first + copies.start..first + copies.end {
            if self.tasks[task].stage == Stage::Unsent {
                self.deliver(part, task);
            }
        }
        if let Some(delay) = self.sender.next_delay(self.parts[part].sending) {
            self.set(Timer::Hedge, part, delay);
        }
    }

    #[inline(always)]
    fn deliver(&mut self, part: usize, task: TaskId) {
        self.counter += 1;
        self.parts[part].present += 1;
        let own = &mut self.tasks[task];
        let server = own.server as usize;
        (own.stage, own.ticket) = (Stage::Waiting, self.counter);
        if let Some(dispatching) = &mut self.dispatching {
            dispatching.add_copy(server);
            own.size = dispatching.time_on(server, own.size);
        }
        own.left = own.size;
        if self.servers.is_full(server) {
            return self.refuse(task);
        }
        self.log.meter.count_arrival(server, self.tasks[task].size);
        if let Some(gauge) = &mut self.log.gauge {
            gauge.count_arrival(task, self.epoch + self.now);
        }
        self.servers.catch_up(server, self.now, &mut self.tasks);
        self.servers.add(server, task, &mut self.tasks);
        self.resume(server);
    }

    /// Fails if a caller's dispatcher has broken a rule.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.dispatching.iter().try_for_each(|own| own.check())
    }

    /// The longest time for which a dispatcher has held a copy back.
    pub fn longest_delay(&self) -> f64 {
        self.dispatching.as_ref().map_or(0.0, |own| own.longest_delay)
    }
}
