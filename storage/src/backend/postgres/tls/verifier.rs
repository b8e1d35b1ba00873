//! Whether to trust a server's certificate.
//!
//! It is judged by the web's rules, and if it fails those, by libpq's. These take more forms of certificate and of
//! name, but only on a chain that ends in a self-signed authority.

use std::sync::Arc;

use rustls::{
    CertificateError, DigitallySignedStruct, OtherError, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime},
};
use webpki::{
    CertRevocationList, EndEntityCert, ExpirationPolicy, KeyUsage, RevocationOptionsBuilder, VerifiedPath,
    anchor_from_trusted_cert,
};

use super::certificate::{Certificate, bare_key};

type Algorithms<'a> = &'a [&'a dyn SignatureVerificationAlgorithm];

#[derive(Debug)]
pub struct Verifier {
    /// None if the server may be anyone.
    pub trust: Option<Trust>,
    pub algorithms: WebPkiSupportedAlgorithms,
}

#[derive(Debug)]
pub struct Trust {
    pub authorities: Vec<CertificateDer<'static>>,
    /// If there are any, each certificate of a chain must have one that does not list it.
    pub revocation_lists: Vec<CertRevocationList<'static>>,
    pub checks_name: bool,
}

/// What a server shows, and what it is checked against.
struct Presented<'a> {
    certificate: &'a CertificateDer<'a>,
    intermediates: &'a [CertificateDer<'a>],
    host: &'a ServerName<'a>,
    now: UnixTime,
    algorithms: Algorithms<'a>,
}

impl Trust {
    fn check_as_the_web_does(&self, claim: &Presented<'_>) -> Result<(), CertificateError> {
        let shown = EndEntityCert::try_from(claim.certificate).map_err(explain)?;
        if !self.is_pinned(claim.certificate) {
            let anchors = Vec::from_iter(&self.authorities);
            self.check_chain(
                &shown,
                claim.intermediates,
                &anchors,
                claim.now,
                claim.algorithms,
                &|_| Ok(()),
            )?;
        }
        if self.checks_name {
            shown.verify_is_valid_for_subject_name(claim.host).map_err(explain)?;
        }
        Ok(())
    }

    fn check_as_libpq_does(&self, claim: &Presented<'_>, leaf: &Certificate) -> Result<(), CertificateError> {
        let stand_in = leaf.stand_in(claim.certificate).map_err(|_| CertificateError::BadEncoding)?;
        let shown = EndEntityCert::try_from(&stand_in.der).map_err(explain)?;
        if !leaf.may_serve() {
            return Err(CertificateError::InvalidPurpose);
        }
        if !(self.is_pinned(claim.certificate) && leaf.is_self_issued()) {
            let is_root =
                |der: &&CertificateDer<'_>| Certificate::parse(der).is_ok_and(|it| it.is_self_issued());
            // The file's other authorities can only be links on the way to a root.
            let (roots, links): (Vec<_>, Vec<_>) = self.authorities.iter().partition(is_root);
            let links = Vec::from_iter(claim.intermediates.iter().chain(links).cloned());
            let adapted = Vec::from_iter(claim.algorithms.iter().map(|&algorithm| stand_in.adapt(algorithm)));
            let algorithms =
                Vec::from_iter(adapted.iter().map(|it| it as &dyn SignatureVerificationAlgorithm));
            let check_issuers = |path: &VerifiedPath<'_>| check_issuers(path, &roots, claim.now);
            self.check_chain(&shown, &links, &roots, claim.now, &algorithms, &check_issuers)?;
        }
        if self.checks_name && !leaf.is_named(claim.host) {
            let expected = claim.host.to_owned();
            return Err(CertificateError::NotValidForNameContext { expected, presented: leaf.host_names() });
        }
        Ok(())
    }

    /// A server's own self-signed certificate is often given as the root, which webpki refuses as a chain.
    fn is_pinned(&self, certificate: &CertificateDer<'_>) -> bool {
        self.revocation_lists.is_empty() && self.authorities.contains(certificate)
    }

    fn check_chain(
        &self,
        leaf: &EndEntityCert<'_>,
        links: &[CertificateDer<'_>],
        anchors: &[&CertificateDer<'_>],
        now: UnixTime,
        algorithms: Algorithms<'_>,
        check_path: &dyn Fn(&VerifiedPath<'_>) -> Result<(), webpki::Error>,
    ) -> Result<(), CertificateError> {
        let anchors = Vec::from_iter(anchors.iter().filter_map(|der| anchor_from_trusted_cert(der).ok()));
        let lists = Vec::from_iter(&self.revocation_lists);
        let revocation = RevocationOptionsBuilder::new(&lists).ok();
        let revocation =
            revocation.map(|options| options.with_expiration_policy(ExpirationPolicy::Enforce).build());
        let usage = KeyUsage::server_auth();
        let path =
            leaf.verify_for_usage(algorithms, &anchors, links, now, usage, revocation, Some(check_path));
        path.map(drop).map_err(explain)
    }
}

/// What OpenSSL asks of issuers and webpki does not: their key usage, and a root's dates and constraints.
fn check_issuers(
    path: &VerifiedPath<'_>,
    roots: &[&CertificateDer<'_>],
    now: UnixTime,
) -> Result<(), webpki::Error> {
    let may_issue = |der: &CertificateDer<'_>, between| {
        Certificate::parse(der)
            .is_ok_and(|it| it.may_issue(between) && it.has_begun(now) && !it.has_expired(now))
    };
    let links = Vec::from_iter(path.intermediate_certificates().map(|link| link.der()));
    let is_anchor =
        |der: &CertificateDer<'_>| anchor_from_trusted_cert(der).is_ok_and(|it| it == *path.anchor());
    let has_root = roots.iter().any(|root| is_anchor(root) && may_issue(root, links.len()));
    if has_root && links.iter().enumerate().all(|(between, link)| may_issue(link, between)) {
        return Ok(());
    }
    Err(webpki::Error::UnknownIssuer)
}

fn explain(error: webpki::Error) -> CertificateError {
    match error {
        webpki::Error::UnknownIssuer => CertificateError::UnknownIssuer,
        webpki::Error::CertRevoked => CertificateError::Revoked,
        other => CertificateError::Other(OtherError(Arc::new(other))),
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(trust) = &self.trust else { return Ok(ServerCertVerified::assertion()) };
        let claim = Presented { certificate, intermediates, host, now, algorithms: self.algorithms.all };
        match Certificate::parse(certificate) {
            // First, as nothing else looks at the dates of one that is pinned.
            Ok(leaf) if leaf.has_expired(now) => Err(CertificateError::Expired),
            Ok(leaf) if !leaf.has_begun(now) => Err(CertificateError::NotValidYet),
            Ok(leaf) => {
                trust.check_as_the_web_does(&claim).or_else(|_| trust.check_as_libpq_does(&claim, &leaf))
            }
            Err(_) => trust.check_as_the_web_does(&claim),
        }?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, &bare_key(certificate), signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, &bare_key(certificate), signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
