//! The kinds of work in the soak. Each is given the number of its round, from which it makes new atoms.

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::server::{Server, wait_for};

#[derive(Clone, Copy)]
pub struct Chore {
    pub name: &'static str,
    /// How many queries there are for each round of it.
    pub rarity: u64,
    pub run: fn(&Server, u64) -> Result<()>,
}

pub const CHORES: [Chore; 6] = [
    Chore { name: "queries", rarity: 1, run: query },
    Chore { name: "churn", rarity: 4, run: churn },
    Chore { name: "cursors", rarity: 20, run: abandon_cursor },
    Chore { name: "watches", rarity: 40, run: watch },
    Chore { name: "databases", rarity: 200, run: use_database },
    Chore { name: "reloads", rarity: 400, run: reload },
];

const SESSIONS: u64 = 5_000;
const PARTS: u64 = 2_000;
/// A dropped name leaves its last generation behind for good, so names are used again.
const DATABASE_NAMES: u64 = 50;

pub fn prepare(server: &Server) -> Result<()> {
    let sessions = String::from_iter((0..SESSIONS).map(|slot| format!("session({slot}, nobody).\n")));
    server.post("load", sessions + ":- dynamic signal/1.\n")?;
    reload(server, 0)
}

/// Fails unless the data is the size that it began with.
pub fn check(server: &Server) -> Result<()> {
    let goal = "aggregate_all(count, session(_, _), S), aggregate_all(count, part(_, _, _), P)";
    expect(server, json!({"query": goal}), json!([{"S": SESSIONS, "P": PARTS}])).map(drop)
}

fn expect(server: &Server, request: Value, answers: Value) -> Result<Value> {
    let reply = server.post("query", request.to_string())?;
    ensure!(reply["answers"] == answers, "{request} gave {reply}");
    Ok(reply)
}

fn query(server: &Server, round: u64) -> Result<()> {
    let (atom, part) = (format!("fresh_{round}"), round % PARTS);
    let (goal, answers) = match round % 6 {
        0 => (format!("session(_, {atom})"), json!([])),
        1 => (format!("atom_concat({atom}, '_tail', X)"), json!([{"X": format!("{atom}_tail")}])),
        2 => (format!("once(within({part}, 0)), X = {atom}"), json!([{"X": atom}])),
        3 => (format!("within({atom}, _)"), json!([])),
        4 => (format!("catch({atom}(1), error(existence_error(_, X/_), _), true)"), json!([{"X": atom}])),
        _ => (format!("assertz({atom}(1)), {atom}(X), session({part}, _)"), json!([{"X": 1}])),
    };
    expect(server, json!({"query": goal, "commit": false}), answers).map(drop)
}

fn churn(server: &Server, round: u64) -> Result<()> {
    let slot = round * 7 % SESSIONS;
    let (old, new) = (format!("session({slot}, _)"), format!("session({slot}, user_{round})"));
    if round.is_multiple_of(2) {
        let reply = server.post("update", json!({"retract": [old], "assert": [new]}).to_string())?;
        ensure!(reply["retracted"] == 1, "{old} gave {reply}");
        return Ok(());
    }
    expect(server, json!({"query": format!("retract({old}), assertz({new})")}), json!([{}])).map(drop)
}

/// Until it expires, it keeps a snapshot of data that is being replaced.
fn abandon_cursor(server: &Server, round: u64) -> Result<()> {
    let request = json!({"query": format!("session(_, _), part(_, _, _), _ = cursor_{round}"), "limit": 1, "cursor": true});
    expect(server, request, json!([{}]))?["cursor"].as_str().map(drop).context("there is no cursor")
}

/// Waits for one change, and hangs up.
fn watch(server: &Server, round: u64) -> Result<()> {
    let signal = format!("signal(s{round})");
    let lines = server.watch(&signal)?;
    server.post("update", json!({"retract": ["signal(_)"], "assert": [signal]}).to_string())?;
    wait_for(lines, "added").map(drop)
}

fn use_database(server: &Server, round: u64) -> Result<()> {
    let name = format!("tenant-{}", round % DATABASE_NAMES);
    server.send("PUT", &name, "")?;
    server.send("POST", &format!("{name}/load"), program(round, PARTS / 4))?;
    server.send("POST", &format!("{name}/query"), json!({"query": "within(99, X)"}).to_string())?;
    server.send("DELETE", &name, "").map(drop)
}

fn reload(server: &Server, round: u64) -> Result<()> {
    server.post("load?source=parts", program(round, PARTS)).map(drop)
}

/// A tree of parts, with rules over it.
fn program(round: u64, parts: u64) -> String {
    let rules = format!(
        ":- table within/2.
         within(Part, Whole) :- part(Part, Whole, Label), Label \\== withdrawn_{round}.
         within(Part, Whole) :- within(Part, Middle), part(Middle, Whole, _).\n"
    );
    (0..parts)
        .fold(rules, |text, part| text + &format!("part({part}, {}, label_{round}_{part}).\n", part / 2))
}
