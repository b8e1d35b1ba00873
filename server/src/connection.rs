//! One connection, from its first byte to its close.

use std::{io, pin::pin};

use axum::Router;
use hyper::server::conn::http1;
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    service::TowerToHyperService,
};
use socket2::{SockRef, TcpKeepalive};
use tokio::{io::AsyncWriteExt, net::TcpStream, time::timeout};
use tokio_util::sync::CancellationToken;

use crate::limits;

/// Answers requests until the client leaves or, once `closing` is set, the current request ends.
/// When the client leaves, hyper drops the running handler, which cancels its work.
pub async fn serve(mut socket: TcpStream, router: Router, closing: CancellationToken) {
    if let Err(error) = tune(&socket) {
        tracing::debug!("cannot set the options of a socket: {error}");
    }
    let outcome = {
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(limits::HEADER_WAIT)
                .serve_connection(TokioIo::new(&mut socket), TowerToHyperService::new(router))
        );
        match closing.run_until_cancelled(connection.as_mut()).await {
            Some(outcome) => outcome,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        }
    };
    match outcome {
        Ok(()) => _ = closing.run_until_cancelled(timeout(limits::LINGER, linger(socket))).await,
        Err(error) => tracing::debug!("a connection ended early: {error}"),
    }
}

/// Makes the system notice a client that vanished or stopped reading, so that it holds no snapshot.
fn tune(socket: &TcpStream) -> io::Result<()> {
    socket.set_nodelay(true)?;
    let socket = SockRef::from(socket);
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(limits::STALL))?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(limits::STALL))
}

/// Closing a socket with unread input resets it, and a client that was still sending a refused load
/// would see that instead of the error. So the rest is read first.
async fn linger(mut socket: TcpStream) -> io::Result<u64> {
    socket.shutdown().await?;
    tokio::io::copy(&mut socket, &mut tokio::io::sink()).await
}
