//! Running a saved result again.

use crate::{Run, command, folder_with_data, run_with_files};
use serde_json::Value;

/// Runs `first`, and then `again` beside its JSON in `saved.json`.
fn rerun(first: &str, again: &str) -> (Value, Run) {
    let folder = folder_with_data();
    let output = |line: &str| {
        command(&format!("{line} --format json")).current_dir(&folder).output().unwrap()
    };
    let saved = output(first).stdout;
    std::fs::write(folder.path().join("saved.json"), &saved).unwrap();
    let output = output(&format!("{again} --from saved.json"));
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let status = output.status.code().unwrap();
    (serde_json::from_slice(&saved).unwrap(), Run { status, stdout, stderr, folder })
}

#[test]
fn a_saved_row_gives_the_same_result_again() {
    for (first, again, row) in [
        ("latency --need 2 --send 3..5 --load 0.30000000000000004", "latency --row 2", 1),
        (
            "latency --system data/n-model.toml --rate 1 --jobs 1e4 --seed 3",
            "latency --jobs 1e4 --seed 3",
            0,
        ),
        (
            "latency --servers 9 --rate 90/s --service file:data/http.csv --select 2 --send 2 --hedge-after 0.02s --jobs 1e5",
            "latency --jobs 1e5",
            0,
        ),
        ("stability --servers 4 --send 2 --copies independent,identical", "stability --row 2", 1),
        (
            "capacity --server 2 --server 1@0.9,20@0.1 --policy none,adarep --thresholds inf,1",
            "capacity --row 2",
            1,
        ),
    ] {
        let (saved, run) = rerun(first, again);
        assert_eq!(run.json()[0], saved[row], "{first}");
    }
}

#[test]
fn flags_change_the_saved_system() {
    let (_, run) = rerun("latency --servers 9 --send 2 --load 0.5", "latency --rate 1,2 --send 3");
    let system = &run.json()[1]["system"];
    assert_eq!((&system["servers"], &system["send"]), (&9.into(), &3.into()));
    assert_eq!((&system["rate"], system.get("load")), (&2.0.into(), None));

    let (_, run) = rerun(
        "latency --load 0.5 --service file:data/http.csv --select 2",
        "latency --service exp:1",
    );
    assert_eq!(run.json()[0].get("time_unit"), None);
}

#[test]
fn a_written_law_beside_a_file_keeps_its_unit() {
    let first = "latency --servers 9 --rate 90/s --service file:data/http.csv --select 2 --versus '--service exp:1'";
    let (saved, run) = rerun(first, "latency --row 2");
    assert_eq!(run.json()[0]["mean"], saved[1]["mean"]);
}

/// The default `copies` of a saved row must not tell the plan that copies are known to be independent.
#[test]
fn a_plan_from_a_saved_row_still_considers_identical_copies() {
    let (_, run) = rerun("latency --load 0.3 --send 3 --service 1@0.9,20@0.1", "plan --max-send 2");
    assert!(run.json()[0].get("if_identical").is_some());
}

#[test]
fn a_bad_file_or_row_is_named() {
    let two = r#"[{"system": {"load": 0.5}}, {"system": {"load": 0.6}}]"#;
    for (text, flags, cause) in [
        (two, "", "give --row, from 1 to 2"),
        (two, "--row 3", "from 1 to 2"),
        ("[]", "", "no result"),
        ("[{", "", "not a result saved as JSON"),
        ("servers,load\n", "", "not a result saved as JSON"),
        (r#"{"load": 0.5, "lod": 1}"#, "", "\"lod\""),
        (r#"{"load": null}"#, "", "load: it must be a number"),
        (r#"{"load": 0.5, "from": "s.json"}"#, "", "\"from\""),
        (r#"{"load": 0.5, "jobs": 1e12}"#, "", "\"jobs\""),
        (r#"{"load": 0.5, "policy": "none"}"#, "", "\"policy\""),
        (r#"{"load": -1}"#, "", "load must be"),
    ] {
        let line = format!("latency --from s.json {flags}");
        run_with_files(&line, &[("s.json", text.as_bytes())]).assert_refused(2, cause);
    }
    crate::run("latency --load 0.5 --row 1").assert_refused(2, "--from");
    crate::run("latency --from none.json").assert_refused(2, "none.json");
}

#[test]
fn a_file_that_powershell_saved_is_read() {
    let text = "\u{feff}[\r\n{\"system\": {\"load\": 0.5}}\r\n]\r\n";
    let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let run = run_with_files("latency --from s.json --format json", &[("s.json", &bytes)]);
    assert_eq!(run.json()[0]["system"]["load"], 0.5);
}
