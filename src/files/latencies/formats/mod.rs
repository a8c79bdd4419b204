//! The formats. A new one is a file here and a line in [`TEXTS`] or [`TABLES`].

mod fio;
mod hey;
mod hgrm;
mod hlog;
mod jmeter;
mod json;
mod k6;
mod log;
mod pattern;
mod ping;
mod plain;
mod prometheus;
mod vegeta;
mod wrk2;

pub(super) use pattern::Pattern;

use super::Fault;
use super::collector::Collector;
use super::lines::Lines;
use super::table::Table;

type Outcome = Result<(), Fault>;

/// A format's name, whether the start of a file is in it, and how to read the whole.
type Text = (&'static str, fn(&Lines) -> bool, fn(&mut Lines, &mut Collector) -> Outcome);
type Tabular =
    (&'static str, fn(&Table) -> bool, fn(&Table, &mut Lines, &mut Collector) -> Outcome);

const TEXTS: [Text; 10] = [
    ("k6 JSON", k6::is_json, k6::read_json),
    ("vegeta JSON", vegeta::is_json, vegeta::read_json),
    ("JMeter XML", jmeter::is_xml, jmeter::read_xml),
    ("JSON lines", json::is_lines, json::read_lines),
    ("JSON", json::is_document, json::read_document),
    ("HdrHistogram log", hlog::recognises, hlog::read),
    ("wrk2", wrk2::recognises, wrk2::read),
    ("HdrHistogram percentiles", hgrm::recognises, hgrm::read),
    ("Prometheus", prometheus::recognises, prometheus::read),
    ("ping", ping::recognises, ping::read),
];

const TABLES: [Tabular; 4] = [
    ("JMeter CSV", jmeter::is_csv, jmeter::read_csv),
    ("k6 CSV", k6::is_csv, k6::read_csv),
    ("hey CSV", hey::recognises, hey::read),
    ("vegeta CSV", vegeta::is_csv, vegeta::read_csv),
];

/// Reads a file by the user's `pattern`, or in the first format that recognises it. Returns the
/// format's name.
pub(super) fn read(
    pattern: Option<&Pattern>,
    lines: &mut Lines,
    out: &mut Collector,
) -> Result<&'static str, Fault> {
    if lines.start().trim_ascii().is_empty() && lines.head().next().is_none() {
        return Err("it is empty".into());
    } else if let Some(pattern) = pattern {
        return pattern.read(lines, out).map(|()| "pattern");
    } else if let Some((name, _, read)) = TEXTS.iter().find(|(_, recognises, _)| recognises(lines))
    {
        return read(lines, out).map(|()| *name);
    }
    lines.check_lengths()?;
    let table = Table::new(lines, out);
    if let Some((name, _, read)) = TABLES.iter().find(|(_, recognises, _)| recognises(&table)) {
        read(&table, lines, out).map(|()| *name)
    } else if fio::recognises(&table, &out.name) {
        fio::read(&table, lines, out).map(|()| "fio log")
    } else if let Some(survey) = log::recognise(&table, lines, out) {
        log::read(&survey, &table, lines, out).map(|()| "log")
    } else {
        plain::read(&table, lines, out).map(|()| "table")
    }
}
