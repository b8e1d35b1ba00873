//! Jobs among many predicates, declarations and sources.

use anyhow::{Result, ensure};
use serde_json::json;

use super::{
    Job,
    Law::{Constant, NLogN},
    trial::{Trial, lines, repeated, seconds},
};

pub const JOBS: &[Job] = &[
    Job { name: "declare-one", law: Constant, size: 5000, quick_size: 30, flags: &[], run: declare_one },
    Job { name: "table-one", law: Constant, size: 5000, quick_size: 30, flags: &[], run: table_one },
    Job { name: "reload-one", law: Constant, size: 10_000, quick_size: 30, flags: &[], run: reload_one },
    Job { name: "sources", law: NLogN, size: 300, quick_size: 5, flags: &[], run: sources },
    Job { name: "by-name", law: NLogN, size: 1000, quick_size: 20, flags: &[], run: by_name },
    Job { name: "undeclare", law: NLogN, size: 300, quick_size: 10, flags: &[], run: undeclare },
    Job { name: "operators", law: NLogN, size: 500, quick_size: 10, flags: &[], run: operators },
    Job { name: "unknown", law: Constant, size: 3000, quick_size: 30, flags: &[], run: unknown },
    Job { name: "predicates", law: NLogN, size: 10_000, quick_size: 50, flags: &[], run: predicates },
    Job { name: "dynamics", law: NLogN, size: 5000, quick_size: 20, flags: &[], run: dynamics },
];

const COUNT_PREDICATES: &str = "aggregate_all(count, current_predicate(_/_), Result)";

fn facts(count: usize) -> String {
    lines(count, |number| format!("p{number}({number})."))
}

fn declarations(kind: &str, count: usize) -> String {
    lines(count, |number| format!(":- {kind} p{number}/1."))
}

fn declare_one(trial: &mut Trial, beside: usize) -> Result<f64> {
    commit_declarations(trial, "dynamic", beside)
}

fn table_one(trial: &mut Trial, beside: usize) -> Result<f64> {
    commit_declarations(trial, "table", beside)
}

/// Commits one declaration at a time, beside many of its kind.
fn commit_declarations(trial: &mut Trial, kind: &str, beside: usize) -> Result<f64> {
    const COMMITS: usize = 30;
    trial.load(&declarations(kind, beside))?;
    let commit = |number| seconds(|| trial.ask(&format!("{kind}(q{number}/1)"), true).map(drop));
    let time = repeated(COMMITS, commit)?;
    trial.ask(COUNT_PREDICATES, beside + COMMITS)?;
    Ok(time)
}

/// Loads a source of one line again and again, beside many predicates.
fn reload_one(trial: &mut Trial, beside: usize) -> Result<f64> {
    const LOADS: usize = 20;
    trial.load(&facts(beside))?;
    let time = repeated(LOADS, |version| trial.load_source("one", &format!("version({version}).")))?;
    trial.ask("findall(V, version(V), Result)", format!("[{}]", LOADS - 1))?;
    Ok(time)
}

/// Loads many sources, each with a predicate and a declaration.
fn sources(trial: &mut Trial, count: usize) -> Result<f64> {
    let load =
        |number| trial.load_source(&format!("s{number}"), &format!(":- table p{number}/1. p{number}(1)."));
    let time = (0..count).map(load).sum();
    trial.ask(COUNT_PREDICATES, count)?;
    time
}

/// Asks for each predicate by its name alone.
fn by_name(trial: &mut Trial, count: usize) -> Result<f64> {
    trial.load(&facts(count))?;
    let each = format!("between(0, {count}, I), atom_concat(p, I, Name), current_predicate(Name/_)");
    trial.ask(&format!("aggregate_all(count, ({each}), Result)"), count)
}

fn undeclare(trial: &mut Trial, count: usize) -> Result<f64> {
    trial.load(&declarations("table", count))?;
    let time = trial.ask("undeclare(table(_))", true)?;
    trial.ask("aggregate_all(count, current_declaration(_), Result)", 0)?;
    Ok(time)
}

fn operators(trial: &mut Trial, count: usize) -> Result<f64> {
    let time = trial.load(&lines(count, |number| format!(":- op(701, xfx, o{number}).")))?;
    trial.ask("aggregate_all(count, current_op(701, xfx, _), Result)", count)?;
    Ok(time)
}

/// Calls predicates that do not exist. Each error names the one that was meant.
fn unknown(trial: &mut Trial, beside: usize) -> Result<f64> {
    trial.load(&lines(beside, |number| format!("rule_{number}_holds.")))?;
    repeated(20, |number| {
        seconds(|| {
            let request = json!({"query": format!("rule_{number}_hods")});
            let error = trial.server.post("query", request.to_string()).err().map(|error| error.to_string());
            let hint = format!("did you mean rule_{number}_holds/0?");
            ensure!(error.as_ref().is_some_and(|error| error.contains(&hint)), "no hint in {error:?}");
            Ok(())
        })
    })
}

fn predicates(trial: &mut Trial, count: usize) -> Result<f64> {
    let time = trial.load(&facts(count))?;
    trial.ask(COUNT_PREDICATES, count)?;
    Ok(time)
}

fn dynamics(trial: &mut Trial, count: usize) -> Result<f64> {
    let time = trial.load(&declarations("dynamic", count))?;
    trial.ask(COUNT_PREDICATES, count)?;
    Ok(time)
}
