//! Finds the predicates that a program calls and nothing defines.

use hashbrown::{HashMap, HashSet};
use hornbase_terms::{AtomSet, Cell, Cells, Functor, Term, atom};

use crate::{
    explain::{self, suggest::indicator},
    load::report::Report,
    machine::{MAX_ARITY, Machine},
};

/// Looking for a similar name goes through every predicate, so it is done only for the first few.
const MOST_SUGGESTIONS: usize = 50;

#[derive(Default)]
pub struct Calls {
    /// For each predicate called: how many were called before it, and the file and line of its first call.
    called: HashMap<Functor, (usize, Option<String>, u64)>,
    /// The program will make these as it runs.
    asserted: HashSet<Functor>,
    names: AtomSet,
}

/// The arguments that a predicate calls, each with the number of arguments that it adds.
fn called_arguments(name: &str, arity: usize) -> Vec<(usize, usize)> {
    match (name, arity) {
        ("," | ";" | "|" | "->" | "*->" | "forall" | "call_cleanup", 2) => vec![(0, 0), (1, 0)],
        ("\\+" | "not" | "once" | "ignore" | "time", 1) => vec![(0, 0)],
        ("findall" | "bagof" | "setof" | "aggregate_all", 3) | ("findall", 4) | ("^" | ":" | "limit", 2) => {
            vec![(1, 0)]
        }
        ("catch", 3) => vec![(0, 0), (2, 0)],
        ("setup_call_cleanup", 3) => vec![(0, 0), (1, 0), (2, 0)],
        ("call" | "maplist" | "foldl", 1..) => vec![(0, arity - 1)],
        ("include" | "exclude", 3) | ("partition", 4) => vec![(0, 1)],
        ("phrase", 2 | 3) => vec![(0, 2)],
        _ => Vec::new(),
    }
}

impl Calls {
    pub fn note(&mut self, clause: &Term, file: &Option<String>, line: u64) {
        let cells = clause.cells();
        let Some([_, body]) = cells.args_of(clause.root(), atom::NECK) else { return };
        let mut pending = vec![(body, 0)];
        while let Some((goal, extra)) = pending.pop() {
            let Some((name, args)) = cells.as_callable(goal).filter(|(_, args)| args.len() <= MAX_ARITY)
            else {
                continue;
            };
            let text = name.text();
            match (&*text, args) {
                ("assert" | "asserta" | "assertz" | "retractall", &[clause, ..]) => {
                    self.note_asserted(cells, clause)
                }
                // The body of a grammar rule, a lambda, or a closure in a module.
                ("," | ";" | "|" | "->" | "\\+" | "{}" | "[]" | "." | "!" | ">>" | "\\" | "^" | ":", _)
                    if extra > 0 =>
                {
                    continue;
                }
                _ if extra == 0 => {
                    pending.extend(
                        called_arguments(&text, args.len())
                            .iter()
                            .rev()
                            .map(|&(at, extra)| (args[at], extra)),
                    );
                }
                _ => {}
            }
            let order = self.called.len();
            self.called.entry(Functor::new(name, args.len() + extra)).or_insert_with(|| {
                self.names.hold(name);
                (order, file.clone(), line)
            });
        }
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
            m.settings.unknown_fails()
                || self.asserted.contains(&functor)
                || m.system.visible(functor).is_some()
                || m.txn.relation(functor).is_some()
        };
        let mut undefined: Vec<_> =
            self.called.iter().filter(|(functor, _)| !is_defined(**functor)).collect();
        undefined.sort_by_key(|(_, (order, ..))| order);
        for (index, (&functor, (_, file, line))) in undefined.into_iter().enumerate() {
            let nearest = (index < MOST_SUGGESTIONS).then(|| explain::nearest(m, functor)).flatten();
            let hint = nearest.map(|hint| format!("; {hint}")).unwrap_or_default();
            report.file.clone_from(file);
            report.warn(*line, format!("{} is called, but is not defined{hint}", indicator(functor)));
        }
        report.file = None;
    }
}
