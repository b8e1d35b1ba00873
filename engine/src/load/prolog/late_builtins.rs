//! Predicates that older systems lacked, and that their programs therefore define for themselves.
//!
//! The standard reserves them now. Such a definition is passed over, so that the program still loads.

use hashbrown::HashSet;
use hornbase_terms::{Cells, Functor, Term, atom, write::indicator};

use crate::load::report::Report;

const LATECOMERS: &[(&str, usize)] = &[
    ("\\=", 2),
    ("callable", 1),
    ("compound", 1),
    ("copy_term", 2),
    ("false", 0),
    ("findall", 3),
    ("ground", 1),
    ("once", 1),
    ("repeat", 0),
    ("retractall", 1),
    ("term_variables", 2),
    ("unify_with_occurs_check", 2),
];

/// Those that this load has defined so far.
#[derive(Default)]
pub struct LateBuiltins(HashSet<Functor>);

pub fn is_late_builtin(functor: Functor) -> bool {
    LATECOMERS.contains(&(&*functor.name().text(), functor.arity()))
}

impl LateBuiltins {
    /// A first head with more than variables, as in `compound(water)`, means something else by the name.
    pub fn passes_over(&mut self, clause: &Term, line: u64, report: &mut Report) -> bool {
        let cells = clause.cells();
        let head = cells.args_of(clause.root(), atom::NECK).map_or(clause.root(), |[head, _]| head);
        let Some(functor) = cells.functor_of(head).filter(|&functor| is_late_builtin(functor)) else {
            return false;
        };
        let args = cells.as_callable(head).map_or(&[][..], |(_, args)| args);
        if args.iter().all(|&arg| cells.resolve(arg).is_var()) && self.0.insert(functor) {
            report
                .warn(line, format!("{} is built in, so its clauses here are left out", indicator(functor)));
        }
        self.0.contains(&functor)
    }
}
