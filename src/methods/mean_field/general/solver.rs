//! Fixed-point iteration for the workloads that the classes have when all other servers have them.
//!
//! The map is monotone: more work elsewhere means more work here. So plain iteration from idle
//! servers increases to the minimal fixed point, and acceleration only speeds that up. A stated policy need
//! not be monotone, so its steps are limited.

use super::accuracy::{
    Accuracy, COARSE_FLOOR, COARSE_TOLERANCE, FINER_SIZE_STEP, LAST_OCTAVE_SHARE, MAX_ITERATIONS,
    MAX_PANELS, MAX_WORK, MEASURED_SIZED_WORK, MIN_IDLE, MIN_REMAINDER_FLOOR, MIN_STOPPING_IDLE,
    NEAR_DISTANCE, PANELS_PER_ADDED, POINT_WORK, REMAINDER_SHARE, SETUP_COST, SIZE_STEP,
    STATED_WORK, TERM_WORK, WEIGHT_WORK,
};
use super::cavity::{self, Crossing};
use super::grid::Grid;
use super::mesh::{self, Mesh};
use super::mesh_distribution::{MeshDistribution, min_idle};
use super::mixing::mix;
use super::model::Model;
use super::policies;
use super::refinement;
use crate::base::{Error, Result};
use crate::model::law::piecewise_tail::Corner;
use crate::numerics::anderson::Anderson;
use crate::numerics::piece::ORDER;

/// The maximum Anderson step, in the logarithm of the density.
pub(super) const DEFAULT_MAX_STEP: f64 = 1.0;

pub(super) struct Solver<'a> {
    pub model: &'a Model,
    pub accuracy: Accuracy,
    pub grid: Grid,
    corners: Vec<Corner>,
    /// Whether the mesh is kept as it is.
    is_mesh_fixed: bool,
    pub mixer: Anderson,
    /// The limit on one accelerated step, in the logarithm of the density.
    pub max_step: f64,
    /// For each class.
    pub workloads: Vec<MeshDistribution>,
    /// The estimated relative distance from the fixed point on this mesh.
    pub iteration_error: f64,
    /// The work of all iterations so far, over the classes' allowance.
    pub work: usize,
}

impl<'a> Solver<'a> {
    /// Starts with all servers idle.
    pub fn new(model: &'a Model, accuracy: Accuracy) -> Result<Self> {
        if model.is_measured() && model.size.atoms().is_none() {
            model.require(MEASURED_SIZED_WORK)?;
        }
        let sizes = model.size_rule(SIZE_STEP);
        let corners = mesh::corners(model, &sizes);
        let mesh = Mesh::first(model, &corners, accuracy.depth);
        let mesh = mesh.with(mesh::jumps(model, &sizes, mesh.horizon()), 0);
        let no_density = vec![[0.0; ORDER]; mesh.len()];
        let idle = MeshDistribution::new(&mesh, vec![(0.0, 1.0)], no_density, 0.0);
        Ok(Self {
            model,
            accuracy,
            workloads: vec![idle; model.classes.len()],
            grid: Grid::new(model, mesh, &sizes)?,
            corners,
            is_mesh_fixed: false,
            mixer: Anderson::default(),
            max_step: DEFAULT_MAX_STEP,
            iteration_error: 0.0,
            work: 0,
        })
    }

    /// A solver on a fixed mesh, made by cutting every panel into `parts`. It also has a finer rule
    /// for the job size.
    pub fn divided(&self, parts: usize) -> Result<Self> {
        let mut mesh = self.grid.mesh.divided(parts);
        let sizes = self.model.size_rule(SIZE_STEP * FINER_SIZE_STEP);
        if sizes.len() > self.grid.sizes.len() {
            mesh = mesh.with(mesh::jumps(self.model, &sizes, mesh.horizon()), 0);
        }
        Ok(Self {
            workloads: self.workloads_on(&mesh),
            grid: Grid::new(self.model, mesh, &sizes)?,
            corners: Vec::new(),
            is_mesh_fixed: true,
            mixer: Anderson::default(),
            ..*self
        })
    }

    fn workloads_on(&self, mesh: &Mesh) -> Vec<MeshDistribution> {
        self.workloads.iter().map(|workload| workload.on(mesh)).collect()
    }

