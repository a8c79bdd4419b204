//! An acyclic phase-type law: the time that a chain takes to run through exponential phases.
//!
//! Partial fractions cancel badly for these chains, so the tail comes from its Laplace transform.

use crate::numerics::Approx;
use crate::numerics::laplace::{NODES, Nodes, invert};
use crate::numerics::logs::ln_sum;
use crate::numerics::sum::dot;
use crate::numerics::tail::quantile_within_error;
use crate::numerics::vector::vectorised;
use num_complex::Complex64;

/// The rounding error of a result in units of ε, besides one for each phase.
const FIXED_ROUNDINGS: usize = 32;

/// Below this multiple of the fastest phase's mean time, the tail is 1 to within that multiple.
const MIN_TIME: f64 = 1e-14;

/// Times are capped at this in the inversion, so that the squares of the nodes do not underflow.
/// Only the slowest decay, which is factored out, still matters there.
const MAX_TIME: f64 = 1e50;

/// A smaller factor is skipped. Subnormal products are slow, and far too small to matter.
const MIN_FACTOR: f64 = 1e-200;

/// The real and the imaginary parts at each node, apart so that they can be vectorised.
type Parts = [[f64; NODES]; 2];

/// The relative error of a sum or product over this many phases.
pub(super) fn rounding_over(phases: usize) -> f64 {
    f64::EPSILON * (FIXED_ROUNDINGS + phases) as f64
}

#[derive(Debug, Clone)]
pub(super) struct Phases {
    /// The rate at which each phase ends.
    rates: Vec<f64>,
    /// For each phase, the rates of moving back by 1, 2, … phases, equally many for all.
    links: Vec<f64>,
    /// The probability of starting in each phase, given that the time is not zero.
    starts: Vec<f64>,
    /// The log probability that the time is not zero.
    ln_mass: f64,
    slowest: f64,
    fastest: f64,
}

impl Phases {
    pub fn new(rates: Vec<f64>, links: Vec<f64>, ln_starts: Vec<f64>) -> Self {
        let ln_mass = ln_sum(&ln_starts);
        let starts = ln_starts.iter().map(|ln_start| (ln_start - ln_mass).exp()).collect();
        let slowest = rates.iter().copied().fold(f64::INFINITY, f64::min);
        let fastest = rates.iter().copied().fold(1.0, f64::max);
        Self { rates, links, starts, ln_mass, slowest, fastest }
    }

    /// ln P(time > t).
    pub fn ln_tail(&self, t: f64) -> Approx {
        let given_positive =
            self.ln_inverse(t, self.slowest, |nodes| self.transform(nodes, self.slowest));
        let mass_error =
            if self.ln_mass == 0.0 { 0.0 } else { self.rounding() * (1.0 - self.ln_mass) };
        given_positive + Approx::new(self.ln_mass, mass_error)
    }

    pub fn quantile(&self, level: f64) -> f64 {
        if self.ln_mass <= (-level).ln_1p() {
            0.0
        } else {
            quantile_within_error(|t| self.ln_tail(t), level, 1.0 / self.slowest)
        }
    }

    /// The moments from order 0 up. From phase j, M_n = (n M_(n−1) + Σ link · M_n of an earlier one) / rate_j.
    pub fn moments(&self, order: usize) -> Vec<Approx> {
        let band = self.links.len() / self.rates.len();
        let (mut from_phase, mut moments) = (vec![1.0; self.rates.len()], vec![Approx::exact(1.0)]);
        for n in 1..=order {
            for (j, links) in self.links.chunks_exact(band).enumerate() {
                let onward: f64 =
                    links.iter().zip(from_phase[..j].iter().rev()).map(|(a, b)| a * b).sum();
                from_phase[j] = (n as f64 * from_phase[j] + onward) / self.rates[j];
            }
            let moment = dot(&self.starts, &from_phase) * self.ln_mass.exp();
            moments.push(Approx::relative(moment, (n + 1) as f64 * self.rounding()));
        }
        moments
    }

    /// ln P(time + X > t), for an independent exponential X with mean 1.
    pub fn ln_tail_with_service(&self, t: f64) -> Approx {
        let shift = self.slowest.min(1.0);
        let mass = self.ln_mass.exp();
        self.ln_inverse(t, shift, |nodes| {
            let current = self.transform(nodes, shift);
            std::array::from_fn(|i| (1.0 + mass * current[i]) / (nodes[i] + (1.0 - shift)))
        })
    }

    /// The log of a tail that starts at 1, from the transform of e^(`shift` t) times it. Factoring
    /// out the slowest decay keeps the rest of the order of 1 at any time.
    fn ln_inverse(&self, t: f64, shift: f64, transform: impl Fn(&Nodes) -> Nodes) -> Approx {
        if t * self.fastest < MIN_TIME || t.is_nan() {
            // The product is 0, or NaN for a time that is.
            return Approx::new(0.0 * t.clamp(0.0, 1.0), t.max(0.0) * self.fastest);
        }
        let transform_rounding = f64::EPSILON * (self.rates.len() as f64).sqrt();
        let rest = invert(transform, t.min(MAX_TIME), transform_rounding);
        let ln_tail = Approx::new(rest.value.ln(), rest.error / rest.value + self.rounding())
            - Approx::rounded(shift * t);
        Approx::new(ln_tail.value.min(0.0), ln_tail.error)
    }

    fn rounding(&self) -> f64 {
        rounding_over(self.rates.len())
    }

    /// The tail from phase j has the transform T_j = (1 + Σ link · T_earlier) / (rate_j + s).
    fn transform(&self, nodes: &Nodes, shift: f64) -> Nodes {
        let band = self.links.len() / self.rates.len();
        let [re, im] = [nodes.map(|s| s.re), nodes.map(|s| s.im)];
        // A ring buffer of the latest T_j.
        let mut recent = vec![Parts::default(); band.next_power_of_two()];
        let total = vectorised(
            #[inline(always)]
            || {
                let mask = recent.len() - 1;
                let mut total = Parts::default();
                for (j, links) in self.links.chunks_exact(band).enumerate() {
                    let mut sum = [[1.0; NODES], [0.0; NODES]];
                    for (back, &link) in links.iter().enumerate() {
                        add_multiple(&mut sum, link, &recent[j.wrapping_sub(back + 1) & mask]);
                    }
                    let rate = self.rates[j] - shift;
                    let current = &mut recent[j & mask];
                    for i in 0..NODES {
                        let (x, y) = (re[i] + rate, im[i]);
                        let scale = 1.0 / (x * x + y * y);
                        current[0][i] = (sum[0][i] * x + sum[1][i] * y) * scale;
                        current[1][i] = (sum[1][i] * x - sum[0][i] * y) * scale;
                    }
                    add_multiple(&mut total, self.starts[j], current);
                }
                total
            },
        );
        std::array::from_fn(|i| Complex64::new(total[0][i], total[1][i]))
    }
}

#[inline(always)]
fn add_multiple(sum: &mut Parts, factor: f64, term: &Parts) {
    if factor > MIN_FACTOR {
        for (sum, term) in sum.as_flattened_mut().iter_mut().zip(term.as_flattened()) {
            *sum += factor * term;
        }
    }
}
