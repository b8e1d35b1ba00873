//! The query, cursor, update and database routes.

use std::time::Duration;

use hornbase_client::{Query, Term, Update};
use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Folder, Server, eventually, example, send, verdict};

const NUMBERS: &str = "n(1). n(2). n(3). n(4). n(5).";

#[tokio::test]
async fn the_printed_curl_line_answers() {
    for files in [&[][..], &[example("family.pl").as_str()]] {
        let server = Folder::new().serve(files);
        let line = server.banner.lines().last().unwrap().trim();
        let (url, body) = line.strip_prefix("curl ").unwrap().split_once(" -d ").unwrap();
        let request = server.request(Method::POST, url.strip_prefix(&server.url).unwrap());
        let request = request.header("content-type", "application/x-www-form-urlencoded");
        let (status, reply) = send(request.body(body.trim_matches('\'').to_owned())).await;
        assert!(status == 200 && reply["answers"][0].is_object(), "{line} gave {reply}");
    }
}

#[tokio::test]
async fn a_reply_has_the_documented_shape() {
    let server = Server::with("parent(ada, byron).").await;
    let (_, reply) =
        server.post("query", json!({"query": "parent(Who, X), _Y = 1", "params": {"Who": "ada"}})).await;
    assert_eq!(reply, json!({"answers": [{"X": "byron"}], "more": false, "generation": 1, "cached": false}));

    let request = json!({"query": "read(X), print(X).", "input": "f('A', 1).", "terms": "text", "stats": true, "limit": null});
    let (_, reply) = server.post("query", request).await;
    assert_eq!((&reply["answers"], &reply["output"]), (&json!([{"X": "f('A',1)"}]), &json!("f('A',1)")));
    for name in
        ["time_us", "inferences", "cache_hits", "cache_misses", "candidates", "false_drops", "pages_read"]
    {
        assert!(reply["stats"][name].is_u64(), "{name} in {reply}");
    }
}

#[tokio::test]
async fn params_are_terms_and_never_text() {
    let server = Server::with(NUMBERS).await;
    let deep = format!("{}z{}", "s(".repeat(20_000), ")".repeat(20_000));
    for term in [
        Term::atom("a), retractall(n(_)"),
        "f(1.0, \"s\", [12345678901234567890])".parse().unwrap(),
        deep.parse().unwrap(),
    ] {
        let reply = server.client.query(Query::new("X = P").param("P", &term)).await.unwrap();
        assert!(reply.answers[0]["X"] == term);
    }
    assert_eq!(server.generation().await, 1);
}

#[tokio::test]
async fn assumptions_and_uncommitted_changes_last_for_one_query() {
    let server = Server::with(NUMBERS).await;
    assert_eq!(server.values(Query::new("n(X), X > 3").assume("n(9)").deny("n(4)")).await, ["5", "9"]);
    assert_eq!(server.values(Query::new("assertz(n(7)), n(X), X > 4").commit(false)).await, ["5", "7"]);
    assert_eq!(server.values("n(X), X > 3").await, ["4", "5"]);
    assert_eq!(server.generation().await, 1);
}

#[tokio::test]
async fn a_cursor_goes_on_from_its_snapshot() {
    let server = Server::with(NUMBERS).await;
    let client = &server.client;
    let first = client.query(Query::new("n(X)").limit(2).cursor(true)).await.unwrap();
    client.update(Update::new().retract("n(_)")).await.unwrap();
    let cursor = first.cursor.unwrap();
    let second = client.next_page(&cursor, None).await.unwrap();
    let third = client.next_page(&second.cursor.clone().unwrap(), Some(9)).await.unwrap();
    let values = |answers: &[hornbase_client::Answer]| {
        Vec::from_iter(answers.iter().map(|answer| answer["X"].as_i64().unwrap()))
    };
    assert_eq!([values(&second.answers), values(&third.answers)], [vec![3, 4], vec![5]]);
    assert!(!third.more && third.cursor.is_none() && third.generation == first.generation);
    assert_eq!(client.next_page(&cursor, None).await.unwrap_err().code(), Some("not_found"));
}

#[tokio::test]
async fn a_cursor_ends_when_closed_dropped_or_idle() {
    let server = Server::empty();
    let endless = || Query::new("between(1, inf, X)").limit(1).cursor(true);
    let closed = server.client.query(endless()).await.unwrap().cursor.unwrap();
    server.client.close(&closed).await.unwrap();
    let dropped = server.client.query(endless()).await.unwrap().cursor.unwrap();
    server.client.drop_database().await.unwrap();
    for cursor in [closed, dropped] {
        assert_eq!(server.client.next_page(&cursor, None).await.unwrap_err().code(), Some("not_found"));
    }

    let server = Folder::new().serve(&["--cursor-timeout", "50ms"]);
    let idle = server.client.query(endless()).await.unwrap().cursor.unwrap();
    tokio::time::sleep(Duration::from_millis(100)).await;
    assert_eq!(server.client.next_page(&idle, None).await.unwrap_err().code(), Some("not_found"));
}

