//! A delimited table: its columns, and its rows of data.

mod cells;
mod column;
mod delimiter;
mod header;
mod spaced;
mod totals;

pub(in crate::io::files) use cells::Cells;

use super::Fault;
use super::collector::{Collector, TITLE};
use super::evidence::{Candidate, clock};
use super::value::{Decimal, is_number};
use crate::io::files::lines::{Lines, MAX_LINE_BYTES};
use crate::io::files::records::mostly;
use delimiter::delimiter;
use header::{header, headings};

#[derive(Clone)]
pub(super) struct Table {
    delimiter: char,
    /// Empty if the table has no header.
    pub headings: Vec<String>,
    header: Option<Cells>,
    /// The headings as a `#Fields:` line has them. Every line that starts with `#` is then a
    /// comment.
    declaration: Option<String>,
    /// The number of title and header lines.
    preamble: usize,
    /// The first rows of data.
    pub sample: Vec<Cells>,
    /// The columns in which most of those rows have a number.
    pub numeric: Vec<usize>,
    /// Whether rows such as `12,5` were taken as single numbers although they could be pairs.
    pub has_ambiguous_commas: bool,
    /// Whether most lines have a space after a comma.
    pub has_spaced_commas: bool,
}

/// The maximum number of columns examined.
const MAX_COLUMNS: usize = 2_000;

/// A spreadsheet's errors, such as `#N/A` and `####`, are not comments.
pub(in crate::io::files) fn is_comment(line: &str) -> bool {
    let is_error = |rest: &str| {
        ["N/", "NV", "VALUE", "WERT", "DIV", "REF", "NUM", "NAME", "NULL", "##"]
            .iter()
            .any(|name| rest.starts_with(name))
    };
    line.trim_start().strip_prefix('#').is_some_and(|rest| !is_error(rest))
}

/// The headings in a `#Fields:` line, as W3C logs and Zeek's have.
fn declared_fields(line: &str) -> Option<&str> {
    let (directive, names) = line.split_once([' ', '\t'])?;
    ["#Fields:", "#fields"]
        .iter()
        .any(|known| directive.eq_ignore_ascii_case(known))
        .then(|| names.trim())
}

/// Whether a line only frames a table, as Markdown and database shells draw it.
pub(in crate::io::files) fn is_frame(line: &str) -> bool {
    let is_rule = line.starts_with(['-', '+', '|'])
        && line.contains("---")
        && line.trim_matches(['-', '+', '|', ':', ' ']).is_empty();
    let row_count = line.strip_prefix('(').and_then(|rest| rest.trim_end().strip_suffix(" rows)"));
    is_rule || row_count.is_some_and(|count| count.parse::<u64>().is_ok())
}

impl Table {
    pub fn new(lines: &Lines, out: &Collector) -> Self {
        let head: Vec<_> = lines.head().collect();
        let (delimiter, has_ambiguous_commas) = delimiter(&head, out);
        let rows: Vec<_> = head.iter().map(|line| Cells::of(line, delimiter)).collect();
        let has_number = |row: &&Cells| row.iter().take(MAX_COLUMNS).any(is_number);
        let numbered: Vec<_> = rows.iter().filter(has_number).collect();
        let is_numeric = |&column: &usize| mostly(&numbered, |row| is_number(row.get(column)));
        let width = numbered.iter().map(|row| row.len()).max().unwrap_or(0).min(MAX_COLUMNS);
        let numeric: Vec<_> = (0..width).filter(is_numeric).collect();
        let declared = head.iter().position(|line| declared_fields(line).is_some());
        let header = declared.or_else(|| header(&rows, &numeric));
        let preamble = header.map_or(0, |header| header + 1);
        let is_data =
            |(line, row): &(&&str, &Cells)| row.width() > 0 && !is_comment(line) && !is_frame(line);
        let sample: Vec<_> = head
            .iter()
            .zip(&rows)
            .skip(preamble)
            .filter(is_data)
            .map(|(_, row)| row.clone())
            .collect();
        // One cell above rows of several is a title.
        let header = header.filter(|&header| rows[header].width() > 1 || numeric.len() < 2);
        let declaration = declared.and_then(|line| declared_fields(head[line]));
        let headings = match header {
            _ if let Some(names) = declaration => spaced::declared(names, sample.first()),
            Some(header) if delimiter == ' ' => {
                spaced::headings(&head[..=header], &sample, &numeric)
            }
            Some(header) => headings(&rows[..=header]),
            None => Vec::new(),
        };
        let header = header.filter(|_| !headings.is_empty());
        Self {
            delimiter,
            headings,
            header: header.filter(|_| declared.is_none()).map(|header| rows[header].clone()),
            declaration: declaration.map(str::to_owned),
            preamble,
            sample,
            numeric,
            has_ambiguous_commas,
            has_spaced_commas: mostly(&head, |line| line.contains(", ")),
        }
    }

