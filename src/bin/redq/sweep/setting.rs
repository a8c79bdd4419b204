//! One flag of a system with one value.

use super::units::Rate;
use crate::measured::Given;
use crate::number::Full;
use redq::{Cancel, Copies, Discipline, SystemBuilder, Topology};
use serde::{Serialize, Serializer};
use std::fmt;
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq)]
pub enum Setting {
    Servers(Option<usize>),
    /// A topology, and the file that it came from.
    System(Arc<str>, Arc<Topology>),
    Need(usize),
    Send(usize),
    Batch(usize),
    Load(f64),
    Rate(Rate),
    Service(Given),
    JobSize(Given),
    Copies(Copies),
    Cancel(Cancel),
    CancelDelay(f64),
    Discipline(Discipline),
    HedgeAfter(f64),
    /// The law of each server of a central queue.
    Server(Vec<Given>),
    CancelWindow(f64),
    Policy(&'static str),
    /// The key and text of a flag that is only repeated in the output.
    Verbatim(&'static str, Arc<str>),
}

/// A setting's value, as it is written out.
pub enum Value<'a> {
    Count(usize),
    Number(f64),
    Text(&'a dyn fmt::Display),
    Laws(&'a [Given]),
    /// A number for each unit of time.
    Per(f64, redq::Unit),
}

impl Setting {
    /// The key in JSON and CSV, and the value. The flag is the key with hyphens.
    pub fn entry(&self) -> (&'static str, Value<'_>) {
        match self {
            Self::Servers(count) => ("servers", count.map_or(Value::Text(&"inf"), Value::Count)),
            Self::System(path, _) => ("system", Value::Text(path)),
            Self::Need(count) => ("need", Value::Count(*count)),
            Self::Send(count) => ("send", Value::Count(*count)),
            Self::Batch(count) => ("batch", Value::Count(*count)),
            Self::Load(load) => ("load", Value::Number(*load)),
            Self::Rate(rate) => (
                "rate",
                rate.units.map_or(Value::Number(rate.jobs), |[per, _]| Value::Per(rate.jobs, per)),
            ),
            Self::Service(law) => ("service", Value::Text(law.text())),
            Self::JobSize(law) => ("job_size", Value::Text(law.text())),
            Self::Copies(copies) => ("copies", Value::Text(copies)),
            Self::Cancel(cancel) => ("cancel", Value::Text(cancel)),
            Self::CancelDelay(delay) => ("cancel_delay", Value::Number(*delay)),
            Self::Discipline(discipline) => ("discipline", Value::Text(discipline)),
            Self::HedgeAfter(delay) => ("hedge_after", Value::Number(*delay)),
            Self::Server(laws) => ("server", Value::Laws(laws)),
            Self::CancelWindow(window) => ("cancel_window", Value::Number(*window)),
            Self::Policy(policy) => ("policy", Value::Text(policy)),
            Self::Verbatim(key, text) => (key, Value::Text(text)),
        }
    }

    pub fn key(&self) -> &'static str {
        self.entry().0
    }

    pub fn flag(&self) -> String {
        self.key().replace('_', "-")
    }

    pub fn value(&self) -> Value<'_> {
        self.entry().1
    }

    pub fn apply(&self, builder: SystemBuilder) -> SystemBuilder {
        match self.clone() {
            Self::Servers(Some(count)) => builder.servers(count),
            Self::Servers(None) => builder.infinite_servers(),
            Self::System(_, topology) => builder.topology(topology),
            Self::Need(count) => builder.need(count),
            Self::Send(count) => builder.send(count),
            Self::Batch(count) => builder.batch(count),
            Self::Load(load) => builder.load(load),
            Self::Rate(rate) => builder.rate(rate.in_clock()),
            Self::Service(law) => builder.service(law.law),
            Self::JobSize(law) => builder.job_size(law.law),
            Self::Copies(copies) => builder.copies(copies),
            Self::Cancel(cancel) => builder.cancel(cancel),
            Self::CancelDelay(delay) => builder.cancel_delay(delay),
            Self::Discipline(discipline) => builder.discipline(discipline),
            Self::HedgeAfter(delay) => builder.hedge_after(delay),
            Self::Server(_) | Self::CancelWindow(_) | Self::Policy(_) | Self::Verbatim(..) => {
                builder
            }
        }
    }

    /// Whether giving this setting takes the place of `other`.
    pub fn replaces(&self, other: &Self) -> bool {
        let is_rival = |one: &Self, other: &Self| {
            matches!(
                (one, other),
                (Self::Load(_), Self::Rate(_))
                    | (Self::System(..), Self::Servers(_) | Self::Send(_))
            )
        };
        self.key() == other.key() || is_rival(self, other) || is_rival(other, self)
    }

    /// Where the key stands in the output.
    pub fn rank(&self) -> usize {
        KEYS.iter().position(|&key| key == self.key()).unwrap_or(KEYS.len())
    }
}

const KEYS: [&str; 23] = [
    "server",
    "system",
    "servers",
    "need",
    "send",
    "batch",
    "load",
    "rate",
    "service",
    "select",
    "pattern",
    "unit",
    "decimal",
    "job_size",
    "copies",
    "cancel",
    "cancel_delay",
    "discipline",
    "hedge_after",
    "cancel_window",
    "policy",
    "groups",
    "thresholds",
];

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.flag(), self.value())
    }
}

impl Value<'_> {
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Count(count) => Some(count as f64),
            Self::Number(number) | Self::Per(number, _) => Some(number),
            Self::Text(_) | Self::Laws(_) => None,
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => count.fmt(f),
            Self::Number(number) => Full(*number).fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Laws(laws) => laws
                .iter()
                .map(|law| law.text().to_string())
                .collect::<Vec<_>>()
                .join(" and ")
                .fmt(f),
            Self::Per(number, unit) => write!(f, "{}/{unit}", Full(*number)),
        }
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Count(count) => count.serialize(serializer),
            Self::Number(number) => number.serialize(serializer),
            Self::Text(text) => serializer.collect_str(text),
            Self::Laws(laws) => {
                serializer.collect_seq(laws.iter().map(|law| law.text().to_string()))
            }
            Self::Per(..) => serializer.collect_str(self),
        }
    }
}
