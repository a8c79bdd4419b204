//! Any policy by simulation, with the same statistics as every other simulated number.

use super::engine::Replication;
use super::{Cluster, Policy};
use crate::check;
use crate::error::{Error, Result};
use crate::estimate::{Basis, Estimate};
use crate::law::Law;
use crate::numerics::Approx;
use crate::options::Options;
use crate::simulation::crew::Crew;
use crate::simulation::rarity;
use crate::simulation::statistics::{Distribution, Histogram, Summary, Tally, measure};

const METHOD: &str = "central-queue simulation";
const REPLICATIONS: u64 = 16;

/// The throughput of a policy with an endless queue, and any warnings.
///
/// # Errors
/// Those of [`Options::check`], [`Error::Unresolved`] if the policy leaves every server idle, and
/// [`Error::Cancelled`] if the watcher says so.
pub fn simulate_throughput(
    cluster: &Cluster,
    policy: &dyn Policy,
    options: &Options,
) -> Result<(Estimate, Vec<String>)> {
    let (summary, warnings) = run(cluster, policy, None, &options.clone().at([]).quantiles([]))?;
    Ok((Estimate::new(Basis::Simulation, METHOD, Approx::exact(1.0) / summary.mean), warnings))
}

/// The response times of a policy under Poisson arrivals.
#[derive(Debug, Clone)]
pub struct Responses {
    mean: Approx,
    times: Distribution,
    warnings: Vec<String>,
}

/// Simulates a policy at a job `rate`, which must be below its `throughput`.
///
/// # Errors
/// [`Error::Unstable`] if it is not, [`Error::Unresolved`] if it is within the throughput's error
/// bar, and those of [`simulate_throughput`].
pub fn simulate_responses(
    cluster: &Cluster,
    policy: &dyn Policy,
    rate: f64,
    throughput: Estimate,
    options: &Options,
) -> Result<Responses> {
    let (rate, limit) =
        (check::positive("rate", rate)?, throughput.number().unwrap_or(Approx::exact(throughput.most())));
    if rate >= limit.value + if throughput.basis == Basis::Simulation { limit.error } else { -limit.error } {
        return Err(Error::unstable_at_rate(rate, throughput, f64::INFINITY));
    } else if rate >= limit.value - limit.error {
        return Err(Error::Unresolved(format!(
            "rate {rate} cannot be told from the throughput, {throughput}, and may be unstable"
        )));
    }
    let (summary, warnings) = run(cluster, policy, Some(&Law::exponential(rate)?), options)?;
    Ok(Responses { mean: summary.mean, times: summary.responses, warnings })
}

impl Responses {
    /// The mean response time.
    pub fn mean(&self) -> Estimate {
        Estimate::new(Basis::Simulation, METHOD, self.mean)
    }

    /// The time within which a fraction `level` of jobs is done.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless `0 < level < 1`, and [`Error::Unresolved`] if too few jobs lay beyond it.
    pub fn quantile(&self, level: f64) -> Result<Estimate> {
        Ok(Estimate::new(Basis::Simulation, METHOD, self.times.checked_quantile(check::level(level)?)?))
    }

    /// What a reader should know before relying on these numbers.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn run(
    cluster: &Cluster,
    policy: &dyn Policy,
    gaps: Option<&Law>,
    options: &Options,
) -> Result<(Summary, Vec<String>)> {
    let budget = 200_000_000 / policy.effort().max(1) / (10 + cluster.servers() as u64);
    let budget = budget.max(20_000);
    let replications =
        (0..REPLICATIONS).map(|stream| Replication::new(cluster, policy, gaps, options, stream));
    let (mut crew, least) =
        (Crew::new(replications.collect(), budget, options), 128.max(4 * cluster.servers() as u64));
    let mut warnings = Vec::new();
    // Without arrivals the ages are all there is to forget, and they may cycle for ever.
    let is_settled = crew.warm_up(least, if gaps.is_some() { budget } else { 0 })?;
    warnings.extend((gaps.is_some() && !is_settled).then(|| crew.unsettled_warning()));
    let (order, warm_up) = (if gaps.is_some() { 2 } else { 1 }, crew.jobs());
    let laws = || cluster.classes.iter().map(|class| &class.law).chain([&cluster.job_size]);
    let needed = laws().map(|law| rarity::draws_needed(law, order)).fold(0.0, f64::max);
    let atoms =
        cluster.classes.iter().flat_map(|class| class.law.jumps()).take(8).flat_map(Histogram::marks_around);
    crew.tallies =
        vec![Tally::new(1, Histogram::new(cluster.time_scale(), atoms), None); REPLICATIONS as usize];
    let summary = measure(&mut crew, options, (needed as u64, budget), true, &mut warnings)?;
    warnings.extend(rarity::warning(needed, crew.jobs() - warm_up));
    if laws().any(|law| law.tail_index() <= f64::from(order + 1)) {
        warnings.push("a law is so heavy-tailed that, unless the policy copies long jobs, a mean may be infinite or its interval too narrow".into());
    }
    Ok((summary, warnings))
}
