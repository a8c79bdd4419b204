//! What a simulation records, and the intervals that follow from it.

mod distribution;
mod histogram;
mod settling;
mod summary;
mod tally;

pub(crate) use distribution::Distribution;
pub(crate) use histogram::Histogram;
pub(crate) use settling::is_settled;
pub(crate) use summary::{Summary, measure};
pub(crate) use tally::{Outcomes, Tally};