#[tokio::test]
async fn a_first_page_that_writes_commits_and_gets_no_cursor() {
    let server = Server::with(NUMBERS).await;
    let reply =
        server.client.query(Query::new("n(X), assertz(seen(X))").limit(2).cursor(true)).await.unwrap();
    assert!(reply.more && reply.cursor.is_none());
    assert_eq!(server.values("seen(X)").await, ["1", "2"]);
}

#[tokio::test]
async fn a_stream_has_no_default_limit_and_ends_with_its_fields() {
    let server = Server::empty();
    let mut answers = server.client.stream("between(1, 30000, X)").await.unwrap();
    for expected in 1..=30_000 {
        assert_eq!(answers.next().await.unwrap().unwrap()["X"].as_i64(), Some(expected));
    }
    assert!(answers.next().await.unwrap().is_none() && !answers.end().unwrap().more);

    let page = server.client.query("between(1, 30000, X)").await.unwrap();
    assert!(page.more && page.answers.len() == 10_000 && page.cursor.is_none());
}

#[tokio::test]
async fn the_last_line_of_a_stream_says_how_it_ended() {
    let server = Server::with(NUMBERS).await;
    let lines = async |body: Value| -> Vec<Value> {
        let request = server.request(Method::POST, "query").header("accept", "application/x-ndjson");
        let text = request.json(&body).send().await.unwrap().text().await.unwrap();
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let end = json!({"$end": {"more": true, "generation": 1, "cached": false}});
    assert_eq!(lines(json!({"query": "n(X)", "limit": 1})).await, [json!({"X": 1}), end]);
    let raised = lines(json!({"query": "n(X), (X > 1 -> throw(stop) ; true)"})).await;
    assert_eq!((&raised[0], &raised[1]["$error"]["term"]), (&json!({"X": 1}), &json!("stop")));
    assert_eq!(lines(json!({"query": "assertz(n(6))"})).await[0]["$error"]["code"], "bad_request");
    assert_eq!(server.generation().await, 1);
}

#[tokio::test]
async fn an_update_is_atomic_and_may_name_its_generation() {
    let server = Server::with("edge(a, b). edge(a, d). edge(b, c).").await;
    let assert = json!(["edge(a, c)", {"functor": "edge", "args": ["c", "Z z"]}]);
    let update = json!({"retract": ["edge(a, _)"], "assert": assert, "if_generation": 1});
    assert_eq!(
        server.post("update", &update).await.1,
        json!({"generation": 2, "retracted": 2, "asserted": 2})
    );
    assert_eq!(verdict(&server.post("update", &update).await), "409 conflict");
    let broken = json!({"retract": ["edge(_, _)"], "assert": ["edge(x, y)", "edge("]});
    assert_eq!(verdict(&server.post("update", broken).await), "400 syntax_error");
    assert_eq!(server.values("edge(_, X)").await, ["c", "c", "'Z z'"]);
}

#[tokio::test]
async fn databases_are_apart_and_their_generations_never_go_down() {
    let server = Server::empty();
    let shop = server.client.database("shop").unwrap();
    assert_eq!(shop.info().await.unwrap_err().code(), Some("not_found"));
    assert!(shop.create_database().await.unwrap() && !shop.create_database().await.unwrap());
    assert_eq!(shop.databases().await.unwrap(), ["default", "shop"]);
    let generation = shop.update(Update::new().assert("item(tea)")).await.unwrap().generation;
    let item = &shop.info().await.unwrap().predicates[0];
    assert_eq!(
        (item.name.as_str(), item.arity, item.clauses, item.residency.as_str()),
        ("item", 1, 1, "memory")
    );
    assert_eq!(server.client.query("item(_)").await.unwrap_err().code(), Some("exception"));

    shop.drop_database().await.unwrap();
    shop.create_database().await.unwrap();
    let info = shop.info().await.unwrap();
    assert!(info.predicates.is_empty() && info.generation >= generation);
}

#[tokio::test]
async fn reads_wait_for_the_generation_that_a_write_or_a_drop_gave() {
    let server = Server::empty();
    let waiting = ["/v1/db/default", "export", "backup"]
        .map(|path| tokio::spawn(server.request(Method::GET, &format!("{path}?min_generation=1")).send()));
    eventually("they wait", async || server.metric("hornbase_workers").await == 3.0).await;
    server.post("update", json!({"assert": ["n(1)"]})).await;
    for response in waiting {
        assert_eq!(response.await.unwrap().unwrap().status(), 200);
    }
    let (_, dropped) = send(server.request(Method::DELETE, "/v1/db/default")).await;
    assert_eq!([dropped["generation"].as_u64().unwrap(), server.generation().await], [2, 2]);
}
