//! Binomial tails as sums of positive terms.
//!
//! These are regularised incomplete beta functions with integer parameters. `statrs` and `special`
//! have those too, but not in logarithms, so they underflow at 1e-308.

use super::logs::{ln_complement, ln_sum, with_complement};
use super::{HUGE, NEGLIGIBLE};

/// Terms below this fraction of the mode's are flushed to 0, since subnormal products are slow.
const MIN_TERM: f64 = 1e-150;

/// `ln C(n, k)`, from a product: a difference of log-gammas would lose a digit or two.
pub(crate) fn ln_choose(n: usize, k: usize) -> f64 {
    let (mut logarithm, mut product) = (0.0, 1.0_f64);
    for i in 0..k.min(n - k) {
        product *= (n - i) as f64 / (i + 1) as f64;
        if product > HUGE {
            logarithm += product.ln();
            product = 1.0;
        }
    }
    logarithm + product.ln()
}

/// The hypergeometric law: each possible overlap of `drawn` random items with `marked` given ones,
/// out of `total`, and its log probability.
pub(crate) fn ln_overlaps(
    total: usize,
    marked: usize,
    drawn: usize,
) -> impl Iterator<Item = (usize, f64)> {
    let overlaps = (marked + drawn).saturating_sub(total)..=marked.min(drawn);
    let ln_ratio = |k: usize| {
        let ways_up = (marked - k) as f64 * (drawn - k) as f64;
        let ways_down = (k + 1) as f64 * (total + k + 1 - marked - drawn) as f64;
        (ways_up / ways_down).ln()
    };
    let mut ln_weights = vec![0.0];
    for k in overlaps.clone().skip(1) {
        ln_weights.push(ln_weights[ln_weights.len() - 1] + ln_ratio(k - 1));
    }
    let ln_total = ln_sum(&ln_weights);
    overlaps.zip(ln_weights).map(move |(k, ln_weight)| (k, ln_weight - ln_total))
}

/// `count · ln_p`, with 0 · −∞ taken as 0.
fn ln_power(ln_p: f64, count: usize) -> f64 {
    if count == 0 { 0.0 } else { count as f64 * ln_p }
}

/// The upper tail P(B ≥ `k_min`) of B ~ Binomial(`trials`, p), as a function of p.
#[derive(Debug, Clone)]
pub(crate) struct AtLeast {
    trials: usize,
    k_min: usize,
    /// `ln C(trials, k_min)`.
    ln_ways: f64,
    /// `ln C(trials, k_min − 1)`.
    ln_ways_below: f64,
}

impl AtLeast {
    /// Requires `1 ≤ k_min ≤ trials`.
    pub fn new(trials: usize, k_min: usize) -> Self {
        let (ln_ways, ln_ways_below) = (ln_choose(trials, k_min), ln_choose(trials, k_min - 1));
        Self { trials, k_min, ln_ways, ln_ways_below }
    }

    /// `ln P(B ≥ k_min)`.
    pub fn ln_tail(&self, ln_p: f64) -> f64 {
        let (p, q) = with_complement(ln_p);
        if self.is_rare(p) {
            self.ln_first_term(ln_p, q) + self.sums_above(p, q).mass.ln()
        } else {
            ln_complement(self.ln_term_below(ln_p, q) + self.sums_below(p, q).mass.ln())
        }
    }

    /// `ln d P(B ≥ k_min) / d ln p`.
    pub fn ln_slope(&self, ln_p: f64) -> f64 {
        (self.k_min as f64).ln() + self.ln_first_term(ln_p, with_complement(ln_p).1)
    }

    /// Whether `k_min` lies above the mode, so that the terms from there on decrease.
    pub fn is_rare(&self, p: f64) -> bool {
        self.k_min as f64 > (self.trials + 1) as f64 * p
    }

