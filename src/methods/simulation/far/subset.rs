//! The servers that the paths follow.
//!
//! If nothing is cancelled, a server's workload does not depend on the others'. So among equal servers a few
//! have the response times of all, and only the copies that reach those few need be served. That matters here,
//! since such queues take long to fill.

use super::tuning::MAX_SHARE;
use crate::methods::simulation::Lanes;
use crate::methods::simulation::model::Model;
use crate::model::Balancer;
use crate::numerics::binomial::{at_least, ln_overlaps};
use crate::numerics::sum::sums_from_the_end;
use rand::Rng;
use rand::seq::SliceRandom;

pub(super) struct Subset<'a> {
    pub whole: &'a Model,
    /// The same on only the servers that are followed.
    pub model: Model,
    /// The fraction of the jobs that reach those.
    pub share: f64,
    /// How many parts of such a job do, and how many copies of such a part.
    pub parts: Count,
    pub copies: Count,
}

/// A number from 1 on, which is one more for each step that an exponential number exceeds.
#[derive(Clone, Default)]
pub(super) struct Count {
    steps: Vec<f64>,
}

impl Count {
    /// From the probabilities of at least 1, at least 2, and so on.
    fn given_any(tails: &[f64]) -> Self {
        Self { steps: tails[1..].iter().map(|tail| (tails[0] / tail).ln()).collect() }
    }

    /// If not, it is as many as there are.
    pub fn is_random(&self) -> bool {
        !self.steps.is_empty()
    }

    #[inline(always)]
    pub fn at(&self, exponential: f64) -> usize {
        1 + self.steps.iter().take_while(|&&step| exponential > step).count()
    }
}

impl<'a> Subset<'a> {
    pub fn of(whole: &'a Model) -> Self {
        let (parts, copies) = Default::default();
        Self::smaller(whole).unwrap_or(Self {
            whole,
            model: whole.clone(),
            share: 1.0,
            parts,
            copies,
        })
    }

    fn smaller(whole: &'a Model) -> Option<Self> {
        let Model { width, batch, .. } = *whole;
        // With one server to spare, the copies are still placed at random.
        let servers = whole.copies() + 1;
        let is_plain = whole.shards.is_none() && whole.balancer() == Balancer::Random;
        (is_plain && whole.serves_every_copy() && servers + width <= whole.servers).then_some(())?;
        let chances =
            Vec::from_iter(ln_overlaps(whole.servers, servers, width).map(|own| own.1.exp()));
        let copies = &sums_from_the_end(&chances, 0.0)[1..=width];
        let parts = Vec::from_iter(
            (1..=batch).map(|count| at_least(count, [(batch, copies[0]), (0, 0.0)])),
        );
        (parts[0] <= MAX_SHARE).then(|| Self {
            whole,
            model: Model { servers, ..whole.clone() },
            share: parts[0],
            parts: Count::given_any(&parts),
            copies: Count::given_any(copies),
        })
    }

    pub fn is_whole(&self) -> bool {
        self.model.servers == self.whole.servers
    }

    /// Moves the `copies` of one job in a `lane` to followed servers. Those that shared a server still do.
    pub fn gather(&self, copies: &mut [Lanes<u32>], lane: usize, rng: &mut impl Rng) {
        let mut followed = Vec::from_iter(0..self.model.servers as u32);
        followed.shuffle(rng);
        let before = Vec::from_iter(copies.iter().map(|row| row[lane]));
        for (row, server) in copies.iter_mut().zip(&before) {
            row[lane] = followed[before.iter().take_while(|&other| other != server).count()];
        }
    }
}
