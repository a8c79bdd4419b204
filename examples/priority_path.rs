//! Fig. 2 of Anton, Ayesta, Jonckheere and Verloop, *A survey of stability results for redundancy
//! systems*: a priority policy that is unstable although its load is below 1.

mod common;

use common::{Outcome, save};
use redq::plot::{Axis, Figure, Series};
use redq::{Discipline, Options, System};

fn main() -> Outcome {
    let topology =
        redq::files::read_topology(concat!(env!("CARGO_MANIFEST_DIR"), "/data/priority.toml"))?;
    let system = System::builder()
        .topology(topology.clone())
        .discipline(Discipline::Priority)
        .rate(2.9)
        .build()?;
    let path = redq::simulation::sample_path(&system, 10_000.0, 500, &Options::default())?;
    let curves = topology.types().iter().enumerate().map(|(i, kind)| {
        let numbers: Vec<_> = kind.servers().iter().map(|index| index + 1).collect();
        let label = format!("servers {numbers:?}, priority {}", kind.priority());
        Series::line(label, path.iter().map(|snapshot| (snapshot.time, snapshot.jobs[i] as f64)))
    });
    let figure = Figure::new(
        "Two copies on three servers, at rate 2.9",
        Axis::linear("time"),
        Axis::linear("jobs present"),
    );
    save(&figure.with_all(curves), "priority_path")
}
