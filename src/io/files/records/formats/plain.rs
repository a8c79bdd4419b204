//! One number on each line, or any other table with a column of latencies.

use super::Outcome;
use crate::base::Unit;
use crate::io::files::lines::Lines;
use crate::io::files::records::collector::Collector;
use crate::io::files::records::evidence::{
    Candidate, Kind, MIN_FOR_A_TREND, NonLatency, check_weights, has_weights, name,
};
use crate::io::files::records::labels;
use crate::io::files::records::reply::Reply;
use crate::io::files::records::selection;
use crate::io::files::records::table::{Cells, Table};
use crate::io::files::records::value::{is_missing, quoted};

/// A column is numeric if at least 1 cell in 10 is a number. The others may be lost requests.
const NUMBER_SHARE: usize = 10;

const STATISTIC: Kind = Kind::Other(NonLatency::Statistic);

pub(super) fn read(table: &Table, lines: &mut Lines, out: &mut Collector) -> Outcome {
    if let Some((metrics, values)) = table.column("metric").zip(table.column("value")) {
        return read_metrics(table, [metrics, values], lines, out);
    }
    let candidates = table.candidates();
    let likely = likely(table, &candidates);
    if out.choice.wanted().is_none() {
        refuse_summary(table, &candidates, &likely)?;
    }
    let (column, mut labels) = table.choose(&likely, &table.label_columns(), out)?;
    check_choice(table, &candidates, column, out)?;
    out.state_unit_of(&candidates[column].name)?;
    let status =
        candidates.iter().position(Candidate::is_http_status).filter(|&status| status != column);
    let places = Places { value: column, unit: table.column("unit"), status };
    table.read_latencies(lines, out, |row, out| {
        if labels.admits(row, out) { places.add(row, out) } else { Ok(()) }
    })?;
    labels.finish(out)
}

/// A table in which each row names the metric that its value belongs to.
fn read_metrics(
    table: &Table,
    [metrics, values]: [usize; 2],
    lines: &mut Lines,
    out: &mut Collector,
) -> Outcome {
    table.learn_notation(values, out)?;
    let places = Places { value: values, unit: table.column("unit"), status: None };
    let (wanted, filter) = selection::split(out.choice.wanted());
    out.choice.want(wanted.as_deref());
    let labelled: Vec<_> =
        table.label_columns().into_iter().filter(|&column| column != metrics).collect();
    let mut labels = table.labels(&labelled, filter, wanted.as_deref().unwrap_or_default())?;
    let mut is_first = true;
    table.read(lines, out, |row, out| {
        if !out.choice.admits("metrics", row.get(metrics), &[]) {
            return Ok(());
        } else if std::mem::take(&mut is_first) {
            out.state_unit_of(row.get(metrics))?;
        }
        if labels.admits(row, out) { places.add(row, out) } else { Ok(()) }
    })?;
    let with_statistics = |cause: String| {
        let has_statistics = table.sample.iter().any(|row| name::is_statistic(row.get(metrics)));
        if has_statistics {
            format!(
                "{cause}. Note that {}",
                NonLatency::Statistic.objection("a mean or percentile")
            )
        } else {
            cause
        }
    };
    let metric = out.choice.resolve().map_err(with_statistics)?.unwrap_or_default().to_owned();
    labels.finish(out)?;
    let cells =
        table.sample.iter().filter(|row| row.get(metrics) == metric).map(|row| row.get(values));
    Candidate::new(&metric, cells).validate(
        &format!("the metric {}", quoted(&metric)),
        out.choice.wanted().is_some(),
        out,
    )
}

/// The columns that a row's latency is read from.
struct Places {
    value: usize,
    unit: Option<usize>,
    status: Option<usize>,
}

impl Places {
    fn add(&self, row: &Cells, out: &mut Collector) -> Outcome {
        if row.len() <= self.value {
            return Err(format!("the row ends before column {}", self.value + 1));
        }
        let cell = row.get(self.value);
        let reply =
            self.status.map_or(Reply::Success, |status| Reply::of_status(row.get(status), ""));
        match self
            .unit
            .map(|unit| row.get(unit))
            .filter(|unit| unit.parse::<Unit>().is_ok() && !is_missing(cell))
        {
            Some(unit) => reply.add(&format!("{cell} {unit}"), out),
            None => reply.add(cell, out),
        }
    }
}

