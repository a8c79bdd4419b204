//! Copies that go only to the servers whose workload is at most a threshold T, or else to the first.
//!
//! With T = 0 this is Redundant-to-Idle-Queue (Gardner, Harchol-Balter, Scheller-Wolf and Van Houdt,
//! *A better model for job redundancy: decoupling server slowdown and job size*).

use super::own::{Level, WorkloadPolicy};

pub(super) struct CopyBelow {
    pub send: usize,
    pub threshold: f64,
    pub ending: Ending,
}

/// How the copies on the servers below the threshold end.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    /// Each draws its own time, and is cancelled this long after another finishes.
    Independent { delay: f64 },
    /// All take one time, and are cancelled as the first finishes.
    Identical,
    /// All take one time, and run to their end.
    IdenticalUncancelled,
    /// Only the first to start is served.
    OnStart,
}

impl CopyBelow {
    /// The probability that all servers but one are above the threshold.
    fn others_above(&self, level: &Level<'_>) -> f64 {
        level.workload().tail(self.threshold).powi(self.send as i32 - 1)
    }
}

impl WorkloadPolicy for CopyBelow {
    fn copies(&self) -> usize {
        self.send
    }

    fn crossing(&self, level: &Level<'_>) -> f64 {
        let Self { send, threshold, ending } = *self;
        let (t, workload) = (level.time(), level.workload());
        let below = workload.at_most(threshold);
        let raced = match ending {
            Ending::Independent { delay } => {
                let other_is_late = workload.tail(threshold) + below.tail_with_service(t - delay);
                send as f64 * below.spanning(t) * other_is_late.powi(send as i32 - 1)
            }
            // The first copy is in service at t, less the case in which a given one has not started.
            Ending::Identical => {
                let unstarted = workload.tail(t.min(threshold));
                let [all, others] = [send, send - 1].map(|count| below.least_of(count).spanning(t));
                send as f64 * (all - unstarted * others)
            }
            Ending::IdenticalUncancelled => send as f64 * below.spanning(t),
            Ending::OnStart => below.least_of(send).spanning(t),
        };
        raced + self.others_above(level) * workload.above(threshold).spanning(t)
    }

    fn response_tail(&self, level: &Level<'_>) -> f64 {
        let Self { send, threshold, ending } = *self;
        let (t, workload) = (level.time(), level.workload());
        let below = workload.at_most(threshold);
        let raced = match ending {
            // This is (late + above)^d − above^d, without the cancellation.
            Ending::Independent { .. } => {
                let (late, above) = (below.tail_with_service(t), workload.tail(threshold));
                let horner = |sum: f64, power| sum * (late + above) + above.powi(power);
                late * (0..send as i32).fold(0.0, horner)
            }
            _ => below.least_of(send).tail_with_service(t),
        };
        raced + self.others_above(level) * workload.above(threshold).tail_with_service(t)
    }

    fn thresholds(&self) -> Vec<f64> {
        match self.ending {
            Ending::Independent { delay } => vec![self.threshold, delay],
            _ => vec![self.threshold],
        }
    }

    fn waiting_tail(&self, t: f64, workload: &dyn Fn(f64) -> f64) -> Option<f64> {
        Some(workload(t) * workload(t.min(self.threshold)).powi(self.send as i32 - 1))
    }

    /// A fraction of the jobs has one copy, and may wait for the rest of one long service.
    fn tail_index(&self, service: f64) -> Option<f64> {
        Some(service - 1.0)
    }
}
