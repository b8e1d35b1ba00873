//! Finds out what a call means, when it is first made and again after its predicate has changed.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_storage::{Clause, RelationId};
use hornbase_terms::{Atom, Build, Cell, Functor, atom};
use smallvec::SmallVec;

use super::{
    Access, Assembled, Body, Builtin, Definition, Machine, Signal, Step, code_area::Owner,
    consulting::ASKABLE_CALL, definition::code_of, sets::DESCRIPTOR_CALL,
};
use crate::{
    cache::{Change, Profile, Subject},
    catalog::declaration::CachePolicy,
    compiler::Code,
};

/// Stands for no call at all.
pub(super) const NO_PROCEDURE: u32 = 0;

/// A predicate with more clauses than this is always reached through storage's indexes.
pub(super) const MOST_ASSEMBLED: u64 = 128;
/// Calls after which a small table of ground facts is compiled like rules.
const HOT: u64 = 2000;

/// What a call to a tabled predicate is linked to.
static TABLED_CALL: Builtin = Builtin::linked(|m| {
    let goal = m.current_goal();
    (m.system.tabling.call)(m, goal)
});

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
pub(super) enum Meaning {
    /// Not linked, or linked to code, which its entry is enough for.
    Code,
    Builtin(&'static Builtin),
    /// With the number of calls after which it is worth compiling whole.
    Stored(RelationId, u64),
}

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

pub(super) struct Procedure {
    pub functor: Functor,
    scope: Scope,
    pub meaning: Meaning,
    /// Where its calls go when nothing is watching them.
    pub entry: u32,

    // For the goal cache, once it has been linked.
    pub subject: Subject,
    pub policy: CachePolicy,
    /// None if its calls are never looked up.
    pub profile: Option<Arc<Profile>>,
    /// The epoch in which it was last noted as read, and its scans since.
    pub noted_in: u64,
    pub scans: usize,
}

pub(super) struct Procedures {
    /// Where a call to each goes.
    pub entries: Vec<u32>,
    pub list: Vec<Procedure>,
    numbers: HashMap<(Functor, Scope), u32>,
}

impl Procedures {
    pub fn new() -> Procedures {
        let (entries, list) = (Vec::with_capacity(16), Vec::with_capacity(16));
        let mut procedures = Procedures { entries, list, numbers: HashMap::with_capacity(14) };
        procedures.number(Functor::new(atom::NIL, 0), Scope::Library);
        procedures
    }

