//! The goal cache beside the same engine without it. The engine is embedded, so that each run can
//! start from a cold database.

mod programs;
mod writes;

use anyhow::Result;
use hornbase_engine::{Database, Load, Options, Store};

use super::Suite;
use crate::context::Context;

pub const SUITE: Suite =
    Suite { name: "cache", cases: &["redundant", "overhead", "fagin", "precision", "commit", "mixed"], run };

fn run(context: &Context) -> Result<()> {
    for &case in &context.cases {
        match case {
            "redundant" => programs::redundant(context)?,
            "overhead" => programs::overhead(context)?,
            "fagin" => programs::fagin(context)?,
            "precision" => writes::precision(context)?,
            "commit" => writes::commit(context)?,
            _ => writes::mixed(context)?,
        }
    }
    Ok(())
}

fn in_memory(program: &str) -> Result<Database> {
    loaded(&Store::in_memory(Options::default()), program)
}

fn loaded(store: &Store, program: &str) -> Result<Database> {
    let database = store.database("default")?;
    database.load(program.as_bytes(), Load::default())?;
    Ok(database)
}
