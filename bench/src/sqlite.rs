//! SQLite on the tickets: its shell for imports, and its library for lookups.

use std::{path::Path, process::Command, time::Instant};

use anyhow::{Result, ensure};
use rusqlite::{Connection, ToSql};

use crate::{process::output, prolog::Timed};

/// Imports a CSV file into a new database, indexes some columns, and gives the seconds that it took.
/// The id is the table's own key, which is SQLite's fastest index and takes no room.
pub fn import(csv: &Path, database: &Path, indexed: &[&str]) -> Result<f64> {
    let mut command = Command::new("sqlite3");
    command.arg("-bail").arg(database).arg("PRAGMA cache_size = -262144");
    command.arg("CREATE TABLE ticket(id INTEGER PRIMARY KEY, customer TEXT, product TEXT, status TEXT, parent INTEGER)");
    command.arg(format!(".import --csv --skip 1 \"{}\" ticket", csv.display()));
    command.args(indexed.iter().map(|column| format!("CREATE INDEX by_{column} ON ticket({column})")));
    let start = Instant::now();
    output(&mut command)?;
    Ok(start.elapsed().as_secs_f64())
}

pub fn open(database: &Path, cache_mebibytes: i64) -> Result<Connection> {
    let connection = Connection::open(database)?;
    connection.pragma_update(None, "cache_size", -1024 * cache_mebibytes)?;
    Ok(connection)
}

/// Reads the rows for each key through one prepared statement in one transaction, and sums their parents.
pub fn look_up(connection: &mut Connection, column: &str, keys: &[impl ToSql]) -> Result<Timed> {
    let transaction = connection.transaction()?;
    let mut statement = transaction.prepare(&format!("SELECT * FROM ticket WHERE {column} = ?"))?;
    let start = Instant::now();
    let mut total = 0;
    for key in keys {
        let mut rows = statement.query([key])?;
        while let Some(row) = rows.next()? {
            for text in 1..4 {
                ensure!(!row.get_ref(text)?.as_bytes()?.is_empty(), "a ticket has an empty column");
            }
            total += row.get::<_, i64>(4)?;
        }
    }
    Ok(Timed { seconds: start.elapsed().as_secs_f64(), result: total.to_string() })
}
