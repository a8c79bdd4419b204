//! The jobs and copies that are still present when a run stops.

use super::Network;
use crate::methods::simulation::client::Departure;
use crate::methods::simulation::events::disciplines::{Queue, Stage};
use crate::methods::simulation::events::records::{Job, Remains};
use crate::model::Cancel;

impl<Q: Queue> Network<Q> {
    /// Those that arrived before this `time`. Only a network with a gauge lists copies.
    pub fn remains(&self, time: f64) -> Remains {
        let is_early = |job: &&Job| job.is_present && self.epoch + job.arrival < time;
        let so_far = |job: &Job| Departure {
            time: self.time(),
            response: self.now - job.arrival,
            retries: job.retries,
            ..Departure::default()
        };
        let jobs = self.jobs.slots().iter().filter(is_early).map(so_far).collect();
        let mut remains = Remains { jobs, ..Remains::default() };
        let Some(gauge) = &self.log.gauge else { return remains };
        for (task, copy) in self.tasks.iter().enumerate() {
            let list = match (copy.stage, self.model.client.cancel) {
                (Stage::Unsent | Stage::HeldBack | Stage::Gone, _) => continue,
                (_, Cancel::Never) | (Stage::Started, Cancel::Queued) => &mut remains.sure_copies,
                _ if self.model.serves_every_copy() => &mut remains.sure_copies,
                _ => &mut remains.unsure_copies,
            };
            let arrival = gauge.arrival_of(task);
            list.extend((arrival < time).then_some((arrival, copy.size)));
        }
        remains
    }
}
