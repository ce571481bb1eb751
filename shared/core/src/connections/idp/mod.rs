//! What we know of a connection's identity provider, typed in or imported.

mod certificates;
mod discovery;
pub(crate) mod oidc;
pub(crate) mod saml;

use serde::{Deserialize, Serialize};

pub(crate) use oidc::OidcIdp;
pub(crate) use saml::SamlIdp;

use super::{ConnectionFields, Protocol};
use crate::platform::id::ConnectionId;
use crate::platform::input;
use crate::{App, Error, Result};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "protocol", rename_all = "snake_case")]
pub(crate) enum Idp {
    Saml(SamlIdp),
    Oidc(OidcIdp),
}

/// The slow part of a change, done once and before the transaction: fetching, parsing and sealing.
pub(crate) enum Prepared {
    Saml(saml::Prepared),
    Oidc(oidc::Prepared),
}

impl Prepared {
    pub async fn from_fields(app: &App, id: ConnectionId, current: &Idp, fields: &ConnectionFields) -> Result<Self> {
        let (foreign, name) = match current.protocol() {
            Protocol::Saml => (oidc::first_field_sent(fields), "SAML"),
            Protocol::Oidc => (saml::first_field_sent(fields), "OIDC"),
        };
        if let Some(param) = foreign {
            return Err(Error::invalid(
                param,
                format!("`{param}` does not apply to this connection, which speaks {name}."),
            ));
        }
        Ok(match current {
            Idp::Saml(current) => Self::Saml(saml::prepare(app, current, fields).await?),
            Idp::Oidc(current) => Self::Oidc(oidc::prepare(app, id, current, fields).await?),
        })
    }
}

impl Idp {
    pub fn blank(protocol: Protocol) -> Self {
        match protocol {
            Protocol::Saml => Self::Saml(SamlIdp::default()),
            Protocol::Oidc => Self::Oidc(OidcIdp::default()),
        }
    }

    pub fn protocol(&self) -> Protocol {
        match self {
            Self::Saml(_) => Protocol::Saml,
            Self::Oidc(_) => Protocol::Oidc,
        }
    }

    pub fn saml(&self) -> Option<&SamlIdp> {
        if let Self::Saml(idp) = self { Some(idp) } else { None }
    }

    pub fn oidc(&self) -> Option<&OidcIdp> {
        if let Self::Oidc(idp) = self { Some(idp) } else { None }
    }

    /// The SAML entity id or the OIDC issuer.
    pub fn issuer(&self) -> Option<&str> {
        match self {
            Self::Saml(idp) => idp.entity_id.as_deref(),
            Self::Oidc(idp) => idp.discovery.as_ref().map(|discovery| discovery.issuer.as_str()),
        }
    }

    /// Where people are sent to sign in, if their passwords would cross the network in the clear.
    pub fn unencrypted_sign_in_url(&self) -> Option<&str> {
        let url = match self {
            Self::Saml(idp) => idp.sso_url.as_deref()?,
            Self::Oidc(idp) => &idp.discovery.as_ref()?.authorization_endpoint,
        };
        input::browser_url("", url).is_err().then_some(url)
    }

    /// Whether this is still the provider that `earlier` was. A rollover keeps a key, and a new secret keeps the client.
    pub fn continues(&self, earlier: &Self) -> bool {
        self.issuer() == earlier.issuer()
            && match (self, earlier) {
                (Self::Saml(ours), Self::Saml(theirs)) => {
                    let is_kept = |old| ours.certificates.iter().any(|new| new == old || new.has_same_key_as(old));
                    theirs.certificates.is_empty() || theirs.certificates.iter().any(is_kept)
                }
                (Self::Oidc(ours), Self::Oidc(theirs)) => ours.client_id == theirs.client_id,
                _ => false,
            }
    }

    /// The fields that a sign-in needs and that are not yet set.
    pub fn missing_settings(&self) -> Vec<&'static str> {
        let needed = match self {
            Self::Saml(idp) => [
                ("saml_idp_entity_id", idp.entity_id.is_some()),
                ("saml_sso_url", idp.sso_url.is_some()),
                ("saml_idp_certificates", !idp.certificates.is_empty()),
            ],
            Self::Oidc(idp) => [
                ("oidc_issuer", idp.discovery.is_some()),
                ("oidc_client_id", idp.client_id.is_some()),
                ("oidc_client_secret", idp.client_secret.is_some()),
            ],
        };
        needed.into_iter().filter(|(_, is_set)| !is_set).map(|(name, _)| name).collect()
    }

    pub fn apply(&mut self, fields: &ConnectionFields, prepared: &Prepared) -> Result<()> {
        match (self, prepared) {
            (Self::Saml(idp), Prepared::Saml(prepared)) => idp.apply(fields, prepared),
            (Self::Oidc(idp), Prepared::Oidc(prepared)) => idp.apply(fields, prepared),
            _ => {
                Err(Error::conflict("protocol_changed", "The connection's protocol was changed meanwhile. Try again."))
            }
        }
    }
}

/// The first of `(name, has a value)` that has one.
fn first_sent<const N: usize>(fields: [(&'static str, bool); N]) -> Option<&'static str> {
    fields.into_iter().find(|(_, is_sent)| *is_sent).map(|(name, _)| name)
}

fn has_value<T>(field: &Option<Option<T>>) -> bool {
    matches!(field, Some(Some(_)))
}
