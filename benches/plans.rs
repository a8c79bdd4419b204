//! How long a plan takes, how true its promise is, and how often its sampling interval holds.

mod common;

use common::{best_of, number, redq, redq_json};
use rand::SeedableRng;
use rand_distr::{Distribution, LogNormal};
use serde_json::Value;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data");

const CLUSTERS: [&str; 10] = [
    "--service file:data/http.csv --servers 30 --load 0.4",
    "--service file:data/disk_lat.1.log --servers 30 --load 0.4",
    "--service lognormal:0:1 --servers 30 --load 0.4",
    "--service lognormal:0:1 --load 0.7",
    "--service file:data/http.csv --load 0.4",
    "--service file:data/http.csv --servers 1000 --load 0.6 --balancer least:2",
    "--service file:data/http.csv --servers 30 --workers 8 --load 0.5 --pause 50ms --pause-every 2s",
    "--service file:data/http.csv --servers 30 --load 0.3 --cancel completion --for envoy",
    "--service file:data/disk_lat.1.log --servers 60 --load 0.4 --need 6 --max-send 9 --quantiles 0.999",
    "--service file:data/disk_lat.1.log --servers 14 --load 0.4 --need 10 --max-send 14",
];

/// The jobs of the simulation that checks a promise.
const CHECKING_JOBS: &str = "1e7";

/// The files of each size whose sampling intervals are checked.
const FILES: u64 = 40;

fn main() {
    println!(
        "| Cluster | Time | Over `latency` for its option | Promise | Event engine, another seed |"
    );
    for cluster in CLUSTERS {
        let flags = cluster.replace("data", DATA);
        let mut rows = Value::Null;
        let seconds = best_of(2, || rows = redq_json(&format!("plan {flags}")));
        let own = recommended(&rows);
        let command = own["command"].as_str().unwrap().trim_start_matches("redq ");
        let system = command.split(" --jobs").next().unwrap();
        let one = best_of(2, || redq(system));
        // A cancellation that never arrives makes the event engine run the same system.
        let system = system.replace("--cancel never", "--cancel-delay 1e12");
        let check =
            redq_json(&format!("{system} --method simulate --seed 1 --jobs {CHECKING_JOBS}"));
        let [promise, check] = [own, &check[0]].map(quantile);
        println!(
            "| `{cluster}` | {seconds:.1} s | {:.0} | {:.4} ± {:.4} | {:.4} ± {:.4} |",
            seconds / one,
            promise[0],
            promise[1],
            check[0],
            check[1]
        );
    }
    for (sigma, size) in [(0.5, 1_000), (1.0, 1_000), (1.0, 20_000)] {
        sampling(sigma, size);
    }
}

fn recommended(rows: &Value) -> &Value {
    rows.as_array().unwrap().iter().find(|row| row["recommended"] == true).unwrap()
}

/// The value and its error.
fn quantile(row: &Value) -> [f64; 2] {
    ["value", "error"].map(|field| number(&row["quantiles"][0]["response"][field]))
}

/// Plans from many samples of a lognormal law, and runs each recommendation on the law itself.
fn sampling(sigma: f64, size: usize) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sample.txt");
    let (file, law) = (format!("file:{}", path.display()), format!("lognormal:0:{sigma}"));
    let holds = |seed: &u64| {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(*seed);
        let draws = LogNormal::new(0.0, sigma).unwrap().sample_iter(&mut rng).take(size);
        std::fs::write(&path, draws.map(|time| format!("{time}\n")).collect::<String>()).unwrap();
        let known = "--copies independent --cancel never --balancer random";
        let rows = redq_json(&format!("plan --service {file} --servers 20 --rate 4 {known}"));
        let own = recommended(&rows);
        let command = own["command"].as_str().unwrap().trim_start_matches("redq ");
        let system = command.split(" --jobs").next().unwrap().replace(&file, &law);
        let truth = quantile(&redq_json(&format!("{system} --jobs 4e6"))[0])[0];
        (number(&own["sampling"][0])..=number(&own["sampling"][1])).contains(&truth)
    };
    let held = (0..FILES).filter(holds).count();
    println!("{size} values of {law}: the sampling interval held in {held} of {FILES} files");
}
