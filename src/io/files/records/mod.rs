//! The streaming reader behind both latency files and traces. It detects the format from the
//! content.

mod attempts;
mod choice;
mod collector;
mod evidence;
mod fields;
mod formats;
mod histogram;
mod labels;
mod pool;
mod reply;
mod selection;
mod spans;
mod spelling;
mod stamp;
mod table;
mod value;

pub use value::Decimal;

pub(super) use collector::{Collector, NO_REQUESTS, Quantity};
pub(super) use evidence::words;
pub(super) use formats::{Pattern, law, read};
pub(super) use stamp::{Stamp, epoch_unit};
pub(super) use table::{Cells, is_comment, is_frame};
pub(super) use value::{Notation, is_number, quoted};

use super::Fault;

pub(super) const TWO_CHOICES: &str = "--pattern and --select both pick the values; give one";

/// Whether more than half of the `items` pass the `test`.
fn mostly<T>(items: &[T], test: impl Fn(&T) -> bool) -> bool {
    items.iter().filter(|item| test(item)).nth(items.len() / 2).is_some()
}
