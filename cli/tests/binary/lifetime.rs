//! Long work, clients that leave, and the start and end of a server.

use std::{net::TcpStream, time::Duration};

use hornbase_client::{Query, Update};

use crate::harness::{Folder, Server, eventually, read_to_close};

/// Starts a query that writes and then never ends, and waits until it holds the writer's lock.
pub async fn begin_endless_write(server: &Server) -> TcpStream {
    let socket = server.begin_query("assertz(n(lost)), repeat, fail", "*/*");
    let probe = Query::new("assertz(probe)").timeout(Duration::from_millis(500));
    eventually("the lock is held", async || server.client.query(probe.clone()).await.is_err()).await;
    socket
}

#[tokio::test]
async fn a_client_that_leaves_cancels_its_query() {
    let server = Server::with("n(1).").await;
    drop(begin_endless_write(&server).await);
    server.client.query(Query::new("assertz(n(2))").timeout(Duration::from_secs(30))).await.unwrap();
    assert_eq!(server.values("n(X)").await, ["1", "2"]);
}

#[tokio::test]
async fn long_queries_hold_up_neither_short_ones_nor_health() {
    let server = Server::with("n(1).").await;
    let mut endless = Vec::new();
    for _ in 0..12 {
        let mut answers = server.client.stream("true ; repeat, fail").await.unwrap();
        // The first answer arrives though the search goes on, which also shows that it has begun.
        assert!(answers.next().await.unwrap().is_some());
        endless.push(answers);
    }
    server.client.health().await.unwrap();
    server.client.update(Update::new().assert("n(2)")).await.unwrap();
    assert_eq!(server.values("n(X)").await, ["1", "2"]);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_stream_stops_working_when_its_client_stops_reading_or_leaves() {
    let server = Server::empty();
    let ticks = || {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", server.child.id())).unwrap();
        status.split(' ').skip(13).take(2).map(|field| field.parse::<u64>().unwrap()).sum::<u64>()
    };
    let is_idle = async || {
        let before = ticks();
        tokio::time::sleep(Duration::from_millis(400)).await;
        ticks() == before
    };
    let unread = server.begin_query("format(atom(X), '~`xt~2000|', []), repeat", "application/x-ndjson");
    unread.peek(&mut [0]).unwrap();
    eventually("the unread stream pauses", is_idle).await;

    let mut left = server.client.stream("true ; repeat, fail").await.unwrap();
    left.next().await.unwrap();
    drop(left);
    eventually("the abandoned stream stops", is_idle).await;
}

#[tokio::test]
async fn sigterm_cancels_what_runs_and_leaves_a_sound_store() {
    let mut server = Server::with("n(1).").await;
    let _cursor = server.client.query(Query::new("repeat").limit(1).cursor(true)).await.unwrap();
    let _stalled_load = server.begin("load", "Content-Length: 100", "n(half).\n");
    let running = begin_endless_write(&server).await;
    assert!(server.terminate().success());
    let reply = read_to_close(running);
    assert!(reply.starts_with("HTTP/1.1 503") && reply.contains("unavailable"), "{reply}");
    assert!(server.folder.run(&["check"]).ok().contains("is sound"));
    assert_eq!(server.folder.serve(&[]).values("n(X)").await, ["1"]);
}

#[tokio::test]
async fn a_second_server_on_the_same_folder_is_refused() {
    let server = Server::with("n(1).").await;
    server.folder.run(&["serve"]).fails_with("in use");
    server.folder.run(&["check"]).fails_with("in use");
    assert_eq!(server.values("n(X)").await, ["1"]);
}

#[test]
fn a_server_that_cannot_start_says_why() {
    let folder = Folder::new();
    folder.run(&["serve", "absent.pl"]).fails_with("absent.pl");
    folder.run(&["serve", "--page-cache", "lots"]).fails_with("64MiB");
    folder.run(&["check"]).fails_with("hornbase-data");
    assert!(!folder.path("hornbase-data").exists());
    folder.write("bad.pl", "a.\nb(.\n").run(&["serve", "bad.pl"]).fails_with("bad.pl:2:");
}
