//! `redq latency`.

pub mod picture;
pub mod report;

use crate::failure::{Failure, say};
use crate::method::MethodFlags;
use crate::output::{self, OutputFlags};
use crate::sweep::{self, Point, Sweep, SystemFlags, lists, units};
use clap::Parser;
use redq::{Latency, Options};
use report::{LatencyReport, Questions};
use std::sync::OnceLock;

#[derive(clap::Args)]
#[command(before_help = r#"Examples:
  redq latency --send 1..3 --load 0.7 --plot tails.png
  redq latency --need 3 --send 5..9 --load 0.7 --versus "--need 1 --batch 3 --send 3""#)]
#[command(mut_arg("plot", output::draws("the tails, or the answers against a swept flag")))]
pub struct Flags {
    /// Times t at which to give P(response > t) and P(wait > t); with a known unit also 50ms
    #[arg(long, value_name = "t,…", allow_hyphen_values = true)]
    at: Option<String>,

    /// Quantiles of the response time [default: 0.5,0.9,0.99,0.999,0.9999]
    #[arg(long, value_name = "p,…", allow_hyphen_values = true)]
    quantiles: Option<String>,

    /// Add a last system that differs by these flags, and say where each tail crosses its tail
    #[arg(long, value_name = "\"FLAGS\"", allow_hyphen_values = true)]
    versus: Option<String>,

    #[command(flatten)]
    output: OutputFlags,

    #[command(flatten)]
    picture: picture::PictureFlags,

    #[command(flatten)]
    system: SystemFlags,

    #[command(flatten)]
    method: MethodFlags,
}

pub fn run(flags: &Flags) -> Result<(), Failure> {
    let study = Study::new(flags)?;
    if let Some(rows) = flags.picture.draw(&study, flags.output.plot()?)? {
        return output::print_rows(flags.output.format, &study.columns(), &rows);
    }
    let report = |index, point: &Point| Ok(study.answer(index, point)?.0);
    output::print(
        flags.output.format,
        &study.columns(),
        study.len(),
        |index| study.point(index),
        report,
    )
}

/// The systems to solve and the questions to ask of each.
struct Study {
    sweep: Sweep,
    versus: Option<Versus>,
    questions: Questions,
    options: Options,
}

/// The systems to compare with: one for each combination of the swept flags that are kept.
struct Versus {
    changes: Sweep,
    sweep: Sweep,
    answers: Vec<OnceLock<redq::Result<Latency>>>,
}

impl Study {
    fn new(flags: &Flags) -> Result<Self, Failure> {
        let sweep = flags.system.sweep()?;
        sweep.require_traffic()?;
        let versus = flags.versus.as_deref().map(|text| Versus::new(&sweep, text));
        let versus = versus.transpose().map_err(|failure| failure.in_flag("versus"))?;
        let times = checked_list(
            "at",
            flags.at.as_deref(),
            |text| units::times(text, sweep.clock),
            Options::at,
        )?;
        let asked_levels = checked_list(
            "quantiles",
            flags.quantiles.as_deref(),
            lists::numbers,
            Options::quantiles,
        )?;
        let options = flags.method.options()?.at(times.clone()).quantiles(asked_levels.clone());
        let levels = if asked_levels.is_empty() {
            vec![0.5, 0.9, 0.99, 0.999, 0.9999]
        } else {
            asked_levels
        };
        let types =
            versus.iter().map(|versus| versus.sweep.types()).fold(sweep.types(), usize::max);
        sweep
            .measurement()
            .and_then(|measured| measured.unsupported(&levels))
            .inspect(|warning| say("warning", warning));
        let questions = Questions { times, levels, types };
        sweep::check_size(sweep.len(), questions.count())?;
        Ok(Self { sweep, versus, questions, options })
    }

    fn len(&self) -> usize {
        self.sweep.len() + self.versus.as_ref().map_or(0, |versus| versus.sweep.len())
    }

    fn columns(&self) -> Vec<output::Column> {
        self.questions.columns(self.versus.is_some())
    }

    /// The `--versus` systems and a place among them, if row `index` is one of those.
    fn as_versus(&self, index: usize) -> Option<(&Versus, usize)> {
        Some((self.versus.as_ref()?, index.checked_sub(self.sweep.len())?))
    }

