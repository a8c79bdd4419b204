//! Whatever is solved or bounded for a cluster agrees with its simulation.

use crate::agreement::assert_simulation_agrees;
use crate::{law, seeded, value};
use proptest::prelude::*;
use proptest::sample::select;
use redq::{Arrivals, Balancer, Cancel, Hedges, Method, Options, System, SystemBuilder};

const BALANCERS: [Balancer; 4] =
    [Balancer::Random, Balancer::RoundRobin, Balancer::LeastOf(2), Balancer::Least];

/// Every flag of a finite cluster is set or left alone at random, so formulas must refuse most of these.
fn any_cluster() -> impl Strategy<Value = SystemBuilder> {
    let servers = (3..7usize, select(&[1, 1, 3][..]), select(&BALANCERS[..]), any::<bool>());
    let jobs = (0..3usize, select(Cancel::ALL), select(Hedges::ALL), select(&[0.0, 1.0][..]));
    let others = (prop::option::of(0.05..0.6), prop::option::weighted(0.3, law()));
    (servers, jobs, others).prop_map(|(servers, jobs, (budget, gaps))| {
        let ((servers, workers, balancer, pauses), (spare, cancel, hedges, delay)) =
            (servers, jobs);
        let mut system = System::builder().servers(servers).workers(workers).balancer(balancer);
        system = system.send(1 + spare).cancel(cancel).hedges(hedges).hedge_after(delay);
        if pauses {
            system = system.pause("uniform:0:4".parse().unwrap()).pause_every(12.0);
        }
        if let Some(tokens) = budget.filter(|_| delay > 0.0) {
            system = system.hedge_budget(tokens);
        }
        system.arrivals(gaps.map_or(Arrivals::Poisson, Arrivals::Gaps))
    })
}

/// Whether a simulated number fits what is known of it.
fn fits(simulated: redq::Estimate, known: redq::Estimate) -> bool {
    let slack = 2.5 * simulated.error.unwrap() + known.error.unwrap_or(0.0);
    let least = known.value.or(known.lower).unwrap_or(0.0);
    let most = known.value.or(known.upper).unwrap_or(f64::INFINITY);
    (least - slack..=most + slack).contains(&value(simulated))
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(12) })]

    #[test]
    fn queued_cancelling_and_hedges_one_by_one(
        law in law(), (need, spare) in (1..3usize, 2..4usize), delay in select(&[0.0, 0.4][..]),
        (cancel, hedges) in select(&[
            (Cancel::Queued, Hedges::Together), (Cancel::Queued, Hedges::OneByOne),
            (Cancel::Completion, Hedges::OneByOne),
        ][..]),
        hedge in prop_oneof![1 => Just(0.0), 3 => 0.2..1.5], busy in 0.3..0.95,
    ) {
        let system = System::builder().need(need).send(need + spare).cancel(cancel).hedges(hedges);
        let system = system.hedge_after(hedge * law.mean()).cancel_delay(delay * law.mean()).service(law);
        assert_simulation_agrees(system.load(busy * need as f64 / (need + spare) as f64), 1e-3);
    }

    #[test]
    fn workers_and_the_shortest_queue(choices in 1..4usize, workers in 1..5usize, load in 0.5..0.8) {
        let system = System::builder().workers(workers).balancer(Balancer::LeastOf(choices)).load(load);
        assert_simulation_agrees(system.service("exp:3".parse().unwrap()), 1e-3);
    }

    #[test]
    fn one_queue_that_pauses(service in law(), length in law(), runs in 2.0..30.0, load in 0.1..0.5) {
        let system = System::builder().servers(3).service(service).pause_every(runs * length.mean());
        let system = system.pause(length).load(load).build().unwrap();
        let mean = |method| redq::latency_with(&system, &Options::default().method(method).jobs(400_000));
        let [simulated, known] = [Method::Simulate, Method::Analytic].map(|method| mean(method).unwrap().mean());
        prop_assert!(known.value.is_some() && fits(simulated, known), "{simulated:?} and {known:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(40) })]

    #[test]
    fn any_cluster_fits_what_is_said_of_it(system in any_cluster()) {
        let system = system.load(0.25).build().unwrap();
        let [simulate, analytic] =
            [Method::Simulate, Method::Analytic].map(|method| Options::default().method(method).jobs(200_000));
        let limit = |options| redq::stability_with(&system, options).unwrap().max_load.unwrap();
        prop_assert!(fits(limit(&simulate), limit(&analytic)), "{system:?}");
        let simulated = redq::latency_with(&system, &simulate).unwrap();
        if let Ok(known) = redq::latency_with(&system, &analytic) {
            prop_assert!(fits(simulated.mean(), known.mean()) && fits(simulated.cost(), known.cost()), "{system:?}");
        }
    }
}
