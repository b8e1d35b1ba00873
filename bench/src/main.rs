//! Runs Hornbase and its peers side by side, checks that their answers agree, and prints each ratio
//! beside its target. docs/performance.md gives the method of each suite.

mod context;
mod datalog;
mod gplc;
mod names;
mod process;
mod prolog;
mod report;
mod server;
mod soak;
mod sqlite;
mod suites;
mod swipl;
mod tickets;

use std::{path::PathBuf, process::Command};

use anyhow::{Result, bail, ensure};
use clap::Parser;

use context::Context;
use suites::SUITES;

/// Runs Hornbase and its peers side by side.
#[derive(Parser)]
struct Arguments {
    /// What to run, each as SUITE or SUITE/CASE, or `soak`. Left out: every suite, and with --quick the soak.
    names: Vec<String>,
    /// Use small sizes and one run. This shows that the suites work; its figures mean little.
    #[arg(long)]
    quick: bool,
    /// Times to run each measurement, of which the best counts.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The hornbase binary to measure. Left out: a release build is made.
    #[arg(long)]
    binary: Option<PathBuf>,
    #[command(flatten)]
    soak: soak::Flags,
    /// List the suites and their cases.
    #[arg(long)]
    list: bool,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    if arguments.list {
        SUITES.iter().for_each(|suite| println!("{:<10} {}", suite.name, suite.cases.join(" ")));
        return Ok(());
    }
    if let Some(name) = arguments
        .names
        .iter()
        .find(|name| *name != soak::NAME && SUITES.iter().all(|s| s.picked(&[name]).is_empty()))
    {
        bail!("there is no suite or case named {name}; --list shows them");
    }
    let binary = arguments.binary.map_or_else(build_release, Ok)?;
    let runs = if arguments.quick { 1 } else { arguments.runs };
    let context = |name, cases| -> Result<Context> {
        report::heading(name);
        let scratch = tempfile::Builder::new().prefix("hornbase-bench-").tempdir()?;
        Ok(Context { binary: binary.clone(), quick: arguments.quick, runs, cases, scratch })
    };
    for suite in SUITES {
        let cases = suite.picked(&arguments.names);
        if !cases.is_empty() {
            (suite.run)(&context(suite.name, cases)?)?;
        }
    }
    if arguments.names.iter().any(|name| name == soak::NAME) || arguments.quick && arguments.names.is_empty()
    {
        soak::run(&context(soak::NAME, Vec::new())?, &arguments.soak)?;
    }
    Ok(())
}

fn build_release() -> Result<PathBuf> {
    let workspace = context::source("..");
    let status = Command::new("cargo")
        .args(["build", "--release", "-p", "hornbase"])
        .current_dir(&workspace)
        .status()?;
    ensure!(status.success(), "the release build failed");
    let target = std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into());
    Ok(workspace.join(target).join("release/hornbase"))
}
