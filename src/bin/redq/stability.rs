//! `redq stability`.

use crate::failure::Failure;
use crate::method::{MethodFlags, clear_progress};
use crate::output::json::Q;
use crate::output::{self, Cell, Column, Format, OutputFlags, Report, Row};
use crate::sweep::chart::{self, Measure};
use crate::sweep::{self, Point, SystemFlags};
use rayon::prelude::*;
use redq::{Bottleneck, Stability, System};
use serde::Serialize;

#[derive(clap::Args)]
#[command(before_help = "Examples:
  redq stability --servers 10 --send 3 --service 0.5+exp:2
  redq stability --servers 2..8 --send 1..7 --copies identical")]
#[command(mut_arg("plot", output::draws("the highest load against the swept flag")))]
pub struct Flags {
    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    system: SystemFlags,

    #[command(flatten)]
    method: MethodFlags,
}

/// A grid has at most this many columns, and cells.
const LARGEST_GRID: (usize, usize) = (12, 2_000);

pub fn run(flags: &Flags) -> Result<(), Failure> {
    let (sweep, options) = (flags.system.sweep()?, flags.method.options()?);
    sweep::check_size(sweep.len(), 2)?;
    let answer = |point: &Point| {
        let system = point.system()?;
        Ok(StabilityReport::new(&system, &redq::stability_with(&system, &options)?))
    };
    let fits =
        |[across, _]: &[&[_]; 2]| across.len() <= LARGEST_GRID.0 && sweep.len() <= LARGEST_GRID.1;
    let grid = sweep
        .swept()
        .collect::<Vec<_>>()
        .try_into()
        .ok()
        .filter(|axes| fits(axes) && flags.output.format == Format::Table);
    let plot = flags.output.plot()?;
    let across = plot.map(|_| chart::swept_key(&sweep)).transpose()?;
    if grid.is_none() && plot.is_none() {
        return output::print(
            flags.output.format,
            &columns(),
            sweep.len(),
            |index| sweep.point(index),
            |_, point| answer(point),
        );
    }
    let points = (0..sweep.len()).into_par_iter().with_max_len(1).map(|index| sweep.point(index));
    let rows: Vec<_> = points.map(|point| Row { outcome: answer(&point), point }).collect();
    let max_load = |report: &StabilityReport| Some(report.max_load?.0);
    let has_loads =
        rows.iter().any(|row| row.outcome.as_ref().is_ok_and(|report| report.max_load.is_some()));
    if let Some((path, key)) =
        plot.zip(across).filter(|_| rows.iter().any(|row| row.outcome.is_ok()))
    {
        let max_rate = |report: &StabilityReport| Some(report.max_rate?.0);
        let measure = if has_loads {
            Measure::new("highest load", true, max_load)
        } else {
            Measure::new("highest rate", true, max_rate)
        };
        chart::against(key, &rows, "", &[measure]).save(path)?;
    }
    let Some(axes) = grid.filter(|_| has_loads) else {
        return output::print_rows(flags.output.format, &columns(), &rows);
    };
    clear_progress();
    output::write_grid(&mut std::io::stdout().lock(), "highest load", axes, &rows, max_load)?;
    output::warn(&rows, &mut Default::default());
    Ok(())
}

fn columns() -> Vec<Column> {
    let limits = [
        Column::estimates("max load", "max_load"),
        Column::estimates("max rate", "max_rate"),
        Column::estimates("calm load", "calm_load"),
    ];
    let notes = [
        Column::plain("proven load", "proven_load"),
        Column::plain("bottleneck", "bottleneck"),
        Column::plain("", "method").csv_only(),
        Column::plain("service law", "ageing"),
    ];
    limits.into_iter().chain(notes).collect()
}

#[derive(Clone, Serialize)]
struct StabilityReport {
    #[serde(skip_serializing_if = "Option::is_none")]
    max_load: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_rate: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    calm_load: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bottleneck: Option<Part>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stages: Vec<StageEntry>,
    ageing: AgeingEntry,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<String>,
}

#[derive(Clone, Serialize)]
struct Part {
    types: Vec<usize>,
    servers: Vec<usize>,
    #[serde(skip)]
    text: String,
}

#[derive(Clone, Serialize)]
struct StageEntry {
    #[serde(flatten)]
    part: Part,
    max_rate: Q,
}

#[derive(Clone, Serialize)]
struct AgeingEntry {
    class: &'static str,
    basis: &'static str,
    consequence: &'static str,
    /// An exponential law is the default, and needs no remark in a table.
    #[serde(skip)]
    is_notable: bool,
}

impl From<&Bottleneck> for Part {
    fn from(part: &Bottleneck) -> Self {
        let numbers = |indices: &[usize]| indices.iter().map(|index| index + 1).collect();
        Self {
            types: numbers(&part.types),
            servers: numbers(&part.servers),
            text: part.to_string(),
        }
    }
}

impl StabilityReport {
    fn new(system: &System, stability: &Stability) -> Self {
        let (ageing, basis) = system.service().ageing();
        let is_notable = ageing != redq::Ageing::Memoryless;
        Self {
            max_load: stability.max_load.map(Q),
            max_rate: stability.max_rate.map(Q),
            calm_load: stability.calm_load.map(Q),
            bottleneck: stability.bottleneck.as_ref().map(Part::from),
            stages: stability
                .stages
                .iter()
                .map(|stage| StageEntry {
                    part: (&stage.bottleneck).into(),
                    max_rate: Q(stage.max_rate),
                })
                .collect(),
            ageing: AgeingEntry {
                class: ageing.name(),
                basis: basis.name(),
                consequence: ageing.consequence(),
                is_notable,
            },
            warnings: stability.warnings.clone(),
        }
    }
}

/// The bounds of a limit that also has a value.
fn proven(Q(mut limit): Q) -> Cell {
    let has_both = limit.value.take().is_some() && limit.lower.or(limit.upper).is_some();
    if has_both { Cell::Text(limit.to_string()) } else { Cell::Blank }
}

impl Report for StabilityReport {
    fn cells(&self) -> Vec<Cell> {
        let AgeingEntry { class, basis, consequence, is_notable } = self.ageing;
        let doubt = if basis == "exact" { "" } else { " on a grid of times" };
        vec![
            self.max_load.into(),
            self.max_rate.into(),
            self.calm_load.into(),
            self.max_load.map_or(Cell::Blank, proven),
            self.bottleneck.as_ref().map_or(Cell::Blank, |part| Cell::Text(part.text.clone())),
            self.max_load
                .or(self.max_rate)
                .map_or(Cell::Blank, |limit| Cell::Text(limit.0.method.into())),
            if is_notable {
                Cell::Note(format!("{class}{doubt}: {consequence}"))
            } else {
                Cell::Blank
            },
        ]
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
