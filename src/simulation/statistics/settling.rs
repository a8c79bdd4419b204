//! Has a simulation forgotten that it started empty?

/// Looks that are one relaxation time apart have a correlation of about 1/e.
const MOST_CORRELATION: f64 = 0.35;

/// Whether successive `looks` at the backlog of each replication are nearly uncorrelated.
///
/// The correlation is taken about the mean of all looks, so a trend counts against it as much as a
/// long memory does. It uses ranks, so that one huge job cannot decide it.
pub(crate) fn is_settled(looks: &[Vec<f64>]) -> bool {
    let mut sorted = looks.concat();
    sorted.sort_by(f64::total_cmp);
    let centred_rank = |&x: &f64| {
        let (below, up_to) = (sorted.partition_point(|&y| y < x), sorted.partition_point(|&y| y <= x));
        (below + up_to) as f64 - sorted.len() as f64
    };
    let ranks: Vec<f64> = looks.iter().flatten().map(centred_rank).collect();
    let mean_product = |lag: usize| {
        ranks.iter().zip(&ranks[lag..]).map(|(a, b)| a * b).sum::<f64>() / (ranks.len() - lag) as f64
    };
    mean_product(looks[0].len()) <= MOST_CORRELATION * mean_product(0)
}
