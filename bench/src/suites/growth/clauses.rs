//! Jobs that find, add and remove clauses.

use anyhow::Result;
use serde_json::json;

use super::{
    Job,
    Law::{Constant, NLogN},
    trial::{Trial, lines, repeated},
};

const IN_INDEX: &[&str] = &["--residency", "index"];
const ON_DISK: &[&str] = &["--residency", "disk"];

pub const JOBS: &[Job] = &[
    Job { name: "queue", law: Constant, size: 24_000, quick_size: 500, flags: &[], run: queue },
    Job { name: "queue-index", law: Constant, size: 24_000, quick_size: 500, flags: IN_INDEX, run: queue },
    Job { name: "queue-disk", law: Constant, size: 24_000, quick_size: 500, flags: ON_DISK, run: queue },
    Job { name: "two-queues", law: Constant, size: 24_000, quick_size: 500, flags: &[], run: two_queues },
    Job {
        name: "two-queues-disk",
        law: Constant,
        size: 24_000,
        quick_size: 500,
        flags: ON_DISK,
        run: two_queues,
    },
    Job { name: "deep-keys", law: NLogN, size: 3000, quick_size: 50, flags: ON_DISK, run: deep_keys },
    Job { name: "denials", law: NLogN, size: 500, quick_size: 20, flags: &[], run: denials },
    Job { name: "own-sets", law: NLogN, size: 500, quick_size: 20, flags: &[], run: own_sets },
    Job { name: "open-retracts", law: NLogN, size: 2000, quick_size: 50, flags: &[], run: open_retracts },
    Job { name: "open-assertas", law: NLogN, size: 2000, quick_size: 50, flags: &[], run: open_assertas },
];

const TAKES: usize = 50;

/// Takes jobs by key, each in a query of its own, once `done` have been taken. Less than a quarter of the
/// rows are dead, so their segment is not rewritten.
fn queue(trial: &mut Trial, done: usize) -> Result<f64> {
    trial.load(&lines(done * 25 / 6, |job| format!("job(todo, {job}).")))?;
    take_jobs(trial, done)
}

/// The same, where the jobs that were taken lie between those of another queue.
fn two_queues(trial: &mut Trial, done: usize) -> Result<f64> {
    trial.load(&lines(done * 25 / 12, |job| format!("job(todo, {job}). job(held, {job}).")))?;
    take_jobs(trial, done)
}

fn take_jobs(trial: &mut Trial, done: usize) -> Result<f64> {
    trial.ask(&format!("forall(between(1, {done}, _), once(retract(job(todo, _))))"), true)?;
    repeated(TAKES, |take| trial.ask("once(retract(job(todo, Result)))", done + take))
}

/// Looks up each of many facts that differ only deep inside a list.
fn deep_keys(trial: &mut Trial, facts: usize) -> Result<f64> {
    trial.load(&lines(facts, |key| format!("seen([a, b, c, d, {key}]).")))?;
    trial
        .ask(&format!("aggregate_all(count, (between(0, {facts}, I), seen([a, b, c, d, I])), Result)"), facts)
}

/// Meets each denied goal of an askable predicate once.
fn denials(trial: &mut Trial, count: usize) -> Result<f64> {
    trial.load(":- askable(has/1).")?;
    let denied: Vec<String> = (1..=count).map(|item| format!("has({item})")).collect();
    let goal = format!("aggregate_all(count, (between(1, {count}, I), \\+ has(I)), Result)");
    trial.ask_with(&goal, json!({"deny": denied}), count)
}

/// Tests the descriptor sets of clauses that the query has itself asserted.
fn own_sets(trial: &mut Trial, count: usize) -> Result<f64> {
    trial.load(":- descriptors(doc/2, [2]).")?;
    let goal = format!(
        "forall(between(1, {count}, I), assertz(doc(I, [all, I]))), \
         aggregate_all(count, (between(1, {count}, I), doc(_, I member_of _)), Result)"
    );
    trial.ask_with(&goal, json!({"commit": false}), count)
}

/// Empties a predicate by a recursion that leaves each `retract/1` its choice.
fn open_retracts(trial: &mut Trial, count: usize) -> Result<f64> {
    trial.load(&lines(count, |item| format!("item({item}).")))?;
    trial.load("drain(N, Total) :- retract(item(_)), M is N + 1, drain(M, Total). drain(Total, Total).")?;
    trial.ask_with("drain(0, Result)", json!({"commit": false}), count)
}

/// Pushes on a stack by a recursion that leaves each look at its top a choice.
fn open_assertas(trial: &mut Trial, count: usize) -> Result<f64> {
    trial.load(
        "top(0). top(0).
         push(Last, Last) :- top(Last), !.
         push(Last, Top) :- top(N), M is N + 1, asserta(top(M)), push(Last, Top).",
    )?;
    trial.ask_with(&format!("push({count}, Result)"), json!({"commit": false}), count)
}
