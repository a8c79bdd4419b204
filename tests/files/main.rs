//! Latency files, each of which is made here.

mod formats;
mod random;
mod tables;

use redq::Unit;
use redq::files::{LatencyReader, Measurement};

fn reader() -> LatencyReader {
    LatencyReader::default()
}

fn read(text: impl AsRef<[u8]>) -> redq::Result<Measurement> {
    reader().read("test", text.as_ref())
}

fn select(choice: &str, text: &str) -> redq::Result<Measurement> {
    reader().select(choice).read("test", text.as_bytes())
}

/// Checks the count, the mean, and whether that is in milliseconds.
#[track_caller]
fn assert_read(measured: redq::Result<Measurement>, count: u32, mean: f64, has_unit: bool) -> Measurement {
    let measured = measured.unwrap();
    assert_eq!((measured.count(), measured.unit()), (count.into(), has_unit.then_some(Unit::Milliseconds)));
    approx::assert_relative_eq!(measured.mean(), mean, max_relative = 1e-12);
    measured
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: redq::Result<T>, parts: &[&str]) {
    let fault = outcome.unwrap_err();
    assert!(fault.is_bad_input() && parts.iter().all(|part| fault.to_string().contains(part)), "{fault}");
}

#[track_caller]
fn assert_warns(measured: &Measurement, end: &str) {
    assert!(measured.warnings().iter().any(|warning| warning.contains(end)), "{:?}", measured.warnings());
}
