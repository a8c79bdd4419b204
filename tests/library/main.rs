//! What a program that links the library can rely on.

mod answers;
mod laws;
mod layers;
#[cfg(feature = "study")]
mod studies;
mod watching;

use redq::{Copies, Error, Goal, System};
use redq::{central_queue, fork_join, limits, markov, mean_field, product_form, simulation};
use std::fmt::Debug;

/// This is checked as it compiles.
const _RESULTS_CAN_BE_SHOWN_COPIED_AND_SHARED: () = {
    const fn is_plain<T: Debug + Clone + Send + Sync + 'static>() {}
    is_plain::<(
        redq::System,
        redq::SystemBuilder,
        redq::Law,
        redq::OrderStatistic,
        redq::Options,
        redq::Error,
    )>();
    is_plain::<(
        redq::Latency,
        redq::Stability,
        redq::Capacity,
        redq::PolicySpec,
        redq::Plan,
        redq::Goal,
    )>();
    is_plain::<(mean_field::Mds, mean_field::Replication, mean_field::CancelOnStart)>();
    is_plain::<(mean_field::WorkloadEquation, mean_field::Equilibrium, markov::SteadyState<u8>)>();
    is_plain::<(product_form::CancelOnStart, product_form::CancelOnCompletion, limits::Stage)>();
    is_plain::<(fork_join::CancelOnStart, fork_join::CancelOnCompletion, fork_join::SingleQueue)>();
    is_plain::<(central_queue::Responses, simulation::Snapshot, redq::Progress)>();
    #[cfg(feature = "files")]
    is_plain::<(redq::files::LatencyReader, redq::files::Measurement)>();
    #[cfg(feature = "plot")]
    is_plain::<redq::plot::Figure>();
};

#[test]
fn a_plan_heeds_the_copies_of_its_system() {
    let shape = System::builder().load(0.3).service("1@0.9,20@0.1".parse().unwrap());
    let [plain, identical] =
        [shape.clone(), shape.copies(Copies::Identical)].map(|shape| shape.build().unwrap());
    let goal = Goal::default().max_send(2);
    let p99 =
        |system, goal: Goal| redq::plan(system, &goal).map(|plan| plan.outcome().quantile.value);
    assert_eq!(p99(&identical, goal.clone()), p99(&plain, goal.clone().copies(Copies::Identical)));
    assert!(p99(&identical, goal.clone()).unwrap() >= Some(20.0));
    assert!(matches!(p99(&identical, goal.copies(Copies::Independent)), Err(Error::Conflict(_))));
}