    fn point(&self, index: usize) -> Point {
        self.as_versus(index)
            .map_or_else(|| self.sweep.point(index), |(versus, place)| versus.sweep.point(place))
    }

    fn answer(&self, index: usize, point: &Point) -> redq::Result<(LatencyReport, Latency)> {
        let (latency, rival) = match self.as_versus(index) {
            Some((versus, place)) => (self.rival(versus, place)?, None),
            None => {
                let rival = |versus: &Versus| {
                    self.rival(versus, self.sweep.counterpart(&versus.changes, index)).ok()
                };
                (self.solve(point)?, self.versus.as_ref().and_then(rival))
            }
        };
        Ok((self.questions.ask(&latency, rival.as_ref()), latency))
    }

    fn rival(&self, versus: &Versus, place: usize) -> redq::Result<Latency> {
        // Not `get_or_init`: a thread that waits inside a solve may pick up a row that needs the
        // same rival, and would then wait for itself.
        if let Some(known) = versus.answers[place].get() {
            return known.clone();
        }
        let answer = self.solve(&versus.sweep.point(place));
        versus.answers[place].get_or_init(|| answer).clone()
    }

    fn solve(&self, point: &Point) -> redq::Result<Latency> {
        redq::latency_with(&point.system()?, &self.options)
    }
}

/// The numbers of a flag, which the library checks before any long work.
pub fn checked_list(
    flag: &str,
    text: Option<&str>,
    parse: impl Fn(&str) -> Result<Vec<f64>, Failure>,
    declare: fn(Options, Vec<f64>) -> Options,
) -> Result<Vec<f64>, Failure> {
    let checked = |numbers: Vec<f64>| {
        Ok(declare(Options::default(), numbers.clone()).check().map(|()| numbers)?)
    };
    text.map_or(Ok(Vec::new()), parse).and_then(checked).map_err(|failure| failure.in_flag(flag))
}

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
struct VersusFlags {
    #[command(flatten)]
    system: SystemFlags,
}

/// Each `--versus` answer is kept, so their number is limited.
const MAX_VERSUS: usize = 10_000;

/// Doubles the backslashes that the shell's rules would drop from a Windows path or a pattern. One still
/// escapes a space or a quote.
fn with_literal_backslashes(text: &str) -> String {
    let (mut doubled, mut quote) = (String::new(), None);
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        doubled.push(c);
        match (c, quote) {
            ('\\', Some('\'')) => {}
            ('\\', _) => {
                let is_escapable =
                    |next: &char| *next == '"' || (quote.is_none() && " '".contains(*next));
                doubled.push(characters.next_if(is_escapable).unwrap_or('\\'));
            }
            ('"' | '\'', None) => quote = Some(c),
            _ if quote == Some(c) => quote = None,
            _ => {}
        }
    }
    doubled
}

impl Versus {
    fn new(base: &Sweep, text: &str) -> Result<Self, Failure> {
        let words = shlex::split(&with_literal_backslashes(text)).filter(|words| !words.is_empty());
        let words = words.ok_or_else(|| {
            Failure::bad_input(format!("{text:?} must hold system flags, such as \"--send 1\""))
        })?;
        let flags = VersusFlags::try_parse_from(words).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.lines().next().unwrap_or_default().trim_start_matches("error: ");
            Failure::bad_input(format!("{cause}; only flags that describe the system go here"))
        })?;
        let changes = flags.system.sweep_beside(Some(base))?;
        if changes.len() > 1 {
            return Err(Failure::bad_input("each flag must have one value, not a list or a range"));
        }
        let sweep = base.changed_by(&changes);
        if sweep.len() > MAX_VERSUS {
            return Err(Failure::bad_input(format!(
                "this makes {} systems, and the limit is {MAX_VERSUS}",
                sweep.len()
            )));
        }
        let fault = |index| sweep.point(index).system().err();
        match fault(0).filter(|_| (0..sweep.len()).all(|index| fault(index).is_some())) {
            Some(fault) => Err(fault.into()),
            None => Ok(Self { changes, answers: vec![OnceLock::new(); sweep.len()], sweep }),
        }
    }
}
