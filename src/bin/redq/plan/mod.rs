//! `redq plan`.

mod advice;
mod report;

use crate::failure::{Failure, say, visible};
use crate::latency::picture::{self, Tail};
use crate::latency::report::Questions;
use crate::method::MethodFlags;
use crate::output::{self, Format, OutputFlags, Row};
use crate::sweep::{Point, Setting, Sweep, SystemFlags, lists};
use redq::{Goal, Plan};
use report::{Context, PlanReport};
use std::io::{self, Write};

#[derive(clap::Args)]
#[command(
    before_help = "Examples:
  redq plan --service file:reads.hgrm --servers 30 --load 0.4 --plot plan.png
  redq plan --service lognormal:0:1 --need 6 --max-send 10 --load 0.5 --copies independent",
    mut_args = |flag| if NOT_FOR_A_PLAN.contains(&flag.get_id().as_str()) { flag.hide(true) } else { flag }
)]
#[command(mut_arg("plot", output::draws("the tail of each option")))]
pub struct Flags {
    /// The quantile of the response time to minimise
    #[arg(long, value_name = "p", allow_hyphen_values = true, default_value = "0.99")]
    quantiles: String,

    /// The most copies to consider [default: need + 2]
    #[arg(long, value_name = "r", allow_hyphen_values = true)]
    max_send: Option<String>,

    /// The highest fraction of servers that may be at work
    #[arg(long, value_name = "FRACTION", allow_hyphen_values = true, default_value = "1")]
    max_busy: String,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    system: SystemFlags,

    #[command(flatten)]
    method: MethodFlags,
}

/// The plan chooses the first three itself, and is for equal FCFS servers.
const NOT_FOR_A_PLAN: [&str; 5] = ["send", "cancel", "hedge_after", "system", "discipline"];

/// A picture shows at most this many options, and no redundancy.
const MOST_DRAWN: usize = 7;

pub fn run(flags: &Flags) -> Result<(), Failure> {
    let plot = flags.output.plot()?;
    let (sweep, options) = (flags.system.sweep()?, flags.method.options()?);
    check_system(&sweep)?;
    let [level] =
        lists::numbers(&flags.quantiles).map_err(|failure| failure.in_flag("quantiles"))?[..]
    else {
        return Err(Failure::bad_input("--quantiles: a plan has one target, so give one value"));
    };
    let system = sweep.point(0).system()?;
    let goal = flags.goal(level)?;
    let plan = redq::plan_with(
        &system,
        &if sweep.has("copies") { goal.copies(system.copies()) } else { goal },
        &options,
    )?;

    let questions = Questions { times: Vec::new(), levels: vec![level], types: 0 };
    let context = Context { sweep: &sweep, questions, method: &flags.method };
    let mut rows: Vec<_> = plan.choices().iter().map(|choice| context.row(choice)).collect();
    let recommendation = advice::recommendation(&plan, level, sweep.clock);
    let cautions = advice::cautions(&plan, &sweep, level);
    if let Ok(first) = &mut rows[0].outcome {
        (first.recommendation, first.cautions) = (Some(recommendation.clone()), cautions.clone());
    }
    if let Some(path) = plot {
        picture::of_tails(&tails(&plan, &rows), &[level], 1e-2 * (1.0 - level))?.save(path)?;
    }
    output::print_rows(flags.output.format, &report::columns(level), &rows)?;
    if flags.output.format == Format::Table {
        write_ending(&rows, &recommendation)?;
    }
    cautions.iter().for_each(|caution| say("warning", caution));
    Ok(())
}

impl Flags {
    fn goal(&self, level: f64) -> Result<Goal, Failure> {
        let max_busy =
            lists::number(&self.max_busy).map_err(|failure| failure.in_flag("max-busy"))?;
        let max_send = self.max_send.as_deref().map(|text| lists::whole(lists::number(text)?));
        let max_send = max_send.transpose().map_err(|failure| failure.in_flag("max-send"))?;
        Ok(max_send
            .into_iter()
            .fold(Goal::default().quantile(level).max_busy(max_busy), Goal::max_send))
    }
}

fn check_system(sweep: &Sweep) -> Result<(), Failure> {
    sweep.require_traffic()?;
    if let Some(key) = NOT_FOR_A_PLAN[..3].iter().find(|key| sweep.has(key)) {
        let flag = key.replace('_', "-");
        return Err(Failure::bad_input(format!(
            "--{flag}: the plan chooses this itself; --max-send limits the copies"
        )));
    }
    match sweep.swept().next() {
        Some(axis) => Err(Failure::bad_input("a plan is for one system, so give one value")
            .in_flag(&axis[0].flag())),
        None => Ok(()),
    }
}

/// The leading options and no redundancy, and the best one again with identical copies.
fn tails<'a>(plan: &'a Plan, rows: &[Row<PlanReport>]) -> Vec<Tail<'a>> {
    let mut tails = Vec::new();
    for (place, (choice, row)) in plan.choices().iter().zip(rows).enumerate() {
        let is_baseline = choice.system.send() == choice.system.need();
        if let Some(outcome) =
            choice.outcome.as_ref().ok().filter(|_| place < MOST_DRAWN || is_baseline)
        {
            let note = if choice.ruled_out.is_some() { " (ruled out)" } else { "" };
            let name = Some(format!("{}{note}", advice::label(choice, row.point.clock)));
            tails.push(Tail {
                point: row.point.clone(),
                name,
                latency: &outcome.latency,
                is_baseline,
            });
        }
    }
    let best = plan.best();
    if let Some(Ok(outcome)) =
        best.if_identical.as_ref().filter(|_| best.system.send() > best.system.need())
    {
        let point: Point = rows[0].point.with(Setting::Copies(redq::Copies::Identical));
        let name = Some(format!("{}, if identical", advice::label(best, point.clock)));
        tails.push(Tail { point, name, latency: &outcome.latency, is_baseline: false });
    }
    tails
}

fn write_ending(rows: &[Row<PlanReport>], recommendation: &str) -> io::Result<()> {
    let out = &mut io::stdout().lock();
    writeln!(out, "\nTo run each row again:")?;
    for report in rows.iter().filter_map(|row| row.outcome.as_ref().ok()) {
        writeln!(out, "  {}", visible(&report.assessed.command))?;
    }
    writeln!(out, "\n{recommendation}")
}
