//! A plan in words.

use crate::latency::report::percentile;
use crate::number::{Full, rounded};
use crate::sweep::Sweep;
use redq::{Cancel, Choice, Outcome, Plan, Unit};

const QUEUEING: &str = "times measured under load already include queueing, which the plan adds again. To measure \
                        service time, send one request at a time to an otherwise idle server";

/// A quantile this many times as long counts as worse.
const WORSE: f64 = 1.05;

fn time(value: f64, unit: Option<Unit>) -> String {
    format!(
        "{}{}",
        Full(rounded(value, 3)),
        unit.map(|unit| format!(" {unit}")).unwrap_or_default()
    )
}

fn quantile(outcome: Option<&redq::Result<Outcome>>) -> Option<f64> {
    outcome?.as_ref().ok()?.quantile.value
}

fn baseline(plan: &Plan) -> Option<&Choice> {
    plan.choices().iter().find(|choice| choice.system.send() == choice.system.need())
}

/// An option in a few words, for a legend.
pub fn label(choice: &Choice, unit: Option<Unit>) -> String {
    let (system, send) = (&choice.system, choice.system.send());
    match system.cancel() {
        _ if send == system.need() => "no redundancy".into(),
        _ if system.hedge_after() > 0.0 => {
            format!("send {send}, hedged after {}", time(system.hedge_after(), unit))
        }
        Cancel::Start => format!("send {send}, cancel on start"),
        _ => format!("send {send}, cancel on completion"),
    }
}

pub fn recommendation(plan: &Plan, level: f64, unit: Option<Unit>) -> String {
    let (best, name) = (plan.best(), percentile(level));
    let own = time(quantile(Some(&best.outcome)).unwrap_or(f64::INFINITY), unit);
    if best.system.send() == best.system.need() {
        return format!(
            "Recommendation: {best}, because no allowed option beats its {name} of {own}."
        );
    }
    let change = match quantile(baseline(plan).map(|plain| &plain.outcome)) {
        Some(before) => format!("{name} goes from {} to {own}", time(before, unit)),
        None if baseline(plan)
            .is_some_and(|plain| matches!(plain.outcome, Err(redq::Error::Unstable(_)))) =>
        {
            format!("the servers are not overloaded, and {name} is {own}")
        }
        None => format!("{name} is {own}"),
    };
    let work = match best
        .outcome
        .as_ref()
        .ok()
        .and_then(|outcome| outcome.extra_work?.value)
        .map(|extra| (100.0 * extra).round())
    {
        None | Some(0.0) => " with no extra work".into(),
        Some(percent) => {
            format!(" with {}% {} work", percent.abs(), if percent > 0.0 { "more" } else { "less" })
        }
    };
    let otherwise = quantile(best.if_identical.as_ref())
        .map(|other| time(other, unit))
        .filter(|other| *other != own);
    let otherwise =
        otherwise.map(|other| format!(", or {other} if a slow request is slow on every server"));
    format!(
        "Recommendation: {}, so that {change}{work}{}.",
        best.describe(unit),
        otherwise.unwrap_or_default()
    )
}

/// What to bear in mind before following the plan.
pub fn cautions(plan: &Plan, sweep: &Sweep, level: f64) -> Vec<String> {
    let is_unconfirmed = plan.choices().iter().any(|choice| {
        choice.system.servers() != sweep.point(0).system().ok().and_then(|system| system.servers())
    });
    let unconfirmed = "the rows with infinitely many servers were not confirmed for this many, and may be too hopeful";
    let cautions = [
        gamble(plan, sweep.clock),
        is_unconfirmed.then(|| unconfirmed.into()),
        sweep.measurement().and_then(|measured| measured.unsupported(&[level])),
        sweep.measurement().map(|_| QUEUEING.into()),
    ];
    cautions.into_iter().flatten().collect()
}

/// Says so if another option would be clearly better with identical copies, and the first choice
/// then worse than none.
fn gamble(plan: &Plan, unit: Option<Unit>) -> Option<String> {
    let if_identical = |choice: &Choice| quantile(choice.if_identical.as_ref());
    (if_identical(plan.best())? > WORSE * if_identical(baseline(plan)?)?).then_some(())?;
    let allowed = plan.choices().iter().filter(|choice| choice.ruled_out.is_none());
    let (safest, least) = allowed
        .filter_map(|choice| Some((choice, if_identical(choice)?)))
        .min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(format!(
        "if a slow request is slow on every server, the first choice is worse than no redundancy; the best is then to {}, at {}",
        safest.describe(unit),
        time(least, unit)
    ))
}
