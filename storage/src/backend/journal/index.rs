//! Which frames of the journal are live: each database's newest manifest, and its records after that.

use std::collections::BTreeMap;

use bincode::{Decode, Encode};
use hashbrown::{HashMap, HashSet};

use super::{
    folder::Folder,
    frame::{JournalEntry, Payload, Span},
};
use crate::{
    backend::StoredLog,
    error::{Error, Result},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct ManifestPlace {
    pub generation: u64,
    pub span: Span,
}

#[derive(Default)]
struct LiveLog {
    /// None only during a replay, where records may come before the copy of their manifest.
    manifest: Option<ManifestPlace>,
    records: BTreeMap<u64, Span>,
}

#[derive(Default)]
pub struct FrameIndex {
    logs: HashMap<String, LiveLog>,
    usage: Usage,
    /// The databases whose manifest has moved since the catalog was told.
    moved: HashSet<String>,
}

/// What is live in each file that has anything live.
#[derive(Default)]
struct Usage(BTreeMap<u32, Live>);

#[derive(Default)]
struct Live {
    bytes: u64,
    records: u64,
}

impl Usage {
    fn add(&mut self, span: Span, records: u64) {
        let live = self.0.entry(span.start.file).or_default();
        live.bytes += u64::from(span.length);
        live.records += records;
    }

    fn remove(&mut self, span: Span, records: u64) {
        let live = self.0.get_mut(&span.start.file).expect("a live frame was counted");
        live.bytes -= u64::from(span.length);
        live.records -= records;
        if live.bytes == 0 {
            self.0.remove(&span.start.file);
        }
    }
}

impl FrameIndex {
    /// Takes note of a frame. Frames must come in the journal's order.
    pub fn note(&mut self, entry: &JournalEntry<'_>, span: Span) {
        match *entry {
            JournalEntry::Record(Payload { database, generation, .. }) => {
                self.note_record(database, generation, span)
            }
            JournalEntry::Manifest(Payload { database, generation, .. }) => {
                self.note_manifest(database, ManifestPlace { generation, span });
            }
            JournalEntry::End | JournalEntry::Oldest(_) => {}
        }
    }

    fn note_record(&mut self, database: &str, generation: u64, span: Span) {
        let log = self.logs.entry_ref(database).or_default();
        // A replay that began with the catalog's manifests meets records that they cover.
        if log.manifest.is_some_and(|manifest| manifest.generation >= generation) {
            return;
        }
        // A record comes twice if it was carried forward. The copy is the live one, as the original's file is to go.
        if let Some(original) = log.records.insert(generation, span) {
            self.usage.remove(original, 1);
        }
        self.usage.add(span, 1);
    }

    pub fn note_manifest(&mut self, database: &str, place: ManifestPlace) {
        let log = self.logs.entry_ref(database).or_default();
        // A replay that began with the catalog's manifests meets older ones again.
        if log.manifest.is_some_and(|known| known.span >= place.span) {
            return;
        }
        if let Some(replaced) = log.manifest.replace(place) {
            self.usage.remove(replaced.span, 0);
        }
        self.usage.add(place.span, 0);
        while let Some(covered) = log.records.first_entry().filter(|first| *first.key() <= place.generation) {
            self.usage.remove(covered.remove(), 1);
        }
        self.moved.insert(database.into());
    }

    pub fn is_live(&self, entry: &JournalEntry<'_>, span: Span) -> bool {
        let known = match entry {
            JournalEntry::Record(value) => {
                self.logs.get(value.database).and_then(|log| log.records.get(&value.generation).copied())
            }
            JournalEntry::Manifest(value) => {
                self.logs.get(value.database).and_then(|log| Some(log.manifest?.span))
            }
            JournalEntry::End | JournalEntry::Oldest(_) => None,
        };
        known == Some(span)
    }

    pub fn live_bytes(&self) -> u64 {
        self.usage.0.values().map(|live| live.bytes).sum()
    }

    pub fn has_live_frames(&self, file: u32) -> bool {
        self.usage.0.contains_key(&file)
    }

    pub fn first_file_with_records(&self) -> Option<u32> {
        self.usage.0.iter().find(|(_, live)| live.records > 0).map(|(&file, _)| file)
    }

    /// The live frames of the files that `wanted` picks, in the journal's order.
    pub fn spans(&self, wanted: impl Fn(u32) -> bool) -> Vec<Span> {
        let mut spans = Vec::new();
        for log in self.logs.values() {
            let all = log.manifest.iter().map(|manifest| &manifest.span).chain(log.records.values());
            spans.extend(all.filter(|span| wanted(span.start.file)));
        }
        spans.sort_unstable();
        spans
    }

    /// The manifests that have moved since the last call, or all of them.
    pub fn take_moved(&mut self, takes_all: bool) -> Vec<(String, ManifestPlace)> {
        let mut moved = std::mem::take(&mut self.moved);
        if takes_all {
            moved.extend(self.logs.keys().cloned());
        }
        let with_place = |name: String| self.logs[&name].manifest.map(|place| (name, place));
        moved.into_iter().filter_map(with_place).collect()
    }

    /// Reads every live frame.
    pub fn read(&self, folder: &Folder, id: u64) -> Result<Vec<StoredLog>> {
        let mut logs = Logs::default();
        folder.read_frames(id, self.spans(|_| true), |frame| frame.entry().map(|entry| logs.add(entry)))?;
        let (logs, without_manifest) = logs.finish();
        match without_manifest.first() {
            Some(name) => Err(Error::Corrupt(format!("the manifest of the database {name} is missing"))),
            None => Ok(logs),
        }
    }
}

/// Gathers entries into the log of each database.
#[derive(Default)]
pub struct Logs {
    /// With their generations.
    manifests: BTreeMap<String, (u64, Vec<u8>)>,
    records: HashMap<String, BTreeMap<u64, Vec<u8>>>,
}

impl Logs {
    pub fn add(&mut self, entry: JournalEntry<'_>) {
        match entry {
            JournalEntry::Record(Payload { database, generation, bytes }) => {
                self.records.entry_ref(database).or_default().insert(generation, bytes.into());
            }
            JournalEntry::Manifest(Payload { database, generation, bytes }) => {
                self.manifests.insert(database.into(), (generation, bytes.into()));
            }
            JournalEntry::End | JournalEntry::Oldest(_) => {}
        }
    }

    /// Drops the records that come after a missing one, and says so for each database that had any.
    pub fn cut_at_gaps(&mut self) -> Vec<String> {
        let mut losses = Vec::new();
        for (database, (checkpointed, _)) in &self.manifests {
            let Some(records) = self.records.get_mut(database) else { continue };
            let mut gap = checkpointed + 1;
            while records.contains_key(&gap) {
                gap += 1;
            }
            if let Some((last, _)) = records.split_off(&gap).last_key_value() {
                losses.push(format!("the database {database} loses generations {gap} to {last}"));
            }
        }
        losses
    }

    /// Also names the databases that have records and no manifest.
    pub fn finish(mut self) -> (Vec<StoredLog>, Vec<String>) {
        let mut logs = Vec::new();
        for (database, (_, manifest)) in self.manifests {
            let records = self.records.remove(&database).unwrap_or_default();
            logs.push(StoredLog { database, manifest, records });
        }
        (logs, self.records.into_keys().collect())
    }
}
