//! The simulator beside a scalar version of its recursion, SimPy and LINE.

mod common;

use common::{best_of, number, peak_megabytes, python};
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;
use redq::{Cancel, Discipline, Method, Options, System, SystemBuilder};

fn main() {
    let replicated = System::builder().servers(10).send(2).load(0.7);
    let fork_join = System::builder().servers(10).send(10).need(5).rate(1.4);
    let peers = python("peer_simulators.py");
    for (name, system, peer) in [
        ("2 copies on 10 servers", replicated, "replicated"),
        ("(10, 5) fork-join", fork_join, "fork_join"),
    ] {
        let system = system.build().unwrap();
        let mut times = [f64::INFINITY; 3];
        // The three take turns, so that a slow spell of the machine falls on all alike.
        for _ in 0..5 {
            let plain = best_of(1, || scalar(&system, 4_000_000)) / 4e6;
            let round = [plain, per_job(&system, 40_000_000, 1), per_job(&system, 40_000_000, 2)];
            times = std::array::from_fn(|i| times[i].min(round[i]));
        }
        let [plain, one, two] = times;
        println!("{name}: {:.1} ns a job on one thread", 1e9 * one);
        println!(
            "  scalar recursion: {:.1} ns, ratio {:.1}; two threads: ratio {:.2}",
            1e9 * plain,
            plain / one,
            one / two
        );
        compare("SimPy", &peers[peer], &system, one);
        assert!((scalar(&system, 4_000_000) / simulate(&system, 4_000_000).0 - 1.0).abs() < 0.02);
    }

    let many_servers =
        System::builder().servers(10).send(10).cancel(Cancel::Start).load(0.7).build().unwrap();
    let ours = (0..3).map(|_| per_job(&many_servers, 40_000_000, 1)).fold(f64::INFINITY, f64::min);
    println!("M/M/10: {:.1} ns a job on one thread", 1e9 * ours);
    compare("LINE", &peers["line"], &many_servers, ours);

    println!("event engine, 2 copies at load 0.45, ns a job at 10 and at 10,000 servers:");
    let pair = |servers| System::builder().servers(servers).send(2).load(0.45);
    time_events("hedged", |servers| pair(servers).hedge_after(1.0));
    for discipline in
        [Discipline::Ps, Discipline::Ros, Discipline::Lcfs, Discipline::Las, Discipline::Srpt]
    {
        time_events(discipline.name(), |servers| pair(servers).discipline(discipline));
    }

    let long_run = "latency --servers 10 --send 2 --load 0.7 --method simulate --jobs 1e9";
    println!("peak memory for 1e9 jobs on 10 servers: {:.0} MB", peak_megabytes(long_run));
}

/// The mean response time, and the jobs that were simulated, warm-up included.
fn simulate(system: &System, jobs: u64) -> (f64, u64) {
    let latency =
        redq::latency_with(system, &Options::default().method(Method::Simulate).jobs(jobs))
            .unwrap();
    let run = latency.simulation().unwrap();
    (latency.mean().value.unwrap(), run.jobs + run.warm_up)
}

/// Seconds for each measured job. The stability test, warm-up and statistics all count against it.
fn per_job(system: &System, jobs: u64, threads: usize) -> f64 {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    pool.install(|| best_of(1, || simulate(system, jobs))) / jobs as f64
}

/// The warm-up of 10,000 servers is long, so here its jobs count as jobs.
fn time_events(name: &str, system: impl Fn(usize) -> SystemBuilder) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let [small, large] = [10, 10_000].map(|servers| {
        let (system, mut jobs) = (system(servers).build().unwrap(), 0);
        1e9 * pool.install(|| best_of(1, || jobs = simulate(&system, 4_000_000).1)) / jobs as f64
    });
    println!("  {name}: {small:.0} and {large:.0}");
}

fn compare(name: &str, peer: &serde_json::Value, system: &System, ours: f64) {
    let (theirs, mean) = (number(&peer["seconds_per_job"]), number(&peer["mean"]));
    let our_mean = simulate(system, 4_000_000).0;
    assert!(
        (mean / our_mean - 1.0).abs() < 0.15,
        "{name} has the mean {mean}, and redq {our_mean}"
    );
    println!("  {name}: {:.0} ns, ratio {:.0}", 1e9 * theirs, theirs / ours);
}

/// The same recursion as plain scalar code, with a ziggurat sampler and no allocation in the loop.
/// It keeps the mean only, where redq also keeps a histogram and the cost.
fn scalar(system: &System, jobs: u64) -> f64 {
    let (servers, need, send) = (system.servers().unwrap(), system.need(), system.send());
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let (mut free_at, mut ends, mut sorted) =
        (vec![0.0f64; servers], vec![0.0; send], vec![0.0f64; send]);
    let (mean_gap, mut now, mut total) = (1.0 / system.rate().unwrap(), 0.0, 0.0);
    for _ in 0..jobs {
        now += mean_gap * random.sample::<f64, _>(Exp1);
        for (copy, end) in ends.iter_mut().enumerate() {
            // Equal servers have no names, so shuffling their times chooses them.
            if send < servers {
                free_at.swap(copy, random.random_range(copy as u32..servers as u32) as usize);
            }
            *end = free_at[copy].max(now) + random.sample::<f64, _>(Exp1);
        }
        let done = if need == 1 {
            ends.iter().copied().fold(f64::INFINITY, f64::min)
        } else {
            sorted.copy_from_slice(&ends);
            *sorted.select_nth_unstable_by_key(need - 1, |end| end.to_bits()).1
        };
        free_at
            .iter_mut()
            .zip(&ends)
            .for_each(|(free_at, end)| *free_at = free_at.max(end.min(done)));
        total += done - now;
    }
    total / jobs as f64
}
