//! The workload equation for any service law, and every policy in `policies`.
//!
//! The general theory is in Hellemans, Bodas and Van Houdt, *Performance analysis of workload
//! dependent load balancing policies*.
//!
//! Each module uses only those in its own row or above.
//!
//! | Files | Job |
//! | --- | --- |
//! | `accuracy`, `kernel` | tuned constants, and convolution with a service tail |
//! | `own`, `copy_below` | policies that are stated by their formulas |
//! | `classes`, `model` | the servers of each speed, and the system |
//! | `mesh`, `mesh_distribution`, `grid` | panels of time, and the functions on them |
//! | `cavity`, `policies` | one server's equation, and each policy's term in it |
//! | `refinement`, `mixing`, `solver` | the fixed point at one rate, on an adaptive mesh |
//! | `branch`, `max_load` | continuation to the stability limit and the metastable one |
//! | `class_limits` | those limits with unequal speeds |
//! | `response`, `numbers`, `solution` | response times, with their errors |
//! | `volumes` | a second solver, for measured laws and continuous job sizes |
//! | `stages`, `equilibrium` | which solver answers each question |

mod accuracy;
mod branch;
mod cavity;
mod class_limits;
mod classes;
mod copy_below;
mod equilibrium;
mod grid;
mod kernel;
mod max_load;
mod mesh;
mod mesh_distribution;
mod mixing;
mod model;
mod numbers;
mod own;
mod policies;
mod refinement;
mod response;
mod solution;
mod solver;
mod stages;
mod volumes;

pub use equilibrium::Equilibrium;
pub use own::{Level, Workload, WorkloadPolicy};

use crate::base::{Basis, Error, Estimate, Result, Watch, check};
use crate::methods::heavy_tails::HeavyTails;
use crate::model::Feature::{
    CancelQueued, CopyBelow, HedgesOneByOne, Hedging, JobSize, UnequalSpeeds,
};
use crate::model::{Cancel, Features, System, Unsupported, View};
use crate::numerics::Approx;
use accuracy::{Accuracy, MAX_ERROR};
use classes::Classes;
use equilibrium::METHOD;
use max_load::Peak;
use model::Model;
use solution::Solution;
use solver::{DEFAULT_MAX_STEP, Solver, no_convergence};
use stages::{Lazy, Stages};
use std::sync::{Arc, OnceLock};

const SUPPORTS: Features =
    Features::REDUNDANCY.with(&[CancelQueued, CopyBelow, Hedging, HedgesOneByOne, UnequalSpeeds]);

/// A stated policy takes only the laws from its system.
const WITH_POLICY: Features = Features::of(&[JobSize]);

/// The error is estimated on a second mesh, with each panel cut in two.
const DEFAULT_PARTS: usize = 2;

/// The fraction of a question's budget that the solver may take.
const SOLVER_SHARE: f64 = 0.4;

/// The maximum factor on the resolution.
const MAX_RESOLUTION: usize = 16;

/// The limits on an accelerated step that are tried in turn near a limit. A shorter step is slower,
/// but less likely to jump past the minimal fixed point.
const DAMPED_STEPS: [f64; 2] = [0.3, 0.02];

/// The relative error assumed for the stability limit of a coarsened law.
const COARSE_LAW_ERROR: f64 = 0.05;

/// The number of stability limits that a law caches, for the other loads of a sweep.
const REMEMBERED_LIMITS: usize = 64;

/// The workload equation of infinitely many FCFS servers, for any service law.
///
/// It covers independent and identical copies, a job size, cancelling on completion, on start,
/// queued or never, a cancel delay, hedging together or one by one, and servers of unequal speeds.
/// It also covers [`copy_below`](crate::SystemBuilder::copy_below), and [a policy of your
/// own](Self::with_policy). It chooses its own grid and horizon.
///
/// ```
/// use redq::{System, mean_field::WorkloadEquation};
///
/// let hedged = System::builder().send(3).hedge_after(1.5).service("0.5+exp:2".parse()?).build()?;
/// let equation = WorkloadEquation::new(&hedged)?;
/// assert_eq!(equation.solve(0.4)?.mean().to_string(), "1.2984");
/// assert_eq!(equation.max_load()?.to_string(), "0.83054");
/// # Ok::<(), redq::Error>(())
/// ```
#[doc(alias = "cavity", alias = "mean-field limit", alias = "hedged requests")]
#[derive(Debug, Clone)]
pub struct WorkloadEquation {
    model: Model,
    /// The stability limit, if it has a closed form: no work is wasted, or every copy runs to its
    /// end.
    closed_form_limit: Option<f64>,
    /// The number of parts into which each panel is cut for the final mesh.
    parts: usize,
    limit: OnceLock<Result<Approx>>,
}

