//! One grid level, with everything precomputed that does not depend on the load.

use super::edges::{distinct, divided};
use super::layout::Layout;
use super::scaled::{Mixture, Scaled};
use super::sizes::SizeCell;
use super::spans::Spans;
use super::tuning::{MAX_ADDED_WEIGHTS, MAX_WEIGHTS};
use crate::methods::mean_field::general::model::Model;
use crate::methods::mean_field::general::own::Own;
use crate::model::law::IntegratedTail;
use std::sync::Arc;

pub(super) struct Cells {
    pub table: Arc<IntegratedTail>,
    pub edges: Arc<[f64]>,
    pub size_cells: Arc<[SizeCell]>,
    /// See [`Layout::size_cuts`].
    pub size_cuts: Arc<[f64]>,
    pub sizes: Vec<Size>,
    /// Time 0, and the middle of each cell.
    pub nodes: Vec<f64>,
    /// Each [`Look`], with its place among the distinct lags.
    looks: Vec<(Look, usize)>,
}

/// The times, relative to t, at which the tail F of a copy's finishing time is needed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Look {
    /// The age of a copy of this turn, when its part has the age t.
    Sent(usize),
    /// The age of a rival with this lead, when it would have had to finish to cancel a copy of the age t.
    Rival(i32),
}

/// The time `max(t − lag, earliest)`.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Lag {
    lag: f64,
    earliest: f64,
}

/// One job size, or all of them if the model is linear in the service law. Its `value` then means nothing.
pub(super) struct Size {
    pub value: f64,
    pub chance: f64,
    /// For each class.
    pub services: Vec<Service>,
    /// The cells, cut further where this size's tails fall.
    pub segments: Vec<Segment>,
    /// For each distinct lag, a lookup for each segment.
    pub lookups: Vec<Vec<Lookup>>,
}

/// The service time of one job size on one class of servers.
pub(super) struct Service {
    pub spans: Spans,
    /// For each distinct lag, the mean of its tail over each segment. That is F at an idle server.
    pub tails: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Segment {
    pub cell: usize,
    pub middle: f64,
    pub width: f64,
}

/// How to find the busy servers' part of the mean of F over a segment. It is interpolated a
/// `fraction` of the way from one of the [nodes](Cells::nodes) to the next.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lookup {
    pub node: usize,
    pub fraction: f64,
}

impl Cells {
    /// The layout with each cell cut into `parts`, or `None` if that takes too much memory.
    pub fn new(model: &Model, layout: &Layout, parts: usize) -> Option<Self> {
        let edges = divided(&layout.edges, parts);
        let size_cells = layout.sizes.cells(&model.size, parts);
        let groups = groups(model, layout, parts);
        fits(model, layout, &groups, &edges).then_some(())?;
        let (lags, looks) = distinct_lags(model);
        let (nodes, service_cuts) = (nodes(&edges), layout.service_cuts(model, parts));
        let stated = model.own().into_iter().flat_map(Own::lags);
        let shifts = Vec::from_iter(lags.iter().map(|each| each.lag).chain(stated));
        let size = |group: &Vec<(f64, f64)>| {
            let (value, chance) = (group[0].0, group.iter().map(|own| own.1).sum());
            let cuts = if model.is_linear() {
                edges.clone()
            } else {
                cuts(value, &edges, &service_cuts, &shifts)
            };
            let service = |mixture: Vec<_>| Service {
                spans: Spans::new(&mixture, &edges),
                tails: lags.iter().map(|lag| lag.tails(&cuts, &mixture)).collect(),
            };
            Size {
                value,
                chance,
                services: model
                    .classes
                    .speeds()
                    .map(|speed| service(mixture(layout, group, speed)))
                    .collect(),
                segments: segments(&edges, &cuts),
                lookups: lags.iter().map(|lag| lag.lookups(&cuts, &nodes)).collect(),
            }
        };
        let sizes = groups.iter().map(size).collect();
        let size_cuts = layout.size_cuts(model, parts).into();
        Some(Self {
            table: layout.service.clone(),
            edges: edges.into(),
            size_cells: size_cells.into(),
            size_cuts,
            sizes,
            nodes,
            looks,
        })
    }

    pub fn len(&self) -> usize {
        self.edges.len() - 1
    }

    /// The index of a look among each size's `lookups`.
    pub fn place(&self, look: Look) -> usize {
        self.looks.iter().find(|own| own.0 == look).map_or(0, |own| own.1)
    }
}

impl Size {
    /// The segments of the first `count` cells.
    pub fn segments_in(&self, count: usize) -> &[Segment] {
        &self.segments[..self.segments.partition_point(|segment| segment.cell < count)]
    }

    /// The integral over each of those cells, from the `mean` on each segment. That takes its index too.
    pub fn integrals(&self, count: usize, mean: impl Fn(usize, &Segment) -> f64) -> Vec<f64> {
        let mut integrals = vec![0.0; count];
        for (index, segment) in self.segments_in(count).iter().enumerate() {
            integrals[segment.cell] += segment.width * mean(index, segment);
        }
        integrals
    }
}

impl Lookup {
    /// For a time `t` that is not negative.
    pub fn new(nodes: &[f64], t: f64) -> Self {
        let node = nodes.partition_point(|&node| node <= t).min(nodes.len() - 1) - 1;
        Self { node, fraction: ((t - nodes[node]) / (nodes[node + 1] - nodes[node])).min(1.0) }
    }

