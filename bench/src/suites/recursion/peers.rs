//! The systems that are not Prolog. Each gives its time, and the digest of its answers.

use std::{env, io::Write, path::Path, process::Command, time::Instant};

use anyhow::{Context as _, Result};
use rusqlite::{Connection, params_from_iter};

use super::{
    joined,
    workloads::{Facts, Program},
};
use crate::{
    context::{Context, source},
    process::output,
    prolog::Timed,
};

/// The sum of a hash of each row, so that it depends on no order.
#[derive(Default)]
pub struct Digest(u64);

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

    fn add(&mut self, row: impl Iterator<Item = u64>) {
        self.0 += row.fold(1, |hash, value| (hash * (value + FACTOR) + 1) % MODULUS);
    }

    /// Each line is a row: the numbers in it, whatever stands between them.
    fn of_lines<'a>(lines: impl Iterator<Item = &'a str>) -> String {
        let mut digest = Digest::default();
        for line in lines {
            digest.add(
                line.split(|character: char| !character.is_ascii_digit())
                    .filter_map(|number| number.parse().ok()),
            );
        }
        digest.0.to_string()
    }
}

/// Its time includes reading the facts and printing the answers, which it cannot be told to leave out.
pub fn gringo(context: &Context, program: &Program, facts: &Path) -> Result<Timed> {
    let rules = context.write("rules.lp", |out: &mut dyn Write| writeln!(out, "{}", program.rules))?;
    let start = Instant::now();
    let printed = output(Command::new("gringo").arg("--text").arg(facts).arg(rules))?;
    let seconds = start.elapsed().as_secs_f64();
    Ok(Timed {
        seconds,
        result: Digest::of_lines(printed.lines().filter(|line| line.starts_with(program.name))),
    })
}

/// In memory, with its indexes built.
pub fn sqlite(program: &Program, facts: &[Facts]) -> Result<Option<Timed>> {
    let Some((indexes, query)) = program.sql else { return Ok(None) };
    let connection = Connection::open_in_memory()?;
    connection.execute_batch("PRAGMA temp_store = MEMORY; BEGIN")?;
    for (name, rows) in facts {
        let width = rows[0].len();
        connection.execute_batch(&format!(
            "CREATE TABLE {name}({} INTEGER)",
            ["a", "b", "c"][..width].join(" INTEGER, ")
        ))?;
        let mut insert =
            connection.prepare(&format!("INSERT INTO {name} VALUES ({})", vec!["?"; width].join(", ")))?;
        rows.iter().try_for_each(|row| insert.execute(params_from_iter(row)).map(drop))?;
    }
    connection.execute_batch(&format!("{indexes}; COMMIT; ANALYZE"))?;
    let (start, mut digest) = (Instant::now(), Digest::default());
    let mut statement = connection.prepare(&format!("WITH RECURSIVE {query} SELECT * FROM answer"))?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        digest.add((0..program.arity).filter_map(|column| row.get::<_, u32>(column).ok().map(u64::from)));
    }
    Ok(Some(Timed { seconds: start.elapsed().as_secs_f64(), result: digest.0.to_string() }))
}

/// The first run builds the crate in `ascent/`. The time is that of its fixpoint alone.
pub fn ascent(context: &Context, program: &Program, facts: &[Facts]) -> Result<Timed> {
    for (name, rows) in facts {
        context.write(&format!("{name}.csv"), |out: &mut dyn Write| {
            rows.iter().try_for_each(|row| writeln!(out, "{}", joined(row)))
        })?;
    }
    let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
    command
        .args(["run", "--quiet", "--release", "--locked", "--manifest-path"])
        .arg(source("ascent/Cargo.toml"));
    command.args(["--", program.name]).arg(context.path(""));
    Timed::best(context.runs, || {
        let printed = output(&mut command)?;
        let mut lines = printed.lines();
        let seconds = lines.next().context("ascent printed nothing")?.parse()?;
        Ok(Timed { seconds, result: Digest::of_lines(lines) })
    })
}
