//! SWI-Prolog, with optimised arithmetic, kept running between goals so that its indexes stay built.

use std::{path::Path, process::Command};

use anyhow::{Context, Result};

use crate::{
    context::source,
    process::Process,
    prolog::{Prolog, Timed},
};

pub struct Swipl {
    pub process: Process,
}

impl Swipl {
    pub fn start() -> Result<Swipl> {
        let mut command = Command::new("swipl");
        command.args(["-O", "-q", "-f", "none", "-g", "drive", "-t", "halt"]);
        Ok(Swipl { process: Process::start(command.arg(source("prolog/swipl_driver.pl")))? })
    }
}

impl Prolog for Swipl {
    fn consult(&mut self, file: &Path) -> Result<f64> {
        let quoted = file.display().to_string().replace('\\', "\\\\").replace('\'', "\\'");
        Ok(self.solve(&format!("consult('{quoted}')"))?.seconds)
    }

    fn solve(&mut self, goal: &str) -> Result<Timed> {
        self.process.write_line(&format!("{goal}."))?;
        Timed::parse(&self.process.read_line()?).with_context(|| format!("swipl: {goal}"))
    }
}
