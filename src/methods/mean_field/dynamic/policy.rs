//! What the client does, in the form that the solver needs.

use super::bucket::Grants;
use crate::base::{Error, Result};
use crate::methods::mean_field::race::{Race, Turn};
use crate::model::{Cancel, Client};
use crate::numerics::binomial::MAX_NEEDED;

/// The maximum rounds of sending. The work is quadratic in them.
pub(super) const MAX_TURNS: usize = 8;

/// The longest that a job may be kept waiting by its client, in mean service times.
const LONGEST_DELAY: f64 = 1e12;

#[derive(Debug, Clone)]
pub(super) struct Policy {
    pub need: usize,
    pub batch: usize,
    pub race: Race,
    /// Those of the race.
    pub turns: Vec<Turn>,
    /// It is `Never` if there is nothing to cancel, and `Start` only if there are spare copies.
    pub cancel: Cancel,
    /// The cancel delay, which is infinite if nothing is cancelled.
    pub delay: f64,
    /// It is infinite if there is none.
    pub timeout: f64,
    /// The longest back-off before each retry.
    pub backoffs: Vec<f64>,
    pub retry_grants: Option<Grants>,
    pub hedge_grants: Option<Grants>,
    /// The mean time of a copy.
    pub unit: f64,
}

impl Policy {
    /// # Errors
    /// [`Error::NoMethod`] with the reason, if the solver does not cover the client.
    pub fn new(client: &Client) -> Result<Self> {
        let cancel = match client.cancel {
            _ if !client.is_redundant() && client.timeout.is_none() => Cancel::Never,
            Cancel::Start if !client.is_redundant() => Cancel::Completion,
            other => other,
        };
        let policy = Self {
            need: client.need,
            batch: client.batch,
            race: Race::of(client),
            turns: Race::of(client).turns().collect(),
            cancel,
            delay: if cancel == Cancel::Never { f64::INFINITY } else { client.cancel_delay },
            timeout: client.timeout.unwrap_or(f64::INFINITY),
            backoffs: (0..client.retries).map(|attempt| client.backoff_after(attempt)).collect(),
            retry_grants: client.retry_bucket().map(Grants::new),
            hedge_grants: client.bucket().map(Grants::new),
            unit: client.mean_copy().value,
        };
        let gap = policy.gaps(client).into_iter().find(|gap| gap.0);
        gap.map_or(Ok(policy), |(_, kind)| Err(uncovered(kind)))
    }

    /// Each kind of system that is not covered, and whether this is one.
    fn gaps(&self, client: &Client) -> [(bool, &'static str); 6] {
        let is_simple_race = self.need == 1 && self.delay == 0.0 && self.turns.len() <= 2;
        let asks_singly = self.batch == 1 && self.turns[1..].iter().all(|turn| turn.count == 1);
        [
            (!self.unit.is_finite(), "with an infinite mean service time"),
            (self.need > MAX_NEEDED, "that need more than 64 copies"),
            (self.turns.len() > MAX_TURNS, "that send more than 7 hedges one by one"),
            (
                self.cancel == Cancel::Start && !is_simple_race,
                "that cancel on start with a need above 1, a delay, or hedges one by one",
            ),
            (
                client.bucket().is_some() && !asks_singly,
                "that ask a hedge budget for several tokens at once",
            ),
            (
                self.memory() > LONGEST_DELAY * self.unit,
                "with a delay above 1e12 mean service times",
            ),
        ]
    }

    pub fn retries(&self) -> usize {
        self.backoffs.len()
    }

    pub fn can_fail(&self) -> bool {
        self.timeout.is_finite()
    }

    pub fn send(&self) -> usize {
        self.turns.iter().map(|turn| turn.count).sum()
    }

    /// A bound on the mean copies of a part, over all its attempts.
    pub fn most_copies(&self) -> f64 {
        let granted = |most: usize, grants: &Option<Grants>| {
            grants.as_ref().map_or(most as f64, |own| own.deposit.min(most as f64))
        };
        let first = self.turns[0].count;
        let of_attempt = first as f64 + granted(self.send() - first, &self.hedge_grants);
        of_attempt * (1.0 + granted(self.retries(), &self.retry_grants))
    }

    pub fn last_hedge(&self) -> f64 {
        self.turns[self.turns.len() - 1].sent
    }

    /// Whether delay adds to the traffic.
    pub fn has_feedback(&self) -> bool {
        self.retries() > 0 || self.turns.len() > 1
    }

    /// Whether one copy can cancel another.
    pub fn has_race(&self) -> bool {
        self.cancel != Cancel::Never && self.send() > self.need
    }

    /// Whether all copies go together, and are cancelled as soon as enough are done.
    pub fn is_even_race(&self) -> bool {
        let is_prompt = self.cancel == Cancel::Completion && self.delay == 0.0;
        self.has_race() && is_prompt && self.turns.len() == 1
    }

    /// Whether a copy can be cancelled in service, with no other copy done at that moment.
    pub fn stops_running_copies(&self) -> bool {
        let is_timed = self.timeout.is_finite() || self.delay > 0.0;
        is_timed && matches!(self.cancel, Cancel::Completion | Cancel::Start)
    }

    /// Whether the work of a copy depends on a server that its part has yet to try.
    pub fn looks_ahead(&self) -> bool {
        self.has_race() && self.turns.len() > 1
    }

    /// The age of an attempt at which its timeout reaches the servers. It may be infinite.
    pub fn deadline(&self) -> f64 {
        self.timeout + self.delay
    }

    /// The time from a job's arrival to the last copy that it may send.
    pub fn last_copy(&self) -> f64 {
        self.backoffs.iter().map(|backoff| self.timeout + backoff).sum::<f64>() + self.last_hedge()
    }

    /// A time after which nothing that the client does depends on the past but through the queues.
    pub fn memory(&self) -> f64 {
        let delay = if self.delay.is_finite() { self.delay } else { 0.0 };
        self.last_copy() + delay + self.unit
    }

    /// The least time after which the state of the servers can affect the work that arrives.
    pub fn reaction_time(&self) -> f64 {
        let of_hedges = self.turns.get(1).map(|turn| turn.sent);
        let of_retries = (self.retries() > 0).then_some(self.timeout);
        let of_race = self.has_race().then_some(0.0);
        [of_hedges, of_retries, of_race].into_iter().flatten().fold(f64::INFINITY, f64::min)
    }
}

pub(super) fn uncovered(kind: &str) -> Error {
    Error::NoMethod(format!("the mean-field solver does not cover systems {kind}"))
}
