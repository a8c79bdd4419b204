//! Measured laws and continuous job sizes, which finite volumes solve.

use crate::{equation, law, solve, system};
use redq::{Cancel, Copies, Estimate, Hedges, Law, System};

/// The most relative error that a mean or a quantile up to p99 of a measured law may state.
const MAX_STATED: f64 = 3e-4;

/// So many samples of a law, at evenly spread levels, rounded to a `unit`.
pub fn measured(text: &str, count: u32, unit: f64) -> Law {
    let law = law(text);
    let sample = |i: u32| law.quantile((f64::from(i) * 0.618_033_988_749_895).fract()).unwrap();
    Law::from_samples((1..=count).map(|i| (sample(i) / unit).round() * unit)).unwrap()
}

fn relative_error(estimate: Estimate) -> f64 {
    estimate.error.unwrap() / estimate.value.unwrap()
}

pub fn assert_overlap(name: &str, one: Estimate, other: Estimate) {
    let gap = (one.value.unwrap() - other.value.unwrap()).abs();
    assert!(gap <= one.error.unwrap() + other.error.unwrap(), "{name}: {one:?} and {other:?}");
}

#[test]
fn measured_laws_agree_with_collocation() {
    let two_peaks = "lognormal:0:0.2@0.95,lognormal:3:0.5@0.05";
    let lognormal = || measured("lognormal:0:0.8", 70, 1e-9);
    let identical = |need, send| system(need, send, "1").copies(Copies::Identical);
    let in_turn = system(1, 3, "1").hedge_after(2.0).hedges(Hedges::OneByOne);
    let cases = [
        (measured("lognormal:0:1", 100, 1e-9), system(1, 2, "1"), 0.6),
        (measured("exp:1", 5_000, 0.1), system(1, 3, "1").hedge_after(1.0), 0.3),
        (measured(two_peaks, 60, 1e-9), system(6, 9, "1").batch(2), 0.4),
        (measured("0@0.2,1+exp:1@0.8", 80, 1e-9), system(2, 3, "1").cancel_delay(0.3), 0.4),
        (lognormal(), identical(1, 2), 0.5),
        (lognormal(), identical(2, 4).cancel_delay(0.4), 0.25),
        (measured(two_peaks, 60, 0.01), identical(2, 3).hedge_after(1.5), 0.4),
        (lognormal(), system(1, 3, "1").cancel(Cancel::Start), 0.9),
        (lognormal(), system(1, 2, "1").cancel(Cancel::Start).hedge_after(0.7), 0.7),
        (measured(two_peaks, 60, 1e-9), system(3, 5, "1").cancel(Cancel::Start), 0.7),
        (lognormal(), system(1, 2, "1").cancel(Cancel::Queued), 0.6),
        (lognormal(), system(2, 4, "1").hedge_after(1.0).hedges(Hedges::OneByOne), 0.5),
        (lognormal(), in_turn.cancel(Cancel::Queued).cancel_delay(0.2), 0.4),
    ];
    for (case, (service, system, load)) in cases.into_iter().enumerate() {
        let system = system.service(service);
        let name = format!("case {case}");
        let quick = solve(system.clone(), load);
        let exact = equation(system).with_resolution(2).unwrap().solve(load).unwrap();
        assert_overlap(&name, quick.mean(), exact.mean());
        assert_overlap(&name, quick.busy(), exact.busy());
        assert!(relative_error(quick.mean()) <= MAX_STATED, "{name}");
        for level in [0.5, 0.9, 0.99, 0.9999] {
            let quantile = quick.quantile(level).unwrap();
            assert_overlap(&name, quantile, exact.quantile(level).unwrap());
            assert!(level > 0.99 || relative_error(quantile) <= MAX_STATED, "{name} at {level}");
            let t = 1.01 * quantile.value.unwrap();
            assert_overlap(&name, quick.tail(t).unwrap(), exact.tail(t).unwrap());
            assert_overlap(&name, quick.waiting(t).unwrap(), exact.waiting(t).unwrap());
        }
    }
}

