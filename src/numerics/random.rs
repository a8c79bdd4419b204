//! Random numbers in bulk.
//!
//! `rand_distr` draws one number at a time, with branches and the platform's own logarithm. These
//! fill whole slices with vector instructions, and give the same bits on every machine.

use super::vector::{ln, ln_of_reduced, reduced_for_ln, vectorised};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The number of generators, one in each SIMD lane.
const WIDTH: usize = 16;

/// The number of steps in one batch.
const ROWS: usize = 16;

/// The batch size of rejection sampling.
const CANDIDATES: usize = WIDTH * ROWS;

/// An odd multiplier, which spreads neighbouring stream numbers over all 64 bits.
const STREAM_MULTIPLIER: u64 = 0xd134_2543_de82_ef95;

/// Several xoshiro256++ generators (Blackman and Vigna), stored so that they step together.
#[derive(Debug, Clone)]
#[repr(align(64))]
pub(crate) struct Random {
    state: [[u64; WIDTH]; 4],
    /// Scratch space.
    bits: [[u64; WIDTH]; ROWS],
}

/// A scalar generator. Each pair of `seed` and `stream` gives an unrelated sequence.
pub(crate) fn generator(seed: u64, stream: u64) -> Xoshiro256PlusPlus {
    let scrambled = Xoshiro256PlusPlus::seed_from_u64(seed).next_u64();
    Xoshiro256PlusPlus::seed_from_u64(scrambled ^ stream.wrapping_mul(STREAM_MULTIPLIER))
}

/// A number strictly between 0 and 1, from the top 52 of 64 random bits.
#[inline(always)]
pub(crate) fn unit(bits: u64) -> f64 {
    f64::from_bits(bits >> 12 | 1f64.to_bits()) - (1.0 - 0.5 * f64::EPSILON)
}

/// An exponential number with mean 1, from 64 random bits.
#[inline(always)]
pub(crate) fn exponential(bits: u64) -> f64 {
    -ln(unit(bits))
}

/// An integer below `bound`, from 32 random bits. The relative bias is at most `bound` / 2³².
#[inline(always)]
pub(crate) fn below(bound: u32, bits: u32) -> u32 {
    ((u64::from(bits) * u64::from(bound)) >> 32) as u32
}

impl Random {
    pub fn new(seeder: &mut impl Rng) -> Self {
        Self {
            state: std::array::from_fn(|_| std::array::from_fn(|_| seeder.next_u64())),
            bits: [[0; WIDTH]; ROWS],
        }
    }

    /// Fills `out` with a function of 64 random bits, which must be `#[inline(always)]`.
    #[inline(always)]
    pub fn fill<T>(&mut self, out: &mut [T], transform: impl Fn(u64) -> T) {
        self.in_batches(
            out,
            #[inline(always)]
            |values, bits| {
                values.iter_mut().zip(bits).for_each(|(own, bits)| *own = transform(*bits))
            },
        );
    }

    /// [`exponential`] numbers times a `mean`. Two short passes take 30% less time than one long one.
    pub fn fill_exponential(&mut self, out: &mut [f64], mean: f64) {
        self.in_batches(
            out,
            #[inline(always)]
            |values, bits| {
                for (value, bits) in values.iter_mut().zip(&mut *bits) {
                    let (whole, rest) = reduced_for_ln(unit(*bits));
                    (*bits, *value) = (whole.to_bits(), rest);
                }
                for (value, &whole) in values.iter_mut().zip(&*bits) {
                    *value = -mean * ln_of_reduced((f64::from_bits(whole), *value));
                }
            },
        );
    }

    /// Lets `fill` make each batch of `out` from at least as many random words. Those are drawn in a pass of their
    /// own, since the compiler vectorises only simple loops reliably.
    #[inline(always)]
    fn in_batches<T>(&mut self, out: &mut [T], fill: impl Fn(&mut [T], &mut [u64])) {
        vectorised(
            #[inline(always)]
            move || {
                let mut state = self.state;
                for chunk in out.chunks_mut(WIDTH * ROWS) {
                    for row in &mut self.bits[..chunk.len().div_ceil(WIDTH)] {
                        *row = step(&mut state);
                    }
                    fill(chunk, self.bits.as_flattened_mut());
                }
                self.state = state;
            },
        );
    }

    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        self.fill(out, unit);
    }

    /// Standard normal numbers, by Marsaglia's polar method.
    pub fn fill_normal(&mut self, out: &mut [f64]) {
        self.fill_accepted(out, |random, [candidates, other]| {
            random.fill_uniform(candidates);
            random.fill_uniform(other);
            vectorised(
                #[inline(always)]
                || {
                    for (x, y) in candidates.iter_mut().zip(other) {
                        let (u, v) = (2.0 * *x - 1.0, 2.0 * *y - 1.0);
                        // Outside the unit circle this is the root of a negative number.
                        *x = u * (-2.0 * ln(u * u + v * v) / (u * u + v * v)).sqrt();
                    }
                },
            );
        });
    }

    /// Rejection sampling. `propose` gets two slices of scratch space and leaves candidates in the
    /// first, with NaN for those that it rejects.
    pub fn fill_accepted(&mut self, out: &mut [f64], propose: impl Fn(&mut Self, [&mut [f64]; 2])) {
        let (mut candidates, mut other) = ([0.0; CANDIDATES], [0.0; CANDIDATES]);
        let mut filled = 0;
        while filled < out.len() {
            let count = (out.len() - filled).min(candidates.len());
            propose(self, [&mut candidates[..count], &mut other[..count]]);
            for &candidate in &candidates[..count] {
                out[filled] = candidate;
                filled += usize::from(!candidate.is_nan());
            }
        }
    }
}

#[inline(always)]
fn step([a, b, c, d]: &mut [[u64; WIDTH]; 4]) -> [u64; WIDTH] {
    let mut bits = [0; WIDTH];
    for i in 0..WIDTH {
        bits[i] = a[i].wrapping_add(d[i]).rotate_left(23).wrapping_add(a[i]);
        let shifted = b[i] << 17;
        c[i] ^= a[i];
        d[i] ^= b[i];
        b[i] ^= c[i];
        a[i] ^= d[i];
        c[i] ^= shifted;
        d[i] = d[i].rotate_left(45);
    }
    bits
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_lane_is_xoshiro() {
        let mut random = Random::new(&mut generator(0, 0));
        let seed: Vec<u8> = random.state.iter().flat_map(|word| word[5].to_le_bytes()).collect();
        let mut reference = Xoshiro256PlusPlus::from_seed(seed.try_into().unwrap());
        let mut bits = [0; 40 * WIDTH];
        random.fill(&mut bits, |bits| bits);
        assert!(bits.iter().skip(5).step_by(WIDTH).all(|&bits| bits == reference.next_u64()));
    }

    #[test]
    fn unit_numbers_avoid_both_ends() {
        assert!(unit(0) > 0.0 && unit(u64::MAX) < 1.0);
    }
}
