//! The pictures of `redq latency`: tails against time, or the answers against a swept flag.

use super::Study;
use super::report::{LatencyReport, percentile};
use crate::failure::Failure;
use crate::output::Row;
use crate::sweep::chart::{self, MAX_CURVES, Measure};
use crate::sweep::units::labelled;
use crate::sweep::{Contrast, Point, Value};
use rayon::prelude::*;
use redq::plot::{Axis, Figure, Series};
use redq::{Basis, Latency};
use std::path::Path;

#[derive(clap::Args)]
pub struct PictureFlags {
    /// What to draw [default: sweep for five or more loads, rates or delays, or for more than ten
    /// systems; otherwise tails]
    #[arg(long, value_enum, value_name = "KIND", requires = "plot")]
    plot_as: Option<Kind>,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq)]
enum Kind {
    /// Each system's tail against time
    Tails,
    /// The mean and quantiles against the swept flag
    Sweep,
}

impl PictureFlags {
    /// Draws the picture, if one was asked for, and returns the rows that it solved on the way.
    pub(super) fn draw(
        &self,
        study: &Study,
        path: Option<&Path>,
    ) -> Result<Option<Vec<Row<LatencyReport>>>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let across = match self.plot_as.unwrap_or_else(|| default_kind(study)) {
            Kind::Sweep => Some(chart::swept_key(&study.sweep)?),
            Kind::Tails if study.len() <= MAX_CURVES => None,
            Kind::Tails => return Err(chart::too_many_curves(study.len())),
        };
        let solve = |index| {
            let point = study.point(index);
            let answer = study.answer(index, &point);
            let latency = answer
                .as_ref()
                .ok()
                .filter(|_| across.is_none())
                .map(|(_, latency)| latency.clone());
            (Row { point, outcome: answer.map(|(report, _)| report) }, latency)
        };
        let (rows, latencies): (Vec<_>, Vec<_>) =
            (0..study.len()).into_par_iter().map(solve).unzip();
        if rows.iter().any(|row| row.outcome.is_ok()) {
            let figure = match across {
                Some(key) => chart::against(key, &rows, "response time", &measures(study)),
                None => tails(study, &rows, &latencies)?,
            };
            figure.save(path)?;
        }
        Ok(Some(rows))
    }
}

fn default_kind(study: &Study) -> Kind {
    let is_fine = study.sweep.swept().any(|axis| {
        axis.len() >= 5 && matches!(axis[0].value(), Value::Number(_) | Value::Per(..))
    });
    let is_crowded = study.len() > 10 && chart::swept_key(&study.sweep).is_ok();
    if is_fine || is_crowded { Kind::Sweep } else { Kind::Tails }
}

/// The quantiles and the mean. The first, which stands alone in a crowded picture, is p99 or the
/// level nearest to it.
fn measures(study: &Study) -> Vec<Measure<LatencyReport>> {
    let levels = &study.questions.levels;
    let headline = (0..levels.len())
        .min_by(|&a, &b| (levels[a] - 0.99).abs().total_cmp(&(levels[b] - 0.99).abs()));
    let quantile = |i: usize| {
        Measure::new(percentile(levels[i]), Some(i) == headline, move |report: &LatencyReport| {
            Some(report.quantiles[i].response?.0)
        })
    };
    let mean = Measure::new("mean", false, |report: &LatencyReport| Some(report.mean.0));
    (0..levels.len()).rev().map(quantile).chain([mean]).collect()
}

fn tails<'a>(
    study: &Study,
    rows: &[Row<LatencyReport>],
    latencies: &'a [Option<Latency>],
) -> Result<Figure, Failure> {
    let tail = |(index, (row, latency)): (usize, (&Row<LatencyReport>, &'a Option<Latency>))| {
        // The first --versus system is the baseline.
        Some(Tail {
            point: row.point.clone(),
            name: None,
            latency: latency.as_ref()?,
            is_baseline: index == study.sweep.len(),
        })
    };
    of_tails(
        &rows.iter().zip(latencies).enumerate().filter_map(tail).collect::<Vec<_>>(),
        &study.questions.levels,
        1e-6,
    )
}

/// One curve of a picture. Without a name, it is called by the flags in which it differs.
pub struct Tail<'a> {
    pub point: Point,
    pub name: Option<String>,
    pub latency: &'a Latency,
    pub is_baseline: bool,
}

/// Tails down to `floor`, or further if one of the `levels` is.
pub fn of_tails(tails: &[Tail], levels: &[f64], floor: f64) -> Result<Figure, Failure> {
    let tails: Vec<_> = tails.iter().filter(|tail| tail.latency.tail(0.0).is_ok()).collect();
    if tails.is_empty() {
        return Err(Failure::no_answer(
            "--plot: no system has a tail to draw; try --method simulate",
        ));
    }
    let asked_floor = levels.iter().map(|level| 1.0 - level).fold(floor, f64::min);
    let reaches: Vec<_> =
        tails.iter().filter_map(|tail| reach(tail.latency, asked_floor)).collect();
    let floor = reaches.iter().map(|reach| reach.0).fold(0.1, f64::min);
    let end = time_span(reaches.iter().map(|reach| reach.1).collect());
    let Contrast { shared, varied } =
        Contrast::of(&tails.iter().map(|tail| &tail.point).collect::<Vec<_>>());
    let curves = tails.iter().map(|Tail { point, name, latency, is_baseline }| {
        let basis = latency.tail(0.0).map_or(Basis::Exact, |tail| tail.basis);
        let label = name.clone().map_or_else(
            || chart::label(point, &varied, basis),
            |name| chart::with_basis(name, basis),
        );
        let curve = Series::line(label, tail_points(latency, end));
        if *is_baseline { curve.style(0) } else { curve }
    });
    let x = Axis::linear(labelled("time t", tails[0].point.clock)).range(0.0, end);
    Ok(Figure::new(shared, x, Axis::log("P(response time > t)").range(floor, 1.3)).with_all(curves))
}

/// The deepest power of ten down to `floor` that a tail resolves, and the time at which it does.
fn reach(latency: &Latency, floor: f64) -> Option<(f64, f64)> {
    let depths =
        (1..=(-floor.log10() - 1e-3).ceil() as i32).rev().map(|decades| 0.1f64.powi(decades));
    depths.into_iter().find_map(|depth| Some((depth, latency.quantile(1.0 - depth).ok()?.value?)))
}

/// Long enough for every curve to reach the floor, unless a slow one would squash the rest.
fn time_span(mut ends: Vec<f64>) -> f64 {
    ends.sort_by(f64::total_cmp);
    let longest = ends.last().map_or(1.0, |&last| last.min(4.0 * ends[(ends.len() - 1) / 2]));
    if longest > 0.0 { 1.02 * longest } else { 1.0 }
}

/// The curve stops where a small tail's error is as large as its value.
fn tail_points(latency: &Latency, end: f64) -> impl Iterator<Item = (f64, f64)> {
    const STEPS: u16 = 400;
    let resolved = |t| {
        latency.tail(t).ok().and_then(|tail| {
            tail.value.filter(|&value| tail.error.unwrap_or(0.0) < value || value > 0.01)
        })
    };
    (0..=STEPS)
        .map(move |i| end * f64::from(i) / f64::from(STEPS))
        .map(move |t| (t, resolved(t).unwrap_or(f64::NAN)))
}
