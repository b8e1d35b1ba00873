//! Prolog text that loads back to the same database.
//!
//! Operators and declarations come first, as clauses depend on them. Expansion hooks come after the
//! clauses, which have been expanded once already, and flags come last, as the text is written for
//! their defaults.

use std::sync::Arc;

use hashbrown::HashSet;
use hornbase_storage::Transaction;
use hornbase_terms::{
    Atom, Build, Cell, Cells, Fixity, Functor, Operators, Syntax, Term, TooLarge, atom,
    write::{Options, VariableNames, write_full_stop, write_named},
};

use super::{MAX_BYTES, too_large};
use crate::{
    catalog::{
        Settings,
        declaration::Declaration,
        stored::{self, Stored},
    },
    error::Result,
    term_names::letter_variables,
};

const STYLE: Options = Options { spacing: true, ..Options::QUOTED };

/// The text before the clauses and after them, and the syntax that holds between. It also puts `predicates` in the order to write them.
pub fn frame(
    txn: &mut Transaction,
    predicates: &mut [Functor],
    is_whole: bool,
) -> Result<(String, String, Arc<Syntax>)> {
    predicates.sort_by_key(|functor| matches!(&*functor.name().text(), "term_expansion" | "goal_expansion"));
    let wanted: HashSet<Functor> = predicates.iter().copied().collect();
    let (mut declarations, mut seen) = (stored::declarations(txn, None)?, HashSet::new());
    declarations.retain(|stored| seen.insert(stored.goal.clone()));
    declarations.sort_by_key(
        |stored| matches!(&stored.declaration, Declaration::Flag(name, _) if &*name.text() == "iso"),
    );
    let (mut before, mut after, mut settings) = (String::new(), String::new(), Settings::default());
    for &functor in predicates.iter() {
        let is_empty = txn.relation(functor).is_some_and(|relation| txn.summary(relation).clauses == 0);
        let indicator =
            Term::compound("/", [Term::atom(&functor.name().text()), Term::from(functor.arity())]);
        let goal = Term::compound("dynamic", [indicator]);
        if is_empty && !seen.contains(&goal) {
            write_directive(&mut before, &goal, &settings)?;
        }
    }
    let (flags, others): (Vec<_>, Vec<_>) =
        declarations.iter().partition(|stored| matches!(stored.declaration, Declaration::Flag(..)));
    for Stored { goal, declaration, .. } in others {
        let is_wanted = declaration.predicate().is_none_or(|functor| wanted.contains(&functor));
        if is_wanted {
            write_directive(&mut before, goal, &settings)?;
            settings.apply(declaration);
        }
    }
    flags
        .iter()
        .filter(|_| is_whole)
        .try_for_each(|stored| write_directive(&mut after, &stored.goal, &settings))?;
    Ok((before, after, settings.syntax))
}

fn write_directive(out: &mut String, goal: &Term, settings: &Settings) -> Result<()> {
    write_goal(out, goal.cells(), goal.root(), &settings.syntax.operators).map_err(too_large)?;
    out.push('\n');
    Ok(())
}

fn write_goal(out: &mut String, cells: &[Cell], goal: Cell, operators: &Operators) -> Result<(), TooLarge> {
    let is_usual = has_priority(operators, atom::NECK, Fixity::Prefix, 1200);
    out.push_str(if is_usual { ":- " } else { ":-(" });
    write_part(
        out,
        cells,
        goal,
        operators,
        if is_usual { 1199 } else { 999 },
        &mut letter_variables(cells, goal, true),
    )?;
    out.push_str(if is_usual { "" } else { ")" });
    write_full_stop(out);
    Ok(())
}

fn has_priority(operators: &Operators, name: Atom, fixity: Fixity, priority: u16) -> bool {
    operators.get(name, fixity).is_some_and(|operator| operator.priority == priority)
}

pub fn write_clause(
    out: &mut String,
    cells: &[Cell],
    clause: Cell,
    operators: &Operators,
) -> Result<(), TooLarge> {
    let is_misread = |(name, args): (Atom, &[Cell])| {
        matches!((&*name.text(), args.len()), ("end_of_file", 0) | (":-" | "?-", 1) | ("-->" | "=>", 2))
    };
    if cells.as_callable(clause).is_some_and(is_misread) {
        let (mut heap, name) = (cells.to_vec(), Term::atom("assertz"));
        // Only as the head of a rule does `assertz/1` take an arrow for a plain name.
        let is_arrow = cells.functor_of(clause).is_some_and(|functor| &*functor.name().text() == "=>");
        let clause = if is_arrow { heap.compound(atom::NECK, &[clause, atom::TRUE.into()]) } else { clause };
        let goal = heap.compound(name.root().as_atom().expect("it is an atom"), &[clause]);
        return write_goal(out, &heap, goal, operators);
    }
    let names = &mut letter_variables(cells, clause, true);
    match cells
        .args_of(clause, atom::NECK)
        .filter(|_| has_priority(operators, atom::NECK, Fixity::Infix, 1200))
    {
        None => write_part(out, cells, clause, operators, 1200, names)?,
        Some([head, mut body]) => {
            write_part(out, cells, head, operators, 999, names)?;
            out.push_str(" :-\n    ");
            while let Some([goal, rest]) = cells.args_of(body, atom::COMMA) {
                write_part(out, cells, goal, operators, 999, names)?;
                out.push_str(",\n    ");
                body = rest;
            }
            write_part(out, cells, body, operators, 999, names)?;
        }
    }
    write_full_stop(out);
    Ok(())
}

fn write_part(
    out: &mut String,
    cells: &[Cell],
    term: Cell,
    operators: &Operators,
    priority: u16,
    names: &mut VariableNames,
) -> Result<(), TooLarge> {
    let is_operator = cells.resolve(term).as_atom().is_some_and(|name| operators.is_operator(name));
    out.push_str(if is_operator { "(" } else { "" });
    write_named(
        out,
        cells,
        term,
        operators,
        &Options { priority, limit: MAX_BYTES.saturating_sub(out.len()), ..STYLE },
        names,
    )?;
    out.push_str(if is_operator { ")" } else { "" });
    Ok(())
}
