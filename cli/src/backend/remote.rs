//! Goals and files sent to a server.

use std::{
    io::{self, Read},
    thread,
};

use bytes::Bytes;
use futures_util::stream;
use hornbase_client::{Client, Load, Loaded, Query, Reply};
use tokio::{io::AsyncRead, sync::mpsc};
use tokio_util::io::StreamReader;

use super::question::Question;
use crate::{arguments::Connection, failure::Result, inputs::Input};

const CHUNK: usize = 256 << 10;

pub fn connect(connection: &Connection) -> Result<Client> {
    let client = Client::new(&connection.url)?.database(&connection.db)?;
    match connection.token.as_deref() {
        None | Some("") => Ok(client),
        Some(token) => Ok(client.with_token(token)?),
    }
}

impl Question<'_> {
    pub fn to_remote(&self) -> Query {
        let conditions = self.conditions;
        let mut query = Query::new(self.goal).text(self.text);
        query = query.commit(!conditions.no_commit).cache(!conditions.no_cache).stats(conditions.stats);
        query = conditions.params.iter().fold(query, |query, (name, value)| query.param(name, value));
        query = conditions.assume.iter().cloned().fold(query, Query::assume);
        query = conditions.deny.iter().cloned().fold(query, Query::deny);
        query = conditions.input.iter().fold(query, Query::input);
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

fn read_on_a_thread(mut input: impl Read + Send + 'static) -> impl AsyncRead + Send + 'static {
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
