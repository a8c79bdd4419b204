//! Equal servers: no job costs less than with the best start times for its copies (Theorem 4).
//!
//! The cost has many local minima, and any but the least would give a "bound" that is too low. So
//! the search starts from many schedules, with every number of copies among them.

use super::start_times::unit_cost;
use super::{Bound, STAGE, spread_times, unit_window};
use crate::central_queue::Cluster;
use crate::central_queue::cluster::Class;
use crate::error::{Error, Result};
use crate::numerics::Approx;
use crate::numerics::random::generator;
use crate::watch::Watch;
use rand::RngExt;
use rayon::prelude::*;

const MOST_SERVERS: usize = 16;

/// The ascending start times of a job's copies, from 0. Copies that never start are left out.
type Schedule = Vec<f64>;

/// The bound of Theorem 4, with the start times that attain it.
///
/// # Errors
/// [`Error::NoMethod`] unless there are at most 16 servers, all with the same law.
pub fn equal_servers_bound(cluster: &Cluster, watch: &Watch) -> Result<Bound> {
    if !cluster.is_equal() || cluster.servers() > MOST_SERVERS {
        return Err(Error::NoMethod(format!(
            "there is a bound for two servers, or for up to {MOST_SERVERS} equal ones"
        )));
    }
    let search = Search::new(cluster, watch);
    let mut best = if cluster.is_hopeless() { vec![0.0] } else { search.best()? };
    let throughput = Approx::exact(cluster.servers() as f64) / search.cost(&best, 1e-10);
    let margin = Approx::relative(1.0, if cluster.is_discrete() { 1e-11 } else { 1e-5 });
    best.resize(cluster.servers(), f64::INFINITY);
    Ok(Bound::new(
        cluster,
        "best start times (Joshi and Kaushal, Theorem 4), found numerically",
        throughput * margin,
        &best[1..],
    ))
}

struct Search<'a> {
    servers: usize,
    class: &'a Class,
    window: f64,
    /// The ages at which the cost has a kink, 0 included.
    corners: Vec<f64>,
    /// Gaps between starts that are worth trying.
    gaps: Vec<f64>,
    watch: &'a Watch,
}

impl<'a> Search<'a> {
    fn new(cluster: &'a Cluster, watch: &'a Watch) -> Self {
        let class = cluster.class(0);
        let mut corners: Vec<_> =
            [0.0].into_iter().chain(class.law.corners().into_iter().take(24)).collect();
        corners.dedup();
        let gaps = corners[1..]
            .iter()
            .copied()
            .chain(spread_times(class, 6))
            .filter(|&gap| gap > 0.0)
            .collect();
        Self {
            servers: cluster.servers(),
            class,
            window: unit_window(cluster),
            corners,
            gaps,
            watch,
        }
    }

    /// Eq. (30). With an atom at 0, a copy "at" 0 may also wait to see if the first ends at once.
    fn cost(&self, starts: &[f64], tolerance: f64) -> Approx {
        unit_cost(self.class, self.window, starts, tolerance)
    }

    fn score(&self, starts: Schedule) -> (f64, Schedule) {
        (self.cost(&starts, 1e-3).value, starts)
    }

    fn best(&self) -> Result<Schedule> {
        let is_discrete = self.class.atoms.is_some();
        let ranked = |mut scored: Vec<(f64, Schedule)>, keep: usize| {
            scored.sort_by(|a, b| a.0.total_cmp(&b.0));
            scored.dedup_by(|a, b| a.0 <= b.0 * (1.0 + 1e-9));
            scored.truncate(keep);
            scored
        };
        let starts = ranked(
            self.starting_schedules().into_par_iter().map(|starts| self.score(starts)).collect(),
            if is_discrete { 64 } else { 12 },
        );
        let rough = ranked(
            starts.into_par_iter().map(|start| self.descend(start, 3)).collect::<Result<_>>()?,
            2,
        );
        let polished = ranked(
            rough.into_par_iter().map(|start| self.descend(start, 10)).collect::<Result<_>>()?,
            1,
        );
        Ok(polished.into_iter().next().map_or(vec![0.0], |best| best.1))
    }

