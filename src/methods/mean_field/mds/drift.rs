//! The right-hand side of the MDS equation, in a form without cancellation.
//!
//! F(t) is the tail of the response time of one copy that is never cancelled. With n copies
//! needed, m spare and B ~ Binomial(n + m, F), eq. (4) of Duffy and Shneer is, for u = ln F,
//!
//! ```text
//! u' = −1 + ρ g,    g = E[(B − m)⁺] / (n F).
//! ```
//!
//! The paper prints g as an alternating sum, which has no correct digit left at (n, m) = (40, 20).

use super::short_code::ShortCode;
use crate::numerics::binomial::AtLeast;
use crate::numerics::hermite::Jet;
use crate::numerics::logs::with_complement;

/// A floor on 1 − F in the derivatives. The higher ones divide by it, and this gives their limits
/// at F = 1.
const MIN_Q: f64 = 1e-30;

#[derive(Debug, Clone)]
pub(super) struct Drift {
    pub need: usize,
    pub spare: usize,
    pub load: f64,
    /// P(B > m), the probability that a part is late.
    pub late: AtLeast,
    pub short: Option<ShortCode>,
}

impl Drift {
    pub fn new(need: usize, send: usize, load: f64) -> Self {
        let spare = send - need;
        let short = ShortCode::new(need, spare);
        Self { need, spare, load, late: AtLeast::new(send, spare + 1), short }
    }

    /// The range of u over which P(B > m) falls from near 1 to near 0: one standard deviation.
    pub fn bend_width(&self) -> f64 {
        (self.need as f64 / ((self.need + self.spare) * (self.spare + 1)) as f64).sqrt()
    }

    /// u' as a function of u.
    #[inline]
    pub fn slope(&self, u: f64) -> f64 {
        // A solver's trial steps may overshoot the start.
        let u = u.min(0.0);
        let (f, q) = with_complement(u);
        self.slope_at(u, f, q)
    }

    /// Written with 1 − g, because −1 + ρ g would cancel near t = 0 at loads near 1.
    #[inline]
    fn slope_at(&self, u: f64, f: f64, q: f64) -> f64 {
        (self.load - 1.0) - self.load * self.gap(|| u, f, q)
    }

    /// 1 − g, at F = e^u = 1 − q. Only a long code asks for u.
    #[inline]
    pub fn gap(&self, u: impl FnOnce() -> f64, f: f64, q: f64) -> f64 {
        match &self.short {
            Some(short) => short.gap(f, q),
            None => self.long_gap(u(), f, q),
        }
    }

    /// 1 − g, from the smaller tail of the binomial.
    fn long_gap(&self, u: f64, f: f64, q: f64) -> f64 {
        let (need, spare) = (self.need as f64, self.spare as f64);
        if self.spare == 0 {
            0.0
        } else if self.late.is_rare(f) {
            1.0 - self.late.ln_excess_per_p(u, f, q).exp() / need
        } else {
            (spare * q - self.late.shortfall(u, f, q)) / (need * f)
        }
    }

    /// The log tail of a server's workload, F + F' = ρ g F.
    pub fn ln_workload(&self, u: f64) -> f64 {
        let (f, q) = with_complement(u);
        let ln_g = if self.spare > 0 && self.late.is_rare(f) {
            self.late.ln_excess_per_p(u, f, q) - (self.need as f64).ln()
        } else {
            (-self.long_gap(u, f, q)).ln_1p()
        };
        self.load.ln() + ln_g + u
    }

    /// u and its first five derivatives in time, which the equation gives exactly.
    #[inline(always)]
    pub fn jet(&self, u: f64) -> Jet {
        let (f, q) = with_complement(u);
        // The derivatives of the slope in u. The first is ρ (m / n) P(B > m) / F.
        let factor = self.load * self.spare as f64 / self.need as f64;
        let [p0, p1, p2, p3] = self.late_per_f(u, f, q).map(|p| factor * p);
        let [d1, d2, d3, d4] = [p0, p1 - p0, p2 - 2.0 * p1 + p0, p3 - 3.0 * (p2 - p1) - p0];
        let s = self.slope_at(u, f, q);
        let fourth = (d3 * s + 4.0 * d1 * d2) * s + d1.powi(3);
        let fifth =
            ((d4 * s + 7.0 * d1 * d3 + 4.0 * d2 * d2) * s + 11.0 * d1 * d1 * d2) * s + d1.powi(4);
        [u, s, d1 * s, (d2 * s + d1 * d1) * s, fourth * s, fifth * s]
    }

    /// P(B > m) and its first three derivatives in u, each divided by F.
    #[inline(always)]
    fn late_per_f(&self, u: f64, f: f64, q: f64) -> [f64; 4] {
        let (u, q) = (u.min(-MIN_Q), q.max(MIN_Q));
        let (tail, first) = match &self.short {
            Some(short) => short.late_and_slope_per_f(f, q),
            None => ((self.late.ln_tail(u) - u).exp(), (self.late.ln_slope(u) - u).exp()),
        };
        // The first derivative is a multiple of F^a q^b.
        let (a, b) = ((self.spare + 1) as f64, (self.need - 1) as f64);
        let odds = f / q;
        [
            tail,
            first,
            first * (a - b * odds),
            first * (a * a - b * odds * (2.0 * a + 1.0 - (b - 1.0) * odds)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::function::factorial::binomial;

    /// F' by eq. (4) as it is printed.
    fn printed(n: u64, m: u64, load: f64, f: f64) -> f64 {
        let term =
            |i: u64| binomial(n - 1, i) * (-f).powi(i as i32) / ((m + i) * (m + i + 1)) as f64;
        let factor = load * ((n + m) * (n + m - 1)) as f64 / n as f64 * binomial(n + m - 2, n - 1);
        factor * f.powi(m as i32 + 1) * (0..n).map(term).sum::<f64>() - f
    }

    #[test]
    fn the_printed_sum_is_the_same_but_cancels() {
        let ours = |n, m| 0.9 * Drift::new(n, n + m, 0.7).slope(0.9f64.ln());
        approx::assert_relative_eq!(ours(3, 4), printed(3, 4, 0.7, 0.9), max_relative = 1e-13);
        assert!((printed(40, 20, 0.7, 0.9) / ours(40, 20) - 1.0).abs() > 1.0);
    }
}
