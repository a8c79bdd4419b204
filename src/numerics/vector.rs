//! Elementary functions without branches, which the compiler turns into vector instructions.
//!
//! The standard library calls out once for each number, and its last bit depends on the platform.
//! These use only operations that IEEE 754 fixes, so every machine agrees. They do not fuse a
//! product and a sum: a processor without that instruction would emulate it, many times slower.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Runs `work` compiled for the widest vectors that this processor has.
///
/// The closure and all that it calls must be `#[inline(always)]`: code that is left out of line
/// keeps the baseline instructions.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch(Inlined(work))
}

/// Like [`vectorised`], for work that uses explicit SIMD instructions.
#[inline(always)]
pub(crate) fn dispatch<W: pulp::WithSimd>(work: W) -> W::Output {
    let arch = pulp::Arch::new();
    #[cfg(test)]
    let arch = FORCED.get().unwrap_or(arch);
    arch.dispatch(work)
}

/// pulp calls a bare closure through a shim that the compiler may leave out of line.
struct Inlined<F>(F);

impl<T, F: FnOnce() -> T> pulp::WithSimd for Inlined<F> {
    type Output = T;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> T {
        self.0()
    }
}

/// ln 2 in two parts. The first has trailing zeros, so its multiples are exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Adding 1.5 · 2⁵² rounds a number to an integer, and leaves that in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// Below about this x, eˣ is subnormal.
const MIN_NORMAL_EXPONENT: f64 = -708.0;

/// 1/2!, 1/3!, …, 1/12!
const EXP_SERIES: [f64; 11] = {
    let (mut series, mut factorial, mut i) = ([0.0; 11], 1.0, 0);
    while i < 11 {
        factorial *= (i + 2) as f64;
        series[i] = 1.0 / factorial;
        i += 1;
    }
    series
};

/// The polynomial with these `coefficients`, from the constant upwards.
///
/// Estrin's scheme pairs up the terms, so that fewer operations wait for each other than in
/// Horner's.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let mut terms = *coefficients;
    let mut power = x;
    let mut count = N;
    for _ in 0..N.next_power_of_two().ilog2() {
        for i in 0..count.div_ceil(2) {
            terms[i] = if 2 * i + 1 < count {
                terms[2 * i + 1] * power + terms[2 * i]
            } else {
                terms[2 * i]
            };
        }
        power *= power;
        count = count.div_ceil(2);
    }
    terms[0]
}

/// Range reduction: a power of two and a small rest with eˣ = power · e^rest. The power is 0 where
/// eˣ would be subnormal.
#[inline(always)]
fn reduced(x: f64) -> (f64, f64) {
    let shifted = x * LOG2_E + ROUNDER;
    let twos = shifted - ROUNDER;
    let rest = (x - twos * LN_2_HIGH) - twos * LN_2_LOW;
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if x < MIN_NORMAL_EXPONENT { (0.0, 0.0) } else { (scale, rest) }
}

/// e^`rest` − 1, for the rest of a [`reduced`] number.
#[inline(always)]
fn excess(rest: f64) -> f64 {
    rest * rest * polynomial(&EXP_SERIES, rest) + rest
}

/// eˣ to within 3 ulps for x up to 709, and 0 where it would be subnormal.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (scale, rest) = reduced(x);
    (1.0 + excess(rest)) * scale
}

/// [`exp`] in place. Two short passes pipeline better than one long one.
#[inline(always)]
pub(crate) fn exp_each<const N: usize>(values: &mut [f64; N]) {
    let scales = reduce_each(values);
    for (value, scale) in values.iter_mut().zip(scales) {
        *value = (1.0 + excess(*value)) * scale;
    }
}

/// eˣ − 1 in place, to within 5 ulps, for `values` up to 0.
#[inline(always)]
pub(crate) fn exp_m1_each<const N: usize>(values: &mut [f64; N]) {
    let scales = reduce_each(values);
    for (value, scale) in values.iter_mut().zip(scales) {
        *value = scale * excess(*value) + (scale - 1.0);
    }
}

/// Replaces each value by its reduced argument, and returns the powers of two.
#[inline(always)]
fn reduce_each<const N: usize>(values: &mut [f64; N]) -> [f64; N] {
    let mut scales = [0.0; N];
    for (value, scale) in values.iter_mut().zip(&mut scales) {
        (*scale, *value) = reduced(*value);
    }
    scales
}

/// 2/3, 2/5, …, 2/15
const LN_SERIES: [f64; 7] = {
    let (mut series, mut i) = ([0.0; 7], 0);
    while i < 7 {
        series[i] = 2.0 / (2 * i + 3) as f64;
        i += 1;
    }
    series
};

/// ln x to a relative 4e-14, which is ample for sampling, for a positive normal x.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    ln_of_reduced(reduced_for_ln(x))
}

/// The first half of [`ln`]: a multiple of ln 2, and the s for which the rest is 2 atanh s.
#[inline(always)]
pub(crate) fn reduced_for_ln(x: f64) -> (f64, f64) {
    // x = 2^twos · near_one, with near_one between √½ and √2.
    let biased = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let twos = f64::from_bits(biased >> 52 | ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let near_one = f64::from_bits((biased & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    (twos * LN_2, (near_one - 1.0) / (near_one + 1.0))
}

/// Its second half.
#[inline(always)]
pub(crate) fn ln_of_reduced((whole, s): (f64, f64)) -> f64 {
    whole + s * (s * s * polynomial(&LN_SERIES, s * s) + 2.0)
}

#[cfg(test)]
thread_local! {
    /// Lets a test choose a narrower instruction set.
    pub(crate) static FORCED: std::cell::Cell<Option<pulp::Arch>> =
        const { std::cell::Cell::new(None) };
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    #[test]
    fn ln_matches_the_standard_library() {
        for x in (-5000..5000).flat_map(|i| [1.1f64.powi(i), 1.0 + f64::from(i) * 1e-4]) {
            assert_relative_eq!(super::ln(x), x.ln(), max_relative = 4e-14, epsilon = 0.0);
        }
    }

    #[test]
    fn exp_matches_the_standard_library() {
        for x in (-7080..7090).map(|i| f64::from(i) * 0.099_97) {
            assert_relative_eq!(super::exp(x), x.exp(), max_relative = 7e-16, epsilon = 0.0);
        }
        for x in (-3000..0).flat_map(|i| [-(1.1f64.powi(i / 10)), f64::from(i) * 0.013]) {
            let mut ours = [x];
            super::exp_m1_each(&mut ours);
            assert_relative_eq!(ours[0], x.exp_m1(), max_relative = 1e-15, epsilon = 0.0);
        }
        assert_eq!([super::exp(0.0), super::exp(f64::NEG_INFINITY)], [1.0, 0.0]);
    }
}
