//! A delimited table: its columns, and its rows of data.

mod cells;
pub(super) mod heading;
mod layout;

pub(super) use cells::Cells;

use super::Fault;
use super::collector::{Collector, TITLE};
use super::lines::{LONGEST, Lines};
use super::value::{Decimal, is_number};
use layout::{delimiter, header, headings, is_comment};

pub(super) struct Table {
    delimiter: char,
    /// Empty if the table has no header.
    pub headings: Vec<String>,
    header: Option<Cells>,
    /// The lines of titles and header.
    preamble: usize,
    /// The first rows of data.
    pub sample: Vec<Cells>,
    /// The columns in which most of those rows have a number.
    pub numeric: Vec<usize>,
    /// Whether rows such as `12,5` were taken as single numbers although they could be pairs.
    pub is_doubtful: bool,
}

/// No more columns than this are looked at.
const MOST_COLUMNS: usize = 2_000;

impl Table {
    pub fn new(lines: &Lines, out: &Collector) -> Self {
        let head: Vec<_> = lines.head().collect();
        let (delimiter, is_doubtful) = delimiter(&head, out);
        let rows: Vec<_> = head.iter().map(|line| Cells::of(line, delimiter)).collect();
        let has_number = |row: &&Cells| row.iter().take(MOST_COLUMNS).any(is_number);
        let numbered: Vec<_> = rows.iter().filter(has_number).collect();
        let is_numeric = |&column: &usize| {
            2 * numbered.iter().filter(|row| is_number(row.get(column))).count() > numbered.len()
        };
        let width = numbered.iter().map(|row| row.len()).max().unwrap_or(0).min(MOST_COLUMNS);
        let numeric: Vec<_> = (0..width).filter(is_numeric).collect();
        let header = header(&rows, &numeric);
        let preamble = header.map_or(0, |header| header + 1);
        let is_data = |(line, row): &(&&str, &Cells)| row.width() > 0 && !is_comment(line);
        let sample =
            head.iter().zip(&rows).skip(preamble).filter(is_data).map(|(_, row)| row.clone()).collect();
        // One cell above rows of several is a title.
        let header = header.filter(|&header| rows[header].width() > 1 || numeric.len() < 2);
        let headings = header.map(|header| headings(&rows[..=header])).unwrap_or_default();
        Self {
            delimiter,
            headings,
            header: header.map(|header| rows[header].clone()),
            preamble,
            sample,
            numeric,
            is_doubtful,
        }
    }

    /// The column with this heading, in any letter case.
    pub fn column(&self, heading: &str) -> Option<usize> {
        self.headings.iter().position(|own| own.eq_ignore_ascii_case(heading))
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.sample.iter().map(Cells::len).fold(self.headings.len(), usize::max).min(MOST_COLUMNS)
    }

    /// The heading of a column, or its number.
    pub fn name(&self, column: usize) -> String {
        self.headings
            .get(column)
            .filter(|heading| !heading.is_empty())
            .cloned()
            .unwrap_or_else(|| (column + 1).to_string())
    }

    /// The column that the user selected, or else the only one of the `likely`.
    pub fn choose(&self, likely: &[usize], out: &mut Collector) -> Result<usize, Fault> {
        let offered =
            if out.choice.wanted().is_some() { (0..self.width()).collect() } else { likely.to_vec() };
        let admits = |&column: &usize| {
            let (name, number) = (self.name(column), (column + 1).to_string());
            let is_repeated = self.headings.iter().filter(|other| **other == name).count() > 1;
            let bare = name.split(['(', '[']).next().unwrap_or_default().trim();
            out.choice.admits("columns", if is_repeated { &number } else { &name }, &[&number, &name, bare])
        };
        let chosen = offered.into_iter().filter(admits).last();
        out.choice.settle()?;
        let column =
            chosen.ok_or("it holds no column of numbers, and is in none of the formats that redq knows")?;
        self.learn_notation(column, out)?;
        Ok(column)
    }

