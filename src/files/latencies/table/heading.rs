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

/// The unit in a heading's brackets, or else at its end.
pub(in crate::files::latencies) fn unit(heading: &str) -> Option<Unit> {
    // In a heading that has small letters, US is a country.
    let heading =
        if heading.contains(char::is_lowercase) { heading.replace("US", "-") } else { heading.to_owned() };
    let mut bracketed = heading.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
    let joined = |text: &str| Unit::spelled(&text.trim().trim_start_matches("in ").replace([' ', '-'], ""));
    if let Some(unit) = bracketed.find_map(joined) {
        return Some(unit);
    }
    let outside = heading.split(['(', '[']).next().unwrap_or_default().trim_end();
    let words = words(outside);
    let (last, before) = (words.last()?, words.iter().rev().nth(1).map_or("", String::as_str));
    // `30 s` is a duration, `per s` and `/s` are rates, `min` may be the least, and `?s` has lost a letter.
    let is_other = before.parse::<f64>().is_ok()
        || before == "per"
        || last == "min"
        || ["/s", "/sec", "'s", "?s", "\u{fffd}s"].iter().any(|end| outside.to_lowercase().ends_with(end));
    Unit::spelled(&format!("{before}{last}")).or_else(|| Unit::spelled(last)).filter(|_| !is_other)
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

/// Whether a cell surely labels a row that sums up the others.
pub(super) fn is_total(cell: &str) -> bool {
    is_one_of(cell, &["total", "totals", "grand total", "summe", "gesamt", "average", "mittelwert"])
}

/// Whether it may, or may as well be the name of an operation.
pub(super) fn may_be_total(cell: &str) -> bool {
    is_one_of(
        cell,
        &["sum", "avg", "mean", "median", "min", "max", "count", "stddev", "p50", "p90", "p95", "p99"],
    )
}

fn is_one_of(cell: &str, labels: &[&str]) -> bool {
    labels.iter().any(|label| cell.trim_end_matches(':').eq_ignore_ascii_case(label))
}

/// Whether a heading names how often each value was seen.
pub(in crate::files::latencies) fn is_weight(heading: &str) -> bool {
    has_any(
        heading,
        &["count", "frequency", "freq", "percentile", "quantile", "probability", "weight", "samples"],
    )
}
