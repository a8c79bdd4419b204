//! Exact finite systems and stability limits. Each time is set beside redq's own simulator, run to
//! its usual precision on the same system.

mod common;

use common::best_of;
use rand::{RngExt, SeedableRng};
use redq::fork_join::SingleQueue;
use redq::product_form::{CancelOnCompletion, CancelOnStart, type_means};
use redq::{JobType, Method, Options, System, SystemBuilder, Topology};

fn main() {
    let pairs = |servers| System::builder().servers(servers).send(2).load(0.9);
    let means = || {
        (
            CancelOnStart::new(100_000, 2, 0.9).unwrap().mean(),
            CancelOnCompletion::new(100_000, 2, 0.9).unwrap().mean(),
        )
    };
    report("both means for 100,000 servers", best_of(10, means), simulated(pairs(100_000)));

    let tail = || {
        let model = CancelOnCompletion::new(5_000, 2, 0.9).unwrap();
        (1..=100).map(|i| model.tail(0.2 * f64::from(i))).sum::<f64>()
    };
    report("a 100-point tail for 5,000 servers", best_of(3, tail), simulated(pairs(5_000)));

    let small = random_topology(20, 100);
    let rate = 0.8 * redq::limits::maximum_flow(&small).max_rate.value.unwrap();
    let seconds = best_of(3, || type_means(&small, rate).unwrap());
    report(
        "the means of a 20-server topology",
        seconds,
        simulated(System::builder().topology(small).rate(rate)),
    );

    let law: redq::Law = "lognormal:0:1".parse().unwrap();
    let seconds = best_of(3, || SingleQueue::new(0.5, &law).unwrap().tail(10.0).unwrap());
    report(
        "the whole tail of a lognormal M/G/1 queue",
        seconds,
        simulated(System::builder().servers(1).rate(0.5).service(law)),
    );

    let large = random_topology(1_000, 10_000);
    let seconds = best_of(3, || redq::limits::maximum_flow(&large));
    let system = System::builder().topology(large).build().unwrap();
    report(
        "maximum flow for 1,000 servers and 10,000 types",
        seconds,
        best_of(1, || redq::stability_with(&system, &simulating()).unwrap()),
    );
}

fn simulating() -> Options {
    Options::default().method(Method::Simulate)
}

fn simulated(system: SystemBuilder) -> f64 {
    best_of(1, || redq::latency_with(&system.clone().build().unwrap(), &simulating()).unwrap())
}

fn report(work: &str, seconds: f64, simulator: f64) {
    println!(
        "{work}: {:.1} ms; the simulator at its usual precision: {:.0} ms, ratio {:.2}",
        1e3 * seconds,
        1e3 * simulator,
        simulator / seconds
    );
}

/// Types of up to three neighbouring servers, with unequal shares and speeds.
fn random_topology(servers: usize, types: usize) -> Topology {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0);
    let speeds: Vec<f64> = (0..servers).map(|_| random.random_range(0.5..2.0)).collect();
    let weights: Vec<f64> = (0..types).map(|_| random.random_range(0.1..1.0)).collect();
    let total: f64 = weights.iter().sum();
    let kind = |weight: &f64| {
        let first = random.random_range(0..servers);
        JobType::new(
            (0..random.random_range(1..=3)).map(|step| (first + step) % servers),
            weight / total,
        )
    };
    Topology::new(speeds, weights.iter().map(kind)).unwrap()
}
