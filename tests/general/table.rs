use crate::tally::{Tally, rows};
use crate::{law, system};
use redq::Copies;
use redq::mean_field::WorkloadEquation;

/// `scripts/general_reference.py` solves each system on uniform grids, and extrapolates.
#[test]
fn every_policy_agrees_with_an_independent_solver() {
    let table: Vec<_> = rows(include_str!("../tables/general.csv"), ';').collect();
    let mut tally = Tally::new(1e-5);
    for alike in table.chunk_by(|a, b| a[..10] == b[..10]) {
        let (count, number) =
            (|i: usize| alike[0][i].parse().unwrap(), |i: usize| alike[0][i].parse().unwrap());
        let described =
            system(count(0), count(1), alike[0][4]).batch(count(2)).job_size(law(alike[0][5]));
        let described =
            described.copies(alike[0][6].parse().unwrap()).cancel(alike[0][7].parse().unwrap());
        let described = described.cancel_delay(number(8)).hedge_after(number(9)).build().unwrap();
        let Ok(equation) = WorkloadEquation::new(&described) else {
            assert!(
                described.copies() == Copies::Identical && described.hedge_after() > 0.0,
                "{described:?}"
            );
            continue;
        };
        let solved = equation.solve(number(3)).unwrap();
        for row in alike {
            let t = row[11].parse().unwrap();
            let got = match row[10] {
                "mean" => solved.mean(),
                "busy" => solved.busy(),
                "hedged" => solved.hedged().unwrap(),
                "tail" => solved.tail(t).unwrap(),
                _ => solved.waiting(t).unwrap(),
            };
            tally.estimate(row[10], row, got, row[12].parse().unwrap());
        }
    }
    tally.finish("all policies");
}
