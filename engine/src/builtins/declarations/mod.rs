//! Declarations about predicates, and how any declaration is stored.
//!
//! Declaring again replaces. When two sources declare the very same thing, each keeps a copy, so
//! that loading one of them again takes nothing from the other.

pub(super) mod flags;
pub(super) mod loading;
pub(super) mod operators;

use std::sync::Arc;

use hornbase_storage::{Clause, Found, Position};
use hornbase_terms::{Cell, Cells, Term, atom};

use crate::{
    catalog::{
        declaration::Declaration,
        parser::{DeclarationFault, Parser},
        stored::{self, DECLARED, Stored},
    },
    machine::{Machine, Outcome, Signal, builtins},
};

builtins! {
    Open Declares "dynamic(+Indicators)" => |m, [all]: [Cell; 1]| declare_each(m, "dynamic", all), "Makes predicates exist, so that they fail when they have no clauses.";
    Open Declares "discontiguous(+Indicators)" => |m, [all]: [Cell; 1]| declare_each(m, "discontiguous", all), "As `dynamic/1`: clauses may always stand apart.";
    Open Declares "multifile(+Indicators)" => |m, [all]: [Cell; 1]| declare_each(m, "multifile", all), "As `dynamic/1`: any source may add to any predicate.";
    Open Declares "thread_local(+Indicators)" => |m, [all]: [Cell; 1]| declare_each(m, "dynamic", all), "The same as `dynamic/1`.";
    Open Declares "dynamic(+Indicators, +Options)" => |m, [all, _]: [Cell; 2]| declare_each(m, "dynamic", all), "The same as `dynamic/1`.";
    Open Declares "residency(+Indicator, +Mode)" => |m, args: [Cell; 2]| declare_one(m, "residency", args), "Keeps a predicate in `memory`, on `disk`, or with only its `index` in memory.";
    Open Declares "index(+Indicator, +Options)" => |m, args: [Cell; 2]| declare_one(m, "index", args), "Chooses a predicate's index: `encoding/1`, `width/1`, `weight/1` and `depth/1`.";
    Open Declares "cache(+Indicator, +Policy)" => |m, args: [Cell; 2]| declare_one(m, "cache", args), "Caches a predicate's calls `always`, `never`, or where it pays: `auto`.";
    Open Declares "descriptors(+Indicator, +Positions)" => |m, args: [Cell; 2]| declare_one(m, "descriptors", args), "The arguments at these positions hold unordered sets.";
    Open Declares "table_columns(+Indicator, +Columns)" => |m, args: [Cell; 2]| declare_one(m, "table_columns", args), "The `Name` or `Name-Type` of each argument, for loading and exporting tables.";
    Open Declares "table(+Predicates)" => table, "Makes recursion end, with the answers as a set. Each is an indicator, or a head with modes.";
    Open Declares "auto_table" => auto_table, "Tables every recursive predicate that has no side effect.";
    Open Declares "set_definition(+Indicators)" => |m, [all]: [Cell; 1]| declare_each(m, "set_definition", all), "Lets `set_mode/2` fill these predicates.";
    Open Declares "askable(+Indicators)" => |m, [all]: [Cell; 1]| declare_each(m, "askable", all), "A goal of these that no fact and no denial settles stops the query with a question.";
    Open Declares "constraint(+Name, :Goal)" => constraint, "A commit after which Goal has an answer is refused.";
    Open Declares "undeclare(+Declaration)" => undeclare, "Removes the declarations that unify with this one.";
    Open Pure "current_declaration(?Declaration)" => current_declaration, "A declaration, operator or flag that the database stores.";
}

fn raise(m: &mut Machine, fault: DeclarationFault) -> Signal {
    match fault {
        DeclarationFault::Type(expected, culprit) => m.expected(expected, culprit),
        DeclarationFault::Domain(domain, culprit) => m.domain_error(domain, culprit),
        DeclarationFault::Range(most, culprit) => {
            let range = m.compound("between", &[Cell::int(1), Cell::int(most)]);
            m.error_of("domain_error", &[], &[range, culprit])
        }
        DeclarationFault::TooManyArguments => m.representation_error("max_procedure_arity"),
    }
}

