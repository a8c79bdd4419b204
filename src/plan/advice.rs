//! A plan in words.

use super::{Choice, Outcome, Plan};
use crate::error::{Error, Result};
use crate::number::{percentile, time};
use crate::unit::Unit;
use crate::warning::{Warning, WarningKind};

/// A quantile this many times as long counts as worse.
const WORSE: f64 = 1.05;

const UNCONFIRMED: &str = "the rows with infinitely many servers were not confirmed for this many, \
                           and may be too hopeful";

fn quantile(outcome: &Result<Outcome>) -> Option<f64> {
    outcome.as_ref().ok()?.quantile.value
}

fn if_identical(choice: &Choice) -> Option<f64> {
    quantile(choice.if_identical.as_ref()?)
}

impl Plan {
    /// What to do and what it gains, in one sentence, with times in `unit`.
    ///
    /// ```
    /// let system = redq::System::builder().load(0.3).service("1@0.9,20@0.1".parse()?).build()?;
    /// let plan = redq::plan(&system, &redq::Goal::default().max_send(2))?;
    /// assert!(plan.recommendation(None).starts_with("Recommendation: send"));
    /// # Ok::<(), redq::Error>(())
    /// ```
    pub fn recommendation(&self, unit: Option<Unit>) -> String {
        let best = self.best();
        let name = percentile(self.level());
        let own = time(best.quantile(), unit.map(Unit::name));
        if !best.system.is_redundant() {
            return format!(
                "Recommendation: {best}, because no allowed option beats its {name} of {own}."
            );
        }
        let shown = |value| time(value, unit.map(Unit::name));
        let baseline = self.baseline().map(|plain| &plain.outcome);
        let change = match baseline.and_then(quantile) {
            Some(before) => format!("{name} goes from {} to {own}", shown(before)),
            None if matches!(baseline, Some(Err(Error::Unstable(_)))) => {
                format!("the servers are not overloaded, and {name} is {own}")
            }
            None => format!("{name} is {own}"),
        };
        let otherwise = match if_identical(best).map(shown) {
            Some(other) if other != own => {
                format!(", or {other} if a slow request is slow on every server")
            }
            _ => String::new(),
        };
        let (action, work) = (best.describe(unit), self.extra_work_in_words());
        format!("Recommendation: {action}, so that {change} with {work}{otherwise}.")
    }

    /// What to bear in mind before following the plan, with times in `unit`. If the service law was
    /// read from a file, its `Measurement::cautions` apply too.
    pub fn cautions(&self, unit: Option<Unit>) -> Vec<Warning> {
        let is_unconfirmed = |choice: &Choice| choice.system.servers() != self.servers;
        let unconfirmed = self
            .choices
            .iter()
            .any(is_unconfirmed)
            .then(|| WarningKind::Unconfirmed.saying(UNCONFIRMED));
        self.identical_copies_warning(unit).into_iter().chain(unconfirmed).collect()
    }

    fn baseline(&self) -> Option<&Choice> {
        self.choices.iter().find(|choice| !choice.system.is_redundant())
    }

    fn extra_work_in_words(&self) -> String {
        let extra = self.outcome.extra_work.and_then(|extra| extra.value);
        match (100.0 * extra.unwrap_or(0.0)).round() {
            0.0 => "no extra work".into(),
            percent @ 0.0.. => format!("{percent}% more work"),
            percent => format!("{}% less work", -percent),
        }
    }

    /// Says so if, with identical copies, the first choice would be clearly worse than none.
    fn identical_copies_warning(&self, unit: Option<Unit>) -> Option<Warning> {
        if if_identical(self.best())? <= WORSE * if_identical(self.baseline()?)? {
            return None;
        }
        let allowed = self.choices.iter().filter(|choice| choice.ruled_out.is_none());
        let scored = allowed.filter_map(|choice| Some((choice, if_identical(choice)?)));
        let (safest, least) = scored.min_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(WarningKind::WorseIfIdentical.saying(format!(
            "if a slow request is slow on every server, the first choice is worse than no \
             redundancy; the best is then to {}, at {}",
            safest.describe(unit),
            time(least, unit.map(Unit::name))
        )))
    }
}
