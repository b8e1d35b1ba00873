//! What Hornbase itself wrote, changed and given valid checksums again.

use std::{io, time::Duration};

use hornbase_engine::{Code, Export, Load, Options, Query, Store};
use hornbase_storage::{fuzzing, reseal};

/// The input is a list of edits to the manifest, the records and the pages of a store.
pub fn store(input: &[u8]) {
    fuzzing::stored(input);
}

/// A backup is refused, or gives a database that can be queried, exported, reloaded and backed up.
pub fn backup(input: &[u8]) {
    if !fuzzing::backup(input) {
        return;
    }
    let mut options = Options::default();
    (options.timeout, options.query_memory) = (Duration::from_millis(20), 16 << 20);
    let database = Store::in_memory(options).database("default").unwrap();
    if let Err(error) = database.restore(&reseal(input)[..]) {
        return assert!(![Code::Corrupt, Code::Internal].contains(&error.code), "{error}");
    }
    let info = database.info().unwrap();
    database.export(Export::default()).unwrap().for_each(drop);
    let goal = "current_predicate(N/A), functor(G, N, A), catch(once(G), _, true)";
    let _ = database.query(Query::from(goal));
    for source in info.sources {
        let mut load = Load::default();
        load.source = Some(source.name);
        let _ = database.load(&b"p(1)."[..], load);
    }
    io::copy(&mut database.backup().unwrap(), &mut io::sink()).unwrap();
}
