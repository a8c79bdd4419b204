//! The search over copies, delay and budget.
//!
//! It is a race: a coarse grid gets short trials, and each round drops the losers, adds the nearer
//! neighbours of the leader, and lengthens the trials. It may stop after any round.

use super::Goal;
use super::option::{Assumption, Cluster, MOST_SLOWDOWN, Redundancy};
use super::sketch::{Sketch, Sketcher};
use super::space::Space;
use crate::error::Result;
use crate::options::Options;
use crate::system::Cancel;
use crate::system::views::Flow;

/// The length of the trials in each round, over that of the first.
const ROUNDS: [u64; 5] = [1, 1, 2, 4, 8];

/// A first trial sees this many jobs beyond the quantile, if the budget pays for it.
const FIRST_LATE_JOBS: f64 = 500.0;

/// A whole search takes about the work of this many first trials.
const TRIALS_PER_SEARCH: f64 = 300.0;

/// The options that go on to the next round.
const LEADERS: usize = 3;

/// Quantiles cannot be told apart if the logarithm of their ratio is within its error, which counts as
/// lying in this range.
const TIE: std::ops::RangeInclusive<f64> = 0.015..=0.1;

/// A budget is ample if it lengthens the quantile by less than this fraction, beyond the noise.
const AMPLE: f64 = 0.005;

/// The search keeps to this part of the slowdown and of the extra work that are allowed, so that its
/// winner passes the finer test that follows.
const SLOWDOWN_SHARE: f64 = 0.96;
const EXTRA_WORK_SHARE: f64 = 0.94;

/// So many sketches are made side by side.
const AT_ONCE: usize = 4;

/// What a winner must be.
#[derive(Debug, Clone)]
pub(super) struct Aim {
    /// It is ranked under the first, and must have headroom under all.
    pub assumptions: Vec<Assumption>,
    pub may_be_slower: bool,
    pub most_extra_work: f64,
}

impl Aim {
    /// The best option that is safe under these `assumptions`.
    pub fn safe(goal: &Goal, assumptions: Vec<Assumption>) -> Self {
        let most_extra_work = goal.max_extra_work.unwrap_or(f64::INFINITY);
        Self { assumptions, may_be_slower: false, most_extra_work }
    }
}

/// An option under an assumption, and the jobs of its trial.
type Case = (Redundancy, Assumption, u64);

type Ranked = Vec<(Redundancy, Sketch)>;

/// Searches of one space. They share their sketches.
pub(super) struct Search {
    pub space: Space,
    /// Whether the budget ran out in a first round.
    pub is_cut_short: bool,
    sketcher: Sketcher,
    stand_in: Cluster,
    /// The highest cost of a job that keeps within the goal's busy fraction.
    most_cost: f64,
    first_jobs: u64,
    sketches: Vec<(Case, Option<Sketch>)>,
    headroom: Vec<((Redundancy, Assumption), bool)>,
}

impl Search {
    /// Its trials are as long as the work of the `options` pays for in one search.
    pub fn new(
        cluster: &Cluster,
        goal: &Goal,
        space: Space,
        sketcher: Sketcher,
        options: &Options,
    ) -> Result<Self> {
        let stand_in = sketcher.stand_in(cluster)?;
        let widest = space.widest().unwrap_or(cluster.no_copies());
        let widest = stand_in.system(widest, goal.assumptions(space.cancel())[0])?;
        let wanted = FIRST_LATE_JOBS / (1.0 - goal.level);
        let flow = Flow::of(&widest);
        let cost_per_busy = match flow.total_speed.zip(flow.rate) {
            Some((speed, rate)) => speed / rate,
            None => flow.useful_work / flow.required_load()?,
        };
        Ok(Self {
            first_jobs: sketcher.affordable_jobs(&widest, TRIALS_PER_SEARCH, wanted, options),
            space,
            is_cut_short: false,
            sketcher,
            stand_in,
            most_cost: goal.max_busy * cost_per_busy,
            sketches: Vec::new(),
            headroom: Vec::new(),
        })
    }

    /// The cheapest option that is as fast as any, and then the fastest if that is another. There is
    /// none if nothing meets the `aim`, or the budget does not pay for the first round.
    pub fn winners(&mut self, aim: &Aim, options: &Options) -> Result<Vec<Redundancy>> {
        let (mut pool, mut last) = (self.space.first_options(), None);
        for (round, length) in ROUNDS.into_iter().enumerate() {
            let jobs = length * self.first_jobs;
            let leaders = within_budget(self.leaders(&pool, aim, jobs, options))?;
            self.is_cut_short |= round == 0 && leaders.is_none();
            let leaders = leaders.unwrap_or_default();
            let Some(&(fastest, _)) = leaders.first() else { break };
            pool = leaders.iter().map(|leader| leader.0).collect();
            pool.extend(self.space.neighbours(fastest, round + 1));
            last = Some((leaders, jobs));
        }
        let Some((leaders, jobs)) = last else { return Ok(Vec::new()) };
        let mut winners = vec![cheapest_tie(&leaders), leaders[0]];
        winners.dedup_by_key(|winner| winner.0);
        let capped = |(option, sketch): (Redundancy, Sketch)| {
            let capped = self.with_least_budget(option, &sketch, aim, jobs, options);
            Ok(within_budget(capped)?.unwrap_or(option))
        };
        winners.into_iter().map(capped).collect()
    }

