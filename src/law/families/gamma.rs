//! The gamma distribution. With a whole shape it is the Erlang, a sum of exponential stages.

use super::{Family, Shared};
use crate::check;
use crate::error::{Error, Result};
use crate::number::Full;
use crate::numerics::gamma::ln_gamma_tail;
use std::fmt;
use std::sync::Arc;

const MAX_SHAPE: f64 = 1e6;

#[derive(Debug)]
struct Gamma {
    name: &'static str,
    shape: f64,
    rate: f64,
}

pub(super) fn new(shape: f64, rate: f64) -> Result<Shared> {
    let shape = check::between("the shape of gamma", shape, 1e-3, MAX_SHAPE)?;
    Ok(Arc::new(Gamma { name: "gamma", shape, rate: check::positive("the rate of gamma", rate)? }))
}

pub(super) fn erlang(stages: f64, rate: f64) -> Result<Shared> {
    if check::between("the stages of erlang", stages, 1.0, MAX_SHAPE)?.fract() != 0.0 {
        return Err(Error::invalid("the stages of erlang", stages, "a whole number (gamma takes any shape)"));
    }
    Ok(Arc::new(Gamma { name: "erlang", shape: stages, rate: check::positive("the rate of erlang", rate)? }))
}

impl Family for Gamma {
    fn ln_tail(&self, t: f64) -> f64 {
        ln_gamma_tail(self.shape, self.rate * t)
    }

    fn mean(&self) -> f64 {
        self.shape / self.rate
    }

    fn mean_square(&self) -> f64 {
        self.shape * (self.shape + 1.0) / (self.rate * self.rate)
    }

    fn exponential_rate(&self) -> Option<f64> {
        (self.shape == 1.0).then_some(self.rate)
    }
}

impl fmt::Display for Gamma {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.name, Full(self.shape), Full(self.rate))
    }
}