    /// `ln(E[(B − k_min + 1)⁺] / p)`. Requires `is_rare(p)` and `k_min ≥ 2`.
    pub fn ln_excess_per_p(&self, ln_p: f64, p: f64, q: f64) -> f64 {
        let ln_powers = ln_power(ln_p, self.k_min - 1) + ln_power(q.ln(), self.trials - self.k_min);
        self.ln_ways + ln_powers + self.sums_above(p, q).excess.ln()
    }

    /// `E[(k_min − 1 − B)⁺]`. Requires that `is_rare(p)` be false.
    pub fn shortfall(&self, ln_p: f64, p: f64, q: f64) -> f64 {
        let sums = self.sums_below(p, q);
        self.ln_term_below(ln_p, q).exp() * (sums.excess - sums.mass)
    }

    /// `ln P(B = k_min)`.
    fn ln_first_term(&self, ln_p: f64, q: f64) -> f64 {
        self.ln_ways + ln_power(ln_p, self.k_min) + ln_power(q.ln(), self.trials - self.k_min)
    }

    /// `ln P(B = k_min − 1)`.
    fn ln_term_below(&self, ln_p: f64, q: f64) -> f64 {
        self.ln_ways_below
            + ln_power(ln_p, self.k_min - 1)
            + ln_power(q.ln(), self.trials + 1 - self.k_min)
    }

    fn sums_above(&self, p: f64, q: f64) -> Sums {
        tail_sums(self.trials, self.k_min, p / q)
    }

    fn sums_below(&self, p: f64, q: f64) -> Sums {
        tail_sums(self.trials, self.trials + 1 - self.k_min, q / p)
    }
}

/// The probability of at least `k_min` successes in two groups of trials, each a count and a
/// probability.
pub(crate) fn at_least(k_min: usize, groups: [(usize, f64); 2]) -> f64 {
    let trials = groups[0].0 + groups[1].0;
    if k_min == 0 {
        return 1.0;
    } else if k_min > trials {
        return 0.0;
    } else if k_min == trials {
        return groups.iter().map(|&(count, p)| p.clamp(0.0, 1.0).powi(count as i32)).product();
    }
    let [one, mut other] = groups.map(|(count, p)| chances(count, p.clamp(0.0, 1.0)));
    // The second group's probabilities become its upper tails.
    for k in (1..other.len()).rev() {
        other[k - 1] += other[k];
    }
    let with_rest = |(k, chance): (usize, &f64)| Some(chance * other.get(k_min.saturating_sub(k))?);
    one.iter().enumerate().filter_map(with_rest).sum()
}

/// The maximum `need` of [`too_few`].
pub(crate) const MAX_NEEDED: usize = 64;

/// The probability that fewer than `need` trials are done. Each group is a count of trials, and the
/// probability that one of them is not done.
#[inline]
pub(crate) fn too_few(need: usize, groups: impl Iterator<Item = (usize, f64)>) -> f64 {
    let groups = groups.map(|(count, late)| (count, late.clamp(0.0, 1.0)));
    if need == 1 {
        return groups.map(|(count, late)| late.powi(count as i32)).product();
    }
    // Entry k is the probability that k trials are done so far.
    let mut chances = [0.0; MAX_NEEDED];
    chances[0] = 1.0;
    for late in groups.flat_map(|(count, late)| std::iter::repeat_n(late, count)) {
        for done in (1..need).rev() {
            chances[done] = chances[done] * late + chances[done - 1] * (1.0 - late);
        }
        chances[0] *= late;
    }
    chances[..need].iter().sum()
}

/// [`too_few`] at each of many `points`. All terms are positive. It takes O(`need` × trials) vector operations.
#[inline(always)]
pub(crate) fn fewer_done<'a>(
    need: usize,
    points: usize,
    groups: impl Iterator<Item = (usize, &'a [f64])>,
) -> Vec<f64> {
    // Row k holds P(k trials are done so far) at each point.
    let mut chances = vec![0.0; need * points];
    chances[..points].fill(1.0);
    for (count, late) in groups {
        for _ in 0..count {
            for done in (1..need).rev() {
                let (fewer, current) = chances[(done - 1) * points..].split_at_mut(points);
                for ((current, fewer), late) in current.iter_mut().zip(fewer).zip(late) {
                    let late = late.clamp(0.0, 1.0);
                    *current = *current * late + *fewer * (1.0 - late);
                }
            }
            for (none, late) in chances.iter_mut().zip(late) {
                let chance = *none * late.min(1.0);
                *none = if chance > MIN_TERM { chance } else { 0.0 };
            }
        }
    }
    let (sums, others) = chances.split_at_mut(points);
    for row in others.chunks(points) {
        sums.iter_mut().zip(row).for_each(|(sum, chance)| *sum += chance);
    }
    chances.truncate(points);
    chances
}

