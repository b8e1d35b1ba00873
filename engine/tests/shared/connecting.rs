//! Starting: the tables, passwords and TLS.

use std::{fs, thread};

use hornbase_engine::Store;
use hornbase_testbed::{Cluster, eventually, fresh_url};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use tempfile::TempDir;

use super::{Server, options};

/// The message, if it fails.
fn connect(url: &str) -> Result<(), String> {
    Store::connect(url, TempDir::new().unwrap().path(), options())
        .map(drop)
        .map_err(|error| error.to_string())
}

#[test]
#[ignore = "needs PostgreSQL"]
fn servers_can_start_together_on_an_empty_database() {
    for _ in 0..3 {
        let url = fresh_url();
        thread::scope(|scope| {
            (0..6).for_each(|_| _ = scope.spawn(|| Server::new(&url).assert("p").unwrap()))
        });
        assert_eq!(Server::new(&url).generation(), 6);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn newer_tables_are_refused_at_the_start_and_while_running() {
    let cluster = Cluster::start(&["fsync = off"]);
    let running = Server::new(&cluster.url());
    cluster.sql("INSERT INTO hornbase_migrations (version) VALUES (99)");
    assert!(connect(&cluster.url()).unwrap_err().contains("version 99"));
    eventually("the server stops writing", || running.store.failure().is_some());
    assert!(running.assert("p").unwrap_err().message.contains("version 99"));
}

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut parameters = CertificateParams::default();
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    parameters.distinguished_name.push(DnType::CommonName, name);
    CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap()
}

/// A certificate and its key.
fn issue(name: &str, issuer: &CertifiedIssuer<'_, KeyPair>) -> [String; 2] {
    let (mut parameters, key) =
        (CertificateParams::new([name.to_owned()]).unwrap(), KeyPair::generate().unwrap());
    parameters.distinguished_name.push(DnType::CommonName, name);
    [parameters.signed_by(&key, issuer).unwrap().pem(), key.serialize_pem()]
}

#[test]
#[ignore = "needs PostgreSQL"]
fn sslmode_decides_what_is_checked_and_the_password_is_never_shown() {
    let (cluster, folder, ours) =
        (Cluster::start(&["fsync = off"]), TempDir::new().unwrap(), authority("ours"));
    assert!(connect(&(cluster.url() + "?sslmode=require")).unwrap_err().contains("does not support TLS"));
    cluster.sql("CREATE ROLE ada SUPERUSER LOGIN PASSWORD 'open/sesame'; CREATE ROLE bob SUPERUSER LOGIN");
    let ([certificate, key], [bob, bobs_key]) = (issue("localhost", &ours), issue("bob", &ours));
    let access = "hostssl all ada 127.0.0.1/32 scram-sha-256\nhostssl all bob 127.0.0.1/32 cert\n".to_owned();
    for (name, text) in
        [("server.crt", certificate), ("server.key", key), ("ca.crt", ours.pem()), ("pg_hba.conf", access)]
    {
        cluster.write(name, &text);
    }
    cluster.configure(&["ssl = on", "ssl_ca_file = 'ca.crt'"]);
    cluster.restart();
    for (name, text) in
        [("ours", ours.pem()), ("theirs", authority("theirs").pem()), ("bob", bob), ("key", bobs_key)]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for (front, parameters, refusal) in [
        ("ada:open%2Fsesame@127.0.0.1", "", None),
        ("ada:open%2Fsesame@127.0.0.1", "sslmode=require&channel_binding=require", None),
        ("ada:open%2Fsesame@127.0.0.1", "sslmode=disable", Some("no encryption")),
        ("ada:open%2Fsesame@127.0.0.1", "sslmode=verify-ca&sslrootcert=./ours", None),
        ("ada:open%2Fsesame@127.0.0.1", "sslmode=verify-ca&sslrootcert=./theirs", Some("UnknownIssuer")),
        ("ada:open%2Fsesame@127.0.0.1", "sslmode=require&sslrootcert=./theirs", Some("UnknownIssuer")),
        ("ada:open%2Fsesame@127.0.0.1", "sslmode=verify-full&sslrootcert=./ours", Some("not valid for name")),
        ("ada:open%2Fsesame@localhost", "sslmode=verify-full&sslrootcert=./ours", None),
        ("ada:open%2Fsesame@localhost", "sslmode=verify-full", Some("UnknownIssuer")),
        ("ada:shut-sesame@localhost", "", Some("password authentication failed")),
        ("bob@localhost", "sslcert=./bob&sslkey=./key", None),
        ("bob@localhost", "", Some("client certificate")),
    ] {
        let parameters = parameters.replace("./", &format!("{}/", folder.path().display()));
        match (connect(&format!("postgres://{front}:{}/postgres?{parameters}", cluster.port)), refusal) {
            (Ok(()), None) => {}
            (Err(message), Some(refusal)) if message.contains(refusal) && !message.contains("sesame") => {}
            (outcome, _) => panic!("{front} with {parameters}: {outcome:?}"),
        }
    }
}
