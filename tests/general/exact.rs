use crate::tally::Tally;
use crate::{law, solve, system};
use redq::fork_join::SingleQueue;
use redq::mean_field::{CancelOnStart, Mds};
use redq::{Basis, Cancel, Law, System};

const LEVELS: [f64; 6] = [0.01, 0.5, 0.99, 1.0 - 1e-4, 1.0 - 1e-6, 1.0 - 1e-9];

/// Holds the solver against a model that has `mean`, `quantile`, `tail` and a waiting tail.
macro_rules! compare {
    ($tally:expr, $name:expr, $solved:expr, $exact:expr, $waiting:expr) => {
        let (name, solved, exact) = ($name, $solved, $exact);
        $tally.estimate("mean", &[&name], solved.mean(), exact.mean());
        for level in LEVELS {
            let t = exact.quantile(level).unwrap();
            $tally.estimate("quantile", &[&name], solved.quantile(level).unwrap(), t);
            $tally.estimate("tail", &[&name], solved.tail(t).unwrap(), exact.tail(t));
            let waiting: f64 = $waiting(&exact, t);
            if waiting > 1e-9 {
                $tally.estimate("waiting", &[&name], solved.waiting(t).unwrap(), waiting);
            }
        }
    };
}

#[test]
fn exponential_copies_agree_with_the_fast_paths() {
    let mut tally = Tally::new(1e-6);
    for load in [1e-6, 0.5, 0.99] {
        for (need, send, batch) in
            [(1, 1, 1), (1, 2, 1), (1, 20, 3), (3, 7, 1), (10, 14, 5), (2, 2, 1)]
        {
            let solved = solve(system(need, send, "exp:1").batch(batch), load);
            tally.estimate("busy", &[], solved.busy(), load);
            let waiting =
                |exact: &Mds, t| (exact.ln_workload_tail(t) * (send * batch) as f64).exp();
            compare!(
                tally,
                format!("{need} of {send} at {load}"),
                solved,
                Mds::batched(need, send, batch, load).unwrap(),
                waiting
            );
        }
        for (send, batch) in [(2, 1), (5, 4)] {
            let solved = solve(system(1, send, "exp:1").batch(batch).cancel(Cancel::Start), load);
            let waiting = |exact: &CancelOnStart, t| exact.ln_waiting(t).exp();
            compare!(
                tally,
                format!("JSW({send}) at {load}"),
                solved,
                CancelOnStart::batched(send, batch, load).unwrap(),
                waiting
            );
        }
    }
    tally.finish("exponential");
}

#[test]
fn the_closed_form_for_cancel_on_start_is_the_known_waiting_tail() {
    for (send, load, t) in [(2, 0.9_f64, 0.5), (3, 0.3, 2.0), (7, 0.999, 1.0)] {
        let copies = f64::from(send);
        let known = (load + (load.powf(1.0 - copies) - load) * ((copies - 1.0) * t).exp())
            .powf(copies / (1.0 - copies));
        let system =
            system(1, send as usize, "exp:4").cancel(Cancel::Start).load(load).build().unwrap();
        let waiting = redq::latency(&system).unwrap().waiting(t / 4.0).unwrap();
        assert_eq!(waiting.method, "cancel on start in closed form");
        approx::assert_relative_eq!(waiting.value.unwrap(), known, max_relative = 1e-12);
    }
}

#[test]
fn one_copy_is_an_m_g_1_queue() {
    let mut tally = Tally::new(1e-5);
    let laws = [
        "1",
        "0@0.7,3.3@0.3",
        "1@0.99,137.3@0.01",
        "1+gamma:0.3:1",
        "pareto:1:2.1",
        "lognormal:0:2",
        "weibull:0.3:1",
    ];
    for text in
        laws.into_iter().chain(["exp:1000@0.99,exp:0.01@0.01", "exp:1@0.99999,exp:1e-5@1e-5"])
    {
        for load in [0.3, 0.99] {
            let (solved, name) = (solve(system(1, 1, text), load), format!("{text} at {load}"));
            let queue = SingleQueue::new(load / law(text).mean(), &law(text)).unwrap();
            tally.estimate("busy", &[&name], solved.busy(), load);
            tally.estimate("mean", &[&name], solved.mean(), queue.mean().value.unwrap());
            for t in
                LEVELS.map(|level| 1.001 * queue.quantile(level).unwrap().value.unwrap() + 1e-9)
            {
                tally.estimate(
                    "tail",
                    &[&name],
                    solved.tail(t).unwrap(),
                    queue.tail(t).unwrap().value.unwrap(),
                );
            }
        }
    }
    tally.finish("M/G/1");
}

