//! Goals that only the user can settle, and what the user has said so far.

mod denials;

use hashbrown::HashSet;
use hornbase_storage::{ClauseId, Position};
use hornbase_terms::{Cell, Cells, Functor, atom};

use self::denials::Denials;
use super::Context;
use crate::{
    deps::{Change, Subject},
    machine::{Machine, Outcome, Signal, Stop},
};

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
    pub(in crate::machine) fn renumber(&mut self, functor: Functor, old: ClauseId, new: ClauseId) {
        if self.assumed.remove(&(functor, old)) {
            self.assumed.insert((functor, new));
        }
    }
}

impl Context {
    pub fn is_askable(&self, functor: Functor) -> bool {
        self.settings.askables.contains(&functor)
    }
}

impl Machine {
    /// Adds a clause that proofs will show as the user's word.
    pub fn assume(&mut self, clause: Cell) -> Result<(), Signal> {
        let id = self.add_clause(clause, Position::Last)?;
        let functor = self.predicate_of(self.core.head_and_body(clause)[0])?;
        self.context.consultation.assumed.insert((functor, id));
        Ok(())
    }

    /// Settles the askable goals that a pattern subsumes.
    pub fn deny(&mut self, pattern: Cell) -> Result<(), Signal> {
        let [head, body] = self.core.head_and_body(pattern);
        let functor = self.predicate_of(head)?;
        if !self.context.is_askable(functor) || !(body.is_var() || body == Cell::atom(atom::TRUE)) {
            return Ok(());
        }
        let head = self.export(head)?;
        // No clause need go, yet these goals now fail where they would ask. As a change, the pattern
        // keeps whatever calls them from being shared with a query that lacks it.
        let (subject, cells) = (Subject::of(functor), head.cells());
        let args = cells.as_callable(head.root()).map_or(&[][..], |(_, args)| args);
        self.context.caching.change(subject, || Change::Clause(subject, cells, args));
        let bytes = self.context.consultation.denied.insert(head);
        self.context.keep_bytes(bytes);
        Ok(())
    }

    /// Copies of the denied patterns that may subsume a goal.
    pub fn denials(&mut self, goal: Cell) -> Result<Vec<Cell>, Signal> {
        let denied = std::mem::take(&mut self.context.consultation.denied);
        let (candidates, visited) = denied.candidates(&self.core.heap, goal);
        let patterns: Vec<Cell> = candidates.into_iter().map(|pattern| self.core.import(pattern)).collect();
        self.context.consultation.denied = denied;
        self.tick(visited + patterns.len())?;
        Ok(patterns)
    }

    /// Ends a built-in at a goal that nothing settles.
    pub fn ask(&mut self, goal: Cell) -> Outcome {
        if self.context.consultation.may_ask {
            return Err(Stop::Ask(self.export(goal)?).into());
        }
        // A query would have stopped here, so it must never be given what follows from this failure.
        self.context.caching.mark_uncacheable();
        Ok(false)
    }
}
