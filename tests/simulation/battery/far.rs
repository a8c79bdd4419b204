//! Far tails whose truth is a product form or an M/G/1 queue.

use super::systems::{Picker, law, name_of};
use super::{Case, Pair, Question};
use redq::{Cancel, Copies, Latency, Layout, Options, System};

const LAWS: [&str; 8] = [
    "1",
    "erlang:2:2",
    "0.5+exp:2",
    "uniform:0:2",
    "1@0.99,20@0.01",
    "exp:2@0.9,exp:0.2@0.1",
    "weibull:1.5:1",
    "gamma:0.5:0.5",
];

pub fn far_tail(picker: &mut Picker) -> Case {
    let (load, send) = (picker.one_of(&[0.2, 0.5, 0.7, 0.9]), picker.one_of(&[2, 3]));
    let pooled = System::builder().servers(picker.one_of(&[4, 10, 30, 100])).send(send).load(load);
    let service = law(picker.one_of(&LAWS));
    let queue = System::builder().servers(send).send(send).service(service.clone());
    let fastest = service.order_statistic(1, send).unwrap().mean().value.unwrap();
    let system = match picker.one_of(&[0, 0, 1, 1, 2, 3, 4, 5, 6]) {
        0 => pooled,
        1 => pooled.cancel(Cancel::Start),
        2 => queue.rate(load / fastest),
        3 => queue.copies(Copies::Identical).rate(load / service.mean()),
        4 => queue.send(1).job_size(law("0.5@0.8,3@0.2")).load(load),
        5 => pooled.send(1).service(service),
        _ => {
            queue.servers(4 * send).replicas(send).layout(Layout::Groups).rate(4.0 * load / fastest)
        }
    };
    let system = system.build().unwrap();
    Case { name: name_of(&system), question: Question::FarTail(system) }
}

/// The tails at the times where the `truth` is 1e-6, 1e-7, …, 1e-12.
pub fn pairs(system: &System, truth: &Latency, options: &Options) -> redq::Result<Vec<Pair>> {
    let time = |decade: i32| truth.quantile(1.0 - 0.1f64.powi(decade)).unwrap().value.unwrap();
    let own = redq::latency_with(system, &options.clone().at((6..=12).map(time)))?;
    let pair = |decade: i32| {
        let tail = own.tail(time(decade)).ok().filter(|tail| tail.value > tail.error);
        (format!("the tail at 1e-{decade}"), tail, truth.tail(time(decade)).ok())
    };
    Ok((6..=12).map(pair).collect())
}
