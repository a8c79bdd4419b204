//! Probability laws of service times and job sizes.

mod ageing;
mod average;
mod constructors;
mod custom;
mod families;
mod gauss_cells;
mod grammar;
mod integrated_tail;
mod memo;
mod order;
pub(crate) mod piecewise_tail;
mod sample;

pub use ageing::Ageing;
pub use families::Bin;
use families::Measured;
pub(crate) use integrated_tail::{Integrals, IntegratedTail};
pub use order::OrderStatistic;
pub(crate) use order::total_of_smallest;
pub(crate) use sample::{Draws, Sampler, running_totals};
/// The version of `statrs` whose distributions [`Law::from_distribution`] takes.
pub use statrs;

use crate::base::{Error, Estimate, Result, check};
use crate::numerics::logs::{ln_add, with_complement};
use crate::numerics::random::Random;
use crate::numerics::roots::least_where;
use crate::numerics::{Approx, sorted_distinct};
use piecewise_tail::PiecewiseTail;
use std::sync::{Arc, OnceLock};

/// The distribution of a non-negative time: a mixture of shifted standard distributions.
///
/// A law is parsed from a comma-separated list of `[SHIFT+]BASE[@PROBABILITY]`. `BASE` is a
/// number, `exp:RATE`, `uniform:A:B`, `pareto:MINIMUM:ALPHA`,
/// `bounded-pareto:MINIMUM:MAXIMUM:ALPHA`, `weibull:SHAPE:SCALE`,
/// `lognormal:MU:SIGMA`, `gamma:SHAPE:RATE` or `erlang:STAGES:RATE`. It displays in the same form,
/// unless it was made from samples, bins or a function.
///
/// Each family also has a constructor, and [`shifted`](Self::shifted) and
/// [`mixture`](Self::mixture) combine any laws. [`from_tail`](Self::from_tail) and
/// [`from_distribution`](Self::from_distribution) make one of your own.
///
/// ```
/// let law: redq::Law = "1@0.9,20@0.1".parse()?;
/// assert!((law.mean() - 2.9).abs() < 1e-12);
/// assert_eq!(law.quantile(0.95)?, 20.0);
/// # Ok::<(), redq::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "distribution", alias = "random variable", alias = "service time")]
pub struct Law {
    components: Arc<[Component]>,
    /// Built on first use, and shared by all clones.
    piecewise_tail: Arc<OnceLock<PiecewiseTail>>,
    memo: Arc<memo::Memo>,
    refits: Option<Arc<[Law]>>,
}

/// With probability `weight`, the time is `shift` plus a draw from `family`.
#[derive(Debug, Clone)]
struct Component {
    weight: f64,
    shift: f64,
    family: families::Shared,
}

impl Component {
    fn ln_tail(&self, t: f64) -> f64 {
        if t < self.shift { 0.0 } else { self.family.ln_tail(t - self.shift) }
    }

    /// Whether it has the same data as a component with the same text. The text holds only a hash
    /// of bins or a table, and hashes can collide.
    fn has_data_of(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.family, &other.family) {
            return true;
        }
        match (self.family.as_measured(), other.family.as_measured()) {
            // Measured zeros are written as the constant that they are.
            (Some(ours), Some(theirs)) => self.family.mean() == 0.0 || ours.has_bins_of(theirs),
            _ => self.family.as_tabulated().is_none(),
        }
    }

    fn atoms(&self) -> Option<impl Iterator<Item = (f64, f64)>> {
        Some(
            self.family
                .atoms()?
                .into_iter()
                .map(|(value, mass)| (self.shift + value, self.weight * mass)),
        )
    }
}

impl Law {
    /// The tail as polynomial pieces. Requires a positive finite mean.
    pub(crate) fn piecewise_tail(&self) -> &PiecewiseTail {
        self.piecewise_tail.get_or_init(|| PiecewiseTail::new(self))
    }

    /// Refuses a law that is always 0, under the `name` of its parameter.
    pub(crate) fn require_positive_mean(&self, name: &str) -> Result<()> {
        if self.mean() > 0.0 {
            Ok(())
        } else {
            Err(Error::invalid(name, self, "a law with a positive mean"))
        }
    }

