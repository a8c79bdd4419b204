//! Recorded times of arrival: a list, or a column of a table or a log.

mod fields;
mod stamp;
mod times;

use super::Fault;
use super::lines::Lines;
use crate::error::{Error, Result};
use crate::system::{MAX_ARRIVALS, Trace};
use crate::unit::Unit;
use fields::{Column, Layout};
use std::io::Read;
use std::path::Path;
use times::Times;

/// Reads the times at which requests arrived, as numbers or as dates.
///
/// ```
/// let log: String = (10..30).map(|second| format!("2026-03-01T12:00:{second}Z GET /\n")).collect();
/// let recorded = redq::files::TraceReader::default().read("access.log", log.as_bytes())?;
/// assert_eq!(recorded.trace(Some(redq::Unit::Milliseconds))?.rate(), 0.001);
/// # Ok::<(), redq::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TraceReader {
    select: Option<String>,
}

/// The arrivals in a file.
#[derive(Debug, Clone)]
pub struct Recording {
    trace: Trace,
    unit: Option<Unit>,
    warnings: Vec<String>,
}

impl TraceReader {
    /// Picks the column or field of the times, by its name or its number from 1.
    pub fn select(self, choice: impl Into<String>) -> Self {
        Self { select: Some(choice.into().trim().to_owned()) }
    }

    /// Reads the file at `path`.
    ///
    /// # Errors
    /// Those of [`read`](Self::read).
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Recording> {
        let path = path.as_ref();
        let file = std::fs::File::open(path).map_err(|cause| Error::unreadable(path, &cause))?;
        self.read(&path.display().to_string(), file)
    }

    /// Reads any stream. Messages call it `name`.
    ///
    /// # Errors
    /// [`Error::File`] with the cause: it holds no times, too few or too many, or several columns could
    /// be the times.
    pub fn read(&self, name: &str, stream: impl Read) -> Result<Recording> {
        self.recording(stream).map_err(|cause| Error::file(Path::new(name), cause))
    }

    fn recording(&self, stream: impl Read) -> Result<Recording, Fault> {
        let mut lines = Lines::new(stream)?;
        lines.check_lengths()?;
        let head: Vec<_> = lines.head().filter(|line| !is_comment(line)).collect();
        let layout = Layout::of(&head);
        let column = Column::choose(&layout, &head, self.select.as_deref())?;
        let mut times = Times::new(&column);
        while let Some(line) = lines.next()? {
            if is_comment(line) || layout.is_header(line) {
                continue;
            }
            let stamp = column.stamp_in(&layout, line);
            times.add(stamp, lines.number());
            if times.len() > MAX_ARRIVALS {
                return Err(format!("the limit for a trace is {MAX_ARRIVALS} arrivals"));
            }
        }
        times.finish()
    }
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with('#')
}

impl Recording {
    /// The trace, for a system whose times are in `time_unit`. It gives the system its rate only if both
    /// units are known, or neither is.
    ///
    /// # Errors
    /// Those of [`Trace::from_gaps`].
    pub fn trace(&self, time_unit: Option<Unit>) -> Result<Trace> {
        if let Some((own, other)) = self.unit.zip(time_unit) {
            return Trace::from_gaps(self.trace.gaps().iter().map(|&gap| own.convert(gap, other)));
        }
        let mut trace = self.trace.clone();
        trace.gives_rate = self.unit == time_unit;
        Ok(trace)
    }

    /// The unit of the file's times, if it shows one.
    pub fn unit(&self) -> Option<Unit> {
        self.unit
    }

    /// What was left out or assumed.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
