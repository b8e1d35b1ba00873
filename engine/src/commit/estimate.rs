//! Finds from a goal's text all that it could read, without running it.
//!
//! Leaving a predicate out would let a commit break a constraint unnoticed. So it knows only the system's
//! predicates that are listed here, and gives up at any other, and at a goal that is not written out.

use hashbrown::HashSet;
use hornbase_terms::{Cell, Cells, Functor, Term, atom};

use crate::{
    deps::{Read, Subject},
    machine::Machine,
};

/// A goal that comes to more predicates is run instead.
const MAX_PREDICATES: usize = 1000;

/// At every arity, these neither call a goal nor look at the database.
const SELF_CONTAINED: &str = "! true fail false = \\= == \\== @< @> @=< @>= compare is < > =< >= =:= =\\= \
    var nonvar atom number integer float string atomic compound callable is_list ground functor arg =.. \
    between succ plus sleep length member memberchk append nth0 nth1 last reverse sort msort keysort \
    sum_list max_list min_list atom_length atom_concat atom_number atom_chars atom_codes atom_string \
    sub_atom string_length string_concat sub_string";

/// The arguments that a predicate of the system calls. None if it may do anything else that matters.
fn called_arguments(functor: Functor) -> Option<&'static [usize]> {
    match (&*functor.name().text(), functor.arity()) {
        ("," | ";" | "->" | "*->" | "forall", 2) => Some(&[0, 1]),
        ("\\+" | "not" | "once" | "ignore" | "call", 1) => Some(&[0]),
        ("findall" | "bagof" | "setof" | "aggregate_all", 3) | ("^", 2) => Some(&[1]),
        (name, _) => SELF_CONTAINED.split(' ').any(|known| known == name).then_some(&[]),
    }
}

/// Reads that include those of any run of the goal, in order of subject.
pub(super) fn estimate_reads(m: &mut Machine, goal: &Term) -> Option<Vec<Read>> {
    let mut walk = Walk::default();
    walk.body(m, goal.cells(), goal.root())?;
    while let Some(functor) = walk.pending.pop() {
        let Some(relation) = m.relation(functor) else { continue };
        // The library calls these on their callers' behalf, in ways that their rules do not show.
        let has_modes =
            m.context.settings.tables.declared.get(&functor).is_some_and(|modes| !modes.is_empty());
        if has_modes || m.context.is_askable(functor) || m.context.has_descriptors(relation) {
            return None;
        } else if m.context.txn.summary(relation).rules == 0 {
            continue;
        }
        for rule in m.rules_of(relation).ok()? {
            walk.body(m, rule.term().cells(), rule.body()?)?;
        }
    }
    let mut subjects: Vec<Subject> = walk.seen.into_iter().map(Subject::of).collect();
    subjects.push(Subject::SETTINGS);
    if m.context.settings.tables.is_automatic {
        subjects.push(Subject::RULES);
    }
    subjects.sort_unstable();
    Some(subjects.into_iter().map(Read::all_of).collect())
}

#[derive(Default)]
struct Walk {
    /// Every predicate met that a program may define, whether or not it has.
    seen: HashSet<Functor>,
    /// Those whose rules have not been read.
    pending: Vec<Functor>,
}

impl Walk {
    fn body(&mut self, m: &mut Machine, cells: &[Cell], body: Cell) -> Option<()> {
        let mut goals = vec![body];
        while let Some(goal) = goals.pop() {
            m.tick(1).ok()?;
            let (functor, (_, args)) = (cells.functor_of(goal)?, cells.as_callable(goal)?);
            // The compiler takes these for syntax, whatever a program has stored under their names.
            let is_syntax =
                matches!(functor.name(), atom::COLON | atom::BAR) || m.program.system.is_reserved(functor);
            match called_arguments(functor) {
                Some(called) => goals.extend(called.iter().map(|&position| args[position])),
                None if !is_syntax && m.relation(functor).is_some() => {}
                None => return None,
            }
            if !m.program.system.is_reserved(functor) && self.seen.insert(functor) {
                self.pending.push(functor);
            }
        }
        (self.seen.len() <= MAX_PREDICATES).then_some(())
    }
}
