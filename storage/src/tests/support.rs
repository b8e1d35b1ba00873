//! Short ways to say what the tests do again and again.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use hornbase_terms::{AtomSet, Build, Cell, Cells, Functor};

pub(super) use super::site::{CACHE_BYTES, Site, also_over_postgres};
use super::{
    site,
    tree::{ANY, Tree, node},
};
pub use crate::fuzzing::exercise::{VETTING, backup_of as backup, restore};
use crate::{backend::faulty::Faulty, *};

pub const RESIDENCIES: [Residency; 3] = [Residency::Memory, Residency::Index, Residency::Disk];
pub const ENCODINGS: [Encoding; 3] = [Encoding::Scx, Encoding::Nu, Encoding::Field];

pub fn open(disk: &Arc<Faulty>, residency: Residency) -> Result<Store> {
    Store::on(disk.clone(), &site::options(residency))
}

pub fn open_in(folder: &Path, residency: Residency) -> Result<Store> {
    Store::open(Options { directory: Some(folder.into()), residency, ..Options::default() })
}

/// `HORNBASE_SEEDS=100` makes the random tests a hundred times as long.
pub fn rounds(usual: usize) -> usize {
    usual * std::env::var("HORNBASE_SEEDS").map_or(1, |count| count.parse().unwrap())
}

pub fn default_of(store: &Store) -> Db {
    store.database("default").unwrap()
}

pub fn fresh(residency: Residency) -> Db {
    default_of(&Site::new().open(residency))
}

pub fn fact(name: &str, values: impl IntoIterator<Item = i64>) -> Tree {
    node(name, values.into_iter().map(Tree::Int))
}

pub fn define(txn: &mut Transaction, head: &Tree) -> RelationId {
    txn.define(head.clause().functor())
}

pub fn assert_last(txn: &mut Transaction, clause: &Tree) -> ClauseId {
    let relation = define(txn, clause);
    txn.assert(relation, clause.clause(), Position::Last, None).unwrap()
}

/// Begins with the writer's lock.
pub fn writer(db: &Db) -> Result<Transaction> {
    let mut txn = db.begin();
    txn.lock(|| false)?;
    Ok(txn.restart())
}

pub fn commit_one(db: &Db, clause: &Tree) -> Result<u64> {
    let mut txn = writer(db)?;
    assert_last(&mut txn, clause);
    txn.commit()
}

/// The clauses get lines from 1, and go to the builder in batches of odd sizes.
pub fn stage(db: &Db, like: &Tree, layout: &Layout, clauses: &[Tree]) -> Result<Staged> {
    let like = like.clause();
    let mut builder = db.stage().builder(like.functor(), layout);
    for (before, some) in (0..).step_by(777).zip(clauses.chunks(777)) {
        let (mut batch, mut heap, mut atoms) = (Batch::new(like.args().len()), Vec::new(), AtomSet::new());
        for (line, clause) in (1..).zip(some) {
            let root = clause.build(&mut heap, &mut atoms, &mut Vec::new());
            batch.clause(&heap, root, line);
        }
        batch.shift_lines(before);
        builder.push(batch)?;
    }
    builder.finish()
}

/// Loads clauses of one predicate as a source that is named after it.
pub fn load(db: &Db, layout: &Layout, clauses: &[Tree]) -> Result<u64> {
    let staged = stage(db, &clauses[0], layout, clauses)?;
    let source: Arc<str> = format!("{:?}", staged.functor()).into();
    let mut txn = writer(db)?;
    let relation = txn.define(staged.functor());
    txn.configure(relation, layout.clone());
    txn.remove_source(&source)?;
    txn.attach(&staged, Some(&source))?;
    txn.commit()
}

/// A cursor, with all that it needs.
pub struct Call {
    pub cursor: Cursor,
    functor: Functor,
    heap: Vec<Cell>,
    atoms: AtomSet,
}

impl Call {
    pub fn new(txn: &mut Transaction, goal: &Tree) -> Call {
        Call::filtered(txn, goal, &[], |_| Vec::new())
    }

