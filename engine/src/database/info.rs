//! What a database holds.

use hornbase_storage::Transaction;
use serde::Serialize;

pub use crate::cache::CacheFigures;
use crate::{
    cache::{Cache, DatabaseCache},
    catalog::{
        Settings,
        declaration::{ENCODINGS, Residency},
        stored::{self, SOURCE},
    },
    error::Result,
    library::SYSTEM,
};

/// One snapshot of a database, in figures.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// That of the snapshot.
    pub generation: u64,
    /// By name and arity.
    pub predicates: Vec<PredicateInfo>,
    /// The names under which files have been loaded.
    pub sources: Vec<SourceInfo>,
    /// What the goal cache holds, and has saved.
    pub cache: CacheInfo,
}

/// A name that has been loaded.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SourceInfo {
    /// As the load gave it.
    pub name: String,
}

/// What the goal cache holds of the database.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CacheInfo {
    /// For the whole database.
    #[serde(flatten)]
    pub total: CacheFigures,
    /// By name and arity. A query that is one call counts for its predicate; others only in the total.
    pub predicates: Vec<PredicateCacheInfo>,
    /// The bytes that all databases may use.
    pub capacity: u64,
    /// The bytes that all databases use.
    pub used: u64,
}

/// What the goal cache holds of one predicate.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PredicateCacheInfo {
    /// The predicate's name, without quotes.
    pub name: String,
    /// Its number of arguments.
    pub arity: usize,
    /// For calls of it.
    #[serde(flatten)]
    pub figures: CacheFigures,
}

/// A predicate that the database stores.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PredicateInfo {
    /// Without quotes.
    pub name: String,
    /// Its number of arguments.
    pub arity: usize,
    /// Facts and rules together.
    pub clauses: u64,
    /// The clauses that are not ground facts.
    pub rules: u64,
    /// Its own if it declares one, and else the store's.
    pub residency: Residency,
    /// How its clauses are found.
    pub index: IndexInfo,
    /// What its segments take on disk. Recent changes are not in one yet.
    pub data_bytes: u64,
    /// What the indexes of those segments take on disk.
    pub index_bytes: u64,
}

/// A predicate's superimposed-code index. A figure is `None` until it is declared or chosen from the data.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct IndexInfo {
    /// `scx`, `nu` or `field`.
    pub encoding: &'static str,
    /// The bits of a code.
    pub width: Option<u32>,
    /// How many of them one value sets.
    pub weight: Option<u32>,
    /// How far into compound arguments it looks.
    pub depth: Option<u32>,
    /// The arguments, counted from 1, that hold sets.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub descriptors: Vec<usize>,
}

pub(super) fn of(mut txn: Transaction, own: &DatabaseCache, cache: &Cache) -> Result<Info> {
    let mut predicates = Vec::new();
    let settings = Settings::of(&mut txn)?;
    for functor in
        SYSTEM.predicates_of(&mut txn, &settings).into_iter().filter(|&functor| !stored::is_hidden(functor))
    {
        let Some(relation) = txn.relation(functor) else { continue };
        let info = txn.info(relation)?;
        let (layout, built) = (txn.layout(relation), info.index.as_ref());
        let index = IndexInfo {
            encoding: ENCODINGS[layout.index.encoding as usize].0,
            width: layout.index.width.or(built.map(|built| built.width)),
            weight: layout.index.weight.or(built.map(|built| built.weight)),
            depth: layout.index.depth.or(built.map(|built| built.depth)),
            descriptors: layout.descriptors.iter().map(|position| position + 1).collect(),
        };
        predicates.push(PredicateInfo {
            name: functor.name().text().to_string(),
            arity: functor.arity(),
            clauses: info.clauses,
            rules: info.rules,
            residency: Residency::from_stored(info.residency),
            index,
            data_bytes: info.data_bytes,
            index_bytes: info.index_bytes,
        });
    }
    predicates.sort_by(|one, other| (&one.name, one.arity).cmp(&(&other.name, other.arity)));
    let sources = stored::facts(&mut txn, *SOURCE, &[])?;
    let sources = sources
        .iter()
        .filter_map(|(_, fact)| Some(SourceInfo { name: fact.args().first()?.as_atom()? }))
        .collect();
    Ok(Info { generation: txn.generation(), predicates, sources, cache: cache_info(own, cache) })
}

fn cache_info(own: &DatabaseCache, cache: &Cache) -> CacheInfo {
    let (mut total, mut predicates) = (own.other_queries().figures(), Vec::new());
    for profile in own.profiles() {
        let figures = profile.figures();
        total.add(&figures);
        if let Some((name, arity)) = profile.predicate.clone().filter(|_| figures.hits + figures.misses > 0) {
            predicates.push(PredicateCacheInfo { name, arity, figures });
        }
    }
    predicates.sort_by(|one, other| (&one.name, one.arity).cmp(&(&other.name, other.arity)));
    CacheInfo { total, predicates, capacity: cache.capacity() as u64, used: cache.bytes() as u64 }
}
