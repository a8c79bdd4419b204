//! `redq capacity`.

mod report;

use crate::failure::Failure;
use crate::measured::FileFlags;
use crate::method::MethodFlags;
use crate::output::{self, Format, Row};
use crate::sweep::chart::{self, Measure};
use crate::sweep::{self, Point, Setting, Sweep, lists, units};
use rayon::prelude::*;
use redq::central_queue::{AdaRep, Cluster};
use redq::{Error, Law, Options, Strategy};
use report::CapacityReport;
use std::path::PathBuf;

const POLICIES: [&str; 7] = ["none", "full", "upfront", "maxrate", "adarep", "optimal", "bound"];

/// In a ranking, a decision process larger than this is left out, so that the rest is not held up.
const RANKED_STATES: usize = 200_000;

#[derive(clap::Args)]
#[command(before_help = "Examples:
  redq capacity --server 2 --server 1@0.9,20@0.1
  redq capacity --servers 10 --service pareto:1:2 --policy none,adarep --rate 1..4 --plot response.png")]
pub struct Flags {
    /// One server with this law; repeat it for each server
    #[arg(long, value_name = "LAW", allow_hyphen_values = true, required_unless_present = "servers", conflicts_with_all = ["servers", "service"])]
    server: Vec<String>,

    /// Number of equal servers; takes lists and ranges
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    servers: Option<String>,

    /// The law of the equal servers [default: exp:1]
    #[arg(long, value_name = "LAW", allow_hyphen_values = true)]
    service: Option<String>,

    /// A factor on service time that the copies of a job share
    #[arg(long, value_name = "LAW", allow_hyphen_values = true, default_value = "1")]
    job_size: String,

    /// How long every server that held a copied job rests after it; takes lists and ranges
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, default_value = "0")]
    cancel_window: String,

    /// The policies to evaluate [default: all that apply, ranked]
    #[arg(long, value_delimiter = ',', value_parser = POLICIES)]
    policy: Vec<String>,

    /// AdaRep's ages for copying, such as inf,1: one for each --server, or with --servers one for
    /// each further copy [default: searched for]
    #[arg(long, value_name = "t,…", allow_hyphen_values = true)]
    thresholds: Option<String>,

    /// The sizes of the upfront groups, which take the servers in order [default: the best]
    #[arg(long, value_name = "n,…", allow_hyphen_values = true)]
    groups: Option<String>,

    /// Poisson job rate at which to simulate response times; takes lists and ranges
    #[arg(long, allow_hyphen_values = true)]
    rate: Option<String>,

    /// Quantiles of the response time
    #[arg(long, value_name = "p,…", allow_hyphen_values = true, default_value = "0.5,0.99")]
    quantiles: String,

    /// How to print the results
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,

    /// Draw the mean response, or else the throughput, against the swept flag, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    reading: FileFlags,

    #[command(flatten)]
    method: MethodFlags,
}

/// All rows are held, so that they can be ranked.
const MOST_ROWS: usize = 20_000;

pub fn run(flags: &Flags) -> Result<(), Failure> {
    let study = Study::new(flags)?;
    let plot = flags.plot.as_ref().map(|path| redq::plot::check_path(path).map(|()| path)).transpose()?;
    let across = plot.map(|_| chart::swept_key(&study.sweep)).transpose()?;
    let rows: Vec<_> =
        (0..study.sweep.len()).into_par_iter().flat_map_iter(|index| study.rows(index)).collect();
    if let Some((path, key)) = plot.zip(across).filter(|_| rows.iter().any(|row| row.outcome.is_ok())) {
        let measure = match flags.rate {
            Some(_) => {
                Measure::new("mean response time", true, |report: &CapacityReport| Some(report.mean?.0))
            }
            None => Measure::new("throughput", true, |report: &CapacityReport| Some(report.throughput.0)),
        };
        chart::against(key, &rows, "", &[measure]).save(path)?;
    }
    output::print_rows(flags.format, &report::columns(&study.levels), &rows)
}

