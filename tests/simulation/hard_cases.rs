use crate::{assert_near, simulate, simulating};
use redq::{Basis, Copies, Discipline, Error, JobType, System, SystemBuilder, Topology};

fn pairs() -> SystemBuilder {
    System::builder().servers(5).send(2)
}

fn priority_example() -> SystemBuilder {
    let types = [([0, 1], 1), ([0, 2], 1), ([1, 2], 0)]
        .map(|(servers, rank)| JobType::new(servers, 0.333).with_priority(rank));
    System::builder()
        .topology(Topology::new([1.0; 3], types).unwrap())
        .discipline(Discipline::Priority)
}

#[test]
fn overload_is_reported_with_its_limit() {
    let slow = || pairs().service("0.9+exp:10".parse().unwrap());
    let overloaded = [
        slow().load(0.9),
        slow().load(0.9).hedge_after(0.5),
        slow().load(50.0).discipline(Discipline::Srpt),
    ];
    for system in overloaded
        .into_iter()
        .chain([priority_example().rate(2.9), slow().load(0.7).discipline(Discipline::Las)])
    {
        let outcome = simulate(system, &simulating());
        let Err(Error::Unstable(overload)) = outcome else { panic!("{outcome:?}") };
        let (load, max_load) = overload.load.unwrap();
        assert!((0.45..load).contains(&max_load.value.or(max_load.upper).unwrap()), "{overload}");
    }
}

#[test]
fn a_load_near_the_limit_is_not_called_unstable() {
    for system in [
        pairs(),
        pairs().discipline(Discipline::Ps),
        pairs().discipline(Discipline::Ros).copies(Copies::Identical),
    ] {
        assert!(
            simulate(system.load(0.98), &simulating().jobs(3_000_000))
                .unwrap()
                .mean()
                .value
                .unwrap()
                > 5.0
        );
    }
    assert!(simulate(priority_example().rate(2.6), &simulating().jobs(100_000)).is_ok());
}

#[test]
fn an_unseen_tail_is_below_a_limit() {
    let latency = simulate(pairs().load(0.5), &simulating().jobs(100_000).at([40.0])).unwrap();
    let tail = latency.tail(40.0).unwrap();
    assert!(tail.is_below_resolution() && (3e-5..1e-2).contains(&tail.error.unwrap()), "{tail:?}");
    assert!(matches!(latency.quantile(0.999_999_9), Err(Error::Unresolved(_))));
}

#[test]
fn an_atom_stays_sharp() {
    for discipline in [Discipline::Fcfs, Discipline::Ros] {
        let system = System::builder()
            .servers(1)
            .load(0.3)
            .service("0.3".parse().unwrap())
            .discipline(discipline);
        let latency = simulate(system, &simulating().jobs(200_000)).unwrap();
        assert_near(latency.tail(0.3).unwrap(), 0.3);
        assert_eq!(latency.quantile(0.5).unwrap().to_string(), "0.3");
    }
}

#[test]
fn an_infinite_mean_is_named() {
    let heavy = |alpha: f64| {
        System::builder().servers(1).load(0.3).service(format!("pareto:1:{alpha}").parse().unwrap())
    };
    let latency = simulate(heavy(1.8), &simulating().jobs(100_000)).unwrap();
    assert_eq!(latency.mean().value, Some(f64::INFINITY));
    assert_eq!(latency.quantile(0.9).unwrap().basis, Basis::Simulation);
    assert!(
        latency.warnings().iter().any(|warning| warning.contains("mean response time is infinite"))
    );
    let latency =
        simulate(heavy(1.8).discipline(Discipline::Ps), &simulating().jobs(100_000)).unwrap();
    assert!(latency.mean().value.unwrap().is_finite());
}

#[test]
fn a_run_reaches_its_precision() {
    let latency = simulate(pairs().load(0.7), &simulating().precision(0.01).at([5.0])).unwrap();
    let tail = latency.tail(5.0).unwrap();
    assert!(tail.error.unwrap() <= 0.01 * tail.value.unwrap() && latency.warnings().is_empty());
}
