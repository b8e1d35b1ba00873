//! The predicates that a query has named, each with the address that a call of it goes to.

use std::{
    ops::{Index, IndexMut},
    sync::Arc,
};

use hashbrown::HashMap;
use hornbase_storage::RelationId;
use hornbase_terms::{Atom, Functor, atom};

use super::{Access, Builtin, PredicateId, Routine};
use crate::{cache::Profile, catalog::declaration::CachePolicy, deps::Subject};

/// Stands for no call at all.
pub(in crate::machine) const NO_PROCEDURE: u32 = 0;

/// Whose predicates a name refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scope {
    /// The program's, and else the system's public ones.
    User,
    /// The system's, private ones too, and else the program's.
    Library,
    /// The clauses of the program's, even if it is tabled.
    Clauses,
    /// Facts that stand for the clauses of the program's, each with its body as a last argument.
    Source,
}

#[derive(Clone, Copy)]
pub(in crate::machine) enum Meaning {
    /// Not linked, or linked to code, which its entry is enough for.
    Code,
    Builtin(&'static Builtin),
    /// With the number of calls after which it is worth compiling whole.
    Stored(RelationId, u64),
}

pub(in crate::machine) struct Procedure {
    pub(super) predicate: PredicateId,
    pub(super) scope: Scope,
    pub meaning: Meaning,
    /// Where its calls go when no trap is set.
    entry: u32,

    // For the goal cache, once it has been linked.
    pub subject: Subject,
    pub policy: CachePolicy,
    /// None if its calls are never looked up.
    pub profile: Option<Arc<Profile>>,
    /// The epoch in which it was last noted as read, and its scans since.
    pub noted_in: u64,
    pub scans: usize,
}

impl Procedure {
    #[inline(always)]
    pub fn functor(&self) -> Functor {
        self.predicate.functor
    }

    /// Where its calls go when no trap is set.
    pub fn entry(&self) -> usize {
        self.entry as usize
    }
}

pub(in crate::machine) struct Procedures {
    /// Where a call to each goes.
    pub(super) entries: Vec<u32>,
    list: Vec<Procedure>,
    numbers: HashMap<(PredicateId, Scope), u32>,
}

impl Procedures {
    pub fn new() -> Procedures {
        let (entries, list) = (Vec::with_capacity(16), Vec::with_capacity(16));
        let mut procedures = Procedures { entries, list, numbers: HashMap::with_capacity(14) };
        procedures.number(PredicateId::user(Functor::new(atom::NIL, 0)), Scope::Library);
        procedures
    }

    #[inline]
    pub fn number(&mut self, predicate: PredicateId, scope: Scope) -> u32 {
        *self.numbers.entry((predicate, scope)).or_insert_with(|| {
            self.entries.push(Routine::Link.address() as u32);
            self.list.push(Procedure {
                predicate,
                scope,
                meaning: Meaning::Code,
                entry: 0,
                subject: Subject::SETTINGS,
                policy: CachePolicy::Auto,
                profile: None,
                noted_in: 0,
                scans: 0,
            });
            self.list.len() as u32 - 1
        })
    }

    pub fn functor(&self, procedure: u32) -> Functor {
        self[procedure].functor()
    }

    #[inline(always)]
    pub fn builtin(&self, procedure: u32) -> &'static Builtin {
        match self.list[procedure as usize].meaning {
            Meaning::Builtin(builtin) => builtin,
            _ => unreachable!("only a built-in is entered as one"),
        }
    }

    /// The procedure's name, if it is a built-in that programs know by it.
    pub fn public_builtin(&self, procedure: u32) -> Option<Functor> {
        let Procedure { predicate, meaning, .. } = self.list[procedure as usize];
        matches!(meaning, Meaning::Builtin(builtin) if builtin.access != Access::Private)
            .then_some(predicate.functor)
    }

    pub fn names(&self) -> impl Iterator<Item = Atom> {
        self.list.iter().map(|procedure| procedure.functor().name())
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// Sends a procedure's calls to `entry`, and returns that.
    pub fn link(&mut self, procedure: u32, entry: usize, meaning: Meaning) -> usize {
        self[procedure].entry = entry as u32;
        self[procedure].meaning = meaning;
        self.entries[procedure as usize] = entry as u32;
        entry
    }

    /// Makes the next call of a procedure go to the goal cache first. One that is not linked gets its trap
    /// then.
    pub fn set_trap(&mut self, procedure: u32) {
        let entry = &mut self.entries[procedure as usize];
        if *entry as usize != Routine::Link.address() {
            *entry = Routine::Trap.address() as u32;
        }
    }

    /// Lets a procedure's calls go straight to its entry, and returns that.
    pub fn lift_trap(&mut self, procedure: u32) -> usize {
        self.entries[procedure as usize] = self[procedure].entry;
        self[procedure].entry()
    }

    #[inline]
    pub(super) fn unlink(&mut self, predicate: PredicateId, scope: Scope) {
        if let Some(&procedure) = self.numbers.get(&(predicate, scope)) {
            self.entries[procedure as usize] = Routine::Link.address() as u32;
        }
    }

    pub(super) fn unlink_all(&mut self) {
        self.entries.fill(Routine::Link.address() as u32);
    }

    pub fn bytes(&self) -> usize {
        self.list.len() * 2 * size_of::<Procedure>()
    }
}

impl Index<u32> for Procedures {
    type Output = Procedure;

    #[inline(always)]
    fn index(&self, procedure: u32) -> &Procedure {
        &self.list[procedure as usize]
    }
}

impl IndexMut<u32> for Procedures {
    #[inline(always)]
    fn index_mut(&mut self, procedure: u32) -> &mut Procedure {
        &mut self.list[procedure as usize]
    }
}
