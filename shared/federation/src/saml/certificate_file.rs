//! Finding the certificates in whatever an admin pastes or uploads.

use std::borrow::Cow;

use x509_cert::der::asn1::AnyRef;
use x509_cert::der::oid::ObjectIdentifier;
use x509_cert::der::{Decode, Reader, SliceReader, Tag, TagNumber, Tagged};

use super::certificate::{Certificate, empty, not_a_certificate, private_key_given};
use super::chain::{MAX_WITH_AUTHORITIES, too_many};
use super::encoding::{decode_base64, decode_text, is_padding};
use crate::ConfigError;

const SIGNED_DATA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.7.2");
const SEQUENCE: u8 = 0x30;
const JAVA_KEYSTORE: [u8; 4] = [0xfe, 0xed, 0xfe, 0xed];
/// A file may be sent as base64, and hold the base64 of a PEM file.
const MAX_BASE64_LAYERS: u8 = 2;

/// Every certificate in PEM, DER or PKCS#7, or in the base64 of one of those. Authorities are included.
pub fn read_certificates(file: &[u8]) -> Result<Vec<Certificate>, ConfigError> {
    let mut found = Found(Vec::new());
    found.add_file(file, MAX_BASE64_LAYERS)?;
    if found.0.is_empty() { Err(not_a_certificate()) } else { Ok(found.0) }
}

struct Found(Vec<Certificate>);

impl Found {
    fn add(&mut self, der: &[u8]) -> Result<(), ConfigError> {
        let certificate = Certificate::from_der(der)?;
        if !self.0.contains(&certificate) {
            self.0.push(certificate);
        }
        if self.0.len() > MAX_WITH_AUTHORITIES { Err(too_many()) } else { Ok(()) }
    }

    fn add_file(&mut self, file: &[u8], layers_left: u8) -> Result<(), ConfigError> {
        // The second byte begins a long length. No text has that after a "0".
        if matches!(file, [SEQUENCE, 0x80..=0x84, ..]) || file.starts_with(&JAVA_KEYSTORE) {
            return self.add_binary(file);
        }
        // The words around a PEM block may be in any code page.
        let text: Cow<'_, str> = decode_text(file).unwrap_or_else(|| String::from_utf8_lossy(file));
        // A value that was copied out of JSON has its line breaks spelled out.
        let text = text.replace("\\r", "\n").replace("\\n", "\n").replace('\0', "");
        match text.trim_matches(is_padding) {
            "" => Err(empty()),
            text if text.contains("PRIVATE KEY-----") => Err(private_key_given()),
            text if text.contains("-----BEGIN") => self.add_pem(text),
            text if text.starts_with('<') && text.contains("EntityDescriptor") => Err(ConfigError::new(
                "This is SAML metadata, not a certificate. Give it as metadata, and its certificates are read from it.",
            )),
            _ if layers_left == 0 => Err(not_a_certificate()),
            text => self.add_file(&decode_joined_base64(text).ok_or_else(not_a_certificate)?, layers_left - 1),
        }
    }

    fn add_pem(&mut self, text: &str) -> Result<(), ConfigError> {
        let (mut rest, mut other_label) = (text, None);
        while let Some((before, block)) = rest.split_once("-----BEGIN") {
            self.add_beside_pem(before)?;
            let (label, body, after) = split_pem_block(block).ok_or_else(not_a_certificate)?;
            let der = || decode_base64(body).ok_or_else(not_a_certificate);
            match label {
                // Windows puts PKCS#7 under the label CERTIFICATE too.
                "CERTIFICATE" | "X509 CERTIFICATE" | "X.509 CERTIFICATE" | "PKCS7" | "PKCS #7 SIGNED DATA" | "CMS" => {
                    self.add_binary(&der()?)?;
                }
                // OpenSSL's own trust settings follow the certificate.
                "TRUSTED CERTIFICATE" => self.add(split_value(&der()?).ok_or_else(not_a_certificate)?.0)?,
                "PKCS12" => return Err(key_store_given()),
                _ => other_label = Some(label),
            }
            rest = after;
        }
        self.add_beside_pem(rest)?;
        match other_label.filter(|_| self.0.is_empty()) {
            Some(label) if label.ends_with("REQUEST") => Err(ConfigError::new(
                "This is a request for a certificate (a CSR). Give the certificate that was issued for it.",
            )),
            Some(label) if label.ends_with("PUBLIC KEY") => {
                Err(ConfigError::new("This is a bare public key. Give the X.509 certificate that holds it."))
            }
            _ => Ok(()),
        }
    }

