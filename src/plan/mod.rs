//! Which redundancy should be used? This module searches the options and ranks them.

mod advice;
mod assess;
mod choice;
mod goal;
mod hedge;
mod precision;
mod sketch;

pub use choice::{Choice, Objection, Outcome};
pub use goal::Goal;

use crate::error::{Error, Result};
use crate::options::{Method, Options};
use crate::system::views::Plannable;
use crate::system::{Cancel, Copies, System};

/// The options of a system, best first.
#[derive(Debug, Clone)]
pub struct Plan {
    choices: Vec<Choice>,
    outcome: Outcome,
    level: f64,
    /// The servers of the system that was asked about.
    servers: Option<usize>,
    /// The method and seed that give the same numbers again.
    repeat_with: (Method, u64),
}

impl Plan {
    /// The option to use.
    pub fn best(&self) -> &Choice {
        &self.choices[0]
    }

    /// How the [`best`](Self::best) option turns out.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// The level of the quantile that the options are ranked by.
    pub fn level(&self) -> f64 {
        self.level
    }

    #[cfg_attr(not(feature = "study"), expect(dead_code))]
    pub(crate) fn method_and_seed(&self) -> (Method, u64) {
        self.repeat_with
    }

    /// Every option. Those that are allowed come first, ranked by the target quantile; in a finite
    /// system, the ones that were confirmed for its size come before the others.
    pub fn choices(&self) -> &[Choice] {
        &self.choices
    }
}

/// Compares no redundancy, cancel on start, cancel on completion and hedging, for each number of
/// copies.
///
/// `system` gives the servers, traffic, laws, need, batch and cancel delay, and may say that copies
/// are identical. The plan chooses the rest.
///
/// # Errors
/// [`Error::Invalid`] for a goal outside its range, [`Error::Conflict`] unless the system has a
/// load or rate and equal FCFS servers, and [`Error::Unstable`] or [`Error::Unresolved`] if no
/// option is allowed.
///
/// ```
/// let law = redq::Law::from_samples([1.0, 1.1, 0.9, 1.0, 1.2, 0.8, 1.0, 15.0])?;
/// let system = redq::System::builder().load(0.3).service(law).build()?;
/// let plan = redq::plan(&system, &redq::Goal::default().max_send(2))?;
/// assert_eq!(plan.best().system.send(), 2);
/// # Ok::<(), redq::Error>(())
/// ```
pub fn plan(system: &System, goal: &Goal) -> Result<Plan> {
    plan_with(system, goal, &Options::default())
}

/// The same as [`plan`], with the settings of any simulation. A precision applies to the target
/// quantile, and is 0.01 by default.
///
/// # Errors
/// Those of [`plan`] and [`Options::check`], and [`Error::Cancelled`] if the watcher says so.
///
/// ```
/// use redq::{Goal, Method, Options, System};
///
/// let system = System::builder().servers(500).load(0.3).service("1@0.9,20@0.1".parse()?).build()?;
/// let plan = redq::plan_with(&system, &Goal::default().max_send(2), &Options::default().method(Method::Analytic))?;
/// assert_eq!(plan.outcome().quantile.basis, redq::Basis::MeanField);
/// # Ok::<(), redq::Error>(())
/// ```
pub fn plan_with(system: &System, goal: &Goal, options: &Options) -> Result<Plan> {
    options.run(|options| search(system, goal, options))
}

fn search(system: &System, goal: &Goal, options: &Options) -> Result<Plan> {
    let goal = &goal.for_system(system)?;
    let planner = Planner { goal, options, searches_by_simulation: false };
    let candidates = planner.within(SEARCH_SHARE, |planner| planner.candidates(system))?;
    let mut choices = planner.assess_leaders(candidates)?;
    rank(&mut choices, system);
    planner.retune_hedges(&mut choices)?;
    rank(&mut choices, system);
    let bar = CONTENDING * choices[0].quantile();
    let contenders =
        choices.iter_mut().filter(|choice| choice.ruled_out.is_none() && choice.quantile() <= bar);
    contenders.take(MOST_CONTENDERS).try_for_each(|choice| planner.sharpen(choice))?;
    rank(&mut choices, system);
    let baseline = choices.iter().find(|choice| !choice.system.is_redundant());
    let baseline =
        baseline.and_then(|choice| choice.outcome.as_ref().ok()).map(|outcome| outcome.quantile);
    choices.iter_mut().for_each(|choice| choice.compare_with(baseline));
    match &choices[0] {
        Choice { ruled_out: None, outcome: Ok(outcome), .. } => Ok(Plan {
            outcome: outcome.clone(),
            choices,
            level: goal.level,
            servers: system.servers(),
            repeat_with: (options.method, options.seed),
        }),
        _ => Err(refusal(&choices)),
    }
}

fn rank(choices: &mut [Choice], asked: &System) {
    let class =
        |choice: &Choice| (choice.ruled_out.is_some(), choice.system.servers() != asked.servers());
    choices.sort_by(|a, b| class(a).cmp(&class(b)).then(a.quantile().total_cmp(&b.quantile())));
}

