//! Which picture each study draws.

use super::{CapacityStudy, Inspection, LatencyStudy, StabilityStudy};
use crate::error::Result;
use crate::figures::legend::{MAX_CURVES, too_many_curves};
use crate::figures::measured::of_measurement;
use crate::figures::sweep::{Measure, against, swept_key};
use crate::figures::tails::{Tail, of_tails};
use crate::number::percentile;
use crate::parameters::{Point, Setting, Value};
use crate::plot::Figure;
use crate::report::{CapacityReport, LatencyReport, Results, Row, Rows, StabilityReport};
use rayon::prelude::*;

/// Tails are drawn down to this probability, unless a quantile lies further out.
const USUAL_FLOOR: f64 = 1e-6;

/// So many loads, rates or delays make a curve of their own.
const FEWEST_FOR_A_CURVE: usize = 5;

/// More tails than this crowd a picture.
const MOST_TAILS: usize = 10;

/// Where only one quantile can be drawn, it is the one nearest to this.
const HEADLINE_LEVEL: f64 = 0.99;

/// What a [`LatencyStudy`] draws.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Picture {
    /// Each system's tail against time.
    Tails,
    /// The mean and quantiles against the parameter with the most values.
    Sweep,
}

/// The rows of a study, and their picture unless no row has an answer.
pub type Drawn<R> = (Results<R>, Option<Figure>);

impl LatencyStudy {
    /// The picture that suits its sweep.
    pub fn usual_picture(&self) -> Picture {
        let is_curve = |axis: &[Setting]| {
            axis.len() >= FEWEST_FOR_A_CURVE
                && matches!(axis[0].value, Value::Number(_) | Value::Rate(_))
        };
        let is_crowded = self.count() > MOST_TAILS && swept_key(&self.sweep).is_ok();
        if self.sweep.swept().any(is_curve) || is_crowded { Picture::Sweep } else { Picture::Tails }
    }

    /// Solves every row, and draws them.
    ///
    /// # Errors
    /// Bad input, before anything is solved, if the sweep does not suit the picture.
    /// [`Error::NoMethod`](crate::Error::NoMethod) if tails are to be drawn and no answer has one.
    pub fn draw(&self, picture: Picture) -> Result<Drawn<LatencyReport>> {
        if picture == Picture::Tails {
            return self.draw_tails();
        }
        let key = swept_key(&self.sweep)?;
        let results = self.run();
        let rows = as_asked(&results.rows, |index| self.point(index));
        let figure = against(key, &rows, "response time", &measures(&self.questions.levels));
        Ok((results, figure))
    }

    fn draw_tails(&self) -> Result<Drawn<LatencyReport>> {
        if self.count() > MAX_CURVES {
            return Err(too_many_curves(self.count()));
        }
        let solved = (0..self.count()).into_par_iter().map(|index| self.solve(index));
        let (rows, latencies): (Vec<_>, Vec<_>) = solved.unzip();
        let tail = |index: usize| {
            // The first `versus` system is the baseline.
            let style = (index == self.sweep.len()).then_some(0);
            let latency = latencies[index].as_ref()?;
            Some(Tail { point: rows[index].point.clone(), name: None, latency, style })
        };
        let tails: Vec<_> = (0..rows.len()).filter_map(tail).collect();
        let figure =
            (!tails.is_empty()).then(|| of_tails(&tails, &self.questions.levels, USUAL_FLOOR));
        Ok((Results::whole(self.columns(), rows), figure.transpose()?))
    }
}

/// The rows with their settings as they were given. A percentile delay then makes one curve, though it
/// stands for another time at each point.
fn as_asked<R: Clone>(rows: &[Row<R>], point: impl Fn(usize) -> Point) -> Vec<Row<R>> {
    let row =
        |(index, row): (usize, &Row<R>)| Row { point: point(index), outcome: row.outcome.clone() };
    rows.iter().enumerate().map(row).collect()
}

/// The quantiles, highest first, and the mean.
fn measures(levels: &[f64]) -> Vec<Measure<LatencyReport>> {
    let distance = |i: usize| (levels[i] - HEADLINE_LEVEL).abs();
    let headline = (0..levels.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
    let quantile = |i: usize| {
        let read = move |report: &LatencyReport| report.quantiles[i].response;
        Measure::new(percentile(levels[i]), Some(i) == headline, read)
    };
    let mean = Measure::new("mean", false, |report: &LatencyReport| Some(report.mean));
    (0..levels.len()).rev().map(quantile).chain([mean]).collect()
}

impl StabilityStudy {
    /// Solves every row, and draws the highest load against the parameter with the most values.
    ///
    /// # Errors
    /// Bad input, before anything is solved, if the sweep does not suit the picture.
    pub fn draw(&self) -> Result<Drawn<StabilityReport>> {
        let key = swept_key(&self.sweep)?;
        let results = self.run();
        let mut reports = results.rows.iter().flat_map(|row| &row.outcome);
        let measure = if reports.any(|report| report.max_load.is_some()) {
            Measure::new("highest load", true, |report: &StabilityReport| report.max_load)
        } else {
            Measure::new("highest rate", true, |report: &StabilityReport| report.max_rate)
        };
        let rows = as_asked(&results.rows, |index| self.sweep.point(index));
        let figure = against(key, &rows, "", &[measure]);
        Ok((results, figure))
    }
}

impl CapacityStudy {
    /// Solves every row, and draws the mean response time, or without a rate the throughput,
    /// against the parameter with the most values.
    ///
    /// # Errors
    /// Bad input, before anything is solved, if the sweep does not suit the picture.
    pub fn draw(&self) -> Result<Drawn<CapacityReport>> {
        let key = swept_key(&self.sweep)?;
        let results = self.run();
        let measure = if self.has_rate() {
            Measure::new("mean response time", true, |report: &CapacityReport| report.mean)
        } else {
            Measure::new("throughput", true, |report: &CapacityReport| Some(report.throughput))
        };
        let figure = against(key, &results.rows, "", &[measure]);
        Ok((results, figure))
    }
}

impl Inspection {
    /// The file's tail on logarithmic axes, beside an exponential one with the same mean.
    pub fn draw(&self) -> Figure {
        of_measurement(&self.path, &self.measurement)
    }
}
