//! The gaps between arrivals, scaled to a mean of 1.

use super::long_jobs::{Durations, MIN_EXPECTED};
use crate::model::law::Sampler;
use crate::model::{Arrivals, Trace};
use crate::numerics::random::Random;

/// A run may miss the longest gaps if they make up at most this fraction of the time.
const MAX_MISSED_TIME: f64 = 0.01;

pub(super) enum Gaps {
    Exponential,
    /// With the mean of the law.
    Drawn(Sampler, f64),
    /// With the place of the next gap.
    Recorded(Trace, usize),
}

impl Gaps {
    /// Each replication enters a trace at a random place.
    pub fn new(arrivals: &Arrivals, random: &mut Random) -> Self {
        match arrivals {
            Arrivals::Gaps(law) if !arrivals.is_poisson() => {
                Self::Drawn(Sampler::new(law), law.mean())
            }
            Arrivals::Poisson | Arrivals::Gaps(_) => Self::Exponential,
            Arrivals::Trace(trace) => {
                let mut fraction = [0.0];
                random.fill_uniform(&mut fraction);
                Self::Recorded(trace.clone(), (fraction[0] * trace.gaps().len() as f64) as usize)
            }
        }
    }

    pub fn fill(&mut self, random: &mut Random, out: &mut [f64]) {
        match self {
            Self::Exponential => random.fill_exponential(out, 1.0),
            Self::Drawn(sampler, mean) => {
                sampler.fill(random, out);
                out.iter_mut().for_each(|gap| *gap /= *mean);
            }
            Self::Recorded(trace, next) => {
                let (gaps, rate) = (trace.gaps(), trace.rate());
                for gap in out {
                    *next = if *next == gaps.len() { 0 } else { *next };
                    *gap = gaps[*next] * rate;
                    *next += 1;
                }
            }
        }
    }
}

/// The jobs that a run must measure to meet every part of a trace, or the rare long gaps of a law, a few
/// times. A shorter one would see another rate, and nothing in its sample would show that.
pub(super) fn jobs_to_see_all(arrivals: &Arrivals) -> f64 {
    match arrivals {
        Arrivals::Poisson => 0.0,
        Arrivals::Trace(trace) => MIN_EXPECTED * trace.gaps().len() as f64,
        Arrivals::Gaps(law) => {
            let gaps = Durations::from_tail(law.time_scale(), |t| law.tail(t));
            let (mut chance, mut time_left) = (0.0, MAX_MISSED_TIME * gaps.mean());
            for (gap, own) in gaps.points().rev() {
                let taken = own.min(time_left / gap);
                chance += taken;
                time_left = (time_left - taken * gap).max(0.0);
            }
            MIN_EXPECTED / chance
        }
    }
}