    /// Notes are skipped. A certificate that lacks one or both of its marker lines must not be, in silence.
    fn add_beside_pem(&mut self, text: &str) -> Result<(), ConfigError> {
        if text.contains("-----END") {
            Err(not_a_certificate())
        } else if text.trim_start_matches(is_padding).starts_with("MII") {
            self.add_binary(&decode_joined_base64(text).ok_or_else(not_a_certificate)?)
        } else {
            Ok(())
        }
    }

    fn add_binary(&mut self, mut bytes: &[u8]) -> Result<(), ConfigError> {
        while !bytes.iter().all(|byte| is_padding(char::from(*byte))) {
            refuse_keys(bytes)?;
            let (value, rest) = split_value(bytes).ok_or_else(not_a_certificate)?;
            match pkcs7_certificates(value) {
                Some(mut certificates) => {
                    while !certificates.is_empty() {
                        let (certificate, others) = split_value(certificates).ok_or_else(not_a_certificate)?;
                        self.add(certificate)?;
                        certificates = others;
                    }
                }
                None => self.add(value)?,
            }
            bytes = rest;
        }
        Ok(())
    }
}

/// The label, the base64 and what follows the block, from just after `-----BEGIN`.
fn split_pem_block(block: &str) -> Option<(&str, &str, &str)> {
    let (label, rest) = block.split_once("-----")?;
    let (body, rest) = rest.split_once("-----END")?;
    let (_, after) = rest.split_once("-----")?;
    (!body.contains("-----")).then_some((label.trim(), body, after))
}

/// Base64 values one after the other, each of which may end in padding.
fn decode_joined_base64(text: &str) -> Option<Vec<u8>> {
    Some(text.split('=').map(decode_base64).collect::<Option<Vec<_>>>()?.concat())
}

/// The first DER value, and what follows it.
fn split_value(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let value = SliceReader::new(bytes).ok()?.tlv_bytes().ok()?;
    bytes.split_at_checked(value.len())
}

/// The `certificates` field of a PKCS#7 `SignedData` (RFC 5652, section 5.1), which is all that a `.p7b` file is for.
fn pkcs7_certificates(der: &[u8]) -> Option<&[u8]> {
    let [content_type, content] = <[AnyRef<'_>; 2]>::try_from(Vec::from_der(der).ok()?).ok()?;
    content_type.decode_as::<ObjectIdentifier>().ok().filter(|oid| *oid == SIGNED_DATA)?;
    let tag = Tag::ContextSpecific { constructed: true, number: TagNumber::N0 };
    let fields = Vec::<AnyRef<'_>>::from_der(content.value()).ok()?;
    fields.into_iter().find(|field| field.tag() == tag).map(AnyRef::value)
}

/// Tells by their first bytes the files that are not to be opened at all.
fn refuse_keys(bytes: &[u8]) -> Result<(), ConfigError> {
    let content = match bytes {
        [SEQUENCE, length @ 0x80..=0x84, rest @ ..] => rest.get(usize::from(length - 0x80)..).unwrap_or_default(),
        _ if bytes.starts_with(&JAVA_KEYSTORE) => return Err(key_store_given()),
        _ => return Ok(()),
    };
    // Each begins with its version as an INTEGER, where a certificate has a SEQUENCE.
    match content {
        [2, 1, 3, ..] => Err(key_store_given()),
        [2, 1, 0 | 1, ..] => Err(private_key_given()),
        _ => Ok(()),
    }
}

fn key_store_given() -> ConfigError {
    ConfigError::new(
        "This is a key store (PKCS#12, .pfx, .p12 or .jks), which may hold a private key. Export the certificate \
         by itself, as .cer or .pem, and replace the key if it has been shared.",
    )
}
