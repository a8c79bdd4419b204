//! A topology is overloaded as soon as one job type is, though its total throughput goes on rising.

use crate::battery::disjoint;
use crate::{assert_near, simulate, simulating};
use redq::{Cancel, Copies, Discipline, Error, System, SystemBuilder};

/// Each type has two servers of its own. Identical copies keep them in step, so they act as one.
fn pairs(types: &[(f64, f64)]) -> SystemBuilder {
    System::builder().topology(disjoint(types, 2)).copies(Copies::Identical)
}

#[test]
fn the_limit_is_that_of_the_first_type_to_saturate() {
    let unequal = || pairs(&[(1.0, 0.9), (0.1, 0.1)]);
    let hedged = unequal().copies(Copies::Independent).hedge_after(1.0).cancel(Cancel::Never);
    for system in
        [unequal().discipline(Discipline::Lcfs), unequal().discipline(Discipline::Srpt), hedged]
    {
        let limits = redq::stability_with(&system.build().unwrap(), &simulating()).unwrap();
        let limit = limits.max_rate.unwrap();
        assert_near(limit, 1.0);
        assert!(limit.error.unwrap() < 0.03, "{limit}");
    }
}

#[test]
fn one_rare_overloaded_type_makes_the_system_unstable() {
    let system = pairs(&[(1.0, 0.989), (0.01, 0.011)]).discipline(Discipline::Lcfs);
    let outcome = simulate(system.clone().rate(0.97), &simulating());
    assert!(matches!(outcome, Err(Error::Unstable(_))), "{outcome:?}");
    let latency = simulate(system.rate(0.5), &simulating()).unwrap();
    assert_near(latency.types()[1], 1.0 / (0.01 - 0.5 * 0.011));
}
