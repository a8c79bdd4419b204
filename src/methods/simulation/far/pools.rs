//! How near a state is to a late job, and the servers that would make one late.
//!
//! A part is late if more of its copies are than it has to spare. So each server gets a level that grows
//! about exponentially with its workload, and a set of servers scores the mean product of that many levels.

use super::tuning::{BEYOND_TIME, IDLE_LEVEL, MAX_LATE};
use crate::methods::simulation::model::Model;
use crate::model::{Balancer, Eligible};
use crate::numerics::binomial::ln_choose;
use crate::numerics::random::unit;
use rand::Rng;
use rand::seq::SliceRandom;

/// A product of levels stays below this.
const MAX_SCORE: f64 = 1e200;

/// The servers from which a share of the parts draws `width` at random.
struct Pool {
    servers: Vec<u32>,
    width: usize,
    /// The share over the number of the sets that make a part late.
    weight: f64,
}

pub(super) struct Pools {
    pools: Vec<Pool>,
    need: usize,
    is_shuffled: bool,
    /// Whether a part's servers can be drawn apart from those of the other parts, and there is a choice.
    pub may_tilt: bool,
    /// The growth of the logarithm of a level with the workload.
    growth: f64,
    /// The latest response time that is asked for.
    time: f64,
    max_level: f64,
    /// For each width, the number of its sets that make a part late.
    sets: Vec<f64>,
}

impl Pools {
    /// The tail falls to e^−`depth` at about this `time`.
    pub fn new(model: &Model, time: f64, depth: f64) -> Self {
        let Model { routing, need, width, .. } = model;
        let sets = |count: usize, width: usize| ln_choose(count, late(*need, width)).exp();
        let pool = |share: f64, servers: Vec<u32>, usable: usize| {
            let width = usable.min(*width).min(servers.len());
            Pool { weight: share / sets(servers.len(), width), servers, width }
        };
        let is_random = model.balancer() == Balancer::Random;
        let pools: Vec<_> = match model.replica_sets() {
            Some(shards) => {
                let shards = shards.iter();
                shards
                    .map(|own| pool(own.share, own.reached(routing, *width).into(), own.usable))
                    .collect()
            }
            None => {
                let count = if is_random { model.servers } else { *width };
                vec![pool(1.0, (0..count as u32).collect(), count)]
            }
        };
        let is_fixed = matches!(&pools[..], [only] if only.servers.len() == only.width);
        let are_parts_apart = model.batch == 1 || routing.eligible == Eligible::All;
        let late = late(*need, *width) as f64;
        Self {
            is_shuffled: is_random || routing.is_one_pool(),
            may_tilt: are_parts_apart && !is_fixed,
            growth: depth / time / late,
            time,
            max_level: MAX_SCORE.powf(1.0 / late),
            sets: (0..=*width).map(|own| sets(own.max(1), own)).collect(),
            need: *need,
            pools,
        }
    }

    /// The servers that [`score`](Self::score) reads.
    pub fn size(&self) -> usize {
        self.pools.iter().map(|pool| pool.servers.len()).sum()
    }

    /// The level of each of the `workloads`. A power stands for the exponential, and is quicker.
    pub fn fill_levels(&self, workloads: &[f64], levels: &mut [f64]) {
        const POWER: i32 = 16;
        let slope = self.growth / f64::from(POWER);
        for (level, workload) in levels.iter_mut().zip(workloads) {
            let workload = workload.min(self.time + BEYOND_TIME * (workload - self.time));
            let rise = (1.0 + slope * workload).powi(POWER) - 1.0;
            *level = (IDLE_LEVEL + rise).min(self.max_level);
        }
    }

    /// The mean score of a part's servers.
    pub fn score(&self, levels: &[f64]) -> f64 {
        self.pools.iter().map(|pool| self.score_of(pool, levels)).sum()
    }

    fn score_of(&self, pool: &Pool, levels: &[f64]) -> f64 {
        pool.weight * sum_of_products(&pool.servers, levels, late(self.need, pool.width))
    }

