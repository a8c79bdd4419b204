//! The study behind `redq latency`.

use super::questions::{levels, resolve, times, with_common};
use super::versus::Comparison;
use crate::base::{Error, Options, Result, Warning, WarningKind};
use crate::io::parameters::table::SYSTEM;
use crate::io::parameters::{
    Arguments, Parameter, Point, Sweep, ValueKind, lists, method, objectives, system, words,
};
use crate::io::report::latency::{DEFAULT_LEVELS, Questions};
use crate::io::report::{Column, LatencyReport, Row, Rows};
use crate::questions::latency::{Latency, at_once, latency_with};
use crate::questions::size::Objective;
use std::sync::OnceLock;

pub(super) const SLO: Parameter = Parameter::new("slo", "NAME=LIMIT,…", ValueKind::Text)
    .help("Objectives, such as p99=8ms,mean=2ms,failed=0.001; one is met only beyond the error");

pub(super) const AT: Parameter = Parameter::new("at", "t,…", ValueKind::Time)
    .help("Times t at which to give P(response > t) and P(wait > t); may have a unit: 50ms");

pub(super) const QUANTILES: Parameter = Parameter::new("quantiles", "p,…", ValueKind::Number)
    .help("Quantiles of the response time, such as 0.99 or p99.9")
    .or(DEFAULT_LEVELS);

const VERSUS: Parameter = Parameter::new("versus", words::FLAGS, ValueKind::Text).help(
    "Add a baseline that differs by these flags, and report where each tail crosses its tail; repeat the flag for more",
).repeatable();

/// The latency of each system of a sweep. Its [`Rows`] are solved on demand.
#[derive(Debug)]
pub struct LatencyStudy {
    pub(super) systems: Comparison,
    /// The answer of each `versus` system, once it is known.
    baselines: Vec<OnceLock<Result<Latency>>>,
    pub(super) questions: Questions,
    options: Options,
}

