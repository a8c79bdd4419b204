//! Simulation lies inside every proven bound, and agrees with every exact value.

use crate::{law, seeded, value};
use proptest::prelude::*;
use redq::{Basis, Cancel, Copies, Estimate, JobType, Law, Method, Options, System, Topology};

#[track_caller]
fn assert_consistent(simulated: Estimate, known: Estimate, context: &System) {
    let slack = 2.5 * simulated.error.unwrap() + 1e-9 * value(simulated);
    let exact = known.value.filter(|_| known.basis == Basis::Exact);
    let (least, most) =
        (exact.or(known.lower).unwrap_or(0.0), exact.or(known.upper).unwrap_or(f64::INFINITY));
    let slack = slack + known.error.unwrap_or(0.0);
    assert!(
        (least - slack..=most + slack).contains(&value(simulated)),
        "{simulated} against {known:?} in {context:?}"
    );
}

fn method(method: Method) -> Options {
    Options::default().method(method).jobs(300_000)
}

fn topology() -> impl Strategy<Value = Topology> {
    (prop::collection::vec(0.3..3.0, 4), prop::collection::vec((1..16usize, 1.0..5.0f64), 1..5))
        .prop_map(|(speeds, types)| {
            let total: f64 = types.iter().map(|kind| kind.1).sum();
            Topology::new(
                speeds,
                types.iter().map(|&(set, share)| {
                    JobType::new((0..4).filter(|n| set >> n & 1 == 1), share / total)
                }),
            )
            .unwrap()
        })
}

fn cancel() -> impl Strategy<Value = Cancel> {
    prop::sample::select(
        &[Cancel::Completion, Cancel::Completion, Cancel::Start, Cancel::Never][..],
    )
}

fn any_law() -> impl Strategy<Value = Law> {
    prop_oneof![3 => law(), 1 => Just(Law::exponential(2.0).unwrap())]
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn fork_join_latency_and_cost(
        law in any_law(), need in 1..5usize, spare in 0..4usize, early in any::<bool>(), sized in prop::bool::weighted(0.2),
        fraction in 0.05..0.85,
    ) {
        let shape = System::builder().servers(need + spare).send(need + spare).need(need).service(law)
            .cancel(if early { Cancel::Start } else { Cancel::Completion })
            .job_size(if sized { "0.5@0.5,2@0.5" } else { "1" }.parse().unwrap());
        let limit = redq::stability_with(&shape.clone().build().unwrap(), &method(Method::Simulate)).unwrap();
        let system = shape.load(fraction * value(limit.max_load.unwrap())).build().unwrap();
        let [simulated, known] = [Method::Simulate, Method::Analytic].map(|how| redq::latency_with(&system, &method(how)).unwrap());
        assert_consistent(simulated.mean(), known.mean(), &system);
        assert_consistent(simulated.cost(), known.cost(), &system);
    }

    #[test]
    fn stability_limits_under_fcfs(
        law in any_law(), counts in (1..3usize, 0..3usize, 0..3usize, 1..3usize), topology in prop::option::weighted(0.4, topology()),
        cancel in cancel(), copies in prop::sample::select(Copies::ALL), sized in prop::bool::weighted(0.2),
    ) {
        let (need, spare, others, batch) = counts;
        let shape = match topology {
            Some(topology) => System::builder().topology(topology),
            None => System::builder().servers(need + spare + others).send(need + spare).need(need).batch(batch),
        };
        let system = shape.service(law).cancel(cancel).copies(copies).job_size(if sized { "exp:1" } else { "1" }.parse().unwrap()).build().unwrap();
        let [simulated, known] = [Method::Simulate, Method::Analytic].map(|how| redq::stability_with(&system, &method(how)).unwrap());
        assert_consistent(simulated.max_rate.unwrap(), known.max_rate.unwrap(), &system);
    }

    #[test]
    fn maximum_flow_is_the_tightest_set_of_types(topology in topology()) {
        let types = topology.types();
        let rate_of = |set: usize| {
            let chosen = || types.iter().enumerate().filter(move |(i, _)| set >> i & 1 == 1).map(|(_, kind)| kind);
            let speeds = topology.speeds().iter().zip(0..).filter(|(_, number)| chosen().any(|kind| kind.servers().contains(number)));
            speeds.map(|(speed, _)| speed).sum::<f64>() / chosen().map(JobType::share).sum::<f64>()
        };
        let (least, found) = ((1..1 << types.len()).map(rate_of).fold(f64::INFINITY, f64::min), redq::limits::maximum_flow(&topology));
        approx::assert_relative_eq!(value(found.max_rate), least, max_relative = 1e-12);
        approx::assert_relative_eq!(rate_of(found.bottleneck.types.iter().map(|index| 1 << index).sum()), least, max_relative = 1e-12);
    }
}
