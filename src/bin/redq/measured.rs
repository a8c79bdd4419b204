//! The flags for latency files, and laws that are read from them.

use crate::failure::{Failure, say};
use crate::sweep::Setting;
use redq::files::{LatencyReader, Measurement};
use redq::{Law, Unit};
use std::path::Path;
use std::sync::Arc;

#[derive(clap::Args, Debug, Default, Clone)]
#[command(next_help_heading = "Latency files")]
pub struct FileFlags {
    /// The column, field, metric, tag, direction or run to read; NAME{label="text"} also picks the rows
    #[arg(long, value_name = "WHICH")]
    select: Option<String>,

    /// A regular expression whose first group is the latency, for any log
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pattern: Option<String>,

    /// The unit of the file's numbers, or of a written law: ns, us, ms, s or min
    #[arg(long)]
    unit: Option<String>,

    /// point or comma: the decimal mark, where a value such as 1,234 could be read both ways
    #[arg(long, value_name = "MARK")]
    decimal: Option<String>,
}

/// A law as it was given.
#[derive(Debug, Clone)]
pub struct Given {
    pub law: Law,
    /// The text `file:PATH`, and what that file held.
    pub file: Option<Arc<(String, Measurement)>>,
}

impl FileFlags {
    pub fn unit(&self) -> Result<Option<Unit>, Failure> {
        self.unit
            .as_deref()
            .map(str::parse)
            .transpose()
            .map_err(|fault| Failure::from(fault).in_flag("unit"))
    }

    /// Reads a file, or standard input if the path is `-`.
    pub fn read(&self, path: &str) -> Result<Measurement, Failure> {
        let mut reader = self.select.iter().fold(LatencyReader::default(), LatencyReader::select);
        reader = self.pattern.iter().fold(reader, LatencyReader::pattern);
        reader = self.unit()?.into_iter().fold(reader, LatencyReader::unit);
        if let Some(mark) = &self.decimal {
            reader = reader.decimal(mark.parse()?);
        }
        Ok(if path == "-" {
            reader.read("standard input", std::io::stdin().lock())
        } else {
            reader.open(path)
        }?)
    }

    /// A written law, or the one in `file:PATH`.
    pub fn law(&self, text: &str) -> Result<Given, Failure> {
        let Some(path) = text.strip_prefix("file:") else {
            if text.contains("file:") {
                return Err(Failure::bad_input(
                    "file:PATH must be the whole law, with no shift or mixture",
                ));
            }
            return match text.parse::<Law>() {
                Err(_) if is_path(text) => Err(Failure::bad_input(format!(
                    "{text:?} is not a law; to read a latency file, write file:{text}"
                ))),
                parsed => Ok(parsed?.into()),
            };
        };
        let measured = self.read(path)?;
        let law = measured.service()?;
        measured.warnings().iter().for_each(|warning| say("warning", format!("{path}: {warning}")));
        if measured.unit().is_none() {
            say(
                "warning",
                format!(
                    "{path}: its unit is unknown, so times are in the file's own numbers; --unit gives it"
                ),
            );
        }
        Ok(Given { law, file: Some(Arc::new((text.to_owned(), measured))) })
    }

    /// The flags that were given, so that a result can be run again.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        let given = [
            ("select", &self.select),
            ("pattern", &self.pattern),
            ("unit", &self.unit),
            ("decimal", &self.decimal),
        ];
        given
            .into_iter()
            .filter_map(|(key, text)| Some(Setting::Verbatim(key, text.as_deref()?.into())))
    }

    /// Whether a flag that only a file can use was given.
    pub fn wants_file(&self) -> bool {
        self.select.is_some() || self.pattern.is_some() || self.decimal.is_some()
    }
}

/// Whether a text that is no law looks like the name of a file.
fn is_path(text: &str) -> bool {
    let path = Path::new(text);
    let extension = path.extension().and_then(|extension| extension.to_str());
    let has_extension =
        extension.is_some_and(|extension| extension.chars().all(char::is_alphabetic));
    let has_folder = text.contains('\\') || (text.contains('/') && !text.contains([':', '@']));
    path.is_file() || has_extension || has_folder
}

impl Given {
    pub fn measurement(&self) -> Option<&Measurement> {
        Some(&self.file.as_ref()?.1)
    }

    pub fn text(&self) -> &dyn std::fmt::Display {
        self.file.as_ref().map_or(&self.law, |file| &file.0)
    }
}

impl From<Law> for Given {
    fn from(law: Law) -> Self {
        Self { law, file: None }
    }
}

impl PartialEq for Given {
    fn eq(&self, other: &Self) -> bool {
        self.law == other.law
    }
}
