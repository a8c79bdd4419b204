//! What happens to a part after a delay. Each kind of timer has a queue in order of time. With a
//! fixed delay, a new timer always goes at the back. Back-offs are random, so they have a heap.

use crate::numerics::order::lesser;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::hint::select_unpredictable;

const QUEUES: usize = 5;

#[derive(Debug, Clone, Copy)]
pub(super) enum Timer {
    /// A reply about a copy reaches the client.
    Reply(Reply),
    CancelWaiting,
    CancelAll,
    Hedge,
    /// A copy that a dispatcher held back is due.
    Send,
    /// The client gives up on the attempt, unless the part is done.
    Deadline,
    /// A back-off ends. This timer is for a job, and not for a part.
    Retry,
}

/// What a server tells the client of a copy.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reply {
    /// With it, enough copies of its part have started.
    Started,
    Finished,
    Cancelled,
    /// The server's queue was full.
    Refused,
}

impl Timer {
    /// At a tie, the lower queue goes first.
    fn queue(self) -> usize {
        match self {
            Self::Reply(_) => 0,
            Self::CancelWaiting => 1,
            Self::CancelAll => 2,
            Self::Hedge | Self::Send => 3,
            Self::Deadline => 4,
            Self::Retry => QUEUES,
        }
    }
}

/// A timer that has been set for a part.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timeout {
    pub due: f64,
    pub timer: Timer,
    pub part: u32,
    /// The copy of that part which a reply is about.
    pub copy: u16,
    pub serial: u64,
}

pub(super) struct Timers {
    queues: [VecDeque<Timeout>; QUEUES],
    /// The bits of the time at which each back-off ends, which are ordered as that is, and its job.
    backoffs: BinaryHeap<Reverse<(u64, u32)>>,
    /// The time of the first of each queue, and then of the back-offs.
    fronts: [f64; QUEUES + 1],
    /// The time of the first that is due, which is infinite if there is none, and its queue.
    first: (f64, usize),
}

impl Timers {
    pub fn new() -> Self {
        let (queues, backoffs) = Default::default();
        Self { queues, backoffs, fronts: [f64::INFINITY; _], first: (f64::INFINITY, 0) }
    }

    pub fn next_due(&self) -> f64 {
        self.first.0
    }

    #[inline(always)]
    pub fn set(&mut self, timeout: Timeout) {
        let index = timeout.timer.queue();
        let queue = &mut self.queues[index];
        match queue.back() {
            Some(last) if last.due <= timeout.due => return queue.push_back(timeout),
            Some(_) => queue.insert(queue.partition_point(|own| own.due <= timeout.due), timeout),
            None => queue.push_back(timeout),
        }
        self.bring_forward(index, timeout.due);
    }

    pub fn set_retry(&mut self, job: usize, due: f64) {
        self.backoffs.push(Reverse((due.to_bits(), job as u32)));
        self.bring_forward(QUEUES, due);
    }

    /// Notes that the queue with this `index` has a timer that is `due` then.
    #[inline(always)]
    fn bring_forward(&mut self, index: usize, due: f64) {
        self.fronts[index] = lesser(due, self.fronts[index]);
        let is_first = (due < self.first.0) | ((due == self.first.0) & (index < self.first.1));
        self.first = select_unpredictable(is_first, (due, index), self.first);
    }

    pub fn jobs_in_backoff(&self) -> usize {
        self.backoffs.len()
    }

    /// Drops the first deadlines if they are no longer `wanted`. Those of a long timeout would otherwise
    /// fill the memory.
    pub fn prune_deadlines(&mut self, wanted: impl Fn(&Timeout) -> bool) {
        self.prune(Timer::Deadline.queue(), wanted);
    }

    /// Takes the first that is due, and drops those after it that are no longer `wanted`.
    #[inline(always)]
    pub fn pop(&mut self, wanted: impl Fn(&Timeout) -> bool) -> Option<Timeout> {
        let Some(queue) = self.queues.get_mut(self.first.1) else { return self.pop_retry() };
        let first = queue.pop_front().filter(&wanted);
        self.prune(self.first.1, wanted);
        first
    }

    #[inline(always)]
    fn prune(&mut self, index: usize, wanted: impl Fn(&Timeout) -> bool) {
        let queue = &mut self.queues[index];
        while queue.pop_front_if(|next| !wanted(next)).is_some() {}
        let front = queue.front().map(|own| own.due);
        self.set_front(index, front);
    }

    fn pop_retry(&mut self) -> Option<Timeout> {
        let Reverse((bits, job)) = self.backoffs.pop()?;
        self.set_front(QUEUES, self.backoffs.peek().map(|Reverse(own)| f64::from_bits(own.0)));
        let due = f64::from_bits(bits);
        Some(Timeout { due, timer: Timer::Retry, part: job, copy: 0, serial: 0 })
    }

    /// Requires that no job is in back-off.
    pub fn clear(&mut self) {
        self.queues.iter_mut().for_each(VecDeque::clear);
        (self.fronts, self.first.0) = ([f64::INFINITY; _], f64::INFINITY);
    }

    #[inline(always)]
    fn set_front(&mut self, index: usize, due: Option<f64>) {
        self.fronts[index] = due.unwrap_or(f64::INFINITY);
        let earlier =
            |best: (f64, usize), own: (f64, usize)| if own.0 < best.0 { own } else { best };
        self.first = self.fronts.into_iter().zip(0..).fold((f64::INFINITY, 0), earlier);
    }
}

#[test]
fn timers_with_jitter_expire_in_order_of_time() {
    let mut timers = Timers::new();
    for (part, due) in (0..).zip([2.0, 3.0, 1.0, 2.5]) {
        timers.set(Timeout { due, timer: Timer::Hedge, part, copy: 0, serial: 1 });
    }
    let parts: Vec<_> = std::iter::from_fn(|| Some(timers.pop(|_| true)?.part)).collect();
    assert_eq!(parts, [2, 0, 3, 1]);
}
