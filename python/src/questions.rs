//! Running the study of each question.

use crate::background::Status;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use redq::report::{
    CapacityReport, Column, FitReport, LatencyReport, PlanReport, Results, Row, Rows,
    StabilityReport, TransientReport,
};
use redq::study::{
    Argument, Arguments, CapacityStudy, FitStudy, Inspection, LatencyStudy, Parameter, PlanStudy,
    SizeStudy, StabilityStudy, TransientStudy,
};
use redq::{Error, Latency, Plan, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

/// A sweep of up to 64 rows keeps each full answer. A longer one solves a row again when its tail
/// is requested.
const MAX_KEPT: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Question {
    Latency,
    Stability,
    Transient,
    Capacity,
    Plan,
    Inspect,
    Fit,
    Size,
}

impl FromPyObject<'_, '_> for Question {
    type Error = PyErr;

    fn extract(name: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match name.extract::<&str>()? {
            "latency" => Ok(Self::Latency),
            "stability" => Ok(Self::Stability),
            "transient" => Ok(Self::Transient),
            "capacity" => Ok(Self::Capacity),
            "plan" => Ok(Self::Plan),
            "inspect" => Ok(Self::Inspect),
            "fit" => Ok(Self::Fit),
            "size" => Ok(Self::Size),
            other => Err(PyValueError::new_err(format!("{other:?} is not a question"))),
        }
    }
}

/// A study and its results.
pub enum Solved {
    /// One system with a closed form. Its study and its row are built only on demand.
    Quick(Arguments, Box<Latency>),
    /// The list of full answers is empty above `MAX_KEPT` rows.
    Latency(LatencyStudy, Results<LatencyReport>, Vec<Option<Latency>>),
    Stability(StabilityStudy, Results<StabilityReport>),
    Transient(TransientStudy, Results<TransientReport>),
    Capacity(CapacityStudy, Results<CapacityReport>),
    Plan(Box<(PlanStudy, Plan, Results<PlanReport>)>),
    Inspect(Inspection),
    Fit(FitStudy, Results<FitReport>),
    Size(SizeStudy, Results<LatencyReport>, Vec<Option<Latency>>),
}

/// The inputs of one call.
pub struct Request {
    pub question: Question,
    pub arguments: Arguments,
    /// The file to inspect.
    pub path: String,
    /// The latencies to fit.
    pub latencies: Option<Argument>,
    /// Whether a sweep is rejected.
    pub is_single: bool,
}

impl Question {
    pub fn parameters(self) -> Vec<&'static Parameter> {
        match self {
            Self::Latency => LatencyStudy::parameters(),
            Self::Stability => StabilityStudy::parameters(),
            Self::Transient => TransientStudy::parameters(),
            Self::Capacity => CapacityStudy::parameters(),
            Self::Plan => PlanStudy::parameters(),
            Self::Inspect => Inspection::parameters(),
            Self::Fit => FitStudy::parameters(),
            Self::Size => SizeStudy::parameters(),
        }
    }
}

