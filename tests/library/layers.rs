//! The rules of `docs/architecture.md` that the compiler cannot check.

use std::fs;
use std::path::{Path, PathBuf};

/// For each folder, its entries from the top down. One may use only those after it, so there is no cycle.
const ORDERS: [(&str, &str); 11] = [
    ("", "cli io questions methods model base numerics"),
    ("cli", "commands objectives output flags failure progress"),
    ("io", "study page figures report parameters serialise plot destination files"),
    (
        "io/parameters",
        "saved cluster_file objectives observed system sweep disturbance point setting method cluster reading words arguments \
         value units lists table declaration",
    ),
    ("questions", "plan size capacity fit transient latency stability refits hedge_delay fallback"),
    (
        "methods",
        "population central_queue fit simulation limits saturated fork_join product_form mean_field markov \
         heavy_tails timeline",
    ),
    (
        "methods/mean_field/general",
        "equilibrium stages volumes solution numbers response class_limits max_load branch solver \
         mixing refinement policies cavity grid mesh_distribution mesh model copy_below own classes kernel accuracy",
    ),
    (
        "methods/mean_field/dynamic",
        "course calm ladder periods numbers cohort outcome march steady queue_lengths workload \
         crossing mesh service panel traffic path policy bucket tuning",
    ),
    ("methods/simulation/far", "ensemble curve jobs scheme pools hazards inverse subset tuning"),
    ("methods/fit", "search problem noise forward grid cluster observed table tuning"),
    (
        "base",
        "options watch budget warning unit choice check error bottleneck rate_unit estimates estimate number",
    ),
];

/// These may hand a `System` to a view, and must not read it themselves.
const VIEWS_ONLY: &str = "questions/latency questions/stability methods";

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(name)
}

/// The code of a file or folder, without its comments and unit tests.
fn code(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| code(&entry.unwrap().path())).collect(),
        Err(_) if path.ends_with("tests.rs") => String::new(),
        Err(_) => {
            let text = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
            let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let lines = text.split("\n#[test]\n").next().unwrap().lines();
            lines.map(|line| line.split("//").next().unwrap().trim()).collect::<Vec<_>>().join(" ")
        }
    }
}

/// The first name in each path that starts with `prefix`, also where several share a brace.
fn names_after<'a>(code: &'a str, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    let paths = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    paths.map(|path| path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap())
}

/// Checks that each entry of a folder uses only those after it in `order`.
fn assert_ordered(folder: &str, order: &str) {
    let place = |name: &str| order.split_whitespace().position(|module| module == name);
    let absolute = format!("crate::{folder}::").replace('/', "::").replace("::::", "::");
    for entry in fs::read_dir(source(folder)).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["bin", "lib", "mod"].contains(&name) {
            continue;
        }
        let own = place(name).unwrap_or_else(|| panic!("{name} has no place in {order}"));
        let code = code(&path);
        // Inside a folder, `super` is mostly that folder itself.
        let siblings = if path.is_dir() { "super::super::" } else { "super::" };
        for used in names_after(&code, &absolute).chain(names_after(&code, siblings)) {
            let is_item = used.starts_with(char::is_uppercase) && !folder.is_empty();
            let is_inner =
                path.join(used).with_extension("rs").exists() || path.join(used).is_dir();
            let is_below = place(used) >= Some(own) || is_item || is_inner;
            assert!(is_below, "{name} uses {used}, which is not a module below it");
        }
    }
}

#[test]
fn imports_point_down() {
    ORDERS.iter().for_each(|(folder, order)| assert_ordered(folder, order));
}

#[test]
fn methods_take_views_and_not_systems() {
    for module in VIEWS_ONLY.split_whitespace() {
        let code = code(&source(module)).replace(" .", ".");
        let is_a_read = |rest: &&str| rest.starts_with(char::is_lowercase);
        let read = code.split("system.").skip(1).find(is_a_read).map(|rest| rest.split('(').next());
        assert_eq!(read, None, "{module} reads a System");
    }
}
