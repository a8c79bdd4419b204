//! Which copies of a part are sent and when, and what the client sees of a job. Both scalar engines
//! use this.

use super::model::Model;
use super::statistics::Tally;
use crate::model::Bucket;
use crate::numerics::order::lesser;
use std::ops::Range;

/// A token counts as whole from here, since ten tenths fall just short of 1.
const WHOLE_TOKEN: f64 = 1.0 - 1e-9;

/// The warm-up test sees a bucket in steps of this many tokens, and of as many parts' deposits.
/// Finer steps would show a cycle that follows the count of parts, and never dies out.
const TOKENS_PER_LEVEL: f64 = 4.0;

/// A job that has left the system.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Departure {
    /// When it left, counted from the start of the run.
    pub time: f64,
    pub kind: usize,
    /// The time since its first arrival.
    pub response: f64,
    pub wait: f64,
    pub has_hedged: bool,
    pub retries: u8,
    pub has_failed: bool,
}

impl Departure {
    #[inline(always)]
    pub fn record(&self, tally: &mut Tally) {
        if self.has_failed {
            tally.record_failure(self.response);
        } else {
            tally.record(self.kind, self.response, self.wait);
        }
        tally.retries += u64::from(self.retries);
        tally.hedged += u64::from(self.has_hedged);
    }
}

/// How far a part has got through its copies. They are sent in their order, so a hedge that the
/// budget refuses leaves its server to the next.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sending {
    /// The copies that have been due, whether or not they were allowed.
    offered: u16,
    pub sent: u16,
    /// The copies for which its shard has servers.
    pub usable: u16,
}

pub(super) struct Sender {
    width: usize,
    /// The copies that go on arrival, and at each hedging delay.
    at_first: usize,
    per_hedge: usize,
    hedge_after: Option<f64>,
    hedge_tokens: Option<Tokens>,
}

impl Sender {
    pub fn new(model: &Model) -> Self {
        let Model { need, width, hedge_after, .. } = *model;
        Self {
            width,
            at_first: if hedge_after.is_some() { need } else { width },
            per_hedge: if model.client.hedges_in_turn() { 1 } else { width },
            hedge_after,
            hedge_tokens: model.client.bucket().map(|bucket| Tokens::new(bucket, model)),
        }
    }

    /// Credits a new part to the budget. The copies that it counts as sent go at once.
    #[inline]
    pub fn begin_part(&mut self, usable: usize) -> Sending {
        self.hedge_tokens.iter_mut().for_each(Tokens::deposit);
        let sent = self.at_first.min(usable) as u16;
        Sending { offered: self.at_first as u16, sent, usable: usable as u16 }
    }

    /// The time until the next hedge of a part, if it has any left.
    #[inline]
    pub fn next_delay(&self, part: Sending) -> Option<f64> {
        self.hedge_after.filter(|_| usize::from(part.offered) < self.width)
    }

    /// Whether that hedge is its first.
    #[inline]
    pub fn is_first_hedge(&self, part: Sending) -> bool {
        usize::from(part.offered) == self.at_first
    }

    /// The copies of that hedge which have a server and which the budget allows, if there is `room`
    /// for so many. They are paid for.
    #[inline]
    pub fn hedge(&mut self, part: &mut Sending, room: usize) -> Range<usize> {
        let first = part.sent;
        let due = self.per_hedge.min(self.width - usize::from(part.offered)) as u16;
        let last = part.usable.min(first + room.min(due.into()) as u16);
        while part.sent < last && self.hedge_tokens.as_mut().is_none_or(Tokens::take) {
            part.sent += 1;
        }
        part.offered += due;
        first.into()..part.sent.into()
    }

    /// Lets no further hedge of a part fall due.
    pub fn give_up(&self, part: &mut Sending) {
        part.offered = self.width as u16;
    }

    /// The most copies that a part can have sent in the end.
    pub fn most_sent(&self, part: Sending) -> usize {
        let to_come = self.width - usize::from(part.offered);
        (usize::from(part.sent) + to_come).min(part.usable.into())
    }

    pub fn level(&self) -> Option<f64> {
        self.hedge_tokens.as_ref().map(Tokens::level)
    }
}

/// What a token bucket holds.
pub(super) struct Tokens {
    bucket: Bucket,
    held: f64,
}

impl Tokens {
    pub fn new(bucket: Bucket, model: &Model) -> Self {
        Self { bucket, held: if model.is_saturated { 0.0 } else { bucket.size } }
    }

    /// How full the bucket is. A large one can take longer to settle than the queues do.
    pub fn level(&self) -> f64 {
        (self.held / (TOKENS_PER_LEVEL * (1.0 + self.bucket.deposit))).floor()
    }

    #[inline]
    pub fn deposit(&mut self) {
        self.held = lesser(self.held + self.bucket.deposit, self.bucket.size);
    }

    #[inline]
    pub fn take(&mut self) -> bool {
        let can_pay = self.held >= WHOLE_TOKEN;
        self.held -= f64::from(can_pay);
        can_pay
    }
}
