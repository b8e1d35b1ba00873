//! `db list`, `db create`, `db drop`, `db info` and `health`.

use std::io;

use hornbase_client::{Index, Info, Predicate, Term};

use crate::{
    arguments::{Connection, DbAction},
    backend::connect,
    display::{
        table::TextTable,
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

pub async fn health(connection: &Connection) -> Result<()> {
    connect(connection)?.health().await?;
    Ok(say("ready")?)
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
    print_section(&["Source"], info.sources.iter().map(|source| vec![source.name.clone()]).collect())
}

fn print_section(header: &[&str], rows: Vec<Vec<String>>) -> io::Result<()> {
    if !rows.is_empty() {
        say("")?;
        TextTable::start(&mut io::stdout(), header, &rows)?;
    }
    Ok(())
}

/// In the form of the options of an `index/2` declaration.
fn describe_index(index: &Index) -> String {
    let figures = [("width", index.width), ("weight", index.weight), ("depth", index.depth)];
    let mut options = vec![format!("encoding({})", index.encoding)];
    options.extend(figures.iter().filter_map(|(name, figure)| Some(format!("{name}({})", (*figure)?))));
    options.extend((!index.descriptors.is_empty()).then(|| format!("descriptors({:?})", index.descriptors)));
    options.join(", ")
}