    /// From the `values` at the first nodes. Those at the rest are 0.
    #[inline(always)]
    pub fn of(self, values: &[f64]) -> f64 {
        let [first, next] = [0, 1].map(|step| values.get(self.node + step).copied().unwrap_or(0.0));
        first + self.fraction * (next - first)
    }
}

/// The job sizes with their probabilities, in the groups that share a [`Size`].
fn groups(model: &Model, layout: &Layout, parts: usize) -> Vec<Vec<(f64, f64)>> {
    let points =
        |parts| layout.sizes.cells(&model.size, parts).into_iter().flat_map(|cell| cell.points);
    if model.is_linear() {
        return vec![points(parts).collect()];
    }
    // Each takes the memory of a whole solve, and in a race their error is small beside that of the times. So
    // they are refined on every second level, which any four levels still show.
    points(1 << parts.ilog2().div_ceil(2)).map(|point| vec![point]).collect()
}

/// The service times of a `group` of sizes at one `speed`, each with its share.
fn mixture<'a>(layout: &'a Layout, group: &[(f64, f64)], speed: f64) -> Vec<(Scaled<'a>, f64)> {
    let chance: f64 = group.iter().map(|own| own.1).sum();
    let service = |size: f64| Scaled { table: &layout.service, size: size / speed };
    group.iter().map(|own| (service(own.0), own.1 / chance)).collect()
}

/// Whether the weights that are stored, and those that are added up for them, are within their limits.
fn fits(model: &Model, layout: &Layout, groups: &[Vec<(f64, f64)>], edges: &[f64]) -> bool {
    let weights = |group: &[(f64, f64)]| -> usize {
        let at_speed = |speed| Spans::weight_count(&mixture(layout, group, speed), edges);
        model.classes.speeds().map(at_speed).sum()
    };
    let stored: usize = groups.iter().map(|group| weights(group)).sum();
    let added: usize = groups.iter().flat_map(|group| group.chunks(1)).map(weights).sum();
    let allowance = model.classes.allowance();
    stored <= MAX_WEIGHTS * allowance && added <= MAX_ADDED_WEIGHTS * allowance
}

fn distinct_lags(model: &Model) -> (Vec<Lag>, Vec<(Look, usize)>) {
    let race = model.race();
    let plain = |lag| Lag { lag, earliest: f64::NEG_INFINITY };
    let sent = model.sent().enumerate().map(|(turn, sent)| (Look::Sent(turn), plain(sent)));
    // An earlier rival that has finished by a copy's turn keeps it from being sent, with no delay.
    let rival = |lead: i32| match lead {
        ..0 => Lag { lag: model.lag(lead), earliest: -f64::from(lead) * race.hedge },
        _ => plain(model.lag(lead)),
    };
    let rivals = race.leads().map(|lead| (Look::Rival(lead), rival(lead)));
    let (mut lags, mut looks) = (Vec::new(), Vec::new());
    for (look, lag) in sent.chain(rivals) {
        let place = lags.iter().position(|&other| other == lag).unwrap_or(lags.len());
        lags.extend((place == lags.len()).then_some(lag));
        looks.push((look, place));
    }
    (lags, looks)
}

fn nodes(edges: &[f64]) -> Vec<f64> {
    [0.0].into_iter().chain(edges.windows(2).map(|ends| 0.5 * (ends[0] + ends[1]))).collect()
}

fn segments(edges: &[f64], cuts: &[f64]) -> Vec<Segment> {
    let mut cell = 0;
    let segment = |ends: &[f64]| {
        while edges[cell + 1] < 0.5 * (ends[0] + ends[1]) {
            cell += 1;
        }
        Segment { cell, middle: 0.5 * (ends[0] + ends[1]), width: ends[1] - ends[0] }
    };
    cuts.windows(2).map(segment).collect()
}

/// The `edges`, and the times at which a lagged copy of this `size` is at one of the
/// `service_cuts`.
fn cuts(size: f64, edges: &[f64], service_cuts: &[f64], lags: &[f64]) -> Vec<f64> {
    let lagged = |corner: &f64| {
        let time = corner * size;
        lags.iter().map(move |lag| time + lag)
    };
    let inside = |t: &f64| 0.0 < *t && *t < edges[edges.len() - 1];
    let corners = service_cuts.iter().flat_map(lagged).filter(inside);
    distinct(edges.iter().copied().chain(corners).collect())
}

impl Lag {
    /// The lagged ends of each segment.
    fn segments(self, cuts: &[f64]) -> impl Iterator<Item = [f64; 2]> {
        let lagged = move |t: f64| (t - self.lag).max(self.earliest);
        cuts.windows(2).map(move |ends| [lagged(ends[0]), lagged(ends[1])])
    }

    fn tails(self, cuts: &[f64], mixture: &Mixture) -> Vec<f64> {
        let tail = |[from, to]: [f64; 2]| {
            let part =
                |(service, share): &(Scaled, f64)| share * service.mean_tail(from.max(0.0), to);
            if from + to < 0.0 { 1.0 } else { mixture.iter().map(part).sum() }
        };
        self.segments(cuts).map(tail).collect()
    }

    fn lookups(self, cuts: &[f64], nodes: &[f64]) -> Vec<Lookup> {
        let lookup = |[from, to]: [f64; 2]| Lookup::new(nodes, (0.5 * (from + to)).max(0.0));
        self.segments(cuts).map(lookup).collect()
    }
}
