//! Reading the files that describe a system.

mod text;
mod topology;

pub use topology::read_topology;
