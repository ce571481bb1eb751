//! A small identity provider for the local stack and for tests. It signs whatever it is asked to.

use bergshamra::{EncContext, KeysManager};
use saml_rs::binding::deflate_raw_decode_with_limit;
use saml_rs::constants::{name_id_format, status_code};
use saml_rs::crypto::encrypt_assertion;
use saml_rs::crypto::keys::load_certificate;

use super::assertion::BEARER;
use super::decryption::{AES256_CBC, AES256_GCM, RSA_OAEP_MGF1P, XMLENC};
use super::encoding::{decode_base64, decode_text, without_prolog};
use super::service_provider::key_info;
use super::xml::{ASSERTION, DSIG, METADATA, PROTOCOL, Xml, escape, optional_attribute};
use super::{Binding, KeyPair, ServiceProvider};
use crate::{ConfigError, time};

const MAX_REQUEST_BYTES: usize = 64 * 1024;
const ASSERTION_LIFETIME_MS: i64 = 5 * 60 * 1000;

/// Metadata that offers `sso_url` in each of `bindings`.
pub fn metadata(
    entity_id: &str,
    sso_url: &str,
    key: &KeyPair,
    bindings: &[Binding],
    wants_signed_requests: bool,
) -> String {
    let services: String = bindings
        .iter()
        .map(|binding| {
            format!("\n    <md:SingleSignOnService Binding=\"{}\" Location=\"{}\"/>", binding.urn(), escape(sso_url))
        })
        .collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor xmlns:md="{METADATA}" entityID="{}">
  <md:IDPSSODescriptor WantAuthnRequestsSigned="{wants_signed_requests}" protocolSupportEnumeration="{PROTOCOL}">
    <md:KeyDescriptor use="signing">{}</md:KeyDescriptor>{services}
  </md:IDPSSODescriptor>
</md:EntityDescriptor>
"#,
        escape(entity_id),
        key_info(&key.certificate_pem),
    )
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ParsedRequest {
    pub id: String,
    pub issuer: String,
    pub acs_url: String,
}

