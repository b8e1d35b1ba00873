//! The `hornbase` command: a server, its clients, and a Prolog top level.

#[cfg(target_os = "linux")]
mod allocator;
mod arguments;
mod backend;
mod commands;
mod display;
mod failure;
mod inputs;
mod loading;
mod logging;
mod shell;
mod units;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use commands::Outcome;
use failure::{Failure, Result};

fn main() -> ExitCode {
    let Arguments { command } = Arguments::read();
    let outcome = tokio::runtime::Runtime::new().map_err(Failure::from).and_then(|runtime| {
        let outcome = runtime.block_on(dispatch(command));
        // A thread may still be waiting for standard input.
        runtime.shutdown_background();
        outcome
    });
    match outcome {
        Ok(Outcome::Done) | Err(Failure::OutputClosed) => ExitCode::SUCCESS,
        Ok(Outcome::NoAnswer) => ExitCode::from(1),
        Err(failure) => {
            failure.report();
            ExitCode::from(2)
        }
    }
}

async fn dispatch(command: Command) -> Result<Outcome> {
    let done = match command {
        Command::Run(run) => return commands::query::run(run).await,
        Command::Query(query) => return commands::query::query(query).await,
        Command::Why(why) => return commands::why::why(why).await,
        Command::Watch(watch) => commands::why::watch(watch).await,
        Command::Serve(serve) => commands::serve::serve(serve).await,
        Command::Load(load) => commands::data::load(load).await,
        Command::Assert { clauses, connection } => commands::data::assert(clauses, &connection).await,
        Command::Retract { patterns, connection } => commands::data::retract(patterns, &connection).await,
        Command::Export(export) => commands::data::export(export).await,
        Command::Backup { file, connection } => commands::backup::backup(file, &connection).await,
        Command::Restore { file, connection } => commands::backup::restore(file, &connection).await,
        Command::Shell(shell) => shell::run(shell).await,
        Command::Db { action, connection } => commands::databases::manage(action, &connection).await,
        Command::Check { data, accept_loss } => commands::check::check(&data.folder, accept_loss),
        Command::Health(connection) => commands::databases::health(&connection).await,
        Command::Completions { shell } => commands::completions::print(shell),
    };
    done.map(|()| Outcome::Done)
}
