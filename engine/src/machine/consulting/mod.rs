//! Goals that only the user can settle, and what the user has said so far.

mod denials;

use hashbrown::HashSet;
use hornbase_storage::{ClauseId, Position};
use hornbase_terms::{Cell, Cells, Functor, atom};

use self::denials::Denials;
use super::{Builtin, Machine, Outcome, Signal, Stop};
use crate::cache::{Change, Subject};

/// What a call to an askable predicate is linked to.
pub(super) static ASKABLE_CALL: Builtin = Builtin::linked(|m| {
    let goal = m.current_goal();
    m.tail_call_library("askable_call", &[goal])
});

#[derive(Default)]
pub(crate) struct Consultation {
    /// False if there is nobody to ask, so that an unsettled goal fails.
    pub may_ask: bool,
    assumed: HashSet<(Functor, ClauseId)>,
    denied: Denials,
}

impl Consultation {
    pub fn is_assumed(&self, functor: Functor, id: ClauseId) -> bool {
        self.assumed.contains(&(functor, id))
    }

    /// A clause has been stored again under another id.
    pub(super) fn renumber(&mut self, functor: Functor, old: ClauseId, new: ClauseId) {
        if self.assumed.remove(&(functor, old)) {
            self.assumed.insert((functor, new));
        }
    }
}

impl Machine {
    pub fn is_askable(&self, functor: Functor) -> bool {
        self.settings.askables.contains(&functor)
    }

    /// Adds a clause that proofs will show as the user's word.
    pub fn assume(&mut self, clause: Cell) -> Result<(), Signal> {
        let id = self.add_clause(clause, Position::Last)?;
        let functor = self.predicate_of(self.head_and_body(clause)[0])?;
        self.consultation.assumed.insert((functor, id));
        Ok(())
    }

    /// Settles the askable goals that a pattern subsumes.
    pub fn deny(&mut self, pattern: Cell) -> Result<(), Signal> {
        let [head, body] = self.head_and_body(pattern);
        let functor = self.predicate_of(head)?;
        if !self.is_askable(functor) || !(body.is_var() || body == Cell::atom(atom::TRUE)) {
            return Ok(());
        }
        let head = self.export(head)?;
        // No clause need go, yet these goals now fail where they would ask. As a change, the pattern
        // keeps whatever calls them from being shared with a query that lacks it.
        let (subject, cells) = (Subject::of(functor), head.cells());
        let args = cells.as_callable(head.root()).map_or(&[][..], |(_, args)| args);
        self.caching.tracker.change(subject, || Change::Clause(subject, cells, args));
        let bytes = self.consultation.denied.insert(head);
        self.keep_bytes(bytes);
        Ok(())
    }

    /// Copies of the denied patterns that may subsume a goal.
    pub fn denials(&mut self, goal: Cell) -> Result<Vec<Cell>, Signal> {
        let denied = std::mem::take(&mut self.consultation.denied);
        let (candidates, visited) = denied.candidates(&self.heap, goal);
        let patterns: Vec<Cell> = candidates.into_iter().map(|pattern| self.import(pattern)).collect();
        self.consultation.denied = denied;
        self.tick(visited + patterns.len())?;
        Ok(patterns)
    }

    /// Ends a built-in at a goal that nothing settles.
    pub fn ask(&mut self, goal: Cell) -> Outcome {
        if self.consultation.may_ask {
            return Err(Stop::Ask(self.export(goal)?).into());
        }
        // A query would have stopped here, so it must never be given what follows from this failure.
        self.caching.tracker.spoil();
        Ok(false)
    }
}
