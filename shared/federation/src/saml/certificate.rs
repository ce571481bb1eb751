//! An IdP's signing certificate. It is a pinned key: no chain or date is checked.

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use x509_cert::der::Decode;
use x509_cert::der::oid::ObjectIdentifier;

use super::encoding::{decode_base64, is_padding};
use crate::ConfigError;

const MAX_DER_BYTES: usize = 8 * 1024;
const BEGIN: &str = "-----BEGIN CERTIFICATE-----";
const END: &str = "-----END CERTIFICATE-----";
const RSA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1");

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Certificate {
    pub pem: String,
    /// SHA-256 of the DER form, in lower-case hex.
    pub fingerprint: String,
    pub not_after: i64,
}

impl Certificate {
    /// Reads one certificate, as PEM or bare base64.
    pub fn parse(text: &str) -> Result<Self, ConfigError> {
        if text.contains("PRIVATE KEY-----") {
            return Err(private_key_given());
        }
        if text.matches(BEGIN).count() > 1 {
            return Err(ConfigError::new(
                "This text holds several certificates. Give each signing certificate by itself, \
                 without the authorities that issued it.",
            ));
        }
        if text.chars().all(is_padding) {
            return Err(empty());
        }
        Self::from_der(&der_of(text).ok_or_else(not_a_certificate)?)
    }

    /// Reads a binary certificate file.
    pub fn from_der(der: &[u8]) -> Result<Self, ConfigError> {
        if der.len() > MAX_DER_BYTES {
            return Err(ConfigError(format!("The certificate is larger than {} KiB.", MAX_DER_BYTES / 1024)));
        }
        let parsed = x509_cert::Certificate::from_der(der).map_err(|_| not_a_certificate())?;
        let not_after = parsed.tbs_certificate.validity.not_after.to_unix_duration();
        // 48 bytes make one line of 64 characters.
        let lines: Vec<String> = der.chunks(48).map(|line| STANDARD.encode(line)).collect();
        Ok(Self {
            pem: format!("{BEGIN}\n{}\n{END}\n", lines.join("\n")),
            fingerprint: hex::encode(digest(&SHA256, der)),
            not_after: i64::try_from(not_after.as_millis()).unwrap_or(i64::MAX),
        })
    }

    pub(super) fn der(&self) -> Option<Vec<u8>> {
        der_of(&self.pem)
    }

    fn fields(&self) -> Option<x509_cert::TbsCertificate> {
        let parsed = x509_cert::Certificate::from_der(&self.der()?).ok()?;
        Some(parsed.tbs_certificate)
    }

    pub fn has_same_key_as(&self, other: &Self) -> bool {
        self.fields()
            .zip(other.fields())
            .is_some_and(|(ours, theirs)| ours.subject_public_key_info == theirs.subject_public_key_info)
    }

    /// Whether the key is RSA of under 2048 bits, which never verifies.
    pub(super) fn has_short_key(&self) -> bool {
        self.fields()
            .map(|fields| fields.subject_public_key_info)
            .is_some_and(|key| key.algorithm.oid == RSA && key.subject_public_key.raw_bytes().len() < 2048 / 8)
    }
}

fn der_of(text: &str) -> Option<Vec<u8>> {
    match text.split_once(BEGIN) {
        Some((_, rest)) => decode_base64(rest.split_once(END)?.0),
        None => decode_base64(text),
    }
}

pub(super) fn private_key_given() -> ConfigError {
    ConfigError::new(
        "This is a private key, which must stay with the identity provider. Give the public \
         signing certificate instead, and replace the key if it has been shared.",
    )
}

pub(super) fn empty() -> ConfigError {
    ConfigError::new("The certificate is empty.")
}

pub(super) fn not_a_certificate() -> ConfigError {
    ConfigError(format!(
        "This is not a whole X.509 certificate. Copy the identity provider's signing certificate \
         from \"{BEGIN}\" to \"{END}\"."
    ))
}