impl Request {
    pub fn solve(&self, status: &Arc<Status>) -> Result<Solved> {
        let is_alone = Arc::new(AtomicBool::new(true));
        let (arguments, options) = (&self.arguments, &status.options(Arc::clone(&is_alone)));
        match self.question {
            Question::Latency => {
                let study = LatencyStudy::new(arguments, options)?;
                self.check_size(study.is_single())?;
                is_alone.store(study.is_single(), Ordering::Relaxed);
                let (results, kept) = run_and_keep(&study, status, |index| study.solve(index))?;
                Ok(Solved::Latency(study, results, kept))
            }
            Question::Size => {
                let study = SizeStudy::new(arguments, options)?;
                self.check_size(study.count() == 1)?;
                is_alone.store(study.count() == 1, Ordering::Relaxed);
                let (results, kept) = run_and_keep(&study, status, |index| study.solve(index))?;
                Ok(Solved::Size(study, results, kept))
            }
            Question::Stability => {
                let study = StabilityStudy::new(arguments, options)?;
                self.check_size(study.count() == 1)?;
                is_alone.store(study.count() == 1, Ordering::Relaxed);
                let results = run(&study, status, |index| study.row(index))?;
                Ok(Solved::Stability(study, results))
            }
            Question::Transient => {
                let study = TransientStudy::new(arguments, options)?;
                self.check_size(study.is_single())?;
                is_alone.store(study.count() == 1, Ordering::Relaxed);
                let results = run(&study, status, |index| study.row(index))?;
                Ok(Solved::Transient(study, results))
            }
            Question::Capacity => {
                let study = CapacityStudy::new(arguments, options)?;
                let results = study.run();
                // This fails if no row has an answer.
                results.pages().map(drop)?;
                Ok(Solved::Capacity(study, results))
            }
            Question::Plan => {
                let study = PlanStudy::new(arguments, options)?;
                let plan = study.plan()?;
                let results = study.results(&plan);
                Ok(Solved::Plan(Box::new((study, plan, results))))
            }
            Question::Inspect => Inspection::new(&self.path, arguments).map(Solved::Inspect),
            Question::Fit => {
                let latencies = self.latencies.clone().unwrap_or(self.path.as_str().into());
                let study = FitStudy::new(latencies, arguments, options)?;
                self.check_size(study.count() == 1)?;
                is_alone.store(study.count() == 1, Ordering::Relaxed);
                let results = run(&study, status, |index| study.row(index))?;
                Ok(Solved::Fit(study, results))
            }
        }
    }

    fn check_size(&self, is_single: bool) -> Result<()> {
        const SEVERAL: &str = "a list or range describes several systems; use redq.sweep";
        if self.is_single && !is_single { Err(Error::Conflict(SEVERAL.into())) } else { Ok(()) }
    }
}

/// All the rows of a `study`, each made by `row`. It stops between pages if it is abandoned.
fn run<S: Rows>(
    study: &S,
    status: &Status,
    row: impl Fn(usize) -> Row<S::Report> + Sync,
) -> Result<Results<S::Report>> {
    let counted = Counted { study, status, row, done: AtomicUsize::new(0) };
    let mut pages = counted.pages()?;
    let mut results = pages.next().ok_or(Error::Cancelled)?;
    for page in pages {
        status.check()?;
        results.rows.extend(page.rows);
    }
    results.is_last = true;
    Ok(results)
}

/// The same with the full answer of each row, if they are few enough to keep.
fn run_and_keep(
    study: &impl Rows<Report = LatencyReport>,
    status: &Status,
    solve: impl Fn(usize) -> (Row<LatencyReport>, Option<Latency>) + Sync,
) -> Result<(Results<LatencyReport>, Vec<Option<Latency>>)> {
    let count = if study.count() <= MAX_KEPT { study.count() } else { 0 };
    let kept = vec![OnceLock::new(); count];
    let results = run(study, status, |index| {
        let (row, latency) = solve(index);
        if let Some((slot, latency)) = kept.get(index).zip(latency) {
            slot.get_or_init(|| latency);
        }
        row
    })?;
    Ok((results, kept.into_iter().map(OnceLock::into_inner).collect()))
}

/// A study's rows, whose progress is the fraction of them that is done.
struct Counted<'a, S, F> {
    study: &'a S,
    status: &'a Status,
    row: F,
    done: AtomicUsize,
}

impl<S: Rows, F: Fn(usize) -> Row<S::Report> + Sync> Rows for Counted<'_, S, F> {
    type Report = S::Report;

    fn keys(&self) -> Vec<&'static str> {
        self.study.keys()
    }

    fn columns(&self) -> Vec<Column> {
        self.study.columns()
    }

    fn count(&self) -> usize {
        self.study.count()
    }

    fn row(&self, index: usize) -> Row<S::Report> {
        let row = (self.row)(index);
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        self.status.report("sweeping", Some((done as f64 / self.count() as f64).min(1.0)));
        row
    }
}
