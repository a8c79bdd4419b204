//! One number on each line, or any other table with a column of latencies.

use super::{Outcome, request};
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::table::{Cells, Table, heading};
use crate::files::latencies::value::{has_unit, is_number, number, quoted};
use crate::unit::Unit;

const STATISTIC: &str = "its column is an average or another statistic over windows of requests. That hides the tail, \
                         so it cannot be a service law: record each request's own latency";

pub(super) fn read(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    if table.numeric.is_empty() {
        let first = lines.head().next().map(quoted).unwrap_or_default();
        return Err(format!(
            "it starts with {first}, has no rows of numbers, and is in no format that redq knows"
        ));
    } else if let Some((metrics, values)) = table.column("metric").zip(table.column("value")) {
        return read_metrics(table, [metrics, values], lines, out);
    }
    let is_selected = out.choice.wanted().is_some();
    let column = table.choose(&likely(table), out)?;
    let name = table.name(column);
    describe(&name, out)?;
    let weights = table.headings.iter().find(|other| **other != name && heading::is_weight(other));
    if let Some(weights) =
        weights.filter(|_| table.sample.len() > 2 && ascends(table, column) && !is_selected)
    {
        return Err(format!(
            "beside {weights:?}, the ascending {name:?} looks like a histogram; if each row is one request, give --select"
        ));
    } else if table.is_doubtful {
        out.warnings
            .push("each comma was read as a decimal mark; if it divides two columns, give --select".into());
    } else if table.headings.len() == 1 && heading::likelihood(&name) == 0 {
        out.warnings.push(format!("{} was taken as a heading", quoted(&name)));
    }
    let units = table.column("unit");
    table.read(lines, out, |row, out| add(row, column, units, out))
}

/// A table in which each row names the metric that its value belongs to.
fn read_metrics(
    table: &Table,
    [metrics, values]: [usize; 2],
    lines: &mut Lines,
    out: &mut Collector,
) -> Outcome {
    table.learn_notation(values, out)?;
    let (units, mut is_described) = (table.column("unit"), false);
    table.read(lines, out, |row, out| {
        if !out.choice.admits("metrics", row.get(metrics), &[]) {
            return Ok(());
        } else if !std::mem::replace(&mut is_described, true) {
            describe(row.get(metrics), out)?;
        }
        add(row, values, units, out)
    })
}

/// Takes note of what the name of a column or metric says about its values.
fn describe(name: &str, out: &mut Collector) -> Outcome {
    out.objection = heading::is_statistic(name).then_some(STATISTIC);
    heading::unit(name).map_or(Ok(()), |unit| out.state_unit(unit))
}

fn add(row: &Cells, column: usize, units: Option<usize>, out: &mut Collector) -> Outcome {
    match units
        .map(|units| row.get(units))
        .filter(|unit| unit.parse::<Unit>().is_ok() && !row.get(column).is_empty())
    {
        _ if row.len() <= column => Err(format!("the row ends before column {}", column + 1)),
        Some(unit) => out.cell(&format!("{} {unit}", row.get(column))),
        None => request(row.get(column), false, out),
    }
}

/// The columns that most surely hold a latency, or else all that hold numbers.
fn likely(table: &Table) -> Vec<usize> {
    let cells = |column: usize| table.sample.iter().map(move |row| row.get(column));
    let has_numbers = |&column: &usize| {
        10 * cells(column).filter(|cell| is_number(cell)).count() >= table.sample.len().max(1)
    };
    let columns: Vec<_> = (0..table.width()).filter(has_numbers).collect();
    // A mere time may be a clock, which only runs forward or counts from 1970.
    let is_clock = |column| {
        let is_telling = table.sample.len() > 4
            || ["time", "elapsed"].iter().any(|word| table.name(column).to_lowercase().contains(word));
        (is_telling && ascends(table, column))
            || cells(column).all(|cell| number(cell).is_ok_and(|time| time > 1e9))
    };
    let likelihood = |column: usize| match heading::likelihood(&table.name(column)) {
        1 if !columns.contains(&column) || (columns.len() > 1 && is_clock(column)) => 0,
        0 if cells(column).any(has_unit) => 1,
        likelihood => likelihood,
    };
    let best = (0..table.width()).map(likelihood).max().filter(|&best| best > 0);
    best.map_or(columns.clone(), |best| {
        (0..table.width()).filter(|&column| likelihood(column) == best).collect()
    })
}

/// Whether a column rises and never falls.
fn ascends(table: &Table, column: usize) -> bool {
    let values: Vec<_> = table.sample.iter().filter_map(|row| number(row.get(column)).ok()).collect();
    values.first() < values.last() && values.is_sorted()
}
