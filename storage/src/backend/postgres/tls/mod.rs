//! TLS as libpq's `sslmode` and its companions ask for it.

mod certificate;
mod verifier;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use rustls::{
    ClientConfig, SupportedProtocolVersion,
    crypto::{self, CryptoProvider},
    pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer, pem::PemObject},
    sign::{CertifiedKey, SingleCertAndKey},
    version::{TLS12, TLS13},
};
use tokio_postgres::config::{SslMode, SslNegotiation};
use tokio_postgres_rustls::MakeRustlsConnect;
use webpki::{CertRevocationList, OwnedCertRevocationList};

use self::{
    certificate::bare_key,
    verifier::{Trust, Verifier},
};
use super::settings::{Settings, unreadable};
use crate::error::{Error, Result};

/// The value of `sslrootcert` that stands for the system's authorities.
const SYSTEM: &str = "system";
const MODES: [&str; 6] = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

pub struct Tls {
    pub connector: MakeRustlsConnect,
    pub mode: SslMode,
    pub negotiation: SslNegotiation,
    pub checks_issuer: bool,
    pub checks_name: bool,
}

impl Tls {
    pub fn new(settings: &Settings) -> Result<Tls> {
        let wants_system = settings.text("sslrootcert").is_some_and(|roots| roots == SYSTEM);
        let default = if wants_system { "verify-full" } else { "prefer" };
        let mode_name = settings.choice("sslmode", &MODES)?.unwrap_or(default);
        let mode = match mode_name {
            "disable" => SslMode::Disable,
            "allow" | "prefer" => SslMode::Prefer,
            _ => SslMode::Require,
        };
        let negotiation = match settings.choice("sslnegotiation", &["postgres", "direct"])? {
            Some("direct") if mode != SslMode::Require => {
                return Err(
                    settings.refuse("sslnegotiation", "can be `direct` only with sslmode=require or above")
                );
            }
            Some("direct") => SslNegotiation::Direct,
            _ => SslNegotiation::Postgres,
        };
        let is_used = mode != SslMode::Disable;
        if is_used && settings.bytes("sslcrldir").is_some() {
            return Err(
                settings.refuse("sslcrldir", "is not supported; put the lists in one file, as `sslcrl`")
            );
        }
        let trust = if is_used { trust(settings, mode_name, wants_system)? } else { None };
        let (checks_issuer, checks_name) =
            (trust.is_some(), trust.as_ref().is_some_and(|trust| trust.checks_name));

        // It lacks post-quantum key exchange, but the HTTP client brings it in already.
        #[allow(deprecated)]
        let provider = Arc::new(crypto::ring::default_provider());
        let identity = if is_used { identity(settings, &provider)? } else { None };
        let verifier = Arc::new(Verifier { trust, algorithms: provider.signature_verification_algorithms });
        let builder =
            ClientConfig::builder_with_provider(provider).with_protocol_versions(&versions(settings)?);
        let builder = builder.map_err(unusable)?.dangerous().with_custom_certificate_verifier(verifier);
        let mut config = match identity {
            Some(identity) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity))),
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        config.enable_sni = settings.choice("sslsni", &["0", "1"])? != Some("0");
        Ok(Tls { connector: MakeRustlsConnect::new(config), mode, negotiation, checks_issuer, checks_name })
    }
}

/// Whom the server's certificate must come from. None if the server may be anyone.
fn trust(settings: &Settings, mode: &str, wants_system: bool) -> Result<Option<Trust>> {
    let must_verify = mode.starts_with("verify");
    let file = match settings.text("sslrootcert") {
        _ if wants_system => None,
        // A file that is missing must not leave the check to other authorities.
        Some(path) if must_verify => Some(PathBuf::from(&*path)),
        // When libpq fails to verify in these modes it goes on without TLS, so its own file protects nothing.
        None if matches!(mode, "allow" | "prefer") => None,
        _ => file(settings, "sslrootcert", "root.crt"),
    };
    let authorities = match &file {
        Some(path) => all_in::<CertificateDer>(path, "certificate")?,
        None if must_verify || wants_system => rustls_native_certs::load_native_certs().certs,
        None => return Ok(None),
    };
    // Anyone can get a certificate from the system's authorities, so with them the name must be checked.
    let checks_name = file.is_none() || mode == "verify-full";
    Ok(Some(Trust { authorities, revocation_lists: revocation_lists(settings)?, checks_name }))
}

