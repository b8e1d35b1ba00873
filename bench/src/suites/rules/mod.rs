//! Programs of the kinds that people write in Datalog, written naively, beside `ascent` at its best.

mod data;
mod paths;

use std::{fs, io::Write};

use anyhow::{Context as _, Result};

pub use self::paths::SUITE as PATHS;
use super::Suite;
use crate::{
    context::{Context, source},
    datalog::{self, Digest, Facts, solve_by_sets},
    prolog::Prolog,
    report::{
        self,
        Unit::{Bytes, Seconds},
    },
    server::Server,
};

#[rustfmt::skip]
pub const SUITE: Suite = Suite {
    name: "rules",
    cases: &[
        "ontology", "borrows", "objects", "aliases", "dataflow", "policies", "text", "triangles", "shifts", "households",
        "shuffled",
    ],
    run,
};

const COUNT: &str = "aggregate_all(count, answer(_, _), Result)";
const SHUFFLES: u64 = 4;

fn run(context: &Context) -> Result<()> {
    let mut ratios = Vec::new();
    for &(name, make, size) in data::PROGRAMS.iter().filter(|(name, ..)| context.wants(name)) {
        ratios.push(compare(context, name, &make(scaled(context, size))).with_context(|| name.to_owned())?);
    }
    if ratios.len() == data::PROGRAMS.len() {
        let mean = report::geometric_mean(ratios.into_iter());
        report::ratio("geometric mean of the ratios to ascent", mean, 3.0);
    }
    for &(name, make, size) in data::PROGRAMS.iter().filter(|_| context.wants("shuffled")) {
        shuffle(context, name, &make(scaled(context, size))).with_context(|| name.to_owned())?;
    }
    Ok(())
}

/// Smaller programs than this would have no facts of some kinds.
fn scaled(context: &Context, size: u32) -> u32 {
    (context.scaled(size as usize) as u32).max(600)
}

/// A server that has the facts, and the rules in `rules/`.
fn start(context: &Context, case: &str, program: &str, facts: &[Facts]) -> Result<Server> {
    let mut server = Server::start(context, case, &["--query-memory", "4GiB"])?;
    server.consult(&datalog::write_facts(context, case, facts)?)?;
    server.load(&source(&format!("rules/{program}.pl")), "format=prolog&source=rules")?;
    Ok(server)
}

/// Returns how many times as fast as `ascent` Hornbase is.
fn compare(context: &Context, name: &str, facts: &[Facts]) -> Result<f64> {
    start(context, name, name, facts)?.process.stop()?;
    // A new process has none of the memory that loading took.
    let mut server = Server::start(context, name, &["--query-memory", "4GiB"])?;
    server.solve(COUNT)?;
    let peak_bytes = server.process.peak_resident()?;
    let ours = solve_by_sets(context, &mut server, COUNT)?;
    let theirs = datalog::ascent(context, name, &datalog::write_tables(context, name, facts)?)?;
    server.solve(&Digest::goals("answer", 2).1)?.agrees_with(&theirs.timed)?;
    let title = format!("{name}, {} answers", ours.result);
    report::versus(&title, Seconds, ours.seconds, (theirs.name, theirs.timed.seconds), Some(1.0));
    report::versus("  peak memory", Bytes, peak_bytes, (theirs.name, theirs.peak_bytes), Some(1.0));
    Ok(theirs.timed.seconds / ours.seconds)
}

/// Times a program as it is written, and with the joins of each rule in some random orders.
fn shuffle(context: &Context, name: &str, facts: &[Facts]) -> Result<()> {
    let mut server = start(context, &format!("{name}-shuffled"), name, facts)?;
    let written = fs::read_to_string(source(&format!("rules/{name}.pl")))?;
    let first = solve_by_sets(context, &mut server, COUNT)?;
    let (mut best, mut worst) = (first.seconds, first.seconds);
    for seed in 0..SHUFFLES {
        let rules = context
            .write("shuffled.pl", |out: &mut dyn Write| out.write_all(shuffled(&written, seed).as_bytes()))?;
        server.load(&rules, "format=prolog&source=rules")?;
        let timed = solve_by_sets(context, &mut server, COUNT)?;
        first.agrees_with(&timed)?;
        best = best.min(timed.seconds);
        worst = worst.max(timed.seconds);
    }
    report::spread(&format!("{name}, joins shuffled"), [best, worst], 3.0);
    Ok(())
}

/// Reorders the calls that each rule begins with. A test or a negation stays after them, where its variables are bound.
fn shuffled(program: &str, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let text = Vec::from_iter(program.lines().filter(|line| !line.starts_with('%'))).join("\n") + "\n";
    let shuffle_clause = |clause: &str| {
        let Some((head, body)) = clause.split_once(" :-") else { return format!("{clause}.\n") };
        let mut depth = 0;
        let is_separator = |character| {
            depth += i32::from(character == '(') - i32::from(character == ')');
            character == ',' && depth == 0
        };
        let mut goals: Vec<&str> = body.split(is_separator).map(str::trim).collect();
        let is_join = |goal: &&&str| goal.starts_with(char::is_lowercase) && !goal.starts_with("newer(");
        let joins = goals.iter().take_while(is_join).count();
        random.shuffle(&mut goals[..joins]);
        format!("{head} :- {}.\n", goals.join(", "))
    };
    text.split_terminator(".\n").map(shuffle_clause).collect()
}
