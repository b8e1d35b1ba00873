//! The `Transaction` itself: its predicates and its writes.

mod commit;
mod lookups;
mod suppose;

use std::{any::Any, sync::Arc};

use hashbrown::HashMap;
use hornbase_terms::{Atom, Functor};

pub use self::commit::Lock;
use self::lookups::Lookups;
use super::draft::Draft;
use crate::{
    clause::{Clause, ClauseId, Origin, Position, Shared},
    counters::Counters,
    error::Result,
    fast_path::RunMode,
    layout::{Layout, Residency},
    ledger::{Ledger, Snapshot, WriterLock},
    relation::{DerivedValue, Info, PredicateNames, Relation, Summary},
    stage::Staged,
};

/// A predicate, within one transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RelationId(pub(super) u32);

impl RelationId {
    /// Counts from 0 in the order that the transaction met its predicates.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An MVCC snapshot with private changes. Dropping it drops them.
pub struct Transaction {
    pub(super) drafts: Vec<Draft>,
    pub(super) counters: Counters,
    pub(super) uses_indexes: bool,
    pub(super) mode: RunMode,
    pub(super) interrupt: Option<Box<dyn Fn() -> bool + Send>>,
    lookups: Lookups,
    ids: HashMap<Functor, RelationId>,
    /// Once asked for: the snapshot's names with those of the new predicates, and how many drafts that covers.
    names: Option<(PredicateNames, usize)>,
    /// About how much memory the changes take.
    bytes: usize,
    snapshot: Snapshot,
    lock: Option<WriterLock>,
    ledger: Arc<Ledger>,
    /// Keeps the store open.
    store: Arc<dyn Any + Send + Sync>,
}

impl Transaction {
    pub(crate) fn new(
        ledger: Arc<Ledger>,
        snapshot: Snapshot,
        store: Arc<dyn Any + Send + Sync>,
    ) -> Transaction {
        Transaction {
            drafts: Vec::new(),
            counters: Counters::default(),
            uses_indexes: true,
            mode: RunMode::Blocking,
            interrupt: None,
            lookups: Lookups::default(),
            ids: HashMap::new(),
            names: None,
            bytes: 0,
            snapshot,
            lock: None,
            ledger,
            store,
        }
    }

    /// That of the snapshot.
    pub fn generation(&self) -> u64 {
        self.snapshot.generation
    }

    /// Tells the snapshot from any other that was meant to have the same generation.
    pub fn stamp(&self) -> u64 {
        self.snapshot.stamp
    }

    /// Whether other servers may have committed what this one has not heard of.
    pub fn is_shared(&self) -> bool {
        self.ledger.is_shared()
    }

    /// Whether the snapshot has commits that may yet lose to another server's. What is found on it must then
    /// not be kept under its generation.
    pub fn is_tentative(&self) -> bool {
        self.snapshot.is_tentative
    }

    /// None if the predicate never existed.
    #[inline]
    pub fn relation(&mut self, functor: Functor) -> Option<RelationId> {
        self.lookups.note(functor);
        self.ids
            .get(&functor)
            .copied()
            .or_else(|| Some(self.open(self.snapshot.relation_map.get(functor)?.clone(), false)))
    }

    /// Makes the predicate exist, if it does not.
    pub fn define(&mut self, functor: Functor) -> RelationId {
        let relation = self.relation(functor).unwrap_or_else(|| {
            self.bytes += size_of::<Draft>() + size_of::<Relation>();
            self.open(Arc::new(Relation::new(functor, 0)), true)
        });
        let draft = &mut self.drafts[relation.index()];
        draft.is_created = draft.is_new;
        relation
    }

    fn open(&mut self, relation: Arc<Relation>, is_new: bool) -> RelationId {
        let id = RelationId(self.drafts.len() as u32);
        self.ids.insert(relation.name.functor(), id);
        self.drafts.push(Draft::new(relation, is_new));
        id
    }

