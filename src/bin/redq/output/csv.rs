//! CSV: one line for each system, with every number in full.

use super::{Cell, Column, Report, Row};
use crate::number::Full;
use crate::sweep::Value;
use std::io::{self, Write};

const ESTIMATE_SUFFIXES: [&str; 5] = ["", "_error", "_lower", "_upper", "_basis"];

pub(super) fn write<R: Report>(
    out: &mut impl Write,
    keys: &[&str],
    columns: &[Column],
    rows: &[Row<R>],
    is_first: bool,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    if is_first {
        let suffixes =
            |column: &Column| &ESTIMATE_SUFFIXES[..if column.holds_estimates { 5 } else { 1 }];
        let names = columns
            .iter()
            .flat_map(|column| suffixes(column).iter().map(|suffix| column.name.clone() + suffix));
        let keys = keys.iter().map(ToString::to_string);
        writer.write_record(
            keys.chain(names).chain(["time_unit", "warnings", "unanswered"].map(String::from)),
        )?;
    }
    for row in rows {
        writer.write_record(record(keys, columns, row))?;
    }
    out.write_all(&writer.into_inner().map_err(|failure| failure.into_error())?)
}

fn record<R: Report>(keys: &[&str], columns: &[Column], row: &Row<R>) -> Vec<String> {
    let setting = |key: &&str| match row.point.get(key).map(|setting| setting.value()) {
        Some(Value::Text(text)) => inert(&text.to_string()),
        value => value.map(|number| number.to_string()).unwrap_or_default(),
    };
    let mut fields: Vec<_> = keys.iter().map(setting).collect();
    let cells = row.outcome.as_ref().map(R::cells).unwrap_or_default();
    for (i, column) in columns.iter().enumerate() {
        let cell = cells.get(i).unwrap_or(&Cell::Blank);
        if column.holds_estimates {
            fields.extend(estimate_fields(cell))
        } else {
            fields.push(plain_field(cell))
        }
    }
    fields.push(row.point.clock.map(|clock| clock.to_string()).unwrap_or_default());
    fields.extend(match &row.outcome {
        Ok(report) => [inert(&report.warnings().join("; ")), String::new()],
        Err(reason) => [String::new(), inert(&reason.to_string())],
    });
    fields
}

fn estimate_fields(cell: &Cell) -> [String; 5] {
    let Some(estimate) = cell.estimate() else { return Default::default() };
    let full =
        |number: Option<f64>| number.map(|number| Full(number).to_string()).unwrap_or_default();
    [
        full(estimate.value),
        full(estimate.error),
        full(estimate.lower),
        full(estimate.upper),
        estimate.basis.to_string(),
    ]
}

fn plain_field(cell: &Cell) -> String {
    match cell {
        Cell::Numbers(numbers) => {
            numbers.iter().map(|&number| Full(number).to_string()).collect::<Vec<_>>().join(" ")
        }
        Cell::Text(text) | Cell::Note(text) => inert(text),
        _ => String::new(),
    }
}

/// A leading apostrophe keeps a spreadsheet from running text as a formula.
pub fn inert(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}
