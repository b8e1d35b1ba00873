//! Clients that each take numbered steps, and know what the server must hold after any number of them.

use std::{fmt::Write, io::Cursor};

use hornbase_client::{Client, Load, Query, Result};

use crate::harness::Server;

/// How many of its last steps an actor keeps the clauses of.
const ENTRIES: u64 = 12;
const BATCHES: u64 = 6;
/// Enough for a load to write segments.
const ROWS: u64 = 2000;

pub const PROGRAM: &str = "
    :- dynamic entry/3, row/3, item/3.
    % The count and the sum of the second arguments, for each first argument in clause order.
    tally(Name, Tally) :-
        findall(N, call(Name, N, 0, _), Ns),
        findall(N-C-S, (member(N, Ns), aggregate_all(count, call(Name, N, _, _), C), aggregate_all(sum(I), call(Name, N, I, _), S)), Tally).";

#[derive(Clone, Copy, Debug)]
pub enum Actor {
    /// Asserts an entry and retracts an old one. Its entries are long, so the log soon needs a checkpoint.
    Commit(u64),
    /// Appends a batch of rows and retracts an old one, which leaves segments to merge.
    Load,
    /// Replaces a source, with many rows and with few in turn.
    Reload,
    /// Creates a database, restores into it, changes it and drops it.
    Cycle,
}

pub const ACTORS: [Actor; 5] = [Actor::Commit(0), Actor::Commit(1), Actor::Load, Actor::Reload, Actor::Cycle];

pub fn facts(name: &str, step: u64, rows: u64) -> String {
    (0..rows).fold(String::new(), |mut text, row| {
        writeln!(text, "{name}({step}, {row}, k{}).", row * 7 % 500).unwrap();
        text
    })
}

fn tally(batches: impl IntoIterator<Item = (u64, u64)>) -> String {
    let batch = |(step, rows): (u64, u64)| format!("{step}-{rows}-{}", rows * (rows - 1) / 2);
    format!("[{}]", Vec::from_iter(batches.into_iter().map(batch)).join(","))
}

fn last(count: u64, step: u64) -> std::ops::RangeInclusive<u64> {
    step.saturating_sub(count) + 1..=step
}

fn rows_of_reload(step: u64) -> u64 {
    if step.is_multiple_of(3) { 30 } else { ROWS }
}

/// From 100 bytes to 120 KB, with each order of size as likely. Now and then, one that is too long for the journal.
fn length_of_entry(who: u64, step: u64) -> u64 {
    let share = fastrand::Rng::with_seed(who << 32 | step).f64();
    if (who + step).is_multiple_of(50) { 140_000 } else { (100.0 * 1200f64.powf(share)) as u64 }
}

