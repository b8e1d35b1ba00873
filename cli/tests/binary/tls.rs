//! HTTPS, with certificates that the test makes.

use std::{io::Write, net::TcpStream};

use crate::harness::{Folder, PATIENCE, read_to_close};

fn with_certificates() -> Folder {
    let folder = Folder::new();
    for name in ["own", "other"] {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        folder.write(&format!("{name}.crt"), &made.cert.pem());
        folder.write(&format!("{name}.key"), &made.signing_key.serialize_pem());
    }
    folder
}

#[test]
fn a_client_that_trusts_the_certificate_is_served() {
    let folder = with_certificates();
    folder.write("n.pl", &String::from_iter((0..20_000).map(|n| format!("n({n}).\n"))));
    let mut server = folder.serve(&["--tls-cert", "own.crt", "--tls-key", "own.key"]);
    assert!(server.banner.contains("curl https://127.0.0.1:"), "{}", server.banner);
    server.cli(&["load", "n.pl", "--ca-cert", "own.crt"]).ok();
    assert!(server.cli(&["export", "--ca-cert", "own.crt"]).ok().contains("n(19999)."));
    server.cli(&["query", "true", "--ca-cert", "other.crt"]).fails_with("certificate");
    folder.run(&["query", "true", "--url", &server.url.replace("https", "http")]).fails_with("use https://");
    assert!(server.terminate().success());
}

#[test]
fn a_handshake_that_stalls_is_given_up() {
    let server = with_certificates().serve(&[
        "--tls-cert",
        "own.crt",
        "--tls-key",
        "own.key",
        "--client-timeout",
        "1s",
    ]);
    let stalled = [&b""[..], b"\x16\x03\x01"].map(|sent| {
        let mut socket = TcpStream::connect(server.url.trim_start_matches("https://")).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.write_all(sent).unwrap();
        socket
    });
    assert_eq!(stalled.map(read_to_close), ["", ""]);
}

#[test]
fn a_bad_file_is_named_before_the_store_is_made() {
    let folder = with_certificates();
    let pem = |kind| format!("-----BEGIN {kind}-----\nAAAA\n-----END {kind}-----\n");
    folder.write("junk.crt", &pem("CERTIFICATE")).write("junk.key", &pem("PRIVATE KEY"));
    folder.write("cut.key", "-----BEGIN PRIVATE KEY-----\nAAAA");
    for (chain, key, expected) in [
        ("absent.crt", "own.key", "cannot read absent.crt"),
        ("own.key", "own.crt", "own.key holds no certificate"),
        ("own.crt", "other.crt", "other.crt holds no unencrypted private key"),
        ("own.crt", "cut.key", "cut.key is not valid PEM"),
        ("own.crt", "junk.key", "cannot use the key in junk.key"),
        ("junk.crt", "own.key", "cannot use junk.crt"),
        ("own.crt", "other.key", "other.key is not that of the first certificate in own.crt"),
    ] {
        folder.run(&["serve", "--tls-cert", chain, "--tls-key", key]).fails_with(expected);
    }
    folder.run(&["serve", "--tls-cert", "own.crt"]).fails_with("--tls-key");
    assert!(!folder.path("hornbase-data").exists());
}
