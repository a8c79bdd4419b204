//! The commands that the manual shows with their output.

use crate::{command, folder_with_data};
use std::fs;
use std::path::Path;

/// Whether `lines` are the `shown` ones, in which a line of "…" stands for any number.
fn matches(shown: &[&str], lines: &[&str]) -> bool {
    match shown {
        [] => lines.is_empty(),
        ["…", rest @ ..] => (0..=lines.len()).any(|skipped| matches(rest, &lines[skipped..])),
        [first, rest @ ..] => lines.first() == Some(first) && matches(rest, &lines[1..]),
    }
}

#[test]
fn shown_output_is_what_the_commands_print() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), folder_with_data());
    let files_in =
        |name: &str| fs::read_dir(root.join(name)).unwrap().map(|entry| entry.unwrap().path());
    let mut checked = 0;
    for page in files_in("docs")
        .chain([root.join("README.md")])
        .filter(|path| path.extension().is_some_and(|end| end == "md"))
    {
        let text = fs::read_to_string(&page).unwrap().replace("\r\n", "\n");
        for block in text.split("```console\n$ redq ").skip(1) {
            let lines: Vec<_> = block.lines().take_while(|line| *line != "```").collect();
            let output = command(lines[0]).current_dir(&folder).output().unwrap();
            let printed = String::from_utf8(output.stdout).unwrap();
            assert!(
                matches(&lines[1..], &printed.lines().collect::<Vec<_>>()),
                "{}: redq {}\n{printed}",
                page.display(),
                lines[0]
            );
            checked += 1;
        }
    }
    assert!(checked >= 3);
}

#[test]
fn help_leads_with_examples_and_shells_get_completions() {
    for name in ["", "latency", "stability", "capacity", "inspect", "plan"] {
        assert!(
            crate::run(&format!("{name} --help")).stdout.starts_with("Examples:\n  redq "),
            "{name}"
        );
    }
    assert!(crate::run("completions bash").stdout.contains("--hedge-after"));
}