impl WorkloadEquation {
    /// The equation of `system`. Any load of the system is ignored.
    ///
    /// # Errors
    /// [`Error::NoMethod`], with the reason, if the system is not covered.
    pub fn new(system: &System) -> Result<Self> {
        let (View { client, .. }, classes, tails) = admitted(SUPPORTS, system)?;
        let model = Model::new(client, classes, &tails)?;
        let stops_at_once = model.delay == 0.0 && !model.spares_running;
        let is_memoryless = client.independent_exponential_rate().is_some() && stops_at_once;
        let wastes_nothing = client.cancel == Cancel::Start || is_memoryless;
        let closed_form_limit = if model.delay.is_infinite() {
            model.max_load_without_cancelling()
        } else {
            wastes_nothing.then(|| model.max_load_without_waste())
        };
        Ok(Self { model, closed_form_limit, parts: DEFAULT_PARTS, limit: OnceLock::new() })
    }

    /// The equation of a `policy` of your own. The `system` gives the service law and any job size, and a
    /// load is then the job rate for each server times the mean time of one copy.
    ///
    /// # Errors
    /// [`Error::NoMethod`] if the system has any other setting or an infinite mean service time, and
    /// [`Error::Invalid`] if the policy's copies, thresholds or tail index are out of range. Its other faults
    /// are reported as it is solved.
    pub fn with_policy(system: &System, policy: impl WorkloadPolicy + 'static) -> Result<Self> {
        let (View { client, .. }, classes, tails) = admitted(WITH_POLICY, system)?;
        let model = Model::stated(Arc::new(policy), client, classes, &tails)?;
        Ok(Self { model, closed_form_limit: None, parts: DEFAULT_PARTS, limit: OnceLock::new() })
    }

    /// Limits the solver to a share of the budget, since it is single-threaded and simulation may
    /// be needed after it.
    pub(crate) fn watched_by(mut self, watch: &Watch) -> Self {
        self.model.watch = watch.part(SOLVER_SHARE);
        self
    }

    /// Solves on a grid that is `factor` times as fine as the default. A factor above 1 always uses
    /// collocation.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless `factor` is from 1 to 16.
    pub fn with_resolution(self, factor: usize) -> Result<Self> {
        Ok(Self {
            parts: DEFAULT_PARTS * check::count("the resolution", factor, MAX_RESOLUTION)?,
            ..self
        })
    }

    /// The stability limit: the maximum load at which a large backlog drains.
    ///
    /// # Errors
    /// [`Error::NoMethod`] if the iteration does not converge, or if unequal speeds leave an error
    /// above 1%.
    #[doc(alias = "stability limit", alias = "stability region")]
    pub fn max_load(&self) -> Result<Estimate> {
        Ok(self.as_load(self.limit()?))
    }

    /// The metastable limit: the maximum load at which a system that starts empty reaches an
    /// equilibrium. Only hedging or a caller's policy can put it above [`max_load`](Self::max_load), and between the two
    /// the equilibrium is metastable: a large enough backlog never drains.
    ///
    /// # Errors
    /// Those of [`max_load`](Self::max_load).
    #[doc(alias = "metastable", alias = "bistable", alias = "tipping point")]
    pub fn calm_load(&self) -> Result<Estimate> {
        let limit = self.limit()?;
        Ok(self.as_load(self.peak(limit)?.map_or(limit, |peak| peak.rate)))
    }

