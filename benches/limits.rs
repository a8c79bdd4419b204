//! Each stated limit, at its value and just past it, in a capped address space.

mod common;

use std::fs;
use std::process::{Command, Stdio};
use std::time::Instant;

const CAP_KILOBYTES: u64 = 2 << 20;

/// What is limited, the most that is allowed, and a command for any size.
type Limit<'a> = (&'a str, usize, &'a dyn Fn(usize) -> String);

/// Runs redq under the cap, and returns its exit status, seconds and peak megabytes.
fn capped(arguments: &str) -> (Option<i32>, f64, f64) {
    let script = format!(r#"ulimit -v {CAP_KILOBYTES} && exec time -f %M "$@""#);
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script, "sh", common::REDQ])
        .args(arguments.split_whitespace())
        .stdout(Stdio::null());
    let start = Instant::now();
    let output = shell.output().expect("sh starts");
    (output.status.code(), start.elapsed().as_secs_f64(), common::reported_megabytes(&output))
}

fn main() {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let file = |name: String, text: String| {
        fs::write(folder.path().join(&name), text).expect("the file is written");
        folder.path().join(name).display().to_string()
    };
    let ring = |servers: usize, bytes: usize| {
        let job = |i| {
            format!(
                "[[job]]\nservers = [{}, {}]\nshare = {}\n",
                i + 1,
                (i + 1) % servers + 1,
                1.0 / servers as f64
            )
        };
        let text = format!(
            "speeds = {:?}\n{}",
            vec![1.0; servers],
            (0..servers).map(job).collect::<String>()
        );
        let padding = "\n".repeat(bytes.saturating_sub(text.len()));
        file(format!("{servers}-{bytes}.toml"), text + &padding)
    };
    let mixture = |count: usize| {
        (1..=count)
            .map(|rate| format!("exp:{rate}@{}", 1.0 / count as f64))
            .collect::<Vec<_>>()
            .join(",")
    };
    let line =
        |bytes: usize| file(format!("{bytes}.txt"), format!("1\n{}2\n3\n", " ".repeat(bytes - 1)));
    let limits: [Limit; 13] = [
        ("copies, MDS equation", 10_000, &|n| format!("latency --need 5000 --send {n} --load 0.7")),
        ("copies, simulated", 10_000, &|n| {
            format!("latency --servers 20000 --need 2 --send {n} --load 0.5 --jobs 1000")
        }),
        ("servers, product form", 1_000_000, &|n| {
            format!("latency --servers {n} --send 2 --load 0.7 --quantiles 0.99")
        }),
        ("servers, recursion", 1_000_000, &|n| {
            format!("latency --servers {n} --need 2 --send 3 --load 0.3 --jobs 1e6")
        }),
        ("servers, event engine", 1_000_000, &|n| {
            format!("latency --servers {n} --send 2 --load 0.3 --discipline ps --jobs 1e6")
        }),
        ("rows of ten numbers", 1_000_000, &|n| {
            format!(
                "latency --send 2 --load 5e-7..{}:5e-7 --quantiles 0.5,0.9,0.95,0.99,0.999,0.9999 --format csv",
                n as f64 * 5e-7
            )
        }),
        ("components in a law", 1_000, &|n| {
            format!("latency --send 2 --load 0.5 --service {}", mixture(n))
        }),
        ("servers in an exact topology", 20, &|n| {
            format!("latency --system {} --load 0.5 --method analytic", ring(n, 0))
        }),
        ("bytes of a topology", 1 << 20, &|n| format!("stability --system {}", ring(16_000, n))),
        ("bytes in a line", 1 << 20, &|n| format!("inspect {}", line(n))),
        ("curves in a picture", 40, &|n| {
            format!(
                "latency --send 1..{n} --load 0.5 --plot-as tails --plot {}",
                folder.path().join("p.png").display()
            )
        }),
        ("rows of capacities", 20_000, &|n| {
            format!("capacity --servers 2 --policy full --cancel-window 1..{n}")
        }),
        ("servers of a central queue", 10_000, &|n| {
            format!("capacity --servers {n} --service pareto:1:2 --policy upfront")
        }),
    ];
    for (what, limit, command) in limits {
        let [(at, seconds, megabytes), (past, refusal, _)] =
            [limit, limit + 1].map(|size| capped(&command(size)));
        assert!(
            at == Some(0) && matches!(past, Some(1 | 2)),
            "{what}: statuses {at:?} and {past:?}"
        );
        println!(
            "{limit} {what}: {seconds:.2} s and {megabytes:.0} MB; one more is refused in {refusal:.2} s"
        );
    }
    for servers in [3, 10] {
        let (status, seconds, megabytes) = capped(&format!(
            "capacity --servers {servers} --service 1.001@0.7,3.1416@0.2,271.83@0.1 --policy optimal"
        ));
        assert_eq!(status, Some(1), "the process was meant to be too large");
        println!(
            "too large a process on {servers} servers: refused in {seconds:.1} s and {megabytes:.0} MB"
        );
    }
}
