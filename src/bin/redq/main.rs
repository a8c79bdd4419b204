//! The `redq` command: flags in, tables and pictures out. The library's studies do the work.

mod commands;
mod failure;
mod flags;
mod output;
mod progress;
mod summary;
mod table;

use clap::ArgMatches;
use failure::Failure;
use std::process::ExitCode;

fn main() -> ExitCode {
    run(&flags::command().get_matches()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(matches: &ArgMatches) -> Result<(), Failure> {
    // Rayon takes 0 for every core.
    let threads = matches.get_one::<u16>("threads").map_or(0, |&count| count.into());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|cause| Failure::NoAnswer(format!("cannot start the threads: {cause}")))?;
    pool.install(|| match matches.subcommand() {
        Some(("latency", matches)) => commands::latency(matches),
        Some(("stability", matches)) => commands::stability(matches),
        Some(("capacity", matches)) => commands::capacity(matches),
        Some(("inspect", matches)) => commands::inspect(matches),
        Some(("plan", matches)) => commands::plan(matches),
        Some(("completions", matches)) => commands::completions(matches),
        _ => Err(Failure::BadInput("give a command; --help lists them".into())),
    })
}
