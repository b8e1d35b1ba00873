//! Verifying a stopped store.

use std::path::Path;

use crate::{
    backend::lock::StoreLock,
    error::{Error, Result},
    ledger::Ledger,
    stopped,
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

/// Verifies the checksum of every manifest, every frame of the journal, and every page in use.
/// It changes nothing. Damage is listed in the report; an error means that the store could not be examined.
pub fn check(folder: &Path) -> Result<Report> {
    let lock = stopped::lock_existing(folder, StoreLock::take_for_reading)?;
    let mut report = Report::default();
    match stopped::examine(folder, &lock) {
        Ok(recovered) => recovered.ledgers.values().for_each(|ledger| report.examine(ledger)),
        Err(Error::Corrupt(problem)) => report.problems.push(problem),
        Err(other) => return Err(other),
    }
    Ok(report)
}

impl Report {
    fn examine(&mut self, ledger: &Ledger) {
        self.databases += 1;
        for relation in ledger.visible().relation_map.relations() {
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
