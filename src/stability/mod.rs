//! How much load can a system carry? This module picks the result whose assumptions hold.
//!
//! Within it, a limit is a job rate for each unit of total speed. That exists for infinitely many
//! servers, where a rate does not, and for an infinite mean service time, where a load does not.

mod equal_servers;
mod topologies;

use crate::error::{Bottleneck, Error, Overload, Result};
use crate::estimate::{Basis, Estimate};
use crate::limits::Stage;
use crate::mean_field::WorkloadEquation;
use crate::number::Short;
use crate::numerics::Approx;
use crate::options::{Method, Options};
use crate::simulation::simulate_limit;
use crate::system::heavy_tails::occupation_index;
use crate::system::{Cancel, Discipline, System, Traffic};

/// The most traffic at which a large backlog still drains.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stability {
    /// The highest load. There is none if the mean service time is infinite.
    pub max_load: Option<Estimate>,
    /// The highest job rate, if the servers are finitely many.
    pub max_rate: Option<Estimate>,
    /// With hedging and infinitely many servers, the highest load at which a system that starts
    /// empty stays calm. It is at least `max_load`.
    pub calm_load: Option<Estimate>,
    /// In a topology, the part that saturates first, where a theorem says which.
    pub bottleneck: Option<Bottleneck>,
    /// The stages of the least-loaded-server recursion, where that gives the limit.
    pub stages: Vec<Stage>,
    /// What a reader should know before relying on the limit.
    pub warnings: Vec<String>,
}

/// What is known of a limit without simulating.
struct Known {
    limit: Estimate,
    bottleneck: Option<Bottleneck>,
    stages: Vec<Stage>,
}

impl From<Estimate> for Known {
    fn from(limit: Estimate) -> Self {
        Self { limit, bottleneck: None, stages: Vec::new() }
    }
}

/// The stability limit of `system`: a theorem if one applies, and otherwise a simulation with the
/// proven bounds. Any load or rate of the system is ignored.
///
/// # Errors
/// [`Error::NoMethod`] if the system has neither a load nor a rate to speak of: infinitely many
/// servers and an infinite mean service time.
///
/// ```
/// let system = redq::System::builder().servers(4).send(2).copies(redq::Copies::Identical).build()?;
/// assert_eq!(redq::stability(&system)?.max_load.unwrap().to_string(), "0.71937");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn stability(system: &System) -> Result<Stability> {
    stability_with(system, &Options::default())
}

/// The same as [`stability`], with a choice of method and the settings of any simulation.
///
/// # Errors
/// Those of [`stability`] and [`Options::check`]. [`Error::NoMethod`] or [`Error::Unresolved`] if
/// simulation was demanded and cannot be done, and [`Error::Cancelled`] if the watcher says so.
///
/// ```
/// let system = redq::System::builder().servers(10).send(3).service("0.5+exp:2".parse()?).build()?;
/// let stability = redq::stability_with(&system, &redq::Options::default().method(redq::Method::Analytic))?;
/// assert_eq!(stability.max_load.map(|limit| limit.basis), Some(redq::Basis::Bounds));
/// # Ok::<(), redq::Error>(())
/// ```
pub fn stability_with(system: &System, options: &Options) -> Result<Stability> {
    options.run(|options| solve(system, options))
}

fn solve(system: &System, options: &Options) -> Result<Stability> {
    if system.servers().is_none() && system.useful_work().is_infinite() {
        return Err(Error::NoMethod("a load is not defined for an infinite mean, nor a rate for infinitely many servers: give servers".into()));
    }
    let known = known(system, options);
    let is_zero = known.limit.most() == 0.0;
    let mut warnings = Vec::new();
    let is_open = system.is_hedged() || !known.limit.is_settled();
    if system.servers().is_none() && options.method != Method::Simulate && is_open {
        match mean_field(system, known.limit, options) {
            Ok(stability) => return Ok(stability),
            Err(reason) => warnings.push(reason.to_string()),
        }
    }
    if is_zero
        || options.method == Method::Analytic
        || (options.method == Method::Auto && known.limit.is_settled())
    {
        return Ok(Stability::new(system, known, warnings));
    }
    let is_possible = |limit: Approx| {
        limit.value - 2.0 * limit.error <= known.limit.upper.unwrap_or(f64::INFINITY)
            && limit.value + 2.0 * limit.error >= known.limit.lower.unwrap_or(0.0)
    };
    let checked = |simulated: (Estimate, Vec<String>)| match simulated.0.number() {
        Some(limit) if !is_possible(limit) => Err(Error::Unresolved(
            "the simulated limit lay outside the proven bounds, and was discarded".into(),
        )),
        _ => Ok(simulated),
    };
    match simulate_limit(system, options).and_then(checked) {
        Ok((limit, more)) => {
            Ok(Stability::new(system, limit.within(known.limit).into(), [warnings, more].concat()))
        }
        Err(Error::NoMethod(reason) | Error::Unresolved(reason))
            if options.method == Method::Auto =>
        {
            Ok(Stability::new(system, known, [warnings, vec![reason]].concat()))
        }
        Err(error) => Err(error),
    }
}

