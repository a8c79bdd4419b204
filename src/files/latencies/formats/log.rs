//! Logs and other free text, whose values are found by their keys and not by their places.

use super::Outcome;
use crate::files::latencies::collector::Collector;
use crate::files::latencies::evidence::{Kind, name};
use crate::files::latencies::fields::{FieldReader, Record, Survey, has_selected};
use crate::files::latencies::lines::Lines;
use crate::files::latencies::selection;
use crate::files::latencies::table::Table;
use crate::files::latencies::value::has_unit;

/// The fields in the first lines, if the file is better read by them than as the `table`.
pub(super) fn recognise(table: &Table, lines: &Lines, out: &Collector) -> Option<Survey> {
    let (mut survey, mut record, mut is_selected) = (Survey::default(), Record::default(), false);
    for line in lines.head() {
        record.scan(line);
        survey.add(&record);
        is_selected |= has_selected(&record, out);
    }
    let is_column = |wanted: &str| !table.columns_called(wanted).is_empty();
    let (name, _) = selection::split(out.choice.wanted());
    let is_log =
        if out.choice.wanted().is_some_and(is_column) || name.as_deref().is_some_and(is_column) {
            false
        } else if name.is_some() {
            table.is_free_text()
                || (is_selected && (table.headings.is_empty() || survey.is_mostly_keyed_times()))
        } else {
            is_log(table, &survey)
        };
    is_log.then_some(survey)
}

fn is_log(table: &Table, survey: &Survey) -> bool {
    let has_header = !table.headings.is_empty();
    let has_column = |is_wanted: fn(Kind) -> bool| {
        has_header && table.numeric.iter().any(|&column| is_wanted(table.candidate(column).kind()))
    };
    let names_time = table.headings.iter().any(|heading| name::kind(heading).is_time());
    let is_ragged_summary = table.is_ragged() && survey.has_many_statistics() && !names_time;
    let is_spaced_summary = table.is_spaced() && !has_header && survey.is_mostly_statistics();
    if is_ragged_summary || is_spaced_summary {
        return true;
    } else if has_column(|kind| !matches!(kind, Kind::Other(_))) {
        return false;
    } else if survey.is_mostly_keyed_times() {
        return true;
    }
    // Sentences of one shape are a table if one place in them always has a time with its unit.
    let is_timed = |&column: &usize| table.sample.iter().all(|row| has_unit(row.get(column)));
    table.is_free_text() && (survey.has_many_statistics() || !table.numeric.iter().any(is_timed))
}

pub(super) fn read(
    survey: &Survey,
    table: &Table,
    lines: &mut Lines,
    out: &mut Collector,
) -> Outcome {
    let has_places =
        !table.numeric.is_empty() && !survey.is_summary() && survey.likely().is_empty();
    let with_columns = |cause: String| match has_places {
        true => format!(
            "{cause}; or --select takes a place in the line: {}",
            table.offer(&table.numeric)
        ),
        false => cause,
    };
    let mut reader = FieldReader::new(survey, out).map_err(with_columns)?;
    let mut record = Record::default();
    while let Some(line) = lines.next()? {
        record.scan(line);
        reader.take(&record, out)?;
    }
    reader.finish(out)
}
