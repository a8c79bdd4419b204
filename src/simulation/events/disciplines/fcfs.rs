//! First come, first served.

use super::Task;
use super::one_at_a_time::Order;

#[derive(Debug, Default)]
pub(in crate::simulation::events) struct Fcfs;

impl Order for Fcfs {
    const PREEMPTS: bool = false;

    fn rank(_: &Task) -> f64 {
        0.0
    }
}
