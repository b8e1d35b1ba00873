//! One method for each route.

use std::{net::IpAddr, time::Duration};

use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use reqwest::{
    Body, Method, RequestBuilder, Response, Url,
    header::{ACCEPT, AUTHORIZATION, HeaderValue},
    redirect,
};
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};
use tokio::io::AsyncRead;
use tokio_util::io::ReaderStream;

use crate::{
    error::{Error, Result, ServerError},
    explanation::Explanation,
    lines::Lines,
    reply::{Cursor, Info, Loaded, Reply, Updated},
    request::{Export, Load, Query, Update},
    stream::Answers,
    watch::Watch,
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Less than the server's, so that no request is sent on a connection that the server is closing.
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);
const LOAD_CHUNK: usize = 256 << 10;

/// One database on one server. Clones share their connections.
#[derive(Clone, Debug)]
pub struct Client {
    http: reqwest::Client,
    url: Url,
    authorization: Option<HeaderValue>,
    database: String,
}

impl Client {
    /// A client of the database `default`. A bare `host:port` means `http://`. Nothing is sent yet.
    pub fn new(url: &str) -> Result<Client> {
        let whole = if url.contains("://") { url.to_owned() } else { format!("http://{url}") };
        let parsed = Url::parse(&whole).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = parsed
            .ok_or_else(|| Error::Invalid(format!("{url:?} is not a URL such as http://127.0.0.1:7437")))?;
        let builder = reqwest::Client::builder()
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_idle_timeout(IDLE_TIMEOUT)
            .redirect(redirect::Policy::none());
        // A proxy from the environment has a loopback of its own.
        let builder = if is_loopback(&url) { builder.no_proxy() } else { builder };
        let http = builder.build().map_err(Error::transport)?;
        Ok(Client { http, url, authorization: None, database: "default".to_owned() })
    }

    /// Sends a token with each request.
    pub fn with_token(mut self, token: &str) -> Result<Client> {
        let header = HeaderValue::try_from(format!("Bearer {}", token.trim()));
        let mut header = header.map_err(|_| Error::Invalid("a token must be printable ASCII".to_owned()))?;
        header.set_sensitive(true);
        self.authorization = Some(header);
        Ok(self)
    }

    /// A client of another database on the same server.
    pub fn database(&self, name: &str) -> Result<Client> {
        let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-');
        if !(1..=64).contains(&name.len()) || !name.bytes().all(is_allowed) {
            return Err(Error::Invalid(format!(
                "{name:?} is not a database's name, which is 1 to 64 of a-z 0-9 _ -"
            )));
        }
        Ok(Client { database: name.to_owned(), ..self.clone() })
    }

    /// Succeeds if the server is ready.
    pub async fn health(&self) -> Result<()> {
        receive(self.request(Method::GET, ["health"])).await.map(|IgnoredAny| ())
    }

