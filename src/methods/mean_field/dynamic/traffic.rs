//! The attempts and hedges that a path gives rise to, and how long an attempt takes.

use super::path::{Detail, Grid, HEDGE_GRANT, Moment, Path, RETRIES, RETRY_GRANT};
use super::policy::{MAX_TURNS, Policy};
use crate::methods::mean_field::race::Turn;
use crate::model::Cancel;
use crate::numerics::logs::ln_any;
use arrayvec::ArrayVec;

/// The cost of reading a tail at one time, and of finding the rate of one retry.
pub(super) const LOOKUP_WORK: f64 = 60.0;
const RETRY_WORK: f64 = 300.0;

/// One attempt of a part, with the state of the servers at each of its turns.
pub(super) struct Attempt<'a> {
    path: &'a Path,
    pub start: f64,
    /// Each with the probability that the budget allows its copy.
    pub turns: ArrayVec<(Turn, Moment<'a>, f64), MAX_TURNS>,
}

impl Path {
    /// The rate at which the attempts with this `index` begin, over the usual rate of jobs.
    fn arrivals(&self, index: usize, time: f64) -> f64 {
        let Some(retry) = index.checked_sub(1) else { return self.disturbance.at(time).traffic };
        let rate = match time - self.policy.backoffs[retry] {
            from if from < time => self.average(RETRIES + retry, from, time),
            _ => self.at(time).reading(RETRIES + retry),
        };
        rate.max(0.0)
    }

    /// The cost of one solution on a `grid`, with its traffic.
    pub fn work_on(&self, grid: &dyn Grid) -> f64 {
        let Policy { need, turns, .. } = &*self.policy;
        let lookups = (turns.len() * turns.len()) as f64 * LOOKUP_WORK;
        let race = lookups + (turns.len() * need * self.policy.send()) as f64;
        let of_retries = (self.policy.retries() * (1 + turns.len())) as f64 * RETRY_WORK;
        grid.work()
            + of_retries
            + f64::from(self.policy.has_race()) * race * grid.nodes().len() as f64
    }

    /// The rate of all attempts together, over the usual rate of jobs.
    pub fn attempts(&self, time: f64) -> f64 {
        (0..=self.policy.retries()).map(|index| self.arrivals(index, time)).sum()
    }

    pub fn attempt(&self, start: f64) -> Attempt<'_> {
        let turn = |&turn: &Turn| {
            let moment = self.at(start + turn.sent);
            let is_rationed = turn.sent > 0.0 && self.policy.hedge_grants.is_some();
            let grant = if is_rationed { moment.reading(HEDGE_GRANT).clamp(0.0, 1.0) } else { 1.0 };
            (turn, moment, grant)
        };
        Attempt { path: self, start, turns: self.policy.turns.iter().map(turn).collect() }
    }

    /// The workload above which the timeout cancels a copy of this `turn` that is sent at `time`.
    pub fn deadline_level(&self, turn: usize, time: f64) -> f64 {
        match self.policy.deadline() - self.policy.turns[turn].sent {
            f64::INFINITY => f64::INFINITY,
            left => self.disturbance.work_within(time, left),
        }
    }

    /// The probability that an attempt which begins at `start` times out.
    pub fn failure(&self, start: f64) -> f64 {
        match self.policy.timeout {
            f64::INFINITY => 0.0,
            timeout => self.attempt(start).late(timeout, Detail::Exact),
        }
    }

    /// Sets the grants and retries of the last snapshot, from the attempts that fail or hedge then.
    pub fn update_traffic(&mut self) {
        let time = self.last().time;
        if self.policy.retries() > 0 {
            let start = time - self.policy.timeout;
            let failure = self.failure(start);
            let failing: Vec<_> = (0..self.policy.retries())
                .map(|index| failure * self.arrivals(index, start))
                .collect();
            let (requests, jobs) = (failing.iter().sum(), self.arrivals(0, time));
            let grant = self.policy.retry_grants.as_ref().map_or(1.0, |own| own.at(requests, jobs));
            let readings = &mut self.last_mut().readings;
            readings[RETRY_GRANT] = grant;
            readings[RETRIES..].iter_mut().zip(failing).for_each(|(own, rate)| *own = grant * rate);
        }
        self.update_hedge_grant();
    }

    pub fn update_hedge_grant(&mut self) {
        let Some(grants) = &self.policy.hedge_grants else { return };
        let time = self.last().time;
        let requests = |(index, turn): (usize, &Turn)| {
            self.attempts(time - turn.sent) * self.attempt(time - turn.sent).wants(index)
        };
        let requests = self.policy.turns.iter().enumerate().skip(1).map(requests).sum();
        self.last_mut().readings[HEDGE_GRANT] = grants.at(requests, self.attempts(time));
    }
}

