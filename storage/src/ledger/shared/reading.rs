//! Turning the manifests and records in PostgreSQL into relation maps and changes.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::{
    backend::postgres::{Head, Logged, Postgres, StoredManifest},
    error::Result,
    file::{Pack, Volume},
    ledger::{
        format::{self, MANIFEST, Manifest, Recorded},
        state::Snapshot,
        upkeep::segments,
    },
    relation::{RelationMap, RowTable},
    segment::Segment,
};

pub struct LogReader<'a> {
    postgres: &'a Postgres,
    volume: &'a Arc<Volume>,
    name: &'a str,
    packs: HashMap<u64, Arc<Pack>>,
}

impl<'a> LogReader<'a> {
    pub fn new(postgres: &'a Postgres, volume: &'a Arc<Volume>, name: &'a str) -> LogReader<'a> {
        LogReader { postgres, volume, name, packs: HashMap::new() }
    }

    /// The head, and the snapshot of its manifest. None if no database has the name now.
    pub fn manifest(&mut self) -> Result<Option<(Head, Snapshot)>> {
        let found = self.postgres.manifest(self.name)?.filter(|found| !found.head.is_removed);
        let Some(StoredManifest { head, stamp, bytes }) = found else { return Ok(None) };
        let mut snapshot = Snapshot { generation: head.checkpointed, stamp, ..Snapshot::default() };
        if let Some(bytes) = bytes {
            let (name, mut find) = (self.name, |file| self.open(file));
            let (manifest, _) = format::unseal::<Manifest>(&bytes, name, MANIFEST, &mut find)?;
            let Snapshot { time, relation_map, .. } = manifest.restore(&mut find)?;
            snapshot = Snapshot { time, relation_map, ..snapshot };
        }
        Ok(Some((head, snapshot)))
    }

    pub fn record(&mut self, logged: &Logged) -> Result<Recorded> {
        format::unseal_record(&logged.record, self.name, logged.generation, &mut |file| self.open(file))
    }

    fn open(&mut self, file: u64) -> Arc<Pack> {
        let open = || Pack::borrow(self.volume, file, self.postgres.open_file(file));
        self.packs.entry(file).or_insert_with(open).clone()
    }
}

/// Where `new` has a segment that `old` has too, takes that one, with all of it that is in memory.
pub fn reuse_segments(new: &mut RelationMap, old: &RelationMap) {
    let place = |segment: &Segment| (segment.locator.file, segment.locator.directory.offset);
    let known: HashMap<_, _> = segments(old).map(|segment| (place(segment), segment)).collect();
    for mut relation in Vec::from_iter(new.relations().into_iter().map(|relation| (**relation).clone())) {
        for part in &mut relation.parts {
            if let Some(same) = part.segment().and_then(|segment| known.get(&place(segment))) {
                part.table = RowTable::Segment(same.under(&relation.layout));
            }
        }
        new.put(relation);
    }
}
