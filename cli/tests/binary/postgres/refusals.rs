//! What a client is told when PostgreSQL refuses a commit, or cannot replicate it.

use hornbase_testbed::Cluster;
use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Folder, Server, eventually, send};

async fn assert(server: &Server, clause: &str) -> (u16, Value) {
    server.post("update", json!({"assert": [clause]})).await
}

async fn health(server: &Server) -> u16 {
    send(server.request(Method::GET, "/health")).await.0
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_plain_refusal_is_not_in_doubt_and_names_its_cause() {
    let cluster = Cluster::start(&["fsync = off"]);
    cluster.sql("CREATE ROLE ada LOGIN; GRANT ALL ON SCHEMA public TO ada");
    let server = Folder::new().serve(&["--postgres", &cluster.url().replace("postgres@", "ada@")]);
    let refusals = [
        (
            "REVOKE INSERT ON hornbase_commits FROM ada",
            "permission denied",
            "GRANT INSERT ON hornbase_commits TO ada",
        ),
        (
            "ALTER SYSTEM SET default_transaction_read_only = on",
            "does not allow writes",
            "ALTER SYSTEM RESET default_transaction_read_only",
        ),
        (
            "ALTER TABLE hornbase_commits ADD CONSTRAINT frozen CHECK (false) NOT VALID",
            "frozen",
            "ALTER TABLE hornbase_commits DROP CONSTRAINT frozen",
        ),
    ];
    for (round, (cause, message, cure)) in refusals.into_iter().enumerate() {
        cluster.sql(cause);
        cluster.sql("SELECT pg_reload_conf(), pg_sleep(0.2)");
        let (status, reply) = assert(&server, "p(refused)").await;
        let error = &reply["error"];
        assert!(status == 503 && error["in_doubt"].is_null(), "{cause}: {reply}");
        assert!(error["message"].as_str().unwrap().contains(message), "{cause}: {reply}");
        // Only a commit can find out what a constraint makes of it.
        if message != "frozen" {
            cluster.sql("SELECT pg_sleep(1)");
            assert_eq!(health(&server).await, 503, "{cause}");
        }
        cluster.sql(cure);
        cluster.sql("SELECT pg_reload_conf()");
        eventually("it takes writes again", async || health(&server).await == 200).await;
        assert_eq!(assert(&server, &format!("p({round})")).await.0, 200);
    }
    assert_eq!(server.values("p(X)").await, ["0", "1", "2"]);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_server_that_may_not_commit_still_follows_the_others() {
    let cluster = Cluster::start(&["fsync = off"]);
    let writer = Folder::new().serve(&["--postgres", &cluster.url()]);
    cluster.sql("CREATE ROLE ada LOGIN; GRANT SELECT, UPDATE ON ALL TABLES IN SCHEMA public TO ada");
    let reader = Folder::new().serve(&["--postgres", &cluster.url().replace("postgres@", "ada@")]);
    assert_eq!(health(&reader).await, 503);
    assert_eq!(assert(&writer, "p(1)").await.0, 200);
    let (_, reply) = reader.post("query", json!({"query": "p(X)", "min_generation": 1})).await;
    assert_eq!(reply["answers"], json!([{"X": 1}]));
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL"]
async fn a_cancelled_wait_for_the_standby_is_in_doubt_though_warnings_are_turned_off() {
    let primary = Cluster::start(&["fsync = off", "client_min_messages = error"]);
    let standby = primary.add_synchronous_standby();
    let server = Folder::new().serve(&["--postgres", &primary.url()]);
    // Connections that are opened later wait for the standby before they come to a commit.
    for _ in 0..3 {
        assert_eq!(assert(&server, "p(1)").await.0, 200);
    }
    standby.crash();
    let client = server.client.clone();
    let write =
        tokio::spawn(async move { client.update(hornbase_client::Update::new().assert("p(2)")).await });
    let cancel = "SELECT count(pg_cancel_backend(pid)) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    while !write.is_finished() {
        primary.sql(cancel);
    }
    let error = write.await.unwrap().unwrap_err();
    assert!(error.to_string().contains("standby"), "{error}");
    let is_stored = primary.sql("SELECT generation FROM hornbase_databases") == "4";
    assert_eq!(error.is_in_doubt(), is_stored, "{error}");
}
