//! A store with one of everything, and copies of it that are damaged behind valid checksums.

use std::sync::Arc;

use hornbase_terms::Term;

use super::exercise::open;
use crate::{
    Batch, Clause, Db, Encoding, IndexOptions, Layout, Origin, Position, Residency,
    backend::{
        Backend, Files, StoredLog,
        faulty::{Faulty, InjectedFault},
    },
    codec, file,
};

const CHECKSUM: usize = 4;

/// Some bytes, and what their checksum is mixed with.
#[derive(Clone)]
struct SealedValue {
    bytes: Vec<u8>,
    mask: u32,
}

pub struct SampleStore {
    /// The manifest, and then the records with their generations.
    log: Vec<(u64, SealedValue)>,
    /// With their files, in order.
    pages: Vec<(u64, SealedValue)>,
    /// Which of the pages are directories.
    directories: Vec<usize>,
}

impl SealedValue {
    fn of(sealed: &[u8]) -> SealedValue {
        let (bytes, checksum) = sealed.split_last_chunk::<CHECKSUM>().unwrap();
        SealedValue { bytes: bytes.into(), mask: u32::from_le_bytes(*checksum) ^ crc32fast::hash(bytes) }
    }

    fn seal(&self) -> Vec<u8> {
        [&self.bytes[..], &(crc32fast::hash(&self.bytes) ^ self.mask).to_le_bytes()].concat()
    }

    fn set(&mut self, at: usize, byte: u8) {
        let length = self.bytes.len();
        self.bytes[at % length] = byte;
    }

    /// Makes a long number of a byte in a manifest or record.
    fn widen(&mut self, at: usize, byte: u8) {
        if let Ok((kind, mut inner)) = codec::decode::<(u32, Vec<u8>)>(&self.bytes) {
            let (at, number) = (at % inner.len().max(1), u64::MAX >> (byte % 64));
            inner.splice(at..inner.len().min(at + 1), codec::encode(&number));
            self.bytes = codec::encode(&(kind, inner));
        }
    }
}

impl SampleStore {
    pub fn new() -> SampleStore {
        let disk = Arc::<Faulty>::default();
        let db = fill(&disk, 2100);
        let StoredLog { manifest, records, .. } = disk.logs().unwrap().remove(0);
        let manifest = (0, SealedValue::of(&manifest));
        let log = [manifest]
            .into_iter()
            .chain(records.iter().map(|(at, bytes)| (*at, SealedValue::of(bytes))))
            .collect();
        let mut sample = SampleStore { log, pages: Vec::new(), directories: Vec::new() };
        let relations = db.begin().stored_relations();
        let locators = Vec::from_iter(
            relations.iter().flat_map(|relation| relation.segments()).map(|segment| &segment.locator),
        );
        let mut files = disk.files().unwrap();
        files.sort_unstable_by_key(|&(_, length)| length);
        for (file, length) in files {
            let mut bytes = vec![0; length as usize];
            disk.read_file(file, 0, &mut bytes).unwrap();
            let mut start = 0;
            while start < bytes.len() {
                if locators.iter().any(|found| (found.file, found.directory.offset) == (file, start as u64)) {
                    sample.directories.push(sample.pages.len());
                }
                let length = page_length(&bytes[start..], file ^ start as u64);
                sample.pages.push((file, SealedValue::of(&bytes[start..][..length])));
                start += length;
            }
        }
        sample
    }

    /// An edit is six bytes: its kind, which value, where in it, and a new byte.
    pub fn forge(&self, edits: &[u8]) -> Arc<Faulty> {
        let (mut log, mut pages) = (self.log.clone(), self.pages.clone());
        for &[kind, low, high, near, far, byte] in edits.as_chunks().0 {
            let [which, at] = [[low, high], [near, far]].map(|bytes| usize::from(u16::from_le_bytes(bytes)));
            match kind % 4 {
                0 => log[which % self.log.len()].1.set(at, byte),
                1 => log[which % self.log.len()].1.widen(at, byte),
                2 => pages[self.directories[which % self.directories.len()]].1.set(at, byte),
                _ => pages[which % self.pages.len()].1.set(at, byte),
            }
        }
        let disk = Arc::<Faulty>::default();
        disk.swap_manifest("default", 0, &log[0].1.seal()).unwrap();
        log[1..]
            .iter()
            .for_each(|(generation, record)| disk.append("default", *generation, &record.seal()).unwrap());
        for file in pages.chunk_by(|left, right| left.0 == right.0) {
            disk.write_file(file[0].0, 0, &Vec::from_iter(file.iter().flat_map(|(_, page)| page.seal())))
                .unwrap();
        }
        disk
    }
}