struct Study {
    sweep: Sweep,
    policies: Vec<&'static str>,
    is_ranking: bool,
    thresholds: Option<Vec<f64>>,
    group_sizes: Option<Vec<usize>>,
    levels: Vec<f64>,
    options: Options,
}

fn parse<T>(flag: &str, text: &str, parse: impl Fn(&str) -> Result<T, Failure>) -> Result<T, Failure> {
    parse(text).map_err(|failure| failure.in_flag(flag))
}

fn wholes(text: &str) -> Result<Vec<usize>, Failure> {
    lists::numbers(text)?.into_iter().map(lists::whole).collect()
}

fn thresholds(text: &str, clock: Option<redq::Unit>) -> Result<Vec<f64>, Failure> {
    let items = text.split(',').map(|item| {
        if item.trim().eq_ignore_ascii_case("inf") {
            Ok(vec![f64::INFINITY])
        } else {
            units::times(item, clock)
        }
    });
    Ok(items.collect::<Result<Vec<_>, _>>()?.concat())
}

impl Flags {
    fn sweep(&self) -> Result<Sweep, Failure> {
        let law = |flag, text: &str| parse(flag, text, |text| self.reading.law(text));
        let job_size = law("job-size", &self.job_size)?;
        let mut laws = match &self.servers {
            Some(_) => vec![law("service", self.service.as_deref().unwrap_or("exp:1"))?],
            None => self.server.iter().map(|text| law("server", text)).collect::<Result<_, _>>()?,
        };
        let clock = sweep::clock(&self.reading, laws.iter().chain([&job_size]), None)?;
        let windows = parse("cancel-window", &self.cancel_window, |text| units::times(text, clock))?;
        let mut axes =
            vec![vec![Setting::JobSize(job_size)], windows.into_iter().map(Setting::CancelWindow).collect()];
        if let Some(servers) = &self.servers {
            axes.push(
                parse("servers", servers, wholes)?
                    .into_iter()
                    .map(|count| Setting::Servers(Some(count)))
                    .collect(),
            );
            axes.push(vec![Setting::Service(laws.remove(0))]);
        } else {
            axes.push(vec![Setting::Server(laws)]);
        }
        if let Some(rates) = &self.rate {
            let rates = parse("rate", rates, |text| units::rates(text, clock))?;
            axes.push(sweep::checked("rate", rates.into_iter().map(Setting::Rate).collect())?);
        }
        axes.extend(self.reading.settings().map(|setting| vec![setting]));
        Ok(Sweep::new(axes, clock))
    }
}

impl Study {
    fn new(flags: &Flags) -> Result<Self, Failure> {
        let is_asked =
            |policy: &&str| flags.policy.is_empty() || flags.policy.iter().any(|asked| asked == policy);
        let sweep = flags.sweep()?;
        let study = Self {
            policies: POLICIES.into_iter().filter(is_asked).collect(),
            is_ranking: flags.policy.is_empty(),
            thresholds: flags
                .thresholds
                .as_deref()
                .map(|text| parse("thresholds", text, |text| thresholds(text, sweep.clock)))
                .transpose()?,
            group_sizes: flags.groups.as_deref().map(|text| parse("groups", text, wholes)).transpose()?,
            levels: parse("quantiles", &flags.quantiles, lists::numbers)?,
            options: flags.method.options()?,
            sweep,
        };
        study.options.clone().quantiles(study.levels.clone()).check()?;
        for (flag, is_given, policy) in [
            ("thresholds", flags.thresholds.is_some(), "adarep"),
            ("groups", flags.groups.is_some(), "upfront"),
        ] {
            if is_given && !study.policies.contains(&policy) {
                return Err(Failure::bad_input(format!("--{flag} is for --policy {policy}")));
            }
        }
        if study.sweep.len() > MOST_ROWS / study.policies.len() {
            return Err(Failure::bad_input(format!(
                "the limit for a sweep of capacities is {MOST_ROWS} rows"
            )));
        }
        sweep::check_size(study.sweep.len() * study.policies.len(), 3 + study.levels.len())?;
        for settings in (0..study.sweep.len()).map(|index| study.sweep.settings(index)) {
            let cluster = cluster(&settings)?;
            study.policies.iter().try_for_each(|policy| study.strategy(policy, &cluster).map(drop))?;
        }
        Ok(study)
    }

