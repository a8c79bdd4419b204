//! Elementary functions without branches, which the compiler turns into vector instructions.
//!
//! The standard library calls out once for each number, and its last bit depends on the
//! platform. These use only operations that IEEE 754 fixes, so every machine agrees.

use std::f64::consts::LOG2_E;

/// Runs `work` compiled for the widest vectors that this processor has.
///
/// The closure and all that it calls must be `#[inline(always)]`: code that is left out of line
/// keeps the baseline instructions.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// ln 2 in two parts. The first has trailing zeros, so its multiples are exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Adding 1.5 · 2⁵² rounds a number to a whole one, and leaves that in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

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
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    coefficients[..N - 1].iter().rfold(coefficients[N - 1], |sum, c| sum.mul_add(x, *c))
}

/// eˣ to within three roundings for x up to 709, and 0 where it would be subnormal.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let twos = shifted - ROUNDER;
    let rest = twos.mul_add(-LN_2_LOW, twos.mul_add(-LN_2_HIGH, x));
    let series = 1.0 + (rest * rest).mul_add(polynomial(&EXP_SERIES, rest), rest);
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if x < -708.0 { 0.0 } else { series * scale }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    #[test]
    fn exp_matches_the_standard_library() {
        for x in (-7080..7090).map(|i| f64::from(i) * 0.099_97) {
            assert_relative_eq!(super::exp(x), x.exp(), max_relative = 7e-16, epsilon = 0.0);
        }
        assert_eq!([super::exp(0.0), super::exp(f64::NEG_INFINITY)], [1.0, 0.0]);
    }
}
