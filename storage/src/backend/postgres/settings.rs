//! The value of each of libpq's keywords: from the URL, or else from a service file, or else from the environment.

use std::{
    borrow::Cow,
    collections::BTreeMap,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

use super::url::{self, refuse};
use crate::error::{Error, Result};

/// Looks a variable up.
pub type Environment<'a> = &'a dyn Fn(&str) -> Option<OsString>;

/// Every keyword, with its variable if it has one.
const KEYWORDS: &[(&str, Option<&str>)] = &[
    ("application_name", Some("PGAPPNAME")),
    ("channel_binding", Some("PGCHANNELBINDING")),
    ("client_encoding", Some("PGCLIENTENCODING")),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT")),
    ("connections", None),
    ("dbname", Some("PGDATABASE")),
    ("fallback_application_name", None),
    ("gssdelegation", Some("PGGSSDELEGATION")),
    ("gssencmode", Some("PGGSSENCMODE")),
    ("gsslib", Some("PGGSSLIB")),
    ("host", Some("PGHOST")),
    ("hostaddr", Some("PGHOSTADDR")),
    ("keepalives", None),
    ("keepalives_count", None),
    ("keepalives_idle", None),
    ("keepalives_interval", None),
    ("keepalives_retries", None),
    ("krbsrvname", Some("PGKRBSRVNAME")),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS")),
    ("options", Some("PGOPTIONS")),
    ("passfile", Some("PGPASSFILE")),
    ("password", Some("PGPASSWORD")),
    ("port", Some("PGPORT")),
    ("require_auth", Some("PGREQUIREAUTH")),
    ("requirepeer", Some("PGREQUIREPEER")),
    ("retention", None),
    ("service", Some("PGSERVICE")),
    ("ssl_max_protocol_version", Some("PGSSLMAXPROTOCOLVERSION")),
    ("ssl_min_protocol_version", Some("PGSSLMINPROTOCOLVERSION")),
    ("sslcert", Some("PGSSLCERT")),
    ("sslcertmode", Some("PGSSLCERTMODE")),
    ("sslcompression", Some("PGSSLCOMPRESSION")),
    ("sslcrl", Some("PGSSLCRL")),
    ("sslcrldir", Some("PGSSLCRLDIR")),
    ("sslkey", Some("PGSSLKEY")),
    ("sslmode", Some("PGSSLMODE")),
    ("sslnegotiation", Some("PGSSLNEGOTIATION")),
    ("sslpassword", None),
    ("sslrootcert", Some("PGSSLROOTCERT")),
    ("sslsni", Some("PGSSLSNI")),
    ("target_session_attrs", Some("PGTARGETSESSIONATTRS")),
    ("tcp_user_timeout", None),
    ("user", Some("PGUSER")),
];

pub struct Settings {
    values: BTreeMap<&'static str, (Vec<u8>, Source)>,
    home: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Url,
    ServiceFile,
    Variable(&'static str),
}

impl Settings {
    pub fn read(url: &str, environment: Environment<'_>) -> Result<Settings> {
        // Compose and systemd make it easy to set a variable to nothing when none is meant.
        let environment = &|name: &str| environment(name).filter(|value| !value.is_empty());
        let mut settings = Settings { values: BTreeMap::new(), home: environment("HOME").map(PathBuf::from) };
        for (name, value) in url::read(url)?.into_iter().rev() {
            settings.offer(&name, value, Source::Url)?;
        }
        let service = match settings.values.get("service") {
            Some(_) => settings.text("service").map(Cow::into_owned),
            None => environment("PGSERVICE").map(|name| name.to_string_lossy().into_owned()),
        };
        if let Some(service) = service {
            settings.read_service(&service, environment)?;
        }
        for &(name, variable) in KEYWORDS {
            if let Some(variable) = variable
                && let Some(value) = environment(variable)
            {
                settings.offer(name, value.into_encoded_bytes(), Source::Variable(variable))?;
            }
        }
        if environment("PGREQUIRESSL").is_some_and(|value| value == "1") {
            settings.offer("sslmode", "require".into(), Source::Variable("PGREQUIRESSL"))?;
        }
        Ok(settings)
    }

    /// The first value that is offered for a keyword stays.
    fn offer(&mut self, name: &str, value: Vec<u8>, source: Source) -> Result<()> {
        let Some(&(keyword, _)) = KEYWORDS.iter().find(|(keyword, _)| *keyword == name) else {
            let place = if source == Source::ServiceFile { " in the service file" } else { "" };
            return Err(refuse(format!("unknown option `{name}`{place}")));
        };
        self.values.entry(keyword).or_insert((value, source));
        Ok(())
    }

    /// Takes the section `[service]` of the first file that has one.
    fn read_service(&mut self, service: &str, environment: Environment<'_>) -> Result<()> {
        let own =
            environment("PGSERVICEFILE").map(PathBuf::from).or_else(|| self.in_home(".pg_service.conf"));
        let shared = environment("PGSYSCONFDIR").map(|folder| Path::new(&folder).join("pg_service.conf"));
        let heading = format!("[{service}]");
        for path in own.into_iter().chain(shared).filter(|path| path.exists()) {
            let text = fs::read_to_string(&path).map_err(|error| unreadable(&path, error))?;
            let mut lines =
                text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
            if !lines.any(|line| line == heading) {
                continue;
            }
            for line in lines.take_while(|line| !line.starts_with('[')) {
                let malformed = || unreadable(&path, format!("a line of {heading} is not KEYWORD=VALUE"));
                let (name, value) = line.split_once('=').ok_or_else(malformed)?;
                self.offer(name, value.into(), Source::ServiceFile)?;
            }
            return Ok(());
        }
        Err(refuse(format!("no service file defines {heading}, which `service` or PGSERVICE names")))
    }

    /// None for the default, which an empty value asks for too.
    pub fn bytes(&self, name: &str) -> Option<&[u8]> {
        self.values.get(name).map(|(value, _)| &value[..]).filter(|value| !value.is_empty())
    }

    pub fn text(&self, name: &str) -> Option<Cow<'_, str>> {
        self.bytes(name).map(String::from_utf8_lossy)
    }

    /// The value, which must be one of these.
    pub fn choice(&self, name: &str, choices: &[&'static str]) -> Result<Option<&'static str>> {
        let Some(value) = self.text(name) else { return Ok(None) };
        match choices.iter().find(|choice| **choice == value) {
            Some(choice) => Ok(Some(choice)),
            None => Err(self.refuse(name, &format!("must be one of {}", choices.join(", ")))),
        }
    }

    /// The variables that have a say in which store is opened, and not only in how it is reached.
    pub fn variables_that_choose_the_store(&self) -> Vec<&'static str> {
        // Without `dbname` the user's name is the database's, and in any case it may be the schema's.
        let keywords = ["host", "hostaddr", "port", "user", "dbname", "options"];
        let variable = |keyword| match self.values.get(keyword)? {
            (_, Source::Variable(variable)) => Some(*variable),
            _ => None,
        };
        keywords.into_iter().filter_map(variable).collect()
    }

    pub fn is_in_url(&self, name: &str) -> bool {
        self.values.get(name).is_some_and(|(_, source)| *source == Source::Url)
    }

    /// One of libpq's files under the home folder, if it is there.
    pub fn in_home(&self, name: &str) -> Option<PathBuf> {
        self.home.as_ref().map(|home| home.join(name)).filter(|path| path.exists())
    }

    /// A keyword as its user gave it.
    pub fn describe(&self, name: &str) -> String {
        match self.values.get(name) {
            Some((_, Source::Variable(variable))) => format!("the variable {variable}"),
            Some((_, Source::ServiceFile)) => format!("`{name}` in the service file"),
            _ => format!("`{name}`"),
        }
    }

    pub fn refuse(&self, name: &str, problem: &str) -> Error {
        refuse(format!("{} {problem}", self.describe(name)))
    }
}

pub fn unreadable(path: &Path, error: impl std::fmt::Display) -> Error {
    refuse(format!("cannot read {}: {error}", path.display()))
}
