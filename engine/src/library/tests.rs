//! Checks of the whole table of predicates. `RECORD=1` writes docs/builtins.md anew.

use std::{collections::BTreeMap, env, fmt::Write, fs};

use hornbase_terms::{Cell, Cells, Functor, atom};

use super::SYSTEM;
use crate::{
    arithmetic,
    compiler::body::connective,
    machine::{Access, Body},
};

const OPENING: &str = "\
# Built-in predicates

Every predicate here is always there: nothing has to be imported. A program may define its own in
place of any that is not marked ISO. [The language](language.md) has the rules that apply to all.

An argument marked `+` must be bound, `-` is a result, `?` may be either, `@` is only looked at, `:` is
a goal, and `!` is changed in place. A nonterminal is shown with its two list arguments.

This page is made from the source: `RECORD=1 cargo test -p hornbase-engine --lib reference`.
";

fn page() -> String {
    let mut families: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for (functor, definition) in SYSTEM.predicates.iter().filter(|(_, definition)| definition.is_described())
    {
        families.entry(definition.family).or_default().push((
            functor.name().text().to_string(),
            functor.arity(),
            definition,
        ));
    }
    let mut page = format!("{OPENING}\n");
    for family in families.keys().chain(&["Arithmetic functions"]) {
        writeln!(page, "- [{family}](#{})", family.to_lowercase().replace(',', "").replace(' ', "-"))
            .unwrap();
    }
    for (family, mut rows) in families {
        writeln!(page, "\n## {family}\n\n| Predicate | | What it does |\n|---|---|---|").unwrap();
        rows.sort_by(|one, other| (&one.0, one.1).cmp(&(&other.0, other.1)));
        for (_, _, definition) in rows {
            let [signature, summary] =
                [definition.signature, definition.summary].map(|text| text.replace('|', "\\|"));
            let mark = if definition.access == Access::Iso { "ISO" } else { "" };
            writeln!(page, "| `{signature}` | {mark} | {summary} |").unwrap();
        }
    }
    let functions: Vec<_> =
        arithmetic::functions().map(|(name, arity)| format!("`{name}/{arity}`")).collect();
    page += "\n## Arithmetic functions\n\n";
    page + &functions.chunks(8).map(|line| line.join(", ")).collect::<Vec<_>>().join(",\n") + ".\n"
}

#[test]
fn the_reference_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/builtins.md");
    if env::var_os("RECORD").is_some() {
        fs::write(path, page()).unwrap();
    }
    let kept = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(kept == page(), "docs/builtins.md is out of date: run this test with RECORD=1");
}

/// Adds the calls in a body that nothing defines. A closure may be called with more arguments.
fn undefined_calls(cells: &[Cell], goal: Cell, is_closure: bool, missing: &mut Vec<String>) {
    if let Some((_, parts)) = connective(cells, goal) {
        return parts.into_iter().for_each(|part| undefined_calls(cells, part, false, missing));
    }
    let Some((name, args)) = cells.as_callable(goal) else { return };
    let most = args.len() + if is_closure { 8 } else { 0 };
    if !(args.len()..=most).any(|arity| SYSTEM.predicates.contains_key(&Functor::new(name, arity))) {
        missing.push(format!("{name:?}/{}", args.len()));
    }
    for &arg in args {
        match cells.args_of(arg, atom::OWN) {
            Some([closure]) => undefined_calls(cells, closure, true, missing),
            None if matches!(name, atom::NOT | atom::ONCE) => undefined_calls(cells, arg, false, missing),
            None => {}
        }
    }
}

#[test]
fn the_library_calls_only_what_it_defines() {
    let mut missing = Vec::new();
    for definition in SYSTEM.predicates.values() {
        let Body::Prolog(clauses, _) = &definition.body else { continue };
        for (cells, body) in clauses.iter().filter_map(|clause| Some((clause.term().cells(), clause.body()?)))
        {
            undefined_calls(cells, body, false, &mut missing);
        }
    }
    // A name that the library lacks falls through to the program, which is how these hooks are called.
    missing.retain(|name| !["attr_unify_hook/2", "attribute_goals/3"].contains(&name.as_str()));
    assert_eq!(missing, [""; 0]);
}