    /// `filters` is given the cells of `terms`.
    pub fn filtered(
        txn: &mut Transaction,
        goal: &Tree,
        terms: &[Tree],
        filters: impl FnOnce(Vec<Cell>) -> Vec<SetFilter>,
    ) -> Call {
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let root = goal.build(&mut heap, &mut atoms, &mut Vec::new());
        let filters =
            filters(terms.iter().map(|term| term.build(&mut heap, &mut atoms, &mut Vec::new())).collect());
        let functor = heap.functor_of(root).unwrap();
        let relation = txn.define(functor);
        let cursor = txn.scan_with(relation, &heap, heap.as_callable(root).unwrap().1, &filters).unwrap();
        Call { cursor, functor, heap, atoms }
    }

    pub fn next(&mut self, txn: &mut Transaction) -> Result<Option<(ClauseId, Tree)>> {
        let (was_done, mut row) = (self.cursor.is_done(), vec![Cell::NIL; self.functor.arity()]);
        let found = txn.next(&mut self.cursor, &mut self.heap, &mut self.atoms, &mut row)?;
        assert!(!was_done || found.is_none(), "a cursor that was done gave a clause");
        Ok(found.map(|found| match found {
            Found::Clause(id, clause) => (id, Tree::of_clause(&clause)),
            Found::Row(id) => {
                let head = self.heap.compound(self.functor.name(), &row);
                (id, Tree::read(&self.heap, head, &mut Vec::new()))
            }
        }))
    }

    pub fn rest(mut self, txn: &mut Transaction) -> Result<Vec<Tree>> {
        std::iter::from_fn(|| self.next(txn).transpose()).map(|found| Ok(found?.1)).collect()
    }
}

/// What the lookup without a cursor finds, if it can tell.
pub fn look_up(txn: &mut Transaction, goal: &Tree) -> Option<Vec<Tree>> {
    let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
    let args =
        Vec::from_iter(goal.args().iter().map(|arg| arg.build(&mut heap, &mut atoms, &mut Vec::new())));
    let (relation, mut row) = (define(txn, goal), args.clone());
    let mut later = match txn.lookup(relation, &mut heap, &args, &mut row) {
        Lookup::Unknown => return None,
        Lookup::Nothing => return Some(Vec::new()),
        Lookup::Facts(later) => later,
    };
    let mut facts = Vec::new();
    loop {
        let head = heap.compound(txn.functor(relation).name(), &row);
        facts.push(Tree::read(&heap, head, &mut Vec::new()));
        let Some((_, [args @ .., next])) = hornbase_terms::Cells::as_callable(&heap[..], later) else {
            return Some(facts);
        };
        (row, later) = (args.to_vec(), *next);
    }
}

pub fn answers(txn: &mut Transaction, goal: &Tree) -> Result<Vec<Tree>> {
    let mut found = Call::new(txn, goal).rest(txn)?;
    found.retain(|clause| clause.head().may_unify(goal));
    Ok(found)
}

/// Retracts the first clause that the cursor gives.
pub fn retract_first(txn: &mut Transaction, goal: &Tree) -> Option<Tree> {
    let (id, clause) = Call::new(txn, goal).next(txn).unwrap()?;
    let relation = define(txn, goal);
    assert!(txn.retract(relation, id).unwrap());
    Some(clause)
}

/// Every clause of a database.
pub fn contents(db: &Db) -> Result<Vec<Tree>> {
    let (mut txn, mut all) = (db.begin(), Vec::new());
    for functor in txn.predicates() {
        all.extend(answers(&mut txn, &node(&functor.name().text(), vec![ANY; functor.arity()]))?);
    }
    Ok(all)
}

/// The generation and clauses of each database.
pub type DatabaseState = Vec<(String, u64, Vec<Tree>)>;

pub fn state_of(store: &Store) -> Result<DatabaseState> {
    let describe = |name: String| {
        let db = store.database(&name)?;
        Ok((name, db.generation(), contents(&db)?))
    };
    store.names().into_iter().map(describe).collect()
}

/// The bytes of every file under a folder, by its path from there.
pub fn files_under(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut files, mut waiting) = (BTreeMap::new(), vec![folder.to_owned()]);
    while let Some(path) = waiting.pop() {
        match fs::read_dir(&path) {
            Ok(entries) => waiting.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => _ = files.insert(path.strip_prefix(folder).unwrap().into(), fs::read(&path).unwrap()),
        }
    }
    files
}
