//! The systems that are not Prolog. Each gives its time, and the digest of its answers.

use std::{io::Write, path::Path, process::Command, time::Instant};

use anyhow::Result;
use rusqlite::{Connection, params_from_iter};

use super::workloads::Program;
use crate::{
    context::Context,
    datalog::{Digest, Facts},
    process::output,
    prolog::Timed,
};

/// Each line is a row: the numbers in it, whatever stands between them.
fn digest_of_lines<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let mut digest = Digest::default();
    for line in lines {
        digest.add(
            line.split(|character: char| !character.is_ascii_digit())
                .filter_map(|number| number.parse().ok()),
        );
    }
    digest.0.to_string()
}

/// Its time includes reading the facts and printing the answers, which it cannot be told to leave out.
pub fn gringo(context: &Context, program: &Program, facts: &Path) -> Result<Timed> {
    let rules = context.write("rules.lp", |out: &mut dyn Write| writeln!(out, "{}", program.rules))?;
    let start = Instant::now();
    let printed = output(Command::new("gringo").arg("--text").arg(facts).arg(rules))?;
    let seconds = start.elapsed().as_secs_f64();
    Ok(Timed {
        seconds,
        result: digest_of_lines(printed.lines().filter(|line| line.starts_with(program.name))),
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
    // It is timed on counting its answers, as Hornbase is.
    let start = Instant::now();
    connection.query_row(&format!("WITH RECURSIVE {query} SELECT count(*) FROM answer"), [], |_| Ok(()))?;
    let (seconds, mut digest) = (start.elapsed().as_secs_f64(), Digest::default());
    let mut statement = connection.prepare(&format!("WITH RECURSIVE {query} SELECT * FROM answer"))?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        digest.add((0..program.arity).filter_map(|column| row.get::<_, u32>(column).ok().map(u64::from)));
    }
    Ok(Some(Timed { seconds, result: digest.0.to_string() }))
}
