//! Results as a table, CSV or JSON.

mod csv;
mod flags;
pub mod json;
mod table;

pub use csv::inert;
pub use flags::{Format, OutputFlags, draws};
pub use table::write_grid;

use crate::failure::{Failure, say};
use crate::method::clear_progress;
use crate::sweep::{Contrast, Point, keys_of};
use rayon::prelude::*;
use redq::Estimate;
use serde::Serialize;
use std::collections::HashSet;
use std::io::{self, Write};

/// One system, and its answer or the reason that it has none.
#[derive(Clone)]
pub struct Row<R> {
    pub point: Point,
    pub outcome: redq::Result<R>,
}

/// A command's answer for one system. It serialises as the fields of its JSON object.
pub trait Report: Serialize + Clone + Send + Sync {
    /// One cell for each of the command's columns.
    fn cells(&self) -> Vec<Cell>;

    fn warnings(&self) -> &[String];
}

#[derive(Debug, Clone)]
pub struct Column {
    /// The heading in a table. A column without one is left out of tables.
    pub heading: Option<String>,
    /// The heading in CSV.
    pub name: String,
    pub holds_estimates: bool,
}

impl Column {
    pub fn estimates(heading: impl Into<String>, name: impl Into<String>) -> Self {
        Self { heading: Some(heading.into()), name: name.into(), holds_estimates: true }
    }

    pub fn plain(heading: impl Into<String>, name: impl Into<String>) -> Self {
        Self { holds_estimates: false, ..Self::estimates(heading, name) }
    }

    pub fn csv_only(self) -> Self {
        Self { heading: None, ..self }
    }
}

pub enum Cell {
    Blank,
    Estimate(Estimate),
    /// An estimate that a table shows as this text.
    Shown(Estimate, String),
    Numbers(Vec<f64>),
    Text(String),
    /// Text that a table gives once, below the rows.
    Note(String),
}

impl Cell {
    fn estimate(&self) -> Option<&Estimate> {
        match self {
            Self::Estimate(estimate) | Self::Shown(estimate, _) => Some(estimate),
            _ => None,
        }
    }
}

impl From<Option<json::Q>> for Cell {
    fn from(estimate: Option<json::Q>) -> Self {
        estimate.map_or(Self::Blank, |json::Q(estimate)| Self::Estimate(estimate))
    }
}

/// Computes `count` rows in parallel and prints them in order, a page at a time, so that memory
/// does not grow with the sweep. It prints nothing and fails if no row has an answer.
pub fn print<R: Report>(
    format: Format,
    columns: &[Column],
    count: usize,
    point: impl Fn(usize) -> Point + Sync,
    answer: impl Fn(usize, &Point) -> redq::Result<R> + Sync,
) -> Result<(), Failure> {
    // The first and last rows have every key between them: a --versus system comes last.
    print_with_keys(
        format,
        columns,
        &keys_of([point(0), point(count - 1)].iter()),
        count,
        point,
        answer,
    )
}

fn print_with_keys<R: Report>(
    format: Format,
    columns: &[Column],
    keys: &[&'static str],
    count: usize,
    point: impl Fn(usize) -> Point + Sync,
    answer: impl Fn(usize, &Point) -> redq::Result<R> + Sync,
) -> Result<(), Failure> {
    let page_length = (100_000 / columns.len().max(25)).max(1);
    let page = |start: usize| -> Vec<Row<R>> {
        let row = |index| {
            let point = point(index);
            Row { outcome: answer(index, &point), point }
        };
        (start..count.min(start + page_length)).into_par_iter().map(row).collect()
    };
    let starts = (0..count).step_by(page_length);
    let mut first_answered =
        Some(first_page_with_an_answer(starts.clone().map(|start| (start, page(start))))?);
    let (mut out, mut warned) = (io::BufWriter::new(io::stdout().lock()), HashSet::new());
    for start in starts {
        let rows = first_answered
            .take_if(|(at, _)| *at == start)
            .map_or_else(|| page(start), |(_, rows)| rows);
        clear_progress();
        match format {
            Format::Table => table::write(&mut out, columns, &rows, start == 0)?,
            Format::Csv => csv::write(&mut out, keys, columns, &rows, start == 0)?,
            Format::Json => json::write(&mut out, &rows, start == 0, start + page_length >= count)?,
        }
        out.flush()?;
        warn(&rows, &mut warned);
    }
    Ok(())
}

/// Prints rows that are already computed.
pub fn print_rows<R: Report>(
    format: Format,
    columns: &[Column],
    rows: &[Row<R>],
) -> Result<(), Failure> {
    print_with_keys(
        format,
        columns,
        &keys_of(rows.iter().map(|row| &row.point)),
        rows.len(),
        |index| rows[index].point.clone(),
        |index, _| rows[index].outcome.clone(),
    )
}

type Page<R> = (usize, Vec<Row<R>>);

fn first_page_with_an_answer<R>(pages: impl Iterator<Item = Page<R>>) -> Result<Page<R>, Failure> {
    let mut reason: Option<redq::Error> = None;
    for (start, rows) in pages {
        if rows.iter().any(|row| row.outcome.is_ok()) {
            return Ok((start, rows));
        }
        // The input is at fault only if no row was a valid question.
        let reasons =
            reason.into_iter().chain(rows.into_iter().filter_map(|row| row.outcome.err()));
        reason = reasons.min_by_key(redq::Error::is_bad_input);
    }
    Err(reason.map_or_else(|| Failure::bad_input("the sweep is empty"), Failure::from))
}

/// Says each distinct warning once, with the systems that it applies to.
pub fn warn<R: Report>(rows: &[Row<R>], warned: &mut HashSet<String>) {
    const MOST: usize = 20;
    let mut warnings =
        rows.iter().flat_map(|row| row.outcome.iter().flat_map(R::warnings)).peekable();
    if warnings.peek().is_none() {
        return;
    }
    let varied = Contrast::of(&rows.iter().map(|row| &row.point).collect::<Vec<_>>()).varied;
    let answered = || rows.iter().filter_map(|row| Some((&row.point, row.outcome.as_ref().ok()?)));
    for warning in warnings {
        if warned.len() > MOST || !warned.insert(warning.clone()) {
            continue;
        }
        let systems: Vec<_> = answered()
            .filter(|(_, report)| report.warnings().contains(warning))
            .map(|(point, _)| point.describe(&varied))
            .collect();
        match systems.len() {
            _ if warned.len() > MOST => {
                say("warning", "there are more warnings; JSON and CSV output hold them all")
            }
            count if count == answered().count() => say("warning", warning),
            count @ 5.. => say(
                "warning",
                format!("{} and {} more: {warning}", systems[..3].join("; "), count - 3),
            ),
            _ => say("warning", format!("{}: {warning}", systems.join("; "))),
        }
    }
}
