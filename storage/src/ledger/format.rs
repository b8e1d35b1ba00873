//! Records and manifests as they are stored.
//!
//! Each is encoded with bincode, put in an [`Envelope`], and sealed with a checksum that also
//! covers the name of its database and its generation.

use std::{ops::Range, sync::Arc};

use bincode::{Decode, Encode};
use hornbase_terms::{AtomSet, Functor};
use roaring::RoaringBitmap;

use super::state::Snapshot;
use crate::{
    clause::{ClauseId, Name},
    codec,
    error::{Error, Result},
    fast_path::RunMode,
    fields::{FieldTag, Fields},
    file::{self, Extent, Pack, Volume},
    hash,
    layout::Layout,
    relation::{Band, Bands, Change, DeletionBitmap, Part, Relation, RelationMap},
    row::Batch,
    segment::{Locator, Segment},
};

/// A longer value goes to a file of its own, which keeps the journal's frames and PostgreSQL's rows small.
const MAX_INLINE: usize = 128 << 10;
/// Far more than a predicate may have.
const MAX_ARITY: usize = 1 << 12;
const MAX_GENERATION: u64 = 1 << 53;
/// Stands for the generation in the seal of a manifest.
pub const MANIFEST: u64 = 0;

/// Finds a file by its number.
pub type FileFinder<'a> = dyn FnMut(u64) -> Arc<Pack> + 'a;

#[derive(Encode, Decode)]
enum Envelope {
    Inline(Vec<u8>),
    Spilled { file: u64, page: Extent },
}

pub struct Sealed {
    pub bytes: Vec<u8>,
    /// The length of the value itself.
    pub length: usize,
    /// The synced file that holds the value, if it is long.
    pub file: Option<Arc<Pack>>,
}

fn place(database: &str, generation: u64) -> u64 {
    hash::pair(xxhash_rust::xxh3::xxh3_64(database.as_bytes()), generation)
}

pub fn seal(volume: &Arc<Volume>, database: &str, generation: u64, value: &impl Encode) -> Result<Sealed> {
    let value = codec::encode(value);
    let mut sealed = Sealed { bytes: Vec::new(), length: value.len(), file: None };
    let envelope = if value.len() <= MAX_INLINE {
        Envelope::Inline(value)
    } else {
        let pack = sealed.file.insert(Pack::create(volume));
        let page = pack.append(&[value])?[0];
        pack.sync()?;
        Envelope::Spilled { file: pack.number, page }
    };
    file::seal(&codec::encode(&envelope), place(database, generation), &mut sealed.bytes);
    Ok(sealed)
}

/// The record of a commit. The files that it names are synced first.
pub fn seal_record(
    volume: &Arc<Volume>,
    database: &str,
    generation: u64,
    time: u64,
    changes: &[Change],
) -> Result<Sealed> {
    attached(changes).try_for_each(|pack| pack.sync())?;
    seal(volume, database, generation, &Record::new(changes, time))
}

/// A commit, as its record has it.
pub struct Recorded {
    pub changes: Vec<Change>,
    /// As in [`Snapshot::time`].
    pub time: u64,
    /// The length of the record.
    pub length: usize,
}

pub fn unseal_record(
    bytes: &[u8],
    database: &str,
    generation: u64,
    files: &mut FileFinder<'_>,
) -> Result<Recorded> {
    let (record, length) = unseal::<Record>(bytes, database, generation, files)?;
    Ok(Recorded { time: time_in(&record.fields)?, changes: record.restore(files)?, length })
}

fn time_in(fields: &Fields) -> Result<u64> {
    Ok(fields.get(FieldTag::TIME)?.unwrap_or(0))
}

pub fn missing(database: &str, generation: u64) -> Error {
    Error::Corrupt(format!("commit {generation} of the database {database} is missing"))
}

/// The files of the segments that a commit adds.
pub fn attached(changes: &[Change]) -> impl Iterator<Item = &Arc<Pack>> {
    changes.iter().flat_map(|change| &change.attached).map(|(segment, _)| &segment.pack)
}

