//! Adding and removing clauses.

use std::{
    sync::{Arc, LazyLock},
    time::Instant,
};

use hornbase_storage::{Clause, ClauseId, Found, Lock, Position, RelationId};
use hornbase_terms::{Atom, Build, Cell, Cells, Fixity, Functor, atom};

use super::{MAX_ARITY, Machine, Signal, Stop};
use crate::{catalog::stored::is_catalog, compiler::split};

/// What a new predicate takes, in storage and in the machine, beside its clauses.
const PREDICATE_BYTES: usize = 1536;

pub static MATCHING_RULE: LazyLock<Functor> = LazyLock::new(|| Functor::new(Atom::acquire("=>"), 2));

/// What happens when the query changes the database.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Writes {
    /// The first change takes the writer's lock, as it is meant to be committed.
    Commit,
    /// Changes stay in the transaction, which takes no lock.
    Private,
    Refuse,
}

impl Machine {
    /// Must come before each change to the database.
    #[inline]
    pub fn begin_write(&mut self) -> Result<(), Signal> {
        self.write_count += 1;
        self.note_write();
        match self.writes {
            Writes::Commit if !self.txn.is_locked() => self.take_lock(),
            Writes::Commit | Writes::Private => Ok(()),
            Writes::Refuse => Err(Stop::ReadOnly.into()),
        }
    }

    fn take_lock(&mut self) -> Result<(), Signal> {
        let began = Instant::now();
        let lock = self.txn.lock(|| self.limits.breach().is_some())?;
        self.note_lock_wait(began.elapsed());
        match lock {
            Lock::Fresh => Ok(()),
            Lock::Stale => Err(Stop::Stale.into()),
            Lock::TimedOut => Err(self.limits.breach().unwrap_or(Stop::Timeout).into()),
        }
    }

    /// The head and body of a clause, without module qualifiers on the clause or its head.
    pub fn head_and_body(&self, clause: Cell) -> [Cell; 2] {
        let [head, body] = split(&self.heap, self.without_module(clause));
        [self.without_module(head), self.value(body)]
    }

    /// Whether a term is `Head => Body`. A program that gives `=>` another priority means its own by it.
    pub fn is_matching_rule(&self, term: Cell) -> bool {
        let operator = || self.settings.syntax.operators.get(MATCHING_RULE.name(), Fixity::Infix);
        self.heap.functor_of(term) == Some(*MATCHING_RULE)
            && operator().is_some_and(|operator| operator.priority == 1200)
    }

    /// The predicate that a head belongs to.
    pub fn predicate_of(&mut self, head: Cell) -> Result<Functor, Signal> {
        match self.heap.functor_of(head) {
            Some(functor) if functor.arity() > MAX_ARITY => {
                Err(self.representation_error("max_procedure_arity"))
            }
            Some(functor) => Ok(functor),
            None => Err(self.expected("callable", head)),
        }
    }

