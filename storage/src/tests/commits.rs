//! Writers, readers and listeners at the same time.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use parking_lot::Mutex;

use super::{
    support::*,
    tree::{ANY, Tree, node},
};
use crate::{backend::faulty::Faulty, *};

fn balance(account: &Tree) -> i64 {
    let Tree::Int(balance) = account.args()[1] else { panic!("a balance is an integer") };
    balance
}

#[test]
fn transfers_keep_their_total_through_checkpoints() {
    let mut site = Site::new();
    let db = default_of(&site.open(Residency::Index));
    load(&db, &Layout::default(), &Vec::from_iter((0..40).map(|owner| fact("account", [owner, 100]))))
        .unwrap();
    let transfer = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..150 {
            let mut txn = writer(&db).unwrap();
            for amount in [-7, 7] {
                let owner = random.i64(0..40);
                let old = retract_first(&mut txn, &node("account", [Tree::Int(owner), ANY])).unwrap();
                assert_last(&mut txn, &fact("account", [owner, balance(&old) + amount]));
            }
            txn.commit().unwrap();
        }
    };
    thread::scope(|scope| {
        let writers = [1, 2, 3].map(|seed| scope.spawn(move || transfer(seed)));
        while !writers.iter().all(|writer| writer.is_finished()) {
            db.checkpoint().unwrap();
            let accounts = contents(&db).unwrap();
            assert_eq!((accounts.len(), accounts.iter().map(balance).sum()), (40, 4000));
        }
    });
    let after = default_of(&site.reopen(Residency::Disk, &mut fastrand::Rng::with_seed(5)));
    assert_eq!((after.generation(), contents(&after)), (451, contents(&db)));
}

#[test]
fn commits_that_wait_share_a_sync_and_are_unseen_before_it() {
    let disk = Arc::<Faulty>::default();
    let db = default_of(&open(&disk, Residency::Memory).unwrap());
    let (syncs, gate) = (disk.syncs(), disk.gate.lock());
    thread::scope(|scope| {
        for value in 0..8 {
            let db = &db;
            scope.spawn(move || commit_one(db, &fact("p", [value])).unwrap());
        }
        while writer(&db).unwrap().generation() < 8 {
            thread::yield_now();
        }
        assert!(!db.wait_for(1, Duration::ZERO));
        drop(gate);
        assert!(db.wait_for(8, Duration::MAX));
    });
    assert!(disk.syncs() - syncs <= 2);
}

#[test]
fn a_stale_writer_starts_again_and_keeps_the_lock() {
    let db = fresh(Residency::Memory);
    let (mut late, mut careless) = (db.begin(), db.begin());
    commit_one(&db, &fact("p", [1])).unwrap();
    assert_last(&mut careless, &fact("p", [2]));
    assert_eq!(careless.commit(), Err(Error::Conflict));
    assert_eq!(late.lock(|| false), Ok(Lock::Stale));
    let mut late = late.restart();
    assert_eq!(db.begin().lock(|| true), Ok(Lock::TimedOut));
    assert_eq!(late.lock(|| false), Ok(Lock::Fresh));
    assert_eq!(late.commit(), Ok(1));
}

