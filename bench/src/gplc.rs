//! GNU Prolog's native code.

use std::{fs, path::Path, process::Command};

use anyhow::Result;

use crate::{context::Context, process::output, prolog::Timed};

/// Stack sizes in KiB. GNU Prolog's stacks do not grow.
const STACKS: [(&str, &str); 3] = [("GLOBALSZ", "524288"), ("LOCALSZ", "131072"), ("TRAILSZ", "131072")];

/// Compiles the files with a goal that binds `Result`, and times the goal.
pub fn time(context: &Context, files: &[&Path], goal: &str) -> Result<Timed> {
    let program = context.write("native.pl", |out| {
        for file in files {
            out.write_all(&fs::read(file)?)?;
        }
        writeln!(
            out,
            "timed_main :- real_time(Start), {goal}, real_time(End), Seconds is (End - Start) / 1000.0,
                 write(Seconds), write(' '), writeq(Result), nl.
             :- initialization(timed_main)."
        )
    })?;
    let executable = context.path("native");
    output(Command::new("gplc").args(["--no-top-level", "-o"]).arg(&executable).arg(program))?;
    Timed::best(context.runs, || Timed::parse(&output(Command::new(&executable).envs(STACKS))?))
}
