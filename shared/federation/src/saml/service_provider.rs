//! How a connection describes itself to its IdP.

use saml_rs::util::normalize_cert_string;

use super::Binding;
use super::decryption::{CIPHERS, OAEP_SHA1, OAEP_SHA256, RSA_OAEP, RSA_OAEP_MGF1P, XMLENC11};
use super::xml::{DSIG, METADATA, PROTOCOL, escape};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ServiceProvider {
    pub entity_id: String,
    pub acs_url: String,
}

/// The metadata that an IdP imports. The certificate is offered for signing and for encryption.
pub fn sp_metadata(sp: &ServiceProvider, certificate_pem: &str, signs_requests: bool) -> String {
    let key_info = key_info(certificate_pem);
    let methods = encryption_methods();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<md:EntityDescriptor xmlns:md="{METADATA}" entityID="{entity_id}">
  <md:SPSSODescriptor AuthnRequestsSigned="{signs_requests}" WantAssertionsSigned="true" protocolSupportEnumeration="{PROTOCOL}">
    <md:KeyDescriptor use="signing">
      {key_info}
    </md:KeyDescriptor>
    <md:KeyDescriptor use="encryption">
      {key_info}{methods}
    </md:KeyDescriptor>
    <md:AssertionConsumerService Binding="{post}" Location="{acs_url}" index="0" isDefault="true"/>
  </md:SPSSODescriptor>
</md:EntityDescriptor>
"#,
        entity_id = escape(&sp.entity_id),
        acs_url = escape(&sp.acs_url),
        post = Binding::Post.urn(),
    )
}

/// Shibboleth takes the first of each kind that it knows, and fills in a missing digest or mask from its own settings,
/// which may not agree. So both are spelled out. MGF1P's mask is always SHA-1.
fn encryption_methods() -> String {
    let digest = |algorithm| format!(r#"<ds:DigestMethod xmlns:ds="{DSIG}" Algorithm="{algorithm}"/>"#);
    let mask = format!(r#"<xenc11:MGF xmlns:xenc11="{XMLENC11}" Algorithm="{}"/>"#, OAEP_SHA256.mask);
    let ciphers = CIPHERS.map(|cipher| format!("\n      <md:EncryptionMethod Algorithm=\"{cipher}\"/>"));
    let transports = [(RSA_OAEP_MGF1P, digest(OAEP_SHA1.digest)), (RSA_OAEP, digest(OAEP_SHA256.digest) + &mask)].map(
        |(transport, hashes)| {
            format!("\n      <md:EncryptionMethod Algorithm=\"{transport}\">{hashes}</md:EncryptionMethod>")
        },
    );
    ciphers.concat() + &transports.concat()
}

pub(super) fn key_info(certificate_pem: &str) -> String {
    format!(
        r#"<ds:KeyInfo xmlns:ds="{DSIG}"><ds:X509Data><ds:X509Certificate>{}</ds:X509Certificate></ds:X509Data></ds:KeyInfo>"#,
        escape(&normalize_cert_string(certificate_pem))
    )
}
