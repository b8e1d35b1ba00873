//! `db list`, `db create`, `db drop` and `db info`.

use std::io;

use hornbase_client::{Info, Predicate, Term};
use serde_json::Value;

use crate::{
    arguments::{Connection, DbAction},
    backend::connect,
    display::{
        table::Table,
        text::{say, visible, visible_json},
    },
    failure::Result,
};

pub async fn manage(action: DbAction, connection: &Connection) -> Result<()> {
    let client = connect(connection)?;
    match action {
        DbAction::List => client.databases().await?.iter().try_for_each(|name| say(visible(name)))?,
        DbAction::Create { name } => {
            let created = client.database(&name)?.create_database().await?;
            say(if created { format!("created {name}") } else { format!("{name} is there already") })?;
        }
        DbAction::Drop { name } => {
            client.database(&name)?.drop_database().await?;
            say(format!("{} {name}", if name == "default" { "emptied" } else { "dropped" }))?;
        }
        DbAction::Info { name, output } => {
            let name = name.as_ref().unwrap_or(&connection.db);
            let info = client.database(name)?.info().await?;
            match output.as_str() {
                "json" => say(visible_json(&serde_json::to_string_pretty(&info)?))?,
                _ => print_info(name, &info)?,
            }
        }
    }
    Ok(())
}

fn print_info(name: &str, info: &Info) -> io::Result<()> {
    say(format!("{name}, generation {}", info.generation))?;
    let predicate = |Predicate { name, arity, clauses, residency, index, .. }: &Predicate| {
        vec![
            format!("{}/{arity}", Term::atom(name)),
            clauses.to_string(),
            residency.clone(),
            describe_index(index),
        ]
    };
    print_section(
        &["Predicate", "Clauses", "Residency", "Index"],
        info.predicates.iter().map(predicate).collect(),
    )?;
    print_section(&["Source"], info.sources.iter().map(|source| vec![plain(&source["name"])]).collect())
}

fn print_section(header: &[&str], rows: Vec<Vec<String>>) -> io::Result<()> {
    if !rows.is_empty() {
        say("")?;
        Table::start(&mut io::stdout(), header, &rows)?;
    }
    Ok(())
}

fn describe_index(index: &Value) -> String {
    let fields = index.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    Vec::from_iter(fields.map(|(name, value)| format!("{name}({})", plain(value)))).join(", ")
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}
