//! Every flag, JSON field and CSV column of the last release is still there.
//!
//! `tests/tables/released.txt` lists them. To write it anew from a released binary:
//! `REDQ_RECORD=path/to/redq cargo test --test cli released`.

use crate::folder_with_data;
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

const LIST: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tables/released.txt");

/// Between them, these give every field and column.
const QUESTIONS: [&str; 30] = [
    "latency --servers 4 --send 2 --load 0.5,2 --at 1,1e4 --versus '--send 1'",
    "latency --servers 4 --send 4 --need 2 --load 0.5 --at 1e3 --jobs 1e5",
    "latency --send 2 --load 0.9 --hedge-after 2 --service 0.5+exp:2",
    "latency --system data/n-model.toml --rate 1 --method analytic",
    "latency --servers 9 --rate 9/s --service file:data/http.csv --select 2 --unit s --decimal point --quantiles 0.5",
    "stability --servers 9 --send 2 --load 0.5 --service 0.5+exp:2 --method analytic",
    "stability --send 2 --hedge-after 2 --service 0.5+exp:2 --load 0.9",
    "stability --system data/w-model.toml --discipline ps --copies identical",
    "capacity --server 2 --server 1@0.9,20@0.1 --rate 0.3 --jobs 1e5",
    "capacity --servers 2 --policy upfront,adarep --groups 1,1 --thresholds 1 --jobs 1e5",
    "inspect data/http.csv --quantiles 0.5,0.999999",
    "plan --service file:data/http.csv --servers 30 --load 0.6 --max-send 2 --method analytic",
    "plan --service 1@0.9,20@0.1 --servers 12 --load 0.3 --max-send 2 --jobs 1e5",
    "latency --servers 6 --workers 2 --balancer least:2 --send 2 --hedge-after p95 --hedge-budget 0.1 --hedge-burst 5 --load 0.3 --jobs 1e5",
    "latency --servers 6 --need 2 --send 4 --hedge-after 2 --hedges one-by-one --cancel-delay 0.1 --load 0.3 --jobs 1e5",
    "latency --servers 6 --send 2 --placement any --pause 5 --pause-every 500 --arrivals erlang:2:2 --job-size exp:1 --load 0.3 --jobs 1e5",
    "latency --servers 4 --workers 2 --send 2 --hedge-after 2 --load 0.5 --precision 0.1",
    "stability --servers 6 --workers 2 --balancer least:2 --send 2 --hedge-after 2 --hedge-budget 0.1 --pause 5 --pause-every 500 --load 0.3 --jobs 1e5",
    "plan --service file:data/http.csv --servers 12 --workers 2 --rate 900/s --max-send 2 --for grpc --name shop.Stock --details --jobs 1e5",
    "plan --service file:data/http.csv --servers 12 --load 0.3 --max-send 2 --max-busy 0.8 --max-extra-work 0.2 --for envoy --jobs 1e5",
    "latency --servers 6 --speeds 1@5,0.5 --replicas 3 --layout groups --hot-shard 0.1 --send 2 --round-trip 0.1 --load 0.3 --jobs 1e5",
    "latency --send 2 --load 0.5 --slo p99=10 --versus '--send 1' --versus '--send 3'",
    "latency --servers 4 --timeout 5 --retries 1 --backoff 1 --retry-budget 0.2 --max-queue 9 --load 0.5 --jobs 1e5",
    "stability --servers 6 --speeds 1@5,0.2 --replicas 2",
    "stability --speeds 1@5,0.2",
    "transient --load 0.5 --timeout 12 --retries 2 --cancel never --surge 2.5 --surge-for 5 --at 1",
    "transient --servers 8 --load 0.5 --timeout 12 --slowdown 2 --surge-for 5 --jobs 1e5",
    "fit data/under-load.json --servers 30 --rate 13000/s",
    "size --rate 4 --slo mean=2",
    "size --servers 4 --slo p99=9",
];

const COMMANDS: [&str; 8] =
    ["latency", "stability", "transient", "capacity", "inspect", "fit", "size", "plan"];

/// The path and type of every field.
fn fields(json: &Value, path: &str, found: &mut BTreeSet<String>) {
    let kind = match json {
        Value::Array(items) => {
            items.iter().for_each(|item| fields(item, &format!("{path}[]"), found));
            "array"
        }
        Value::Object(object) => {
            object.iter().for_each(|(name, field)| fields(field, &format!("{path}.{name}"), found));
            "object"
        }
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Bool(_) | Value::Null => "other",
    };
    found.insert(format!("{path}: {kind}"));
}

/// One line for each flag, field and column that a binary has.
fn interface(binary: &Path) -> BTreeSet<String> {
    let folder = folder_with_data();
    let printed = |line: &str| {
        let mut command = Command::new(binary);
        let output =
            command.args(shlex::split(line).unwrap()).current_dir(&folder).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let mut found = BTreeSet::from_iter(
        printed("completions bash").contains("redq").then(|| "completions".into()),
    );
    for name in COMMANDS {
        let help = printed(&format!("{name} -h"));
        let flags =
            help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next());
        found.extend(flags.map(|flag| format!("{name} flag --{flag}")));
    }
    for question in QUESTIONS {
        let name = question.split(' ').next().unwrap();
        let json = serde_json::from_str(&printed(&format!("{question} --format json"))).unwrap();
        fields(&json, &format!("{name} json "), &mut found);
        let csv = printed(&format!("{question} --format csv"));
        let columns = csv.lines().next().unwrap().split(',');
        found.extend(columns.map(|column| format!("{name} csv {column}")));
    }
    found
}

#[test]
fn nothing_released_is_missing() {
    if let Some(released) = std::env::var_os("REDQ_RECORD") {
        let lines = interface(&std::path::absolute(released).unwrap());
        std::fs::write(LIST, lines.into_iter().map(|line| line + "\n").collect::<String>())
            .unwrap();
    }
    let present = interface(Path::new(env!("CARGO_BIN_EXE_redq")));
    let released = std::fs::read_to_string(LIST).unwrap();
    let missing: Vec<_> = released.lines().filter(|line| !present.contains(*line)).collect();
    assert!(!released.is_empty() && missing.is_empty(), "{missing:#?}");
}
