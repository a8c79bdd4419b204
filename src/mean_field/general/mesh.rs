//! The panels that cover the time axis, and where to split them.

use super::model::Model;
use crate::law::piecewise_tail::{Corner, FURTHEST};
use crate::numerics::piece::{POINTS, Piece, Values};
use std::sync::Arc;

/// Ascending from 0. They include every power of two in the later part of their range, and end on one.
#[derive(Debug, Clone)]
pub(super) struct Mesh(Arc<[f64]>);

impl Mesh {
    /// Panels that double in width, cut at the policy's breaks and the strongest `corners`.
    pub fn first(model: &Model, corners: &[Corner], depth: f64) -> Self {
        let (tail, size) = (&model.service.piecewise_tail().tail, model.size.mean());
        let typical = model
            .service
            .mean()
            .min(model.service.quantile(1.0 - 0.5 * model.service.tail(0.0)).unwrap_or(f64::MAX));
        let typical = typical.max(1e-20 * model.service.mean());
        let start = tail.piece(0).to.clamp(1e-4 * typical, typical) * size;
        let end = model.breaks().fold(first_horizon(model, depth), f64::max).max(start);
        let octaves =
            (start.log2().floor() as i32..=end.log2().ceil() as i32 + 3).map(|k| 2f64.powi(k));
        let strong =
            corners.iter().take(16).filter(|corner| corner.strength > 0.01 && corner.at < end);
        Self::of(
            [0.0]
                .into_iter()
                .chain(octaves)
                .chain(model.breaks())
                .chain(strong.map(|corner| corner.at)),
        )
    }

    fn of(edges: impl Iterator<Item = f64>) -> Self {
        let mut edges: Vec<_> = edges.collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        Self(edges.into())
    }

    pub fn edges(&self) -> &[f64] {
        &self.0
    }

    pub fn len(&self) -> usize {
        self.0.len() - 1
    }

    pub fn horizon(&self) -> f64 {
        self.0[self.len()]
    }