/// A page ends where a checksum fits.
fn page_length(bytes: &[u8], place: u64) -> usize {
    let (mut mask, mut hasher) = (Vec::new(), crc32fast::Hasher::new());
    file::seal(&[], place, &mut mask);
    let fits = |window: &[u8]| {
        let is_end = (hasher.clone().finalize() ^ SealedValue::of(&mask).mask).to_le_bytes() == window;
        hasher.update(&window[..1]);
        is_end
    };
    bytes.windows(CHECKSUM).position(fits).unwrap() + CHECKSUM
}

/// Segments of each encoding, some with gaps and dead rows, and then commits of each kind in the log.
pub fn fill(disk: &Arc<Faulty>, most_rows: usize) -> Db {
    let db = open(disk, Residency::Disk).unwrap();
    let clause = |text: String| Arc::new(Clause::new(text.parse::<Term>().unwrap()));
    let shapes = [
        ("p(#, k#)", Encoding::Scx, most_rows),
        ("q(f(#.5, \"s#\", [ab|_]), #r7919, #0000000000000000000000)", Encoding::Nu, most_rows / 30 + 3),
        ("r(X, {a, e#}) :- q(X, ab, _)", Encoding::Field, 18),
    ];
    let mut txn = db.begin();
    let mut ids = Vec::new();
    for (shape, encoding, rows) in shapes {
        for row in 1..=rows {
            let clause = clause(shape.replace('#', &row.to_string()));
            // Removing a source from the largest predicate would make every run slow.
            let source = ["a", "b"].get(row * 3 / rows).filter(|_| rows < 1000).map(|&name| name.into());
            let origin = Origin { source, line: row as u32 };
            let (relation, functor) = (txn.define(clause.functor()), clause.functor());
            let descriptors = if encoding == Encoding::Field { vec![1] } else { Vec::new() };
            let index = IndexOptions { encoding, ..IndexOptions::default() };
            txn.configure(relation, Layout { residency: None, index, descriptors });
            ids.push((functor, txn.assert(relation, clause, Position::Last, Some(&origin)).unwrap()));
        }
    }
    txn.commit().unwrap();
    for first in [3, 4] {
        db.checkpoint().unwrap();
        let mut txn = db.begin();
        for &(functor, id) in ids.iter().rev().skip(first).step_by(most_rows / 8 + 2) {
            let relation = txn.define(functor);
            txn.retract(relation, id).unwrap();
        }
        let rule = clause("r(X, {}) :- p(X, 1.0e10)".into());
        let relation = txn.define(rule.functor());
        txn.assert(relation, rule, Position::First, None).unwrap();
        txn.commit().unwrap();
    }
    reload(disk, &db, &clause("s(1)".into()));
    db
}

/// A commit that clears ids and attaches a segment. The checkpoint that it starts finds no room.
fn reload(disk: &Faulty, db: &Db, fact: &Clause) {
    let (mut batch, mut builder) = (Batch::new(1), db.stage().builder(fact.functor(), &Layout::default()));
    (1..20).for_each(|line| batch.clause(fact.term().cells(), fact.term().root(), line));
    builder.push(batch).unwrap();
    let (staged, mut txn) = (builder.finish().unwrap(), db.begin());
    txn.remove_source("a").unwrap();
    txn.attach(&staged, Some(&"a".into())).unwrap();
    // Syncing the segment and appending the record are the last things to succeed.
    disk.set_fault(Some((2, InjectedFault::Full)));
    txn.commit().unwrap();
}
