//! The runner of migrations, with steps of the tests' own.

use std::{fs, io, path::Path};

use super::support::files_under;
use crate::{
    Error,
    backend::migration::{Migration, MigrationStep},
};

/// Neither gives the same result if it is applied twice.
const STEPS: [MigrationStep; 2] = [
    |store, staging| {
        fs::create_dir(staging.join("log")).unwrap();
        extend(&store.join("log/db"), &staging.join("log/renamed"), " two")?;
        extend(&store.join("note"), &staging.join("note"), " two")
    },
    |store, staging| extend(&store.join("note"), &staging.join("note"), " three"),
];
const NOTHING: MigrationStep = |_, _| Ok(());

fn extend(from: &Path, to: &Path, text: &str) -> crate::Result<()> {
    fs::write(to, fs::read_to_string(from).unwrap() + text).map_err(|error| Error::io("write", &error))
}

fn first_format() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    Migration::new(folder.path(), &[]).run(NOTHING).unwrap();
    fs::create_dir(folder.path().join("log")).unwrap();
    for name in ["log/db", "note", "untouched"] {
        fs::write(folder.path().join(name), "one").unwrap();
    }
    folder
}

fn listing(folder: &Path) -> Vec<String> {
    let line = |(path, bytes): (std::path::PathBuf, _)| {
        format!("{}: {}", path.display(), String::from_utf8(bytes).unwrap().trim())
    };
    files_under(folder).into_iter().map(line).collect()
}

/// Says whether it got to its end within so many changes.
fn run_for(folder: &Path, mut changes: usize) -> bool {
    let mut migration = Migration::new(folder, &STEPS);
    migration.proceed = Box::new(move || {
        changes = changes.checked_sub(1).ok_or(io::Error::other("stopped"))?;
        Ok(())
    });
    migration.run(NOTHING).is_ok()
}

#[test]
fn an_upgrade_can_stop_anywhere_and_again_while_it_goes_on() {
    let (before, points) = (listing(first_format().path()), 18);
    let after =
        ["FORMAT: hornbase format 3", "log/renamed: one two", "note: one two three", "untouched: one"];
    for (first, second) in (0..=points).flat_map(|first| [0, 1, 2, 5].map(|second| (first, second))) {
        let folder = first_format();
        assert_eq!(run_for(folder.path(), first), first == points);
        assert_eq!(Migration::new(folder.path(), &STEPS).is_done(), Ok(first == points));
        // An older Hornbase finds all as it was, or keeps out.
        match Migration::new(folder.path(), &[]).run(NOTHING) {
            Ok(()) => assert!(before.iter().all(|file| listing(folder.path()).contains(file))),
            Err(error) => assert!(matches!(error, Error::NewerFormat { supported: 1, .. })),
        }
        run_for(folder.path(), second);
        assert!(run_for(folder.path(), usize::MAX));
        assert_eq!(listing(folder.path()), after, "stopped after {first} and {second} changes");
    }
}

#[test]
fn a_step_that_fails_leaves_the_store_as_it_was() {
    let folder = first_format();
    let before = listing(folder.path());
    let step: MigrationStep =
        |store, staging| extend(&store.join("note"), &staging.join("half"), "").and(Err(Error::DiskFull));
    assert_eq!(Migration::new(folder.path(), &[step]).run(NOTHING), Err(Error::DiskFull));
    assert_eq!(listing(folder.path()), before);
}

#[test]
fn a_new_store_takes_no_step() {
    let folder = tempfile::tempdir().unwrap();
    Migration::new(folder.path(), &STEPS).run(NOTHING).unwrap();
    assert_eq!(listing(folder.path()), ["FORMAT: hornbase format 3"]);
}
