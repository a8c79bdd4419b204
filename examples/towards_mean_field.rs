//! Simulated tails approach the mean-field curve as servers are added.

mod common;

use common::{Outcome, grid, save};
use redq::plot::{Axis, Figure, Series};
use redq::{Method, Options, System};

fn main() -> Outcome {
    let code = System::builder().need(3).send(7).load(0.7);
    let tail_axis = Axis::log("P(response time > t)").range(1e-5, 1.3);
    let mut figure = Figure::new(
        "Need 3 of 7 copies, at load 0.7",
        Axis::linear("time t").range(0.0, 8.0),
        tail_axis,
    );
    let times = grid(0.25, 7.75, 30);
    let options = Options::default().method(Method::Simulate).jobs(20_000_000).at(times.clone());
    for servers in [10, 20, 50, 200, 1000] {
        let latency = redq::latency_with(&code.clone().servers(servers).build()?, &options)?;
        let point = |t| latency.tail(t).ok().and_then(|tail| Some((t, tail.value?, tail.error?)));
        figure = figure
            .with(Series::points(format!("{servers} servers"), times.clone().filter_map(point)));
    }
    let limit = redq::mean_field::Mds::new(3, 7, 0.7)?;
    let curve =
        Series::line("mean field", grid(0.0, 8.0, 300).map(|t| (t, limit.tail(t)))).style(0);
    save(&figure.with(curve), "towards_mean_field")
}
