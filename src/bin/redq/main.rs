//! The `redq` command: flags in, tables and pictures out.

mod capacity;
mod failure;
mod inspect;
mod latency;
mod measured;
mod method;
mod output;
mod plan;
mod stability;
mod sweep;

use clap::{Parser, Subcommand};
use failure::Failure;
use std::process::ExitCode;

/// Tail latency, cost and stability of queues with redundancy.
#[derive(Parser)]
#[command(version, max_term_width = 100)]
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
    /// The highest load and rate that the system carries
    Stability(stability::Flags),
    /// The throughput of a central queue that copies running jobs, under each policy
    Capacity(capacity::Flags),
    /// What redq reads from the output of a load test
    Inspect(inspect::Flags),
    /// Whether to replicate, hedge or code, and by how much
    Plan(plan::Flags),
}

fn main() -> ExitCode {
    run(Cli::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(cli: Cli) -> Result<(), Failure> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    let pool =
        threads.build().map_err(|cause| Failure::no_answer(format!("cannot start the threads: {cause}")))?;
    pool.install(|| match cli.command {
        Command::Latency(flags) => latency::run(&flags),
        Command::Stability(flags) => stability::run(&flags),
        Command::Capacity(flags) => capacity::run(&flags),
        Command::Inspect(flags) => inspect::run(&flags),
        Command::Plan(flags) => plan::run(&flags),
    })
}
