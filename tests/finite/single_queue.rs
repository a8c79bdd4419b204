use crate::{assert_agrees, assert_covers, simulate, solve};
use redq::fork_join::SingleQueue;
use redq::{Copies, Discipline, Options, System};

fn queue(rate: f64, law: &str) -> SingleQueue {
    SingleQueue::new(rate, &law.parse().unwrap()).unwrap()
}

/// Erlang's formula for M/D/1, as the series of positive terms that it leaves out.
#[test]
fn constant_service_matches_erlang() {
    for rate in [0.05, 0.5, 0.9] {
        let queue = queue(rate, "1");
        for t in [0.0, 0.5, 1.0, 2.3, 5.0] {
            let term = |k: u64| {
                (k as f64 * (rate * (k as f64 - t)).ln()
                    - rate * (k as f64 - t)
                    - statrs::function::factorial::ln_factorial(k))
                .exp()
            };
            let truth = (1.0 - rate) * (t as u64 + 1..20_000).map(term).sum::<f64>();
            assert_covers(queue.waiting(t).unwrap(), truth, 1e-8);
            assert_covers(queue.tail(t + 1.0).unwrap(), truth, 1e-8);
        }
    }
}

/// The wait's transform has two real poles, which solve a quadratic.
#[test]
fn a_hyperexponential_over_five_decades_matches_its_closed_form() {
    for (slow, chance, load) in [(0.2, 0.1, 0.7), (1e-5, 1e-5, 0.3), (0.01, 0.02, 0.999)] {
        let rate = load / (1.0 - chance + chance / slow);
        let queue = queue(rate, &format!("exp:1@{},exp:{slow}@{chance}", 1.0 - chance));
        let (sum, product): (f64, f64) = (1.0 + slow - rate, slow * (1.0 - load));
        let large = 0.5 * (sum + (sum * sum - 4.0 * product).sqrt());
        let term = |own: f64, other: f64, t: f64| {
            (1.0 - load) * (1.0 - own) * (slow - own) / (own * (other - own)) * (-own * t).exp()
        };
        for t in [0.0, 1.0, 0.1 * large / product, 25.0 * large / product] {
            assert_covers(
                queue.waiting(t).unwrap(),
                term(large, product / large, t) + term(product / large, large, t),
                1e-6,
            );
        }
    }
}

#[test]
fn the_tail_integrates_to_the_mean() {
    for law in [
        "pareto:1:3.5",
        "lognormal:0:1.2",
        "gamma:0.2:1",
        "weibull:0.5:1",
        "uniform:1:2",
        "0@0.3,0.7@0.3,1+exp:3@0.4",
        "erlang:400:400",
    ] {
        let queue = queue(0.8 / law.parse::<redq::Law>().unwrap().mean(), law);
        let times = (0..400_000).map(|i| (-25.0 + 1e-4 * f64::from(i)).exp());
        let integral: f64 = times.map(|t| 1e-4 * t * queue.tail(t).unwrap().value.unwrap()).sum();
        approx::assert_relative_eq!(integral, queue.mean().value.unwrap(), max_relative = 1e-5);
        assert!(
            queue.quantile(1.0 - 1e-9).unwrap().error.unwrap()
                < 1e-5 * queue.quantile(1.0 - 1e-9).unwrap().value.unwrap(),
            "{law}"
        );
    }
}

/// Far out, a long wait is one long service: P(wait > t) → λ / (1 − ρ) ∫_t^∞ S.
#[test]
fn an_infinite_mean_still_has_its_tail() {
    let queue = queue(0.2, "pareto:1:1.5");
    assert_eq!(queue.mean().value, Some(f64::INFINITY));
    approx::assert_relative_eq!(
        queue.waiting(1e12).unwrap().value.unwrap(),
        1e-6,
        max_relative = 1e-5
    );
    assert!(queue.tail(1e200).unwrap().is_below_resolution());
}

#[test]
fn every_system_that_is_one_queue_agrees_with_simulation() {
    let base =
        System::builder().servers(4).service("0.2+exp:2@0.8,3@0.2".parse().unwrap()).rate(0.4);
    let sized = base.clone().job_size("0.5@0.5,1.5@0.5".parse().unwrap());
    for system in [
        base.clone().rate(2.0),
        base.clone().send(4),
        sized.send(4),
        base.send(4).need(3).copies(Copies::Identical),
    ] {
        let (exact, simulated) =
            (solve(&system, Options::default()), simulate(&system, 2_000_000, &[0.5, 3.0]));
        assert_agrees(simulated.mean(), exact.mean());
        assert_agrees(simulated.cost(), exact.cost());
        assert_agrees(simulated.waiting(0.5).unwrap(), exact.waiting(0.5).unwrap());
        assert_agrees(simulated.tail(3.0).unwrap(), exact.tail(3.0).unwrap());
        assert_agrees(simulated.quantile(0.95).unwrap(), exact.quantile(0.95).unwrap());
    }
}

/// The law has jobs of no size, ties, and a continuous part on both sides of the tie.
#[test]
fn the_mean_under_each_discipline_matches_the_simulator() {
    let (rate, law) = (0.7, "0@0.2,1@0.5,uniform:0.5:2.5@0.3");
    for discipline in
        [Discipline::Ps, Discipline::Lcfs, Discipline::Ros, Discipline::Las, Discipline::Srpt]
    {
        let system = System::builder().servers(1).rate(rate).service(law.parse().unwrap());
        let simulated = simulate(&system.discipline(discipline), 1_000_000, &[]);
        assert_agrees(simulated.mean(), queue(rate, law).mean_under(discipline).unwrap());
    }
}
