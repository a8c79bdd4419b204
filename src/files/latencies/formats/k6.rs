//! The output of `k6 run --out csv` or `--out json`, in which the points of all metrics are interleaved.

use super::{Outcome, has_json_keys, is_failure, json, request, skip_title};
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::Table;
use crate::files::latencies::value::{Decimal, Notation};
use crate::unit::Unit;
use serde::Deserialize;
use serde_json::Value;

const DURATION: &str = "http_req_duration";

pub(super) fn is_csv(table: &Table) -> bool {
    table.column("metric_name").is_some() && table.column("metric_value").is_some()
}

pub(super) fn is_json(lines: &Lines) -> bool {
    has_json_keys(lines, &["metric", "type", "data"])
}

pub(super) fn read_csv(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    let [metric, value, expected, status] = ["metric_name", "metric_value", "expected_response", "status"]
        .map(|name| table.column(name).unwrap_or(usize::MAX));
    out.choice.want_by_default(DURATION);
    table.learn_notation(value, out)?;
    table.read(lines, out, |row, out| match is_wanted(row.get(metric), out)? {
        true => request(row.get(value), has_failed(row.get(expected), row.get(status)), out),
        false => Ok(()),
    })
}

#[derive(Deserialize)]
struct Entry {
    #[serde(rename = "type")]
    kind: String,
    metric: String,
}

#[derive(Deserialize)]
struct Point {
    data: Data,
}

#[derive(Deserialize)]
struct Data {
    value: f64,
    #[serde(default)]
    tags: Value,
}

pub(super) fn read_json(lines: &mut Lines, out: &mut Collector) -> Outcome {
    out.choice.want_by_default(DURATION);
    out.notation = Notation(Some(Decimal::Point));
    skip_title(lines, out)?;
    while let Some(line) = lines.next()? {
        let Entry { kind, metric } = json(line)?;
        if kind == "Point" && is_wanted(&metric, out)? {
            let Point { data: Data { value, tags } } = json(line)?;
            let [expected, status] =
                ["expected_response", "status"].map(|tag| tags[tag].as_str().unwrap_or_default());
            request(&value.to_string(), has_failed(expected, status), out)?;
        }
    }
    Ok(())
}

fn is_wanted(metric: &str, out: &mut Collector) -> Result<bool, String> {
    const TIMES: [&str; 7] =
        ["_duration", "_blocked", "_connecting", "_handshaking", "_sending", "_waiting", "_receiving"];
    let is_wanted = out.choice.admits("metrics", metric, &[]);
    if is_wanted && TIMES.iter().any(|end| metric.to_ascii_lowercase().ends_with(end)) {
        out.state_unit(Unit::Milliseconds)?;
    }
    Ok(is_wanted)
}

/// A script may say which statuses it expects.
fn has_failed(expected: &str, status: &str) -> bool {
    if expected.is_empty() { is_failure(status) } else { expected.eq_ignore_ascii_case("false") }
}