    pub fn learn_notation(&self, column: usize, out: &mut Collector) -> Result<(), Fault> {
        let own = out.notation.learn(self.sample.iter().map(|row| row.get(column)));
        // The other columns come from the same program, but a date or a version may look like a number.
        let others = self.sample.iter().flat_map(|row| self.numeric.iter().map(|&column| row.get(column)));
        out.notation = own.learn(others.filter(|cell| cell.matches(['.', ',']).count() == 1));
        if self.delimiter == ';' && out.notation.0.is_none() {
            self.settle_by_semicolons(column, out)
        } else {
            Ok(())
        }
    }

    /// Semicolons divide the cells where the comma is the decimal mark. So a point that only the large
    /// values have may group thousands.
    fn settle_by_semicolons(&self, column: usize, out: &mut Collector) -> Result<(), Fault> {
        let cells = || self.sample.iter().map(|row| row.get(column)).filter(|cell| is_number(cell));
        if let Some(cell) = cells().find(|cell| cell.contains(',')) {
            out.notation.0 = Some(Decimal::Comma);
            out.warnings.push(format!("between semicolons, the comma in {cell:?} was read as a decimal mark; --decimal point reads it as thousands"));
        } else if let Some(cell) = cells().find(|cell| cell.contains('.'))
            && cells().any(|cell| !cell.contains('.'))
        {
            return Err(format!(
                "the point in {cell:?} is ambiguous: give --decimal point if it marks decimals, or --decimal comma if thousands"
            ));
        }
        Ok(())
    }

    /// Whether no two rows of the sample start with `label`.
    fn is_rare(&self, label: &str) -> bool {
        self.sample.iter().filter(|row| row.get(0) == label).nth(1).is_none()
    }

    fn is_total(&self, row: &Cells) -> bool {
        let label = row.get(0);
        row.len() > 1
            && (heading::is_total(label) || (self.numeric.contains(&0) && heading::may_be_total(label)))
            && self.is_rare(label)
    }

    /// Whether a row's first cell is unlike the others', in the way that a total's is.
    fn may_be_total(&self, row: &Cells) -> bool {
        let (label, is_counted) = (row.get(0), self.numeric.len() > 1 && self.numeric[0] == 0);
        match is_counted {
            true => !label.starts_with(|c: char| c.is_ascii_digit()) && !is_number(label),
            false => row.len() > 1 && heading::may_be_total(label) && self.is_rare(label),
        }
    }

    /// Gives each row of data to `take`.
    pub fn read(
        &self,
        lines: &mut Lines,
        out: &mut Collector,
        mut take: impl FnMut(&Cells, &mut Collector) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        (0..self.preamble).try_for_each(|_| lines.next().map(drop))?;
        out.remark(TITLE, (self.preamble - usize::from(self.header.is_some())) as f64);
        let (mut row, mut opened_at, mut doubted) = (Cells::default(), 0, None);
        let widest = self.header.as_ref().map_or(usize::MAX, Cells::len);
        while let Some(line) = lines.next()? {
            let was_open = row.is_open;
            if !was_open
                && is_comment(line)
                && (widest == 1 || !line.contains(self.delimiter) || self.delimiter == ' ')
            {
                out.remark("comment lines", 1.0);
                continue;
            }
            row.add_line(line, self.delimiter);
            opened_at = if was_open { opened_at } else { lines.number() };
            if row.is_open && row.bytes() > LONGEST {
                break;
            } else if row.is_open || row.width() == 0 {
                continue;
            } else if self.header.as_ref().is_some_and(|header| header.iter().eq(row.iter())) {
                out.remark("repeats of the header, whose runs were joined", 1.0);
            } else if row.width() > widest && self.delimiter != ' ' {
                return Err(format!(
                    "there are {} cells under {widest} headings; a number with a comma in it needs quotes",
                    row.width()
                ));
            } else if self.is_total(&row) {
                out.remark("rows of totals, which were left out", 1.0);
            } else {
                doubted = doubted.or(Some(lines.number())).filter(|_| self.may_be_total(&row));
                take(&row, out)?;
            }
        }
        if let Some(line) = doubted {
            return Err(format!(
                "line {line}: the table ends in what looks like a total; delete it, or start it as the other rows do"
            ));
        }
        if row.is_open {
            Err(format!("the quote that opens on line {opened_at} is not closed"))
        } else {
            Ok(())
        }
    }
}
