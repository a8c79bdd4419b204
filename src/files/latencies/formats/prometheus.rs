//! A Prometheus scrape. A histogram is a family of cumulative `_bucket` series, one for each set of labels.

use super::Outcome;
use crate::files::latencies::Fault;
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::heading;
use crate::files::latencies::value::{number, quoted};
use crate::number::Short;
use std::collections::BTreeMap;

/// The most buckets, over all series of a metric.
const MOST_BUCKETS: usize = 500_000;

type Labels = BTreeMap<String, String>;

#[derive(Default)]
struct Series {
    /// Each upper bound, with the count up to it and its line.
    buckets: Vec<(f64, f64, usize)>,
}

pub(super) fn recognises(lines: &Lines) -> bool {
    lines.mentions("_bucket{")
        || lines.mentions("_bucket {")
        || lines.head().any(|line| line.starts_with("# TYPE ") || line.starts_with("# HELP "))
}

pub(super) fn read(lines: &mut Lines, out: &mut Collector) -> Outcome {
    // The selection may go on to labels, as in `name{handler="/"}`.
    let wanted = out
        .choice
        .wanted()
        .map(|wanted| parse(&wanted.to_lowercase()).map(|(name, labels, _)| (name.to_owned(), labels)))
        .transpose()?;
    out.choice.want(wanted.as_ref().map(|(name, _)| name.trim_end_matches("_bucket")));
    let filter = wanted.map(|(_, labels)| labels).unwrap_or_default();
    let (mut all, mut sums, mut buckets) =
        (BTreeMap::<Labels, Series>::new(), BTreeMap::<String, f64>::new(), 0);
    while let Some(line) = lines.next()? {
        let line = &line.to_lowercase();
        if line.trim_start().starts_with('#') || !(line.contains("_bucket") || line.contains("_sum")) {
            continue;
        }
        let (name, mut labels, value) = parse(line)?;
        let is_included = filter.iter().all(|(key, value)| labels.get(key) == Some(value));
        if let Some(metric) = name.strip_suffix("_sum").filter(|_| is_included && sums.len() < MOST_BUCKETS) {
            *sums.entry(metric.to_owned()).or_default() += number(value).unwrap_or(f64::NAN);
        } else if let (Some(metric), Some(bound)) = (name.strip_suffix("_bucket"), labels.remove("le"))
            && out.choice.admits("histograms", metric, &[])
            && is_included
        {
            let bound = if bound.trim_start_matches('+').eq_ignore_ascii_case("inf") {
                f64::INFINITY
            } else {
                number(&bound)?
            };
            let count = number(value)?;
            all.entry(labels).or_default().buckets.push((bound, count, lines.number()));
            buckets += 1;
        }
        if buckets > MOST_BUCKETS {
            return Err(format!("the limit for one metric is {MOST_BUCKETS} buckets"));
        }
    }
    let metric = out
        .choice
        .settle()?
        .ok_or("this scrape has no histogram, and other metrics give no distribution")?
        .to_owned();
    if all.is_empty() {
        return Err(format!("no series of {metric} has the labels given to --select"));
    }
    add_all(&metric, all, sums.get(&metric).copied(), out)
}

fn add_all(metric: &str, all: BTreeMap<Labels, Series>, sum: Option<f64>, out: &mut Collector) -> Outcome {
    heading::unit(metric).map_or(Ok(()), |unit| out.state_unit(unit))?;
    if let Some(labels) = all.keys().next().filter(|_| all.len() > 1) {
        let example =
            labels.iter().map(|(key, value)| format!("{key}={value:?}")).collect::<Vec<_>>().join(",");
        out.warnings
            .push(format!("{} series were added up; --select '{metric}{{{example}}}' picks one", all.len()));
    }
    let spread_sum = all.into_values().map(|series| series.add_to(out)).sum::<Result<f64, _>>()?;
    if out.overflow > 0.0 {
        out.warnings.push(format!("values above the last finite bucket were put at its bound, so the tail and the mean are too low: {}", out.overflow));
    }
    if let Some(ratio) =
        sum.map(|sum| spread_sum / sum).filter(|ratio| ratio.is_finite() && !(0.9..1.1).contains(ratio))
    {
        let ratio = Short(crate::number::rounded(ratio, 3));
        out.warnings.push(format!("the buckets are too coarse to trust: they give a mean that is {ratio} times the one in {metric}_sum"));
    }
    Ok(())
}

impl Series {
    /// Returns the sum of the values as they were spread.
    fn add_to(mut self, out: &mut Collector) -> Result<f64, Fault> {
        self.buckets.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut before, mut counted, mut sum) = (None, 0.0, 0.0);
        for (bound, total, line) in self.buckets {
            let at_line = |cause: &str| format!("line {line}: {cause}");
            let (from, count) = (before.unwrap_or(0.0), total - counted);
            if before == Some(bound) {
                return Err(at_line("this bucket comes twice; keep one scrape in the file"));
            } else if count < 0.0 {
                return Err(at_line(
                    "the count goes down, but buckets are cumulative; the scrape is damaged",
                ));
            } else if before.is_none() && bound.is_infinite() {
                return Err(at_line("the histogram has no finite bucket"));
            }
            let to = if bound.is_finite() { bound } else { from };
            out.overflow += if bound.is_finite() { 0.0 } else { count };
            out.bin(from, to, count).map_err(|cause| at_line(&cause))?;
            (before, counted, sum) = (Some(bound), total, sum + 0.5 * (from + to) * count);
        }
        if before.is_some_and(f64::is_finite) {
            out.warnings.push("a series has no +Inf bucket, so its slowest requests may be missing".into());
            out.warnings.dedup();
        }
        Ok(sum)
    }
}

/// The name, the labels and the value of `name{key="text",…} value timestamp`.
fn parse(line: &str) -> Result<(&str, Labels, &str), Fault> {
    let (line, mut labels) = (line.trim(), Labels::new());
    let (name, mut rest) = line.split_at(line.find(['{', ' ', '\t']).unwrap_or(line.len()));
    if let Some(inside) = rest.trim_start().strip_prefix('{') {
        rest = parse_labels(inside, &mut labels)
            .ok_or_else(|| format!("the labels of {} are not written as {{key=\"text\"}}", quoted(line)))?;
    }
    Ok((name, labels, rest.split_whitespace().next().unwrap_or_default()))
}

/// Returns what follows the closing brace.
fn parse_labels<'a>(mut rest: &'a str, labels: &mut Labels) -> Option<&'a str> {
    loop {
        rest = rest.trim_start_matches([' ', ',']);
        if let Some(after) = rest.strip_prefix('}') {
            return Some(after);
        }
        let (key, after) = rest.split_once('=')?;
        let (text, mut is_escaped) = (after.trim_start().strip_prefix('"')?, false);
        let end = text.find(|c| {
            let is_end = c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            is_end
        })?;
        labels.insert(key.trim().to_owned(), text[..end].to_owned());
        rest = &text[end + 1..];
    }
}