    /// The work of one convolution, as it counts against the solver's own limits.
    fn grid_work(&self) -> usize {
        self.grid.work() / self.model.classes.allowance()
    }

    fn move_to(&mut self, mesh: Mesh) -> Result<()> {
        self.workloads = self.workloads_on(&mesh);
        self.grid = Grid::new(self.model, mesh, &self.grid.size_rule())?;
        self.mixer = Anderson::default();
        self.work += SETUP_COST * self.grid_work();
        Ok(())
    }

    /// Iterates to the fixed point at which parts arrive at `rate` for each server.
    pub fn converge(&mut self, rate: f64) -> Result<()> {
        for _ in 0..MAX_ITERATIONS {
            let crossing = self.crossing()?;
            let (next, is_limited) =
                limited_step(self.model, rate, min_idle(&self.workloads), |rate| {
                    self.cavity_workloads(&crossing, rate).map(|next| (min_idle(&next), next))
                })?;
            let idle = min_idle(&next);
            let is_near = !is_limited && self.distance(&next) < NEAR_DISTANCE;
            if is_limited && idle > MIN_IDLE {
                (self.workloads, self.mixer) = (next.clone(), Anderson::default());
                self.refine(&next, false)?;
                continue;
            } else if self.refine(&next, is_near)? {
                continue;
            }

            let change = self.advance(next)?;
            // The slowest mode contracts by a factor of about 1 − idle per iteration.
            self.iteration_error += change / idle;
            if change < self.accuracy.iteration_tolerance() * idle.max(MIN_STOPPING_IDLE) {
                return Ok(());
            }
            if idle < MIN_IDLE {
                break;
            }
        }
        Err(no_convergence())
    }

    /// The policy's term, when all other servers have the present workloads.
    pub fn crossing(&mut self) -> Result<Crossing> {
        let model = self.model;
        let binomial_terms = if model.need > 1 { model.need + model.spare } else { 1 };
        let binomials = ORDER * self.grid.mesh.len() * self.grid.sizes.len();
        let point_work = POINT_WORK + TERM_WORK * binomial_terms as f64;
        let lags = model.lags().len() as f64;
        let work = WEIGHT_WORK * self.grid.work() as f64 + lags * point_work * binomials as f64;
        model.spend(if model.own().is_some() { STATED_WORK * work } else { work })?;
        self.work += 2 * self.grid_work() + binomials * binomial_terms;
        if self.work >= self.accuracy.budget {
            return Err(no_convergence());
        }
        Ok(policies::of(model).crossing(model, &self.grid, &self.workloads))
    }

    /// The workload of one server of a `class` under that term.
    pub fn cavity_workload(
        &self,
        crossing: &Crossing,
        class: usize,
        rate: f64,
    ) -> Result<MeshDistribution> {
        let points = ORDER * self.grid.mesh.len() * self.grid.sizes.len();
        let weights = self.grid.class_work(class);
        self.model.spend(WEIGHT_WORK * weights as f64 + POINT_WORK * points as f64)?;
        let density =
            cavity::density(&self.grid, crossing, class, rate).ok_or_else(no_convergence)?;
        Ok(MeshDistribution::normalised(&self.grid.mesh, 1.0, density))
    }

    /// The [`cavity_workload`](Self::cavity_workload) of each class.
    pub fn cavity_workloads(
        &self,
        crossing: &Crossing,
        rate: f64,
    ) -> Result<Vec<MeshDistribution>> {
        (0..self.workloads.len()).map(|class| self.cavity_workload(crossing, class, rate)).collect()
    }

    /// Takes an accelerated step towards `next`, and returns the distance to `next`.
    pub fn advance(&mut self, next: Vec<MeshDistribution>) -> Result<f64> {
        let change = self.distance(&next);
        let is_distribution =
            |next: &MeshDistribution| next.at_zero() > 0.0 && next.beyond[0] > 0.0;
        if !next.iter().all(is_distribution) {
            return Err(no_convergence());
        }
        (self.workloads, self.iteration_error) =
            mix(&mut self.mixer, &self.workloads, next, self.max_step);
        Ok(change)
    }

    fn floor(&self) -> f64 {
        self.model.floor(self.accuracy.depth)
    }

