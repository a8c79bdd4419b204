//! Tails beyond the reach of plain simulation. `benches/coverage.rs` has many more.

use crate::{simulate, simulating};
use redq::{Balancer, Cancel, Copies, Estimate, Latency, Options, System, SystemBuilder};

fn is_far(estimate: Estimate) -> bool {
    estimate.method.starts_with("weighted ensemble")
}

#[track_caller]
fn assert_agree(own: Estimate, other: Estimate, name: &str) {
    let (value, error) = (own.value.unwrap(), own.error.unwrap().hypot(other.error.unwrap()));
    assert!(is_far(own) && error < 0.4 * value, "{name}: {own} and {other}");
    assert!((value - other.value.unwrap()).abs() <= 2.0 * error, "{name}: {own} is not {other}");
}

fn pairs() -> SystemBuilder {
    System::builder().servers(10).send(2).load(0.7)
}

#[test]
fn one_run_gives_the_whole_curve() {
    let exact = simulate(pairs(), &Options::default()).unwrap();
    let own = simulate(pairs(), &simulating().jobs(10_000_000).at([13.0])).unwrap();
    for t in [9.0, 10.3, 11.7, 13.0] {
        assert_agree(own.tail(t).unwrap(), exact.tail(t).unwrap(), "a tail");
    }
    let far = |latency: &Latency| latency.quantile(1.0 - 1e-8).unwrap();
    assert_agree(far(&own), far(&exact), "a quantile");
    let tails = Vec::from_iter((0..2_000).map(|i| own.tail(0.01 * f64::from(i)).unwrap().value));
    assert!(tails.is_sorted_by(|a, b| a >= b));
    let beyond = own.tail(40.0).unwrap();
    assert!(beyond.value == Some(0.0) && beyond.error < Some(1e-9), "{beyond}");
}

/// No formula covers these, so they are compared with a long plain run at the end of its reach.
#[test]
fn it_agrees_with_plain_simulation_on_each_feature() {
    let law = |text: &str| text.parse().unwrap();
    let base = || System::builder().servers(6).send(3).load(0.25).service(law("0.3+exp:2"));
    let topology = redq::Topology::new(
        [1.0, 2.0, 0.7],
        [redq::JobType::new([0], 0.2), redq::JobType::new([0, 1, 2], 0.8)],
    );
    for system in [
        base().need(2).batch(2).cancel_delay(0.2),
        base().cancel(Cancel::Start).speeds("1@4,2,0.6".parse().unwrap()),
        base().cancel(Cancel::Never).job_size(law("uniform:0:2")),
        base().copies(Copies::Identical).send(2).replicas(3).hot_shard(0.1),
        base().send(2).replicas(3).balancer(Balancer::Primary).batch(2),
        base().send(2).replicas(3).layout(redq::Layout::Scattered).speeds("1@5,0".parse().unwrap()),
        // A few servers stand for all in these.
        base().servers(20).need(2).cancel(Cancel::Never).job_size(law("0.5@0.9,5@0.1")),
        base().servers(30).send(2).cancel(Cancel::Never).copies(Copies::Identical).batch(2),
        System::builder().topology(topology.unwrap()).load(0.4).service(law("1@0.9,4@0.1")),
    ] {
        let name = format!("{system:?}");
        let plain = simulate(system.clone(), &simulating().jobs(30_000_000).seed(1)).unwrap();
        let t = plain.quantile(1.0 - 2e-5).unwrap().value.unwrap();
        let own = simulate(system, &simulating().jobs(3_000_000).at([t])).unwrap();
        assert_agree(own.tail(t).unwrap(), plain.tail(t).unwrap(), &name);
    }
}

#[test]
fn the_seed_fixes_a_far_tail_whatever_the_threads() {
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let options = simulating().jobs(2_000_000).at([9.0]);
        pool.install(|| simulate(pairs(), &options).unwrap().tail(9.0).unwrap())
    };
    assert!(is_far(on(1)));
    assert_eq!(on(1), on(3));
}

#[test]
fn a_power_tail_stays_below_a_limit() {
    let system = pairs().load(0.2).service("pareto:1:4".parse().unwrap());
    let tail = simulate(system, &simulating().jobs(2_000_000).at([100.0])).unwrap().tail(100.0);
    assert!(tail.is_ok_and(|tail| !is_far(tail) && tail.value == Some(0.0)));
}

#[test]
fn a_race_that_is_stable_above_load_1_has_far_tails() {
    let race =
        System::builder().servers(3).send(3).load(1.2).service("gamma:0.5:0.5".parse().unwrap());
    let exact = simulate(race.clone(), &Options::default()).unwrap();
    let own = simulate(race, &simulating().jobs(10_000_000).at([20.0])).unwrap();
    assert_agree(own.tail(20.0).unwrap(), exact.tail(20.0).unwrap(), "a race");
}
