use crate::tally::Tally;
use crate::{equation, law, system};
use redq::mean_field::identical_max_load;
use redq::{Cancel, Copies, Error, Method, Options};

#[test]
fn identical_exponential_copies_agree_with_the_ode() {
    let mut tally = Tally::new(1e-5);
    for send in [2, 3, 6, 50, 1_000] {
        let general =
            equation(system(1, send, "exp:1").copies(Copies::Identical)).max_load().unwrap();
        let shot = identical_max_load(send).unwrap();
        assert!(shot.error.unwrap() < 1e-7, "{shot:?}");
        tally.estimate("limit", &[&send.to_string()], general, shot.value.unwrap());
    }
    tally.estimate("three copies", &[], identical_max_load(3).unwrap(), 2.0 / 3.0);
    tally.finish("identical copies");
}

#[test]
fn exponential_copies_of_any_size_carry_a_load_of_one() {
    let mut tally = Tally::new(1e-5);
    for (need, send, hedge) in [(1, 2, 0.0), (6, 9, 0.0), (1, 3, 5.0)] {
        let sized = system(need, send, "exp:1").job_size(law("0.1@0.9,30@0.1")).hedge_after(hedge);
        tally.estimate("limit", &[], equation(sized).max_load().unwrap(), 1.0);
    }
    tally.finish("no waste");
}

#[test]
fn limits_agree_with_the_saturated_simulator() {
    let delayed = system(1, 2, "1@0.9,6@0.1").cancel_delay(0.3);
    for system in
        [system(2, 3, "0.5+exp:2"), system(2, 4, "uniform:0:2").copies(Copies::Identical), delayed]
    {
        let limit = |system, method| {
            redq::stability_with(&system, &Options::default().method(method).precision(1e-3))
        };
        let simulated = limit(system.clone().servers(2_000).build().unwrap(), Method::Simulate)
            .unwrap()
            .max_load
            .unwrap();
        let solved = limit(system.build().unwrap(), Method::Auto).unwrap().max_load.unwrap();
        assert_eq!(solved.basis, redq::Basis::MeanField);
        approx::assert_relative_eq!(
            solved.value.unwrap(),
            simulated.value.unwrap(),
            max_relative = 2e-3
        );
    }
}

#[test]
fn a_limit_divides_the_stable_loads_from_the_unstable() {
    let wide = system(1, 2, "exp:1@0.99999,exp:1e-5@1e-5").copies(Copies::Identical);
    let hard = [
        wide,
        system(1, 6, "lognormal:0:0.1").hedge_after(30.0),
        system(1, 2, "exp:1").cancel_delay(50.0),
    ];
    for equation in hard.map(equation) {
        let limit = equation.max_load().unwrap().value.unwrap();
        assert!(equation.solve(0.999 * limit).unwrap().busy().value.unwrap() > 0.99);
        assert!(matches!(equation.solve(1.0001 * limit), Err(Error::Unstable(_))));
    }
}

/// Hedges that are never cancelled leave each server an M/M/1 queue with busy fraction
/// b = ρ (1 + exp(−(1 − b) τ)), so the calm load is the peak of ρ over b.
#[test]
fn hedging_can_be_metastable() {
    let load_at = |busy: f64| busy / (1.0 + (-(1.0 - busy) * 5.0).exp());
    let peak = (0..1_000_000).map(|i| load_at(f64::from(i) * 1e-6)).fold(0.0, f64::max);
    let hedged = system(1, 2, "exp:1").cancel(Cancel::Never).hedge_after(5.0);
    let at = |load: f64| hedged.clone().load(load).build().unwrap();
    let limits = redq::stability(&at(0.55)).unwrap();
    let mut tally = Tally::new(1e-5);
    tally.estimate("max load", &[], limits.max_load.unwrap(), 0.5);
    tally.estimate("calm load", &[], limits.calm_load.unwrap(), peak);
    assert!(limits.warnings[0].contains("never drain"));

    let calm = redq::latency(&at(load_at(0.68))).unwrap();
    tally.estimate("busy", &[], calm.busy(), 0.68);
    tally.estimate("hedged", &[], calm.hedged().unwrap(), (-0.32 * 5.0_f64).exp());
    tally.finish("hedging");
    assert!(calm.warnings()[0].contains("never drain"));
    assert!(redq::latency(&at(0.49)).unwrap().warnings().is_empty());
    assert!(matches!(redq::latency(&at(1.001 * peak)), Err(Error::Unstable(_))));
}
