//! Measured laws beside a grid solver in NumPy, and continuous job sizes.

mod common;

use common::{best_of, number, peak_megabytes, python, redq, redq_json};
use serde_json::Value;

const DATA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data");

/// The sweep that NumPy solves too.
const LOADS: &str = "--load 0.02..0.8:0.02";

/// Forty loads below the stability limit of the code on both files.
const CODE_LOADS: &str = "--load 0.015..0.6:0.015";

fn main() {
    for (file, peer) in python("numpy_grid.py").as_object().unwrap() {
        let law = format!("latency --service file:{DATA}/{file} --quantiles 0.99 --threads 1");
        let plain = format!("{law} --send 2 {LOADS}");
        let seconds = report(&format!("{file}, 40 loads, 2 copies"), &plain);
        let (peer_seconds, rows) = (number(&peer["seconds"]), redq_json(&plain));
        println!(
            "  NumPy: {:.0} ms, ratio {:.1}, answers within {:.0e}",
            1e3 * peer_seconds,
            peer_seconds / seconds,
            worst_gap(&rows, &peer["values"])
        );
        let delay = number(&rows[0]["quantiles"][0]["response"]["value"]);
        let others = [
            ("hedged", format!("{law} --send 2 --hedge-after {delay} {LOADS}")),
            ("6 of 9", format!("{law} --need 6 --send 9 {CODE_LOADS}")),
        ];
        for (name, command) in others {
            let own = report(&format!("  {name}"), &command);
            println!("    {:.1} times the plain case", own / seconds);
        }
    }
    policies();
    more_samples();

    for system in [
        "--service 0.5+exp:2 --job-size lognormal:0:1",
        "--service 1@0.9,10@0.1 --job-size pareto:1:2.5 --hedge-after 2",
        &format!("--service file:{DATA}/http.csv --job-size lognormal:0:1"),
    ] {
        let command = format!("latency --send 2 --load 0.5 {system} --quantiles 0.5 --threads 1");
        beside_another_build(&command, report(system, &command));
    }
}

/// Prints a whole process's time, memory and stated errors, and returns the time.
fn report(name: &str, command: &str) -> f64 {
    let seconds = best_of(5, || redq(command));
    let answer = redq_json(command);
    let rows = answer.as_array().map_or(std::slice::from_ref(&answer), Vec::as_slice);
    let relative = |estimate: &Value| number(&estimate["error"]) / number(&estimate["value"]);
    let worst = |which: usize| {
        rows.iter().map(|row| relative(mean_and_quantile(row)[which])).fold(0.0, f64::max)
    };
    println!(
        "{name}: {:.0} ms, {:.0} MB, stated errors to {:.1e} in the mean and {:.1e} in the quantile",
        1e3 * seconds,
        peak_megabytes(command),
        worst(0),
        worst(1)
    );
    seconds
}

fn mean_and_quantile(row: &Value) -> [&Value; 2] {
    [&row["mean"], &row["quantiles"][0]["response"]]
}

fn worst_gap(rows: &Value, peer: &Value) -> f64 {
    let ours = rows.as_array().unwrap().iter().flat_map(mean_and_quantile);
    let theirs = peer.as_array().unwrap().iter().flat_map(|pair| pair.as_array().unwrap());
    let gaps = ours.zip(theirs).map(|(ours, theirs)| number(theirs) / number(&ours["value"]) - 1.0);
    gaps.map(f64::abs).fold(0.0, f64::max)
}

/// Each policy on one measured law, at one load and at forty, beside two plain copies.
fn policies() {
    for loads in ["--load 0.5", CODE_LOADS] {
        let law = format!("latency --service file:{DATA}/http.csv {loads} --threads 1");
        let plain = report(&format!("http.csv, {loads}, 2 copies"), &format!("{law} --send 2"));
        for policy in [
            "--send 2 --copies identical",
            "--send 2 --cancel start",
            "--send 2 --cancel queued",
            "--send 3 --hedge-after 2 --hedges one-by-one",
        ] {
            let own = report(&format!("  {policy}"), &format!("{law} {policy}"));
            println!("    {:.1} times the plain case", own / plain);
        }
    }
}

/// The same sweep on ever longer files, beside sorting their samples.
fn more_samples() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("samples.txt");
    for count in [5_000, 50_000, 500_000] {
        let sample = |i: u32| 1.0 - (f64::from(i) * 0.618_033_988_749_895).fract().ln();
        let samples: Vec<_> = (1..=count).map(sample).collect();
        let lines: Vec<_> = samples.iter().map(|sample| format!("{sample:.9}")).collect();
        std::fs::write(&path, lines.join("\n")).unwrap();
        let service = format!("--service file:{}", path.display());
        let command =
            format!("latency {service} --send 2 {CODE_LOADS} --quantiles 0.99 --threads 1");
        report(&format!("{count} samples, 40 loads"), &command);
        let sorting = best_of(5, || samples.clone().sort_by(f64::total_cmp));
        println!("  sorting them: {:.1} ms", 1e3 * sorting);
    }
}

/// Times the command with another build of redq, if `REDQ_BEFORE` names one.
fn beside_another_build(command: &str, seconds: f64) {
    let Ok(other) = std::env::var("REDQ_BEFORE") else { return };
    let run = || std::process::Command::new(&other).args(command.split_whitespace()).output();
    let before = best_of(3, || assert!(run().unwrap().status.success()));
    println!("  the other build: {before:.2} s, ratio {:.0}", before / seconds);
}
