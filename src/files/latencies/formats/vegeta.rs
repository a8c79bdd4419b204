//! The output of `vegeta encode`. Its CSV has no header: a time in nanoseconds, the status, the
//! latency, the bytes out and in, and any error.

use super::{Outcome, has_json_keys, is_failure, json, request, skip_title};
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::{Cells, Table};
use crate::files::latencies::value::number;
use crate::unit::Unit;
use serde::Deserialize;

pub(super) fn is_csv(table: &Table) -> bool {
    let is_result = |row: &&Cells| {
        let is_status =
            row.get(1).parse().is_ok_and(|status: u32| status == 0 || (100..600).contains(&status));
        row.len() >= 5 && number(row.get(0)).is_ok_and(|time| time > 1e17) && is_status
    };
    2 * table.sample.iter().filter(is_result).count() > table.sample.len() && table.headings.len() < 5
}

pub(super) fn is_json(lines: &Lines) -> bool {
    has_json_keys(lines, &["latency", "code", "timestamp"])
        && !lines.mentions("\"latency\":\"")
        && (lines.mentions("\"bytes_in\"") || lines.mentions("\"attack\"") || lines.mentions("\"seq\""))
}

pub(super) fn read_csv(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    let column = table.choose(&[2], out)?;
    if column == 2 {
        out.state_unit(Unit::Nanoseconds)?;
    }
    table.read(lines, out, |row, out| match row.len() {
        0..5 => Err("the row is cut short".into()),
        _ => request(row.get(column), is_failure(row.get(1)) || !row.get(5).is_empty(), out),
    })
}

#[derive(Deserialize)]
struct Reply {
    code: u32,
    latency: i64,
    #[serde(default)]
    error: String,
}

pub(super) fn read_json(lines: &mut Lines, out: &mut Collector) -> Outcome {
    out.state_unit(Unit::Nanoseconds)?;
    skip_title(lines, out)?;
    while let Some(line) = lines.next()? {
        let Reply { code, latency, error } = json(line)?;
        request(&latency.to_string(), is_failure(&code.to_string()) || !error.is_empty(), out)?;
    }
    Ok(())
}
