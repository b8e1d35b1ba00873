//! `check`.

use std::path::Path;

use indicatif::HumanBytes;

use crate::{
    display::text::{counted, note, say, visible},
    failure::{Failure, Result},
};

pub fn check(folder: &Path, accepts_loss: bool) -> Result<()> {
    if accepts_loss {
        let losses = hornbase_engine::accept_loss(folder).map_err(hornbase_engine::Error::from)?;
        losses.iter().for_each(|loss| note(visible(loss)));
    }
    let report = hornbase_engine::check(folder)?;
    if !report.problems.is_empty() {
        report.problems.iter().for_each(|problem| note(visible(problem)));
        let problems = counted(report.problems.len() as u64, "problem");
        return Err(Failure::new(format!("{} is corrupt: {problems}", folder.display())));
    }
    let parts = [(report.databases, "database"), (report.segments, "segment"), (report.pages, "page")];
    let parts = parts.map(|(count, noun)| counted(count, noun)).join(", ");
    Ok(say(format!("{} is sound: {parts}, {}", folder.display(), HumanBytes(report.bytes)))?)
}
