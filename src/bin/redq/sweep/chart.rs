//! A picture of a sweep: answers against the flag that has the most values.

use super::{Contrast, Point, Setting, Sweep, Value};
use crate::failure::Failure;
use crate::number::Full;
use crate::output::Row;
use redq::plot::{Axis, Figure, Series};
use redq::{Basis, Estimate};

/// The most curves that one picture can tell apart.
pub const MAX_CURVES: usize = 40;

const MAX_POINTS: usize = 20_000;

/// One number of a report, as a curve.
pub struct Measure<R> {
    name: String,
    /// Whether this is the one to draw when several systems share the picture.
    is_headline: bool,
    read: Box<Reader<R>>,
}

type Reader<R> = dyn Fn(&R) -> Option<Estimate>;

impl<R> Measure<R> {
    pub fn new(
        name: impl Into<String>,
        is_headline: bool,
        read: impl Fn(&R) -> Option<Estimate> + 'static,
    ) -> Self {
        Self { name: name.into(), is_headline, read: Box::new(read) }
    }
}

/// The key of the flag that goes along the x axis.
pub fn swept_key(sweep: &Sweep) -> Result<&'static str, Failure> {
    let numeric = sweep
        .swept()
        .filter(|axis| axis.iter().filter_map(|s| s.value().number()).nth(1).is_some());
    let Some(axis) = numeric.max_by_key(|axis| axis.len()) else {
        return Err(Failure::bad_input(
            "--plot: a picture of a sweep needs a numeric flag with several values",
        ));
    };
    if sweep.len() / axis.len() > MAX_CURVES {
        Err(too_many_curves(sweep.len() / axis.len()))
    } else if sweep.len() > MAX_POINTS {
        Err(Failure::bad_input(format!(
            "--plot: the sweep has {} points, and the limit is {MAX_POINTS}",
            sweep.len()
        )))
    } else {
        Ok(axis[0].key())
    }
}

pub fn too_many_curves(count: usize) -> Failure {
    Failure::bad_input(format!(
        "--plot: this would draw {count} curves, and the limit is {MAX_CURVES}"
    ))
}

/// A curve's entry in the legend. It names the basis unless that is exact or mean-field.
pub fn label(point: &Point, varied: &[&str], basis: Basis) -> String {
    // Nearly every comparison with a batch has one system with batches and many without.
    let keys: Vec<_> =
        varied.iter().copied().filter(|&key| point.get(key) != Some(&Setting::Batch(1))).collect();
    with_basis(point.describe(if keys.is_empty() { varied } else { &keys }), basis)
}

pub fn with_basis(name: String, basis: Basis) -> String {
    match basis {
        Basis::Exact | Basis::MeanField => name,
        _ if name.is_empty() => basis.to_string(),
        _ => format!("{name} ({basis})"),
    }
}

/// Every measure for a single family of systems, or the headline one for each of several.
pub fn against<R>(key: &str, rows: &[Row<R>], quantity: &str, measures: &[Measure<R>]) -> Figure {
    let Contrast { shared, mut varied } =
        Contrast::of(&rows.iter().map(|row| &row.point).collect::<Vec<_>>());
    // Unless it was given, send follows need, and so does not tell families apart.
    let is_uncoded = |row: &Row<R>| number(&row.point, "need") == number(&row.point, "send");
    varied.retain(|&other| {
        other != key && !(key == "need" && other == "send" && rows.iter().all(is_uncoded))
    });
    let mut families: Vec<(String, Vec<&Row<R>>)> = Vec::new();
    for row in rows {
        let name = label(&row.point, &varied, Basis::Exact);
        match families.iter_mut().find(|family| family.0 == name) {
            Some(family) => family.1.push(row),
            None => families.push((name, vec![row])),
        }
    }
    let headline = measures.iter().find(|measure| measure.is_headline).unwrap_or(&measures[0]);
    let (curves, y_label): (Vec<_>, _) = match &families[..] {
        [(_, rows)] => (
            measures.iter().map(|m| Curve::new(&m.name, key, rows, m)).collect(),
            quantity.to_owned(),
        ),
        _ => (
            families.iter().map(|(name, rows)| Curve::new(name, key, rows, headline)).collect(),
            format!("{} {quantity}", headline.name),
        ),
    };
    let is_count = matches!(rows[0].point.get(key).map(Setting::value), Some(Value::Count(_)));
    let name = match rows[0].point.get(key).map(Setting::value) {
        Some(Value::Per(_, unit)) => format!("{key} (/{unit})"),
        _ => key.replace('_', "-"),
    };
    let x = if is_count { Axis::counts } else { Axis::linear }(name);
    let y = if spans_decades(&curves) {
        Axis::log(y_label.trim())
    } else {
        Axis::linear(y_label.trim())
    };
    let series = curves
        .into_iter()
        .take(MAX_CURVES)
        .zip(1..)
        .flat_map(|(curve, style)| curve.series(style, is_count));
    Figure::new(shared, x, y).with_all(series)
}

