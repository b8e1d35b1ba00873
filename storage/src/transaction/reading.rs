//! Finding clauses.

use std::sync::Arc;

use hornbase_terms::{AtomSet, Cell};

use super::{
    cursor::{Cursor, Found},
    gather::Effort,
    handle::{RelationId, Transaction},
};
use crate::{
    clause::{Clause, ClauseId, Origin},
    error::{Error, Result},
    index::{Query, SetFilter},
};

/// In a predicate with no more clauses than this, looking inside arguments costs more than it saves.
const SHALLOW_CLAUSES: u64 = 24;
/// About how many rows are tried between two looks at the interrupt.
const SLICE_OF_WORK: i32 = 8192;
/// How many rows are tried to learn whether the one just found is the last.
const LOOKAHEAD: i32 = 24;

impl Transaction {
    /// The clauses whose heads may unify with a goal that has these arguments. No arguments match all.
    #[inline(always)]
    pub fn scan(&mut self, relation: RelationId, heap: &[Cell], args: &[Cell]) -> Result<Cursor> {
        self.scan_with(relation, heap, args, &[])
    }

    #[inline(always)]
    pub fn scan_with(
        &mut self,
        RelationId(relation): RelationId,
        heap: &[Cell],
        args: &[Cell],
        filters: &[SetFilter],
    ) -> Result<Cursor> {
        let draft = &mut self.drafts[relation as usize];
        let mut query = Query::default();
        if query.bind(heap, args) && draft.summary().clauses > SHALLOW_CLAUSES && self.uses_indexes {
            query.deepen(heap, args, &draft.relation.layout.descriptors);
            if draft.relation.segments().any(|segment| segment.resident().is_none()) {
                query.add_wholes(heap, args);
            }
        }
        filters.iter().for_each(|filter| query.add_filter(heap, filter));
        if !query.filters().is_empty() {
            return Ok(self.filtered_cursor(relation, query));
        }
        Ok(Cursor::new(relation, draft, query, self.uses_indexes))
    }

    /// Making it may build an index of elements, whose memory must be counted.
    #[inline(never)]
    fn filtered_cursor(&mut self, relation: u32, query: Query) -> Cursor {
        let uses_indexes = self.uses_indexes;
        self.edit(RelationId(relation), |draft| Cursor::new(relation, draft, query, uses_indexes))
    }

    /// The next clause, in order. `row` has room for the arguments of a head. Atoms that come from
    /// a page are put in `atoms`; the transaction holds the others.
    #[inline]
    pub fn next(
        &mut self,
        cursor: &mut Cursor,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        row: &mut [Cell],
    ) -> Result<Option<Found>> {
        let draft = &self.drafts[cursor.relation as usize];
        cursor.end_if_void(draft);
        match cursor.take_gathered(draft, heap, row) {
            Some(id) => Ok(Some(Found::Row(id))),
            None => self.search(cursor, heap, atoms, row),
        }
    }

    /// Finds a match, takes it, and looks a little way for another.
    #[inline(never)]
    fn search(
        &mut self,
        cursor: &mut Cursor,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
        row: &mut [Cell],
    ) -> Result<Option<Found>> {
        let draft = &self.drafts[cursor.relation as usize];
        let mut effort = Effort {
            counters: &mut self.counters,
            work: SLICE_OF_WORK,
            may_read: true,
            uses_indexes: self.uses_indexes,
            mode: &self.mode,
        };
        let mut found = None;
        loop {
            let is_known = cursor.seek(draft, &mut effort)?;
            if found.is_some() {
                return Ok(found);
            }
            if !is_known {
                if self.interrupt.as_ref().is_some_and(|is_interrupted| is_interrupted()) {
                    return Err(Error::Interrupted);
                }
                effort.work = SLICE_OF_WORK;
                continue;
            }
            found = cursor.take(draft, heap, atoms, row)?;
            if found.is_none() || cursor.is_done() {
                return Ok(found);
            }
            effort.work = LOOKAHEAD;
            effort.may_read = false;
        }
    }

    /// The live clauses that are not ground facts, in order. Finding them reads none of the stored facts.
    pub fn rules(&mut self, relation: RelationId) -> Result<Vec<ClauseId>> {
        let draft = self.draft(relation);
        let mut ids = draft.overlay.rules();
        for part in &draft.relation.parts {
            part.add_rules(&mut ids, &self.mode)?;
        }
        ids.sort_unstable();
        self.counters.candidates += ids.len() as u64;
        Ok(ids)
    }

    /// The clause with this id, if it is alive.
    pub fn clause(&self, relation: RelationId, id: ClauseId) -> Result<Option<Arc<Clause>>> {
        let draft = self.draft(relation);
        match draft.overlay.get(id) {
            Some(entry) => Ok(Some(entry.clause.clone())),
            None => draft
                .relation
                .find(id, &self.mode)?
                .map(|(part, row)| draft.relation.parts[part].clause(row, &self.mode))
                .transpose(),
        }
    }

    /// Where the clause with this id came from, if it is alive.
    pub fn origin(&self, relation: RelationId, id: ClauseId) -> Result<Option<Origin>> {
        let draft = self.draft(relation);
        let line = match draft.overlay.get(id) {
            Some(entry) => Some(entry.line),
            None => draft
                .relation
                .find(id, &self.mode)?
                .map(|(part, row)| draft.relation.parts[part].line(row, &self.mode))
                .transpose()?,
        };
        Ok(line.map(|line| Origin { source: draft.bands().source_of(id).cloned(), line }))
    }
}
