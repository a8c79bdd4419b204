//! Exact results for finite systems, each against an independent route.

mod chains;
mod fork_join;
mod joint;
mod markov;
mod single_queue;
mod tails;

use redq::{Estimate, Latency, Method, Options, SystemBuilder};

fn solve(system: &SystemBuilder, options: Options) -> Latency {
    redq::latency_with(&system.clone().build().unwrap(), &options).unwrap()
}

fn simulate(system: &SystemBuilder, jobs: u64, times: &[f64]) -> Latency {
    solve(system, Options::default().method(Method::Simulate).jobs(jobs).at(times.to_vec()))
}

/// The stated error covers the truth, and is itself within `tolerance`.
#[track_caller]
fn assert_covers(estimate: Estimate, truth: f64, tolerance: f64) {
    let (value, error) = (estimate.value.unwrap(), estimate.error.unwrap());
    assert!(
        (value - truth).abs() <= error + 1e-14 * truth && error <= tolerance * truth,
        "{estimate:?} is not {truth:e}"
    );
}

#[track_caller]
fn assert_agrees(simulated: Estimate, exact: Estimate) {
    let gap = (simulated.value.unwrap() - exact.value.unwrap()).abs();
    assert!(
        exact.basis == redq::Basis::Exact && gap <= 2.0 * simulated.error.unwrap(),
        "{simulated} is not {exact:?}"
    );
}
