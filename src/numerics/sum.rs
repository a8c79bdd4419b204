//! Sums that keep their relative accuracy.

/// For each index, `remainder` plus the `terms` from there on. The last sum is `remainder` alone.
#[inline]
pub(crate) fn sums_from_the_end(terms: &[f64], remainder: f64) -> Vec<f64> {
    let mut sums = vec![remainder; terms.len() + 1];
    let mut sum = remainder;
    for (own, term) in sums.iter_mut().zip(terms).rev() {
        sum += term;
        *own = sum;
    }
    sums
}

/// Compensated summation, by Knuth's two-sum (*The Art of Computer Programming*, 4.2.2).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CompensatedSum {
    rounded: f64,
    /// The accumulated rounding error.
    correction: f64,
}

impl CompensatedSum {
    /// Adds a finite `term`.
    pub fn add(&mut self, term: f64) {
        let sum = self.rounded + term;
        let added = sum - self.rounded;
        self.correction += (self.rounded - (sum - added)) + (term - added);
        self.rounded = sum;
    }

    pub fn value(self) -> f64 {
        self.rounded + self.correction
    }
}

impl FromIterator<f64> for CompensatedSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

/// The sum of eight lanes. They are hidden from the compiler, which would otherwise narrow the vectors of the loop
/// that made them to suit this last step.
#[inline(always)]
pub(crate) fn across(lanes: [f64; 8]) -> f64 {
    super::piece::total(&std::hint::black_box(lanes))
}

/// The sum of the products of two slices of one length, in eight lanes.
#[inline(always)]
pub(crate) fn dot(one: &[f64], other: &[f64]) -> f64 {
    let ((ones, rest), (others, more)) = (one.as_chunks::<8>(), other.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (one, other) in ones.iter().zip(others) {
        sums = std::array::from_fn(|lane| sums[lane] + one[lane] * other[lane]);
    }
    rest.iter().zip(more).fold(across(sums), |sum, (a, b)| sum + a * b)
}

/// The sum of some `values`, in eight lanes.
#[inline(always)]
pub(crate) fn total(values: &[f64]) -> f64 {
    let (rows, rest) = values.as_chunks::<8>();
    let sums = rows
        .iter()
        .fold([0.0; 8], |sums: [f64; 8], row| std::array::from_fn(|lane| sums[lane] + row[lane]));
    rest.iter().fold(across(sums), |sum, value| sum + value)
}
