//! How often the intervals hold the exact answer. Run with `--nocapture` to see the figures.

use crate::{simulate, simulating};
use redq::{Discipline, Estimate, Latency, System, SystemBuilder};

const LOAD: f64 = 0.9;

type Quantity = (&'static str, fn(&Latency) -> Estimate, f64);

fn check(title: &str, system: SystemBuilder, seeds: u64, quantities: &[Quantity]) {
    let options = simulating().jobs(500_000).at([30.0]);
    let runs: Vec<_> = (0..seeds)
        .map(|seed| simulate(system.clone().load(LOAD), &options.clone().seed(seed)).unwrap())
        .collect();
    for &(name, read, exact) in quantities {
        let gaps: Vec<_> = runs
            .iter()
            .map(read)
            .map(|q| (q.value.unwrap() / exact - 1.0, q.error.unwrap() / exact))
            .collect();
        let held = gaps.iter().filter(|(gap, error)| gap.abs() <= *error).count() as f64 / seeds as f64;
        let bias = gaps.iter().map(|(gap, _)| gap).sum::<f64>() / seeds as f64;
        let noise = gaps.iter().map(|(gap, _)| gap * gap).sum::<f64>().sqrt() / seeds as f64;
        println!(
            "{title}, {seeds} seeds, {name}: held {:.1}%, bias {:+.2}% ± {:.2}%",
            100.0 * held,
            100.0 * bias,
            196.0 * noise
        );
        assert!((0.9..=0.99).contains(&held) && bias.abs() < 3.5 * noise, "{title}, {name}");
    }
}

fn m_m_1() -> [Quantity; 5] {
    [
        ("mean", Latency::mean, 10.0),
        ("tail at 30", |latency| latency.tail(30.0).unwrap(), (-3.0f64).exp()),
        ("wait over 30", |latency| latency.waiting(30.0).unwrap(), LOAD * (-3.0f64).exp()),
        ("p90", |latency| latency.quantile(0.9).unwrap(), 10.0 * 10f64.ln()),
        ("cost", Latency::cost, 1.0),
    ]
}

#[test]
fn the_recursion_covers_one_server() {
    check("recursion, M/M/1", System::builder().servers(1), 200, &m_m_1()[..4]);
    check("recursion, M/M/1", System::builder().servers(1), 1_000, &m_m_1());
}

/// Each server then sees few jobs, so a warm-up that was too short would show.
#[test]
fn the_recursion_covers_many_servers() {
    check("recursion, 20 × M/M/1", System::builder().servers(20), 200, &m_m_1());
}

#[test]
fn the_event_engine_covers_one_server() {
    let system = System::builder().servers(1).discipline(Discipline::Lcfs);
    check("events, M/M/1 LCFS", system, 200, &[("mean", Latency::mean, 10.0), ("cost", Latency::cost, 1.0)]);
}
