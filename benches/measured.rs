//! Reading long latency files, beside a loop that only parses them.

mod common;

use common::{best_of, peak_megabytes, redq};
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;

const LINES: u32 = 10_000_000;

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.txt");
    let latency = |i: u32| 1.0 - (f64::from(i) * 0.618_033_988_749_895).fract().ln();
    write(&path, "", |i| format!("{:.9}", latency(i)));
    compare("one number on each line", &path, "", |line| line.parse().ok());
    write(&path, "request;status;latency (ms)\n", |i| {
        format!("{i};200;{:.3}", latency(i)).replace('.', ",")
    });
    compare("semicolons and decimal commas", &path, "", |line| {
        line.split(';').nth(2)?.replace(',', ".").parse().ok()
    });
    let last_number =
        |line: &str| line.trim_end_matches(['m', 's', '}']).rsplit(['=', ':']).next()?.parse().ok();
    write(&path, "", |i| format!("level=info id={i} status=200 took={:.3}ms", latency(i)));
    compare("a log with four fields", &path, "", last_number);
    compare("the same log by a pattern", &path, "--pattern took=([0-9.]+)", last_number);
    write(&path, "", |i| format!(r#"{{"id":{i},"status":200,"latency_ms":{:.3}}}"#, latency(i)));
    compare("JSON lines", &path, "", last_number);
}

fn write(path: &Path, header: &str, line: impl Fn(u32) -> String) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    file.write_all(header.as_bytes()).unwrap();
    (1..=LINES).for_each(|i| writeln!(file, "{}", line(i)).unwrap());
    file.flush().unwrap();
}

fn compare(name: &str, path: &Path, flags: &str, parse: impl Fn(&str) -> Option<f64>) {
    let bare = best_of(2, || {
        BufReader::new(File::open(path).unwrap())
            .lines()
            .filter_map(|line| parse(&line.unwrap()))
            .sum::<f64>()
    });
    let command = format!("inspect {} {flags}", path.display());
    let seconds = best_of(2, || redq(&command));
    println!(
        "ten million lines, {name}: {seconds:.2} s, {:.1} times a bare loop, {:.0} MB",
        seconds / bare,
        peak_megabytes(&command)
    );
}
