//! Checkpoints: folding the log into segments while commits go on.
//!
//! A checkpoint takes the head at some generation and writes its memtables, and the segments worth
//! merging, to one new file. The commits made meanwhile are applied again on top of the result,
//! which becomes the head. Then a manifest of that first generation replaces the old one, and
//! only once it is durable do the unused files go.

use std::sync::Arc;

use hashbrown::HashSet;

use super::OwnLedger;
use crate::{
    error::Result,
    file::{Kept, Pack},
    ledger::{
        compaction::Noted,
        format::{self, MANIFEST, Manifest},
        state::{Backlog, LedgerState, Snapshot},
        upkeep::{Rewritten, graft, segments},
    },
};

impl OwnLedger<'_> {
    pub fn checkpoint_if(self, is_due: fn(&Backlog) -> bool) -> Result<()> {
        let OwnLedger { ledger, log } = self;
        let _alone = ledger.checkpointing.lock();
        if !is_due(&ledger.state.lock().backlog) {
            return Ok(());
        }
        let _noted = Noted::new("checkpoint");
        let (mut snapshot, ticket) = {
            let mut state = ledger.state.lock();
            state.backlog = Backlog::default();
            ledger.check_writable(&state)?;
            state.concurrent_changes = Some(Vec::new());
            (state.head.clone(), state.ticket)
        };
        // The result may be shown to readers, so the head that it is made from must be durable.
        let rewritten = log.sync(ticket).and_then(|()| ledger.rewrite(&mut snapshot.relation_map));
        self.adopt(rewritten)?;
        self.write_manifest(&snapshot)
    }

    pub(super) fn schedule_checkpoint(self, state: &mut LedgerState) {
        if state.backlog.needs_checkpoint() && !state.backlog.is_scheduled {
            state.backlog.is_scheduled = true;
            let log = self.log.clone();
            // Another checkpoint may have done the work by the time that this one starts.
            self.ledger.in_background(move |ledger| {
                OwnLedger { ledger, log: &log }
                    .checkpoint_if(Backlog::needs_checkpoint)
                    .and_then(|()| ledger.load())
            });
        }
    }

    /// Starts the upkeep of a database that has just been recovered.
    pub(super) fn start(self) {
        let mut state = self.ledger.state.lock();
        if state.head.generation > 0 {
            self.ledger.in_background(|ledger| ledger.load());
            self.schedule_checkpoint(&mut state);
        }
    }

    /// Puts the rewritten predicates in the head, with the changes that were committed meanwhile.
    fn adopt(self, rewritten: Result<Rewritten>) -> Result<()> {
        // A commit that is being announced has left `pending`, and would then show its old tables over the new.
        let _in_order = self.ledger.publishing.lock();
        let mut state = self.ledger.state.lock();
        // This comes before any failure, or commits would go on being collected for a checkpoint that has ended.
        let concurrent_changes = state.concurrent_changes.take().unwrap_or_default();
        self.ledger.check_writable(&state)?;
        // Holding the old tables, this frees them outside the lock.
        let _old = state.head.clone();
        graft(rewritten?, &concurrent_changes, &mut state.head.relation_map)?;
        let head = state.head.clone();
        if let Some(last) = state.pending.back_mut() {
            // The head is that commit's snapshot, and readers may not see it until it is durable.
            last.snapshot = head;
            drop(state);
        } else {
            // Readers have this generation already, and only its form changes.
            drop(state);
            self.ledger.show(head);
        }
        Ok(())
    }

    fn write_manifest(self, snapshot: &Snapshot) -> Result<()> {
        let Snapshot { generation, relation_map, .. } = snapshot;
        let OwnLedger { ledger, log } = self;
        let sealed = format::seal(&ledger.volume, &ledger.name, MANIFEST, &Manifest::new(snapshot))?;
        let packs: Vec<&Arc<Pack>> =
            segments(relation_map).map(|segment| &segment.pack).chain(&sealed.file).collect();
        let ticket = {
            let mut state = ledger.state.lock();
            ledger.check_writable(&state)?;
            // The claims come first, as a swap that fails may still be found by the next start.
            for pack in &packs {
                state.files.claim(pack, *generation);
            }
            log.write(|backend| backend.swap_manifest(&ledger.name, *generation, &sealed.bytes))?
        };
        // Until the new manifest is durable, a crash goes back to the old one and needs all of its files.
        // See `no_power_cut_loses_an_acknowledged_commit_or_shows_part_of_one`.
        log.sync(ticket)?;
        let named: HashSet<u64> = packs.iter().map(|pack| pack.number).collect();
        // A file that was claimed at a later generation is named by a record that this manifest does not cover.
        let unused =
            ledger.state.lock().files.take(|file, last| last <= *generation && !named.contains(&file));
        unused.into_iter().for_each(Kept::release);
        Ok(())
    }
}