    /// The names of the databases that this client may use.
    pub async fn databases(&self) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct List {
            databases: Vec<String>,
        }
        receive(self.request(Method::GET, ["v1", "db"])).await.map(|List { databases }| databases)
    }

    /// Creates this client's database. False if it was there already.
    pub async fn create_database(&self) -> Result<bool> {
        #[derive(Deserialize)]
        struct Created {
            created: bool,
        }
        receive(self.route(Method::PUT, &[])).await.map(|Created { created }| created)
    }

    /// Drops this client's database with all that it holds. `default` is emptied and stays.
    pub async fn drop_database(&self) -> Result<()> {
        receive(self.route(Method::DELETE, &[])).await.map(|IgnoredAny| ())
    }

    /// The database's predicates and sources.
    pub async fn info(&self) -> Result<Info> {
        receive(self.route(Method::GET, &[])).await
    }

    /// Runs a query as one transaction, and gives its first page of answers.
    pub async fn query(&self, query: impl Into<Query>) -> Result<Reply> {
        receive(self.route(Method::POST, &["query"]).json(&query.into())).await
    }

    /// The page after the one that came with this cursor. With no `limit`, the query's holds.
    pub async fn next_page(&self, cursor: &Cursor, limit: Option<usize>) -> Result<Reply> {
        receive(self.route(Method::POST, &["cursors", &cursor.0]).json(&serde_json::json!({"limit": limit})))
            .await
    }

    /// Frees a cursor whose remaining answers are not wanted.
    pub async fn close(&self, cursor: &Cursor) -> Result<()> {
        receive(self.route(Method::DELETE, &["cursors", &cursor.0])).await.map(|IgnoredAny| ())
    }

    /// Runs a query and gives its answers as they are found. It may write only with `commit(false)`.
    pub async fn stream(&self, query: impl Into<Query>) -> Result<Answers> {
        let request = self.route(Method::POST, &["query"]).header(ACCEPT, "application/x-ndjson");
        send(request.json(&query.into())).await.map(Answers::new)
    }

    /// Proves the query's first answer, or says where each clause failed. It commits nothing.
    pub async fn why(&self, query: impl Into<Query>) -> Result<Explanation> {
        self.why_to_depth(query, usize::MAX).await
    }

    /// The same, without the nodes that have more than `max_depth` above them.
    pub async fn why_to_depth(&self, query: impl Into<Query>, max_depth: usize) -> Result<Explanation> {
        let request =
            self.route(Method::POST, &["why"]).query(&[("flat", true)]).query(&[("max_depth", max_depth)]);
        receive(request.json(&query.into())).await
    }

    /// Follows the set of a query's answers as commits change it.
    pub async fn watch(&self, query: impl Into<Query>) -> Result<Watch> {
        let parameters = query.into().to_parameters().map_err(|error| Error::Invalid(error.to_string()))?;
        send(self.route(Method::GET, &["watch"]).query(&parameters)).await.map(Lines::new).map(Watch)
    }

    /// Retracts and asserts clauses in one transaction.
    pub async fn update(&self, update: Update) -> Result<Updated> {
        receive(self.route(Method::POST, &["update"]).json(&update)).await
    }

    /// Streams a file of any size, gzip or not, into the database. All of it is stored, or none.
    pub async fn load(&self, input: impl AsyncRead + Send + 'static, load: Load) -> Result<Loaded> {
        let body = Body::wrap_stream(ReaderStream::with_capacity(input, LOAD_CHUNK));
        receive(self.route(Method::POST, &["load"]).query(&load).body(body)).await
    }

    /// The chunks of an export from one snapshot. One that is cut short ends with an error.
    pub async fn export(&self, export: Export) -> Result<impl Stream<Item = Result<Bytes>> + Unpin + use<>> {
        let response = send(self.route(Method::GET, &["export"]).query(&export)).await?;
        Ok(response.bytes_stream().map_err(Error::transport))
    }

    fn route(&self, method: Method, path: &[&str]) -> RequestBuilder {
        self.request(method, ["v1", "db", &self.database].iter().chain(path))
    }

    fn request(&self, method: Method, path: impl IntoIterator<Item: AsRef<str>>) -> RequestBuilder {
        let mut url = self.url.clone();
        url.path_segments_mut().expect("an HTTP URL has a path").pop_if_empty().extend(path);
        let request = self.http.request(method, url);
        match &self.authorization {
            Some(authorization) => request.header(AUTHORIZATION, authorization),
            None => request,
        }
    }
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

async fn send(request: RequestBuilder) -> Result<Response> {
    #[derive(Deserialize)]
    struct Refusal {
        error: Box<ServerError>,
    }
    let response = request.send().await.map_err(Error::transport)?;
    let status = response.status();
    if status.is_success() {
        return Ok(response);
    }
    Err(match serde_json::from_slice(&response.bytes().await.map_err(Error::transport)?) {
        Ok(Refusal { error }) => Error::Server(error),
        Err(_) => Error::Broken(format!("the status {status} came from something that is not Hornbase")),
    })
}

async fn receive<T: DeserializeOwned>(request: RequestBuilder) -> Result<T> {
    let body = send(request).await?.bytes().await.map_err(Error::transport)?;
    serde_json::from_slice(&body).map_err(Error::unreadable)
}
