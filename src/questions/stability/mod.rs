//! How much load can a system carry? This module picks the result whose assumptions hold.
//!
//! Within it, a limit is a job rate for each unit of total speed. That exists for infinitely many
//! servers, where a rate does not, and for an infinite mean service time, where a load does not.

mod assumptions;
mod counting;
mod equal_servers;
mod failures;
mod known;

use crate::base::number::Short;
use crate::base::{
    Basis, Bottleneck, Error, Estimate, Method, Options, Overload, RateUnit, Result, Warning,
    WarningKind, messages,
};
use crate::methods::heavy_tails::HeavyTails;
use crate::methods::limits::Stage;
use crate::methods::mean_field::{Dynamics, Limits, WorkloadEquation};
use crate::methods::simulation::{Screened, simulate_limit};
use crate::methods::timeline::Fate;
use crate::model::{Balancer, Feature, Features, Flow, System, Traffic, View};
use crate::numerics::Approx;
use crate::questions::hedge_delay;
use crate::questions::refits::{self, Refits};
use known::Known;

/// A simulated limit is discarded if it lies this many half-widths outside the proven bounds.
const OUTSIDE: f64 = 2.0;

/// The highest traffic at which a large backlog still drains.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stability {
    /// The highest load. It is infinite if cancelling or a queue limit bounds every backlog. There is
    /// none if the mean service time is infinite.
    #[doc(alias("stability region", "saturation"))]
    pub max_load: Option<Estimate>,
    /// The highest job rate, if the servers are finitely many.
    pub max_rate: Option<Estimate>,
    /// With hedges or retries on infinitely many servers, the highest load at which a system that starts
    /// empty keeps short queues. Between `max_load` and this load, that state is metastable.
    #[doc(alias("metastable", "metastability", "bistable"))]
    pub calm_load: Option<Estimate>,
    /// The hedging delay that was found, if the system gives it as a percentile.
    pub hedge_after: Option<f64>,
    /// Where servers differ, the part that saturates first, if a theorem or the simulation shows which.
    pub bottleneck: Option<Bottleneck>,
    /// The stages of the least-loaded-server recursion, where that gives the limit.
    pub stages: Vec<Stage>,
    /// What a reader should know before relying on the limit.
    pub warnings: Vec<String>,
    /// The same, with their kinds.
    pub typed_warnings: Vec<Warning>,
}

/// The stability limit of `system`: a theorem if one applies, and otherwise a simulation with the
/// proven bounds. Any load or rate of the system is ignored, except in finding a hedging delay
/// that is given as a percentile.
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
    options.run(|options| {
        let mut found = with_delay_found(&System::without_refits(system), options)?;
        let limits = [found.max_load, found.max_rate, found.calm_load];
        found.typed_warnings.extend(options.precision_warning(limits.into_iter().flatten()));
        let refits = Refits::of(system, refits::FEW, &refits::budget(options), with_delay_found);
        refits.iter().for_each(|refits| found.widen(refits));
        Ok(Stability { warnings: messages(&found.typed_warnings), ..found })
    })
}

fn with_delay_found(system: &System, options: &Options) -> Result<Stability> {
    let fixed = with_fixed_delay(system, options)?;
    let hedge_after = fixed.as_ref().map(System::hedge_after);
    let simpler = fixed.or_else(|| Some(System::without_round_trip(system)?.0));
    Ok(Stability { hedge_after, ..solve(simpler.as_ref().unwrap_or(system), options)? })
}

impl Stability {
    /// Adds the errors of a fitted service law.
    fn widen(&mut self, refits: &Refits<Self>) {
        self.max_load = self.max_load.map(|own| refits.widen(own, |other| other.max_load));
        self.max_rate = self.max_rate.map(|own| refits.widen(own, |other| other.max_rate));
        self.calm_load = self.calm_load.map(|own| refits.widen(own, |other| other.calm_load));
        for (index, stage) in self.stages.iter_mut().enumerate() {
            let same = |other: &Self| Some(other.stages.get(index)?.max_rate);
            stage.max_rate = refits.widen(stage.max_rate, same);
        }
        self.typed_warnings.extend(refits.warning());
    }
}

