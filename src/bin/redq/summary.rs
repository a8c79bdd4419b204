//! The text for people that is no table of rows: a file's summary, and the end of a plan.

use crate::failure::visible;
use redq::report::{Copying, InspectReport, PlanReport, Row, significant};
use std::io::{self, Write};

/// The significant digits of a measured time.
const DIGITS: usize = 6;

pub fn write_inspection(out: &mut impl Write, report: &InspectReport) -> io::Result<()> {
    let (unit, suffix) = match report.unit.as_str() {
        InspectReport::UNKNOWN_UNIT => {
            ("unknown: the numbers are the file's own, and --unit gives it", String::new())
        }
        unit => (unit, format!(" {unit}")),
    };
    let mut line = |name: &str, text: &str| writeln!(out, "{name:12} {}", visible(text));
    line("format", &report.format)?;
    report.selected.iter().try_for_each(|selected| line("selected", selected))?;
    line("unit", unit)?;
    line("count", &report.count.to_string())?;
    for (name, time) in report.times() {
        line(&name, &format!("{}{suffix}", significant(time, DIGITS)))?;
    }
    let meaning = "standard deviation over mean; 1 for an exponential law";
    line("variability", &format!("{:.3} ({meaning})", report.variability))?;
    let Some(Copying { effect, max_load, max_load_if_identical, .. }) = &report.copying else {
        return Ok(());
    };
    let independent =
        format!("with two independent copies a large cluster carries a load of {max_load:.3}");
    let identical = format!("with identical ones {max_load_if_identical:.3}");
    line("copying", &format!("{effect}: {independent},"))?;
    line("", &format!("and {identical}, against 1 with one copy ({})", max_load.basis))
}

/// The command behind each row of a plan's table, and why a row is not safe.
pub fn write_details(out: &mut impl Write, rows: &[Row<PlanReport>]) -> io::Result<()> {
    writeln!(out, "\nTo run each row again:")?;
    for report in rows.iter().flat_map(|row| &row.outcome) {
        writeln!(out, "  {}", visible(&report.outcome.command))?;
        report.not_safe.iter().try_for_each(|reason| writeln!(out, "    # not safe: {reason}"))?;
    }
    Ok(())
}
