//! A server's certificate and key.

use std::{fs, path::Path, sync::Arc};

use hornbase_engine::{Code, Error, Result};
use rustls::{
    ServerConfig,
    pki_types::{
        CertificateDer, PrivateKeyDer,
        pem::{self, PemObject},
    },
};
use tokio_rustls::TlsAcceptor;

/// What a server needs to speak TLS 1.2 and 1.3.
pub struct Tls(pub(crate) TlsAcceptor);

impl Tls {
    /// Reads PEM files, which may be one and the same. The server's own certificate comes first in its chain.
    pub fn from_files(chain_file: &Path, key_file: &Path) -> Result<Tls> {
        let chain = read(chain_file, "certificate", |text| {
            let chain = CertificateDer::pem_slice_iter(text).collect::<Result<Vec<_>, _>>()?;
            if chain.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(chain) }
        })?;
        let key = read(key_file, "unencrypted private key", PrivateKeyDer::from_pem_slice)?;
        let (chain_file, key_file) = (chain_file.display(), key_file.display());
        #[expect(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds with a C compiler alone"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
            .map_err(|error| match error {
                rustls::Error::InconsistentKeys(_) => {
                    format!("the key in {key_file} is not that of the first certificate in {chain_file}")
                }
                rustls::Error::InvalidCertificate(_) => format!("cannot use {chain_file}: {error}"),
                _ => format!("cannot use the key in {key_file}: {error}"),
            })
            .map_err(|message| Error::new(Code::BadData, message))?;
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Tls(TlsAcceptor::from(Arc::new(config))))
    }
}

/// No message quotes the file, which may hold the key.
fn read<T>(path: &Path, what: &str, parse: impl FnOnce(&[u8]) -> Result<T, pem::Error>) -> Result<T> {
    let name = path.display();
    let message = match fs::read(path).map(|text| parse(&text)) {
        Ok(Ok(parsed)) => return Ok(parsed),
        Ok(Err(pem::Error::NoItemsFound)) => format!("{name} holds no {what} in PEM form"),
        Ok(Err(_)) => format!("{name} is not valid PEM: it is cut short or damaged"),
        Err(error) => format!("cannot read {name}: {error}"),
    };
    Err(Error::new(Code::BadData, message))
}
