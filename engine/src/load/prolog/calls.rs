//! Finds the predicates that a program calls and nothing defines.

use hashbrown::{HashMap, HashSet};
use hornbase_terms::{AtomSet, Cell, Cells, Functor, Term, atom, write::indicator};

use crate::{
    compiler::each_call,
    diagnostics,
    load::report::Report,
    machine::{MAX_ARITY, Machine},
};

/// Looking for a similar name goes through every predicate, so it is done only for the first few.
const MAX_SUGGESTIONS: usize = 50;

#[derive(Default)]
pub struct Calls {
    /// For each predicate called: how many were called before it, and the file and line of its first call.
    called: HashMap<Functor, (usize, Option<String>, u64)>,
    /// The program will make these as it runs.
    asserted: HashSet<Functor>,
    names: AtomSet,
}

impl Calls {
    /// How many predicates it has noted.
    pub fn count(&self) -> usize {
        self.called.len() + self.asserted.len()
    }

    pub fn note(&mut self, clause: &Term, file: &Option<String>, line: u64) {
        let cells = clause.cells();
        let Some([_, body]) = cells.args_of(clause.root(), atom::NECK) else { return };
        each_call(cells, body, |functor, args| {
            if let ("assert" | "asserta" | "assertz" | "retractall", &[clause, ..]) =
                (&*functor.name().text(), args)
            {
                self.note_asserted(cells, clause);
            }
            if args.len() <= MAX_ARITY {
                let order = self.called.len();
                self.called.entry(functor).or_insert_with(|| {
                    self.names.hold(functor.name());
                    (order, file.clone(), line)
                });
            }
        });
    }

    fn note_asserted(&mut self, cells: &[Cell], clause: Cell) {
        let head = cells.args_of(clause, atom::NECK).map_or(clause, |[head, _]| head);
        if let Some(functor) = cells.functor_of(head) {
            self.names.hold(functor.name());
            self.asserted.insert(functor);
        }
    }

    pub fn warn_of_undefined(&self, m: &mut Machine, report: &mut Report) {
        let mut is_defined = |functor: Functor| {
            m.context.settings.unknown_fails()
                || self.asserted.contains(&functor)
                || m.program.system.visible(functor).is_some()
                || m.context.txn.relation(functor).is_some()
        };
        let mut undefined: Vec<_> =
            self.called.iter().filter(|(functor, _)| !is_defined(**functor)).collect();
        undefined.sort_by_key(|(_, (order, ..))| order);
        for (index, (&functor, (_, file, line))) in undefined.into_iter().enumerate() {
            let nearest = (index < MAX_SUGGESTIONS).then(|| diagnostics::nearest(m, functor)).flatten();
            let hint = nearest.map(|hint| format!("; {hint}")).unwrap_or_default();
            report.file.clone_from(file);
            report.warn(*line, format!("{} is called, but is not defined{hint}", indicator(functor)));
        }
        report.file = None;
    }
}
