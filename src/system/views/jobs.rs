//! The part of every view that describes a job.

use crate::law::Law;
use crate::numerics::Approx;
use crate::system::{Cancel, Copies};

/// What a job sends, and how its copies are sized and cancelled. The fields are those of a
/// `System`.
#[derive(Debug, Clone)]
pub(crate) struct Jobs {
    pub need: usize,
    /// In a topology, the most that any type sends.
    pub send: usize,
    pub batch: usize,
    pub service: Law,
    pub job_size: Law,
    pub copies: Copies,
    pub cancel: Cancel,
    pub cancel_delay: f64,
    pub hedge_after: f64,
}

impl Jobs {
    /// Whether any copy is spare. If none is, cancelling and hedging change nothing.
    pub fn is_redundant(&self) -> bool {
        self.send > self.need
    }

    /// Whether spare copies are held back.
    pub fn is_hedged(&self) -> bool {
        self.is_redundant() && self.hedge_after > 0.0
    }

    /// Whether all copies go at once, and the spare ones vanish without delay at this event.
    pub fn cancels_at_once(&self, when: Cancel) -> bool {
        let is_prompt = self.cancel_delay == 0.0 && self.hedge_after == 0.0;
        !self.is_redundant() || (self.cancel == when && is_prompt)
    }

    /// Whether every copy is sent and runs to its end.
    pub fn serves_every_copy(&self) -> bool {
        !self.is_redundant() || (self.cancel == Cancel::Never && !self.is_hedged())
    }

    /// Whether the copies of a part all have the same size.
    pub fn is_identical(&self) -> bool {
        self.copies == Copies::Identical || self.service.constant_value().is_some()
    }

    /// The mean time of one copy at speed 1.
    pub fn mean_copy(&self) -> Approx {
        let table_error = self.service.table_error() + self.job_size.table_error();
        Approx::rounded(self.service.mean() * self.job_size.mean()).widened_by(table_error)
    }

    /// The rate of a copy's service time, job size included, if that time is exponential.
    pub fn exponential_rate(&self) -> Option<f64> {
        let scaled =
            |law: &Law, factor: &Law| Some(law.exponential_rate()? / factor.constant_value()?);
        scaled(&self.service, &self.job_size).or_else(|| scaled(&self.job_size, &self.service))
    }

    /// The rate of the service times if they are exponential and independent between copies.
    pub fn independent_exponential_rate(&self) -> Option<f64> {
        self.exponential_rate().filter(|_| !self.is_identical() || self.send == 1)
    }
}
