//! The layout's rules: a module imports only from the rows above its own, no engine imports another,
//! and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const ROWS: &[&[&str]] = &[
    &["trusted"],
    &["settings"],
    &["formats", "math"],
    &["simulate", "sets"],
    &["engine"],
    &["portfolio"],
    &["report"],
    &["api"],
    &["cli"],
];
/// The checker computes with another number library than the analyzer.
const ANALYZERS_LIBRARIES: [&str; 2] = ["malachite", "nalgebra"];

/// A module or an item, from the crate's root.
type Name = Vec<String>;

/// The code of each module, without comments and tests.
struct Tree(BTreeMap<Name, String>);

fn name(path: &str) -> Name {
    path.split("::").map(|part| part.trim().to_string()).filter(|part| !part.is_empty()).collect()
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter: char| !letter.is_alphanumeric() && letter != '_' && letter != ':')
}

/// The paths in the tree of a `use`, such as `a::{b, c::{self, d as e}}`.
fn flatten(tree: &str) -> Vec<Name> {
    let (mut found, mut prefixes) = (Vec::new(), vec![String::new()]);
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let own = piece.trim_end_matches(['{', '}', ',']).split(" as ").next().unwrap().trim();
        let path = format!("{}{}", prefixes.last().unwrap(), if own == "self" { "" } else { own });
        if piece.ends_with('{') {
            prefixes.push(path);
        } else if !own.is_empty() {
            found.push(name(&path));
        }
        prefixes.truncate(prefixes.len() - usize::from(piece.ends_with('}')));
    }
    found
}

/// The paths that `code` imports, each with whether it is exported again, and the rest of the code.
fn uses(code: &str) -> (Vec<(Name, bool)>, String) {
    let (mut found, mut rest) = (Vec::new(), String::new());
    for statement in code.split_inclusive(';') {
        let start = statement.match_indices("use ").map(|own| own.0).find(|at| {
            let before = statement[..*at].rsplit('\n').next().unwrap().trim();
            before.is_empty() || before.starts_with("pub")
        });
        let (before, tree) = statement.split_at(start.unwrap_or(statement.len()));
        let is_exported = before.rsplit('\n').next().unwrap().contains("pub");
        let paths = tree.strip_prefix("use ").map(|tree| flatten(tree.trim_end_matches(';')));
        found.extend(paths.into_iter().flatten().map(|path| (path, is_exported)));
        rest += before;
    }
    (found, rest)
}

impl Tree {
    fn read(&mut self, path: &Path, module: &[String]) {
        let stem = path.file_stem().unwrap().to_string_lossy().into_owned();
        let is_root = ["src", "lib", "mod"].contains(&&*stem);
        let own = [module, &Vec::from_iter((!is_root).then(|| stem.clone()))].concat();
        match fs::read_dir(path) {
            _ if stem.ends_with("tests") || ["main", "testing"].contains(&&*stem) => {}
            Ok(entries) => entries.for_each(|entry| self.read(&entry.unwrap().path(), &own)),
            Err(_) if path.extension().is_some_and(|extension| extension == "rs") => {
                let text = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
                let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
                let code = Vec::from_iter(lines.filter(|line| !line.trim_start().starts_with("//")));
                self.0.insert(own, code.join("\n"));
            }
            Err(_) => {}
        }
    }

    /// The module that defines what `path` names in `module`, unless that is in another crate.
    fn home(&self, module: &[String], path: &[String]) -> Option<Name> {
        let (first, rest) = path.split_first()?;
        let child = [module, &path[..1]].concat();
        let import = || {
            let imports = uses(&self.0[module]).0;
            imports
                .into_iter()
                .map(|own| own.0)
                .find(|own| own.len() > 1 && own.last() == Some(first) && own[0] != *first)
        };
        let within = |module: &[String]| match rest {
            [] => None,
            _ => self.home(module, rest).or(Some(module.to_vec())),
        };
        match first.as_str() {
            "crate" => within(&[]),
            "self" => within(module),
            "super" => within(&module[..module.len() - 1]),
            _ if self.0.contains_key(&child) && !rest.is_empty() => within(&child),
            _ if self.0.contains_key(&child) => Some(child),
            _ => self.home(module, &[&import()?, rest].concat()),
        }
    }

