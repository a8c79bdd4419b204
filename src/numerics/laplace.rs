//! Inverting a Laplace transform with a small relative error, however small the function is.
//!
//! This is the Fourier series along a vertical line, with Euler summation (Abate and Whitt,
//! *Numerical inversion of Laplace transforms of probability distributions*). The line passes just
//! right of the saddle point of e^(st) f̂(s), where the terms are of the size of the answer.
//! Contours that bend left need fewer points, but a product of many poles is huge there.

use super::Approx;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The points at which a transform is evaluated in one call.
pub(crate) const NODES: usize = 32;

pub(crate) type Nodes = [Complex64; NODES];

/// The points in each half-turn of e^(st).
const PER_TERM: usize = 4;

/// How far right of the saddle the line is, in units of 1/t. Aliasing falls as
/// exp(−2 · PER_TERM · MARGIN), and rounding grows as exp(MARGIN).
const MARGIN: f64 = 4.25;
const ALIASING: f64 = 1e-14;

/// How many times neighbouring partial sums are averaged.
const AVERAGINGS: usize = 19;

const MOST_TERMS: usize = 512;

/// f(t) for a smooth positive f whose `transform` converges right of 0, and has the relative error
/// `rounding`.
pub(crate) fn invert(transform: impl Fn(&Nodes) -> Nodes, t: f64, rounding: f64) -> Approx {
    // In units of 1/t the saddle lies at 1 for a simple pole, and at n for a pole of order n.
    let trials: Nodes = std::array::from_fn(|i| (1.25f64.powi(i as i32) / t).into());
    let heights = trials
        .iter()
        .zip(transform(&trials))
        .map(|(s, value)| (s.re * t, s.re * t + value.re.ln()));
    let line = MARGIN + heights.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(1.0, |lowest| lowest.0);

    let (mut partial_sums, mut sum, mut size) = (Vec::new(), 0.0, 0.0);
    loop {
        let first = partial_sums.len() * PER_TERM;
        let st: Nodes = std::array::from_fn(|i| {
            Complex64::new(line, PI * (first + i) as f64 / PER_TERM as f64)
        });
        for (i, value) in transform(&st.map(|st| st / t)).into_iter().enumerate() {
            let term = st[i].exp() * value * if first + i == 0 { 0.5 } else { 1.0 }
                / (PER_TERM as f64 * t);
            (sum, size) = (sum + term.re, size + term.l1_norm());
            partial_sums.extend((i + 1).is_multiple_of(PER_TERM).then_some(sum));
        }
        let Some(settled) =
            partial_sums.len().checked_sub(AVERAGINGS + 5).filter(|&start| start >= 8)
        else {
            continue;
        };
        let [earlier, before, last] =
            [0, 3, 4].map(|ahead| euler_mean(&partial_sums[settled + ahead..][..=AVERAGINGS]));
        let (change, noise) = (
            (last - earlier).abs().max((last - before).abs()),
            size * (rounding + 8.0 * f64::EPSILON),
        );
        if change <= noise.max(1e-12 * last.abs()) || partial_sums.len() >= MOST_TERMS {
            return Approx::new(last, 2.0 * change + noise + ALIASING * last.abs());
        }
    }
}

fn euler_mean(partial_sums: &[f64]) -> f64 {
    let mut means = partial_sums.to_vec();
    for count in (1..means.len()).rev() {
        (0..count).for_each(|i| means[i] = 0.5 * (means[i] + means[i + 1]));
    }
    means[0]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poles_of_any_order_invert_at_any_time() {
        for (order, factorial) in [(1, 1.0), (2, 1.0), (6, 120.0), (13, 479_001_600.0)] {
            for t in [1e-6, 0.3, 1e9] {
                let inverse = invert(|nodes| nodes.map(|s| (s * t).powi(-order) * t), t, 0.0);
                let error = (inverse.value - 1.0 / factorial).abs();
                assert!(
                    error <= inverse.error && inverse.error * factorial < 1e-11,
                    "{order} at {t}: {inverse:?}"
                );
            }
        }
    }
}
