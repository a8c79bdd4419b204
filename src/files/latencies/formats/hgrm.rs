//! HdrHistogram's table of percentiles: a value, its percentile and the count up to it. It has no unit.

use super::Outcome;
use crate::files::latencies::collector::Collector;
use crate::files::latencies::lines::Lines;
use crate::files::latencies::value::{number, quoted};

pub(super) fn is_header(line: &str) -> bool {
    let line = line.trim_start_matches(['"', '#', ' ', '\t']).to_lowercase();
    line.starts_with("value") && line.contains("percentile") && line.contains("totalcount")
}

pub(super) fn recognises(lines: &Lines) -> bool {
    lines.head().any(is_header)
}

pub(super) fn read(lines: &mut Lines, out: &mut Collector) -> Outcome {
    let mut runs = 0;
    while let Some(line) = lines.next()? {
        if is_header(line) {
            runs += 1;
            let (delimiter, is_wanted) = (delimiter(line), out.choice.admits("runs", &runs.to_string(), &[]));
            read_rows(lines, delimiter, is_wanted, out)?;
        }
    }
    Ok(())
}

/// The delimiter of a header, unless that is white space.
pub(super) fn delimiter(header: &str) -> Option<char> {
    [';', ','].into_iter().find(|&delimiter| header.contains(delimiter))
}

/// Reads the rows under a header, up to the last, which has no finite 1/(1 − percentile).
pub(super) fn read_rows(
    lines: &mut Lines,
    delimiter: Option<char>,
    is_wanted: bool,
    out: &mut Collector,
) -> Outcome {
    let (mut before, mut is_complete): (Option<(f64, f64)>, _) = (None, false);
    while let Some(line) = lines.next()?.filter(|line| !line.trim_start_matches([' ', '"']).starts_with("#["))
    {
        let is_gap = |c: char| delimiter.map_or(c.is_whitespace(), |delimiter| c == delimiter);
        let cells: Vec<_> = line
            .split(is_gap)
            .map(|cell| cell.trim().trim_matches('"'))
            .filter(|cell| !cell.is_empty())
            .collect();
        let [value, percentile, total] = match cells[..] {
            [] => continue,
            [value, percentile, total] | [value, percentile, total, _] => {
                [number(value)?, number(percentile)?, number(total)?]
            }
            _ => {
                return Err(format!(
                    "{} is not a value, a percentile and a total count",
                    quoted(line.trim())
                ));
            }
        };
        let (from, counted) = before.replace((value, total)).unwrap_or((value, 0.0));
        if value < from || total < counted {
            return Err("the value or the total count goes down".into());
        } else if is_wanted {
            out.bin(from, value, total - counted)?;
        }
        is_complete = percentile >= 1.0;
        if is_complete && cells.get(3).is_none_or(|odds| number(odds).is_err()) {
            break;
        }
    }
    if is_wanted && !is_complete && before.is_some() {
        Err("the table is cut short before percentile 1, so its tail is missing".into())
    } else {
        Ok(())
    }
}
