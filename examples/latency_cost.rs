//! Figs. 3 to 6 of Joshi, Soljanin and Wornell, *Queues with redundancy: latency-cost analysis*.

mod common;

use common::{Outcome, grid, marked_line, point, save, simulating};
use redq::fork_join::{CancelOnCompletion, CancelOnStart};
use redq::plot::{Axis, Figure, Series};
use redq::{Cancel, Estimate, Law, System};

fn main() -> Outcome {
    save(&trade_off()?, "latency_cost_3")?;
    save(&early_cancellation()?, "latency_cost_4")?;
    let [latency, cost] = bounds()?;
    save(&latency, "latency_cost_5")?;
    save(&cost, "latency_cost_6")
}

fn value(estimate: Estimate) -> f64 {
    estimate.value.unwrap_or(f64::NAN)
}

fn trade_off() -> Outcome<Figure> {
    let title = "Service Δ + Exp(0.5) at rate 0.25; n = 1 to 10 servers down each curve";
    let mut figure = Figure::new(title, Axis::linear("mean cost"), Axis::linear("mean latency"));
    for (shift, style) in [0.0, 0.5, 1.0, 1.5].into_iter().zip(1..) {
        let mut points = Vec::new();
        for servers in 1..=10 {
            let model = CancelOnCompletion::new(servers, 1, format!("{shift}+exp:0.5").parse()?)?;
            points.push(point(value(model.cost()), model.mean(0.25)?));
        }
        figure = figure.with_all(marked_line(&format!("Δ = {shift}"), points, style));
    }
    Ok(figure)
}

fn early_cancellation() -> Outcome<Figure> {
    let law: Law = "1+exp:0.5".parse()?;
    let (normal, early) =
        (CancelOnCompletion::new(4, 1, law.clone())?, CancelOnStart::new(4, 1, law.clone())?);
    let curve = |mean: &dyn Fn(f64) -> redq::Result<Estimate>| {
        grid(0.001, 1.33, 600)
            .map(|rate| (rate, mean(rate).map_or(f64::NAN, value)))
            .collect::<Vec<_>>()
    };
    let mut simulated = Vec::new();
    for rate in grid(0.1, 1.2, 11) {
        let system = System::builder()
            .servers(4)
            .send(4)
            .cancel(Cancel::Start)
            .service(law.clone())
            .rate(rate)
            .build()?;
        simulated.push(point(rate, redq::latency_with(&system, &simulating())?.mean()));
    }
    let figure = Figure::new(
        "The (4, 1) system with service 1 + Exp(0.5)",
        Axis::linear("job rate λ"),
        Axis::linear("mean latency").range(0.0, 15.0),
    );
    Ok(figure
        .with(Series::line("normal join, exact", curve(&|rate| normal.mean(rate))))
        .with(Series::line("early cancel, approximation", curve(&|rate| early.mean(rate))))
        .with(Series::points("early cancel, simulated", simulated).style(2)))
}

fn bounds() -> Outcome<[Figure; 2]> {
    const RATE: f64 = 0.5;
    let law: Law = "pareto:0.5:2.5".parse()?;
    let mut rows = Vec::new();
    for need in 1..=10 {
        let system = System::builder()
            .servers(10)
            .send(10)
            .need(need)
            .service(law.clone())
            .rate(RATE)
            .build()?;
        let model = CancelOnCompletion::new(10, need, law.clone())?;
        rows.push((
            need as f64,
            model.mean(RATE)?,
            model,
            redq::latency_with(&system, &simulating().jobs(20_000_000))?,
        ));
    }
    let upper = |estimate: Estimate| estimate.upper.or(estimate.value).unwrap_or(f64::NAN);
    let lower = |estimate: Estimate| estimate.lower.or(estimate.value).unwrap_or(f64::NAN);
    let figure = |quantity| {
        Figure::new(
            "Ten servers, service Pareto(0.5, 2.5), rate 0.5",
            Axis::counts("copies needed k"),
            Axis::linear(quantity),
        )
    };
    let latency = figure("mean latency")
        .with(Series::line("upper bound", rows.iter().map(|(k, mean, ..)| (*k, upper(*mean)))))
        .with(Series::line("lower bound", rows.iter().map(|(k, mean, ..)| (*k, lower(*mean)))))
        .with(
            Series::points("simulated", rows.iter().map(|(k, .., run)| point(*k, run.mean())))
                .style(0),
        );
    let cost = figure("mean cost")
        .with(Series::line(
            "upper bound, corrected",
            rows.iter().map(|(k, _, model, _)| (*k, upper(model.cost()))),
        ))
        .with(Series::line(
            "lower bound",
            rows.iter().map(|(k, _, model, _)| (*k, lower(model.cost()))),
        ))
        .with(Series::line(
            "eq. (8) as printed",
            rows.iter().map(|(k, _, model, _)| (*k, value(model.printed_cost_estimate()))),
        ))
        .with(
            Series::points("simulated", rows.iter().map(|(k, .., run)| point(*k, run.cost())))
                .style(0),
        );
    Ok([latency, cost])
}
