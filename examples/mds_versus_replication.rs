//! Fig. 1 of Duffy and Shneer, *MDS coding is better than replication for job completion times*.

mod common;

use common::{Outcome, grid, save};
use redq::mean_field::{Mds, Replication};
use redq::plot::{Axis, Figure, Series};

/// The paper does not give its load. At this one, its description of the curves holds.
const LOAD: f64 = 0.7;
const JOBS: usize = 3;

fn main() -> Outcome {
    let times = grid(0.0, 6.0, 300);
    let tail_axis = Axis::log("P(batch completion time > t)").range(1e-8, 1.3);
    let title = format!("A batch of {JOBS} jobs at load {LOAD}");
    let mut figure = Figure::new(title, Axis::linear("time t").range(0.0, 6.0), tail_axis);
    for spare in 2..=6 {
        let coded = Mds::new(JOBS, JOBS + spare, LOAD)?;
        figure = figure.with(Series::line(
            format!("MDS, m = {spare}"),
            times.clone().map(|t| (t, coded.tail(t))),
        ));
    }
    let tripled = Replication::batched(3, JOBS, LOAD)?;
    let baseline = Series::line("replication, d = 3", times.map(|t| (t, tripled.tail(t)))).style(0);
    save(&figure.with(baseline), "mds_versus_replication")
}
