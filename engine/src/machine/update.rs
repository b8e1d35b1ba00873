//! Checks the clauses that a program adds and removes, and hands them to the [`Writer`](super::Writer).

use std::sync::{Arc, LazyLock};

use hornbase_storage::{Clause, ClauseId, Found, Position, RelationId};
use hornbase_terms::{Atom, Cell, Cells, Fixity, Functor, atom};

use super::{MAX_ARITY, Machine, Signal};
use crate::catalog::stored::is_catalog;

pub static MATCHING_RULE: LazyLock<Functor> = LazyLock::new(|| Functor::new(Atom::acquire("=>"), 2));

impl Machine {
    /// Whether a term is `Head => Body`. A program that gives `=>` another priority means its own by it.
    pub fn is_matching_rule(&self, term: Cell) -> bool {
        let operator = || self.context.settings.syntax.operators.get(MATCHING_RULE.name(), Fixity::Infix);
        self.core.heap.functor_of(term) == Some(*MATCHING_RULE)
            && operator().is_some_and(|operator| operator.priority == 1200)
    }

    /// The predicate that a head belongs to.
    pub fn predicate_of(&mut self, head: Cell) -> Result<Functor, Signal> {
        match self.core.heap.functor_of(head) {
            Some(functor) if functor.arity() > MAX_ARITY => {
                Err(self.representation_error("max_procedure_arity"))
            }
            Some(functor) => Ok(functor),
            None => Err(self.expected("callable", head)),
        }
    }

    /// Raises an error unless programs may define this predicate.
    pub fn check_definable(&mut self, functor: Functor) -> Result<(), Signal> {
        if self.program.system.is_reserved(functor)
            || is_catalog(functor)
            || functor == Functor::new(atom::NECK, 2)
        {
            let indicator = self.core.indicator(functor);
            return Err(self.permission_error("modify", "static_procedure", indicator));
        }
        Ok(())
    }

    /// A predicate as programs see it, to whom neither the catalog nor a vacant predicate exists.
    ///
    /// Whoever finds none depends on that, so it is noted here for every caller. Whoever finds one must note
    /// which of its clauses matter.
    #[inline]
    pub fn relation(&mut self, functor: Functor) -> Option<RelationId> {
        let stored = self.context.txn.relation(functor);
        let visible = stored.filter(|&relation| !is_catalog(functor) && !self.is_vacant(relation));
        if visible.is_none() {
            self.note_read(functor, &[]);
        }
        visible
    }

    /// Whether the program's predicate has given way to the library's. `program/shadowing.rs` says when.
    #[inline]
    pub fn is_vacant(&self, relation: RelationId) -> bool {
        self.program.system.is_vacant(&self.context.txn, &self.context.settings, relation)
    }

    /// A program's predicate, which is made if there is none: from then on it fails when empty, unless
    /// the library has one of its name.
    pub fn define(&mut self, functor: Functor) -> Result<RelationId, Signal> {
        if let Some(relation) = self.relation(functor) {
            return Ok(relation);
        }
        self.check_definable(functor)?;
        self.writer().define(functor)
    }

    /// As [`define`](Machine::define), and the predicate is committed even if only `assume` or `deny` made it.
    pub fn define_for_commit(&mut self, functor: Functor) -> Result<(), Signal> {
        let relation = self.define(functor)?;
        self.writer().keep_predicate(relation)
    }

    /// Checks a term as `assert` does. Returns its predicate, and the term as it is to be stored.
    pub fn check_clause(&mut self, term: Cell) -> Result<(Functor, Cell), Signal> {
        let [mut head, body] = self.core.head_and_body(term);
        let functor = self.predicate_of(head)?;
        let is_fact = body == Cell::atom(atom::TRUE);
        let body = if is_fact { body } else { self.body(body)? };
        self.check_definable(functor)?;
        let descriptors = self.context.descriptors(functor);
        if !descriptors.is_empty() {
            head = self.sort_sets(head, &descriptors)?;
        }
        Ok((functor, if is_fact { head } else { self.core.heap.compound(atom::NECK, &[head, body]) }))
    }

    /// Checks a term, and makes a clause of it. A rule is compiled when it is first called.
    pub fn prepare_clause(&mut self, term: Cell) -> Result<Arc<Clause>, Signal> {
        let term = self.check_clause(term)?.1;
        Ok(Arc::new(Clause::new(self.export(term)?)))
    }

    pub fn add_clause(&mut self, term: Cell, position: Position) -> Result<ClauseId, Signal> {
        let clause = self.prepare_clause(term)?;
        self.writer().assert_from_goal(clause, position)
    }

    /// Makes these the clauses of a predicate, for this query alone. It takes no lock.
    pub fn suppose_facts(&mut self, functor: Functor, facts: Vec<Arc<Clause>>) -> Result<(), Signal> {
        // The facts may be replaced again while the heap still has their atoms.
        facts.iter().flat_map(|fact| fact.term().atoms()).for_each(|atom| self.core.atoms.hold(atom));
        self.writer().suppose(functor, facts)
    }

    /// False if the clause had been removed already.
    pub fn remove_clause(&mut self, relation: RelationId, found: &Found) -> Result<bool, Signal> {
        let (id, clause) = match found {
            // A row is made into a clause only if its head will be kept, to spare the reads that it does not
            // match.
            Found::Row(id)
                if self.context.caching.tracker.lists_changes_to(self.context.txn.functor(relation)) =>
            {
                (*id, self.context.txn.clause(relation, *id)?)
            }
            Found::Row(id) => (*id, None),
            Found::Clause(id, clause) => {
                // The clause may be freed while the heap still has its atoms.
                clause.term().atoms().for_each(|atom| self.core.atoms.hold(atom));
                (*id, Some(clause.clone()))
            }
        };
        self.writer().retract(relation, id, clause.as_deref())
    }

    /// Removes every clause that unifies with `head :- body`, and says how many there were.
    pub fn remove_matching(&mut self, head: Cell, body: Cell) -> Result<u64, Signal> {
        self.context.intend_write()?;
        let functor = self.predicate_of(head)?;
        self.check_definable(functor)?;
        let Some(relation) = self.context.txn.relation(functor) else {
            self.note_read(functor, &[]);
            return Ok(0);
        };
        let mut cursor = self.open_cursor(relation, head)?;
        let mut count = 0;
        let mark = self.core.heap.mark();
        while let Some((found, clause)) = self.next_clause(relation, &mut cursor)? {
            let unifies = |machine: &mut Machine| {
                machine.core.unify_cells(head, clause[0]) && machine.core.unify_cells(body, clause[1])
            };
            if self.tentatively(unifies).0 && self.remove_clause(relation, &found)? {
                count += 1;
            }
            self.core.heap.free_since(mark);
            self.tick(1)?;
        }
        Ok(count)
    }
}
