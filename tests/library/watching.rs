//! Every long computation can be followed and cancelled.

use redq::central_queue::Cluster;
use redq::{Copies, Error, Goal, Method, Options, PolicySpec, System, SystemBuilder};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The watcher breaks once only, so a method that fell back to another would run on to an answer.
#[track_caller]
fn assert_cancelled_at<T>(stage: &'static str, question: impl Fn(&Options) -> redq::Result<T>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let options = Options::default().watch(move |progress| {
        assert!(progress.fraction.is_none_or(|fraction| (0.0..=1.0).contains(&fraction)));
        match progress.stage == stage && counter.fetch_add(1, Ordering::Relaxed) == 0 {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    assert_eq!(question(&options).err(), Some(Error::Cancelled));
    assert!(calls.load(Ordering::Relaxed) <= rayon::current_num_threads(), "the work went on");
}

fn pairs() -> SystemBuilder {
    System::builder().send(2).load(0.4).service("0.5+exp:2".parse().unwrap())
}

#[test]
fn latency_stability_and_plans() {
    let [infinite, finite] = [pairs(), pairs().servers(10)].map(|system| system.build().unwrap());
    let saturated = System::builder().servers(8).send(5).copies(Copies::Identical).build().unwrap();
    assert_cancelled_at("solving", |options| redq::latency_with(&infinite, options));
    assert_cancelled_at("measuring", |options| redq::latency_with(&finite, options));
    assert_cancelled_at("solving", |options| redq::stability_with(&infinite, options));
    for stage in ["listing states", "solving a chain"] {
        assert_cancelled_at(stage, |options| {
            redq::stability_with(&saturated, &options.clone().method(Method::Analytic))
        });
    }
    for (stage, system) in [("solving", &infinite), ("searching", &finite), ("measuring", &finite)]
    {
        assert_cancelled_at(stage, |options| redq::plan_with(system, &Goal::default(), options));
    }
    assert_cancelled_at("simulating", |options| {
        redq::simulation::sample_path(&finite, 1e8, 1, options)
    });
}

#[test]
fn capacities() {
    let cluster = Cluster::equal(3, "1@0.9,20@0.1".parse().unwrap()).unwrap();
    let stages = [
        ("grouping servers", PolicySpec::BestUpfront),
        ("listing states", PolicySpec::MaxRate),
        ("listing states", PolicySpec::BestAdaRep { by_origin: false }),
        ("optimising", PolicySpec::Optimal { max_states: 100_000 }),
        ("bounding", PolicySpec::Bound),
    ];
    for (stage, policy) in stages {
        assert_cancelled_at(stage, |options| redq::capacity_with(&cluster, &policy, options));
    }
    let pair = Cluster::unequal(["1", "exp:1"].map(|law| law.parse().unwrap())).unwrap();
    assert_cancelled_at("bounding", |options| {
        redq::capacity_with(&pair, &PolicySpec::Bound, options)
    });
}

#[test]
fn options_serve_again_after_a_cancelled_question() {
    let calls = AtomicUsize::new(0);
    let options = Options::default().watch(move |_| match calls.fetch_add(1, Ordering::Relaxed) {
        0 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    let system = pairs().build().unwrap();
    assert_eq!(redq::latency_with(&system, &options).err(), Some(Error::Cancelled));
    assert_eq!(
        redq::latency_with(&system, &options).unwrap().mean(),
        redq::latency(&system).unwrap().mean()
    );
}
