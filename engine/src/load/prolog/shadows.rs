//! Finds where a program may mistake the library's predicate for its own of the same name, or the reverse.

use hashbrown::HashSet;
use hornbase_terms::{Cell, Cells, Functor, atom, write::indicator};

use crate::{
    catalog::{declaration::Declaration, stored},
    compiler::each_call,
    diagnostics::messages::show,
    error::Result,
    library::SYSTEM,
    load::report::Report,
    machine::Machine,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    Call,
    Assert,
    Retract,
}

struct FirstUse {
    functor: Functor,
    how: Use,
    file: Option<String>,
    line: u64,
}

/// What a program does with names that the library has. The library holds their atoms.
#[derive(Default)]
pub struct Shadows {
    seen: HashSet<(Functor, Use)>,
    first_uses: Vec<FirstUse>,
}

impl Shadows {
    /// `goal` is a directive, or the body of a rule.
    pub fn note(&mut self, cells: &[Cell], goal: Cell, file: &Option<String>, line: u64) {
        each_call(cells, goal, |called, args| {
            self.add(called, Use::Call, file, line);
            let (how, clause) = match (&*called.name().text(), args) {
                ("assert" | "asserta" | "assertz", &[clause, ..]) => (Use::Assert, clause),
                ("retract" | "retractall", &[clause]) => (Use::Retract, clause),
                _ => return,
            };
            let head = cells.args_of(clause, atom::NECK).map_or(clause, |[head, _]| head);
            if let Some(changed) = cells.functor_of(head) {
                self.add(changed, how, file, line);
            }
        });
    }

    fn add(&mut self, functor: Functor, how: Use, file: &Option<String>, line: u64) {
        if SYSTEM.is_in_library(functor) && self.seen.insert((functor, how)) {
            self.first_uses.push(FirstUse { functor, how, file: file.clone(), line });
        }
    }

    pub fn warn(&self, m: &mut Machine, report: &mut Report) -> Result<()> {
        for FirstUse { functor, how, file, line } in &self.first_uses {
            let message = match how {
                Use::Retract => comes_back(m, *functor),
                Use::Call if !self.seen.contains(&(*functor, Use::Assert)) => stays_hidden(m, *functor)?,
                Use::Call | Use::Assert => None,
            };
            if let Some(message) = message {
                report.file.clone_from(file);
                report.warn(*line, message);
            }
        }
        report.file = None;
        Ok(())
    }
}

/// For a predicate that the program empties, and may expect to fail then.
fn comes_back(m: &Machine, functor: Functor) -> Option<String> {
    if m.program.system.is_reserved(functor) || m.context.settings.is_declared(functor) {
        return None;
    }
    let name = indicator(functor);
    Some(format!(
        "{name} is the library's whenever it has no clauses; add `:- dynamic {name}.` to make it fail"
    ))
}

/// For a predicate that the program calls, and that nothing but a declaration defines.
fn stays_hidden(m: &mut Machine, functor: Functor) -> Result<Option<String>> {
    let is_empty = m.relation(functor).is_some_and(|relation| m.context.txn.summary(relation).clauses == 0);
    if !is_empty {
        return Ok(None);
    }
    let mut declarations = stored::declarations(&mut m.context.txn, Some(functor))?;
    declarations.retain(|stored| stored.declaration.predicate() == Some(functor));
    let is_filled_by_queries = declarations
        .iter()
        .any(|stored| matches!(stored.declaration, Declaration::Askable(_) | Declaration::SetDefinition(_)));
    let Some(first) = declarations.first().filter(|_| !is_filled_by_queries) else { return Ok(None) };
    let declaration = show(first.goal.cells(), first.goal.root(), &m.context.settings.syntax.operators);
    Ok(Some(format!(
        "{} has no clauses, and its declaration hides the library's; to call that, remove `:- {declaration}.`",
        indicator(functor)
    )))
}
