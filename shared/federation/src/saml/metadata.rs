//! Reading an IdP's metadata file.

use std::iter::successors;

use serde::{Deserialize, Serialize};

use super::encoding::{decode_text, without_prolog};
use super::xml::{DSIG, Element, METADATA, PROTOCOL, Xml, XmlError};
use super::{Certificate, read_certificates, signing_certificates};
use crate::failure::excerpt;
use crate::{ConfigError, time, web_url};

/// The largest metadata file that is read.
pub const MAX_METADATA_BYTES: usize = 1024 * 1024;
/// The most signing certificates that a connection trusts.
pub const MAX_CERTIFICATES: usize = 10;
const MAX_ENTITY_ID_BYTES: usize = 1024;

const GET_THE_FILE: &str = "Download the SAML metadata XML from the identity provider and give that file unchanged.";

/// How a request travels to the IdP.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Binding {
    #[default]
    Redirect,
    Post,
}

impl Binding {
    pub(super) fn urn(self) -> &'static str {
        match self {
            Self::Redirect => "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect",
            Self::Post => "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IdpMetadata {
    pub entity_id: String,
    pub sso_url: String,
    /// Redirect, unless the IdP offers only POST.
    pub sso_binding: Binding,
    /// The IdP role's signing certificates, expired ones included.
    pub certificates: Vec<Certificate>,
    pub wants_signed_requests: bool,
    pub valid_until: Option<i64>,
}

#[derive(Debug)]
pub struct MetadataError {
    pub message: String,
    /// The file's identity providers, if naming one of them is the cure.
    pub entity_ids: Vec<String>,
}

impl From<ConfigError> for MetadataError {
    fn from(ConfigError(message): ConfigError) -> Self {
        Self { message, entity_ids: Vec::new() }
    }
}

/// Reads the one SAML 2.0 identity provider that a metadata file describes.
pub fn parse_metadata(bytes: &[u8]) -> Result<IdpMetadata, ConfigError> {
    parse_metadata_for(bytes, None).map_err(|error| ConfigError(error.message))
}

/// Reads the identity provider with the entity id `wanted`, or else the only one.
pub fn parse_metadata_for(bytes: &[u8], wanted: Option<&str>) -> Result<IdpMetadata, MetadataError> {
    let unreadable = |error: XmlError| refusal(&format!("The metadata {error}."));
    if bytes.len() > MAX_METADATA_BYTES {
        return Err(unreadable(XmlError::TooLarge(MAX_METADATA_BYTES)).into());
    }
    if Certificate::from_der(bytes).is_ok() {
        return Err(certificate_given().into());
    }
    let text = decode_text(bytes)
        .ok_or_else(|| refusal("The metadata is not text in UTF-8, UTF-16 or the encoding that it declares."))?;
    let text = without_prolog(&text);
    refuse_other_formats(text)?;
    let xml = Xml::parse(text, MAX_METADATA_BYTES).map_err(unreadable)?;

    let (entity, role) = choose(&identity_providers(xml.root())?, wanted)?;
    let entity_id = entity_id(entity)?;
    let (sso_binding, sso_url) = sso_endpoint(role)?;
    Ok(IdpMetadata {
        entity_id,
        sso_url,
        sso_binding,
        certificates: certificates(role)?,
        wants_signed_requests: role
            .attribute("WantAuthnRequestsSigned")
            .is_some_and(|value| value == "1" || value.eq_ignore_ascii_case("true")),
        valid_until: successors(Some(role), |element| element.parent())
            .filter_map(|element| time::parse(element.attribute("validUntil")?))
            .min(),
    })
}

fn refusal(cause: &str) -> ConfigError {
    ConfigError(format!("{cause} {GET_THE_FILE}"))
}

fn certificate_given() -> ConfigError {
    refusal("This is a certificate, not metadata: it lacks the entity id and the sign-in URL.")
}

/// Names the things that are often given in place of metadata.
fn refuse_other_formats(text: &str) -> Result<(), ConfigError> {
    let head = text.chars().take(1024).collect::<String>().to_ascii_lowercase();
    let is_page = ["<!doctype html", "<html"].iter().any(|mark| head.contains(mark));
    let cause = match text.chars().next() {
        None => "The metadata is empty.",
        Some('<') if is_page && !head.contains("descriptor") => {
            "This is an HTML page, not metadata: perhaps a sign-in or error page."
        }
        Some('<') => return Ok(()),
        Some('{' | '[') => {
            "This is JSON, not SAML metadata. An OpenID discovery document belongs in an OIDC connection."
        }
        _ if head.contains("private key-----") => {
            "This is a private key, not metadata. Replace the key if it has been shared."
        }
        _ if head.contains("begin certificate") || Certificate::parse(text).is_ok() => {
            return Err(certificate_given());
        }
        _ if head.starts_with("https://") || head.starts_with("http://") => {
            "This is a URL, not metadata. It belongs in the field for the metadata URL."
        }
        _ => "The metadata is not XML: it does not begin with \"<\".",
    };
    Err(refusal(cause))
}

/// An entity that is a SAML 2.0 IdP, and that role of it.
type Provider<'a> = (Element<'a>, Element<'a>);

fn identity_providers(root: Element<'_>) -> Result<Vec<Provider<'_>>, ConfigError> {
    if !root.is(METADATA, "EntityDescriptor") && !root.is(METADATA, "EntitiesDescriptor") {
        return Err(refusal(&format!(
            "This XML is not SAML metadata: its root is <{}>, not an EntityDescriptor in the namespace {METADATA}.",
            excerpt(root.name())
        )));
    }
    let entities = entities(root);
    let providers: Vec<_> = entities.iter().filter_map(|entity| Some((*entity, idp_role(*entity)?))).collect();
    let has = |role| entities.iter().any(|entity| entity.child(METADATA, role).is_some());
    match providers.as_slice() {
        [] if has("IDPSSODescriptor") => {
            Err(refusal("The identity provider in this metadata does not support SAML 2.0."))
        }
        [] if has("SPSSODescriptor") => {
            Err(refusal("This metadata describes a service provider (an application), not an identity provider."))
        }
        [] => Err(refusal("This metadata describes no SAML identity provider: it has no IDPSSODescriptor.")),
        _ => Ok(providers),
    }
}

fn choose<'a>(providers: &[Provider<'a>], wanted: Option<&str>) -> Result<Provider<'a>, MetadataError> {
    let id_of = |(entity, _): &Provider<'a>| entity.attribute("entityID");
    let matching: Vec<_> = providers.iter().filter(|provider| wanted.is_none() || id_of(provider) == wanted).collect();
    let cause = match (matching.as_slice(), wanted) {
        ([only], _) => return Ok(**only),
        ([], Some(wanted)) => format!("This metadata has no identity provider with the entity id {}", excerpt(wanted)),
        (_, Some(wanted)) => {
            let message =
                format!("This metadata describes {} more than once. Give the metadata of just one.", excerpt(wanted));
            return Err(ConfigError(message).into());
        }
        (several, None) => format!("This metadata describes {} identity providers", several.len()),
    };
    let entity_ids: Vec<_> = providers.iter().filter_map(id_of).map(str::to_owned).collect();
    let names: Vec<_> = entity_ids.iter().take(10).map(|id| excerpt(id)).collect();
    let more = if entity_ids.len() > names.len() { " and more" } else { "" };
    Err(MetadataError { message: format!("{cause}. It has {}{more}.", names.join(", ")), entity_ids })
}