    /// The start and end of each panel.
    pub fn panels(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + DoubleEndedIterator {
        self.0.windows(2).map(|ends| (ends[0], ends[1]))
    }

    pub fn width(&self, panel: usize) -> f64 {
        self.0[panel + 1] - self.0[panel]
    }

    /// The panel that holds `t`, or the nearest one.
    pub fn index_of(&self, t: f64) -> usize {
        self.0.partition_point(|&edge| edge <= t).clamp(1, self.len()) - 1
    }

    /// This mesh with more `edges`, and with more `octaves` at its end.
    pub fn with(&self, edges: Vec<f64>, octaves: i32) -> Self {
        let beyond = (1..=octaves).map(|k| self.horizon() * 2f64.powi(k));
        Self::of(self.0.iter().copied().chain(edges).chain(beyond))
    }

    /// This mesh with every panel cut into equal `parts`.
    pub fn divided(&self, parts: usize) -> Self {
        let cuts = |(from, to): (f64, f64)| {
            (1..parts).map(move |i| from + (to - from) * i as f64 / parts as f64)
        };
        self.with(self.panels().flat_map(cuts).collect(), 0)
    }

    /// A continuous function with these `values`, at each point less `lag`. It is flat outside the mesh.
    pub fn lagged(&self, values: &[Values], lag: f64) -> Vec<Values> {
        if lag == 0.0 {
            return values.to_vec();
        }
        let pieces: Vec<_> = self
            .panels()
            .zip(values)
            .map(|((from, to), values)| Piece::through(from, to, values))
            .collect();
        let mut index = 0;
        let mut at = |t: f64| {
            while pieces[index].to < t && index + 1 < pieces.len() {
                index += 1;
            }
            pieces[index].at(t)
        };
        self.panels().map(|(from, to)| points(from, to).map(|t| at(t - lag))).collect()
    }
}

/// The times of the points of a panel.
pub(super) fn points(from: f64, to: f64) -> Values {
    POINTS.map(|x| from + 0.5 * (1.0 + x) * (to - from))
}

/// The horizon never passes this, which lies well inside the piecewise tail of a power tail.
pub(super) fn last_horizon(model: &Model) -> f64 {
    1e-5 * FURTHEST * model.mean()
}

/// A time past every feature of the law that matters, so that what lies beyond falls steadily.
fn first_horizon(model: &Model, depth: f64) -> f64 {
    let last_feature = |law: &crate::law::Law| {
        let matters = |&&t: &&f64| law.tail(0.99 * t) * (t / law.mean()).powi(2) > depth.min(1e-9);
        let last =
            law.piecewise_tail().tail.ends().iter().rfind(matters).copied().unwrap_or(law.mean());
        let last_corner = law
            .piecewise_tail()
            .corners
            .iter()
            .filter(|corner| corner.at < 1e30 * law.mean())
            .fold(law.mean(), |last, corner| corner.at.max(last));
        if law.tail_index().is_finite() { last.min(100.0 * last_corner) } else { last }
    };
    let power_tail = model.mean() * (1e-2 * depth).powf(-1.0 / model.response_index);
    (0.25 * last_feature(&model.service) * last_feature(&model.size))
        .max(power_tail)
        .min(last_horizon(model))
}

/// Where the solution may jump or bend, strongest first.
///
/// A corner of the law returns, weaker, at each sum of such times and of the policy's lags.
pub(super) fn corners(model: &Model, sizes: &[(f64, f64)]) -> Vec<Corner> {
    let own = &model.service.piecewise_tail().corners;
    let scaled = |&(size, chance): &(f64, f64)| {
        own.iter().map(move |c| Corner { at: c.at * size, strength: c.strength * chance })
    };
    let lags = model.lags().into_iter().filter(|lag| lag.is_finite() && *lag != 0.0);
    let mut all: Vec<_> =
        sizes.iter().flat_map(scaled).chain(lags.map(|at| Corner { at, strength: 1.0 })).collect();
    Corner::keep_strongest(&mut all, 2_000);
    let steps: Vec<_> = all.iter().take(8).copied().collect();
    let mut latest: Vec<_> = all.iter().take(100).copied().collect();
    for _ in 0..5 {
        let sum = |a: &Corner, b: &Corner| Corner {
            at: a.at + b.at,
            strength: 0.3 * a.strength * b.strength,
        };
        latest = latest.iter().flat_map(|a| steps.iter().map(move |b| sum(a, b))).collect();
        latest.sort_by(|a, b| a.at.total_cmp(&b.at).then(b.strength.total_cmp(&a.strength)));
        latest.dedup_by(|a, b| (a.at - b.at).abs() <= 1e-12 * b.at.abs());
        Corner::keep_strongest(&mut latest, 100);
        all.extend(&latest);
    }
    all.retain(|corner| corner.at > 0.0);
    Corner::keep_strongest(&mut all, usize::MAX);
    all
}

/// Where the largest atoms of the law fall for each of many `sizes`. Each is too slight to be picked
/// out as a corner, but together they matter.
pub(super) fn jumps(model: &Model, sizes: &[(f64, f64)], horizon: f64) -> Vec<f64> {
    let corners = model
        .service
        .piecewise_tail()
        .corners
        .iter()
        .filter(|corner| corner.strength > 0.1 && sizes.len() > 8);
    let scaled = corners.take(3).flat_map(|corner| sizes.iter().map(|(size, _)| size * corner.at));
    scaled.filter(|&t| t < 0.125 * horizon).collect()
}

/// Adds cuts to a panel, `levels` deep: at its most telling corner, and in its middle if that is off centre.
pub(super) fn split(from: f64, to: f64, corners: &[Corner], levels: u32, cuts: &mut Vec<f64>) {
    let (width, middle) = (to - from, 0.5 * (from + to));
    if levels == 0 || width < 1e-12 * to {
        return;
    }
    let room = |corner: &Corner| (corner.at - from).min(to - corner.at);
    let inside: Vec<_> =
        corners.iter().filter(|corner| room(corner) > 1e-12 * to).copied().collect();
    let best =
        inside.iter().max_by(|a, b| (a.strength * room(a)).total_cmp(&(b.strength * room(b))));
    let cut = best.filter(|corner| room(corner) > 0.2 * width).map_or(middle, |corner| corner.at);
    cuts.extend(best.map(|corner| corner.at).into_iter().chain([cut]));
    split(from, cut, &inside, levels - 1, cuts);
    split(cut, to, &inside, levels - 1, cuts);
}
