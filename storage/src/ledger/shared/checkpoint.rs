//! Checkpoints by several servers.
//!
//! When one is due, the server that claims it writes the segments and swaps the manifest, on the condition that
//! it replaces the one that the server built on. The claim only saves work. Every other server *adopts* the
//! result: it builds the catalog again from that manifest and the records after it, and so lets go of its runs.
//! Either way the clauses stay the same, so listeners hear nothing.

use std::{
    mem,
    time::{Duration, Instant},
};

use hashbrown::HashMap;

use super::{Shared, reading::reuse_segments};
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

/// The catalog at the start of a journal, in the form that a manifest gives it.
struct Folded {
    manifest: u64,
    rewritten: Rewritten,
    /// The commits between the manifest and the journal.
    backlog: Backlog,
}

impl Shared<'_> {
    /// Returns once a manifest covers all that was committed before.
    pub fn checkpoint(self) -> Result<()> {
        let _alone = self.ledger.checkpointing.lock();
        loop {
            self.adopt_latest()?;
            if self.fold(Shared::write_manifest)? {
                return Ok(());
            }
        }
    }

    pub(super) fn schedule_upkeep(self) {
        let is_due = self.is_checkpoint_due();
        let mut manifests = self.replica.manifests.lock();
        let is_needed = is_due || manifests.adopted != manifests.latest;
        if is_needed && !self.replica.is_ended() && !mem::replace(&mut manifests.is_job_scheduled, true) {
            self.ledger.in_background(|ledger| Shared::of(ledger).map_or(Ok(()), Shared::run_upkeep));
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
        self.ledger.in_background(|ledger| Shared::of(ledger).map_or(Ok(()), Shared::warm));
    }

    /// Fetches what queries will need, but for predicates in `disk` residency, which may be larger than the disk.
    fn warm(self) -> Result<()> {
        self.ledger.load()?;
        let (catalog, usual) = (self.ledger.visible().catalog, self.ledger.volume.residency);
        let mut relations = catalog.relations();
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
        if claim.is_none() || !self.fold(Shared::write_manifest)? {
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
        if is_behind { self.fold(Shared::read_manifest).map(drop) } else { Ok(()) }
    }

    /// Gives the catalog a new form while commits go on. False if other servers got in the way.
    fn fold(self, make: fn(Self, Snapshot) -> Result<Option<Folded>>) -> Result<bool> {
        let (snapshot, backlog) = {
            let _exchange = self.replica.exchange_unless(|_| false);
            let mut state = self.ledger.state.lock();
            state.journal = Some(Vec::new());
            (self.ledger.visible(), mem::take(&mut state.backlog))
        };
        let installed =
            make(self, snapshot).and_then(|made| made.map_or(Ok(false), |made| self.install(made)));
        if installed != Ok(true) {
            let mut state = self.ledger.state.lock();
            state.journal = None;
            state.backlog.merge(&backlog);
        }
        installed
    }

    fn write_manifest(self, mut snapshot: Snapshot) -> Result<Option<Folded>> {
        let (ledger, previous) = (self.ledger, self.replica.manifests.lock().adopted);
        let rewritten = ledger.rewrite(&mut snapshot.catalog)?;
        let manifest = Manifest::new(&snapshot);
        let sealed = format::seal(&ledger.volume, &ledger.name, MANIFEST, &manifest)?;
        let packs = segments(&snapshot.catalog).map(|segment| &segment.pack).chain(&sealed.file);
        let new = NewManifest {
            name: &ledger.name,
            life: self.replica.life,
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
        let (mut reader, mut backlog) = (self.reader(), Backlog::default());
        let Some((head, mut rebuilt)) = reader.manifest()? else { return Ok(None) };
        // Applying a record can read a segment, which is quicker in memory.
        reuse_segments(&mut rebuilt.catalog, &seen.catalog);
        while rebuilt.generation < seen.generation {
            let tail =
                self.replica.postgres.tail(&self.ledger.name, self.replica.life, rebuilt.generation)?;
            let (records, before) = (tail.map(|tail| tail.records).unwrap_or_default(), rebuilt.generation);
            for logged in records.iter().take_while(|logged| logged.generation <= seen.generation) {
                if logged.parent != rebuilt.stamp {
                    return Ok(None);
                }
                let Recorded { changes, length, .. } = reader.record(logged)?;
                changes.iter().try_for_each(|change| rebuilt.catalog.apply(change))?;
                backlog.add(&changes, length);
                (rebuilt.generation, rebuilt.stamp) = (logged.generation, logged.stamp);
            }
            if rebuilt.generation == before {
                return Ok(None);
            }
        }
        if !rebuilt.is_same_as(&seen) {
            return Ok(None);
        }
        reuse_segments(&mut rebuilt.catalog, &seen.catalog);
        // One that is damaged is reported by the queries that need it.
        segments(&rebuilt.catalog).for_each(|segment| _ = segment.load());
        let relations = rebuilt.catalog.relations().into_iter();
        let rewritten = relations.map(|relation| (relation.name.functor(), (**relation).clone())).collect();
        Ok(Some(Folded { manifest: head.manifest, rewritten, backlog }))
    }

    /// The journal has only what is in the log, so tentative commits are applied again on top.
    fn install(self, folded: Folded) -> Result<bool> {
        let _exchange = self.replica.exchange_unless(|_| false);
        let mut state = self.ledger.state.lock();
        let Some(journal) = state.journal.take() else { return Ok(false) };
        let mut visible = self.ledger.visible();
        graft(folded.rewritten, &journal, &mut visible.catalog)?;
        let (mut catalog, mut catalogs) = (visible.catalog.clone(), Vec::new());
        for unsent in self.replica.unsent.lock().iter() {
            unsent.changes.iter().try_for_each(|change| catalog.apply(change))?;
            catalogs.push(catalog.clone());
        }
        state
            .pending
            .iter_mut()
            .zip(catalogs)
            .for_each(|(pending, catalog)| pending.snapshot.catalog = catalog);
        state.head.catalog = catalog;
        state.backlog.merge(&folded.backlog);
        drop(state);
        self.ledger.show(visible);
        let mut manifests = self.replica.manifests.lock();
        (manifests.adopted, manifests.latest) = (folded.manifest, folded.manifest);
        Ok(true)
    }
}
