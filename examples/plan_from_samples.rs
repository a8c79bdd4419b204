//! A plan from a vector of latencies that a program has measured itself.

mod common;

use common::{Outcome, grid, save};
use redq::plot::{Axis, Figure, Series};
use redq::{Goal, Law, System, Unit};

fn main() -> Outcome {
    let seconds =
        include_str!("../data/http.csv").lines().skip(1).filter_map(|row| row.split_once(','));
    let samples: Vec<f64> =
        seconds.map(|(_, time)| Ok(1e3 * time.parse::<f64>()?)).collect::<Outcome<_>>()?;

    let goal = Goal::default().max_send(2).sample_size(samples.len() as f64);
    let cluster = System::builder().servers(30).load(0.4).service(Law::from_samples(samples)?);
    let plan = redq::plan(&cluster.build()?, &goal)?;

    println!("{}", plan.summary(Some(Unit::Milliseconds)));

    let tail_axis = Axis::log("P(response time > t)").range(1e-3, 1.3);
    let mut figure = Figure::new("30 servers at load 0.4", Axis::linear("time t (ms)"), tail_axis);
    for choice in plan.choices() {
        let (option, Ok(outcome)) = (choice.describe(Some(Unit::Milliseconds)), &choice.outcome)
        else {
            continue;
        };
        println!("  p99 {:.3} ms: {option}", outcome.quantile);
        let tail = |t: f64| Some((t, outcome.latency.tail(t).ok()?.value?));
        figure = figure.with(Series::line(option, grid(0.0, 14.0, 200).filter_map(tail)));
    }
    save(&figure, "plan_from_samples")
}
