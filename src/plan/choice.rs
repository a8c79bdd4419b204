//! One option of a plan, and how it turns out.

use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::latency::Latency;
use crate::number::Full;
use crate::system::{Cancel, System};
use crate::unit::Unit;
use std::fmt;

/// One way to use redundancy. It displays as an instruction, such as "use no redundancy".
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Choice {
    /// The system that uses it. It has infinitely many servers if the option was not confirmed for
    /// a finite number.
    pub system: System,
    /// How it turns out, or why it has no steady state.
    pub outcome: Result<Outcome>,
    /// The same with identical copies, unless the goal said how copies are related.
    pub if_identical: Option<Result<Outcome>>,
    /// The target quantile without redundancy, over the one with this option.
    pub gain: Option<Estimate>,
    /// Why the option must not be used, if it must not.
    pub ruled_out: Option<String>,
    /// The kind of that reason.
    pub objection: Option<Objection>,
}

/// Why an option is ruled out, with its own copies or with identical ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Objection {
    /// It overloads the servers.
    Overload,
    /// It keeps more servers at work than the goal allows.
    TooBusy,
    /// Its quantile could not be found, or it could not be shown to be stable.
    NoAnswer,
}

/// How an option turns out under one assumption about its copies.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Outcome {
    /// The whole answer, as [`latency`](crate::latency()) gives it.
    pub latency: Latency,
    /// The target quantile of the response time.
    pub quantile: Estimate,
    /// The server time beyond that of the needed copies, as a fraction of it. It may be negative,
    /// and there is none if the mean service time is infinite.
    pub extra_work: Option<Estimate>,
    /// The stability limit. There is none if the mean service time is infinite.
    pub max_load: Option<Estimate>,
    /// If it was simulated, the [`Options::jobs`](crate::Options::jobs) that give the same numbers
    /// again.
    pub jobs: Option<u64>,
}

impl Choice {
    /// The target quantile, or infinity.
    pub(super) fn quantile(&self) -> f64 {
        self.outcome
            .as_ref()
            .ok()
            .and_then(|outcome| outcome.quantile.value)
            .unwrap_or(f64::INFINITY)
    }

    pub(super) fn compare_with(&mut self, baseline: Option<Estimate>) {
        let own = self
            .outcome
            .as_ref()
            .ok()
            .map(|outcome| outcome.quantile)
            .filter(|own| own.value.is_some_and(|value| value > 0.0));
        self.gain =
            own.zip(baseline).filter(|_| self.system.is_redundant()).and_then(|(own, baseline)| {
                // A ratio is only as sound as the weaker of its terms.
                let weaker = if baseline.basis == Basis::Simulation || own.basis == Basis::Exact {
                    baseline
                } else {
                    own
                };
                Some(Estimate::new(weaker.basis, weaker.method, baseline.number()? / own.number()?))
            });
    }

    /// The option as an instruction, with any delay in `unit`.
    pub fn describe(&self, unit: Option<Unit>) -> String {
        let (need, send) = (self.system.need(), self.system.send());
        let delay = Full(self.system.hedge_after());
        let unit = unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        let count = need.to_string();
        let [copies, those, start, finish] = match need {
            1 => ["copy", "one", "starts", "finishes"],
            _ => ["copies", &count, "start", "finish"],
        };
        match self.system.cancel() {
            _ if send == need => "use no redundancy".into(),
            _ if self.system.is_hedged() => format!(
                "send {need} {copies}, and {} more if the request is not done after {delay}{unit}",
                send - need
            ),
            Cancel::Start => format!("send {send} copies and cancel the rest when {those} {start}"),
            _ => format!("send {send} copies and cancel the rest when {those} {finish}"),
        }
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(None))
    }
}