    fn limit(&self) -> Result<Approx> {
        let limit = self.limit.get_or_init(|| self.max_rate(Accuracy::LIMITS)).clone()?;
        if !self.model.classes.is_uniform() && limit.error > MAX_ERROR * limit.value {
            return Err(Error::NoMethod(format!(
                "with these speeds, the mean-field solver can only bound the stability limit: {}",
                self.as_load(limit)
            )));
        }
        Ok(limit)
    }

    fn max_rate(&self, accuracy: Accuracy) -> Result<Approx> {
        match self.closed_form_limit {
            Some(load) => Ok(Approx::rounded(load / self.model.load_per_rate())),
            None if self.is_callers() => {
                self.as_wave_or_not(|model| class_limits::stability_limit(model, accuracy))
            }
            None => remembered_limit(&self.model, accuracy),
        }
    }

    /// Whether the policy is a caller's, of which nothing is known.
    fn is_callers(&self) -> bool {
        self.model.own().is_some() && self.closed_form_limit.is_none()
    }

    /// Follows the branch of a caller's policy. Near the limit its workload either spreads out, as where nothing
    /// is cancelled, or moves away as a wave. Each has its own iteration, and either finds a true fixed point.
    fn as_wave_or_not<T>(&self, follow: impl Fn(&Model) -> Result<T>) -> Result<T> {
        let outcome =
            follow(&Model { delay: 0.0, ..self.model.clone() }).or_else(|_| follow(&self.model));
        self.model.check().and(outcome)
    }

    /// A fast, low-accuracy limit. A measured law is replaced by one of few bins, and a continuous
    /// job size by a few values.
    fn rough_limit(&self) -> Result<Approx> {
        let mut model = self.model.clone();
        let is_sized = model.size.atoms().is_none();
        if self.closed_form_limit.is_some() || !(model.is_measured() || is_sized) {
            return self.max_rate(Accuracy::ROUGH);
        }
        if model.is_measured() {
            let coarse = || volumes::coarse_law(&self.model.service).ok_or_else(no_convergence);
            model.service = self.model.service.remembered("", 1, coarse)?.as_ref().clone();
        }
        if is_sized {
            model.size = volumes::coarse_size(&model.size).ok_or_else(no_convergence)?;
        }
        Ok(Self { model, ..self.clone() }.max_rate(Accuracy::ROUGH)?.widened_by(COARSE_LAW_ERROR))
    }

    fn peak(&self, limit: Approx) -> Result<Option<Peak>> {
        let wastes_work = self.closed_form_limit.is_none() || self.model.delay.is_infinite();
        let may_be_metastable = self.model.hedge > 0.0 && wastes_work;
        if self.is_callers() {
            self.as_wave_or_not(|model| max_load::peak(model, Accuracy::LIMITS, limit))
        } else if !may_be_metastable {
            Ok(None)
        } else if self.model.classes.is_uniform() {
            max_load::peak(&self.model, Accuracy::LIMITS, limit)
        } else {
            class_limits::peak(&self.model, Accuracy::LIMITS, limit)
        }
    }

    fn as_load(&self, rate: Approx) -> Estimate {
        Estimate::new(Basis::MeanField, METHOD, rate * self.model.load_per_rate()).tidied()
    }

    /// The least congested equilibrium at `load`, which a system that starts empty reaches.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless `load` is positive, [`Error::Unstable`] if there is no
    /// equilibrium, [`Error::Unresolved`] if the load is within the error of its limit, and
    /// [`Error::NoMethod`] if the law is too extreme for the equation to be solved.
    pub fn solve(&self, load: f64) -> Result<Equilibrium> {
        let rate = check::positive("load", load)? / self.model.load_per_rate();
        // Otherwise the limit is computed only if the iteration fails.
        let needs_limit = self.model.hedge > 0.0 || self.closed_form_limit.is_some();
        let exceeded = match self.is_callers() {
            true => self.exceeded_limit(rate).unwrap_or_default(),
            false if needs_limit => self.exceeded_limit(rate)?,
            false => None,
        };
        let quick = if exceeded.is_none() { self.by_volumes(load)? } else { None };
        let solution = match quick {
            Some(volumes) => volumes.into_stages()?,
            None => {
                let solution = self.collocate(load, exceeded);
                Stages::Collocation(Arc::new(self.model.check().and(solution)?))
            }
        };
        let max_load = exceeded.map(|limit| self.as_load(limit));
        Ok(Equilibrium { max_load, ..self.equilibrium(solution, rate) })
    }

