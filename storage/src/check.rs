//! Verifying a stopped store.

use std::{path::Path, sync::Arc};

use crate::{
    backend::Local,
    error::{Error, Result},
    file::Volume,
    layout::Residency,
    ledger::{Ledger, OwnLog, recover},
};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    pub databases: u64,
    pub segments: u64,
    pub pages: u64,
    pub bytes: u64,
    /// Empty if the store is sound.
    pub problems: Vec<String>,
}

/// Verifies the checksum of every manifest, every record of the log, and every page in use.
/// It changes nothing. Damage is listed in the report; an error means that the store could not be examined.
pub fn check(folder: &Path) -> Result<Report> {
    let scratch = tempfile::tempdir().map_err(|error| Error::io("make a temporary folder", &error))?;
    let mut report = Report::default();
    let examined = Local::inspect(folder, scratch.path()).and_then(|backend| {
        let backend = Arc::new(backend);
        let volume = Volume::new(backend.clone(), Residency::Disk, 1 << 20);
        recover(&volume, &OwnLog::new(backend))?.ledgers.values().for_each(|ledger| report.examine(ledger));
        Ok(())
    });
    match examined {
        Err(Error::Corrupt(problem)) => report.problems.push(problem),
        other => other?,
    }
    Ok(report)
}

impl Report {
    fn examine(&mut self, ledger: &Ledger) {
        self.databases += 1;
        for relation in ledger.visible().catalog.relations() {
            for segment in relation.segments() {
                self.segments += 1;
                self.bytes += segment.locator.data_bytes + segment.locator.index_bytes;
                match segment.verify() {
                    Ok(pages) => self.pages += pages,
                    Err(error) => {
                        let problem =
                            if let Error::Corrupt(problem) = error { problem } else { error.to_string() };
                        self.problems.push(format!(
                            "{:?} in {}: {problem}",
                            relation.name.functor(),
                            ledger.name
                        ));
                    }
                }
            }
        }
    }
}
