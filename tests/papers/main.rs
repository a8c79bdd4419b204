//! Formulas of the papers that only the library offers, each against an independent route.

mod joint_law;
mod start_times;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

const INFINITY: f64 = f64::INFINITY;

fn law(text: &str) -> redq::Law {
    text.parse().unwrap()
}

fn seeded() -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(1)
}
