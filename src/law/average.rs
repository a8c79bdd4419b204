//! Averages of a function over a law.
//!
//! Each continuous component is taken over the log odds of its quantiles. That turns any scale and
//! any tail into one smooth bell.

use super::{Component, Law};
use crate::numerics::Approx;
use crate::numerics::logs::{ln_add, ln_complement};
use crate::numerics::quadrature::integrate;
use crate::numerics::roots::least_where;

/// The log odds below which the rest of a component is lumped together.
const LEAST_ODDS: f64 = -16.0;

/// The log odds beyond which nothing is counted.
const MOST_ODDS: f64 = 150.0;

impl Component {
    fn value_at_odds(&self, odds: f64) -> f64 {
        let ln_tail = -ln_add(0.0, odds);
        self.shift + least_where(|t| self.family.ln_tail(t) <= ln_tail)
    }

    /// The log odds beyond which the component adds nothing to its first two moments.
    fn last_odds(&self) -> f64 {
        let matters = |&odds: &f64| {
            (self.value_at_odds(odds) / (self.shift + self.family.mean())).powi(2) * bell(odds)
                > 1e-13
        };
        (10..50).map(|i| 3.0 * f64::from(i)).find(|odds| !matters(odds)).unwrap_or(MOST_ODDS)
    }

    /// The trapezoid rule, whose error falls exponentially with its steps. They widen towards both ends.
    fn rule(&self, step: f64) -> Vec<(f64, f64)> {
        let odds = |i: i32| {
            let (up, down) =
                ((f64::from(i) * step / 12.0).exp(), (-f64::from(i) * step / 3.0).exp());
            (6.0 * (up - 1.0) - 1.5 * (down - 1.0), up + down)
        };
        let last = self.last_odds();
        let first = (1..).map(|i| -i).find(|&i| odds(i).0 < LEAST_ODDS).unwrap_or(0);
        let range = (first..).map(odds).take_while(|&(odds, _)| odds < last);
        let points: Vec<_> =
            range.map(|(odds, slope)| (self.value_at_odds(odds), bell(odds) * slope)).collect();
        let scale = self.weight / points.iter().map(|point| point.1).sum::<f64>();
        points.into_iter().map(|(value, weight)| (value, weight * scale)).collect()
    }
}

/// The density of the log odds.
fn bell(odds: f64) -> f64 {
    0.25 / (0.5 * odds).cosh().powi(2)
}

impl Law {
    /// Values and weights that stand in for the law. Atoms are kept, and the rest is sampled more
    /// closely as `step` falls from about 1.
    pub(crate) fn rule(&self, step: f64) -> Vec<(f64, f64)> {
        self.components
            .iter()
            .flat_map(|c| c.atoms().map_or_else(|| c.rule(step), Iterator::collect))
            .collect()
    }

    /// `E[f(X)]` for a bounded `f` that is smooth between the `corners`.
    pub(crate) fn average(
        &self,
        f: impl Fn(f64) -> f64,
        corners: &[f64],
        tolerance: f64,
    ) -> Approx {
        let continuous = |c: &Component| {
            let odds = corners
                .iter()
                .map(|&t| c.ln_tail(t))
                .map(|ln_tail| ln_complement(ln_tail) - ln_tail);
            let odds = odds.filter(|odds| (-36.0..70.0).contains(odds));
            let points = super::ascending(odds.chain([-36.0, -12.0, -3.0, 3.0, 12.0, 30.0, 70.0]));
            let body = integrate(|odds| f(c.value_at_odds(odds)) * bell(odds), &points, tolerance);
            (body + Approx::new(0.0, bell(70.0))) * c.weight
        };
        let component = |c: &Component| match c.atoms() {
            Some(atoms) => Approx::exact(atoms.map(|(value, mass)| mass * f(value)).sum()),
            None => continuous(c),
        };
        self.components.iter().map(component).sum()
    }
}
