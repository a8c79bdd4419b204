//! Running until the start is forgotten, both by the backlog and by the long jobs.

use super::{Experiment, Verdict, Withheld, remedy};
use crate::error::Result;
use crate::simulation::long_jobs::{MOST_MISSED, Window};
use crate::simulation::replications::{Engine, Replications};
use crate::simulation::statistics::memory;

/// The looks at the backlog in each stretch, which is the second half of the run so far.
const LOOKS: u64 = 8;

/// Looks that are one relaxation time apart have a correlation of about 1/e. So a run that passes has
/// lasted some 15 relaxation times.
const MOST_MEMORY: f64 = 0.35;

/// The same when the budget is spent. Some 11 relaxation times have then passed.
const MOST_MEMORY_AT_LAST: f64 = 0.5;

/// The warm-up should outlast the jobs that make up all but this fraction of the work.
const MOST_OUTLASTING: f64 = 0.002;

/// Replications are dropped once this fraction of the budget is spent.
const SHARE_BEFORE_HALVING: f64 = 0.3;

/// The first stretch is at least the jobs that were asked for, over this.
const ASKED_PER_WARM_UP: u64 = 50;

/// What a stretch of the warm-up showed.
struct Stretch {
    memory: f64,
    /// The server time of a job.
    cost: f64,
}

impl Experiment<'_> {
    pub(super) fn warm_up(&self, runs: &mut Replications<impl Engine>) -> Result<Verdict<()>> {
        let asked = self.options.effort.asked();
        let budget = self.budget.max(asked);
        let least = self.first_stretch.max(asked / ASKED_PER_WARM_UP / runs.count());
        // What is too rare to be measured need not be waited for.
        let most_outlasting =
            MOST_OUTLASTING.max(self.long_jobs.rare_work(self.most_measured() as f64));
        // The first stretch holds the start itself, so it is not judged.
        double(runs, least, budget)?;
        loop {
            let Stretch { memory, cost } = double(runs, least, budget)?;
            let fewest = runs.fewest_replications();
            let longest = (budget / fewest).max(runs.jobs_each);
            let best = self.window(longest, self.most_measured() / fewest, fewest, cost);
            if self.long_jobs.missed_work(best) > MOST_MISSED {
                return Ok(Err(self.long_jobs_out_of_reach(best)));
            }
            let outlasting =
                self.long_jobs.outlasting_work(Window { warm_up: runs.jobs_each as f64, ..best });
            let is_last = runs.spent >= budget;
            if (memory <= MOST_MEMORY && outlasting <= most_outlasting)
                || (is_last && memory <= MOST_MEMORY_AT_LAST)
            {
                return Ok(Ok(()));
            } else if is_last {
                return Ok(Err(unsettled(runs.spent)));
            } else if runs.spent as f64 >= SHARE_BEFORE_HALVING * budget as f64 {
                runs.halve();
            }
        }
    }

    fn long_jobs_out_of_reach(&self, window: Window) -> Withheld {
        let needed =
            window.jobs_until(|longer| self.long_jobs.missed_work(longer) <= MOST_MISSED / 4.0);
        Withheld(format!(
            "rare long jobs carry much of the work, and a budget of {} jobs is too short to see them and settle; {}",
            self.most_measured(),
            remedy(needed)
        ))
    }
}

fn unsettled(jobs: u64) -> Withheld {
    Withheld(format!(
        "the queues had not settled after {jobs} jobs of warm-up; a --jobs of several times that buys a longer one"
    ))
}

/// Whether the backlog settles within `budget` jobs.
pub(in crate::simulation) fn stays_calm(
    runs: &mut Replications<impl Engine>,
    least: u64,
    budget: u64,
) -> Result<bool> {
    double(runs, least, budget)?;
    loop {
        let is_settled = double(runs, least, budget)?.memory <= MOST_MEMORY;
        if is_settled || runs.spent >= budget {
            return Ok(is_settled);
        }
    }
}

/// Doubles the jobs since the start, or runs `least` jobs if that is more.
fn double(runs: &mut Replications<impl Engine>, least: u64, budget: u64) -> Result<Stretch> {
    let between_looks = runs.jobs_each.max(least).div_ceil(LOOKS);
    let goal = budget.div_ceil(runs.count()).max(1);
    let mut looks = Vec::new();
    for _ in 0..LOOKS {
        runs.advance(between_looks, "warming up", goal)?;
        looks.push(runs.states());
    }
    let cost: f64 = looks.last().into_iter().flatten().map(|state| state.cost).sum();
    Ok(Stretch { memory: memory(&looks), cost: cost / (runs.jobs_each * runs.count()) as f64 })
}
