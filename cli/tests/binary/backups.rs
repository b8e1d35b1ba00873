//! Backup and restore, by the routes and by the commands.

use std::process::Stdio;

use reqwest::Method;

use crate::harness::{Server, send, verdict};

const PROGRAM: &str = "p(1). p(\"two\"). p(X) :- q(X). q(3.0).";

#[tokio::test]
async fn a_backup_goes_through_a_file_or_a_pipe() {
    let server = Server::with(PROGRAM).await;
    assert!(server.cli(&["backup", "one.backup"]).ok().ends_with("B (generation 1)\n"));
    server.cli(&["restore", "one.backup"]).fails_with("not empty");
    for name in ["filed", "piped"] {
        server.cli(&["db", "create", name]).ok();
    }
    assert_eq!(
        server.cli(&["restore", "one.backup", "--db", "filed"]).ok(),
        "restored 4 clauses (generation 1)\n"
    );
    let mut backup =
        server.folder.command(&["backup", "--url", &server.url]).stdout(Stdio::piped()).spawn().unwrap();
    let mut restore = server.folder.command(&["restore", "--url", &server.url, "--db", "piped"]);
    assert!(restore.stdin(backup.stdout.take().unwrap()).output().unwrap().status.success());
    assert!(backup.wait().unwrap().success());
    let server = server.crash_and_restart(&[]);
    for name in ["filed", "piped"] {
        assert_eq!(server.cli(&["export", "--db", name]).ok(), server.cli(&["export"]).ok());
    }
}

#[tokio::test]
async fn the_routes_refuse_what_they_must() {
    let server = Server::with(PROGRAM).await;
    let reply = server.request(Method::GET, "backup").send().await.unwrap();
    assert_eq!(reply.headers()["hornbase-generation"], "1");
    let stream = reply.bytes().await.unwrap().to_vec();
    let restore = async |name: &str, body: &[u8]| {
        send(server.request(Method::POST, &format!("/v1/db/{name}/restore")).body(body.to_vec())).await
    };
    assert_eq!(verdict(&restore("default", &stream).await), "409 conflict");
    assert_eq!(verdict(&restore("copy", &stream).await), "404 not_found");
    server.cli(&["db", "create", "copy"]).ok();
    for body in [&stream[..stream.len() - 1], PROGRAM.as_bytes(), b"", b"\x1f\x8b no gzip"] {
        assert_eq!(verdict(&restore("copy", body).await), "400 bad_data");
    }
    assert_eq!(restore("copy", &stream).await, (200, serde_json::json!({"generation": 1, "restored": 4})));
}
