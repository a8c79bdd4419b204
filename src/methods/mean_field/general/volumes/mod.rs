//! A finite-volume solver for laws that are not smooth.
//!
//! Collocation needs a smooth solution, and so must put a panel at every corner. A measured law has
//! thousands of those, and a continuous job size moves each corner of a service law through all
//! times. Many speeds multiply the corners too. Here the workload's density is constant on each
//! cell, and the law enters only through exact averages over cells, so its corners cost nothing.
//! The error is of second order in the cells' width. It is removed by Richardson extrapolation, and
//! estimated from two coarser levels.
//!
//! | File | Job |
//! | --- | --- |
//! | `tuning` | tolerances, limits and grid sizes |
//! | `edges`, `sizes`, `layout` | the coarsest cells of time and of job size |
//! | `scaled`, `spans` | one job size's service time, and its convolution on cells |
//! | `cells` | one level of cells, with what does not depend on the load |
//! | `workload`, `density`, `finishing` | the workload on one level, and the time at which a copy ends |
//! | `starts`, `coded_start`, `stated` | the policies that need more than that |
//! | `cavity`, `iteration` | one server's equation, and the fixed point |
//! | `level` | the response time on one level |
//! | `extrapolated` | Richardson extrapolation over four levels |
//! | `coarse` | laws of few bins or values, for a rough stability limit |

mod cavity;
mod cells;
mod coarse;
mod coded_start;
mod density;
mod edges;
mod extrapolated;
mod finishing;
mod iteration;
mod layout;
mod level;
mod scaled;
mod sizes;
mod spans;
mod starts;
mod stated;
mod tuning;
mod workload;

pub(super) use coarse::{coarse_law, coarse_size};
pub(super) use extrapolated::{Extrapolated, MAX_REFINEMENTS};
pub(super) use layout::suits;
