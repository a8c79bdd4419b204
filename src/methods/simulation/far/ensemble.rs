//! One weighted ensemble of paths. Its weights always sum to 1, and each step keeps every mean.

use super::curve::Weighted;
use super::jobs::{Jobs, Place, Scored};
use super::scheme::Scheme;
use super::subset::Subset;
use super::tuning::BULK_PROBES;
use crate::methods::simulation::LANES;
use crate::methods::simulation::input::Source;
use crate::methods::simulation::recursion::{Recursion, Servers};
use crate::methods::simulation::statistics::Outcomes;
use crate::numerics::random::{generator, unit};
use rand::Rng as _;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

#[derive(Debug, Clone, Copy)]
struct Path {
    weight: f64,
    score: f64,
    /// The place of its workloads and levels.
    state: usize,
    /// The jobs that it has served of its round. It is probed between two rounds.
    served: usize,
}

/// The states that paths share.
#[derive(Default)]
struct States {
    servers: usize,
    workloads: Vec<f64>,
    levels: Vec<f64>,
}

impl States {
    fn workloads(&self, path: Path) -> &[f64] {
        &self.workloads[path.state * self.servers..][..self.servers]
    }

    fn scored(&self, path: Path) -> Scored<'_> {
        Scored {
            levels: &self.levels[path.state * self.servers..][..self.servers],
            score: path.score,
        }
    }

    /// Adds a state, and returns its path.
    fn add(&mut self, scheme: &Scheme, workloads: impl Iterator<Item = f64>, weight: f64) -> Path {
        let start = self.workloads.len();
        self.workloads.extend(workloads);
        self.levels.resize(self.workloads.len(), 0.0);
        scheme.pools.fill_levels(&self.workloads[start..], &mut self.levels[start..]);
        Path {
            weight,
            score: scheme.pools.score(&self.levels[start..]),
            state: start / self.servers,
            served: 0,
        }
    }
}

pub(super) struct Ensemble<'a> {
    scheme: &'a Scheme<'a>,
    paths: Vec<Path>,
    states: States,
    /// The same after the step in hand.
    next: (Vec<Path>, States),
    servers: Servers,
    outcomes: Outcomes,
    jobs: Jobs<'a>,
    probe: Jobs<'a>,
    rng: Rng,
}

impl<'a> Ensemble<'a> {
    /// It starts from plain replications, after so many jobs of `warm_up`.
    pub fn new(scheme: &'a Scheme<'a>, seed: u64, stream: u64, warm_up: u64) -> Self {
        let (model, mut rng) = (scheme.model, generator(seed, !stream));
        let Subset { whole, share, .. } = scheme.subset;
        let mut plain =
            Recursion::new(whole, share * scheme.mean_gap, Source::new(whole, seed, stream));
        plain.advance(warm_up, &mut []);
        let empty = || States { servers: model.servers, ..States::default() };
        let (mut states, rows) = (empty(), &plain.workloads()[..model.servers]);
        let path = |lane| states.add(scheme, rows.iter().map(|row| row[lane]), 1.0 / LANES as f64);
        let paths = (0..LANES).map(path).collect();
        let mut servers = Servers::new(model);
        servers.worked = None;
        Self {
            scheme,
            paths,
            states,
            next: (Vec::new(), empty()),
            servers,
            outcomes: Outcomes::new(scheme.jobs, false),
            jobs: Jobs::new(scheme, scheme.jobs, &mut rng),
            probe: Jobs::probe(scheme, &mut rng),
            rng,
        }
    }

    /// Adds the response of one more job to what was `seen`, and moves each path to the end of its round or to
    /// its next rare part.
    pub fn step(&mut self, seen: &mut Weighted) {
        let mut paths = std::mem::take(&mut self.paths);
        let due = Vec::from_iter(paths.iter().copied().filter(|path| path.served == 0));
        self.probed(&due).chunks(LANES).for_each(|group| self.probe(group, seen));
        seen.total += due.iter().map(|path| path.weight).sum::<f64>();
        self.advance_twins(&mut paths);
        paths.chunks_mut(LANES).for_each(|group| self.advance_without_rare_parts(group));
        paths.clear();
        resample(&mut self.next.0, self.scheme, &mut self.rng, &mut paths);
        self.paths = paths;
        self.next.0.clear();
        std::mem::swap(&mut self.states, &mut self.next.1);
        self.next.1.workloads.clear();
    }

    fn load(&mut self, group: &[Path]) {
        for (lane, &path) in group.iter().enumerate() {
            self.servers.set_workloads(lane, self.states.workloads(path));
        }
    }

    /// Serves the jobs that were drawn in each path of a `group`, and keeps where those end. The paths count
    /// those jobs already.
    fn advance(&mut self, group: &[Path]) {
        self.load(group);
        let Scheme { jobs, mean_gap, .. } = *self.scheme;
        self.servers.serve_block(&self.jobs.block, jobs, mean_gap, &mut self.outcomes);
        let (rows, (paths, states)) = (self.servers.workloads(), &mut self.next);
        for (lane, path) in group.iter().enumerate() {
            let moved = states.add(self.scheme, rows.iter().map(|row| row[lane]), path.weight);
            paths.push(Path { served: path.served, ..moved });
        }
    }