    /// The score of a part whose servers have these `levels`.
    #[inline(always)]
    pub fn score_on(&self, levels: impl ExactSizeIterator<Item = f64>) -> f64 {
        let (width, count) = (levels.len(), late(self.need, levels.len()));
        if count == width {
            levels.product()
        } else {
            scan(levels, count, f64::INFINITY).0 / self.sets[width]
        }
    }

    /// Draws the `servers` of a part, with their own probability times their score over the `mean` one.
    pub fn draw(&self, levels: &[f64], mean: f64, rng: &mut impl Rng, servers: &mut Vec<u32>) {
        let mut rest = mean * unit(rng.next_u64());
        let (last, others) = self.pools.split_last().expect("a model has a shard");
        let is_chosen = |pool: &&Pool| {
            rest -= self.score_of(pool, levels);
            rest < 0.0
        };
        let pool = others.iter().find(is_chosen).unwrap_or(last);
        servers.clear();
        if pool.width == pool.servers.len() {
            servers.extend(&pool.servers);
        } else {
            draw_by_product(&pool.servers, levels, late(self.need, pool.width), rng, servers);
        }
        while servers.len() < pool.width {
            let server = pool.servers[(unit(rng.next_u64()) * pool.servers.len() as f64) as usize];
            if !servers.contains(&server) {
                servers.push(server);
            }
        }
        if self.is_shuffled {
            servers.shuffle(rng);
        }
    }
}

/// How many copies of a part must be late to make it so.
pub(super) fn late(need: usize, width: usize) -> usize {
    (width.saturating_sub(need) + 1).min(MAX_LATE)
}

/// The sum, over each set of this `count` of the `servers`, of the product of their levels.
fn sum_of_products(servers: &[u32], levels: &[f64], count: usize) -> f64 {
    scan(levels_of(servers, levels), count, f64::INFINITY).0
}

fn levels_of(servers: &[u32], levels: &[f64]) -> impl Iterator<Item = f64> {
    servers.iter().map(|&server| levels[server as usize])
}

/// That sum over the first `levels`, up to the one at which it exceeds a `goal`, and the place of that one.
fn scan(levels: impl Iterator<Item = f64>, count: usize, goal: f64) -> (f64, usize) {
    // With its count known at compile time, the loop stays in registers.
    match count {
        1 => scan_in(&mut [0.0; 1], levels, goal),
        2 => scan_in(&mut [0.0; 2], levels, goal),
        3 => scan_in(&mut [0.0; 3], levels, goal),
        4 => scan_in(&mut [0.0; 4], levels, goal),
        5 => scan_in(&mut [0.0; 5], levels, goal),
        _ => scan_in(&mut [0.0; MAX_LATE][..count], levels, goal),
    }
}

/// The `sums` are the elementary symmetric polynomials of the levels so far, from the first degree on.
#[inline(always)]
fn scan_in(sums: &mut [f64], levels: impl Iterator<Item = f64>, goal: f64) -> (f64, usize) {
    let (last, mut reached) = (sums.len() - 1, 0);
    for (place, level) in levels.enumerate() {
        reached = place;
        (0..last).rev().for_each(|degree| sums[degree + 1] += sums[degree] * level);
        sums[0] += level;
        if sums[last] > goal {
            break;
        }
    }
    (sums[last], reached)
}

/// Adds one such set to those `chosen`, with a probability in proportion to its product.
fn draw_by_product(
    servers: &[u32],
    levels: &[f64],
    count: usize,
    rng: &mut impl Rng,
    chosen: &mut Vec<u32>,
) {
    // The sets whose last member is at most some server sum to the polynomial up to it.
    let mut earlier = servers;
    for left in (1..=count).rev() {
        let goal = sum_of_products(earlier, levels, left) * unit(rng.next_u64());
        let (_, last) = scan(levels_of(earlier, levels), left, goal);
        chosen.push(earlier[last]);
        earlier = &earlier[..last];
    }
}
