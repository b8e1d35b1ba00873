//! `completions`.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{arguments::Arguments, failure::Result};

pub fn print(shell: Shell) -> Result<()> {
    // clap_complete panics if it cannot write, as when its reader has gone.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "hornbase", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