    /// `P(X > t)`.
    #[doc(alias = "survival", alias = "sf", alias = "ccdf")]
    pub fn tail(&self, t: f64) -> f64 {
        self.ln_tail(t).exp()
    }

    /// The [`tail`](Self::tail) at each of the `times`.
    ///
    /// ```
    /// let law = redq::Law::uniform(0.0, 4.0)?;
    /// assert_eq!(law.tails(&[0.0, 2.0, 5.0]), [1.0, 0.5, 0.0]);
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn tails(&self, times: &[f64]) -> Vec<f64> {
        times.iter().map(|&t| self.tail(t)).collect()
    }

    /// `ln P(X > t)`, which stays accurate where the tail itself underflows or rounds to 1.
    pub fn ln_tail(&self, t: f64) -> f64 {
        match &*self.components {
            _ if t.is_nan() => t,
            [only] => only.ln_tail(t),
            _ => self.mix_ln_tails(|component| component.ln_tail(t)),
        }
    }

    fn mix_ln_tails(&self, ln_tail: impl Fn(&Component) -> f64) -> f64 {
        /// Below this the terms of a sum may have underflowed, so their logarithms are added.
        const NEAR_UNDERFLOW: f64 = 1e-280;
        let (mut above, mut below) = (0.0, 0.0);
        for component in self.components.iter() {
            let (tail, complement) = with_complement(ln_tail(component));
            above += component.weight * tail;
            below += component.weight * complement;
        }
        if below < 0.5 {
            (-below).ln_1p()
        } else if above > NEAR_UNDERFLOW {
            above.ln()
        } else {
            self.components
                .iter()
                .map(|c| c.weight.ln() + ln_tail(c))
                .fold(f64::NEG_INFINITY, ln_add)
        }
    }

    /// The log tail at the time `exp(ln_t)`, which may lie beyond `f64`'s range.
    pub(crate) fn ln_tail_at_ln(&self, ln_t: f64) -> f64 {
        /// A little below the logarithm of the largest `f64`.
        const LN_FAR: f64 = 690.0;
        if ln_t <= LN_FAR {
            return self.ln_tail(ln_t.exp());
        }
        // Beyond this a tail is a pure power law, or 0.
        self.mix_ln_tails(|c| c.ln_tail(LN_FAR.exp()) - c.family.tail_index() * (ln_t - LN_FAR))
    }

    /// The smallest `t` with `P(X ≤ t) ≥ level`.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless `0 < level < 1`, and [`Error::Unresolved`] for a level below 1e-9
    /// if the law was made from a function.
    #[doc(alias = "percentile", alias = "ppf", alias = "inverse_cdf")]
    pub fn quantile(&self, level: f64) -> Result<f64> {
        self.require_resolved(check::level(level)?)?;
        Ok(self.invert(|t| self.ln_tail(t), level))
    }

    /// The [`quantile`](Self::quantile) at each of the `levels`.
    ///
    /// # Errors
    /// Those of [`quantile`](Self::quantile), for the first level that has one.
    ///
    /// ```
    /// let law: redq::Law = "1@0.9,20@0.1".parse()?;
    /// assert_eq!(law.quantiles(&[0.5, 0.99])?, [1.0, 20.0]);
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn quantiles(&self, levels: &[f64]) -> Result<Vec<f64>> {
        levels.iter().map(|&level| self.quantile(level)).collect()
    }

    /// The quantile of a log tail that jumps only where this law's does.
    fn invert(&self, ln_tail: impl Fn(f64) -> f64, level: f64) -> f64 {
        let target = (-level).ln_1p();
        let t = least_where(|t| ln_tail(t) <= target);
        // In `1@0.9,20@0.1` the level 0.9 is reached at 1, although 1 − 0.9 rounds below 0.1.
        let slack = 4.0 * f64::EPSILON * level / (1.0 - level);
        let mut corners = self.corners().into_iter();
        corners.find(|&corner| corner < t && ln_tail(corner) <= target + slack).unwrap_or(t)
    }

