//! One connection, from its first byte to its close.

use std::{convert::Infallible, io, net::SocketAddr, pin::pin, time::Duration};

use futures_util::FutureExt;
use hyper::{
    Request, Version,
    body::{Body, Incoming},
    server::conn::http1,
    service::service_fn,
};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};
use tokio_util::sync::CancellationToken;

use crate::{
    gate::{Gate, Peer},
    limits, reply,
    semaphore::Permit,
    socket::{Framing, Socket},
    tls::Tls,
};

/// The first byte that a client of TLS sends.
const HANDSHAKE: u8 = 0x16;

pub struct Connection {
    gate: Gate,
    peer: Peer,
    /// The time for a handshake, for a request's headers, and for the rest of a refused request.
    wait: Duration,
    closing: CancellationToken,
    framing: Framing,
    _permit: Permit,
}

impl Connection {
    /// None if there is not even room to tell the client that there is no room.
    pub fn admit(gate: &Gate, address: SocketAddr) -> Option<Connection> {
        let app = gate.app();
        let (permit, is_surplus, wait) = match app.connections.take() {
            Ok(permit) => (permit, false, limits::HEADER_WAIT),
            Err(_) => (app.surplus_connections.take().ok()?, true, limits::SURPLUS_WAIT),
        };
        Some(Connection {
            gate: gate.clone(),
            peer: Peer { address, is_surplus },
            wait: wait.min(app.config.client_timeout),
            closing: app.closing.child_token(),
            framing: Framing::default(),
            _permit: permit,
        })
    }

    /// Answers requests until the client leaves or, once the server is closing, the current request ends.
    /// When the client leaves, hyper drops the running handler, which cancels its work.
    pub async fn serve(self, stream: TcpStream) {
        let config = &self.gate.app().config;
        let mut socket = Socket::new(stream, config.client_timeout, self.framing.clone());
        let outcome = match &config.tls {
            // Boxed, as the state of TLS is large and most servers have none.
            Some(tls) => Box::pin(self.speak_tls(tls, &mut socket)).await,
            None => self.speak(&mut socket).await,
        };
        match outcome {
            Ok(()) => _ = self.in_time(socket.linger()).await,
            Err(error) => tracing::debug!(peer = %self.peer.address, "a connection ended early: {error}"),
        }
    }

    async fn speak_tls(&self, tls: &Tls, socket: &mut Socket) -> io::Result<()> {
        if self.in_time(socket.peek()).await? == Some(HANDSHAKE) {
            return self.speak(self.in_time(tls.0.accept(socket)).await?).await;
        }
        let body = reply::wrapped("error", &reply::bad_request("this server speaks TLS: use https://"));
        let head =
            format!("content-type: {}\r\ncontent-length: {}\r\nconnection: close", reply::JSON, body.len());
        socket.write_all(format!("HTTP/1.1 400 Bad Request\r\n{head}\r\n\r\n{body}").as_bytes()).await
    }

    async fn speak(&self, stream: impl AsyncRead + AsyncWrite + Unpin) -> io::Result<()> {
        let service = service_fn(|request: Request<Incoming>| {
            let lacks_chunks = request.version() == Version::HTTP_10;
            self.gate.answer(request, self.peer).map(move |response| {
                if lacks_chunks && response.body().size_hint().exact().is_none() {
                    self.framing.end_by_closing();
                }
                Ok::<_, Infallible>(response)
            })
        });
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(self.wait)
                .max_buf_size(limits::HEAD)
                .keep_alive(!self.peer.is_surplus)
                .serve_connection(TokioIo::new(stream), service)
        );
        let outcome = match self.closing.run_until_cancelled(connection.as_mut()).await {
            Some(outcome) => outcome,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        };
        match outcome {
            // hyper has sent a refusal, which the client should get to read.
            Err(error) if error.is_parse() => Ok(()),
            outcome => outcome.map_err(io::Error::other),
        }
    }

    async fn in_time<T>(&self, step: impl Future<Output = io::Result<T>>) -> io::Result<T> {
        self.closing
            .run_until_cancelled(timeout(self.wait, step))
            .await
            .ok_or(io::ErrorKind::Interrupted)??
    }
}
