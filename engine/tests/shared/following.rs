//! How a server learns of what others do.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

use hornbase_engine::{Code, Database, Query, Terms, Watch};
use hornbase_testbed::{Cluster, eventually, fresh_url};

use super::{Pair, ROWS, Server, load, update, values};

fn watch(database: &Database, goal: &str) -> (Watch, Arc<AtomicBool>) {
    let is_woken = Arc::new(AtomicBool::new(false));
    let flag = is_woken.clone();
    let mut watch = database.watch(goal, Terms::Json, move || flag.store(true, SeqCst));
    watch.refresh().unwrap();
    (watch, is_woken)
}

fn at_least(goal: &str, generation: u64) -> Query {
    let mut query = Query::new(goal);
    query.min_generation = Some(generation);
    query
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_cache_and_watches_of_a_follower_stay_exact() {
    let url = fresh_url();
    let (writer, reader) = (Server::new(&url), Server::new(&url));
    load(&writer, "", "p(a, 1). p(b, 1). q(K, X) :- p(K, X).").unwrap();
    assert_eq!(reader.latest("q(a, X)"), ["1"]);
    let (mut watch, is_woken) = watch(&reader, "q(a, X)");
    let generation = writer.assert("p(b, 2)").unwrap().generation;
    assert!(reader.start(at_least("q(a, X)", generation)).unwrap().page(9, &mut Vec::new()).unwrap().cached);
    assert!(!is_woken.load(SeqCst));
    writer.update(update(&["p(a, 1)"], &["p(a, 2)"])).unwrap();
    eventually("the watch is woken", || is_woken.load(SeqCst));
    let difference = watch.refresh().unwrap();
    assert_eq!([difference.removed.concat(), difference.added.concat()], [r#"{"X":1}"#, r#"{"X":2}"#]);
    assert_eq!(values(&reader, "q(a, X)"), ["2"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn polling_finds_changes_without_hints() {
    let cluster = Cluster::start(&["fsync = off"]);
    cluster.sql("CREATE ROLE plain LOGIN; GRANT ALL ON SCHEMA public TO plain");
    cluster.sql("REVOKE EXECUTE ON FUNCTION pg_notify FROM PUBLIC");
    let url = cluster.url().replace("postgres@", "plain@");
    let (writer, reader) = (Server::new(&url), Server::new(&url));
    (0..50).for_each(|number| _ = writer.store.create_database(&format!("idle{number}")).unwrap());
    writer.assert("p(1)").unwrap();
    eventually("a recent commit is seen", || reader.generation() == 1);
    // As if each commit had taken minutes to land.
    cluster.sql(
        "CREATE FUNCTION backdate() RETURNS trigger LANGUAGE plpgsql AS
            'BEGIN NEW.changed_at = now() - INTERVAL ''1 hour''; RETURN NEW; END';
        CREATE TRIGGER backdate BEFORE UPDATE ON hornbase_databases FOR EACH ROW EXECUTE FUNCTION backdate()",
    );
    writer.assert("p(2)").unwrap();
    eventually("a slow commit is seen", || reader.generation() == 2);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn databases_come_and_go_on_every_server_and_generations_only_rise() {
    let url = fresh_url();
    let servers = [(); 3].map(|()| Server::new(&url));
    let mut last = 0;
    for round in 0..6 {
        let created = thread::scope(|scope| {
            let create = |server: &Server| server.store.create_database("shop").unwrap();
            servers
                .each_ref()
                .map(|server| scope.spawn(move || create(server)))
                .map(|one| one.join().unwrap())
        });
        assert_eq!(created.iter().filter(|&&is_created| is_created).count(), 1);
        let [first, second, third] = [0, 1, 2].map(|next| &servers[(round + next) % 3].store);
        let written = first.database("shop").unwrap().update(update(&[], &[&format!("p({round})")])).unwrap();
        assert!(written.generation > last);
        let reader = second.database("shop").unwrap();
        let seen = reader.query(at_least("p(X)", written.generation)).unwrap();
        assert_eq!(Vec::from_iter(seen.answers.iter().map(|one| one["X"].to_string())), [round.to_string()]);
        let (mut watch, is_woken) = watch(&reader, "p(X)");
        last = third.drop_database("shop").unwrap();
        assert_eq!((last, first.database_names()), (written.generation + 1, vec!["default".to_owned()]));
        eventually("the watch is woken", || is_woken.load(SeqCst));
        assert_eq!(watch.refresh().unwrap_err().code, Code::NotFound);
        assert_eq!(reader.update(update(&[], &["p(x)"])).unwrap_err().code, Code::NotFound);
        assert_eq!(first.drop_database("shop").unwrap_err().code, Code::NotFound);
    }
    servers[0].store.create_database("new").unwrap();
    servers[1].store.database("new").unwrap();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_whose_log_was_trimmed_reloads_and_forgets_what_it_had_cached() {
    let pair = Pair::new();
    let Pair { far, near, proxy, .. } = &pair;
    load(near, "", "p(1). q(X) :- p(X).").unwrap();
    assert_eq!(far.latest("q(X)"), ["1"]);
    let (mut watch, is_woken) = watch(far, "q(X)");
    proxy.freeze(true);
    near.assert("p(2)").unwrap();
    near.load_rows("bulk", 2);
    pair.wait_until_trimmed();
    pair.thaw();
    assert_eq!(
        (values(far, "q(X)"), far.sum("bulk").unwrap()),
        (values(near, "q(X)"), (2 * ROWS).to_string())
    );
    assert!(is_woken.load(SeqCst));
    assert_eq!(watch.refresh().unwrap().added.concat(), r#"{"X":2}"#);
    assert_eq!(far.assert("p(3)").unwrap().generation, 4);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_history_that_was_replaced_is_noticed_whatever_its_length() {
    let cluster = Cluster::start(&["fsync = off"]);
    let proxy = hornbase_testbed::Proxy::start(cluster.port);
    let server = Server::new(&proxy.url());
    load(&server, "", "p(0). q(X) :- p(X).").unwrap();
    let dump = cluster.dump();
    for new_commits in 0..3 {
        eventually("the server has recovered", || server.catch_up().is_ok());
        server.assert("p(lost)").unwrap();
        server.store.create_database("lost").unwrap();
        assert!(values(&server, "q(X)").contains(&"lost".to_owned()));
        proxy.freeze(true);
        cluster.restore(&dump);
        let other = Server::new(&cluster.url());
        (1..=server.generation() - 2 + new_commits)
            .for_each(|n| _ = other.assert(&format!("p({n})")).unwrap());
        proxy.freeze(false);
        let truth = values(&other, "q(X)");
        eventually("the server has noticed", || {
            server.query("\\+ q(lost)").is_ok_and(|reply| !reply.answers.is_empty())
        });
        assert_eq!(values(&server, "q(X)"), truth);
        let is_gone = || server.store.database("lost").is_err_and(|error| error.code == Code::NotFound);
        eventually("the lost database is gone", is_gone);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_backup_and_an_export_have_what_another_server_has_just_committed() {
    let url = fresh_url();
    let (writer, reader) = (Server::new(&url), Server::new(&url));
    let commit = || writer.query("assertz(tick)").unwrap().generation;
    for _ in 0..20 {
        assert_eq!(commit(), reader.backup().unwrap().generation());
        assert_eq!(commit(), reader.export(Default::default()).unwrap().generation());
    }
}
