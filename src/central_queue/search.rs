//! Looking for good AdaRep thresholds. The result is good, and not proved best.

use super::process::exact_throughput;
use super::{AdaRep, Cluster, simulate_throughput, two_server_bound};
use crate::error::Result;
use crate::options::{Effort, Options};
use crate::watch::Watch;
use rayon::prelude::*;

/// The most thresholds that are varied one at a time.
const MOST_VARIED: usize = 5;

/// Good thresholds for each originating server if `by_origin`, and otherwise for each further copy.
///
/// It improves one threshold at a time, from no replication, among the laws' atoms and quantiles
/// and the times of the two-server bound. Small finite systems are compared exactly, and others by
/// short simulations that share their random numbers.
///
/// # Errors
/// [`Error::Cancelled`](crate::Error::Cancelled) if the watcher says so.
pub fn search_thresholds(cluster: &Cluster, by_origin: bool, options: &Options) -> Result<AdaRep> {
    let count = cluster.servers() - usize::from(!by_origin);
    // Another seed than the final run's, so that luck in the search does not flatter the result.
    let trial =
        Options { seed: !options.seed, effort: Effort::Jobs(40_000), ..options.clone().rough() };
    let score = |policy: AdaRep| {
        let simulated =
            |_| simulate_throughput(cluster, &policy, &trial).map(|(throughput, _)| throughput);
        Ok((
            exact_throughput(cluster, &policy, 20_000, &options.watch)
                .or_else(simulated)?
                .number()
                .unwrap_or_default(),
            policy,
        ))
    };
    let (mut best, mut policy) =
        score(AdaRep { thresholds: vec![f64::INFINITY; count], is_by_origin: by_origin })?;
    let (times, moves) = (candidates(cluster, &options.watch), moves(cluster, by_origin));
    // Servers have no order, so their moves compete. Copies are settled from the first on.
    let (rounds, together) =
        if by_origin { (moves.len().min(MOST_VARIED) + 2, moves.len()) } else { (2, 1) };
    for _ in 0..rounds {
        let before = policy.clone();
        for rivals in moves.chunks(together) {
            let with = |changed: &[usize], time: f64| {
                let mut other = policy.clone();
                changed.iter().for_each(|&index| other.thresholds[index] = time);
                other
            };
            let others: Vec<_> = rivals
                .iter()
                .flat_map(|changed| times.iter().map(|&time| with(changed, time)))
                .filter(|other| *other != policy)
                .collect();
            let scored = others.into_par_iter().map(score).collect::<Result<Vec<_>>>()?;
            let better = scored
                .into_iter()
                .filter(|other| other.0.value > best.value + 0.5 * best.error + 1e-10 * best.value);
            (best, policy) = better
                .reduce(|a, b| if b.0.value > a.0.value * (1.0 + 1e-10) { b } else { a })
                .unwrap_or((best, policy));
        }
        if policy == before {
            break;
        }
    }
    Ok(policy)
}

/// The sets of thresholds that change together: those of equal servers, or of one copy or all from one on.
fn moves(cluster: &Cluster, by_origin: bool) -> Vec<Vec<usize>> {
    let servers = cluster.servers();
    if by_origin {
        return (0..cluster.classes.len().min(2 * MOST_VARIED))
            .map(|class| (0..servers).filter(|&server| cluster.class_of[server] == class).collect())
            .collect();
    }
    let mut moves: Vec<Vec<_>> = (0..(servers - 1).min(MOST_VARIED))
        .flat_map(|copy| [(copy..servers - 1).collect(), vec![copy]])
        .collect();
    moves.dedup();
    moves
}

/// Descending, so that a tie goes to the later time.
fn candidates(cluster: &Cluster, watch: &Watch) -> Vec<f64> {
    let laws = cluster.classes.iter().take(4).map(|class| &class.law);
    let marks = laws.flat_map(|law| {
        [0.25, 0.5, 0.7, 0.85, 0.95, 0.99]
            .into_iter()
            .filter_map(|level| law.quantile(level).ok())
            .chain(law.corners().into_iter().take(4))
    });
    let bound = two_server_bound(cluster, watch).map(|bound| bound.times).unwrap_or_default();
    let tidy = |time: f64| crate::number::rounded(time, if cluster.is_discrete() { 12 } else { 3 });
    let mut times: Vec<_> = marks
        .map(|time| time * cluster.job_size.time_scale())
        .chain(bound)
        .chain([0.0, f64::INFINITY])
        .map(tidy)
        .collect();
    times.sort_by(|a, b| b.total_cmp(a));
    times.dedup();
    times
}
