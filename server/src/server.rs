//! A server's life: binding, accepting connections, and shutting down.

use std::{io, net::SocketAddr, pin::pin, time::Duration};

use hornbase_engine::Store;
use socket2::SockRef;
use tokio::{
    net::{TcpListener, ToSocketAddrs, lookup_host},
    task::{JoinSet, spawn_blocking},
    time::{sleep, timeout},
};

use crate::{
    config::Config,
    connection::Connection,
    gate::Gate,
    limits, routes,
    state::{App, AppState},
};

/// Connections that may wait to be accepted. Past the usual 128, a burst of them would wait a second each.
const BACKLOG: i32 = 4096;
const SWEEP: Duration = Duration::from_secs(1);

/// A bound address, ready to serve a store.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    config: Config,
}

impl Server {
    /// Binds an address. Any other than loopback is refused, unless there are tokens or `no_auth` is set.
    pub async fn bind(address: impl ToSocketAddrs, config: Config) -> io::Result<Server> {
        let addresses: Vec<SocketAddr> = lookup_host(address).await?.collect();
        let is_local = addresses.iter().all(|address| address.ip().to_canonical().is_loopback());
        if !is_local && config.tokens.is_none() && !config.no_auth {
            let message = "other machines could read and change everything there; \
                           give --tokens FILE, or --no-auth if that is what you want";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let listener = TcpListener::bind(addresses.as_slice()).await?;
        SockRef::from(&listener).listen(BACKLOG)?;
        Ok(Server { address: listener.local_addr()?, listener, config })
    }

    /// The bound address, with the port that the system chose if 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `shutdown` is ready. Running requests then get a few seconds to end before they are
    /// cancelled. When this returns, nothing of the server's uses the store, and the caller closes it.
    pub async fn run(self, store: Store, shutdown: impl Future<Output = ()>) {
        let app = AppState::new(store, self.config);
        let gate = Gate::new(app.clone(), routes::router(app.clone()));
        // This reads the library, which the first query would otherwise do on the thread of its socket.
        spawn_blocking(|| hornbase_engine::builtins().next());
        let sweeper = tokio::spawn(expire_cursors(app.clone()));
        let mut connections = JoinSet::new();
        let mut shutdown = pin!(shutdown);
        loop {
            tokio::select! {
                () = &mut shutdown => break,
                Some(_) = connections.join_next() => {}
                accepted = self.listener.accept() => match accepted {
                    Ok((stream, address)) => match Connection::admit(&gate, address) {
                        Some(connection) => _ = connections.spawn(connection.serve(stream)),
                        None => _ = app.observer.metrics.dropped_connections.inc(),
                    },
                    // Most likely no file descriptor is free, which passes as connections close.
                    Err(error) => {
                        tracing::warn!("cannot accept a connection: {error}");
                        sleep(Duration::from_millis(100)).await;
                    }
                },
            }
        }
        drop(self.listener);
        app.closing.cancel();
        wind_down(&app, connections).await;
        let _ = sweeper.await;
    }
}

async fn expire_cursors(app: App) {
    while app.closing.run_until_cancelled(sleep(SWEEP)).await.is_some() {
        if app.cursors.count() > 0 {
            // The last holder of a snapshot frees its memory and deletes its files.
            let app = app.clone();
            let _ = spawn_blocking(move || app.cursors.expire()).await;
        }
    }
}

async fn wind_down(app: &App, mut connections: JoinSet<()>) {
    if timeout(limits::SHUTDOWN_GRACE, all_closed(&mut connections)).await.is_err() {
        tracing::info!("cancelling the requests that still run");
        app.workers.cancel_all();
        let _ = timeout(limits::SHUTDOWN_REPLY, all_closed(&mut connections)).await;
        connections.shutdown().await;
    }
    app.workers.all.wait_until_all_are_free().await;
    app.group_commit.settle().await;
    app.cursors.close_where(|_| true);
}

async fn all_closed(connections: &mut JoinSet<()>) {
    while connections.join_next().await.is_some() {}
}