    /// Some copies at once and the rest in equal or growing waves, and random schedules.
    fn starting_schedules(&self) -> Vec<Schedule> {
        let mut schedules: Vec<_> = (1..=self.servers).map(|copies| vec![0.0; copies]).collect();
        for (&gap, at_once) in
            self.gaps.iter().flat_map(|gap| (1..self.servers).map(move |at_once| (gap, at_once)))
        {
            for (wave, growth) in [(1, 1.0), (1, 1.5), (at_once, 1.0), (self.servers, 1.0)] {
                let waves = |copy: usize| (copy + 1).saturating_sub(at_once).div_ceil(wave) as f64;
                schedules
                    .push((0..self.servers).map(|copy| gap * waves(copy).powf(growth)).collect());
            }
        }
        let mut random = generator(0, 0);
        for _ in 0..if self.gaps.is_empty() { 0 } else { 300 } {
            let (copies, chance) = (random.random_range(1..=self.servers), random.random::<f64>());
            let gap = |_| {
                if random.random::<f64>() < chance {
                    self.gaps[random.random_range(0..self.gaps.len())]
                } else {
                    0.0
                }
            };
            schedules.push(crate::law::running_totals(
                [0.0].into_iter().chain((0..copies).map(gap)).collect::<Vec<_>>().into_iter(),
            ));
        }
        schedules
    }

    /// Takes every move that helps, with steps that halve `halvings` times.
    fn descend(&self, mut best: (f64, Schedule), halvings: i32) -> Result<(f64, Schedule)> {
        let is_discrete = self.class.atoms.is_some();
        let least_gain = if is_discrete { 1e-13 } else { 2e-7 };
        for step in (1..=if is_discrete { 1 } else { halvings }).map(|halving| 0.5f64.powi(halving))
        {
            for _ in 0..50 {
                let before = best.0;
                for copy in 1..self.servers {
                    self.watch.report(STAGE)?;
                    let tried =
                        self.moves(&best.1, copy, step).into_iter().map(|moved| self.score(moved));
                    best = tried.fold(best, |best, other| {
                        if other.0 < best.0 * (1.0 - least_gain) { other } else { best }
                    });
                }
                if best.0 >= before * (1.0 - 5.0 * least_gain) {
                    break;
                }
            }
        }
        Ok(best)
    }

    /// Drops or adds this copy, or shifts it: alone, with those that start with it, or with all later ones.
    fn moves(&self, starts: &[f64], copy: usize, step: f64) -> Vec<Schedule> {
        let Some(&start) = starts.get(copy) else {
            let later = [0.0].iter().chain(&self.gaps).filter(|_| copy == starts.len());
            return later.map(|gap| [starts, &[starts[copy - 1] + gap]].concat()).collect();
        };
        let mut ends =
            vec![copy + 1, starts.partition_point(|&other| other <= start), starts.len()];
        ends.dedup();
        let mut moves = vec![starts[..copy].to_vec()];
        for end in ends {
            for shift in self.shifts(starts, copy..end, step) {
                let mut moved = starts.to_vec();
                moved[copy..end]
                    .iter_mut()
                    .for_each(|start| *start = crate::number::rounded(*start + shift, 14).max(0.0));
                moved.sort_by(f64::total_cmp);
                moves.push(moved);
            }
        }
        moves
    }

    /// For a discrete law the cost is piecewise linear, so the shifts to every kink are an exact line search.
    fn shifts(&self, starts: &[f64], moved: std::ops::Range<usize>, step: f64) -> Vec<f64> {
        let (start, before) = (starts[moved.start], starts[moved.start - 1]);
        if self.class.atoms.is_none() {
            let step = step
                * (start - before).max(0.25 * start).max(self.gaps.first().copied().unwrap_or(0.0));
            return self
                .corners
                .iter()
                .take(4)
                .map(|corner| before + corner - start)
                .chain([step, -step])
                .filter(|&shift| shift != 0.0)
                .collect();
        }
        let kinks = |copies: &[f64]| {
            copies
                .iter()
                .flat_map(|start| self.corners.iter().map(move |corner| start + corner))
                .collect::<Vec<_>>()
        };
        let (own, fixed) = (
            kinks(&starts[moved.clone()]),
            kinks(&[&starts[..moved.start], &starts[moved.end..]].concat()),
        );
        let mut shifts: Vec<_> = own
            .iter()
            .flat_map(|own| fixed.iter().map(move |fixed| fixed - own))
            .filter(|&shift| shift >= -start)
            .collect();
        shifts.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
        shifts.dedup();
        shifts.truncate(200);
        shifts
    }
}
