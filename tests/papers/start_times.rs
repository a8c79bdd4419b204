//! The cost in Joshi and Kaushal's Theorem 4, at given start times.

use crate::{INFINITY, law, seeded};
use approx::assert_relative_eq;
use rand::RngExt;
use redq::central_queue::{Cluster, cost_at_start_times, pause_and_replicate};
use redq::{Basis, PolicySpec};

fn cluster(servers: usize, service: &str, window: f64) -> Cluster {
    Cluster::equal(servers, law(service)).unwrap().with_cancel_window(window).unwrap()
}

fn cost(cluster: &Cluster, times: &[f64]) -> f64 {
    cost_at_start_times(cluster, times).unwrap().value.unwrap()
}

/// The stated error covers the truth, and is small.
#[track_caller]
fn assert_cost(cluster: &Cluster, times: &[f64], truth: f64) {
    let cost = cost_at_start_times(cluster, times).unwrap();
    let (gap, error) = ((cost.value.unwrap() - truth).abs(), cost.error.unwrap());
    println!("{truth}: off by {:.1e}, stated {:.1e}", gap / truth, error / truth);
    assert!(
        cost.basis == Basis::Exact && gap <= error && error < 1e-9 * truth,
        "{cost:?} is not {truth}"
    );
}

/// The server time of one job, whose copies would take the `draws`.
fn job_cost(times: &[f64], window: f64, draws: &[f64]) -> f64 {
    let (mut started, mut end) = (vec![0.0], draws[0]);
    for (&time, draw) in times.iter().zip(&draws[1..]) {
        if time < end {
            started.push(time);
            end = end.min(time + draw);
        }
    }
    let window = if started.len() > 1 { window } else { 0.0 };
    started.iter().map(|start| end - start + window).sum()
}

#[test]
fn two_exponential_servers_follow_equation_33() {
    for time in [0.0, 0.4, 30.0, 1e100, INFINITY] {
        assert_cost(&cluster(2, "exp:2", 0.3), &[time], 0.5 + 0.6 * (-2.0 * time).exp());
    }
}

/// The values are eq. (30), term by term, by tanh-sinh quadrature in 30-digit arithmetic.
#[test]
fn it_matches_high_precision_values() {
    let cases: [(&str, &[f64], f64, f64); 5] = [
        ("pareto:1:0.8", &[2.5, 2.5, 40.0], 0.25, 4.723_697_149_539_598),
        ("pareto:1:0.6", &[1e6], 1.0, 627.334_264_731_512),
        ("weibull:0.5:1", &[0.0, 0.3, 2.0], 0.1, 0.931_698_708_226_872),
        ("lognormal:0:1.5", &[0.5, 1.0, 1.5, 8.0], 0.05, 1.586_991_990_826_906_4),
        ("0.5+exp:2@0.9,uniform:4:6@0.1", &[1.0, 1.25], 0.5, 2.004_858_823_732_227),
    ];
    for (service, times, window, truth) in cases {
        assert_cost(&cluster(5, service, window), times, truth);
    }
}

#[test]
fn it_matches_every_outcome_of_a_discrete_law() {
    const VALUES: [(f64, f64); 4] = [(0.0, 0.125), (1.0, 0.5), (3.0, 0.25), (20.0, 0.125)];
    let servers = cluster(4, "0@0.125,1@0.5,3@0.25,20@0.125", 0.5);
    for times in [[0.0, 0.0, 0.0], [1.0, 1.0, 2.0], [0.5, 3.0, 3.5], [3.0, 20.0, INFINITY]] {
        let weighted_cost = |outcome: usize| {
            let draws = [1, 4, 16, 64].map(|place| VALUES[outcome / place % 4]);
            let chance: f64 = draws.iter().map(|draw| draw.1).product();
            chance * job_cost(&times, 0.5, &draws.map(|draw| draw.0))
        };
        assert_cost(&servers, &times, (0..256).map(weighted_cost).sum());
    }
}

#[test]
fn it_matches_simulated_jobs_of_another_size() {
    const JOBS: usize = 400_000;
    let (times, window, size, mut random) = ([1.0, 2.5], 0.4, 2.0, seeded());
    let mut draw = || size * (0.2 + (1.0 - random.random::<f64>()).ln().powi(2));
    let costs: Vec<_> =
        (0..JOBS).map(|_| job_cost(&times, window, &[draw(), draw(), draw()])).collect();
    let mean = costs.iter().sum::<f64>() / JOBS as f64;
    let standard_error =
        costs.iter().map(|cost| (cost - mean).powi(2)).sum::<f64>().sqrt() / JOBS as f64;
    let exact =
        cost(&cluster(3, "0.2+weibull:0.5:1", window).with_job_size(law("2")).unwrap(), &times);
    println!("{exact} against {mean} ± {standard_error}");
    assert!((exact - mean).abs() < 4.0 * standard_error, "{exact} is not {mean}");
}

