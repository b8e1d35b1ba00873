//! Each limit of the server: past it comes a named refusal, and other clients go on.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use hornbase_client::Update;
use reqwest::Method;
use serde_json::json;

use crate::{
    harness::{Folder, PATIENCE, Server, eventually, read_to_close, send, verdict},
    lifetime::begin_endless_write,
};

/// More than the server has threads for.
const CROWD: usize = 400;
/// Its reply is far more than a socket's buffers take.
const LARGE_REPLY: &str = "format(atom(X), '~`xt~10000|', []), between(1, 1500, _)";

fn serve(flags: &[&str]) -> Server {
    rlimit::increase_nofile_limit(u64::MAX).unwrap();
    Folder::new().serve(flags)
}

async fn reaches(server: &Server, series: &str, value: usize) {
    eventually(&format!("{series} is {value}"), async || server.metric(series).await == value as f64).await;
}

fn is_overloaded(reply: &str) -> bool {
    reply.starts_with("HTTP/1.1 503") && reply.contains("retry-after: 1") && reply.contains(r#""overloaded""#)
}

/// Neither request can be answered on the thread of its socket.
async fn others_go_on(server: &Server) {
    server.client.health().await.unwrap();
    assert_eq!(server.values("sleep(0.001), X = awake").await, ["awake"]);
    let other = server.client.database("other").unwrap();
    other.create_database().await.unwrap();
    other.update(Update::new().assert("n(1)")).await.unwrap();
}

async fn a_crowd_leaves_room(server: &Server, goal: &str, already_long: usize) {
    let crowd = Vec::from_iter((0..CROWD).map(|_| server.begin_query(goal, "*/*")));
    let refused = async || server.metric(r#"hornbase_errors_total{code="overloaded"}"#).await as usize;
    eventually("the surplus is refused", async || refused().await >= CROWD + already_long - 384).await;
    reaches(server, "hornbase_long_workers", 256).await;
    others_go_on(server).await;

    let has_reply = |socket: &TcpStream| {
        socket.set_nonblocking(true).unwrap();
        let has_reply = socket.peek(&mut [0]).is_ok();
        socket.set_nonblocking(false).unwrap();
        has_reply
    };
    let replies = Vec::from_iter(crowd.into_iter().filter(has_reply).map(read_to_close));
    assert!(!replies.is_empty() && replies.iter().all(|reply| is_overloaded(reply)), "{replies:?}");
    // The others have left, which cancels their queries.
    reaches(server, "hornbase_workers", already_long).await;
}

#[tokio::test]
async fn long_queries_cannot_take_every_thread() {
    a_crowd_leaves_room(&serve(&["--log", "error"]), "sleep(100)", 0).await;
}

#[tokio::test]
async fn writers_that_wait_for_one_lock_cannot_take_every_thread() {
    let server = serve(&["--log", "error"]);
    let _holder = begin_endless_write(&server).await;
    a_crowd_leaves_room(&server, "assertz(n(waiting))", 1).await;
    assert_eq!(server.values("catch(n(X), _, fail)").await, [""; 0]);
}

#[tokio::test]
async fn stalled_requests_take_few_threads_or_none() {
    let server = serve(&[]);
    let (headers, beginning) = ("Content-Length: 1000000", "% a comment\n".repeat(2000));
    let stall =
        |count, path, body: &str| Vec::from_iter((0..count).map(|_| server.begin(path, headers, body)));
    let early = [stall(CROWD / 2, "query", "{"), stall(CROWD / 2, "load", "n(1).\n")];
    let late = stall(70, "load", &beginning);
    reaches(&server, r#"hornbase_errors_total{code="overloaded"}"#, 6).await;
    assert_eq!(server.metric("hornbase_workers").await, 64.0);
    others_go_on(&server).await;
    server.client.load(&b"m(1)."[..], Default::default()).await.unwrap();

    drop((early, late));
    reaches(&server, "hornbase_uploads", 0).await;
    assert_eq!(server.generation().await, 1);
}

#[tokio::test]
async fn a_client_that_stops_sending_is_given_up() {
    let server = serve(&["--client-timeout", "1s"]);
    let mut half_a_head = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    half_a_head.set_read_timeout(Some(PATIENCE)).unwrap();
    half_a_head.write_all(b"GET /health HTTP/1.1\r\nHo").unwrap();
    let stalled = [("query", "{"), ("load", "n(1).\n"), ("load", &"n(1).\n".repeat(5000))]
        .map(|(path, body)| server.begin(path, "Content-Length: 100000", body));
    for reply in stalled.map(read_to_close) {
        assert!(reply.starts_with("HTTP/1.1 400") && reply.contains("1s"), "{reply}");
    }
    assert!(!read_to_close(half_a_head).contains("200"));
    assert_eq!(server.generation().await, 0);
}

#[tokio::test]
async fn a_client_that_stops_reading_is_given_up() {
    let server = serve(&["--client-timeout", "1s"]);
    let fill = format!("forall(({LARGE_REPLY}), assertz(wide(X)))");
    server.client.query(fill).await.unwrap();
    let get = |path: &str| {
        let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        write!(socket, "GET /v1/db/default/{path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        socket
    };
    let unread = [
        server.begin_query("wide(X)", "*/*"),
        server.begin_query("repeat, wide(X)", "application/x-ndjson"),
        get("export"),
        get("watch?query=once(wide(X)),between(1,1500,N)"),
    ];
    for socket in &unread {
        eventually("the connection is reset", async || socket.take_error().unwrap().is_some()).await;
    }
    for series in ["hornbase_watches", "hornbase_client_memory_bytes", "hornbase_query_memory_bytes"] {
        reaches(&server, series, 0).await;
    }
}

#[tokio::test]
async fn bodies_and_unread_replies_share_one_budget() {
    let server = serve(&["--client-memory", "1MiB"]);
    let large_body = json!({"query": "true", "input": " ".repeat(100_000)});
    let large_requests = [
        large_body,
        json!({"query": "between(1, 9000, X)"}),
        json!({"query": "tab(100000)"}),
        json!({"query": "tab(100000), throw(up)"}),
    ];
    let holders: [&dyn Fn() -> TcpStream; 2] =
        [&|| server.begin("query", "Content-Length: 1000000", &" ".repeat(500_000)), &|| {
            let mut socket = server.begin_query(LARGE_REPLY, "*/*");
            socket.read_exact(&mut [0]).unwrap();
            socket
        }];
    for hold in holders {
        let holder = hold();
        eventually("it is spent", async || server.metric("hornbase_client_memory_bytes").await > 2e6).await;
        for request in &large_requests {
            assert_eq!(verdict(&server.post("query", request).await), "503 overloaded");
        }
        others_go_on(&server).await;
        // A refusal says that nothing has changed, so none may follow a commit.
        assert_eq!(server.post("query", json!({"query": "tab(100000), assertz(kept)"})).await.0, 200);
        drop(holder);
        reaches(&server, "hornbase_client_memory_bytes", 0).await;
        assert_eq!(server.post("query", &large_requests[0]).await.0, 200);
    }
}

#[tokio::test]
async fn cursors_are_bounded_in_number_and_in_memory() {
    for (flags, most) in [(["--max-cursors", "3"], 3), (["--total-query-memory", "16MiB"], 30)] {
        let (server, mut open) = (serve(&flags), Vec::new());
        let request = json!({"query": "numlist(1, 60000, _L), member(X, _L)", "limit": 1, "cursor": true, "cache": false});
        let refusal = loop {
            match server.post("query", &request).await {
                (200, reply) => open.push(reply["cursor"].as_str().unwrap().to_owned()),
                refusal => break refusal,
            }
            assert!(open.len() <= most, "{flags:?}");
        };
        assert_eq!(verdict(&refusal), "503 overloaded");
        for cursor in open {
            assert_eq!(send(server.request(Method::DELETE, &format!("cursors/{cursor}"))).await.0, 200);
        }
        assert_eq!(server.post("query", &request).await.0, 200);
    }
}

#[tokio::test]
async fn watches_and_databases_are_bounded() {
    let server = serve(&["--max-watches", "1", "--max-databases", "2"]);
    let watch = || server.request(Method::GET, "watch?query=true");
    let first = watch().send().await.unwrap();
    assert_eq!(verdict(&send(watch()).await), "503 overloaded");
    drop(first);
    eventually("its place is free", async || watch().send().await.unwrap().status() == 200).await;

    for (method, name, expected) in [
        (Method::PUT, "one", "200"),
        (Method::PUT, "two", "413 too_large"),
        (Method::PUT, "one", "200"),
        (Method::DELETE, "one", "200"),
        (Method::PUT, "two", "200"),
    ] {
        assert_eq!(
            verdict(&send(server.request(method, &format!("/v1/db/{name}"))).await),
            expected,
            "{name}"
        );
    }
}

#[tokio::test]
async fn a_connection_past_the_limit_may_only_ask_how_the_server_is() {
    let server = serve(&["--max-connections", "2"]);
    let open = [(); 2].map(|()| server.begin("query", "Content-Length: 10", ""));
    let reply = read_to_close(server.begin_query("true", "*/*"));
    assert!(is_overloaded(&reply) && reply.contains("2 open connections"), "{reply}");
    server.client.health().await.unwrap();
    assert_eq!(server.metric("hornbase_connections").await, 2.0);
    drop(open);
    eventually("there is room", async || server.client.query("true").await.is_ok()).await;
}

#[tokio::test]
async fn depth_is_bounded_only_by_memory_and_sizes_by_name() {
    let server = Server::empty();
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    let request = server
        .request(Method::POST, "query")
        .body(format!(r#"{{"query": "Y = X", "params": {{"X": {deep}}}}}"#));
    assert!(request.send().await.unwrap().text().await.unwrap().contains(&deep));

    let (status, reply) = server.post("query", json!({"query": "X is 2 ** (2 ** 30)"})).await;
    assert!(status == 422 && reply["error"]["term"].as_str().unwrap().contains("integer_size"), "{reply}");
    let reply = read_to_close(server.begin("query", &format!("Padding: {}", "x".repeat(1 << 20)), ""));
    assert!(reply.starts_with("HTTP/1.1 431"), "{reply}");
}
