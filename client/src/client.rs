//! One method for each route.

use std::{sync::Arc, time::Duration};

use reqwest::{Certificate, Method, header::HeaderValue};
use serde::{Deserialize, de::IgnoredAny};
use tokio::io::AsyncRead;

use crate::{
    call::Call,
    download::Download,
    error::{Error, Result},
    explanation::Explanation,
    link::Link,
    reply::{Cursor, Info, Loaded, Reply, Restored, Updated},
    request::{Export, Load, Query, Update},
    servers::Servers,
    stream::Answers,
    watch::Watch,
};

/// One database, on one server or on several that share a store.
///
/// Clones, and clients made with [`database`](Client::database), share their connections, their choice of
/// server and the generations that they have seen.
#[derive(Clone, Debug)]
pub struct Client(Link);

/// Making a client. Nothing is sent yet.
impl Client {
    /// A client of the database `default`. A bare `host:port` means `http://`.
    pub fn new(url: &str) -> Result<Client> {
        Client::from_urls([url])
    }

    /// A client of [several servers](crate#several-servers) that share one store. It starts with the first.
    ///
    /// ```
    /// use hornbase_client::Client;
    ///
    /// let shop = Client::from_urls(["https://a.example:7437", "https://b.example:7437"])?
    ///     .with_token("b27e41")?
    ///     .with_timeout(std::time::Duration::from_secs(40))
    ///     .database("shop")?;
    /// # hornbase_client::Result::Ok(())
    /// ```
    pub fn from_urls(urls: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Client> {
        Ok(Client(Link::new(Servers::new(urls, &[])?)))
    }

    /// Sends a token with each request.
    pub fn with_token(mut self, token: &str) -> Result<Client> {
        let header = HeaderValue::try_from(format!("Bearer {}", token.trim()));
        let mut header = header.map_err(|_| Error::Invalid("a token must be printable ASCII".to_owned()))?;
        header.set_sensitive(true);
        self.0.authorization = Some(header);
        Ok(self)
    }

    /// Trusts the certificates in this PEM text for `https`, instead of the public authorities.
    pub fn with_ca_certificates(mut self, pem: &[u8]) -> Result<Client> {
        let authorities = Certificate::from_pem_bundle(pem).ok().filter(|found| !found.is_empty());
        let authorities =
            authorities.ok_or_else(|| Error::Invalid("expected certificates in PEM form".to_owned()))?;
        self.0.servers =
            Arc::new(Servers::new(self.0.servers.in_turn().map(|server| &server.url), &authorities)?);
        Ok(self)
    }

    /// Counts a server as failed if it takes longer than this to reply, or to begin a stream. Left out,
    /// there is no limit. Make it longer than the server's `--timeout`. Loads and restores are not timed.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Client {
        self.0.timeout = Some(timeout);
        self
    }

    /// A client of another database on the same servers.
    pub fn database(&self, name: &str) -> Result<Client> {
        let is_allowed = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-');
        if !(1..=64).contains(&name.len()) || !name.bytes().all(is_allowed) {
            return Err(Error::Invalid(format!(
                "{name:?} is not a database's name, which is 1 to 64 of a-z 0-9 _ -"
            )));
        }
        let mut other = self.clone();
        other.0.database = name.to_owned();
        Ok(other)
    }
}

/// Asking.
impl Client {
    /// Runs a query as one transaction, and gives its first page of answers.
    pub async fn query(&self, query: impl Into<Query>) -> Result<Reply> {
        let query = query.into();
        let writes = query.commits();
        self.page(self.asking("query", query)?.writes(writes)).await
    }

    /// The page after the one that came with this cursor. With no `limit`, the query's holds.
    ///
    /// A cursor lives on the server that made it, and is lost with that server.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
    /// # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
    /// # use hornbase_client::*; let client = Client::new(&url)?;
    /// let mut page = client.query(Query::new("between(1, 5, N)").limit(2).cursor(true)).await?;
    /// while let Some(cursor) = &page.cursor {
    ///     page = client.next_page(cursor, None).await?;
    /// }
    /// assert_eq!(page.answers[0]["N"].to_string(), "5");
    /// # Ok(()) }
    /// ```
    pub async fn next_page(&self, cursor: &Cursor, limit: Option<usize>) -> Result<Reply> {
        self.page(self.at_cursor(Method::POST, cursor).json(&serde_json::json!({"limit": limit}))?).await
    }

