//! A socket that gives up on a client that takes nothing of its reply, which may hold memory and a snapshot.
//!
//! It also keeps a part of a reply from passing for the whole. Under HTTP/1.0 a reply of unknown length ends
//! with the connection (RFC 9112, 6.3), and nginx speaks that to its upstream by default. From the first byte
//! of such a reply to its last, closing the socket resets it. The system does that even if the process is killed.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use socket2::{SockRef, TcpKeepalive};
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf},
    net::TcpStream,
    time::{Sleep, sleep},
};

/// After this much silence the system checks that the client is still there.
const KEEPALIVE: Duration = Duration::from_secs(60);

pub struct Socket {
    stream: TcpStream,
    patience: Duration,
    /// Runs while the client leaves no room for a write.
    stall: Option<Pin<Box<Sleep>>>,
    framing: Framing,
    resets_on_close: bool,
}

/// Tells a socket that the reply which comes next has no end but that of the connection.
#[derive(Clone, Default)]
pub struct Framing(Arc<AtomicBool>);

impl Framing {
    pub fn end_by_closing(&self) {
        self.0.store(true, Relaxed);
    }
}

impl Socket {
    pub fn new(stream: TcpStream, patience: Duration, framing: Framing) -> Socket {
        if let Err(error) = tune(&stream, patience) {
            tracing::debug!("cannot set the options of a socket: {error}");
        }
        Socket { stream, patience, stall: None, framing, resets_on_close: false }
    }

    /// The next byte, which is left to be read.
    pub async fn peek(&self) -> io::Result<Option<u8>> {
        let mut byte = [0];
        Ok((self.stream.peek(&mut byte).await? > 0).then_some(byte[0]))
    }

    /// Closing a socket with unread input resets it, and a client that was still sending a refused load
    /// would see that instead of the error. So the rest is read first.
    pub async fn linger(mut self) -> io::Result<u64> {
        self.shutdown().await?;
        tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
    }

    fn reset_on_close(&mut self, resets: bool) -> io::Result<()> {
        if self.resets_on_close != resets {
            SockRef::from(&self.stream).set_linger(resets.then_some(Duration::ZERO))?;
            self.resets_on_close = resets;
        }
        Ok(())
    }

    fn before_write(&mut self) -> io::Result<()> {
        if self.framing.0.load(Relaxed) { self.reset_on_close(true) } else { Ok(()) }
    }

    fn timed(
        &mut self,
        context: &mut Context<'_>,
        write: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if write.is_ready() {
            self.stall = None;
            return write;
        }
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(self.patience))).as_mut().poll(context));
        // A reset frees what the system has buffered, too.
        self.reset_on_close(true)?;
        Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, "the client stopped reading")))
    }
}

/// Makes the system notice a client that vanished.
#[cfg_attr(not(target_os = "linux"), expect(unused_variables))]
fn tune(stream: &TcpStream, patience: Duration) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let socket = SockRef::from(stream);
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
    #[cfg(target_os = "linux")]
    socket.set_tcp_user_timeout(Some(patience.max(2 * KEEPALIVE)))?;
    Ok(())
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.before_write()?;
        let write = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.timed(context, write)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.before_write()?;
        let write = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.timed(context, write)
    }

    /// Otherwise hyper would copy each reply to a buffer of its own, out of the budget's sight.
    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    /// hyper shuts a connection down only after whole replies, and otherwise drops it.
    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.reset_on_close(false)?;
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
