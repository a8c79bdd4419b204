//! JMeter's CSV results. `elapsed` is the whole request, and `Latency` only the time to the first byte.

use super::{Outcome, request};
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::Table;
use crate::unit::Unit;

pub(super) fn recognises(table: &Table) -> bool {
    table.column("elapsed").is_some()
        && table.column("label").is_some()
        && table.column("timeStamp").or(table.column("success")).is_some()
}

pub(super) fn read(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    let is_column = |wanted: &&str| table.column(wanted).is_some() || wanted.parse::<usize>().is_ok();
    // Whatever is selected and is no column must be a label.
    let label = out.choice.wanted().filter(|wanted| !is_column(wanted)).map(str::to_lowercase);
    if label.is_some() {
        out.choice.want(None);
    }
    let column = table.choose(table.column("elapsed").as_slice(), out)?;
    if ["elapsed", "Latency", "Connect", "IdleTime"].iter().any(|time| table.column(time) == Some(column)) {
        out.state_unit(Unit::Milliseconds)?;
    }
    let [labels, successes] = ["label", "success"].map(|name| table.column(name).unwrap_or(usize::MAX));
    table.read(lines, out, |row, out| {
        if label.as_ref().is_some_and(|label| row.get(labels).to_lowercase() != *label) {
            out.remark("rows whose label is not the one given to --select", 1.0);
            return Ok(());
        }
        request(row.get(column), row.get(successes).eq_ignore_ascii_case("false"), out)
    })
}