    /// The modules whose items `module` uses. Exporting an item again is no use of it.
    fn imports(&self, module: &[String]) -> BTreeSet<Name> {
        // A visibility names a module without using it.
        let (imports, code) = uses(&self.0[module].replace("pub(in ", "pub(in_"));
        let is_used = |path: &Name| {
            words(&code)
                .any(|word| name(word).first() == path.last() && !code.contains(&format!("mod {word};")))
        };
        let imports = imports.into_iter().filter(|(path, is_exported)| !is_exported || is_used(path));
        let inline = words(&code).filter(|word| word.contains("::")).map(name);
        let paths = BTreeSet::from_iter(imports.map(|own| own.0).chain(inline));
        paths.iter().filter_map(|path| self.home(module, path)).filter(|home| home != module).collect()
    }

    fn faults(&self) -> Vec<String> {
        let modules = self.0.keys().filter(|module| !module.is_empty());
        let mut graph = BTreeMap::from_iter(modules.map(|module| (module, self.imports(module))));
        let row = |module: &Name| {
            ROWS.iter().position(|row| module.first().is_some_and(|own| row.contains(&own.as_str())))
        };
        // An engine is a folder of `engine` that implements the trait.
        let engine = |module: &Name| {
            let folder = module.get(..2).filter(|own| own[0] == "engine")?;
            self.0[folder].contains("impl Engine for").then(|| folder.to_vec())
        };
        let mut faults = Vec::new();
        for (&module, imports) in &graph {
            let own = row(module).unwrap_or_else(|| panic!("give {module:?} a row"));
            for other in imports {
                let is_above = row(other).is_some_and(|row| row < own) || other.first() == module.first();
                let is_other_engine = engine(other).is_some_and(|other| {
                    module[0] == "engine" && module.len() > 1 && Some(other) != engine(module)
                });
                faults
                    .extend((!is_above || is_other_engine).then(|| format!("{module:?} imports {other:?}")));
            }
            let is_checker = module.starts_with(&name("trusted::check"))
                || module.starts_with(&name("trusted::enclosure"));
            if is_checker && ANALYZERS_LIBRARIES.iter().any(|library| self.0[module].contains(library)) {
                faults.push(format!("{module:?} computes with one of the analyzer's libraries"));
            }
        }
        // What is left when modules with no imports or no importers have gone lies on a circle.
        let is_loose = |graph: &BTreeMap<&Name, BTreeSet<Name>>, module: &Name| {
            graph[module].iter().all(|other| !graph.contains_key(other))
                || graph.values().all(|own| !own.contains(module))
        };
        while let Some(module) = graph.keys().copied().find(|module| is_loose(&graph, module)) {
            graph.remove(module);
        }
        faults.extend(graph.keys().map(|module| format!("{module:?} is on a circle")));
        faults
    }
}

#[test]
fn the_source_keeps_the_rules() {
    let mut tree = Tree(BTreeMap::new());
    tree.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
    assert!(
        tree.imports(&name("portfolio::search")).contains(&name("engine::task")),
        "imports are not found"
    );
    let faults = tree.faults();
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn each_rule_can_be_broken() {
    let cases = [
        ("engine::a", "use crate::math::{lp::Lp, Int};", ""),
        ("math", "use crate::engine::{self, Task};", "imports [\"engine\"]"),
        ("math", "fn f() { crate::engine::a::f(); }", "imports [\"engine\", \"a\"]"),
        ("engine::a", "use super::b::B;", "imports [\"engine\", \"b\"]"),
        ("math::lp", "use super::Int;", ""),
        ("math::int", "use super::lp::Lp;", "circle"),
    ];
    for (module, added, fault) in cases {
        let files = [
            ("", ""),
            ("math", "pub use int::Int;"),
            ("math::int", ""),
            ("math::lp", "use crate::math::Int;"),
            ("engine", ""),
            ("engine::a", "impl Engine for A {}"),
            ("engine::b", "impl Engine for B {}"),
        ];
        let file = |(path, code): (&str, &str)| {
            (name(path), format!("{}\n{code}", if path == module { added } else { "" }))
        };
        let faults = Tree(files.map(file).into()).faults().join("\n");
        assert!(
            faults.contains(fault) && faults.is_empty() == fault.is_empty(),
            "{module}: {added}: {faults}"
        );
    }
}
