//! Logs and JSON, read as records of named fields.

mod items;
mod json;
mod lenient;
mod line;
mod outline;
mod record;
mod survey;

pub(super) use items::{Items, Number};
pub(super) use json::Walker;
pub(super) use outline::{Outline, Path};
pub(super) use record::Record;
pub(super) use survey::Survey;

use super::collector::Collector;
use super::evidence::{Kind, NonLatency, check_weights, clock};
use super::labels::{Labels, is_label};
use super::reply::Reply;
use super::value::{is_missing, quoted};
use super::{Fault, selection};
use crate::base::Unit;
use indexmap::{IndexMap, IndexSet};
use record::{Field, Link};
use survey::{FieldSample, HINT, significant_part};

/// The maximum number of distinct keys that match one name, and of record paths that are tallied.
const MAX_KEYS: usize = 2_000;

const UNMATCHED: &str = "lines or records skipped for lacking the field";

/// The field to read from each record.
enum Wanted {
    Key(String),
    /// Any field that matches this name.
    Name(String),
}

/// Takes one field from each record.
pub(super) struct FieldReader {
    wanted: Wanted,
    is_selected: bool,
    /// The keys that were read.
    keys: IndexSet<String>,
    survey: Survey,
    labels: Labels,
    status_key: Option<String>,
    unit_key: Option<String>,
    /// The key of the day, where arrival times are only times of day.
    day_key: Option<String>,
    /// For each array, the number of records with the field and without it.
    tallies: IndexMap<String, [f64; 2]>,
}

/// Whether `--select` names a field of the `record`.
pub(super) fn has_selected(record: &Record, out: &Collector) -> bool {
    let (name, _) = selection::split(out.choice.wanted());
    name.is_some_and(|name| record.fields().any(|field| field.is_called(&name)))
}

impl FieldReader {
    /// Decides what to read, from the `head` of the file and the user's choice.
    pub fn new(head: &Survey, out: &mut Collector) -> Result<Self, Fault> {
        let (name, filter) = selection::split(out.choice.wanted());
        // Paths may be written as for jq.
        let name = name.map(|name| name.trim_start_matches(['$', '.']).replace("[].", "."));
        let name = name.map(|name| name.trim_end_matches("[]").trim_start_matches('.').to_owned());
        let is_selected = name.is_some();
        let wanted = match name {
            Some(name) if head.get(&name).is_some() => Wanted::Key(name),
            Some(name) => Wanted::Name(name),
            None => Wanted::Key(head.choose()?.key.clone()),
        };
        let (Wanted::Key(key) | Wanted::Name(key)) = &wanted;
        let mut day_key = None;
        if let Some(field) = head.get(key) {
            out.notation = out.notation.learn(field.candidate.values.iter().map(String::as_str));
            let (keys, all): (Vec<_>, Vec<_>) =
                head.fields().map(|other| (&other.key, &other.candidate)).unzip();
            day_key = clock::days_of(&field.candidate, &all).map(|place| keys[place].clone());
        }
        let key_of = |test: fn(&FieldSample) -> bool| {
            head.fields().find(|field| test(field)).map(|field| field.key.clone())
        };
        let labels = head.fields().filter(|field| is_label(&field.candidate) && field.key != *key);
        Ok(Self {
            labels: Labels::new(labels.map(|field| field.key.clone()), filter),
            status_key: key_of(|field| field.candidate.is_http_status())
                .filter(|status| status != key),
            unit_key: key_of(|field| field.key.to_lowercase().ends_with("unit"))
                .filter(|_| !out.wants_arrivals()),
            day_key,
            wanted,
            is_selected,
            keys: IndexSet::new(),
            survey: Survey::new(out.quantity),
            tallies: IndexMap::new(),
        })
    }

    pub fn take(&mut self, record: &Record, out: &mut Collector) -> Result<(), Fault> {
        if self.survey.is_full() && record.fields().any(|field| self.is_wanted(&field)) {
            self.survey.add_wanted(record);
        } else {
            self.survey.add(record);
        }
        let mut last_key = None;
        for field in record.fields() {
            if !self.is_wanted(&field) {
                continue;
            } else if last_key.replace(field.key) == Some(field.key) {
                return Err(format!(
                    "{} appears twice; select it with the word before it, or {HINT}",
                    quoted(field.key)
                ));
            }
            self.add(field, record, out)?;
        }
        let (has_room, lacks_it) = (self.tallies.len() < MAX_KEYS, f64::from(last_key.is_none()));
        if let Some(tally) = self.tallies.get_mut(&record.path) {
            tally[usize::from(last_key.is_none())] += 1.0;
        } else if has_room {
            self.tallies.insert(record.path.clone(), [1.0 - lacks_it, lacks_it]);
        }
        Ok(())
    }

