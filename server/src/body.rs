//! Request bodies: whole, as JSON, or as a stream for the engine to read.

use std::{
    io::{self, Read},
    time::Duration,
};

use axum::body::{Body, BodyDataStream, HttpBody};
use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use hornbase_engine::{Code, Error, Result};
use serde::de::DeserializeOwned;
use tokio::{runtime::Handle, time::timeout};

use crate::{budget, gzip, limits, reply::bad_request, semaphore::Permit, state::App};

/// About how many bytes of memory each byte of JSON can become when it is parsed.
const GROWTH: usize = 8;

/// Reads a JSON body, gzip or not, which counts against the budget until it is dropped. The content type is
/// not looked at, since `curl -d` calls everything a form.
pub async fn collect(app: &App, body: Body) -> Result<Bytes> {
    let bytes = collect_plain(app, body).await?;
    if gzip::is_packed(&bytes) {
        return Box::pin(collect_plain(app, gzip::unpacked(bytes))).await;
    }
    Ok(bytes)
}

async fn collect_plain(app: &App, body: Body) -> Result<Bytes> {
    let most = limits::json_body(app.store.query_memory());
    let too_large = || {
        let message = format!("a JSON request may hold at most {} MiB", most >> 20);
        Error::new(Code::TooLarge, message).with_hint("the load route takes data of any size")
    };
    if body.size_hint().lower() > most as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut bytes, mut claim) = (body.into_data_stream(), Vec::new(), app.budget.claim());
    let gather = async {
        while let Some(chunk) =
            chunks.next().await.transpose().map_err(|error| bad_request(broke_off(error)))?
        {
            match bytes.len() + chunk.len() {
                length if length > most => return Err(too_large()),
                length if length > budget::FREE => claim.cover(GROWTH * length)?,
                _ => {}
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok(())
    };
    // One deadline for all of it, or a trickle would keep its claim for ever.
    let patience = app.config.client_timeout;
    let late = |_| bad_request(format!("the request's body did not arrive within {patience:?}"));
    timeout(patience, gather).await.map_err(late)??;
    Ok(claim.attach(bytes))
}

fn broke_off(error: axum::Error) -> String {
    format!("the request's body broke off: {error}")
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

/// A body of any size, for a blocking thread to read. Past its beginning, nothing is taken from the socket
/// until it is asked for.
pub struct Reader {
    runtime: Handle,
    chunks: BodyDataStream,
    patience: Duration,
    current: Bytes,
    /// None while more may come. After an error a body just ends, and half a file must never pass for a
    /// whole one, so the error is kept.
    ending: Option<Result<(), String>>,
    _permit: Option<Permit>,
}

impl Reader {
    /// Waits for the body's beginning, so that a client that stalls early, or sends little, keeps no thread.
    pub async fn new(app: &App, body: Body) -> Result<Reader> {
        let mut reader = Reader {
            runtime: Handle::current(),
            chunks: body.into_data_stream(),
            patience: app.config.client_timeout,
            current: Bytes::new(),
            ending: None,
            _permit: None,
        };
        let mut beginning = Vec::new();
        while reader.ending.is_none() && beginning.len() < budget::FREE {
            beginning.extend_from_slice(&reader.receive().await);
        }
        reader.current = beginning.into();
        if reader.ending.is_none() {
            reader._permit = Some(app.uploads.take_soon().await?);
        }
        Ok(reader)
    }

    /// The next bytes. There are none at the end.
    async fn receive(&mut self) -> Bytes {
        self.ending = Some(match timeout(self.patience, self.chunks.next()).await {
            Ok(Some(Ok(chunk))) => return chunk,
            Ok(None) => Ok(()),
            Ok(Some(Err(error))) => Err(broke_off(error)),
            Err(_) => Err(format!("the request's body stopped for {:?}", self.patience)),
        });
        Bytes::new()
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.is_empty() {
            match &self.ending {
                None => self.current = self.runtime.clone().block_on(self.receive()),
                Some(ending) => return ending.clone().map(|()| 0).map_err(io::Error::other),
            }
        }
        (&mut self.current).reader().read(buffer)
    }
}
