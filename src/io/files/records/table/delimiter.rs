//! Finding the delimiter in the first lines of a table.

use super::cells::{Cells, NONE};
use super::is_comment;
use crate::io::files::dates::are_fractions;
use crate::io::files::records::collector::Collector;
use crate::io::files::records::mostly;
use crate::io::files::records::value::{Decimal, is_number};

/// The delimiter, and whether commas could be either delimiters or decimal marks.
pub(super) fn delimiter(head: &[&str], out: &Collector) -> (char, bool) {
    let has_data = |line: &&str| line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line);
    let data: Vec<_> = head.iter().copied().filter(has_data).collect();
    if splits(&data, '\t') {
        return ('\t', false);
    }
    let alternative = comma_or_space(head, &data, out);
    let divides = |&mark: &char| splits(&data, mark) && !is_text(mark, alternative.0, head, &data);
    [';', '|'].into_iter().find(divides).map_or(alternative, |mark| (mark, false))
}

fn splits(data: &[&str], delimiter: char) -> bool {
    let is_split = |line: &&str| Cells::of(line, delimiter).len() > 1;
    // Titles may hold digits too, so the later lines can decide alone.
    mostly(data, is_split) || (data.len() > 1 && data[data.len() / 2..].iter().all(is_split))
}

/// Whether a `mark` in most rows is only part of a URL or label, in a table delimited by the
/// `alternative`.
fn is_text(mark: char, alternative: char, head: &[&str], data: &[&str]) -> bool {
    let rows = &data[data.len() / 2..];
    let numbers = |delimiter: char| -> usize {
        rows.iter()
            .map(|line| Cells::of(line, delimiter).iter().filter(|cell| is_number(cell)).count())
            .sum()
    };
    let is_like_data = |line: &str| {
        [mark, alternative].into_iter().any(|delimiter| {
            let row = Cells::of(line, delimiter);
            row.len() > 1
                && row.len() == Cells::of(rows[0], delimiter).len()
                && row.iter().any(is_number)
        })
    };
    let splits_heading = |delimiter: char| {
        let width = Cells::of(rows[0], delimiter).len();
        let above = head
            .iter()
            .take_while(|line| !is_like_data(line))
            .map(|line| Cells::of(line, delimiter));
        width > 1 && above.into_iter().any(|row| row.len() == width && !row.iter().any(is_number))
    };
    let cells: usize = rows.iter().map(|line| Cells::of(line, mark).width()).sum();
    if splits_heading(mark) || numbers(mark) == cells {
        return false;
    }
    // A title may contain a space or comma by chance. It counts as a header only above numbers.
    let is_title = alternative == ' ' && numbers(alternative) == 0;
    (splits_heading(alternative) && !is_title && (alternative == ' ' || !has_title_comma(head)))
        || numbers(alternative) > numbers(mark)
}

/// Whether the first line has a comma followed by a space, and the last does not.
fn has_title_comma(head: &[&str]) -> bool {
    let is_spaced = |line: Option<&&str>| line.is_some_and(|line| line.contains(", "));
    is_spaced(head.first()) && !is_spaced(head.last())
}

fn comma_or_space(head: &[&str], data: &[&str], out: &Collector) -> (char, bool) {
    let singles: Vec<_> = data.iter().copied().filter(|line| is_single(line)).collect();
    if 2 * singles.len() > data.len() {
        return one_or_several(head, &singles, out);
    }
    let is_spaced = |line: &&str| {
        Cells::of(line, ' ').iter().filter(|cell| is_number(cell) && !cell.ends_with(',')).count()
            > 1
    };
    let has_comma_heading = head.first().is_some_and(|line| {
        let (heading, last) = (Cells::of(line, ','), Cells::of(head[head.len() - 1], ','));
        heading.len() == last.len() && !heading.iter().any(is_number) && last.iter().any(is_number)
    });
    let are_spaced = mostly(data, is_spaced)
        && !data.iter().all(|line| line.contains(", "))
        && !has_comma_heading;
    if splits(data, ',') && !are_spaced {
        (',', false)
    } else {
        (if splits(data, ' ') { ' ' } else { NONE }, false)
    }
}

/// Chooses the delimiter when each of the `singles` could be one number, such as 12,5 or 1 234, or
/// several.
fn one_or_several(head: &[&str], singles: &[&str], out: &Collector) -> (char, bool) {
    let header = head.iter().take_while(|line| !is_single(line)).last();
    let Some(delimiter) = [',', ' ']
        .into_iter()
        .find(|&delimiter| singles.iter().all(|line| Cells::of(line, delimiter).len() > 1))
    else {
        return (NONE, false);
    };
    let firsts: Vec<_> = singles
        .iter()
        .filter_map(|line| Cells::of(line, delimiter).get(0).parse::<f64>().ok())
        .collect();
    let are_counted = firsts.len() > 3 && firsts.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    // "Latency, ms" is one heading, and so is "Response time".
    let names_several = header.map(|line| {
        Cells::of(line, delimiter).width() > 1
            && (are_counted || (delimiter == ',' && !line.contains(", ")))
    });
    match names_several {
        Some(true) => (delimiter, false),
        _ if out.wants_arrivals() && delimiter == ',' => {
            let pairs: Vec<_> =
                singles.iter().filter_map(|line| line.trim().split_once(',')).collect();
            (if are_fractions(&pairs) { NONE } else { ',' }, false)
        }
        None if out.notation.0 != Some(Decimal::Comma)
            && (are_counted || out.choice.wanted().is_some()) =>
        {
            (delimiter, false)
        }
        _ if delimiter == ' ' => (
            if header.is_some_and(|line| Cells::of(line, ' ').len() == 1) { NONE } else { ' ' },
            false,
        ),
        _ => (NONE, names_several.is_none() && out.notation.0.is_none()),
    }
}

/// A comma at the end of a line is a separator, and no decimal mark.
fn is_single(line: &str) -> bool {
    is_number(Cells::of(line, NONE).get(0)) && !line.trim_end().ends_with(',')
}
