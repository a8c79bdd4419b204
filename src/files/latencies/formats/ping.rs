//! The output of `ping`, on Linux, BSD, macOS or Windows.

use super::Outcome;
use crate::files::latencies::collector::{Collector, LOST};
use crate::files::latencies::lines::Lines;
use crate::files::latencies::value::{number, quoted};
use crate::unit::Unit;

pub(super) fn recognises(lines: &Lines) -> bool {
    let is_reply = |line: String| {
        round_trip(&line).is_some()
            && ["ttl=", "icmp_seq=", "reply from"].iter().any(|mark| line.contains(mark))
    };
    lines.head().map(str::to_lowercase).any(|line| is_start(&line) || is_reply(line))
        && (lines.mentions("bytes") || lines.mentions("ttl="))
}

fn is_start(line: &str) -> bool {
    ["ping ", "ping6", "pinging "].iter().any(|word| line.starts_with(word)) && line.contains("bytes")
}

/// What follows `time`, from its `=` or `<` on.
fn round_trip(line: &str) -> Option<&str> {
    let after = |word: &&str| {
        line.match_indices(*word)
            .map(|(at, _)| &line[at + word.len()..])
            .find(|rest| rest.starts_with(['=', '<']))
    };
    ["time", "zeit", "temps", "tiempo", "tempo"].iter().find_map(after)
}

/// The packets of one run.
#[derive(Default)]
struct Run {
    replies: f64,
    /// Lines that report a missing answer, which may still have come later.
    misses: f64,
    first_and_last: Option<(f64, f64)>,
    /// From the statistics at the end.
    sent: Option<f64>,
}

pub(super) fn read(lines: &mut Lines, out: &mut Collector) -> Outcome {
    out.state_unit(Unit::Milliseconds)?;
    let (mut runs, mut run) = (0, Run::default());
    while let Some(line) = lines.next()?.map(str::to_lowercase) {
        runs += usize::from(is_start(&line) || (runs == 0 && round_trip(&line).is_some()));
        if runs > 0 && out.choice.admits("runs", &runs.to_string(), &[]) {
            run.take(&line, out)?;
        }
    }
    // The numbers start again after 65535.
    let numbered = run
        .first_and_last
        .filter(|&(_, last)| last < 65_000.0)
        .map(|(first, last)| last - first + 1.0)
        .filter(|&sent| sent >= run.replies);
    out.remark(LOST, run.sent.or(numbered).map_or(run.misses, |sent| sent - run.replies));
    Ok(())
}

impl Run {
    fn take(&mut self, line: &str, out: &mut Collector) -> Outcome {
        if let Some(sequence) = count_after(line, "icmp_seq") {
            let (first, last) = self.first_and_last.unwrap_or((sequence, sequence));
            self.first_and_last = Some((first.min(sequence), last.max(sequence)));
        }
        match round_trip(line) {
            Some(_) if line.contains("dup!") => out.remark("duplicate replies, which were left out", 1.0),
            Some(time) => {
                self.replies += 1.0;
                let (digits, _) = time[1..]
                    .split_once("ms")
                    .ok_or_else(|| format!("{} has no time in ms", quoted(line)))?;
                let value = number(digits.trim())?;
                // Windows writes only a bound for a quick reply.
                if time.starts_with('<') { out.bin(0.0, value, 1.0) } else { out.sample(value, None) }?;
            }
            None if line.contains("packets transmitted") => self.sent = count_after(line, ""),
            None if sent_on_windows(line).is_some() => self.sent = sent_on_windows(line),
            None if ["bytes from", "bytes="].iter().any(|mark| line.contains(mark))
                && !line.contains("unreachable")
                && !line.contains("exceeded") =>
            {
                return Err(format!("the reply {} has no time", quoted(line)));
            }
            None => {
                self.misses += f64::from(u8::from(
                    ["timed out", "timeout", "unreachable", "no answer"]
                        .iter()
                        .any(|mark| line.contains(mark)),
                ))
            }
        }
        Ok(())
    }
}

fn sent_on_windows(line: &str) -> Option<f64> {
    ["sent =", "gesendet =", "envoyés =", "enviados ="].iter().find_map(|word| count_after(line, word))
}

fn count_after(line: &str, word: &str) -> Option<f64> {
    let rest = line.split_once(word)?.1.trim_start_matches([' ', '=']);
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok().map(f64::from)
}
