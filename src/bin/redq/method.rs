//! The flags that choose a method and size a simulation, and the progress bar of a long one.

use crate::failure::Failure;
use crate::sweep::lists;
use indicatif::{ProgressBar, ProgressStyle};
use redq::{Options, Progress};
use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[command(next_help_heading = "The method")]
pub struct MethodFlags {
    /// auto (a formula if one is exact, else simulate), analytic (never simulate) or simulate
    #[arg(long, default_value = "auto")]
    method: String,

    /// Simulate until the 95% half-width is at most this fraction of the value
    #[arg(long, value_name = "FRACTION", allow_hyphen_values = true, conflicts_with = "jobs")]
    precision: Option<String>,

    /// Measure this many jobs in total, such as 1e7
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    jobs: Option<String>,

    /// Fixes a simulation's result, whatever the number of threads
    #[arg(long, value_name = "N", allow_hyphen_values = true, default_value_t = 0)]
    seed: u64,
}

impl MethodFlags {
    pub fn options(&self) -> Result<Options, Failure> {
        let mut options = Options::default().method(self.method.parse()?).seed(self.seed);
        if let Some(text) = &self.precision {
            options = options
                .precision(lists::number(text).map_err(|failure| failure.in_flag("precision"))?);
        }
        if let Some(text) = &self.jobs {
            options = options.jobs(
                lists::number(text)
                    .and_then(lists::whole)
                    .map_err(|failure| failure.in_flag("jobs"))? as u64,
            );
        }
        options.check()?;
        Ok(if std::io::stderr().is_terminal() { options.watch(show_progress) } else { options })
    }

    /// The flags that repeat an answer, which was simulated if it has `jobs`.
    pub fn as_flags(&self, jobs: Option<u64>) -> impl Iterator<Item = String> {
        let method =
            self.method.parse().ok().filter(|&method: &redq::Method| method != redq::Method::Auto);
        let seed = jobs.filter(|_| self.seed != 0).map(|_| format!("--seed {}", self.seed));
        [
            method.map(|method| format!("--method {method}")),
            jobs.map(|jobs| format!("--jobs {jobs}")),
            seed,
        ]
        .into_iter()
        .flatten()
    }
}

/// The bar, while one is on the terminal.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn show_progress(progress: Progress) -> ControlFlow<()> {
    const STEPS: u64 = 1_000;
    static FIRST_CALL: LazyLock<Instant> = LazyLock::new(Instant::now);
    if FIRST_CALL.elapsed() > Duration::from_millis(500)
        && let Ok(mut bar) = BAR.lock()
    {
        let style = ProgressStyle::with_template("{msg:18} {wide_bar} {percent:>3}%  {elapsed}");
        let bar = bar.get_or_insert_with(|| {
            ProgressBar::new(STEPS).with_style(style.unwrap_or(ProgressStyle::default_bar()))
        });
        bar.set_message(progress.stage);
        bar.set_position((progress.fraction.unwrap_or(0.0) * STEPS as f64) as u64);
    }
    ControlFlow::Continue(())
}

/// Takes the bar off the terminal, before anything else is written there.
pub fn clear_progress() {
    if let Some(bar) = BAR.lock().ok().and_then(|mut bar| bar.take()) {
        bar.finish_and_clear();
    }
}
