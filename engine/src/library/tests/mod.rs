//! Checks of the whole table of predicates. `RECORD=1` writes docs/builtins.md anew.

pub(super) mod fuzzing;

use std::{collections::BTreeMap, env, fmt::Write, fs};

use hornbase_storage::Clause;
use hornbase_terms::{Atom, Cell, Cells, Functor, atom};

use super::SYSTEM;
use crate::{
    arithmetic,
    compiler::{Instruction, body::connective, compile},
    machine::{Access, Body, Definition},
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

/// Visits the goals of a body that are compiled as calls, or in line.
fn each_goal(cells: &[Cell], goal: Cell, visit: &mut impl FnMut(Functor, &[Cell])) {
    if let Some((_, parts)) = connective(cells, goal) {
        return parts.into_iter().for_each(|part| each_goal(cells, part, visit));
    }
    match cells.as_callable(goal) {
        Some((atom::NOT | atom::ONCE, &[inner])) => each_goal(cells, inner, visit),
        Some((name, args)) => visit(Functor::new(name, args.len()), args),
        None => {}
    }
}

fn clauses() -> impl Iterator<Item = &'static Clause> {
    let of_predicate = |definition: &'static Definition| match &definition.body {
        Body::Prolog(clauses, _) => &clauses[..],
        Body::Native(_) => &[],
    };
    SYSTEM.predicates.values().flat_map(of_predicate).map(|clause| &**clause)
}

fn each_library_goal(mut visit: impl FnMut(&Clause, Functor, &[Cell])) {
    for clause in clauses() {
        let Some(body) = clause.body() else { continue };
        each_goal(clause.term().cells(), body, &mut |callee, args| visit(clause, callee, args));
    }
}

#[test]
fn the_library_calls_only_what_it_defines() {
    let mut missing = Vec::new();
    each_library_goal(|_, callee, _| {
        if !SYSTEM.predicates.contains_key(&callee) {
            missing.push(format!("{callee:?}"));
        }
    });
    // A name that the library lacks falls through to the program, which is how these hooks are called.
    missing.retain(|name| !["attr_unify_hook/2", "attribute_goals/3"].contains(&name.as_str()));
    assert_eq!(missing, [""; 0]);
}

/// A goal that stays a term runs in the program's scope, where any other name could be the program's.
#[test]
fn goals_that_the_library_passes_as_terms_have_reserved_names() {
    let is_reserved = |name: Functor| {
        [Atom::of_char('^'), atom::NIL].contains(&name.name())
            || (name.arity()..=name.arity() + 3)
                .any(|arity| SYSTEM.is_reserved(Functor::new(name.name(), arity)))
    };
    let mut open = Vec::new();
    each_library_goal(|clause, callee, args| {
        let signature = SYSTEM.predicates.get(&callee).map_or("", |definition| definition.signature);
        let parameters = signature.split_once('(').map_or("", |(_, parameters)| parameters).split(", ");
        for (_, &goal) in parameters.zip(args).filter(|(parameter, _)| parameter.starts_with(':')) {
            each_goal(clause.term().cells(), goal, &mut |name, _| {
                if !is_reserved(name) {
                    open.push(format!("{name:?} in {:?}", clause.functor()));
                }
            });
        }
    });
    assert_eq!(open, [""; 0]);
}

/// An interpreted clause would run in the program's scope.
#[test]
fn every_clause_of_the_library_is_compiled() {
    for clause in clauses() {
        let code = compile(clause.term());
        assert!(!matches!(code.instructions[..], [Instruction::Interpret { .. }]), "{:?}", clause.functor());
    }
}
