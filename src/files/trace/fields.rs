//! Which field of each line holds its time.

use super::stamp::{Stamp, with_dates_marked};
use crate::files::Fault;
use crate::files::latencies::{Cells, heading_unit};
use crate::unit::Unit;
use serde_json::Value as Json;

/// The delimiter of a list, which has one column.
const NO_DELIMITER: char = '\n';

/// What a column of small numbers may be called, if it holds times of arrival.
const TIME_WORDS: [&str; 11] = [
    "time",
    "timestamp",
    "ts",
    "t",
    "offset",
    "start",
    "started",
    "arrival",
    "arrived",
    "received",
    "sent",
];

/// Other words that may stand beside those, besides a unit.
const NEUTRAL_WORDS: [&str; 5] = ["at", "of", "in", "stamp", "since"];

/// How the lines divide into fields.
pub(super) struct Layout {
    delimiter: char,
    /// The line of headings, and its cells.
    header: Option<(String, Vec<String>)>,
}

struct Field {
    /// Its key or heading, or else its number from 1.
    name: String,
    stamp: Option<Stamp>,
}

impl Layout {
    pub fn of(head: &[&str]) -> Self {
        let mut layout = Self { delimiter: delimiter(head), header: None };
        let has_time = |line: &&str| layout.fields(line).iter().any(|field| field.stamp.is_some());
        let above = head.iter().position(has_time).and_then(|first| first.checked_sub(1));
        let headings = |line: &str| layout.cells(line).iter().map(String::from).collect();
        layout.header = above.map(|index| (head[index].to_owned(), headings(head[index])));
        layout
    }

    /// Files that were joined repeat their header.
    pub fn is_header(&self, line: &str) -> bool {
        self.header.as_ref().is_some_and(|(header, _)| header == line)
    }

    fn cells(&self, line: &str) -> Cells {
        Cells::of(&with_dates_marked(line), self.delimiter)
    }

    fn fields(&self, line: &str) -> Vec<Field> {
        if let Some(object) = as_json(line) {
            let mut fields = Vec::new();
            add_json(&mut fields, String::new(), &object);
            return fields;
        }
        let heading =
            |index: usize| self.header.as_ref()?.1.get(index).filter(|text| !text.is_empty());
        let field = |(index, cell): (usize, &str)| match cell.split_once('=') {
            Some((key, value)) => Field { name: key.to_owned(), stamp: Stamp::parse(value) },
            None => {
                let name = heading(index).cloned().unwrap_or_else(|| (index + 1).to_string());
                Field { name, stamp: Stamp::parse(cell) }
            }
        };
        self.cells(line).iter().enumerate().map(field).collect()
    }
}

fn as_json(line: &str) -> Option<Json> {
    let bare = line.trim().trim_end_matches(',');
    bare.starts_with('{').then(|| serde_json::from_str(bare).ok())?
}

/// Nested keys are joined by dots.
fn add_json(fields: &mut Vec<Field>, name: String, value: &Json) {
    let stamp = match value {
        Json::Object(members) => {
            let dot = if name.is_empty() { "" } else { "." };
            return members
                .iter()
                .for_each(|(key, own)| add_json(fields, format!("{name}{dot}{key}"), own));
        }
        Json::String(text) => Stamp::parse(&with_dates_marked(text)),
        Json::Number(number) => Stamp::parse(&number.to_string()),
        _ => None,
    };
    fields.push(Field { name, stamp });
}

/// The first delimiter that divides most of the later lines and leaves a time in them. Failing that, a
/// line is one cell.
fn delimiter(head: &[&str]) -> char {
    let rows = &head[head.len() / 2..];
    let divides = |&delimiter: &char| {
        let layout = Layout { delimiter, header: None };
        let is_divided = |fields: &Vec<Field>| {
            fields.len() > 1 && fields.iter().any(|field| field.stamp.is_some())
        };
        2 * rows.iter().map(|line| layout.fields(line)).filter(is_divided).count() > rows.len()
    };
    let is_mark = |&delimiter: &char| delimiter != ',' || !has_decimal_commas(head);
    ['\t', ';', '|', ',', ' '].into_iter().filter(is_mark).find(divides).unwrap_or(NO_DELIMITER)
}

