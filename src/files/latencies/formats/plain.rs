//! One number on each line, or any other table with a column of latencies.

use super::{Outcome, request};
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::{Table, heading};
use crate::files::latencies::value::{number, quoted};

const STATISTIC: &str = "its column is an average or another statistic over windows of requests. That hides the tail, \
                         so it cannot be a service law: record each request's own latency";

pub(super) fn read(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    if table.numeric.is_empty() {
        let first = lines.next()?.map(quoted).unwrap_or_default();
        return Err(format!(
            "{first} is not a latency, and the file has no column of numbers and is in no format that redq knows"
        ));
    }
    let is_selected = out.choice.wanted().is_some();
    let column = table.choose(&likely(table), out)?;
    let name = table.name(column);
    heading::unit(&name).map_or(Ok(()), |unit| out.state_unit(unit))?;
    out.objection = heading::is_statistic(&name).then_some(STATISTIC);
    if let Some(weights) = table.headings.iter().find(|other| **other != name && heading::is_weight(other))
        && ascends(table, column)
        && !is_selected
    {
        return Err(format!(
            "beside {weights:?}, the ascending {name:?} looks like a histogram; if each row is one request, give --select"
        ));
    } else if table.is_doubtful {
        out.warnings
            .push("each comma was read as a decimal mark; if it divides two columns, give --select".into());
    }
    table.read(lines, out, |row, out| {
        if column > 0 && heading::is_summary(row.get(0)) && !is_label(table, row.get(0)) {
            out.remark("summary rows, which were left out", 1.0);
            Ok(())
        } else if row.len() <= column {
            Err(format!("the row ends before column {name:?}"))
        } else {
            request(row.get(column), false, out)
        }
    })
}

/// The columns whose headings most surely name a latency, or else all that hold numbers.
fn likely(table: &Table) -> Vec<usize> {
    let likelihood = |column: usize| match heading::likelihood(&table.name(column)) {
        // A mere time may be a date, or a clock that only runs forward.
        1 if !table.numeric.contains(&column) || (table.numeric.len() > 1 && ascends(table, column)) => 0,
        likelihood => likelihood,
    };
    let best = (0..table.headings.len()).map(likelihood).max().filter(|&best| best > 0);
    best.map_or(table.numeric.clone(), |best| {
        (0..table.headings.len()).filter(|&column| likelihood(column) == best).collect()
    })
}

fn ascends(table: &Table, column: usize) -> bool {
    let values: Vec<_> = table.sample.iter().filter_map(|row| number(row.get(column)).ok()).collect();
    values.len() > 2 && values.windows(2).all(|pair| pair[0] < pair[1])
}

/// Whether rows of data have this label too, as an operation called "count" would.
fn is_label(table: &Table, label: &str) -> bool {
    table.sample.iter().filter(|row| row.get(0) == label).nth(1).is_some()
}
