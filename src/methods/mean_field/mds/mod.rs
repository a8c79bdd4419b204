//! MDS codes: any `need` of the `send` copies suffice.

mod drift;
mod path;
mod quadrature;
mod short_code;
mod stepping;
mod tuning;

use super::{FarTail, LN_UNDERFLOW, batch_error, stable_load};
use crate::base::check::{self, MAX_COPIES};
use crate::base::{Basis, Estimate, Result};
use crate::numerics::Approx;
use crate::numerics::binomial::ln_choose;
use crate::numerics::logs::{LN_RARE, ln_any, ln_complement, with_complement};
use crate::numerics::quadrature::integrate;
use crate::numerics::tail::{MEAN_TOLERANCE, Tail, mean_by_quadrature};
use crate::numerics::vector::vectorised;
use drift::Drift;
use path::Path;
use short_code::BLOCK;
use tuning::{BEND_WIDTHS, LN_TAIL_TOLERANCE, MAX_STEEPNESS, STEEPNESS_MARGIN};

const COPY_METHOD: &str = "MDS equation (Duffy and Shneer, eq. 4)";

/// The relative rounding error of a sum of logarithms.
const LOG_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The logarithms in a binomial term are about as large as the number of copies plus this.
const MIN_LOG_SIZE: usize = 8;

/// Each part of a job sends `send` coded copies, and is done when any `need` of them finish.
///
/// With n = `need`, m = `send − need` and load ρ, the tail F of one uncancelled copy's response
/// time and the tail of a part's response time T satisfy (Duffy and Shneer, eq. 4 and 5)
///
/// ```text
/// F' = −F + (ρ / n) E[(Binomial(n + m, F) − m)⁺],    P(T > t) = P(Binomial(n + m, F) > m).
/// ```
///
/// Service is exponential with mean 1. The constructor solves the equation once, for all times.
///
/// ```
/// let coded = redq::mean_field::Mds::new(3, 7, 0.7)?;
/// assert!((coded.tail(1.0) - 0.425_282).abs() < 1e-6);
/// assert!(coded.ln_tail(1000.0) < -4990.0);
/// # Ok::<(), redq::Error>(())
/// ```
#[doc(
    alias = "erasure code",
    alias = "maximum distance separable",
    alias = "Reed-Solomon",
    alias = "k-of-n"
)]
#[derive(Debug, Clone)]
pub struct Mds {
    drift: Drift,
    path: Path,
    batch: usize,
}

impl Mds {
    /// Solves the model for jobs of one part.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) or [`Error::Conflict`](crate::Error::Conflict)
    /// unless `1 ≤ need ≤ send ≤ 10,000` and `load` is positive, and
    /// [`Error::Unstable`](crate::Error::Unstable) unless `load` is below 1.
    pub fn new(need: usize, send: usize, load: f64) -> Result<Self> {
        Self::batched(need, send, 1, load)
    }

    /// Solves the model for jobs that wait for `batch` parts.
    ///
    /// # Errors
    /// Those of [`new`](Self::new), and unless `batch` is from 1 to 10,000.
    pub fn batched(need: usize, send: usize, batch: usize, load: f64) -> Result<Self> {
        check::code(need, send)?;
        let batch = check::count("batch", batch, MAX_COPIES)?;
        let drift = Drift::new(need, send, stable_load(load)?);
        let late = send - need + 1;
        let steepness = (batch * send * late).min(MAX_STEEPNESS).max(STEEPNESS_MARGIN * late);
        Ok(Self { path: solve(&drift, LN_TAIL_TOLERANCE / steepness as f64)?, drift, batch })
    }

    /// The probability that a job takes longer than `t`.
    pub fn tail(&self, t: f64) -> f64 {
        self.ln_tail(t).exp()
    }