    /// Raises an error unless programs may define this predicate.
    pub fn check_definable(&mut self, functor: Functor) -> Result<(), Signal> {
        if self.system.is_reserved(functor) || is_catalog(functor) || functor == Functor::new(atom::NECK, 2) {
            let indicator = self.indicator(functor);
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
        let stored = self.txn.relation(functor);
        let visible = stored.filter(|&relation| !is_catalog(functor) && !self.is_vacant(relation));
        if visible.is_none() {
            self.note_read(functor, &[]);
        }
        visible
    }

    /// Whether the program's predicate has given way to the library's. See [`shadowing`](super::shadowing).
    #[inline]
    pub fn is_vacant(&self, relation: RelationId) -> bool {
        self.system.is_vacant(&self.txn, &self.settings, relation)
    }

    /// A predicate is about to come or go, as programs see it, which changes what any call of it means.
    pub fn note_existence(&mut self, functor: Functor) {
        self.relink(functor);
        self.note_new_predicate();
    }

    /// Comes before a search that may find nothing to change. In a store that servers share, that must be the
    /// outcome on the true head too, which only a transaction with the writer's lock makes sure of.
    #[inline]
    pub fn intend_write(&mut self) -> Result<(), Signal> {
        // On the fast path a query may not write, so this has it run again in the usual way.
        let may_write =
            self.writes == Writes::Commit || self.writes == Writes::Refuse && self.limits.mode.is_fast_path();
        if may_write && !self.txn.is_locked() && self.txn.is_shared() { self.begin_write() } else { Ok(()) }
    }

    /// A program's predicate, which is made if there is none: from then on it fails when empty, unless
    /// the library has one of its name.
    pub fn define(&mut self, functor: Functor) -> Result<RelationId, Signal> {
        if let Some(relation) = self.relation(functor) {
            return Ok(relation);
        }
        self.check_definable(functor)?;
        self.define_unchecked(functor)
    }

    /// The same for a predicate that has been checked, or is the catalog's.
    pub fn define_unchecked(&mut self, functor: Functor) -> Result<RelationId, Signal> {
        if let Some(relation) = self.txn.relation(functor) {
            if self.is_vacant(relation) {
                self.note_existence(functor);
            }
            return Ok(relation);
        }
        self.begin_write()?;
        self.keep_bytes(PREDICATE_BYTES);
        self.note_existence(functor);
        Ok(self.txn.define(functor))
    }

    /// As [`define`](Machine::define), and the predicate is committed even if only `assume` or `deny` made it.
    pub fn define_for_commit(&mut self, functor: Functor) -> Result<(), Signal> {
        let relation = self.define(functor)?;
        if self.txn.is_supposed_predicate(relation) {
            self.begin_write()?;
            self.txn.define(functor);
        }
        Ok(())
    }

    /// Checks a term as `assert` does. Returns its predicate, and the term as it is to be stored.
    pub fn check_clause(&mut self, term: Cell) -> Result<(Functor, Cell), Signal> {
        let [mut head, body] = self.head_and_body(term);
        let functor = self.predicate_of(head)?;
        let is_fact = body == Cell::atom(atom::TRUE);
        let body = if is_fact { body } else { self.body(body)? };
        self.check_definable(functor)?;
        let descriptors = self.descriptors(functor);
        if !descriptors.is_empty() {
            head = self.sort_sets(head, &descriptors)?;
        }
        Ok((functor, if is_fact { head } else { self.heap.compound(atom::NECK, &[head, body]) }))
    }

    /// Checks a term, and makes a clause of it. A rule is compiled when it is first called.
    pub fn prepare_clause(&mut self, term: Cell) -> Result<Arc<Clause>, Signal> {
        let term = self.check_clause(term)?.1;
        Ok(Arc::new(Clause::new(self.export(term)?)))
    }

    pub fn add_clause(&mut self, term: Cell, position: Position) -> Result<ClauseId, Signal> {
        let clause = self.prepare_clause(term)?;
        self.add_unchecked(clause, position)
    }

    pub fn add_unchecked(&mut self, clause: Arc<Clause>, position: Position) -> Result<ClauseId, Signal> {
        let functor = clause.functor();
        self.begin_write()?;
        let relation = self.define_unchecked(functor)?;
        self.relink_after(functor, Some(&clause));
        Ok(self.txn.assert(relation, clause, position, self.origin.as_ref())?)
    }

    /// Makes these the clauses of a predicate, for this query alone. It takes no lock.
    pub fn suppose_facts(&mut self, functor: Functor, facts: Vec<Arc<Clause>>) -> Result<(), Signal> {
        self.note_write();
        self.relink_after(functor, None);
        // The facts may be replaced again while the heap still has their atoms.
        facts.iter().flat_map(|fact| fact.term().atoms()).for_each(|atom| self.atoms.hold(atom));
        Ok(self.txn.suppose_clauses(functor, facts)?)
    }

    /// False if the clause had been removed already.
    pub fn remove_clause(&mut self, relation: RelationId, found: &Found) -> Result<bool, Signal> {
        self.begin_write()?;
        let (id, clause) = match found {
            Found::Row(id) if self.caching.tracker.lists_changes_to(self.txn.functor(relation)) => {
                (*id, self.txn.clause(relation, *id)?)
            }
            Found::Row(id) => (*id, None),
            Found::Clause(id, clause) => {
                // The clause may be freed while the heap still has its atoms.
                clause.term().atoms().for_each(|atom| self.atoms.hold(atom));
                (*id, Some(clause.clone()))
            }
        };
        if self.trace.is_some() {
            self.keep_for_proof(relation, id)?;
        }
        let functor = self.txn.functor(relation);
        self.relink_after(functor, clause.as_deref());
        if self.txn.summary(relation).clauses == 1
            && self.system.is_vacant_when_empty(&self.settings, functor)
        {
            self.note_existence(functor);
        }
        Ok(self.txn.retract(relation, id)?)
    }

    /// Removes every clause that unifies with `head :- body`, and says how many there were.
    pub fn remove_matching(&mut self, head: Cell, body: Cell) -> Result<u64, Signal> {
        self.intend_write()?;
        let functor = self.predicate_of(head)?;
        self.check_definable(functor)?;
        let Some(relation) = self.txn.relation(functor) else {
            self.note_read(functor, &[]);
            return Ok(0);
        };
        let mut cursor = self.open_cursor(relation, head)?;
        let (mut count, heap) = (0, self.heap.len());
        while let Some((found, clause)) = self.next_clause(relation, &mut cursor)? {
            let unifies = |machine: &mut Machine| {
                machine.unify_cells(head, clause[0]) && machine.unify_cells(body, clause[1])
            };
            if self.tentatively(unifies).0 && self.remove_clause(relation, &found)? {
                count += 1;
            }
            self.heap.truncate(heap);
            self.tick(1)?;
        }
        Ok(count)
    }
}
