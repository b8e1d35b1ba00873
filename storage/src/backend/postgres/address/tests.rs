//! What URLs, variables and files come to. Nothing here connects.

use std::{fs, os::unix::fs::PermissionsExt};

use super::*;

fn parse(url: &str, variables: &[(&str, &str)]) -> Result<Address> {
    Address::parse_in(url, &|name| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into()))
}

fn first(url: &str, variables: &[(&str, &str)]) -> Config {
    parse(url, variables).unwrap().servers.remove(0).config
}

fn described(url: &str, variables: &[(&str, &str)]) -> String {
    Vec::from_iter(parse(url, variables).unwrap().servers.iter().map(Server::describe)).join(" ")
}

#[test]
fn each_host_gets_the_whole_url() {
    let url = "postgresql://ada:p@ss%2F@one,[::1]:6000/books?sslmode=require&retention=7&options=-cx%3D'%5C";
    assert_eq!(described(url, &[]), "one:5432 ::1:6000");
    let address = parse(url, &[]).unwrap();
    assert_eq!(address.retention, Duration::from_secs(7));
    for Server { config, .. } in &address.servers {
        assert_eq!((config.get_user(), config.get_password()), (Some("ada"), Some(&b"p@ss/"[..])));
        assert_eq!((config.get_dbname(), config.get_options()), (Some("books"), Some(r"-cx='\")));
        assert_eq!(config.get_ssl_mode(), SslMode::Require);
    }
}

#[test]
fn a_parameter_replaces_a_part_and_a_variable_fills_a_gap() {
    let variables = &[("PGHOST", "elsewhere"), ("PGPORT", "7")][..];
    for (url, variables, expected) in [
        ("postgres://", &[][..], "localhost:5432"),
        ("postgres://", &[("PGHOST", "")], "localhost:5432"),
        ("postgres://", variables, "elsewhere:7"),
        ("postgres://h/db", variables, "h:7"),
        ("postgres://:6/db", variables, "elsewhere:6"),
        ("postgres://h/db?port=", variables, "h:5432"),
        ("postgres://h:5/db?port=6", variables, "h:6"),
        ("postgres://h/db?host=/socket", &[], "/socket:5432"),
        ("postgres://%2Fsocket:6/db", &[], "/socket:6"),
        ("postgres:///db?host=a,b&port=6", &[], "a:6 b:6"),
        ("postgres:///db?host=a,,/b&port=6,7,", &[], "a:6 localhost:7 /b:5432"),
        ("postgres:///db?host=a&host=b", &[], "b:5432"),
        ("postgres:///db?hostaddr=127.0.0.1,::1", &[], "127.0.0.1:5432 ::1:5432"),
    ] {
        assert_eq!(described(url, variables), expected, "{url}");
    }
    let socket = first("postgres://h/db?host=/socket&sslmode=require", &[]);
    assert_eq!(
        (socket.get_hosts(), socket.get_ssl_mode()),
        (&[Host::Unix("/socket".into())][..], SslMode::Disable)
    );
}

#[test]
fn the_url_comes_before_the_environment() {
    let variables = [
        ("PGUSER", "bob"),
        ("PGPASSWORD", "barley"),
        ("PGDATABASE", "films"),
        ("PGSSLMODE", "verify-full"),
        ("PGOPTIONS", "-c a=1"),
        ("PGAPPNAME", "rules"),
    ];
    let config = first("postgres://h", &variables);
    assert_eq!((config.get_user(), config.get_password()), (Some("bob"), Some(&b"barley"[..])));
    assert_eq!((config.get_dbname(), config.get_options()), (Some("films"), Some("-c a=1")));
    assert_eq!((config.get_application_name(), config.get_ssl_mode()), (Some("rules"), SslMode::Require));
    let config = first("postgres://ada:sesame@h/books?sslmode=disable", &variables);
    assert_eq!((config.get_user(), config.get_password()), (Some("ada"), Some(&b"sesame"[..])));
    assert_eq!((config.get_dbname(), config.get_ssl_mode()), (Some("books"), SslMode::Disable));
    assert_eq!(first("postgres://h", &[("PGREQUIRESSL", "1")]).get_ssl_mode(), SslMode::Require);
    assert_eq!(first("postgres://h?ssl=true", &[]).get_ssl_mode(), SslMode::Require);
}

#[test]
fn the_variables_that_choose_the_store_are_named() {
    let environment = |name: &str| ["PGUSER", "PGDATABASE", "PGPASSWORD"].contains(&name).then(|| "x".into());
    let named = |url| super::Settings::read(url, &environment).unwrap().variables_that_choose_the_store();
    assert_eq!(named("postgres://h"), ["PGUSER", "PGDATABASE"]);
    assert_eq!(named("postgres://ada@h/books"), [""; 0]);
}

#[test]
fn what_hosted_services_put_in_their_urls_is_taken() {
    let parameters =
        "target_session_attrs=primary&client_encoding=UTF8&gssencmode=disable&keepalives_count=3&sslsni=0";
    let config = first(&format!("postgres://h/db?{parameters}"), &[]);
    assert_eq!(config.get_keepalives_retries(), Some(3));
    assert_eq!(config.get_target_session_attrs(), TargetSessionAttrs::ReadWrite);
}

#[test]
fn a_service_comes_between_the_url_and_the_environment() {
    let home = tempfile::tempdir().unwrap();
    let services =
        "[other]\nhost=no\n\n[shop]\n# The primary\nhost=db\nport=6\nuser=ada\n[last]\ndbname=no\n";
    fs::write(home.path().join(".pg_service.conf"), services).unwrap();
    let variables = [("HOME", home.path().to_str().unwrap()), ("PGSERVICE", "shop"), ("PGHOST", "elsewhere")];
    assert_eq!(described("postgres://:7", &variables), "db:7");
    assert_eq!(described("postgres://?service=last", &variables), "elsewhere:5432");
    assert_eq!(first("postgres://", &variables).get_dbname(), None);
}

#[test]
fn each_host_finds_its_password_in_a_private_file() {
    let home = tempfile::tempdir().unwrap();
    let path = home.path().join(".pgpass");
    fs::write(
        &path,
        "#a:*:*:*:no\na:1:*:ada:no\na:*:books:ada:se\\:same\n\\*:*:*:*:no\n*:5432:*:ada:barley\n",
    )
    .unwrap();
    let passwords = |url, mode| {
        fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
        let address = parse(url, &[("HOME", home.path().to_str().unwrap())]).unwrap();
        let password = |server: &Server| {
            String::from_utf8_lossy(server.config.get_password().unwrap_or(b"-")).into_owned()
        };
        Vec::from_iter(address.servers.iter().map(password))
    };
    assert_eq!(passwords("postgres://ada@a,b,c:6/books", 0o600), ["se:same", "barley", "-"]);
    assert_eq!(passwords("postgres://ada:own@a/books", 0o600), ["own"]);
    assert_eq!(passwords("postgres://ada@a/books", 0o644), ["-"]);
}

#[test]
fn a_bad_url_is_explained_without_its_password() {
    for (url, expected) in [
        ("host=db password=sesame", "must look like"),
        ("postgres://ada:12/sesame@db/books", "%2F"),
        ("postgres://ada:12?sesame@db/books", "%3F"),
        ("postgres://ada:sesame@db:port/books", "`port`"),
        ("postgres://ada:sesame@[::1/books", "IPv6"),
        ("postgres://ada:sesame@db/books?port=1,2", "one for each host"),
        ("postgres://ada:sesame@db/books?hostaddr=db", "IP address"),
        ("postgres://ada:sesame@/books?hostaddr=::1&sslmode=verify-full", "needs a `host`"),
        ("postgres://ada:sesame@db/books?colour=red", "`colour`"),
        ("postgres://ada:sesame@db/books?sslmode=maybe", "verify-full"),
        ("postgres://ada:sesame@db/books?connections=0", "whole number"),
        ("postgres://ada:sesame@db/books?sslrootcert=missing.pem", "missing.pem"),
    ] {
        let message = parse(url, &[]).err().unwrap().to_string();
        assert!(message.contains(expected) && !message.contains("sesame"), "{url}: {message}");
    }
}

#[test]
fn a_variable_that_cannot_be_honoured_is_refused_by_its_name() {
    for (name, value) in [
        ("PGSSLMODE", "verify"),
        ("PGPORT", "none"),
        ("PGCHANNELBINDING", "yes"),
        ("PGGSSENCMODE", "require"),
        ("PGREQUIREAUTH", "scram-sha-256"),
        ("PGREQUIREPEER", "postgres"),
        ("PGSSLCERTMODE", "require"),
        ("PGSSLCRLDIR", "lists"),
        ("PGSSLMAXPROTOCOLVERSION", "TLSv1.1"),
        ("PGSERVICE", "shop"),
    ] {
        let message = parse("postgres://db/books", &[(name, value)]).err().unwrap().to_string();
        assert!(message.contains(name), "{message}");
    }
}