/// The limits of the workload equation, with the `known` bounds.
fn mean_field(system: &System, known: Estimate, options: &Options) -> Result<Stability> {
    let equation = WorkloadEquation::new(system)?.watched_by(&options.watch);
    let max_load = equation.max_load()?.within(known.times(system.useful_work()));
    let calm_load = system.is_hedged().then(|| equation.calm_load()).transpose()?;
    let is_between = |load: &f64| {
        max_load.value <= Some(*load) && Some(*load) < calm_load.and_then(|calm| calm.value)
    };
    let warning = |load| {
        format!(
            "at load {} the system stays calm from an empty start, but a backlog would never drain",
            Short(load)
        )
    };
    let warnings = system.load().filter(is_between).map(warning).into_iter().collect();
    Ok(Stability {
        max_load: Some(max_load),
        calm_load,
        ..Stability::new(system, known.into(), warnings)
    })
}

impl Stability {
    fn new(system: &System, known: Known, warnings: Vec<String>) -> Self {
        let Known { limit, bottleneck, stages } = known;
        // A load that is 1 or 1/2 on paper should not come out as 0.9999999999999999.
        let max_load = Some(system.useful_work())
            .filter(|work| work.is_finite())
            .map(|work| limit.times(work).tidied());
        Self {
            max_load,
            calm_load: None,
            max_rate: system.total_speed().map(|speed| limit.times(speed).tidied()),
            bottleneck,
            stages,
            warnings,
        }
    }
}

/// The best result that applies. One that takes seconds is skipped if the options can simulate sooner.
fn known(system: &System, options: &Options) -> Known {
    let mut known: Known = match system.topology() {
        _ if occupation_index(system, system.least_send()) <= 1.0 => {
            Estimate::new(Basis::Exact, "the mean work of a job is infinite", Approx::exact(0.0))
                .into()
        }
        Some(topology) => topologies::known(system, topology),
        None => equal_servers::known(system, options).into(),
    };
    if system.servers().is_none() && known.limit.basis == Basis::Exact {
        known.limit.basis = Basis::MeanField;
    }
    known
}

/// Refuses a system that is known to be overloaded. If it is known to be stable, this returns its
/// traffic as a fraction of the traffic up to which that is proved.
pub(crate) fn screen(system: &System, options: &Options) -> Result<Option<f64>> {
    let load = system.required_load()?;
    // Even if every copy runs to its end, each server is a stable queue below this load.
    let uncancelled = system.need() as f64 / system.send() as f64;
    if system.topology().is_none() && load < uncancelled {
        return Ok(Some(load / uncancelled));
    }
    let Stability { max_load, max_rate, bottleneck, .. } = Stability::new(
        system,
        known(system, &options.clone().method(Method::Simulate)),
        Vec::new(),
    );
    let rate =
        system.rate().zip(max_rate).filter(|_| matches!(system.traffic(), Some(Traffic::Rate(_))));
    let load = max_load.map(|max_load| (load, max_load));
    match rate.or(load) {
        Some((traffic, limit)) if traffic >= limit.most() => {
            Err(Error::Unstable(Box::new(Overload { load, rate, bottleneck })))
        }
        given => Ok(given
            .map(|(traffic, limit)| traffic / limit.least())
            .filter(|&fraction| fraction < 1.0)),
    }
}

/// The limit for a mean `work` in each part.
fn per_work(system: &System, work: Approx) -> Approx {
    Approx::exact(1.0) / (work * system.batch() as f64)
}

/// The mean time of one copy at speed 1.
fn mean_copy(system: &System) -> Approx {
    Approx::rounded(system.service().mean() * system.job_size().mean())
}

/// Whether no server can favour its shorter copies, so that exponential copies waste no work and
/// save none either.
fn is_memoryless(system: &System) -> bool {
    system.independent_exponential_rate().is_some() && system.discipline() != Discipline::Srpt
}

/// Whether a part takes at least the mean work of its needed copies, however many it sends.
fn saves_nothing(system: &System) -> bool {
    is_memoryless(system)
        || (system.cancels_at_once(Cancel::Start) && system.discipline() != Discipline::Srpt)
}

/// The conjecture that the system carries all that its servers allow, if the survey makes one.
fn conjecture(system: &System) -> Option<&'static str> {
    let applies = system.need() == 1
        && system.batch() == 1
        && system.cancels_at_once(Cancel::Completion)
        && system.exponential_rate().is_some();
    match system.discipline() {
        _ if !applies => None,
        Discipline::Ros if system.is_identical() => Some("stability survey, Conjecture 4"),
        _ if system.is_identical() => None,
        Discipline::Priority => None,
        // These serve a new job at once, so a server does not turn to the type that piles up, and a
        // neighbour can be left idle. The conjecture then fails: see `docs/corrections.md`.
        Discipline::Lcfs | Discipline::Las if system.topology().is_some() => None,
        Discipline::Srpt => Some("stable at least this far (stability survey, Conjecture 1)"),
        _ => Some("stability survey, Conjecture 1"),
    }
}
