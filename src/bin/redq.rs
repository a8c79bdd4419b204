//! The `redq` command.

fn main() -> std::process::ExitCode {
    redq::cli::run(std::env::args_os()).into()
}
