//! Jobs of the goal cache's notes and histories, and of commits beside constraints.

use anyhow::{Result, ensure};
use serde_json::json;

use super::{
    Job,
    Law::{Constant, NLogN},
    trial::{Trial, lines, repeated, seconds},
};

const TIGHT: &[&str] = &["--query-memory", "64MiB", "--goal-cache", "16MiB"];

pub const JOBS: &[Job] = &[
    Job { name: "cached-depth", law: NLogN, size: 1000, quick_size: 20, flags: TIGHT, run: cached_depth },
    Job { name: "cached-chain", law: NLogN, size: 600, quick_size: 20, flags: TIGHT, run: cached_chain },
    Job { name: "cached-answers", law: NLogN, size: 1000, quick_size: 20, flags: TIGHT, run: cached_answers },
    Job { name: "cached-returns", law: NLogN, size: 1000, quick_size: 20, flags: TIGHT, run: cached_returns },
    Job { name: "cached-lists", law: NLogN, size: 1000, quick_size: 20, flags: TIGHT, run: cached_lists },
    Job { name: "cached-tables", law: NLogN, size: 300, quick_size: 10, flags: TIGHT, run: cached_tables },
    Job { name: "cached-reach", law: NLogN, size: 1000, quick_size: 20, flags: TIGHT, run: cached_reach },
    Job { name: "constraints", law: Constant, size: 500, quick_size: 10, flags: &[], run: constraints },
    Job { name: "new-constraints", law: NLogN, size: 1000, quick_size: 10, flags: &[], run: new_constraints },
    Job { name: "restarted", law: Constant, size: 20_000, quick_size: 100, flags: &[], run: restarted },
    Job { name: "idle-databases", law: Constant, size: 20, quick_size: 1, flags: TIGHT, run: idle_databases },
];

fn ask_cached(trial: &mut Trial, goal: &str, expected: impl ToString) -> Result<f64> {
    trial.ask_with(goal, json!({"cache": true}), expected)
}

fn edges(count: usize) -> String {
    lines(count, |node| format!("e({node}, {}).", node + 1))
}

/// A recursion whose every level reads eight predicates, and is kept.
fn cached_depth(trial: &mut Trial, depth: usize) -> Result<f64> {
    trial.load(&edges(depth))?;
    for name in ["a", "b", "c", "d", "f", "g", "h"] {
        trial.load(&lines(depth, |node| format!("{name}({node}, 1).")))?;
    }
    trial.load(
        ":- cache(total/2, always).
         total(X, N) :- e(X, Y), a(X, A), b(X, B), c(X, C), d(X, D), f(X, F), g(X, G), h(X, H),
             total(Y, M), N is M + A + B + C + D + F + G + H.
         total(X, 0) :- \\+ e(X, _).",
    )?;
    ask_cached(trial, "total(0, Result)", 7 * depth)
}

fn chain(links: usize) -> String {
    lines(links, |link| format!("p{link}(X) :- p{}(X), true.", link + 1))
        + &format!("p{links}(a). p{links}(b).")
}

fn cached_chain(trial: &mut Trial, links: usize) -> Result<f64> {
    trial.load(&chain(links))?;
    ask_cached(trial, "aggregate_all(count, p0(_), Result)", 2)
}

fn cached_tables(trial: &mut Trial, links: usize) -> Result<f64> {
    trial.load(&(lines(links, |link| format!(":- table p{link}/1.")) + &chain(links)))?;
    ask_cached(trial, "aggregate_all(count, p0(_), Result)", 2)
}

/// Each answer of a right recursion is an answer of every level above it.
fn cached_answers(trial: &mut Trial, depth: usize) -> Result<f64> {
    trial.load(&edges(depth))?;
    trial.load(":- cache(r/2, always). r(X, Y) :- e(X, Y). r(X, Y) :- e(X, Z), r(Z, Y).")?;
    ask_cached(trial, "aggregate_all(count, r(0, _), Result)", depth)
}

