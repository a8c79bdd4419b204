//! The exponential distribution: P(X > t) = exp(−rate · t).

use super::{Family, Hazard, Shared};
use crate::base::number::Full;
use crate::base::{Result, check};
use crate::numerics::random::Random;
use std::fmt;
use std::sync::Arc;

#[derive(Debug)]
pub(super) struct Exponential {
    rate: f64,
}

impl Exponential {
    pub const UNIT: Self = Self { rate: 1.0 };
}

pub(in crate::model::law) fn new(rate: f64) -> Result<Shared> {
    Ok(Arc::new(Exponential { rate: check::positive("the rate of exp", rate)? }))
}

impl Family for Exponential {
    fn ln_tail(&self, t: f64) -> f64 {
        -self.rate * t
    }

    fn fill(&self, random: &mut Random, out: &mut [f64]) {
        random.fill_exponential(out, self.mean());
    }

    fn mean(&self) -> f64 {
        1.0 / self.rate
    }

    fn hazard(&self) -> Hazard {
        Hazard::of_shape(1.0)
    }

    fn mean_square(&self) -> f64 {
        2.0 / (self.rate * self.rate)
    }

    fn exponential_rate(&self) -> Option<f64> {
        Some(self.rate)
    }
}

impl fmt::Display for Exponential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "exp:{}", Full(self.rate))
    }
}
