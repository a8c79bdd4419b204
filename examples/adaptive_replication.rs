//! Figs. 4, 5, 7, 8, 9 and 11 of Joshi and Kaushal, *Synergy via redundancy: adaptive replication
//! strategies and fundamental limits*.

mod common;

use common::{Outcome, grid, marked_line, point, save};
use redq::central_queue::{AdaRep, Cluster, upfront_throughput};
use redq::plot::{Axis, Figure, Series};
use redq::{Error, Options, PolicySpec, capacity, capacity_with};

fn pair(first: &str, second: &str) -> Outcome<Cluster> {
    Ok(Cluster::unequal([first.parse()?, second.parse()?])?)
}

/// Example 1, where the second server is slow with probability `p`.
fn example_1(p: f64) -> Outcome<Cluster> {
    pair("2", &format!("1@{},20@{p}", 1.0 - p))
}

fn main() -> Outcome {
    let extremes = ["no replication", "full replication"];
    let pareto = |alpha| pair("0.5+exp:1", &format!("pareto:0.5:{alpha}"));
    sweep(
        "4a",
        "0.5 + Exp(1) beside Pareto(0.5, α)",
        ("α", grid(1.02, 3.0, 99)),
        pareto,
        &extremes,
        |_| 0.0,
    )?;
    let mixture = |p: f64| pair("0.5+exp:1", &format!("exp:0.5@{},exp:0.1@{p}", 1.0 - p));
    sweep(
        "4b",
        "0.5 + Exp(1) beside HyperExp(0.5, 0.1, p)",
        ("p", grid(0.0, 1.0, 50)),
        mixture,
        &extremes,
        |_| 0.0,
    )?;
    group_sizes()?;

    let (title, slowness) =
        ("Service 2 beside 1, or 20 with probability p", || ("p", grid(0.0, 0.5, 100)));
    let policies = ["no replication", "full replication", "MaxRate", "AdaRep"];
    sweep("7", title, slowness(), example_1, &policies, |_| 1.0)?;
    let shifted = |c| pair("exp:1", &format!("{c}+exp:1"));
    sweep(
        "8",
        "Exp(1) beside c + Exp(1); AdaRep's thresholds are (∞, c)",
        ("c", grid(0.0, 2.0, 10)),
        shifted,
        &policies,
        |c| c,
    )?;
    sweep(
        "11",
        title,
        slowness(),
        example_1,
        &["no replication", "full replication", "AdaRep", "upper bound"],
        |_| 1.0,
    )?;

    let cluster = example_1(0.1)?;
    responses(
        "9a",
        "Service 2 beside 1@0.9,20@0.1",
        &cluster,
        AdaRep::by_origin(&cluster, [f64::INFINITY, 1.0])?,
        (1.15, 20.0),
    )?;
    for (name, law, top) in [("9b", "0.5+exp:1", (6.3, 3.0)), ("9c", "pareto:1:2", (4.7, 5.0))] {
        let cluster = Cluster::equal(10, law.parse()?)?;
        responses(
            name,
            &format!("Ten servers with service {law}"),
            &cluster,
            AdaRep::by_copy(&cluster, grid(0.1, 0.9, 8))?,
            top,
        )?;
    }
    Ok(())
}

/// Throughput against a parameter. AdaRep copies the second server's jobs at `threshold(x)`.
fn sweep(
    name: &str,
    title: &str,
    (parameter, values): (&str, impl Iterator<Item = f64> + Clone),
    cluster: impl Fn(f64) -> Outcome<Cluster>,
    policies: &[&str],
    threshold: fn(f64) -> f64,
) -> Outcome {
    let mut figure = Figure::new(title, Axis::linear(parameter), Axis::linear("throughput"));
    for (&policy, style) in policies.iter().zip(1..) {
        let mut points = Vec::new();
        for x in values.clone() {
            let cluster = cluster(x)?;
            let spec = match policy {
                "no replication" => PolicySpec::None,
                "full replication" => PolicySpec::Full,
                "MaxRate" => PolicySpec::MaxRate,
                "AdaRep" => {
                    PolicySpec::AdaRep(AdaRep::by_origin(&cluster, [f64::INFINITY, threshold(x)])?)
                }
                _ => PolicySpec::Bound,
            };
            let throughput = capacity(&cluster, &spec)?.throughput;
            points.push((
                x,
                throughput.value.or(throughput.upper).unwrap_or(f64::NAN),
                throughput.error.unwrap_or(0.0),
            ));
        }
        let is_simulated = points.iter().any(|point| point.2 > 1e-6);
        figure =
            figure.with_all(marked_line(policy, points, style).into_iter().take(if is_simulated {
                2
            } else {
                1
            }));
    }
    save(&figure, &format!("adaptive_replication_{name}"))
}

/// Ten servers' worth of groups of r.
fn group_sizes() -> Outcome {
    let mut figure = Figure::new(
        "Ten servers in groups of r (Theorem 2)",
        Axis::counts("copies r"),
        Axis::linear("throughput"),
    );
    let laws =
        ["0.1+exp:1", "exp:0.6@0.6,exp:0.2@0.4", "0.1+exp:1@0.6,0.1+exp:0.2@0.4", "pareto:0.5:1.2"];
    for (law, style) in laws.into_iter().zip(1..) {
        let mut points = Vec::new();
        for size in 1..=10 {
            let group =
                upfront_throughput(&Cluster::equal(size, law.parse()?)?, &[(0..size).collect()])?;
            points.push((size as f64, point(0.0, group).1 * 10.0 / size as f64, 0.0));
        }
        figure = figure.with_all(marked_line(law, points, style));
    }
    save(&figure, "adaptive_replication_5")
}

fn responses(
    name: &str,
    title: &str,
    cluster: &Cluster,
    adarep: AdaRep,
    (top_rate, top_time): (f64, f64),
) -> Outcome {
    let mut figure = Figure::new(
        title,
        Axis::linear("job rate λ"),
        Axis::linear("mean response time").range(0.0, top_time),
    );
    let policies = [
        ("no replication", PolicySpec::None),
        ("full replication", PolicySpec::Full),
        ("MaxRate", PolicySpec::MaxRate),
        ("AdaRep", PolicySpec::AdaRep(adarep)),
    ];
    let options = Options::default().jobs(100_000);
    for ((label, spec), style) in policies.into_iter().zip(1..) {
        let (capacity, mut points) = (capacity_with(cluster, &spec, &options)?, Vec::new());
        let top = top_rate.min(0.95 * point(0.0, capacity.throughput).1);
        for rate in grid(0.02 * top, top, 11) {
            match capacity.responses(rate, &options) {
                Err(Error::Unstable(_) | Error::Unresolved(_)) => break,
                responses => points.push(point(rate, responses?.mean())),
            }
        }
        let [line, markers]: [Series; 2] = marked_line(label, points, style);
        figure = figure.with(line).with(markers);
    }
    save(&figure, &format!("adaptive_replication_{name}"))
}
