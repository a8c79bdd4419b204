//! Simulating a policy of your own, beside the upper bound on all of them.

mod common;

use common::{Outcome, save};
use redq::central_queue::{Action, Cluster, Job, Policy, View};
use redq::plot::{Axis, Figure, Series};
use redq::{PolicySpec, capacity};

/// Copies a job whenever its *newest* copy has run for `patience`.
struct Impatient {
    patience: f64,
}

impl Policy for Impatient {
    fn choose(&self, view: &View) -> Action {
        let is_stale = |job: &Job| job.copies().iter().all(|copy| copy.age >= self.patience);
        view.jobs.iter().position(is_stale).map_or(Action::Start, Action::Copy)
    }
}

fn main() -> Outcome {
    let cluster = Cluster::equal(6, "0.5+exp:2@0.9,0.5+exp:0.1@0.1".parse()?)?;
    let mut points = Vec::new();
    for patience in common::grid(0.25, 6.0, 23) {
        let throughput =
            capacity(&cluster, &PolicySpec::custom(Impatient { patience }))?.throughput;
        points.push(common::point(patience, throughput));
    }
    let bound = capacity(&cluster, &PolicySpec::Bound)?.throughput.upper.unwrap_or(f64::NAN);
    let figure = Figure::new(
        "Six servers, where one copy in ten is slow",
        Axis::linear("patience"),
        Axis::linear("throughput"),
    );
    let bound = Series::line("upper bound", [(0.0, bound), (6.0, bound)]).style(0);
    save(&figure.with(Series::points("impatient policy", points)).with(bound), "custom_policy")
}
