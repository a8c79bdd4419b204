//! The copies of a part as a race: when each is sent, and whether the others have made it needless.
//!
//! Every solver states its built-in policies through this. A solver gives the probability that one copy of a turn
//! is *pending*: unfinished if the ends decide the race, or unstarted if the starts do.

use crate::model::Client;
use crate::numerics::binomial::{MAX_NEEDED, at_least, fewer_done, too_few};
use crate::numerics::quadrature::integrate;
use crate::numerics::vector::vectorised;

/// Beyond this `need` × `send`, a binomial tail at each point is quicker than one pass over all of them.
pub(super) const MAX_BINOMIAL_TERMS: usize = 1_024;

/// The tolerance of the mean over the order in which idle servers take their turns.
const TIE_TOLERANCE: f64 = 1e-13;

#[derive(Debug, Clone, Copy)]
pub(super) struct Race {
    pub need: usize,
    pub spare: usize,
    /// The time between two turns. At 0 there is only one.
    pub hedge: f64,
    /// Whether each spare copy has a turn of its own. That requires a `need` of at most 64.
    pub in_turn: bool,
}

/// Some copies of a part that are sent together.
#[derive(Debug, Clone, Copy)]
pub(super) struct Turn {
    pub count: usize,
    /// The age of the part at which they go.
    pub sent: f64,
}

impl Race {
    pub fn of(client: &Client) -> Self {
        let hedge = if client.is_hedged() { client.hedge_after } else { 0.0 };
        let spare = client.send - client.need;
        Self { need: client.need, spare, hedge, in_turn: client.hedges_in_turn() }
    }

    pub fn turn_count(self) -> usize {
        match self.hedge {
            0.0 => 1,
            _ if self.in_turn => 1 + self.spare,
            _ => 2,
        }
    }

    pub fn turn(self, index: usize) -> Turn {
        let count = match index {
            0 if self.hedge == 0.0 => self.need + self.spare,
            0 => self.need,
            _ if self.in_turn => 1,
            _ => self.spare,
        };
        Turn { count, sent: index as f64 * self.hedge }
    }

    pub fn turns(self) -> impl Iterator<Item = Turn> + Clone {
        (0..self.turn_count()).map(move |index| self.turn(index))
    }

    /// How many turns after a copy a rival may be sent. It is negative for one that is sent before.
    pub fn leads(self) -> std::ops::Range<i32> {
        1 - self.turn_count() as i32..self.turn_count() as i32
    }

    /// The number of copies and the index of each turn that has any, without one copy of the turn `but`.
    fn rivals(self, but: Option<usize>) -> impl Iterator<Item = (usize, usize)> + Clone {
        let count = move |index: usize| self.turn(index).count - usize::from(but == Some(index));
        (0..self.turn_count()).map(move |index| (count(index), index)).filter(|own| own.0 > 0)
    }

    /// The probability that fewer than `need` copies are done, without one of the turn `but`.
    #[inline]
    pub fn is_open(self, but: Option<usize>, pending: impl Fn(usize) -> f64) -> f64 {
        let mut groups = self.rivals(but).map(|(count, turn)| (count, pending(turn)));
        if self.need <= MAX_NEEDED {
            return too_few(self.need, groups);
        }
        let groups = [(); 2].map(|()| groups.next().unwrap_or_default());
        at_least(self.spare + usize::from(but.is_none()), groups)
    }

    /// The same at many points.
    pub fn open_at<'a>(self, but: Option<usize>, pending: impl Fn(usize) -> &'a [f64]) -> Vec<f64> {
        let points = pending(0).len();
        if self.need * (self.need + self.spare) > MAX_BINOMIAL_TERMS {
            return (0..points).map(|i| self.is_open(but, |turn| pending(turn)[i])).collect();
        }
        let groups = self.rivals(but).map(|(count, turn)| (count, pending(turn)));
        vectorised(
            #[inline(always)]
            || fewer_done(self.need, points, groups),
        )
    }

    /// The mean number of copies of one age for which the race is open. `pending` takes a rival's
    /// [lead](Self::leads).
    pub fn kept(self, pending: impl Fn(i32) -> f64) -> f64 {
        let of_turn = |(own, Turn { count, .. }): (usize, Turn)| {
            count as f64 * self.is_open(Some(own), |turn| pending(turn as i32 - own as i32))
        };
        self.turns().enumerate().map(of_turn).sum()
    }

    /// The same at many points.
    pub fn kept_at<'a>(self, pending: impl Fn(i32) -> &'a [f64]) -> Vec<f64> {
        let mut sums = vec![0.0; pending(0).len()];
        for (own, Turn { count, .. }) in self.turns().enumerate() {
            let open = self.open_at(Some(own), |turn| pending(turn as i32 - own as i32));
            sums.iter_mut().zip(open).for_each(|(sum, open)| *sum += count as f64 * open);
        }
        sums
    }

    /// The same, where the points of each lead have yet to be computed.
    pub fn kept_from(self, pending: impl Fn(i32) -> Vec<f64>) -> Vec<f64> {
        let rivals = Vec::from_iter(self.leads().map(pending));
        self.kept_at(|lead| &rivals[(lead - self.leads().start) as usize])
    }

    /// The mean number of copies that are sent, if `pending` takes the age of a copy.
    pub fn sent(self, pending: impl Fn(f64) -> f64) -> f64 {
        let at_turns = Vec::from_iter(self.turns().skip(1).map(|turn| pending(turn.sent)));
        self.kept(|lead| if lead < 0 { at_turns[(-1 - lead) as usize] } else { 1.0 })
    }

    /// The mean number of copies that would be served on an idle server, under cancel on start with at most two
    /// turns. A workload has this `tail`. Idle servers tie, and go in a random order.
    pub fn winning_ties(self, tail: impl Fn(f64) -> f64) -> f64 {
        let (idle, at_hedge) = (1.0 - tail(0.0), tail(self.hedge));
        let kept = |place: f64| {
            self.kept(|lead| match lead {
                ..0 => at_hedge,
                0 => 1.0 - place * idle,
                _ => 1.0,
            })
        };
        integrate(kept, &[0.0, 1.0], TIE_TOLERANCE).value
    }
}
