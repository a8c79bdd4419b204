//! What the heading of a column says about it.

use crate::unit::Unit;

/// The words of a heading, in lower case: `responseTime (ms)` has three.
fn words(heading: &str) -> Vec<String> {
    let (mut spaced, mut before) = (String::new(), ' ');
    for c in heading.chars() {
        spaced.extend((before.is_ascii_lowercase() && c.is_ascii_uppercase()).then_some(' '));
        spaced.push(c);
        before = c;
    }
    spaced
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
        .collect()
}

fn has_any(heading: &str, known: &[&str]) -> bool {
    words(heading).iter().any(|word| known.contains(&word.as_str()))
}

/// The unit at the end of a heading, or in brackets. `min` may mean the least, and `/s` is a rate.
pub(in crate::files::latencies) fn unit(heading: &str) -> Option<Unit> {
    let bracketed = heading.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
    let is_rate = has_any(heading, &["per", "req", "ops", "mb", "kb", "requests"])
        && heading.to_lowercase().replace("per", "/").contains('/');
    let last = words(heading).pop().filter(|word| word != "min" && !is_rate && !heading.ends_with("'s"));
    bracketed.map(str::trim).find_map(Unit::spelled).or_else(|| Unit::spelled(&last?))
}

/// How surely a heading names a latency: 2 by its words, 1 by a unit or the word "time", or 0.
pub(in crate::files::latencies) fn likelihood(heading: &str) -> u8 {
    const LATENCY: [&str; 11] = [
        "latency",
        "latencies",
        "lat",
        "clat",
        "latenz",
        "latence",
        "latencia",
        "duration",
        "rtt",
        "responsetime",
        "antwortzeit",
    ];
    let is_time = has_any(heading, &["time", "times"]);
    if has_any(heading, &["timestamp", "stamp", "epoch", "unix", "start", "end", "offset", "date"]) {
        0
    } else if has_any(heading, &LATENCY)
        || (is_time && has_any(heading, &["response", "resp", "service", "request"]))
    {
        2
    } else {
        u8::from(is_time || has_any(heading, &["elapsed", "delay"]) || unit(heading).is_some())
    }
}

/// Whether a heading, or the label of a row, names a statistic of many requests.
pub(in crate::files::latencies) fn is_statistic(heading: &str) -> bool {
    let is_percentile = |word: &String| {
        word.strip_prefix('p').is_some_and(|rest| rest.len() > 1 && rest.parse::<u32>().is_ok())
    };
    has_any(
        heading,
        &[
            "avg",
            "average",
            "mean",
            "median",
            "max",
            "maximum",
            "minimum",
            "percentile",
            "stddev",
            "mittelwert",
        ],
    ) || words(heading).iter().any(is_percentile)
}

/// Whether a cell labels a row that sums up the others.
pub(in crate::files::latencies) fn is_summary(cell: &str) -> bool {
    let label = cell.trim_end_matches(':');
    [
        "total",
        "totals",
        "grand total",
        "sum",
        "summe",
        "average",
        "avg",
        "mean",
        "median",
        "min",
        "max",
        "count",
        "stddev",
    ]
    .iter()
    .any(|known| label.eq_ignore_ascii_case(known))
}

/// Whether a heading names how often each value was seen.
pub(in crate::files::latencies) fn is_weight(heading: &str) -> bool {
    has_any(
        heading,
        &["count", "frequency", "freq", "percentile", "quantile", "probability", "weight", "samples"],
    )
}