    /// Frees a cursor whose remaining answers are not wanted.
    pub async fn close(&self, cursor: &Cursor) -> Result<()> {
        self.0.receive(self.at_cursor(Method::DELETE, cursor)).await.map(|(IgnoredAny, _)| ())
    }

    /// Runs a query and gives its answers as they are found. It may write only with `commit(false)`.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
    /// # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
    /// # use hornbase_client::*; let client = Client::new(&url)?;
    /// let mut answers = client.stream("between(1, inf, N), N mod 7 =:= 0").await?;
    /// assert_eq!(answers.next().await?.unwrap()["N"].to_string(), "7");
    /// # Ok(()) }
    /// ```
    pub async fn stream(&self, query: impl Into<Query>) -> Result<Answers> {
        let (response, _) =
            self.0.open(self.asking("query", query.into())?.accept("application/x-ndjson")).await?;
        Ok(Answers::new(self.0.clone(), response))
    }

    /// Proves the query's first answer, or says where each clause failed. It commits nothing.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
    /// # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
    /// # use hornbase_client::*; let client = Client::new(&url)?;
    /// client.update(Update::new().assert("wet :- rain")).await?;
    /// let explained = client.why(Query::new("wet").assume("rain")).await?;
    /// let steps: Vec<_> = explained.proof.iter().map(|step| (step.depth, &*step.goal, &*step.by)).collect();
    /// assert_eq!(steps, [(0, "wet", "rule"), (1, "rain", "assumed")]);
    /// # Ok(()) }
    /// ```
    pub async fn why(&self, query: impl Into<Query>) -> Result<Explanation> {
        self.why_to_depth(query, usize::MAX).await
    }

    /// Like [`why`](Self::why), but without the nodes that have more than `max_depth` above them.
    pub async fn why_to_depth(&self, query: impl Into<Query>, max_depth: usize) -> Result<Explanation> {
        let call = self.asking("why", query.into())?;
        self.0.reply(call.parameters([("flat", true)]).parameters([("max_depth", max_depth)])).await
    }

    /// Follows the set of a query's answers as commits change it.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
    /// # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
    /// # use hornbase_client::*; let client = Client::new(&url)?;
    /// client.update(Update::new().assert("stock(tea, 4)")).await?;
    /// let mut watch = client.watch("stock(Item, N), N < 5").await?;
    /// assert_eq!(watch.next().await?.unwrap().added.len(), 1);
    ///
    /// client.update(Update::new().retract("stock(tea, _)").assert("stock(tea, 50)")).await?;
    /// assert_eq!(watch.next().await?.unwrap().removed[0]["Item"].to_string(), "tea");
    /// # Ok(()) }
    /// ```
    pub async fn watch(&self, query: impl Into<Query>) -> Result<Watch> {
        Watch::start(self.0.clone(), query.into()).await
    }

    fn asking(&self, route: &str, query: Query) -> Result<Call> {
        let mut call = self.0.route(Method::POST, &[route]).writes(false);
        call.is_hurried = query.has_timeout();
        call.json(&query.at_least(self.0.newest()))
    }

    fn at_cursor(&self, method: Method, cursor: &Cursor) -> Call {
        let mut call = self.0.route(method, &["cursors", &cursor.id]);
        call.server.clone_from(&cursor.server);
        call
    }

    async fn page(&self, call: Call) -> Result<Reply> {
        let (mut reply, server) = self.0.receive::<Reply>(call).await?;
        self.0.saw(reply.generation);
        if let Some(cursor) = &mut reply.cursor {
            cursor.server = Some(server);
        }
        Ok(reply)
    }
}

