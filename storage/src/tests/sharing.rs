//! What only this crate can see of servers that share a store. The engine's tests have the rest.

use std::thread;

use hornbase_testbed::{Cluster, Proxy, eventually, fresh_url};
use tempfile::TempDir;

use super::{site::options, support::*};
use crate::*;

fn connect(url: &str, cache: &TempDir) -> Db {
    default_of(&Store::connect(url, cache.path(), &options(Residency::Disk)).unwrap())
}

fn has_runs(db: &Db) -> bool {
    let relations = db.begin().stored_relations();
    relations.iter().flat_map(|relation| &relation.parts).any(|part| part.segment().is_none())
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_follower_adopts_a_checkpoint_and_keeps_the_segments_that_it_had() {
    let (url, cache) = (fresh_url(), TempDir::new().unwrap());
    let (leader, follower) = (connect(&url, &cache), connect(&url, &cache));
    load(&leader, &Layout::default(), &Vec::from_iter((0..5000).map(|row| fact("big", [row])))).unwrap();
    leader.checkpoint().unwrap();
    (0..20).for_each(|value| _ = commit_one(&leader, &fact("p", [value])).unwrap());
    follower.catch_up().unwrap();
    let big = |db: &Db| db.begin().stored_relations()[0].segments().next().unwrap().clone();
    let before = big(&follower);
    leader.checkpoint().unwrap();
    eventually("the follower has no runs", || !has_runs(&follower));
    assert!(std::sync::Arc::ptr_eq(&before, &big(&follower)));
    assert_eq!(contents(&follower), contents(&leader));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn commits_that_wait_share_an_append_and_lose_together() {
    let (cluster, cache) = (Cluster::start(&[]), TempDir::new().unwrap());
    let proxy = Proxy::start(cluster.port);
    let (slow, rival) = (connect(&proxy.url(), &cache), connect(&cluster.url(), &cache));
    let race = |meanwhile: &dyn Fn()| {
        let first = slow.generation();
        proxy.freeze(true);
        meanwhile();
        thread::scope(|scope| {
            let slow = &slow;
            let writers = Vec::from_iter(
                (0..8).map(|value| scope.spawn(move || commit_one(slow, &fact("p", [value])))),
            );
            eventually("all have committed", || writer(slow).unwrap().generation() == first + 8);
            assert!(writer(slow).unwrap().is_tentative() && slow.generation() == first);
            proxy.freeze(false);
            Vec::from_iter(writers.into_iter().map(|writer| writer.join().unwrap()))
        })
    };
    assert!(race(&|| ()).iter().all(Result::is_ok));
    assert_eq!(cluster.sql("SELECT count(DISTINCT made_at) <= 2 FROM hornbase_commits"), "t");
    let overtake = || {
        rival.catch_up().unwrap();
        commit_one(&rival, &fact("p", [8])).unwrap();
    };
    assert_eq!(race(&overtake), vec![Err(Error::Conflict); 8]);
    slow.catch_up().unwrap();
    assert_eq!((slow.generation(), contents(&slow)), (9, contents(&rival)));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_file_can_grow_after_a_sync_and_pass_many_chunks() {
    let (url, cache) = (fresh_url(), TempDir::new().unwrap());
    let db = connect(&url, &cache);
    let (stage, mut txn) = (db.stage(), writer(&db).unwrap());
    let long = |row: usize| super::tree::atom(format!("{row}{}", "x".repeat(100_000 + row)));
    for name in ["p", "q", "r"] {
        let clauses = Vec::from_iter((0..7).map(|row| super::tree::node(name, [long(row)]).clause()));
        let (mut builder, mut batch) =
            (stage.builder(clauses[0].functor(), &Layout::default()), Batch::new(1));
        clauses.iter().for_each(|clause| batch.clause(clause.term().cells(), clause.term().root(), 1));
        builder.push(batch).unwrap();
        txn.attach(&builder.finish().unwrap(), None).unwrap();
        stage.sync().unwrap();
    }
    txn.commit().unwrap();
    let found = contents(&connect(&url, &TempDir::new().unwrap())).unwrap();
    assert!(
        found.len() == 21 && found.iter().zip((0..7).cycle()).all(|(fact, row)| fact.args()[0] == long(row))
    );
}
