//! Measuring until a goal is met, and what the replications then say together.

use super::{Distribution, Tally};
use crate::error::{Error, Result};
use crate::number::{Full, rounded};
use crate::numerics::Approx;
use crate::numerics::interval::Student;
use crate::options::{Effort, Options};
use crate::simulation::crew::{Crew, Engine};

/// The relative half-width of the mean, unless another is asked for.
const USUAL_PRECISION: f64 = 0.005;

pub(crate) struct Summary {
    pub mean: Approx,
    pub cost: Approx,
    /// The mean response time of each job type, if enough of its jobs were seen.
    pub kinds: Vec<Option<Approx>>,
    pub responses: Distribution,
    pub waits: Option<Distribution>,
}

impl Summary {
    fn new(tallies: &[Tally]) -> Result<Self> {
        if tallies.iter().any(|tally| tally.total().1 == 0.0) {
            return Err(Error::Unresolved(
                "no job finished in one of the replications: simulate more jobs".into(),
            ));
        }
        let student = Student::new(tallies.len());
        let of_kind = |kind: usize| {
            let seen_in = tallies.iter().filter(|tally| tally.kinds[kind].1 > 0.0).count();
            (2 * seen_in > tallies.len())
                .then(|| student.ratio(tallies.iter().map(|tally| tally.kinds[kind])))
        };
        let waits: Option<Vec<_>> = tallies.iter().map(|tally| tally.waits.as_ref()).collect();
        Ok(Self {
            mean: student.ratio(tallies.iter().map(Tally::total)),
            cost: student.ratio(tallies.iter().map(|tally| (tally.cost, tally.total().1))),
            kinds: (0..tallies[0].kinds.len()).map(of_kind).collect(),
            responses: Distribution::new(&tallies.iter().map(|tally| &tally.responses).collect::<Vec<_>>()),
            waits: waits.as_deref().map(Distribution::new),
        })
    }

    /// The worst relative half-width among the numbers that the precision covers.
    fn precision(&self, options: &Options, has_mean: bool) -> f64 {
        let mut numbers = vec![if has_mean { Some(self.mean) } else { self.responses.quantile(0.9) }];
        if options.effort != Effort::Usual {
            numbers.extend(options.times.iter().map(|&t| Some(self.responses.tail(t))));
            numbers.extend(options.levels.iter().map(|&level| self.responses.quantile(level)));
        }
        let relative = |number: Approx| if number.error == 0.0 { 0.0 } else { number.error / number.value };
        numbers.into_iter().map(|number| number.map_or(f64::INFINITY, relative)).fold(0.0, f64::max)
    }
}

/// Measures the jobs that were asked for, or else at least `least`, and on until the precision is
/// reached or `budget` is spent.
pub(crate) fn measure(
    crew: &mut Crew<impl Engine>,
    options: &Options,
    (least, budget): (u64, u64),
    has_mean: bool,
    warnings: &mut Vec<String>,
) -> Result<Summary> {
    let (warm_up, replications) = (crew.jobs_each, crew.replications());
    let mut run_to = |jobs: u64| {
        let end = warm_up + jobs.div_ceil(replications);
        crew.advance(end - crew.jobs_each, "measuring", end)?;
        Summary::new(&crew.tallies)
    };
    // A run as short as its warm-up would have a skewed mean and an unreliable interval.
    let shortest = (budget / 50).max(warm_up * replications).max(least);
    let (goal, budget) = match options.effort {
        Effort::Jobs(jobs) => return run_to(jobs),
        Effort::Precision(precision) => (precision, 10 * budget),
        Effort::Usual => (USUAL_PRECISION, budget),
    };
    let mut jobs = shortest.min(budget);
    loop {
        let summary = run_to(jobs)?;
        let reached = summary.precision(options, has_mean);
        if reached > goal && jobs < budget {
            // Overshooting makes it rare to stop on an interval that is narrow by chance.
            let growth = (1.3 * (reached / goal) * (reached / goal)).clamp(1.5, 16.0);
            jobs = budget.min((jobs as f64 * growth) as u64);
            continue;
        }
        if reached > goal {
            let reached = if reached.is_finite() {
                format!("at {}", Full(rounded(reached, 2)))
            } else {
                "with a rare tail unseen".into()
            };
            warnings.push(format!(
                "the precision of {} was not reached: the budget of {budget} jobs ran out {reached}",
                Full(goal)
            ));
        }
        return Ok(summary);
    }
}