#[test]
fn a_million_samples_give_the_pollaczek_khinchine_mean() {
    // The golden ratio spreads the levels evenly, and the square makes their gaps uneven.
    let sample =
        |i: i32| 1.0 - (((f64::from(i) * 0.618_033_988_749_895).fract()).powi(2) + 1e-9).ln();
    let measured = Law::from_samples((1..=1_000_000).map(sample)).unwrap();
    let exact = measured.mean() + 0.8 / measured.mean() * measured.mean_square() / (2.0 * 0.2);
    let solved = solve(System::builder().service(measured), 0.8);
    let mut tally = Tally::new(1e-5);
    tally.estimate("mean", &[], solved.mean(), exact);
    tally.estimate("busy", &[], solved.busy(), 0.8);
    tally.finish("a million samples");
}

#[test]
fn a_continuous_job_size_wastes_no_exponential_work() {
    let mut tally = Tally::new(1e-6);
    tally.estimate(
        "busy",
        &[],
        solve(system(1, 2, "exp:1").job_size(law("uniform:0:2")), 0.7).busy(),
        0.7,
    );
    // With one copy, E[(SX)²] = 4 gives the mean.
    tally.estimate(
        "mean",
        &[],
        solve(system(1, 1, "exp:1").job_size(law("exp:1")), 0.5).mean(),
        3.0,
    );
    tally.finish("job size");
}

#[test]
fn an_infinite_mean_still_has_quantiles() {
    let solved = solve(system(1, 1, "pareto:1:1.5"), 0.5);
    assert_eq!(solved.mean().value, Some(f64::INFINITY));
    let exact = SingleQueue::new(0.5 / 3.0, &law("pareto:1:1.5")).unwrap().quantile(0.999).unwrap();
    approx::assert_relative_eq!(
        solved.quantile(0.999).unwrap().value.unwrap(),
        exact.value.unwrap(),
        max_relative = 1e-6
    );
    assert!(solve(system(1, 2, "pareto:1:1.5"), 0.5).mean().value.unwrap().is_finite());
}

#[test]
fn a_tail_that_cannot_be_resolved_says_so() {
    let solved = solve(system(1, 2, "uniform:0:2"), 0.5);
    for t in [12.0, 30.0, 1e300] {
        let tail = solved.tail(t).unwrap();
        assert!(tail.is_below_resolution() && tail.error.unwrap() < 1e-12, "{tail} at {t}");
    }
}

#[test]
fn a_jump_belongs_to_the_time_at_which_it_happens() {
    let solved = solve(system(1, 2, "0.1@0.5,7@0.5").job_size(law("3")).hedge_after(0.4), 0.01);
    assert_eq!(solved.quantile(0.3).unwrap().value, Some(0.3));
    let tail = |t| solved.tail(t).unwrap().value.unwrap();
    assert!(tail(0.299) > 0.99 && tail(0.3) < 0.51 && tail(0.699) > 0.49 && tail(0.7) < 0.26);
}

#[test]
fn what_is_not_covered_is_simulated_and_says_why() {
    let tied = system(1, 2, "1").cancel(Cancel::Start).cancel_delay(0.1).load(0.3).build().unwrap();
    let latency = redq::latency_with(&tied, &redq::Options::default().jobs(10_000)).unwrap();
    assert_eq!(latency.mean().basis, Basis::Simulation);
    assert!(
        latency.warnings().iter().any(|warning| warning.contains("cancel on start with a delay"))
    );
}

#[test]
fn a_finite_system_of_single_queues_has_exact_tails_for_many_atoms() {
    let measured = Law::from_samples((1..=600).map(|i| f64::from(i).sqrt())).unwrap();
    let p99 = |system: redq::SystemBuilder| {
        redq::latency(&system.service(measured.clone()).load(0.4).build().unwrap())
            .unwrap()
            .quantile(0.99)
            .unwrap()
    };
    let finite = p99(System::builder().servers(30));
    assert_eq!(finite.basis, Basis::Exact);
    approx::assert_relative_eq!(
        finite.value.unwrap(),
        p99(System::builder()).value.unwrap(),
        max_relative = 1e-6
    );
}
