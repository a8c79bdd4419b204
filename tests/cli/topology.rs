use crate::{Run, run, run_with_files};

const CLEAN: &str = "speeds = [1.0, 2.0]\n[[job]]\nservers = [1, 2]\nshare = 0.6\n[[job]]\nservers = [2]\nshare = 0.4\n";

fn simulate(bytes: &[u8]) -> Run {
    run_with_files(
        "latency --system s.toml --rate 1 --method simulate --jobs 1e4 --format json",
        &[("s.toml", bytes)],
    )
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let expected = simulate(CLEAN.as_bytes()).json();
    assert!(
        expected[0]["system"]["system"] == "s.toml"
            && expected[0]["types"][1]["mean"]["value"].is_f64()
    );
    let utf_16 = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = [b"# caf\xe9\n", CLEAN.as_bytes()].concat();
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(".0", ""),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf_16, legacy]) {
        assert_eq!(simulate(&bytes).json(), expected);
    }
}

#[test]
fn a_fault_gets_its_line_and_cause() {
    let faults = [
        ("[1.0, 2.0]", "[1.0, 0]", "line 1: a speed must be"),
        ("[1.0, 2.0]", "[]", "line 1: speeds must list"),
        ("[1, 2]", "[1, 3]", "line 3: a server's number must be a whole number from 1 to 2, not 3"),
        ("[1, 2]", "[2, 2]", "line 3: the servers of a job type must be distinct"),
        ("[2]", "[]", "line 6: the number of servers"),
        ("0.6", "nan", "line 4: share must be"),
        ("0.6", "0,6", "line 4"),
        ("0.4", "0.3", "line 7: the sum of the shares must be 1, not 0.9"),
        ("share = 0.4", "shares = 0.4", "line 7: unknown field `shares`"),
    ];
    for (good, bad, cause) in faults {
        simulate(CLEAN.replace(good, bad).as_bytes()).assert_refused(2, cause);
    }
    simulate(&vec![b' '; 2 << 20]).assert_refused(2, "1 MiB");
    run("latency --system missing.toml --rate 1").assert_refused(2, "missing.toml: cannot be read");
}

#[test]
fn a_file_name_stays_text_in_csv() {
    let run = run_with_files(
        "latency --system '=1+1' --rate 1 --jobs 1e4 --format csv",
        &[("=1+1", CLEAN.as_bytes())],
    );
    assert!(run.stdout.lines().nth(1).unwrap().starts_with("'=1+1,"), "{}", run.stdout);
}
