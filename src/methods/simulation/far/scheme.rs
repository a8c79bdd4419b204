//! What the ensembles of one run share.

use super::hazards::Hazards;
use super::inverse::Inverse;
use super::pools::{Pools, late};
use super::subset::{Count, Subset};
use super::tuning::{
    BEYOND_FLOOR, COPY_WORK, MAX_COPIES, MIN_IDLE, PATH_WORK, PATHS_PER_LEVEL, RARE_PARTS,
    SERVER_WORK, STEP,
};
use crate::base::Result;
use crate::methods::simulation::model::Model;
use crate::methods::simulation::{LANES, Lanes};

/// The service law and the job size, as functions of a part's hazards.
pub(super) struct Laws {
    service: Inverse,
    size: Inverse,
    constant_size: Option<f64>,
    copies: Count,
    /// A part has this many hazards for its service times. Then it may have one for its size, and one for the
    /// number of its copies that are followed.
    pub services: usize,
    pub count: usize,
}

impl Laws {
    pub fn new(subset: &Subset) -> Self {
        let (client, copies) = (&subset.model.client, subset.copies.clone());
        let services = match client.service.constant_value() {
            None if !client.is_identical() => client.send,
            _ => 1,
        };
        let constant_size = client.job_size.constant_value();
        let count =
            services + usize::from(constant_size.is_none()) + usize::from(copies.is_random());
        let (service, size) = (Inverse::new(&client.service), Inverse::new(&client.job_size));
        Self { service, size, constant_size, copies, services, count }
    }

    /// Gives each copy of a part its time at speed 1 in one `lane`, from the part's `hazards`. If it `is_thinned`,
    /// the copies on servers that are not followed get none.
    #[inline(always)]
    pub fn set_times(&self, hazards: &[f64], is_thinned: bool, rows: &mut [Lanes], lane: usize) {
        let is_thinned = is_thinned && self.copies.is_random();
        let count = if is_thinned { self.copies.at(hazards[self.count - 1]) } else { rows.len() };
        rows[count..].iter_mut().for_each(|row| row[lane] = 0.0);
        let times = rows[..count].iter_mut().map(|row| &mut row[lane]);
        let size = self.constant_size.unwrap_or_else(|| self.size.time(hazards[self.services]));
        if self.services == 1 {
            let time = size * self.service.time(hazards[0]);
            times.for_each(|own| *own = time);
        } else {
            times.zip(hazards).for_each(|(own, &hazard)| *own = size * self.service.time(hazard));
        }
    }
}

pub(super) struct Scheme<'a> {
    pub subset: &'a Subset<'a>,
    /// Its model.
    pub model: &'a Model,
    pub laws: &'a Laws,
    pub hazards: Hazards,
    pub pools: Pools,

    pub mean_gap: f64,
    /// The jobs of a path between two resamplings.
    pub jobs: usize,
    /// The probability below which paths are not split further.
    pub floor: f64,
    /// The paths of an ensemble.
    pub paths: usize,
    /// No part is rare unless the sum of its hazards and of the logarithm of its servers' tilt is above this.
    pub threshold: f64,
}

impl<'a> Scheme<'a> {
    /// For a tail that falls to a `floor` at about this `time`, on servers that are so `busy`.
    pub fn new(
        subset: &'a Subset,
        laws: &'a Laws,
        busy: f64,
        time: f64,
        floor: f64,
    ) -> Result<Self> {
        let Subset { whole, model, share, .. } = subset;
        let (rate, depth) = (share * whole.rate()?, -floor.ln());
        let idle = (1.0 - busy).max(MIN_IDLE);
        let jobs =
            ((STEP / idle * rate * time / depth) as usize).min(MAX_COPIES / model.copies()).max(1);
        let hazards = Hazards::new(laws.count, laws.services, late(model.need, model.width), depth);
        Ok(Self {
            subset,
            model,
            laws,
            threshold: hazards.sum_at(RARE_PARTS / (jobs * model.batch) as f64),
            hazards,
            pools: Pools::new(model, time, depth),

            mean_gap: 1.0 / rate,
            jobs,
            floor,
            paths: (PATHS_PER_LEVEL * depth) as usize,
        })
    }

    /// The parts of a step.
    pub fn parts(&self) -> usize {
        self.jobs * self.model.batch
    }

    /// The mean time of a step.
    pub fn duration(&self) -> f64 {
        self.jobs as f64 * self.mean_gap
    }

    pub fn least_tail(&self) -> f64 {
        BEYOND_FLOOR * self.floor
    }

    /// The jobs of an ensemble's step, if each path has a twin.
    pub fn jobs_in_step(&self) -> f64 {
        (2 * self.paths * self.jobs) as f64
    }

    pub fn work_of_step(&self) -> f64 {
        let Self { model, pools, .. } = self;
        let looks = (2 * model.servers + pools.size() * late(model.need, model.width)) as f64;
        let copies = ((self.jobs + 1) as u64 * model.copies_to_simulate()) as f64;
        let parts = (model.batch * (2 + self.hazards.count)) as f64;
        self.paths as f64 * (PATH_WORK * parts + COPY_WORK * copies + SERVER_WORK * looks)
    }

    pub fn work_to_start(&self, warm_up: u64) -> f64 {
        (LANES as u64 * warm_up) as f64 * self.subset.whole.job_cost().work
    }
}
