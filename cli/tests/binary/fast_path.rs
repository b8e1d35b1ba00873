//! Short queries are tried on the thread of their socket. No client may be able to tell.

use reqwest::Method;
use serde_json::{Value, json};

use crate::harness::{Folder, Server, send};

const PROGRAM: &str = "
    :- table reach/2.
    reach(X, Y) :- edge(X, Y).
    reach(X, Y) :- reach(X, Z), edge(Z, Y).
    count(0) :- !.
    count(N) :- M is N - 1, count(M).
    is_huge(N) :- catch(_ is 2 ** N, _, fail).
";

/// `#` stands for a number. Most goals pass some bound of the fast path when it is large.
const GOALS: [&str; 14] = [
    "edge(#, X)",
    "edge(X, #)",
    "edge(X, Y), Y > #",
    "reach(#, X)",
    "count(#)",
    "is_huge(#)",
    "X is (2 ** #) ** (1 rdiv 2)",
    "catch(numlist(0, #, X), _, X = caught)",
    "between(0, #, X), write(X)",
    "catch(re_match('^1', '#'), _, fail)",
    "catch(sleep(0), _, fail), X = #",
    "X is 1 // (# mod 2)",
    "atom_length(#, X), X > 2, halt",
    "edge(#, ",
];

async fn ask(server: &Server, request: &Value) -> (u16, Value) {
    let (status, mut reply) = server.post("query", request).await;
    reply.as_object_mut().unwrap().retain(|name, _| name != "stats" && name != "cached");
    (status, reply)
}

/// A request for `stats` always goes to a worker.
#[tokio::test]
async fn a_reply_is_the_same_as_a_workers() {
    let folder = Folder::new();
    let edges = String::from_iter((0..5000).map(|node| format!("edge({node}, {}).\n", node / 2)));
    folder.write("graph.pl", &(edges + PROGRAM));
    let plain = folder.serve(&["graph.pl", "--data", "plain"]);
    let mut random = fastrand::Rng::with_seed(9);
    for residency in ["memory", "disk"] {
        let server = folder.serve(&["graph.pl", "--data", residency, "--residency", residency]);
        for goal in GOALS.repeat(8) {
            let size = *random.choice(&[4, 200, 5000]).unwrap();
            let goal = goal.replace('#', &random.u32(..size).to_string());
            let limit = *random.choice(&[1, 3, 10_000]).unwrap();
            let expected =
                ask(&plain, &json!({"query": goal, "limit": limit, "cache": false, "stats": true})).await;
            for cache in [false, true, true] {
                let request = json!({"query": goal, "limit": limit, "cache": cache});
                assert_eq!(ask(&server, &request).await, expected, "{request} in {residency}");
            }
        }
    }
}

#[tokio::test]
async fn a_try_that_is_given_up_leaves_no_trace() {
    let server = Server::empty();
    for cache in [true, false] {
        let (_, reply) =
            server.post("query", json!({"query": "write(once), assertz(n(1))", "cache": cache})).await;
        assert_eq!(reply["output"], "once");
    }
    assert_eq!(server.values("n(X)").await, ["1", "1"]);

    server.client.query("forall(between(1, 3000, N), assertz(pair(N, N)))").await.unwrap();
    let counts = async || {
        let (_, info) = send(server.request(Method::GET, "/v1/db/default")).await;
        ["misses", "hits"].map(|name| info["cache"][name].as_u64().unwrap())
    };
    // The first lookups of each kind come to an index that is not yet built.
    let lookups = (1..8).flat_map(|key| [format!("pair({key}, X)"), format!("pair(X, {key})")]);
    for goal in lookups.chain(["pair(X, Y)", "numlist(1, 20000, _L), sum_list(_L, X)"].map(String::from)) {
        let [misses, hits] = counts().await;
        for is_cached in [false, true] {
            assert_eq!(server.post("query", json!({"query": goal})).await.1["cached"], is_cached, "{goal}");
        }
        assert_eq!(counts().await, [misses + 1, hits + 1], "{goal}");
    }
}
