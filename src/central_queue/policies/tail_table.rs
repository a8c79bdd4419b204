//! A law's log tail by linear interpolation, which is twenty times faster than the law's own.

use crate::law::Law;

/// Each doubling of time has 2⁶ entries, found from the top bits of an `f64`.
const SHIFT: u32 = 52 - 6;
const DOUBLINGS: u64 = 80;

#[derive(Debug, Clone)]
pub(super) struct TailTable {
    origin: u64,
    /// The log tail at the start of each entry, and its slope.
    entries: Vec<(f64, f64)>,
}

impl TailTable {
    /// From 2⁻³⁰ to 2⁵⁰ times `scale`.
    pub fn new(law: &Law, scale: f64) -> Self {
        let origin = ((scale.to_bits() >> 52).saturating_sub(30)).clamp(1, 1960) << (52 - SHIFT);
        let point = |i: u64| f64::from_bits((origin + i) << SHIFT);
        // The floor keeps the slope finite past the end of a bounded law.
        let ln_tail = |i: u64| law.ln_tail(point(i)).max(-1e4);
        let entry =
            |i: u64| (ln_tail(i), (ln_tail(i + 1) - ln_tail(i)) / (point(i + 1) - point(i)));
        Self { origin, entries: (0..DOUBLINGS << (52 - SHIFT)).map(entry).collect() }
    }

    pub fn ln_tail(&self, t: f64) -> f64 {
        let index =
            (t.to_bits() >> SHIFT).saturating_sub(self.origin).min(self.entries.len() as u64 - 1);
        let (start, slope) = self.entries[index as usize];
        start + slope * (t - f64::from_bits((self.origin + index) << SHIFT)).max(0.0)
    }
}
