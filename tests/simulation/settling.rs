//! Systems on which a short run looks precise and is wrong. Each must be covered or withheld.

use crate::{assert_near, simulate, simulating};
use redq::central_queue::{AdaRep, Cluster};
use redq::{Basis, Cancel, Discipline, Error, Law, Options, PolicySpec, System, SystemBuilder};

fn law(text: &str) -> Law {
    text.parse().unwrap()
}

/// Every copy starts on arrival, so each server is an M/G/1 queue. All of them are simulated.
fn many_queues(servers: usize, discipline: Discipline, service: &str) -> SystemBuilder {
    System::builder()
        .servers(servers)
        .send(2)
        .cancel(Cancel::Start)
        .discipline(discipline)
        .service(law(service))
}

#[track_caller]
fn assert_names_the_flag(reason: &str) {
    assert!(
        reason.contains("--jobs") && (reason.contains("settle") || reason.contains("budget")),
        "{reason}"
    );
}

#[test]
fn the_warm_up_outlasts_rare_long_jobs_on_many_servers() {
    let system = |servers| many_queues(servers, Discipline::Lcfs, "1@0.9999,1000@0.0001").load(0.5);
    let latency = simulate(system(100), &simulating().jobs(5_000_000)).unwrap();
    assert_near(latency.mean(), 2.1998);
    assert_near(latency.busy(), 0.5);
    let Err(Error::Unresolved(reason)) = simulate(system(1000), &simulating()) else {
        panic!("it was answered")
    };
    assert_names_the_flag(&reason);
}

/// Short jobs overtake the long ones, so their number settles long before the work does.
#[test]
fn the_warm_up_follows_the_work_of_a_hedged_job() {
    let queue =
        System::builder().discipline(Discipline::Srpt).service(law("1@0.999,100@0.001")).load(0.9);
    let exact = redq::latency_with(
        &queue.clone().servers(1).build().unwrap(),
        &Options::default().method(redq::Method::Analytic),
    );
    let latency =
        simulate(queue.servers(100).send(2).hedge_after(1e30), &simulating().jobs(2_000_000))
            .unwrap();
    assert_near(latency.mean(), exact.unwrap().mean().value.unwrap());
    let run = latency.simulation().unwrap();
    assert!(run.warm_up / run.replications > 500_000, "{run:?}");
}

#[test]
fn a_queue_near_saturation_is_covered() {
    let system = System::builder().discipline(Discipline::Ps).load(0.97);
    assert_near(simulate(system, &simulating()).unwrap().mean(), 1.0 / 0.03);
}

#[test]
fn a_mean_that_rests_on_unseen_jobs_is_withheld_until_the_run_is_long_enough() {
    let system = System::builder().servers(1).load(0.5).service(law("1@0.999999,1000@0.000001"));
    let short = simulate(system.clone(), &simulating().jobs(100_000)).unwrap();
    assert_eq!((short.mean().value, short.mean().basis), (None, Basis::Bounds));
    assert_names_the_flag(&short.warnings()[0]);
    assert_eq!(short.quantile(0.9).unwrap().basis, Basis::Simulation);
    assert_near(simulate(system, &simulating().precision(0.05)).unwrap().mean(), 2.0);
}

#[test]
fn a_run_that_cannot_settle_gives_nothing() {
    let system = many_queues(1000, Discipline::Ps, "1@0.9999999,1e7@0.0000001").load(0.5);
    let Err(Error::Unresolved(reason)) = simulate(system, &simulating()) else {
        panic!("it was answered")
    };
    assert_names_the_flag(&reason);
}

#[test]
fn proven_bounds_stay_when_the_simulation_is_withheld() {
    let system = System::builder().servers(3).need(3).send(3).load(0.3);
    let system = system.service(law("1@0.9999999,1e7@0.0000001"));
    let latency = simulate(system, &Options::default().jobs(100_000)).unwrap();
    assert!(latency.mean().value.is_none() && latency.mean().lower.is_some(), "{latency:?}");
    assert_names_the_flag(&latency.warnings()[0]);
}

#[test]
fn an_infinite_system_counts_the_gap_to_its_finite_stand_in() {
    let latency = simulate(System::builder().send(2).load(0.99), &simulating()).unwrap();
    let (mean, truth) = (latency.mean(), -(0.01f64.ln() + 0.99) / 0.99f64.powi(2));
    assert!((mean.value.unwrap() - truth).abs() <= mean.error.unwrap(), "{mean} is not {truth}");
    assert!(mean.error.unwrap() < 0.05 * truth, "{mean}");
}

#[test]
fn a_central_queue_waits_for_rare_long_jobs() {
    let throughput = |servers: usize, options: &Options| {
        let cluster = Cluster::equal(servers, law("exp:1@0.999,exp:0.001@0.001")).unwrap();
        let never = PolicySpec::AdaRep(AdaRep::by_copy(&cluster, [1e9]).unwrap());
        redq::capacity_with(&cluster, &never, options).map(|capacity| capacity.throughput)
    };
    assert_near(throughput(20, &simulating()).unwrap(), 20.0 / 1.999);
    let Err(Error::Unresolved(reason)) = throughput(1000, &simulating()) else {
        panic!("it was answered")
    };
    assert_names_the_flag(&reason);
}

/// Two servers need a finite moment of order 3/2 for a finite mean wait.
/// No sample shows that it is lacking.
#[test]
fn a_central_queue_withholds_an_infinite_mean() {
    let mean = |service: &str| {
        let capacity =
            redq::capacity(&Cluster::equal(2, law(service)).unwrap(), &PolicySpec::None).unwrap();
        capacity.responses(0.2, &simulating().jobs(1_000_000)).unwrap().mean().value
    };
    assert_eq!(mean("pareto:1:1.5"), None);
    assert!(mean("pareto:1:2.5").is_some());
}
