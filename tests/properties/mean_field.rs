use crate::{log_uniform, seeded, value};
use approx::assert_relative_eq;
use proptest::prelude::*;
use redq::mean_field::{Mds, Replication};
use redq::{Latency, Law, System};

fn code() -> impl Strategy<Value = (usize, usize)> {
    (log_uniform(1.0, 200.0), log_uniform(0.5, 200.0))
        .prop_map(|(need, spare)| (need as usize, need as usize + spare as usize))
}

fn load() -> impl Strategy<Value = f64> {
    prop_oneof![0.001..0.999, log_uniform(0.001, 0.1).prop_map(|idle| 1.0 - idle)]
}

fn level() -> impl Strategy<Value = f64> {
    prop_oneof![log_uniform(1e-12, 0.5), log_uniform(1e-12, 0.5).prop_map(|late| 1.0 - late)]
}

fn solve(need: usize, send: usize, batch: usize, load: f64, rate: f64) -> Latency {
    let system = System::builder().need(need).send(send).batch(batch).load(load);
    redq::latency(&system.service(Law::exponential(rate).unwrap()).build().unwrap()).unwrap()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn tails_fall_with_time_and_rise_with_load((need, send) in code(), load in load(), level in level()) {
        let (heavy, light) = (Mds::new(need, send, load).unwrap(), Mds::new(need, send, 0.99 * load).unwrap());
        let t = heavy.quantile(level).unwrap();
        assert!(heavy.ln_tail(1.000_001 * t) < heavy.ln_tail(t) && heavy.ln_tail(t) < 0.0);
        assert!(light.ln_tail(t) < heavy.ln_tail(t));
    }

    #[test]
    fn the_quantile_inverts_the_tail((need, send) in code(), batch in 1..5usize, load in load(), level in level()) {
        let latency = solve(need, send, batch, load, 1.0);
        let t = value(latency.quantile(level).unwrap());
        assert_relative_eq!(value(latency.ln_tail(t).unwrap()), (-level).ln_1p(), max_relative = 1e-10, epsilon = 0.0);
    }

    #[test]
    fn one_needed_copy_is_replication(send in 1..300usize, batch in 1..5usize, load in load(), level in level()) {
        let (solved, closed) = (Mds::batched(1, send, batch, load).unwrap(), Replication::batched(send, batch, load).unwrap());
        let t = closed.quantile(level).unwrap();
        assert_relative_eq!(solved.quantile(level).unwrap(), t, max_relative = 1e-9, epsilon = 0.0);
        assert_relative_eq!(solved.tail(t), closed.tail(t), max_relative = 1e-9, epsilon = 0.0);
        assert_relative_eq!(solved.ln_workload_tail(t), closed.ln_workload_tail(t), max_relative = 1e-9);
        assert_relative_eq!(solved.mean(), closed.mean(), max_relative = 1e-9);
        assert_relative_eq!(solved.far_tail().rate, closed.far_tail().rate);
        assert_relative_eq!(solved.far_tail().ln_constant, closed.far_tail().ln_constant, epsilon = 1e-9);
    }

    #[test]
    fn a_change_of_time_unit_changes_nothing_else(
        (need, send) in code(), load in load(), level in level(), rate in log_uniform(1e-12, 1e12),
    ) {
        let (plain, scaled) = (solve(need, send, 1, load, 1.0), solve(need, send, 1, load, rate));
        let t = value(plain.quantile(level).unwrap());
        assert_relative_eq!(value(scaled.quantile(level).unwrap()) * rate, t, max_relative = 1e-13);
        assert_relative_eq!(value(scaled.tail(t / rate).unwrap()), 1.0 - level, max_relative = 1e-10, epsilon = 0.0);
        assert_relative_eq!(value(scaled.mean()) * rate, value(plain.mean()), max_relative = 1e-13);
        assert_relative_eq!(value(scaled.cost()) * rate, value(plain.cost()), max_relative = 1e-13);
    }

    #[test]
    fn many_tails_at_once_match_one_at_a_time(need in 1..20usize, spare in 0..20usize, load in load(), count in 0..300u32) {
        let model = Mds::new(need, need + spare, load).unwrap();
        let ascending: Vec<_> = (0..count).map(|i| model.mean() * f64::from(i) / 50.0).collect();
        let shuffled: Vec<_> = ascending.iter().rev().copied().chain([-1.0, f64::INFINITY]).collect();
        for times in [ascending, shuffled] {
            for (tail, &t) in model.tails(&times).into_iter().zip(&times) {
                assert_relative_eq!(tail, model.tail(t), max_relative = 1e-12, epsilon = 1e-300);
            }
        }
    }
}

#[test]
fn extreme_parameters_give_sound_answers() {
    for (need, send) in [
        (1, 10_000),
        (2, 10_000),
        (5_000, 10_000),
        (9_999, 10_000),
        (10_000, 10_000),
        (31, 32),
        (2, 3),
    ] {
        for load in [1e-100, 0.5, 1.0f64.next_down()] {
            let latency = solve(need, send, 1, load, 1.0);
            let times = [1e-100, 0.5, 1.0f64.next_down()]
                .map(|level| value(latency.quantile(level).unwrap()));
            let context = format!("{need} of {send} at {load}: {times:?}, {latency:?}");
            assert!(
                0.0 < times[0]
                    && times[0] < times[1]
                    && times[1] < times[2]
                    && times[2].is_finite(),
                "{context}"
            );
            assert!((0.5..2.0).contains(&(value(latency.mean()) / times[1])), "{context}");
            for tail in [0.0, 1e-300, times[1], 1e300]
                .into_iter()
                .flat_map(|t| [latency.tail(t), latency.waiting(t)])
            {
                let tail = tail.unwrap();
                assert!(
                    (0.0..=1.0).contains(&value(tail)) && tail.error.unwrap() < 1e-5,
                    "{context}: {tail:?}"
                );
            }
        }
    }
}

/// The paper says that four spare copies beat triple replication at all times, and gives no load.
#[test]
fn whether_four_spare_copies_always_win_depends_on_the_load() {
    let crossings =
        |send, load| solve(3, send, 1, load, 1.0).crossings(&solve(1, 3, 3, load, 1.0)).unwrap();
    assert!(crossings(7, 0.7).is_empty());
    // Near time 0 the code is ahead at any load, by C(7, 3) = 35 ways to finish against 3³ = 27.
    assert_relative_eq!(crossings(7, 0.8)[0], 0.585_74, epsilon = 1e-5);
    for (send, load, expected) in [(7, 0.8, 0.69), (7, 0.9, 1.64), (6, 0.7, 2.53)] {
        assert_relative_eq!(*crossings(send, load).last().unwrap(), expected, epsilon = 0.005);
    }
}

#[test]
fn a_tail_does_not_cross_itself() {
    let latency = solve(3, 7, 1, 0.7, 1.0);
    assert!(latency.crossings(&latency).unwrap().is_empty());
}
