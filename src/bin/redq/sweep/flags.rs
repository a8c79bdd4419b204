//! The flags that describe a system.

use super::lists::{numbers, whole};
use super::{Setting, Sweep, units};
use crate::failure::Failure;
use crate::measured::{FileFlags, Given};
use redq::files::read_topology;
use redq::{Error, System, Unit};
use std::str::FromStr;

/// Numeric flags take lists and ranges, such as 2,4 or 5..9 or 0.1..0.9:0.1.
#[derive(clap::Args, Debug, Default)]
#[command(
    next_help_heading = "The system (numbers take lists and ranges: 2,4 or 5..9 or 0.1..0.9:0.1)"
)]
pub struct SystemFlags {
    /// Number of servers; inf is the mean-field limit [default: inf]
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    servers: Option<String>,

    /// Copies that must finish [default: 1]
    #[arg(long, value_name = "k", allow_hyphen_values = true)]
    need: Option<String>,

    /// Copies sent, to distinct random servers [default: need]
    #[arg(long, value_name = "r", allow_hyphen_values = true)]
    send: Option<String>,

    /// Parts per job, each dispatched separately; the job waits for all [default: 1]
    #[arg(long, value_name = "b", allow_hyphen_values = true)]
    batch: Option<String>,

    /// Useful work over total speed; redundant work is not counted
    #[arg(long, allow_hyphen_values = true, conflicts_with = "rate")]
    load: Option<String>,

    /// Poisson job rate, in place of --load; finite systems only. If times have a unit, so must this: 12000/s
    #[arg(long, allow_hyphen_values = true)]
    rate: Option<String>,

    /// A copy's service time at speed 1, such as 0.5+exp:2, 1@0.9,20@0.1 or file:PATH [default: exp:1]
    ///
    /// A law is a comma-separated mixture of SHIFT+BASE@PROBABILITY, where the shift and a lone
    /// probability may be left out. BASE is a number, exp:RATE, uniform:A:B, pareto:MINIMUM:ALPHA,
    /// weibull:SHAPE:SCALE, lognormal:MU:SIGMA, gamma:SHAPE:RATE or erlang:STAGES:RATE.
    /// file:PATH is the output of a load test, and file:- reads one from standard input.
    #[arg(long, value_name = "LAW", allow_hyphen_values = true)]
    service: Option<String>,

    /// A factor on service time, shared by the copies of one part [default: 1]
    #[arg(long, value_name = "LAW", allow_hyphen_values = true)]
    job_size: Option<String>,

    /// independent, or identical: one service draw for all copies [default: independent]
    #[arg(long, value_name = "KIND")]
    copies: Option<String>,

    /// When spare copies are cancelled: completion, start or never [default: completion]
    #[arg(long, value_name = "WHEN")]
    cancel: Option<String>,

    /// How long a cancellation takes to arrive [default: 0]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    cancel_delay: Option<String>,

    /// fcfs, ps, ros, priority, lcfs, las or srpt [default: fcfs]
    #[arg(long, value_name = "NAME")]
    discipline: Option<String>,

    /// Send `need` copies at once, and the rest after this time if still needed [default: 0]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    hedge_after: Option<String>,

    /// A topology file with speeds and job types, in place of --servers and --send
    #[arg(long, value_name = "FILE", conflicts_with_all = ["servers", "send"])]
    system: Option<String>,

    #[command(flatten)]
    reading: FileFlags,
}

type Values = Result<Vec<Setting>, Failure>;

impl SystemFlags {
    pub fn sweep(&self) -> Result<Sweep, Failure> {
        self.sweep_beside(None)
    }

