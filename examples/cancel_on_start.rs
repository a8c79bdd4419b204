//! Fig. 1 of Ayesta, Bodas and Verloop, *On redundancy-d with cancel-on-start a.k.a
//! Join-shortest-work (d)*: the mean number of jobs under the two kinds of cancellation.

mod common;

use common::{Outcome, marked_line, save};
use redq::plot::{Axis, Figure};
use redq::product_form::{CancelOnCompletion, CancelOnStart};

const SERVERS: usize = 10;

fn main() -> Outcome {
    let mut figure = Figure::new(
        "Ten servers, exponential service",
        Axis::counts("copies d"),
        Axis::linear("mean number of jobs"),
    );
    for (load, style) in [(0.7, 1), (0.35, 3)] {
        let (mut on_start, mut on_completion) = (Vec::new(), Vec::new());
        for send in 1..=SERVERS {
            on_start.push((send as f64, CancelOnStart::new(SERVERS, send, load)?.jobs(), 0.0));
            on_completion.push((
                send as f64,
                CancelOnCompletion::new(SERVERS, send, load)?.jobs(),
                0.0,
            ));
        }
        figure =
            figure.with_all(marked_line(&format!("cancel on start, load {load}"), on_start, style));
        figure = figure.with_all(marked_line(
            &format!("cancel on completion, load {load}"),
            on_completion,
            style + 1,
        ));
    }
    save(&figure, "cancel_on_start")
}
