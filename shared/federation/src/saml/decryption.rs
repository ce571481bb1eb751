//! Which encrypted assertions, NameIDs and attributes are acceptable. `saml-rs` does the decrypting.

use std::collections::BTreeMap;

use saml_rs::crypto::keys::load_private_key;
use saml_rs::crypto::{AssertionDecryptionOptions, decrypt_assertion};

use super::KeyPair;
use super::encoding::without_prolog;
use super::xml::{ASSERTION, DSIG, Element, escape};
use crate::{ConfigError, Failure, FailureCode};

pub(super) const XMLENC: &str = "http://www.w3.org/2001/04/xmlenc#";
pub(super) const XMLENC11: &str = "http://www.w3.org/2009/xmlenc11#";

pub(super) const AES256_GCM: &str = "http://www.w3.org/2009/xmlenc11#aes256-gcm";
pub(super) const AES256_CBC: &str = "http://www.w3.org/2001/04/xmlenc#aes256-cbc";
/// In order of preference.
pub(super) const CIPHERS: [&str; 6] = [
    AES256_GCM,
    "http://www.w3.org/2009/xmlenc11#aes192-gcm",
    "http://www.w3.org/2009/xmlenc11#aes128-gcm",
    AES256_CBC,
    "http://www.w3.org/2001/04/xmlenc#aes192-cbc",
    "http://www.w3.org/2001/04/xmlenc#aes128-cbc",
];
pub(super) const RSA_OAEP_MGF1P: &str = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p";
pub(super) const RSA_OAEP: &str = "http://www.w3.org/2009/xmlenc11#rsa-oaep";

/// RSA-OAEP's digest and mask. AWS-LC offers it only with one hash for both.
pub(super) struct OaepHash {
    pub digest: &'static str,
    pub mask: &'static str,
}

pub(super) const OAEP_SHA1: OaepHash =
    OaepHash { digest: "http://www.w3.org/2000/09/xmldsig#sha1", mask: "http://www.w3.org/2009/xmlenc11#mgf1sha1" };
pub(super) const OAEP_SHA256: OaepHash =
    OaepHash { digest: "http://www.w3.org/2001/04/xmlenc#sha256", mask: "http://www.w3.org/2009/xmlenc11#mgf1sha256" };
const OAEP_HASHES: [OaepHash; 4] = [
    OAEP_SHA1,
    OAEP_SHA256,
    OaepHash {
        digest: "http://www.w3.org/2001/04/xmldsig-more#sha384",
        mask: "http://www.w3.org/2009/xmlenc11#mgf1sha384",
    },
    OaepHash { digest: "http://www.w3.org/2001/04/xmlenc#sha512", mask: "http://www.w3.org/2009/xmlenc11#mgf1sha512" },
];

const CHANGE_THE_CIPHER: &str = "Set the identity provider's encryption algorithm to AES-GCM or AES-CBC (not 3DES).";
const CHANGE_THE_KEY_TRANSPORT: &str = "Set the identity provider's key transport algorithm to RSA-OAEP (not RSA 1.5).";
const CHANGE_THE_HASH: &str = "RSA-OAEP needs the same hash for its digest and its mask (MGF). At the identity provider, \
                               choose RSA-OAEP-MGF1P with the digest SHA-1, or RSA-OAEP 1.1 with SHA-256 for both.";

/// Each key costs an RSA decryption.
const MAX_ENCRYPTED_KEYS: usize = 4;

pub(super) struct Decrypted {
    pub plaintext: String,
    /// Whether the cipher would have noticed a changed ciphertext.
    pub authenticated: bool,
}

impl Decrypted {
    /// The plaintext in an empty `Response`, with the namespaces that were in scope at `encrypted`.
    pub fn in_bare_response(&self, encrypted: Element<'_>) -> String {
        format!("<Response{}>{}</Response>", namespaces_in_scope(encrypted), self.plaintext)
    }
}

/// Whether reading this element takes the connection's key.
pub(super) fn is_encrypted(element: Element<'_>) -> bool {
    matches!(element.name(), "EncryptedAssertion" | "EncryptedID" | "EncryptedAttribute")
        && element.is(ASSERTION, element.name())
}