/// Moving data in and out.
impl Client {
    /// Retracts and asserts clauses in one transaction.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
    /// # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
    /// # use hornbase_client::*; let client = Client::new(&url)?;
    /// let read = client.info().await?.generation;
    /// let update = Update::new().assert(Term::compound("owner", ["Ann O'Neil"])).if_generation(read);
    /// assert_eq!(client.update(update.clone()).await?.asserted, 1);
    /// assert_eq!(client.update(update).await.unwrap_err().code(), Some("conflict"));
    /// # Ok(()) }
    /// ```
    pub async fn update(&self, update: Update) -> Result<Updated> {
        self.0.reply(self.0.route(Method::POST, &["update"]).json(&update)?).await
    }

    /// Streams a file of any size, gzip or not, into the database. All of it is stored, or none.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> hornbase_client::Result<()> {
    /// # let url = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/server.rs")).await;
    /// # use hornbase_client::*; let client = Client::new(&url)?;
    /// let table = "name,people\nAsh,120\n".as_bytes(); // or a tokio::fs::File
    /// client.load(table, Load::new().format("csv").predicate("town").source("towns")).await?;
    ///
    /// let lines = client.export(Export::new().format("csv").predicate("town")).await?.into_bytes().await?;
    /// assert!(String::from_utf8_lossy(&lines).contains("Ash,120"));
    /// # Ok(()) }
    /// ```
    pub async fn load(&self, input: impl AsyncRead + Send + 'static, load: Load) -> Result<Loaded> {
        self.0.reply(self.0.route(Method::POST, &["load"]).parameters(load.0).upload(input)).await
    }

    /// The database, or one predicate, as text.
    pub async fn export(&self, export: Export) -> Result<Download> {
        self.download(self.current(&["export"]).parameters(export.0)).await
    }

    /// The whole database, in the form that [`restore`](Client::restore) takes.
    pub async fn backup(&self) -> Result<Download> {
        self.download(self.current(&["backup"])).await.map(Download::of_backup)
    }

    /// Streams a backup into the database, which must be empty. All of it is stored, or none.
    pub async fn restore(&self, backup: impl AsyncRead + Send + 'static) -> Result<Restored> {
        self.0.reply(self.0.route(Method::POST, &["restore"]).upload(backup)).await
    }

    /// A read that the server answers only once it has all that this client has seen.
    fn current(&self, path: &[&str]) -> Call {
        self.0.route(Method::GET, path).parameters(self.0.newest().map(|newest| ("min_generation", newest)))
    }

    async fn download(&self, call: Call) -> Result<Download> {
        Download::new(self.0.open(call.with_end_mark()).await?.0)
            .inspect(|download| self.0.saw(download.generation()))
    }
}

/// Servers and their databases.
impl Client {
    /// Succeeds if a server is ready.
    pub async fn health(&self) -> Result<()> {
        self.0.receive(Call::new(Method::GET, ["health"])).await.map(|(IgnoredAny, _)| ())
    }

    /// The names of the databases that this client may use.
    pub async fn databases(&self) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct List {
            databases: Vec<String>,
        }
        self.0.receive(Call::new(Method::GET, ["v1", "db"])).await.map(|(List { databases }, _)| databases)
    }

    /// Creates this client's database. False if it was there already.
    pub async fn create_database(&self) -> Result<bool> {
        #[derive(Deserialize)]
        struct Created {
            created: bool,
            generation: u64,
        }
        let (Created { created, generation }, _) = self.0.receive(self.0.route(Method::PUT, &[])).await?;
        self.0.saw(generation);
        Ok(created)
    }

    /// Drops this client's database with all that it holds. `default` is emptied and stays.
    pub async fn drop_database(&self) -> Result<()> {
        #[derive(Deserialize)]
        struct Dropped {
            generation: u64,
        }
        let (Dropped { generation }, _) = self.0.receive(self.0.route(Method::DELETE, &[])).await?;
        self.0.saw(generation);
        Ok(())
    }

    /// The database's predicates and sources.
    pub async fn info(&self) -> Result<Info> {
        self.0.reply(self.current(&[])).await
    }
}
