//! Telling signing certificates from the authorities that come along with them.
//!
//! An authority's key must not sign assertions, and its distant date must not hide a signing certificate's.

use aws_lc_rs::signature::{self, UnparsedPublicKey, VerificationAlgorithm};
use x509_cert::der::asn1::AnyRef;
use x509_cert::der::oid::db::rfc5912;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::KeyUsage;

use super::{Certificate, MAX_CERTIFICATES};
use crate::ConfigError;

/// Each is compared with every other, so their number is capped first.
pub(super) const MAX_WITH_AUTHORITIES: usize = 4 * MAX_CERTIFICATES;

pub(super) fn too_many() -> ConfigError {
    ConfigError(format!(
        "There are more than {MAX_CERTIFICATES} signing certificates. Remove the ones no longer in use."
    ))
}

/// Of the certificates that were given, in their order, those that a connection is to trust.
pub fn signing_certificates(given: impl IntoIterator<Item = Certificate>) -> Result<Vec<Certificate>, ConfigError> {
    let mut distinct = Vec::new();
    for certificate in given {
        if !distinct.contains(&certificate) {
            distinct.push(certificate);
        }
        if distinct.len() > MAX_WITH_AUTHORITIES {
            return Err(too_many());
        }
    }
    match without_authorities(&distinct) {
        leaves if leaves.len() > MAX_CERTIFICATES => Err(too_many()),
        leaves if leaves.is_empty() && !distinct.is_empty() => Err(ConfigError::new(
            "These are all authorities' certificates. Give the one with which the identity provider signs.",
        )),
        leaves => Ok(leaves),
    }
}

/// A certificate by itself always stays: many IdPs sign with a self-signed one that calls itself an authority.
pub fn without_authorities(certificates: &[Certificate]) -> Vec<Certificate> {
    if certificates.len() < 2 {
        return certificates.to_vec();
    }
    let links: Vec<_> = certificates.iter().filter_map(Link::of).collect();
    let mut leaves: Vec<_> = links.iter().filter(|link| !links.iter().any(|other| link.issued(other))).collect();
    // A root whose intermediate was left out, or an authority's earlier certificate, has issued none of these.
    if leaves.iter().any(|leaf| !leaf.names_itself_as_issuer() && !leaf.is_made_for_issuing()) {
        leaves.retain(|leaf| !leaf.is_made_for_issuing());
    }
    leaves.into_iter().map(|leaf| leaf.certificate.clone()).collect()
}

struct Link<'a> {
    certificate: &'a Certificate,
    parsed: x509_cert::Certificate,
    /// As they were written, which encoding `parsed` again might not give.
    signed_bytes: Vec<u8>,
}

impl<'a> Link<'a> {
    fn of(certificate: &'a Certificate) -> Option<Self> {
        let der = certificate.der()?;
        let signed_bytes = Vec::<AnyRef<'_>>::from_der(&der).ok()?.first()?.to_der().ok()?;
        Some(Self { certificate, parsed: x509_cert::Certificate::from_der(&der).ok()?, signed_bytes })
    }

    fn names_itself_as_issuer(&self) -> bool {
        self.parsed.tbs_certificate.issuer == self.parsed.tbs_certificate.subject
    }

    /// `keyCertSign` alone does not say so: some IdPs set it, beside `digitalSignature`, on their own certificate.
    fn is_made_for_issuing(&self) -> bool {
        let Ok(Some((_, usage))) = self.parsed.tbs_certificate.get::<KeyUsage>() else { return false };
        usage.key_cert_sign() && (usage.crl_sign() || !usage.digital_signature())
    }

    /// Names cannot settle it, since a rollover's two certificates often share theirs. The signature does.
    fn issued(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.parsed.tbs_certificate, &other.parsed.tbs_certificate);
        let key = &ours.subject_public_key_info.subject_public_key;
        // As text, because one name can be written in several of ASN.1's string types.
        let is_named = || theirs.issuer.to_string().eq_ignore_ascii_case(&ours.subject.to_string());
        if *key == theirs.subject_public_key_info.subject_public_key || !is_named() {
            return false;
        }
        let Some(algorithms) = other.signature_algorithms() else { return !other.names_itself_as_issuer() };
        algorithms.iter().any(|algorithm| {
            let key = UnparsedPublicKey::new(*algorithm, key.raw_bytes());
            key.verify(&other.signed_bytes, other.parsed.signature.raw_bytes()).is_ok()
        })
    }

    /// Weak ones too: a match only ever takes trust away.
    fn signature_algorithms(&self) -> Option<Vec<&'static dyn VerificationAlgorithm>> {
        use signature::*;
        Some(match self.parsed.signature_algorithm.oid {
            rfc5912::SHA_1_WITH_RSA_ENCRYPTION => vec![&RSA_PKCS1_1024_8192_SHA1_FOR_LEGACY_USE_ONLY],
            rfc5912::SHA_256_WITH_RSA_ENCRYPTION => vec![&RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY],
            rfc5912::SHA_384_WITH_RSA_ENCRYPTION => vec![&RSA_PKCS1_2048_8192_SHA384],
            rfc5912::SHA_512_WITH_RSA_ENCRYPTION => vec![&RSA_PKCS1_1024_8192_SHA512_FOR_LEGACY_USE_ONLY],
            rfc5912::ECDSA_WITH_SHA_256 => {
                vec![&ECDSA_P256_SHA256_ASN1, &ECDSA_P384_SHA256_ASN1, &ECDSA_P521_SHA256_ASN1]
            }
            rfc5912::ECDSA_WITH_SHA_384 => {
                vec![&ECDSA_P256_SHA384_ASN1, &ECDSA_P384_SHA384_ASN1, &ECDSA_P521_SHA384_ASN1]
            }
            _ => return None,
        })
    }
}
