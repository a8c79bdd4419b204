//! With one copy the means come from a formula, and one server is simulated for the tails.

use crate::battery::disjoint;
use crate::{assert_near, simulate, simulating};
use approx::assert_relative_eq;
use redq::Discipline::{Las, Lcfs, Ps, Ros, Srpt};
use redq::{Basis, Method, Options, System};

#[test]
fn the_mean_is_exact_on_any_number_of_servers() {
    // The mean under SRPT is Schrage and Miller's integral.
    for (discipline, exact) in
        [(Ps, 5.0), (Lcfs, 5.0), (Ros, 5.0), (Las, 5.0), (Srpt, 2.352_773_270_3)]
    {
        let infinite = System::builder().discipline(discipline).load(0.8);
        for system in [infinite.clone().servers(1), infinite.clone().servers(1_000_000), infinite] {
            let latency = simulate(system, &Options::default().jobs(200_000)).unwrap();
            assert_eq!(latency.mean().basis, Basis::Exact);
            assert_relative_eq!(latency.mean().value.unwrap(), exact, max_relative = 1e-8);
            assert_eq!(latency.quantile(0.9).unwrap().basis, Basis::Simulation);
            assert_eq!(latency.simulation().unwrap().servers, 1);
        }
    }
}

#[test]
fn each_type_of_a_topology_has_its_exact_mean() {
    for discipline in [Ps, Ros, Las, Srpt] {
        let system = System::builder().topology(disjoint(&[(2.0, 0.75), (0.5, 0.25)], 1)).rate(1.0);
        let system = system.discipline(discipline).service("1@0.8,3@0.2".parse().unwrap());
        let exact = simulate(system.clone(), &Options::default().method(Method::Analytic)).unwrap();
        let simulated = simulate(system, &simulating().jobs(1_000_000)).unwrap();
        for (&own, exact) in simulated.types().iter().zip(exact.types()) {
            assert_near(own, exact.value.unwrap());
        }
        assert_near(simulated.mean(), exact.mean().value.unwrap());
        assert_near(simulated.busy(), exact.busy().value.unwrap());
    }
}

#[test]
fn an_exact_mean_stays_when_the_tails_are_out_of_reach() {
    let system =
        System::builder().discipline(Ps).service("1@0.9999999,1e7@0.0000001".parse().unwrap());
    let latency = simulate(system.load(0.5), &Options::default()).unwrap();
    assert_relative_eq!(latency.mean().value.unwrap(), 2.0 * 1.999_999_9, max_relative = 1e-12);
    assert!(
        latency.quantile(0.5).is_err() && latency.warnings()[0].contains("--jobs"),
        "{latency:?}"
    );
}
