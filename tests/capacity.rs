//! The central queue, against fractions worked by hand, brute force and simulation.

use approx::assert_relative_eq;
use proptest::prelude::*;
use redq::central_queue::{self as queue, Action, AdaRep, Cluster, Policy, View};
use redq::{Basis, Capacity, Error, Law, Method, Options, PolicySpec};

const NEVER: f64 = f64::INFINITY;
const OPTIMAL: PolicySpec = PolicySpec::Optimal { max_states: 1_000_000 };

fn law(text: &str) -> Law {
    text.parse().unwrap()
}

fn cluster(laws: &[&str]) -> Cluster {
    Cluster::unequal(laws.iter().map(|text| law(text))).unwrap()
}

fn solve(cluster: &Cluster, policy: PolicySpec) -> Capacity {
    redq::capacity(cluster, &policy).unwrap()
}

fn throughput(cluster: &Cluster, policy: PolicySpec) -> f64 {
    let throughput = solve(cluster, policy).throughput;
    throughput.value.or(throughput.upper).unwrap()
}

#[test]
fn example_1_has_its_exact_fractions() {
    let servers = cluster(&["2", "1@0.9,20@0.1"]);
    let best = 145.0 / 119.0;
    let policies = [
        (PolicySpec::None, 49.0 / 58.0),
        (PolicySpec::Full, 10.0 / 11.0),
        (PolicySpec::MaxRate, 10.0 / 11.0),
        (PolicySpec::BestAdaRep { by_origin: true }, best),
        (OPTIMAL, best),
        (PolicySpec::Bound, 1.25),
    ];
    for (policy, exact) in policies {
        assert_relative_eq!(throughput(&servers, policy), exact, max_relative = 1e-10);
    }
    assert_eq!(solve(&servers, PolicySpec::Bound).thresholds, [NEVER, 1.0]);
    assert_relative_eq!(
        solve(&servers, PolicySpec::Full).cost.value.unwrap(),
        2.2,
        max_relative = 1e-12
    );
    assert_relative_eq!(
        queue::pause_and_replicate(&servers, [NEVER, 1.0]).unwrap().value.unwrap(),
        1.25,
        max_relative = 1e-12
    );
}

#[test]
fn the_optimum_scales_with_the_unit_of_time() {
    let [whole, tenths] = [["3", "1@0.7,2@0.2,17@0.1"], ["0.3", "0.1@0.7,0.2@0.2,1.7@0.1"]]
        .map(|laws| solve(&cluster(&laws), OPTIMAL));
    assert_relative_eq!(
        10.0 * whole.throughput.value.unwrap(),
        tenths.throughput.value.unwrap(),
        max_relative = 1e-9
    );
}

#[test]
fn the_best_groups_need_not_be_equal() {
    let servers = Cluster::equal(10, law("0.1+exp:1@0.6,0.1+exp:0.2@0.4")).unwrap();
    let best = solve(&servers, PolicySpec::BestUpfront);
    let mut sizes: Vec<_> = best.groups.iter().map(Vec::len).collect();
    sizes.sort_unstable();
    assert_eq!(sizes, [3, 3, 4]);
    assert!(best.throughput.value < queue::upfront_bound(&servers).unwrap().upper);
}

#[test]
fn the_best_group_size_minimises_the_cost_of_a_job() {
    let size = |text: &str, window: f64| {
        queue::best_group_size(
            &Cluster::equal(10, law(text)).unwrap().with_cancel_window(window).unwrap(),
        )
    };
    // The fastest of r Pareto draws has the mean α r / (α r − 1), so the cost is least near r = 2 / α.
    assert_eq!(size("pareto:1:0.4", 0.0), Ok(5));
    assert_eq!(size("0.1+exp:1", 0.0), Ok(1));
    assert_eq!(size("exp:0.6@0.6,exp:0.2@0.4", 0.0), Ok(10));
    assert_eq!(size("exp:0.6@0.6,exp:0.2@0.4", 1.0), Ok(1));
    // Every size is equally good in these two.
    assert_eq!([size("exp:1", 0.0), size("pareto:1:0.1", 0.0)], [Ok(1), Ok(1)]);
    assert!(matches!(queue::best_group_size(&cluster(&["1", "2"])), Err(Error::NoMethod(_))));
}

