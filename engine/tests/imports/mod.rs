//! Imports run one way: in no folder of any crate do modules import each other in a circle.
//!
//! A module counts together with all that is inside it, and a name that is passed on counts for the module
//! that defines it. Any module may use what its own parent defines, and tests may use anything.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

type Name = Vec<String>;
/// Each module, with the paths that it imports.
type Modules = BTreeMap<Name, Vec<Name>>;

/// `a::{b, c::d}` gives `a::b` and `a::c::d`.
fn paths_in(tree: &str) -> Vec<Name> {
    let (mut paths, mut prefixes) = (Vec::new(), vec![String::new()]);
    for piece in tree.split_inclusive(['{', '}', ',', ';']) {
        let (text, mark) = piece.split_at(piece.len() - 1);
        let last = text.split_whitespace().next().unwrap_or_default();
        let path = prefixes.last().unwrap().clone() + last;
        match mark {
            "{" => prefixes.push(path),
            _ if last.is_empty() => {}
            _ => paths.push(path.split("::").map(String::from).collect()),
        }
        if mark == "}" {
            prefixes.pop();
        }
    }
    paths
}

fn imports_of(source: &str) -> Vec<Name> {
    let starts = ["\nuse ", "\npub use ", "\npub(crate) use ", "\npub(super) use "];
    let trees = starts.into_iter().flat_map(|start| source.split(start).skip(1));
    trees.flat_map(|rest| paths_in(rest.split_inclusive(';').next().unwrap())).collect()
}

fn read(folder: &Path, parent: &[String], modules: &mut Modules) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_string_lossy().into_owned();
        let name =
            if ["mod", "lib", "main"].contains(&&*stem) { parent.into() } else { [parent, &[stem]].concat() };
        if name.last().is_some_and(|last| last == "tests") {
            continue;
        } else if path.is_dir() {
            read(&path, &name, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            modules.entry(name).or_default().extend(imports_of(&fs::read_to_string(path).unwrap()));
        }
    }
}

/// The module that defines what a path names, unless it is another crate's.
fn resolve(modules: &Modules, from: &Name, path: &[String]) -> Option<Name> {
    let mut module = from.clone();
    for (position, part) in path.iter().enumerate() {
        let inner = [&module[..], std::slice::from_ref(part)].concat();
        match &**part {
            "crate" => module.clear(),
            "super" => _ = module.pop(),
            "self" => {}
            _ if modules.contains_key(&inner) => module = inner,
            _ if position == 0 => return None,
            _ => {
                let passed_on = modules[&module].iter().find(|import| import.last() == Some(part));
                return passed_on.map_or(Some(module.clone()), |import| resolve(modules, &module, import));
            }
        }
    }
    Some(module)
}

/// The imports between siblings that lie on a cycle.
fn cycles(modules: &Modules) -> Vec<String> {
    let mut edges = BTreeSet::new();
    for (from, imports) in modules {
        for to in imports.iter().filter_map(|path| resolve(modules, from, path)) {
            let parting = from.iter().zip(&to).position(|(one, other)| one != other);
            edges.extend(parting.map(|at| (from[..=at].join("::"), to[..=at].join("::"))));
        }
    }
    loop {
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let count = edges.len();
        edges.retain(|(from, to)| targets.contains(from) && sources.contains(to));
        if edges.len() == count {
            return edges.iter().map(|(from, to)| format!("{from} imports {to}")).collect();
        }
    }
}

#[test]
fn no_crate_has_a_cycle() {
    for name in ["terms", "storage", "datalog", "engine", "server", "client", "cli", "bench"] {
        let mut modules = Modules::new();
        read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src"), &[], &mut modules);
        assert_eq!(cycles(&modules), [""; 0], "in {name}");
    }
}

#[test]
fn a_cycle_is_found_through_a_name_that_is_passed_on() {
    let sources = [
        ("", "\npub use a::{A, Z};"),
        ("a", "\nuse crate::{b::B, c::C};"),
        ("b", "\nuse super::A;"),
        ("c", ""),
    ];
    let module = |(name, source): (&str, _)| {
        (name.split_terminator("::").map(String::from).collect(), imports_of(source))
    };
    assert_eq!(cycles(&sources.map(module).into()), ["a imports b", "b imports a"]);
}
