//! Whole loads, from bytes to a commit. The first byte chooses the options.

use std::sync::LazyLock;

use hornbase_engine::{Code, Export, Load, Options, Store};

pub fn table(input: &[u8]) {
    let choices = [
        "format=csv",
        "format=tsv",
        "format=csv header=false quote=none",
        "format=csv types=int,float decimal=comma",
        "format=csv delimiter=space skip=1 columns=2,1",
    ];
    load(input, &choices);
}

pub fn json(input: &[u8]) {
    load(input, &["format=jsonl", "format=json", "format=jsonl types=int,string", "format=json columns=a"]);
}

/// A load stores as many clauses as it says, and one that is refused stores none.
fn load(input: &[u8], choices: &[&str]) {
    static STORE: LazyLock<Store> = LazyLock::new(|| Store::in_memory(Options::default()));
    let Some((&choice, input)) = input.split_first() else { return };
    let mut options = Load::default();
    for option in choices[usize::from(choice) % choices.len()].split(' ').chain(["predicate=p"]) {
        let (name, value) = option.split_once('=').unwrap();
        options.set(name, value).unwrap();
    }
    STORE.drop_database("default").unwrap();
    let database = STORE.database("default").unwrap();
    let loaded = database.load(input, options).map(|loaded| loaded.loaded).unwrap_or_else(|error| {
        assert!(!matches!(error.code, Code::Internal | Code::Corrupt), "{error}");
        0
    });
    let stored: u64 = database.info().unwrap().predicates.iter().map(|predicate| predicate.clauses).sum();
    // Predicates whose names start with a dollar are not listed.
    assert!(stored == loaded || stored < loaded && input.iter().any(|byte| b"$\\".contains(byte)));
    database.export(Export::default()).unwrap().for_each(|chunk| drop(chunk.unwrap()));
}
