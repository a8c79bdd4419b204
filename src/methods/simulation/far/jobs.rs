//! Blocks of jobs for the paths of an ensemble, one path in each lane.

use super::scheme::Scheme;
use super::tuning::{MAX_TWIN_WEIGHT, TILTED_SERVERS};
use crate::methods::simulation::LANES;
use crate::methods::simulation::input::Block;
use crate::methods::simulation::placement::{NO_SERVER, Placer};
use crate::numerics::random::{Random, exponential, unit};
use rand::{Rng as _, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use std::ops::Range;

/// A path's state, as the tilt of the servers reads it.
#[derive(Clone, Copy)]
pub(super) struct Scored<'a> {
    pub levels: &'a [f64],
    pub score: f64,
}

/// A part of a block, in one lane.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub part: usize,
    pub lane: usize,
}

/// A block of jobs, with the hazards of its parts.
pub(super) struct Jobs<'a> {
    scheme: &'a Scheme<'a>,
    pub block: Block,
    /// For each part, and in it for each lane.
    hazards: Vec<f64>,
    /// Whether all copies are brought to the servers that are followed. If not, the others have no work.
    is_gathered: bool,
    placer: Placer,
    random: Random,
    rng: Rng,
    /// Equal levels, at which a draw of servers is not tilted.
    even: Vec<f64>,
    servers: Vec<u32>,
    scratch: Vec<f64>,
}

