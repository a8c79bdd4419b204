//! The search for a hedging delay.

use super::sketch::has_few_servers;
use super::{Choice, Planner};
use crate::error::Result;
use crate::number::rounded;
use crate::system::System;
use rayon::prelude::*;

/// A longer delay sends fewer hedges, and is preferred if its quantile is within this factor of the best.
const AS_GOOD: f64 = 1.01;

/// `system` with about this delay, in few digits. It is rounded up, to stay past any atom.
pub(super) fn delayed(system: &System, delay: f64) -> Result<System> {
    let short = [rounded(delay, 2), rounded(delay, 3), rounded(1.005 * delay, 3)]
        .into_iter()
        .find(|&short| short >= delay && short < 1.03 * delay);
    system.to_builder().hedge_after(short.unwrap_or(delay).clamp(1e-100, 1e100)).build()
}

impl Planner<'_> {
    /// The hedged form of a system that sends all its copies at once.
    pub(super) fn best_hedge(self, system: &System) -> Result<System> {
        let (mut tried, mut next): (Vec<(System, f64)>, _) = (Vec::new(), self.first_delays(system)?);
        let mut best = 0;
        for _ in 0..4 {
            let mut systems = next.iter().map(|&delay| delayed(system, delay)).collect::<Result<Vec<_>>>()?;
            systems.dedup_by_key(|system| system.hedge_after());
            systems.retain(|new| tried.iter().all(|(old, _)| old.hedge_after() != new.hedge_after()));
            let score = |system: System| self.score_alone(&system).map(|score| (system, score));
            tried.extend(systems.into_par_iter().map(score).collect::<Result<Vec<_>>>()?);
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

    /// Searches again by simulation for the leading hedge among the ranked `choices`, if it is near
    /// the top and the mean field turned out to be a poor guide to it.
    pub(super) fn retune_hedge(self, choices: &mut [Choice]) -> Result<()> {
        let bar = 1.25 * choices[0].quantile();
        let is_contender = |choice: &&mut Choice| {
            let system = &choice.system;
            system.is_hedged()
                && system.servers().is_some()
                && !has_few_servers(system)
                && choice.objection.is_none()
                && choice.quantile() <= bar
        };
        let Some(choice) = choices.iter_mut().find(is_contender) else { return Ok(()) };
        if choice.quantile() > 1.1 * self.score_alone(&choice.system)? {
            let retuned = Self { searches_by_simulation: true, ..self }.best_hedge(&choice.system)?;
            let retuned = self.assess(&retuned)?;
            if retuned.objection.is_none() && retuned.quantile() < choice.quantile() {
                *choice = retuned;
            }
        }
        Ok(())
    }

    /// From well under a typical service to past the target, and at the bends of the law.
    fn first_delays(self, system: &System) -> Result<Vec<f64>> {
        let size = system.job_size().time_scale();
        let quantile = |level: f64| system.service().quantile(level).map(|time| size * time);
        let scale = size * system.service().time_scale();
        let typical = Some(quantile(0.5)?).filter(|&median| median > 0.0).unwrap_or(scale).min(scale);
        let (least, most) = (0.1 * typical, (2.0 * quantile(self.goal.level)?).max(20.0 * scale));
        let spread = (0..=7).map(|step| Ok(least * (most / least).powf(f64::from(step) / 7.0)));
        let mut delays = spread.chain([0.5, 0.8, 0.95].map(quantile)).collect::<Result<Vec<_>>>()?;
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
