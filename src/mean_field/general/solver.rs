//! The fixed point: a workload that one server takes on when all the others have it.
//!
//! More work elsewhere means more work here. So from idle servers the plain iteration rises to the
//! calmest solution, and acceleration only shortens the way.

use super::accuracy::{Accuracy, SIZE_STEP};
use super::cavity::{self, Crossing};
use super::grid::Grid;
use super::mesh::{self, Mesh};
use super::mesh_distribution::MeshDistribution;
use super::mixing::mix;
use super::model::Model;
use super::policies;
use super::refinement;
use crate::error::{Error, Result};
use crate::law::piecewise_tail::Corner;
use crate::numerics::anderson::Anderson;
use crate::numerics::piece::ORDER;

/// The mesh is not refined past this many panels, or this much work for a convolution. A law
/// of very many pieces gets less, because each weight is dearer.
const MOST_PANELS: usize = 1_000;
const MOST_WORK: usize = 500_000;

/// One search for a fixed point takes at most this many rounds.
pub(super) const MOST_ROUNDS: usize = 1_000;

/// Working out a weight costs about as much as using it this many times.
const SETUP: usize = 20;

/// A panel with this error is split at once. Smaller errors wait until a round changes little.
const GROSS: f64 = 3e-3;
pub(super) const LITTLE: f64 = 1e-2;

/// With fewer idle servers than this, the workload has run away.
const LEAST_IDLE: f64 = 1e-10;

pub(super) struct Solver<'a> {
    pub model: &'a Model,
    pub accuracy: Accuracy,
    pub grid: Grid,
    corners: Vec<Corner>,
    /// Whether the mesh is kept as it is.
    is_frozen: bool,
    pub mixer: Anderson,
    /// How far one accelerated step may leap.
    pub max_step: f64,
    pub workload: MeshDistribution,
    /// How far the workload still is from the fixed point on this mesh, in relative terms.
    pub unsettled: f64,
    /// The work of all rounds so far.
    pub work: usize,
}

impl<'a> Solver<'a> {
    /// Starts with all servers idle.
    pub fn new(model: &'a Model, accuracy: Accuracy) -> Self {
        let sizes = model.size.rule(SIZE_STEP);
        let corners = mesh::corners(model, &sizes);
        let mesh = Mesh::first(model, &corners, accuracy.depth);
        let mesh = mesh.with(mesh::jumps(model, &sizes, mesh.horizon()), 0);
        Self {
            model,
            accuracy,
            workload: MeshDistribution::new(
                &mesh,
                vec![(0.0, 1.0)],
                vec![[0.0; ORDER]; mesh.len()],
                0.0,
            ),
            grid: Grid::new(model, mesh, &sizes),
            corners,
            is_frozen: false,
            mixer: Anderson::default(),
            max_step: 1.0,
            unsettled: 0.0,
            work: 0,
        }
    }

    /// A solver whose mesh is this one's with every panel cut into `parts`, and stays so. It also
    /// samples the job size more closely.
    pub fn divided(&self, parts: usize) -> Self {
        let (mut mesh, sizes) =
            (self.grid.mesh.divided(parts), self.model.size.rule(SIZE_STEP * 0.6));
        if sizes.len() > self.grid.sizes.len() {
            mesh = mesh.with(mesh::jumps(self.model, &sizes, mesh.horizon()), 0);
        }
        Self {
            workload: self.workload.on(&mesh),
            grid: Grid::new(self.model, mesh, &sizes),
            corners: Vec::new(),
            is_frozen: true,
            mixer: Anderson::default(),
            ..*self
        }
    }

    fn move_to(&mut self, mesh: Mesh) {
        self.workload = self.workload.on(&mesh);
        self.grid = Grid::new(self.model, mesh, &self.grid.size_rule());
        self.mixer = Anderson::default();
        self.work += SETUP * self.grid.work();
    }

    /// Iterates to the fixed point at which parts arrive at `rate` for each server.
    pub fn settle(&mut self, rate: f64) -> Result<()> {
        for _ in 0..MOST_ROUNDS {
            let crossing = self.crossing()?;
            let next = self.respond_to(&crossing, rate)?;
            let idle = next.at_zero();
            if self.refine(&next, self.distance(&next) < LITTLE) {
                continue;
            }
            let change = self.advance(next)?;
            // The slowest mode dies out by about the idle fraction in each round.
            self.unsettled += change / idle;
            if change < self.accuracy.settled() * idle.max(0.01) {
                return Ok(());
            } else if idle < LEAST_IDLE {
                break;
            }
        }
        Err(unsettled())
    }

