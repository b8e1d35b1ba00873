//! Recursive rules from cold, beside swipl's tabling, gringo, SQLite and the `ascent` crate.
//!
//! Facts are loaded first, and no table is kept from run to run. Hornbase and swipl count their answers;
//! all systems must then agree on a [`Digest`] of them.

mod peers;
mod workloads;

use std::{io::Write, path::PathBuf};

use anyhow::{Context as _, Result};

use self::workloads::{CLOSURE, GENERATION, POINTS_TO, Program, ROUTES};
use super::{Suite, wordnet};
use crate::{
    context::{Context, source},
    datalog::{self, Digest, Facts, solve_by_sets, write_facts},
    prolog::{Prolog, Timed},
    report::{self, Unit::Seconds},
    server::Server,
    swipl::Swipl,
};

pub const SUITE: Suite = Suite {
    name: "recursion",
    cases: &["closure", "generation", "points_to", "chain", "three_columns", "wordnet", "bound", "travel"],
    run,
};

/// The seconds that swipl is given for one case.
const PATIENCE: u32 = 60;

fn run(context: &Context) -> Result<()> {
    // The answers grow with the square of these sizes.
    let size = |full: u32| if context.quick { full / 10 } else { full };
    for &case in &context.cases {
        let compare = |program, facts: Vec<Facts>, target| compare(context, case, program, &facts, target);
        match case {
            "closure" => compare(&CLOSURE, workloads::dense_graph(size(1000)), Some(("swipl -O", 200.0))),
            "generation" => compare(&GENERATION, workloads::tree(size(2500)), Some(("swipl -O", 5.0))),
            "points_to" => compare(&POINTS_TO, workloads::statements(size(1050)), Some(("gringo", 17.0))),
            "chain" => compare(&CLOSURE, workloads::chain(size(2000)), None),
            "three_columns" => compare(&ROUTES, workloads::lines(size(400)), None),
            "wordnet" => compare(&CLOSURE, vec![("edge", wordnet::hypernyms(context)?)], None),
            "bound" => bound(context),
            _ => travel(context),
        }
        .with_context(|| case.to_owned())?;
    }
    Ok(())
}

/// A server and a swipl that have both loaded some facts and rules.
fn start(context: &Context, case: &str, facts: PathBuf, rules: &str) -> Result<(Server, Swipl)> {
    let rules = context.write(&format!("{case}.pl"), |out: &mut dyn Write| writeln!(out, "{rules}"))?;
    let (mut server, mut swipl) = (Server::start(context, case, &[])?, Swipl::start()?);
    swipl.solve("set_prolog_flag(table_space, 8_000_000_000)")?;
    for file in [facts, rules] {
        server.consult(&file)?;
        swipl.consult(&file)?;
    }
    Ok((server, swipl))
}

/// `target` names a peer, and how many times faster than it to be. Peers that take seconds run once.
fn compare(
    context: &Context,
    case: &str,
    program: &Program,
    facts: &[Facts],
    target: Option<(&str, f64)>,
) -> Result<()> {
    let (Program { name, arity, rules, .. }, file) = (program, write_facts(context, case, facts)?);
    let (mut server, mut swipl) =
        start(context, case, file.clone(), &format!(":- table {name}/{arity}.\n{rules}"))?;
    let (goal, digest) = Digest::goals(name, *arity);
    let count = format!("aggregate_all(count, {goal}, Result)");
    let ours = solve_by_sets(context, &mut server, &count)?;
    let expected = server.solve(&digest)?;
    let title = format!("{}, {} answers", case.replace('_', " "), ours.result);
    let show = |peer: &str, theirs: Timed| {
        expected.agrees_with(&theirs).with_context(|| peer.to_owned())?;
        let target = target.filter(|(named, _)| *named == peer).map(|(_, least)| least);
        report::versus(
            &title,
            Seconds,
            ours.seconds,
            (peer, theirs.seconds),
            target.or(peer.starts_with("ascent").then_some(1.0)),
        );
        anyhow::Ok(())
    };
    let limited = format!("call_with_time_limit({PATIENCE}, {count})");
    let counted = swipl.solve(&format!("catch({limited}, time_limit_exceeded, Result = unfinished)"))?;
    if counted.result == "unfinished" {
        report::checked(&format!("{title}: swipl -O was stopped after {PATIENCE} s"));
    } else {
        ours.agrees_with(&counted)?;
        show("swipl -O", Timed { seconds: counted.seconds, result: swipl.solve(&digest)?.result })?;
    }
    drop(swipl);
    show("gringo", peers::gringo(context, program, &file)?)?;
    if let Some(timed) = peers::sqlite(program, facts)? {
        show("sqlite", timed)?;
    }
    let ascent = datalog::ascent(context, name, &datalog::write_tables(context, case, facts)?)?;
    show(ascent.name, ascent.timed)
}

/// What one node reaches in a million edges, with either kind of recursion.
fn bound(context: &Context) -> Result<()> {
    let rules = ":- table left/2, right/2.
                 left(X, Y) :- edge(X, Y).   left(X, Y) :- left(X, Z), edge(Z, Y).
                 right(X, Y) :- edge(X, Y).  right(X, Y) :- edge(X, Z), right(Z, Y).";
    let edges = context.scaled(1_000_000) as u32;
    let facts = write_facts(context, "bound", &workloads::islands(edges))?;
    let (mut server, mut swipl) = start(context, "bound", facts, rules)?;
    // A lookup elsewhere lets each system index the edges.
    let lookups = "forall(between(1000, 1020, _From), ignore(edge(_From, _)))";
    server.solve(lookups)?;
    swipl.solve(lookups)?;
    for side in ["left", "right"] {
        let goal = format!("aggregate_all(sum(_To), {side}(1, _To), Result)");
        let (ours, theirs) = (solve_by_sets(context, &mut server, &goal)?, swipl.solve(&goal)?);
        ours.agrees_with(&theirs)?;
        let title = format!("{side} recursion, read {} of {edges}", server.stat("candidates")?);
        report::versus(&title, Seconds, ours.seconds, ("swipl -O", theirs.seconds), None);
    }
    Ok(())
}

/// `set_mode/2` beside backtracking in the same server.
fn travel(context: &Context) -> Result<()> {
    let towns = context.scaled(4000) as u32;
    let mut server = Server::start(context, "travel", &[])?;
    server.consult(&write_facts(context, "travel", &workloads::brochure(towns))?)?;
    server.consult(&source("prolog/travel.pl"))?;
    // The more that a budget allows, the less can be ruled out early.
    for budget in [200, 300] {
        let ours = solve_by_sets(context, &mut server, &format!("by_sets({budget}, Result)"))?;
        let theirs =
            Timed::best(context.runs, || server.solve(&format!("by_backtracking({budget}, Result)")))?;
        ours.agrees_with(&theirs)?;
        let title = format!("travel, {} combinations, budget {budget}", towns * 1440);
        report::versus(&title, Seconds, ours.seconds, ("backtracking", theirs.seconds), Some(10.0));
    }
    Ok(())
}