    /// `E[X]`, which may be infinite.
    pub fn mean(&self) -> f64 {
        self.components.iter().map(|c| c.weight * (c.shift + c.family.mean())).sum()
    }

    /// `E[X²]`, which may be infinite.
    pub fn mean_square(&self) -> f64 {
        let mean_square = |c: &Component| {
            let cross =
                if c.shift == 0.0 { 0.0 } else { c.shift * (c.shift + 2.0 * c.family.mean()) };
            c.weight * (cross + c.family.mean_square())
        };
        self.components.iter().map(mean_square).sum()
    }

    /// `E[X^order]`, which may be infinite.
    ///
    /// # Errors
    /// Those of [`OrderStatistic::moment`].
    pub fn moment(&self, order: u32) -> Result<Estimate> {
        self.order_statistic(1, 1)?.moment(order)
    }

    /// The moments from order 0 up to this `order`.
    pub(crate) fn moments(&self, order: usize) -> Result<Vec<Approx>> {
        self.order_statistic(1, 1)?.moments(order)
    }

    /// The α for which the tail falls like t^−α, or infinity if it falls faster than any power.
    /// The moments of order α and above are infinite.
    pub fn tail_index(&self) -> f64 {
        self.components.iter().map(|c| c.family.tail_index()).fold(f64::INFINITY, f64::min)
    }

    /// The bins of a law that is one unshifted measured family. They give an equal law again.
    pub(crate) fn bins(&self) -> Option<Vec<Bin>> {
        self.as_measured().map(Measured::bins)
    }

    fn as_measured(&self) -> Option<&Measured> {
        match &*self.components {
            [only] if only.shift == 0.0 => only.family.as_measured(),
            _ => None,
        }
    }

    /// The number of values, if it is one measured family of single values that were counted.
    #[cfg(feature = "study")]
    pub(crate) fn sample_size(&self) -> Option<f64> {
        let count =
            |bin: Bin| (bin.from == bin.to && bin.count.fract() == 0.0).then_some(bin.count);
        self.bins()?.into_iter().map(count).sum()
    }

    /// For the bootstrap: the law of `count` draws from this one, if it is one measured family.
    pub(crate) fn resampled(&self, count: usize, random: &mut Random) -> Option<Self> {
        let [only] = &*self.components else { return None };
        let resampled = only.family.as_measured()?.resampled(count, random).ok()?;
        Some(Self::single(only.shift, Arc::new(resampled)))
    }

    /// If this law was fitted: itself, and then the laws that were fitted to perturbed data.
    pub(crate) fn refits(&self) -> &[Self] {
        self.refits.as_deref().unwrap_or_default()
    }

    pub(crate) fn with_refits(self, refits: Vec<Self>) -> Self {
        Self { refits: Some(refits.into()), ..self }
    }

    /// The number of bins and distinct samples in it.
    pub(crate) fn bin_count(&self) -> usize {
        self.components
            .iter()
            .filter_map(|c| c.family.as_measured())
            .map(|measured| measured.bin_count())
            .sum()
    }

    /// Its text, if that gives the same law again.
    pub(crate) fn written(&self) -> Option<String> {
        let is_named =
            |c: &Component| c.family.as_measured().is_none() && c.family.as_tabulated().is_none();
        self.components.iter().all(is_named).then(|| self.to_string())
    }

    /// The two-point Gauss rule for its values above `from` and up to `to`, between which it has no
    /// corner.
    pub(crate) fn gauss_points(&self, from: f64, to: f64) -> Vec<(f64, f64)> {
        let mut points = gauss_cells::gauss_points(|t| self.tail(t), from, to, &[]);
        points.retain(|&(_, chance)| chance > 0.0);
        points
    }

    /// The number of terms in the mixture, each of which adds to the work of finding a tail.
    pub(crate) fn component_count(&self) -> usize {
        self.components.len()
    }

