//! Short ways to drive a database.

use hornbase_engine::{Database, Export, Load, Loaded, Result};

/// From pairs such as `format=csv predicate=p`.
pub fn options(words: &str) -> Load {
    let mut options = Load::default();
    for (name, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
        options.set(name, value).unwrap();
    }
    options
}

pub fn load(database: &Database, words: &str, text: &str) -> Result<Loaded> {
    database.load(text.as_bytes(), options(words))
}

/// The values of `X`, as text.
pub fn values(database: &Database, goal: &str) -> Vec<String> {
    let reply = database.query(goal).unwrap_or_else(|error| panic!("{goal}: {error}"));
    reply.answers.iter().map(|answer| answer["X"].to_string()).collect()
}

pub fn export(database: &Database, words: &str) -> String {
    let mut options = Export::default();
    for (name, value) in words.split_whitespace().filter_map(|word| word.split_once('=')) {
        options.set(name, value).unwrap();
    }
    String::from_utf8(database.export(options).unwrap().collect::<Result<Vec<_>>>().unwrap().concat())
        .unwrap()
}