    #[inline]
    pub fn number(&mut self, functor: Functor, scope: Scope) -> u32 {
        *self.numbers.entry((functor, scope)).or_insert_with(|| {
            self.entries.push(Step::Link.address() as u32);
            self.list.push(Procedure {
                functor,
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
        self.list[procedure as usize].functor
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
        let Procedure { functor, meaning, .. } = self.list[procedure as usize];
        matches!(meaning, Meaning::Builtin(builtin) if builtin.access != Access::Private).then_some(functor)
    }

    pub fn names(&self) -> impl Iterator<Item = Atom> {
        self.list.iter().map(|procedure| procedure.functor.name())
    }

    pub fn set_trap(&mut self, procedure: u32) {
        let entry = &mut self.entries[procedure as usize];
        if *entry as usize != Step::Link.address() {
            *entry = Step::Watch.address() as u32;
        }
    }

    pub fn unlink_all(&mut self) {
        self.entries.fill(Step::Link.address() as u32);
    }

    pub fn bytes(&self) -> usize {
        self.list.len() * 2 * size_of::<Procedure>()
    }
}

impl Machine {
    pub(super) fn library_procedure(&mut self, name: &str, arity: usize) -> u32 {
        let name = self.atoms.intern(name);
        self.procedures.number(Functor::new(name, arity), Scope::Library)
    }

    /// Must follow each change to a predicate's clauses or declarations, or later calls will miss it.
    pub fn relink(&mut self, functor: Functor) {
        self.relink_after(functor, None);
    }

    /// The same, when the change is to one clause.
    #[inline]
    pub(super) fn relink_after(&mut self, functor: Functor, clause: Option<&Clause>) {
        self.note_change(functor, clause);
        if self.settings.tables.is_automatic && clause.is_none_or(|clause| clause.body().is_some()) {
            self.caching.tracker.change(Subject::RULES, || Change::Everything(Subject::RULES));
            self.reconsider_tabling();
        }
        let called = [Scope::User, Scope::Library, Scope::Clauses].map(|scope| (functor, scope));
        for key in called.iter().chain([&(with_body(functor), Scope::Source)]) {
            if let Some(&procedure) = self.procedures.numbers.get(key) {
                self.procedures.entries[procedure as usize] = Step::Link.address() as u32;
            }
        }
    }

    pub(super) fn link(&mut self) -> Result<usize, Signal> {
        let Procedure { functor, scope, meaning, .. } = self.procedures.list[self.current as usize];
        if scope == Scope::Source {
            return self.link_source(functor);
        }
        let system = self.system;
        let is_fixed = |definition: &&Definition| scope == Scope::Library || definition.access == Access::Iso;
        let relation = match meaning {
            Meaning::Stored(relation, _) if !self.is_vacant(relation) => Some(relation),
            _ => match system.predicates.get(&functor).filter(is_fixed) {
                Some(definition) => {
                    let linked = self.link_system(functor, definition);
                    return Ok(self.set_meaning(linked));
                }
                None => self.relation(functor),
            },
        };
        if relation.is_some() && scope != Scope::Clauses && self.table_modes(functor)?.is_some() {
            self.set_meaning((Step::Builtin.address(), Meaning::Builtin(&TABLED_CALL)));
            return Ok(self.watch_linked(None));
        }
        let linked = match relation {
            Some(relation) => self.link_stored(relation)?,
            None => match system.visible(functor) {
                Some(definition) => self.link_system(functor, definition),
                None => return self.unknown(functor),
            },
        };
        self.set_meaning(linked);
        Ok(self.watch_linked(relation))
    }

    pub(super) fn set_meaning(&mut self, (entry, meaning): (usize, Meaning)) -> usize {
        let procedure = &mut self.procedures.list[self.current as usize];
        (procedure.entry, procedure.meaning) = (entry as u32, meaning);
        self.procedures.entries[self.current as usize] = entry as u32;
        entry
    }

    fn link_system(&mut self, functor: Functor, definition: &'static Definition) -> (usize, Meaning) {
        match &definition.body {
            Body::Native(builtin) => (Step::Builtin.address(), Meaning::Builtin(builtin)),
            Body::Prolog(clauses, assembled) => {
                let assembled = assembled.get_or_init(|| Assembled::new(functor.arity(), clauses.clone()));
                (self.install(assembled, Scope::Library), Meaning::Code)
            }
        }
    }

    fn link_stored(&mut self, relation: RelationId) -> Result<(usize, Meaning), Signal> {
        if self.is_askable(self.txn.functor(relation)) {
            return Ok((Step::Builtin.address(), Meaning::Builtin(&ASKABLE_CALL)));
        } else if self.has_descriptors(relation) {
            return Ok((Step::Builtin.address(), Meaning::Builtin(&DESCRIPTOR_CALL)));
        }
        let summary = self.txn.summary(relation);
        // Compiling a predicate that the query keeps changing must wait until calls have paid for it.
        let wait = match summary.clauses {
            clauses if clauses > MOST_ASSEMBLED => u64::MAX,
            _ if summary.rules == 0 => HOT,
            clauses if self.txn.changes(relation) > 0 => 16 + 8 * clauses,
            _ => return Ok((self.assemble(relation)?, Meaning::Code)),
        };
        Ok((Step::Scan.address(), Meaning::Stored(relation, wait)))
    }

    pub(super) fn assemble(&mut self, relation: RelationId) -> Result<usize, Signal> {
        let assembled = self.assembled(relation)?;
        Ok(self.install(&assembled, Scope::User))
    }

    /// Compiles a stored predicate whole, unless another query has since it last changed.
    pub(super) fn assembled(&mut self, relation: RelationId) -> Result<Arc<Assembled>, Signal> {
        let shared = self.txn.shared(relation).cloned();
        let known = shared.as_ref().and_then(|slot| slot.get()?.downcast_ref::<Arc<Assembled>>());
        if let Some(assembled) = known {
            return Ok(assembled.clone());
        }
        let functor = self.txn.functor(relation);
        let assembled = Assembled::new(functor.arity(), self.clauses_of(relation)?);
        if let Some(slot) = shared {
            slot.get_or_init(|| Box::new(assembled.clone()));
        }
        Ok(assembled)
    }

    pub(super) fn install(&mut self, assembled: &Arc<Assembled>, scope: Scope) -> usize {
        let start = self.code.find(assembled);
        start.unwrap_or_else(|| self.copy_code(assembled.clone(), &assembled.code, scope)) + assembled.entry
    }

    /// Where the code of one rule starts.
    pub(super) fn install_rule(&mut self, rule: &Arc<Clause>) -> usize {
        self.code.find(rule).unwrap_or_else(|| self.copy_code(rule.clone(), code_of(rule), Scope::User))
    }

    fn copy_code(&mut self, owner: Owner, code: &Code, scope: Scope) -> usize {
        let number = |&callee: &Functor| {
            self.atoms.hold(callee.name());
            self.procedures.number(callee, scope)
        };
        let procedures: SmallVec<[u32; 16]> = code.callees.iter().map(number).collect();
        self.meter.charge(code.instructions.len());
        self.code.add(owner, code, &procedures)
    }

    fn unknown(&mut self, functor: Functor) -> Result<usize, Signal> {
        self.note_read(functor, &[]);
        if self.settings.unknown_fails() {
            return Ok(self.backtrack());
        }
        let (kind, indicator) = (self.atom("procedure"), self.indicator(functor));
        let formal = self.compound("existence_error", &[kind, indicator]);
        let ball: Cell = self.heap.compound(atom::ERROR, &[formal, indicator]);
        Err(Signal::Throw(ball))
    }
}

/// The predicate in [`Scope::Source`] that stands for this one.
pub(super) fn with_body(functor: Functor) -> Functor {
    Functor::new(functor.name(), functor.arity() + 1)
}
