//! Segments in PostgreSQL, their copies in a server's folder, and their removal.

use std::{fs, path::PathBuf};

use hornbase_engine::{Code, Database, Load, Query};
use hornbase_testbed::{eventually, fresh_url};
use tempfile::TempDir;

use super::{Pair, ROWS, Server, rows, values};

pub fn copies(cache: &TempDir) -> Vec<PathBuf> {
    let paths =
        fs::read_dir(cache.path().join("postgres-cache/0")).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| !path.ends_with("LOCK")).collect()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_folder_can_be_damaged_or_deleted_at_any_time() {
    let url = fresh_url();
    let mut server = Server::new(&url);
    server.load_rows("bulk", 3);
    server.checkpoint().unwrap();
    let harms: [fn(&PathBuf, Vec<u8>); 3] = [
        |path, bytes| fs::write(path, Vec::from_iter(bytes.iter().map(|byte| byte ^ 4))).unwrap(),
        |path, bytes| fs::write(path, &bytes[..bytes.len() / 2]).unwrap(),
        |path, _| fs::remove_dir_all(path.parent().unwrap()).unwrap(),
    ];
    for (harm, restarts) in harms.into_iter().flat_map(|harm| [(harm, true), (harm, false)]) {
        let path = copies(&server.cache).pop().unwrap();
        harm(&path, fs::read(&path).unwrap());
        if restarts {
            server = Server::with_cache(&url, server.stop());
        }
        assert_eq!(server.sum("bulk").unwrap(), (3 * ROWS).to_string());
    }
    server.load_rows("bulk", 4);
    assert_eq!(Server::new(&url).sum("bulk").unwrap(), (4 * ROWS).to_string());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_folder_can_serve_another_store_and_an_embedded_one_in_it_is_left_alone() {
    let mut cache = TempDir::new().unwrap();
    Database::open(cache.path()).unwrap().query("assertz(mine(1))").unwrap();
    for tag in 1..3 {
        let server = Server::with_cache(&fresh_url(), cache);
        assert!(server.query("mine(_)").is_err() && server.sum("bulk").is_err());
        eventually("the other store's copies are gone", || copies(&server.cache).is_empty());
        server.load_rows("bulk", tag);
        assert_eq!(server.sum("bulk").unwrap(), (tag * ROWS).to_string());
        cache = server.stop();
    }
    assert_eq!(values(&Database::open(cache.path()).unwrap(), "mine(X)"), ["1"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn copies_outlive_a_restart_and_damage_in_postgres_is_reported() {
    let Pair { near, cluster, .. } = Pair::new();
    near.load_rows("bulk", 1);
    near.checkpoint().unwrap();
    let cache = near.stop();
    cluster.sql("UPDATE hornbase_chunks SET bytes = set_byte(bytes, 40, get_byte(bytes, 40) # 1)");
    assert_eq!(Server::with_cache(&cluster.url(), cache).sum("bulk").unwrap(), ROWS.to_string());
    assert_eq!(Server::new(&cluster.url()).sum("bulk").unwrap_err().code, Code::Corrupt);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn old_files_stay_for_a_reader_and_go_once_it_is_out_of_touch() {
    let pair = Pair::new();
    let Pair { far, near, proxy, .. } = &pair;
    near.load_rows("bulk", 1);
    near.checkpoint().unwrap();
    let file = "hornbase_files WHERE number = ".to_owned()
        + &pair.cluster.sql("SELECT number FROM hornbase_files ORDER BY length DESC LIMIT 1");
    far.catch_up().unwrap();
    let mut old = far.start(Query::new("bulk(_, X)")).unwrap();
    near.load_rows("bulk", 2);
    pair.wait_until_trimmed();
    let renewed = format!("{file} AND used_at > '{}'", pair.cluster.sql("SELECT now()"));
    eventually("the reader has renewed it", || pair.count(&renewed) == 1);
    proxy.freeze(true);
    eventually("the old file is gone", || pair.count(&file) == 0);
    pair.thaw();
    copies(&far.cache).iter().for_each(|path| fs::write(path, "").unwrap());
    let error = old.next().unwrap().unwrap_err();
    assert!(error.code == Code::Unavailable && error.message.contains("try again"), "{error}");
    assert_eq!(far.sum("bulk").unwrap(), (2 * ROWS).to_string());
    near.store.drop_database("default").unwrap();
    drop(old);
    let Pair { far, near, cluster, .. } = pair;
    drop((far, near));
    let _sweeper = Server::new(&(cluster.url() + "?retention=2"));
    let left = "SELECT (SELECT count(*) FROM hornbase_chunks) + (SELECT count(*) FROM hornbase_manifests)";
    eventually("nothing of the dropped database is left", || cluster.sql(left) == "0");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_load_whose_file_was_swept_away_commits_nothing() {
    let pair = Pair::new();
    // The commit is lost with its connection, and its file goes before it can be sent again.
    pair.proxy.arrange(hornbase_testbed::Mishap::LostRequest, b"marked", true);
    let error = std::thread::scope(|scope| {
        let text = rows("bulk", 1) + "marked.";
        let far = &pair.far;
        let loader = scope.spawn(move || far.load(text.as_bytes(), Load::default()));
        eventually("the file is gone", || pair.proxy.has_struck() && pair.count("hornbase_files") == 0);
        pair.proxy.freeze(false);
        loader.join().unwrap().unwrap_err()
    });
    assert!(!error.in_doubt && error.message.contains("try again"), "{error}");
    pair.thaw();
    assert_eq!(pair.near.catch_up().unwrap(), 0);
    pair.far.load_rows("bulk", 1);
}
