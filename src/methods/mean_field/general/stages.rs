//! A solution that is refined lazily, when a question needs more accuracy.
//!
//! Finite volumes are fast for a non-smooth law. A result that misses its tolerance is recomputed
//! on finer cells, and then by collocation. Each stage is solved at most once, and no result
//! depends on earlier questions.

use super::accuracy::{
    ABSOLUTE_TOLERANCE, ACCURATE_MEAN, FAR_TAIL, FAR_TOLERANCE, MAX_ERROR, MEAN_TOLERANCE,
    QUANTILE_TOLERANCE, TAIL_TOLERANCE, WORTH_COLLOCATION,
};
use super::model::Model;
use super::numbers::Numbers;
use super::solution::Solution;
use super::volumes::{self, Extrapolated};
use crate::base::{Error, Result};
use crate::numerics::Approx;
use std::fmt;
use std::sync::{Arc, OnceLock};

type Collocate = dyn Fn() -> Result<Solution> + Send + Sync;

#[derive(Clone)]
pub(super) enum Stages {
    Collocation(Arc<Solution>),
    Volumes(Arc<Lazy>),
}

pub(super) struct Lazy {
    first: Extrapolated,
    /// Each has cells half as wide as the one before.
    finer: [OnceLock<Option<Extrapolated>>; volumes::MAX_REFINEMENTS],
    collocated: OnceLock<Option<Solution>>,
    collocate: Box<Collocate>,
    /// Whether collocation was needed for the mean, and gave a better one.
    has_better_mean: bool,
}

impl Stages {
    /// The stage that gives the means.
    pub fn first(&self) -> &dyn Numbers {
        match self {
            Self::Collocation(solution) => solution.as_ref(),
            Self::Volumes(lazy) => match lazy.collocated.get() {
                Some(Some(solution)) if lazy.has_better_mean => solution,
                _ => &lazy.first,
            },
        }
    }

    pub fn probability(&self, question: impl Fn(&dyn Numbers) -> Result<Approx>) -> Result<Approx> {
        let allowed = |chance: f64| {
            ABSOLUTE_TOLERANCE
                .max(chance * if chance < FAR_TAIL { FAR_TOLERANCE } else { TAIL_TOLERANCE })
        };
        self.ask(allowed, question)
    }

    pub fn quantile(&self, level: f64) -> Result<Approx> {
        // A quantile of 0 has no relative error to improve.
        let allowed = |time: f64| match time {
            0.0 => f64::INFINITY,
            _ if 1.0 - level < FAR_TAIL => FAR_TOLERANCE * time,
            _ => QUANTILE_TOLERANCE * time,
        };
        self.ask(allowed, |numbers| numbers.quantile(level))
    }

    /// The answer of the first stage whose error is `allowed` for its value, or else the best one.
    fn ask(
        &self,
        allowed: impl Fn(f64) -> f64,
        question: impl Fn(&dyn Numbers) -> Result<Approx>,
    ) -> Result<Approx> {
        let Self::Volumes(lazy) = self else { return question(self.first()) };
        let mut best = question(&lazy.first);
        let is_enough = |best: &Result<Approx>| {
            best.as_ref().is_ok_and(|number| number.error <= allowed(number.value))
        };
        let mut finer = lazy.finer();
        while !is_enough(&best)
            && let Some(finer) = finer.next()
        {
            best = better(best, question(finer));
        }
        let model = lazy.first.model();
        let is_fair =
            best.as_ref().is_ok_and(|&number| relative_error(number) <= WORTH_COLLOCATION);
        // With a continuous job size collocation is slow, and for a measured law takes a gigabyte.
        let is_beyond_help = model.size.atoms().is_none() && (model.is_measured() || is_fair);
        if is_enough(&best) || (is_beyond_help && !lazy.has_better_mean) {
            return best;
        }
        match lazy.collocated.get_or_init(|| (lazy.collocate)().ok()) {
            Some(solution) => better(best, question(solution)),
            None => best,
        }
    }
}

impl Lazy {
    /// The solution by finite volumes, if they find one. `collocate` gives the last stage.
    pub fn new(
        model: &Model,
        rate: f64,
        collocate: impl Fn() -> Result<Solution> + Send + Sync + 'static,
    ) -> Result<Option<Self>> {
        let first = match until_mean_is_accurate(model, rate) {
            Ok(first) => first,
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(_) => return Ok(None),
        };
        let (finer, collocated) = Default::default();
        Ok(Some(Self {
            first,
            finer,
            collocated,
            collocate: Box::new(collocate),
            has_better_mean: false,
        }))
    }

    /// These stages, with collocation too if the mean misses its tolerance. It is alone if the mean is poor.
    pub fn into_stages(mut self) -> Result<Stages> {
        let (error, model) = (error_of_mean(&self.first), self.first.model());
        let is_too_large = model.is_measured() && model.size.atoms().is_none();
        if error > if is_too_large { MAX_ERROR } else { ACCURATE_MEAN } {
            let other = (self.collocate)();
            self.has_better_mean = other.as_ref().is_ok_and(|own| error_of_mean(own) <= error);
            match other {
                Ok(other) if error > MAX_ERROR => return Ok(Stages::Collocation(Arc::new(other))),
                Err(cause) if !cause.is_out_of_budget() || error > MAX_ERROR => return Err(cause),
                other => self.collocated.get_or_init(|| other.ok()),
            };
        }
        Ok(Stages::Volumes(Arc::new(self)))
    }

    /// Successively finer solutions, each solved on first use.
    fn finer(&self) -> impl Iterator<Item = &Extrapolated> {
        self.finer.iter().scan(&self.first, |last, next| {
            *last = next.get_or_init(|| last.refined().ok()).as_ref()?;
            Some(*last)
        })
    }
}

/// The first solution whose mean meets its tolerance, or else the finest.
fn until_mean_is_accurate(model: &Model, rate: f64) -> Result<Extrapolated> {
    let mut solution = Extrapolated::new(model, rate)?;
    // A measured law has a far larger sampling error, so its mean gets the looser tolerance.
    let goal = if model.is_measured() { QUANTILE_TOLERANCE } else { MEAN_TOLERANCE };
    while error_of_mean(&solution) > goal {
        match solution.refined() {
            Ok(finer) => solution = finer,
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(_) => break,
        }
    }
    Ok(solution)
}

fn error_of_mean(solution: &dyn Numbers) -> f64 {
    relative_error(solution.mean())
}

fn relative_error(number: Approx) -> f64 {
    if number.error == 0.0 { 0.0 } else { number.error / number.value.abs() }
}

fn better(one: Result<Approx>, other: Result<Approx>) -> Result<Approx> {
    match (one, other) {
        (Ok(one), Ok(other)) => Ok(if other.error < one.error { other } else { one }),
        (one, other) => other.or(one),
    }
}

impl fmt::Debug for Stages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Volumes(_)) { "finite volumes" } else { "collocation" })
    }
}
