//! The `redq` command: flags in, tables and pictures out.

mod capacity;
mod failure;
mod inspect;
mod latency;
mod measured;
mod method;
// The library keeps this private, and both must write numbers alike.
#[path = "../../number.rs"]
mod number;
mod output;
mod plan;
mod stability;
mod sweep;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;
use std::io::Write;
use std::process::ExitCode;

/// Tail latency, cost and stability of queues with redundancy.
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    before_help = "Examples:
  redq latency --send 1..3 --load 0.7
  redq stability --servers 10 --send 3 --service 0.5+exp:2
  redq plan --service file:reads.hgrm --servers 30 --load 0.4 --plot plan.png"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Threads for sweeps and simulation [default: every core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Mean, quantiles and tail of the response time, and the cost of a job
    Latency(latency::Flags),
    /// The highest load and rate that the system carries; a table over two swept flags is a grid
    Stability(stability::Flags),
    /// The throughput of a central queue that copies running jobs, under each policy
    Capacity(capacity::Flags),
    /// What redq reads from the output of a load test
    Inspect(inspect::Flags),
    /// Whether to replicate, hedge or code, and by how much
    Plan(plan::Flags),
    /// Print a script that completes redq's flags in a shell
    Completions {
        /// The shell, which should source the script as it starts
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    run(Cli::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(cli: Cli) -> Result<(), Failure> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    let pool = threads
        .build()
        .map_err(|cause| Failure::no_answer(format!("cannot start the threads: {cause}")))?;
    pool.install(|| match cli.command {
        Command::Latency(flags) => latency::run(&flags),
        Command::Stability(flags) => stability::run(&flags),
        Command::Capacity(flags) => capacity::run(&flags),
        Command::Inspect(flags) => inspect::run(&flags),
        Command::Plan(flags) => plan::run(&flags),
        Command::Completions { shell } => print_completions(shell),
    })
}

fn print_completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    // The generator panics if it cannot write, as when its pipe is closed.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "redq", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}