    /// The [`tail`](Self::tail) at each of the `times`. For a short code and ascending times
    /// this is many times faster than a loop.
    pub fn tails(&self, times: &[f64]) -> Vec<f64> {
        let Some(short) = self.drift.short.as_ref().filter(|_| self.batch == 1) else {
            return times.iter().map(|&t| self.tail(t)).collect();
        };
        let mut tails = vec![0.0; times.len().next_multiple_of(BLOCK)];
        vectorised(
            #[inline(always)]
            || {
                self.path.at_each(times, &mut tails[..times.len()]);
                for block in tails.as_chunks_mut().0 {
                    short.late_in_place(block);
                }
            },
        );
        tails.truncate(times.len());
        tails
    }

    /// The logarithm of [`tail`](Self::tail), which stays accurate where the tail underflows.
    pub fn ln_tail(&self, t: f64) -> f64 {
        ln_any(self.batch, self.drift.late.ln_tail(self.path.at(t)))
    }

    /// The time within which a fraction `level` of jobs is done.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) unless `0 < level < 1`.
    pub fn quantile(&self, level: f64) -> Result<f64> {
        Ok(self.quantile_at(check::level(level)?))
    }

    /// The mean response time.
    pub fn mean(&self) -> f64 {
        self.mean_with_error().value
    }

    /// F(`t`), the probability that one copy that is never cancelled takes longer than `t`.
    ///
    /// This is P(V > t) in Duffy and Shneer's Theorem 2. They call V a waiting time, but it
    /// includes the copy's own service. The wait alone is
    /// [`ln_workload_tail`](Self::ln_workload_tail).
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) unless `t` is from 0 to 1e300.
    ///
    /// ```
    /// // With no spare copy, each server is an M/M/1 queue, whose tail at 2 is 1/e.
    /// let uncoded = redq::mean_field::Mds::new(3, 3, 0.5)?;
    /// assert_eq!(uncoded.copy_tail(2.0)?.to_string(), "0.36788");
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn copy_tail(&self, t: f64) -> Result<Estimate> {
        let ln_tail = self.ln_copy_tail_with_error(check::time(t)?);
        Ok(Estimate::new(Basis::MeanField, COPY_METHOD, ln_tail.exp()))
    }

    /// The logarithm of [`copy_tail`](Self::copy_tail), which stays accurate where that underflows.
    ///
    /// # Errors
    /// Those of [`copy_tail`](Self::copy_tail).
    ///
    /// ```
    /// // With a spare copy, e^t P(V > t) tends to a constant. For two copies it is 1 / (1 − load).
    /// let ln_tail = redq::mean_field::Mds::new(1, 2, 0.75)?.ln_copy_tail(1000.0)?.try_value()?;
    /// assert!(((ln_tail + 1000.0).exp() - 4.0).abs() < 1e-8);
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn ln_copy_tail(&self, t: f64) -> Result<Estimate> {
        Ok(Estimate::new(
            Basis::MeanField,
            COPY_METHOD,
            self.ln_copy_tail_with_error(check::time(t)?),
        ))
    }

    /// The logarithm of the probability that a server has more than `t` of work ahead.
    pub fn ln_workload_tail(&self, t: f64) -> f64 {
        if t < 0.0 { 0.0 } else { self.drift.ln_workload(self.path.at(t)) }
    }

    /// The decay rate and constant of the far tail.
    pub fn far_tail(&self) -> FarTail {
        let need = self.drift.need;
        let late = self.drift.spare + 1;
        let copy_rate = if late == 1 { 1.0 - self.drift.load } else { 1.0 };
        let straight_from = self.path.straight_from();
        let ln_copy_constant = self.path.at(straight_from) + straight_from;
        let ln_ways = (self.batch as f64).ln() + ln_choose(need + late - 1, late);
        FarTail {
            rate: late as f64 * copy_rate,
            ln_constant: ln_ways + late as f64 * ln_copy_constant,
        }
    }

    pub(crate) fn ln_workload_with_error(&self, t: f64) -> Approx {
        let u = self.path.at(t);
        let path_error = (self.drift.spare + 1) as f64 * self.path.error(t, u, self.drift.slope(u));
        Approx::rounded(self.drift.ln_workload(u)) + Approx::new(0.0, path_error + self.rounding())
    }

    fn ln_copy_tail_with_error(&self, t: f64) -> Approx {
        let u = self.path.at(t);
        Approx::new(u, self.path.error(t, u, self.drift.slope(u)))
    }

    /// The mean of one part, (n / mρ) ∫₀¹ ln(1 + ρ (1 − g) / (1 − ρ)) dF. Integrating the tail by
    /// parts gives this, which is ten times cheaper and does not depend on the solver's steps.
    fn part_mean(&self) -> Approx {
        let need = self.drift.need as f64;
        let spare = self.drift.spare as f64;
        let load = self.drift.load;
        let gap = |q: f64| self.drift.gap(|| (-q).ln_1p(), 1.0 - q, q);
        let bend = |widths: f64| {
            (1.0 - spare / (need + spare) * (widths * self.drift.bend_width()).exp()).max(0.0)
        };
        let points = [0.0, bend(BEND_WIDTHS), bend(0.0), bend(-BEND_WIDTHS), 1.0];
        let integral =
            integrate(|q| (load * gap(q) / (1.0 - load)).ln_1p(), &points, MEAN_TOLERANCE);
        integral * Approx::relative(need / (spare * load), self.rounding())
    }

    /// The relative rounding error of a binomial term, which is a sum of large logarithms.
    fn rounding(&self) -> f64 {
        LOG_ROUNDING * (MIN_LOG_SIZE + self.drift.need + self.drift.spare) as f64
    }
}

