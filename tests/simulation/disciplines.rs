use crate::{assert_near, simulate, simulating};
use redq::{Discipline, JobType, System, Topology};

/// With service 1 or 4, the classical M/G/1 means (Harchol-Balter, *Performance Modeling and
/// Design of Computer Systems*) are short sums.
#[test]
fn one_server_has_the_classical_mean_under_each_discipline() {
    let (rate, mean, mean_square) = (0.4, 1.6, 4.0);
    let (load, short_load) = (rate * mean, rate * 0.8);
    let in_order = mean + rate * mean_square / (2.0 * (1.0 - load));
    let least_attained = |size: f64, load: f64, square: f64| {
        rate * square / (2.0 * (1.0 - load).powi(2)) + size / (1.0 - load)
    };
    // Copies of one size finish together under LAS, so each sees the others' work up to its size.
    let las = 0.8 * least_attained(1.0, rate, 1.0) + 0.2 * least_attained(4.0, load, mean_square);
    let long_wait = rate * mean_square / (2.0 * (1.0 - load) * (1.0 - short_load));
    let srpt = 0.8 * (rate / (2.0 * (1.0 - short_load)) + 1.0)
        + 0.2 * (long_wait + 1.0 + 3.0 / (1.0 - short_load));
    let shared = mean / (1.0 - load);
    use Discipline::{Fcfs, Las, Lcfs, Ps, Ros, Srpt};
    for (discipline, exact) in
        [(Fcfs, in_order), (Ros, in_order), (Ps, shared), (Lcfs, shared), (Las, las), (Srpt, srpt)]
    {
        let system = System::builder()
            .servers(1)
            .rate(rate)
            .service("1@0.8,4@0.2".parse().unwrap())
            .discipline(discipline);
        assert_near(simulate(system, &simulating().jobs(1_000_000)).unwrap().mean(), exact);
    }
}

/// Random order has the mean wait of FCFS, and its second moment is 2 / (2 − ρ) times as large.
#[test]
fn random_order_spreads_the_wait() {
    let system = System::builder().servers(1).load(0.7).discipline(Discipline::Ros);
    let latency = simulate(system, &simulating().jobs(2_000_000).at([1.0])).unwrap();
    let times = (0..10_000).map(|i| 0.02 * (f64::from(i) + 0.5));
    let mean_square: f64 =
        times.map(|t| 0.04 * t * latency.waiting(t).unwrap().value.unwrap()).sum();
    approx::assert_relative_eq!(mean_square, 2.0 * 0.7 / 0.09 * 2.0 / 1.3, max_relative = 0.04);
}

#[test]
fn each_type_gets_its_own_mean() {
    let types =
        [JobType::new([0], 0.25).with_priority(1), JobType::new([0], 0.5), JobType::new([1], 0.25)];
    let system = System::builder().topology(Topology::new([2.0, 1.0], types).unwrap()).rate(2.0);
    let means = |discipline| {
        simulate(system.clone().discipline(discipline), &simulating().jobs(1_000_000)).unwrap()
    };
    for (discipline, exact) in
        [(Discipline::Fcfs, [2.0, 2.0, 2.0]), (Discipline::Priority, [2.0 / 3.0, 8.0 / 3.0, 2.0])]
    {
        let latency = means(discipline);
        latency.types().iter().zip(exact).for_each(|(&mean, exact)| assert_near(mean, exact));
        assert_near(latency.busy(), 0.625);
        assert_near(latency.jobs().unwrap(), 4.0);
    }
}

#[test]
fn many_servers_approach_the_mean_field() {
    let system = System::builder().need(3).send(7).batch(2).load(0.7);
    let limit = redq::latency(&system.clone().build().unwrap()).unwrap();
    let simulated = simulate(system.clone(), &simulating().jobs(1_000_000).at([1.5])).unwrap();
    assert_eq!(simulated.simulation().unwrap().servers, 1_400);
    assert_near(simulated.mean(), limit.mean().value.unwrap());
    assert_near(simulated.tail(1.5).unwrap(), limit.tail(1.5).unwrap().value.unwrap());
    // The wait depends on 14 queues at once, and so nears its limit more slowly.
    let larger =
        simulate(system.servers(20_000), &simulating().jobs(1_000_000).at([0.05])).unwrap();
    assert_near(larger.waiting(0.05).unwrap(), limit.waiting(0.05).unwrap().value.unwrap());
}

#[test]
fn copies_that_start_on_arrival_go_to_random_servers() {
    let system = System::builder()
        .servers(3)
        .send(3)
        .cancel(redq::Cancel::Start)
        .discipline(Discipline::Ps)
        .load(0.3);
    assert_near(simulate(system, &simulating().jobs(200_000)).unwrap().mean(), 1.0 / 0.7);
}
