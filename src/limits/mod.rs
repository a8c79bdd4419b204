//! The formulas of Anton, Ayesta, Jonckheere and Verloop, *A survey of stability results for
//! redundancy systems*, each as a job rate. [`stability`](crate::stability()) picks among them and
//! checks their assumptions.
//!
//! | Proposition | Function |
//! | --- | --- |
//! | 1, and so 2 and 6, and Conjectures 1 and 4 | [`maximum_flow`] |
//! | 3 | [`split_merge`] |
//! | 4 | [`saturated::max_load`](crate::saturated::max_load) |
//! | 5 | [`least_loaded_stages`] |
//! | 7 | [`Law::ageing`](crate::Law::ageing) |
//! | 8 | [`fcfs_lower_bound`] |
//! | 9 | [`ps_upper_bound`] |

mod equal_servers;
mod topologies;

pub use equal_servers::{fcfs_lower_bound, ps_upper_bound, split_merge};
pub use topologies::{Stage, least_loaded_stages, maximum_flow};

pub(crate) use equal_servers::{fcfs_work_bound, mean_of_needed, mean_of_rank};
pub(crate) use topologies::most_loaded_server;
