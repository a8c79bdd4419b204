//! fio's latency logs. A row has the time, the latency, the direction and the block size, and then
//! perhaps the offset and the priority.

use super::Outcome;
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::{Cells, Table};
use crate::files::latencies::value::quoted;
use crate::unit::Unit;

const DIRECTIONS: [[&str; 3]; 3] = [["read", "reads", "1"], ["write", "writes", "2"], ["trim", "trims", "3"]];

const WINDOWED: &str = "a block size of 0 marks each row as an average over a window of time. Averages hide the tail, \
                        so they cannot be a service law: run fio with log_avg_msec=0";

fn direction(row: &Cells) -> Option<&'static [&'static str; 3]> {
    DIRECTIONS.get(row.get(2).parse::<usize>().ok()?)
}

pub(super) fn recognises(table: &Table) -> bool {
    let is_entry = |row: &&Cells| {
        let is_block = row.get(3).parse().is_ok_and(|bytes: u64| bytes.is_multiple_of(512));
        (4..=7).contains(&row.width())
            && row.get(0).parse::<u64>().is_ok()
            && direction(row).is_some()
            && is_block
    };
    let is_whole = !table.sample.iter().any(|row| row.get(1).contains('.'));
    table.headings.iter().filter(|heading| !heading.is_empty()).count() < 4
        && is_whole
        && 2 * table.sample.iter().filter(is_entry).count() > table.sample.len()
}

pub(super) fn read(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    // These logs have the same columns, so only their names tell them apart.
    if ["_bw.", "_iops."]
        .iter()
        .any(|kind| out.name.rsplit(['/', '\\']).next().is_some_and(|name| name.contains(kind)))
    {
        return Err("by its name, it is fio's log of bandwidth or IOPS; latencies are in *_lat.N.log".into());
    }
    // The priority column is younger than the change of unit.
    if out.presume_unit(Unit::Nanoseconds) && table.sample.iter().all(|row| row.width() < 5) {
        out.warnings.push(
            "read as nanoseconds, which fio writes since version 3; for an older log give --unit us".into(),
        );
    }
    table.read(lines, out, |row, out| {
        let names = direction(row).filter(|_| row.width() >= 4);
        let [name, aliases @ ..] = names
            .ok_or_else(|| format!("{} is not a direction followed by a block size", quoted(row.get(2))))?;
        let is_wanted = out.choice.admits("directions", name, aliases);
        if row.get(3) == "0" && (is_wanted || out.choice.wanted().is_none()) {
            out.objection = Some(WINDOWED);
        }
        if is_wanted { out.cell(row.get(1)) } else { Ok(()) }
    })
}