/// Also returns the length of the value.
pub fn unseal<T: Decode<()>>(
    bytes: &[u8],
    database: &str,
    generation: u64,
    files: &mut FileFinder<'_>,
) -> Result<(T, usize)> {
    let envelope = file::unseal(bytes, place(database, generation)).ok_or_else(|| {
        let what =
            if generation == MANIFEST { "the manifest".into() } else { format!("commit {generation}") };
        Error::Corrupt(format!("{what} of the database {database} fails its checksum"))
    })?;
    let decode = |value: &[u8]| Ok((codec::decode(value)?, value.len()));
    match codec::decode(envelope)? {
        Envelope::Inline(value) => decode(&value),
        Envelope::Spilled { file, page } => decode(&files(file).read(page, &RunMode::Blocking)?),
    }
}

#[derive(Encode, Decode)]
struct StoredName {
    name: String,
    arity: usize,
}

impl StoredName {
    fn new(name: &Name) -> StoredName {
        StoredName { name: name.functor().name().text().to_string(), arity: name.functor().arity() }
    }

    fn restore(&self) -> Result<Name> {
        if self.arity > MAX_ARITY {
            return Err(Error::malformed());
        }
        let mut atoms = AtomSet::new();
        Ok(Name::new(Functor::new(atoms.intern(&self.name), self.arity)))
    }
}

/// One commit.
#[derive(Encode, Decode)]
struct Record {
    changes: Vec<StoredChange>,
    fields: Fields,
}

#[derive(Encode, Decode)]
struct StoredChange {
    name: StoredName,
    layout: Option<Arc<Layout>>,
    bands: Vec<Band>,
    cleared: Vec<Range<u64>>,
    attached: Vec<(Locator, u64)>,
    removed: Vec<ClauseId>,
    added: Batch,
}

impl Record {
    fn new(changes: &[Change], time: u64) -> Record {
        let store = |change: &Change| {
            let mut added = Batch::new(change.name.functor().arity());
            change.added.iter().for_each(|entry| added.push_entry(entry));
            StoredChange {
                name: StoredName::new(&change.name),
                layout: change.layout.clone(),
                bands: change.bands.clone(),
                cleared: change.cleared.clone(),
                attached: change
                    .attached
                    .iter()
                    .map(|(segment, by)| (segment.locator.clone(), *by))
                    .collect(),
                removed: change.removed.clone(),
                added,
            }
        };
        Record {
            changes: changes.iter().map(store).collect(),
            fields: Fields::default().with(FieldTag::TIME, &time),
        }
    }

    fn restore(self, files: &mut FileFinder<'_>) -> Result<Vec<Change>> {
        let restore = |StoredChange { name, layout, bands, cleared, attached, removed, added }| {
            let name = name.restore()?;
            let arity = name.functor().arity();
            Error::unless_sound(
                layout.as_ref().is_none_or(|layout| layout.is_sound(arity))
                    && Band::are_sound(&bands)
                    && cleared.iter().all(|ids: &Range<u64>| ids.start <= ids.end)
                    && attached.iter().all(|(locator, offset): &(Locator, u64)| locator.is_sound(*offset)),
            )?;
            let added = added.entries(name.functor())?;
            let ids = added.iter().map(|entry| entry.id).chain([ClauseId::END]);
            Error::unless_sound(ids.is_sorted_by(|left, right| left < right))?;
            let attach = |(locator, offset): (Locator, u64)| {
                (Segment::new(&files(locator.file), name.functor(), locator, &Layout::default()), offset)
            };
            let attached = attached.into_iter().map(attach).collect();
            Ok(Change { added, name, layout, bands, cleared, attached, removed })
        };
        self.changes.into_iter().map(restore).collect()
    }
}

/// A whole database at one generation.
#[derive(Encode, Decode)]
pub struct Manifest {
    pub generation: u64,
    /// The manifest of a removed database stays, so that its name never counts from 0 again.
    pub is_removed: bool,
    /// In order of creation.
    relations: Vec<StoredRelation>,
    fields: Fields,
}