/// What messages call the content of an encrypted element.
fn content_of(encrypted: Element<'_>) -> &'static str {
    match encrypted.name() {
        "EncryptedID" => "NameID (EncryptedID)",
        "EncryptedAttribute" => "attribute (EncryptedAttribute)",
        _ => "assertion",
    }
}

pub(super) fn decrypt(encrypted: Element<'_>, key: Option<&KeyPair>) -> Result<Decrypted, Failure> {
    let what = content_of(encrypted);
    let (rebuilt, cipher) = rebuild(encrypted).map_err(|flaw| flaw.explain(what))?;
    let key = key.ok_or_else(|| {
        let message = format!(
            "The {what} is encrypted, but this connection has no key to decrypt it. Turn off encryption at the \
             identity provider, or give it the certificate in this connection's SP metadata."
        );
        Failure::new(FailureCode::DecryptionFailed, message)
    })?;
    let key = load_private_key(&key.private_key_pem, None)
        .map_err(|_| ConfigError::new("This connection's SAML decryption key cannot be read."))?;
    let (_, plaintext) = decrypt_assertion(&rebuilt, &key, AssertionDecryptionOptions::default())
        .map_err(|_| undecryptable(encrypted))?;
    Ok(Decrypted { plaintext: without_prolog(&plaintext).to_owned(), authenticated: cipher.ends_with("-gcm") })
}

/// The one answer for all that depends on an unauthenticated plaintext. Telling bad padding from
/// bad XML or a bad signature would let a sender decrypt AES-CBC by trial.
pub(super) fn undecryptable(encrypted: Element<'_>) -> Failure {
    let message = format!(
        "The encrypted {} could not be decrypted and verified. Check that the identity provider encrypts to the \
         certificate in this connection's SP metadata, and signs with a certificate that this connection has.",
        content_of(encrypted)
    );
    Failure::new(FailureCode::DecryptionFailed, message)
}

/// What can be seen to be wrong without a key.
enum Flaw {
    Missing(&'static str),
    Algorithm { found: String, cure: &'static str },
}

impl Flaw {
    fn explain(self, what: &str) -> Failure {
        match self {
            Self::Missing(part) => Failure::malformed(format!("The encrypted {what} has no {part}.")),
            Self::Algorithm { found, cure } => {
                let message = format!("The {what} is encrypted with an algorithm that is not accepted. {cure}");
                Failure::new(FailureCode::DecryptionFailed, message).found(found)
            }
        }
    }
}

/// The message that the library gets, and its cipher.
fn rebuild(encrypted: Element<'_>) -> Result<(String, &str), Flaw> {
    let data = encrypted.child(XMLENC, "EncryptedData").ok_or(Flaw::Missing("EncryptedData"))?;
    let (_, cipher) = method(data, &CIPHERS, CHANGE_THE_CIPHER)?;
    // Okta puts the key beside the data; most others put it inside.
    let keys = encrypted
        .tree()
        .filter(|element| element.is(XMLENC, "EncryptedKey"))
        .take(MAX_ENCRYPTED_KEYS)
        .map(encrypted_key)
        .collect::<Result<String, _>>()?;
    if keys.is_empty() {
        return Err(Flaw::Missing("EncryptedKey"));
    }
    // Rebuilt from checked parts, so the library sees no reference, key derivation or other option.
    // The unknown Type makes it return the plaintext byte for byte.
    let rebuilt = format!(
        r#"<Response><EncryptedAssertion><EncryptedData xmlns="{XMLENC}" Type="urn:octets"><EncryptionMethod Algorithm="{cipher}"/><ds:KeyInfo xmlns:ds="{DSIG}">{keys}</ds:KeyInfo>{}</EncryptedData></EncryptedAssertion></Response>"#,
        cipher_data(data)?
    );
    Ok((rebuilt, cipher))
}

fn method<'a>(parent: Element<'a>, allowed: &[&str], cure: &'static str) -> Result<(Element<'a>, &'a str), Flaw> {
    let method = parent.child(XMLENC, "EncryptionMethod").ok_or(Flaw::Missing("EncryptionMethod"))?;
    match method.attribute("Algorithm").unwrap_or_default() {
        algorithm if allowed.contains(&algorithm) => Ok((method, algorithm)),
        algorithm => Err(Flaw::Algorithm { found: algorithm.to_owned(), cure }),
    }
}

fn encrypted_key(key: Element<'_>) -> Result<String, Flaw> {
    let (method, _) = method(key, &[RSA_OAEP_MGF1P, RSA_OAEP], CHANGE_THE_KEY_TRANSPORT)?;
    let option = |namespace, name| method.child(namespace, name).and_then(|option| option.attribute("Algorithm"));
    let digest = option(DSIG, "DigestMethod").unwrap_or(OAEP_SHA1.digest);
    let mask = option(XMLENC11, "MGF").unwrap_or(OAEP_SHA1.mask);
    // A digest goes by its last part, because SHA-384 has two URIs.
    let OaepHash { digest, mask } = OAEP_HASHES
        .into_iter()
        .find(|hash| hash.mask == mask && hash.digest.rsplit('#').next() == digest.rsplit('#').next())
        .ok_or_else(|| Flaw::Algorithm { found: format!("{digest} with {mask}"), cure: CHANGE_THE_HASH })?;
    Ok(format!(
        r#"<EncryptedKey><EncryptionMethod Algorithm="{RSA_OAEP}"><OAEPparams>{}</OAEPparams><ds:DigestMethod Algorithm="{digest}"/><MGF xmlns="{XMLENC11}" Algorithm="{mask}"/></EncryptionMethod>{}</EncryptedKey>"#,
        escape(&method.child(XMLENC, "OAEPparams").map(Element::text).unwrap_or_default()),
        cipher_data(key)?
    ))
}

fn cipher_data(parent: Element<'_>) -> Result<String, Flaw> {
    let value = parent
        .child(XMLENC, "CipherData")
        .and_then(|data| data.child(XMLENC, "CipherValue"))
        .ok_or(Flaw::Missing("CipherValue"))?;
    let value = escape(&value.text().replace(char::is_whitespace, ""));
    Ok(format!("<CipherData><CipherValue>{value}</CipherValue></CipherData>"))
}

fn namespaces_in_scope(encrypted: Element<'_>) -> String {
    let mut scope = BTreeMap::new();
    for (prefix, namespace) in std::iter::once(encrypted).chain(encrypted.ancestors()).flat_map(Element::declarations) {
        scope.entry(prefix).or_insert(namespace);
    }
    scope
        .into_iter()
        .map(|(prefix, namespace)| match prefix {
            "" => format!(r#" xmlns="{}""#, escape(namespace)),
            _ => format!(r#" xmlns:{prefix}="{}""#, escape(namespace)),
        })
        .collect()
}