    /// The finite-volume solution, if that solver suits the law.
    fn by_volumes(&self, load: f64) -> Result<Option<Lazy>> {
        if self.parts != DEFAULT_PARTS || !volumes::suits(&self.model) {
            return Ok(None);
        }
        let equation = self.clone();
        let rate = load / self.model.load_per_rate();
        Lazy::new(&self.model, rate, move || equation.collocate(load, None))
    }

    /// The collocation solution. `exceeded` is the stability limit, if the load is not below it.
    fn collocate(&self, load: f64, exceeded: Option<Approx>) -> Result<Solution> {
        let rate = load / self.model.load_per_rate();
        let solver = if exceeded.is_none()
            && let Ok(solver) = self.converged(rate, DEFAULT_MAX_STEP)
        {
            solver
        } else {
            self.converged_near_limit(load, exceeded)?
        };
        let solution = Solution::new(solver, rate, self.parts)?;
        if !solution.is_accurate() {
            return Err(Error::NoMethod(
                "the mean-field solver could not reach a relative error of 1% for this law".into(),
            ));
        }
        Ok(solution)
    }

    /// A low-accuracy equilibrium with tails down to `depth`, if `load` is below the limit by a
    /// relative `margin`.
    pub(crate) fn solve_roughly(&self, load: f64, margin: f64, depth: f64) -> Result<Equilibrium> {
        let rate = load / self.model.load_per_rate();
        if rate >= (1.0 - margin) * self.model.safe_rate() {
            let limit =
                if self.model.classes.is_uniform() { self.rough_limit()? } else { self.limit()? };
            if rate >= (1.0 - margin) * limit.value {
                return Err(Error::unstable(load, self.as_load(limit)));
            }
        }
        if let Some(volumes) = self.by_volumes(load)? {
            return Ok(self.equilibrium(Stages::Volumes(Arc::new(volumes)), rate));
        }
        let mut solver = Solver::new(&self.model, Accuracy { depth, ..Accuracy::ROUGH })?;
        solver.converge(rate)?;
        let solution = Solution::new(solver, rate, self.parts)?;
        Ok(self.equilibrium(Stages::Collocation(Arc::new(solution)), rate))
    }

    fn equilibrium(&self, solution: Stages, rate: f64) -> Equilibrium {
        Equilibrium {
            solution,
            basis: Basis::MeanField,
            cost_per_busy: self.model.batch as f64 / rate,
            is_hedged: self.model.hedge > 0.0,
            max_load: None,
        }
    }

    /// The stability limit, if `rate` is not below it by more than its error.
    fn exceeded_limit(&self, rate: f64) -> Result<Option<Approx>> {
        let is_below = |limit: Approx| rate < limit.value - limit.error;
        // The cheaper tests come first.
        if is_below(Approx::rounded(self.model.safe_rate()))
            || self.rough_limit().is_ok_and(is_below)
        {
            return Ok(None);
        }
        let limit = self.limit()?;
        Ok(if is_below(limit) { None } else { Some(limit) })
    }

