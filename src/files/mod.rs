//! Reading the files that describe a system, and those that hold measured latencies.

mod latencies;
pub(crate) mod text;
mod topology;

pub use latencies::{Decimal, LatencyReader, Measurement};
pub use topology::read_topology;