    /// The fastest few of the `pool` that meet the `aim`, and any cheaper one that ties with the first.
    fn leaders(
        &mut self,
        pool: &[Redundancy],
        aim: &Aim,
        jobs: u64,
        options: &Options,
    ) -> Result<Ranked> {
        let mut ranked = self.sketch_all(pool, aim.assumptions[0], jobs, options)?;
        ranked.sort_by(|a, b| a.1.quantile().total_cmp(&b.1.quantile()));
        let mut leaders = Ranked::new();
        for (option, sketch) in ranked {
            let is_of_use = leaders.len() < LEADERS
                || (is_tie(&sketch, &leaders[0].1)
                    && sketch.cost() < cheapest_tie(&leaders).1.cost());
            if is_of_use && self.meets(option, aim, jobs, options)? {
                leaders.push((option, sketch));
            }
        }
        Ok(leaders)
    }

    fn meets(
        &mut self,
        option: Redundancy,
        aim: &Aim,
        jobs: u64,
        options: &Options,
    ) -> Result<bool> {
        let no_copies = self.stand_in.no_copies();
        for (place, &assumption) in aim.assumptions.iter().enumerate() {
            let both = self.sketch_all(&[option, no_copies], assumption, jobs, options)?;
            let sketch_of = |wanted| both.iter().find(|own| own.0 == wanted).map(|own| own.1);
            let Some(own) = sketch_of(option) else { return Ok(false) };
            let plain = sketch_of(no_copies);
            let bar = |plain: Sketch| SLOWDOWN_SHARE * MOST_SLOWDOWN * plain.quantile();
            let is_slow =
                !aim.may_be_slower && plain.is_some_and(|plain| own.quantile() > bar(plain));
            let useful_work =
                plain.map_or(Flow::of(&self.stand_in.0).useful_work, |own| own.cost());
            let extra_work = own.cost() / useful_work - 1.0;
            let is_costly = place == 0 && extra_work > EXTRA_WORK_SHARE * aim.most_extra_work;
            if is_slow || is_costly || own.cost() > self.most_cost {
                return Ok(false);
            }
        }
        for &assumption in &aim.assumptions {
            if !self.has_headroom(option, assumption, options)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn has_headroom(
        &mut self,
        option: Redundancy,
        assumption: Assumption,
        options: &Options,
    ) -> Result<bool> {
        let is_sure = self.stand_in.always_has_headroom(option);
        if is_sure || assumption.cancel == Cancel::Never {
            return Ok(is_sure);
        }
        if let Some((_, known)) = self.headroom.iter().find(|own| own.0 == (option, assumption)) {
            return Ok(*known);
        }
        let found =
            self.sketcher.has_headroom(&self.stand_in.system(option, assumption)?, options)?;
        self.headroom.push(((option, assumption), found));
        Ok(found)
    }

    /// The same hedge under the least budget that is ample, found by bisection. A budget that seldom
    /// binds costs nothing, and bounds the harm of a backlog.
    fn with_least_budget(
        &mut self,
        option: Redundancy,
        sketch: &Sketch,
        aim: &Aim,
        jobs: u64,
        options: &Options,
    ) -> Result<Redundancy> {
        let tighter = self.space.tighter(option);
        let (mut too_low, mut ample) = (0, tighter.len());
        while too_low < ample {
            let middle = (too_low + ample) / 2;
            let found =
                self.sketch_all(&tighter[middle..=middle], aim.assumptions[0], jobs, options)?;
            let loss = found.first().map(|own| own.1.ln_ratio(sketch));
            if loss.is_some_and(|loss| loss.value <= AMPLE + 0.5 * loss.error.min(*TIE.start()))
                && self.meets(tighter[middle], aim, jobs, options)?
            {
                ample = middle;
            } else {
                too_low = middle + 1;
            }
        }
        Ok(tighter.get(ample).copied().unwrap_or(option))
    }

    /// The distinct options of the `pool` that have a sketch.
    fn sketch_all(
        &mut self,
        pool: &[Redundancy],
        assumption: Assumption,
        jobs: u64,
        options: &Options,
    ) -> Result<Ranked> {
        let mut cases: Vec<Case> = Vec::new();
        for case in pool.iter().map(|&option| (option, assumption, jobs)) {
            if !cases.contains(&case) {
                cases.push(case);
            }
        }
        let missing: Vec<_> =
            cases.iter().copied().filter(|&case| self.known(case).is_none()).collect();
        for group in missing.chunks(AT_ONCE) {
            let made = options.share_out(group, AT_ONCE, |&(option, assumption, jobs), options| {
                self.sketcher.sketch(&self.stand_in.system(option, assumption)?, jobs, options)
            });
            for (&case, sketch) in group.iter().zip(made) {
                self.sketches.push((case, sketch?));
            }
        }
        Ok(cases.into_iter().filter_map(|case| Some((case.0, self.known(case)??))).collect())
    }

    fn known(&self, case: Case) -> Option<Option<Sketch>> {
        self.sketches.iter().find(|own| own.0 == case).map(|own| own.1)
    }
}

fn is_tie(sketch: &Sketch, fastest: &Sketch) -> bool {
    let gap = sketch.ln_ratio(fastest);
    gap.value <= gap.error.clamp(*TIE.start(), *TIE.end())
}

/// Of the `leaders` that tie with the first, the one with the least cost.
fn cheapest_tie(leaders: &Ranked) -> (Redundancy, Sketch) {
    let ties = leaders.iter().copied().filter(|own| is_tie(&own.1, &leaders[0].1));
    ties.min_by(|a, b| a.1.cost().total_cmp(&b.1.cost())).unwrap_or(leaders[0])
}

/// It is `None` if the budget ran out.
pub(super) fn within_budget<T>(outcome: Result<T>) -> Result<Option<T>> {
    outcome.map(Some).or_else(|error| if error.is_exhaustion() { Ok(None) } else { Err(error) })
}
