//! Proofs, questions, constraints and watches over HTTP and on the command line.

use std::{
    collections::BTreeSet,
    io::{BufRead, BufReader},
    process::Stdio,
};

use hornbase_client::{Query, Update};
use reqwest::Method;
use serde_json::json;

use crate::harness::{Folder, Server, example, finish, send, verdict};

const PROGRAM: &str = ":- askable(has/1).\np(X) :- q(X), \\+ r(X).\nq(1).\nr(2).\nill :- has(fever).
down(0).\ndown(N) :- N > 0, M is N - 1, down(M).\n:- constraint(small, (q(X), X > 100)).";

#[tokio::test]
async fn why_replies_with_a_proof_attempts_or_a_question() {
    let server = Server::with(PROGRAM).await;
    let leaf = |goal, by, clause, line| json!({"goal": goal, "by": by, "clause": clause, "source": null, "line": line, "children": []});
    let mut proof = leaf("p(1)", "rule", Some("p(A):-q(A),\\+r(A)"), Some(2));
    proof["children"] =
        json!([leaf("q(1)", "fact", Some("q(1)"), Some(3)), leaf("\\+r(1)", "absence", None, None)]);
    let why = async |body| server.post("why", body).await.1;
    assert_eq!(why(json!({"query": "p(X)"})).await, json!({"holds": true, "proof": proof, "generation": 1}));

    let failure = why(json!({"query": "p(X)", "params": {"X": 3}})).await;
    assert_eq!((&failure["holds"], &failure["attempts"][0]["failed"]), (&json!(false), &json!("q(3)")));
    assert_eq!(failure["attempts"][0]["attempts"], json!([]));

    let ask = json!({"goal": "has(fever)", "because": ["ill"]});
    assert_eq!(why(json!({"query": "ill"})).await["ask"], ask);
    assert_eq!(server.post("query", json!({"query": "ill"})).await.1["ask"], ask);
    let mut stream = server.client.stream("true ; ill").await.unwrap();
    assert!(stream.next().await.unwrap().is_some() && stream.next().await.unwrap().is_none());
    assert_eq!(stream.end().unwrap().ask.as_ref().unwrap().goal, "has(fever)");

    assert_eq!(server.client.why("down(3000)").await.unwrap().proof.last().unwrap().depth, 3000);
    assert!(server.client.why_to_depth("down(3000)", 5).await.unwrap().truncated);
    for (path, body) in [("why?depth=1", json!({"query": "p(X)"})), ("why", json!({"goal": "p(X)"}))] {
        assert_eq!(verdict(&server.post(path, body).await), "400 bad_request");
    }
    assert_eq!(
        verdict(&server.post("update", json!({"assert": ["q(101)"]})).await),
        "409 constraint_violation"
    );
}

#[tokio::test]
async fn a_watchers_events_add_up_to_a_fresh_query() {
    let server = Server::with(PROGRAM).await;
    let mut watch = server.client.watch(Query::new("p(X), X >= Least").param("Least", 1)).await.unwrap();
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..60 {
        let fact = format!("{}({})", ["q", "r"][random.usize(..2)], random.u8(1..6));
        let update = if random.bool() { Update::new().assert(fact) } else { Update::new().retract(fact) };
        server.client.update(update).await.unwrap();
    }
    let last = server.client.update(Update::new().assert("q(99)")).await.unwrap().generation;
    let (mut answers, mut generation) = (BTreeSet::new(), 0);
    while generation < last {
        let change = watch.next().await.unwrap().unwrap();
        assert!(change.removed.iter().all(|answer| answers.remove(&answer["X"].to_string())));
        assert!(change.added.iter().all(|answer| answers.insert(answer["X"].to_string())));
        generation = change.generation;
    }
    assert_eq!(answers, server.values("p(X)").await.into_iter().collect());

    server.client.update(Update::new().assert("p(_) :- throw(oops)")).await.unwrap();
    assert_eq!(watch.next().await.unwrap_err().code(), Some("exception"));
    assert!(watch.next().await.unwrap().is_none());
}

#[tokio::test]
async fn a_watch_is_server_sent_events_and_ends_with_the_server() {
    let mut server = Server::with(PROGRAM).await;
    for (path, expected) in [
        ("watch", "400 bad_request"),
        ("watch?query=p(", "400 syntax_error"),
        ("watch?query=no", "422 exception"),
    ] {
        assert_eq!(verdict(&send(server.request(Method::GET, path)).await), expected);
    }
    let mut response = server.request(Method::GET, "watch?query=q(X);ill").send().await.unwrap();
    assert_eq!(response.headers()["content-type"], "text/event-stream");
    let first = "event: answers\ndata: {\"generation\":1,\"answers\":[{\"X\":1}]}\n\n";
    assert_eq!(response.chunk().await.unwrap().unwrap(), first);
    server.client.update(Update::new().retract("q(1)").assert("q(2)")).await.unwrap();
    let change = "event: change\ndata: {\"generation\":2,\"added\":[{\"X\":2}],\"removed\":[{\"X\":1}]}\n\n";
    assert_eq!(response.chunk().await.unwrap().unwrap(), change);
    assert!(server.terminate().success());
    // A stream that had been cut off would give an error.
    assert!(response.chunk().await.unwrap().is_none());
}

#[tokio::test]
async fn a_listener_that_does_not_read_holds_up_no_commit() {
    let server = Server::with("n(0).").await;
    let _unread =
        server.client.watch("n(N), between(1, 100, I), format(atom(X), '~`xt~10000|', [])").await.unwrap();
    for number in 1..30 {
        server.client.update(Update::new().retract("n(_)").assert(format!("n({number})"))).await.unwrap();
    }
    assert_eq!(server.values("n(X)").await, ["29"]);
}

#[tokio::test]
async fn the_watch_command_prints_each_change() {
    let server = Server::with(PROGRAM).await;
    let mut command = server.folder.command(&["watch", "q(X)", "--url", &server.url]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "+ X = 1");
    server.client.update(Update::new().retract("q(1)").assert("q(2)")).await.unwrap();
    assert_eq!(Vec::from_iter(lines.take(2)), ["- X = 1", "+ X = 2"]);
    drop(server);
    assert_eq!(child.wait().unwrap().code(), Some(2));
}

#[test]
fn the_shell_puts_questions_to_its_user() {
    let typed = "advice(Fault, _).\nyes\nwhy\nno\nperhaps\nn\n1\nwhy.\nwhy remedy(luck, _).\n";
    let shown = finish(&mut Folder::new().command(&["shell", &example("diagnosis.pl")]), typed).ok();
    for expected in [
        "observed(router_page_loads)? (yes, no, why) why\n  to show cut_off_from_router\n  to show fault(loose_cable)\n",
        "perhaps\n  reply with one of: yes, no, why\n",
        "signal_bars(_A)? (the value, no, why) 1\nFault = weak_signal.\n",
        "├─ signal_bars(1)  % assumed\n",
    ] {
        assert!(shown.contains(expected) && shown.ends_with("false\n"), "{expected}\n{shown}");
    }
}
