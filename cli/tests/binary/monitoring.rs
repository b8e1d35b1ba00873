//! Metrics, request ids and the log.

use std::{fs, process::Stdio};

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Folder, Server, eventually};

const TOKEN: &str = "open-sesame";

#[tokio::test]
async fn metrics_count_requests_under_labels_that_clients_cannot_choose() {
    let server = Server::with("n(1).").await;
    for goal in ["n(X)", "n(X)", "n("] {
        server.post("query", json!({"query": goal})).await;
    }
    server.post("query", json!({"query": "repeat", "limit": 1, "cursor": true})).await;
    for path in ["/made-up", "/v1/db/made-up/query", "cursors/made-up", "/console/made-up"] {
        server.post(path, "{}").await;
    }
    server.request(Method::from_bytes(b"made-up").unwrap(), "query").send().await.unwrap();
    let left = server.begin_query("sleep(100)", "*/*");
    eventually("it runs", async || server.metric("hornbase_workers").await == 1.0).await;
    drop(left);
    let abandoned = r#"hornbase_requests_total{route="query",status="499"}"#;
    eventually("its leaving is counted", async || server.metric(abandoned).await == 1.0).await;

    for (series, expected) in [
        (r#"hornbase_requests_total{route="query",status="200"}"#, 3.0),
        (r#"hornbase_requests_total{route="next_page",status="404"}"#, 1.0),
        (r#"hornbase_request_duration_seconds_count{route="load"}"#, 1.0),
        (r#"hornbase_errors_total{code="syntax_error"}"#, 1.0),
        ("hornbase_query_replies_total", 3.0),
        ("hornbase_cached_query_replies_total", 1.0),
        ("hornbase_pages_total", 3.0),
        ("hornbase_cached_pages_total", 1.0),
        ("hornbase_cursors", 1.0),
        ("hornbase_writable", 1.0),
    ] {
        assert_eq!(server.metric(series).await, expected, "{series}");
    }
    let text = server.request(Method::GET, "/metrics").send().await.unwrap().text().await.unwrap();
    assert!(!text.contains("made-up") && text.ends_with("# EOF\n"), "{text}");
    let manual = include_str!("../../../docs/operations.md");
    for name in text.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next()) {
        assert!(manual.contains(&format!("`{name}")), "{name} is not in docs/operations.md");
    }
}

#[tokio::test]
async fn a_counter_is_described_under_the_name_that_each_format_expects() {
    let server = Server::empty();
    for (accept, described) in [
        ("*/*", "hornbase_pages_total"),
        ("application/openmetrics-text;version=1.0.0;q=0.5,text/plain;q=0.3,*/*;q=0.2", "hornbase_pages"),
    ] {
        let reply = server.request(Method::GET, "/metrics").header("accept", accept).send().await.unwrap();
        let text = reply.text().await.unwrap();
        assert!(text.contains(&format!("# HELP {described} ")), "{text}");
        assert!(text.contains(&format!("# TYPE {described} counter\nhornbase_pages_total 0\n")), "{text}");
    }
}

/// The log of a slow query, a quick one and a stranger's, and the id that each reply had.
async fn log_of(format: &str, slow_goal: &str) -> (String, Vec<String>) {
    let folder = Folder::new();
    folder.write("tokens", &format!("# staff\n{TOKEN} admin\n"));
    let mut command =
        folder.command(&["serve", "--tokens", "tokens", "--log-format", format, "--log-requests"]);
    command.args(["--slow-query", "200ms", "--log", "warn,hornbase=trace"]);
    let (mut server, mut ids) =
        (folder.start(command.stderr(fs::File::create(folder.path("log")).unwrap())), Vec::new());
    for (goal, token, id) in
        [(slow_goal, TOKEN, "mine-1"), ("P = P", TOKEN, "not \"plain\""), ("P", "open-barley", "")]
    {
        let body = json!({"query": goal, "params": {"P": "private"}}).to_string();
        let request = server.request(Method::POST, "query").bearer_auth(token).header("x-request-id", id);
        let response = request.body(body).send().await.unwrap();
        ids.push(response.headers()["x-request-id"].to_str().unwrap().to_owned());
    }
    assert!(server.terminate().success());
    let log = fs::read_to_string(folder.path("log")).unwrap();
    assert!(["open-", "private", "plain"].iter().all(|secret| !log.contains(secret)), "{log}");
    assert!(ids[0] == "mine-1" && ids[1].len() == 16 && ids[1] != ids[2], "{ids:?}");
    (log, ids)
}

fn unruly_goal() -> String {
    format!("sleep(0.25), P = P % \u{1b}[31m\"\n% forged line {}", "é".repeat(5000))
}

#[tokio::test]
async fn the_json_log_has_each_request_and_slow_queries_under_their_ids() {
    let (log, ids) = log_of("json", &unruly_goal()).await;
    let lines = Vec::from_iter(log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let find = |message, id: &str| {
        lines.iter().find(|line| line["message"] == message && line["request_id"] == id).expect(&log)
    };
    let slow = find("slow query", &ids[0]);
    let quoted = slow["query"].as_str().unwrap().strip_suffix("...").unwrap();
    assert!(unruly_goal().starts_with(quoted) && (990..=1000).contains(&quoted.len()), "{slow}");
    assert!(slow["duration_ms"].as_f64().unwrap() >= 250.0 && slow["database"] == "default", "{slow}");
    let fields = |id| json!(["route", "status", "code", "token_line"].map(|name| &find("request", id)[name]));
    assert_eq!(fields(&ids[1]), json!(["query", 200, null, 2]));
    assert_eq!(fields(&ids[2]), json!(["query", 401, "unauthorized", null]));
}

#[tokio::test]
async fn a_query_cannot_forge_or_colour_a_line_of_the_text_log() {
    let (log, _) = log_of("text", &unruly_goal()).await;
    let line = log.lines().find(|line| line.contains("forged")).expect(&log);
    assert!(line.contains("slow query") && line.contains("mine-1") && line.len() < 1500, "{line}");
    assert!(!log.contains('\u{1b}'), "{log}");
}

/// Commits a private value with everything logged, and gives the log, which must not have it in any form.
async fn trace_of_a_commit(arguments: &[&str]) -> String {
    let folder = Folder::new();
    let mut command = folder.command(&["serve", "--log", "trace"]);
    let mut server =
        folder.start(command.args(arguments).stderr(fs::File::create(folder.path("log")).unwrap()));
    let request = json!({"query": "assertz(p(P))", "params": {"P": "swordfish"}});
    assert_eq!(server.post("query", request).await.0, 200);
    assert!(server.terminate().success());
    let log = fs::read_to_string(folder.path("log")).unwrap();
    let as_numbers = format!("{:?}", b"swordfish");
    assert!(!log.contains("swordfish") && !log.contains(as_numbers.trim_matches(['[', ']'])));
    log
}

#[tokio::test]
async fn no_level_of_the_log_shows_what_is_stored_in_a_folder() {
    assert!(trace_of_a_commit(&[]).await.contains("sled"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn no_level_of_the_log_shows_what_is_stored_in_postgres() {
    let log = trace_of_a_commit(&["--postgres", &hornbase_testbed::fresh_url()]).await;
    assert!(log.contains("executing statement"));
}

#[test]
fn a_misspelt_level_is_refused_and_does_not_silence_the_log() {
    for filter in ["warning", "hornbase=info,warning"] {
        Folder::new().run(&["serve", "--log", filter]).fails_with("`warning` is not one of");
    }
}

#[tokio::test]
async fn a_log_that_no_one_reads_holds_up_no_request() {
    let folder = Folder::new();
    let server = folder.start(folder.command(&["serve", "--slow-query", "0.001ms"]).stderr(Stdio::piped()));
    // Together these are far more than a pipe holds.
    for _ in 0..200 {
        let request = json!({"query": format!("true % {}", "x".repeat(1000)), "stats": true});
        assert_eq!(server.post("query", request).await.0, 200);
    }
    assert_eq!(server.metric("hornbase_slow_queries_total").await, 200.0);
}
