//! The layout of a delimited table, worked out from its first lines.

mod cells;
pub(super) mod heading;

pub(super) use cells::Cells;

use super::Fault;
use super::collector::Collector;
use super::lines::{LONGEST, Lines};
use super::value::{Decimal, is_number};
use cells::NONE;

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
        let width =
            self.sample.iter().map(Cells::len).fold(self.headings.len(), usize::max).min(MOST_COLUMNS);
        let offered = if out.choice.wanted().is_some() { (0..width).collect() } else { likely.to_vec() };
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
        self.learn_notation(column, out);
        Ok(column)
    }

    pub fn learn_notation(&self, column: usize, out: &mut Collector) {
        let own = out.notation.learn(self.sample.iter().map(|row| row.get(column)));
        // The other columns come from the same program, but a date or a version may look like a number.
        let others = self.sample.iter().flat_map(|row| self.numeric.iter().map(|&column| row.get(column)));
        out.notation = own.learn(others.filter(|cell| cell.matches(['.', ',']).count() == 1));
    }

    /// Gives each row of data to `take`.
    pub fn read(
        &self,
        lines: &mut Lines,
        out: &mut Collector,
        mut take: impl FnMut(&Cells, &mut Collector) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        (0..self.preamble).try_for_each(|_| lines.next().map(drop))?;
        out.remark("lines above the header, taken as a title", self.preamble as f64 - 1.0);
        let (mut row, mut opened_at) = (Cells::default(), 0);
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
            } else {
                take(&row, out)?;
            }
        }
        if row.is_open {
            Err(format!("the quote that opens on line {opened_at} is not closed"))
        } else {
            Ok(())
        }
    }
}

/// A spreadsheet's errors, such as `#N/A` and `####`, are not comments.
fn is_comment(line: &str) -> bool {
    let is_error = |rest: &str| {
        ["N/", "NV", "VALUE", "WERT", "DIV", "REF", "NUM", "NAME", "NULL", "##"]
            .iter()
            .any(|name| rest.starts_with(name))
    };
    line.trim_start().strip_prefix('#').is_some_and(|rest| !is_error(rest))
}

/// The delimiter, and whether it is in doubt.
fn delimiter(head: &[&str], out: &Collector) -> (char, bool) {
    let data: Vec<_> = head
        .iter()
        .copied()
        .filter(|line| line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line))
        .collect();
    let splits = |delimiter: char| {
        2 * data.iter().filter(|line| Cells::of(line, delimiter).len() > 1).count() > data.len()
    };
    if let Some(delimiter) = ['\t', ';', '|'].into_iter().find(|&delimiter| splits(delimiter)) {
        return (delimiter, false);
    }
    let is_single = |line: &&str| is_number(Cells::of(line, NONE).get(0));
    let singles: Vec<_> = data.iter().copied().filter(is_single).collect();
    let is_spaced = |line: &&&str| {
        Cells::of(line, ' ').iter().filter(|cell| is_number(cell) && !cell.ends_with(',')).count() > 1
    };
    let are_spaced = 2 * data.iter().filter(is_spaced).count() > data.len()
        && !data.iter().all(|line| line.contains(", "));
    if 2 * singles.len() <= data.len() {
        return (
            if splits(',') && !are_spaced {
                ','
            } else if splits(' ') {
                ' '
            } else {
                NONE
            },
            false,
        );
    }
    // Each row could be one number, such as 12,5 or 1 234, or it could be several.
    let header = head.iter().take_while(|line| !is_single(line)).last();
    let Some(delimiter) = [',', ' ']
        .into_iter()
        .find(|&delimiter| singles.iter().all(|line| Cells::of(line, delimiter).len() > 1))
    else {
        return (NONE, false);
    };
    let firsts: Vec<_> =
        singles.iter().filter_map(|line| Cells::of(line, delimiter).get(0).parse::<f64>().ok()).collect();
    let are_counted = firsts.len() > 3 && firsts.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    let names_several = header.map(|line| {
        let cells = Cells::of(line, delimiter);
        cells.width() > 1
            && (delimiter == ',' || are_counted)
            && !cells.iter().skip(1).all(|cell| cell.parse::<crate::Unit>().is_ok())
    });
    match names_several {
        Some(true) => (delimiter, false),
        None if out.notation.0 != Some(Decimal::Comma) && (are_counted || out.choice.wanted().is_some()) => {
            (delimiter, false)
        }
        _ if delimiter == ' ' => {
            (if header.is_some_and(|line| Cells::of(line, ' ').len() == 1) { NONE } else { ' ' }, false)
        }
        _ => (NONE, names_several.is_none() && out.notation.0.is_none()),
    }
}

/// The header is the best of the rows of text before the first full row of numbers.
fn header(rows: &[Cells], numeric: &[usize]) -> Option<usize> {
    let first_full =
        rows.iter().position(|row| numeric.iter().all(|&column| is_number(row.get(column)))).unwrap_or(0);
    // A spoilt value must not pass for a heading, and be lost.
    let is_spoilt = |cell: &str| {
        let is_marker = ["n/a", "na", "nan", "inf", "infinity", "null", "none", "timeout", "error"]
            .contains(&cell.to_lowercase().as_str());
        is_marker
            || (cell.starts_with(|c: char| c.is_ascii_digit() || "+-.<>".contains(c))
                && heading::likelihood(cell) < 2)
            || (cell.starts_with('#') && !is_comment(cell))
    };
    let is_text = |&index: &usize| {
        let row = &rows[index];
        row.width() > 0
            && numeric.iter().all(|&column| !is_number(row.get(column)) && !is_spoilt(row.get(column)))
    };
    let merit = |&index: &usize| {
        let cells = || numeric.iter().map(|&column| rows[index].get(column));
        (
            cells().filter(|cell| !cell.is_empty()).count().min(2),
            cells().any(|cell| heading::likelihood(cell) > 0),
        )
    };
    let best = (0..first_full).filter(is_text).max_by_key(merit)?;
    // A title can speak of latency too, and is then followed by the real header.
    let is_title =
        rows[best].get(0).split_whitespace().count() > 2 && heading::unit(rows[best].get(0)).is_none();
    let is_units = |&index: &usize| is_text(&index) && (is_title || are_units(&rows[index]));
    (best + 1..first_full).find(is_units).or(Some(best))
}

fn are_units(row: &Cells) -> bool {
    let is_unit = |cell: &str| cell.trim_matches(['(', ')', '[', ']']).parse::<crate::Unit>().is_ok();
    row.iter().any(is_unit) && row.iter().all(|cell| is_unit(cell) || cell.len() < 2)
}

/// The headings of a preamble that ends in its header. A row of units joins the row above it.
fn headings(preamble: &[Cells]) -> Vec<String> {
    let clean = |cell: &str| cell.trim_start_matches("# ").to_owned();
    match preamble {
        [.., names, units] if are_units(units) && names.width() >= units.width() => names
            .iter()
            .enumerate()
            .map(|(column, name)| clean(format!("{name} {}", units.get(column)).trim()))
            .collect(),
        _ => preamble.iter().last().into_iter().flat_map(Cells::iter).map(clean).collect(),
    }
}