#[test]
fn listeners_hear_of_each_commit_before_readers_see_it() {
    let store = Site::new().open(Residency::Disk);
    let (db, heard) = (default_of(&store), Arc::new(Mutex::new(Vec::new())));
    let (reader, log) = (Arc::new(db.clone()), heard.clone());
    let weak = Arc::downgrade(&reader);
    db.subscribe(move |commit| {
        assert!(commit.is_removal || weak.upgrade().unwrap().generation() + 1 == commit.generation);
        let trees =
            |clauses: &[Arc<Clause>]| Vec::from_iter(clauses.iter().map(|clause| Tree::of_clause(clause)));
        let describe =
            |change: &Changed| (change.is_new, change.is_bulk, trees(&change.added), trees(&change.removed));
        log.lock().push((commit.is_removal, commit.changes.first().map(describe)));
    });
    load(&db, &Layout::default(), &[fact("p", [1]), fact("p", [2])]).unwrap();
    let mut txn = db.begin();
    assert_last(&mut txn, &fact("p", [3]));
    assert_last(&mut txn, &fact("p", [4]));
    retract_first(&mut txn, &fact("p", [2]));
    retract_first(&mut txn, &fact("p", [3]));
    txn.commit().unwrap();
    load(&db, &Layout::default(), &[fact("p", [5])]).unwrap();
    load(&db, &Layout::default(), &vec![fact("p", [6]); 5000]).unwrap();
    store.remove("default").unwrap();
    let facts = |values: &[i64]| Vec::from_iter(values.iter().map(|&value| fact("p", [value])));
    let commit =
        |is_new, is_bulk, added, removed| (false, Some((is_new, is_bulk, facts(added), facts(removed))));
    let listed = [
        commit(true, false, &[1, 2], &[]),
        commit(false, false, &[4], &[2]),
        commit(false, false, &[5], &[1]),
    ];
    assert_eq!(*heard.lock(), [&listed[..], &[commit(false, true, &[], &[]), (true, None)]].concat());
}

#[test]
fn the_shared_slot_lasts_as_long_as_the_clauses_are_the_same() {
    let db = fresh(Residency::Memory);
    let slot = || {
        let mut txn = db.begin();
        let relation = define(&mut txn, &fact("p", [1]));
        txn.shared(relation).unwrap().clone()
    };
    commit_one(&db, &fact("p", [1])).unwrap();
    let first = slot();
    (0..100).for_each(|other| _ = commit_one(&db, &fact(&format!("q{other}"), [1])).unwrap());
    db.checkpoint().unwrap();
    assert!(Arc::ptr_eq(&first, &slot()));
    commit_one(&db, &fact("p", [2])).unwrap();
    assert!(!Arc::ptr_eq(&first, &slot()));
    assert_eq!(contents(&db).unwrap()[..3], [fact("p", [1]), fact("p", [2]), fact("q0", [1])]);
}

#[test]
fn a_long_search_without_matches_can_be_interrupted() {
    let db = fresh(Residency::Disk);
    load(&db, &Layout::default(), &Vec::from_iter((0..10_000).map(|row| fact("p", [row])))).unwrap();
    let (mut txn, stop) = (db.begin(), Arc::new(AtomicBool::new(true)));
    let flag = stop.clone();
    txn.use_indexes(false);
    txn.interrupt_when(move || flag.load(SeqCst));
    assert_eq!(answers(&mut txn, &fact("p", [-1])), Err(Error::Interrupted));
    stop.store(false, SeqCst);
    assert_eq!(answers(&mut txn, &fact("p", [-1])), Ok(vec![]));
}

#[test]
fn suppositions_are_seen_and_not_committed() {
    let db = fresh(Residency::Memory);
    load(&db, &Layout::default(), &[fact("p", [1]), fact("p", [2])]).unwrap();
    let mut txn = db.begin();
    retract_first(&mut txn, &fact("p", [1]));
    [fact("p", [3]), fact("p", [4]), fact("q", [1])].iter().for_each(|fact| _ = assert_last(&mut txn, fact));
    txn.suppose();
    retract_first(&mut txn, &fact("p", [4]));
    assert!(!txn.has_changes());
    assert_last(&mut txn, &fact("p", [5]));
    assert_eq!(answers(&mut txn, &node("p", [ANY])).unwrap(), [2, 3, 5].map(|value| fact("p", [value])));
    txn.commit().unwrap();
    assert_eq!(contents(&db).unwrap(), [1, 2, 5].map(|value| fact("p", [value])));
    assert_eq!(db.begin().predicates().len(), 1);
}

also_over_postgres!(
    transfers_keep_their_total_through_checkpoints,
    a_stale_writer_starts_again_and_keeps_the_lock,
    listeners_hear_of_each_commit_before_readers_see_it,
    the_shared_slot_lasts_as_long_as_the_clauses_are_the_same,
    a_long_search_without_matches_can_be_interrupted,
    suppositions_are_seen_and_not_committed
);
