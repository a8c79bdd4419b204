use redq::Estimate;
use std::collections::BTreeMap;

/// The rows of a table, after its header.
pub fn rows(table: &str, separator: char) -> impl Iterator<Item = Vec<&str>> {
    table.lines().skip(1).map(move |line| line.split(separator).collect())
}

/// Collects the worst relative error of each quantity, and every row that fails.
pub struct Tally {
    tolerance: f64,
    worst: BTreeMap<String, (f64, usize)>,
    faults: Vec<String>,
}

impl Tally {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, worst: BTreeMap::new(), faults: Vec::new() }
    }

    pub fn value(&mut self, quantity: &str, row: &[&str], got: f64, expected: f64) {
        let error = if got == expected { 0.0 } else { ((got - expected) / expected).abs() };
        let (worst, count) = self.worst.entry(quantity.to_owned()).or_default();
        (*worst, *count) = (worst.max(error), *count + 1);
        if error.is_nan() || error > self.tolerance {
            self.faults.push(format!("{row:?}: {quantity} is {got:e}, off by {error:.1e}"));
        }
    }

    /// Also requires that the stated error covers the true one.
    pub fn estimate(&mut self, quantity: &str, row: &[&str], got: Estimate, expected: f64) {
        let (value, stated) = (got.value.unwrap(), got.error.unwrap_or(0.0));
        self.value(quantity, row, value, expected);
        if (value - expected).abs() > stated {
            self.faults.push(format!(
                "{row:?}: {quantity} claims {stated:.1e}, is off by {:.1e}",
                value - expected
            ));
        }
    }

    pub fn finish(self, title: &str) {
        for (quantity, (worst, count)) in &self.worst {
            println!("{title}, {quantity}: {worst:.1e} at worst over {count} values");
        }
        assert!(!self.worst.is_empty());
        assert!(self.faults.is_empty(), "\n{}", self.faults.join("\n"));
    }
}