    fn is_wanted(&self, field: &Field) -> bool {
        let is_named = match &self.wanted {
            Wanted::Key(key) => field.key == key,
            Wanted::Name(name) => field.is_called(name),
        };
        let is_remark = || {
            field.link == Link::Bare
                && self.survey.get(field.key).is_some_and(FieldSample::is_usually_keyed)
        };
        is_named && self.survey.concerns(field) && !is_remark()
    }

    fn add(&mut self, field: Field, record: &Record, out: &mut Collector) -> Result<(), Fault> {
        if !self.keys.contains(field.key) && self.keys.len() < MAX_KEYS {
            self.keys.insert(field.key.to_owned());
            out.state_unit_of(significant_part(field.key))?;
        }
        if !self.labels.admits(|_, key| record.get(key), out) {
            return Ok(());
        } else if field.link == Link::Below && !out.wants_arrivals() {
            return out.cell_below(field.value);
        } else if let Some(key) = self.day_key.as_ref().filter(|_| out.wants_arrivals()) {
            return out.arrival(&clock::on_day(record.get(key), field.value));
        }
        let reply = self
            .status_key
            .as_ref()
            .map_or(Reply::Success, |key| Reply::of_status(record.get(key), ""));
        let unit = self.unit_key.as_ref().and_then(|key| record.get(key).parse::<Unit>().ok());
        match unit
            .filter(|_| !is_missing(field.value) && !field.value.ends_with(char::is_alphabetic))
        {
            Some(unit) => reply.add(&format!("{} {unit}", field.value), out),
            None => reply.add(field.value, out),
        }
    }

    pub fn finish(self, out: &mut Collector) -> Result<(), Fault> {
        let (Wanted::Key(selector) | Wanted::Name(selector)) = &self.wanted;
        let read: Vec<_> = self.keys.iter().filter_map(|key| self.survey.get(key)).collect();
        if !out.wants_arrivals() {
            self.validate_latencies(&read, out)?;
        }
        if self.keys.is_empty() {
            return Err(format!(
                "the file has no field {}; {}",
                quoted(selector),
                self.survey.candidates_text(&[])
            ));
        } else if read.len() > 1 && !may_be_pooled(&read) {
            let (count, candidates_text) = (read.len(), self.survey.candidates_text(&read));
            let cause = format!("{count} fields match {}; {candidates_text}", quoted(selector));
            return Err(out.with_objection(cause));
        } else if read.len() > 1 {
            out.warnings.push(format!(
                "the values of several lists or objects were pooled under {}",
                quoted(selector)
            ));
        }
        let with_field = self.tallies.values().filter(|[with, _]| *with > 0.0);
        out.remark(UNMATCHED, with_field.map(|[_, without]| without).sum());
        out.choice.decide(if self.keys.len() == 1 && !self.is_selected {
            &self.keys[0]
        } else {
            selector
        });
        self.labels.finish(
            selector,
            read.first().map_or(Kind::Unknown, |field| field.candidate.kind()),
            out,
        )
    }

    /// Checks that the fields that were `read` hold the latencies of single requests.
    fn validate_latencies(&self, read: &[&FieldSample], out: &mut Collector) -> Result<(), Fault> {
        for field in read {
            let subject = if field.key.is_empty() {
                "its list".into()
            } else {
                format!("the field {}", quoted(&field.key))
            };
            field.candidate.validate(&subject, self.is_selected, out)?;
            let beside = self
                .survey
                .fields()
                .filter(|other| other.count == field.count && other.key != field.key);
            let beside: Vec<_> =
                beside.filter(|_| read.len() == 1).map(|other| &other.candidate).collect();
            check_weights(&field.candidate, &beside, &subject, self.is_selected, out)?;
            if self.survey.is_in_summary(field) {
                out.objection = Some(NonLatency::Statistic.objection("it"));
            }
        }
        self.warn_of_later_times(out);
        Ok(())
    }

    /// The field was chosen from the first lines, and another candidate may appear later.
    fn warn_of_later_times(&self, out: &mut Collector) {
        let mut alternatives = self.survey.likely();
        alternatives.retain(|field| !self.keys.contains(&field.key));
        if !self.is_selected && !alternatives.is_empty() {
            out.warnings.push(format!(
                "other fields also hold durations; {}",
                self.survey.candidates_text(&alternatives)
            ));
        }
    }
}

/// Fields with different keys may be pooled if they are positions in lists of samples, or if each
/// key occurs once, as when objects are keyed by identifier.
fn may_be_pooled(fields: &[&FieldSample]) -> bool {
    let stem = |field: &FieldSample| field.key.split_once("[]").map(|(stem, _)| stem.to_owned());
    let are_places =
        fields.iter().all(|field| stem(field).is_some() && stem(field) == stem(fields[0]));
    // In (timestamp, value) or (value, count) pairs, one position increases and the other does not.
    let trend = |field: &FieldSample| {
        (field.candidate.kind(), field.count > 2 && field.candidate.ascends())
    };
    let are_alike = fields.iter().all(|field| trend(field) == trend(fields[0]));
    (are_places && are_alike) || (fields.len() > 2 && fields.iter().all(|field| field.count == 1))
}
