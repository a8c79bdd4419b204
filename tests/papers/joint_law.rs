//! Propositions 8 and 9 of the stability survey, from expected minima.

use crate::{INFINITY, law, seeded};
use approx::assert_relative_eq;
use rand::seq::SliceRandom;
use redq::limits::{self, fcfs_lower_bound_from_minima, ps_upper_bound_from_minima};
use redq::{Basis, Discipline, Method, Options, System};

fn lower(servers: usize, minima: &[f64]) -> f64 {
    let bound = fcfs_lower_bound_from_minima(servers, minima).unwrap();
    assert_eq!((bound.basis, bound.upper), (Basis::Bounds, None));
    bound.lower.unwrap()
}

fn upper(servers: usize, minima: &[f64]) -> f64 {
    let bound = ps_upper_bound_from_minima(servers, minima).unwrap();
    assert_eq!((bound.basis, bound.lower), (Basis::Bounds, None));
    bound.upper.unwrap()
}

/// The simulated job rate of FCFS servers with an endless queue, when a job's three copies take 1,
/// 2 and 6 in a random order.
fn saturated_rate(servers: usize) -> f64 {
    const JOBS: usize = 200_000;
    let (mut free_at, mut random) = (vec![0.0_f64; servers], seeded());
    for _ in 0..JOBS {
        // The servers are alike, so shuffling them chooses three and deals out the times.
        free_at.shuffle(&mut random);
        let done = (free_at[0] + 1.0).min(free_at[1] + 2.0).min(free_at[2] + 6.0);
        free_at[..3].iter_mut().for_each(|time| *time = time.max(done));
    }
    JOBS as f64 / free_at[0]
}

/// The expected minima of those copies.
const DEALT: [f64; 3] = [3.0, 4.0 / 3.0, 1.0];

#[test]
fn dependent_copies_carry_at_least_the_rate_of_proposition_8() {
    assert_relative_eq!(lower(3, &DEALT), saturated_rate(3), max_relative = 1e-12);
    // With four servers, the overlap is 3 with the chance 1/4, and otherwise 2.
    assert_relative_eq!(lower(4, &DEALT), 4.0 / (0.25 * 3.0 + 0.75 * 5.0), max_relative = 1e-12);
    for servers in [4, 6, 12] {
        let (bound, simulated) = (lower(servers, &DEALT), saturated_rate(servers));
        println!("{servers} servers: {bound} against {simulated}");
        assert!(bound < simulated && simulated < 2.0 * bound, "{bound} against {simulated}");
    }
}

/// The values are the printed formula in 30-digit arithmetic, for the minima 1 + 1/j.
#[test]
fn proposition_8_matches_high_precision_values_from_below() {
    for (servers, send, truth) in [
        (7, 5, 1.013_793_103_448_276),
        (1_000, 30, 29.416_485_721_234_906),
        (10_000, 5_000, 1.996_445_762_877_59),
        (1_000_000, 10_000, 99.902_220_145_524_84),
    ] {
        let minima: Vec<_> = (1..=send).map(|copies| 1.0 + 1.0 / f64::from(copies)).collect();
        let shortfall = 1.0 - lower(servers, &minima) / truth;
        println!("{servers} servers, {send} copies: {shortfall:.1e} below");
        assert!((0.0..1e-10).contains(&shortfall), "{servers}, {send}: {shortfall:e}");
    }
}

#[test]
fn the_minima_of_a_system_give_its_bounds() {
    // The size has the mean 2, and the least of j draws has the mean 1/2 + 1/(2j).
    let minima = [2.0, 1.5, 4.0 / 3.0];
    let system =
        System::builder().servers(7).send(3).service(law("0.5+exp:2")).job_size(law("uniform:1:3"));
    let fcfs = limits::fcfs_lower_bound(&system.clone().build().unwrap()).unwrap();
    assert_relative_eq!(lower(7, &minima), fcfs.lower.unwrap(), max_relative = 1e-10);

    let shared = system.discipline(Discipline::Ps).build().unwrap();
    assert_relative_eq!(upper(7, &minima), 7.0 / 4.0, max_relative = 1e-14);
    let options = Options::default().method(Method::Simulate).precision(0.03);
    let simulated = redq::stability_with(&shared, &options).unwrap().max_rate.unwrap();
    println!("{} against {simulated}", upper(7, &minima));
    assert_relative_eq!(simulated.value.unwrap(), upper(7, &minima), max_relative = 0.06);
}

/// The survey's introduction gives K for independent copies on every server, whatever their law.
#[test]
fn a_copy_on_every_server_carries_k_only_for_some_laws() {
    assert_relative_eq!(lower(3, &[1.0, 0.5, 1.0 / 3.0]), 3.0, max_relative = 1e-12);
    let constant = System::builder().servers(3).send(3).service(law("1")).build().unwrap();
    let limit = redq::stability(&constant).unwrap().max_rate.unwrap();
    assert_eq!(limit.basis, Basis::Exact);
    assert_relative_eq!(limit.value.unwrap(), 1.0, max_relative = 1e-12);
}

#[test]
fn minima_may_be_infinite_or_zero() {
    assert_eq!([lower(3, &[INFINITY, 2.0]), upper(3, &[INFINITY; 2])], [0.0; 2]);
    assert_relative_eq!(lower(2, &[INFINITY, 2.0]), 0.5, max_relative = 1e-12);
    assert_relative_eq!(upper(3, &[INFINITY, 2.0]), 0.75, max_relative = 1e-12);
    // One copy of each job takes no time.
    assert_relative_eq!(lower(3, &[1.0, 0.0]), 4.5, max_relative = 1e-12);
    assert_eq!(fcfs_lower_bound_from_minima(2, &[1.0, 0.0]).unwrap().value, Some(INFINITY));
    assert_eq!(ps_upper_bound_from_minima(3, &[1.0, 0.0]).unwrap().upper, None);
}

#[test]
fn rounding_may_raise_a_minimum() {
    assert_relative_eq!(upper(6, &[0.3, 0.1 + 0.2]), 10.0, max_relative = 1e-12);
}

#[test]
fn a_refusal_names_its_cause() {
    let cases: [(usize, &[f64], &str); 8] = [
        (3, &[], "the number of expected minima must be"),
        (0, &[1.0], "servers must be"),
        (1, &[1.0, 1.0], "minima (2) must not exceed servers (1)"),
        (3, &[1.0, -0.5], "not -0.5"),
        (3, &[f64::NAN], "not NaN"),
        (3, &[0.0, 0.0], "the mean service time"),
        (3, &[1.0, 0.5, 0.6], "of 3 copies (0.6) must not exceed that of 2 (0.5)"),
        (3, &[1.0, INFINITY], "of 2 copies (inf)"),
    ];
    for (servers, minima, cause) in cases {
        for bound in [fcfs_lower_bound_from_minima, ps_upper_bound_from_minima] {
            let refusal = bound(servers, minima).unwrap_err();
            assert!(refusal.is_bad_input() && refusal.to_string().contains(cause), "{refusal}");
        }
    }
}
