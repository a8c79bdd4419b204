//! First come, first served, by one or more workers.

use super::{Queue, Rng, Task, TaskId};
use crate::methods::simulation::events::event_list::EventList;
use crate::numerics::order::lesser;
use std::hint::select_unpredictable;

/// The link from either end of the queue.
const NONE: u32 = u32::MAX;

/// The `place` of a copy that waits, and so has no worker.
const WAITING: u32 = u32::MAX;

#[derive(Debug, Default)]
pub(in crate::methods::simulation::events) struct Fcfs {
    workers: u32,
    busy: u32,
    /// The next worker to take a copy, if one is idle.
    idle: u32,
    /// The ends of the list of waiting copies, which their `links` join.
    first: u32,
    last: u32,
    /// The time for which the server has worked since it was last idle.
    worked: f64,
    /// For each worker, the value of `worked` at which it finishes, and its copy. An idle one has the next idle one
    /// instead. A heap's branches could not be predicted.
    running: EventList,
}

impl Fcfs {
    #[inline(always)]
    fn unlink(&mut self, task: TaskId, tasks: &mut [Task]) {
        let [before, after] = tasks[task].links;
        match before {
            NONE => self.first = after,
            _ => tasks[before as usize].links[1] = after,
        }
        match after {
            NONE => self.last = before,
            _ => tasks[after as usize].links[0] = before,
        }
    }
}

impl Queue for Fcfs {
    fn new(workers: usize) -> Self {
        let mut running = EventList::new(workers);
        (0..workers).for_each(|worker| running.set(worker, f64::INFINITY, worker + 1));
        Self { workers: workers as u32, first: NONE, last: NONE, running, ..Self::default() }
    }

    #[inline(always)]
    fn add(&mut self, task: TaskId, tasks: &mut [Task]) {
        (tasks[task].links, tasks[task].place) = ([self.last, NONE], WAITING);
        match std::mem::replace(&mut self.last, task as u32) {
            NONE => self.first = task as u32,
            before => tasks[before as usize].links[1] = task as u32,
        }
    }

    #[inline(always)]
    fn remove(&mut self, task: TaskId, tasks: &mut [Task]) -> f64 {
        if tasks[task].place == WAITING {
            self.unlink(task, tasks);
            return 0.0;
        }
        let worker = tasks[task].place;
        let end = self.running.get(worker as usize).0;
        self.running.set(worker as usize, f64::INFINITY, self.idle as usize);
        (self.idle, self.busy) = (worker, self.busy - 1);
        // `left` holds the value of `worked` at its start.
        lesser(self.worked, end) - tasks[task].left
    }

    #[inline(always)]
    fn resume(&mut self, tasks: &mut [Task], _: &mut Rng) -> Option<TaskId> {
        if self.first == NONE || self.busy == self.workers {
            return None;
        }
        let (next, worker) = (self.first as usize, self.idle);
        self.unlink(next, tasks);
        self.worked = select_unpredictable(self.busy == 0, 0.0, self.worked);
        (self.idle, self.busy) = (self.running.get(worker as usize).1 as u32, self.busy + 1);
        (tasks[next].left, tasks[next].place) = (self.worked, worker);
        self.running.set(worker as usize, self.worked + tasks[next].size, next);
        Some(next)
    }

    fn serve(&mut self, elapsed: f64, _: &mut [Task]) {
        self.worked += elapsed;
    }

    fn until_event(&self, _: &[Task]) -> f64 {
        self.running.earliest().0 - self.worked
    }

    fn fire(&mut self, _: &mut [Task]) -> Option<TaskId> {
        (self.busy > 0).then(|| self.running.earliest().1)
    }
}