    fn replace_drafts(&mut self, drafts: Vec<Draft>) {
        self.ids =
            drafts.iter().map(|draft| draft.relation.name.functor()).zip((0..).map(RelationId)).collect();
        self.bytes = drafts.iter().map(|draft| draft.counted_bytes).sum();
        self.names = None;
        self.drafts = drafts;
    }

    #[inline(always)]
    pub(super) fn draft(&self, relation: RelationId) -> &Draft {
        &self.drafts[relation.index()]
    }

    /// Changes a draft, and keeps count of its size.
    #[inline(always)]
    pub(super) fn edit<T>(&mut self, relation: RelationId, edit: impl FnOnce(&mut Draft) -> T) -> T {
        let draft = &mut self.drafts[relation.index()];
        let outcome = edit(draft);
        let bytes = draft.bytes();
        self.bytes = self.bytes + bytes - std::mem::replace(&mut draft.counted_bytes, bytes);
        outcome
    }

    /// In order of creation.
    pub fn predicates(&self) -> Vec<Functor> {
        self.lookups.note_listing();
        let new = self.drafts.iter().filter(|draft| draft.is_new).map(|draft| &draft.relation);
        self.snapshot
            .relation_map
            .relations()
            .into_iter()
            .chain(new)
            .map(|relation| relation.name.functor())
            .collect()
    }

    /// The predicates that have a name, in order of creation.
    pub fn predicates_named(&mut self, name: Atom) -> Vec<Functor> {
        self.names().named(name)
    }

    /// The predicates in the order of their names in lower case, each with that name, from `start` on.
    pub fn predicates_from(&mut self, start: String) -> impl Iterator<Item = (&str, Functor)> {
        self.names().from(start)
    }

    fn names(&mut self) -> &PredicateNames {
        self.lookups.note_listing();
        let relation_map = &self.snapshot.relation_map;
        let (names, covered) = self.names.get_or_insert_with(|| (relation_map.names().clone(), 0));
        for (index, draft) in self.drafts.iter().enumerate().skip(*covered).filter(|(_, draft)| draft.is_new)
        {
            names.insert(draft.relation.name.functor(), relation_map.count() + index as u64);
        }
        *covered = self.drafts.len();
        names
    }

    #[inline]
    pub fn functor(&self, relation: RelationId) -> Functor {
        self.draft(relation).relation.name.functor()
    }

    #[inline]
    pub fn summary(&self, relation: RelationId) -> Summary {
        self.draft(relation).summary()
    }

    pub fn info(&self, relation: RelationId) -> Result<Info> {
        self.draft(relation).relation.info(self.summary(relation), self.ledger.volume.residency, &self.mode)
    }

    /// How many times this transaction has changed the predicate's clauses.
    #[inline]
    pub fn changes(&self, relation: RelationId) -> u64 {
        self.draft(relation).tick
    }

    /// A slot common to the snapshots in which the predicate has the same clauses and layout.
    /// None once this transaction has changed the clauses.
    #[inline]
    pub fn shared(&self, relation: RelationId) -> Option<&Arc<Shared>> {
        let draft = self.draft(relation);
        (draft.tick == 0).then_some(&draft.relation.shared)
    }

    /// Keeps a value that was derived from the predicate's clauses, for this version of it and for later ones
    /// to start from. It takes the [`shared`](Transaction::shared) slot, and under the same condition.
    pub fn maintain(&self, relation: RelationId, value: DerivedValue) {
        let draft = self.draft(relation);
        if draft.tick == 0 {
            draft.relation.maintain(value);
        }
    }

    /// The latest value that was given to [`maintain`](Transaction::maintain), and the clauses that have come
    /// or gone since. None if there is none, or they are not known.
    pub fn maintained(&self, relation: RelationId) -> Option<(&DerivedValue, &[Arc<Clause>])> {
        let draft = self.draft(relation);
        draft.relation.maintained().filter(|_| draft.tick == 0)
    }

