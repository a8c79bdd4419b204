//! Rare values that carry much of a law's weight. A run that never drew one would look precise and
//! be wrong, and nothing in the sample could show that.

use crate::law::Law;
use crate::number::{Full, rounded};
use crate::system::{Cancel, System};

/// The values that matter must be expected this many times.
const SIGHTINGS: f64 = 30.0;

/// The values that matter are the largest ones that make up this share of a moment.
const SHARE: f64 = 0.2;

/// The jobs that it takes to see the values that matter to the moment of this `order`.
pub(super) fn jobs_needed(system: &System, order: i32) -> f64 {
    let is_raced = system.cancel() == Cancel::Completion && !system.is_identical();
    let (rank, draws) = if is_raced { (system.need(), system.least_send()) } else { (1, 1) };
    let shares = system
        .topology()
        .iter()
        .flat_map(|topology| topology.types())
        .map(|kind| kind.share())
        .fold(1.0, f64::min);
    SIGHTINGS
        / rarity(system.service(), rank, draws, order).min(rarity(system.job_size(), 1, 1, order)).min(shares)
}

/// The same for plain draws from one law.
pub(crate) fn draws_needed(law: &Law, order: i32) -> f64 {
    SIGHTINGS / rarity(law, 1, 1, order)
}

pub(crate) fn warning(needed: f64, jobs: u64) -> Option<String> {
    let needed = ((jobs as f64) < needed).then(|| Full(rounded(needed, 1)))?;
    Some(format!(
        "rare jobs matter here, and it takes about {needed} jobs to see enough of them; with fewer, the values may be far outside their intervals"
    ))
}

/// The probability of the values that matter to the `rank`-th smallest of `draws`.
fn rarity(law: &Law, rank: usize, draws: usize, order: i32) -> f64 {
    let Ok(statistic) = law.order_statistic(rank, draws) else { return 1.0 };
    // An infinite moment has a warning of its own.
    if statistic.tail_index() <= f64::from(order) || law.constant_value().is_some() {
        return 1.0;
    }
    // The moment in slices, each a third as likely as the one before.
    let chances = (1..=33).map(|i| 3f64.powi(-i));
    let slices: Vec<_> =
        chances.map(|chance| (chance, statistic.quantile(1.0 - chance).unwrap_or(0.0))).collect();
    let weight = |&(chance, time): &(f64, f64)| chance * (time / slices[slices.len() - 1].1).powi(order);
    let (total, mut beyond) = (slices.iter().map(weight).sum::<f64>(), 0.0);
    let reaches_share = |slice: &&(f64, f64)| {
        beyond += weight(slice);
        beyond >= SHARE * total
    };
    slices.iter().rev().find(reaches_share).map_or(1.0, |slice| slice.0)
}
