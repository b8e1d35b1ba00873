//! Checkpoints by several servers.
//!
//! When one is due, the server that claims it writes the segments and swaps the manifest, on the condition that
//! it replaces the one that the server built on. The claim only saves work. Every other server *adopts* the
//! result: it builds the relation map again from that manifest and the records after it, and so lets go of its memtables.
//! Either way the clauses stay the same, so listeners hear nothing.

use std::{
    mem,
    time::{Duration, Instant},
};

use hashbrown::HashMap;

use super::{SharedLedger, reading::reuse_segments};
use crate::{
    backend::postgres::NewManifest,
    error::Result,
    hash,
    layout::Residency,
    ledger::{
        format::{self, MANIFEST, Manifest, Recorded},
        state::{Backlog, Snapshot},
        upkeep::{Rewritten, graft, segments},
    },
};

/// How long a server that is refused a claim waits before it asks again.
const CLAIM_PAUSE: Duration = Duration::from_secs(1);

/// The relation map as it was when a fold began, in the form that a manifest gives it.
struct Folded {
    manifest: u64,
    rewritten: Rewritten,
    /// The commits between the manifest and the start of the fold.
    backlog: Backlog,
}

impl SharedLedger<'_> {
    /// Returns once a manifest covers all that was committed before.
    pub fn checkpoint(self) -> Result<()> {
        let _alone = self.ledger.checkpointing.lock();
        loop {
            self.adopt_latest()?;
            if self.fold(SharedLedger::write_manifest)? {
                return Ok(());
            }
        }
    }

    pub(super) fn schedule_upkeep(self) {
        let is_due = self.is_checkpoint_due();
        let mut manifests = self.replica.manifests.lock();
        let is_needed = is_due || manifests.adopted != manifests.latest;
        if is_needed && !self.replica.is_ended() && !mem::replace(&mut manifests.is_job_scheduled, true) {
            self.ledger
                .in_background(|ledger| SharedLedger::of(ledger).map_or(Ok(()), SharedLedger::run_upkeep));
        }
    }

    fn run_upkeep(self) -> Result<()> {
        let done = self.adopt_and_checkpoint();
        self.replica.manifests.lock().is_job_scheduled = false;
        done?;
        self.schedule_upkeep();
        self.warm()
    }

    pub(super) fn schedule_warming(self) {
        self.ledger.in_background(|ledger| SharedLedger::of(ledger).map_or(Ok(()), SharedLedger::warm));
    }

    /// Fetches what queries will need, but for predicates in `disk` residency, which may be larger than the disk.
    fn warm(self) -> Result<()> {
        self.ledger.load()?;
        let (relation_map, usual) = (self.ledger.visible().relation_map, self.ledger.volume.residency);
        let mut relations = relation_map.relations();
        relations.retain(|relation| relation.layout.residency.unwrap_or(usual) != Residency::Disk);
        let packs = relations.iter().flat_map(|relation| relation.segments()).map(|segment| &segment.pack);
        let files: HashMap<u64, u64> = packs.map(|pack| (pack.number, pack.length())).collect();
        files.into_iter().try_for_each(|(file, length)| self.replica.postgres.copy_file(file, length))
    }

    fn is_checkpoint_due(self) -> bool {
        let needs_checkpoint = self.ledger.state.lock().backlog.needs_checkpoint();
        needs_checkpoint && Instant::now() >= self.replica.manifests.lock().claimed_until
    }

    fn adopt_and_checkpoint(self) -> Result<()> {
        let _alone = self.ledger.checkpointing.lock();
        self.adopt_latest()?;
        if !self.is_checkpoint_due() {
            return Ok(());
        }
        let adopted = self.replica.manifests.lock().adopted;
        let claim = self.replica.postgres.claim_checkpoint(&self.ledger.name, adopted)?;
        if claim.is_none() || !self.fold(SharedLedger::write_manifest)? {
            self.replica.manifests.lock().claimed_until = Instant::now() + CLAIM_PAUSE;
        }
        Ok(())
    }

    fn adopt_latest(self) -> Result<()> {
        if let Some(_exchange) = self.replica.exchange_unless(|_| false) {
            self.follow()?;
        }
        self.ledger.check_writable(&self.ledger.state.lock())?;
        let manifests = self.replica.manifests.lock();
        let is_behind = manifests.adopted != manifests.latest;
        drop(manifests);
        if is_behind { self.fold(SharedLedger::read_manifest).map(drop) } else { Ok(()) }
    }

    /// Gives the relation map a new form while commits go on. False if other servers got in the way.
    fn fold(self, make: fn(Self, Snapshot) -> Result<Option<Folded>>) -> Result<bool> {
        let (snapshot, backlog) = {
            // An exchange notes a commit before it shows it. Between two, each commit is either in the visible
            // snapshot or will be collected from here on, and none is both.
            let _exchange = self.replica.exchange_unless(|_| false);
            let mut state = self.ledger.state.lock();
            state.concurrent_changes = Some(Vec::new());
            (self.ledger.visible(), mem::take(&mut state.backlog))
        };
        let installed =
            make(self, snapshot).and_then(|made| made.map_or(Ok(false), |made| self.install(made)));
        if installed != Ok(true) {
            // Nothing was folded, so those commits still count towards the next checkpoint.
            let mut state = self.ledger.state.lock();
            state.concurrent_changes = None;
            state.backlog.merge(&backlog);
        }
        installed
    }

    fn write_manifest(self, mut snapshot: Snapshot) -> Result<Option<Folded>> {
        let ledger = self.ledger;
        // This is the manifest that the snapshot was built on. If another has replaced it, the swap is refused.
        let previous = self.replica.manifests.lock().adopted;
        let rewritten = ledger.rewrite(&mut snapshot.relation_map)?;
        let manifest = Manifest::new(&snapshot);
        let sealed = format::seal(&ledger.volume, &ledger.name, MANIFEST, &manifest)?;
        let packs = segments(&snapshot.relation_map).map(|segment| &segment.pack).chain(&sealed.file);
        let new = NewManifest {
            name: &ledger.name,
            incarnation: self.replica.incarnation,
            id: hash::random(),
            previous,
            generation: snapshot.generation,
            stamp: snapshot.stamp,
            bytes: &sealed.bytes,
            files: packs.map(|pack| (pack.number, pack.length())).collect(),
        };
        let is_swapped = self.replica.postgres.swap_manifest(&new)?;
        Ok(is_swapped.then(|| Folded { manifest: new.id, rewritten, backlog: Backlog::default() }))
    }

    fn read_manifest(self, seen: Snapshot) -> Result<Option<Folded>> {
        let mut reader = self.reader();
        let mut backlog = Backlog::default();
        let Some((head, mut rebuilt)) = reader.manifest()? else { return Ok(None) };
        // Applying a record can read a segment, which is quicker in memory.
        reuse_segments(&mut rebuilt.relation_map, &seen.relation_map);
        while rebuilt.generation < seen.generation {
            let tail = self.replica.postgres.tail(
                &self.ledger.name,
                self.replica.incarnation,
                rebuilt.generation,
            )?;
            let records = tail.map(|tail| tail.records).unwrap_or_default();
            let before = rebuilt.generation;
            for logged in records.iter().take_while(|logged| logged.generation <= seen.generation) {
                // A newer manifest has let a sweep take some records, or the history has been replaced.
                if logged.parent != rebuilt.stamp {
                    return Ok(None);
                }
                let Recorded { changes, length, .. } = reader.record(logged)?;
                changes.iter().try_for_each(|change| rebuilt.relation_map.apply(change))?;
                backlog.add(&changes, length);
                rebuilt.generation = logged.generation;
                rebuilt.stamp = logged.stamp;
            }
            if rebuilt.generation == before {
                return Ok(None);
            }
        }
        // Listeners hear nothing of a fold, so it must give just the clauses that readers have. A manifest that is
        // ahead of them does not. See `a_follower_adopts_a_checkpoint_and_keeps_the_segments_that_it_had`.
        if !rebuilt.is_same_as(&seen) {
            return Ok(None);
        }
        reuse_segments(&mut rebuilt.relation_map, &seen.relation_map);
        // One that is damaged is reported by the queries that need it.
        segments(&rebuilt.relation_map).for_each(|segment| _ = segment.load());
        let relations = rebuilt.relation_map.relations().into_iter();
        let rewritten = relations.map(|relation| (relation.name.functor(), (**relation).clone())).collect();
        Ok(Some(Folded { manifest: head.manifest, rewritten, backlog }))
    }

    /// The changes that were collected meanwhile are only those in the log, so tentative commits are applied again on top.
    fn install(self, folded: Folded) -> Result<bool> {
        let _exchange = self.replica.exchange_unless(|_| false);
        let mut state = self.ledger.state.lock();
        // A leap or the end of the incarnation has called the fold off.
        let Some(concurrent_changes) = state.concurrent_changes.take() else { return Ok(false) };
        let mut visible = self.ledger.visible();
        graft(folded.rewritten, &concurrent_changes, &mut visible.relation_map)?;
        // The state changes only once nothing more can fail.
        let mut relation_map = visible.relation_map.clone();
        let mut tentative = Vec::new();
        for unsent in self.replica.unsent.lock().iter() {
            unsent.changes.iter().try_for_each(|change| relation_map.apply(change))?;
            tentative.push(relation_map.clone());
        }
        // Between exchanges the pending commits are just the unsent ones, in the same order.
        for (pending, relation_map) in state.pending.iter_mut().zip(tentative) {
            pending.snapshot.relation_map = relation_map;
        }
        state.head.relation_map = relation_map;
        state.backlog.merge(&folded.backlog);
        drop(state);
        self.ledger.show(visible);
        let mut manifests = self.replica.manifests.lock();
        manifests.adopted = folded.manifest;
        manifests.latest = folded.manifest;
        Ok(true)
    }
}
