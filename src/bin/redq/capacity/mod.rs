//! `redq capacity`.

mod report;
mod study;

use crate::failure::Failure;
use crate::measured::FileFlags;
use crate::method::MethodFlags;
use crate::output::{self, OutputFlags};
use crate::sweep::chart::{self, Measure};
use crate::sweep::{self, Setting, Sweep, lists, units};
use rayon::prelude::*;
use report::CapacityReport;
use study::Study;

const POLICIES: [&str; 7] = ["none", "full", "upfront", "maxrate", "adarep", "optimal", "bound"];

#[derive(clap::Args)]
#[command(before_help = "Examples:
  redq capacity --server 2 --server 1@0.9,20@0.1
  redq capacity --servers 6 --service pareto:1:2 --policy none,adarep --rate 1,2 --plot mean.png")]
#[command(mut_arg(
    "plot",
    output::draws("the mean response, or else the throughput, against the swept flag")
))]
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

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    reading: FileFlags,

    #[command(flatten)]
    method: MethodFlags,
}

pub fn run(flags: &Flags) -> Result<(), Failure> {
    let study = Study::new(flags)?;
    let plot = flags.output.plot()?;
    let across = plot.map(|_| chart::swept_key(&study.sweep)).transpose()?;
    let rows: Vec<_> =
        (0..study.sweep.len()).into_par_iter().flat_map_iter(|index| study.rows(index)).collect();
    if let Some((path, key)) =
        plot.zip(across).filter(|_| rows.iter().any(|row| row.outcome.is_ok()))
    {
        let measure = match flags.rate {
            Some(_) => Measure::new("mean response time", true, |report: &CapacityReport| {
                Some(report.mean?.0)
            }),
            None => Measure::new("throughput", true, |report: &CapacityReport| {
                Some(report.throughput.0)
            }),
        };
        chart::against(key, &rows, "", &[measure]).save(path)?;
    }
    output::print_rows(flags.output.format, &report::columns(&study.levels), &rows)
}

fn parse<T>(
    flag: &str,
    text: &str,
    parse: impl Fn(&str) -> Result<T, Failure>,
) -> Result<T, Failure> {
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
        let windows =
            parse("cancel-window", &self.cancel_window, |text| units::times(text, clock))?;
        let mut axes = vec![
            vec![Setting::JobSize(job_size)],
            windows.into_iter().map(Setting::CancelWindow).collect(),
        ];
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
