//! The study behind `redq plan`.

use super::questions::with_common;
use crate::error::Result;
use crate::options::Options;
use crate::parameters::table::{
    CANCEL, COPIES, DISCIPLINE, HEDGE_AFTER, LOAD, OPERATION, SEND, SERVERS, SYSTEM, TOPOLOGY,
};
use crate::parameters::{
    Arguments, Parameter, Point, Setting, Sweep, ValueKind, lists, method, saved, system,
};
use crate::plan::{Choice, Goal, Plan, plan_with};
use crate::report::{self, PlanReport, Results};
use crate::system::System;
use crate::warning::Warning;

const QUANTILE: Parameter = Parameter::new("quantiles", "p", ValueKind::Number)
    .help("The quantile of the response time to minimise")
    .or_else("0.99");

const MAX_SEND: Parameter = Parameter::new("max_send", "r", ValueKind::Count)
    .help("The most copies to consider")
    .or_else("need + 2");

const MAX_BUSY: Parameter = Parameter::new("max_busy", "FRACTION", ValueKind::Number)
    .help("The highest fraction of servers that may be at work")
    .or_else("1");

/// What the plan chooses itself.
const CHOSEN: &[Parameter] = &[SEND, CANCEL, HEDGE_AFTER];

/// A [`Plan`] for one system, with the files and units that the system was given in.
#[derive(Debug)]
pub struct PlanStudy {
    sweep: Sweep,
    system: System,
    goal: Goal,
    options: Options,
}

impl PlanStudy {
    /// The parameters that it knows. It refuses those that it does not [`accept`](Self::accepts).
    pub fn parameters() -> Vec<&'static Parameter> {
        with_common(&[QUANTILE, MAX_SEND, MAX_BUSY], SYSTEM)
    }

    /// Whether a parameter is of use in a plan, which is for equal FCFS servers and chooses their
    /// redundancy itself.
    pub fn accepts(parameter: &Parameter) -> bool {
        CHOSEN
            .iter()
            .chain(&[TOPOLOGY, DISCIPLINE])
            .chain(OPERATION)
            .all(|other| other.name != parameter.name)
    }

    /// Reads the `arguments` and any files that they name, and searches nothing yet.
    ///
    /// # Errors
    /// Bad input: an unknown parameter, one that the plan chooses, a list of values, or a system
    /// that cannot exist.
    pub fn new(arguments: &Arguments, options: &Options) -> Result<Self> {
        let arguments = &saved::resolve(arguments, &Self::parameters(), CHOSEN)?;
        let sweep = system::sweep(arguments, None)?;
        let options = method::options(arguments, options)?;
        check_one_system(&sweep)?;
        let mut goal = match arguments.parse(&QUANTILE, lists::numbers)?.as_deref() {
            None => Goal::default(),
            Some(&[level]) => Goal::default().quantile(level),
            Some(_) => return Err(QUANTILE.refuse("a plan has one target, so give one value")),
        };
        let system = sweep.point(0).system()?;
        if let Some(fraction) = arguments.parse(&MAX_BUSY, lists::number)? {
            goal = goal.max_busy(fraction);
        }
        if let Some(copies) = arguments.parse(&MAX_SEND, lists::one_whole)? {
            goal = goal.max_send(copies);
        }
        if sweep.has(&COPIES) {
            goal = goal.copies(system.copies());
        }
        Ok(Self { sweep, system, goal, options })
    }

    /// What a reader should know of its latency files.
    pub fn warnings(&self) -> Vec<Warning> {
        self.sweep.warnings()
    }

    /// Searches the options.
    ///
    /// # Errors
    /// Those of [`plan_with`].
    pub fn plan(&self) -> Result<Plan> {
        plan_with(&self.system, &self.goal, &self.options)
    }

    /// A row for each option of its `plan`, best first. The first has the advice.
    pub fn results(&self, plan: &Plan) -> Results<PlanReport> {
        report::plan::results(plan, &self.cautions(plan), |choice| self.point(choice))
    }

    /// What to bear in mind before following its `plan`, with what concerns a measured law.
    pub fn cautions(&self, plan: &Plan) -> Vec<Warning> {
        let mut cautions = plan.cautions(self.sweep.time_unit);
        cautions.extend(
            self.sweep.measurement().into_iter().flat_map(|own| own.cautions(plan.level())),
        );
        cautions
    }

    /// The system as it was given, with what the plan chose.
    pub(super) fn point(&self, choice: &Choice) -> Point {
        let size: &[Parameter] =
            if choice.system.servers().is_none() { &[SERVERS, LOAD] } else { &[] };
        let changed = CHOSEN
            .iter()
            .chain(size)
            .filter_map(|parameter| Setting::of(parameter, &choice.system));
        changed.fold(self.sweep.point(0), |point, setting| point.with(setting))
    }
}

fn check_one_system(sweep: &Sweep) -> Result<()> {
    sweep.require_traffic()?;
    if let Some(chosen) = CHOSEN.iter().find(|parameter| sweep.has(parameter)) {
        return Err(chosen.refuse("the plan chooses this itself; --max-send limits the copies"));
    }
    match sweep.swept().next() {
        Some(axis) => Err(axis[0].parameter.refuse("a plan is for one system, so give one value")),
        None => Ok(()),
    }
}
