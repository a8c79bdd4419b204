//! p(i, m) under cancel on start, beyond the reach of a raw chain.

use approx::assert_relative_eq;
use redq::product_form::CancelOnStart;
use redq::{Basis, Estimate};

#[track_caller]
fn assert_covers_logarithm(estimate: Estimate, truth: f64) {
    let (gap, error) = ((estimate.value.unwrap() - truth).abs(), estimate.error.unwrap());
    println!("ln p = {truth}: off by {gap:.1e}, stated {error:.1e}");
    assert!(
        estimate.basis == Basis::Exact && gap <= error && error < 1e-8,
        "{estimate:?} is not {truth}"
    );
}

/// The values are the paper's sums in 50-digit arithmetic, with the misprint in Ḡ_j corrected.
#[test]
fn it_matches_high_precision_values() {
    for (servers, send, load, busy, waiting, ln_truth) in [
        (10, 2, 0.7, 7, 3, -3.409_862_992_549_379),
        (10, 2, 0.7, 10, 20_000, -7_134.107_670_314_519),
        (10, 3, 1e-6, 3, 50, -906.282_020_685_158),
        (60, 30, 0.999, 60, 1_000, -7.917_241_887_786_869),
        (60, 30, 0.5, 30, 40, -1_575.090_344_084_864_6),
        (200, 5, 0.95, 190, 120, -14.038_936_244_900_196),
        (1_000, 2, 0.7, 700, 300, -9.543_639_253_351_49),
        (1_000, 2, 0.7, 400, 1_000, -1_067.350_841_703_403),
        (1_000, 2, 0.999_999, 1_000, 0, -1_008.437_327_249_757_1),
    ] {
        let model = CancelOnStart::new(servers, send, load).unwrap();
        assert_covers_logarithm(model.ln_joint_probability(busy, waiting).unwrap(), ln_truth);
    }
}

/// The queues are then independent, and p(i, m) = C(K, i) C(i + m − 1, m) ρ^(i + m) (1 − ρ)^K.
#[test]
fn one_copy_gives_separate_queues() {
    let ln_choose =
        |n: usize, k: usize| (0..k).map(|j| ((n - j) as f64 / (j + 1) as f64).ln()).sum::<f64>();
    let servers = 3_000;
    for (load, busy, waiting) in [(0.5, 1_500, 1_500), (0.001_f64, 2_500, 2_000), (0.9, 1, 7)] {
        let ln_ways = ln_choose(servers, busy) + ln_choose(busy + waiting - 1, waiting);
        let ln_each = (busy + waiting) as f64 * load.ln() + servers as f64 * (-load).ln_1p();
        let ln_joint =
            CancelOnStart::new(servers, 1, load).unwrap().ln_joint_probability(busy, waiting);
        assert_relative_eq!(
            ln_joint.unwrap().value.unwrap(),
            ln_ways + ln_each,
            max_relative = 1e-11
        );
    }
}

/// The paper's sum for P(Q = m) starts at one busy server, and so leaves out the empty system.
#[test]
fn the_margins_are_lemma_2_and_proposition_2() {
    let model = CancelOnStart::new(6, 3, 0.5).unwrap();
    let joint = |busy, waiting| model.joint_probability(busy, waiting).unwrap().value.unwrap();
    for busy in 0..=6 {
        let total: f64 = (0..80).map(|waiting| joint(busy, waiting)).sum();
        assert_relative_eq!(total, model.busy_probability(busy), max_relative = 1e-13);
    }
    for (waiting, probability) in
        model.waiting_jobs_distribution(20).unwrap().into_iter().enumerate()
    {
        let total: f64 = (0..=6).map(|busy| joint(busy, waiting)).sum();
        assert_relative_eq!(total, probability, max_relative = 1e-13);
    }
    assert!(joint(0, 0) > 0.01);
}

#[test]
fn impossible_tiny_and_oversized_cases_are_told_apart() {
    let model = CancelOnStart::new(1_000, 3, 0.5).unwrap();
    let impossible = model.joint_probability(2, usize::MAX).unwrap();
    assert_eq!((impossible.value, impossible.error), (Some(0.0), Some(0.0)));
    assert!(model.joint_probability(3, 1_000).unwrap().is_below_resolution());
    let refusal = |busy, waiting| model.joint_probability(busy, waiting).unwrap_err().to_string();
    assert_eq!(refusal(1_001, 0), "the busy servers (1001) must not exceed servers (1000)");
    assert!(refusal(3, usize::MAX).starts_with("the waiting jobs must be at most 10000000 "));
    assert!(refusal(502, 2_000_001).starts_with("the waiting jobs must be at most 2000000 "));
}
