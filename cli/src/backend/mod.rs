//! Where goals are answered and files are loaded: on a server, or in this process. Both reply in the
//! client's types, so that one set of code prints for either.

mod local;
mod question;
mod remote;

use std::io::Read;

use hornbase_client::{Client, Cursor, Explanation, Info, Loaded, Reply};
use hornbase_engine::{Database, Options, Store};

pub use question::Question;
pub use remote::{connect, read_on_a_thread};

use crate::{
    failure::{Result, as_sent},
    inputs::Input,
};

pub enum Backend {
    Remote(Client),
    Local(Database),
}

/// Some answers, and the way to those after them.
pub struct Page {
    pub reply: Reply,
    pub rest: Option<Rest>,
}

impl Page {
    fn remote(client: &Client, reply: Reply) -> Page {
        Page { rest: reply.cursor.clone().map(|cursor| Rest::Remote(client.clone(), cursor)), reply }
    }

    fn local((reply, rest): (Reply, Option<local::Search>)) -> Page {
        Page { reply, rest: rest.map(|search| Rest::Local(Box::new(search))) }
    }
}

pub enum Rest {
    Remote(Client, Cursor),
    Local(Box<local::Search>),
}

/// Dropping the future of any of these calls cancels its work.
impl Backend {
    /// An empty database in memory.
    pub fn scratch(options: Options) -> Result<Backend> {
        Ok(Backend::Local(Store::in_memory(options).database("default")?))
    }

    pub async fn ask(&self, question: &Question<'_>, limit: usize) -> Result<Page> {
        match self {
            Backend::Remote(client) => Ok(Page::remote(client, remote::ask(client, question, limit).await?)),
            Backend::Local(database) => Ok(Page::local(local::start(database, question)?.next(limit).await?)),
        }
    }

    pub async fn why(&self, question: &Question<'_>, max_depth: Option<usize>) -> Result<Explanation> {
        let max_depth = max_depth.unwrap_or(usize::MAX);
        match self {
            Backend::Remote(client) => Ok(client.why_to_depth(question.to_remote(), max_depth).await?),
            Backend::Local(database) => local::why(database, question, max_depth).await,
        }
    }

    /// Also gives the query that ends an `nl` file, if the file is loaded in this process.
    pub async fn load(
        &self,
        input: &Input,
        bytes: impl Read + Send + 'static,
    ) -> Result<(Loaded, Option<String>)> {
        match self {
            Backend::Remote(client) => Ok((remote::load(client, input, bytes).await?, None)),
            Backend::Local(database) => local::load(database, input, bytes).await,
        }
    }

    pub async fn info(&self) -> Result<Info> {
        match self {
            Backend::Remote(client) => Ok(client.info().await?),
            Backend::Local(database) => as_sent(&database.info()?),
        }
    }
}

impl Rest {
    pub async fn next(self, limit: usize) -> Result<Page> {
        match self {
            Rest::Remote(client, cursor) => {
                Ok(Page::remote(&client, client.next_page(&cursor, Some(limit)).await?))
            }
            Rest::Local(search) => Ok(Page::local(search.next(limit).await?)),
        }
    }

    pub async fn close(self) {
        if let Rest::Remote(client, cursor) = self {
            // If this fails, the cursor expires by itself.
            let _ = client.close(&cursor).await;
        }
    }
}
