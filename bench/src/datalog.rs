//! What the suites of Datalog programs share: facts, a digest of answers, and the peers `ascent` and DuckDB.

use std::{
    env,
    io::Write,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context as _, Result, ensure};

use crate::{
    context::{Context, source},
    process::output,
    prolog::{Prolog, Timed},
    server::Server,
};

const DUCKDB: &str = "duckdb==2.0.1";

/// A predicate's name and its rows.
pub type Facts = (&'static str, Vec<Vec<u32>>);

/// The sum of a hash of each row, so that it depends on no order.
#[derive(Default)]
pub struct Digest(pub u64);

const FACTOR: u64 = 7919;
const MODULUS: u64 = 1_000_003;

impl Digest {
    /// A call of a predicate, and a goal that makes `Result` the digest of its answers.
    pub fn goals(name: &str, arity: usize) -> (String, String) {
        let variables = &["_A", "_B", "_C"][..arity];
        let goal = format!("{name}({})", variables.join(", "));
        let hash = variables.iter().fold("1".to_owned(), |hash, variable| {
            format!("({hash} * ({variable} + {FACTOR}) + 1) mod {MODULUS}")
        });
        let digest = format!("aggregate_all(sum({hash}), {goal}, Result)");
        (goal, digest)
    }

    pub fn add(&mut self, row: impl Iterator<Item = u64>) {
        self.0 += row.fold(1, |hash, value| (hash * (value + FACTOR) + 1) % MODULUS);
    }
}

fn joined(row: &[u32]) -> String {
    Vec::from_iter(row.iter().map(u32::to_string)).join(",")
}

pub fn write_facts(context: &Context, case: &str, facts: &[Facts]) -> Result<PathBuf> {
    context.write(&format!("{case}-facts.pl"), |out: &mut dyn Write| {
        facts.iter().try_for_each(|(name, rows)| {
            rows.iter().try_for_each(|row| writeln!(out, "{name}({}).", joined(row)))
        })
    })
}

/// Returns the folder, which has a file for each predicate.
pub fn write_tables(context: &Context, case: &str, facts: &[Facts]) -> Result<PathBuf> {
    let folder = format!("{case}-tables");
    std::fs::create_dir_all(context.path(&folder))?;
    for (name, rows) in facts {
        context.write(&format!("{folder}/{name}.csv"), |out: &mut dyn Write| {
            rows.iter().try_for_each(|row| writeln!(out, "{}", joined(row)))
        })?;
    }
    Ok(context.path(&folder))
}

pub fn solve_by_sets(context: &Context, server: &mut Server, goal: &str) -> Result<Timed> {
    let timed = Timed::best(context.runs, || server.solve(goal))?;
    ensure!(server.stats["evaluator"] == "set", "set mode did not run {goal}: {}", server.stats);
    Ok(timed)
}

/// How `ascent` did in the better of its two ways.
pub struct Ascent {
    /// That of its fixpoint alone.
    pub timed: Timed,
    pub name: &'static str,
    pub peak_bytes: f64,
}

/// Runs it on one thread and on all, as either may be the faster. The first run builds the crate in `ascent/`.
pub fn ascent(context: &Context, program: &str, tables: &Path) -> Result<Ascent> {
    let run = |way: &str, name| -> Result<Ascent> {
        let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        command.args(["run", "--quiet", "--locked", "--manifest-path"]).arg(source("ascent/Cargo.toml"));
        // A quick run shows only that the answers agree, and the optimised build takes minutes.
        command.args((!context.quick).then_some("--release")).args(["--", program]).arg(tables).arg(way);
        let mut peak_bytes = 0.0;
        let timed = Timed::best(context.runs, || {
            let printed = output(&mut command)?;
            let (timed, peak) = printed.trim_end().rsplit_once(' ').context("ascent printed nothing")?;
            peak_bytes = peak.parse()?;
            Timed::parse(timed)
        })?;
        Ok(Ascent { timed, name, peak_bytes })
    };
    let (serial, parallel) = (run("serial", "ascent")?, run("parallel", "ascent_par")?);
    serial.timed.agrees_with(&parallel.timed)?;
    Ok(if parallel.timed.seconds < serial.timed.seconds { parallel } else { serial })
}

/// With as many threads as there are cores. The first run installs it from PyPI, in the user's cache.
pub fn duckdb(context: &Context, query: &str, tables: &Path) -> Result<Timed> {
    let cache =
        env::var_os("XDG_CACHE_HOME").map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(".cache")));
    let tools = cache.context("there is no home folder")?.join("hornbase").join(DUCKDB.replace("==", "-"));
    let python = || Command::new(tools.join("bin/python"));
    if output(python().args(["-c", "import duckdb"])).is_err() {
        output(Command::new("python3").args(["-m", "venv"]).arg(&tools))?;
        output(python().args(["-m", "pip", "install", "--quiet", DUCKDB]))?;
    }
    let threads = std::thread::available_parallelism()?.to_string();
    Timed::best(context.runs, || {
        Timed::parse(&output(python().arg(source("duckdb_peer.py")).arg(query).arg(tables).arg(&threads))?)
    })
}
