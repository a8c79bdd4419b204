//! Mean-field tails beside SciPy's `odeint` and `betainc`.

mod common;

use common::{best_of, number, peak_megabytes, python, redq, redq_json};
use redq::mean_field::Mds;
use serde_json::Value;
use std::hint::black_box;

const SWEEP: &str =
    "latency --need 3 --send 7 --load 0.00045..0.9:0.00045 --at 0.5,1,2,4,8 --quantiles 0.99";

fn main() {
    let scipy = python("scipy_tails.py");

    let times: Vec<_> = (0..1000).map(|i| 10.0 * f64::from(i) / 999.0).collect();
    let solve = || Mds::new(black_box(3), black_box(7), black_box(0.7)).unwrap();
    let seconds = best_of(20_000, || solve().tails(&times));
    compare(
        "1,000-point MDS (3, 7) curve, solve included",
        seconds,
        &solve().tails(&times),
        &scipy["curve"],
    );
    println!("  the solve alone: {:.1} µs", 1e6 * best_of(20_000, solve));

    let seconds = best_of(20, || redq(&format!("{SWEEP} --format json --threads 1")));
    compare(
        "2,000 loads, whole process on one thread",
        seconds,
        &sweep_values(&redq_json(SWEEP)),
        &scipy["sweep"],
    );
    println!(
        "  on every core: {:.1} ms",
        1e3 * best_of(20, || redq(&format!("{SWEEP} --format json")))
    );

    let large = SWEEP.replace("0.00045", "0.000002");
    for (loads, sweep) in [("2,000", SWEEP), ("450,000", &large)] {
        println!(
            "peak memory for {loads} loads: {:.0} MB",
            peak_megabytes(&format!("{sweep} --format json"))
        );
    }
    let seconds = best_of(5, || redq("latency --need 1000 --send 1100 --load 0.999"));
    println!("need 1,000 of 1,100 at load 0.999, whole process: {:.1} ms", 1e3 * seconds);
}

fn sweep_values(rows: &Value) -> Vec<f64> {
    let entries = rows.as_array().unwrap().iter().flat_map(|row| [&row["tail"], &row["quantiles"]]);
    entries
        .flat_map(|list| list.as_array().unwrap())
        .map(|entry| number(&entry["response"]["value"]))
        .collect()
}

fn compare(task: &str, seconds: f64, values: &[f64], peers: &Value) {
    println!("{task}: {:.1} µs", 1e6 * seconds);
    for (name, peer) in peers.as_object().unwrap() {
        let theirs = peer["values"].as_array().unwrap();
        assert_eq!(theirs.len(), values.len());
        let gap = values
            .iter()
            .zip(theirs)
            .map(|(ours, theirs)| (number(theirs) / ours - 1.0).abs())
            .fold(0.0, f64::max);
        assert!(gap < 2e-9, "the answers differ by {gap:e}");
        let peer_seconds = number(&peer["seconds"]);
        let ratio = peer_seconds / seconds;
        println!(
            "  SciPy, {name}: {:.0} µs, ratio {ratio:.1}, answers within {gap:.1e}",
            1e6 * peer_seconds
        );
    }
}
