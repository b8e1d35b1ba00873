//! `serve`.

use std::{fs, io, path::Path};

use hornbase_engine::Store;
use hornbase_server::{Config, Server, Tls, Tokens};

use super::banner::banner;
use crate::{
    arguments::{Access, Naming, Reading, Serve},
    backend::Backend,
    display::text::{note, note_output, say},
    failure::{Failure, Result},
    inputs::{self, Input},
    loading, logging,
};

const STORE_FILES: u64 = 2048;

pub async fn serve(serve: Serve) -> Result<()> {
    let _log = logging::start(&serve.log.filter, serve.log.log_format)?;
    // Whatever can be refused is, before the data folder is made or touched.
    let inputs = inputs::find(&serve.files, &Reading::default(), &Naming::default())?;
    let server = Server::bind(&serve.listen, config(&serve)?)
        .await
        .map_err(|error| cannot_listen(&serve.listen, &error))?;
    let mut options = serve.limits.options();
    options.residency = serve.residency;
    options.page_cache = serve.page_cache;
    options.goal_cache = serve.goal_cache;
    options.total_query_memory = serve.capacity.total_query_memory.unwrap_or(options.total_query_memory);
    let store = match &serve.postgres {
        Some(url) => Store::connect(url, &serve.data.folder, options)?,
        None => Store::open(&serve.data.folder, options)?,
    };
    let served = load_and_serve(server, &store, &inputs, &serve.access).await;
    let closed = store.close();
    served.and(closed.map_err(Failure::from))
}

async fn load_and_serve(server: Server, store: &Store, inputs: &[Input], access: &Access) -> Result<()> {
    let database = store.database("default")?;
    for input in inputs {
        let report = loading::load(&Backend::Local(database.clone()), input).await?;
        note_output(&report.output);
        note(report.summary);
    }
    let shutdown = shutdown_signal()?;
    // A server goes on even if no one reads its standard output.
    let _ = say(banner(server.address(), &database, access));
    server.run(store.clone(), shutdown).await;
    Ok(())
}

fn config(Serve { access, capacity, log, .. }: &Serve) -> Result<Config> {
    let tls = access.tls_cert.as_deref().zip(access.tls_key.as_deref());
    Ok(Config {
        tokens: access.tokens.as_deref().map(read_tokens).transpose()?,
        no_auth: access.no_auth,
        allowed_hosts: access.allow_host.clone(),
        allowed_origins: access.allow_origin.clone(),
        tls: tls.map(|(chain, key)| Tls::from_files(chain, key)).transpose()?,
        max_connections: capacity.max_connections.min(room_for_sockets()),
        max_cursors: capacity.max_cursors,
        max_watches: capacity.max_watches,
        max_databases: capacity.max_databases,
        client_memory: capacity.client_memory,
        client_timeout: capacity.client_timeout,
        cursor_timeout: capacity.cursor_timeout,
        slow_query: log.slow_query,
        log_requests: log.log_requests,
    })
}

/// Raises the limit on open files, which is usually only 1,024, and keeps a share of it for the store.
fn room_for_sockets() -> usize {
    let files = rlimit::increase_nofile_limit(u64::MAX).unwrap_or_else(|error| {
        tracing::warn!(%error, "the limit on open files could not be raised");
        1024
    });
    usize::try_from(files - STORE_FILES.min(files / 2)).unwrap_or(usize::MAX)
}

fn read_tokens(path: &Path) -> Result<Tokens> {
    let text = fs::read_to_string(path).map_err(|error| inputs::unreadable(path, error))?;
    text.parse::<Tokens>().map_err(|error| Failure::from(error).in_file(&path.display().to_string()))
}

fn cannot_listen(address: &str, error: &io::Error) -> Failure {
    let failure = Failure::new(format!("cannot listen on {address}: {error}"));
    match error.kind() {
        io::ErrorKind::AddrInUse => {
            failure.with_hint("another server may be running; choose another port with --listen")
        }
        _ if !address.contains(':') || address.starts_with(':') => {
            failure.with_hint("an address looks like 127.0.0.1:7437")
        }
        _ => failure,
    }
}

/// Listens from now on, though the future is awaited later.
#[cfg(unix)]
fn shutdown_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn shutdown_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}
