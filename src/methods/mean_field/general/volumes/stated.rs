//! A stated policy on one level of cells. As in collocation, its term is divided by that of one copy.

use super::cells::{Cells, Lookup, Size};
use super::density::Density;
use super::scaled::Scaled;
use super::spans::Spans;
use super::workload::Workload;
use crate::methods::mean_field::general::kernel::scaled_tail;
use crate::methods::mean_field::general::model::Model;
use crate::methods::mean_field::general::own::{Level, Own, Selection, Source, copies_at_work};
use crate::model::law::IntegratedTail;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// The workloads that a policy selects from one server's, each found on first use.
pub(super) struct Selections<'a> {
    own: &'a Own,
    edges: &'a Arc<[f64]>,
    workload: &'a Workload,
    density: Density,
    known: RefCell<Vec<Rc<Selected>>>,
}

struct Selected {
    selection: Selection,
    workload: Workload,
    density: Density,
}

impl<'a> Selections<'a> {
    pub fn new(own: &'a Own, edges: &'a Arc<[f64]>, workload: &'a Workload) -> Self {
        let density = Density::new(edges.clone(), workload);
        Self { own, edges, workload, density, known: RefCell::default() }
    }

    fn get(&self, selection: Selection) -> Rc<Selected> {
        let mut known = self.known.borrow_mut();
        let place = known.iter().position(|own| own.selection == selection).unwrap_or_else(|| {
            known.push(Rc::new(self.selected(selection)));
            known.len() - 1
        });
        known[place].clone()
    }

    fn selected(&self, selection: Selection) -> Selected {
        self.own.require_declared(selection);
        let tails = self.workload.tails().into_iter().map(|tail| tail.min(1.0));
        let tails = Vec::from_iter(tails.map(|tail| selection.unlimited_tail(tail)));
        let inside = |mass: f64, end: f64| if selection.holds(end) { mass.max(0.0) } else { 0.0 };
        let cells = tails.windows(2).zip(&self.edges[1..]);
        let masses = cells.map(|(tails, &end)| inside(tails[0] - tails[1], end)).collect();
        let workload = Workload { idle: inside(1.0 - tails[0], 0.0), masses };
        Selected { selection, density: Density::new(self.edges.clone(), &workload), workload }
    }

    /// The probability that a job of this `size` takes longer than `t`.
    pub fn late(&self, model: &Model, table: &IntegratedTail, size: f64, t: f64) -> f64 {
        let source = Point { selections: self, model, service: Scaled { table, size } };
        self.own.response_tail(&Level { time: t, size, source: &source })
    }

    /// The mean of that over each segment of a `size`.
    pub fn late_on(&self, cells: &Cells, size: &Size) -> Vec<f64> {
        self.on_segments(cells, size, |level| self.own.response_tail(level))
    }

    /// For each segment of a `size`, the mean number of copies that are at work.
    pub fn copies_on(&self, cells: &Cells, size: &Size) -> Vec<f64> {
        let mut last = 1.0;
        self.on_segments(cells, size, |level| {
            let single = level.workload().spanning(level.time);
            copies_at_work(self.own.crossing(level), single, &mut last)
        })
    }

    fn on_segments(
        &self,
        cells: &Cells,
        size: &Size,
        mut function: impl FnMut(&Level<'_>) -> f64,
    ) -> Vec<f64> {
        let count = self.workload.masses.len();
        let source = Segments {
            selections: self,
            service: Scaled { table: &cells.table, size: size.value },
            spans: &size.services[0].spans,
            nodes: &cells.nodes[..=count],
            width: Cell::default(),
            known: RefCell::default(),
        };
        let segments = size.segments_in(count).iter();
        let values = segments.map(|segment| {
            source.width.set(segment.width);
            function(&Level { time: segment.middle, size: size.value, source: &source })
        });
        values.collect()
    }
}

/// The distributions at any one time.
struct Point<'a> {
    selections: &'a Selections<'a>,
    model: &'a Model,
    service: Scaled<'a>,
}

impl Source for Point<'_> {
    fn workload_tail(&self, t: f64) -> f64 {
        self.selections.density.tail(t).clamp(0.0, 1.0)
    }

    fn service_tail(&self, t: f64) -> f64 {
        scaled_tail(&self.model.service, self.service.size, t)
    }

    fn spanning(&self, selection: Selection, t: f64) -> f64 {
        let start = self.selections.get(selection);
        let if_busy =
            if self.service.size > 0.0 { start.density.spanning(self.service, t) } else { 0.0 };
        if_busy + start.workload.idle * self.service_tail(t)
    }
}

/// The means of the distributions over the segment in hand, and over its shifts in time.
struct Segments<'a> {
    selections: &'a Selections<'a>,
    service: Scaled<'a>,
    spans: &'a Spans,
    nodes: &'a [f64],
    width: Cell<f64>,
    /// For each selection so far, its mass at 0, and the spanning probability from the rest at each node.
    known: RefCell<Vec<(Selection, f64, Vec<f64>)>>,
}

impl Source for Segments<'_> {
    fn workload_tail(&self, t: f64) -> f64 {
        self.selections.density.tail(t).clamp(0.0, 1.0)
    }

    fn service_tail(&self, t: f64) -> f64 {
        let half = 0.5 * self.width.get();
        self.service.mean_tail((t - half).max(0.0), t + half)
    }

    fn spanning(&self, selection: Selection, t: f64) -> f64 {
        let mut known = self.known.borrow_mut();
        let place = known.iter().position(|own| own.0 == selection).unwrap_or_else(|| {
            let start = &self.selections.get(selection).workload;
            known.push((selection, start.idle, self.spans.at_nodes(&start.masses)));
            known.len() - 1
        });
        let (_, idle, if_busy) = &known[place];
        let if_busy = Lookup::new(self.nodes, t).of(if_busy);
        if *idle > 0.0 { if_busy + idle * self.service_tail(t) } else { if_busy }
    }
}
