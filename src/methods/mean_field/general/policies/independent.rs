//! Independent copies, whose ends decide the race.
//!
//! With F the tail of a server's workload plus a service, a copy in service at time t is still
//! running if too few of the others had finished a cancel delay earlier. That is a binomial tail in
//! F, which is the mixture over the classes. If running copies are spared, the time at which it starts is what counts.

use super::{Policy, Query, State, kept, open};
use crate::methods::mean_field::general::cavity::Crossing;
use crate::methods::mean_field::general::grid::{Grid, Size};
use crate::methods::mean_field::general::mesh_distribution::MeshDistribution;
use crate::methods::mean_field::general::model::Model;
use crate::numerics::piece::{ORDER, Values, add_times};

pub(super) struct Independent;

impl Policy for Independent {
    fn crossing(&self, model: &Model, grid: &Grid, workloads: &[MeshDistribution]) -> Crossing {
        let of_size = |size: &Size| {
            let sent = model.race().sent(|age| copy_tail(model, workloads, size, age));
            let mut kept = kept(model, copy_tails(model, workloads, size));
            // Until a cancellation could arrive, a copy is there if it was sent at all.
            let early = grid.mesh.panels().take_while(|&(from, _)| from < model.delay).count();
            kept[..early].fill([sent; ORDER]);
            (sent, kept)
        };
        let sizes = grid.sizes.iter().map(of_size);
        if model.spares_running {
            Crossing { at_start: sizes.collect(), ..Crossing::default() }
        } else {
            Crossing { at_level: Some(sizes.map(|size| size.1).collect()), ..Crossing::default() }
        }
    }

    fn late(&self, model: &Model, state: &State, query: Query) -> f64 {
        let race = model.race();
        race.is_open(None, |turn| query.copy_tail(model, &state.workloads, race.turn(turn).sent))
    }

    fn late_on_grid(&self, model: &Model, state: &State, size: &Size) -> Option<Vec<Values>> {
        Some(open(model, copy_tails(model, &state.workloads, size)))
    }
}

/// F at one `age`.
fn copy_tail(model: &Model, workloads: &[MeshDistribution], size: &Size, age: f64) -> f64 {
    let service_tail = &|class, _| model.kernel(size.value, class).tail(age);
    Query { t: age, size: size.value, service_tail }.copy_tail(model, workloads, 0.0)
}

/// F at each point less a lag. The idle servers' part jumps where the law does, so it is kept apart
/// and never interpolated.
fn copy_tails(
    model: &Model,
    workloads: &[MeshDistribution],
    size: &Size,
) -> impl Fn(f64) -> Vec<Values> {
    let Model { classes, .. } = model;
    let mut if_busy =
        classes.mix_on_mesh(|class| size.services[class].tails_from_density(&workloads[class]));
    if_busy.as_flattened_mut().iter_mut().for_each(|late| *late += classes.saturated);
    move |lag| {
        let mut late = workloads[0].mesh.lagged(&if_busy, lag);
        for (class, service) in size.services.iter().enumerate() {
            let idle = classes.share(class) * workloads[class].at_zero();
            for (late, service_tail) in late.iter_mut().zip(service.tail(lag)) {
                add_times(late, idle, service_tail);
            }
        }
        late
    }
}