fn revocation_lists(settings: &Settings) -> Result<Vec<CertRevocationList<'static>>> {
    let Some(path) = file(settings, "sslcrl", "root.crl") else { return Ok(Vec::new()) };
    let read = |der: CertificateRevocationListDer<'_>| match OwnedCertRevocationList::from_der(&der) {
        Ok(list) => Ok(list.into()),
        Err(error) => Err(unreadable(&path, format!("it must hold revocation lists of version 2 ({error})"))),
    };
    all_in(&path, "revocation list")?.into_iter().map(read).collect()
}

/// The client's own certificate and key, if it has them.
fn identity(settings: &Settings, provider: &CryptoProvider) -> Result<Option<CertifiedKey>> {
    match settings.choice("sslcertmode", &["disable", "allow", "require"])? {
        Some("disable") => return Ok(None),
        Some("require") => return Err(settings.refuse("sslcertmode", "cannot be `require`; leave it out")),
        _ => {}
    }
    let files = (file(settings, "sslcert", "postgresql.crt"), file(settings, "sslkey", "postgresql.key"));
    let (chain_path, key_path) = match files {
        (Some(chain), Some(key)) => (chain, key),
        (None, _) if !settings.is_in_url("sslkey") => return Ok(None),
        _ => return Err(Error::BadUrl("`sslcert` and `sslkey` go together".into())),
    };
    let key = PrivateKeyDer::from_pem_file(&key_path).map_err(|error| {
        unreadable(&key_path, format!("it must hold a key that is not encrypted ({error})"))
    })?;
    let key = provider.key_provider.load_private_key(key).map_err(unusable)?;
    let chain = all_in::<CertificateDer>(&chain_path, "certificate")?;
    match CertifiedKey::new(vec![bare_key(&chain[0])], key.clone()).keys_match() {
        Ok(()) => Ok(Some(CertifiedKey::new(chain, key))),
        Err(error) => Err(unreadable(&key_path, format!("it is not the key of the certificate ({error})"))),
    }
}

/// The file that a keyword names, or else libpq's usual one. As in libpq, a missing file counts as none, unless
/// the URL names it.
fn file(settings: &Settings, keyword: &str, usual: &str) -> Option<PathBuf> {
    let Some(path) = settings.text(keyword).map(|path| PathBuf::from(&*path)) else {
        return settings.in_home(&format!(".postgresql/{usual}"));
    };
    if !path.exists() && !settings.is_in_url(keyword) {
        tracing::warn!(?path, "{} is ignored, as there is no such file", settings.describe(keyword));
        return None;
    }
    Some(path)
}

fn all_in<T: PemObject>(path: &Path, kind: &str) -> Result<Vec<T>> {
    match T::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unreadable(path, format!("it holds no {kind}"))),
        found => found.map_err(|error| unreadable(path, error)),
    }
}

fn versions(settings: &Settings) -> Result<Vec<&'static SupportedProtocolVersion>> {
    // In this order both as versions and as text.
    const NAMES: [&str; 4] = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];
    let least = settings.choice("ssl_min_protocol_version", &NAMES)?.unwrap_or("TLSv1.2");
    let most = settings.choice("ssl_max_protocol_version", &NAMES)?.unwrap_or("TLSv1.3");
    let allowed = [("TLSv1.2", &TLS12), ("TLSv1.3", &TLS13)]
        .into_iter()
        .filter(|(name, _)| (least..=most).contains(name));
    let versions = Vec::from_iter(allowed.map(|(_, version)| version));
    if versions.is_empty() {
        return Err(settings.refuse("ssl_max_protocol_version", "leaves neither TLSv1.2 nor TLSv1.3"));
    }
    Ok(versions)
}

fn unusable(error: rustls::Error) -> Error {
    Error::BadUrl(format!("TLS cannot be set up: {error}"))
}
