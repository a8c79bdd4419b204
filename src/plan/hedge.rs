//! The search for a hedging delay.

use super::{AT_ONCE, Choice, Planner};
use crate::check::{LARGEST, SMALLEST};
use crate::error::Result;
use crate::number::rounded;
use crate::system::System;

/// A longer delay sends fewer hedges, and is preferred if its quantile is within this factor of the
/// best.
const AS_GOOD: f64 = 1.01;

/// The rounds of bisection, of which a simulated search can afford fewer.
const ROUNDS: usize = 4;
const SIMULATED_ROUNDS: usize = 3;

/// The first delays rise in this many equal ratios, from a fraction of a typical service time to a
/// multiple of the law's own quantile or of its mean.
const STEPS: u8 = 7;
const SHORTEST_PER_TYPICAL: f64 = 0.1;
const LONGEST_PER_QUANTILE: f64 = 2.0;
const LONGEST_PER_MEAN: f64 = 20.0;

/// These quantiles of the law are tried too, since a good delay often lies just past a bend.
const FIRST_LEVELS: [f64; 3] = [0.5, 0.8, 0.95];

/// How many of the leading hedges may be searched for again.
const RETUNED: usize = 2;

/// A hedge is near the top if its quantile is within this factor of the best.
const NEAR_THE_TOP: f64 = 1.25;

/// The mean field was a poor guide if the simulated quantile is this many times its own.
const POOR_GUIDE: f64 = 1.1;

/// With fewer servers than this for each copy, it is never a good one.
const TOO_FEW_PER_COPY: usize = 3;

/// Rounding may lengthen a delay by this factor.
const MOST_ROUNDING: f64 = 1.03;

/// `system` with about this delay, in few digits. It is rounded up, to stay past any atom.
pub(super) fn delayed(system: &System, delay: f64) -> Result<System> {
    /// At least half a unit in the third digit.
    const ROUND_UP: f64 = 1.005;
    let candidates = [rounded(delay, 2), rounded(delay, 3), rounded(ROUND_UP * delay, 3)];
    let short = candidates.into_iter().find(|short| (delay..MOST_ROUNDING * delay).contains(short));
    system.to_builder().hedge_after(short.unwrap_or(delay).clamp(SMALLEST, LARGEST)).build()
}

impl Planner<'_> {
    /// The hedged form of a system that sends all its copies at once.
    pub(super) fn best_hedge(self, system: &System) -> Result<System> {
        let mut tried: Vec<(System, f64)> = Vec::new();
        let mut next = self.first_delays(system)?;
        let mut best = 0;
        let rounds = if self.searches_by_simulation { SIMULATED_ROUNDS } else { ROUNDS };
        for _ in 0..rounds {
            let mut systems =
                next.iter().map(|&delay| delayed(system, delay)).collect::<Result<Vec<_>>>()?;
            systems.dedup_by_key(|system| system.hedge_after());
            systems
                .retain(|new| tried.iter().all(|(old, _)| old.hedge_after() != new.hedge_after()));
            let scores =
                self.share_out(&systems, AT_ONCE, |planner, system| planner.score_alone(system));
            let scores = scores.into_iter().collect::<Result<Vec<_>>>()?;
            tried.extend(systems.into_iter().zip(scores));
            tried.sort_by(|a, b| a.0.hedge_after().total_cmp(&b.0.hedge_after()));
            best = self.pick(&mut tried)?;
            let neighbours = &tried[best.saturating_sub(1)..tried.len().min(best + 2)];
            next = neighbours
                .windows(2)
                .map(|pair| pair[0].0.hedge_after().sqrt() * pair[1].0.hedge_after().sqrt())
                .collect();
        }
        Ok(tried.swap_remove(best).0)
    }

    /// Searches again, by simulation, for the two leading hedges among the ranked `choices`. That
    /// is done where the servers are few, or the mean field was a poor guide to a hedge near the
    /// top.
    pub(super) fn retune_hedges(self, choices: &mut [Choice]) -> Result<()> {
        let best = choices[0].quantile();
        let hedges = choices
            .iter_mut()
            .filter(|choice| choice.system.is_hedged() && choice.system.servers().is_some());
        for (place, choice) in hedges.take(RETUNED).enumerate() {
            let is_near = place == 0
                && choice.ruled_out.is_none()
                && choice.quantile() <= NEAR_THE_TOP * best;
            let is_tight = choice
                .system
                .servers()
                .is_some_and(|servers| servers < TOO_FEW_PER_COPY * choice.system.send());
            if is_tight
                || (is_near && choice.quantile() > POOR_GUIDE * self.score_alone(&choice.system)?)
            {
                let retuned =
                    Self { searches_by_simulation: true, ..self }.best_hedge(&choice.system)?;
                let retuned = self.assess(&retuned)?;
                if retuned.ruled_out.is_none()
                    && (choice.ruled_out.is_some() || retuned.quantile() < choice.quantile())
                {
                    *choice = retuned;
                }
            }
        }
        Ok(())
    }

    /// From well under a typical service to past the target, and at the bends of the law.
    fn first_delays(self, system: &System) -> Result<Vec<f64>> {
        let size = system.job_size().time_scale();
        let quantile = |level: f64| system.service().quantile(level).map(|time| size * time);
        let scale = size * system.service().time_scale();
        let typical =
            Some(quantile(0.5)?).filter(|&median| median > 0.0).unwrap_or(scale).min(scale);
        let least = SHORTEST_PER_TYPICAL * typical;
        let most =
            (LONGEST_PER_QUANTILE * quantile(self.goal.level)?).max(LONGEST_PER_MEAN * scale);
        let spread = (0..=STEPS)
            .map(|step| Ok(least * (most / least).powf(f64::from(step) / f64::from(STEPS))));
        let mut delays = spread.chain(FIRST_LEVELS.map(quantile)).collect::<Result<Vec<_>>>()?;
        delays.retain(|&delay| delay > 0.0);
        delays.sort_by(f64::total_cmp);
        Ok(delays)
    }

    /// The place of the longest delay that is as good as any. One that turns out unsafe with
    /// identical copies is struck out, with all that are shorter.
    fn pick(self, tried: &mut [(System, f64)]) -> Result<usize> {
        loop {
            let least = tried.iter().map(|(_, score)| *score).fold(f64::INFINITY, f64::min);
            let best = tried.iter().rposition(|(_, score)| *score <= AS_GOOD * least).unwrap_or(0);
            if least.is_infinite() || self.is_safe_if_identical(&tried[best].0)? {
                return Ok(best);
            }
            tried[..=best].iter_mut().for_each(|(_, score)| *score = f64::INFINITY);
        }
    }
}
