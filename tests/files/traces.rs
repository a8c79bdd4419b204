//! Times of arrival, as people save them.

use redq::Unit;
use redq::files::{Recording, TraceReader};

/// Request i arrives 250 i + i² milliseconds after 2026-03-01T12:00:00Z.
const START: u64 = 1_772_366_400_000;
const COUNT: u64 = 120;

fn file(header: &str, line: impl Fn(u64, u64) -> String) -> String {
    let lines: Vec<_> = (0..COUNT).map(|i| line(i, 250 * i + i * i)).collect();
    format!("{header}{}\n", lines.join("\n"))
}

fn clock(ms: u64, mark: char) -> String {
    format!("00:{:02}{mark}{:03}", ms / 1000, ms % 1000)
}

fn read(text: &str) -> redq::Result<Recording> {
    TraceReader::default().read("test", text.as_bytes())
}

#[track_caller]
fn assert_exact(recording: redq::Result<Recording>) {
    let recording = recording.unwrap();
    assert_eq!(recording.warnings(), [] as [&str; 0]);
    let trace = recording.trace(Some(Unit::Milliseconds)).unwrap();
    assert_eq!(trace.gaps().len() as u64, COUNT - 1);
    for (i, gap) in trace.gaps().iter().enumerate() {
        approx::assert_relative_eq!(*gap, 251.0 + 2.0 * i as f64, max_relative = 1e-12);
    }
}

#[test]
fn epochs_in_any_unit() {
    assert_exact(read(&file("", |_, ms| format!("{}.{:03}", (START + ms) / 1000, ms % 1000))));
    assert_exact(read(&file("", |_, ms| format!("{},{:03}", (START + ms) / 1000, ms % 1000))));
    for zeros in ["", "000", "000000"] {
        assert_exact(read(&file("# arrivals\r\n", |_, ms| format!("{}{zeros}\r", START + ms))));
    }
}

#[test]
fn dates_with_zones() {
    let zones = ["12:{}Z", "13:{}+01:00", "04:{} -0800", "12:{} UTC"];
    let time = |i: u64, ms| zones[i as usize % 4].replace("{}", &clock(ms, '.'));
    assert_exact(read(&file("", |i, ms| format!("2026-03-01T{}", time(i, ms)))));
    assert_exact(read(&file("id;when;took\n", |i, ms| {
        format!("{i};2026-03-01 {};1,5", time(i, ms))
    })));
    assert_exact(read(&file("", |_, ms| format!("2026-03-01 12:{} INFO took 3", clock(ms, ',')))));
    assert_exact(read(&file("", |_, ms| {
        format!(
            "10.0.0.1 - - [01/Mar/2026:12:{} +0000] \"GET /a,b HTTP/1.1\" 200 51",
            clock(ms, '.')
        )
    })));
}

#[test]
fn a_column_of_a_table_or_a_log() {
    assert_exact(read(&file("timeStamp,elapsed,label\n", |i, ms| {
        format!("{},{i},\"a,b\"", START + ms)
    })));
    assert_exact(read(&file("response-time\toffset (ms)\n", |i, ms| format!("{i}\t{ms}"))));
    assert_exact(read(&file("", |i, ms| format!("op=get took={i} ts={}", START + ms))));
    assert_exact(read(&file("", |i, ms| {
        format!(r#"{{"took": {i}, "data": {{"time": "2026-03-01T12:{}Z"}}}}"#, clock(ms, '.'))
    })));
}

#[test]
fn of_several_columns_one_must_be_selected() {
    let text = file("start,end\n", |i, ms| format!("{},{}", START + ms, START + ms + i % 7));
    assert!(
        read(&text).unwrap_err().to_string().contains("--arrivals-select with one of start, end")
    );
    let select = |choice| TraceReader::default().select(choice).read("test", text.as_bytes());
    assert_exact(select("Start"));
    assert_exact(select("1"));
    assert!(select("begin").unwrap_err().to_string().contains("no column"));
}

#[test]
fn times_out_of_order_are_sorted() {
    let at = |i: u64| (START + 250 * i + i * i).to_string();
    assert_exact(read(&file("", |i, _| at(i ^ 1))));
    assert_exact(read(&file("", |i, _| at(COUNT - 1 - i))));
}

#[test]
fn a_coarse_clock_and_lost_lines_are_reported() {
    let coarse = read(&file("", |_, ms| ((START + ms) / 1000).to_string())).unwrap();
    assert!(coarse.warnings()[0].contains("resolution of 1 s is too coarse"));
    let spoilt = file("", |i, ms| if i == 6 { "0".into() } else { (START + ms).to_string() });
    assert!(read(&spoilt).unwrap().warnings()[0].contains("1 lines, from line 7"));
}

#[test]
fn what_is_no_trace_is_refused() {
    let cases = [
        ("1\n2\n3\n".to_owned(), "too short"),
        (String::new(), "no times"),
        (file("", |i, _| format!("GET /page{i}")), "no times"),
        (file("", |_, _| "5".into()), "from the first arrival to the last"),
        (file("", |i, _| (i * 37 % 101).to_string()), "far from ascending"),
    ];
    for (text, cause) in cases {
        let refusal = read(&text).unwrap_err();
        assert!(refusal.is_bad_input() && refusal.to_string().contains(cause), "{refusal}");
    }
}
