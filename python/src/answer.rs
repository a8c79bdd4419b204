//! A study's results, in each of the library's output formats.

use crate::arguments::Given;
use crate::background::in_background;
use crate::curve::Curve;
use crate::questions::{Question, Request, Solved};
use crate::refusal::refusal;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use redq::plot::Figure;
use redq::report::{Report, Results, Rows};
use redq::study::{Arguments, LatencyStudy, Picture, PlanStudy};
use redq::{Error, Latency, Options, Page, Result, Warning};
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

/// The maximum number of distinct row warnings that are raised. The rows keep them all.
const MAX_WARNINGS: usize = 20;

#[pyclass(frozen, module = "redq._native")]
pub struct Answer(Arc<Solved>);

/// Runs the study of a question.
#[pyfunction]
pub fn ask(
    question: Question,
    keywords: &Bound<'_, PyDict>,
    convert: &Bound<'_, PyAny>,
    path: String,
    is_single: bool,
    threads: usize,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<Answer> {
    let py = keywords.py();
    let Given { arguments, latencies, is_plain } = Given::new(question, keywords, convert)?;
    let request = Request { question, arguments, path, latencies, is_single };
    // Starting threads would take longer than a closed form does.
    let may_be_quick = question == Question::Latency && is_plain;
    let quick = may_be_quick.then(|| py.detach(|| LatencyStudy::at_once_for(&request.arguments)));
    let solved = match quick.flatten() {
        Some(latency) => Solved::Quick(request.arguments, latency.map_err(refusal)?.into()),
        None => in_background(py, threads, progress.as_ref(), move |status| request.solve(status))?,
    };
    Ok(Answer(Arc::new(solved)))
}

fn study_of(arguments: &Arguments) -> Result<LatencyStudy> {
    LatencyStudy::new(arguments, &Options::default())
}

#[pymethods]
impl Answer {
    fn __len__(&self) -> usize {
        match &*self.0 {
            Solved::Quick(..) | Solved::Inspect(_) => 1,
            Solved::Latency(_, results, _) | Solved::Size(_, results, _) => results.count(),
            Solved::Stability(_, results) => results.count(),
            Solved::Transient(_, results) => results.count(),
            Solved::Capacity(_, results) => results.count(),
            Solved::Fit(_, results) => results.count(),
            Solved::Plan(planned) => planned.2.count(),
        }
    }

    /// The rows from `start` to `stop` as json, csv, table or html, or the law of a fit.
    fn write(&self, py: Python<'_>, format: String, start: usize, stop: usize) -> PyResult<String> {
        let solved = Arc::clone(&self.0);
        let threads = usize::from(stop <= start + 1);
        in_background(py, threads, None, move |_| {
            let bytes = write(&solved, &format, start..stop);
            let bytes = bytes.map_err(|cause| Error::Unresolved(cause.to_string()))?;
            Ok(String::from_utf8_lossy(&bytes).into_owned())
        })
    }

    /// The summary that `redq plan` prints.
    fn summary(&self) -> Option<String> {
        let Solved::Plan(planned) = &*self.0 else { return None };
        Some(planned.0.summary(&planned.1).join("\n\n"))
    }

    /// What the command would write to standard error.
    fn warnings(&self) -> Vec<String> {
        let (of_study, of_rows) = match &*self.0 {
            Solved::Quick(_, latency) => (Vec::new(), latency.warnings().to_vec()),
            Solved::Latency(study, results, _) => (study.warnings(), warnings_of(results)),
            Solved::Size(study, results, _) => (study.warnings(), warnings_of(results)),
            Solved::Stability(study, results) => (study.warnings(), warnings_of(results)),
            Solved::Transient(study, results) => (study.warnings(), warnings_of(results)),
            Solved::Capacity(study, results) => (study.warnings(), warnings_of(results)),
            Solved::Fit(study, results) => (study.warnings(), warnings_of(results)),
            Solved::Inspect(inspection) => (Vec::new(), inspection.report.warnings.clone()),
            Solved::Plan(planned) => {
                let (study, plan, _) = &**planned;
                let mut all = [study.warnings(), study.cautions(plan)].concat();
                all.retain(|caution| !PlanStudy::is_in_summary(caution));
                (all, Vec::new())
            }
        };
        of_study.iter().map(Warning::to_string).chain(of_rows).collect()
    }

    /// The command's plot as JSON, or that of one `row` of a latency or transient study.
    fn figure(&self, py: Python<'_>, row: Option<usize>) -> PyResult<String> {
        let solved = Arc::clone(&self.0);
        in_background(py, 0, None, move |_| {
            let nothing = || {
                Error::NoMethod(
                    "nothing to plot: no row has an answer, or there are too many rows".into(),
                )
            };
            let figure = figure(&solved, row)?.ok_or_else(nothing)?;
            serde_json::to_string(&figure).map_err(|cause| Error::Unresolved(cause.to_string()))
        })
    }

    /// Writes the command's report. `call` is what makes it again.
    fn report(&self, py: Python<'_>, path: String, title: String, call: String) -> PyResult<()> {
        let (solved, mut page) = (Arc::clone(&self.0), Page::new(&title, &call));
        self.summary().into_iter().for_each(|summary| page.add_text(&summary));
        page.add_warnings(self.warnings());
        in_background(py, 0, None, move |_| {
            add_rows(&mut page, &solved)?;
            let row = matches!(*solved, Solved::Fit(..)).then_some(0);
            figure(&solved, row).ok().flatten().iter().try_for_each(|own| page.add_figure(own))?;
            page.save(path)
        })
    }

    /// The distribution of the response time in one row.
    fn curve(&self, py: Python<'_>, row: usize) -> PyResult<Curve> {
        if let Solved::Quick(_, latency) = &*self.0 {
            return Ok(Curve { latency: Latency::clone(latency), is_quick: true });
        }
        let solved = Arc::clone(&self.0);
        let latency = in_background(py, 0, None, move |_| latency(&solved, row))?;
        Ok(Curve { latency, is_quick: false })
    }
}

fn write(solved: &Solved, format: &str, rows: Range<usize>) -> io::Result<Vec<u8>> {
    let mut out = Vec::new();
    match solved {
        Solved::Quick(given, _) => {
            write_rows(&study_of(given).map_err(io::Error::other)?.run(), format, rows, &mut out)
        }
        Solved::Latency(_, results, _) | Solved::Size(_, results, _) => {
            write_rows(results, format, rows, &mut out)
        }
        Solved::Stability(_, results) => write_rows(results, format, rows, &mut out),
        Solved::Transient(_, results) => write_rows(results, format, rows, &mut out),
        Solved::Capacity(_, results) => write_rows(results, format, rows, &mut out),
        Solved::Fit(study, _) if format == "law" => {
            out.write_all(study.law_as_text(rows.start).map_err(io::Error::other)?.as_bytes())
        }
        Solved::Fit(_, results) => write_rows(results, format, rows, &mut out),
        Solved::Plan(planned) => write_rows(&planned.2, format, rows, &mut out),
        Solved::Inspect(inspection) => match format {
            "json" => inspection.report.write_json(&mut out),
            "csv" => inspection.report.write_csv(&mut out),
            "html" => inspection.report.write_html(&mut out),
            _ => inspection.report.write_table(&mut out),
        },
    }?;
    Ok(out)
}

fn add_rows(page: &mut Page, solved: &Solved) -> Result<()> {
    match solved {
        Solved::Quick(given, _) => page.add_results(&study_of(given)?.run()),
        Solved::Latency(_, results, _) | Solved::Size(_, results, _) => page.add_results(results),
        Solved::Stability(_, results) => page.add_results(results),
        Solved::Transient(_, results) => page.add_results(results),
        Solved::Capacity(_, results) => page.add_results(results),
        Solved::Fit(_, results) => page.add_results(results),
        Solved::Plan(planned) => page.add_results(&planned.2),
        Solved::Inspect(_) => {
            let table =
                write(solved, "table", 0..1).map_err(|cause| Error::Unresolved(cause.to_string()));
            page.add_text(&String::from_utf8_lossy(&table?));
        }
    }
    Ok(())
}

fn write_rows<R: Report>(
    all: &Results<R>,
    format: &str,
    rows: Range<usize>,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let part = (rows.len() < all.count()).then(|| all.part(rows));
    let results = part.as_ref().unwrap_or(all);
    match format {
        "json" => results.write_json(out),
        "csv" => results.write_csv(out),
        "html" => results.write_html(out),
        _ => results.write_table(out),
    }
}

fn warnings_of<R: Report>(results: &Results<R>) -> Vec<String> {
    let mut distinct = Vec::new();
    for warning in results.rows.iter().flat_map(|row| &row.outcome).flat_map(R::warnings) {
        if distinct.len() < MAX_WARNINGS && !distinct.contains(warning) {
            distinct.push(warning.clone());
        }
    }
    distinct
}

fn latency(solved: &Solved, row: usize) -> Result<Latency> {
    let none = || Error::NoMethod("this row has no response-time distribution".into());
    match solved {
        Solved::Quick(_, latency) => Ok(Latency::clone(latency)),
        Solved::Latency(study, results, kept) => {
            results.rows.get(row).ok_or_else(none)?.outcome.as_ref().map_err(Error::clone)?;
            kept.get(row).cloned().unwrap_or_else(|| study.solve(row).1).ok_or_else(none)
        }
        Solved::Size(study, results, kept) => {
            results.rows.get(row).ok_or_else(none)?.outcome.as_ref().map_err(Error::clone)?;
            kept.get(row).cloned().unwrap_or_else(|| study.solve(row).1).ok_or_else(none)
        }
        Solved::Plan(planned) => {
            let outcome = planned.1.choices().get(row).ok_or_else(none)?.outcome.clone();
            outcome.map(|outcome| outcome.latency)
        }
        Solved::Stability(..)
        | Solved::Transient(..)
        | Solved::Capacity(..)
        | Solved::Fit(..)
        | Solved::Inspect(_) => Err(none()),
    }
}

fn figure(solved: &Solved, row: Option<usize>) -> Result<Option<Figure>> {
    match (solved, row) {
        (Solved::Quick(given, _), _) => Ok(study_of(given)?.draw(Picture::Tails)?.1),
        (Solved::Latency(study, results, _), Some(row)) => {
            study.picture_of(&results.part(row..row + 1), &[Some(latency(solved, row)?)])
        }
        (Solved::Latency(study, results, kept), None) => {
            let has_tails = study.usual_picture() == Picture::Tails;
            study.picture_of(results, if has_tails { kept } else { &[] })
        }
        (Solved::Size(study, results, _), Some(row)) => {
            study.picture_of(&results.part(row..row + 1), &[Some(latency(solved, row)?)])
        }
        (Solved::Size(study, results, kept), None) => study.picture_of(results, kept),
        (Solved::Stability(study, results), _) => Ok(study.picture_of(results)),
        (Solved::Transient(study, results), Some(row)) if !study.is_single() => {
            Ok(study.picture_of(&results.part(row..row + 1)))
        }
        (Solved::Transient(study, results), _) => Ok(study.picture_of(results)),
        (Solved::Capacity(study, results), _) => Ok(study.picture_of(results)),
        (Solved::Plan(planned), _) => planned.0.draw(&planned.1).map(Some),
        (Solved::Fit(study, _), row) => row.map(|row| study.draw(row)).transpose(),
        (Solved::Inspect(inspection), _) => Ok(Some(inspection.draw())),
    }
}
