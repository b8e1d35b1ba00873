//! Proofs, questions, constraints and watches, beyond what their golden scripts say.

mod constraints;
mod consulting;
mod proofs;
mod watching;

use hornbase_engine::{Database, Load, Options, Store, Update};

/// A database that has `program` as the source `program`.
fn database(goal_cache: usize, program: &str) -> Database {
    let (mut options, mut load) = (Options::default(), Load::default());
    options.goal_cache = goal_cache;
    // A timeout would cut proofs short, and a busy machine must not fail a test.
    options.timeout = std::time::Duration::from_secs(600);
    load.set("source", "program").unwrap();
    let database = Store::in_memory(options).database("default").unwrap();
    database.load(program.as_bytes(), load).unwrap_or_else(|error| panic!("{error}\n{program}"));
    database
}

fn change(database: &Database, is_added: bool, clause: &str) -> hornbase_engine::Result<u64> {
    let mut update = Update::default();
    if is_added { &mut update.assert } else { &mut update.retract }.push(clause.into());
    database.update(update).map(|updated| updated.generation)
}

/// Off, too small to keep a history, and ample.
const CACHES: [usize; 3] = [0, 2 << 10, 16 << 20];
