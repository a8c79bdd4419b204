//! The lesser and the greater of two numbers in one instruction, for inner loops.
//!
//! `f64::min` and `f64::max` take five, to pass over a NaN on either side. These give `other` if either is NaN.

#[inline(always)]
pub(crate) fn lesser(one: f64, other: f64) -> f64 {
    if one < other { one } else { other }
}

#[inline(always)]
pub(crate) fn greater(one: f64, other: f64) -> f64 {
    if one > other { one } else { other }
}