    /// The rate if this law is exponential, however it was written.
    pub(crate) fn exponential_rate(&self) -> Option<f64> {
        let mut rates =
            self.components.iter().map(|c| c.family.exponential_rate().filter(|_| c.shift == 0.0));
        let first = rates.next()??;
        rates.all(|rate| rate == Some(first)).then_some(first)
    }

    /// The value if this law takes only one.
    pub(crate) fn constant_value(&self) -> Option<f64> {
        let mut values = self.components.iter().map(|c| Some(c.shift + c.family.constant_value()?));
        let first = values.next()??;
        values.all(|value| value == Some(first)).then_some(first)
    }

    /// Each value with its probability, ascending, if the law takes finitely many.
    pub(crate) fn atoms(&self) -> Option<Vec<(f64, f64)>> {
        let mut atoms = Vec::new();
        for c in self.components.iter() {
            atoms.extend(c.atoms()?);
        }
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let merged = atoms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|a| a.1).sum()));
        Some(merged.collect())
    }

    /// The points at which the tail jumps or has a kink, ascending.
    pub(crate) fn corners(&self) -> Vec<f64> {
        ascending(
            self.components
                .iter()
                .flat_map(|c| c.family.corners().into_iter().map(|t| c.shift + t)),
        )
    }

    /// A typical scale: the mean, or a high quantile if that is infinite. It is finite, and
    /// positive if the mean is.
    pub(crate) fn time_scale(&self) -> f64 {
        match self.mean() {
            f64::INFINITY => {
                // The 90th percentile of the positive draws, at a level that stays below 1.
                let level = 1.0 - 0.1 * self.tail(0.0).max(1e-15);
                self.quantile(level).unwrap_or(1.0).max(1e-100)
            }
            mean => mean,
        }
    }

    /// The atoms, ascending.
    pub(crate) fn jumps(&self) -> Vec<f64> {
        /// Far above what a continuous tail of ordinary slope falls by from one float to the next.
        const MIN_ATOM: f64 = 1e-9;
        let is_jump = |&t: &f64| self.tail(t.next_down()) - self.tail(t) > MIN_ATOM;
        self.corners().into_iter().filter(is_jump).collect()
    }

    /// The corners, and points through the body of each component, so that quadrature that
    /// starts from them cannot step over a narrow one.
    pub(crate) fn landmarks(&self) -> Vec<f64> {
        let bodies = self.components.iter().flat_map(|c| landmarks_of(|t| c.ln_tail(t)));
        ascending(bodies.chain(self.corners()).chain(self.table_landmarks()))
    }

    /// The `rank`-th smallest of `draws` independent draws from this law.
    ///
    /// # Errors
    /// [`Error::Invalid`] or [`Error::Conflict`] unless `1 ≤ rank ≤ draws ≤ 1,000,000`.
    pub fn order_statistic(&self, rank: usize, draws: usize) -> Result<OrderStatistic> {
        OrderStatistic::new(self.clone(), rank, draws)
    }
}

impl std::fmt::Debug for Law {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Law({self})")
    }
}

/// Two laws are equal when they have the same text and hold the same measured values. A law made
/// from a function equals only its clones, also as part of a shift or a mixture.
impl PartialEq for Law {
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = self.components.iter().zip(other.components.iter());
        self.to_string() == other.to_string()
            && pairs.all(|(ours, theirs)| ours.has_data_of(theirs))
    }
}

/// The times at which a log tail crosses six levels, from just below 0 to −400.
fn landmarks_of(ln_tail: impl Fn(f64) -> f64) -> [f64; 6] {
    /// The first departure from 1, the 0.1% point, the median, and three depths of the tail.
    const LN_TAILS: [f64; 6] = [-1e-16, -1e-3, -0.7, -7.0, -40.0, -400.0];
    LN_TAILS.map(|level| least_where(|t| ln_tail(t) <= level))
}

/// The finite ones of `points`, in order and without repeats.
fn ascending(points: impl Iterator<Item = f64>) -> Vec<f64> {
    sorted_distinct(points.filter(|t| t.is_finite()))
}
