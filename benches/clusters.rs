//! Clusters with every feature at work, beside a plain hedged one and beside Ciw.
//!
//! If `REDQ_BEFORE` names another build, each cluster is timed on that too.

mod common;

use common::{REDQ, number, per_job, python};

const PLAIN: &str = "--send 2 --hedge-after 1 --load 0.45";
const EVERY_FEATURE: &str = "--workers 4 --send 3 --hedge-after 1 --hedges one-by-one --cancel queued \
    --hedge-budget 0.3 --pause uniform:1:3 --pause-every 100 --arrivals lognormal:0:1 --load 0.45";

/// The cluster that `ciw_cluster.py` builds.
const FOR_CIW: &str = "--servers 10 --workers 4 --balancer least --arrivals lognormal:0:1 --service gamma:2:2 --load 0.8";

const BALANCERS: [&str; 3] = ["round-robin", "least:2", "least"];
const ROUNDS: usize = 9;

fn main() {
    let before = std::env::var("REDQ_BEFORE").ok();
    let programs = Vec::from_iter([REDQ].into_iter().chain(before.as_deref()));
    let balanced = BALANCERS.map(|rule| (rule, format!("--balancer {rule} {EVERY_FEATURE}")));
    for servers in [10, 1_000] {
        println!("{servers} servers");
        for (name, flags) in [("plain", PLAIN.to_owned())].iter().chain(&balanced) {
            let times = in_turns(&programs, &format!("--servers {servers} {flags}"));
            println!("  {name}: {:.0} ns", 1e9 * times[0]);
            if let [now, before] = times[..] {
                println!("    before: {:.0} ns, ratio {:.2}", 1e9 * before, before / now);
            }
        }
    }
    let (peer, (seconds, mean)) = (python("ciw_cluster.py"), per_job(REDQ, FOR_CIW));
    let (theirs, their_mean) = (number(&peer["seconds_per_job"]), number(&peer["mean"]));
    assert!(
        (their_mean / mean - 1.0).abs() < 0.05,
        "Ciw has the mean {their_mean}, and redq {mean}"
    );
    println!(
        "one copy behind least connections: {:.0} ns; Ciw {:.0} ns, ratio {:.0}; means {mean:.3} and {their_mean:.3}",
        1e9 * seconds,
        1e9 * theirs,
        theirs / seconds
    );
}

/// The least time for a job in each of the `programs`. They take turns, so that a slow spell falls on all alike.
fn in_turns(programs: &[&str], flags: &str) -> Vec<f64> {
    let mut times = vec![f64::INFINITY; programs.len()];
    for _ in 0..ROUNDS {
        for (time, program) in times.iter_mut().zip(programs) {
            *time = time.min(per_job(program, flags).0);
        }
    }
    times
}
