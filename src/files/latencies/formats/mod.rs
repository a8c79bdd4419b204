//! The formats. A new one is a file here and a line in [`read`].

mod fio;
mod hey;
mod hgrm;
mod hlog;
mod jmeter;
mod k6;
mod ping;
mod plain;
mod prometheus;
mod vegeta;
mod wrk2;

use super::Fault;
use super::collector::{Collector, FAILED, LOST, TITLE};
use super::lines::Lines;
use super::table::Table;
use super::value::quoted;

type Outcome = Result<(), Fault>;

/// A format's name, whether the start of a file is in it, and how to read the whole.
type Text = (&'static str, fn(&Lines) -> bool, fn(&mut Lines, &mut Collector) -> Outcome);
type Tabular = (&'static str, fn(&Table) -> bool, fn(&Table, &mut Lines, &mut Collector) -> Outcome);

const TEXTS: [Text; 7] = [
    ("k6 JSON", k6::is_json, k6::read_json),
    ("vegeta JSON", vegeta::is_json, vegeta::read_json),
    ("HdrHistogram log", hlog::recognises, hlog::read),
    ("wrk2", wrk2::recognises, wrk2::read),
    ("HdrHistogram percentiles", hgrm::recognises, hgrm::read),
    ("Prometheus", prometheus::recognises, prometheus::read),
    ("ping", ping::recognises, ping::read),
];

const TABLES: [Tabular; 5] = [
    ("JMeter CSV", jmeter::recognises, jmeter::read),
    ("k6 CSV", k6::is_csv, k6::read_csv),
    ("hey CSV", hey::recognises, hey::read),
    ("vegeta CSV", vegeta::is_csv, vegeta::read_csv),
    ("fio log", fio::recognises, fio::read),
];

/// Reads a file in the first format that recognises it, and returns that format's name.
pub(super) fn read(lines: &mut Lines, out: &mut Collector) -> Result<&'static str, Fault> {
    if lines.head().next().is_none() {
        return Err("it is empty".into());
    } else if let Some((name, _, read)) = TEXTS.iter().find(|(_, recognises, _)| recognises(lines)) {
        return read(lines, out).map(|()| *name);
    } else if is_json(lines) {
        return Err("it is JSON, but not one result of k6 or vegeta on each line; `jq -c '.[]'` puts an array's items on lines".into());
    }
    let table = Table::new(lines, out);
    let known = TABLES.into_iter().find(|(_, recognises, _)| recognises(&table));
    let (name, read) = known.map_or(("table", plain::read as _), |(name, _, read)| (name, read));
    read(&table, lines, out).map(|()| name)
}

/// Adds a request whose latency is in `cell`. A failure that took no time never got an answer.
fn request(cell: &str, has_failed: bool, out: &mut Collector) -> Outcome {
    if cell.is_empty() || (has_failed && super::value::number(cell) == Ok(0.0)) {
        out.remark(LOST, 1.0);
        return Ok(());
    }
    out.remark(FAILED, f64::from(u8::from(has_failed)));
    out.cell(cell)
}

/// Whether an HTTP status reports a failure. 0 stands for no response.
fn is_failure(status: &str) -> bool {
    status.parse().is_ok_and(|status: u32| status == 0 || status >= 400)
}

/// One line of a file that has a JSON object on each.
fn json<'a, T: serde::Deserialize<'a>>(line: &'a str) -> Result<T, Fault> {
    let cause = |fault: serde_json::Error| fault.to_string().replace(" at line 1", " at");
    serde_json::from_str(line)
        .map_err(|fault| format!("{} is not a whole result: {}", quoted(line), cause(fault)))
}

/// Passes over any lines above the first JSON object.
fn skip_title(lines: &mut Lines, out: &mut Collector) -> Outcome {
    let titles = lines.head().take_while(|line| !line.contains('}')).count();
    out.remark(TITLE, titles as f64);
    (0..titles).try_for_each(|_| lines.next().map(drop))
}

/// Whether the file is JSON of any shape.
fn is_json(lines: &Lines) -> bool {
    let first = lines.head().next().unwrap_or_default().trim();
    first.starts_with('{')
        || first.strip_prefix('[').is_some_and(|rest| {
            !rest.starts_with(char::is_alphabetic)
                && lines.head().any(|line| line.trim_end().ends_with([']', ',']))
        })
}

/// Whether the file has a JSON object on each line, and these keys among them.
fn has_json_keys(lines: &Lines, keys: &[&str]) -> bool {
    let has_keys = |line: &str| {
        line.trim_start().starts_with('{') && keys.iter().all(|key| line.contains(&format!("\"{key}\"")))
    };
    lines.head().take(20).any(has_keys)
}