/// The system with a time in place of its percentile delay, if it has one. No delay is sought for
/// traffic that is known to be too much.
pub(crate) fn with_fixed_delay(system: &System, options: &Options) -> Result<Option<System>> {
    if failures::SUPPORTS.admit(system).is_ok_and(|view| view.client.hedge_percentile.is_some()) {
        screen(system, options)?;
    }
    hedge_delay::resolved(system, options)
}

fn solve(system: &System, options: &Options) -> Result<Stability> {
    let flow = Flow::of(system);
    if flow.servers.is_none() && flow.useful_work.is_infinite() {
        let reason = "a load is not defined for an infinite mean, nor a rate for infinitely many \
                      servers: give servers";
        return Err(Error::NoMethod(reason.into()));
    }
    let known = known(system, options);
    let mut warnings = Vec::new();
    let is_open = has_feedback(system) || !known.limit.is_settled();
    if flow.servers.is_none() && options.method != Method::Simulate && is_open {
        match mean_field(system, known.limit, options) {
            Ok(stability) => return Ok(stability),
            Err(reason) => warnings.push(WarningKind::MethodSkipped.saying(reason)),
        }
    }
    let simulates = match options.method {
        Method::Analytic => false,
        Method::Auto => !known.limit.is_settled(),
        Method::Simulate => true,
    };
    if !simulates || known.limit.upper_bound() == 0.0 || known.limit.lower_bound().is_infinite() {
        return Ok(Stability::new(&flow, known, warnings));
    }
    match simulated(system, known.limit, options) {
        Ok((found, more)) => {
            warnings.extend(more);
            Ok(Stability::new(&flow, found, warnings))
        }
        Err(reason) if reason.is_inconclusive() && options.method == Method::Auto => {
            warnings.push(WarningKind::MethodSkipped.saying(reason));
            Ok(Stability::new(&flow, known, warnings))
        }
        Err(error) => Err(error),
    }
}

/// Whether the system hedges or retries, and so may be metastable.
fn has_feedback(system: &System) -> bool {
    failures::SUPPORTS.admit(system).is_ok_and(|view| view.client.has_feedback())
}

/// The simulated limit with the `known` bounds, unless it contradicts them.
fn simulated(
    system: &System,
    known: Estimate,
    options: &Options,
) -> Result<(Known, Option<Warning>)> {
    let (limit, bottleneck, warning) = simulate_limit(system, options)?;
    let is_possible = |limit: Approx| {
        limit.value - OUTSIDE * limit.error <= known.upper.unwrap_or(f64::INFINITY)
            && limit.value + OUTSIDE * limit.error >= known.lower.unwrap_or(0.0)
    };
    if !limit.number().is_none_or(is_possible) {
        let reason = "the simulated limit lay outside the proven bounds, and was discarded";
        return Err(Error::Unresolved(reason.into()));
    }
    Ok((Known { bottleneck, ..limit.within(known).into() }, warning))
}

/// The limits of the workload equation, with the `known` bounds.
fn mean_field(system: &System, known: Estimate, options: &Options) -> Result<Stability> {
    let flow = Flow::of(system);
    let (known_load, watch) = (known.times(flow.useful_work), &options.watch);
    let (max_load, calm_load) = match Dynamics::of_steady_state(system, watch).transpose()? {
        Some(dynamics) => with_known_limit(dynamics.limits()?, known_load)?,
        None => {
            let equation = WorkloadEquation::new(system)?.watched_by(watch);
            let max_load = equation.max_load()?.within(known_load);
            (max_load, if has_feedback(system) { equation.calm_load()? } else { max_load })
        }
    };
    let calm_load = has_feedback(system).then_some(calm_load);
    let metastable_loads = max_load.value.zip(calm_load.and_then(|calm| calm.value));
    let is_metastable =
        |load: &f64| metastable_loads.is_some_and(|(from, to)| (from..to).contains(load));
    let warning = |load| {
        WarningKind::Metastable.saying(format!(
            "at load {} the system is metastable: it stays calm from an empty start, but a backlog would never drain",
            Short(load)
        ))
    };
    let warnings = Vec::from_iter(flow.load.filter(is_metastable).map(warning));
    Ok(Stability {
        max_load: Some(max_load),
        calm_load,
        ..Stability::new(&flow, known.into(), warnings)
    })
}

