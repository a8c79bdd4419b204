//! How the command ends when it cannot give a result.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

#[derive(Debug)]
pub enum Failure {
    /// Exit 2: the question is at fault.
    BadInput(String),
    /// Exit 1: a valid question has no answer.
    NoAnswer(String),
    /// The reader of the output has seen enough, which is no fault.
    ClosedPipe,
}

impl Failure {
    pub fn report(self) -> ExitCode {
        let (message, status) = match self {
            Self::BadInput(message) => (message, 2),
            Self::NoAnswer(message) => (message, 1),
            Self::ClosedPipe => return ExitCode::SUCCESS,
        };
        say("error", message);
        ExitCode::from(status)
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn say(kind: &str, message: impl Display) {
    crate::progress::clear();
    let _ = writeln!(io::stderr(), "{kind}: {}", visible(&message.to_string()));
}

/// Escapes control characters, so that a user's text cannot act on the terminal.
pub fn visible(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().collect() } else { String::from(c) })
        .collect()
}

impl From<redq::Error> for Failure {
    fn from(error: redq::Error) -> Self {
        if error.is_bad_input() {
            Self::BadInput(error.to_string())
        } else {
            Self::NoAnswer(error.to_string())
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::NoAnswer(format!("cannot write the results: {error}")),
        }
    }
}
