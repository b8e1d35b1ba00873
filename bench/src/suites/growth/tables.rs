//! Jobs of tabling and set mode.

use anyhow::Result;

use super::{
    Job,
    Law::{Constant, NLogN},
    trial::{Trial, lines, repeated},
};

pub const JOBS: &[Job] = &[
    Job { name: "late-rule", law: Constant, size: 100_000, quick_size: 300, flags: &[], run: late_rule },
    Job { name: "first-row", law: Constant, size: 3000, quick_size: 30, flags: &[], run: first_row },
    Job { name: "tabled-chain", law: NLogN, size: 300, quick_size: 10, flags: &[], run: tabled_chain },
    Job { name: "auto-chain", law: NLogN, size: 1000, quick_size: 10, flags: &[], run: auto_chain },
    Job { name: "chained-rules", law: NLogN, size: 190, quick_size: 10, flags: &[], run: chained_rules },
];

/// A bound tabled call, over a predicate that has one rule after all its facts.
fn late_rule(trial: &mut Trial, facts: usize) -> Result<f64> {
    let edges = lines(facts, |node| format!("e({node}, {}).", node + 1));
    trial.load(&format!("{edges} e(X, Y) :- extra(X, Y). extra(a, b). :- table t/2. t(X, Y) :- e(X, Y)."))?;
    repeated(20, |_| trial.ask("t(77, Result)", 78))
}

/// Takes the first row of a complete table again and again.
fn first_row(trial: &mut Trial, rows: usize) -> Result<f64> {
    trial.load(&lines(rows, |node| format!("e(0, {node}).")))?;
    trial.load(":- table r/2. r(X, Y) :- e(X, Y).")?;
    let goal = "once(r(0, _)), get_time(_Start), forall(between(1, 3000, _), once((r(0, Y), Y == 0))), \
                get_time(_End), Result is _End - _Start";
    Ok(trial.server.solve_with(goal, serde_json::json!({}))?.result.parse()?)
}

fn chain(links: usize) -> String {
    lines(links, |link| format!("p{link}(X) :- p{}(X).", link + 1)) + &format!("p{links}(end).")
}

fn tabled_chain(trial: &mut Trial, links: usize) -> Result<f64> {
    trial.load(&(lines(links, |link| format!(":- table p{link}/1.")) + &chain(links)))?;
    trial.ask("p0(Result)", "end")
}

fn auto_chain(trial: &mut Trial, links: usize) -> Result<f64> {
    trial.load(&format!(":- auto_table.\n{}", chain(links)))?;
    trial.ask("p0(Result)", "end")
}

/// One tabled predicate, each of whose rules follows from the one before.
fn chained_rules(trial: &mut Trial, count: usize) -> Result<f64> {
    let rules = lines(count, |rule| format!("p({}) :- p({rule}).", rule + 1));
    trial.load(&format!(":- table p/1. p(0).\n{rules}"))?;
    trial.ask("aggregate_all(count, p(_), Result)", count + 1)
}