    /// The same table with headings that its format implies.
    pub fn with_headings(&self, headings: &[&str]) -> Self {
        Self {
            headings: headings.iter().map(|&heading| heading.to_owned()).collect(),
            ..self.clone()
        }
    }

    /// The column with this heading, in any letter case.
    pub fn column(&self, heading: &str) -> Option<usize> {
        self.headings.iter().position(|known| known.eq_ignore_ascii_case(heading))
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.sample.iter().map(Cells::len).fold(self.headings.len(), usize::max).min(MAX_COLUMNS)
    }

    /// The heading of a column, or its number.
    pub fn name(&self, column: usize) -> String {
        self.headings
            .get(column)
            .filter(|heading| !heading.is_empty())
            .cloned()
            .unwrap_or_else(|| (column + 1).to_string())
    }

    /// The heading and the first values of a column.
    pub fn candidate(&self, column: usize) -> Candidate {
        let heading = self.headings.get(column).map_or("", String::as_str);
        let is_statistic = |row: &Cells| spaced::is_beside_statistic(row, column);
        let has_only_words =
            self.is_spaced() && self.headings.is_empty() && self.numeric.contains(&column);
        Candidate {
            is_statistic: has_only_words && mostly(&self.sample, is_statistic),
            ..Candidate::new(heading, self.sample.iter().map(|row| row.get(column)))
        }
    }

    pub fn candidates(&self) -> Vec<Candidate> {
        (0..self.width()).map(|column| self.candidate(column)).collect()
    }

    /// Whether the rows are free text, whose numbers do not form columns.
    pub fn is_free_text(&self) -> bool {
        let is_prose = |row: &Cells| match self.delimiter {
            ' ' => spaced::is_prose(row),
            ',' => self.has_spaced_commas && row.iter().any(spaced::is_sentence),
            _ => false,
        };
        let has_header = !self.headings.is_empty();
        self.numeric.is_empty() || (!has_header && mostly(&self.sample, is_prose))
    }

    /// Whether under three quarters of the rows share one length.
    pub fn is_ragged(&self) -> bool {
        let mut lengths: Vec<_> = self.sample.iter().map(Cells::len).collect();
        lengths.sort_unstable();
        let usual =
            lengths.chunk_by(|one, next| one == next).map(<[usize]>::len).max().unwrap_or(0);
        4 * usual < 3 * lengths.len()
    }

    pub fn is_spaced(&self) -> bool {
        self.delimiter == ' '
    }

    pub fn learn_notation(&self, column: usize, out: &mut Collector) -> Result<(), Fault> {
        if out.wants_arrivals() {
            return clock::adopt(&self.candidate(column), out);
        }
        let learnt = out.notation.learn(self.sample.iter().map(|row| row.get(column)));
        // The other columns come from the same program, but a date or a version may look like a
        // number.
        let others =
            self.sample.iter().flat_map(|row| self.numeric.iter().map(|&column| row.get(column)));
        out.notation = learnt.learn(others.filter(|cell| cell.matches(['.', ',']).count() == 1));
        if self.delimiter == ';' && out.notation.0.is_none() {
            self.infer_decimal_from_semicolons(column, out)
        } else {
            Ok(())
        }
    }

    /// Semicolon delimiters suggest a decimal comma, so a point that only some values have may be a
    /// thousands separator.
    fn infer_decimal_from_semicolons(
        &self,
        column: usize,
        out: &mut Collector,
    ) -> Result<(), Fault> {
        let cells = || self.sample.iter().map(|row| row.get(column)).filter(|cell| is_number(cell));
        if let Some(cell) = cells().find(|cell| cell.contains(',')) {
            out.notation.0 = Some(Decimal::Comma);
            out.warnings.push(format!(
                "between semicolons, the comma in {cell:?} was read as a \
                decimal mark; --decimal point reads it as thousands"
            ));
        } else if let Some(cell) = cells().find(|cell| cell.contains('.'))
            && cells().any(|cell| !cell.contains('.'))
        {
            return Err(format!(
                "the point in {cell:?} is ambiguous: give --decimal point if it marks decimals, or \
                 --decimal comma if thousands"
            ));
        }
        Ok(())
    }