#[test]
fn a_group_of_one_pays_no_window() {
    let servers = Cluster::equal(3, law("exp:1")).unwrap().with_cancel_window(0.5).unwrap();
    assert_relative_eq!(
        throughput(&servers, PolicySpec::Upfront(vec![vec![0, 2], vec![1]])),
        2.0,
        max_relative = 1e-10
    );
    assert_relative_eq!(
        queue::upfront_bound(&servers).unwrap().upper.unwrap(),
        3.0,
        max_relative = 1e-10
    );
    assert_relative_eq!(throughput(&servers, PolicySpec::Bound), 3.0, max_relative = 1e-4);
}

/// With a window, waiting for the other server's job to show its hand can pay.
#[test]
fn idling_can_beat_the_best_work_conserving_policy() {
    struct Patient;
    impl Policy for Patient {
        fn choose(&self, view: &View) -> Action {
            match (view.free[0], view.jobs) {
                (0, [job]) if job.age() >= 6.0 => Action::Copy(0),
                (0, [job]) if job.age() >= 5.0 => Action::Idle,
                _ => Action::Start,
            }
        }
    }
    let servers = cluster(&["11", "6@0.8,80@0.2"]).with_cancel_window(2.0).unwrap();
    assert_relative_eq!(throughput(&servers, OPTIMAL), 0.168_984, epsilon = 1e-6);
    assert_relative_eq!(
        throughput(&servers, PolicySpec::custom(Patient)),
        0.169_903,
        epsilon = 1e-6
    );
}

#[test]
fn an_infinite_mean_gives_no_throughput_only_where_that_is_true() {
    let servers = Cluster::equal(2, law("pareto:1:0.8")).unwrap();
    let none = solve(&servers, PolicySpec::None);
    assert_eq!((none.throughput.value, none.cost.value), (Some(0.0), Some(NEVER)));
    assert_relative_eq!(throughput(&servers, PolicySpec::Full), 0.375, max_relative = 1e-9);
    assert!(throughput(&servers, PolicySpec::Bound) > 0.375);
    let hopeless = cluster(&["pareto:1:0.4", "pareto:2:0.5"]);
    assert_eq!(
        [PolicySpec::Full, PolicySpec::MaxRate, PolicySpec::Bound]
            .map(|policy| throughput(&hopeless, policy)),
        [0.0; 3]
    );
}

#[test]
fn what_cannot_be_solved_is_refused() {
    let refusal = |laws: &[&str], max_states| {
        redq::capacity(&cluster(laws), &PolicySpec::Optimal { max_states }).unwrap_err().to_string()
    };
    assert!(refusal(&["1", "exp:1"], 100).contains("finitely many values"));
    assert!(refusal(&["1.001@0.9,314.16@0.1", "2.718@0.9,50@0.1"], 1_000).contains("reached 100"));
    let for_two = PolicySpec::AdaRep(AdaRep::by_origin(&cluster(&["1", "2"]), [1.0, 1.0]).unwrap());
    assert!(matches!(
        redq::capacity(&cluster(&["1", "2", "3"]), &for_two),
        Err(Error::Conflict(_))
    ));
    let many = Cluster::equal(101, law("exp:1")).unwrap();
    assert!(matches!(redq::capacity(&many, &PolicySpec::MaxRate), Err(Error::NoMethod(_))));
    let samples = Law::from_samples((1..100_000).map(f64::from)).unwrap();
    let measured = Cluster::unequal([samples, law("exp:1")]).unwrap();
    assert!(matches!(redq::capacity(&measured, &PolicySpec::Bound), Err(Error::NoMethod(_))));
}

#[test]
fn poisson_arrivals_match_single_queues() {
    let options = Options::default().jobs(400_000);
    // M/M/2 at load 0.75, and M/M/1 with twice the speed.
    for (policy, exact) in [(PolicySpec::None, 16.0 / 7.0), (PolicySpec::Full, 2.0)] {
        let capacity = solve(&Cluster::equal(2, law("exp:1")).unwrap(), policy);
        let mean = capacity.responses(1.5, &options).unwrap().mean();
        assert!((mean.value.unwrap() - exact).abs() < 2.0 * mean.error.unwrap(), "{mean}");
        assert!(matches!(capacity.responses(2.0, &options), Err(Error::Unstable(_))));
    }
}