/// Reads a `SAMLRequest` value whose URL encoding is already undone. No signature is checked.
pub fn parse_request(saml_request: &str, binding: Binding) -> Result<ParsedRequest, ConfigError> {
    let invalid = |cause: &str| ConfigError(format!("The SAML request {cause}."));
    let mut bytes = decode_base64(saml_request).ok_or_else(|| invalid("is not base64"))?;
    if binding == Binding::Redirect {
        bytes = deflate_raw_decode_with_limit(&bytes, MAX_REQUEST_BYTES).map_err(|_| invalid("cannot be inflated"))?;
    }
    let text = decode_text(&bytes).ok_or_else(|| invalid("is not text"))?;
    let xml = Xml::parse(without_prolog(&text), MAX_REQUEST_BYTES).map_err(|error| invalid(&error.to_string()))?;
    let root = xml.root();
    if !root.is(PROTOCOL, "AuthnRequest") {
        return Err(invalid("is not an AuthnRequest"));
    }
    let attribute = |name| root.attribute(name).map(str::to_owned).ok_or_else(|| invalid(&format!("has no {name}")));
    Ok(ParsedRequest {
        id: attribute("ID")?,
        issuer: root.child(ASSERTION, "Issuer").ok_or_else(|| invalid("has no Issuer"))?.text(),
        acs_url: attribute("AssertionConsumerServiceURL")?,
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Signed {
    Assertion,
    Response,
    Both,
    Nothing,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cipher {
    Aes256Gcm,
    Aes256Cbc,
}

impl Cipher {
    fn uri(self) -> &'static str {
        match self {
            Self::Aes256Gcm => AES256_GCM,
            Self::Aes256Cbc => AES256_CBC,
        }
    }
}

#[derive(Debug, Clone)]
pub struct Encryption {
    pub certificate_pem: String,
    pub cipher: Cipher,
}

#[derive(Debug, Clone)]
pub struct ResponseOptions {
    pub issuer: String,
    pub audience: String,
    pub recipient: String,
    pub destination: Option<String>,
    pub in_response_to: Option<String>,
    pub name_id: String,
    pub name_id_format: String,
    pub attributes: Vec<(String, Vec<String>)>,
    pub assertion_id: String,
    pub issued_at: i64,
    pub not_before: i64,
    pub not_on_or_after: i64,
    pub signed: Signed,
    pub encryption: Option<Encryption>,
}

impl ResponseOptions {
    /// An unsolicited response with a fresh id and a signed assertion, good for five minutes, whose
    /// NameID is an email address.
    pub fn new(issuer: &str, sp: &ServiceProvider, name_id: &str, now: i64) -> Self {
        Self {
            issuer: issuer.to_owned(),
            audience: sp.entity_id.clone(),
            recipient: sp.acs_url.clone(),
            destination: Some(sp.acs_url.clone()),
            in_response_to: None,
            name_id: name_id.to_owned(),
            name_id_format: name_id_format::EMAIL_ADDRESS.to_owned(),
            attributes: Vec::new(),
            assertion_id: saml_rs::entity::generate_id(),
            issued_at: now,
            not_before: now,
            not_on_or_after: now.saturating_add(ASSERTION_LIFETIME_MS),
            signed: Signed::Assertion,
            encryption: None,
        }
    }
}

/// A successful response, as XML. The `SAMLResponse` field takes it in base64.
pub fn response(options: &ResponseOptions, key: &KeyPair) -> Result<String, ConfigError> {
    let xml = format!(
        r#"<samlp:Response xmlns:samlp="{PROTOCOL}" xmlns:saml="{ASSERTION}" ID="_response{id}" Version="2.0" IssueInstant="{issued_at}"{destination}{in_response_to}><saml:Issuer>{issuer}</saml:Issuer><samlp:Status><samlp:StatusCode Value="{success}"/></samlp:Status>{assertion}</samlp:Response>"#,
        id = escape(&options.assertion_id),
        issued_at = time::format(options.issued_at),
        destination = optional_attribute("Destination", options.destination.as_deref()),
        in_response_to = optional_attribute("InResponseTo", options.in_response_to.as_deref()),
        issuer = escape(&options.issuer),
        success = status_code::SUCCESS,
        assertion = assertion(options),
    );
    seal(&xml, options.signed, options.encryption.as_ref(), key)
}

/// Signs and encrypts any response XML, such as an unsigned [`response`] that a test has edited.
pub fn seal(xml: &str, signed: Signed, encryption: Option<&Encryption>, key: &KeyPair) -> Result<String, ConfigError> {
    let mut xml = xml.to_owned();
    if matches!(signed, Signed::Assertion | Signed::Both) {
        xml = key.sign_xml(&xml, false)?;
    }
    if let Some(encryption) = encryption {
        xml = encrypt_assertion(&xml, &encryption.certificate_pem, encryption.cipher.uri(), RSA_OAEP_MGF1P, "saml")
            .map_err(|error| ConfigError(format!("The assertion could not be encrypted: {error}.")))?;
    }
    if matches!(signed, Signed::Response | Signed::Both) {
        xml = key.sign_xml(&xml, true)?;
    }
    Ok(xml)
}

/// `plaintext` as the element `name`, such as `EncryptedID`, to put in a response before it is [`seal`]ed.
pub fn encrypt_part(name: &str, plaintext: &str, encryption: &Encryption) -> Result<String, ConfigError> {
    const EMPTY: &str = "<xenc:CipherData><xenc:CipherValue></xenc:CipherValue></xenc:CipherData>";
    let template = format!(
        r#"<xenc:EncryptedData xmlns:xenc="{XMLENC}" Type="{XMLENC}Element"><xenc:EncryptionMethod Algorithm="{}"/><ds:KeyInfo xmlns:ds="{DSIG}"><xenc:EncryptedKey><xenc:EncryptionMethod Algorithm="{RSA_OAEP_MGF1P}"/>{EMPTY}</xenc:EncryptedKey></ds:KeyInfo>{EMPTY}</xenc:EncryptedData>"#,
        encryption.cipher.uri()
    );
    let failed = |error: String| ConfigError(format!("The {name} could not be made: {error}."));
    let mut keys = KeysManager::new();
    keys.add_key(load_certificate(&encryption.certificate_pem).map_err(|error| failed(error.to_string()))?);
    let data = bergshamra::encrypt(&EncContext::new(keys), &template, plaintext.as_bytes())
        .map_err(|error| failed(error.to_string()))?;
    Ok(format!("<saml:{name}>{data}</saml:{name}>"))
}

fn assertion(options: &ResponseOptions) -> String {
    format!(
        concat!(
            r#"<saml:Assertion xmlns:saml="{namespace}" ID="{id}" Version="2.0" IssueInstant="{issued_at}">"#,
            r#"<saml:Issuer>{issuer}</saml:Issuer>"#,
            r#"<saml:Subject><saml:NameID Format="{format}">{name_id}</saml:NameID><saml:SubjectConfirmation Method="{bearer}">"#,
            r#"<saml:SubjectConfirmationData NotOnOrAfter="{end}" Recipient="{recipient}"{in_response_to}/>"#,
            r#"</saml:SubjectConfirmation></saml:Subject>"#,
            r#"<saml:Conditions NotBefore="{start}" NotOnOrAfter="{end}">"#,
            r#"<saml:AudienceRestriction><saml:Audience>{audience}</saml:Audience></saml:AudienceRestriction></saml:Conditions>"#,
            r#"<saml:AuthnStatement AuthnInstant="{issued_at}"><saml:AuthnContext>"#,
            r#"<saml:AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified</saml:AuthnContextClassRef>"#,
            r#"</saml:AuthnContext></saml:AuthnStatement>{attributes}</saml:Assertion>"#,
        ),
        namespace = ASSERTION,
        id = escape(&options.assertion_id),
        issued_at = time::format(options.issued_at),
        issuer = escape(&options.issuer),
        format = escape(&options.name_id_format),
        name_id = escape(&options.name_id),
        bearer = BEARER,
        start = time::format(options.not_before),
        end = time::format(options.not_on_or_after),
        recipient = escape(&options.recipient),
        in_response_to = optional_attribute("InResponseTo", options.in_response_to.as_deref()),
        audience = escape(&options.audience),
        attributes = attribute_statement(&options.attributes),
    )
}

fn attribute_statement(attributes: &[(String, Vec<String>)]) -> String {
    if attributes.is_empty() {
        return String::new();
    }
    let mut xml = String::from("<saml:AttributeStatement>");
    for (name, values) in attributes {
        xml += &format!(r#"<saml:Attribute Name="{}">"#, escape(name));
        for value in values {
            xml += &format!("<saml:AttributeValue>{}</saml:AttributeValue>", escape(value));
        }
        xml += "</saml:Attribute>";
    }
    xml + "</saml:AttributeStatement>"
}