impl LatencyStudy {
    /// The parameters that it takes.
    pub fn parameters() -> Vec<&'static Parameter> {
        with_common(&[AT, QUANTILES, SLO, VERSUS], SYSTEM)
    }

    /// Reads the `arguments` and any files that they name. Nothing is solved yet.
    ///
    /// # Errors
    /// Bad input: an unknown parameter, an invalid value, no load or rate, or too large a sweep.
    pub fn new(arguments: &Arguments, options: &Options) -> Result<Self> {
        let arguments = &resolve(arguments, &Self::parameters(), &[])?;
        let systems = Comparison::new(arguments, &VERSUS, SYSTEM, options)?;
        let types = systems.sweeps().map(Sweep::types).max().unwrap_or(0);
        let questions = Questions { types, ..questions(arguments, &systems.sweep)? };
        // A precision target applies only to quantiles that were requested explicitly.
        let named = questions.levels.iter().copied().filter(|_| arguments.has(QUANTILES.name));
        let named = named.chain(questions.objectives.iter().filter_map(Objective::level));
        let options =
            method::options(arguments, options)?.at(questions.times.clone()).quantiles(named);
        lists::check_size(systems.sweep.len(), questions.count())?;
        let baselines = vec![OnceLock::new(); systems.count() - systems.sweep.len()];
        Ok(Self { systems, baselines, questions, options })
    }

    /// Warnings from reading its files. Each row also has its own warnings.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = self.systems.warnings();
        let measured = self.systems.sweep.measurement();
        let unsupported =
            measured.and_then(|measured| measured.unsupported(&self.questions.levels));
        warnings.extend(unsupported.map(|reason| WarningKind::TooFewSamples.saying(reason)));
        warnings
    }

    /// The full answer, if the study has one row and a closed form or the MDS equation solves it.
    /// Neither this call nor the answer's tails use another thread.
    pub fn at_once(&self) -> Option<Result<Latency>> {
        let system =
            Some(self).filter(|study| study.count() == 1)?.systems.point(0).system().ok()?;
        at_once(&system, &self.options)
    }

    /// The same for the study of these `arguments`, which is not built for a plain code at one load. It is `None`
    /// for bad input too, which [`new`](Self::new) explains.
    pub fn at_once_for(arguments: &Arguments) -> Option<Result<Latency>> {
        match system::plain(arguments) {
            Some(system) => at_once(&system, &Options::default()),
            None => Self::new(arguments, &Options::default()).ok()?.at_once(),
        }
    }

    /// The same study, whose tails are to be drawn down to a `floor`.
    #[cfg(feature = "plot")]
    pub(super) fn drawn_to(&self, floor: f64) -> Self {
        Self {
            systems: self.systems.clone(),
            baselines: vec![OnceLock::new(); self.baselines.len()],
            questions: self.questions.clone(),
            options: Options { drawn_level: Some(1.0 - floor), ..self.options.clone() },
        }
    }

    /// Whether it was given objectives.
    pub fn has_objectives(&self) -> bool {
        !self.questions.objectives.is_empty()
    }

    /// Whether the sweep has one system, not counting any `versus` system.
    pub fn is_single(&self) -> bool {
        self.systems.sweep.len() == 1
    }

    /// Solves one row, and returns the full [`Latency`] too.
    ///
    /// # Panics
    /// May panic unless `index` is below the [`count`](Rows::count).
    pub fn solve(&self, index: usize) -> (Row<LatencyReport>, Option<Latency>) {
        let point = self.systems.point(index);
        match self.answer(index, &point) {
            Ok(latency) => {
                let report = self.questions.ask(&latency, &self.baselines(index));
                let point = point.with_delay(latency.hedge_after());
                (Row { point, outcome: Ok(report) }, Some(latency))
            }
            Err(reason) => (Row { point, outcome: Err(reason) }, None),
        }
    }

    /// The answer for the `point` of row `index`. That of a `versus` system is kept.
    fn answer(&self, index: usize, point: &Point) -> Result<Latency> {
        let slot = index.checked_sub(self.systems.sweep.len()).map(|place| &self.baselines[place]);
        // Not `get_or_init`: a thread that waits inside a solve may pick up a row that needs the
        // same answer, and would then wait for itself.
        if let Some(known) = slot.and_then(OnceLock::get) {
            return known.clone();
        }
        let answer = latency_with(&point.system()?, &point.options(&self.options));
        match slot.filter(|_| !matches!(answer, Err(Error::Cancelled))) {
            Some(slot) => slot.get_or_init(|| answer).clone(),
            None => answer,
        }
    }

    /// The answers that row `index` is compared with.
    fn baselines(&self, index: usize) -> Vec<Option<Latency>> {
        if index >= self.systems.sweep.len() {
            return Vec::new();
        }
        let answer = |row| self.answer(row, &self.systems.point(row)).ok();
        self.systems.counterparts(index).map(answer).collect()
    }
}

/// What the `arguments` ask of each system of a `sweep`. The quantiles include those of the objectives.
pub(super) fn questions(arguments: &Arguments, sweep: &Sweep) -> Result<Questions> {
    let objectives = arguments.parse(&SLO, |text| objectives::parse(text, sweep.time_unit))?;
    let (objectives, mut levels) = (objectives.unwrap_or_default(), levels(arguments, &QUANTILES)?);
    for level in objectives.iter().filter_map(Objective::level) {
        levels.extend((!levels.contains(&level)).then_some(level));
    }
    let times = times(arguments, &AT, sweep.time_unit)?;
    Ok(Questions { times, levels, types: sweep.types(), objectives, has_max_rate: false })
}

impl Rows for LatencyStudy {
    type Report = LatencyReport;

    fn keys(&self) -> Vec<&'static str> {
        self.systems.keys()
    }

    fn columns(&self) -> Vec<Column> {
        self.questions.columns(self.systems.sweeps().count() - 1)
    }

    fn count(&self) -> usize {
        self.systems.count()
    }

    fn row(&self, index: usize) -> Row<LatencyReport> {
        self.solve(index).0
    }
}

#[test]
fn a_million_rows_of_six_quantiles_are_just_within_the_limit() {
    let arguments = Arguments::default().with("send", "1..1000").with("load", "0.0005..0.5:0.0005");
    let with = |levels| {
        LatencyStudy::new(&arguments.clone().with("quantiles", levels), &Options::default())
    };
    assert_eq!(with("0.1..0.6:0.1").unwrap().count(), 1_000_000);
    assert!(with("0.1..0.7:0.1").is_err());
}
