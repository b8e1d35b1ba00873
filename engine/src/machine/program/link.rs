//! Finds out what a call means, when it is first made and again after its predicate has changed.

use std::sync::Arc;

use hornbase_storage::{Clause, RelationId};
use hornbase_terms::{Cell, Functor, atom};
use smallvec::SmallVec;

use super::{
    Access, Assembled, Body, Builtin, Definition, Machine, Meaning, PredicateId, Procedure, Routine, Scope,
    Signal, code_area::Owner, definition::code_of,
};
use crate::compiler::Bytecode;

/// A predicate with more clauses than this is always reached through storage's indexes.
pub(super) const MAX_ASSEMBLED: u64 = 128;
/// Calls after which a small table of ground facts is compiled like rules.
const HOT: u64 = 2000;

/// What a call to a tabled predicate is linked to.
static TABLED_CALL: Builtin = Builtin::linked(|m| {
    let goal = m.current_goal();
    (m.program.system.tabling.call)(m, goal)
});

/// What a call to a predicate with descriptors is linked to.
static DESCRIPTOR_CALL: Builtin = Builtin::linked(|m| {
    let goal = m.current_goal();
    m.tail_call_library("descriptor_call", &[goal])
});

/// What a call to an askable predicate is linked to.
static ASKABLE_CALL: Builtin = Builtin::linked(|m| {
    let goal = m.current_goal();
    m.tail_call_library("askable_call", &[goal])
});

impl Meaning {
    /// Whether each call tells the cache which clauses it looks for.
    pub fn notes_own_reads(self) -> bool {
        match self {
            Meaning::Code => false,
            Meaning::Builtin(builtin) => {
                std::ptr::eq(builtin, &DESCRIPTOR_CALL) || std::ptr::eq(builtin, &ASKABLE_CALL)
            }
            Meaning::Stored(..) => true,
        }
    }
}

impl Machine {
    pub(in crate::machine) fn library_procedure(&mut self, name: &str, arity: usize) -> u32 {
        let name = self.core.atoms.intern(name);
        self.program.procedures.number(PredicateId::user(Functor::new(name, arity)), Scope::Library)
    }

    pub(in crate::machine) fn link(&mut self) -> Result<usize, Signal> {
        let procedure = self.core.procedure();
        let Procedure { predicate, scope, meaning, .. } = self.program.procedures[procedure];
        let functor = predicate.functor;
        if scope == Scope::Source {
            return self.link_source(functor);
        }
        let system = self.program.system;
        let is_fixed = |definition: &&Definition| scope == Scope::Library || definition.access == Access::Iso;
        let relation = match meaning {
            Meaning::Stored(relation, _) if !self.is_vacant(relation) => Some(relation),
            _ => match system.predicates.get(&functor).filter(is_fixed) {
                Some(definition) => {
                    // No change to the database can alter what this call means, so it needs no trap.
                    let (entry, meaning) = self.link_system(functor, definition);
                    return Ok(self.program.procedures.link(procedure, entry, meaning));
                }
                None => self.relation(functor),
            },
        };
        if relation.is_some() && scope != Scope::Clauses && self.table_modes(functor)?.is_some() {
            self.program.procedures.link(
                procedure,
                Routine::Builtin.address(),
                Meaning::Builtin(&TABLED_CALL),
            );
            return Ok(self.set_first_trap(None));
        }
        let (entry, meaning) = match relation {
            Some(relation) => self.link_stored(relation)?,
            None => match system.visible(functor) {
                Some(definition) => self.link_system(functor, definition),
                None => return self.unknown(functor),
            },
        };
        self.program.procedures.link(procedure, entry, meaning);
        Ok(self.set_first_trap(relation))
    }

    fn link_system(&mut self, functor: Functor, definition: &'static Definition) -> (usize, Meaning) {
        match &definition.body {
            Body::Native(builtin) => (Routine::Builtin.address(), Meaning::Builtin(builtin)),
            Body::Prolog(clauses, assembled) => {
                let assembled = assembled.get_or_init(|| Assembled::new(functor.arity(), clauses.clone()));
                (self.install(assembled, Scope::Library), Meaning::Code)
            }
        }
    }

    fn link_stored(&mut self, relation: RelationId) -> Result<(usize, Meaning), Signal> {
        if self.context.is_askable(self.context.txn.functor(relation)) {
            return Ok((Routine::Builtin.address(), Meaning::Builtin(&ASKABLE_CALL)));
        } else if self.context.has_descriptors(relation) {
            return Ok((Routine::Builtin.address(), Meaning::Builtin(&DESCRIPTOR_CALL)));
        }
        let summary = self.context.txn.summary(relation);
        // Compiling a predicate that the query keeps changing must wait until calls have paid for it.
        let wait = match summary.clauses {
            clauses if clauses > MAX_ASSEMBLED => u64::MAX,
            _ if summary.rules == 0 => HOT,
            clauses if self.context.txn.changes(relation) > 0 => 16 + 8 * clauses,
            _ => return Ok((self.assemble(relation)?, Meaning::Code)),
        };
        Ok((Routine::Scan.address(), Meaning::Stored(relation, wait)))
    }

    pub(in crate::machine) fn assemble(&mut self, relation: RelationId) -> Result<usize, Signal> {
        let assembled = self.assembled(relation)?;
        Ok(self.install(&assembled, Scope::User))
    }

    /// Compiles a stored predicate whole, unless another query has since it last changed.
    pub(super) fn assembled(&mut self, relation: RelationId) -> Result<Arc<Assembled>, Signal> {
        let shared = self.context.txn.shared(relation).cloned();
        let known = shared.as_ref().and_then(|slot| slot.get()?.downcast_ref::<Arc<Assembled>>());
        if let Some(assembled) = known {
            return Ok(assembled.clone());
        }
        let functor = self.context.txn.functor(relation);
        let assembled = Assembled::new(functor.arity(), self.clauses_of(relation)?);
        if let Some(slot) = shared {
            slot.get_or_init(|| Box::new(assembled.clone()));
        }
        Ok(assembled)
    }

    pub(super) fn install(&mut self, assembled: &Arc<Assembled>, scope: Scope) -> usize {
        let start = self.program.code.find(assembled);
        start.unwrap_or_else(|| self.copy_code(Owner::Predicate(assembled.clone()), &assembled.code, scope))
            + assembled.entry
    }

    /// Where the code of one rule starts.
    pub(in crate::machine) fn install_rule(&mut self, rule: &Arc<Clause>) -> usize {
        self.program
            .code
            .find(rule)
            .unwrap_or_else(|| self.copy_code(Owner::Rule(rule.clone()), code_of(rule), Scope::User))
    }

    fn copy_code(&mut self, owner: Owner, code: &Bytecode, scope: Scope) -> usize {
        let number = |&callee: &Functor| {
            self.core.atoms.hold(callee.name());
            self.program.procedures.number(PredicateId::user(callee), scope)
        };
        let procedures: SmallVec<[u32; 16]> = code.callees.iter().map(number).collect();
        self.core.meter.charge(code.instructions.len());
        self.program.code.add(owner, code, &procedures)
    }

    fn unknown(&mut self, functor: Functor) -> Result<usize, Signal> {
        self.note_read(functor, &[]);
        if self.context.settings.unknown_fails() {
            return Ok(self.core.backtrack());
        }
        let (kind, indicator) = (self.atom("procedure"), self.core.indicator(functor));
        let formal = self.compound("existence_error", &[kind, indicator]);
        let ball: Cell = self.core.heap.compound(atom::ERROR, &[formal, indicator]);
        Err(Signal::Throw(ball))
    }
}
