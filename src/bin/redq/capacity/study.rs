//! The clusters and policies that the flags ask for, and a row for each.

use super::report::CapacityReport;
use super::{Flags, POLICIES, parse, thresholds, wholes};
use crate::failure::Failure;
use crate::output::Row;
use crate::sweep::{self, Point, Setting, Sweep, lists};
use rayon::prelude::*;
use redq::central_queue::{AdaRep, Cluster};
use redq::{Error, Law, Options, PolicySpec};

/// In a ranking, a decision process larger than this is left out, so that the rest is not held up.
const RANKED_STATES: usize = 200_000;

/// All rows are held, so that they can be ranked.
const MOST_ROWS: usize = 20_000;

pub struct Study {
    pub sweep: Sweep,
    policies: Vec<&'static str>,
    is_ranking: bool,
    thresholds: Option<Vec<f64>>,
    group_sizes: Option<Vec<usize>>,
    /// The flags that belong to one policy, each with that policy.
    policy_flags: Vec<(&'static str, Setting)>,
    pub levels: Vec<f64>,
    options: Options,
}

impl Study {
    pub fn new(flags: &Flags) -> Result<Self, Failure> {
        let is_asked = |policy: &&str| {
            flags.policy.is_empty() || flags.policy.iter().any(|asked| asked == policy)
        };
        let sweep = flags.sweep()?;
        let policy_flags =
            [("adarep", "thresholds", &flags.thresholds), ("upfront", "groups", &flags.groups)];
        let policy_flags = policy_flags.into_iter().filter_map(|(policy, key, text)| {
            Some((policy, Setting::Verbatim(key, text.as_deref()?.into())))
        });
        let study = Self {
            policy_flags: policy_flags.collect(),
            policies: POLICIES.into_iter().filter(is_asked).collect(),
            is_ranking: flags.policy.is_empty(),
            thresholds: flags
                .thresholds
                .as_deref()
                .map(|text| parse("thresholds", text, |text| thresholds(text, sweep.clock)))
                .transpose()?,
            group_sizes: flags
                .groups
                .as_deref()
                .map(|text| parse("groups", text, wholes))
                .transpose()?,
            levels: parse("quantiles", &flags.quantiles, lists::numbers)?,
            options: flags.method.options()?,
            sweep,
        };
        study.options.clone().quantiles(study.levels.clone()).check()?;
        if let Some((policy, flag)) =
            study.policy_flags.iter().find(|(policy, _)| !study.policies.contains(policy))
        {
            return Err(Failure::bad_input(format!("--{} is for --policy {policy}", flag.flag())));
        }
        if study.sweep.len() > MOST_ROWS / study.policies.len() {
            return Err(Failure::bad_input(format!(
                "the limit for a sweep of capacities is {MOST_ROWS} rows"
            )));
        }
        sweep::check_size(study.sweep.len() * study.policies.len(), 3 + study.levels.len())?;
        for settings in (0..study.sweep.len()).map(|index| study.sweep.settings(index)) {
            let cluster = cluster(&settings)?;
            study.policies.iter().try_for_each(|policy| study.spec(policy, &cluster).map(drop))?;
        }
        Ok(study)
    }

    fn spec(&self, policy: &str, cluster: &Cluster) -> redq::Result<PolicySpec> {
        let by_origin = self.sweep.has("server");
        Ok(match (policy, &self.group_sizes, self.thresholds.clone()) {
            ("none", ..) => PolicySpec::None,
            ("full", ..) => PolicySpec::Full,
            ("upfront", None, _) => PolicySpec::BestUpfront,
            ("upfront", Some(sizes), _)
                if sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size))
                    == cluster.servers() =>
            {
                let mut servers = 0..;
                PolicySpec::Upfront(
                    sizes.iter().map(|&size| servers.by_ref().take(size).collect()).collect(),
                )
            }
            ("upfront", ..) => {
                return Err(Error::Conflict(format!(
                    "the sizes in groups must add up to the {} servers",
                    cluster.servers()
                )));
            }
            ("maxrate", ..) => PolicySpec::MaxRate,
            ("adarep", _, None) => PolicySpec::BestAdaRep { by_origin },
            ("adarep", _, Some(ages)) if by_origin => {
                PolicySpec::AdaRep(AdaRep::by_origin(cluster, ages)?)
            }
            ("adarep", _, Some(ages)) => PolicySpec::AdaRep(AdaRep::by_copy(cluster, ages)?),
            ("optimal", ..) => PolicySpec::Optimal {
                max_states: if self.is_ranking { RANKED_STATES } else { usize::MAX },
            },
            _ => PolicySpec::Bound,
        })
    }

    /// One row for each policy. A ranking has the best first and the bound last.
    pub fn rows(&self, index: usize) -> Vec<Row<CapacityReport>> {
        let settings = self.sweep.settings(index);
        let rate = settings.iter().find_map(|setting| {
            if let Setting::Rate(rate) = setting { Some(rate.in_clock()) } else { None }
        });
        let row = |&policy: &&'static str| {
            let capacity = cluster(&settings).and_then(|cluster| {
                redq::capacity_with(&cluster, &self.spec(policy, &cluster)?, &self.options)
            });
            let outcome = capacity.and_then(|capacity| {
                CapacityReport::new(
                    policy,
                    &capacity,
                    rate.map(|rate| capacity.responses(rate, &self.options)),
                    &self.levels,
                )
            });
            let own =
                self.policy_flags.iter().filter(|flag| flag.0 == policy).map(|flag| flag.1.clone());
            let settings = settings.iter().cloned().chain([Setting::Policy(policy)]).chain(own);
            Row { point: Point::exactly(settings.collect(), self.sweep.clock), outcome }
        };
        let mut rows: Vec<_> = self.policies.par_iter().with_max_len(1).map(row).collect();
        if self.is_ranking {
            let is_discrete = cluster(&settings).is_ok_and(|cluster| cluster.is_discrete());
            rows.retain(|row| {
                is_discrete || row.point.get("policy") != Some(&Setting::Policy("optimal"))
            });
            // Throughputs that are equal on paper keep their order, simplest policy first.
            let rank = |row: &Row<CapacityReport>| {
                row.outcome.as_ref().map_or(-2.0, |report| {
                    report.throughput.0.value.map_or(-1.0, |value| crate::number::rounded(value, 9))
                })
            };
            rows.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        }
        rows
    }
}

fn cluster(settings: &[Setting]) -> redq::Result<Cluster> {
    let mut cluster = match settings {
        [Setting::Server(laws), ..] => {
            Cluster::unequal(laws.iter().map(|given| given.law.clone()))?
        }
        _ => {
            let count = settings.iter().find_map(|setting| {
                if let Setting::Servers(count) = setting { *count } else { None }
            });
            let law = settings.iter().find_map(|setting| {
                if let Setting::Service(law) = setting { Some(law.law.clone()) } else { None }
            });
            Cluster::equal(count.unwrap_or(0), law.map_or_else(|| Law::exponential(1.0), Ok)?)?
        }
    };
    for setting in settings {
        cluster = match setting {
            Setting::JobSize(law) => cluster.with_job_size(law.law.clone())?,
            Setting::CancelWindow(window) => cluster.with_cancel_window(*window)?,
            _ => cluster,
        };
    }
    Ok(cluster)
}