/// The two `limits`, with the first replaced by the `known` one if that is settled. The second is the same
/// unless it is clearly higher.
fn with_known_limit(limits: Limits, known: Estimate) -> Result<(Estimate, Estimate)> {
    let unreached = || Error::NoMethod("the mean-field solver did not reach the limit".into());
    let max_load = match known.is_settled() {
        true => known.tidied(),
        false => limits.max_load.ok_or_else(unreached)?.within(known),
    };
    let gap = limits.calm_load.number().zip(max_load.number()).map(|(calm, max)| calm - max);
    let is_same = gap.is_some_and(|gap| gap.value.is_finite() && gap.value <= gap.error);
    Ok((max_load, if is_same { max_load } else { limits.calm_load }))
}

impl Stability {
    fn new(flow: &Flow, known: Known, warnings: Vec<Warning>) -> Self {
        let Known { limit, bottleneck, stages, .. } = known;
        // A load that is 1 or 1/2 on paper should not come out as 0.9999999999999999.
        let scaled = |factor: f64| limit.times(factor).tidied();
        Self {
            max_load: flow.useful_work.is_finite().then(|| scaled(flow.useful_work)),
            calm_load: None,
            hedge_after: None,
            max_rate: flow.total_speed.map(scaled),
            bottleneck,
            stages,
            warnings: messages(&warnings),
            typed_warnings: warnings,
        }
    }
}

/// The best result that applies. One that takes seconds is found only if the options forbid simulation.
fn known(system: &System, options: &Options) -> Known {
    let unknown = || Estimate::bounds("no theorem covers this system", None, None).into();
    let mut known: Known = if let Some(known) = with_failures(system, options) {
        known
    } else if HeavyTails::of(system).is_ok_and(|tails| tails.has_infinite_work()) {
        Estimate::new(Basis::Exact, "the mean work of a job is infinite", Approx::exact(0.0)).into()
    } else {
        let counted = || Some(counting::known(&counting::SUPPORTS.admit(system).ok()?));
        let others = || counted().or_else(|| with_threshold(system, options));
        of_equal_servers(system, options).or_else(others).unwrap_or_else(unknown)
    };
    if Flow::of(system).servers.is_none() && known.limit.basis == Basis::Exact {
        known.limit.basis = Basis::MeanField;
    }
    known
}

/// The limit if attempts can fail, from that of the system in which none does.
fn with_failures(system: &System, options: &Options) -> Option<Known> {
    let view = failures::SUPPORTS.admit(system).ok().filter(|view| view.features.can_fail())?;
    if view.bounds_backlog() {
        return Some(failures::unlimited());
    }
    Some(failures::known(&view, known(&System::patient_and_uncancelled(system)?, options)))
}

/// Under `copy_below`, a server with a backlog gets a copy only if it is the first that is drawn.
fn with_threshold(system: &System, options: &Options) -> Option<Known> {
    const SUPPORTS: Features = Features::PATIENT.with(&[Feature::CopyBelow]);
    let view = SUPPORTS.admit(system).ok().filter(|own| own.features.has(Feature::CopyBelow))?;
    matches!(view.routing.balancer, Balancer::Random | Balancer::Primary).then_some(())?;
    let single = known(&System::with_first_copy_only(system)?, options).limit;
    let method = "under a backlog, each part has one copy";
    Some(match view.is_symmetric() && single.is_settled() {
        true => Estimate { method, ..single }.into(),
        false => Estimate::bounds(method, Some(single.lower_bound()), None).into(),
    })
}

fn of_equal_servers(system: &System, options: &Options) -> Option<Known> {
    Some(equal_servers::known(&equal_servers::SUPPORTS.admit(system).ok()?, options).into())
}

/// The limit, if a theorem gives it without a long computation.
pub(crate) fn known_stability(system: &System, options: &Options) -> Option<Stability> {
    let known = known(system, &options.clone().method(Method::Simulate));
    known.limit.is_settled().then(|| Stability::new(&Flow::of(system), known, Vec::new()))
}

