use crate::{assert_agrees, assert_covers, simulate, solve};
use approx::assert_relative_eq;
use redq::product_form::{CancelOnCompletion, CancelOnStart};
use redq::{Cancel, Options, System};

/// The tail of the countdown chain by uniformisation, which only adds positive terms. Stage 0 is
/// a final service, which is reached only if `then_serves`.
fn uniformised(
    servers: usize,
    send: usize,
    load: f64,
    mut mass: Vec<f64>,
    then_serves: bool,
    t: f64,
) -> f64 {
    let covered =
        |i: usize| (0..send).map(|j| (i - j) as f64 / (servers - j) as f64).product::<f64>();
    let rates: Vec<_> = (0..=servers)
        .map(|i| if i < send { 1.0 } else { i as f64 - load * servers as f64 * covered(i) })
        .collect();
    let (fastest, mut tail) = (servers as f64, 0.0);
    for step in 0..(fastest * t * 1.3) as usize + 150 {
        let ln_poisson = step as f64 * (fastest * t).ln()
            - fastest * t
            - statrs::function::factorial::ln_factorial(step as u64);
        tail += ln_poisson.exp() * mass.iter().sum::<f64>();
        mass[0] *= 1.0 - 1.0 / fastest;
        for i in send..=servers {
            let (leaving, exits) = (mass[i] * rates[i] / fastest, send as f64 / i as f64);
            mass[i] -= leaving;
            mass[i - 1] += leaving * (1.0 - exits);
            mass[0] += if then_serves { leaving * exits } else { 0.0 };
        }
    }
    tail
}

#[test]
fn laplace_inversion_matches_uniformisation_far_into_the_tail() {
    let mut worst = 0.0f64;
    for (servers, send) in [(3, 2), (10, 3), (40, 20), (60, 59), (400, 400), (300, 2), (700, 9)] {
        for load in [0.01, 0.5, 0.9, 0.999] {
            let system = System::builder().servers(servers).send(send).load(load);
            let (first_done, first_started) = (
                solve(&system, Options::default()),
                solve(&system.cancel(Cancel::Start), Options::default()),
            );
            let on_start = CancelOnStart::new(servers, send, load).unwrap();
            let covered = |i: usize| {
                if i < send {
                    0.0
                } else {
                    (0..send).map(|j| (i - j) as f64 / (servers - j) as f64).product()
                }
            };
            let waits: Vec<_> =
                (0..=servers).map(|i| on_start.busy_probability(i) * covered(i)).collect();
            let (mut responses, mut from_top) = (waits.clone(), vec![0.0; servers + 1]);
            (responses[0], from_top[servers]) = (1.0 - waits.iter().sum::<f64>(), 1.0);
            for t in [0.01, 0.5, 3.0, 9.0, 60.0].map(|t| t / send as f64) {
                let cases = [
                    (first_done.tail(t), &from_top, false),
                    (first_started.waiting(t), &waits, false),
                    (first_started.tail(t), &responses, true),
                ];
                for (estimate, mass, then_serves) in cases {
                    let (estimate, truth) = (
                        estimate.unwrap(),
                        uniformised(servers, send, load, mass.clone(), then_serves, t),
                    );
                    let gap = (estimate.value.unwrap() - truth).abs();
                    let is_good = gap <= estimate.error.unwrap() + 1e-10 * truth
                        && estimate.error.unwrap() <= 1e-8 * truth;
                    assert!(
                        truth < 1e-280 || is_good,
                        "{send} of {servers} at load {load}, t = {t}: {estimate:?} is not {truth:e}"
                    );
                    worst = if truth < 1e-280 { worst } else { worst.max(gap / truth) };
                }
            }
        }
    }
    println!("product-form tails: {worst:.1e} at worst");
}

#[test]
fn waits_and_responses_agree_with_simulation() {
    for (servers, send, cancel) in [
        (5, 2, Cancel::Completion),
        (12, 4, Cancel::Completion),
        (7, 5, Cancel::Completion),
        (6, 3, Cancel::Start),
    ] {
        let system = System::builder()
            .servers(servers)
            .send(send)
            .cancel(cancel)
            .load(0.75)
            .service("exp:2".parse().unwrap());
        let (exact, simulated) =
            (solve(&system, Options::default()), simulate(&system, 2_000_000, &[0.0, 0.2, 0.9]));
        for t in [0.0, 0.2, 0.9] {
            assert_agrees(simulated.waiting(t).unwrap(), exact.waiting(t).unwrap());
            assert_agrees(simulated.tail(t).unwrap(), exact.tail(t).unwrap());
        }
        assert_agrees(simulated.quantile(0.99).unwrap(), exact.quantile(0.99).unwrap());
        assert_agrees(simulated.jobs().unwrap(), exact.jobs().unwrap());
    }
}

#[test]
fn one_copy_or_all_copies_wait_as_in_one_queue() {
    for (servers, send) in [(50, 1), (400, 400)] {
        let (model, speed) = (CancelOnCompletion::new(servers, send, 0.8).unwrap(), send as f64);
        for t in [0.0, 1.0, 1e6] {
            assert_relative_eq!(
                model.ln_waiting(t).unwrap(),
                0.8f64.ln() - 0.2 * speed * t,
                max_relative = 1e-11
            );
        }
        assert_relative_eq!(
            model.waiting_quantile(0.99).unwrap(),
            80f64.ln() / (0.2 * speed),
            max_relative = 1e-10
        );
        assert_eq!(model.waiting_quantile(0.1).unwrap(), 0.0);
    }
}

#[test]
fn very_many_servers_reach_the_mean_field() {
    let system = System::builder().send(2).load(0.9);
    let (limit, large) =
        (solve(&system, Options::default()), solve(&system.servers(100_000), Options::default()));
    for (large, limit) in [
        (large.mean(), limit.mean()),
        (large.tail(3.0).unwrap(), limit.tail(3.0).unwrap()),
        (large.waiting(1.0).unwrap(), limit.waiting(1.0).unwrap()),
    ] {
        assert_relative_eq!(large.value.unwrap(), limit.value.unwrap(), max_relative = 2e-4);
        assert!(large.error.unwrap() < 1e-8 * large.value.unwrap(), "{large:?}");
    }
    let erlang = solve(
        &System::builder().servers(2).send(2).cancel(Cancel::Start).load(0.5),
        Options::default(),
    );
    assert_covers(erlang.waiting(700.0).unwrap(), (-700f64).exp() / 3.0, 1e-9);
}