/// The columns most likely to hold a latency, or else all numeric ones.
fn likely(table: &Table, candidates: &[Candidate]) -> Vec<usize> {
    let has_numbers = |&column: &usize| {
        let candidate = &candidates[column];
        let is_mostly_lost = candidate.is_numeric() && !candidate.name.is_empty();
        is_mostly_lost || NUMBER_SHARE * candidate.numbers().len() >= table.sample.len().max(1)
    };
    let numeric: Vec<_> = (0..candidates.len()).filter(has_numbers).collect();
    // An increasing time may be a timestamp. A total is exempt, since samples may be sorted by it.
    let may_be_clock = |candidate: &Candidate| {
        let has_matching_name =
            ["time", "elapsed"].iter().any(|word| candidate.name.to_lowercase().contains(word));
        let is_whole = candidate.name.to_lowercase().contains("total");
        numeric.len() > 1
            && !is_whole
            && (candidate.has_rising_trend() || (has_matching_name && candidate.ascends()))
    };
    let strength = |column: usize| {
        let candidate = &candidates[column];
        let kind = if candidate.kind() == STATISTIC {
            name::time_kind(&candidate.name)
        } else {
            candidate.kind()
        };
        match kind {
            Kind::Latency => 2,
            Kind::Time if numeric.contains(&column) && !may_be_clock(candidate) => 1,
            _ => 0,
        }
    };
    let strengths: Vec<u8> = (0..candidates.len()).map(strength).collect();
    match strengths.iter().max() {
        Some(best @ 1..) => {
            (0..candidates.len()).filter(|&column| strengths[column] == *best).collect()
        }
        _ => numeric,
    }
}

/// Rejects a table of statistics, instead of asking the user to select one of its columns.
fn refuse_summary(table: &Table, candidates: &[Candidate], likely: &[usize]) -> Outcome {
    let is_statistic = |column: &&usize| candidates[**column].kind() == STATISTIC;
    let is_open = |column: &&usize| !matches!(candidates[**column].kind(), Kind::Other(_));
    let (statistics, open) =
        (likely.iter().filter(is_statistic).count(), likely.iter().filter(is_open).count());
    let is_weighted =
        |&column: &usize| has_weights(&candidates[column], &beside(candidates, column));
    let has_summary_rows =
        table.label_columns().iter().any(|&column| labels::are_summary(&candidates[column]));
    let non_latency =
        if has_summary_rows || (likely.len() > 1 && statistics > 0 && statistics >= open) {
            NonLatency::Statistic
        } else if likely.len() > 1 && likely.iter().any(is_weighted) {
            NonLatency::Cumulative
        } else {
            return Ok(());
        };
    Err(format!(
        "{}. If a column does hold per-request latencies, pick it with --select",
        non_latency.objection("it")
    ))
}

/// Checks the chosen column against the others, and an automatically chosen one against its values
/// too.
fn check_choice(
    table: &Table,
    candidates: &[Candidate],
    column: usize,
    out: &mut Collector,
) -> Outcome {
    let (candidate, subject) = (&candidates[column], table.subject(column));
    let is_selected = out.choice.wanted().is_some();
    let is_minimum = candidates.iter().any(|other| {
        other.name != candidate.name
            && other.name.to_lowercase().replace("max", "min") == candidate.name.to_lowercase()
    });
    if is_minimum || (!is_selected && candidates.iter().any(Candidate::marks_windows)) {
        out.objection = Some(NonLatency::Statistic.objection(&subject));
    }
    let is_alternative =
        |other: &Candidate| other.kind().is_time() && other.is_numeric() && !other.ascends();
    if name::is_plain_time(&candidate.name)
        && candidate.has_rising_trend()
        && candidates.iter().any(is_alternative)
    {
        out.objection = Some(NonLatency::Clock.objection(&subject));
    }
    check_weights(candidate, &beside(candidates, column), &subject, is_selected, out)?;
    if is_selected {
        return Ok(());
    }
    candidate.validate(&subject, false, out)?;
    if candidates.len() > 1 && candidate.kind() == Kind::Unknown && is_serial_or_constant(candidate)
    {
        return Err(format!(
            "{}. If it does hold latencies, give --select {}",
            NonLatency::Identifier.objection(&subject),
            column + 1
        ));
    } else if table.has_ambiguous_commas {
        out.warnings.push(
            "each comma was read as a decimal mark; if it separates two columns, give --select"
                .into(),
        );
    } else if table.headings.len() == 1 && !name::time_kind(&candidate.name).is_time() {
        out.warnings.push(format!("{} was read as a heading", quoted(&candidate.name)));
    }
    Ok(())
}

fn beside(candidates: &[Candidate], column: usize) -> Vec<&Candidate> {
    candidates[..column].iter().chain(&candidates[column + 1..]).collect()
}

fn is_serial_or_constant(candidate: &Candidate) -> bool {
    let numbers = candidate.numbers();
    let is_serial =
        numbers.len() >= MIN_FOR_A_TREND && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    is_serial || (candidate.is_constant() && candidate.name.is_empty())
}
