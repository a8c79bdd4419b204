use crate::{json, number, run};
use approx::assert_relative_eq;

const FIGURE_1: &str =
    "latency --need 3 --send 5..9 --load 0.7 --versus '--need 1 --batch 3 --send 3'";

#[test]
fn the_first_command_prints_a_table_and_draws_a_picture() {
    let run = run(&format!("{FIGURE_1} --plot tails.png"));
    let row = run.stdout.lines().find(|line| line.contains("1.1864")).unwrap();
    assert!(row.contains(" 2.53 ") && row.ends_with("mean-field"), "{row}");
    assert!(run.file("tails.png").starts_with(b"\x89PNG"));
}

#[test]
fn an_svg_names_every_curve_and_escapes_its_text() {
    let svg =
        String::from_utf8(run(&format!("{FIGURE_1} --plot tails.svg")).file("tails.svg")).unwrap();
    for text in ["need 3, send 5", "need 1, send 3, batch 3", "10⁻⁶", "P(response time &gt; t)"]
    {
        assert!(svg.contains(text), "{text}");
    }
}

#[test]
fn a_sweep_marks_rows_without_an_answer_and_goes_on() {
    let rows = json("latency --need 2 --send 1,2 --load 0.5,1");
    let reasons: Vec<_> = rows
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["unanswered"].as_str().map(|why| &why[..4]))
        .collect();
    assert_eq!(reasons, [Some("need"), Some("need"), None, Some("unst")]);
    assert_relative_eq!(number(&rows[2]["mean"]["value"]), 3.0, max_relative = 1e-12);
}

#[test]
fn rows_before_the_first_answer_are_kept_across_pages() {
    let rows = json("latency --need 2 --send 1,2 --load 0.0001..0.5:0.0001 --quantiles 0.5");
    assert_eq!(rows.as_array().unwrap().len(), 10_000);
    assert!(rows[4_999]["unanswered"].is_string() && rows[5_000]["system"]["load"] == 0.0001);
}

#[test]
fn each_swept_load_gets_its_own_rival() {
    let rows =
        json("latency --need 3 --send 7 --load 0.8,0.9 --versus '--need 1 --batch 3 --send 3'");
    assert_relative_eq!(number(&rows[0]["crossings"][1]), 0.69, epsilon = 0.005);
    assert_relative_eq!(number(&rows[1]["crossings"][1]), 1.64, epsilon = 0.005);
    assert!(rows[3]["system"]["load"] == 0.9 && rows[3]["system"]["batch"] == 3);
}

#[test]
fn a_row_can_be_run_again_from_its_system() {
    let row = &json("latency --need 2 --send 3..4 --load 0.6 --service exp:250 --job-size 2")[1];
    let flags = row["system"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(key, value)| format!("--{} {value}", key.replace('_', "-")));
    assert_eq!(&json(&format!("latency {}", flags.collect::<Vec<_>>().join(" ")))[0], row);
}

#[test]
fn csv_holds_the_same_numbers_as_json_for_any_thread_count() {
    let question = "latency --send 1..3 --load 0.5,2 --at 1,1000";
    let (text, rows) = (
        run(&format!("{question} --format csv --threads 3")).stdout,
        json(&format!("{question} --threads 1")),
    );
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let headers = reader.headers().unwrap().clone();
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    let field =
        |row: usize, name| &records[row][headers.iter().position(|header| header == name).unwrap()];
    assert_eq!(records.len(), 6);
    assert_relative_eq!(
        field(2, "tail_1").parse::<f64>().unwrap(),
        number(&rows[2]["tail"][0]["response"]["value"])
    );
    assert_relative_eq!(
        field(2, "log10_tail_1000").parse::<f64>().unwrap(),
        number(&rows[2]["tail"][1]["log10_response"])
    );
    assert!(field(3, "unanswered").starts_with("unstable"));
}
