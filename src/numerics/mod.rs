//! Numerical tools that know nothing about queues.
//!
//! A tail probability is passed as its natural logarithm, kept accurate in relative terms. One
//! number then holds both a tail far below `f64`'s range and the complement of a tail near 1.

pub(crate) mod anderson;
mod approx;
pub(crate) mod binomial;
pub(crate) mod chebyshev;
pub(crate) mod flow;
pub(crate) mod gamma;
pub(crate) mod hermite;
pub(crate) mod interval;
pub(crate) mod laplace;
pub(crate) mod logs;
pub(crate) mod moment_tree;
pub(crate) mod moments;
pub(crate) mod ode;
pub(crate) mod order;
pub(crate) mod piece;
pub(crate) mod quadrature;
pub(crate) mod random;
pub(crate) mod richardson;
pub(crate) mod roots;
pub(crate) mod sum;
pub(crate) mod tail;
pub(crate) mod vector;

pub(crate) use approx::{Approx, FORMULA_ROUNDING};

/// A cap that leaves room to add and multiply without overflow.
pub(crate) const HUGE: f64 = 1e290;
/// A cap on the argument of `exp`, which overflows near 709.
pub(crate) const MAX_EXPONENT: f64 = 700.0;
/// A series is truncated at a term below this fraction of its sum, which is under 1% of an ulp.
const NEGLIGIBLE: f64 = 1e-18;

/// The distinct `values`, in ascending order.
pub(crate) fn sorted_distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