impl Actor {
    pub fn database(self) -> &'static str {
        match self {
            Actor::Cycle => "cycle",
            Actor::Commit(8..12) => "north",
            Actor::Commit(12..) => "south",
            _ => "default",
        }
    }

    /// What the step, counted from 1, does.
    pub fn deed(self, step: u64) -> &'static str {
        match self {
            Actor::Commit(_) => "commit",
            Actor::Load => "load",
            Actor::Reload => "reload",
            Actor::Cycle => ["drop", "create", "restore", "commit"][step as usize % 4],
        }
    }

    /// Gives the generation of its commit, if the reply has one. `backup` holds `facts("row", 1, ROWS)`.
    pub async fn take(self, step: u64, client: &Client, backup: Vec<u8>) -> Result<u64> {
        let load = async |text: String, load| Ok(client.load(Cursor::new(text), load).await?.generation);
        match (self, self.deed(step)) {
            (Actor::Commit(who), _) => {
                let text = "x".repeat(length_of_entry(who, step) as usize);
                let old = step.saturating_sub(ENTRIES);
                let goal =
                    format!("assertz(entry({who}, {step}, '{text}')), retractall(entry({who}, {old}, _))");
                Ok(client.query(goal).await?.generation)
            }
            (Actor::Load, _) => {
                let retract = format!(":- retractall(row({}, _, _)).\n", step.saturating_sub(BATCHES));
                load(facts("row", step, ROWS) + &retract, Load::new()).await
            }
            (Actor::Reload, _) => {
                load(facts("item", step, rows_of_reload(step)), Load::new().source("items")).await
            }
            (_, "create") => client.create_database().await.map(|_| 0),
            (_, "restore") => Ok(client.restore(Cursor::new(backup)).await?.generation),
            (_, "commit") => Ok(client.query("asserta(row(2, 0, x))").await?.generation),
            _ => client.drop_database().await.map(|_| 0),
        }
    }

    /// What `observe` must give after so many steps.
    pub fn expected(self, step: u64) -> String {
        match self {
            Actor::Commit(who) => {
                let entries =
                    last(ENTRIES, step).map(|step| format!("{step}-{}", length_of_entry(who, step)));
                format!("[{}]", Vec::from_iter(entries).join(","))
            }
            Actor::Load => tally(last(BATCHES, step).map(|step| (step, ROWS))),
            Actor::Reload => tally(last(1, step).map(|step| (step, rows_of_reload(step)))),
            Actor::Cycle => match self.deed(step) {
                "drop" => "not_found".into(),
                "create" => "exception".into(),
                "restore" => tally([(1, ROWS)]),
                _ => tally([(2, 1), (1, ROWS)]),
            },
        }
    }

    pub async fn observe(self, client: &Client) -> String {
        let goal = match self {
            Actor::Commit(who) => format!("findall(_N-_L, (entry({who}, _N, _A), atom_length(_A, _L)), X)"),
            Actor::Reload => {
                "tally(item, X), aggregate_all(set(_N), item(_N, _, _), _S), same_length(_S, X)".into()
            }
            _ => "tally(row, X), aggregate_all(set(_N), row(_N, _, _), _S), same_length(_S, X)".into(),
        };
        match client.query(Query::new(goal)).await {
            Ok(reply) => reply.answers.iter().map(|answer| answer["X"].to_string()).collect(),
            Err(error) => error.code().expect("the server answers").to_string(),
        }
    }
}

/// What an actor has been told.
#[derive(Clone, Copy, Default)]
pub struct Told {
    pub steps: u64,
    generation: u64,
}

/// Takes steps until the server is gone, and passes the number of each to `note` once it is acknowledged.
pub async fn act(actor: Actor, mut told: Told, url: String, backup: Vec<u8>, note: impl Fn(u64)) -> Told {
    let client = Client::new(&url).unwrap().database(actor.database()).unwrap();
    loop {
        match actor.take(told.steps + 1, &client, backup.clone()).await {
            Ok(generation) => {
                assert!(generation == 0 || generation > told.generation, "{actor:?} went back");
                told = Told { steps: told.steps + 1, generation: generation.max(told.generation) };
                note(told.steps);
            }
            Err(error) if error.code().is_none() => return told,
            Err(error) => panic!("{actor:?}: {error}"),
        }
    }
}

/// Each actor must find its last acknowledged step, or the whole of the one after, which it is then told of.
pub async fn verify(server: &Server, actors: &[Actor], told: &mut [Told]) {
    for (actor, told) in actors.iter().zip(told) {
        let client = server.client.database(actor.database()).unwrap();
        let found = actor.observe(&client).await;
        told.steps += u64::from(found == actor.expected(told.steps + 1));
        assert_eq!(found, actor.expected(told.steps), "{actor:?} after step {}", told.steps);
        if found != "not_found" {
            assert!(client.info().await.unwrap().generation >= told.generation, "{actor:?}");
        }
    }
}

/// What the actor `Cycle` restores.
pub async fn make_backup(client: &Client) -> Vec<u8> {
    let text = format!("{PROGRAM}\n{}", facts("row", 1, ROWS));
    client.load(Cursor::new(text), Load::new()).await.unwrap();
    let (mut download, mut backup) = (client.backup().await.unwrap(), Vec::new());
    while let Some(chunk) = download.next().await.unwrap() {
        backup.extend(chunk);
    }
    backup
}
