//! The workloads of Table 3 in Colomb's paper on clause indexing, at his size and at a million clauses.

mod workloads;

use std::fs;

use anyhow::Result;

use super::Suite;
use crate::{
    context::Context,
    prolog::{Prolog, Timed},
    report::{self, Unit},
    server::Server,
    swipl::Swipl,
};
use workloads::Workload;

pub const SUITE: Suite = Suite {
    name: "colomb",
    cases: &["stock-4k", "decision-4k", "descriptors-4k", "stock-1m", "decision-1m", "descriptors-1m"],
    run,
};

/// Runs every probe `Rounds` times, and gives the answers of one round.
const DRIVER: &str = "
    search(Rounds, Answers) :-
        \\+ ( between(2, Rounds, _), probe(Probe), find(Probe, _), fail ),
        findall(Answer, (probe(Probe), find(Probe, Answer)), Answers).
";

fn run(context: &Context) -> Result<()> {
    for case in &context.cases {
        let (name, size) = case.split_once('-').unwrap_or((case, ""));
        let (clauses, rounds) =
            if size == "4k" { (4_096, context.scaled(200)) } else { (context.scaled(1_000_000), 1) };
        let workload = match name {
            "stock" => workloads::stock(clauses),
            "decision" => workloads::decision_table(clauses),
            _ => workloads::descriptors(clauses),
        };
        let target = (size == "1m" && name != "stock").then_some(10.0);
        measure(context, &format!("{name}, {clauses}"), &workload, rounds, target)?;
    }
    Ok(())
}

fn measure(
    context: &Context,
    case: &str,
    workload: &Workload,
    rounds: usize,
    target: Option<f64>,
) -> Result<()> {
    let facts = context
        .write("facts.pl", |out| workload.clauses.iter().try_for_each(|fact| writeln!(out, "{fact}.")))?;
    let time = |system: &mut dyn Prolog, rules: &str| {
        let rules = context.write("rules.pl", |out| {
            writeln!(out, "{rules}\n{DRIVER}")?;
            workload.probes.iter().try_for_each(|probe| writeln!(out, "probe({probe})."))
        })?;
        system.consult(&rules)?;
        system.consult(&facts)?;
        // The first run builds whatever is indexed on demand.
        system.solve("search(1, _)")?;
        Timed::best(context.runs, || system.solve(&format!("search({rounds}, Result)")))
    };
    let searches = (rounds * workload.probes.len()) as f64;
    let theirs = time(&mut Swipl::start()?, &workload.peer_rules)?;
    let default = [("default", String::new())];
    for (index, declaration) in default.iter().chain(&workload.indexes) {
        let mut server = Server::start(context, "data", &[])?;
        let ours = time(&mut server, &format!("{declaration}\n{}", workload.rules))?;
        ours.agrees_with(&theirs)?;
        let is_default = declaration.is_empty();
        let peer = ("swipl -O", theirs.seconds / searches);
        let target = target.filter(|_| is_default);
        report::versus(
            &format!("{case}, {index}: one search"),
            Unit::Seconds,
            ours.seconds / searches,
            peer,
            target,
        );
        let false_drops = 100.0 * server.stat("false_drops")? / searches / workload.clauses.len() as f64;
        report::alone("  false drops", Unit::Percent, false_drops, is_default.then_some(0.1));
        drop(server);
        fs::remove_dir_all(context.path("data"))?;
    }
    Ok(())
}
