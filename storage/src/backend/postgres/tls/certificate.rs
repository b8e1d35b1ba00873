//! What a certificate says, as OpenSSL and libpq read it.
//!
//! webpki takes only the certificates of the web. The recipes in PostgreSQL's manual make others: of version 1,
//! with the host's name in the Common Name alone, or marked as an authority. So that webpki can still check
//! the chain of one, it is shown a [`StandIn`].

use std::net::IpAddr;

use rustls::pki_types::{
    AlgorithmIdentifier, CertificateDer, InvalidSignature, ServerName, SignatureVerificationAlgorithm,
    UnixTime,
};
use x509_cert::{
    TbsCertificate, Version,
    der::{
        self, Decode, Encode, Reader, SliceReader,
        asn1::{AnyRef, Ia5String, OctetString},
        oid::{
            AssociatedOid,
            db::{rfc4519::COMMON_NAME, rfc5280::ID_KP_SERVER_AUTH},
        },
    },
    ext::{
        Extension,
        pkix::{BasicConstraints, ExtendedKeyUsage, KeyUsage, SubjectAltName, name::GeneralName},
    },
};

pub struct Certificate {
    parsed: x509_cert::Certificate,
    constraints: Option<BasicConstraints>,
    usage: Option<KeyUsage>,
    purposes: Option<ExtendedKeyUsage>,
    names: Vec<GeneralName>,
}

impl Certificate {
    /// An extension that is malformed or repeated is an error, and never taken as absent.
    pub fn parse(der: &[u8]) -> der::Result<Certificate> {
        let parsed = x509_cert::Certificate::from_der(der)?;
        let content = &parsed.tbs_certificate;
        Ok(Certificate {
            constraints: extension(content)?,
            usage: extension(content)?,
            purposes: extension(content)?,
            names: extension::<SubjectAltName>(content)?.map(|names| names.0).unwrap_or_default(),
            parsed,
        })
    }

    fn content(&self) -> &TbsCertificate {
        &self.parsed.tbs_certificate
    }

    pub fn has_begun(&self, now: UnixTime) -> bool {
        self.content().validity.not_before.to_unix_duration().as_secs() <= now.as_secs()
    }

    pub fn has_expired(&self, now: UnixTime) -> bool {
        self.content().validity.not_after.to_unix_duration().as_secs() < now.as_secs()
    }

    pub fn is_self_issued(&self) -> bool {
        self.content().subject == self.content().issuer
    }

    /// Whether it may sign the certificate of a server, with this many authorities between the two.
    pub fn may_issue(&self, between: usize) -> bool {
        let is_authority = match &self.constraints {
            Some(constraints) => {
                constraints.ca && constraints.path_len_constraint.is_none_or(|most| between <= most.into())
            }
            // OpenSSL takes a root without constraints if it is of version 1, or has a usage that says so.
            None => self.is_self_issued() && (self.content().version == Version::V1 || self.usage.is_some()),
        };
        is_authority && self.usage.is_none_or(|usage| usage.key_cert_sign()) && self.has_server_purpose()
    }

    pub fn may_serve(&self) -> bool {
        let fits =
            |usage: KeyUsage| usage.digital_signature() || usage.key_encipherment() || usage.key_agreement();
        self.usage.is_none_or(fits) && self.has_server_purpose()
    }

    fn has_server_purpose(&self) -> bool {
        self.purposes.as_ref().is_none_or(|purposes| purposes.0.contains(&ID_KP_SERVER_AUTH))
    }

