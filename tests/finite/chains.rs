//! The product forms against chains built from the raw transitions of small systems.

use approx::assert_relative_eq;
use redq::markov::{SteadyState, steady_state};
use redq::product_form::Complex64;
use redq::product_form::{CancelOnCompletion, CancelOnStart, type_means};
use redq::{JobType, Topology};
use std::collections::HashMap;

/// Every set of `send` servers, one bit for each.
fn types(servers: usize, send: usize) -> Vec<u8> {
    (0u8..1 << servers).filter(|set| set.count_ones() as usize == send).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Job {
    ServedAt(usize),
    WaitingFor(u8),
}

/// Jobs in order of arrival. One that would wait behind `room` others is lost, which keeps the
/// ratios between the states that remain.
fn on_start_chain(servers: usize, send: usize, load: f64, room: usize) -> SteadyState<Vec<Job>> {
    let types = types(servers, send);
    let rate = load * servers as f64 / types.len() as f64;
    let chain = steady_state(Vec::new(), |jobs: &Vec<Job>, moves| {
        let waiting = jobs.iter().filter(|job| matches!(job, Job::WaitingFor(_))).count();
        for &set in &types {
            let idle: Vec<_> = (0..servers)
                .filter(|&s| set >> s & 1 == 1 && !jobs.contains(&Job::ServedAt(s)))
                .collect();
            idle.iter().for_each(|&s| {
                moves.add([&jobs[..], &[Job::ServedAt(s)]].concat(), rate / idle.len() as f64)
            });
            if idle.is_empty() && waiting < room {
                moves.add([&jobs[..], &[Job::WaitingFor(set)]].concat(), rate);
            }
        }
        for (i, job) in jobs.iter().enumerate() {
            let Job::ServedAt(server) = *job else { continue };
            let mut rest = jobs.clone();
            rest.remove(i);
            if let Some(next) = rest
                .iter_mut()
                .find(|job| matches!(job, Job::WaitingFor(set) if set >> server & 1 == 1))
            {
                *next = Job::ServedAt(server);
            }
            moves.add(rest, 1.0);
        }
    });
    chain.unwrap()
}

#[test]
fn cancel_on_start_matches_state_by_state() {
    for (servers, send, room) in [(2, 1, 6), (3, 2, 4), (3, 3, 9), (4, 2, 2), (4, 3, 3)] {
        let (chain, model) = (
            on_start_chain(servers, send, 0.7, room),
            CancelOnStart::new(servers, send, 0.7).unwrap(),
        );
        // The paper's state forgets the types of the waiting jobs.
        let mut lumped: HashMap<(Vec<usize>, Vec<usize>), f64> = HashMap::new();
        for (jobs, probability) in chain.iter() {
            let (mut busy, mut waiting) = (Vec::new(), Vec::new());
            for job in jobs {
                match *job {
                    Job::ServedAt(server) => (busy.push(server), waiting.push(0)).0,
                    Job::WaitingFor(_) => *waiting.last_mut().unwrap() += 1,
                }
            }
            *lumped.entry((busy, waiting)).or_default() += probability;
        }
        let kept: f64 = model.waiting_jobs_distribution(room).unwrap().iter().sum();
        for ((_, waiting), probability) in lumped {
            assert_relative_eq!(
                probability * kept,
                model.state_probability(&waiting),
                max_relative = 1e-7,
                epsilon = 0.0
            );
        }
    }
}

#[test]
fn busy_servers_and_waiting_jobs_match_the_raw_chain() {
    for (servers, send, room) in [(3, 1, 3), (3, 2, 4), (3, 3, 9), (4, 2, 2), (4, 3, 3)] {
        let chain = on_start_chain(servers, send, 0.7, room);
        let model = CancelOnStart::new(servers, send, 0.7).unwrap();
        let mut counted = vec![vec![0.0; room + 1]; servers + 1];
        for (jobs, probability) in chain.iter() {
            let busy = jobs.iter().filter(|job| matches!(job, Job::ServedAt(_))).count();
            counted[busy][jobs.len() - busy] += probability;
        }
        let kept: f64 = model.waiting_jobs_distribution(room).unwrap().iter().sum();
        for (busy, row) in counted.iter().enumerate() {
            for (waiting, probability) in row.iter().enumerate() {
                let joint = model.joint_probability(busy, waiting).unwrap().value.unwrap();
                assert_relative_eq!(probability * kept, joint, max_relative = 1e-7, epsilon = 0.0);
            }
        }
    }
}

#[test]
fn the_waiting_jobs_have_one_law_three_ways() {
    let model = CancelOnStart::new(10, 3, 0.7).unwrap();
    let (law, z) = (model.waiting_jobs_distribution(400).unwrap(), Complex64::new(-0.6, 1.1));
    let series: Complex64 =
        law.iter().rfold(Complex64::ZERO, |sum, probability| sum * z + probability);
    assert!((model.waiting_jobs_generating_function(z).unwrap() - series).norm() < 1e-13);
    assert_relative_eq!(
        law.iter().zip(0..).map(|(p, n)| p * f64::from(n)).sum::<f64>(),
        model.waiting_jobs(),
        max_relative = 1e-13
    );
    assert!(model.waiting_jobs_generating_function(Complex64::new(0.0, 1.5)).is_err());
}

/// Work is conserved, so the load is the fraction of busy servers. The printed Ḡ_j breaks that.
#[test]
fn the_printed_activation_rate_keeps_too_many_servers_busy() {
    let choose = |n: i32, k: i32| {
        if k < 0 || k > n {
            0.0
        } else {
            (0..k).map(|i| f64::from(n - i) / f64::from(i + 1)).product()
        }
    };
    let (servers, send, load) = (10, 2, 0.7);
    let busy_fraction = |correction: i32| {
        let term = |j: i32, a: i32| {
            choose(j - 1, a) * choose(servers - j, send - a - correction) / f64::from(send - a)
        };
        let activation = |j: i32| {
            f64::from(send) / choose(servers - 1, send - 1)
                * (0..send).map(|a| term(j, a)).sum::<f64>()
        };
        let factor = |j: i32| {
            activation(j) * load
                / (1.0 - load * choose(j - 1, send - 1) / choose(servers - 1, send - 1))
        };
        let weight = |i: i32| choose(servers, i) * (1..=i).map(factor).product::<f64>();
        (0..=servers).map(|i| f64::from(i) * weight(i)).sum::<f64>()
            / (0..=servers).map(weight).sum::<f64>()
            / f64::from(servers)
    };
    let model = CancelOnStart::new(10, 2, load).unwrap();
    assert_relative_eq!(
        (0..=10).map(|i| i as f64 * model.busy_probability(i)).sum::<f64>(),
        7.0,
        max_relative = 1e-14
    );
    assert_relative_eq!(busy_fraction(1), load, max_relative = 1e-14);
    assert_relative_eq!(busy_fraction(0), 0.789, epsilon = 5e-4);
}

/// The types of the jobs in order of arrival. Each leaves at the speed of the servers that it holds.
fn on_completion_chain(speeds: &[f64], types: &[(u8, f64)], room: usize) -> SteadyState<Vec<u8>> {
    let chain = steady_state(Vec::new(), |jobs: &Vec<u8>, moves| {
        types
            .iter()
            .filter(|_| jobs.len() < room)
            .for_each(|&(set, rate)| moves.add([&jobs[..], &[set]].concat(), rate));
        for (i, set) in jobs.iter().enumerate() {
            let held = jobs[..i].iter().fold(*set, |held, earlier| held & !earlier);
            moves.add([&jobs[..i], &jobs[i + 1..]].concat(), speed_of(speeds, held));
        }
    });
    chain.unwrap()
}

fn speed_of(speeds: &[f64], set: u8) -> f64 {
    speeds
        .iter()
        .enumerate()
        .filter(|(server, _)| set >> server & 1 == 1)
        .map(|(_, speed)| speed)
        .sum()
}

#[test]
fn cancel_on_completion_matches_state_by_state_and_in_its_means() {
    let (speeds, types) = ([1.0, 2.0, 0.5], [(0b011, 0.06), (0b110, 0.04), (0b100, 0.01)]);
    let chain = on_completion_chain(&speeds, &types, 8);
    for (jobs, probability) in chain.iter().filter(|(jobs, _)| jobs.len() <= 4) {
        let rate = |set: u8| types.iter().find(|kind| kind.0 == set).unwrap().1;
        let factor = |i: usize| {
            rate(jobs[i]) / speed_of(&speeds, jobs[..=i].iter().fold(0, |all, set| all | set))
        };
        assert_relative_eq!(
            probability / chain.probability(&vec![]),
            (0..jobs.len()).map(factor).product(),
            max_relative = 1e-6,
            epsilon = 0.0
        );
    }
    let job_types = types
        .map(|(set, rate)| JobType::new((0..3).filter(|index| set >> index & 1 == 1), rate / 0.11));
    let means = type_means(&Topology::new(speeds, job_types).unwrap(), 0.11).unwrap();
    for ((set, rate), mean) in types.into_iter().zip(means) {
        let present = chain.mean(|jobs| jobs.iter().filter(|&&other| other == set).count() as f64);
        assert_relative_eq!(present / rate, mean.value.unwrap(), max_relative = 1e-8);
    }
}

#[test]
fn redundancy_d_is_the_topology_of_all_sets() {
    for (servers, send) in [(4, 2), (7, 3)] {
        let sets = types(servers, send);
        let job_types = sets.iter().map(|set| {
            JobType::new(
                (0..servers).filter(|index| set >> index & 1 == 1),
                1.0 / sets.len() as f64,
            )
        });
        let means = type_means(
            &Topology::new(vec![1.0; servers], job_types).unwrap(),
            0.95 * servers as f64,
        )
        .unwrap();
        assert_relative_eq!(
            means[1].value.unwrap(),
            CancelOnCompletion::new(servers, send, 0.95).unwrap().mean(),
            max_relative = 1e-12
        );
    }
}