/// Two or three whole values, of which the last may be slow.
fn values() -> impl Strategy<Value = Vec<(f64, f64)>> {
    (0..4u32, 1..4u32, 1..16u32, 1..9u32, any::<bool>()).prop_map(
        |(least, gap, far, tenths, has_three)| {
            let (least, chance) = (f64::from(least), f64::from(tenths) / 10.0);
            let (middle, last) = (least + f64::from(gap), least + f64::from(gap + far));
            if has_three {
                vec![(least, chance), (middle, 0.9 - chance), (last, 0.1)]
            } else {
                vec![(least, chance), (last, 1.0 - chance)]
            }
        },
    )
}

fn finite(values: &[(f64, f64)]) -> Law {
    law(&values
        .iter()
        .map(|(value, chance)| format!("{value}@{chance}"))
        .collect::<Vec<_>>()
        .join(","))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn policies_lie_below_the_optimum_and_that_below_the_bound(
        first in values(), second in values(), equal in 1..4usize, window in prop_oneof![Just(0.0), Just(1.0)],
        sized in prop::bool::weighted(0.15), ages in [0..5u32, 0..5u32],
    ) {
        let servers = if equal == 1 { Cluster::unequal([finite(&first), finite(&second)]) } else { Cluster::equal(equal, finite(&first)) };
        let servers = servers.unwrap().with_cancel_window(window).unwrap().with_job_size(law(if sized { "1@0.5,2@0.5" } else { "1" })).unwrap();
        let ages = ages.map(f64::from);
        let adarep = if servers.servers() == 2 { AdaRep::by_origin(&servers, ages) } else { AdaRep::by_copy(&servers, ages) };
        let optimum = throughput(&servers, OPTIMAL);
        assert!(optimum <= throughput(&servers, PolicySpec::Bound) * (1.0 + 1e-9), "{optimum}");
        for policy in [PolicySpec::None, PolicySpec::Full, PolicySpec::BestUpfront, PolicySpec::MaxRate, PolicySpec::AdaRep(adarep.unwrap())] {
            let exact = solve(&servers, policy.clone()).throughput;
            let simulated = redq::capacity_with(&servers, &policy, &Options::default().method(Method::Simulate).jobs(40_000)).unwrap().throughput;
            let (value, gap) = (exact.value.unwrap(), (exact.value.unwrap() - simulated.value.unwrap()).abs());
            assert!(exact.basis != Basis::Exact || value <= optimum * (1.0 + 1e-9), "{policy:?}: {value} and {optimum}");
            assert!(gap <= 2.5 * simulated.error.unwrap() + 1e-3 * value, "{policy:?}: {exact} and {simulated}");
        }
    }

    /// With whole values, some best start times are whole too, so trying them all is exact.
    #[test]
    fn theorem_4_finds_the_global_minimum(values in values(), window in prop_oneof![Just(0.0), Just(0.5)]) {
        let (service, end) = (finite(&values), values[values.len() - 1].0 as usize);
        // At a tie the earlier copies may end first, except that copies at 0 start with the first.
        let alive = |starts: &[usize], t: usize| starts.iter().filter(|&&start| start <= t).map(|&start| service.tail((t - start) as f64)).product::<f64>();
        let cost = |starts: [usize; 4]| {
            let busy: f64 = (0..end).map(|t| starts.iter().filter(|&&start| start <= t).count() as f64 * alive(&starts, t)).sum();
            busy + window * [1, 1, 2, 3].map(|copy| alive(&starts[..copy], starts[copy])).iter().sum::<f64>()
        };
        let schedules = (0..=end).flat_map(|a| (a..=end).flat_map(move |b| (b..=end).map(move |c| [0, a, b, c])));
        let servers = Cluster::equal(4, service.clone()).unwrap().with_cancel_window(window).unwrap();
        assert_relative_eq!(throughput(&servers, PolicySpec::Bound), 4.0 / schedules.map(cost).fold(NEVER, f64::min), max_relative = 1e-9);
    }
}
