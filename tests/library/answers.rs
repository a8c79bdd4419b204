//! Slices, crossings with errors, and the kinds of warnings and refusals.

use redq::{
    Basis, Cancel, Copies, ErrorKind, Goal, Method, Objection, Options, System, SystemBuilder,
    WarningKind,
};

fn solved(draft: SystemBuilder) -> redq::Latency {
    redq::latency(&draft.build().unwrap()).unwrap()
}

#[test]
fn slices_give_what_single_questions_do() {
    let latency = solved(System::builder().send(2).load(0.7));
    assert_eq!(latency.tails(&[0.0, 2.0]).unwrap()[1], latency.tail(2.0).unwrap());
    assert_eq!(latency.quantiles(&[0.5, 0.99]).unwrap()[1], latency.quantile(0.99).unwrap());
    assert_eq!(latency.tails(&[1.0, -1.0]).unwrap_err().kind(), ErrorKind::Invalid);
}

/// Two copies on infinitely many servers have the tail (ρ + (1 − ρ) eᵗ)⁻², and M/M/1 at the rates 1/2
/// and 2 has e^(−3t/2). At ρ = 1/2 they cross where x = e^(t/4) solves x⁴ − 2x³ + 1 = 0.
fn known_crossing() -> (SystemBuilder, SystemBuilder, f64) {
    let tribonacci: f64 = 1.839_286_755_214_161;
    let single = System::builder().servers(1).rate(0.5).service("exp:2".parse().unwrap());
    (System::builder().send(2).load(0.5), single, 4.0 * tribonacci.ln())
}

#[test]
fn a_solved_crossing_lies_within_its_error() {
    let (copied, single, truth) = known_crossing();
    let [crossing] = solved(single).crossings_with_errors(&solved(copied)).unwrap()[..] else {
        panic!()
    };
    assert_eq!(crossing.basis, Basis::MeanField);
    assert!((crossing.value.unwrap() - truth).abs() <= crossing.error.unwrap(), "{crossing:?}");
    assert!(crossing.error.unwrap() < 1e-9);
}

#[test]
fn simulated_crossings_cover_the_truth() {
    const SEEDS: u64 = 40;
    let (copied, single, truth) = known_crossing();
    let (copied, single) = (solved(copied), single.build().unwrap());
    let covers = |&seed: &u64| {
        let options = Options::default().method(Method::Simulate).jobs(1_000_000).seed(seed);
        let simulated = redq::latency_with(&single, &options).unwrap();
        let crossing = copied.crossings_with_errors(&simulated).unwrap()[0];
        assert!(crossing.basis == Basis::Simulation && crossing.error.unwrap() < 0.2 * truth);
        (crossing.value.unwrap() - truth).abs() <= crossing.error.unwrap()
    };
    let held = (0..SEEDS).filter(covers).count();
    println!("{held} of {SEEDS} crossings held the truth");
    assert!(held >= 36);
}

#[test]
fn warnings_have_kinds() {
    let hedged = System::builder().send(2).hedge_after(3.0).cancel(Cancel::Never);
    let limits = redq::stability(&hedged.clone().build().unwrap()).unwrap();
    let between =
        0.5 * (limits.max_load.unwrap().value.unwrap() + limits.calm_load.unwrap().value.unwrap());
    let system = hedged.load(between).build().unwrap();
    let latency = redq::latency(&system).unwrap();
    assert_eq!(latency.typed_warnings()[0].kind, WarningKind::Metastable);
    assert_eq!(latency.typed_warnings()[0].message, latency.warnings()[0]);
    assert_eq!(redq::stability(&system).unwrap().typed_warnings[0].kind, WarningKind::Metastable);
}

#[test]
fn objections_have_kinds() {
    let system =
        System::builder().load(0.85).service("0.9+exp:10".parse().unwrap()).build().unwrap();
    let goal = Goal::default().max_send(2).copies(Copies::Independent);
    let plan = redq::plan(&system, &goal).unwrap();
    assert!(plan.choices().iter().all(|own| own.objection.is_some() == own.ruled_out.is_some()));
    assert!(plan.choices().iter().any(|own| own.objection == Some(Objection::Overload)));
}