fn parse<T>(
    m: &mut Machine,
    read: impl FnOnce(Parser<'_>) -> Result<T, DeclarationFault>,
) -> Result<T, Signal> {
    read(Parser { cells: &m.core.heap }).map_err(|fault| raise(m, fault))
}

/// The items of a list or a conjunction, without any options after `as`.
fn items(m: &mut Machine, all: Cell) -> Result<Vec<Cell>, Signal> {
    m.export(all)?;
    let (mut pending, mut found) = (vec![all], Vec::new());
    while let Some(term) = pending.pop() {
        let term = m.core.without_module(term);
        match m.core.heap.as_callable(term) {
            Some((atom::COMMA | atom::DOT, &[first, rest])) => pending.extend([rest, first]),
            Some((name, &[inner, _])) if &*name.text() == "as" => pending.push(inner),
            Some((atom::NIL, [])) => {}
            _ => found.push(term),
        }
    }
    Ok(found)
}

fn indicators(m: &mut Machine, all: Cell) -> Result<Vec<Cell>, Signal> {
    let plain = |m: &mut Machine, item| {
        parse(m, |parser| parser.indicator(item)).map(|functor| m.core.indicator(functor))
    };
    items(m, all)?.into_iter().map(|item| plain(m, item)).collect()
}

fn table(m: &mut Machine, [all]: [Cell; 1]) -> Outcome {
    for item in items(m, all)? {
        let (functor, modes) = parse(m, |parser| parser.tabled(item))?;
        let predicate = if modes.is_empty() { m.core.indicator(functor) } else { item };
        let goal = m.compound("table", &[predicate]);
        declare(m, goal)?;
    }
    Ok(true)
}

fn constraint(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    let goal = m.compound("constraint", &args);
    declare(m, goal)
}

fn auto_table(m: &mut Machine, []: [Cell; 0]) -> Outcome {
    let goal = m.atom("auto_table");
    declare(m, goal)
}

/// Terms that match how these predicates are tabled, with modes or without.
fn table_patterns(m: &mut Machine, all: Cell) -> Result<Vec<Cell>, Signal> {
    let mut patterns = Vec::new();
    for item in items(m, all)? {
        let (functor, _) = parse(m, |parser| parser.tabled(item))?;
        let modes: Vec<Cell> = (0..functor.arity()).map(|_| m.core.heap.var()).collect();
        let forms = [m.core.indicator(functor), m.core.heap.compound(functor.name(), &modes)];
        patterns.extend(forms.map(|form| m.compound("table", &[form])));
    }
    Ok(patterns)
}

fn declare_each(m: &mut Machine, kind: &str, all: Cell) -> Outcome {
    for indicator in indicators(m, all)? {
        let goal = m.compound(kind, &[indicator]);
        declare(m, goal)?;
    }
    Ok(true)
}

fn declare_one(m: &mut Machine, kind: &str, [indicator, value]: [Cell; 2]) -> Outcome {
    let functor = parse(m, |parser| parser.indicator(indicator))?;
    let indicator = m.core.indicator(functor);
    let goal = m.compound(kind, &[indicator, value]);
    declare(m, goal)
}

/// Operators and flags are stored only by a load. In a query they last for that query.
fn declare(m: &mut Machine, goal: Cell) -> Outcome {
    let term = m.export(goal)?;
    let declaration = parse(m, |parser| Declaration::parse(parser.cells, goal))?;
    if let Some(functor) = declaration.predicate() {
        m.define_for_commit(functor)?;
        if let Declaration::Descriptors(_, positions) = &declaration {
            m.sort_stored_sets(functor, positions)?;
        }
        store(m, &declaration, &term)?;
        m.writer().update_layout(functor)?;
        m.writer().note_declaration(functor);
    } else if let Declaration::AutoTable(_) = declaration {
        store(m, &declaration, &term)?;
        m.program.reconsider_tabling();
    } else if m.context.settings.loading.is_some() || matches!(declaration, Declaration::Constraint(..)) {
        store(m, &declaration, &term)?;
    }
    // Some settings are searched, or copied, each time that one is made.
    m.tick(256)?;
    m.context.settings.apply(&declaration);
    m.apply_flags();
    Ok(true)
}

fn store(m: &mut Machine, declaration: &Declaration, goal: &Term) -> Result<(), Signal> {
    m.context.intend_write()?;
    let kind = |goal: &Term| goal.cells().functor_of(goal.root());
    let (subject, mut is_stored) = (declaration.subject(), false);
    for old in stored::declarations(&mut m.context.txn, Some(subject))? {
        if old.declaration == *declaration {
            let relation = m.writer().define(*DECLARED)?;
            let owner = m.context.txn.origin(relation, old.id)?.and_then(|origin| origin.source);
            is_stored |= owner == m.context.origin.as_ref().and_then(|origin| origin.source.clone());
        } else if kind(&old.goal) == kind(goal) {
            remove(m, &old)?;
        }
    }
    if !is_stored {
        let args = [subject.name().into(), Cell::int(subject.arity() as i64), m.core.import(goal)];
        let fact = m.core.heap.compound(DECLARED.name(), &args);
        let fact = Arc::new(Clause::new(Term::copy(&m.core.heap, fact)));
        m.writer().assert_from_goal(fact, Position::Last)?;
    }
    if declaration.is_general() {
        m.context.settings.note_stored(&mut m.context.txn, subject)?;
    }
    Ok(())
}

fn remove(m: &mut Machine, stored: &Stored) -> Outcome {
    let relation = m.writer().define(*DECLARED)?;
    m.remove_clause(relation, &Found::Row(stored.id))
}

fn undeclare(m: &mut Machine, [pattern]: [Cell; 1]) -> Outcome {
    m.context.intend_write()?;
    let Some((name, args)) = m.core.heap.as_callable(pattern) else {
        return Err(m.expected("callable", pattern));
    };
    let patterns = match (&*name.text(), args) {
        ("table", &[all]) if !m.core.heap.resolve(all).is_var() => table_patterns(m, all)?,
        ("dynamic" | "discontiguous" | "multifile" | "set_definition" | "askable", &[all])
            if !m.core.heap.resolve(all).is_var() =>
        {
            indicators(m, all)?
                .into_iter()
                .map(|indicator| m.core.heap.compound(name, &[indicator]))
                .collect()
        }
        // The predicate or the name alone is enough to say which.
        (
            "residency" | "cache" | "index" | "descriptors" | "table_columns" | "constraint",
            &[indicator] | &[indicator, _],
        ) => {
            let any = m.core.heap.var();
            vec![m.core.heap.compound(name, &[indicator, any])]
        }
        ("op", [_, _, _])
        | ("set_prolog_flag", [_, _])
        | ("auto_table", [])
        | ("dynamic" | "discontiguous" | "multifile" | "set_definition" | "askable" | "table", [_]) => {
            vec![pattern]
        }
        _ => return Err(m.domain_error("declaration", pattern)),
    };
    // All are found first, as an interruption between two removals would leave the settings behind.
    let (mut found, mut ids) = (Vec::new(), hashbrown::HashSet::new());
    for pattern in patterns {
        for old in stored::candidates(&mut m.context.txn, &m.core.heap, pattern)? {
            let goal = m.core.import(&old.goal);
            m.tick(1)?;
            if m.unifier(pattern, goal)?.is_some() && ids.insert(old.id) {
                found.push(old);
            }
        }
    }
    for old in &found {
        remove(m, old)?;
    }
    let forgotten = m.writer().forget_declarations(&found);
    m.apply_flags();
    forgotten.map(|()| true)
}

fn current_declaration(m: &mut Machine, [declaration]: [Cell; 1]) -> Outcome {
    m.note_read(*DECLARED, &[]);
    let all = stored::candidates(&mut m.context.txn, &m.core.heap, declaration)?;
    let mut seen = hashbrown::HashSet::new();
    let goals: Vec<Cell> =
        all.iter().filter(|old| seen.insert(&old.goal)).map(|old| m.core.import(&old.goal)).collect();
    m.solutions(declaration, goals)
}
