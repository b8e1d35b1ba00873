//! `clause/2` at the speed of a call, for programs that interpret their own rules.
//!
//! The clauses of a small predicate are compiled a second time, as facts that have the body as one more
//! argument: `p(X) :- q(X)` becomes `p(X, q(X))`. `clause(p(a), Body)` then calls that.

use std::sync::Arc;

use hornbase_storage::{Clause, RelationId};
use hornbase_terms::{Build, Cell, Cells, Functor, Term, atom};

use super::{Assembled, Machine, Meaning, PredicateId, Scope, Signal, link::MAX_ASSEMBLED};
use crate::{compiler::split, machine::MAX_ARITY};

impl Machine {
    /// Ends `clause/2` by a call to compiled facts. False if the predicate is not one to compile.
    #[inline]
    pub fn tail_call_source(&mut self, relation: RelationId, head: Cell, body: Cell) -> bool {
        let (functor, summary) = (self.context.txn.functor(relation), self.context.txn.summary(relation));
        let is_fit = summary.rules > 0
            && summary.clauses <= MAX_ASSEMBLED
            && self.context.txn.changes(relation) == 0
            && functor.arity() < MAX_ARITY
            && functor.name() != atom::NECK;
        if !is_fit {
            return false;
        }
        let args = self.core.heap.as_callable(head).map_or(&[][..], |(_, args)| args);
        self.context.caching.tracker.read_call(functor, &self.core.heap, args);
        self.tail_call_source_facts(PredicateId::user(functor).with_body(), head, body);
        true
    }

    /// Links the current procedure, whose scope is [`Scope::Source`].
    pub(super) fn link_source(&mut self, functor: Functor) -> Result<usize, Signal> {
        let relation = self.context.txn.relation(Functor::new(functor.name(), functor.arity() - 1));
        let assembled = self.assembled(relation.expect("only a stored predicate has a source"))?;
        let source = assembled.source.get_or_init(|| {
            Assembled::new(functor.arity(), assembled.clauses.iter().map(|clause| as_fact(clause)).collect())
        });
        let entry = self.install(source, Scope::User);
        Ok(self.program.procedures.link(self.core.procedure(), entry, Meaning::Code))
    }
}

fn as_fact(clause: &Clause) -> Arc<Clause> {
    let mut cells = clause.term().cells().to_vec();
    let args = [clause.args(), &split(&cells, clause.term().root())[1..]].concat();
    let fact = cells.compound(clause.functor().name(), &args);
    Arc::new(Clause::new(Term::copy(&cells, fact)))
}
