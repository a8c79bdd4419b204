//! The numbers that `redq plan` prints for one option.

use crate::latency::report::{LatencyReport, Questions, percentile};
use crate::method::MethodFlags;
use crate::number::Full;
use crate::output::json::Q;
use crate::output::{Cell, Column, Report, Row};
use crate::sweep::{Point, Setting, Sweep};
use redq::{Choice, Copies, Outcome};
use serde::Serialize;

pub struct Context<'a> {
    pub sweep: &'a Sweep,
    pub questions: Questions,
    pub method: &'a MethodFlags,
}

#[derive(Clone, Serialize)]
pub struct PlanReport {
    #[serde(flatten)]
    pub assessed: Assessed,
    #[serde(skip_serializing_if = "Option::is_none")]
    gain: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    if_identical: Option<IfIdentical>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ruled_out: Option<String>,
    /// These two are in the first row only.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recommendation: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cautions: Vec<String>,
}

#[derive(Clone, Serialize)]
pub struct Assessed {
    #[serde(flatten)]
    latency: LatencyReport,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_load: Option<Q>,
    #[serde(skip_serializing_if = "Option::is_none")]
    extra_work: Option<Q>,
    pub command: String,
}

#[derive(Clone, Serialize)]
#[serde(untagged)]
enum IfIdentical {
    Assessed(Box<Assessed>),
    Unanswered { unanswered: String },
}

impl Context<'_> {
    pub fn row(&self, choice: &Choice) -> Row<PlanReport> {
        let system = &choice.system;
        let chosen = [
            Setting::Send(system.send()),
            Setting::Cancel(system.cancel()),
            Setting::HedgeAfter(system.hedge_after()),
        ];
        let mut point =
            chosen.into_iter().fold(self.sweep.point(0), |point, setting| point.with(setting));
        if let Some(load) = system.load().filter(|_| system.servers().is_none()) {
            point = point.with(Setting::Servers(None)).with(Setting::Load(load));
        }
        let if_identical = |outcome: &redq::Result<Outcome>| match outcome {
            Ok(outcome) => IfIdentical::Assessed(
                self.assessed(&point.with(Setting::Copies(Copies::Identical)), outcome).into(),
            ),
            Err(reason) => IfIdentical::Unanswered { unanswered: reason.to_string() },
        };
        let report = |outcome: &Outcome| PlanReport {
            assessed: self.assessed(&point, outcome),
            gain: choice.gain.map(Q),
            if_identical: choice.if_identical.as_ref().map(if_identical),
            ruled_out: choice.ruled_out.clone(),
            recommendation: None,
            cautions: Vec::new(),
        };
        Row { outcome: choice.outcome.as_ref().map(report).map_err(Clone::clone), point }
    }

    fn assessed(&self, point: &Point, outcome: &Outcome) -> Assessed {
        let level = format!("--quantiles {}", Full(self.questions.levels[0]));
        let words = ["redq latency".to_owned(), point.as_flags(), level]
            .into_iter()
            .chain(self.method.as_flags(outcome.jobs));
        Assessed {
            latency: self.questions.ask(&outcome.latency, None),
            max_load: outcome.max_load.map(Q),
            extra_work: outcome.extra_work.map(Q),
            command: words.collect::<Vec<_>>().join(" "),
        }
    }
}

pub fn columns(level: f64) -> Vec<Column> {
    let name = percentile(level);
    let about_one = |[heading, key]: [&str; 2]| {
        [
            Column::estimates(format!("{name}{heading}"), format!("{name}{key}")),
            Column::estimates("", format!("mean{key}")).csv_only(),
            Column::estimates("", format!("busy{key}")).csv_only(),
            Column::estimates(format!("max load{heading}"), format!("max_load{key}")),
        ]
    };
    let [quantile, mean, busy, max_load] = about_one(["", ""]);
    let mut columns = vec![
        quantile,
        Column::estimates("gain", "gain"),
        Column::estimates("extra work", "extra_work"),
        mean,
        busy,
        max_load,
    ];
    columns.extend(about_one([" if identical", "_if_identical"]));
    columns.push(Column::plain("ruled out", "ruled_out"));
    columns.extend(["command", "recommendation"].map(|name| Column::plain("", name).csv_only()));
    columns
}

/// A table gives three digits, because a plan is for a decision. JSON and CSV give all.
fn brief(estimate: Option<Q>) -> Cell {
    let shown = |Q(estimate): Q| {
        Cell::Shown(
            estimate,
            estimate.value.map_or(estimate.to_string(), |value| crate::number::padded(value, 3)),
        )
    };
    estimate.map_or(Cell::Blank, shown)
}

impl Assessed {
    fn cells(&self) -> [Cell; 4] {
        let quantile = self.latency.quantiles[0].response;
        let with_error = quantile
            .map_or(Cell::Blank, |Q(quantile)| Cell::Shown(quantile, format!("{quantile:#.3}")));
        [
            with_error,
            Some(self.latency.mean).into(),
            Some(self.latency.busy).into(),
            brief(self.max_load),
        ]
    }
}

impl Report for PlanReport {
    fn cells(&self) -> Vec<Cell> {
        let [quantile, mean, busy, max_load] = self.assessed.cells();
        let percent = |Q(extra): Q| {
            Some(Cell::Shown(extra, format!("{:+}%", (100.0 * extra.value?).round() + 0.0)))
        };
        let extra_work = self.assessed.extra_work.and_then(percent).unwrap_or(Cell::Blank);
        let mut cells = vec![quantile, brief(self.gain), extra_work, mean, busy, max_load];
        cells.extend(match &self.if_identical {
            Some(IfIdentical::Assessed(assessed)) => assessed.cells(),
            _ => [const { Cell::Blank }; 4],
        });
        let texts = [
            self.ruled_out.clone(),
            Some(self.assessed.command.clone()),
            self.recommendation.clone(),
        ];
        cells.extend(texts.map(|text| text.map_or(Cell::Blank, Cell::Text)));
        cells
    }

    fn warnings(&self) -> &[String] {
        self.assessed.latency.warnings()
    }
}
