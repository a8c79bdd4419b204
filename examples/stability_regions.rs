//! The stability regions of the N and W models, with speeds 1 and 2 and exponential service.

mod common;

use common::{Outcome, grid, save};
use redq::plot::{Axis, Figure, Series};
use redq::{Cancel, Copies, Discipline, JobType, System, SystemBuilder, Topology};

fn main() -> Outcome {
    let n_model = |shared: f64| vec![JobType::new([0, 1], shared), JobType::new([1], 1.0 - shared)];
    let w_model = |shared: f64| {
        vec![
            JobType::new([0, 1], shared),
            JobType::new([0], 0.5 - 0.5 * shared),
            JobType::new([1], 0.5 - 0.5 * shared),
        ]
    };
    save(&region("N model: the other jobs use server 2", n_model)?, "stability_region_n")?;
    save(
        &region("W model: the other jobs use one server each, in equal shares", w_model)?,
        "stability_region_w",
    )
}

/// The system is stable below each curve.
fn region(title: &str, types: impl Fn(f64) -> Vec<JobType>) -> Outcome<Figure> {
    let identical = || System::builder().copies(Copies::Identical);
    let policies: [(&str, SystemBuilder); 4] = [
        ("FCFS, independent (Prop. 1)", System::builder()),
        ("FCFS, identical (simulated)", identical()),
        ("PS, identical (Prop. 5)", identical().discipline(Discipline::Ps)),
        ("never cancel", System::builder().cancel(Cancel::Never)),
    ];
    let x = Axis::linear("share of jobs that use both servers").range(0.0, 1.0);
    let mut figure = Figure::new(title, x, Axis::linear("highest job rate").range(0.0, 3.2));
    for (label, policy) in policies {
        let mut boundary = Vec::new();
        for shared in grid(0.001, 0.999, 100) {
            let system =
                policy.clone().topology(Topology::new([1.0, 2.0], types(shared))?).build()?;
            let limit = redq::stability_with(&system, &redq::Options::default().precision(0.002))?;
            boundary.push((shared, limit.max_rate.and_then(|rate| rate.value).unwrap_or(f64::NAN)));
        }
        figure = figure.with(Series::line(label, boundary));
    }
    Ok(figure)
}
