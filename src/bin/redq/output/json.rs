//! JSON: always an array, with one result on each line.

use super::{Report, Row};
use crate::sweep::Point;
use rayon::prelude::*;
use redq::Estimate;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use std::io::{self, Write};

/// An estimate as a JSON object, without the fields that it lacks.
#[derive(Debug, Clone, Copy)]
pub struct Q(pub Estimate);

impl Serialize for Q {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(estimate) = self;
        let mut object = serializer.serialize_map(None)?;
        object.serialize_entry("basis", estimate.basis.name())?;
        object.serialize_entry("method", estimate.method)?;
        let numbers = [
            ("value", estimate.value),
            ("error", estimate.error),
            ("lower", estimate.lower),
            ("upper", estimate.upper),
        ];
        for (key, number) in numbers {
            match number {
                Some(f64::INFINITY) => object.serialize_entry(key, "inf")?,
                Some(number) => object.serialize_entry(key, &number)?,
                None => {}
            }
        }
        if estimate.is_below_resolution() {
            object.serialize_entry("below", &estimate.error)?;
        }
        object.end()
    }
}

#[derive(Serialize)]
struct Object<'a, R> {
    system: &'a Point,
    #[serde(skip_serializing_if = "Option::is_none")]
    time_unit: Option<&'static str>,
    #[serde(flatten)]
    report: Option<&'a R>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unanswered: Option<String>,
}

pub(super) fn write<R: Report>(
    out: &mut impl Write,
    rows: &[Row<R>],
    is_first: bool,
    is_last: bool,
) -> io::Result<()> {
    let text_of = |rows: &[Row<R>]| {
        let mut text = Vec::new();
        for Row { point, outcome } in rows {
            text.extend(b",\n");
            let unanswered = outcome.as_ref().err().map(ToString::to_string);
            serde_json::to_writer(
                &mut text,
                &Object {
                    system: point,
                    time_unit: point.clock.map(redq::Unit::name),
                    report: outcome.as_ref().ok(),
                    unanswered,
                },
            )?;
        }
        Ok(text)
    };
    let mut texts = rows.par_chunks(32).map(text_of).collect::<io::Result<Vec<_>>>()?;
    if is_first {
        texts[0][0] = b'[';
    }
    texts.iter().try_for_each(|text| out.write_all(text))?;
    if is_last { out.write_all(b"\n]\n") } else { Ok(()) }
}
