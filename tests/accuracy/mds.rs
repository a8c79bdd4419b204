use crate::tally::{Tally, rows};
use redq::System;
use redq::mean_field::Mds;

const TABLE: &str = include_str!("../tables/mds.csv");

fn parameters(row: &[&str]) -> ([usize; 3], [f64; 3]) {
    ([0, 1, 2].map(|i| row[i].parse().unwrap()), [3, 5, 6].map(|i| row[i].parse().unwrap_or(f64::NAN)))
}

#[test]
fn latency_matches_the_table_within_its_stated_error() {
    let mut tally = Tally::new(1e-9);
    for row in rows(TABLE, ',') {
        let ([need, send, batch], [load, at, expected]) = parameters(&row);
        let system = System::builder().need(need).send(send).batch(batch).load(load).build().unwrap();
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
            "ln_workload" => tally.value("log workload tail", &row, model.ln_workload_tail(at), expected),
            "ln_constant" => {
                tally.value("far constant", &row, (model.far_tail().ln_constant - expected).exp(), 1.0)
            }
            "quantile" => tally.value("quantile", &row, model.quantile(at).unwrap(), expected),
            "mean" => tally.value("mean", &row, model.mean(), expected),
            other => panic!("unknown quantity {other}"),
        }
    }
    tally.finish("Mds");
}