    /// The policy's term, when all other servers have the present workload.
    pub fn crossing(&mut self) -> Result<Crossing> {
        self.model.watch.report("solving")?;
        let binomial_terms =
            if self.model.need > 1 { self.model.need + self.model.spare } else { 1 };
        self.work += 2 * self.grid.work()
            + ORDER * self.grid.mesh.len() * self.grid.sizes.len() * binomial_terms;
        (self.work < self.accuracy.budget)
            .then(|| policies::of(self.model).crossing(self.model, &self.grid, &self.workload))
            .ok_or_else(unsettled)
    }

    /// The workload of one server under that term.
    pub fn respond_to(&self, crossing: &Crossing, rate: f64) -> Result<MeshDistribution> {
        let density = cavity::density(&self.grid, crossing, rate).ok_or_else(unsettled)?;
        Ok(MeshDistribution::normalised(&self.grid.mesh, 1.0, density))
    }

    /// Steps towards `next` and says how far away it was.
    pub fn advance(&mut self, next: MeshDistribution) -> Result<f64> {
        let change = self.distance(&next);
        if !(next.at_zero() > 0.0 && next.beyond[0] > 0.0) {
            return Err(unsettled());
        }
        (self.workload, self.unsettled) = mix(&mut self.mixer, &self.workload, next, self.max_step);
        Ok(change)
    }

    fn floor(&self) -> f64 {
        self.model.floor(self.accuracy.depth)
    }

    /// The largest relative change in the workload's tail, or in the idle fraction.
    pub fn distance(&self, next: &MeshDistribution) -> f64 {
        let floor = self.floor() * next.beyond[0].abs();
        let changes = next
            .beyond
            .iter()
            .zip(&self.workload.beyond)
            .map(|(new, old)| (new - old).abs() / (new.abs() + floor));
        changes.fold((1.0 - self.workload.at_zero() / next.at_zero()).abs(), f64::max)
    }

    /// Moves to a better mesh if `next` needs one, and says whether it did.
    pub fn refine(&mut self, next: &MeshDistribution, is_near: bool) -> bool {
        let Some(mesh) = self.better_mesh(next, is_near) else { return false };
        if is_near {
            self.workload = next.clone();
        }
        self.move_to(mesh);
        true
    }

    fn better_mesh(&self, next: &MeshDistribution, is_near: bool) -> Option<Mesh> {
        if self.is_frozen {
            return None;
        }
        let (mesh, Accuracy { tolerance, depth, .. }) = (&self.grid.mesh, self.accuracy);
        let (allowed, floor) = if is_near { (tolerance, self.floor()) } else { (GROSS, 1e-3) };
        let mut errors = refinement::errors(next, floor);
        if let Some(start) =
            is_near.then(|| policies::of(self.model).start(self.model, next)).flatten()
        {
            // Only the tail of this one matters, so its complement counts as 1.
            let start = MeshDistribution { atoms: vec![(0.0, 1.0)], ..start };
            errors
                .iter_mut()
                .zip(refinement::errors(&start, depth))
                .for_each(|(own, other)| *own = own.max(other));
        }
        let cuts = refinement::cuts(mesh, &errors, allowed, &self.corners, self.room());
        let octaves =
            refinement::octaves(self.model, next, 1e-2 * floor, 1e-3 * allowed * floor.max(1e-6));
        Some(mesh.with(cuts, octaves)).filter(|better| better.len() > mesh.len())
    }

    /// How many panels may still be added. The work grows at most as their square.
    pub fn room(&self) -> usize {
        let panels = self.grid.mesh.len();
        let dearness = 1.0
            + (self.model.service.piecewise_tail().tail.len() as f64 / 200.0).log2().max(0.0) * 0.7;
        let most = MOST_PANELS.min(
            (panels as f64 * (MOST_WORK as f64 / dearness / self.grid.work() as f64).sqrt())
                as usize,
        );
        Some(most.saturating_sub(panels)).filter(|room| 10 * room > panels).unwrap_or(0)
    }
}

pub(super) fn unsettled() -> Error {
    Error::NoMethod("the mean-field equation did not settle".into())
}
