//! What a PostgreSQL URL says. No message from here repeats the URL, which may hold a password.

use std::{env, error::Error as _, time::Duration};

use percent_encoding::percent_decode_str;
use tokio_postgres::{
    Config,
    config::{Host, SslMode, TargetSessionAttrs},
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::tls::Tls;
use crate::error::{Error, Result};

pub struct Address {
    /// One for each host, so that one that hangs does not hide the others.
    pub hosts: Vec<Config>,
    pub tls: MakeRustlsConnect,
    pub connections: usize,
    pub retention: Duration,
}

/// The parameters that tokio-postgres does not know.
struct Own {
    tls: Tls,
    connections: u32,
    retention: u32,
}

impl Address {
    pub fn parse(url: &str) -> Result<Address> {
        let rest = url.strip_prefix("postgres://").or_else(|| url.strip_prefix("postgresql://"));
        let rest = rest.ok_or_else(|| refuse("it must look like postgres://user:password@host/database"))?;
        let (front, parameters) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, database) = front.split_once('/').unwrap_or((front, ""));
        let (user, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
        let names_have_at =
            parameters.split('&').any(|pair| pair.split('=').next().unwrap_or("").contains('@'));
        if database.contains('@') || names_have_at {
            return Err(refuse("write `/`, `?` and `@` in a password as %2F, %3F and %40"));
        }
        let mut own = Own { tls: Tls::default(), connections: 6, retention: 300 };
        let mut passed = Vec::new();
        for pair in parameters.split('&').filter(|pair| !pair.is_empty()) {
            if !own.take(pair)? {
                passed.push(pair.replace('@', "%40"));
            }
        }
        let user = if user.is_empty() { String::new() } else { user.replace('@', "%40") + "@" };
        let (passed, mode) = (passed.join("&"), own.tls.mode()?);
        let configure = |host| configure(&format!("postgres://{user}{host}/{database}?{passed}"), mode);
        Ok(Address {
            hosts: hosts.split(',').map(configure).collect::<Result<_>>()?,
            tls: own.tls.connector()?,
            connections: own.connections as usize,
            retention: Duration::from_secs(own.retention.into()),
        })
    }
}

impl Own {
    /// Says whether the parameter is one of these.
    fn take(&mut self, pair: &str) -> Result<bool> {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let value = percent_decode_str(value).decode_utf8_lossy().into_owned();
        let count = || {
            let count = value.parse().ok().filter(|count| (2..=1_000_000).contains(count));
            count.ok_or_else(|| refuse(format!("`{name}` must be a whole number from 2 to 1000000")))
        };
        match name {
            "connections" => self.connections = count()?,
            "retention" => self.retention = count()?,
            "sslmode" => self.tls.mode = Some(value),
            "sslrootcert" => self.tls.roots = Some(value),
            "sslcert" => self.tls.certificate = Some(value),
            "sslkey" => self.tls.key = Some(value),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn configure(url: &str, mode: SslMode) -> Result<Config> {
    let mut config: Config = url.parse().map_err(|error: tokio_postgres::Error| {
        refuse(error.source().map_or_else(|| error.to_string(), ToString::to_string))
    })?;
    if config.get_hosts().is_empty() && config.get_hostaddrs().is_empty() {
        config.host("localhost");
    }
    if let (None, Ok(password)) = (config.get_password(), env::var("PGPASSWORD")) {
        config.password(password);
    }
    if config.get_application_name().is_none() {
        config.application_name("hornbase");
    }
    // Firewalls forget a connection that is idle for minutes, and the usual wait is two hours.
    config.keepalives_idle(config.get_keepalives_idle().min(Duration::from_secs(30)));
    // PostgreSQL speaks no TLS on a Unix socket.
    let is_socket = matches!(config.get_hosts(), [Host::Unix(_)]);
    config.ssl_mode(if is_socket { SslMode::Disable } else { mode });
    config.target_session_attrs(TargetSessionAttrs::ReadWrite);
    Ok(config)
}

/// A host and its port, for messages.
pub fn describe(config: &Config) -> String {
    let port = config.get_ports().first().unwrap_or(&5432);
    match (config.get_hosts().first(), config.get_hostaddrs().first()) {
        (Some(Host::Tcp(name)), _) => format!("{name}:{port}"),
        (Some(Host::Unix(folder)), _) => format!("{}:{port}", folder.display()),
        (None, address) => format!("{}:{port}", address.map(ToString::to_string).unwrap_or_default()),
    }
}

fn refuse(problem: impl Into<String>) -> Error {
    Error::BadUrl(problem.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_host_gets_the_whole_url() {
        let url = "postgresql://ada:p@ss%2F@one,[::1]:6000/books?sslmode=require&retention=7&options=-cx%3D1";
        let address = Address::parse(url).unwrap();
        assert_eq!(Vec::from_iter(address.hosts.iter().map(describe)), ["one:5432", "::1:6000"]);
        assert_eq!(address.retention, Duration::from_secs(7));
        for host in &address.hosts {
            assert_eq!((host.get_user(), host.get_password()), (Some("ada"), Some(&b"p@ss/"[..])));
            assert_eq!((host.get_dbname(), host.get_options()), (Some("books"), Some("-cx=1")));
            assert_eq!(host.get_ssl_mode(), SslMode::Require);
        }
    }

    #[test]
    fn a_bad_url_is_explained_without_its_password() {
        for (url, expected) in [
            ("host=db password=sesame", "must look like"),
            ("postgres://ada:12/sesame@db/books", "%2F"),
            ("postgres://ada:12?sesame@db/books", "%3F"),
            ("postgres://ada:sesame@db:port/books", "`port`"),
            ("postgres://ada:sesame@db/books?colour=red", "`colour`"),
            ("postgres://ada:sesame@db/books?sslmode=maybe", "verify-full"),
            ("postgres://ada:sesame@db/books?connections=0", "whole number"),
            ("postgres://ada:sesame@db/books?sslrootcert=missing.pem", "missing.pem"),
        ] {
            let message = Address::parse(url).err().unwrap().to_string();
            assert!(message.contains(expected) && !message.contains("sesame"), "{url}: {message}");
        }
    }
}
