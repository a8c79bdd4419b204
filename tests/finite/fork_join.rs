use crate::{assert_agrees, assert_covers, simulate, solve};
use redq::fork_join::{CancelOnCompletion, CancelOnStart};
use redq::product_form;
use redq::{Basis, Law, Options, System};

fn law(text: &str) -> Law {
    text.parse().unwrap()
}

#[test]
fn the_printed_upper_bound_on_cost_is_too_low() {
    let model = CancelOnCompletion::new(3, 2, law("uniform:0:1")).unwrap();
    let cost = simulate(
        &System::builder().servers(3).send(3).need(2).rate(1.2).service(law("uniform:0:1")),
        2_000_000,
        &[],
    )
    .cost();
    assert_covers(model.printed_cost_estimate(), 7.0 / 6.0, 1e-9);
    assert!(cost.value.unwrap() - 10.0 * cost.error.unwrap() > 7.0 / 6.0, "{cost}");
    approx::assert_relative_eq!(model.cost().upper.unwrap(), 4.0 / 3.0, max_relative = 1e-9);
}

#[test]
fn needing_every_copy_has_a_tighter_bound() {
    let model = CancelOnCompletion::new(10, 10, law("pareto:0.5:2.5")).unwrap();
    approx::assert_relative_eq!(
        model.theorem_3(0.5).unwrap().upper.unwrap(),
        35.95,
        epsilon = 5e-3
    );
    approx::assert_relative_eq!(model.mean(0.5).unwrap().upper.unwrap(), 4.4134, epsilon = 5e-4);
}

#[test]
fn a_bound_that_does_not_exist_is_left_out() {
    let mean = CancelOnCompletion::new(10, 5, law("exp:1")).unwrap().mean(1.9).unwrap();
    assert!(mean.upper.is_none() && mean.lower.is_some());
    assert!(matches!(
        CancelOnCompletion::new(10, 5, law("exp:1")).unwrap().mean(2.0),
        Err(redq::Error::Unstable(_))
    ));
}

#[test]
fn early_cancellation_is_exact_only_for_exponential_service() {
    let exponential = CancelOnStart::new(500, 1, law("exp:1")).unwrap().mean(490.0).unwrap();
    assert_eq!(exponential.basis, Basis::Exact);
    assert_covers(
        exponential,
        product_form::CancelOnStart::new(500, 500, 0.98).unwrap().mean(),
        1e-9,
    );
    assert_eq!(
        CancelOnStart::new(500, 1, law("1")).unwrap().mean(490.0).unwrap().basis,
        Basis::Approximation
    );
}

#[test]
fn auto_keeps_the_exact_mean_and_the_bounds_beside_simulated_tails() {
    let pair = System::builder().servers(2).send(2).need(2).rate(0.7);
    let answer = solve(&pair, Options::default());
    assert_agrees(simulate(&pair, 4_000_000, &[]).mean(), answer.mean());
    assert_eq!(answer.quantile(0.9).unwrap().basis, Basis::Simulation);
    let mean =
        solve(&System::builder().servers(30).send(30).need(20).load(0.3), Options::default())
            .mean();
    assert!(
        mean.basis == Basis::Simulation && mean.lower < mean.value && mean.value < mean.upper,
        "{mean:?}"
    );
}

#[test]
fn theorem_4_brackets_the_cost_and_is_tight_at_both_ends() {
    // The order statistics of five uniform draws have the means i / 6.
    let bounds = |need| CancelOnCompletion::new(5, need, law("uniform:0:1")).unwrap().theorem_4();
    for (need, cost) in [(1, 5.0 / 6.0), (5, 2.5)] {
        approx::assert_relative_eq!(bounds(need).lower.unwrap(), cost, max_relative = 1e-9);
        approx::assert_relative_eq!(bounds(need).upper.unwrap(), cost, max_relative = 1e-9);
    }
    approx::assert_relative_eq!(bounds(3).lower.unwrap(), 1.0 + 2.0 / 4.0, max_relative = 1e-9);
    // Exponential copies waste no work, so the cost is the need.
    let exponential = CancelOnCompletion::new(5, 3, law("exp:1")).unwrap().theorem_4();
    assert!(exponential.lower.unwrap() < 3.0 && 3.0 < exponential.upper.unwrap(), "{exponential}");
    let endless = CancelOnCompletion::new(2, 2, law("pareto:1:0.8")).unwrap().theorem_4();
    assert_eq!(endless.value, Some(f64::INFINITY));
}
