//! The stability limit of identical exponential copies.
//!
//! Let W be the workload's tail, and R_j the tail of the least of j workloads plus a service. With
//! d copies and load ρ,
//!
//! ```text
//! W' = −ρ d (R_d − W R_{d−1}),    R_j' = W^j − R_j.
//! ```
//!
//! The limit is the load at which a solution that leaves W = 1 ends at W = 0.

use crate::check::{self, MAX_COPIES};
use crate::error::Result;
use crate::estimate::{Basis, Estimate};
use crate::numerics::roots::root;
use crate::numerics::{Approx, ode};
use ode_solvers::Vector3;

/// The highest load of infinitely many FCFS servers, when each job sends `send` identical
/// exponential copies and cancels the rest as the first one ends.
///
/// # Errors
/// [`Error::Invalid`](crate::Error::Invalid) unless `send` is from 1 to 10,000.
///
/// ```
/// assert_eq!(redq::mean_field::identical_max_load(2)?.to_string(), "0.81669");
/// # Ok::<(), redq::Error>(())
/// ```
pub fn identical_max_load(send: usize) -> Result<Estimate> {
    let load = match check::count("send", send, MAX_COPIES)? as f64 {
        1.0 => Approx::exact(1.0),
        copies => {
            let [rough, fine] =
                [1e-9, 1e-11].map(|tolerance| copy_rate(copies, tolerance) / copies);
            Approx::new(fine, (fine - rough).abs() + 1e-10 * fine)
        }
    };
    Ok(Estimate::new(Basis::MeanField, "identical exponential copies, by shooting", load))
}

/// The state is the complements of W, R_{d−1} and R_d, which start tiny.
struct Wave {
    copies: f64,
    /// ρ d
    rate: f64,
}

impl ode_solvers::System<f64, Vector3<f64>> for Wave {
    fn system(&self, _: f64, y: &Vector3<f64>, slope: &mut Vector3<f64>) {
        let any_below =
            |count: f64| if y[0] < 1.0 { -(count * (-y[0]).ln_1p()).exp_m1() } else { 1.0 };
        slope[0] = self.rate * (y[1] - y[2] + y[0] * (1.0 - y[1]));
        slope[1] = any_below(self.copies - 1.0) - y[1];
        slope[2] = any_below(self.copies) - y[2];
    }
}

fn copy_rate(copies: f64, tolerance: f64) -> f64 {
    let overshoot = |rate: f64| {
        // Near W = 1 the solution grows at ρ d − 1.
        let start = Vector3::new(1.0, (copies - 1.0) / rate, copies / rate) * (tolerance / copies);
        let end = -tolerance.ln() / (rate - 1.0) + 60.0;
        let mut solver = ode::solver(Wave { copies, rate }, start, end, tolerance, [0.1, 2.0]);
        let has_ended = solver.integrate().is_ok();
        solver.y_out().last().filter(|_| has_ended).map_or(f64::INFINITY, |y| y[0].ln())
    };
    let [low, high] = [1.5, 2.0 + copies.ln()].map(|rate| (rate, overshoot(rate)));
    root(
        |rate| Some(overshoot(rate)).filter(|gap| gap.abs() > 0.1 * tolerance).unwrap_or(0.0),
        low,
        high,
    )
}