fn number(point: &Point, key: &str) -> Option<f64> {
    point.get(key)?.value().number()
}

fn spans_decades(curves: &[Curve]) -> bool {
    let values = || {
        curves.iter().flat_map(|curve| &curve.points).filter_map(|(_, estimate)| (*estimate)?.value)
    };
    let (least, most) = (values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max));
    least > 0.0 && most > 20.0 * least
}

struct Curve {
    name: String,
    points: Vec<(f64, Option<Estimate>)>,
}

impl Curve {
    fn new<R>(name: &str, key: &str, rows: &[&Row<R>], measure: &Measure<R>) -> Self {
        let point = |row: &&Row<R>| {
            Some((number(&row.point, key)?, row.outcome.as_ref().ok().and_then(&measure.read)))
        };
        let mut points: Vec<_> = rows.iter().filter_map(point).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A curve that simply stopped would look like the best one.
        let overloaded =
            rows.iter().filter(|row| matches!(row.outcome, Err(redq::Error::Unstable(_))));
        let note = overloaded
            .filter_map(|row| number(&row.point, key))
            .reduce(f64::min)
            .map(|x| format!(" (unstable at {})", Full(x)));
        Self { name: name.to_owned() + &note.unwrap_or_default(), points }
    }

    /// A line through the values, with markers where they are few or simulated. Without values,
    /// a line for each bound.
    fn series(self, style: usize, is_count: bool) -> Vec<Series> {
        let estimates = || self.points.iter().filter_map(|&(x, estimate)| Some((x, estimate?)));
        let line = |name: String, read: fn(Estimate) -> Option<f64>| {
            let points = self
                .points
                .iter()
                .map(|&(x, estimate)| (x, estimate.and_then(read).unwrap_or(f64::NAN)));
            estimates()
                .any(|(_, estimate)| read(estimate).is_some())
                .then(|| Series::line(name, points).style(style))
        };
        let valued = || estimates().filter(|(_, estimate)| estimate.value.is_some());
        let weakest = valued()
            .map(|(_, e)| e.basis)
            .find(|basis| !matches!(basis, Basis::Exact | Basis::MeanField));
        let has_markers = (is_count && self.points.len() <= 40)
            || weakest == Some(Basis::Simulation)
            || valued().count() == 1;
        let markers = valued()
            .filter_map(|(x, estimate)| Some((x, estimate.value?, estimate.error.unwrap_or(0.0))));
        let series = [
            line(with_basis(self.name.clone(), weakest.unwrap_or(Basis::Exact)), |estimate| {
                estimate.value
            }),
            line(format!("{} (upper bound)", self.name), |estimate| {
                estimate.upper.filter(|_| estimate.value.is_none())
            }),
            line(format!("{} (lower bound)", self.name), |estimate| {
                estimate.lower.filter(|_| estimate.value.is_none())
            }),
            has_markers.then(|| Series::points("", markers).style(style)),
        ];
        series.into_iter().flatten().collect()
    }
}
