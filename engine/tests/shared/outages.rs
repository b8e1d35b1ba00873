//! Lost replies, and a PostgreSQL that hangs, crashes or lacks its standby.

use std::thread;

use hornbase_engine::{Code, Residency, Store};
use hornbase_testbed::{Cluster, Mishap, eventually};

use super::{Pair, ROWS, Server, files::copies, options, values};

/// Only an append holds the text of a clause.
const MARKED: &[u8] = b"marked";

#[test]
#[ignore = "needs PostgreSQL"]
fn a_commit_is_applied_once_whatever_becomes_of_its_messages() {
    let Pair { far, near, proxy, .. } = &Pair::new();
    for (mishap, round) in [Mishap::LostRequest, Mishap::LostReply, Mishap::LateRequest].into_iter().zip(1..)
    {
        proxy.arrange(mishap, MARKED, false);
        assert_eq!(far.assert(&format!("marked({round})")).unwrap().generation, round);
        assert!(proxy.has_struck());
    }
    proxy.release();
    assert_eq!(near.latest("marked(X)"), ["1", "2", "3"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_lost_reply_is_settled_after_the_log_has_moved_on_and_been_trimmed() {
    let pair = &Pair::new();
    let Pair { far, near, proxy, .. } = pair;
    for (mishap, clause, generation) in
        [(Mishap::LostReply, "marked(1)", 1), (Mishap::LostRequest, "marked(2)", 4)]
    {
        pair.thaw();
        proxy.arrange(mishap, MARKED, true);
        thread::scope(|scope| {
            let writer = scope.spawn(|| far.assert(clause));
            eventually("it has been sent", || proxy.has_struck() && near.generation() >= 1);
            near.assert("other").unwrap();
            pair.wait_until_trimmed();
            proxy.freeze(false);
            assert_eq!(writer.join().unwrap().unwrap().generation, generation);
        });
    }
    assert_eq!(near.latest("marked(X)"), ["1", "2"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn creating_and_dropping_happen_once_when_the_reply_is_lost() {
    let Pair { far, near, proxy, .. } = &Pair::new();
    // The last two parameters: whether it is removed, and its old life.
    proxy.arrange(Mishap::LostReply, b"\0\0\0\x01\0\xff\xff\xff\xff", false);
    assert!(far.store.create_database("shop").unwrap() && proxy.has_struck());
    proxy.arrange(Mishap::LostReply, b"\0\0\0\x01\x01\0\0\0\x08", false);
    assert!(far.store.drop_database("shop").unwrap() == 1 && proxy.has_struck());
    assert!(near.store.create_database("shop").unwrap());
    assert_eq!(near.store.database("shop").unwrap().generation(), 2);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn while_postgres_hangs_writes_fail_and_reads_go_on() {
    let pair = Pair::new();
    let Pair { far, proxy, .. } = &pair;
    far.load_rows("bulk", 1);
    far.checkpoint().unwrap();
    proxy.arrange(Mishap::LostReply, MARKED, true);
    let unsettled = far.assert("marked(1)").unwrap_err();
    assert_eq!((unsettled.code, unsettled.in_doubt), (Code::Unavailable, true));
    let refused = far.assert("marked(2)").unwrap_err();
    assert_eq!((refused.code, refused.in_doubt), (Code::Unavailable, false));
    assert!(far.store.failure().unwrap().message.contains("PostgreSQL"));
    assert_eq!((far.sum("bulk").unwrap(), far.store.database_names().len()), (ROWS.to_string(), 1));
    pair.thaw();
    far.assert("marked(3)").unwrap();
    assert_eq!(values(far, "marked(X)"), ["1", "3"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_copies_all_that_is_not_in_disk_residency_before_it_is_asked() {
    let (cluster, cache) = (Cluster::start(&["fsync = off"]), tempfile::tempdir().unwrap());
    let writer = Server::new(&cluster.url());
    writer.load_rows("bulk", 1);
    writer.checkpoint().unwrap();
    let mut options = options();
    options.residency = Residency::Index;
    let store = Store::connect(&cluster.url(), cache.path(), options).unwrap();
    let stored = cluster.sql("SELECT sum(length) FROM hornbase_files").parse().unwrap();
    let copied = || -> u64 { copies(&cache).iter().map(|path| path.metadata().unwrap().len()).sum() };
    eventually("the files are copied", || copied() > stored);
    cluster.crash();
    assert_eq!(values(&store.database("default").unwrap(), "bulk(77, X)"), ["1"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn acknowledged_commits_outlive_a_crash_though_synchronous_commit_is_off() {
    let cluster = Cluster::start(&["synchronous_commit = off", "wal_writer_delay = 10s"]);
    let server = Server::new(&cluster.url());
    (0..20).for_each(|number| _ = server.assert(&format!("p({number})")).unwrap());
    cluster.crash();
    eventually("the server says so", || server.store.failure().is_some());
    cluster.resume();
    assert_eq!(Server::new(&cluster.url()).generation(), 20);
    eventually("the server has recovered", || server.store.failure().is_none());
    assert_eq!(server.assert("p(20)").unwrap().generation, 21);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_commit_that_the_standby_lacks_is_neither_acknowledged_nor_shown() {
    let primary = Cluster::start(&["fsync = off"]);
    let standby = primary.add_synchronous_standby();
    let url = primary.url().replace('@', &format!("@127.0.0.1:{},", standby.port));
    let (writer, reader) = (Server::new(&url), Server::new(&url));
    writer.assert("p(1)").unwrap();
    assert_eq!(reader.latest("p(X)"), ["1"]);
    primary.sql(
        "CREATE FUNCTION outlast_standby() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN
            WHILE EXISTS (SELECT FROM pg_stat_replication) LOOP PERFORM pg_sleep(0.05), pg_stat_clear_snapshot();
            END LOOP; RETURN NEW; END';
        CREATE TRIGGER held BEFORE INSERT ON hornbase_commits FOR EACH ROW EXECUTE FUNCTION outlast_standby()",
    );
    let waits_for = |event: &str| {
        let appends = "SELECT count(*) FROM pg_stat_activity WHERE query LIKE 'WITH found%'";
        primary.sql(&format!("{appends} AND wait_event = '{event}'")) == "1"
    };
    thread::scope(|scope| {
        let write = scope.spawn(|| writer.assert("p(2)"));
        eventually("the commit is under way", || waits_for("PgSleep"));
        standby.crash();
        eventually("the commit waits for the standby", || waits_for("SyncRep"));
        primary.crash();
        primary.resume();
        assert_eq!(primary.sql("SELECT generation FROM hornbase_databases"), "2");
        let cache = tempfile::tempdir().unwrap();
        assert_eq!(Store::connect(&url, cache.path(), options()).err().unwrap().code, Code::Unavailable);
        assert!(reader.generation() == 1 && write.join().unwrap().is_err_and(|error| error.in_doubt));
    });
    primary.crash();
    standby.resume();
    standby.promote();
    eventually("the new primary is found", || reader.store.failure().is_none());
    assert_eq!(reader.assert("p(3)").unwrap().generation, 2);
}
