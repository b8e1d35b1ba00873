//! Calls to predicates that are read from storage a clause at a time. The choice is a cursor, or the
//! few facts that are still to be tried.

use std::sync::Arc;

use hornbase_storage::{Clause, Cursor, Found, Lookup, RelationId};
use hornbase_terms::{Build, Cell, Cells, Term};

use super::{Machine, Retained, Signal, Step, link::Meaning, unchecked::Trusted};
use crate::compiler::split;

impl Machine {
    #[inline(always)]
    pub(super) fn scan(&mut self) -> Result<usize, Signal> {
        let procedure = &mut self.procedures.list[self.current as usize];
        let arity = procedure.functor.arity();
        let Meaning::Stored(relation, wait) = &mut procedure.meaning else {
            unreachable!("only a stored predicate is scanned");
        };
        let relation = *relation;
        *wait = wait.saturating_sub(1);
        if *wait == 0 {
            return self.stop_scanning(relation);
        }
        self.note_scan();
        let row = room_for(&mut self.row, arity);
        match self.txn.lookup(relation, &mut self.heap, &self.registers[..arity], row) {
            Lookup::Nothing => return Ok(Step::Backtrack.address()),
            Lookup::Facts(Cell::NIL) => {}
            Lookup::Facts(later) => {
                self.registers[arity] = later;
                self.push_choice(Step::NextFact.address(), arity + 1);
            }
            Lookup::Unknown => return self.scan_with_cursor(relation, arity),
        }
        Ok(self.try_row(arity))
    }

    #[cold]
    fn stop_scanning(&mut self, relation: RelationId) -> Result<usize, Signal> {
        let entry = self.assemble(relation)?;
        self.set_meaning((entry, Meaning::Code));
        self.watch_linked(Some(relation));
        self.note(self.current);
        Ok(entry)
    }

    /// Tries the next of the facts that a lookup left on the heap. They are the choice's last argument.
    #[inline(always)]
    pub(super) fn next_fact(&mut self) -> Result<usize, Signal> {
        self.tick(1)?;
        let choice = *self.choices.at(self.choices.len() - 1);
        let arity = choice.arity as usize - 1;
        let first = self.registers.at(arity).address() + 1;
        match *self.heap.at(first + arity) {
            Cell::NIL => self.pop_choice(),
            later => self.stack.set(choice.top as usize - 1, later),
        }
        let unifies =
            (0..arity).all(|at| self.unify_cells(*self.registers.at(at), *self.heap.at(first + at)));
        Ok(self.proceed_if(unifies))
    }

    #[inline(never)]
    fn scan_with_cursor(&mut self, relation: RelationId, arity: usize) -> Result<usize, Signal> {
        let mut cursor = self.txn.scan(relation, &self.heap, &self.registers[..arity])?;
        let row = room_for(&mut self.row, arity);
        let Some(found) = self.txn.next(&mut cursor, &mut self.heap, &mut self.atoms, row)? else {
            return Ok(Step::Backtrack.address());
        };
        if !cursor.is_done() {
            self.push_choice(Step::Rescan.address(), arity);
            self.retain(Retained::Cursor(cursor));
        }
        Ok(self.try_candidate(found, arity))
    }

    #[inline(always)]
    pub(super) fn rescan(&mut self) -> Result<usize, Signal> {
        self.tick(1)?;
        self.barrier = self.choices.len() - 1;
        let arity = self.choices[self.barrier].arity as usize;
        let Some((_, Retained::Cursor(cursor))) = self.retained.last_mut() else {
            unreachable!("a scan's choice retains its cursor");
        };
        let found = self.txn.next(cursor, &mut self.heap, &mut self.atoms, room_for(&mut self.row, arity))?;
        if found.is_none() || cursor.is_done() {
            self.pop_retaining_choice();
        }
        Ok(match found {
            Some(found) => self.try_candidate(found, arity),
            None => Step::Backtrack.address(),
        })
    }

    /// Rules run their code. Facts have none, and are unified where they are.
    #[inline(always)]
    fn try_candidate(&mut self, found: Found, arity: usize) -> usize {
        if let Found::Clause(_, clause) = &found {
            if clause.body().is_some() {
                return self.install_rule(clause);
            }
            self.spread(clause);
        }
        self.try_row(arity)
    }

    #[inline(always)]
    fn try_row(&mut self, arity: usize) -> usize {
        for position in 0..arity {
            if !self.unify_cells(*self.registers.at(position), *self.row.at(position)) {
                return Step::Backtrack.address();
            }
        }
        self.proceed()
    }

    /// Puts a fact's arguments in `row`.
    #[inline]
    fn spread(&mut self, fact: &Clause) {
        let mut args = fact.args();
        if args.iter().any(|arg| arg.is_pointer()) {
            let copy = self.heap.term(fact.term());
            self.meter.charge(fact.term().cells().len());
            args = self.heap.as_callable(split(&self.heap, copy)[0]).map_or(&[], |(_, args)| args);
        }
        self.row[..args.len()].copy_from_slice(args);
    }

    /// A cursor over the clauses whose heads may unify with `head`.
    pub fn open_cursor(&mut self, relation: RelationId, head: Cell) -> Result<Cursor, Signal> {
        let args = self.heap.as_callable(head).map_or(&[][..], |(_, args)| args);
        self.caching.tracker.read_call(self.txn.functor(relation), &self.heap, args);
        Ok(self.txn.scan(relation, &self.heap, args)?)
    }

    /// Moves a cursor on, and puts the head and the body of the clause that it finds on the heap.
    pub fn next_clause(
        &mut self,
        relation: RelationId,
        cursor: &mut Cursor,
    ) -> Result<Option<(Found, [Cell; 2])>, Signal> {
        let functor = self.txn.functor(relation);
        let row = room_for(&mut self.row, functor.arity());
        let Some(found) = self.txn.next(cursor, &mut self.heap, &mut self.atoms, row)? else {
            return Ok(None);
        };
        let clause = match &found {
            Found::Row(_) => self.heap.compound(functor.name(), row),
            Found::Clause(_, clause) => self.heap.term(clause.term()),
        };
        Ok(Some((found, split(&self.heap, clause))))
    }

    /// Every clause of a predicate, in order.
    pub fn clauses_of(&mut self, relation: RelationId) -> Result<Vec<Arc<Clause>>, Signal> {
        let mut cursor = self.txn.scan(relation, &self.heap, &[])?;
        let mut clauses = Vec::new();
        let heap = self.heap.len();
        while let Some((found, [head, _])) = self.next_clause(relation, &mut cursor)? {
            clauses.push(match found {
                Found::Row(_) => Arc::new(Clause::new(Term::copy(&self.heap, head))),
                Found::Clause(_, clause) => clause,
            });
            self.heap.truncate(heap);
        }
        Ok(clauses)
    }
}

#[inline(always)]
fn room_for(row: &mut Vec<Cell>, arity: usize) -> &mut [Cell] {
    if row.len() < arity {
        row.resize(arity, Cell::NIL);
    }
    &mut row[..arity]
}
