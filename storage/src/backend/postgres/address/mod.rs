//! Where PostgreSQL is and how to speak to it, as a URL and libpq's variables and files say.
//!
//! No message from here repeats the URL or a value, which may hold a password.

mod passwords;
#[cfg(all(test, unix))]
mod tests;

use std::{env, net::IpAddr, sync::atomic::AtomicBool, time::Duration};

use tokio_postgres::{
    Config,
    config::{Host, SslMode, TargetSessionAttrs},
};

use self::passwords::PasswordFile;
use super::{
    settings::{Environment, Settings},
    tls::Tls,
    url::refuse,
};
use crate::error::Result;

const DEFAULT_PORT: u16 = 5432;

/// The keywords that tokio-postgres reads as libpq does, and its name for each.
const PASSED_ON: [(&str, &str); 14] = [
    ("user", "user"),
    ("dbname", "dbname"),
    ("options", "options"),
    ("fallback_application_name", "application_name"),
    ("application_name", "application_name"),
    ("channel_binding", "channel_binding"),
    ("connect_timeout", "connect_timeout"),
    ("keepalives", "keepalives"),
    ("keepalives_count", "keepalives_retries"),
    ("keepalives_idle", "keepalives_idle"),
    ("keepalives_interval", "keepalives_interval"),
    ("keepalives_retries", "keepalives_retries"),
    ("load_balance_hosts", "load_balance_hosts"),
    ("tcp_user_timeout", "tcp_user_timeout"),
];

pub struct Address {
    /// Each is tried on its own, so that one that hangs does not hide the others.
    pub servers: Vec<Server>,
    pub tls: Tls,
    pub connections: usize,
    pub retention: Duration,
}

/// One host and port.
pub struct Server {
    pub config: Config,
    /// Whether it has been seen to give each connection a session of its own.
    pub keeps_sessions: AtomicBool,
}

impl Address {
    pub fn parse(url: &str) -> Result<Address> {
        Address::parse_in(url, &|name| env::var_os(name))
    }

    fn parse_in(url: &str, environment: Environment<'_>) -> Result<Address> {
        let settings = Settings::read(url, environment)?;
        refuse_unsupported(&settings)?;
        let variables = settings.variables_that_choose_the_store().join(", ");
        if !variables.is_empty() {
            // A variable that was set for another program would otherwise lead to a new, empty store in silence.
            tracing::warn!(
                variables,
                "the environment helps to choose the store; unset these, or put their values in the URL"
            );
        }
        let (common, tls) = (common_config(&settings)?, Tls::new(&settings)?);
        let mut configs = Vec::new();
        for place in places(&settings)? {
            configs.push(place.configure(common.clone(), &tls)?);
        }
        match settings.bytes("password") {
            Some(password) => configs.iter_mut().for_each(|config| _ = config.password(password)),
            None => look_passwords_up(&mut configs, &settings, environment),
        }
        let server = |config| Server { config, keeps_sessions: AtomicBool::new(false) };
        Ok(Address {
            servers: configs.into_iter().map(server).collect(),
            tls,
            connections: count(&settings, "connections")?.unwrap_or(6) as usize,
            retention: Duration::from_secs(count(&settings, "retention")?.unwrap_or(300).into()),
        })
    }
}

fn count(settings: &Settings, name: &str) -> Result<Option<u32>> {
    let Some(text) = settings.text(name) else { return Ok(None) };
    let count = text.parse().ok().filter(|count| (2..=1_000_000).contains(count));
    count.map(Some).ok_or_else(|| settings.refuse(name, "must be a whole number from 2 to 1000000"))
}

/// To ignore one of these would connect with less protection than was asked for.
fn refuse_unsupported(settings: &Settings) -> Result<()> {
    for name in ["require_auth", "requirepeer"] {
        if settings.bytes(name).is_some() {
            return Err(settings.refuse(name, "is not supported; leave it out"));
        }
    }
    if settings.choice("gssencmode", &["disable", "prefer", "require"])? == Some("require") {
        return Err(settings.refuse("gssencmode", "cannot be `require`, as there is no GSSAPI; use TLS"));
    }
    Ok(())
}

