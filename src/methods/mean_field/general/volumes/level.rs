//! The response time that follows from the workload on one level of cells.

use super::cells::{Cells, Look, Size};
use super::coded_start::Passed;
use super::density::Density;
use super::edges::distinct;
use super::finishing::{Finishing, Waits};
use super::scaled::Scaled;
use super::sizes::SizeCell;
use super::starts::Start;
use super::stated::Selections;
use super::workload::Workload;
use crate::methods::mean_field::general::kernel::scaled_tail;
use crate::methods::mean_field::general::model::{Model, PolicyKind};
use crate::methods::mean_field::general::own::Own;
use crate::methods::mean_field::general::response::{any, nudged};
use crate::model::law::IntegratedTail;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(super) struct Level {
    pub edges: Arc<[f64]>,
    /// For each class, as are the `densities`.
    pub workloads: Vec<Workload>,
    size_cells: Arc<[SizeCell]>,
    size_cuts: Arc<[f64]>,
    densities: Vec<Density>,
    response: Response,
    /// The integral of a job's tail over each cell.
    pub areas: Vec<f64>,
}

/// What a policy's response time is built from, besides the workloads.
#[derive(Debug, Clone)]
enum Response {
    FromWorkloads,
    /// The start of the last copy that is needed, to which one service is added.
    OneDraw(Start, Density),
    CodedStart(Passed),
}

impl Level {
    pub fn new(model: &Model, cells: &Cells, workloads: Vec<Workload>) -> Self {
        let edges = &cells.edges;
        let response = match model.policy {
            PolicyKind::OneDraw => {
                let start = Start::of_last_needed(model, edges, &workloads[0]);
                let density = Density::new(edges.clone(), &start.spread);
                Response::OneDraw(start, density)
            }
            PolicyKind::CodedStart => Response::CodedStart(Passed::new(model, &workloads[0])),
            _ => Response::FromWorkloads,
        };
        let mut level = Self {
            densities: workloads.iter().map(|own| Density::new(edges.clone(), own)).collect(),
            edges: edges.clone(),
            size_cells: cells.size_cells.clone(),
            size_cuts: cells.size_cuts.clone(),
            workloads,
            response,
            areas: Vec::new(),
        };
        level.areas = level.integrals(model, cells);
        level
    }

    fn integrals(&self, model: &Model, cells: &Cells) -> Vec<f64> {
        let starts = match &self.response {
            Response::OneDraw(start, _) => std::slice::from_ref(&start.spread),
            _ => &self.workloads,
        };
        let (waits, mut finishing) =
            (Vec::from_iter(starts.iter().map(Waits::new)), Finishing::default());
        let stated = model.own().map(|own| Selections::new(own, &cells.edges, &self.workloads[0]));
        let mut late_on = |size: &Size| match (&stated, &self.response) {
            (Some(stated), _) => stated.late_on(cells, size),
            (_, Response::CodedStart(passed)) => passed.late_on(cells, size, &self.workloads[0]),
            (_, Response::OneDraw(start, _)) => {
                finishing.update(model, size, &waits);
                let last = Look::Sent(model.race().turn_count() - 1);
                let tails = finishing.tails(cells, Look::Sent(0)).iter();
                let hedged = &size.services[0].tails[cells.place(last)];
                tails.zip(hedged).map(|(own, hedged)| own + start.at_break * hedged).collect()
            }
            (_, Response::FromWorkloads) => {
                finishing.update(model, size, &waits);
                model.race().open_at(None, |turn| finishing.tails(cells, Look::Sent(turn)))
            }
        };
        let mut areas = vec![0.0; self.workloads[0].masses.len()];
        for size in &cells.sizes {
            for (segment, late) in size.segments.iter().zip(late_on(size)) {
                areas[segment.cell] += size.chance * segment.width * late;
            }
        }
        for (area, ends) in areas.iter_mut().zip(cells.edges.windows(2)) {
            let width = ends[1] - ends[0];
            *area = width * any(model.batch, *area / width);
        }
        areas
    }

    /// The workloads on the first `count` cells, when each is cut in two at these `finer` edges.
    pub fn halved(&self, finer: &[f64], count: usize) -> Vec<Workload> {
        let halved = |(own, density): (&Workload, &Density)| Workload {
            idle: own.idle,
            masses: density.halved(finer, count),
        };
        self.workloads.iter().zip(&self.densities).map(halved).collect()
    }