    fn converged(&self, rate: f64, max_step: f64) -> Result<Solver<'_>> {
        let mut solver = Solver::new(&self.model, Accuracy::TAILS)?;
        solver.max_step = max_step;
        solver.converge(rate)?;
        Ok(solver)
    }

    /// The fallback near a limit: checks that a fixed point exists, and finds the minimal one by
    /// damped iteration.
    fn converged_near_limit(&self, load: f64, limit: Option<Approx>) -> Result<Solver<'_>> {
        let rate = load / self.model.load_per_rate();
        let limit = limit.map_or_else(|| self.limit(), Ok)?;
        let peak = if rate < limit.value - limit.error { None } else { self.peak(limit)? };
        let highest = peak.map_or(limit, |peak| peak.rate);
        let reaches_closed_form_limit =
            peak.is_none() && self.closed_form_limit.is_some_and(|plain| load >= plain);
        if rate >= highest.value + highest.error || reaches_closed_form_limit {
            let method =
                if peak.is_some() { "the metastable limit, starting from empty" } else { METHOD };
            return Err(Error::unstable(load, Estimate { method, ..self.as_load(highest) }));
        }
        if rate >= highest.value - highest.error {
            let limit = self.as_load(highest);
            return Err(Error::Unresolved(format!(
                "load {load} is within the error of the stability limit, {limit:.8}, and may be \
                 unstable; reduce the load"
            )));
        }
        // The other fixed point at this rate lies past the peak, with fewer idle servers.
        let is_minimal =
            |solver: &Solver| peak.is_none_or(|peak| solver.workloads[0].at_zero() > peak.idle);
        DAMPED_STEPS
            .into_iter()
            .find_map(|max_step| self.converged(rate, max_step).ok().filter(is_minimal))
            .ok_or_else(|| self.model.spend(0.0).err().unwrap_or_else(no_convergence))
    }
}

fn admitted(supported: Features, system: &System) -> Result<(View<'_>, Classes, HeavyTails)> {
    let uncovered = |Unsupported(own)| model::uncovered(&format!("with {}", own.name()));
    let view = supported.admit(system).map_err(uncovered)?;
    if view.fleet.servers.is_some() {
        return Err(model::uncovered("with finitely many servers"));
    }
    Ok((view, Classes::new(view.fleet.classes()), HeavyTails::of(system).map_err(uncovered)?))
}

/// The cached stability limit. A cache hit is charged the same work, so that no result depends on
/// the order of questions.
fn remembered_limit(model: &Model, accuracy: Accuracy) -> Result<Approx> {
    let stability_limit = if model.classes.is_uniform() {
        max_load::stability_limit
    } else {
        class_limits::stability_limit
    };
    let Some(key) = model.key() else { return stability_limit(model, accuracy) };
    let metered = Model { watch: model.watch.part(1.0), ..model.clone() };
    let solve = || Ok((stability_limit(&metered, accuracy)?, metered.watch.budget.spent()));
    let key = format!("{key} {accuracy:?}");
    let known: Result<_> = model.service.remembered(&key, REMEMBERED_LIMITS, solve);
    let (limit, work) = *known?;
    model.spend(work - metered.watch.budget.spent())?;
    Ok(limit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rough_limit_holds_the_true_one_for_a_continuous_job_size() {
        for (service, size, send) in [
            ("1@0.9,10@0.1", "pareto:1:2.5", 2),
            ("0.5+exp:2", "lognormal:0:1", 3),
            ("1", "exp:1", 2),
        ] {
            let system = System::builder().send(send).hedge_after(2.0);
            let system = system.service(service.parse().unwrap()).job_size(size.parse().unwrap());
            let equation = WorkloadEquation::new(&system.build().unwrap()).unwrap();
            let (rough, fine) = (equation.rough_limit(), equation.max_rate(Accuracy::ROUGH));
            let (rough, fine) = (rough.unwrap(), fine.unwrap());
            assert!((rough.value - fine.value).abs() < 0.4 * rough.error, "{rough:?}, {fine:?}");
        }
    }

    #[test]
    fn the_work_grows_about_as_the_resolution() {
        let system = System::builder()
            .need(2)
            .send(3)
            .service("0.5+exp:2".parse().unwrap())
            .build()
            .unwrap();
        let work = |factor| {
            let finer = WorkloadEquation::new(&system).unwrap().with_resolution(factor).unwrap();
            finer.collocate(0.7, None).unwrap().work
        };
        assert!(work(1) < 1_000_000 && work(10) < 15 * work(1), "{} and {}", work(1), work(10));
    }
}

#[test]
fn the_equation_refuses_what_it_does_not_list() {
    SUPPORTS.assert_refuses_others(System::builder(), |own| WorkloadEquation::new(own).is_ok());
    let policy =
        || copy_below::CopyBelow { send: 2, threshold: 1.0, ending: copy_below::Ending::OnStart };
    WITH_POLICY.assert_refuses_others(System::builder(), |own| {
        WorkloadEquation::with_policy(own, policy()).is_ok()
    });
}