/// Eq. (30) charges Δ only if t₂ < S, which fails when the second copy takes no time. It gives 2.5 here.
#[test]
fn a_copy_that_takes_no_time_pays_the_window() {
    // The job costs 0, 1 + 2Δ or 3 + 2Δ, with the chances 1/2, 1/4 and 1/4.
    assert_cost(&cluster(2, "0@0.5,2@0.5", 3.0), &[1.0], 4.0);
}

#[test]
fn a_tie_in_decimals_goes_to_the_completion() {
    // The second copy may end at 0.1 + 0.2, just as the third is due.
    let (tenths, whole) = (cluster(3, "0.2@0.5,1@0.5", 0.1), cluster(3, "2@0.5,10@0.5", 1.0));
    assert_relative_eq!(
        10.0 * cost(&tenths, &[0.1, 0.3]),
        cost(&whole, &[1.0, 3.0]),
        max_relative = 1e-13
    );
}

#[test]
fn the_best_times_give_the_bound() {
    let servers = cluster(4, "1@0.9,20@0.1", 0.25).with_job_size(law("3")).unwrap();
    let bound = redq::capacity(&servers, &PolicySpec::Bound).unwrap();
    let throughput = 4.0 / cost(&servers, &bound.thresholds);
    assert_relative_eq!(throughput, bound.throughput.upper.unwrap(), max_relative = 1e-9);
    assert!(throughput > 4.0 / cost(&servers, &[]));
}

#[test]
fn theorems_3_and_4_agree_on_two_equal_servers() {
    let servers = cluster(2, "pareto:1:1.5", 0.2);
    let paused = pause_and_replicate(&servers, [2.0, 2.0]).unwrap().value.unwrap();
    assert_relative_eq!(2.0 / cost(&servers, &[2.0]), paused, max_relative = 1e-9);
}

#[test]
fn the_cost_is_infinite_until_enough_copies_start() {
    let servers = cluster(3, "pareto:1:0.4", 1.0);
    assert_eq!([cost(&servers, &[]), cost(&servers, &[5.0, INFINITY])], [INFINITY; 2]);
    // The fastest of three has the mean 1.2 / 0.2.
    assert_cost(&servers, &[0.0, 0.0], 3.0 * (6.0 + 1.0));
}

#[test]
fn a_start_may_be_so_late_that_it_swamps_the_times_after_it() {
    // Nearly all of the cost is the first copy's, ∫ t^−α dt up to the start.
    let servers = cluster(3, "pareto:1:0.34", 0.0).with_job_size(law("1e-100")).unwrap();
    assert_relative_eq!(
        cost(&servers, &[1e20; 2]),
        1e-100 * 1e120_f64.powf(0.66) / 0.66,
        max_relative = 1e-9,
        epsilon = 0.0
    );
}

#[test]
fn many_copies_may_start_together() {
    assert_cost(&cluster(10_000, "exp:1", 0.5), &[2.0; 9_999], 1.0 + 5_000.0 * (-2.0_f64).exp());
}

#[test]
fn a_refusal_names_its_cause() {
    let three = cluster(3, "exp:1", 0.0);
    let unequal = Cluster::unequal([law("1"), law("2")]).unwrap();
    let spaced: Vec<_> = (1..2_000).map(f64::from).collect();
    let cases: [(&Cluster, &[f64], &str); 9] = [
        (&three, &[-1.0], "each of the start times"),
        (&three, &[1.0, f64::NAN], "not NaN"),
        (&three, &[-INFINITY], "not -inf"),
        (&three, &[2.0, 1.0], "must ascend, but 2 comes before 1"),
        (&three, &[INFINITY, 1.0], "must ascend"),
        (&three, &[1.0; 3], "must not exceed the other servers (2)"),
        (&unequal, &[1.0], "equal servers"),
        (&three.clone().with_job_size(law("exp:1")).unwrap(), &[1.0], "constant job size"),
        (&cluster(2_000, "exp:1", 0.0), &spaced, "distinct times, not 2000"),
    ];
    for (cluster, times, cause) in cases {
        let refusal = cost_at_start_times(cluster, times).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}