fn entities(element: Element<'_>) -> Vec<Element<'_>> {
    if element.is(METADATA, "EntityDescriptor") {
        vec![element]
    } else if element.is(METADATA, "EntitiesDescriptor") {
        element.elements().flat_map(entities).collect()
    } else {
        Vec::new()
    }
}

fn idp_role(entity: Element<'_>) -> Option<Element<'_>> {
    entity.children(METADATA, "IDPSSODescriptor").find(|role| {
        role.attribute("protocolSupportEnumeration")
            .is_none_or(|protocols| protocols.split_whitespace().any(|protocol| protocol == PROTOCOL))
    })
}

fn entity_id(entity: Element<'_>) -> Result<String, ConfigError> {
    let id = entity.attribute("entityID").ok_or_else(|| refusal("The metadata has no entityID."))?;
    if id.len() > MAX_ENTITY_ID_BYTES {
        return Err(refusal(&format!("The entityID is longer than {MAX_ENTITY_ID_BYTES} characters.")));
    }
    if id.to_ascii_lowercase().contains("{tenant") {
        return Err(ConfigError(format!(
            "This is Entra ID's \"common\" metadata, whose entity id is the template {}. Use your tenant's \
             own: the App Federation Metadata Url on the enterprise application's Single sign-on page.",
            excerpt(id)
        )));
    }
    Ok(id.to_owned())
}

fn sso_endpoint(role: Element<'_>) -> Result<(Binding, String), ConfigError> {
    let location = |binding: Binding| {
        role.children(METADATA, "SingleSignOnService")
            .filter(|service| service.attribute("Binding") == Some(binding.urn()))
            .find_map(|service| Some((binding, service.attribute("Location")?)))
    };
    let (binding, url) = location(Binding::Redirect).or_else(|| location(Binding::Post)).ok_or_else(|| {
        ConfigError::new(
            "The metadata has no SingleSignOnService with the HTTP-Redirect or HTTP-POST binding. \
             Turn one on at the identity provider, and download the metadata again.",
        )
    })?;
    web_url::parse("SSO URL", url)?;
    Ok((binding, url.to_owned()))
}

fn certificates(role: Element<'_>) -> Result<Vec<Certificate>, ConfigError> {
    let signing = |key: &Element<'_>| key.attribute("use").is_none_or(|usage| usage.eq_ignore_ascii_case("signing"));
    let mut listed = Vec::new();
    for key in role.children(METADATA, "KeyDescriptor").filter(signing) {
        for element in key.tree().filter(|element| element.is(DSIG, "X509Certificate")) {
            let damaged = |_| refusal("A signing certificate in the metadata is damaged or incomplete.");
            listed.extend(read_certificates(element.text().as_bytes()).map_err(damaged)?);
        }
    }
    let certificates = signing_certificates(listed)?;
    if certificates.is_empty() {
        return Err(ConfigError::new(
            "The metadata has no signing certificate. Create or activate one at the identity \
             provider, and download the metadata again.",
        ));
    }
    Ok(certificates)
}
