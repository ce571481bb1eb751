//! A SAML identity provider's settings.

use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use homerealm_federation::saml::{
    self, Binding, Certificate, IdpMetadata, MAX_CERTIFICATES, MAX_METADATA_BYTES, MetadataError,
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::certificates::SigningCertificates;
use super::{first_sent, has_value};
use crate::connections::ConnectionFields;
use crate::platform::clock::Millis;
use crate::platform::input::{self, set_checked};
use crate::platform::outbound;
use crate::{App, Error, Result};

const MAX_ENTITY_ID: usize = 1024;
const MAX_CERTIFICATE_BYTES: usize = 8 * 1024;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SsoBinding {
    #[default]
    Redirect,
    Post,
}

impl From<SsoBinding> for Binding {
    fn from(binding: SsoBinding) -> Self {
        match binding {
            SsoBinding::Redirect => Self::Redirect,
            SsoBinding::Post => Self::Post,
        }
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SamlIdp {
    pub entity_id: Option<String>,
    pub sso_url: Option<String>,
    pub binding: SsoBinding,
    pub certificates: SigningCertificates,
    pub signs_requests: bool,
    /// Set while the settings follow a URL.
    pub metadata_url: Option<String>,
    pub metadata_valid_until: Option<Millis>,
}

/// The settings that metadata gave, if any was sent.
pub(crate) struct Prepared(Option<SamlIdp>);

fn metadata_fields(fields: &ConnectionFields) -> [(&'static str, bool); 3] {
    [
        ("saml_metadata_xml", has_value(&fields.saml_metadata_xml)),
        ("saml_metadata_base64", has_value(&fields.saml_metadata_base64)),
        ("saml_metadata_url", has_value(&fields.saml_metadata_url)),
    ]
}

/// The entity id is not among these: beside metadata, it says which identity provider to take.
fn first_typed_field(fields: &ConnectionFields) -> Option<&'static str> {
    first_sent([
        ("saml_sso_url", has_value(&fields.saml_sso_url)),
        ("saml_sso_binding", has_value(&fields.saml_sso_binding)),
        ("saml_idp_certificates", has_value(&fields.saml_idp_certificates)),
    ])
}

pub(super) fn first_field_sent(fields: &ConnectionFields) -> Option<&'static str> {
    let entity_id = first_sent([("saml_idp_entity_id", has_value(&fields.saml_idp_entity_id))]);
    entity_id.or(first_typed_field(fields)).or(first_sent(metadata_fields(fields))).or(first_sent([
        ("saml_sign_requests", fields.saml_sign_requests == Some(Some(true))),
        ("allow_sha1", fields.allow_sha1 == Some(Some(true))),
        ("idp_initiated", matches!(&fields.idp_initiated, Some(Some(setting)) if setting.enabled)),
    ]))
}

pub(super) async fn prepare(app: &App, current: &SamlIdp, fields: &ConnectionFields) -> Result<Prepared> {
    let mut sources = metadata_fields(fields).into_iter().filter(|(_, is_sent)| *is_sent).map(|(name, _)| name);
    let Some(param) = sources.next() else { return Ok(Prepared(None)) };
    if let Some(other) = sources.next().or(first_typed_field(fields)) {
        return Err(Error::invalid(other, format!("Send either `{param}` or `{other}`, not both.")));
    }
    let refused = |message| Error::refused("saml_metadata_invalid", message).at(param);
    let (file, metadata_url) =
        match (&fields.saml_metadata_xml, &fields.saml_metadata_base64, &fields.saml_metadata_url) {
            (Some(Some(xml)), ..) => (xml.clone().into_bytes(), None),
            (_, Some(Some(encoded)), _) => (decode(encoded).map_err(refused)?, None),
            (.., Some(Some(url))) => {
                let url = input::web_url(param, url)?;
                (download(app, &url).await.map_err(refused)?, Some(url))
            }
            _ => return Ok(Prepared(None)),
        };
    let mut named = None;
    set_checked(&mut named, &fields.saml_idp_entity_id, |id| check_entity_id(id))?;
    let known = current.entity_id.as_ref().filter(|_| fields.saml_idp_entity_id.is_none());
    let metadata = match (saml::parse_metadata_for(&file, named.as_deref()), known) {
        // Importing a federation's file again stays with the provider that was chosen before.
        (Err(error), Some(known)) if error.entity_ids.contains(known) => saml::parse_metadata_for(&file, Some(known)),
        (parsed, _) => parsed,
    };
    let metadata = metadata.map_err(|MetadataError { message, entity_ids }| {
        if entity_ids.is_empty() {
            return refused(message);
        }
        refused(format!("{message} Name yours in `saml_idp_entity_id`.")).with("entity_ids", entity_ids)
    })?;
    Ok(Prepared(Some(SamlIdp { metadata_url, ..import(metadata).map_err(refused)? })))
}

fn decode(encoded: &str) -> Result<Vec<u8>, String> {
    let compact: String = encoded.split_whitespace().collect();
    let not_base64 = |_| "`saml_metadata_base64` is not base64. For XML as text, use `saml_metadata_xml`.".into();
    BASE64_STANDARD_NO_PAD.decode(compact.trim_end_matches('=')).map_err(not_base64)
}

async fn download(app: &App, url: &str) -> Result<Vec<u8>, String> {
    let fetched = outbound::fetch(app, url, MAX_METADATA_BYTES).await;
    fetched.map_err(|reason| format!("The metadata could not be fetched: {reason}. Check the URL, or upload the file."))
}

/// What the metadata at `url` says of the same entity today. The error is a message for the admin.
pub(crate) async fn fetch_again(app: &App, url: &str, current: &SamlIdp) -> Result<SamlIdp, String> {
    let metadata = saml::parse_metadata_for(&download(app, url).await?, current.entity_id.as_deref());
    let fetched = import(metadata.map_err(|error| error.message)?)?;
    let signs_requests = fetched.signs_requests || current.signs_requests;
    Ok(SamlIdp { metadata_url: Some(url.to_owned()), signs_requests, ..fetched })
}

fn import(metadata: IdpMetadata) -> Result<SamlIdp, String> {
    let IdpMetadata { entity_id, sso_url, sso_binding, certificates, wants_signed_requests, valid_until } = metadata;
    let checked = || -> Result<SamlIdp> {
        certificates.iter().try_for_each(|certificate| check_size("X509Certificate", certificate))?;
        Ok(SamlIdp {
            entity_id: Some(input::line("entityID", &entity_id, MAX_ENTITY_ID)?),
            sso_url: Some(input::web_url("SingleSignOnService", &sso_url)?),
            binding: if sso_binding == Binding::Post { SsoBinding::Post } else { SsoBinding::Redirect },
            certificates: certificates.into(),
            signs_requests: wants_signed_requests,
            metadata_url: None,
            metadata_valid_until: valid_until,
        })
    };
    checked().map_err(|error| format!("In the metadata, {}", error.message))
}

fn check_size(param: &str, certificate: &Certificate) -> Result<()> {
    input::within(param, &certificate.pem, MAX_CERTIFICATE_BYTES)
}

fn check_entity_id(id: &str) -> Result<String> {
    input::line("saml_idp_entity_id", id, MAX_ENTITY_ID)
}

fn parse_certificates(texts: &[String]) -> Result<SigningCertificates> {
    const PARAM: &str = "saml_idp_certificates";
    input::at_most(PARAM, texts.len(), MAX_CERTIFICATES)?;
    let files = texts.iter().map(|text| saml::read_certificates(text.as_bytes())).collect::<Result<Vec<_>, _>>();
    let certificates = files
        .and_then(|files| saml::signing_certificates(files.into_iter().flatten()))
        .map_err(|error| Error::invalid(PARAM, error.0))?;
    certificates.iter().try_for_each(|certificate| check_size(PARAM, certificate))?;
    Ok(certificates.into())
}

impl SamlIdp {
    pub(super) fn apply(&mut self, fields: &ConnectionFields, prepared: &Prepared) -> Result<()> {
        match &prepared.0 {
            Some(imported) => *self = imported.clone(),
            None => self.apply_typed(fields)?,
        }
        input::set_or(&mut self.signs_requests, &fields.saml_sign_requests, false);
        Ok(())
    }

    fn apply_typed(&mut self, fields: &ConnectionFields) -> Result<()> {
        let before = self.clone();
        set_checked(&mut self.entity_id, &fields.saml_idp_entity_id, |id| check_entity_id(id))?;
        set_checked(&mut self.sso_url, &fields.saml_sso_url, |url| input::web_url("saml_sso_url", url))?;
        input::set_or(&mut self.binding, &fields.saml_sso_binding, SsoBinding::default());
        if let Some(texts) = &fields.saml_idp_certificates {
            self.certificates = parse_certificates(texts.as_deref().unwrap_or_default())?;
        }
        // The daily refresh would undo what was typed.
        if *self != before || fields.saml_metadata_url.is_some() {
            (self.metadata_url, self.metadata_valid_until) = (None, None);
        }
        Ok(())
    }

    /// When no certificate is valid any longer.
    pub fn last_certificate_expiry(&self) -> Option<Millis> {
        self.certificates.iter().map(|certificate| certificate.not_after).max()
    }
}
