//! What a server takes from libpq's variables, and what it makes of a pooler.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
    thread,
};

use hornbase_testbed::{Cluster, Daemon, eventually};

use crate::harness::{Folder, Server};

/// Starts a server and stops it again. The error is what it printed.
pub fn start(folder: &Folder, url: &str, variables: &[(&str, &str)]) -> Result<(), String> {
    let mut command = folder.command(&["serve", "--postgres", url]);
    command.envs(variables.iter().copied()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let is_serving = BufReader::new(child.stdout.take().unwrap()).lines().next().is_some();
    child.kill().unwrap();
    let errors = child.wait_with_output().unwrap().stderr;
    if is_serving { Ok(()) } else { Err(String::from_utf8_lossy(&errors).into()) }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_environment_says_what_the_url_leaves_out() {
    let (cluster, folder) = (Cluster::start(&["fsync = off"]), Folder::new());
    cluster.sql("CREATE ROLE ada LOGIN PASSWORD 'sesame'");
    cluster.sql("CREATE DATABASE books OWNER ada");
    cluster.write("pg_hba.conf", "host books ada 127.0.0.1/32 scram-sha-256\n");
    cluster.restart();
    let url = format!("postgres://127.0.0.1:{}", cluster.port);
    let variables = [("PGUSER", "ada"), ("PGDATABASE", "books"), ("PGPASSWORD", "sesame")];
    let with = |more: &[(&'static str, &'static str)]| [&variables[..], more].concat();
    start(&folder, &url, &variables).unwrap();
    for mode in ["require", "verify-ca", "verify-full"] {
        let refusal = start(&folder, &url, &with(&[("PGSSLMODE", mode)])).unwrap_err();
        assert!(refusal.contains("does not support TLS"), "{refusal}");
    }
    start(&folder, &format!("{url}?sslmode=prefer"), &with(&[("PGSSLMODE", "require")])).unwrap();
}

fn pooled_url(pooler: &Daemon) -> String {
    format!("postgres://postgres@127.0.0.1:{}/postgres", pooler.port)
}

#[tokio::test]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn servers_work_through_a_pooler_in_session_mode() {
    let cluster = Cluster::start(&["fsync = off"]);
    let pooler = Daemon::pgbouncer(&cluster, &["pool_mode = session"]);
    let servers: [Server; 2] = [(); 2].map(|()| Folder::new().serve(&["--postgres", &pooled_url(&pooler)]));
    thread::scope(|scope| {
        for server in &servers {
            scope.spawn(|| (0..15).for_each(|_| _ = server.cli(&["assert", "p(1)"]).ok()));
        }
    });
    let rows = String::from_iter((0..5000).map(|row| format!("row({row}).\n")));
    servers[0].cli_reading(&["load", "-"], &rows).ok();
    let count = ["query", "aggregate_all(count, (p(_) ; row(_)), N)", "--output", "prolog"];
    eventually("the other server has it all", || servers[1].cli(&count).out == "N = 5030.\n");
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer"]
fn a_pooler_that_shares_sessions_is_refused_before_anything_is_changed() {
    let (cluster, folder) = (Cluster::start(&["fsync = off"]), Folder::new());
    for settings in [
        &["pool_mode = transaction"][..],
        &["pool_mode = statement"],
        &["pool_mode = transaction", "default_pool_size = 1"],
        &["pool_mode = transaction", "server_round_robin = 1", "min_pool_size = 4"],
    ] {
        let pooler = Daemon::pgbouncer(&cluster, settings);
        for _ in 0..3 {
            let refusal = start(&folder, &pooled_url(&pooler), &[]).unwrap_err();
            assert!(refusal.contains("pool_mode = session"), "{settings:?}: {refusal}");
        }
    }
    assert_eq!(cluster.sql("SELECT count(*) FROM pg_tables WHERE tablename LIKE 'hornbase%'"), "0");
}