/// The same, where the deepest level answers first.
fn cached_returns(trial: &mut Trial, depth: usize) -> Result<f64> {
    trial.load(&edges(depth))?;
    trial.load(":- cache(r/2, always). r(X, Y) :- e(X, Z), r(Z, Y). r(X, Y) :- e(X, Y).")?;
    ask_cached(trial, "aggregate_all(count, r(0, _), Result)", depth)
}

/// The answer of each level has that of the next inside it.
fn cached_lists(trial: &mut Trial, depth: usize) -> Result<f64> {
    trial.load(&edges(depth))?;
    trial
        .load(":- cache(route/2, always). route(X, R) :- ( e(X, Y) -> R = [Y|T], route(Y, T) ; R = [] ).")?;
    ask_cached(trial, "route(0, _Route), length(_Route, Result)", depth)
}

/// Twenty small tables, each of which goes through all the answers of one large table.
fn cached_reach(trial: &mut Trial, nodes: usize) -> Result<f64> {
    trial.load(&edges(nodes))?;
    trial.load(":- table reach/2. reach(X, Y) :- reach(X, Z), e(Z, Y). reach(X, Y) :- e(X, Y).")?;
    ask_cached(trial, &format!("forall(between({}, {nodes}, I), reach(0, I))", nodes - 19), true)
}

fn commit_note(trial: &mut Trial, number: usize) -> Result<f64> {
    seconds(|| trial.ask(&format!("assertz(note({number}))"), true).map(drop))
}

/// Commits that concern none of many constraints.
fn constraints(trial: &mut Trial, count: usize) -> Result<f64> {
    let declarations = lines(count, |item| format!(":- constraint(c{item}, (stock({item}, N), N < 0))."));
    trial.load(&format!(":- dynamic stock/2, note/1.\n{declarations}"))?;
    let time = repeated(200, |number| commit_note(trial, number))?;
    ensure!(trial.ask("assertz(stock(1, -1))", true).is_err(), "a constraint was not enforced");
    Ok(time)
}

/// One load of many constraints, each with a predicate of its own.
fn new_constraints(trial: &mut Trial, count: usize) -> Result<f64> {
    let program = lines(count, |item| format!("p{item}(1). :- constraint(c{item}, (p{item}(N), N < 0))."));
    let time = seconds(|| trial.load(&program).map(drop))?;
    ensure!(
        trial.ask(&format!("assertz(p{}(-1))", count - 1), true).is_err(),
        "a constraint was not enforced"
    );
    Ok(time)
}

/// The first commits after a restart, beside constraints that each scan many facts.
fn restarted(trial: &mut Trial, facts: usize) -> Result<f64> {
    let declarations = lines(12, |limit| format!(":- constraint(c{limit}, (e(X, Y), Y + {limit} < X))."));
    trial.load(&format!(":- dynamic note/1.\n{}{declarations}", edges(facts)))?;
    trial.restart()?;
    let time = (0..10).map(|number| commit_note(trial, number)).sum();
    ensure!(trial.ask("assertz(e(9, 0))", true).is_err(), "a constraint was not enforced");
    time
}

/// A cached query between unrelated commits, after other databases have filled the history and gone idle.
fn idle_databases(trial: &mut Trial, count: usize) -> Result<f64> {
    let update = |first: usize, facts: usize| {
        json!({"assert": Vec::from_iter((first..first + facts).map(|number| format!("other({number})")))})
            .to_string()
    };
    for number in 0..count {
        trial.server.send("PUT", &format!("idle{number}"), "")?;
        let facts = [2000, 200, 10, 10][4 * number / count];
        trial.server.send("POST", &format!("idle{number}/update"), update(0, facts))?;
    }
    trial.load(&edges(1000))?;
    let goal = "aggregate_all(count, e(_, _), Result)";
    ask_cached(trial, goal, 1000)?;
    repeated(30, |round| {
        trial.server.post("update", update(10 * round, 10))?;
        let time = seconds(|| ask_cached(trial, goal, 1000).map(drop))?;
        ensure!(trial.server.stat("cache_hits")? == 1.0, "an unrelated commit dropped the entry");
        Ok(time)
    })
}