/// Solves for the path, with an error of at most `allowed_shift` in time.
fn solve(drift: &Drift, allowed_shift: f64) -> Result<Path> {
    if drift.spare == 0 {
        return Ok(Path::line(drift.load - 1.0));
    }
    quadrature::solve(drift, allowed_shift)
        .map_or_else(|| stepping::solve(drift, allowed_shift), Ok)
}

impl Tail for Mds {
    fn ln_tail_at(&self, t: f64) -> f64 {
        self.ln_tail(t)
    }

    fn tail_at(&self, t: f64) -> f64 {
        let Some(short) = self.drift.short.as_ref().filter(|_| self.batch == 1) else {
            return self.tail(t);
        };
        let (f, q) = with_complement(self.path.at(t));
        f * short.late_and_slope_per_f(f, q).0
    }

    fn ln_tail_with_error(&self, t: f64) -> Approx {
        let u = self.path.at(t);
        let late = &self.drift.late;
        let ln_part = late.ln_tail(u);
        // Far out this ratio is m + 1, and the two logarithms are too large to subtract.
        let gain = if u < LN_RARE {
            (self.drift.spare + 1) as f64
        } else {
            (late.ln_slope(u) - ln_part).exp()
        };
        let rounding = self.rounding() - LOG_ROUNDING * ln_complement(ln_part).max(LN_UNDERFLOW);
        let part_error =
            gain * self.path.error(t, u, self.drift.slope(u)) + rounding * ln_part.abs().min(1.0);
        Approx::rounded(ln_any(self.batch, ln_part))
            + Approx::new(0.0, batch_error(self.batch, ln_part, part_error))
    }

    fn tails_with_error(&self, times: &[f64]) -> Option<(Vec<f64>, f64)> {
        self.drift.short.as_ref().filter(|_| self.batch == 1 && self.drift.spare > 0)?;
        // The error of a log tail is at most m + 1 times that of ln F, and |ln F| < 750 wherever
        // the tail is not 0.
        let gain = (self.drift.spare + 1) as f64;
        let error = gain * self.path.largest_error(-LN_UNDERFLOW) + self.rounding();
        Some((self.tails(times), error - LOG_ROUNDING * LN_UNDERFLOW))
    }

    fn mean_with_error(&self) -> Approx {
        if self.batch == 1 && self.drift.spare > 0 {
            self.part_mean()
        } else {
            mean_by_quadrature(self)
        }
    }

    fn typical_time(&self) -> f64 {
        (self.drift.need as f64 / (self.drift.spare + 1) as f64).ln_1p() * 2.0
    }
}