    /// The `paths` to probe, each with the weight of one probe. The heavy ones are probed several times, since a
    /// job may be late there by its own draws.
    fn probed(&mut self, paths: &[Path]) -> Vec<Path> {
        let (mut probed, mut gap) = (Vec::new(), unit(self.rng.next_u64()));
        for &path in paths {
            let count = 1.0 + BULK_PROBES * paths.len() as f64 * path.weight;
            gap -= count;
            while gap < 0.0 {
                probed.push(Path { weight: path.weight / count, ..path });
                gap += 1.0;
            }
        }
        probed
    }

    /// Tries a job that is likely to be late in each path of a `group`, and leaves the paths as they were.
    fn probe(&mut self, group: &[Path], seen: &mut Weighted) {
        let (batch, mut weights) = (self.scheme.model.batch, [0.0; LANES]);
        self.probe.draw();
        for (lane, &path) in group.iter().enumerate() {
            let (state, part) = (self.states.scored(path), index_below(batch, &mut self.rng));
            self.probe.tilt(Place { part, lane }, state);
            // Any of the parts could have been the tilted one.
            let ratios = (0..batch).map(|part| self.probe.ratio(Place { part, lane }, state));
            weights[lane] = path.weight * batch as f64 / ratios.sum::<f64>();
        }
        self.load(group);
        self.servers.serve_block(&self.probe.block, 1, self.scheme.mean_gap, &mut self.outcomes);
        self.servers.workloads();
        let responses = self.outcomes.responses[0].iter().zip(weights).take(group.len());
        responses.for_each(|(&time, weight)| seen.add(time, weight));
    }

    /// Gives each of the `paths` a twin that meets a rare part in this round, if the proposal draws one.
    ///
    /// The twin's mean weight is the probability of that, and is taken from the path. It stops at its first rare
    /// part, so that a second one is tilted in turn.
    fn advance_twins(&mut self, paths: &mut [Path]) {
        let (&Scheme { jobs, model, .. }, mut twins) = (self.scheme, Vec::with_capacity(LANES));
        self.jobs.draw();
        for path in paths {
            if twins.len() == LANES {
                self.advance(&twins);
                twins.clear();
                self.jobs.draw();
            }
            let (state, lane) = (self.states.scored(*path), twins.len());
            let parts = (jobs - path.served) * model.batch;
            let place = Place { part: index_below(parts, &mut self.rng), lane };
            self.jobs.tilt(place, state);
            if !self.jobs.is_rare(place, state) {
                self.jobs.redraw(place);
                continue;
            }
            let is_first =
                (0..place.part).all(|part| !self.jobs.is_rare(Place { part, lane }, state));
            let share = if is_first { parts as f64 / self.jobs.ratio(place, state) } else { 0.0 };
            let (weight, count) = (share * path.weight, place.part / model.batch + 1);
            self.jobs.keep_first(count, lane);
            twins.push(Path { weight, served: (path.served + count) % jobs, ..*path });
            path.weight -= weight;
        }
        self.advance(&twins);
    }

    /// Moves a `group` of paths to the ends of their rounds. That is independent of their twins' weights.
    fn advance_without_rare_parts(&mut self, group: &mut [Path]) {
        self.jobs.draw();
        for (lane, path) in group.iter_mut().enumerate() {
            let (state, count) = (self.states.scored(*path), self.scheme.jobs - path.served);
            for place in (0..count * self.scheme.model.batch).map(|part| Place { part, lane }) {
                while self.jobs.is_rare(place, state) {
                    self.jobs.redraw(place);
                }
            }
            self.jobs.keep_first(count, lane);
            path.served = 0;
        }
        self.advance(group);
    }
}

fn index_below(count: usize, rng: &mut Rng) -> usize {
    (unit(rng.next_u64()) * count as f64) as usize
}

/// Each level keeps its weight, and shares it equally among as many of its `paths` as the others do, by
/// systematic resampling.
fn resample(paths: &mut Vec<Path>, scheme: &Scheme, rng: &mut Rng, kept: &mut Vec<Path>) {
    paths.retain(|path| path.weight > 0.0);
    paths.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
    let levels = levels(paths, scheme.floor);
    let count = (scheme.paths / levels.len()) as f64;
    for level in levels {
        let weight = level.iter().map(|path| path.weight).sum::<f64>() / count;
        let mut gap = weight * unit(rng.next_u64());
        for path in level {
            gap -= path.weight;
            while gap < 0.0 {
                kept.push(Path { weight, ..*path });
                gap += weight;
            }
        }
    }
}

/// Cuts some sorted `paths` where their running weight passes the `floor`, and each factor e above that.
fn levels(paths: &[Path], floor: f64) -> Vec<&[Path]> {
    let (mut levels, mut first, mut total, mut limit) = (Vec::new(), 0, 0.0, floor);
    for (index, path) in paths.iter().enumerate() {
        total += path.weight;
        if total > limit && index > first {
            levels.push(&paths[first..index]);
            first = index;
        }
        while total > limit {
            limit *= std::f64::consts::E;
        }
    }
    levels.push(&paths[first..]);
    levels
}
