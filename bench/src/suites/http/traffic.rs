//! Keeps several connections busy from one thread. It shares the cores with the server that it measures,
//! so it does little: requests are made beforehand, and a reply is only compared.

use std::{
    cell::Cell,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use futures_util::future::try_join_all;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

pub const CONNECTIONS: usize = 16;

/// A request, and how the body of its reply must begin, blanks apart.
pub struct Exchange {
    request: Vec<u8>,
    expected: Vec<u8>,
}

impl Exchange {
    pub fn post(route: &str, body: &str, expected: &str) -> Exchange {
        let headers =
            format!("Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {}", body.len());
        let request = format!(
            "POST /v1/db/default/{route} HTTP/1.1\r\n{headers}\r\nConnection: keep-alive\r\n\r\n{body}"
        );
        Exchange { request: request.into(), expected: unspaced(expected.as_bytes()).collect() }
    }
}

fn unspaced(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().copied().filter(|byte| !byte.is_ascii_whitespace())
}

/// One server, and the exchanges that it is taken through, round and round.
pub struct Traffic {
    address: String,
    exchanges: Vec<Exchange>,
    pub sent: Cell<usize>,
}

impl Traffic {
    pub fn new(address: &str, exchanges: impl Iterator<Item = Exchange>) -> Traffic {
        Traffic { address: address.to_owned(), exchanges: exchanges.collect(), sent: Cell::new(0) }
    }

    /// Goes on for a time, and gives the seconds for each exchange.
    pub fn run_for(&self, time: Duration) -> Result<f64> {
        self.run(|began| began.elapsed() < time)
    }

    /// Goes on until each exchange has been made once.
    pub fn run_through(&self) -> Result<f64> {
        self.run(|_| self.sent.get() < self.exchanges.len())
    }

    fn run(&self, goes_on: impl Fn(Instant) -> bool) -> Result<f64> {
        tokio::runtime::Builder::new_current_thread().enable_io().build()?.block_on(async {
            let sockets = try_join_all((0..CONNECTIONS).map(|_| TcpStream::connect(&self.address))).await?;
            let (began, before) = (Instant::now(), self.sent.get());
            try_join_all(sockets.into_iter().map(|socket| self.converse(socket, || goes_on(began)))).await?;
            Ok(began.elapsed().as_secs_f64() / (self.sent.get() - before) as f64)
        })
    }

    async fn converse(&self, mut socket: TcpStream, goes_on: impl Fn() -> bool) -> Result<()> {
        socket.set_nodelay(true)?;
        let mut reply = Vec::with_capacity(4096);
        while goes_on() {
            let Exchange { request, expected } =
                &self.exchanges[self.sent.replace(self.sent.get() + 1) % self.exchanges.len()];
            socket.write_all(request).await?;
            reply.clear();
            let body = loop {
                ensure!(socket.read_buf(&mut reply).await? > 0, "{} closed a connection", self.address);
                if let Some(start) = start_of_whole_body(&reply)? {
                    break &reply[start..];
                }
            };
            let is_right = unspaced(body).take(expected.len()).eq(expected.iter().copied());
            let text = String::from_utf8_lossy;
            ensure!(reply.starts_with(b"HTTP/1.1 200") && is_right, "{} got {}", text(request), text(&reply));
        }
        Ok(())
    }
}

/// None if more is to come.
fn start_of_whole_body(reply: &[u8]) -> Result<Option<usize>> {
    let mut headers = [httparse::EMPTY_HEADER; 16];
    let mut head = httparse::Response::new(&mut headers);
    let httparse::Status::Complete(start) = head.parse(reply)? else { return Ok(None) };
    let length = head.headers.iter().find(|header| header.name.eq_ignore_ascii_case("content-length"));
    let length: usize = str::from_utf8(length.context("a reply has no length")?.value)?.parse()?;
    Ok((reply.len() >= start + length).then_some(start))
}
