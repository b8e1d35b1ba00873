//! Checkpoints: folding the log into segments while commits go on.
//!
//! A checkpoint takes the head at some generation and writes its runs, and the segments worth
//! merging, to one new file. The commits made meanwhile are applied again on top of the result,
//! which becomes the head. Then a manifest of that first generation replaces the old one, and
//! only once it is durable do the log's records and the unused files go.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use hornbase_terms::Functor;

use super::{
    compaction::Compaction,
    format::{self, MANIFEST, Manifest},
    state::{Backlog, Ledger, Snapshot, State},
};
use crate::{
    error::{Error, Result},
    file::{Kept, Pack},
    relation::{Catalog, Relation},
};

impl Ledger {
    pub fn checkpoint(&self) -> Result<()> {
        self.checkpoint_if(|_| true)
    }

    fn checkpoint_if(&self, is_due: fn(&Backlog) -> bool) -> Result<()> {
        let _alone = self.checkpointing.lock();
        if !is_due(&self.state.lock().backlog) {
            return Ok(());
        }
        let (mut snapshot, ticket) = {
            let mut state = self.state.lock();
            state.backlog = Backlog::default();
            self.check_writable(&state)?;
            state.journal = Some(Vec::new());
            (state.head.clone(), state.ticket)
        };
        let rewritten = self.volume.sync(ticket).and_then(|()| self.rewrite(&mut snapshot.catalog));
        self.adopt(rewritten)?;
        self.write_manifest(&snapshot)
    }

    pub(super) fn schedule_checkpoint(self: &Arc<Ledger>, state: &mut State) {
        if state.backlog.needs_checkpoint() && !state.backlog.is_scheduled {
            state.backlog.is_scheduled = true;
            // Another checkpoint may have done the work by the time that this one starts.
            self.in_background(|ledger| {
                ledger.checkpoint_if(Backlog::needs_checkpoint).and_then(|()| ledger.load())
            });
        }
    }

    /// Starts the upkeep of a database that has just been recovered.
    pub fn start(self: &Arc<Ledger>) {
        let mut state = self.state.lock();
        if state.head.generation > 0 {
            self.in_background(Ledger::load);
            self.schedule_checkpoint(&mut state);
        }
    }

    fn in_background(self: &Arc<Ledger>, job: fn(&Ledger) -> Result<()>) {
        let ledger = Arc::downgrade(self);
        self.volume.worker.submit(move || {
            let Some(ledger) = ledger.upgrade().filter(|ledger| !ledger.volume.worker.is_stopped()) else {
                return;
            };
            match job(&ledger) {
                Ok(()) | Err(Error::NotFound(_) | Error::Unavailable(_)) => {}
                Err(error) => tracing::warn!(%error, database = ledger.name, "upkeep failed"),
            }
        });
    }

    /// Reads what belongs in memory before a query has to wait for it.
    fn load(&self) -> Result<()> {
        let catalog = self.head().catalog;
        catalog
            .relations()
            .into_iter()
            .flat_map(|relation| relation.segments())
            .try_for_each(|segment| segment.load())
    }

    /// Leaves only segments in the catalog, and returns the predicates that it changed.
    fn rewrite(&self, catalog: &mut Catalog) -> Result<HashMap<Functor, Relation>> {
        let compaction = Compaction::new(Pack::create(&self.volume), catalog);
        let mut rewritten = HashMap::new();
        for relation in catalog.relations() {
            rewritten.extend(compaction.rewrite(relation)?.map(|new| (new.name.functor(), new)));
        }
        compaction.pack.sync()?;
        for relation in rewritten.values() {
            let mut written =
                relation.segments().filter(|segment| segment.pack.number == compaction.pack.number);
            written.try_for_each(|segment| segment.load())?;
            catalog.put(relation.clone());
        }
        Ok(rewritten)
    }

    /// Ends the journal, and puts the rewritten predicates in the head, brought up to date.
    fn adopt(&self, rewritten: Result<HashMap<Functor, Relation>>) -> Result<()> {
        let _in_order = self.publishing.lock();
        let mut state = self.state.lock();
        let journal = state.journal.take().unwrap_or_default();
        self.check_writable(&state)?;
        let mut rewritten = rewritten?;
        for change in &journal {
            rewritten.get_mut(&change.name.functor()).map(|relation| change.apply(relation)).transpose()?;
        }
        let old = state.head.clone();
        for (functor, mut relation) in rewritten {
            relation.shared = old.catalog.get(functor).map(|same| same.shared.clone()).unwrap_or_default();
            state.head.catalog.put(relation);
        }
        let head = state.head.clone();
        let to_show = match state.pending.back_mut() {
            Some(last) => (last.snapshot = head, None).1,
            None => Some(head),
        };
        drop(state);
        to_show.into_iter().for_each(|head| self.show(head));
        Ok(())
    }

    fn write_manifest(&self, Snapshot { generation, catalog }: &Snapshot) -> Result<()> {
        let sealed = format::seal(&self.volume, &self.name, MANIFEST, &Manifest::new(*generation, catalog))?;
        let segments = catalog.relations().into_iter().flat_map(|relation| relation.segments());
        let packs: Vec<&Arc<Pack>> = segments.map(|segment| &segment.pack).chain(&sealed.file).collect();
        let ticket = {
            let mut state = self.state.lock();
            self.check_writable(&state)?;
            packs.iter().for_each(|pack| state.files.claim(pack, *generation));
            self.volume.write(0, |backend| backend.swap_manifest(&self.name, &sealed.bytes))?
        };
        self.volume.sync(ticket)?;
        let named: HashSet<u64> = packs.iter().map(|pack| pack.number).collect();
        let unused = self.state.lock().files.take(|file, last| last <= *generation && !named.contains(&file));
        unused.into_iter().for_each(Kept::release);
        self.trim_log(*generation);
        Ok(())
    }

    pub(super) fn trim_log(&self, through: u64) {
        if let Err(error) = self.volume.write(0, |backend| backend.trim_log(&self.name, through)) {
            tracing::warn!(%error, database = self.name, "cannot trim the log");
        }
    }
}