#[test]
fn an_answer_does_not_depend_on_earlier_questions() {
    let fresh = || System::builder().send(2).service(measured("lognormal:0:1", 500, 1e-9));
    let alone = solve(fresh(), 0.5);
    let shared = fresh();
    solve(shared.clone(), 0.8).quantile(0.99).unwrap();
    let after = solve(shared, 0.5);
    after.tail(100.0).unwrap();
    assert_eq!(alone.mean(), after.mean());
    assert_eq!(alone.quantile(0.9).unwrap(), after.quantile(0.9).unwrap());
}

#[test]
fn an_overloaded_measured_law_is_unstable() {
    let system = System::builder().send(2).service(measured("1+exp:1", 60, 1e-9));
    let limit = equation(system.clone()).max_load().unwrap().value.unwrap();
    assert!(matches!(equation(system).solve(1.01 * limit), Err(redq::Error::Unstable { .. })));
}

#[test]
fn a_continuous_job_size_gives_the_pollaczek_khinchine_mean() {
    for (service, size) in [("1@0.9,10@0.1", "pareto:1:2.5"), ("0.5+exp:2", "lognormal:0:1")] {
        let mean = law(service).mean() * law(size).mean();
        let square = law(service).mean_square() * law(size).mean_square();
        let exact = mean + 0.5 / mean * square / (2.0 * 0.5);
        let solved = solve(system(1, 1, service).job_size(law(size)), 0.5).mean();
        assert!((solved.value.unwrap() - exact).abs() <= solved.error.unwrap(), "{solved:?}");
    }
}

#[test]
fn copies_that_are_never_cancelled_keep_their_work() {
    let sized = system(1, 2, "1@0.9,10@0.1").job_size(law("exp:1"));
    let sampled = System::builder().send(2).service(measured("pareto:1:1.5", 5_000, 0.05));
    for system in [sized, sampled] {
        let busy = solve(system.cancel(Cancel::Never), 0.35).busy();
        assert!((busy.value.unwrap() - 0.7).abs() <= busy.error.unwrap(), "{busy:?}");
    }
}

#[test]
fn a_heavy_job_size_on_two_atoms_has_small_errors() {
    let system = system(1, 2, "1@0.9,10@0.1").job_size(law("pareto:1:2.5")).hedge_after(2.0);
    let solved = solve(system, 0.5);
    assert!(relative_error(solved.mean()) < 1e-4, "{:?}", solved.mean());
    assert!(relative_error(solved.quantile(0.5).unwrap()) < 1e-3);
}

#[test]
fn a_measured_law_times_an_exponential_size_is_a_mixture_of_exponentials() {
    let peak = law("lognormal:0:0.2@0.9,lognormal:2:0.5@0.1");
    let values: Vec<_> =
        (0..50).map(|i| peak.quantile(0.01 + 0.02 * f64::from(i)).unwrap()).collect();
    let mixture: Vec<_> = values.iter().map(|value| format!("exp:{}@0.02", 1.0 / value)).collect();
    let exact = solve(system(1, 1, &mixture.join(",")), 0.6);
    let service = Law::from_samples(values).unwrap();
    let sized = solve(System::builder().service(service).job_size(law("exp:1")), 0.6);
    assert_overlap("mean", sized.mean(), exact.mean());
    for level in [0.1, 0.5, 0.9, 0.99] {
        let quantile = sized.quantile(level).unwrap();
        assert_overlap("quantile", quantile, exact.quantile(level).unwrap());
        assert!(relative_error(quantile) < 1e-3, "{quantile:?}");
    }
}

/// The copies that are sent jump at one job size. A simulation of 4,000 servers gave 0.75914 ± 0.00017.
#[test]
fn both_solvers_see_an_atom_that_ends_just_at_a_hedge() {
    let system = system(1, 2, "1@0.9,10@0.1").job_size(law("lognormal:0:0.5"));
    let queued = system.clone().cancel(Cancel::Queued).hedge_after(1.3);
    assert!((solve(queued.clone(), 0.6).busy().value.unwrap() - 0.759_14).abs() < 0.000_17);
    for (system, load) in [(queued, 0.6), (system.cancel(Cancel::Never).hedge_after(1.3), 0.3)] {
        let quick = solve(system.clone(), load);
        let other = equation(system).with_resolution(2).unwrap().solve(load).unwrap();
        assert_overlap("busy", quick.busy(), other.busy());
        assert_overlap("mean", quick.mean(), other.mean());
    }
}
