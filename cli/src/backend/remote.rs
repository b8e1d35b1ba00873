//! Goals and files sent to a server.

use std::{
    fs,
    io::{self, Read},
    thread,
};

use bytes::Bytes;
use futures_util::stream;
use hornbase_client::{Client, Load, Loaded, Query, Reply};
use tokio::{io::AsyncRead, sync::mpsc};
use tokio_util::io::StreamReader;

use super::question::Question;
use crate::{
    arguments::Connection,
    failure::{Failure, Result},
    inputs::{Input, unreadable},
};

const CHUNK: usize = 256 << 10;

pub fn connect(connection: &Connection) -> Result<Client> {
    let mut client = Client::from_urls(&connection.url)?.database(&connection.db)?;
    if let Some(path) = &connection.ca_cert {
        let pem = fs::read(path).map_err(|error| unreadable(path, error))?;
        client = client
            .with_ca_certificates(&pem)
            .map_err(|error| Failure::new(format!("{}: {error}", path.display())))?;
    }
    match connection.token.as_deref() {
        None | Some("") => Ok(client),
        Some(token) => Ok(client.with_token(token)?),
    }
}

impl Question<'_> {
    pub fn to_remote(&self) -> Query {
        let Question { conditions, running, .. } = self;
        let mut query = Query::new(self.goal).text(self.text);
        query = query.commit(!running.no_commit).cache(!running.no_cache).stats(running.stats);
        // An older server refuses a field that it does not know.
        if running.plan {
            query = query.plan(true);
        }
        query = conditions.params.iter().fold(query, |query, (name, value)| query.param(name, value));
        query = conditions.assume.iter().cloned().fold(query, Query::assume);
        query = conditions.deny.iter().cloned().fold(query, Query::deny);
        query = running.input.iter().fold(query, Query::input);
        self.timeout.into_iter().fold(query, Query::timeout)
    }
}

pub async fn ask(client: &Client, question: &Question<'_>, limit: usize) -> Result<Reply> {
    Ok(client.query(question.to_remote().limit(limit).cursor(true)).await?)
}

pub async fn load(client: &Client, input: &Input, bytes: impl Read + Send + 'static) -> Result<Loaded> {
    let load = input.parameters.iter().fold(Load::new(), |load, (name, value)| load.parameter(name, value));
    Ok(client.load(read_on_a_thread(bytes), load).await?)
}

pub fn read_on_a_thread(mut input: impl Read + Send + 'static) -> impl AsyncRead + Send + 'static {
    let (sender, mut receiver) = mpsc::channel::<io::Result<Bytes>>(2);
    thread::spawn(move || {
        let mut buffer = vec![0; CHUNK];
        loop {
            let chunk = match input.read(&mut buffer) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map(|length| Bytes::copy_from_slice(&buffer[..length])),
            };
            // An error aborts the request, and with it the load. The receiver then goes, and so do we.
            if sender.blocking_send(chunk).is_err() {
                break;
            }
        }
    });
    StreamReader::new(stream::poll_fn(move |context| receiver.poll_recv(context)))
}
