//! The program, as one query runs it: what each call means, and the code that it leads to.
//!
//! A call names a *procedure*, whose entry starts as a routine that links it: to a built-in, to compiled
//! clauses, or to a scan of storage. Compiled clauses are copied into the query's own *code area*. When the
//! query changes a predicate its entry is reset, while calls already under way go on in the code or the
//! cursor that they started with. That is the logical update view.

mod code_area;
mod definition;
mod link;
mod procedures;
mod recursion;
mod routines;
mod shadowing;
mod source;

use hornbase_terms::Functor;

use self::{code_area::CodeArea, procedures::Procedures, recursion::CallGraph};
pub(crate) use self::{
    definition::{
        Access, Assembled, Body, Builtin, Definition, Purity, System, TablingHooks, arity_of, builtins,
    },
    procedures::Scope,
};
pub(super) use self::{
    procedures::{Meaning, NO_PROCEDURE, Procedure},
    routines::{Routine, TABLE_SLOT, TERM_SLOT},
};
use super::{Machine, Outcome, Signal};
use crate::compiler::Instruction;

/// A namespace of predicates. Every predicate is in `user`: a qualifier such as `lists:` is read and dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Module {
    User,
}

/// What a call names, and so what linking is keyed by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PredicateId {
    pub module: Module,
    pub functor: Functor,
}

impl PredicateId {
    #[inline(always)]
    pub fn user(functor: Functor) -> PredicateId {
        PredicateId { module: Module::User, functor }
    }

    /// The predicate in [`Scope::Source`] that stands for this one.
    fn with_body(self) -> PredicateId {
        PredicateId { functor: Functor::new(self.functor.name(), self.functor.arity() + 1), ..self }
    }
}

pub(crate) struct Program {
    /// The built-ins and the library, which every query shares.
    pub system: &'static System,
    pub(super) procedures: Procedures,
    pub(super) code: CodeArea,
    call_graph: CallGraph,
}

impl Program {
    pub(super) fn new(system: &'static System) -> Program {
        Program {
            system,
            procedures: Procedures::new(),
            code: CodeArea::new(routines::prelude()),
            call_graph: CallGraph::default(),
        }
    }

    #[inline(always)]
    pub(super) fn instructions(&self) -> &[Instruction] {
        &self.code.instructions
    }

    /// Where a call of each procedure goes, by its number.
    #[inline(always)]
    pub(super) fn entries(&self) -> &[u32] {
        &self.procedures.entries
    }

    /// Makes the next call of a predicate link it again, from whichever scope it comes.
    #[inline]
    pub(super) fn unlink(&mut self, predicate: PredicateId) {
        for scope in [Scope::User, Scope::Library, Scope::Clauses] {
            self.procedures.unlink(predicate, scope);
        }
        self.procedures.unlink(predicate.with_body(), Scope::Source);
    }

    /// A rule may have come or gone, or a declaration, so any predicate may begin or cease to be tabled.
    pub fn reconsider_tabling(&mut self) {
        self.call_graph = CallGraph::default();
        self.procedures.unlink_all();
    }

    /// Frees the code that holds none of `addresses`, which are sorted.
    pub(super) fn free_code_except(&mut self, addresses: &[usize]) {
        self.code.keep_only(addresses);
        // An entry may lead into a block that has been freed.
        self.procedures.unlink_all();
    }

    pub(super) fn bytes(&self) -> usize {
        self.code.bytes() + self.procedures.bytes()
    }
}
