//! Sweeps: every combination of the values that the system's flags were given.

pub mod chart;
mod flags;
pub mod lists;
mod setting;
pub mod units;

pub use flags::{SystemFlags, checked, clock};
pub use setting::{Setting, Value};

use crate::failure::Failure;
use redq::files::Measurement;
use redq::{System, Unit};
use serde::{Serialize, Serializer};
use std::sync::LazyLock;

/// The most numbers that one command may compute.
const MAX_NUMBERS: usize = 10_000_000;

/// The values of each flag that was given. The last flag varies fastest.
#[derive(Debug, Clone)]
pub struct Sweep {
    axes: Vec<Vec<Setting>>,
    /// The unit of all times, if it is known.
    pub clock: Option<Unit>,
}

impl Sweep {
    pub fn new(mut axes: Vec<Vec<Setting>>, clock: Option<Unit>) -> Self {
        axes.sort_by_key(|axis| axis[0].rank());
        Self { axes, clock }
    }

    /// The number of combinations, which saturates.
    pub fn len(&self) -> usize {
        self.axes.iter().fold(1, |count, axis| count.saturating_mul(axis.len()))
    }

    /// The flags that have several values.
    pub fn swept(&self) -> impl Iterator<Item = &[Setting]> {
        self.axes.iter().filter(|axis| axis.len() > 1).map(Vec::as_slice)
    }

    /// The most job types in any topology of the sweep.
    pub fn types(&self) -> usize {
        let types = |setting: &Setting| {
            if let Setting::System(_, topology) = setting { topology.types().len() } else { 0 }
        };
        self.axes.iter().map(|axis| types(&axis[0])).max().unwrap_or(0)
    }

    pub fn has(&self, key: &str) -> bool {
        self.axes.iter().any(|axis| axis[0].key() == key)
    }

    pub fn require_traffic(&self) -> Result<(), Failure> {
        let missing = || {
            Failure::bad_input(
                "latency depends on the traffic: give --load, or --rate with --servers",
            )
        };
        (self.has("load") || self.has("rate")).then_some(()).ok_or_else(missing)
    }

    /// The file that the service law was read from.
    pub fn measurement(&self) -> Option<&Measurement> {
        self.axes.iter().find_map(|axis| {
            if let Setting::Service(given) = &axis[0] { given.measurement() } else { None }
        })
    }

    pub fn point(&self, index: usize) -> Point {
        Point::new(self.settings(index), self.clock)
    }

    /// The settings that were given, in one combination.
    pub fn settings(&self, index: usize) -> Vec<Setting> {
        self.axes.iter().zip(self.places(index)).map(|(axis, place)| axis[place].clone()).collect()
    }

    /// Which value each flag has in a combination.
    fn places(&self, mut index: usize) -> Vec<usize> {
        let mut places = vec![0; self.axes.len()];
        for (place, axis) in places.iter_mut().zip(&self.axes).rev() {
            (*place, index) = (index % axis.len(), index / axis.len());
        }
        places
    }

    /// This sweep with the flags of `changes` in place of its own.
    pub fn changed_by(&self, changes: &Self) -> Self {
        let kept = self.axes.iter().filter(|axis| !changes.replaces(axis));
        Self::new(kept.chain(&changes.axes).cloned().collect(), self.clock)
    }

    /// The combination of `self.changed_by(changes)` that agrees with combination `index` on the
    /// flags that are kept. Each of the `changes` must have one value.
    pub fn counterpart(&self, changes: &Self, index: usize) -> usize {
        let kept =
            self.axes.iter().zip(self.places(index)).filter(|(axis, _)| !changes.replaces(axis));
        kept.fold(0, |counterpart, (axis, place)| counterpart * axis.len() + place)
    }

    fn replaces(&self, axis: &[Setting]) -> bool {
        self.axes.iter().any(|own| own[0].replaces(&axis[0]))
    }
}

/// Refuses a command that would compute too many numbers, before it starts.
pub fn check_size(rows: usize, numbers_per_row: usize) -> Result<(), Failure> {
    if rows.saturating_mul(numbers_per_row) <= MAX_NUMBERS {
        return Ok(());
    }
    let size = format!("the sweep has {rows} rows of {numbers_per_row} numbers");
    Err(Failure::bad_input(format!("{size}, and the limit is {MAX_NUMBERS} numbers")))
}

