//! The output of `hey -o csv`.

use super::{Outcome, is_failure, request};
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::Table;
use crate::unit::Unit;

pub(super) fn recognises(table: &Table) -> bool {
    table.column("response-time").is_some() && table.column("DNS+dialup").is_some()
}

pub(super) fn read(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    let column = table.choose(table.column("response-time").as_slice(), out)?;
    let status = table.column("status-code").unwrap_or(usize::MAX);
    if column != status {
        out.state_unit(Unit::Seconds)?;
    }
    table.read(lines, out, |row, out| request(row.get(column), is_failure(row.get(status)), out))
}
