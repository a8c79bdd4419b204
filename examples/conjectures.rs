//! Numerical evidence on Conjectures 1 to 4 of Anton, Ayesta, Jonckheere and Verloop, *A survey of
//! stability results for redundancy systems*. It is evidence, and not proof.

mod common;

use common::{Outcome, marked_line, point, save, simulating};
use redq::plot::{Axis, Figure};
use redq::{Copies, Discipline, Estimate, JobType, System, SystemBuilder, Topology};

fn max_load(system: SystemBuilder) -> Outcome<Estimate> {
    Ok(redq::stability_with(&system.build()?, &simulating())?
        .max_load
        .ok_or("exponential service has a load")?)
}

fn main() -> Outcome {
    println!("Conjectures 1 and 4: the simulated limit over the maximum flow should be at least 1");
    let w_model = [JobType::new([0], 0.2), JobType::new([1], 0.5), JobType::new([0, 1], 0.3)];
    let ring = [[0, 1], [1, 2], [2, 0]].map(|servers| JobType::new(servers, 1.0 / 3.0));
    for (name, topology) in [
        ("W model", Topology::new([1.0, 2.0], w_model)?),
        ("ring", Topology::new([1.0, 1.0, 1.5], ring)?),
    ] {
        // Both carry load 1 by maximum flow, so the load is that ratio.
        let system = System::builder().topology(topology);
        for discipline in
            [Discipline::Ps, Discipline::Ros, Discipline::Lcfs, Discipline::Las, Discipline::Srpt]
        {
            println!(
                "  {name}, independent copies, {discipline}: {}",
                max_load(system.clone().discipline(discipline))?
            );
        }
        println!(
            "  {name}, identical copies, ros: {}",
            max_load(system.discipline(Discipline::Ros).copies(Copies::Identical))?
        );
    }

    println!(
        "Conjectures 2 and 3: with identical FCFS copies the limit should stay below 1, and fall with d"
    );
    let mut figure = Figure::new(
        "FCFS with identical exponential copies",
        Axis::log("servers K"),
        Axis::linear("highest load").range(0.0, 1.0),
    );
    for send in 2..=6 {
        let mut points = Vec::new();
        for servers in [6, 10, 30, 100, 1_000, 10_000] {
            let load =
                max_load(System::builder().servers(servers).send(send).copies(Copies::Identical))?;
            println!("  d = {send}, K = {servers}: {load}");
            points.push(point(servers as f64, load));
        }
        figure = figure.with_all(marked_line(&format!("d = {send}"), points, send - 1));
    }
    save(&figure, "conjectures")
}
