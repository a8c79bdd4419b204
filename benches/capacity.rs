//! The central queue. Each time is set beside that of simulating AdaRep in the same run.

mod common;

use common::{best_of, redq};
use redq::central_queue::{AdaRep, Cluster};
use redq::{Options, PolicySpec};

fn main() {
    let cluster = Cluster::equal(10, "0.5+exp:1".parse().unwrap()).unwrap();
    let policy =
        PolicySpec::AdaRep(AdaRep::by_copy(&cluster, (1..10).map(|i| 0.1 * f64::from(i))).unwrap());
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let per_million = one_thread.install(|| {
        best_of(3, || redq::capacity_with(&cluster, &policy, &Options::default().jobs(2_000_000)))
    }) / 2.0;
    println!("AdaRep on ten servers, one thread: {:.2} million jobs a second", 1.0 / per_million);

    let unequal: String = (1..=12)
        .map(|i| format!("--server {}+exp:1@0.8,exp:0.1@0.2 ", 0.1 * f64::from(i)))
        .collect();
    let commands = [
        ("Example 1, all policies", "--server 2 --server 1@0.9,20@0.1"),
        (
            "the optimum for three unequal two-valued servers",
            "--server 1@0.8,10@0.2 --server 2@0.9,15@0.1 --server 1.5@0.7,7@0.3 --policy optimal",
        ),
        (
            "Theorem 4 for ten servers, Pareto",
            "--servers 10 --service pareto:0.5:1.2 --policy bound",
        ),
        (
            "Theorem 4 for ten servers, shifted mixture",
            "--servers 10 --service 0.1+exp:1@0.6,0.1+exp:0.2@0.4 --policy bound",
        ),
        (
            "Theorem 4 for ten servers, three values",
            "--servers 10 --service 1@0.6,2.5@0.3,30@0.1 --policy bound",
        ),
        (
            "the best partition of 1,000 equal servers",
            "--servers 1000 --service pareto:0.5:1.2 --policy upfront",
        ),
        ("the best partition of 12 unequal servers", &format!("{unequal} --policy upfront")),
        (
            "all policies on ten servers, shifted mixture",
            "--servers 10 --service 0.1+exp:1@0.6,0.1+exp:0.2@0.4",
        ),
    ];
    for (work, flags) in commands {
        let seconds = best_of(1, || redq(&format!("capacity {flags}")));
        println!(
            "{work}: {seconds:.2} s, the time of {:.2} million simulated jobs",
            seconds / per_million
        );
    }
}
