//! Tails of 1e-9 with default options, beside plain simulation at equal error. Then the survey's table.

mod common;

use common::{REDQ, best_of, number, peak_megabytes, redq_json};
use serde_json::Value;
use std::process::Command;

const SYSTEMS: [&str; 19] = [
    "--servers 10 --send 2 --load 0.5 --service erlang:2:2",
    "--servers 1 --load 0.9",
    "--servers 10 --send 2 --load 0.9",
    "--servers 100 --send 2 --load 0.9",
    "--servers 100 --send 2 --load 0.9 --cancel start",
    "--servers 100 --send 2 --load 0.4 --cancel never",
    "--servers 100 --send 2 --load 0.6 --copies identical",
    "--servers 100 --need 3 --send 7 --load 0.7",
    "--servers 100 --need 2 --send 3 --load 0.9",
    "--servers 30 --send 2 --load 0.4 --service file:data/http.csv",
    "--servers 100 --send 3 --load 0.3 --service 1@0.99,20@0.01",
    "--servers 20 --send 2 --load 0.3 --job-size 0.5@0.9,5@0.1 --service uniform:0:2",
    "--servers 12 --replicas 3 --hot-shard 0.05 --send 2 --load 0.5",
    "--system data/w-model.toml --load 0.6",
    "--servers 100 --send 2 --load 0.45 --cancel never",
    "--servers 100 --need 2 --send 2 --load 0.9",
    "--servers 100 --batch 5 --load 0.8",
    "--servers 50 --need 4 --send 6 --load 0.5 --cancel never --service 0.5+exp:2",
    "--servers 30 --send 2 --load 0.3 --service file:data/disk_lat.1.log",
];

fn main() {
    println!("| System | Error | Time | Gain |\n| --- | --- | --- | --- |");
    // An argument skips so many of the systems.
    let skipped = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(0);
    SYSTEMS.into_iter().skip(skipped).for_each(far_tail);
    let largest = format!("latency {} --quantiles 0.999999999", SYSTEMS[7]);
    println!("\npeak memory: {:.0} MB", peak_megabytes(&largest));
    table();
}

/// The result of a `line`, and its seconds.
fn timed(line: &str) -> (Value, f64) {
    let mut row = Value::Null;
    let seconds = best_of(1, || row = redq_json(line)[0].take());
    (row, seconds)
}

/// The variance of a plain tail is at least in proportion to it, so one at 1e-3 bounds that at 1e-9 from below.
fn far_tail(system: &str) {
    let line = format!("latency {system} --method simulate");
    let levels = redq_json(&format!("{line} --quantiles 0.999,0.999999999 --seed 1"));
    let times = [0, 1].map(|level| levels[0]["quantiles"][level]["response"]["value"].as_f64());
    let [Some(near), Some(far)] = times else { return println!("| `{system}` | withheld | | |") };
    let tail = |flags: String| {
        let (row, seconds) = timed(&format!("{line} {flags}"));
        let [value, error] = ["value", "error"].map(|key| number(&row["tail"][0]["response"][key]));
        (error / value, seconds, error * error / value * seconds)
    };
    let (error, seconds, cost) = tail(format!("--at {far}"));
    let plain = tail(format!("--at {near} --jobs 2e7")).2;
    println!("| `{system}` | {:.0}% | {seconds:.1} s | {:.0e} |", 100.0 * error, plain / cost);
}

fn table() {
    let line = "stability --servers 2..8 --send 1..7 --copies identical --format json";
    let mut timed = Command::new("time");
    let output = timed.args(["-f", "%U", REDQ]).args(line.split(' ')).output().unwrap();
    let rows: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    let worst = rows.iter().filter_map(|row| row["max_load"]["error"].as_f64()).fold(0.0, f64::max);
    let messages = String::from_utf8_lossy(&output.stderr);
    let seconds = messages.lines().last().unwrap();
    println!("the survey's table: {seconds} CPU-seconds, with errors of at most {worst:.1e}");
}
