//! The saturated system: the workload recursion with no time between arrivals.
//!
//! The limit is the number of jobs for each unit by which the largest workload grows.

use super::{FIRST_STREAM, Limit};
use crate::error::{Error, Result};
use crate::numerics::Approx;
use crate::numerics::interval::Student;
use crate::options::Options;
use crate::simulation::crew::Crew;
use crate::simulation::model::Model;
use crate::simulation::recursion::Recursion;
use crate::simulation::{LANES, Lanes};
use std::collections::VecDeque;

const METHOD: &str = "saturated workload recursion";

pub(super) fn limit(
    model: &Model,
    options: &Options,
    budget: u64,
    is_enough: impl Fn(&Limit) -> bool,
) -> Result<Limit> {
    let engines =
        (0..2).map(|group| Recursion::new(model, 0.0, options.seed, FIRST_STREAM + group)).collect();
    let mut crew = Crew::new(engines, model.budget(), options);
    let goal = budget / crew.replications();
    crew.advance((16 * model.servers / model.copies()).max(256) as u64, "testing stability", goal)?;
    // The run doubles in each round. Its last three quarters are measured, as the start is not typical.
    let mut earlier = VecDeque::from([(crew.jobs_each, workloads(&mut crew, model), None::<f64>)]);
    loop {
        crew.advance(crew.jobs_each, "testing stability", goal)?;
        let (now, is_last) = (workloads(&mut crew, model), crew.jobs_each > goal / 2);
        let Some((start, before, previous)) = (earlier.len() == 2).then(|| earlier.pop_front()).flatten()
        else {
            earlier.push_back((crew.jobs_each, now, None));
            continue;
        };
        let mut rate = Approx::exact((crew.jobs_each - start) as f64) / fastest_growth(&before, &now);
        if model.system.topology().is_some() {
            // Where several servers are equally loaded, the fastest grower leads by chance. That bias
            // halves in two rounds, so what is left of it equals the change over those.
            rate.error += previous.map_or(rate.value, |previous| (rate.value - previous).abs());
        }
        let limit = Limit { rate, method: METHOD, jobs: (crew.jobs_each - start) * crew.replications() };
        if rate.value.is_finite() && (is_last || is_enough(&limit)) {
            return Ok(limit);
        } else if is_last {
            return Err(Error::Unresolved(
                "no simulated job took any time: the law's positive values are too rare".into(),
            ));
        }
        earlier.push_back((crew.jobs_each, now, Some(rate.value).filter(|rate| rate.is_finite())));
    }
}

/// For each engine, the workload of each server. Equal servers all grow alike, so their mean
/// stands for them, and has no bias.
fn workloads(crew: &mut Crew<Recursion>, model: &Model) -> Vec<Vec<Lanes>> {
    let mean = |rows: &[Lanes]| {
        std::array::from_fn(|lane| rows.iter().map(|row| row[lane]).sum::<f64>() / rows.len() as f64)
    };
    let engines = crew.engines.iter_mut().map(Recursion::workloads);
    engines
        .map(|rows| if model.system.topology().is_some() { rows.to_vec() } else { vec![mean(rows)] })
        .collect()
}

fn fastest_growth(before: &[Vec<Lanes>], after: &[Vec<Lanes>]) -> Approx {
    let student = Student::new(before.len() * LANES);
    let growth = |server: usize| {
        let engines = before.iter().zip(after);
        student.ratio(engines.flat_map(|(before, after)| {
            (0..LANES).map(move |lane| (after[server][lane] - before[server][lane], 1.0))
        }))
    };
    (0..before[0].len())
        .map(growth)
        .fold(Approx::exact(0.0), |most, growth| if growth.value > most.value { growth } else { most })
}
