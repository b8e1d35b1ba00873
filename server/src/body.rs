//! Request bodies: whole, as JSON, or as a stream for the engine to read.

use std::io::{self, Read};

use axum::body::{Body, BodyDataStream, HttpBody};
use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use hornbase_engine::{Code, Error, Result};
use serde::de::DeserializeOwned;
use tokio::{runtime::Handle, time::timeout};

use crate::{limits, reply::bad_request};

/// Reads a JSON body. The content type is not looked at, since `curl -d` calls everything a form.
pub async fn collect(body: Body) -> Result<Vec<u8>> {
    let too_large = || {
        let message = format!("a JSON request may hold at most {} MiB", limits::JSON_BODY >> 20);
        Error::new(Code::TooLarge, message).with_hint("the load route takes data of any size")
    };
    if body.size_hint().lower() > limits::JSON_BODY as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    while let Some(chunk) = next_chunk(&mut chunks).await.map_err(|error| bad_request(error.to_string()))? {
        if bytes.len() + chunk.len() > limits::JSON_BODY {
            return Err(too_large());
        }
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

async fn next_chunk(chunks: &mut BodyDataStream) -> io::Result<Option<Bytes>> {
    let stalled = |_| {
        let message = format!("the request's body stopped for {} seconds", limits::STALL.as_secs());
        io::Error::new(io::ErrorKind::TimedOut, message)
    };
    let chunk = timeout(limits::STALL, chunks.next()).await.map_err(stalled)?;
    chunk.transpose().map_err(|error| io::Error::other(format!("the request's body broke off: {error}")))
}

/// Reads a JSON object. `example` is a valid one, for the hint.
pub fn parse<T: DeserializeOwned>(bytes: &[u8], example: &str) -> Result<T> {
    // Windows tools put a byte-order mark before UTF-8.
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    // Left to itself, serde would take an array as the fields in order.
    let parsed = if bytes.trim_ascii_start().starts_with(b"{") {
        serde_json::from_slice(bytes).map_err(|error| explain::<T>(bytes, &error))
    } else {
        Err(bad_request("the body must be a JSON object"))
    };
    parsed.map_err(|error| error.with_hint(format!("a request looks like {example}")))
}

/// Parses again to find the field at fault, which keeps that bookkeeping off the path of good requests.
fn explain<T: DeserializeOwned>(bytes: &[u8], error: &serde_json::Error) -> Error {
    if !error.is_data() {
        return bad_request(format!("the body is not valid JSON: {error}"));
    }
    let tracked = serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_slice(bytes));
    match tracked.err().filter(|tracked| tracked.path().iter().len() > 0) {
        Some(tracked) => bad_request(format!("field `{}`: {error}", tracked.path())),
        None => bad_request(error.to_string()),
    }
}

/// A body for a blocking thread to read. Nothing is taken from the socket until it is asked for.
pub struct Reader {
    runtime: Handle,
    chunks: BodyDataStream,
    current: Bytes,
    broken: bool,
}

impl Reader {
    pub fn new(body: Body) -> Reader {
        Reader {
            runtime: Handle::current(),
            chunks: body.into_data_stream(),
            current: Bytes::new(),
            broken: false,
        }
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // After its error a body just ends, and half a file must never pass for a whole one.
        if self.broken {
            return Err(io::Error::other("the request's body broke off"));
        }
        while self.current.is_empty() {
            match self.runtime.block_on(next_chunk(&mut self.chunks)).inspect_err(|_| self.broken = true)? {
                Some(chunk) => self.current = chunk,
                None => return Ok(0),
            }
        }
        (&mut self.current).reader().read(buffer)
    }
}