    fn strategy(&self, policy: &str, cluster: &Cluster) -> redq::Result<Strategy> {
        let by_origin = self.sweep.has("server");
        Ok(match (policy, &self.group_sizes, self.thresholds.clone()) {
            ("none", ..) => Strategy::None,
            ("full", ..) => Strategy::Full,
            ("upfront", None, _) => Strategy::BestUpfront,
            ("upfront", Some(sizes), _)
                if sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size))
                    == cluster.servers() =>
            {
                let mut servers = 0..;
                Strategy::Upfront(sizes.iter().map(|&size| servers.by_ref().take(size).collect()).collect())
            }
            ("upfront", ..) => {
                return Err(Error::Conflict(format!(
                    "the sizes in groups must add up to the {} servers",
                    cluster.servers()
                )));
            }
            ("maxrate", ..) => Strategy::MaxRate,
            ("adarep", _, None) => Strategy::BestAdaRep { by_origin },
            ("adarep", _, Some(ages)) if by_origin => Strategy::AdaRep(AdaRep::by_origin(cluster, ages)?),
            ("adarep", _, Some(ages)) => Strategy::AdaRep(AdaRep::by_copy(cluster, ages)?),
            ("optimal", ..) => {
                Strategy::Optimal { most_states: if self.is_ranking { RANKED_STATES } else { usize::MAX } }
            }
            _ => Strategy::Bound,
        })
    }

    /// One row for each policy. A ranking has the best first and the bound last.
    fn rows(&self, index: usize) -> Vec<Row<CapacityReport>> {
        let settings = self.sweep.settings(index);
        let rate = settings
            .iter()
            .find_map(|setting| if let Setting::Rate(rate) = setting { Some(rate.in_clock()) } else { None });
        let row = |&policy: &&'static str| {
            let capacity = cluster(&settings).and_then(|cluster| {
                redq::capacity(&cluster, &self.strategy(policy, &cluster)?, &self.options)
            });
            let outcome = capacity.and_then(|capacity| {
                CapacityReport::new(
                    policy,
                    &capacity,
                    rate.map(|rate| capacity.responses(rate, &self.options)),
                    &self.levels,
                )
            });
            Row {
                point: Point::exactly([&settings[..], &[Setting::Policy(policy)]].concat(), self.sweep.clock),
                outcome,
            }
        };
        let mut rows: Vec<_> = self.policies.par_iter().with_max_len(1).map(row).collect();
        if self.is_ranking {
            let is_finite = cluster(&settings).is_ok_and(|cluster| cluster.is_finite());
            rows.retain(|row| is_finite || row.point.get("policy") != Some(&Setting::Policy("optimal")));
            // Throughputs that are equal on paper keep their order, simplest policy first.
            let rank = |row: &Row<CapacityReport>| {
                row.outcome.as_ref().map_or(-2.0, |report| {
                    report.throughput.0.value.map_or(-1.0, |value| redq::number::rounded(value, 9))
                })
            };
            rows.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
        }
        rows
    }
}

fn cluster(settings: &[Setting]) -> redq::Result<Cluster> {
    let mut cluster = match settings {
        [Setting::Server(laws), ..] => Cluster::unequal(laws.iter().map(|given| given.law.clone()))?,
        _ => {
            let count = settings
                .iter()
                .find_map(|setting| if let Setting::Servers(count) = setting { *count } else { None });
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