/// Whether lines such as `12,5` are single numbers. A second column would not put them in order where
/// the first is tied.
fn has_decimal_commas(head: &[&str]) -> bool {
    let is_pair = |line: &&str| line.matches(',').count() == 1 && Stamp::parse(line).is_some();
    let has_two_headings = head.first().is_some_and(|line| !is_pair(line) && line.contains(','));
    let rows = &head[head.len() / 2..];
    let whole = |line: &str| line.split(',').next().map(String::from);
    let tied: Vec<_> = rows.windows(2).filter(|pair| whole(pair[0]) == whole(pair[1])).collect();
    let value = |line: &str| Stamp::parse(line).map(|stamp| stamp.billionths);
    let ascending = tied.iter().filter(|pair| value(pair[0]) <= value(pair[1])).count();
    let is_single = |line: &&str| Stamp::parse(line).is_some() && line.matches(',').count() <= 1;
    !has_two_headings && rows.iter().all(is_single) && 10 * ascending > 9 * tied.len()
}

/// How surely a column holds times of arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    Numbers,
    Named,
    Epochs,
    Dates,
}

pub(super) struct Column {
    pub name: String,
    /// A typical value.
    pub example: Stamp,
}

impl Column {
    pub fn choose(layout: &Layout, head: &[&str], wanted: Option<&str>) -> Result<Self, Fault> {
        let mut columns = candidates(layout, head);
        let names = |columns: &[Self]| {
            columns.iter().map(|own| own.name.as_str()).collect::<Vec<_>>().join(", ")
        };
        if columns.is_empty() {
            let forms = "numbers, or dates such as 2026-03-01T12:00:00.123Z";
            return Err(format!("it holds no times of arrival, which are {forms}"));
        } else if let Some(wanted) = wanted {
            let headings = layout.header.as_ref().map_or(&[][..], |(_, headings)| headings);
            let by_number =
                wanted.parse::<usize>().ok().and_then(|n| headings.get(n.checked_sub(1)?));
            let name = by_number.map_or(wanted, String::as_str);
            let place = columns.iter().position(|own| own.name.eq_ignore_ascii_case(name));
            let missing =
                format!("no column {wanted:?} holds times; those that may are {}", names(&columns));
            return place.map(|place| columns.swap_remove(place)).ok_or(missing);
        }
        let best = columns.iter().map(Self::evidence).max();
        columns.retain(|own| Some(own.evidence()) == best);
        match columns.len() {
            1 => Ok(columns.swap_remove(0)),
            _ => Err(format!(
                "several columns could be the times of arrival; give --arrivals-select with one of {}",
                names(&columns)
            )),
        }
    }

    fn evidence(&self) -> Evidence {
        let name = self.name.to_lowercase();
        let words = || name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
        let is_fitting = |word: &str| {
            TIME_WORDS.contains(&word)
                || NEUTRAL_WORDS.contains(&word)
                || word.parse::<Unit>().is_ok()
        };
        if self.example.is_date {
            Evidence::Dates
        } else if self.example.epoch_unit().is_some() {
            Evidence::Epochs
        } else if words().all(is_fitting) && words().any(|word| TIME_WORDS.contains(&word)) {
            Evidence::Named
        } else {
            Evidence::Numbers
        }
    }

    pub fn unit(&self) -> Option<Unit> {
        let named = heading_unit(&self.name).filter(|_| !self.example.is_date);
        named.or(self.example.epoch_unit())
    }

    /// The time in a line. One of another kind than the column's is a spoilt value.
    pub fn stamp_in(&self, layout: &Layout, line: &str) -> Option<Stamp> {
        let own = layout.fields(line).into_iter().find(|field| field.name == self.name)?.stamp?;
        let epoch = self.example.epoch_unit();
        let is_alike = epoch.is_none_or(|unit| own.epoch_unit() == Some(unit));
        (own.is_date == self.example.is_date && is_alike).then_some(own)
    }
}

/// The fields that hold a time in at least half as many of the first lines as any other does.
fn candidates(layout: &Layout, head: &[&str]) -> Vec<Column> {
    let mut found = indexmap::IndexMap::<String, Vec<Stamp>>::new();
    for Field { name, stamp } in head.iter().flat_map(|line| layout.fields(line)) {
        found.entry(name).or_default().extend(stamp);
    }
    let most = found.values().map(Vec::len).max().unwrap_or(0);
    let is_usual = |(_, stamps): &(String, Vec<Stamp>)| 2 * stamps.len() >= most.max(1);
    let column = |(name, mut stamps): (String, Vec<Stamp>)| {
        stamps.sort_by_key(|stamp| stamp.billionths);
        Column { name, example: stamps[stamps.len() / 2] }
    };
    found.into_iter().filter(is_usual).map(column).collect()
}
