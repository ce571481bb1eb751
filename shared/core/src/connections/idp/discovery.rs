//! Fetching an OpenID provider's discovery document, and deciding whose it is.

use homerealm_federation::oidc::{self, Discovery, MAX_DOCUMENT_BYTES};
use url::Url;

use super::OidcIdp;
use crate::connections::ConnectionFields;
use crate::platform::{input, outbound};
use crate::{App, Error, Result};

const ISSUER: &str = "oidc_issuer";
const DISCOVERY_URL: &str = "oidc_discovery_url";

pub(super) struct Discovered {
    pub discovery: Discovery,
    /// Unless the issuer alone leads to the document.
    pub url: Option<String>,
}

/// Where a document is looked for, and which issuer it may name.
pub(super) enum Lookup {
    /// Under this issuer, which may be typed as the document's whole URL.
    Issuer(String),
    /// At `url`. The issuer is one that it lies under, or the one that the connection has.
    Url { url: String, known_issuer: Option<String> },
    /// At `url`, with exactly this issuer.
    Both { url: String, issuer: String },
}

impl Lookup {
    /// `None` if the fields leave the document as it is, or clear it.
    pub fn asked_by(fields: &ConnectionFields, current: &OidcIdp) -> Result<Option<Self>> {
        let checked = |param, field: &Option<Option<String>>| {
            field.as_ref().and_then(Option::as_deref).map(|url| input::web_url(param, url)).transpose()
        };
        let (issuer, url) =
            (checked(ISSUER, &fields.oidc_issuer)?, checked(DISCOVERY_URL, &fields.oidc_discovery_url)?);
        let known_url = current.discovery_url.clone();
        let known_issuer = current.discovery.as_ref().map(|discovery| discovery.issuer.clone());
        let known_issuer = known_issuer.filter(|_| fields.oidc_issuer != Some(None));
        let is_known = |typed: &str| {
            [&known_issuer, &known_url]
                .into_iter()
                .flatten()
                .any(|known| known.trim_end_matches('/') == typed.trim_end_matches('/'))
        };
        Ok(match (issuer, url, known_url.clone(), &fields.oidc_discovery_url) {
            (Some(issuer), Some(url), ..) => Some(Self::Both { url, issuer }),
            (None, Some(url), ..) => Some(Self::Url { url, known_issuer }),
            // Sending the issuer again must not lose the URL.
            (Some(issuer), None, Some(url), None) if is_known(&issuer) => Some(Self::Url { url, known_issuer }),
            (Some(issuer), None, ..) => Some(Self::Issuer(issuer)),
            (None, None, Some(_), Some(None)) => known_issuer.map(Self::Issuer),
            (None, None, ..) => None,
        })
    }

    /// The one that finds a connection's document again.
    pub fn repeating(idp: &OidcIdp) -> Option<Self> {
        let issuer = idp.discovery.as_ref()?.issuer.clone();
        Some(match idp.discovery_url.clone() {
            Some(url) => Self::Both { url, issuer },
            None => Self::Issuer(issuer),
        })
    }

    pub async fn run(&self, app: &App) -> Result<Discovered> {
        let (url, what) = match self {
            Self::Issuer(typed) => (oidc::discovery_url(typed).map_err(|error| self.failure(error.0))?, "issuer"),
            Self::Url { url, .. } | Self::Both { url, .. } => (url.clone(), "discovery"),
        };
        let document = outbound::fetch(app, &url, MAX_DOCUMENT_BYTES).await.map_err(|reason| {
            self.failure(format!(
                "{url} could not be fetched: {reason}. Check the {what} URL, or give the whole URL of the discovery document."
            ))
        })?;
        let discovery = Discovery::parse_any_issuer(&url, &document).map_err(|error| self.failure(error.0))?;
        let endpoints =
            [&discovery.issuer, &discovery.authorization_endpoint, &discovery.token_endpoint, &discovery.jwks_uri];
        if endpoints.into_iter().chain(&discovery.userinfo_endpoint).any(|url| url.len() > input::MAX_URL) {
            let message = format!("The discovery document has a URL of more than {} characters.", input::MAX_URL);
            return Err(self.failure(message));
        }
        self.check_issuer(&url, &discovery)?;
        let is_implied = matches!(self, Self::Issuer(_)) && Url::parse(&url).is_ok_and(|url| url.query().is_none());
        Ok(Discovered { discovery, url: (!is_implied).then_some(url) })
    }

    fn check_issuer(&self, url: &str, discovery: &Discovery) -> Result<()> {
        let named = &discovery.issuer;
        let message = match self {
            Self::Both { issuer, .. } if issuer == named => return Ok(()),
            Self::Both { issuer, .. } => format!(
                "The discovery document at {url} names the issuer \"{named}\", not \"{issuer}\". If that is your \
                 identity provider, send it as `{ISSUER}`, character for character, together with `{DISCOVERY_URL}`."
            ),
            Self::Url { known_issuer: Some(known), .. } if known == named => return Ok(()),
            _ if discovery.belongs_at(url) => return Ok(()),
            _ => format!(
                "The discovery document names the issuer \"{named}\", but is not under it. If that is your identity \
                 provider, send it as `{ISSUER}`, together with \"{url}\" as `{DISCOVERY_URL}`."
            ),
        };
        Err(self.failure(message).at(ISSUER).with("issuer", named.as_str()))
    }

    fn failure(&self, message: String) -> Error {
        let param = if matches!(self, Self::Issuer(_)) { ISSUER } else { DISCOVERY_URL };
        Error::refused("oidc_discovery_failed", message).at(param)
    }
}