    /// Whether a line is one of the directives of a log that declares its fields.
    fn is_directive(&self, line: &str) -> Result<bool, Fault> {
        let Some(first) = &self.declaration else { return Ok(false) };
        if declared_fields(line).is_some_and(|names| names != first) {
            return Err("the columns change here; split the file at this line".into());
        }
        Ok(line.starts_with('#'))
    }

    /// Passes each data row to `take`.
    pub fn read(
        &self,
        lines: &mut Lines,
        out: &mut Collector,
        take: impl FnMut(&Cells, &mut Collector) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.read_rows(lines, out, false, take)
    }

    /// The same for a `take` that would add a row of one bare number as a latency. Such rows go straight to `out`.
    pub fn read_latencies(
        &self,
        lines: &mut Lines,
        out: &mut Collector,
        take: impl FnMut(&Cells, &mut Collector) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let is_named_by_number = self.headings.iter().any(|heading| is_number(heading));
        let is_bare = self.delimiter == cells::NONE && !is_named_by_number && !out.wants_arrivals();
        self.read_rows(lines, out, is_bare, take)
    }

    fn read_rows(
        &self,
        lines: &mut Lines,
        out: &mut Collector,
        is_bare: bool,
        mut take: impl FnMut(&Cells, &mut Collector) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        (0..self.preamble).try_for_each(|_| lines.next().map(drop))?;
        if self.declaration.is_none() {
            out.remark(TITLE, (self.preamble - usize::from(self.header.is_some())) as f64);
        }
        let (mut row, mut opened_at, mut possible_total) = (Cells::default(), 0, None);
        let widest = self.header.as_ref().map_or(usize::MAX, Cells::len);
        loop {
            if is_bare && !row.is_open {
                lines.decimals(out.notation.0 == Some(Decimal::Point), |value| {
                    out.sample(value, None)
                })?;
            }
            let Some(line) = lines.next()? else { break };
            let was_open = row.is_open;
            if !was_open && self.is_directive(line)? {
                continue;
            } else if !was_open
                && is_comment(line)
                && (widest == 1 || !line.contains(self.delimiter) || self.delimiter == ' ')
            {
                out.remark("comment lines skipped", 1.0);
                continue;
            } else if !was_open && is_frame(line) {
                continue;
            }
            row.add_line(line, self.delimiter);
            opened_at = if was_open { opened_at } else { lines.number() };
            if row.is_open && row.bytes() > MAX_LINE_BYTES {
                break;
            } else if row.is_open || row.width() == 0 {
                continue;
            } else if self.header.as_ref().is_some_and(|header| header.iter().eq(row.iter())) {
                out.remark("repeated headers, whose runs were merged", 1.0);
            } else if out.wants_arrivals() {
                // A total or misaligned row has no time in that column, and is counted as untimed.
                take(&row, out)?;
            } else if row.width() > widest && self.delimiter != ' ' {
                return Err(format!(
                    "there are {} cells under {widest} headings; a number with a comma in it needs \
                     quotes",
                    row.width()
                ));
            } else if self.delimiter == ' '
                && spaced::is_shifted(&row, self.headings.len(), &self.numeric)
            {
                return Err(
                    "the cells do not line up with the headings; extract the values with --pattern"
                        .into(),
                );
            } else if self.is_total(&row) {
                out.remark("rows of totals skipped", 1.0);
            } else {
                possible_total =
                    possible_total.or(Some(lines.number())).filter(|_| self.may_be_total(&row));
                take(&row, out)?;
            }
        }
        if let Some(line) = possible_total {
            return Err(format!(
                "line {line}: the last row looks like a total; delete it, or format it like the \
                 other rows"
            ));
        }
        if row.is_open {
            Err(format!("the quote that opens on line {opened_at} is not closed"))
        } else {
            Ok(())
        }
    }
}