    /// The mean of a job's tail over each cell.
    pub fn mean_tails(&self) -> Vec<f64> {
        self.areas
            .iter()
            .zip(self.edges.windows(2))
            .map(|(area, ends)| area / (ends[1] - ends[0]))
            .collect()
    }

    /// The utilisation of each class.
    pub fn utilisations(&self) -> impl Iterator<Item = f64> {
        self.densities.iter().map(|density| density.tail(0.0))
    }

    /// Larger job sizes than this were left out.
    pub fn largest_size(&self) -> f64 {
        self.size_cells.last().map_or(0.0, |cell| cell.to)
    }

    /// The probability that a random server has more than `t` of work.
    pub fn workload_tail(&self, model: &Model, t: f64) -> f64 {
        model.classes.mix(|class| self.densities[class].tail(t.max(0.0)))
    }

    /// The probability that a job takes longer than `t`. With `is_before_hedges`, hedges that take
    /// no time have not finished at `t`.
    pub fn tail(
        &self,
        model: &Model,
        table: &IntegratedTail,
        t: f64,
        is_before_hedges: bool,
    ) -> f64 {
        let age = |sent: f64| if is_before_hedges && sent > 0.0 { -1.0 } else { nudged(t, sent) };
        let mut ages = Vec::from_iter(model.sent().map(age));
        ages.extend(model.own().into_iter().flat_map(Own::lags).map(|lag| t - lag));
        let stated = model.own().map(|own| Selections::new(own, &self.edges, &self.workloads[0]));
        let late = |&(size, chance): &(f64, f64)| {
            let own = || self.late(model, Scaled { table, size }, &ages);
            chance * stated.as_ref().map_or_else(own, |stated| stated.late(model, table, size, t))
        };
        let in_cell = |cell: &SizeCell| -> f64 {
            let Some(cuts) = cuts_in(cell, &ages, &self.size_cuts) else {
                return cell.points.iter().map(late).sum();
            };
            let points = cuts.windows(2).flat_map(|ends| model.size.gauss_points(ends[0], ends[1]));
            points.map(|point| late(&point)).sum()
        };
        any(model.batch, self.size_cells.iter().map(in_cell).sum())
    }

    /// The probability that a part with this `service` at speed 1 is not done, when its turns have these `ages`.
    fn late(&self, model: &Model, service: Scaled, ages: &[f64]) -> f64 {
        let service_tail = |size: f64, age: f64| scaled_tail(&model.service, size, age);
        let after = |start: &Workload, density: &Density, service: Scaled, age: f64| {
            let spanning = if service.size > 0.0 { density.spanning(service, age) } else { 0.0 };
            start.idle * service_tail(service.size, age) + spanning + density.tail(age)
        };
        let on_class = |class: usize, age: f64| {
            let service = Scaled { size: service.size / model.classes.speed(class), ..service };
            after(&self.workloads[class], &self.densities[class], service, age)
        };
        let race = model.race();
        match &self.response {
            Response::FromWorkloads => race.is_open(None, |turn| match ages[turn] {
                ..0.0 => 1.0,
                age => model.classes.mix(|class| on_class(class, age)),
            }),
            Response::OneDraw(start, density) => {
                let age = ages[race.turn_count() - 1];
                let hedged = if age < 0.0 { 1.0 } else { service_tail(service.size, age) };
                after(&start.spread, density, service, ages[0]) + start.at_break * hedged
            }
            Response::CodedStart(passed) => {
                let (workload, density) = (&self.workloads[0], &self.densities[0]);
                let if_idle = workload.idle * service_tail(service.size, ages[0]);
                passed.late(if_idle, &density.late_from(service, ages[0]))
            }
        }
    }
}

/// A cell of sizes with cuts where a copy of one of these `ages` is at a corner, if there are any.
fn cuts_in(cell: &SizeCell, ages: &[f64], corners: &[f64]) -> Option<Vec<f64>> {
    let sizes = ages.iter().flat_map(|age| corners.iter().map(move |corner| age / corner));
    let mut inside = sizes.filter(|&size| cell.from < size && size < cell.to).peekable();
    inside.peek()?;
    Some(distinct(inside.chain([cell.from, cell.to]).collect()))
}
