//! Independent replications, advanced together on all threads.
//!
//! Each engine has its own random stream, and the work is cut up the same way for any number of
//! threads. So the seed alone fixes the result.

use super::statistics::{Tally, is_settled};
use crate::error::Result;
use crate::options::Options;
use rayon::prelude::*;

/// One or more replications of a system.
pub(crate) trait Engine: Send {
    fn replications(&self) -> usize;

    /// Lets `jobs` more jobs arrive in each replication. `tallies` has one for each, or is empty.
    fn run(&mut self, jobs: u64, tallies: &mut [Tally]) -> Result<()>;

    /// Any measure of the work present in each replication.
    fn backlogs(&mut self) -> Vec<f64>;
}

impl Engine for Box<dyn Engine> {
    fn replications(&self) -> usize {
        (**self).replications()
    }

    fn run(&mut self, jobs: u64, tallies: &mut [Tally]) -> Result<()> {
        (**self).run(jobs, tallies)
    }

    fn backlogs(&mut self) -> Vec<f64> {
        (**self).backlogs()
    }
}

pub(crate) struct Crew<'a, E> {
    pub engines: Vec<E>,
    /// Empty until measuring starts.
    pub tallies: Vec<Tally>,
    /// The jobs that have arrived in each replication.
    pub jobs_each: u64,
    /// The jobs in each replication between two reports of progress.
    slice: u64,
    options: &'a Options,
}

impl<'a, E: Engine> Crew<'a, E> {
    /// `budget` is a number of jobs that takes a few seconds.
    pub fn new(engines: Vec<E>, budget: u64, options: &'a Options) -> Self {
        let replications = (engines.len() * engines[0].replications()) as u64;
        Self {
            engines,
            tallies: Vec::new(),
            jobs_each: 0,
            slice: (budget / 16 / replications).max(16),
            options,
        }
    }

    pub fn replications(&self) -> u64 {
        (self.engines.len() * self.engines[0].replications()) as u64
    }

    /// The jobs that have arrived in all replications.
    pub fn jobs(&self) -> u64 {
        self.jobs_each * self.replications()
    }

    /// Runs each replication for `jobs` more. Progress is counted towards `goal` in each.
    pub fn advance(&mut self, jobs: u64, stage: &'static str, goal: u64) -> Result<()> {
        let (end, each) = (self.jobs_each + jobs, self.engines[0].replications());
        while self.jobs_each < end {
            self.options.watch.report_fraction(stage, self.jobs_each as f64 / goal as f64)?;
            let slice = self.slice.min(end - self.jobs_each);
            let mut tallies = self.tallies.chunks_mut(each);
            let work: Vec<_> =
                self.engines.iter_mut().map(|engine| (engine, tallies.next().unwrap_or_default())).collect();
            let outcomes: Vec<_> =
                work.into_par_iter().map(|(engine, tallies)| engine.run(slice, tallies)).collect();
            outcomes.into_iter().collect::<Result<()>>()?;
            self.jobs_each += slice;
        }
        Ok(())
    }

    pub fn backlogs(&mut self) -> Vec<f64> {
        self.engines.iter_mut().flat_map(E::backlogs).collect()
    }

    /// Runs until the empty start is forgotten, and says whether it was within `budget` jobs.
    pub fn warm_up(&mut self, least: u64, budget: u64) -> Result<bool> {
        // The first stretch starts from empty, so it is not judged.
        self.warm_further(least, budget)?;
        loop {
            let is_settled = self.warm_further(least, budget)?;
            if is_settled || self.jobs() >= budget {
                return Ok(is_settled);
            }
        }
    }

    pub fn unsettled_warning(&self) -> String {
        let unsettled = format!("the queues had not settled after {} jobs of warm-up", self.jobs());
        format!("{unsettled}, so the values are probably too low; more jobs buy a longer warm-up")
    }

    /// Doubles the time since the start, or runs `least` jobs if that is more, and says whether
    /// the backlogs forgot their past many times over in that stretch.
    fn warm_further(&mut self, least: u64, budget: u64) -> Result<bool> {
        const LOOKS: u64 = 8;
        let (stretch, goal) =
            (self.jobs_each.max(least).div_ceil(LOOKS), budget.div_ceil(self.replications()).max(1));
        let mut looks = Vec::new();
        for _ in 0..LOOKS {
            self.advance(stretch, "warming up", goal)?;
            looks.push(self.backlogs());
        }
        Ok(is_settled(&looks))
    }
}
