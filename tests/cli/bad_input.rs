use crate::{command, run};
use std::io::Read;
use std::process::Stdio;

#[test]
fn bad_input_names_its_cause_and_writes_nothing() {
    let cases = [
        ("--load nan", "--load: \"nan\" is not a finite number"),
        ("--load -inf", "--load"),
        ("--load 0", "load must be a positive number"),
        ("--load 0.5,-1", "not -1"),
        ("--send 2", "give --load"),
        ("--rate 3", "finite number of servers"),
        ("--load 0.5 --need 4 --send 3", "need (4) must not exceed send (3)"),
        ("--load 0.5 --servers 2 --send 3", "send (3) must not exceed servers (2)"),
        ("--load 0.5 --send 2.5", "--send: 2.5 is not a whole number"),
        ("--load 0.5 --send 10001", "from 1 to 10000"),
        ("--load 0.5 --send 1..1e15", "limit"),
        ("--load 0.0001..0.9:0.0001 --send 1..9000", "limit is 10000000"),
        ("--load 0.1..0.9", "needs a step"),
        ("--load 0.1..0.9:0", "positive step"),
        ("--load 0.5 --send 9..5", "is empty"),
        ("--load 0.5 --service exp:0", "the rate of exp"),
        ("--load 0.5 --service 1@0.5,2@0.4", "must be 1, not 0.9"),
        ("--load 0.5 --service 1,5", "decimals take a point"),
        ("--load 0.5 --service normal:1:2", "one of exp:RATE"),
        ("--load 0.5 --service pareto:1", "pareto:MINIMUM:ALPHA"),
        ("--load 0.5 --service pareto:1:0.9", "infinite mean"),
        ("--load 0.5 --service 0", "positive mean"),
        ("--load 0.5 --cancel soon", "completion, start, never"),
        ("--load 0.5 --at -1", "--at"),
        ("--load 0.5 --quantiles 99", "--quantiles"),
        ("--load 0.5 --jobs 10", "jobs must be from 1000"),
        ("--load 0.5 --precision 0", "precision must be"),
        ("--load 0.5 --seed -1", "--seed"),
        ("--load 0.5 --send 2 --cancel never --cancel-delay 1", "no meaning"),
        ("--load 0.5 --threads 0", "--threads"),
        ("--load 0.5 --versus '--send 1..3'", "one value"),
        ("--load 0.5 --versus '--at 1'", "--versus"),
        ("--load 0.5 --send 2 --versus '--need 3'", "--versus: need (3)"),
        ("--load 0.5 --plot missing/tails.png", "no folder missing"),
        ("--load 0.5 --plot tails.pdf", ".png or .svg"),
    ];
    for (flags, cause) in cases {
        let run = run(&format!("latency {flags}"));
        run.assert_refused(2, cause);
        assert_eq!(std::fs::read_dir(&run.folder).unwrap().count(), 0);
    }
}

#[test]
fn an_overloaded_system_is_given_its_limit() {
    run("latency --send 2 --load 1,1.5 --plot tails.png")
        .assert_refused(1, "unstable: load 1 is not below the limit, 1");
}

#[test]
fn a_system_without_a_method_is_refused() {
    for flags in [
        "--servers 10 --need 2",
        "--cancel start --cancel-delay 1",
        "--copies identical --cancel never --hedge-after 1",
        "--discipline ps",
    ] {
        run(&format!("latency --send 2 --load 0.3 --method analytic {flags}"))
            .assert_refused(1, "no analytic method");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for format in ["table", "csv", "json"] {
        let mut command = command(&format!("latency --load 0.0001..0.9:0.0001 --format {format}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}
