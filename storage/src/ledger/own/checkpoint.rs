//! Checkpoints: folding the log into segments while commits go on.
//!
//! A checkpoint takes the head at some generation and writes its runs, and the segments worth
//! merging, to one new file. The commits made meanwhile are applied again on top of the result,
//! which becomes the head. Then a manifest of that first generation replaces the old one, and
//! only once it is durable do the unused files go.

use std::sync::Arc;

use hashbrown::HashSet;

use super::Own;
use crate::{
    error::Result,
    file::{Kept, Pack},
    ledger::{
        compaction::Noted,
        format::{self, MANIFEST, Manifest},
        state::{Backlog, Snapshot, State},
        upkeep::{Rewritten, graft, segments},
    },
};

impl Own<'_> {
    pub fn checkpoint_if(self, is_due: fn(&Backlog) -> bool) -> Result<()> {
        let Own { ledger, log } = self;
        let _alone = ledger.checkpointing.lock();
        if !is_due(&ledger.state.lock().backlog) {
            return Ok(());
        }
        let _noted = Noted::new("checkpoint");
        let (mut snapshot, ticket) = {
            let mut state = ledger.state.lock();
            state.backlog = Backlog::default();
            ledger.check_writable(&state)?;
            state.journal = Some(Vec::new());
            (state.head.clone(), state.ticket)
        };
        let rewritten = log.sync(ticket).and_then(|()| ledger.rewrite(&mut snapshot.catalog));
        self.adopt(rewritten)?;
        self.write_manifest(&snapshot)
    }

    pub(super) fn schedule_checkpoint(self, state: &mut State) {
        if state.backlog.needs_checkpoint() && !state.backlog.is_scheduled {
            state.backlog.is_scheduled = true;
            let log = self.log.clone();
            // Another checkpoint may have done the work by the time that this one starts.
            self.ledger.in_background(move |ledger| {
                Own { ledger, log: &log }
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

    /// Ends the journal, and puts the rewritten predicates in the head, brought up to date.
    fn adopt(self, rewritten: Result<Rewritten>) -> Result<()> {
        let _in_order = self.ledger.publishing.lock();
        let mut state = self.ledger.state.lock();
        let journal = state.journal.take().unwrap_or_default();
        self.ledger.check_writable(&state)?;
        // Holding the old tables, this frees them outside the lock.
        let _old = state.head.clone();
        graft(rewritten?, &journal, &mut state.head.catalog)?;
        let head = state.head.clone();
        let to_show = match state.pending.back_mut() {
            Some(last) => (last.snapshot = head, None).1,
            None => Some(head),
        };
        drop(state);
        to_show.into_iter().for_each(|head| self.ledger.show(head));
        Ok(())
    }

    fn write_manifest(self, snapshot: &Snapshot) -> Result<()> {
        let Snapshot { generation, catalog, .. } = snapshot;
        let Own { ledger, log } = self;
        let sealed = format::seal(&ledger.volume, &ledger.name, MANIFEST, &Manifest::new(snapshot))?;
        let packs: Vec<&Arc<Pack>> =
            segments(catalog).map(|segment| &segment.pack).chain(&sealed.file).collect();
        let ticket = {
            let mut state = ledger.state.lock();
            ledger.check_writable(&state)?;
            packs.iter().for_each(|pack| state.files.claim(pack, *generation));
            log.write(|backend| backend.swap_manifest(&ledger.name, *generation, &sealed.bytes))?
        };
        log.sync(ticket)?;
        let named: HashSet<u64> = packs.iter().map(|pack| pack.number).collect();
        let unused =
            ledger.state.lock().files.take(|file, last| last <= *generation && !named.contains(&file));
        unused.into_iter().for_each(Kept::release);
        Ok(())
    }
}