    /// The largest relative change in a class's workload tail, or in its idle fraction.
    pub fn distance(&self, next: &[MeshDistribution]) -> f64 {
        let floor = self.floor();
        let of_class = |(last, next): (&MeshDistribution, &MeshDistribution)| {
            let floor = floor * next.beyond[0].abs();
            let tails = next.beyond.iter().zip(&last.beyond);
            let tail_changes = tails.map(|(new, old)| (new - old).abs() / (new.abs() + floor));
            let idle_change = (1.0 - last.at_zero() / next.at_zero()).abs();
            tail_changes.fold(idle_change, f64::max)
        };
        self.workloads.iter().zip(next).map(of_class).fold(f64::NAN, f64::max)
    }

    /// Refines the mesh if `next` needs it, and returns whether it did. The full tolerance applies
    /// only if `next` is near the fixed point.
    pub fn refine(&mut self, next: &[MeshDistribution], is_near: bool) -> Result<bool> {
        let Some(mesh) = self.better_mesh(next, is_near) else { return Ok(false) };
        if is_near {
            self.workloads = next.to_vec();
        }
        self.move_to(mesh)?;
        Ok(true)
    }

    fn better_mesh(&self, next: &[MeshDistribution], is_near: bool) -> Option<Mesh> {
        if self.is_mesh_fixed {
            return None;
        }
        let (tolerance, floor) = if is_near {
            (self.accuracy.tolerance, self.floor())
        } else {
            (COARSE_TOLERANCE, COARSE_FLOOR)
        };
        let starts =
            if is_near { policies::of(self.model).starts(self.model, next) } else { vec![] };
        let start_errors = starts.into_iter().map(|start| {
            // Only the tail of this one matters, so its complement counts as 1.
            let start = MeshDistribution { atoms: vec![(0.0, 1.0)], ..start };
            refinement::errors(&start, self.accuracy.depth)
        });
        let workload_errors = next.iter().map(|next| refinement::errors(next, floor));
        let errors = refinement::largest(workload_errors.chain(start_errors));
        let mesh = &self.grid.mesh;
        let cuts = refinement::cuts(mesh, &errors, tolerance, &self.corners, self.panels_left());
        let last_mass = LAST_OCTAVE_SHARE * floor;
        let remainder_error = REMAINDER_SHARE * tolerance * floor.max(MIN_REMAINDER_FLOOR);
        let octaves = |next| refinement::octaves(self.model, next, last_mass, remainder_error);
        let better = mesh.with(cuts, next.iter().map(octaves).fold(0, i32::max));
        (better.len() > mesh.len()).then_some(better)
    }

    /// The number of panels that may still be added. The work is at most quadratic in the panels.
    pub fn panels_left(&self) -> usize {
        let panels = self.grid.mesh.len();
        let work_growth = MAX_WORK as f64 / self.model.weight_cost() / self.grid_work() as f64;
        let affordable = (panels as f64 * work_growth.sqrt()) as usize;
        let left = MAX_PANELS.min(affordable).saturating_sub(panels);
        if PANELS_PER_ADDED * left > panels { left } else { 0 }
    }
}

/// The next workloads, and whether they are for less than the `rate`. A `step` gives them with their idle fraction.
///
/// Under a stated policy, idle servers may draw more copies than one can serve. So the rate is lowered until a
/// part of those that are `idle` stays so.
#[inline(always)]
pub(super) fn limited_step<T>(
    model: &Model,
    rate: f64,
    idle: f64,
    mut step: impl FnMut(f64) -> Result<(f64, T)>,
) -> Result<(T, bool)> {
    const IDLE_KEPT: f64 = 0.25;
    const LOWER: f64 = 0.9;
    let mut lower = rate;
    loop {
        match step(lower) {
            outcome if model.own().is_none() => return Ok((outcome?.1, false)),
            Ok((left, next)) if left >= IDLE_KEPT * idle => return Ok((next, lower < rate)),
            _ if lower < 0.5 * model.safe_rate() => return Err(no_convergence()),
            _ => model.spend(0.0)?,
        }
        lower *= LOWER;
    }
}

pub(super) fn no_convergence() -> Error {
    Error::NoMethod("the mean-field fixed-point iteration did not settle".into())
}
