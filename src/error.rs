//! Everything that can go wrong, with enough context to fix it.

use crate::estimate::Estimate;
use crate::number::Short;
use std::fmt::Display;

/// The result of a fallible redq function.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why redq gave no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// One value is outside its domain, whatever the others are.
    #[error("{name} must be {allowed}, not {value}")]
    #[non_exhaustive]
    Invalid {
        /// The parameter, named as its flag is.
        name: String,
        /// The value that was given.
        value: String,
        /// The values that are allowed.
        allowed: String,
    },

    /// Each value is valid, but no system has them all.
    #[error("{0}")]
    Conflict(String),

    /// Jobs arrive faster than the system can finish them.
    #[error("unstable: {0}")]
    Unstable(Box<Overload>),

    /// The question is valid, but the chosen method cannot answer it.
    #[error("{0}")]
    NoMethod(String),

    /// A numerical method could not reach an accuracy worth reporting.
    #[error("{0}")]
    Unresolved(String),

    /// The caller's watcher asked for the computation to stop.
    #[error("cancelled")]
    Cancelled,

    /// A file could not be read, understood or written.
    #[error("{path}: {cause}")]
    #[non_exhaustive]
    File {
        /// The file, as it was named.
        path: String,
        /// What went wrong, with the line if there is one.
        cause: String,
    },
}

impl Error {
    /// Whether the input was at fault, as opposed to a valid question that has no answer.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Invalid { .. } | Self::Conflict(_) | Self::File { .. })
    }

    /// An [`Error::Invalid`], which reads "`name` must be `allowed`, not `value`".
    pub fn invalid(name: impl Display, value: impl Display, allowed: impl Display) -> Self {
        Self::Invalid { name: name.to_string(), value: value.to_string(), allowed: allowed.to_string() }
    }

    /// An [`Error::File`].
    pub fn file(path: &std::path::Path, cause: impl Display) -> Self {
        Self::File { path: path.display().to_string(), cause: cause.to_string() }
    }

    pub(crate) fn unstable(load: f64, max_load: Estimate) -> Self {
        Self::Unstable(Box::new(Overload { load, max_load }))
    }
}

/// A load, and the limit that it is not below.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Overload {
    /// The load that was asked for.
    pub load: f64,
    /// The highest load that the system carries.
    pub max_load: Estimate,
}

impl Display for Overload {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (load, limit) = (Short(self.load), &self.max_load);
        write!(f, "load {load} is not below the limit, {limit} ({})", limit.method)
    }
}
