//! A request in a form that can be sent to one server after another.

use std::{
    io,
    pin::Pin,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use futures_util::{TryStreamExt, stream};
use reqwest::{Method, RequestBuilder, Url, header};
use serde::Serialize;
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use crate::{
    error::{Error, Result},
    servers::Server,
};

const UPLOAD_CHUNK: usize = 256 << 10;

pub(crate) struct Call {
    method: Method,
    path: Vec<String>,
    parameters: Vec<(String, String)>,
    body: Body,
    accept: Option<&'static str>,
    wants_end_mark: bool,
    /// Whether it may change anything.
    pub writes: bool,
    /// The one server that can answer it.
    pub server: Option<Url>,
    /// Whether it may give the server less time to catch up than the server allows.
    pub is_hurried: bool,
}

enum Body {
    Empty,
    Json(Bytes),
    Upload(Upload),
}

/// Taken only when a connection first asks for bytes, so it outlasts a server that cannot be reached.
type Upload = Arc<Mutex<Option<Pin<Box<dyn AsyncRead + Send>>>>>;

impl Call {
    pub fn new<'a>(method: Method, path: impl IntoIterator<Item = &'a str>) -> Call {
        Call {
            writes: method != Method::GET,
            method,
            path: path.into_iter().map(String::from).collect(),
            parameters: Vec::new(),
            body: Body::Empty,
            accept: None,
            wants_end_mark: false,
            server: None,
            is_hurried: false,
        }
    }

    pub fn parameters(mut self, pairs: impl IntoIterator<Item = (impl ToString, impl ToString)>) -> Call {
        self.parameters.extend(pairs.into_iter().map(|(name, value)| (name.to_string(), value.to_string())));
        self
    }

    pub fn json(self, body: &impl Serialize) -> Result<Call> {
        Ok(Call { body: Body::Json(serde_json::to_vec(body).map_err(Error::unsendable)?.into()), ..self })
    }

    pub fn upload(self, input: impl AsyncRead + Send + 'static) -> Call {
        Call { body: Body::Upload(Arc::new(Mutex::new(Some(Box::pin(input))))), ..self }
    }

    pub fn accept(self, media_type: &'static str) -> Call {
        Call { accept: Some(media_type), ..self }
    }

    /// Asks for the mark that [`Body`](crate::body::Body) looks for. A server that has none ignores this.
    pub fn with_end_mark(self) -> Call {
        Call { wants_end_mark: true, ..self }
    }

    pub fn writes(self, writes: bool) -> Call {
        Call { writes, ..self }
    }

    pub fn is_upload(&self) -> bool {
        matches!(self.body, Body::Upload(_))
    }

    /// Whether part of its body has been read, and cannot be had again.
    pub fn is_spent(&self) -> bool {
        matches!(&self.body, Body::Upload(input) if input.lock().is_ok_and(|input| input.is_none()))
    }

    pub fn request_to(&self, server: &Server) -> RequestBuilder {
        let mut url = server.url.clone();
        url.path_segments_mut().expect("an HTTP URL has a path").pop_if_empty().extend(&self.path);
        let mut request = server.http.request(self.method.clone(), url).query(&self.parameters);
        if let Some(media_type) = self.accept {
            request = request.header(header::ACCEPT, media_type);
        }
        if self.wants_end_mark {
            request = request.header("prefer", "end-mark");
        }
        match &self.body {
            Body::Empty => request,
            Body::Json(json) => request.header(header::CONTENT_TYPE, "application/json").body(json.clone()),
            Body::Upload(input) => request.body(lazily(input.clone())),
        }
    }
}

fn lazily(upload: Upload) -> reqwest::Body {
    let take = async move {
        // An empty body in its place would be stored as if it were the file.
        let input = upload.lock().ok().and_then(|mut input| input.take());
        let input = input.ok_or_else(|| io::Error::other("the file has been sent to another server"))?;
        io::Result::Ok(ReaderStream::with_capacity(input, UPLOAD_CHUNK))
    };
    reqwest::Body::wrap_stream(stream::once(take).try_flatten())
}