#[derive(Encode, Decode)]
struct StoredRelation {
    name: StoredName,
    layout: Arc<Layout>,
    bands: Arc<Bands>,
    parts: Vec<StoredPart>,
}

#[derive(Encode, Decode)]
struct StoredPart {
    segment: Locator,
    rows: Range<u32>,
    /// A roaring bitmap.
    dead: Vec<u8>,
    offset: u64,
    ids: Range<u64>,
    live: u32,
    rules: u32,
}

impl Manifest {
    pub fn of_removed(snapshot: &Snapshot) -> Manifest {
        Manifest { is_removed: true, ..Manifest::new(snapshot) }
    }

    /// Every part must be of a segment.
    pub fn new(snapshot: &Snapshot) -> Manifest {
        let store = |relation: &Arc<Relation>| StoredRelation {
            name: StoredName::new(&relation.name),
            layout: relation.layout.clone(),
            bands: relation.bands.clone(),
            parts: relation.parts.iter().map(StoredPart::new).collect(),
        };
        Manifest {
            generation: snapshot.generation,
            is_removed: false,
            relations: snapshot.relation_map.relations().into_iter().map(store).collect(),
            fields: Fields::default().with(FieldTag::TIME, &snapshot.time),
        }
    }

    pub fn restore(self, files: &mut FileFinder<'_>) -> Result<Snapshot> {
        Error::unless_sound(self.generation < MAX_GENERATION)?;
        let mut relation_map = RelationMap::default();
        for (serial, StoredRelation { name, layout, bands, parts }) in (0..).zip(self.relations) {
            let name = name.restore()?;
            let is_new = relation_map.get(name.functor()).is_none();
            Error::unless_sound(is_new && layout.is_sound(name.functor().arity()) && bands.is_sound())?;
            let mut relation = Relation { layout, bands, ..Relation::new(name.functor(), serial) };
            for part in parts {
                relation.parts.push(part.restore(&relation, files)?);
            }
            Error::unless_sound(relation.parts.is_sorted_by(|left, right| left.ids.end <= right.ids.start))?;
            relation.recount();
            relation_map.put(relation);
        }
        Ok(Snapshot {
            generation: self.generation,
            time: time_in(&self.fields)?,
            relation_map,
            ..Snapshot::default()
        })
    }
}

impl StoredPart {
    fn new(part: &Part) -> StoredPart {
        let mut dead: RoaringBitmap = part.dead.rows().collect();
        dead.optimize();
        StoredPart {
            segment: part.segment().expect("a checkpoint leaves no memtables").locator.clone(),
            rows: part.rows.clone(),
            dead: codec::encode_bitmap(&dead),
            offset: part.offset,
            ids: part.ids.clone(),
            live: part.live,
            rules: part.rules,
        }
    }

    fn restore(self, relation: &Relation, files: &mut FileFinder<'_>) -> Result<Part> {
        let StoredPart { segment: locator, rows, offset, ids, live, rules, .. } = self;
        let functor = relation.name.functor();
        Error::unless_sound(locator.is_sound(offset))?;
        let whole =
            Part::of_segment(Segment::new(&files(locator.file), functor, locator, &relation.layout), offset);
        let dead_rows = codec::decode_bitmap(&self.dead)?;
        Error::unless_sound(
            rows.start < rows.end
                && rows.end <= whole.rows.end
                && dead_rows.max() < Some(whole.rows.end)
                && u64::from(live) + dead_rows.range_cardinality(rows.clone()) == rows.len() as u64
                && rules <= live
                && [whole.ids.start, ids.start, ids.end, whole.ids.end].is_sorted(),
        )?;
        let mut dead = DeletionBitmap::default();
        dead_rows.iter().for_each(|row| dead.insert(row));
        Ok(Part { rows, dead, ids, live, rules, ..whole })
    }
}
