//! Clusters with long correlations, whose truth is that of one queue.

use super::Case;
use super::systems::{Picker, latency, law, solved};
use redq::{Arrivals, Balancer, Cancel, System, SystemBuilder};

/// The length of a pause, and the time between pauses.
const PAUSES: [(&str, f64); 4] =
    [("2", 10.0), ("100", 2e3), ("lognormal:2:1", 300.0), ("1@0.99,1000@0.01", 200.0)];

pub fn cluster(picker: &mut Picker) -> Case {
    let load = picker.one_of(&[0.3, 0.6, 0.8]);
    let plain = System::builder().servers(picker.one_of(&[2, 10, 30])).load(load);
    match picker.one_of(&[0, 0, 1, 2, 2, 3, 4, 5]) {
        0 => pausing(picker, plain),
        1 => {
            solved(plain.workers(picker.one_of(&[2, 8, 64])).load(picker.one_of(&[0.7, 0.9, 0.97])))
        }
        2 => bursty(picker, load),
        3 => round_robin(picker.one_of(&[3, 30, 300]), picker.one_of(&[0.6, 0.9, 0.97])),
        4 => {
            let balancer = Balancer::LeastOf(picker.one_of(&[2, 3]));
            solved(plain.infinite_servers().balancer(balancer).workers(picker.one_of(&[1, 2])))
        }
        // The first tokens are spent in the end, and none are added.
        _ => {
            let hedged = plain.clone().send(2).hedge_after(3.0).cancel(Cancel::Queued);
            latency(hedged.hedge_budget(0.0).hedge_burst(picker.one_of(&[10.0, 1e3])), plain, 1.0)
        }
    }
}

/// A hedge that never fires makes the simulator run every server.
fn pausing(picker: &mut Picker, plain: SystemBuilder) -> Case {
    let (length, every) = picker.one_of(&PAUSES);
    let service = law(picker.one_of(&["exp:1", "lognormal:0:1"]));
    let one = plain.service(service).pause(law(length)).pause_every(every);
    latency(one.clone().send(2).hedge_after(1e30), one, 1.0)
}

/// Most gaps are short, and one in `burst` is so long that it takes half of the time.
fn bursty(picker: &mut Picker, load: f64) -> Case {
    let burst = picker.one_of(&[10.0, 100.0, 1000.0]);
    let load = load.min(0.6);
    let phases = [1.0 - 1.0 / burst, 1.0 / burst].map(|chance| (chance, 2.0 * chance * load));
    let text = phases.map(|(chance, rate)| format!("exp:{rate}@{chance}")).join(",");
    let transform = |s: f64| phases.iter().map(|(chance, rate)| chance * rate / (rate + s)).sum();
    let system = System::builder().servers(1).load(load).arrivals(Arrivals::Gaps(law(&text)));
    latency(system, like_a_renewal_queue(transform), 1.0)
}

/// Each server gets every so manyth arrival, and so has Erlang gaps.
fn round_robin(servers: usize, load: f64) -> Case {
    let rate = servers as f64 * load;
    let transform = |s: f64| (rate / (rate + s)).powi(servers as i32);
    let system = System::builder().servers(servers).load(load).balancer(Balancer::RoundRobin);
    latency(system, like_a_renewal_queue(transform), 1.0)
}

/// A GI/M/1 queue has the response time of an M/M/1 queue at the load σ = A(1 − σ), where A is the
/// Laplace `transform` of its gaps.
fn like_a_renewal_queue(transform: impl Fn(f64) -> f64) -> SystemBuilder {
    System::builder().servers(1).load((0..1_000_000).fold(0.0, |sigma, _| transform(1.0 - sigma)))
}