    /// The sweep, where the flags may be changes to a `base` whose unit of time they share.
    pub fn sweep_beside(&self, base: Option<&Sweep>) -> Result<Sweep, Failure> {
        let law = |flag, text: &Option<String>| {
            text.as_deref()
                .map(|text| self.reading.law(text))
                .transpose()
                .map_err(|failure| failure.in_flag(flag))
        };
        let (service, job_size) =
            (law("service", &self.service)?, law("job-size", &self.job_size)?);
        let clock = clock(&self.reading, service.iter().chain(&job_size), base)?;
        let times = |text: &str, setting: fn(f64) -> Setting| {
            Ok(units::times(text, clock)?.into_iter().map(setting).collect())
        };
        let axes = [
            axis("servers", &self.servers, servers),
            axis("system", &self.system, |path| {
                Ok(vec![Setting::System(path.into(), read_topology(path)?.into())])
            }),
            axis("need", &self.need, |text| counts(text, Setting::Need)),
            axis("send", &self.send, |text| counts(text, Setting::Send)),
            axis("batch", &self.batch, |text| counts(text, Setting::Batch)),
            axis("load", &self.load, |text| {
                Ok(numbers(text)?.into_iter().map(Setting::Load).collect())
            }),
            axis("rate", &self.rate, |text| {
                Ok(units::rates(text, clock)?.into_iter().map(Setting::Rate).collect())
            }),
            service.map(|law| checked("service", vec![Setting::Service(law)])),
            job_size.map(|law| checked("job-size", vec![Setting::JobSize(law)])),
            axis("copies", &self.copies, |text| words(text, Setting::Copies)),
            axis("cancel", &self.cancel, |text| words(text, Setting::Cancel)),
            axis("cancel-delay", &self.cancel_delay, |text| times(text, Setting::CancelDelay)),
            axis("discipline", &self.discipline, |text| words(text, Setting::Discipline)),
            axis("hedge-after", &self.hedge_after, |text| times(text, Setting::HedgeAfter)),
        ];
        let reading = self.reading.settings().map(|setting| Ok(vec![setting]));
        Ok(Sweep::new(axes.into_iter().flatten().chain(reading).collect::<Result<_, _>>()?, clock))
    }
}

/// The unit of all times: that of the files among the `laws`, or else the one that was given.
pub fn clock<'a>(
    reading: &FileFlags,
    laws: impl Iterator<Item = &'a Given>,
    base: Option<&Sweep>,
) -> Result<Option<Unit>, Failure> {
    let mut clocks: Vec<_> =
        laws.filter_map(Given::measurement).map(|measured| measured.unit()).collect();
    if clocks.is_empty() && reading.wants_file() {
        return Err(Failure::bad_input(
            "--select, --pattern and --decimal are for a law that is file:PATH",
        ));
    }
    clocks.extend(reading.unit()?.filter(|_| clocks.is_empty()).map(Some));
    clocks.extend(base.map(|base| base.clock));
    match clocks.iter().all(|clock| *clock == clocks[0]) {
        true => Ok(clocks.first().copied().flatten()),
        false => Err(Failure::bad_input(
            "the laws do not all have their times in one known unit; give --unit",
        )),
    }
}

/// The values of a flag, if it was given.
fn axis(flag: &str, text: &Option<String>, parse: impl Fn(&str) -> Values) -> Option<Values> {
    Some(
        parse(text.as_deref()?)
            .map_err(|failure| failure.in_flag(flag))
            .and_then(|settings| checked(flag, settings)),
    )
}

/// A value that no system could have stops the whole sweep.
pub fn checked(flag: &str, settings: Vec<Setting>) -> Values {
    let mut faults =
        settings.iter().filter_map(|setting| setting.apply(System::builder()).build().err());
    match faults.find(|fault| matches!(fault, Error::Invalid { .. })) {
        Some(fault) => Err(Failure::from(fault).in_flag(flag)),
        None => Ok(settings),
    }
}

fn servers(text: &str) -> Values {
    let mut settings = Vec::new();
    for item in text.split(',') {
        match item.trim().to_ascii_lowercase().as_str() {
            "inf" | "infinity" => settings.push(Setting::Servers(None)),
            _ => settings.extend(counts(item, |count| Setting::Servers(Some(count)))?),
        }
    }
    Ok(settings)
}

fn counts(text: &str, setting: fn(usize) -> Setting) -> Values {
    numbers(text)?.into_iter().map(|value| whole(value).map(setting)).collect()
}

fn words<T: FromStr<Err = Error>>(text: &str, setting: fn(T) -> Setting) -> Values {
    text.split(',').map(|word| Ok(setting(word.parse()?))).collect()
}
