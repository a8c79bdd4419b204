//! Judging an option by its outcomes: whether it is allowed, and whether it is safe.

use super::assess::Outcomes;
use super::option::{Assumption, LEAST_HEADROOM, MOST_SLOWDOWN, Redundancy};
use super::{Objection, Outcome};
use crate::error::Error;
use crate::number::{Short, percentile, rounded};
use crate::system::{Cancel, Copies};

/// A number that is at its limit on paper may exceed it by this much.
const ROUNDING: f64 = 1e-6;

impl Outcomes<'_> {
    /// Why an option must not be used where servers `cancel` so, with either kind of copies that is
    /// left open.
    pub fn objection(&self, option: Redundancy, cancel: Cancel) -> Option<(Objection, String)> {
        let assumptions = self.goal.assumptions(cancel);
        let if_identical = || {
            let (kind, reason) = self.fault(option, *assumptions.get(1)?)?;
            Some((kind, format!("with identical copies, {reason}")))
        };
        let own = self.fault(option, assumptions[0]);
        own.or_else(|| self.excess_work(option, assumptions[0])).or_else(if_identical)
    }

    /// Why an option is not safe under one of the `assumptions`, if it is not.
    pub fn risk(&self, option: Redundancy, assumptions: &[Assumption]) -> Option<String> {
        let under = |&assumption: &Assumption| {
            let fault = self.fault(option, assumption).map(|(_, reason)| reason);
            let reason = fault.or_else(|| self.shortfall(option, assumption))?;
            Some(format!("{}{reason}", self.condition(assumption)))
        };
        // The risk that needs the fewest things to go wrong comes first.
        assumptions.iter().find_map(under)
    }

    pub fn excess_work(
        &self,
        option: Redundancy,
        assumption: Assumption,
    ) -> Option<(Objection, String)> {
        let extra = self.answer(option, assumption)?.extra_work?.value?;
        let reason =
            format!("its extra work of {} is above max-extra-work", Short(rounded(extra, 3)));
        (extra > self.goal.max_extra_work? + ROUNDING).then_some((Objection::TooCostly, reason))
    }

    fn fault(&self, option: Redundancy, assumption: Assumption) -> Option<(Objection, String)> {
        let busy = match self.get(option, assumption) {
            Some(Ok(outcome)) => outcome.latency.busy().value?,
            Some(Err(Error::Unstable(_))) => {
                return Some((Objection::Overload, "it overloads the servers".into()));
            }
            Some(Err(reason)) => return Some((Objection::NoAnswer, reason.to_string())),
            None => return Some((Objection::NoAnswer, "it was not tried".into())),
        };
        let reason = format!(
            "it keeps {} of the servers busy, which is above max-busy",
            Short(rounded(busy, 3))
        );
        (busy > self.goal.max_busy * (1.0 + ROUNDING)).then_some((Objection::TooBusy, reason))
    }

    /// How an option that has an answer falls short of headroom, or of the quantile with no copies.
    fn shortfall(&self, option: Redundancy, assumption: Assumption) -> Option<String> {
        let no_copies = self.cluster.no_copies();
        let own = self.answer(option, assumption).filter(|_| option != no_copies)?;
        if own.headroom < LEAST_HEADROOM {
            return Some(format!(
                "it is within {}% of its stability limit",
                100.0 * LEAST_HEADROOM
            ));
        }
        match self.get(no_copies, assumption)? {
            Ok(plain) => self.slowdown(own, plain),
            Err(Error::Unstable(_)) => None,
            Err(_) => Some("there is no answer without copies to compare it with".into()),
        }
    }

    /// The test is on the tail, whose interval is narrower than a quantile's beside a gap in the law.
    fn slowdown(&self, own: &Outcome, plain: &Outcome) -> Option<String> {
        let (name, bar) = (percentile(self.goal.level), MOST_SLOWDOWN * plain.time());
        let late = own.latency.tail(bar).ok().and_then(|tail| tail.number());
        if late.is_some_and(|late| late.value + late.error <= 1.0 - self.goal.level) {
            return None;
        }
        let percent = |ratio: f64| Short((100.0 * (ratio - 1.0)).round());
        Some(if own.time() > bar {
            format!(
                "its {name} is {}% worse than with no copies",
                percent(own.time() / plain.time())
            )
        } else {
            format!("its {name} may be {}% worse than with no copies", percent(MOST_SLOWDOWN))
        })
    }

    /// The words that lead a reason, for what the `assumption` adds to that which is known.
    fn condition(&self, assumption: Assumption) -> &'static str {
        let runs_on = self.goal.cancel.is_none() && assumption.cancel == Cancel::Never;
        let is_identical = self.goal.copies.is_none() && assumption.copies == Copies::Identical;
        match (runs_on, is_identical) {
            (true, true) => "if identical copies are not cancelled, ",
            (true, false) => "if copies are not cancelled, ",
            (false, true) => "with identical copies, ",
            (false, false) => "",
        }
    }
}
