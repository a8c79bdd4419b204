//! Bounds for equal servers chosen at random, with independent, identical or size-correlated copies.

use super::joint_law::{PROPOSITION_8, PROPOSITION_9, fcfs_work};
use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::law::total_of_smallest;
use crate::numerics::Approx;
use crate::system::{Cancel, Discipline, System};

/// Proposition 3: FCFS is stable if it would be with only one part in service at a time.
///
/// The survey states this for scaled Bernoulli service times, for which it becomes exact as their
/// scale M grows. It is a lower bound for any law.
///
/// # Errors
/// [`Error::NoMethod`] unless finitely many equal FCFS servers cancel at once on completion.
///
/// ```
/// let system = redq::System::builder().servers(10).send(2).build()?;
/// assert_eq!(redq::limits::split_merge(&system)?.to_string(), "≥ 2");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn split_merge(system: &System) -> Result<Estimate> {
    require(system, Discipline::Fcfs, system.need())?;
    let time = mean_of_rank(system, system.need(), system.send());
    Ok(Estimate::between(
        "stability survey, Proposition 3",
        [Some(Approx::exact(1.0 / system.batch() as f64) / time)],
        [],
    ))
}

/// Proposition 8: a lower bound under FCFS, which is exact for one copy and for one on every server.
///
/// # Errors
/// Those of [`split_merge`], and unless one copy is needed.
///
/// ```
/// let system = redq::System::builder().servers(2).send(2).service("1+exp:1".parse()?).build()?;
/// assert_eq!(redq::limits::fcfs_lower_bound(&system)?.to_string(), "≥ 0.66667");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn fcfs_lower_bound(system: &System) -> Result<Estimate> {
    let servers = require(system, Discipline::Fcfs, 1)?;
    Ok(Estimate::between(
        PROPOSITION_8,
        [Some(Approx::exact(servers / system.batch() as f64) / fcfs_work_bound(system))],
        [],
    ))
}

/// Proposition 9: an upper bound under processor sharing, which is exact for identical copies.
///
/// # Errors
/// [`Error::NoMethod`] unless finitely many equal PS servers need one copy, and cancel at once on
/// completion.
///
/// ```
/// let shared = redq::System::builder().servers(10).send(2).discipline(redq::Discipline::Ps);
/// let system = shared.copies(redq::Copies::Identical).build()?;
/// assert_eq!(redq::limits::ps_upper_bound(&system)?.to_string(), "≤ 5");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn ps_upper_bound(system: &System) -> Result<Estimate> {
    let per_copy = require(system, Discipline::Ps, 1)? / (system.batch() * system.send()) as f64;
    Ok(Estimate::between(
        PROPOSITION_9,
        [],
        [Some(Approx::exact(per_copy) / mean_of_rank(system, 1, system.send()))],
    ))
}

/// The number of servers, if the system is of the kind that a proposition is about.
fn require(system: &System, discipline: Discipline, need: usize) -> Result<f64> {
    let holds = system.topology().is_none()
        && system.discipline() == discipline
        && system.need() == need
        && system.cancels_at_once(Cancel::Completion);
    let assumptions = || {
        format!(
            "this result is for finitely many equal {discipline} servers, need {need}, and cancellation at once on completion"
        )
    };
    system.total_speed().filter(|_| holds).ok_or_else(|| Error::NoMethod(assumptions()))
}

/// The mean time of the `rank`-th fastest of `draws` copies, job size included.
pub(crate) fn mean_of_rank(system: &System, rank: usize, draws: usize) -> Approx {
    let (rank, draws) = if system.is_identical() { (1, 1) } else { (rank, draws) };
    let mean = system
        .service()
        .order_statistic(rank, draws)
        .ok()
        .and_then(|statistic| statistic.mean().number());
    mean.unwrap_or(Approx::INFINITE) * Approx::rounded(system.job_size().mean())
}

/// The mean total time of the `need` fastest copies, which is the least work that a part can take.
pub(crate) fn mean_of_needed(system: &System) -> Approx {
    let (need, send) = (system.need(), system.send());
    let last = mean_of_rank(system, need, send);
    match system.service().order_statistic(need, send - 1) {
        Ok(others) if need > 1 && !system.is_identical() && last.value.is_finite() => {
            total_of_smallest(
                need,
                send,
                others.capped_mean() * Approx::rounded(system.job_size().mean()),
                last,
            )
        }
        _ => last * need as f64,
    }
}

/// The denominator of Proposition 8, for the copies of this system.
pub(crate) fn fcfs_work_bound(system: &System) -> Approx {
    fcfs_work(system.servers(), system.send(), |copies| mean_of_rank(system, 1, copies))
}
