use crate::tally::{Tally, rows};
use redq::mean_field::Mds;
use redq::{Basis, System};

const TABLE: &str = include_str!("../tables/mds.csv");

fn parameters(row: &[&str]) -> ([usize; 3], [f64; 3]) {
    (
        [0, 1, 2].map(|i| row[i].parse().unwrap()),
        [3, 5, 6].map(|i| row[i].parse().unwrap_or(f64::NAN)),
    )
}

#[test]
fn latency_matches_the_table_within_its_stated_error() {
    let mut tally = Tally::new(1e-9);
    for row in rows(TABLE, ',') {
        let ([need, send, batch], [load, at, expected]) = parameters(&row);
        let system =
            System::builder().need(need).send(send).batch(batch).load(load).build().unwrap();
        let latency = redq::latency(&system).unwrap();
        let ln_waiting = expected * (batch * send) as f64;
        match row[4] {
            "ln_tail" => tally.estimate("log tail", &row, latency.ln_tail(at).unwrap(), expected),
            "quantile" => tally.estimate("quantile", &row, latency.quantile(at).unwrap(), expected),
            "mean" => tally.estimate("mean", &row, latency.mean(), expected),
            "ln_workload" if ln_waiting > -700.0 => {
                tally.estimate("waiting", &row, latency.waiting(at).unwrap(), ln_waiting.exp());
            }
            _ => {}
        }
        if row[4] == "ln_tail" && expected > -700.0 {
            tally.estimate("tail", &row, latency.tail(at).unwrap(), expected.exp());
        }
    }
    tally.finish("latency");
}

#[test]
fn the_mds_equation_matches_the_table() {
    let mut tally = Tally::new(1e-9);
    for row in rows(TABLE, ',') {
        let ([need, send, batch], [load, at, expected]) = parameters(&row);
        let model = Mds::batched(need, send, batch, load).unwrap();
        match row[4] {
            "ln_tail" if expected > -690.0 => {
                tally.value("tails", &row, model.tails(&[at])[0], expected.exp())
            }
            "ln_tail" => tally.value("log tail", &row, model.ln_tail(at), expected),
            "ln_workload" => {
                tally.value("log workload tail", &row, model.ln_workload_tail(at), expected)
            }
            "ln_copy_tail" => {
                tally.estimate("log copy tail", &row, model.ln_copy_tail(at).unwrap(), expected);
                if expected > -690.0 {
                    tally.estimate("copy tail", &row, model.copy_tail(at).unwrap(), expected.exp());
                }
            }
            "ln_constant" => tally.value(
                "far constant",
                &row,
                (model.far_tail().ln_constant - expected).exp(),
                1.0,
            ),
            "quantile" => tally.value("quantile", &row, model.quantile(at).unwrap(), expected),
            "mean" => tally.value("mean", &row, model.mean(), expected),
            other => panic!("unknown quantity {other}"),
        }
    }
    tally.finish("Mds");
}

/// Theorem 2 calls V a waiting time. A wait would be positive only as often as a server is busy.
#[test]
fn the_virtual_job_includes_its_own_service() {
    let (model, load) = (Mds::new(3, 7, 0.7).unwrap(), 0.7);
    let at_zero = model.copy_tail(0.0).unwrap();
    assert_eq!((at_zero.basis, at_zero.value), (Basis::MeanField, Some(1.0)));
    approx::assert_relative_eq!(model.ln_workload_tail(0.0).exp(), load, max_relative = 1e-14);
}

/// Theorem 2 says that e^t P(V > t) is bounded. With m = 0 it is e^(ρt).
#[test]
fn the_far_tail_of_theorem_2_needs_a_spare_copy() {
    let ln_scaled =
        |send, t| Mds::new(3, send, 0.7).unwrap().ln_copy_tail(t).unwrap().value.unwrap() + t;
    approx::assert_relative_eq!(ln_scaled(4, 1000.0), ln_scaled(4, 100.0), max_relative = 1e-9);
    approx::assert_relative_eq!(ln_scaled(3, 1000.0), 700.0, max_relative = 1e-12);
}

#[test]
fn the_copy_tail_takes_any_time_and_refuses_the_rest() {
    for (need, send) in [(3, 3), (3, 7), (200, 400)] {
        let model = Mds::new(need, send, 0.7).unwrap();
        assert!(model.copy_tail(1e300).unwrap().is_below_resolution());
        assert!(model.ln_copy_tail(1e300).unwrap().error.unwrap() < 1e288);
        for t in [-1.0, f64::NAN, f64::INFINITY] {
            for refusal in [model.copy_tail(t), model.ln_copy_tail(t)] {
                assert!(refusal.unwrap_err().to_string().starts_with("a time"));
            }
        }
    }
}
