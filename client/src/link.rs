//! Gets a call answered by one of several servers.
//!
//! A call goes to the server that last worked. If that fails, the next becomes the first choice of all
//! calls, and this call follows where the table in the crate's documentation allows it. Nothing sleeps:
//! when to try again is the caller's choice.

use std::{sync::Arc, time::Duration};

use reqwest::{
    Method, Response, Url,
    header::{AUTHORIZATION, HeaderValue},
};
use serde::{Deserialize, de::DeserializeOwned};

use crate::{
    call::Call,
    error::{Error, Result, ServerError},
    reply::Generation,
    seen::Seen,
    servers::{Server, Servers},
};

/// The way to one database.
#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub servers: Arc<Servers>,
    pub authorization: Option<HeaderValue>,
    pub timeout: Option<Duration>,
    pub database: String,
    seen: Arc<Seen>,
}

impl Link {
    pub fn new(servers: Servers) -> Link {
        Link {
            servers: Arc::new(servers),
            authorization: None,
            timeout: None,
            database: "default".to_owned(),
            seen: Arc::default(),
        }
    }

    /// A call of a route under the database.
    pub fn route(&self, method: Method, path: &[&str]) -> Call {
        Call::new(method, ["v1", "db", &self.database].iter().chain(path).copied())
    }

    /// The least generation that a reply may show, if there is one.
    pub fn newest(&self) -> Option<u64> {
        Some(self.seen.get(&self.database)).filter(|&generation| generation > 0)
    }

    pub fn saw(&self, generation: u64) {
        self.seen.raise(&self.database, generation);
    }

    /// A response whose body is still to be read, and the server that it comes from.
    pub async fn open(&self, call: Call) -> Result<(Response, Url)> {
        self.send(call, |response| async { Ok(response) }).await
    }

    /// A whole reply, and the server that it came from.
    pub async fn receive<T: DeserializeOwned>(&self, call: Call) -> Result<(T, Url)> {
        self.send(call, json).await
    }

    /// A whole reply, whose generation is remembered.
    pub async fn reply<T: DeserializeOwned + Generation>(&self, call: Call) -> Result<T> {
        let (reply, _) = self.receive::<T>(call).await?;
        self.saw(reply.generation());
        Ok(reply)
    }

    async fn send<T, F>(&self, call: Call, read: fn(Response) -> F) -> Result<(T, Url)>
    where
        F: Future<Output = Result<T>>,
    {
        let (mut errors, newest) = (Vec::new(), self.newest());
        let can_answer = |server: &&Server| call.server.as_ref().is_none_or(|url| *url == server.url);
        for server in self.servers.in_turn().filter(can_answer) {
            let error = match self.attempt(&call, server, read).await {
                Ok(reply) => return Ok((reply, server.url.clone())),
                Err(error) => error,
            };
            let lags = error.code() == Some("timeout") && self.is_behind(server, newest).await;
            if !lags && !error.is_outage() {
                return Err(error);
            }
            self.servers.pass_over(&server.url);
            if call.is_spent() || (call.writes && error.is_in_doubt()) {
                return Err(error);
            }
            errors.push(error);
        }
        // No server came to that generation in all its time, so their store is not the one that we knew.
        let all_lag = !errors.is_empty() && errors.iter().all(|error| error.code() == Some("timeout"));
        if all_lag && !call.is_hurried {
            self.seen.forget(&self.database);
        }
        Err(Error::of_all(errors))
    }

    async fn attempt<T, F>(&self, call: &Call, server: &Server, read: fn(Response) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut request = call.request_to(server);
        if let Some(authorization) = &self.authorization {
            request = request.header(AUTHORIZATION, authorization);
        }
        let exchange = async { read(accepted(request.send().await.map_err(Error::transport)?).await?).await };
        match self.timeout.filter(|_| !call.is_upload()) {
            Some(timeout) => {
                tokio::time::timeout(timeout, exchange).await.map_err(|_| Error::silent(timeout))?
            }
            None => exchange.await,
        }
    }

    /// Tells a wait for `min_generation` that ran out from a goal that ran too long.
    async fn is_behind(&self, server: &Server, newest: Option<u64>) -> bool {
        #[derive(Deserialize)]
        struct GenerationReply {
            generation: u64,
        }
        let Some(newest) = newest else { return false };
        let state = self.attempt(&self.route(Method::GET, &[]), server, json::<GenerationReply>).await;
        state.is_ok_and(|state| state.generation < newest)
    }
}

async fn accepted(response: Response) -> Result<Response> {
    #[derive(Deserialize)]
    struct Refusal {
        error: Box<ServerError>,
    }
    let status = response.status();
    if status.is_success() {
        return Ok(response);
    }
    Err(match serde_json::from_slice(&response.bytes().await.map_err(Error::transport)?) {
        Ok(Refusal { error }) => Error::Server(error),
        Err(_) => Error::Broken(format!("the status {status} came from something that is not Hornbase")),
    })
}

async fn json<T: DeserializeOwned>(response: Response) -> Result<T> {
    serde_json::from_slice(&response.bytes().await.map_err(Error::transport)?).map_err(Error::unreadable)
}
