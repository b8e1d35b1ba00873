//! Calls to predicates that are read from storage a clause at a time. The choice is a cursor, or the
//! few facts that are still to be tried.

use std::sync::Arc;

use hornbase_storage::{Clause, Cursor, Found, Lookup, RelationId};
use hornbase_terms::{Cell, Cells, Term};

use super::{Core, Machine, Retained, Routine, Signal, unchecked::Trusted};
use crate::{compiler::split, machine::program::Meaning};

impl Core {
    #[inline(always)]
    fn try_row(&mut self, arity: usize) -> usize {
        for position in 0..arity {
            if !self.unify_cells(*self.registers.at(position), *self.buffers.row.at(position)) {
                return Routine::Backtrack.address();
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
        self.buffers.row[..args.len()].copy_from_slice(args);
    }
}

impl Machine {
    #[inline(always)]
    pub(super) fn scan(&mut self) -> Result<usize, Signal> {
        let procedure = &mut self.program.procedures[self.core.control.procedure];
        let arity = procedure.functor().arity();
        let Meaning::Stored(relation, wait) = &mut procedure.meaning else {
            unreachable!("only a stored predicate is scanned");
        };
        let relation = *relation;
        *wait = wait.saturating_sub(1);
        if *wait == 0 {
            return self.stop_scanning(relation);
        }
        self.note_scan();
        let row = room_for(&mut self.core.buffers.row, arity);
        match self.context.txn.lookup(relation, &mut self.core.heap.cells, &self.core.registers[..arity], row)
        {
            Lookup::Nothing => return Ok(Routine::Backtrack.address()),
            Lookup::Facts(Cell::NIL) => {}
            Lookup::Facts(later) => {
                self.core.registers[arity] = later;
                self.core.push_choice(Routine::NextFact.address(), arity + 1);
            }
            Lookup::Unknown => return self.scan_with_cursor(relation, arity),
        }
        Ok(self.core.try_row(arity))
    }

    #[cold]
    fn stop_scanning(&mut self, relation: RelationId) -> Result<usize, Signal> {
        let entry = self.assemble(relation)?;
        self.program.procedures.link(self.core.control.procedure, entry, Meaning::Code);
        self.set_first_trap(Some(relation));
        self.note_call(self.core.control.procedure);
        Ok(entry)
    }

    /// Tries the next of the facts that a lookup left on the heap. They are the choice's last argument.
    #[inline(always)]
    pub(super) fn next_fact(&mut self) -> Result<usize, Signal> {
        self.tick(1)?;
        let choice = *self.core.choices.at(self.core.choices.len() - 1);
        let arity = choice.arity as usize - 1;
        let first = self.core.registers.at(arity).address() + 1;
        match *self.core.heap.at(first + arity) {
            Cell::NIL => self.core.pop_choice(),
            later => self.core.stack.set(choice.top as usize - 1, later),
        }
        let unifies = (0..arity)
            .all(|at| self.core.unify_cells(*self.core.registers.at(at), *self.core.heap.at(first + at)));
        Ok(self.core.proceed_if(unifies))
    }

    #[inline(never)]
    fn scan_with_cursor(&mut self, relation: RelationId, arity: usize) -> Result<usize, Signal> {
        let mut cursor = self.context.txn.scan(relation, &self.core.heap, &self.core.registers[..arity])?;
        let row = room_for(&mut self.core.buffers.row, arity);
        let Some(found) =
            self.context.txn.next(&mut cursor, &mut self.core.heap.cells, &mut self.core.atoms, row)?
        else {
            return Ok(Routine::Backtrack.address());
        };
        if !cursor.is_done() {
            self.core.push_choice(Routine::Rescan.address(), arity);
            self.core.attach_to_choice(Retained::Cursor(cursor));
        }
        Ok(self.try_candidate(found, arity))
    }

    #[inline(always)]
    pub(super) fn rescan(&mut self) -> Result<usize, Signal> {
        self.tick(1)?;
        self.core.control.barrier = self.core.choices.len() - 1;
        let arity = self.core.choices[self.core.control.barrier].arity as usize;
        let Some((_, Retained::Cursor(cursor))) = self.core.retained.last_mut() else {
            unreachable!("a scan's choice retains its cursor");
        };
        let found = self.context.txn.next(
            cursor,
            &mut self.core.heap.cells,
            &mut self.core.atoms,
            room_for(&mut self.core.buffers.row, arity),
        )?;
        if found.is_none() || cursor.is_done() {
            self.core.pop_retaining_choice();
        }
        Ok(match found {
            Some(found) => self.try_candidate(found, arity),
            None => Routine::Backtrack.address(),
        })
    }

    /// Rules run their code. Facts have none, and are unified where they are.
    #[inline(always)]
    fn try_candidate(&mut self, found: Found, arity: usize) -> usize {
        if let Found::Clause(_, clause) = &found {
            if clause.body().is_some() {
                return self.install_rule(clause);
            }
            self.core.spread(clause);
        }
        self.core.try_row(arity)
    }

    /// A cursor over the clauses whose heads may unify with `head`.
    pub fn open_cursor(&mut self, relation: RelationId, head: Cell) -> Result<Cursor, Signal> {
        let args = self.core.heap.as_callable(head).map_or(&[][..], |(_, args)| args);
        self.context.caching.tracker.read_call(self.context.txn.functor(relation), &self.core.heap, args);
        Ok(self.context.txn.scan(relation, &self.core.heap, args)?)
    }

    /// Moves a cursor on, and puts the head and the body of the clause that it finds on the heap.
    pub fn next_clause(
        &mut self,
        relation: RelationId,
        cursor: &mut Cursor,
    ) -> Result<Option<(Found, [Cell; 2])>, Signal> {
        let functor = self.context.txn.functor(relation);
        let row = room_for(&mut self.core.buffers.row, functor.arity());
        let Some(found) =
            self.context.txn.next(cursor, &mut self.core.heap.cells, &mut self.core.atoms, row)?
        else {
            return Ok(None);
        };
        let clause = match &found {
            Found::Row(_) => self.core.heap.compound(functor.name(), row),
            Found::Clause(_, clause) => self.core.heap.term(clause.term()),
        };
        Ok(Some((found, split(&self.core.heap, clause))))
    }

    /// Every clause of a predicate, in order.
    pub fn clauses_of(&mut self, relation: RelationId) -> Result<Vec<Arc<Clause>>, Signal> {
        let mut cursor = self.context.txn.scan(relation, &self.core.heap, &[])?;
        let mut clauses = Vec::new();
        let mark = self.core.heap.mark();
        while let Some((found, [head, _])) = self.next_clause(relation, &mut cursor)? {
            clauses.push(match found {
                Found::Row(_) => Arc::new(Clause::new(Term::copy(&self.core.heap, head))),
                Found::Clause(_, clause) => clause,
            });
            self.core.heap.free_since(mark);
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