/// 1 − (1 − p)ⁿ for each p, by squaring, without the subtraction that would lose a small one.
#[inline(always)]
pub(crate) fn any_of<const N: usize>(count: usize, chances: [f64; N]) -> [f64; N] {
    let either = |a: &[f64; N], b: &[f64; N]| std::array::from_fn(|i| a[i] + b[i] * (1.0 - a[i]));
    let chances = chances.map(|chance| chance.clamp(0.0, 1.0));
    let mut any = [0.0; N];
    for bit in (0..=count.ilog2()).rev() {
        any = either(&any, &any);
        if count >> bit & 1 == 1 {
            any = either(&any, &chances);
        }
    }
    any
}

/// The binomial probabilities, from the mode outwards so that nothing overflows.
fn chances(trials: usize, p: f64) -> Vec<f64> {
    let mode = (((trials + 1) as f64 * p) as usize).min(trials);
    let odds = p / (1.0 - p);
    let ratio = |k: usize| odds * (trials - k) as f64 / (k + 1) as f64;
    let cut = |term: f64| if term > MIN_TERM { term } else { 0.0 };
    let mut terms = vec![1.0; trials + 1];
    for k in mode..trials {
        terms[k + 1] = cut(terms[k] * ratio(k));
    }
    for k in (0..mode).rev() {
        terms[k] = cut(terms[k + 1] / ratio(k));
    }
    let scale = 1.0 / terms.iter().sum::<f64>();
    terms.iter_mut().for_each(|term| *term *= scale);
    terms
}

/// Sums over the binomial terms t₁ = 1, t₂, … that start at a point beyond the mode.
struct Sums {
    /// Σ tⱼ
    mass: f64,
    /// Σ j tⱼ
    excess: f64,
}

fn tail_sums(trials: usize, from: usize, odds: f64) -> Sums {
    let mut sums = Sums { mass: 1.0, excess: 1.0 };
    let (mut term, mut index) = (1.0, 1.0);
    for k in from..trials {
        term *= odds * ((trials - k) as f64 / (k + 1) as f64);
        index += 1.0;
        sums.mass += term;
        sums.excess += index * term;
        if term < NEGLIGIBLE {
            break;
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;
    use statrs::function::beta::beta_reg;

    #[test]
    fn agrees_with_the_incomplete_beta_function() {
        for (trials, k_min) in [(1, 1), (7, 5), (7, 1), (7, 7), (230, 31), (1000, 500)] {
            for p in [0.01, 0.13, 0.49, 0.5, 0.8, 0.999] {
                let expected = beta_reg(k_min as f64, (trials + 1 - k_min) as f64, p);
                let tail = AtLeast::new(trials, k_min).ln_tail(f64::ln(p)).exp();
                assert_relative_eq!(tail, expected, max_relative = 1e-10, epsilon = 1e-300);
                let split = at_least(k_min, [(trials / 3, p), (trials - trials / 3, p)]);
                assert_relative_eq!(split, expected, max_relative = 1e-10, epsilon = 1e-140);
            }
        }
    }

    #[test]
    fn certain_and_impossible_trials_are_exact() {
        for k_min in 1..=3 {
            assert_eq!(AtLeast::new(3, k_min).ln_tail(0.0), 0.0);
            assert_eq!(AtLeast::new(3, k_min).ln_tail(f64::NEG_INFINITY), f64::NEG_INFINITY);
        }
    }
}
