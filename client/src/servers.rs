//! The servers that a client knows, and which of them it calls first.

use std::{
    net::IpAddr,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use reqwest::{Certificate, Url, redirect};

use crate::error::{Error, Result, cause};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Less than the server's, so that no request is sent on a connection that the server is closing.
const IDLE_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Debug)]
pub(crate) struct Server {
    pub url: Url,
    pub http: reqwest::Client,
}

/// Never empty.
#[derive(Debug)]
pub(crate) struct Servers {
    all: Vec<Server>,
    first: AtomicUsize,
}

impl Servers {
    pub fn new(urls: impl IntoIterator<Item: AsRef<str>>, authorities: &[Certificate]) -> Result<Servers> {
        let all = urls.into_iter().map(|url| Server::new(url.as_ref().trim(), authorities));
        let all = all.collect::<Result<Vec<_>>>()?;
        if all.is_empty() {
            return Err(Error::Invalid("a client needs the URL of at least one server".to_owned()));
        }
        Ok(Servers { all, first: AtomicUsize::new(0) })
    }

    /// Each server once, starting from the one that is called first.
    pub fn in_turn(&self) -> impl Iterator<Item = &Server> {
        let (earlier, later) = self.all.split_at(self.first.load(Relaxed));
        later.iter().chain(earlier)
    }

    /// Makes calls start after a server that has failed, unless another call has seen to that.
    pub fn pass_over(&self, failed: &Url) {
        let next = |first: usize| (self.all[first].url == *failed).then_some((first + 1) % self.all.len());
        _ = self.first.fetch_update(Relaxed, Relaxed, next);
    }
}

impl Server {
    fn new(text: &str, authorities: &[Certificate]) -> Result<Server> {
        let whole = if text.contains("://") { text.to_owned() } else { format!("http://{text}") };
        let url = Url::parse(&whole).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url
            .ok_or_else(|| Error::Invalid(format!("{text:?} is not a URL such as http://127.0.0.1:7437")))?;
        let mut builder = reqwest::Client::builder()
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_idle_timeout(IDLE_TIMEOUT)
            .redirect(redirect::Policy::none())
            .tls_built_in_root_certs(authorities.is_empty());
        builder = authorities.iter().cloned().fold(builder, reqwest::ClientBuilder::add_root_certificate);
        // A proxy from the environment has a loopback of its own.
        if is_loopback(&url) {
            builder = builder.no_proxy();
        }
        let http = builder
            .build()
            .map_err(|error| Error::Invalid(format!("TLS cannot be set up: {}", cause(&error))))?;
        Ok(Server { url, http })
    }
}

fn is_loopback(url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}