impl Attempt<'_> {
    /// The work that the server of a `turn` has done since then, when the attempt has this `age`.
    fn work(&self, turn: Turn, age: f64) -> f64 {
        let work = self.path.disturbance.work_within(self.start + turn.sent, age - turn.sent);
        // A time that falls short of an atom only by rounding counts as that atom.
        if turn.sent > 0.0 { work + f64::EPSILON * age } else { work }
    }

    /// The probability that one copy of the turn with this `index` has not reached the point that decides
    /// the race, which is its start or its end.
    fn is_pending(&self, index: usize, age: f64, detail: Detail) -> f64 {
        let (turn, ref moment, grant) = self.turns[index];
        if age < turn.sent {
            return 1.0;
        }
        let pending = match self.path.policy.cancel {
            Cancel::Start => moment.tail(self.work(turn, age), |state, level| state.at(level)),
            _ => moment.tail(self.work(turn, age), |state, work| state.late(0, work, detail)),
        };
        1.0 - grant + grant * pending
    }

    /// The probability that the race is still open at some `age`, without one copy of the turn `but`.
    pub fn is_open(&self, age: f64, but: Option<usize>, detail: Detail) -> f64 {
        self.path.policy.race.is_open(but, |index| self.is_pending(index, age, detail))
    }

    /// The probability that the turn with this `index` is still needed when it falls due.
    pub fn wants(&self, index: usize) -> f64 {
        let age = self.turns[index].0.sent;
        let pending = |turn: usize| {
            if turn < index { self.is_pending(turn, age, Detail::Exact) } else { 1.0 }
        };
        self.path.policy.race.is_open(None, pending)
    }

    /// The probability that none of the copies of its parts has started at some `age`.
    pub fn waits(&self, age: f64) -> f64 {
        let waiting = |(turn, moment, grant): &(Turn, Moment, f64)| {
            let queued = moment.tail(self.work(*turn, age), |state, level| state.at(level));
            (1.0 - grant + grant * queued).powi(turn.count as i32)
        };
        let part: f64 = self.turns.iter().filter(|own| own.0.sent <= age).map(waiting).product();
        part.powi(self.path.policy.batch as i32)
    }

    /// The mean number of copies that a part sends.
    pub fn copies(&self) -> f64 {
        let turns = self.turns.iter().enumerate();
        turns.map(|(index, (turn, _, grant))| turn.count as f64 * grant * self.wants(index)).sum()
    }

    /// The probability that the whole attempt, with all its parts, is not done at some `age`.
    pub fn late(&self, age: f64, detail: Detail) -> f64 {
        let running = |(index, (turn, moment, grant)): (usize, &(Turn, Moment, f64))| {
            let late =
                moment.tail(self.work(*turn, age), |own, work| own.late(index, work, detail));
            turn.count as f64 * grant * late
        };
        let mut part = self.is_open(age, None, detail);
        if self.path.policy.cancel == Cancel::Start {
            let sent = self.turns.iter().enumerate().filter(|(_, own)| own.0.sent <= age);
            part = sent.map(running).fold(part, |sum, own| sum + own).min(1.0);
        }
        match self.path.policy.batch {
            batch if batch == 1 || part == 0.0 => part,
            batch => ln_any(batch, part.ln()).exp(),
        }
    }
}