/// What all hosts have in common.
fn common_config(settings: &Settings) -> Result<Config> {
    let mut pairs = String::from("application_name=hornbase");
    for (name, their_name) in PASSED_ON {
        let Some(value) = settings.text(name) else { continue };
        let pair = format!(" {their_name}='{}'", value.replace('\\', r"\\").replace('\'', r"\'"));
        pair.parse::<Config>().map_err(|_| settings.refuse(name, "has a value that is not valid"))?;
        pairs.push_str(&pair);
    }
    let mut config: Config = pairs.parse().expect("each pair is valid");
    // Firewalls forget a connection that is idle for minutes, and the usual wait is two hours.
    config.keepalives_idle(config.get_keepalives_idle().min(Duration::from_secs(30)));
    let kinds = ["any", "read-write", "primary", "read-only", "standby", "prefer-standby"];
    if settings.choice("target_session_attrs", &kinds)?.is_some_and(|kind| kinds[3..].contains(&kind)) {
        let setting = settings.describe("target_session_attrs");
        tracing::warn!("{setting} is ignored, as a server must write; leave it out");
    }
    config.target_session_attrs(TargetSessionAttrs::ReadWrite);
    Ok(config)
}

/// The members at one position of the lists `host`, `hostaddr` and `port`.
struct HostEntry<'a> {
    /// A name, a socket's folder, or nothing.
    host: &'a [u8],
    address: Option<IpAddr>,
    port: u16,
}

fn places(settings: &Settings) -> Result<Vec<HostEntry<'_>>> {
    let list = |name| {
        Vec::from_iter(settings.bytes(name).into_iter().flat_map(|all| all.split(|&byte| byte == b',')))
    };
    let (hosts, addresses, ports) = (list("host"), list("hostaddr"), list("port"));
    if !hosts.is_empty() && !addresses.is_empty() && hosts.len() != addresses.len() {
        return Err(settings.refuse("hostaddr", "must have one address for each host"));
    }
    let count = hosts.len().max(addresses.len()).max(1);
    if ports.len() > 1 && ports.len() != count {
        return Err(settings.refuse("port", "must have one number, or one for each host"));
    }
    let text = |member: Option<&&[u8]>| {
        member.filter(|bytes| !bytes.is_empty()).map(|bytes| String::from_utf8_lossy(bytes).trim().to_owned())
    };
    let place = |at: usize| {
        let address = text(addresses.get(at)).map(|address| address.parse()).transpose();
        let port = text(ports.get(at).or(ports.first())).map_or(Ok(DEFAULT_PORT), |port| port.parse());
        Ok(HostEntry {
            host: hosts.get(at).copied().unwrap_or_default(),
            address: address.map_err(|_| settings.refuse("hostaddr", "must be an IP address"))?,
            port: port.map_err(|_| settings.refuse("port", "must be a number up to 65535"))?,
        })
    };
    (0..count).map(place).collect()
}

impl HostEntry<'_> {
    fn configure(&self, mut config: Config, tls: &Tls) -> Result<Config> {
        let is_socket = self.host.starts_with(b"/");
        config.port(self.port).ssl_mode(tls.mode).ssl_negotiation(tls.negotiation);
        match self.address {
            Some(_) if (is_socket || self.host.is_empty()) && tls.checks_name => {
                return Err(refuse(
                    "`hostaddr` needs a `host` too, as the certificate's name is to be checked",
                ));
            }
            // tokio-postgres begins no handshake without a name.
            Some(address) if is_socket || self.host.is_empty() => {
                config.hostaddr(address).host(address.to_string())
            }
            Some(address) => config.hostaddr(address).host(String::from_utf8_lossy(self.host)),
            // PostgreSQL speaks no TLS on a Unix socket.
            None if is_socket => config.host(String::from_utf8_lossy(self.host)).ssl_mode(SslMode::Disable),
            None if self.host.is_empty() => config.host("localhost"),
            None => config.host(String::from_utf8_lossy(self.host)),
        };
        Ok(config)
    }
}

fn look_passwords_up(configs: &mut [Config], settings: &Settings, environment: Environment<'_>) {
    let file = PasswordFile::read(settings);
    let login = environment("USER").unwrap_or_default().to_string_lossy().into_owned();
    for config in configs {
        let (host, port) = host_and_port(config);
        let user = config.get_user().unwrap_or(&login);
        if let Some(password) =
            file.find([&host, &port.to_string(), config.get_dbname().unwrap_or(user), user])
        {
            config.password(password);
        }
    }
}

fn host_and_port(config: &Config) -> (String, u16) {
    let host = match &config.get_hosts()[0] {
        Host::Tcp(name) => name.clone(),
        #[cfg(unix)]
        Host::Unix(folder) => folder.display().to_string(),
    };
    (host, config.get_ports()[0])
}

impl Server {
    /// Its host and port, for messages.
    pub fn describe(&self) -> String {
        let (host, port) = host_and_port(&self.config);
        format!("{host}:{port}")
    }
}
