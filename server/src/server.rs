//! A server's life: binding, accepting connections, and shutting down.

use std::{io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use hornbase_engine::Store;
use tokio::{
    net::{TcpListener, ToSocketAddrs, lookup_host},
    sync::Semaphore,
    task::JoinSet,
    time::{interval, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use crate::{
    config::Config,
    connection,
    cursors::Cursors,
    limits, routes,
    state::{App, Shared},
    workers::Workers,
};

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
        Ok(Server { address: listener.local_addr()?, listener, config })
    }

    /// The bound address, with the port that the system chose if 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `shutdown` is ready. Running requests then get a few seconds to end before they are
    /// cancelled. When this returns, nothing of the server's uses the store, and the caller closes it.
    pub async fn run(self, store: Store, shutdown: impl Future<Output = ()>) {
        let cursors = Cursors::new(self.config.cursor_timeout);
        let closing = CancellationToken::new();
        let app = Arc::new(Shared {
            store,
            config: self.config,
            workers: Workers::new(),
            cursors,
            openapi: Default::default(),
            watches: Arc::new(Semaphore::new(limits::WATCHES)),
            refreshes: Arc::new(Semaphore::new(limits::WATCH_WORKERS)),
            closing: closing.clone(),
        });
        let router = routes::router(app.clone());
        let mut connections = JoinSet::new();
        let mut sweep = interval(Duration::from_secs(1));
        let mut shutdown = pin!(shutdown);
        loop {
            tokio::select! {
                () = &mut shutdown => break,
                _ = sweep.tick() => app.cursors.expire(),
                Some(_) = connections.join_next() => {}
                accepted = self.listener.accept() => match accepted {
                    Ok((socket, _)) => {
                        connections.spawn(connection::serve(socket, router.clone(), closing.child_token()));
                    }
                    // Most likely no file descriptor is free, which passes as connections close.
                    Err(error) => {
                        tracing::warn!("cannot accept a connection: {error}");
                        sleep(Duration::from_millis(100)).await;
                    }
                },
            }
        }
        drop(self.listener);
        closing.cancel();
        wind_down(&app, connections).await;
    }
}

async fn wind_down(app: &App, mut connections: JoinSet<()>) {
    if timeout(limits::SHUTDOWN_GRACE, all_closed(&mut connections)).await.is_err() {
        tracing::info!("cancelling the requests that still run");
        app.workers.cancel_all();
        let _ = timeout(limits::SHUTDOWN_REPLY, all_closed(&mut connections)).await;
        connections.shutdown().await;
    }
    app.workers.finish().await;
    app.cursors.close_where(|_| true);
}

async fn all_closed(connections: &mut JoinSet<()>) {
    while connections.join_next().await.is_some() {}
}
