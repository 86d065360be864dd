//! Each module imports only from the rows above its own, and the checker from fewer still.

use std::fs;
use std::path::{Path, PathBuf};

const ROWS: &[&[&str]] = &[
    &["exact", "limits", "files"],
    &["polyhedra"],
    &["model", "settings", "error"],
    &["affine", "polynomial", "formats", "certificate"],
    &["check", "states"],
    &["cone", "flowpipe", "taylor"],
    &["reach", "witness", "prove"],
    &["strategy"],
    &["api", "report"],
    &["cli"],
];
/// Within a row: the reports describe the results, and the results offer their reports.
const PARTNERS: &[(&str, &str)] = &[("api", "report"), ("report", "api")];
/// The checker reads the model's numbers through these types, and computes with its own.
const CHECKER: &[&str] = &[
    "check",
    "model",
    "certificate",
    "limits",
    "error",
    "exact::Number",
    "exact::Rational",
    "exact::Relation",
];

fn source_files(path: PathBuf, found: &mut Vec<PathBuf>) {
    if path.file_stem().is_some_and(|stem| stem.to_string_lossy().ends_with("tests")) {
        return;
    }
    match fs::read_dir(&path) {
        Ok(entries) => entries.for_each(|entry| source_files(entry.unwrap().path(), found)),
        Err(_) => found.push(path),
    }
}

/// The paths from the crate's root that a file mentions, each up to its second part.
fn imports(code: &str, depth: usize) -> Vec<String> {
    let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let mut found = Vec::new();
    for path in code.split("crate::").skip(1) {
        if let Some(list) = path.strip_prefix('{') {
            found.extend(list.split('}').next().unwrap().split(',').map(|item| item.trim().to_string()));
            found.retain(|item| !item.is_empty());
            continue;
        }
        let (module, rest) = path.split_at(path.find(|letter| !is_name(letter)).unwrap());
        let items = match rest.strip_prefix("::") {
            Some(list) if list.starts_with('{') => list.split('}').next().unwrap(),
            Some(item) => item.split(|letter| !is_name(letter)).next().unwrap(),
            None => "",
        };
        let items = items.split(',').map(|item| item.trim_matches(|letter| !is_name(letter)));
        found.extend(
            items
                .filter(|item| !item.is_empty() || !rest.starts_with("::{"))
                .map(|item| format!("{module}::{item}")),
        );
    }
    found
}

fn may_import(own: &str, path: &str) -> bool {
    let module = path.split("::").next().unwrap();
    let row = |module: &str| ROWS.iter().position(|row| row.contains(&module));
    let own_row = row(own).unwrap_or_else(|| panic!("give the module `{own}` a row"));
    match (own, row(module)) {
        ("check", _) => CHECKER.contains(&module) || CHECKER.contains(&path),
        (_, Some(other)) => other < own_row || module == own || PARTNERS.contains(&(own, module)),
        // The public items at the root come from any row.
        (_, None) => own == "cli",
    }
}

#[test]
fn modules_import_only_from_the_rows_above() {
    let (root, mut files) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), Vec::new());
    source_files(root.clone(), &mut files);
    let (mut faults, mut count) = (Vec::new(), 0);
    for file in files.iter().filter(|file| !file.ends_with("lib.rs") && !file.ends_with("main.rs")) {
        let name = file.strip_prefix(&root).unwrap().with_extension("");
        let own = name.iter().next().unwrap().to_str().unwrap();
        let text = fs::read_to_string(file).unwrap().replace("\r\n", "\n");
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code = lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
        let paths = imports(&code, name.iter().filter(|part| *part != "mod").count());
        count += paths.len();
        faults.extend(
            paths.iter().filter(|path| !may_import(own, path)).map(|path| format!("{name:?}: {path}")),
        );
        if own == "check" && ["malachite", "nalgebra"].iter().any(|name| code.contains(name)) {
            faults.push(format!("{name:?} computes with one of the analyzer's libraries"));
        }
    }
    assert!(count > files.len(), "the imports were not found");
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_rule_sees_each_way_to_import() {
    let code = "use crate::exact::{Int, Relation};\nuse super::super::cone::Flow;\ncrate::model::f();\nuse crate::{limits, prove};";
    let verdicts: Vec<_> = imports(code, 2).iter().map(|path| may_import("check", path)).collect();
    assert_eq!(verdicts, [false, true, false, true, true, false]);
    assert!(may_import("reach", "cone::Flow") && !may_import("cone", "reach::Graph"));
}
