use crate::tally::{Tally, rows};
use redq::Law;

#[test]
fn order_statistics_match_the_table() {
    let mut tally = Tally::new(1e-9);
    for row in rows(include_str!("../tables/order.csv"), ';') {
        let law: Law = row[0].parse().unwrap();
        let statistic =
            law.order_statistic(row[1].parse().unwrap(), row[2].parse().unwrap()).unwrap();
        let [at, expected] = [4, 5].map(|i| row[i].parse::<f64>().unwrap());
        match row[3] {
            "ln_tail" => tally.value("log tail", &row, statistic.ln_tail(at), expected),
            "quantile" => tally.value("quantile", &row, statistic.quantile(at).unwrap(), expected),
            "moment" => {
                tally.estimate("moment", &row, statistic.moment(at as u32).unwrap(), expected)
            }
            other => panic!("unknown quantity {other}"),
        }
    }
    tally.finish("order statistics");
}