    /// libpq's rule: the Common Name counts only if no alternative name is of the host's kind.
    pub fn is_named(&self, host: &ServerName<'_>) -> bool {
        let text = host.to_str();
        let address = text.parse::<IpAddr>().ok().map(|address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        });
        let mut has_same_kind = false;
        for name in &self.names {
            match name {
                GeneralName::DnsName(name) if is_match(name.as_str(), &text) => return true,
                GeneralName::IpAddress(bytes) if address.as_deref() == Some(bytes.as_bytes()) => return true,
                GeneralName::DnsName(_) => has_same_kind |= address.is_none(),
                GeneralName::IpAddress(_) => has_same_kind |= address.is_some(),
                _ => {}
            }
        }
        !has_same_kind && self.common_name().is_some_and(|name| is_match(name, &text))
    }

    /// Its names, for a message.
    pub fn host_names(&self) -> Vec<String> {
        let alternatives = self.names.iter().filter_map(|name| match name {
            GeneralName::DnsName(name) => Some(format!("DNS:{}", name.as_str().escape_debug())),
            GeneralName::IpAddress(bytes) => Some(format!("IP:{:?}", bytes.as_bytes())),
            _ => None,
        });
        alternatives.chain(self.common_name().map(|name| format!("CN={}", name.escape_debug()))).collect()
    }

    /// libpq looks at the first alone.
    fn common_name(&self) -> Option<&str> {
        let mut attributes = self.content().subject.0.iter().flat_map(|part| part.0.iter());
        str::from_utf8(attributes.find(|attribute| attribute.oid == COMMON_NAME)?.value.value()).ok()
    }

    /// `der` is what this was parsed from.
    pub fn stand_in(&self, der: &[u8]) -> der::Result<StandIn> {
        let mut names = self.names.clone();
        // An authority's name constraints hold for a Common Name that is a domain, and webpki looks only here.
        if !names.iter().any(|name| matches!(name, GeneralName::DnsName(_)))
            && let Some(name) = self.common_name().filter(|name| name.is_ascii() && name.contains('.'))
        {
            names.push(GeneralName::DnsName(Ia5String::new(name)?));
        }
        let mut extensions = self.content().extensions.clone().unwrap_or_default();
        extensions
            .retain(|extension| ![BasicConstraints::OID, SubjectAltName::OID].contains(&extension.extn_id));
        if !names.is_empty() {
            let extn_value = OctetString::new(SubjectAltName(names).to_der()?)?;
            extensions.push(Extension { extn_id: SubjectAltName::OID, critical: false, extn_value });
        }
        let copy = with_extensions(self.parsed.clone(), extensions);
        Ok(StandIn {
            der: copy.to_der()?.into(),
            shown: copy.tbs_certificate.to_der()?,
            signed: SliceReader::new(AnyRef::from_der(der)?.value())?.tlv_bytes()?.to_vec(),
        })
    }
}

fn extension<'a, T: Decode<'a> + AssociatedOid>(content: &'a TbsCertificate) -> der::Result<Option<T>> {
    Ok(content.get::<T>()?.map(|(_is_critical, value)| value))
}

/// A leading `*` stands for one whole label.
fn is_match(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((_, rest))) => !domain.is_empty() && domain.eq_ignore_ascii_case(rest),
        _ => pattern.eq_ignore_ascii_case(host),
    }
}

fn with_extensions(
    mut certificate: x509_cert::Certificate,
    extensions: Vec<Extension>,
) -> x509_cert::Certificate {
    certificate.tbs_certificate.version = Version::V3;
    certificate.tbs_certificate.extensions = Some(extensions).filter(|extensions| !extensions.is_empty());
    certificate
}

/// A certificate with the same key, which rustls can read whatever else the original has. It proves nothing.
pub fn bare_key(der: &CertificateDer<'_>) -> CertificateDer<'static> {
    let bare =
        x509_cert::Certificate::from_der(der).and_then(|parsed| with_extensions(parsed, Vec::new()).to_der());
    bare.map_or_else(|_| der.clone().into_owned(), CertificateDer::from)
}

/// A server's certificate as webpki wants it: of version 3, and no authority. Its issuer, dates, key, purposes
/// and signature are the original's.
pub struct StandIn {
    pub der: CertificateDer<'static>,
    /// The part of it that webpki takes the signature to cover.
    shown: Vec<u8>,
    /// The part of the original that the issuer signed.
    signed: Vec<u8>,
}

impl StandIn {
    pub fn adapt<'a>(&'a self, algorithm: &'a dyn SignatureVerificationAlgorithm) -> OverOriginal<'a> {
        OverOriginal { algorithm, shown: &self.shown, signed: &self.signed }
    }
}

/// Checks the stand-in's signature against the original's bytes, and any other signature as it is. The stand-in is
/// made from those very bytes, so it says nothing that the issuer did not sign.
#[derive(Debug)]
pub struct OverOriginal<'a> {
    algorithm: &'a dyn SignatureVerificationAlgorithm,
    shown: &'a [u8],
    signed: &'a [u8],
}

impl SignatureVerificationAlgorithm for OverOriginal<'_> {
    fn verify_signature(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<(), InvalidSignature> {
        let message = if message == self.shown { self.signed } else { message };
        self.algorithm.verify_signature(key, message, signature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.algorithm.public_key_alg_id()
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.algorithm.signature_alg_id()
    }
}