    #[inline]
    pub fn layout(&self, relation: RelationId) -> &Layout {
        &self.draft(relation).relation.layout
    }

    pub fn residency(&self, relation: RelationId) -> Residency {
        self.layout(relation).residency.unwrap_or(self.ledger.volume.residency)
    }

    /// After the commit, segments are rebuilt in the background; until then the old ones serve.
    pub fn configure(&mut self, relation: RelationId, layout: Layout) {
        self.edit(relation, |draft| draft.configure(layout));
    }

    /// The clause must be of this predicate.
    #[inline]
    pub fn assert(
        &mut self,
        relation: RelationId,
        clause: Arc<Clause>,
        position: Position,
        origin: Option<&Origin>,
    ) -> Result<ClauseId> {
        debug_assert_eq!(clause.functor(), self.functor(relation));
        self.edit(relation, |draft| draft.assert(clause, position, origin))
    }

    /// Says false if the clause is dead already.
    #[inline]
    pub fn retract(&mut self, relation: RelationId, id: ClauseId) -> Result<bool> {
        let mode = self.mode.clone();
        self.edit(relation, |draft| draft.retract(id, &mode))
    }

    /// Adds staged rows as `assert` at [`Position::Last`] would. Cursors on the predicate end.
    pub fn attach(&mut self, staged: &Staged, source: Option<&Arc<str>>) -> Result<()> {
        let relation = self.define(staged.functor());
        self.edit(relation, |draft| draft.attach(staged, source))
    }

    /// The clauses that a source has in one predicate.
    pub fn clauses_of_source(&self, relation: RelationId, source: &str) -> Result<Vec<ClauseId>> {
        let (draft, mut found) = (self.draft(relation), Vec::new());
        for ids in draft.bands().ids_of(source) {
            found.extend(draft.relation.ids_within(&ids, &self.mode)?);
            found.extend(draft.overlay.ids_within(&ids));
        }
        Ok(found)
    }

    /// Removes the clauses of a source from every predicate, and returns those that had any, each with
    /// how many. Cursors on those predicates end.
    pub fn remove_source(&mut self, source: &str) -> Result<Vec<(Functor, u64)>> {
        for functor in self.snapshot.relation_map.of_source(source) {
            self.relation(functor);
        }
        let mut removed = Vec::new();
        for relation in (0..self.drafts.len() as u32).map(RelationId) {
            if self.draft(relation).bands().has_source(source) {
                let count = self.edit(relation, |draft| draft.remove_source(source))?;
                removed.extend((count > 0).then_some((self.functor(relation), count)));
            }
        }
        Ok(removed)
    }

    /// About how much memory the changes take.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.bytes + self.lookups.bytes()
    }

    /// The clauses that a commit would write to the log.
    pub fn asserted(&self) -> impl Iterator<Item = &Clause> {
        self.drafts.iter().flat_map(Draft::asserted).map(|entry| &*entry.clause)
    }

    /// Whether a commit would make a new generation.
    pub fn has_changes(&self) -> bool {
        self.drafts.iter().any(Draft::has_changes)
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// Counts a clause that a cursor gave and that the caller found not to match.
    #[inline]
    pub fn count_false_drop(&mut self) {
        self.counters.false_drops += 1;
    }

    /// With false, every search tries every clause. The answers must be the same.
    pub fn use_indexes(&mut self, uses_indexes: bool) {
        self.uses_indexes = uses_indexes;
    }

    /// On the fast path, whatever would read from disk or build an index gives up. Such a transaction may change
    /// its own overlay, but must not lock, load or commit.
    pub fn run_in(&mut self, mode: RunMode) {
        self.mode = mode;
    }

    /// A long search asks this now and then, and on true ends with `Interrupted`.
    pub fn interrupt_when(&mut self, is_interrupted: impl Fn() -> bool + Send + 'static) {
        self.interrupt = Some(Box::new(is_interrupted));
    }
}
