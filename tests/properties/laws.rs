use crate::{law, seeded, value};
use approx::assert_relative_eq;
use proptest::prelude::*;
use redq::Law;

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_law_reads_back_as_it_displays(law in law()) {
        assert_eq!(law.to_string().parse::<Law>().unwrap(), law);
    }

    #[test]
    fn order_statistics_share_out_the_moments(law in law(), draws in 1..6usize) {
        for (order, moment) in [(1, law.mean()), (2, law.mean_square())] {
            let of_rank = |rank| value(law.order_statistic(rank, draws).unwrap().moment(order).unwrap());
            assert_relative_eq!((1..=draws).map(of_rank).sum::<f64>(), draws as f64 * moment, max_relative = 1e-11);
        }
    }

    #[test]
    fn a_quantile_is_where_the_tail_passes_its_level(law in law(), rank in 1..4usize, level in 0.001..0.999) {
        let statistic = law.order_statistic(rank, 4).unwrap();
        let t = statistic.quantile(level).unwrap();
        assert!(statistic.tail(t) <= 1.0 - level + 1e-12 && statistic.tail(t.next_down()) >= 1.0 - level - 1e-12);
    }
}

fn garbled_law() -> impl Strategy<Value = String> {
    let base = "(exp|uniform|pareto|weibull|lognormal|gamma|erlang|é)(:(0|-1|1|2|0\\.05|0\\.1|10|200|1e6|1e-100|1e100|1e308|nan|inf|)){1,2}";
    proptest::string::string_regex(&format!(
        "(1e100\\+|1e-100\\+|\\+)?{base}(@0\\.5,(0|1e100|{base})@0\\.5)?|[-+@,:.0-9e ]{{0,8}}"
    ))
    .unwrap()
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_text_is_a_sound_law_or_an_error(text in garbled_law()) {
        if let Ok(law) = text.parse::<Law>() {
            let least = law.order_statistic(1, 3).unwrap();
            for t in [-1.0, 0.0, 1e-300, 1.0, 1e300, f64::INFINITY] {
                assert!((0.0..=1.0).contains(&law.tail(t)) && least.tail(t) <= law.tail(t) + 1e-15, "{law} at {t}");
            }
            assert!(value(least.mean()) <= law.mean() * (1.0 + 1e-9), "{law}");
            assert_eq!(law.mean_square().is_finite(), law.tail_index() > 2.0, "{law}");
        }
    }
}

#[test]
fn an_atom_holds_its_own_level() {
    let law: Law = "1@0.9,20@0.1".parse().unwrap();
    assert_eq!([0.9, 0.900_001].map(|level| law.quantile(level).unwrap()), [1.0, 20.0]);
}

#[test]
fn an_exponent_is_not_a_shift() {
    assert_eq!("1e+1+exp:2e+0".parse::<Law>().unwrap().to_string(), "10+exp:2");
}