/// One combination of a sweep, with every flag that has a default filled in.
#[derive(Debug, Clone)]
pub struct Point {
    settings: Vec<Setting>,
    pub clock: Option<Unit>,
}

static DEFAULTS: LazyLock<Vec<Setting>> = LazyLock::new(|| {
    let defaults = |system: System| {
        vec![
            Setting::Servers(system.servers()),
            Setting::Need(system.need()),
            Setting::Batch(system.batch()),
            Setting::Service(system.service().clone().into()),
            Setting::JobSize(system.job_size().clone().into()),
            Setting::Copies(system.copies()),
            Setting::Cancel(system.cancel()),
            Setting::CancelDelay(system.cancel_delay()),
            Setting::Discipline(system.discipline()),
            Setting::HedgeAfter(system.hedge_after()),
        ]
    };
    System::builder().build().map(defaults).unwrap_or_default()
});

impl Point {
    /// These settings alone, with no defaults.
    pub fn exactly(settings: Vec<Setting>, clock: Option<Unit>) -> Self {
        Self { settings, clock }
    }

    fn new(mut settings: Vec<Setting>, clock: Option<Unit>) -> Self {
        let need = settings
            .iter()
            .find_map(|setting| if let Setting::Need(need) = setting { Some(*need) } else { None });
        for default in DEFAULTS.iter().chain([&Setting::Send(need.unwrap_or(1))]) {
            if !settings.iter().any(|given| given.replaces(default)) {
                settings.push(default.clone());
            }
        }
        settings.sort_by_cached_key(Setting::rank);
        Self { settings, clock }
    }

    /// This point with `setting` in place of its own.
    pub fn with(&self, setting: Setting) -> Self {
        let kept = self.settings.iter().filter(|own| !setting.replaces(own)).cloned();
        Self::new(kept.chain([setting.clone()]).collect(), self.clock)
    }

    /// The flags that differ from their defaults, quoted for a shell.
    pub fn as_flags(&self) -> String {
        let as_flag = |setting: &Setting| {
            let text = setting.value().to_string();
            let is_plain = !text.is_empty()
                && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-./:@_,".contains(c));
            let joint = if text.starts_with('-') { "=" } else { " " };
            format!(
                "--{}{joint}{}",
                setting.flag(),
                if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
            )
        };
        self.settings
            .iter()
            .filter(|setting| !DEFAULTS.contains(setting))
            .map(as_flag)
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }

    pub fn get(&self, key: &str) -> Option<&Setting> {
        self.settings.iter().find(|setting| setting.key() == key)
    }

    pub fn system(&self) -> redq::Result<System> {
        self.settings
            .iter()
            .fold(System::builder(), |builder, setting| setting.apply(builder))
            .build()
    }

    /// The settings with these `keys`, as in "need 3, send 7".
    pub fn describe(&self, keys: &[&str]) -> String {
        keys.iter()
            .filter_map(|key| self.get(key))
            .map(Setting::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.settings.iter().map(Setting::entry))
    }
}

/// The keys of all the settings that any of the `points` has, in order.
pub fn keys_of<'a>(points: impl Iterator<Item = &'a Point>) -> Vec<&'static str> {
    let ranked: std::collections::BTreeSet<_> =
        points.flat_map(Point::settings).map(|s| (s.rank(), s.key())).collect();
    ranked.into_iter().map(|(_, key)| key).collect()
}

/// What some systems have in common, and where they differ.
pub struct Contrast {
    /// The shared settings that are worth saying, as a phrase.
    pub shared: String,
    pub varied: Vec<&'static str>,
}

impl Contrast {
    pub fn of(points: &[&Point]) -> Self {
        let is_shared =
            |key: &&str| points.iter().all(|point| point.get(key) == points[0].get(key));
        let (shared, varied): (Vec<_>, Vec<_>) =
            keys_of(points.iter().copied()).into_iter().partition(is_shared);
        let is_notable = |key: &&str| {
            matches!(*key, "servers" | "service")
                || points[0].get(key).is_some_and(|setting| {
                    !DEFAULTS.contains(setting) && *setting != Setting::CancelWindow(0.0)
                })
        };
        let notable: Vec<_> = shared.into_iter().filter(is_notable).collect();
        let clock =
            points.first().and_then(|point| point.clock).map(|clock| format!("; times in {clock}"));
        let shared = points.first().map(|point| point.describe(&notable)).unwrap_or_default();
        Self { shared: shared + &clock.unwrap_or_default(), varied }
    }
}
