//! The distributions behind an answer, in one shape whatever method gave them.

use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::numerics::Approx;
use crate::numerics::tail::Tail;

/// The distribution of a job's response time. Arguments are already checked.
pub(super) trait Curve: Send + Sync {
    fn tail(&self, t: f64) -> Result<Estimate>;

    /// The log tail, if the tail is known to be positive.
    fn ln_tail(&self, t: f64) -> Result<Option<Approx>> {
        let tail = self.tail(t)?;
        let value = tail.value.filter(|&value| value > 0.0);
        Ok(value.map(|value| Approx::new(value.ln(), tail.error.unwrap_or(0.0) / value)))
    }

    fn quantile(&self, level: f64) -> Result<Estimate>;
}

/// A solved [`Tail`], with its label and its unit of time.
pub(super) struct Solved<T> {
    pub tail: T,
    pub basis: Basis,
    pub method: &'static str,
    /// The model's units of time in one of the user's.
    pub rate: f64,
}

impl<T: Tail> Solved<T> {
    pub fn mean(&self) -> Estimate {
        self.label(self.tail.mean_with_error() / self.rate)
    }

    pub fn label(&self, number: Approx) -> Estimate {
        Estimate::new(self.basis, self.method, number)
    }

    fn ln_tail_with_error(&self, t: f64) -> Approx {
        // The cap keeps the log tail finite.
        self.tail.ln_tail_with_error((t * self.rate).min(1e300))
    }
}

impl<T: Tail + Send + Sync> Curve for Solved<T> {
    fn tail(&self, t: f64) -> Result<Estimate> {
        Ok(self.label(self.ln_tail_with_error(t).exp()))
    }

    fn ln_tail(&self, t: f64) -> Result<Option<Approx>> {
        Ok(Some(self.ln_tail_with_error(t))
            .filter(|ln_tail| ln_tail.value.is_finite() && t * self.rate <= 1e300))
    }

    fn quantile(&self, level: f64) -> Result<Estimate> {
        Ok(self.label(self.tail.quantile_with_error(level) / self.rate))
    }
}

/// The tail of the waiting time as a function of time.
pub(super) type Waiting = dyn Fn(f64) -> Result<Estimate> + Send + Sync;