/// The load below which equal servers are stable even if every copy runs to its end, or else 0.
pub(crate) fn safe_load(system: &System) -> f64 {
    counting::SUPPORTS
        .admit(system)
        .ok()
        .filter(View::is_symmetric)
        .map_or(0.0, |view| counting::safe_load(&view))
}

/// Refuses a system that is known to be overloaded, and otherwise says what is known of its traffic.
pub(crate) fn screen(system: &System, options: &Options) -> Result<Screened> {
    let load = Flow::of(system).required_load()?;
    let safe_load = safe_load(system);
    if load < safe_load {
        return Ok(Screened::Stable(load / safe_load));
    }
    let screened = compare(system, load, known(system, &options.clone().method(Method::Simulate)))?;
    let can_fail = failures::SUPPORTS.admit(system).is_ok_and(|view| view.features.can_fail());
    Ok(match screened {
        Screened::Stable(_) if can_fail && may_stay_busy(system, options) => Screened::Drains,
        other => other,
    })
}

/// Whether a stable system may have a second steady state, in which its hedges or retries keep it
/// busy. It has none if it would be stable with all of them sent, and every copy run to its end.
fn may_stay_busy(system: &System, options: &Options) -> bool {
    let Ok(view) = failures::SUPPORTS.admit(system) else { return true };
    if !view.client.has_feedback() || !(view.client.has_budget() || view.bounds_backlog()) {
        return false;
    }
    let Some(worst) = System::patient_and_uncancelled(&System::without_budgets(system)) else {
        return true;
    };
    let limit = known(&worst, options).limit.lower_bound() / (1 + view.client.retries) as f64;
    let flow = Flow::of(system);
    !flow.load.is_some_and(|load| load < limit * flow.useful_work)
}

/// What the theorems say becomes of a very large backlog, given how the traffic was `screened`.
pub(crate) fn fate(system: &System, screened: &Screened, options: &Options) -> Fate {
    match screened {
        Screened::Stable(_) if !may_stay_busy(system, options) => Fate::Drains,
        Screened::AboveLimit(_) => Fate::Grows,
        _ => Fate::Unknown,
    }
}

/// The same `overload`, with the part that a theorem shows to be overloaded, if one does.
pub(crate) fn with_bottleneck(overload: Error, system: &System, options: &Options) -> Error {
    match screen(system, options) {
        Err(Error::Unstable(known)) => overload.with_bottleneck(known.bottleneck),
        _ => overload,
    }
}

/// Compares the traffic, in the form in which it was given, with the `known` limit.
fn compare(system: &System, load: f64, known: Known) -> Result<Screened> {
    let (flow, undecided) = (Flow::of(system), Screened::Undecided(known.limit));
    let bottleneck = known.bottleneck.clone().or(known.overloaded.clone());
    let Stability { max_load, max_rate, .. } = Stability::new(&flow, known, Vec::new());
    let is_given_as_rate = matches!(flow.traffic, Some(Traffic::Rate(_)));
    let rate = flow.rate.zip(max_rate).filter(|_| is_given_as_rate);
    let load = max_load.map(|max_load| (load, max_load));
    let Some((traffic, limit)) = rate.or(load) else { return Ok(undecided) };
    if traffic >= limit.upper_bound() {
        let overload = Overload { load, rate, bottleneck, rate_unit: RateUnit::default() };
        let reason = Error::Unstable(Box::new(overload));
        // With hedges or retries it may still stay calm, as far as the work of its needed copies allows.
        let may_stay_calm =
            has_feedback(system) && limit.upper.is_some_and(|upper| traffic < upper);
        return if may_stay_calm { Ok(Screened::AboveLimit(reason)) } else { Err(reason) };
    }
    Ok(if traffic < limit.lower_bound() {
        Screened::Stable(traffic / limit.lower_bound())
    } else {
        undecided
    })
}

#[test]
fn the_survey_refuses_what_it_does_not_list() {
    let answers = |own: &System| of_equal_servers(own, &Options::default()).is_some();
    equal_servers::SUPPORTS.assert_refuses_others(System::builder().servers(3), answers);
}