/// Why there is no plan, in terms of the option that comes nearest.
fn refusal(choices: &[Choice]) -> Error {
    let plain = choices.iter().find(|choice| !choice.system.is_redundant()).unwrap_or(&choices[0]);
    let objection = choices[0].ruled_out.as_deref().unwrap_or_default();
    match &plain.outcome {
        Err(reason) if choices[0].outcome.is_err() => reason.clone(),
        _ => Error::Unresolved(format!(
            "no option is allowed; the fastest is to {}, but {objection}",
            choices[0]
        )),
    }
}

#[derive(Clone, Copy)]
struct Planner<'a> {
    goal: &'a Goal,
    options: &'a Options,
    searches_by_simulation: bool,
}

/// The part of the budget for the search, and the part of that for the hedging delays.
const SEARCH_SHARE: f64 = 0.4;
const HEDGE_SHARE: f64 = 0.8;

/// So many options run side by side. The earlier ones are the more promising, and may take more.
const AT_ONCE: usize = 3;

/// In a finite system, this many options are simulated at a time.
const LEADERS: usize = 8;

/// More servers than this are slow to simulate, and near enough to infinitely many.
const MOST_SIMULATED: usize = 5_000;

/// Only the options that could be the best need a precise quantile: so many of those within this
/// factor of it.
const MOST_CONTENDERS: usize = 3;
const CONTENDING: f64 = 1.1;

/// The factors by which an unsafe hedge is put off.
const POSTPONEMENTS: [f64; 3] = [1.5, 2.5, 5.0];

fn plannable(system: &System) -> Result<Plannable> {
    Plannable::of(system).map_err(|reason| Error::Conflict(reason.into()))
}

impl Planner<'_> {
    /// Does the `work` on this `share` of the budget that is left.
    fn within<R>(self, share: f64, work: impl FnOnce(Planner) -> R) -> R {
        work(Planner { options: &self.options.part(share), ..self })
    }

    /// Does the `work` for each item, as [`Options::share_out`] does.
    fn share_out<T: Sync, R: Send>(
        self,
        items: &[T],
        at_once: usize,
        work: impl Fn(Planner, &T) -> R + Sync,
    ) -> Vec<R> {
        self.options
            .share_out(items, at_once, |item, options| work(Planner { options, ..self }, item))
    }

    /// No redundancy first, and then the others in the order of a rough estimate.
    fn candidates(self, system: &System) -> Result<Vec<System>> {
        let plain = system.to_builder().copies(self.goal.copies.unwrap_or(Copies::Independent));
        let plain = plain.send(system.need()).cancel(Cancel::Completion).hedge_after(0.0);
        let of_length = |planner: Planner, &send: &usize| -> Result<Vec<(f64, System)>> {
            let at_once = plain.clone().send(send).build()?;
            let hedged = planner.within(HEDGE_SHARE, |planner| planner.best_hedge(&at_once))?;
            let systems = [at_once.to_builder().cancel(Cancel::Start).build()?, at_once, hedged];
            systems.into_iter().map(|system| Ok((planner.score(&system)?, system))).collect()
        };
        let lengths: Vec<_> = (system.need() + 1..=self.goal.most_copies(system)).collect();
        let scored = self.share_out(&lengths, lengths.len(), of_length);
        let mut scored = scored.into_iter().collect::<Result<Vec<_>>>()?.concat();
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok([plain.build()?]
            .into_iter()
            .chain(scored.into_iter().map(|(_, system)| system))
            .collect())
    }

    /// Confirms the leading candidates for the system's own size, until one is allowed. The rest
    /// keep their numbers for infinitely many servers.
    fn assess_leaders(self, candidates: Vec<System>) -> Result<Vec<Choice>> {
        let mut choices: Vec<Choice> = Vec::new();
        for group in candidates.chunks(LEADERS) {
            let has_one = choices
                .iter()
                .any(|choice| choice.ruled_out.is_none() && choice.system.is_redundant());
            let assess = |planner: Planner, system: &System| match system.without_server_count() {
                Some(unbounded) if has_one || !self.confirms(system) => planner.assess(&unbounded),
                _ => planner.assess_with_room(system),
            };
            let assessed = self.share_out(group, AT_ONCE, assess);
            choices.extend(assessed.into_iter().collect::<Result<Vec<_>>>()?);
        }
        Ok(choices)
    }

    fn confirms(self, system: &System) -> bool {
        match self.options.method {
            Method::Auto => system.servers().is_none_or(|servers| servers <= MOST_SIMULATED),
            method => method == Method::Simulate,
        }
    }

    /// A hedge that was chosen for infinitely many servers may overload fewer, and is then put off.
    fn assess_with_room(self, system: &System) -> Result<Choice> {
        let first = self.assess(system)?;
        if first.ruled_out.is_some() && system.is_hedged() && system.servers().is_some() {
            for factor in POSTPONEMENTS {
                let later = self.assess(&hedge::delayed(system, factor * system.hedge_after())?)?;
                if later.ruled_out.is_none() {
                    return Ok(later);
                }
            }
        }
        Ok(first)
    }
}