impl<'a> Jobs<'a> {
    pub fn new(scheme: &'a Scheme<'a>, count: usize, seeder: &mut Rng) -> Self {
        let model = scheme.model;
        Self {
            scheme,
            block: Block::new(model, count),
            hazards: vec![0.0; count * model.batch * LANES * scheme.hazards.count],
            is_gathered: false,
            placer: Placer::new(model, Rng::from_rng(seeder)),
            random: Random::new(seeder),
            rng: Rng::from_rng(seeder),
            even: vec![1.0; model.servers],
            servers: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// One job, with all its copies on the servers that are followed.
    pub fn probe(scheme: &'a Scheme<'a>, seeder: &mut Rng) -> Self {
        let placer = Placer::new(scheme.subset.whole, Rng::from_rng(seeder));
        Self { is_gathered: !scheme.subset.is_whole(), placer, ..Self::new(scheme, 1, seeder) }
    }

    /// Draws the jobs from their own law.
    pub fn draw(&mut self) {
        let Scheme { model, laws, subset, .. } = self.scheme;
        self.random.fill_exponential(self.block.gaps.as_flattened_mut(), 1.0);
        self.random.fill_exponential(&mut self.hazards, 1.0);
        let parts = self.hazards.chunks_exact(LANES * laws.count);
        for (lanes, rows) in parts.zip(self.block.times.chunks_exact_mut(model.width)) {
            for (lane, hazards) in lanes.chunks_exact(laws.count).enumerate() {
                laws.set_times(hazards, !self.is_gathered, rows, lane);
            }
        }
        if self.is_gathered {
            self.placer.place(&mut self.block, subset.whole, &mut self.random);
            (0..LANES).for_each(|lane| subset.gather(&mut self.block.servers, lane, &mut self.rng));
        } else {
            self.placer.place(&mut self.block, model, &mut self.random);
        }
    }

    /// Keeps the first `count` jobs of a `lane`, with their parts that reach followed servers. The rest come at once
    /// and have no work.
    pub fn keep_first(&mut self, count: usize, lane: usize) {
        let (Block { gaps, times, .. }, Scheme { model, subset, .. }) =
            (&mut self.block, self.scheme);
        let (kept, later) = times.split_at_mut(count * model.copies());
        gaps[count..].iter_mut().chain(later).for_each(|row| row[lane] = 0.0);
        if subset.parts.is_random() {
            for job in kept.chunks_exact_mut(model.copies()) {
                let parts = subset.parts.at(exponential(self.rng.next_u64()));
                job[parts * model.width..].iter_mut().for_each(|row| row[lane] = 0.0);
            }
        }
    }

    /// Draws one part again from its own law.
    pub fn redraw(&mut self, place: Place) {
        let (Scheme { pools, .. }, range) = (self.scheme, self.hazards_of(place));
        self.hazards[range].fill_with(|| exponential(self.rng.next_u64()));
        if pools.may_tilt {
            pools.draw(&self.even, 1.0, &mut self.rng, &mut self.servers);
            self.set_servers(place);
        }
        self.set_times(place);
    }

    /// Turns a part from its own law into one from the proposal, which is likely to be late in this `state`.
    pub fn tilt(&mut self, place: Place, state: Scored) {
        let (Scheme { pools, hazards, .. }, range) = (self.scheme, self.hazards_of(place));
        hazards.tilt(&mut self.hazards[range], &mut self.rng);
        if self.may_tilt() && unit(self.rng.next_u64()) < TILTED_SERVERS {
            pools.draw(state.levels, state.score, &mut self.rng, &mut self.servers);
            self.set_servers(place);
        }
        self.set_times(place);
    }

    /// The density of that proposal at a part, over that of its own law.
    pub fn ratio(&mut self, place: Place, state: Scored) -> f64 {
        let range = self.hazards_of(place);
        self.scheme.hazards.ratio(&self.hazards[range], &mut self.scratch)
            * self.ratio_of_servers(place, state)
    }

    /// Whether a part is left to the proposal, which gives it far more often than its own law does.
    #[inline(always)]
    pub fn is_rare(&mut self, place: Place, state: Scored) -> bool {
        // Any test of the part will do, so a rough logarithm spares most parts the whole ratio.
        let exponent = (self.ratio_of_servers(place, state).to_bits() >> 52) as i32 - 1023;
        let sum: f64 = self.hazards[self.hazards_of(place)].iter().sum();
        sum + f64::from(exponent) * std::f64::consts::LN_2 > self.scheme.threshold
            && self.ratio(place, state) * MAX_TWIN_WEIGHT > self.scheme.parts() as f64
    }

    #[inline(always)]
    fn may_tilt(&self) -> bool {
        self.scheme.pools.may_tilt && !self.is_gathered
    }

    #[inline(always)]
    fn ratio_of_servers(&self, place: Place, state: Scored) -> f64 {
        let pools = &self.scheme.pools;
        if !self.may_tilt() {
            return 1.0;
        }
        let rows = self.rows_of(place);
        let used = self.block.usable(rows.start, rows.len(), place.lane);
        let rows = self.block.servers[rows.start..rows.start + used].iter();
        let score = pools.score_on(rows.map(|row| state.levels[row[place.lane] as usize]));
        1.0 - TILTED_SERVERS + TILTED_SERVERS / state.score * score
    }

    #[inline(always)]
    fn hazards_of(&self, Place { part, lane }: Place) -> Range<usize> {
        let count = self.scheme.laws.count;
        (part * LANES + lane) * count..(part * LANES + lane + 1) * count
    }

    #[inline(always)]
    fn rows_of(&self, Place { part, .. }: Place) -> Range<usize> {
        part * self.scheme.model.width..(part + 1) * self.scheme.model.width
    }

    fn set_servers(&mut self, place: Place) {
        let (rows, padding) = (self.rows_of(place), std::iter::repeat(NO_SERVER));
        let servers = self.servers.iter().copied().chain(padding);
        self.block.servers[rows].iter_mut().zip(servers).for_each(|own| own.0[place.lane] = own.1);
    }

    fn set_times(&mut self, place: Place) {
        let (Scheme { model, laws, .. }, lane) = (self.scheme, place.lane);
        let (rows, hazards) = (self.rows_of(place), &self.hazards[self.hazards_of(place)]);
        let times = &mut self.block.times[rows.clone()];
        laws.set_times(hazards, !self.is_gathered, times, lane);
        let Some(speeds) = model.speeds() else { return };
        for (time, server) in times.iter_mut().zip(&self.block.servers[rows]) {
            time[lane] /= speeds.get(server[lane] as usize).unwrap_or(&1.0);
        }
    }
}
