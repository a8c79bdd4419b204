//! One central queue that feeds servers with their own laws, and may copy a running job.
//!
//! The source is Joshi and Kaushal, *Synergy via redundancy: adaptive replication strategies and
//! fundamental limits*. [`capacity`](crate::capacity()) picks among the functions here.
//!
//! ```
//! use redq::central_queue::{AdaRep, Cluster, exact_throughput};
//!
//! let cluster = Cluster::unequal(["2".parse()?, "1@0.9,20@0.1".parse()?])?;
//! let policy = AdaRep::by_origin(&cluster, [f64::INFINITY, 1.0])?;
//! assert_eq!(exact_throughput(&cluster, &policy)?.to_string(), "1.2185");
//! # Ok::<(), redq::Error>(())
//! ```

mod bounds;
mod cluster;
mod engine;
mod partition;
mod policies;
mod process;
mod race;
mod search;
mod simulate;

pub use bounds::{Bound, equal_servers_bound, pause_and_replicate, two_server_bound};
pub use cluster::Cluster;
pub use partition::{best_partition, upfront_bound, upfront_throughput};
pub use policies::{Action, AdaRep, Job, MaxRate, Policy, Replica, Upfront, View};
pub use process::{Decision, Optimum, exact_throughput, optimum};
pub use search::search_thresholds;
pub use simulate::{Responses, simulate_responses, simulate_throughput};

pub(crate) use process::optimum_within;
