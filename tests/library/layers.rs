//! Imports point down the layers of `docs/architecture.md`.

use std::fs;
use std::path::Path;

/// From the top down. A module may use only those after it, so there is no cycle.
const MODULES: &str = "plot files \
    plan capacity latency stability \
    central_queue simulation saturated limits fork_join product_form mean_field markov \
    system law options watch unit choice check error estimate number \
    numerics";

/// The code of a file or folder, without its comments.
fn code(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| code(&entry.unwrap().path())).collect(),
        Err(_) => {
            let text = fs::read_to_string(path).unwrap();
            text.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n")
        }
    }
}

#[test]
fn imports_point_down() {
    let place = |name: &str| MODULES.split_whitespace().position(|module| module == name);
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["bin", "lib"].contains(&name) {
            continue;
        }
        let own = place(name).unwrap_or_else(|| panic!("{name} has no place in MODULES"));
        for rest in code(&path).split("crate::").skip(1) {
            let used = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            assert!(
                place(used) >= Some(own),
                "{name} uses crate::{used}, which is not a module below it"
            );
        }
    }
}
